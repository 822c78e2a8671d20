//! Every block, force and note in one list.

use egui::Ui;
use mimic_model::format;

use super::grid::{self, Column, Sorting};
use super::tag_menu::{release, remove_note, unblock};
use super::{Desk, Opening, Request, search_field, toolbar};
use crate::theme;

const COLUMNS: [Column<'_>; 7] = [
    ("Kind", 18.0),
    ("Since", 34.0),
    ("Equipment", 0.0),
    ("Reason", 0.0),
    ("User", 26.0),
    ("Forced to", 26.0),
    ("Tag", 0.0),
];

#[derive(Default)]
pub(crate) struct Overrides {
    sorting: Sorting,
    filter: String,
}

impl Overrides {
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (operations, project, wanted) =
            (desk.plant.operations(), desk.project, self.filter.to_lowercase());
        let listed = |kind, all: &'_ std::collections::BTreeMap<_, Vec<_>>| {
            all.iter()
                .flat_map(|(path, own)| {
                    own.iter()
                        .map(move |remark| (kind, Clone::clone(path), Clone::clone(remark), None))
                })
                .collect::<Vec<_>>()
        };
        let forces = operations
            .forces
            .iter()
            .map(|(path, force)| ("Force", path.clone(), force.reason.clone(), Some(&force.value)));
        let all = listed("Block", &operations.blocks)
            .into_iter()
            .chain(forces)
            .chain(listed("Note", &operations.notes));
        let row = |(kind, path, remark, value): (
            &str,
            mimic_model::TagPath,
            mimic_engine::operations::Remark,
            Option<_>,
        )| {
            let tag = project.tag(&path);
            let texts = [
                kind.to_owned(),
                format::time(remark.time, "%Y-%m-%d %H:%M"),
                tag.as_ref()
                    .map_or("No longer in the project", |tag| tag.subject(&path))
                    .to_owned(),
                remark.text.clone(),
                remark.user.clone(),
                tag.zip(value)
                    .map(|(tag, value)| tag.formatted_with_unit(value))
                    .unwrap_or_default(),
                path.to_string(),
            ];
            (texts, path, remark)
        };
        let mut rows: Vec<_> = all
            .map(row)
            .filter(|(texts, ..)| texts.iter().any(|text| text.to_lowercase().contains(&wanted)))
            .collect();
        self.sorting.apply(&mut rows, |column, a, b| a.0[column].cmp(&b.0[column]));
        toolbar(ui, desk.title, &format!("Listed: {}", rows.len()), |ui| {
            search_field(ui, &mut self.filter)
        });
        let empty = "Nothing is listed. A tag's faceplate blocks it, forces it and takes notes.";
        grid::show(ui, &COLUMNS, rows.len(), &mut self.sorting, empty, |ui, line| {
            let (texts, path, remark) = &rows[line.row];
            line.write(ui, texts, theme::palette(ui).text);
            line.menu(|ui| {
                let (words, question) = match texts[0].as_str() {
                    "Block" => ("Remove the block…", unblock(project, path, remark)),
                    "Force" => ("Release…", release(project, path)),
                    _ => ("Remove the note…", remove_note(path, remark)),
                };
                desk.offer(
                    ui,
                    egui::Button::new("Faceplate"),
                    Ok(Request::Show(Opening::faceplate(path))),
                );
                desk.offer(
                    ui,
                    egui::Button::new(words),
                    desk.may_operate(path).map(|()| Request::Ask(question)),
                );
            });
        });
    }
}
