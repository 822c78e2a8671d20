//! All the tags as a table, with a form for those that are selected.

use std::collections::BTreeSet;

use egui::{Align, Rect, Sense, Ui, WidgetInfo, WidgetType, vec2};
use egui_phosphor::regular as icons;
use mimic_model::TagPath;
use mimic_model::xref::Query;
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT};

use super::alarm_form::alarm_form;
use super::fields::{FIELDS, Field};
use super::modbus_form::{OrderPreview, byte_orders};
use super::{TagIndex, form, form_panel, spreadsheet};
use crate::document::Document;
use crate::names::counted_on;
use crate::shell::{Naming, Request};
use crate::widgets::{self, advice};

const PATH_WIDTH: f32 = 56.0 * UNIT;
/// The form compares no more tags than this to tell whether a field is mixed.
const MOST_COMPARED: usize = 100;

#[derive(Default)]
pub(crate) struct TagTable {
    preview: Option<OrderPreview>,
    filter: String,
    filtered_by: String,
    index: TagIndex,
    selection: BTreeSet<TagPath>,
    /// The row and the column of the last click; no column is the path.
    row: usize,
    column: Option<Field>,
    sorted_by: Option<Field>,
    is_reversed: bool,
    revealed: Option<TagPath>,
    pub(crate) wants_filter: bool,
}

/// Each column, with its place in `line`.
fn cells(line: Rect) -> impl Iterator<Item = (Option<Field>, Rect)> {
    let columns = [(None, PATH_WIDTH)]
        .into_iter()
        .chain(FIELDS.map(|(field, .., width)| (Some(field), width * UNIT)));
    columns.scan(line.min, |corner, (field, width)| {
        corner.x += width;
        Some((field, Rect::from_min_size(*corner - vec2(width, 0.0), vec2(width, ROW_HEIGHT))))
    })
}

fn line_size() -> egui::Vec2 {
    vec2(cells(Rect::ZERO).map(|(_, cell)| cell.width()).sum(), ROW_HEIGHT)
}

impl TagTable {
    pub(crate) fn reveal(&mut self, path: TagPath) {
        self.filter.clear();
        self.filtered_by.clear();
        (self.selection, self.revealed) = ([path.clone()].into(), Some(path));
    }

    pub(crate) fn selected(&self, project: &mimic_model::Project) -> Vec<TagPath> {
        self.selection.iter().filter(|path| project.tags.contains_key(*path)).cloned().collect()
    }

    fn rows(&self) -> impl Iterator<Item = &TagPath> {
        (0..self.index.len()).map(|row| self.index.path(row))
    }

    fn selected_rows(&self) -> impl Iterator<Item = &TagPath> {
        self.rows().filter(|path| self.selection.contains(*path))
    }

    pub(crate) fn select_all(&mut self) {
        self.selection = self.rows().cloned().collect();
    }

    pub(crate) fn copy(&self, document: &Document) -> String {
        spreadsheet::to_text(
            self.selected_rows().filter_map(|path| document.project().tags.get_key_value(path)),
        )
    }

    pub(crate) fn paste(&mut self, document: &mut Document, text: &str) -> Result<(), String> {
        let rows: Vec<_> =
            self.rows().skip_while(|path| !self.selection.contains(*path)).cloned().collect();
        let column = self.column.filter(|_| !rows.is_empty());
        let tags = spreadsheet::from_text(text, &document.project().tags, column, &rows)
            .map_err(|cause| format!("Nothing was pasted: {cause}"))?;
        self.selection = tags.iter().map(|(path, _)| path.clone()).collect();
        document.edit("Paste tags").tags.extend(tags);
        Ok(())
    }

    pub(crate) fn delete(&mut self, document: &mut Document) {
        let gone = std::mem::take(&mut self.selection);
        document.edit("Delete tags").tags.retain(|path, _| !gone.contains(path));
    }

