//! The keyboard and the clipboard.

use egui::{Event, Key, Modifiers};
use kurbo::Affine;

use super::{Command, Designer, commands};

impl Designer {
    pub(super) fn take_keys(&mut self) {
        if self.dialog.is_some() || egui::Popup::is_any_open(&self.context) {
            self.modifiers = self.context.input(|input| input.modifiers);
            return;
        }
        let is_typing =
            self.focus.is_some() || self.sheet().is_some_and(|sheet| sheet.typing.is_some());
        for event in self.context.input(|input| input.events.clone()) {
            self.attempt(|designer| match event {
                Event::Key { key, pressed: true, modifiers, .. } => {
                    match commands::for_keys(modifiers, key) {
                        Some(
                            command @ (Command::Save
                            | Command::SaveAs
                            | Command::Run { .. }
                            | Command::Palette
                            | Command::Leave(_)),
                        ) => designer.obey(command),
                        _ if is_typing => Ok(()),
                        Some(command @ Command::Retrace { .. }) => designer.obey(command),
                        _ if designer.is_in_editor => Ok(()),
                        Some(command) => designer.obey(command),
                        None => {
                            designer.key_on_canvas(key, modifiers);
                            Ok(())
                        }
                    }
                }
                Event::ModifiersChanged(modifiers) => {
                    designer.modifiers = modifiers;
                    Ok(())
                }
                _ if is_typing || designer.is_in_editor => Ok(()),
                Event::Copy => designer.obey(Command::Copy { cuts: false }),
                Event::Cut => designer.obey(Command::Copy { cuts: true }),
                Event::Paste(text) => {
                    let repoints = std::mem::take(&mut designer.repoints_next_paste)
                        || (designer.modifiers.shift && designer.modifiers.command);
                    // Or the field of the dialog that it opens would take it too.
                    designer.context.input_mut(|input| {
                        input.events.retain(|event| !matches!(event, Event::Paste(_)))
                    });
                    designer.paste(&text, repoints)
                }
                _ => Ok(()),
            });
        }
    }

    fn key_on_canvas(&mut self, key: Key, modifiers: Modifiers) {
        let is_designing = self.trial.is_none();
        let Some(mut edit) = self.edit().ok().filter(|_| is_designing) else { return };
        let step = if modifiers.shift { f64::from(edit.sheet.display.grid.max(2)) } else { 1.0 };
        let by = match key {
            Key::Escape => return edit.sheet.escape(),
            Key::Enter => {
                edit.finish_trace(false);
                return;
            }
            _ if edit.sheet.is_busy() => return,
            Key::ArrowLeft => (-step, 0.0),
            Key::ArrowRight => (step, 0.0),
            Key::ArrowUp => (0.0, -step),
            Key::ArrowDown => (0.0, step),
            _ => return,
        };
        edit.transform_selection("Nudge", Affine::translate(by));
    }
}
