//! The questions that a station asks: confirm a command, enter a value, handle alarms, log on.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use egui::{Align, Key, Layout, RichText, Ui};
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_engine::{Identity, Plant, Wake};
use mimic_model::{Project, Quality, TagPath, TagType, Value, format};

use crate::commands::{Order, sentence, subject_of};
use crate::theme::{self, UNIT};

/// The second half of a double click must not answer a question that the first half opened.
const DEAF_FOR: Duration = Duration::from_millis(350);
/// A question left open is withdrawn, so that nobody confirms it in passing, hours later.
const OPEN_FOR: Duration = Duration::from_secs(60);

pub(crate) enum Question {
    Confirm(Order),
    /// For an action that is not a command. The station keeps the action meanwhile.
    Proceed(String),
    Prompt {
        path: TagPath,
        message: String,
        limits: [Option<f64>; 2],
        entry: String,
    },
    Handle {
        handling: Handling,
        alarms: Vec<Arc<AlarmRow>>,
        comment: String,
    },
    LogOn {
        name: String,
        password: String,
        verdict: Option<Arc<OnceLock<Option<Identity>>>>,
        was_refused: bool,
    },
}

pub(crate) enum Answer {
    Send(Order),
    Proceed,
    Handle(Handling, Vec<Arc<AlarmRow>>, String),
    LoggedOn(Identity),
    Cancelled,
}

pub(crate) struct Dialog {
    question: Question,
    opened: Option<Instant>,
}

struct Asking<'a> {
    project: &'a Project,
    plant: &'a dyn Plant,
    is_listening: bool,
}

impl Dialog {
    pub(crate) fn new(question: Question) -> Self {
        Self { question, opened: None }
    }

    pub(crate) fn log_on() -> Self {
        Self::new(Question::LogOn {
            name: String::new(),
            password: String::new(),
            verdict: None,
            was_refused: false,
        })
    }

    pub(crate) fn show(
        &mut self,
        context: &egui::Context,
        project: &Project,
        plant: &dyn Plant,
        wake: &Wake,
    ) -> Option<Answer> {
        let age = self.opened.get_or_insert_with(Instant::now).elapsed();
        let asking = Asking { project, plant, is_listening: age > DEAF_FOR };
        let modal = egui::Modal::new(egui::Id::new("dialog"))
            .frame(theme::card(&context.global_style(), 5));
        // A light veil, since the plant must stay readable behind it.
        let shown = modal.backdrop_color(egui::Color32::from_black_alpha(40)).show(context, |ui| {
            ui.set_width(theme::DIALOG_WIDTH);
            match &mut self.question {
                Question::Confirm(order) => asking.confirm(ui, order),
                Question::Proceed(what) => {
                    ui.heading(what.as_str());
                    asking
                        .buttons(ui, "Go ahead", true)
                        .map(|yes| if yes { Answer::Proceed } else { Answer::Cancelled })
                }
                Question::Prompt { path, message, limits, entry } => {
                    asking.prompt(ui, path, message, *limits, entry)
                }
                Question::Handle { handling, alarms, comment } => {
                    asking.handle(ui, handling, alarms, comment)
                }
                Question::LogOn { name, password, verdict, was_refused } => {
                    if let Some(identity) = verdict.take_if(|verdict| verdict.get().is_some()) {
                        (*password, *was_refused) = (String::new(), true);
                        return identity.get().cloned().flatten().map(Answer::LoggedOn);
                    }
                    match asking.log_on(ui, name, password, *was_refused, verdict.is_none())? {
                        true => *verdict = Some(ask_engine(plant, name, password, wake.clone())),
                        false => return Some(Answer::Cancelled),
                    }
                    None
                }
            }
        });
        let is_withdrawn = age > OPEN_FOR || context.input(|input| input.key_pressed(Key::Escape));
        shown.inner.or(is_withdrawn.then_some(Answer::Cancelled))
    }
}

