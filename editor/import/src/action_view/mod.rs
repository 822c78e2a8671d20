//! An ActionView project: its INI, and its tables beside it.

mod ini;
mod points;
mod screens;
mod tables;

use std::collections::{HashMap, HashSet};

use mimic_model::{Severity, quote};

use crate::catalog::Catalog;
use crate::read::table::Row;
use crate::report::{Log, Report, Summary};
use crate::source::Neighbours;
use crate::{Mapping, Options};
pub use ini::Ini;
pub use tables::validate;
use tables::{Found, cell, lookup_key};

pub struct Importer<'a> {
    pub options: &'a Options,
    pub mapping: &'a Mapping,
    pub neighbours: &'a Neighbours,
}

/// Regions, systems or groups, by their id and by their name, in lower case. Each is its levels from the region down.
#[derive(Default)]
struct Places(HashMap<String, Vec<String>>);

impl Places {
    fn of(tables: &[Found], kind: &str, parent: Option<(&str, &Self)>) -> Self {
        let mut all = HashMap::new();
        for row in
            tables.iter().filter(|found| found.kind == kind).flat_map(|found| found.table.rows())
        {
            let Some(name) = cell(&row, "name") else { continue };
            let above = parent.and_then(|(field, places)| Some(places.levels(cell(&row, field)?)));
            let levels = [above.unwrap_or_default(), vec![name.to_owned()]].concat();
            all.entry(lookup_key(name)).or_insert(levels.clone());
            all.extend(cell(&row, "id").map(|id| (lookup_key(id), levels)));
        }
        Self(all)
    }

    fn lacks(&self, key: &str) -> bool {
        !self.0.is_empty() && !self.0.contains_key(&lookup_key(key))
    }

    /// One that no table lists stands for itself.
    fn levels(&self, key: &str) -> Vec<String> {
        self.0.get(&lookup_key(key)).cloned().unwrap_or_else(|| vec![key.to_owned()])
    }
}

/// What points and screens both need.
struct Plant<'a> {
    ini: &'a Ini,
    mapping: &'a Mapping,
    tables: &'a [Found],
    systems: Places,
    groups: Places,
}

impl<'a> Plant<'a> {
    /// Whether what lies at these levels is in a system that is to be imported. Without a system, it is.
    fn is_chosen(&self, system: Option<&String>) -> bool {
        let chosen = &self.mapping.actionview.systems;
        system.is_none_or(|own| {
            chosen.is_empty() || chosen.iter().any(|name| name.to_lowercase() == own.to_lowercase())
        })
    }

    fn each_row(
        &self,
        kinds: &[&str],
        report: &mut Report,
        mut take: impl FnMut(&'a Found, &Row<'a>, &mut Summary, &mut Log<'_>),
    ) {
        for found in self.tables.iter().filter(|found| kinds.contains(&found.kind)) {
            let (first, mut summary) = (report.findings.len(), Summary::default());
            let log = &mut Log::new(&found.file, &mut report.findings).in_sheet(&found.table.sheet);
            found.table.rows().for_each(|row| take(found, &row, &mut summary, log));
            summary.write_to(log);
            report.quote_rows(first, &found.table);
        }
    }
}

impl Importer<'_> {
    /// `names` are those that this import has given to displays, in lower case.
    pub fn import(
        &self,
        ini: &Ini,
        names: &mut HashSet<String>,
        catalog: &mut Catalog<'_>,
        report: &mut Report,
    ) {
        self.options.progress.tell("ActionView", 0, 0);
        let tables = self.tables_beside(&ini.file, report);
        let log = &mut Log::new(&ini.file, &mut report.findings);
        if tables.is_empty() {
            let message = "no table lies beside it; export FORM, CONTROL and the point tables there, as CSV files or as \
                sheets of a workbook, and name any that are called otherwise in the mapping";
            return log.add(Severity::Error, None, message);
        }
        let systems =
            Places::of(&tables, "system", Some(("region", &Places::of(&tables, "region", None))));
        let groups = Places::of(&tables, "group", Some(("system", &systems)));
        let of_groups = groups.0.values().filter_map(|levels| levels.iter().nth_back(1));
        report.choices.systems.extend(
            systems.0.values().filter_map(|levels| levels.last()).chain(of_groups).cloned(),
        );
        let known = &report.choices.systems;
        if let Some(stray) = self
            .mapping
            .actionview
            .systems
            .iter()
            .find(|name| !known.iter().any(|own| own.to_lowercase() == name.to_lowercase()))
        {
            let all: Vec<_> = known.iter().map(String::as_str).collect();
            return log.add(
                Severity::Error,
                None,
                format!(
                    "the project has no system {}; choose among {}",
                    quote(stray),
                    quote(&all.join(", "))
                ),
            );
        }
        report.files += 1;
        let plant = Plant { ini, mapping: self.mapping, tables: &tables, systems, groups };
        let points = plant.import_points(catalog, report);
        plant.import_screens(&points, names, catalog, report);
    }
}

#[cfg(test)]
mod tests;
