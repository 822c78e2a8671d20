//! The atvise node list: one row for each folder, object or variable.

pub mod delete;
pub mod export;
mod mirror;
mod time;
mod types;
mod value;

use std::collections::{BTreeMap, HashMap};

use mimic_model::spreadsheet::unguarded;
use mimic_model::{Severity, Tag, TagPath, quote};

use crate::Mapping;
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
const DEFINITION: &str = "TypeDefinition";
const ON_DEMAND: &str = "OnDemand";
/// Our own column: the whole tag, where the others cannot say all of it.
const WHOLE: &str = "Mimicboard";
/// For a tag that is logged and came with no group.
const USUAL_GROUP: &str = "{default}";

pub const LAYOUT: Layout = Layout {
    title: "a node list",
    required: &[NAME, TYPE],
    optional: &[
        VALUE,
        DESCRIPTION,
        DEFINITION,
        HISTORY,
        "MirrorInput",
        "MirrorOutput",
        "MirrorInputOutput",
        BASE,
        "RelMirrorInput",
        "RelMirrorOutput",
        "RelMirrorInputOutput",
        ON_DEMAND,
        WHOLE,
    ],
    telltales: &[NAME, VALUE, DEFINITION, "MirrorInput"],
};

pub fn import(
    table: &Table,
    decimal: Option<DecimalMark>,
    mapping: &Mapping,
    catalog: &mut Catalog<'_>,
    log: &mut Log<'_>,
) {
    let numeric = table.rows().filter(|row| DataType::of(row).is_ok_and(DataType::is_number));
    let values = numeric.filter_map(|row| Some((row.line, row.peek(VALUE)?)));
    let numbers = Numbers::of(decimal, values, log);
    let base_of = |row: Row<'_>| Some((path_of(&row).ok()?, row.peek_text(BASE)?.to_owned()));
    let bases = table.rows().filter_map(base_of).collect();
    let mut list = List { table, numbers, bases, mapping, catalog, summary: Summary::default() };

    list.define_types(log);
    let unknown_types = list.create_instances();
    let mut folders = Vec::new();
    for row in table.rows().filter(|row| types::member_of(row).is_none()) {
        let Some(path) = log.row_name(row.line, path_of(&row)) else { continue };
        let base = list.catalog.defined(&path).cloned();
        match list.node(&row, &path, base).transpose() {
            Some(tag) => list.catalog.take_row(path, tag, &row, log),
            None => folders.push((path, row)),
        }
    }
    list.derive_types(unknown_types);
    folders.into_iter().for_each(|(path, row)| list.keep_folder(path, &row));
    list.summary.write_to(log);
}

fn name_of<'a>(row: &Row<'a>) -> Result<&'a str, String> {
    let name = unguarded(row.required(NAME)?);
    // Every node lives under this folder, and exports may spell it out.
    Ok(name.strip_prefix("AGENT.OBJECTS.").unwrap_or(name))
}

fn path_of(row: &Row<'_>) -> Result<TagPath, String> {
    let name = name_of(row)?;
    // A level may have a dot in it, which a node's name cannot say.
    let own = row
        .peek_text(WHOLE)
        .and_then(|cell| export::table_of(cell).ok()?.get("path")?.as_str()?.parse().ok());
    let own = own.filter(|own: &TagPath| trim(&export::node_name(own)) == name);
    let path = own.map_or_else(
        || catalog::tag_path(name.split('.').map(trim)),
        |own| catalog::tag_path(own.levels()),
    );
    path.map_err(|cause| format!("{NAME} {}: {cause}", quote(name)))
}

struct List<'a, 'project> {
    table: &'a Table,
    numbers: Numbers,
    /// The base address that a node gives to the relative mirrors at and below it.
    bases: HashMap<TagPath, String>,
    mapping: &'a Mapping,
    catalog: &'a mut Catalog<'project>,
    summary: Summary,
}

