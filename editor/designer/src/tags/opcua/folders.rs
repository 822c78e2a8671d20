//! The project's folders with one device's tags, to drop nodes on.

use std::collections::BTreeMap;
use std::sync::Arc;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::TagPath;
use mimic_opcua::client;
use mimic_viewer::theme::{self, UNIT};

use crate::document::Document;
use crate::widgets::{self, Entry};

/// What is being dragged.
pub(super) struct Nodes(pub(super) Vec<client::Entry>);

pub(super) struct Folders {
    /// Where the button adds tags, and a drop beside the rows.
    pub(super) chosen: TagPath,
    /// A tag has its type's word.
    rows: Vec<(TagPath, Option<&'static str>)>,
    revision: Option<u64>,
}

impl Folders {
    pub(super) fn new(device: &str) -> Self {
        let chosen = TagPath::from_levels([device]).unwrap_or_else(|_| TagPath::root());
        Self { chosen, rows: Vec::new(), revision: None }
    }

    fn lay_out(&mut self, document: &Document, device: &str) {
        let mut rows = BTreeMap::new();
        let own = TagPath::from_levels([device]).unwrap_or_else(|_| TagPath::root());
        let tags = &document.project().tags;
        let folders = tags.keys().filter_map(|path| Some(path.as_str().rsplit_once('/')?.0));
        for mut folder in folders.chain([own.as_str(), self.chosen.as_str().trim_end_matches('/')])
        {
            while rows.insert(folder, None).is_none() {
                folder = folder.rsplit_once('/').map_or("", |(above, _)| above);
            }
        }
        let of_device = tags.iter().filter(|(_, tag)| tag.device == device);
        rows.extend(of_device.map(|(path, tag)| (path.as_str(), Some(tag.kind.word()))));
        let row =
            |(path, kind): (&str, _)| (path.parse().unwrap_or_else(|_| TagPath::root()), kind);
        self.rows = rows.into_iter().map(row).collect();
        self.rows.sort_by(|(one, _), (other, _)| one.levels().cmp(other.levels()));
    }

    /// Gives what was dropped, and where.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        device: &str,
    ) -> Option<(Arc<Nodes>, TagPath)> {
        if self.revision.replace(document.revision()) != Some(document.revision()) {
            self.lay_out(document, device);
        }
        let (area, mut dropped) = (ui.available_rect_before_wrap(), None);
        let outline = egui::Stroke::new(1.5, theme::palette(ui).accent);
        let mark = |ui: &Ui, area| {
            _ = ui.painter().rect_stroke(area, UNIT, outline, egui::StrokeKind::Inside)
        };
        let mut is_over_a_row = false;
        widgets::list(ui, "folders", self.rows.len(), |ui, at| {
            let (path, kind) = &self.rows[at];
            let response = Entry {
                depth: path.levels().count(),
                glyph: if kind.is_some() { icons::TAG } else { icons::FOLDER_OPEN },
                text: if path.is_root() { "/" } else { path.name() },
                detail: kind.unwrap_or_default(),
                is_selected: *path == self.chosen,
                ..Entry::default()
            }
            .show(ui);
            let folder = if kind.is_some() { path.folder() } else { path.clone() };
            if response.dnd_hover_payload::<Nodes>().is_some() {
                is_over_a_row = true;
                mark(ui, response.rect);
            }
            if let Some(nodes) = response.dnd_release_payload::<Nodes>() {
                dropped = Some((nodes, folder));
            } else if response.clicked() {
                self.chosen = folder;
            }
        });
        if !is_over_a_row
            && egui::DragAndDrop::has_payload_of_type::<Nodes>(ui.ctx())
            && ui.rect_contains_pointer(area)
        {
            mark(ui, area);
            if ui.input(|input| input.pointer.any_released()) {
                return Some((egui::DragAndDrop::take_payload(ui.ctx())?, self.chosen.clone()));
            }
        }
        dropped
    }
}
