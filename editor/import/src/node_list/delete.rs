//! Deletes the nodes that a list names. Its other columns do not count.

use mimic_model::xref::CrossReferences;
use mimic_model::{Severity, TagPath};

use super::{NAME, WHOLE, path_of, types};
use crate::catalog::Catalog;
use crate::read::table::{Layout, Table};
use crate::report::Log;

pub const LAYOUT: Layout = Layout {
    title: "a list of nodes to delete",
    required: &[NAME],
    optional: &[WHOLE],
    telltales: &[NAME],
};

/// Gives how many tags went. A folder goes with all that is in it.
pub fn delete(table: &Table, catalog: &mut Catalog<'_>, log: &mut Log<'_>) -> usize {
    let (before, mut gone) =
        (catalog.project.clone(), std::collections::BTreeMap::<TagPath, usize>::new());
    for row in table.rows().filter(|row| types::member_of(row).is_none()) {
        let Some(path) = log.row_name(row.line, path_of(&row)) else { continue };
        if !before.has_tags_in(&path) && !before.settings.folders.contains_key(&path) {
            log.add(
                Severity::Note,
                row.line,
                format!("the project has no {path}, so there is nothing to delete"),
            );
        }
        for inside in
            catalog.project.tags_in(&path).map(|(inside, _)| inside.clone()).collect::<Vec<_>>()
        {
            catalog.remove(&inside);
            gone.insert(inside, row.line);
        }
        let project = &mut *catalog.project;
        project.settings.folders.retain(|folder, _| !folder.is_within(&path));
        project
            .templates
            .values_mut()
            .for_each(|template| template.uses.retain(|folder, _| !folder.is_within(&path)));
    }
    let count = gone.len();
    for used in CrossReferences::of(catalog.project).tags {
        if let Some(line) = gone.remove(&used.tag) {
            let message = format!(
                "{} is deleted, and is still used; `mimicboard xref --missing` says where",
                used.tag
            );
            log.add(Severity::Warning, line, message);
        }
    }
    count
}