    /// Changes them all, or none.
    fn set(
        &self,
        document: &mut Document,
        field: Field,
        text: impl Fn(usize) -> String,
    ) -> Result<(), String> {
        let changed = |(at, path): (usize, &TagPath)| {
            let mut tag =
                document.project().tags.get(path)?.clone().with(|tag| tag.placeholder = false);
            Some(
                field
                    .set(&mut tag, &text(at))
                    .map(|()| (path.clone(), tag))
                    .map_err(|cause| format!("{path}: {cause}")),
            )
        };
        let tags: Vec<_> =
            self.selected_rows().enumerate().filter_map(changed).collect::<Result<_, _>>()?;
        document.edit("Change tags").tags.extend(tags);
        Ok(())
    }

    /// Copies the first selected row's cell to the others. Counting goes on in the step of the first two.
    pub(crate) fn fill_down(&self, document: &mut Document, counts: bool) -> Result<(), String> {
        let field = self
            .column
            .filter(|_| self.selection.len() > 1)
            .ok_or("Click a cell, and Shift-click the last one to fill.")?;
        let texts: Vec<_> = self
            .selected_rows()
            .take(2)
            .filter_map(|path| document.project().tags.get(path))
            .map(|tag| field.get(tag))
            .collect();
        let [first, second] = &texts[..] else { return Ok(()) };
        let next = |by: u32| {
            if matches!(field, Field::Read | Field::Write) {
                mimic_model::template::shifted_address(first, by)
            } else {
                counted_on(first, by)
            }
        };
        let width =
            match first.split(' ').find(|word| word.contains("int") || word.contains("float")) {
                Some(kind) if kind.ends_with("64") => 4,
                Some(kind) if kind.ends_with("32") => 2,
                _ => 1,
            };
        let step =
            if counts { (1..=1000).find(|&by| next(by) == *second).unwrap_or(width) } else { 0 };
        self.set(document, field, |at| {
            if step == 0 { first.clone() } else { next(step.saturating_mul(at as u32)) }
        })
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        requests: &mut Vec<Request>,
    ) {
        form_panel(ui, |ui| self.form(ui, document, requests));
        egui::CentralPanel::default().show(ui, |ui| {
            let mut outcome = Ok(());
            let filter = ui.horizontal(|ui| {
                requests.extend(widgets::add_button(ui, "Add tag").then(|| Request::Name(Naming::NewTag(self.selection.last().cloned()))));
                ui.add_enabled_ui(!self.selection.is_empty(), |ui| {
                    for (glyph, tip, counts) in [(icons::ARROW_LINE_DOWN, "Fill down  (Ctrl+D)", false), (icons::LIST_NUMBERS, "Fill down, counting", true)] {
                        if widgets::small(ui, glyph, tip) {
                            outcome = self.fill_down(document, counts);
                        }
                    }
                    if widgets::small(ui, icons::TRASH, "Delete tags  (Delete)") {
                        self.delete(document);
                    }
                });
                if std::mem::take(&mut self.wants_filter) {
                    widgets::focus_and_select(ui, ui.id().with("Filter tags"), &self.filter);
                }
                widgets::search(ui, "Filter tags", &mut self.filter)
            });
            requests.extend(outcome.err().map(Request::Complain));
            if self.index.refresh(&document.project().tags, &filter.inner) {
                self.sort();
            }
            // What the filter hides must not be changed or deleted unseen.
            if std::mem::replace(&mut self.filtered_by, filter.inner) != self.filtered_by {
                let index = &self.index;
                self.selection.retain(|path| index.lists(path));
            }
            if document.project().tags.is_empty() {
                return advice(ui, "Press Add tag, or paste rows from a spreadsheet with the headings Path, Type, Device, Read and so on.");
            }
            ui.spacing_mut().item_spacing.y = 0.0;
            egui::ScrollArea::horizontal().auto_shrink(false).show(ui, |ui| {
                self.headings(ui);
                let mut area = egui::ScrollArea::vertical().auto_shrink(false);
                if let Some(row) = self.revealed.take().and_then(|path| self.rows().position(|each| *each == path)) {
                    (self.row, area) = (row, area.vertical_scroll_offset(row.saturating_sub(5) as f32 * ROW_HEIGHT));
                }
                area.show_rows(ui, ROW_HEIGHT, self.index.len(), |ui, rows| rows.for_each(|row| self.line(ui, document, row)));
            });
        });
    }

    pub(crate) fn end_preview(&mut self) {
        self.preview = None;
    }

