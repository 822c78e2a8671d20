//! A project's tags as a node list, from which an import gives the same tags again.

use std::collections::{BTreeMap, BTreeSet};

use mimic_model::spreadsheet::unguarded;
use mimic_model::template::TemplateUse;
use mimic_model::{Project, Tag, TagPath};

use super::mirror::{ABSOLUTE, RELATIVE, has_relative};
use super::types::{OBJECT_TYPES, VARIABLE_TYPES};
use super::{
    BASE, DEFINITION, DESCRIPTION, HISTORY, NAME, ON_DEMAND, TYPE, USUAL_GROUP, VALUE, WHOLE, value,
};
use crate::read::table::Row;
use crate::read::text::trim;
use crate::source::{Batch, Origin};
use crate::{Options, addresses};

const COLUMNS: [&str; 15] = [
    NAME,
    TYPE,
    DEFINITION,
    VALUE,
    DESCRIPTION,
    HISTORY,
    ABSOLUTE[0],
    ABSOLUTE[1],
    ABSOLUTE[2],
    BASE,
    RELATIVE[0],
    RELATIVE[1],
    RELATIVE[2],
    ON_DEMAND,
    WHOLE,
];

type Cells = BTreeMap<&'static str, String>;

pub struct NodeList {
    rows: Vec<Cells>,
    pub tags: usize,
}

pub(super) fn node_name(path: &TagPath) -> String {
    path.levels().collect::<Vec<_>>().join(".")
}

pub(super) fn table_of(cell: &str) -> Result<toml::Table, String> {
    let value: toml::Value =
        cell.parse().map_err(|cause: toml::de::Error| cause.message().to_owned())?;
    value.try_into().map_err(|cause: toml::de::Error| cause.message().to_owned())
}

pub(super) fn tag_of(cell: &str) -> Result<Tag, String> {
    let mut table = table_of(cell)?;
    table.retain(|key, _| !matches!(key, "path" | "use"));
    let tag: Tag = table.try_into().map_err(|cause: toml::de::Error| cause.message().to_owned())?;
    tag.initial.as_ref().map(|initial| initial.convert(tag.kind)).transpose()?;
    Ok(tag)
}

/// Whether the row's other cells are as an export of `whole` wrote them.
pub(super) fn is_unedited(row: &Row<'_>, whole: &Tag) -> bool {
    let written = cells_of(whole);
    let mut compared = COLUMNS
        .into_iter()
        .filter(|column| row.has(column) && ![NAME, DEFINITION, WHOLE].contains(column));
    compared.all(|column| {
        let own = trim(written.get(column).map_or("", String::as_str))
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        trim(row.peek_text(column).map_or("", unguarded)) == own
    })
}

fn cells_of(tag: &Tag) -> Cells {
    let kept = |column: &'static str| Some((column, tag.unconverted.get(column)?.clone()));
    let mut cells: Cells = RELATIVE.into_iter().chain([BASE]).filter_map(kept).collect();
    cells.extend([(TYPE, value::word_of(tag).to_owned()), (DESCRIPTION, tag.description.clone())]);
    cells.extend(tag.initial.as_ref().map(|initial| (VALUE, initial.to_string())));
    cells.extend(tag.log.then(|| kept(HISTORY).unwrap_or((HISTORY, USUAL_GROUP.to_owned()))));
    cells.extend(tag.on_demand.then(|| (ON_DEMAND, true.to_string())));
    let (source, [read, write]) = addresses::origin(tag);
    let mirrors = if read == write {
        vec![(ABSOLUTE[2], read)]
    } else {
        vec![(ABSOLUTE[0], read), (ABSOLUTE[1], write)]
    };
    for (column, item) in
        mirrors.into_iter().filter(|(_, item)| !item.is_empty() && !has_relative(tag))
    {
        cells.insert(column, format!("{source}/{item}"));
    }
    cells
}

fn add_whole(cells: &mut Cells, entries: impl IntoIterator<Item = (String, toml::Value)>) {
    let mut table = cells.get(WHOLE).and_then(|cell| table_of(cell).ok()).unwrap_or_default();
    table.extend(entries);
    cells.insert(WHOLE, toml::Value::Table(table).to_string());
}

