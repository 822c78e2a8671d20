//! A trend's pens, their key, and adding one.

use std::borrow::Cow;
use std::collections::VecDeque;

use egui::{Color32, Popup, PopupCloseBehavior, RichText, Sense, Ui, vec2};
use egui_phosphor::regular as icons;
use jiff::Timestamp;
use mimic_engine::Plant;
use mimic_history::{Column, Span};
use mimic_model::chart::{MOST_PENS, Pen};
use mimic_model::{Project, Quality, Sample, Tag, TagPath, TagType, Value, format};

use super::{Read, Stretch, Trend};
use crate::theme::{self, UNIT};

const MOST_SEEN: usize = 20_000;
const MOST_OFFERED: usize = 12;

pub(super) struct Trace {
    pub(super) path: TagPath,
    pub(super) tag: Tag,
    pub(super) pen: Pen,
    /// Among the theme's pen colours.
    shade: usize,
    pub(super) is_hidden: bool,
    present: Sample,
    /// Of a tag that is not logged: what each frame saw, with the frame's time.
    seen: VecDeque<Sample>,
}

impl Trace {
    /// A pen whose tag is missing says so, and the others are drawn.
    pub(super) fn new(pen: &Pen, project: &Project, others: &[Self]) -> Self {
        let path = pen.tag.parse().unwrap_or_else(|_| TagPath::root());
        let missing =
            || Tag::default().with(|new| new.description = format!("there is no tag {}", pen.tag));
        let tag = project.tag(&path).map_or_else(missing, Cow::into_owned);
        let shade = (0..)
            .find(|shade| others.iter().all(|other| other.shade != *shade))
            .unwrap_or_default();
        Self {
            path,
            tag,
            pen: pen.clone(),
            shade,
            is_hidden: false,
            present: Sample::UNKNOWN,
            seen: VecDeque::new(),
        }
    }

    pub(super) fn color(&self, ui: &Ui) -> Color32 {
        self.pen.color.map_or(
            theme::pen_color(ui, self.shade),
            |mimic_model::Color([red, green, blue, _])| Color32::from_rgb(red, green, blue),
        )
    }

    pub(super) fn name(&self) -> &str {
        if self.tag.description.is_empty() { self.path.as_str() } else { &self.tag.description }
    }

    /// Whether it has a lane of its own, and not an axis.
    pub(super) fn is_state(&self) -> bool {
        self.tag.kind == TagType::Bool || !self.tag.states.is_empty()
    }

    pub(super) fn words(&self, number: f64) -> String {
        let value = Value::tidy_number(number);
        self.tag.formatted_with_unit(&value.convert(self.tag.kind).unwrap_or(value))
    }

    pub(super) fn follow(&mut self, plant: &dyn Plant) {
        self.present = plant.read(&self.path).unwrap_or(Sample::UNKNOWN);
        if !self.tag.log {
            self.seen.drain(..self.seen.len().saturating_sub(MOST_SEEN));
            self.seen.push_back(Sample { time: plant.now(), ..self.present.clone() });
        }
    }

    pub(super) fn stretch<'a>(&self, read: &'a Read) -> Option<&'a Stretch> {
        read.pens.iter().find(|(path, _)| *path == self.path).map(|(_, stretch)| stretch)
    }

    /// From the history, with what it saw itself laid over that.
    pub(super) fn columns<'a>(&self, read: &'a Read) -> Cow<'a, [Option<Column>]> {
        let mut columns = if let Some(Stretch::Columns(columns)) = self.stretch(read) {
            Cow::Borrowed(&columns[..])
        } else {
            return Cow::Borrowed(&[]);
        };
        let count = columns.len();
        // A long wait between two frames is time in which nobody looked.
        let pairs = self.seen.iter().zip(self.seen.iter().skip(1)).filter(|(sample, next)| {
            sample.quality.is_current() && next.time.duration_since(sample.time).as_secs() < 3
        });
        for (sample, next) in pairs
            .filter(|(sample, next)| next.time >= read.span.start && sample.time < read.span.end)
        {
            let Some(number) = sample.value.as_ref().and_then(Value::as_number) else { continue };
            let [first, last] =
                [sample.time, next.time].map(|time| column_at(&read.span, count, time));
            for column in columns.to_mut().iter_mut().take(last + 1).skip(first) {
                let own = column.get_or_insert(Column {
                    first: number,
                    last: number,
                    min: number,
                    max: number,
                    has_gap: false,
                    quality: sample.quality,
                });
                (own.last, own.min, own.max) = (number, own.min.min(number), own.max.max(number));
            }
        }
        columns
    }

    /// The value at the cursor, or else the present one, and its quality.
    fn reading(&self, read: Option<&Read>, cursor: Option<Timestamp>) -> (String, Quality) {
        let none = || format::NO_VALUE.to_owned();
        let Some((read, cursor)) = read.zip(cursor) else {
            return (
                self.present
                    .value
                    .as_ref()
                    .map_or_else(none, |value| self.tag.formatted_with_unit(value)),
                self.present.quality,
            );
        };
        if let Some(Stretch::Samples(samples)) = self.stretch(read) {
            let Sample { value, quality, .. } = samples.last().unwrap_or(&Sample::UNKNOWN);
            return (
                value.as_ref().map_or_else(none, |value| self.tag.formatted_with_unit(value)),
                *quality,
            );
        }
        let columns = self.columns(read);
        match columns.get(column_at(&read.span, columns.len(), cursor)).copied().flatten() {
            Some(Column { min, max, quality, .. }) if self.words(min) == self.words(max) => {
                (self.words(max), quality)
            }
            Some(Column { min, max, quality, .. }) => (
                format!("{} to {}", self.tag.formatted(&Value::tidy_number(min)), self.words(max)),
                quality,
            ),
            None => (none(), Quality::Good),
        }
    }
}