    fn sort(&mut self) {
        if self.sorted_by.is_some() || self.is_reversed {
            let field = self.sorted_by;
            self.index.sort(self.is_reversed, |tag| field.map(|field| sort_key(&field.get(tag))));
        }
    }

    fn headings(&mut self, ui: &mut Ui) {
        let (line, _) = ui.allocate_exact_size(line_size(), Sense::hover());
        ui.painter().rect_filled(line, UNIT, theme::palette(ui).control);
        for (field, cell) in cells(line) {
            let heading = field.map_or("Path", Field::heading);
            let arrow = if field != self.sorted_by {
                ""
            } else if self.is_reversed {
                " ↓"
            } else {
                " ↑"
            };
            widgets::cell(
                ui,
                cell,
                &format!("{heading}{arrow}"),
                Align::Min,
                theme::palette(ui).muted,
            );
            let response = ui.interact(cell, ui.id().with(heading), Sense::click());
            response.widget_info(|| {
                WidgetInfo::labeled(WidgetType::Button, true, format!("Sort by {heading}"))
            });
            if response.clicked() {
                (self.is_reversed, self.sorted_by, self.index) =
                    (field == self.sorted_by && !self.is_reversed, field, TagIndex::default());
                ui.ctx().request_repaint();
            }
        }
    }

    fn line(&mut self, ui: &mut Ui, document: &Document, row: usize) {
        let (line, response) = ui.allocate_exact_size(line_size(), Sense::click());
        let Some((path, tag)) = (row < self.index.len())
            .then(|| document.project().tags.get_key_value(self.index.path(row)))
            .flatten()
        else {
            return;
        };
        let (palette, is_selected) = (theme::palette(ui), self.selection.contains(path));
        response.widget_info(|| {
            WidgetInfo::selected(WidgetType::SelectableLabel, true, is_selected, path)
        });
        ui.painter().hline(line.x_range(), line.max.y - 0.5, (1.0, palette.control));
        for (field, cell) in cells(line).filter(|(_, cell)| ui.is_rect_visible(*cell)) {
            if is_selected {
                ui.painter().rect_filled(
                    cell,
                    0.0,
                    palette.accent.gamma_multiply(if field == self.column { 0.3 } else { 0.15 }),
                );
            }
            widgets::cell(
                ui,
                cell,
                &field.map_or(path.to_string(), |field| field.get(tag)),
                Align::Min,
                if tag.placeholder || tag.disabled { palette.muted } else { palette.text },
            );
        }
        if response.clicked() {
            let (keys, pointer) = (
                ui.input(|input| input.modifiers),
                response.interact_pointer_pos().unwrap_or(line.min),
            );
            self.column = cells(line)
                .find(|(_, cell)| cell.x_range().contains(pointer.x))
                .and_then(|(field, _)| field);
            if let Some(field) = self.column.filter(|_| response.double_clicked()) {
                widgets::focus_soon(ui, field.heading());
            }
            match (keys.shift, keys.command) {
                (true, _) => {
                    self.selection = self
                        .rows()
                        .take(self.row.max(row) + 1)
                        .skip(self.row.min(row))
                        .cloned()
                        .collect()
                }
                (_, true) if is_selected => drop(self.selection.remove(path)),
                (_, true) => drop(self.selection.insert(path.clone())),
                _ => (self.selection, self.row) = ([path.clone()].into(), row),
            }
        }
    }

