//! The atvise node list: one row for each folder, object or variable.

mod mirror;
mod time;
mod value;

use std::collections::{BTreeMap, HashMap};

use mimic_model::{Severity, Tag, TagPath, quote};

use crate::catalog::{self, Catalog};
use crate::read::table::{DecimalMark, Layout, Numbers, Row, Table};
use crate::read::text::trim;
use crate::report::{Log, Summary};
use value::DataType;

const NAME: &str = "NodeName";
const TYPE: &str = "DataType";
const VALUE: &str = "NodeValue";
const DESCRIPTION: &str = "Description";
const HISTORY: &str = "HistoryGroups";
const BASE: &str = "RelMirrorBase";

pub const LAYOUT: Layout = Layout {
    title: "a node list",
    required: &[NAME, TYPE],
    optional: &[
        VALUE,
        DESCRIPTION,
        "TypeDefinition",
        HISTORY,
        "MirrorInput",
        "MirrorOutput",
        "MirrorInputOutput",
        BASE,
        "RelMirrorInput",
        "RelMirrorOutput",
        "RelMirrorInputOutput",
        "OnDemand",
    ],
    telltales: &[NAME, VALUE, "TypeDefinition", "MirrorInput"],
};

pub fn import(
    table: &Table,
    decimal: Option<DecimalMark>,
    catalog: &mut Catalog<'_>,
    log: &mut Log<'_>,
) {
    let numeric = table.rows().filter(|row| DataType::of(row).is_ok_and(DataType::is_number));
    let values = numeric.filter_map(|row| Some((row.line, row.peek(VALUE)?)));
    let numbers = Numbers::of(decimal, values, log);
    let base_of = |row: Row<'_>| Some((row.peek_text(BASE)?.to_owned(), path_of(&row).ok()?));
    let bases = table.rows().filter_map(base_of).map(|(base, path)| (path, base)).collect();
    let mut list = List { table, numbers, bases, catalog, summary: Summary::default() };

    for row in table.rows() {
        let Some(path) = log.row_name(row.line, path_of(&row)) else { continue };
        if let Some(tag) = list.node(&row, &path).transpose() {
            list.catalog.take_row(path, tag, &row, log);
        }
    }
    list.summary.write_to(log);
}

fn path_of(row: &Row<'_>) -> Result<TagPath, String> {
    let name = row.required(NAME)?;
    // Every node lives under this folder, and exports may spell it out.
    let relative = name.strip_prefix("AGENT.OBJECTS.").unwrap_or(name);
    catalog::tag_path(relative.split('.').map(trim))
        .map_err(|cause| format!("{NAME} {}: {cause}", quote(name)))
}

struct List<'a, 'project> {
    table: &'a Table,
    numbers: Numbers,
    /// The base address that a node gives to the relative mirrors at and below it.
    bases: HashMap<TagPath, String>,
    catalog: &'a mut Catalog<'project>,
    summary: Summary,
}

impl List<'_, '_> {
    /// The tag as the row leaves it; `None` for a folder or an object.
    fn node(&mut self, row: &Row<'_>, path: &TagPath) -> Result<Option<Tag>, String> {
        row.check_width()?;
        let data_type = DataType::of(row)?;
        let Some(kind) = data_type.tag_type() else {
            self.report_folder(row);
            return Ok(None);
        };
        let mut tag = self.catalog.defined(path).cloned().unwrap_or_default();
        tag.kind = kind;
        tag.initial = if row.has(VALUE) {
            data_type.initial(row, self.numbers)?
        } else {
            tag.initial.and_then(|value| value.convert(kind).ok())
        };
        if row.has(DESCRIPTION) {
            tag.description = row.text(DESCRIPTION).unwrap_or_default().to_owned();
        }
        if row.peek_text("OnDemand").is_some_and(|word| crate::read::text::truth(word) == Ok(false))
        {
            row.text("OnDemand");
        }
        self.set_log(row, &mut tag);
        let is_relative = mirror::apply(row, &mut tag, self.catalog, &mut self.summary);

        let mut rest = row.rest();
        if is_relative {
            self.inherit_base(path, &mut rest);
        }
        self.summary.add_unconverted(row.line, rest.keys().filter(|column| *column != HISTORY));
        for column in self.table.columns() {
            tag.unconverted.remove(column);
        }
        tag.unconverted.extend(rest);
        Ok(Some(tag))
    }

    /// A node in any group is logged. What each group keeps, and for how long, is not in the list.
    fn set_log(&mut self, row: &Row<'_>, tag: &mut Tag) {
        if !row.has(HISTORY) {
            return;
        }
        let is_name = |letter: char| !letter.is_whitespace() && !"{},".contains(letter);
        tag.log = row.peek_text(HISTORY).is_some_and(|groups| groups.contains(is_name));
        if tag.log {
            let message = "a node in a history group is logged with the project's settings; \
                the names of its groups are kept under `unconverted`";
            self.summary.add(Severity::Note, row.line, message.to_owned());
        } else {
            row.text(HISTORY);
        }
    }

    /// A folder has no place in the project, so each tag below it keeps the folder's base.
    fn inherit_base(&self, path: &TagPath, unconverted: &mut BTreeMap<String, String>) {
        let mut ancestors = std::iter::successors(Some(path.clone()), |path| path.join("..").ok());
        if let Some(base) = ancestors.find_map(|folder| self.bases.get(&folder)) {
            unconverted.insert(BASE.to_owned(), base.clone());
        }
    }

    fn report_folder(&mut self, row: &Row<'_>) {
        for (column, text) in row.rest() {
            let (severity, message) = match column.as_str() {
                "TypeDefinition" => (
                    Severity::Warning,
                    format!(
                        "the object type {} is not in a node list, so its members are not created; \
                        list them as rows",
                        quote(&text)
                    ),
                ),
                BASE => continue,
                _ => (
                    Severity::Note,
                    format!(
                        "a folder or object holds no tag, so its {} is not kept",
                        quote(&column)
                    ),
                ),
            };
            self.summary.add(severity, row.line, message);
        }
    }
}

#[cfg(test)]
mod tests;
