//! The form of an alarm filter.

use egui::{Popup, PopupCloseBehavior, Ui};
use egui_phosphor::regular as icons;
use mimic_model::alarm::{AlarmFilter, HIGHEST_SEVERITY, StateFilter};

use crate::theme::{self, UNIT};

pub(super) fn state_words(state: StateFilter) -> &'static str {
    match state {
        StateFilter::All => "Active or unacknowledged",
        StateFilter::OutOfService => "Out of service",
        StateFilter::SetAside => "Shelved or out of service",
        StateFilter::Configured => "Every alarm",
        other => other.word(),
    }
}

pub fn filter_form(ui: &mut Ui, filter: &mut AlarmFilter, has_state: bool) {
    ui.set_width(theme::DIALOG_WIDTH - 12.0 * UNIT);
    egui::Grid::new("filter").num_columns(2).spacing([2.0 * UNIT, UNIT]).show(ui, |ui| {
        for (name, text, hint) in [
            ("Area", &mut filter.area, "North; South"),
            ("Source", &mut filter.source, "A tag, a folder or P-1*"),
            ("Categories", &mut filter.categories, "Process; Link"),
        ] {
            let label = ui.weak(name);
            ui.add(
                egui::TextEdit::singleline(text)
                    .hint_text(hint)
                    .desired_width(f32::INFINITY)
                    .margin(UNIT),
            )
            .labelled_by(label.id);
            ui.end_row();
        }
        ui.weak("Severity");
        ui.horizontal(|ui| {
            ui.add(egui::DragValue::new(&mut filter.min_severity).range(1..=HIGHEST_SEVERITY));
            ui.weak("to");
            ui.add(egui::DragValue::new(&mut filter.max_severity).range(1..=HIGHEST_SEVERITY));
        });
        ui.end_row();
        if has_state {
            ui.weak("State");
            ui.vertical(|ui| {
                StateFilter::ALL.iter().for_each(|&state| {
                    drop(ui.radio_value(&mut filter.state, state, state_words(state)))
                })
            });
            ui.end_row();
        }
    });
    if ui
        .add_enabled(*filter != AlarmFilter::default(), egui::Button::new("Clear the filter"))
        .clicked()
    {
        *filter = AlarmFilter::default();
    }
}

pub(super) fn button(ui: &mut Ui, filter: &mut AlarmFilter, has_state: bool) {
    let button = theme::icon_button(
        ui,
        true,
        if *filter == AlarmFilter::default() { icons::FUNNEL } else { icons::FUNNEL_X },
        "Filter",
        "",
    );
    Popup::from_toggle_button_response(&button)
        .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .show(|ui| {
            theme::compact(ui.style_mut());
            filter_form(ui, filter, has_state);
        });
}
