//! The questions that take a reason or a comment: alarms, forces, blocks and notes.

use std::sync::Arc;

use egui::Ui;
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_engine::operations::Instruction;

use super::{Answer, Asking, Entry, field, keep_focus};
use crate::panels::{Request, worded};

const SHELVES: [(u32, &str); 6] = [
    (900, "15 min"),
    (3600, "1 h"),
    (4 * 3600, "4 h"),
    (12 * 3600, "12 h"),
    (86_400, "1 day"),
    (7 * 86_400, "1 week"),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RemarkKind {
    Force,
    Block,
    Note,
}

impl Asking<'_> {
    pub(super) fn handle(
        &self,
        ui: &mut Ui,
        handling: &mut Handling,
        alarms: &[Arc<AlarmRow>],
        comment: &mut String,
    ) -> Option<Answer> {
        let verb = &worded(handling.word());
        ui.heading(verb);
        ui.label(if let [only] = alarms {
            only.message.clone()
        } else {
            format!("{} alarms", alarms.len())
        });
        if let Handling::Shelve { seconds } = handling {
            ui.horizontal_wrapped(|ui| {
                SHELVES.map(|(length, words)| ui.selectable_value(seconds, length, words))
            });
        }
        let field =
            field(ui, if handling.needs_reason() { "Reason" } else { "Comment" }, comment, false);
        keep_focus(ui, &field);
        let is_ready = !handling.needs_reason() || !comment.trim().is_empty();
        let request = is_ready
            .then(|| Request::Handle(*handling, alarms.to_vec(), comment.trim().to_owned()));
        self.answer(ui, verb, request.map(Answer::Request), true)
    }

    pub(super) fn remark(
        &self,
        ui: &mut Ui,
        kind: RemarkKind,
        entry: &mut Entry,
        text: &mut String,
    ) -> Option<Answer> {
        self.subject(ui, &entry.path, Vec::new());
        let (verb, label, effect) = match kind {
            RemarkKind::Force => (
                "Force",
                "Reason",
                "Displays, alarms and the history take this value in place of the measured one. Nothing is sent.",
            ),
            RemarkKind::Block => {
                ("Block", "Reason", "Every command to it is refused until the block is removed.")
            }
            RemarkKind::Note => ("Save the note", "Note", "Everyone sees it on the faceplate."),
        };
        ui.weak(effect);
        let value = (kind == RemarkKind::Force).then(|| self.entry(ui, entry)).flatten();
        let field = field(ui, label, text, false);
        keep_focus(ui, &field);
        let (path, text) = (entry.path.clone(), text.trim().to_owned());
        let instruction = match kind {
            _ if text.is_empty() => None,
            RemarkKind::Force => {
                value.map(|value| Instruction::Force { path, value, reason: text })
            }
            RemarkKind::Block => Some(Instruction::Block { path, reason: text }),
            RemarkKind::Note => Some(Instruction::Note { path, text }),
        };
        self.answer(
            ui,
            verb,
            instruction.map(|instruction| Answer::Request(Request::Instruct(verb, instruction))),
            true,
        )
    }
}
