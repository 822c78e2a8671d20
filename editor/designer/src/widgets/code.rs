//! Fields for expressions, scripts and tag paths: highlighted, with tags completed.

use egui::text::{CCursor, CCursorRange, LayoutJob};
use egui::{Key, Modifiers, Response, TextEdit, Ui};
use egui_phosphor::regular as icons;
use mimic_model::Project;
use mimic_model::display::Display;
use mimic_viewer::theme::{self, Palette, UNIT};

use super::{Dragged, Entry, line_edit, named};

const MOST_SUGGESTIONS: usize = 6;
const KEYWORDS: [&str; 20] = [
    "if", "else", "let", "const", "fn", "for", "in", "while", "loop", "return", "break",
    "continue", "switch", "true", "false", "try", "catch", "throw", "import", "as",
];

/// What references can name.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a> {
    pub(crate) project: &'a Project,
    pub(crate) display: &'a Display,
}

impl Names<'_> {
    fn starting_like(self, typed: &str) -> Vec<String> {
        let parameters = self
            .display
            .parameters
            .iter()
            .map(|each| format!("${}", each.name))
            .filter(|name| name.starts_with(typed));
        let wanted = typed.trim_start_matches('/').as_bytes();
        let has_it = |path: &&str| {
            wanted.is_empty()
                || path
                    .as_bytes()
                    .windows(wanted.len())
                    .any(|part| part.eq_ignore_ascii_case(wanted))
        };
        let tags =
            self.project.tags.keys().map(|path| path.as_str()).filter(has_it).map(str::to_owned);
        parameters.chain(tags).take(MOST_SUGGESTIONS).collect()
    }
}

/// The length and the colour of the token that `rest` starts with.
fn token(rest: &str, palette: &Palette) -> (usize, egui::Color32) {
    let through = |end: &str| rest[1..].find(end).map_or(rest.len(), |at| at + 1 + end.len());
    let word =
        rest.len() - rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_').len();
    match rest.as_bytes() {
        [b'/', b'/', ..] => (through("\n"), palette.muted),
        [b'{', b'/' | b'.' | b'$' | b'?' | b'@', ..] => (through("}"), palette.accent),
        [b'"', ..] => (through("\""), palette.literal),
        [b'`', ..] => (through("`"), palette.literal),
        [b'0'..=b'9', ..] => (word, palette.literal),
        _ if KEYWORDS.contains(&&rest[..word]) => (word, palette.keyword),
        _ => (word.max(rest.chars().next().map_or(1, char::len_utf8)), palette.text),
    }
}

pub(crate) fn highlighted(ui: &Ui, source: &str, width: f32, font: &egui::FontId) -> LayoutJob {
    let (mut job, mut rest) = (LayoutJob::default(), source);
    let format = |color| egui::TextFormat::simple(font.clone(), color);
    job.wrap.max_width = width;
    job.append("", 0.0, format(theme::palette(ui).text));
    while !rest.is_empty() {
        let (length, color) = token(rest, theme::palette(ui));
        job.append(&rest[..length], 0.0, format(color));
        rest = &rest[length..];
    }
    job
}

fn suggest(ui: &mut Ui, suggestions: Vec<String>, takes_first: bool) -> Option<String> {
    let shown = |(at, path): (usize, &String)| {
        Entry {
            glyph: icons::TAG,
            text: path,
            detail: if at == 0 { "Tab" } else { "" },
            ..Entry::default()
        }
        .show(ui)
        .clicked()
    };
    let clicked: Vec<bool> = suggestions.iter().enumerate().map(shown).collect();
    suggestions
        .into_iter()
        .nth(clicked.iter().position(|&is_clicked| is_clicked).or(takes_first.then_some(0))?)
}

fn dropped_tag(response: &Response) -> Option<String> {
    if let Dragged::Tag(path) = &*response.dnd_release_payload::<Dragged>()? {
        Some(path.to_string())
    } else {
        None
    }
}

pub(crate) fn put_cursor(ui: &Ui, id: egui::Id, before: &str) {
    let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
    state.cursor.set_char_range(Some(CCursorRange::one(CCursor::new(before.chars().count()))));
    state.store(ui.ctx(), id);
    ui.memory_mut(|memory| memory.request_focus(id));
}

