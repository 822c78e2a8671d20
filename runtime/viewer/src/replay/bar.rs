//! The replay's controls, and its time bar.

use egui::{Align, Align2, Color32, Layout, Rect, Sense, Ui, pos2, vec2};
use egui_phosphor::regular as icons;
use jiff::{SignedDuration, Timestamp};
use mimic_engine::alarms::Transition;
use mimic_engine::{Position, Replay};
use mimic_model::alarm::Band;
use mimic_model::{automation, format};

use crate::theme::{self, UNIT};

const SPEEDS: [f64; 6] = [0.25, 1.0, 5.0, 20.0, 100.0, 1000.0];
const SPANS: [(i64, &str); 5] =
    [(60, "1 min"), (600, "10 min"), (3600, "1 h"), (28_800, "8 h"), (86_400, "24 h")];
const CLOCK: &str = "%Y-%m-%d %H:%M:%S";

pub(super) struct Bar {
    /// Of the bar's right end.
    end: Timestamp,
    span: usize,
    speed: f64,
    /// While the time is being typed.
    typed: String,
    is_mistyped: bool,
}

fn chooser<T: PartialEq + Copy>(
    ui: &mut Ui,
    name: &str,
    chosen: &mut T,
    options: impl Iterator<Item = (T, String)> + Clone,
) -> bool {
    let (before, shown) =
        (*chosen, options.clone().find(|it| it.0 == *chosen).map(|it| it.1).unwrap_or_default());
    let button = theme::named(
        ui.add(theme::quiet_button((shown, theme::icon(icons::CARET_DOWN).size(12.0)))),
        name,
    );
    egui::Popup::menu(&button.on_hover_text(name))
        .show(|ui| options.for_each(|(it, words)| drop(ui.selectable_value(chosen, it, words))));
    *chosen != before
}

impl Bar {
    pub(super) fn new(time: Timestamp, latest: Timestamp) -> Self {
        let mut bar =
            Self { end: time, span: 1, speed: 1.0, typed: String::new(), is_mistyped: false };
        bar.centre_on(time, latest);
        bar
    }

    fn length(&self) -> SignedDuration {
        SignedDuration::from_secs(SPANS[self.span].0)
    }

    fn centre_on(&mut self, time: Timestamp, latest: Timestamp) {
        self.end = (time + self.length() / 2).min(latest.max(time));
    }

    fn time_field(&mut self, ui: &mut Ui, past: &Replay, time: Timestamp) {
        let id = ui.id().with("time");
        if !ui.memory(|memory| memory.has_focus(id)) && !self.is_mistyped {
            self.typed = format::time(time, CLOCK);
        }
        let ink = self.is_mistyped.then_some(theme::palette(ui).danger);
        let field = theme::text_field(&mut self.typed)
            .id(id)
            .desired_width(37.0 * UNIT)
            .text_color_opt(ink);
        let field = theme::named(ui.add(field), "Time to replay")
            .on_hover_text("A date and a time, or such as now-2h; then Enter");
        if field.lost_focus() {
            let is_meant = ui.input(|input| input.key_pressed(egui::Key::Enter));
            let moment =
                is_meant.then(|| automation::moment(&self.typed, past.latest(), &format::zone()));
            self.is_mistyped = matches!(moment, Some(Err(_)));
            moment.into_iter().flatten().for_each(|moment| past.seek(moment));
        }
    }

    fn transport(
        &mut self,
        ui: &mut Ui,
        past: &Replay,
        Position { wanted, speed, events, .. }: &Position,
    ) {
        let earlier = events[..events.partition_point(|it| it.time < *wanted)].last();
        let later = events.get(events.partition_point(|it| it.time <= *wanted));
        let step = |ui: &mut Ui, event: Option<&mimic_history::Event>, glyph, name| {
            if let (true, Some(event)) =
                (theme::icon_button(ui, event.is_some(), glyph, name, "").clicked(), event)
            {
                past.play(0.0);
                past.seek(event.time);
            }
        };
        step(ui, earlier, icons::SKIP_BACK, "Previous event");
        let (glyph, name, next) = if *speed > 0.0 {
            (icons::PAUSE, "Pause the replay", 0.0)
        } else {
            (icons::PLAY, "Play", self.speed)
        };
        if theme::icon_button(ui, true, glyph, name, "").clicked() {
            past.play(next);
        }
        step(ui, later, icons::SKIP_FORWARD, "Next event");
        if chooser(
            ui,
            "Speed",
            &mut self.speed,
            SPEEDS.into_iter().map(|it| (it, format!("{it}×"))),
        ) && *speed > 0.0
        {
            past.play(self.speed);
        }
    }

