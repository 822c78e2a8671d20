//! A script's source, with numbered lines, breakpoints, and functions and tags completed.

use std::collections::BTreeSet;

use egui::text::{CCursor, LayoutJob};
use egui::{Align2, Key, Modifiers, Rect, Sense, TextEdit, Ui, WidgetInfo, WidgetType, pos2, vec2};
use egui_phosphor::regular as icons;
use mimic_model::Project;
use mimic_script::GROUPS;
use mimic_viewer::theme::{self, UNIT};

use crate::widgets::{self, Entry, code};

const GUTTER: f32 = 13.0 * UNIT;
const MOST_SUGGESTIONS: usize = 8;

struct Suggestion {
    shown: String,
    about: String,
    /// In place of the word that is being typed.
    text: String,
}

/// Where the word before `cursor` starts, and what it could become.
fn suggestions(project: &Project, source: &str, cursor: usize) -> (usize, Vec<Suggestion>) {
    let line = source[..cursor].rsplit('\n').next().unwrap_or_default();
    if line.matches('"').count() % 2 == 1 {
        let typed = line.rsplit('"').next().unwrap_or_default();
        let wanted = typed.trim_start_matches('/').to_lowercase();
        let tags =
            project.tags.iter().filter(|(path, _)| path.as_str().to_lowercase().contains(&wanted));
        let tag = |(path, tag): (&mimic_model::TagPath, &mimic_model::Tag)| Suggestion {
            shown: path.to_string(),
            about: tag.description.clone(),
            text: path.to_string(),
        };
        let most = if typed.starts_with('/') && !project.tags.contains_key(typed) {
            MOST_SUGGESTIONS
        } else {
            0
        };
        return (cursor - typed.len(), tags.take(most).map(tag).collect());
    }
    let word = line
        .rsplit(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | ':'))
        .next()
        .unwrap_or_default();
    let is_begun = word.len() >= 3
        && !line.contains("//")
        && !source[cursor..].starts_with(|c: char| c.is_alphanumeric() || c == '(');
    let is_method = line[..line.len() - word.len()].ends_with('.');
    let function = |it: &mimic_script::Function| {
        let name = if is_method { it.name().strip_prefix("node.")? } else { it.name() };
        let about = it.about.replace('`', "");
        name.starts_with(word).then(|| Suggestion {
            shown: it.signature.to_owned(),
            about,
            text: format!("{name}("),
        })
    };
    let all = GROUPS.iter().flat_map(|group| group.functions).filter(|_| is_begun);
    (cursor - word.len(), all.filter_map(function).collect())
}

fn highlighted_test(ui: &Ui, source: &str) -> LayoutJob {
    let (palette, mut job) = (theme::palette(ui), LayoutJob::default());
    for line in source.split_inclusive('\n').chain(source.is_empty().then_some("")) {
        let rest = line.trim_start().trim_start_matches(|it: char| !it.is_whitespace());
        let verb = &line[..line.len() - rest.len()];
        let colors = match verb.trim() {
            comment if comment.starts_with('#') => [palette.muted; 2],
            "test" => [palette.accent; 2],
            "expect" => [palette.success, palette.text],
            _ => [palette.keyword, palette.text],
        };
        for (text, color) in [verb, rest].into_iter().zip(colors) {
            job.append(text, 0.0, egui::TextFormat::simple(theme::fixed_font(), color));
        }
    }
    job
}

/// They stay with their statements when lines come or go above them.
fn follow_edit(breakpoints: &mut BTreeSet<usize>, before: &str, after: &str) {
    let (old, new): (Vec<_>, Vec<_>) = (before.split('\n').collect(), after.split('\n').collect());
    let same = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let moved = |&line: &usize| match line <= same || old.len() == new.len() {
        true => Some(line),
        false => (line + new.len()).checked_sub(old.len()).filter(|line| *line > same),
    };
    *breakpoints = breakpoints.iter().filter_map(moved).collect();
}

#[derive(Default)]
pub(crate) struct Editor {
    /// The suggestion that Tab takes.
    chosen: usize,
    /// Only typing calls for suggestions, and not a cursor that passes by.
    is_suggesting: bool,
    /// A display test has no functions, blocks or breakpoints.
    pub(crate) is_of_test: bool,
    /// A line that is to come into view.
    pub(crate) revealed: Option<usize>,
}