/// The start and the end of the reference that is being typed, inside its braces.
fn open_reference(ui: &Ui, id: egui::Id, source: &str) -> Option<(usize, usize)> {
    let cursor = TextEdit::load_state(ui.ctx(), id)?.cursor.char_range()?.primary.index.0;
    let end = source.char_indices().nth(cursor).map_or(source.len(), |(at, _)| at);
    let start = source[..end].rfind('{')? + 1;
    let is_closed = source[end..].split('{').next().is_some_and(|after| after.contains('}'));
    (!is_closed && !source[start..end].contains(['}', '\n']) && !source[start..].starts_with(' '))
        .then_some((start, end))
}

/// A script that names no tags.
pub(crate) fn plain_script(
    ui: &mut Ui,
    name: &str,
    source: &mut String,
    rows: usize,
    example: &str,
) {
    let mut layout = |ui: &Ui, text: &dyn egui::TextBuffer, width: f32| {
        ui.painter().layout_job(highlighted(
            ui,
            text.as_str(),
            width,
            &egui::TextStyle::Monospace.resolve(ui.style()),
        ))
    };
    let field = TextEdit::multiline(source)
        .desired_rows(rows)
        .desired_width(f32::INFINITY)
        .margin(egui::Margin::same(UNIT as i8));
    named(ui.add(field.hint_text(super::faint(ui, example)).layouter(&mut layout)), name);
}

/// An expression, or with several `rows` a script. True when it changed.
pub(crate) fn source(
    ui: &mut Ui,
    name: &str,
    source: &mut String,
    rows: usize,
    names: Names<'_>,
) -> bool {
    let id = ui.id().with(name);
    let is_completing =
        ui.memory(|memory| memory.has_focus(id)) && open_reference(ui, id, source).is_some();
    let takes_first =
        is_completing && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Tab));
    let mut layout = |ui: &Ui, text: &dyn egui::TextBuffer, width: f32| {
        ui.painter().layout_job(highlighted(
            ui,
            text.as_str(),
            width,
            &egui::TextStyle::Monospace.resolve(ui.style()),
        ))
    };
    let field = TextEdit::multiline(source)
        .id(id)
        .desired_rows(rows)
        .desired_width(f32::INFINITY)
        .margin(egui::Margin::same(UNIT as i8));
    let field = field
        .hint_text(super::faint(ui, "Type { for a tag, or drop one here"))
        .layouter(&mut layout)
        .lock_focus(is_completing);
    let response = named(ui.add(if rows == 1 { field.return_key(None) } else { field }), name);
    if let Some(path) = dropped_tag(&response) {
        source.push_str(&format!("{{{path}}}"));
        return true;
    }
    let Some((start, end)) = open_reference(ui, id, source) else { return response.changed() };
    let Some(chosen) = suggest(ui, names.starting_like(&source[start..end]), takes_first) else {
        return response.changed();
    };
    source.replace_range(start..end, &format!("{chosen}}}"));
    put_cursor(ui, id, &source[..=start + chosen.len()]);
    true
}

/// A tag or folder, as it would stand between braces.
pub(crate) fn path(ui: &mut Ui, name: &str, path: &mut String, names: Names<'_>) -> bool {
    path_or(ui, name, path, "Type or drop a tag", names)
}

/// `hint` says what holds while it is empty.
pub(crate) fn path_or(
    ui: &mut Ui,
    name: &str,
    path: &mut String,
    hint: &str,
    names: Names<'_>,
) -> bool {
    let id = ui.id().with(name);
    let is_known = |path: &str| names.project.tags.contains_key(path);
    let was_focused = ui.memory(|memory| memory.has_focus(id)) && !is_known(path);
    let takes_first = was_focused
        && !path.is_empty()
        && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Tab));
    let response = named(
        ui.add(
            line_edit(path)
                .id(id)
                .hint_text(super::faint(ui, hint))
                .lock_focus(was_focused && !takes_first),
        ),
        name,
    );
    let suggestions = if was_focused { names.starting_like(path) } else { Vec::new() };
    let Some(chosen) = suggest(ui, suggestions, takes_first).or_else(|| dropped_tag(&response))
    else {
        return response.changed();
    };
    *path = chosen;
    true
}