    fn track(&mut self, ui: &mut Ui, past: &Replay, position: &Position) {
        let (area, response) = ui
            .allocate_exact_size(vec2(ui.available_width(), 11.0 * UNIT), Sense::click_and_drag());
        response
            .widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Slider, true, "Time bar"));
        let (area, start, length) =
            (area.shrink2(vec2(3.0 * UNIT, 0.0)), self.end - self.length(), self.length());
        let x_of = |time: Timestamp| {
            area.min.x + area.width() * time.duration_since(start).div_duration_f32(length)
        };
        let time_at = |x: f32| {
            start
                + length
                    .mul_f64(f64::from((x - area.min.x) / area.width().max(1.0)).clamp(0.0, 1.0))
        };
        let (painter, y, faint) =
            (ui.painter(), area.min.y + 4.5 * UNIT, Color32::from_white_alpha(150));
        painter.hline(area.x_range(), y, (2.0, faint));
        let mut drawn = std::collections::HashSet::new();
        for event in position.events[position.events.partition_point(|it| it.time < start)..]
            .iter()
            .take_while(|it| it.time <= self.end)
        {
            let (x, is_raised) =
                (x_of(event.time).round(), event.kind == Transition::Raised.word());
            let (color, reach) = if is_raised {
                (theme::band_colors(Band::of(event.severity)).0, 2.5)
            } else {
                (faint, 1.2)
            };
            if drawn.insert((x as i32, is_raised)) {
                let tick = Rect::from_center_size(
                    pos2(x, y),
                    vec2(if is_raised { 5.0 } else { 2.0 }, 2.0 * reach * UNIT),
                );
                painter.rect(
                    tick,
                    0.0,
                    color,
                    (f32::from(u8::from(is_raised)), Color32::WHITE),
                    egui::StrokeKind::Inside,
                );
            }
        }
        for (share, align) in
            [(0.0, Align2::LEFT_BOTTOM), (0.5, Align2::CENTER_BOTTOM), (1.0, Align2::RIGHT_BOTTOM)]
        {
            let x = area.min.x + share * area.width();
            painter.text(
                pos2(x, area.max.y),
                align,
                format::time(time_at(x), "%H:%M:%S"),
                theme::small_font(),
                faint,
            );
        }
        painter.circle(
            pos2(x_of(position.wanted).clamp(area.min.x, area.max.x), y),
            1.75 * UNIT,
            Color32::WHITE,
            (1.0, theme::overlay::REPLAY),
        );
        match response.interact_pointer_pos() {
            Some(at) => past.seek(time_at(at.x)),
            None if !(start..=self.end).contains(&position.wanted) => {
                self.centre_on(position.wanted, past.latest())
            }
            None => {}
        }
        if let Some(at) = response.hover_pos() {
            response.on_hover_text_at_pointer(format::time(time_at(at.x), CLOCK));
        }
    }

    /// True when the operator wants the live plant back.
    pub(super) fn show(&mut self, ui: &mut Ui, past: &Replay) -> bool {
        let position = past.position();
        ui.set_style(ui.ctx().style_of(egui::Theme::Dark));
        ui.spacing_mut().item_spacing.x = UNIT;
        let controls = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_over = ui
                .add(
                    egui::Button::new(theme::strong("Back to live").color(theme::overlay::REPLAY))
                        .fill(Color32::WHITE),
                )
                .clicked();
            if chooser(
                ui,
                "Length of the time bar",
                &mut self.span,
                SPANS.iter().enumerate().map(|(at, it)| (at, it.1.to_owned())),
            ) {
                self.centre_on(position.wanted, past.latest());
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.label(theme::icon(icons::CLOCK_COUNTER_CLOCKWISE).color(Color32::WHITE));
                ui.label(theme::strong("REPLAY").size(17.0).color(Color32::WHITE));
                ui.add_space(2.0 * UNIT);
                self.time_field(ui, past, position.time);
                self.transport(ui, past, &position);
                self.track(ui, past, &position);
            });
            is_over
        });
        controls.inner
    }
}