pub(crate) struct Marks<'a> {
    pub(crate) breakpoints: &'a mut BTreeSet<usize>,
    pub(crate) paused: Option<usize>,
    pub(crate) faulty: Option<usize>,
}

impl Editor {
    fn gutter(
        &mut self,
        ui: &mut Ui,
        rows: impl Iterator<Item = Rect>,
        left: f32,
        marks: Marks<'_>,
    ) {
        let palette = theme::palette(ui);
        for (row, line) in rows.zip(1..) {
            let whole =
                Rect::from_x_y_ranges(left..=ui.clip_rect().max.x.max(row.max.x), row.y_range());
            if self.revealed.take_if(|wanted| *wanted == line).is_some() {
                ui.scroll_to_rect(
                    whole.with_max_x(left + GUTTER).expand2(vec2(0.0, 10.0 * UNIT)),
                    None,
                );
            }
            if !ui.is_rect_visible(whole) {
                continue;
            }
            for (marked, color) in
                [(marks.faulty, palette.danger), (marks.paused, palette.under_way)]
            {
                ui.painter().rect_filled(
                    whole,
                    0.0,
                    color.gamma_multiply(if marked == Some(line) { 0.2 } else { 0.0 }),
                );
            }
            let number = whole.with_max_x(left + GUTTER - UNIT);
            ui.painter().text(
                number.right_center(),
                Align2::RIGHT_CENTER,
                line,
                theme::fixed_font(),
                palette.muted,
            );
            if self.is_of_test {
                continue;
            }
            let response = ui.interact(number, ui.id().with(line), Sense::CLICK);
            let name = || format!("Breakpoint at line {line}");
            response.widget_info(|| {
                WidgetInfo::selected(
                    WidgetType::Checkbox,
                    true,
                    marks.breakpoints.contains(&line),
                    name(),
                )
            });
            if response.clicked() && !marks.breakpoints.remove(&line) {
                marks.breakpoints.insert(line);
            }
            let strength = if marks.breakpoints.contains(&line) {
                1.0
            } else {
                0.35 * f32::from(response.hovered())
            };
            ui.painter().circle_filled(
                pos2(left + 2.0 * UNIT, row.center().y),
                1.2 * UNIT,
                palette.danger.gamma_multiply(strength),
            );
        }
    }

    fn popup(&mut self, ui: &Ui, at: egui::Pos2, suggestions: &[Suggestion]) -> Option<usize> {
        let area = egui::Area::new(ui.id().with("suggestions"))
            .order(egui::Order::Foreground)
            .fixed_pos(at);
        let first = (self.chosen + 1).saturating_sub(MOST_SUGGESTIONS);
        let list = |ui: &mut Ui| {
            ui.set_width(100.0 * UNIT);
            ui.spacing_mut().item_spacing.y = 0.0;
            let mut clicked = None;
            for (at, it) in suggestions.iter().enumerate().skip(first).take(MOST_SUGGESTIONS) {
                let (glyph, is_selected) = (
                    if it.text.starts_with('/') { icons::TAG } else { icons::FUNCTION },
                    at == self.chosen,
                );
                let entry = Entry {
                    glyph,
                    text: &it.shown,
                    detail: if is_selected { "Tab" } else { "" },
                    is_selected,
                    ..Entry::default()
                };
                clicked = clicked.or(entry.show(ui).clicked().then_some(at));
            }
            ui.add_space(UNIT);
            widgets::advice(ui, &suggestions[self.chosen].about);
            clicked
        };
        area.show(ui.ctx(), |ui| theme::card(ui.style(), 2).show(ui, list).inner).inner
    }