    fn form(&mut self, ui: &mut Ui, document: &mut Document, requests: &mut Vec<Request>) {
        let preview = self.preview.take();
        let project = document.project().clone();
        let tags: Vec<_> = self
            .selection
            .iter()
            .take(MOST_COMPARED)
            .filter_map(|path| project.tags.get(path))
            .collect();
        let Some(path) = self.selection.first().filter(|_| !tags.is_empty()).cloned() else {
            return advice(
                ui,
                "Select a tag to change it. With Shift or Ctrl, select many and change them together.",
            );
        };
        let is_one = self.selection.len() == 1;
        let heading =
            if is_one { path.to_string() } else { format!("{} tags", self.selection.len()) };
        let rename = |ui: &mut Ui| {
            requests.extend(
                (is_one && widgets::small(ui, icons::PENCIL_SIMPLE, "Rename tag"))
                    .then(|| Request::Name(Naming::Tag(path.clone()))),
            );
            let uses =
                || Request::References(Query { tag: Some(path.clone()), ..Query::default() });
            requests.extend(
                (is_one && widgets::small(ui, icons::TREE_STRUCTURE, "Where it is used"))
                    .then(uses),
            );
        };
        widgets::with_buttons(
            ui,
            2,
            |ui| ui.add(egui::Label::new(theme::strong(heading)).truncate()),
            rename,
        );
        let device = project.devices.get(&tags[0].device).filter(|_| is_one);
        let (mut preview, mut is_reordered) = (preview.filter(|_| device.is_some()), false);
        let orders = |ui: &mut Ui| {
            byte_orders(ui, &mut preview, device?, tags[0]).inspect(|_| is_reordered = true)
        };
        let change = ui.push_id(&path, |ui| form::tag_form(ui, &project, &tags, orders)).inner;
        self.preview = preview;
        if let Some((field, text)) = change {
            // What is written to the same registers must be in the same order.
            if is_reordered && tags[0].write == tags[0].read {
                requests.extend(
                    self.set(document, Field::Write, |_| text.clone()).err().map(Request::Complain),
                );
            }
            // An edit may have taken the tag out of the filter; it is still the one being edited.
            self.index.refresh(&project.tags, "");
            requests
                .extend(self.set(document, field, |_| text.clone()).err().map(Request::Complain));
        }
        let are_alike = tags.iter().all(|tag| tag.alarms == tags[0].alarms);
        widgets::section(ui, "Alarms", true, |ui| {
            if !are_alike {
                advice(
                    ui,
                    &format!(
                        "They differ. These are those of {path}, and a change gives them to all."
                    ),
                );
            }
            if let Some(alarms) = ui.push_id(&path, |ui| alarm_form(ui, &project, tags[0])).inner {
                let all = &mut document.edit("Change alarms").tags;
                self.selection.iter().for_each(|path| {
                    all.get_mut(path).into_iter().for_each(|tag| tag.alarms.clone_from(&alarms))
                });
            }
        });
        if is_one
            && (tags[0].is_writable() || tags[0].control.is_some())
            && let Some(changed) =
                ui.push_id(&path, |ui| super::commanding(ui, &project, tags[0])).inner
        {
            document.edit("Change how a tag is commanded").tags.insert(path.clone(), changed);
        }
        if let Some(changed) = is_one
            .then(|| ui.push_id(&path, |ui| super::serving(ui, &project, tags[0])).inner)
            .flatten()
        {
            document.edit("Change how a tag is served").tags.insert(path.clone(), changed);
        }
        let used = project
            .templates
            .iter()
            .find(|(_, template)| template.uses.keys().any(|folder| path.is_within(folder)));
        if let Some((name, given)) = used
            .filter(|_| is_one)
            .and_then(|(name, template)| Some((name, template.expand().remove(&path)?)))
        {
            let overridden: Vec<_> = FIELDS
                .iter()
                .filter(|(field, ..)| field.get(&given) != field.get(tags[0]))
                .map(|(_, heading, ..)| *heading)
                .chain((given.alarms != tags[0].alarms).then_some("Alarms"))
                .chain((given.interlocks != tags[0].interlocks).then_some("Interlocks"))
                .collect();
            ui.separator();
            advice(
                ui,
                &format!(
                    "From the template {name}. Overridden here: {}.",
                    if overridden.is_empty() {
                        "nothing".to_owned()
                    } else {
                        overridden.join(", ")
                    }
                ),
            );
            if !overridden.is_empty() && ui.button("Follow the template again").clicked() {
                document.edit("Follow the template").tags.insert(path, given);
            }
        }
    }
}

/// Numbers by size, also inside text.
fn sort_key(text: &str) -> Vec<(i64, String)> {
    let word = |word: &str| {
        word.parse::<f64>().map_or_else(
            |_| (i64::MAX, word.to_lowercase()),
            |number| ((number * 1e6) as i64, String::new()),
        )
    };
    text.split_whitespace().map(word).collect()
}
