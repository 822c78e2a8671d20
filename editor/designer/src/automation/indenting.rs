//! Tab and Enter in the script editor.

use std::ops::Range;

use egui::text::{CCursor, CCursorRange};
use egui::{Event, Key, Modifiers, TextEdit, Ui};

const INDENT: &str = "    ";

/// Moves the lines that `selection` touches in or out, and gives where they are then.
fn shift(source: &mut String, selection: Range<usize>, is_inwards: bool) -> Range<usize> {
    let start = source[..selection.start].rfind('\n').map_or(0, |at| at + 1);
    // A selection that ends where a line starts has nothing of that line.
    let last = selection.end - usize::from(source[selection.clone()].ends_with('\n'));
    let end = source[last..].find('\n').map_or(source.len(), |at| last + at);
    let moved = |line: &str| match is_inwards {
        true if !line.is_empty() => format!("{INDENT}{line}"),
        true => String::new(),
        false => line
            .strip_prefix(INDENT)
            .or(line.strip_prefix('\t'))
            .unwrap_or(line.trim_start())
            .to_owned(),
    };
    let lines = source[start..end].split('\n').map(moved).collect::<Vec<_>>().join("\n");
    source.replace_range(start..end, &lines);
    start..start + lines.len()
}

/// Before the field has its input. Tab must not take the place of selected lines, and a new line starts where the last did.
pub(super) fn take_keys(ui: &Ui, id: egui::Id, source: &mut String) {
    let state =
        TextEdit::load_state(ui.ctx(), id).filter(|_| ui.memory(|memory| memory.has_focus(id)));
    let Some((range, mut state)) =
        state.and_then(|state| Some((state.cursor.char_range()?, state)))
    else {
        return;
    };
    let byte =
        |at: CCursor| source.char_indices().nth(at.index.0).map_or(source.len(), |(at, _)| at);
    let [start, end] = range.sorted_cursors().map(byte);
    let line = source[..start].rsplit('\n').next().unwrap_or_default();
    let deeper = if line.trim_end().ends_with('{') { INDENT } else { "" };
    let new_line = format!("\n{}{deeper}", &line[..line.len() - line.trim_start().len()]);
    let is_outwards = ui.input_mut(|input| input.consume_key(Modifiers::SHIFT, Key::Tab));
    if is_outwards
        || (start < end && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Tab)))
    {
        let lines = shift(source, start..end, !is_outwards);
        let [start, end] =
            [lines.start, lines.end].map(|at| CCursor::new(source[..at].chars().count()));
        state.cursor.set_char_range(Some(CCursorRange::two(start, end)));
        state.store(ui.ctx(), id);
    }
    ui.input_mut(|input| {
        for event in &mut input.events {
            match event {
                Event::Key { key: Key::Enter, pressed: true, .. } => {
                    *event = Event::Paste(new_line.clone())
                }
                Event::Key { key: Key::Tab, pressed: true, .. } => {
                    *event = Event::Text(INDENT.to_owned())
                }
                _ => {}
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_lines_move_in_and_out() {
        let mut source = "a\né b\n\n  c\nd".to_owned();
        let lines = shift(&mut source, 5..12, true);
        assert_eq!(source, "a\n    é b\n\n      c\nd");
        shift(&mut source, lines, false);
        assert_eq!(source, "a\né b\n\n  c\nd");
    }
}