    /// True when it changed.
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        project: &Project,
        source: &mut String,
        marks: Marks<'_>,
    ) -> bool {
        let (id, before, room) = (ui.id().with("source"), source.clone(), ui.available_size());
        let at = TextEdit::load_state(ui.ctx(), id)
            .and_then(|state| state.cursor.char_range())
            .map(|it| it.primary.index.0);
        let cursor = at
            .map(|at| source.char_indices().nth(at).map_or(source.len(), |(at, _)| at))
            .filter(|_| self.is_suggesting && !self.is_of_test);
        let (start, found) =
            cursor.map(|cursor| suggestions(project, source, cursor)).unwrap_or_default();
        let keys = [Key::Tab, Key::ArrowDown, Key::ArrowUp, Key::Escape];
        let [takes, down, up, escape] = keys.map(|key| {
            !found.is_empty() && ui.input_mut(|it| it.consume_key(Modifiers::NONE, key))
        });
        self.chosen = (self.chosen + usize::from(down))
            .saturating_sub(up.into())
            .min(found.len().saturating_sub(1));
        super::indenting::take_keys(ui, id, source);
        ui.painter().rect_filled(ui.available_rect_before_wrap(), UNIT, theme::palette(ui).field);
        let shown = egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
            let left = ui.cursor().min.x;
            let mut layout = |ui: &Ui, text: &dyn egui::TextBuffer, _| {
                ui.painter().layout_job(match self.is_of_test {
                    true => highlighted_test(ui, text.as_str()),
                    false => {
                        code::highlighted(ui, text.as_str(), f32::INFINITY, &theme::fixed_font())
                    }
                })
            };
            let field = TextEdit::multiline(source)
                .id(id)
                .code_editor()
                .font(theme::fixed_font())
                .frame(egui::Frame::new().inner_margin(UNIT));
            let field = field
                .min_size(room - vec2(GUTTER + 4.0 * UNIT, 3.0 * UNIT))
                .desired_width(f32::INFINITY)
                .layouter(&mut layout);
            let output = ui.horizontal_top(|ui| (ui.add_space(GUTTER), field.show(ui)).1).inner;
            let offset = output.galley_pos.to_vec2();
            let Marks { breakpoints, paused, faulty } = marks;
            if *source != before {
                follow_edit(breakpoints, &before, source);
            }
            self.gutter(
                ui,
                output.galley.rows.iter().map(|row| row.rect().translate(offset)),
                left,
                Marks { breakpoints, paused, faulty },
            );
            widgets::named(output.response.response.clone(), "Source");
            output.galley.pos_from_cursor(CCursor::new(at.unwrap_or(0))).left_bottom() + offset
        });
        let clicked = (!found.is_empty())
            .then(|| self.popup(ui, shown.inner + vec2(0.0, UNIT), &found))
            .flatten();
        // Escape closes the suggestions, and must not send the next words elsewhere.
        let keys = egui::EventFilter {
            tab: true,
            horizontal_arrows: true,
            vertical_arrows: true,
            escape: true,
        };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(id, keys));
        let is_typed = *source != before;
        if let Some((chosen, cursor)) =
            clicked.or(takes.then_some(self.chosen)).zip(cursor).filter(|_| !is_typed)
        {
            source.replace_range(start..cursor, &found[chosen].text);
            code::put_cursor(ui, id, &source[..start + found[chosen].text.len()]);
        }
        let has_left = escape
            || ui.input(|it| {
                it.pointer.any_click()
                    || it.key_pressed(Key::ArrowLeft)
                    || it.key_pressed(Key::ArrowRight)
            });
        if is_typed || has_left || found.is_empty() || *source != before {
            (self.is_suggesting, self.chosen) = (is_typed, 0);
        }
        *source != before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_methods_and_tags_are_completed() {
        let mut project = Project::default();
        project.tags.insert("/tank/Level".parse().unwrap(), Default::default());
        let offered = |typed: &str| {
            let (start, found) = suggestions(&project, typed, typed.len());
            found.iter().map(|it| format!("{}{}", &typed[..start], it.text)).collect::<Vec<_>>()
        };
        assert_eq!(offered("let é = tags::w"), ["let é = tags::write(", "let é = tags::wait("]);
        assert_eq!(offered("f(\"/lev"), ["f(\"/tank/Level"]);
        assert_eq!(offered("doc.root.attr"), ["doc.root.attribute("]);
        for quiet in ["// tags::", "\"tags::", "f(\"/tank/Level", "row.tim", "no"] {
            assert_eq!(offered(quiet), [""; 0], "{quiet}");
        }
    }

    #[test]
    fn a_breakpoint_stays_with_its_line() {
        let mut lines = BTreeSet::from([1, 3]);
        follow_edit(&mut lines, "a\nb\nc", "a\nnew\nb\nc");
        assert_eq!(lines, [1, 4].into());
        follow_edit(&mut lines, "a\nnew\nb\nc", "new\nb\nc");
        assert_eq!(lines, [3].into());
    }
}
