//! Tags, symbols and displays that are dragged onto the canvas.

use egui::{Response, Ui};
use kurbo::{Point, Shape};
use mimic_model::TagPath;
use mimic_model::display::{Binding, Kind, ObjectId, Prop};
use mimic_viewer::theme::{self, UNIT};

use super::view::Lens;
use super::{Designer, overlay};
use crate::canvas::{Edit, TagForm, fitting_symbols};
use crate::widgets::{self, Dragged};

/// What a tag can drive in the object that it is dropped on, and by which of its fields.
const BINDABLE: [(Prop, &str, &str); 4] = [
    (Prop::Level, "Bind level", ".percent"),
    (Prop::Text, "Bind text", ".text"),
    (Prop::Flow, "Bind flow", ""),
    (Prop::Visible, "Bind visibility", ""),
];

/// A tag that waits for the user to say what it becomes.
pub(super) struct Dropped {
    path: TagPath,
    point: Point,
    target: Option<(ObjectId, Kind)>,
    symbols: Vec<String>,
}

impl Dropped {
    /// True once something is chosen.
    fn offer(&self, ui: &mut Ui, edit: &mut Edit<'_>) -> bool {
        let Self { path, point, target, symbols } = self;
        let (revision, is_tag) =
            (edit.document.revision(), edit.document.project().tag(path).is_some());
        let is_chosen = |ui: &mut Ui, text: &str| ui.add(theme::quiet_button(text)).clicked();
        ui.label(theme::strong(path.as_str()));
        if let Some((id, kind)) = target.filter(|_| is_tag) {
            for (prop, text, field) in
                BINDABLE.into_iter().filter(|(prop, ..)| prop.applies_to(kind))
            {
                if is_chosen(ui, text) {
                    edit.change_object(text, id, |object| {
                        drop(
                            object
                                .bindings
                                .insert(prop, Binding::direct(format!("{{{path}}}{field}"))),
                        )
                    });
                    edit.sheet.select(vec![id]);
                    return true;
                }
            }
            ui.separator();
        }
        for (form, text) in TagForm::ALL.into_iter().filter(|_| is_tag) {
            if is_chosen(ui, text) {
                edit.place_tag(path, form, *point);
            }
        }
        ui.separator();
        widgets::advice(
            ui,
            if symbols.is_empty() { "No symbol fits it." } else { "Symbols that fit" },
        );
        egui::ScrollArea::vertical().max_height(42.0 * UNIT).show(ui, |ui| {
            symbols
                .iter()
                .filter(|name| is_chosen(ui, name))
                .for_each(|name| edit.place_symbol(name, Some(path), *point));
        });
        revision != edit.document.revision()
    }
}

impl Designer {
    fn drop_on_canvas(&mut self, dragged: &Dragged, point: Point) -> Result<(), String> {
        let mut edit = self.edit()?;
        match dragged {
            Dragged::Symbol(name) if *name == edit.sheet.name => {
                return Err("A symbol cannot hold itself.".to_owned());
            }
            Dragged::Symbol(name) => edit.place_symbol(name, None, point),
            Dragged::Display(name) => edit.place_link(name, point),
            Dragged::Tag(path) => match edit
                .sheet
                .object_at(point)
                .and_then(|id| Some((id, edit.sheet.object(id)?.kind)))
            {
                Some((id, Kind::Symbol)) => edit.fill_parameters(id, path)?,
                target => {
                    self.view.dropped = Some(Dropped {
                        symbols: fitting_symbols(edit.document.project(), path),
                        path: path.clone(),
                        point,
                        target,
                    })
                }
            },
        }
        Ok(())
    }

    pub(super) fn take_drops(&mut self, ui: &Ui, response: &Response, lens: Lens) {
        if let (Some(dropped), Ok(mut edit)) = (self.view.dropped.take(), self.edit()) {
            let menu = egui::Area::new(egui::Id::new("dropped tag"))
                .order(egui::Order::Foreground)
                .fixed_pos(lens.on_screen(dropped.point))
                .constrain(true);
            let shown = menu.show(ui.ctx(), |ui| {
                theme::compact(ui.style_mut());
                ui.set_width(56.0 * UNIT);
                ui.spacing_mut().item_spacing.y = 0.0;
                theme::card(ui.style(), 2)
                    .show(ui, |ui| {
                        ui.with_layout(egui::Layout::top_down_justified(egui::Align::Min), |ui| {
                            dropped.offer(ui, &mut edit)
                        })
                        .inner
                    })
                    .inner
            });
            if !shown.inner
                && !ui.input(|input| {
                    input.pointer.any_pressed()
                        && input
                            .pointer
                            .interact_pos()
                            .is_some_and(|at| !shown.response.rect.contains(at))
                })
                && !ui.input(|input| input.key_pressed(egui::Key::Escape))
            {
                self.view.dropped = Some(dropped);
            }
        }
        let (Some(dragged), Some(at)) = (
            egui::DragAndDrop::payload::<Dragged>(ui.ctx()),
            ui.input(|input| input.pointer.latest_pos()),
        ) else {
            return;
        };
        let (point, text) = (
            lens.on_display(at),
            match &*dragged {
                Dragged::Tag(path) => path.as_str(),
                Dragged::Symbol(name) | Dragged::Display(name) => name,
            },
        );
        let label = egui::Area::new(egui::Id::new("dragged"))
            .order(egui::Order::Tooltip)
            .interactable(false)
            .fixed_pos(at + egui::Vec2::splat(4.0 * UNIT));
        label.show(ui.ctx(), |ui| {
            theme::card(ui.style(), 1).show(ui, |ui| ui.add(egui::Label::new(text).extend()))
        });
        let target = self
            .sheet()
            .filter(|_| response.contains_pointer() && matches!(*dragged, Dragged::Tag(_)))
            .and_then(|sheet| sheet.bounds_of(sheet.object_at(point)));
        target.into_iter().for_each(|bounds| {
            overlay::trace(
                ui.painter(),
                lens,
                &bounds.to_path(0.1),
                egui::Stroke::new(2.0, theme::overlay::SELECTION),
            )
        });
        if response.dnd_release_payload::<Dragged>().is_some() {
            ui.memory_mut(|memory| memory.stop_text_input());
            self.attempt(|designer| designer.drop_on_canvas(&dragged, point));
            ui.ctx().request_repaint();
        }
    }
}
