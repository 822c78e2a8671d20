//! The frame and the buttons of a question.

use egui::{Align, Id, Key, Layout, Ui};
use mimic_viewer::theme::{self, DIALOG_WIDTH, UNIT};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Answer {
    Yes,
    No,
    Cancel,
}

/// An answer that fails leaves it open, with the reason.
pub(crate) fn modal<T>(
    context: &egui::Context,
    heading: &str,
    content: impl FnOnce(&mut Ui) -> Option<Result<T, String>>,
) -> Option<T> {
    let id = Id::new(("dialog", heading));
    let shown =
        egui::Modal::new(id).frame(theme::card(&context.global_style(), 5)).show(context, |ui| {
            ui.set_width(DIALOG_WIDTH + 10.0 * UNIT);
            ui.heading(heading);
            ui.data(|data| data.get_temp::<String>(id))
                .into_iter()
                .for_each(|fault| super::fault(ui, &fault));
            content(ui)
        });
    let answer = shown.inner?;
    context.request_repaint();
    context.data_mut(|data| data.remove::<String>(id));
    answer.map_err(|fault| context.data_mut(|data| data.insert_temp(id, fault))).ok()
}

/// Enter is `yes`, and Escape cancels. An empty `cancel` has no button.
pub(crate) fn answers(ui: &mut Ui, yes: &str, no: Option<&str>, cancel: &str) -> Option<Answer> {
    ui.add_space(UNIT);
    let row = ui.allocate_ui_with_layout(
        egui::vec2(ui.available_width(), 8.0 * UNIT),
        Layout::right_to_left(Align::Center),
        |ui| {
            let clicked = [
                theme::primary_button(ui, true, yes).clicked().then_some(Answer::Yes),
                (!cancel.is_empty() && theme::secondary_button(ui, cancel).clicked())
                    .then_some(Answer::Cancel),
                no.filter(|no| theme::secondary_button(ui, no).clicked()).map(|_| Answer::No),
            ];
            clicked.into_iter().flatten().next()
        },
    );
    let is_on_button =
        ui.memory(|memory| memory.focused().is_some()) && !ui.ctx().text_edit_focused();
    let pressed = |key| ui.input(|input| input.key_pressed(key));
    row.inner
        .or((pressed(Key::Enter) && !is_on_button).then_some(Answer::Yes))
        .or(pressed(Key::Escape).then_some(Answer::Cancel))
}