fn ask_engine(
    plant: &dyn Plant,
    name: &str,
    password: &str,
    wake: Wake,
) -> Arc<OnceLock<Option<Identity>>> {
    let verdict = Arc::new(OnceLock::new());
    let slot = verdict.clone();
    plant.log_on(
        name.trim(),
        password,
        "station",
        Box::new(move |identity| drop(slot.set(identity).map(|()| wake()))),
    );
    verdict
}

fn keep_focus(ui: &Ui, field: &egui::Response) {
    if ui.memory(|memory| memory.focused().is_none()) {
        field.request_focus();
    }
}

fn entered(ui: &Ui) -> bool {
    ui.input(|input| {
        input.events.iter().any(|event| {
            matches!(event, egui::Event::Key { key: Key::Enter, pressed: true, repeat: false, .. })
        })
    })
}

impl Asking<'_> {
    /// `Some(true)` for the main button, `Some(false)` for Cancel.
    fn buttons(&self, ui: &mut Ui, main: &str, is_ready: bool) -> Option<bool> {
        ui.add_space(2.0 * UNIT);
        let row = ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let yes = theme::primary_button(ui, is_ready, main).clicked();
                let no = theme::secondary_button(ui, "Cancel").clicked();
                (yes || no).then_some(yes)
            })
        });
        row.inner.inner.filter(|_| self.is_listening)
    }

    /// The tag's name and its value at this moment, then `to`.
    fn subject(&self, ui: &mut Ui, path: &TagPath, to: Option<&str>) {
        let (palette, subject) = (theme::palette(ui), subject_of(self.project, path));
        ui.heading(&subject);
        let (tag, sample) =
            (self.project.tag(path), self.plant.read(path).unwrap_or(mimic_model::Sample::UNKNOWN));
        let now = tag
            .zip(sample.value)
            .map_or(format::NO_VALUE.to_owned(), |(tag, value)| tag.formatted_with_unit(&value));
        let now = match sample.quality {
            Quality::Good => RichText::new(now),
            quality => RichText::new(format!("{now}  ({quality})")).color(palette.untrusted),
        };
        let rows = [
            ("Tag", Some(RichText::new(path.as_str())).filter(|_| subject != path.as_str())),
            ("Now", Some(now)),
            ("Send", to.map(|to| theme::strong(to).color(palette.accent))),
        ];
        egui::Grid::new("subject")
            .min_col_width(12.0 * UNIT)
            .min_row_height(4.0 * UNIT)
            .max_col_width(theme::DIALOG_WIDTH - 16.0 * UNIT)
            .show(ui, |ui| {
                for (name, text) in rows.into_iter().filter_map(|(name, text)| Some((name, text?)))
                {
                    ui.weak(name);
                    ui.label(text);
                    ui.end_row();
                }
            });
    }

    fn confirm(&self, ui: &mut Ui, order: &Order) -> Option<Answer> {
        self.subject(ui, &order.path, Some(&order.words));
        self.buttons(ui, "Send", true)
            .map(|yes| if yes { Answer::Send(order.clone()) } else { Answer::Cancelled })
    }

    fn prompt(
        &self,
        ui: &mut Ui,
        path: &TagPath,
        message: &str,
        [min, max]: [Option<f64>; 2],
        entry: &mut String,
    ) -> Option<Answer> {
        let Some(tag) = self.project.tag(path) else { return Some(Answer::Cancelled) };
        self.subject(ui, path, None);
        if !message.is_empty() {
            ui.label(message);
        }
        let (min, max) = (
            min.into_iter().chain(tag.min).reduce(f64::max),
            max.into_iter().chain(tag.max).reduce(f64::min),
        );
        let range = match (min, max) {
            (Some(min), Some(max)) => format!("{min} to {max} {}", tag.unit),
            (Some(min), None) => format!("at least {min} {}", tag.unit),
            (None, Some(max)) => format!("at most {max} {}", tag.unit),
            (None, None) => tag.unit.clone(),
        };
        let is_within = |number: f64| {
            min.is_none_or(|min| number >= min) && max.is_none_or(|max| number <= max)
        };
        let states = if tag.states.is_empty() && tag.kind == TagType::Bool {
            vec!["Off".to_owned(), "On".to_owned()]
        } else {
            tag.states.clone()
        };
        if states.is_empty() {
            let field = ui.add(theme::text_field(entry).hint_text(&range));
            keep_focus(ui, &field);
        } else {
            let offered = states.iter().zip(0u32..).filter(|(_, state)| is_within((*state).into()));
            ui.horizontal_wrapped(|ui| {
                offered
                    .for_each(|(word, state)| drop(ui.radio_value(entry, state.to_string(), word)))
            });
        }
        let order = Order::new(self.project, path.clone(), &Value::from(entry.as_str())).and_then(
            |order| match order.value.as_number() {
                Some(number) if !is_within(number) => {
                    Err(format!("the value must be {}", range.trim_end()))
                }
                _ => Ok(order),
            },
        );
        if let Some(fault) = order.as_ref().err().filter(|_| !entry.is_empty()) {
            ui.colored_label(theme::palette(ui).danger, sentence(fault));
        }
        match self.buttons(ui, "Send", order.is_ok()) {
            Some(false) => Some(Answer::Cancelled),
            pressed => order
                .ok()
                .filter(|_| pressed.is_some() || (states.is_empty() && entered(ui)))
                .map(Answer::Send),
        }
    }

    fn handle(
        &self,
        ui: &mut Ui,
        handling: &mut Handling,
        alarms: &[Arc<AlarmRow>],
        comment: &mut String,
    ) -> Option<Answer> {
        let verb = &crate::panels::worded(handling.word());
        ui.heading(verb);
        ui.label(if let [only] = alarms {
            only.message.clone()
        } else {
            format!("{} alarms", alarms.len())
        });
        if let Handling::Shelve { seconds } = handling {
            let lengths = [
                (900, "15 min"),
                (3600, "1 h"),
                (4 * 3600, "4 h"),
                (12 * 3600, "12 h"),
                (86_400, "1 day"),
                (7 * 86_400, "1 week"),
            ];
            ui.horizontal_wrapped(|ui| {
                lengths.map(|(length, words)| ui.selectable_value(seconds, length, words))
            });
        }
        let label = ui.weak(if handling.needs_reason() { "Reason" } else { "Comment" });
        let field = ui.add(theme::text_field(comment).char_limit(1000)).labelled_by(label.id);
        keep_focus(ui, &field);
        let is_ready = !handling.needs_reason() || !comment.trim().is_empty();
        let is_yes =
            self.buttons(ui, verb, is_ready).or((is_ready && entered(ui)).then_some(true))?;
        Some(if is_yes {
            Answer::Handle(*handling, alarms.to_vec(), comment.trim().to_owned())
        } else {
            Answer::Cancelled
        })
    }

    fn log_on(
        &self,
        ui: &mut Ui,
        name: &mut String,
        password: &mut String,
        was_refused: bool,
        is_ready: bool,
    ) -> Option<bool> {
        ui.heading("Log on");
        let label = ui.weak("User name");
        let name_field = ui.add(theme::text_field(name)).labelled_by(label.id);
        let label = ui.weak("Password");
        let password_field =
            ui.add(theme::text_field(password).password(true)).labelled_by(label.id);
        keep_focus(ui, if name.is_empty() { &name_field } else { &password_field });
        if was_refused && is_ready {
            ui.colored_label(theme::palette(ui).danger, "The user name or the password is wrong.");
        }
        let is_ready = is_ready && !name.is_empty() && !password.is_empty();
        self.buttons(ui, "Log on", is_ready).or((is_ready && entered(ui)).then_some(true))
    }
}