impl NodeList {
    /// Of the tags in `folder`, and the types that they use.
    pub fn of(project: &Project, folder: &TagPath) -> Self {
        let (mut nodes, mut members) = (BTreeMap::<TagPath, Cells>::new(), Vec::new());
        nodes.extend(project.tags_in(folder).map(|(path, tag)| (path.clone(), cells_of(tag))));
        let tags = nodes.len();
        let stored = project.settings.folders.keys().filter(|path| path.is_within(folder));
        let above =
            |path: &TagPath| std::iter::successors(Some(path.clone()), |path| path.join("..").ok());
        let folders: BTreeSet<_> =
            nodes.keys().chain(stored).flat_map(above).filter(|path| !path.is_root()).collect();
        for path in folders {
            let said = project.settings.folders.get(&path);
            let known = |column: &'static str| Some((column, said?.get(column)?.clone()));
            let own = || {
                [(TYPE, "folder".to_owned())]
                    .into_iter()
                    .chain(COLUMNS.into_iter().filter_map(known))
                    .collect()
            };
            nodes.entry(path).or_insert_with(own);
        }
        for (name, template) in &project.templates {
            let is_variable = template.tags.len() == 1 && template.tags.contains_key("/");
            let own = format!(
                "{}{}",
                if is_variable { VARIABLE_TYPES } else { OBJECT_TYPES },
                name.replace('.', "_")
            );
            let mut is_used = folder.is_root();
            for (path, usage) in &template.uses {
                let Some(cells) = nodes.get_mut(path) else { continue };
                cells.insert(DEFINITION, own.clone());
                if !project.tags.contains_key(path)
                    && project
                        .settings
                        .folders
                        .get(path)
                        .is_none_or(|said| !said.contains_key(TYPE))
                {
                    cells.insert(TYPE, "object".to_owned());
                }
                if let Some(usage) =
                    toml::Value::try_from(usage).ok().filter(|_| *usage != TemplateUse::default())
                {
                    add_whole(cells, [("use".to_owned(), usage)]);
                }
                is_used = true;
            }
            for (inner, tag) in template.tags.iter().filter(|_| is_used) {
                let mut cells = cells_of(tag);
                cells.insert(
                    NAME,
                    [own.as_str(), &node_name(inner)].join(".").trim_end_matches('.').to_owned(),
                );
                members.push((cells, name, inner, tag));
            }
        }
        for (path, cells) in &mut nodes {
            cells.insert(NAME, node_name(path));
            if path.levels().any(|level| level.contains('.') || trim(level) != level) {
                add_whole(cells, [("path".to_owned(), path.as_str().into())]);
            }
        }
        let whole = |cells: &mut Cells, tag: &Tag| {
            add_whole(cells, toml::Table::try_from(tag).unwrap_or_default())
        };
        let list = |members: &[(Cells, _, _, _)], nodes: &BTreeMap<TagPath, Cells>| Self {
            rows: members.iter().map(|(cells, ..)| cells).chain(nodes.values()).cloned().collect(),
            tags,
        };
        // An import tells best what the usual columns lose. The types go first, since their instances start from them.
        let back = list(&members, &BTreeMap::new()).imported();
        for (cells, name, inner, tag) in &mut members {
            if back.templates.get(*name).and_then(|template| template.tags.get(*inner))
                != Some(*tag)
            {
                whole(cells, tag);
            }
        }
        let back = list(&members, &nodes).imported();
        for (path, tag) in project.tags_in(folder) {
            let cells = nodes
                .get_mut(path)
                .filter(|cells| back.tags.get(path) != Some(tag) || cells.contains_key(WHOLE));
            cells.into_iter().for_each(|cells| whole(cells, tag));
        }
        list(&members, &nodes)
    }

    fn imported(&self) -> Project {
        let (mut batch, mut project) = (Batch::new(Options::default()), Project::default());
        batch.add_bytes("", self.csv().as_bytes(), Origin::Named);
        crate::convert(batch, &mut project);
        project
    }

    fn lines(&self) -> impl Iterator<Item = Vec<String>> {
        // Without our own column, it is a list that atvise reads too.
        let width =
            COLUMNS.len() - usize::from(!self.rows.iter().any(|cells| cells.contains_key(WHOLE)));
        let row = move |cells: &Cells| {
            COLUMNS[..width]
                .iter()
                .map(|column| cells.get(column).cloned().unwrap_or_default())
                .collect()
        };
        [COLUMNS[..width].iter().map(|column| format!("<{column}>")).collect()]
            .into_iter()
            .chain(self.rows.iter().map(row))
    }

    /// As the file's name says.
    pub fn save(&self, path: &std::path::Path) -> Result<(), String> {
        let bytes = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => self.csv().into_bytes(),
            Some("xlsx") => self.xlsx()?,
            _ => return Err(format!("{} must end in .csv or .xlsx", path.display())),
        };
        std::fs::write(path, bytes)
            .map_err(|cause| format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn csv(&self) -> String {
        mimic_model::spreadsheet::csv(b';', self.lines())
    }

    /// Every cell is text, so a spreadsheet changes none.
    pub(crate) fn xlsx(&self) -> Result<Vec<u8>, String> {
        let lines = self
            .lines()
            .map(|line| line.into_iter().map(mimic_model::spreadsheet::Cell::Text).collect());
        mimic_model::spreadsheet::xlsx([("Nodes", lines.collect())])
    }
}
