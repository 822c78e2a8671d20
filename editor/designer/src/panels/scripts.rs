//! The editor for a display's scripts.

use egui::Ui;
use mimic_model::display::{Display, Moment};
use mimic_viewer::theme::UNIT;

use super::{actions, floating};
use crate::canvas::Edit;
use crate::widgets::code::Names;
use crate::widgets::{self, advice};

/// Open while `shown` says which script.
pub(crate) fn script_editor(ui: &Ui, edit: &mut Edit<'_>, shown: &mut Option<Moment>) {
    let Some(mut moment) = *shown else { return };
    let (mut is_open, mut head) = (true, edit.sheet.display.head());
    floating(
        ui,
        "Scripts",
        &mut is_open,
        [150.0 * UNIT, 100.0 * UNIT],
        || None,
        |ui| {
            ui.horizontal(|ui| {
                widgets::tabs(
                    ui,
                    &mut moment,
                    &[
                        (Moment::Show, "On show"),
                        (Moment::Showing, "While showing"),
                        (Moment::Hide, "On hide"),
                    ],
                )
            });
            if moment == Moment::Showing {
                widgets::row(ui, "Every (ms)", "", |ui| {
                    widgets::number(
                        ui,
                        "Every (ms)",
                        &mut head.while_showing_ms,
                        50.0..=3_600_000.0,
                    )
                });
            }
            advice(
                ui,
                "Rhai. {/a} reads a tag, write(\"/a\", 1) commands it, write(\"@name\", 1) sets a local variable, open(\"Name\") opens a display.",
            );
            let source = match moment {
                Moment::Show => &mut head.on_show,
                Moment::Showing => &mut head.while_showing,
                Moment::Hide => &mut head.on_hide,
            };
            let names = Names { project: edit.sheet.project(), display: &edit.sheet.display };
            egui::ScrollArea::vertical().show(ui, |ui| {
                ui.push_id(moment, |ui| actions::script(ui, "Script", source, 14, names))
            });
        },
    );
    *shown = is_open.then_some(moment);
    if head != edit.sheet.display.head() {
        edit.change("Change a script", |display| {
            *display = Display { objects: std::mem::take(&mut display.objects), ..head }
        });
    }
}