fn column_at(span: &Span, count: usize, time: Timestamp) -> usize {
    (time.duration_since(span.start).as_secs_f64()
        / span.end.duration_since(span.start).as_secs_f64()
        * count as f64) as usize
}

impl Trend {
    /// A click hides a pen, and a right click removes it. Its places are fixed, so that values do not shift the plot.
    pub(super) fn legend(&mut self, ui: &mut Ui) {
        let (palette, read) =
            (theme::palette(ui), self.read.answer.as_ref().and_then(|read| read.as_ref().ok()));
        let across = ((ui.available_width() / (76.0 * UNIT)) as usize).max(1);
        let size = vec2((ui.available_width() / across as f32).min(100.0 * UNIT), 5.0 * UNIT);
        let (whole, _) = ui.allocate_exact_size(
            vec2(ui.available_width(), size.y * self.traces.len().div_ceil(across) as f32),
            Sense::hover(),
        );
        let mut removed = None;
        for (at, trace) in self.traces.iter_mut().enumerate() {
            let area = egui::Rect::from_min_size(
                whole.min + size * vec2((at % across) as f32, (at / across) as f32),
                size - vec2(2.0 * UNIT, 0.0),
            );
            let (value, quality) = trace.reading(read, self.cursor.or(self.window.end));
            let value =
                if quality == Quality::Good { value } else { format!("{value} ({quality})") };
            let name = format!(
                "{}{}{}",
                if self.is_xy && at == 0 { "X: " } else { "" },
                if trace.tag.log { "" } else { "Not logged: " },
                trace.name()
            );
            let response = ui.interact(area, ui.id().with(at), Sense::click());
            response.widget_info(|| {
                egui::WidgetInfo::selected(
                    egui::WidgetType::Checkbox,
                    true,
                    !trace.is_hidden,
                    format!("{name}, {value}"),
                )
            });
            let color = trace.color(ui).gamma_multiply(if trace.is_hidden { 0.25 } else { 1.0 });
            ui.painter().hline(
                area.min.x + UNIT..=area.min.x + 4.0 * UNIT,
                area.center().y,
                (3.0, color),
            );
            let words = area.with_min_x(area.min.x + 4.0 * UNIT);
            let needed = ui
                .painter()
                .layout_no_wrap(
                    value.clone(),
                    egui::TextStyle::Body.resolve(ui.style()),
                    palette.text,
                )
                .size()
                .x
                + 2.0 * UNIT;
            let used = crate::cell(
                ui,
                words.with_max_x(words.max.x - needed),
                &name,
                egui::Align::Min,
                if trace.tag.log { palette.muted } else { palette.untrusted },
            );
            crate::cell(
                ui,
                words.with_min_x(words.min.x + used + 1.5 * UNIT),
                &value,
                egui::Align::Min,
                if quality == Quality::Good { palette.text } else { palette.untrusted },
            );
            trace.is_hidden ^= response.clicked();
            response
                .on_hover_text(format!("{}\nClick to hide or show it", trace.path))
                .context_menu(|ui| removed = ui.button("Remove this pen").clicked().then_some(at));
        }
        removed.into_iter().for_each(|at| drop(self.traces.remove(at)));
    }

    pub(super) fn pen_menu(&mut self, ui: &mut Ui, project: &Project) {
        let button =
            theme::icon_button(ui, self.traces.len() < MOST_PENS, icons::PLUS, "Add a pen", "");
        Popup::from_toggle_button_response(&button)
            .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
            .show(|ui| {
                theme::compact(ui.style_mut());
                ui.set_width(theme::DIALOG_WIDTH + 20.0 * UNIT);
                ui.add(theme::text_field(&mut self.search).hint_text("Find a tag")).request_focus();
                let search = self.search.to_lowercase();
                let fits = |(path, tag): &(&TagPath, &Tag)| {
                    let text = format!("{path} {}", tag.description).to_lowercase();
                    !matches!(tag.kind, TagType::Text | TagType::Time)
                        && search.split_whitespace().all(|word| text.contains(word))
                        && self.traces.iter().all(|trace| trace.path != **path)
                };
                let mut offered: Vec<_> =
                    project.tags.iter().filter(fits).take(20 * MOST_OFFERED).collect();
                offered.sort_by_key(|(_, tag)| !tag.log);
                let mut is_entered = ui.input(|input| input.key_pressed(egui::Key::Enter));
                for (path, tag) in offered.into_iter().take(MOST_OFFERED) {
                    let detail = RichText::new(if tag.log {
                        tag.description.as_str()
                    } else {
                        "not logged"
                    })
                    .weak();
                    if ui
                        .add(
                            theme::quiet_button(path.as_str())
                                .right_text(detail)
                                .truncate()
                                .min_size(vec2(ui.available_width(), 0.0)),
                        )
                        .clicked()
                        || std::mem::take(&mut is_entered)
                    {
                        self.traces.push(Trace::new(
                            &Pen::of(path.as_str()),
                            project,
                            &self.traces,
                        ));
                        ui.close();
                    }
                }
            });
    }
}