impl List<'_, '_> {
    /// The tag as the row leaves `base`; `None` for a folder or an object.
    fn node(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        mut base: Option<Tag>,
    ) -> Result<Option<Tag>, String> {
        row.check_width()?;
        let data_type = DataType::of(row)?;
        let Some(kind) = data_type.tag_type() else { return Ok(None) };
        if let Some(cell) = row.text(WHOLE) {
            let whole = export::tag_of(cell).map_err(|cause| format!("{WHOLE}: {cause}"))?;
            if export::is_unedited(row, &whole) {
                (!whole.device.is_empty())
                    .then(|| crate::addresses::declared(self.catalog, &whole.device))
                    .transpose()?;
                return Ok(Some(whole));
            }
            base = Some(whole);
        }
        let mut tag = base.unwrap_or_default();
        tag.kind = kind;
        tag.initial = if row.has(VALUE) {
            data_type.initial(row, self.numbers)?
        } else {
            tag.initial.take().and_then(|value| value.convert(kind).ok())
        };
        if row.has(DESCRIPTION) {
            tag.description = row.text(DESCRIPTION).map_or("", unguarded).to_owned();
        }
        row.text(DEFINITION);
        let had_relative = mirror::has_relative(&tag);
        for column in self.table.columns() {
            tag.unconverted.remove(column);
        }
        self.set_log(row, &mut tag);
        self.mirror(row, path, &mut tag, had_relative)?;
        self.set_on_demand(row, &mut tag)?;

        // These have an effect, and are kept as they are so that an export says them again.
        let word = row
            .text(TYPE)
            .map(crate::read::text::word_key)
            .filter(|word| word != value::usual_word(kind));
        tag.unconverted.extend(word.map(|word| (TYPE.to_owned(), word)));
        tag.unconverted.extend(row.text(BASE).map(|base| (BASE.to_owned(), base.to_owned())));
        let rest = row.rest();
        self.summary.add_unconverted(row.line, rest.keys());
        tag.unconverted.extend(rest);
        Ok(Some(tag))
    }

    /// A node in any group is logged, as finely and for as long as the mapping says of any of them.
    fn set_log(&mut self, row: &Row<'_>, tag: &mut Tag) {
        if !row.has(HISTORY) {
            return;
        }
        let cell = row.text(HISTORY).unwrap_or_default();
        let names: Vec<_> =
            cell.split(['{', '}', ',']).map(trim).filter(|name| !name.is_empty()).collect();
        tag.log = !names.is_empty();
        if !tag.log || cell == USUAL_GROUP {
            return;
        }
        tag.unconverted.insert(HISTORY.to_owned(), cell.to_owned());
        let groups: Vec<_> =
            names.iter().filter_map(|name| self.mapping.history_group(name)).collect();
        if groups.is_empty() {
            let message = "a node in a history group is logged with the project's settings; \
                to log it otherwise, give the group its own in the mapping";
            return self.summary.add(Severity::Note, row.line, message.to_owned());
        }
        tag.keep_days = groups.iter().filter_map(|group| group.keep_days).max();
        let bands = groups.iter().map(|group| group.log_deadband.unwrap_or(0.0));
        tag.log_deadband = bands.reduce(f64::min).filter(|&band| band > 0.0);
    }

    fn set_on_demand(&mut self, row: &Row<'_>, tag: &mut Tag) -> Result<(), String> {
        if row.has(ON_DEMAND) {
            tag.on_demand = row.truth(ON_DEMAND)?.unwrap_or(false);
        }
        if tag.on_demand && tag.read.is_empty() {
            let message = "OnDemand has no effect without an input mirror; give the node one";
            self.summary.add(Severity::Warning, row.line, message.to_owned());
        } else if tag.on_demand {
            let message = "OnDemand became `on_demand`: an OPC UA device reads the node only while it is watched, and any other all the time";
            self.summary.add(Severity::Note, row.line, message.to_owned());
        }
        Ok(())
    }

    /// Unless it says no more than the paths of its tags do.
    fn keep_folder(&mut self, path: TagPath, row: &Row<'_>) {
        let project = &mut *self.catalog.project;
        let mut cells: BTreeMap<_, _> = project.settings.folders.remove(&path).unwrap_or_default();
        cells.retain(|column, _| !row.has(column));
        let is_instance =
            project.templates.values().any(|template| template.uses.contains_key(&path));
        let usual_type = if is_instance { "object" } else { "folder" };
        let is_implied = |column: &str, text: &str| match column {
            NAME | WHOLE => true,
            DEFINITION => is_instance,
            TYPE => text.eq_ignore_ascii_case(usual_type),
            _ => false,
        };
        cells.extend(row.source().into_iter().filter(|(column, text)| !is_implied(column, text)));
        cells.values_mut().for_each(|text| *text = unguarded(text).to_owned());
        if !cells.is_empty() || !project.has_tags_in(&path) {
            project.settings.folders.insert(path, cells);
        }
    }
}

#[cfg(test)]
mod tests;
