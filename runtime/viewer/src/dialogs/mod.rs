//! The questions that a station asks, and the frame that they share.

mod commanding;
mod find;
mod remarks;
mod unattended;
mod users;

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Align, Align2, Key, Layout, Response, Ui, ViewportId};
use mimic_engine::alarms::{AlarmRow, Handling};
use mimic_engine::operations::Instruction;
use mimic_engine::{Identity, Plant, Wake};
use mimic_model::display::Action;
use mimic_model::maneuver::Maneuver;
use mimic_model::{Project, TagPath};
use mimic_scene::NodeId;

use crate::Station;
use crate::commands::{Order, sentence};
use crate::panels::Request;
use crate::theme::{self, UNIT};
use commanding::Entry;
pub(crate) use find::has_words;
pub(crate) use remarks::RemarkKind;

/// The second half of a double click must not answer a question that the first half opened.
const DEAF_FOR: Duration = Duration::from_millis(350);
/// A question that nobody works on is withdrawn, so that nobody confirms it in passing, hours later.
const OPEN_FOR: Duration = Duration::from_secs(60);

pub(crate) enum Question {
    Confirm(Order),
    /// For an action that is not a command.
    Proceed {
        visit: u64,
        node: NodeId,
        action: Box<Action>,
    },
    Prompt {
        message: String,
        entry: Entry,
    },
    Run {
        name: String,
        saw: Maneuver,
        password: String,
    },
    Handle {
        handling: Handling,
        alarms: Vec<Arc<AlarmRow>>,
        comment: String,
    },
    Remark {
        kind: RemarkKind,
        entry: Entry,
        text: String,
    },
    /// `verb` is the heading and the button.
    Sure {
        verb: &'static str,
        detail: String,
        instruction: Instruction,
    },
    LogOn(users::LogOn),
    ChangePassword(users::ChangePassword),
    Find(find::Find),
}

impl Question {
    pub(crate) fn prompt(path: TagPath, message: &str, limits: [Option<f64>; 2]) -> Self {
        Self::Prompt {
            message: message.to_owned(),
            entry: Entry { path, limits, text: String::new() },
        }
    }

    pub(crate) fn run(name: String, saw: Maneuver) -> Self {
        Self::Run { name, saw, password: String::new() }
    }

    pub(crate) fn handle(handling: Handling, alarms: Vec<Arc<AlarmRow>>) -> Self {
        Self::Handle { handling, alarms, comment: String::new() }
    }

    pub(crate) fn remark(kind: RemarkKind, path: &TagPath) -> Self {
        let entry = Entry { path: path.clone(), limits: [None; 2], text: String::new() };
        Self::Remark { kind, entry, text: String::new() }
    }

    pub(crate) fn find() -> Self {
        Self::Find(find::Find::default())
    }
}

enum Answer {
    Request(Request),
    Proceed,
    LoggedOn(Identity),
    Told(&'static str),
    Cancelled,
}

pub(crate) struct Asked {
    question: Question,
    pub(crate) window: ViewportId,
    /// When it was first shown, and when it was last worked on.
    times: Option<[Instant; 2]>,
    /// A faceplate or a list asked it, and not a display's action.
    pub(crate) is_of_panel: bool,
}

impl Asked {
    /// The opening of a display that it cannot outlive.
    pub(crate) fn visit(&self) -> Option<u64> {
        if let Question::Proceed { visit, .. } = self.question { Some(visit) } else { None }
    }
}

struct Asking<'a> {
    station: &'a Station,
    project: &'a Project,
    plant: &'a dyn Plant,
    wake: &'a Wake,
    is_listening: bool,
    /// Set by a dialog that shows a keypad for the field that has the focus.
    has_keypad: std::cell::Cell<bool>,
}

impl Station {
    pub(crate) fn open_dialog(&mut self, question: Question) {
        self.dialogs.push(Asked {
            question,
            window: self.heads.host_of(self.pane().head),
            times: None,
            is_of_panel: false,
        });
        (self.wake)();
    }

    /// Whether the window that is being drawn has a question open.
    pub(crate) fn is_asking(&self) -> bool {
        self.dialogs.iter().any(|asked| asked.window == self.context.viewport_id())
    }

    pub(crate) fn ask(&mut self) {
        let (context, window) = (self.context.clone(), self.context.viewport_id());
        let Some(at) = self.dialogs.iter().position(|asked| asked.window == window) else { return };
        let mut asked = self.dialogs.remove(at);
        let [shown, worked] = asked.times.get_or_insert_with(|| [Instant::now(); 2]);
        let is_withdrawn =
            worked.elapsed() > OPEN_FOR || context.input(|input| input.key_pressed(Key::Escape));
        if context.input(|input| input.pointer.any_pressed() || !input.keys_down.is_empty()) {
            *worked = Instant::now();
        }
        let asking = Asking {
            station: self,
            project: &self.project,
            plant: &*self.plant,
            wake: &self.wake,
            is_listening: shown.elapsed() > DEAF_FOR && !is_withdrawn,
            has_keypad: false.into(),
        };
        let id = egui::Id::new(("dialog", *shown));
        let mut area = egui::Modal::default_area(id);
        if self.keyboard.is_on() || matches!(asked.question, Question::Find(_)) {
            area = area.anchor(Align2::CENTER_TOP, [0.0, theme::BAR_HEIGHT + 4.0 * UNIT]);
        }
        let modal = egui::Modal::new(id).area(area).frame(theme::card(&context.global_style(), 5));
        // A light veil, since the plant must stay readable behind it.
        let shown =
            modal.backdrop_color(egui::Color32::from_black_alpha(40)).show(&context, |ui| {
                ui.set_width(theme::DIALOG_WIDTH);
                asking.show(ui, &mut asked.question)
            });
        self.keyboard.is_unwanted = asking.has_keypad.get();
        let is_dismissed =
            matches!(asked.question, Question::Find(_)) && shown.backdrop_response.clicked();
        match if is_withdrawn || is_dismissed { Some(Answer::Cancelled) } else { shown.inner } {
            Some(answer) => self.take_answer(asked, answer),
            None => self.dialogs.insert(at, asked),
        }
    }

    fn take_answer(&mut self, Asked { question, window, is_of_panel, .. }: Asked, answer: Answer) {
        if !is_of_panel {
            self.note_answer(&question, &answer);
        }
        match (answer, question) {
            (Answer::Request(Request::Send(order)), _) if !is_of_panel => {
                self.attempt(|station| station.send(order))
            }
            (Answer::Request(request), _) => self.attempt(|station| station.fulfil(request)),
            (Answer::Proceed, Question::Proceed { visit, node, action })
                if self.go_to_visit(visit) =>
            {
                self.attempt(|station| station.carry_out(node, &action))
            }
            (Answer::LoggedOn(user), _) => self.change_user(Some(user), "another user logged on"),
            (Answer::Told(words), _) => {
                self.commands.track(words, false, self.wake.clone())(Ok("Done".to_owned()))
            }
            _ => self.dialogs.retain(|other| other.window != window),
        }
        (self.wake)();
    }
}

fn keep_focus(ui: &Ui, field: &Response) {
    if ui.memory(|memory| memory.focused().is_none()) {
        field.request_focus();
    }
}

fn entered(ui: &Ui) -> bool {
    let is_enter = |event: &egui::Event| {
        matches!(event, egui::Event::Key { key: Key::Enter, pressed: true, repeat: false, .. })
    };
    ui.input(|input| input.events.iter().any(is_enter))
}

fn field(ui: &mut Ui, label: &str, text: &mut String, is_secret: bool) -> Response {
    let label = ui.weak(label);
    ui.add(theme::text_field(text).password(is_secret).char_limit(1000)).labelled_by(label.id)
}

fn fault(ui: &mut Ui, cause: &str) {
    ui.colored_label(theme::palette(ui).danger, sentence(cause));
}

impl Asking<'_> {
    fn show(&self, ui: &mut Ui, question: &mut Question) -> Option<Answer> {
        match question {
            Question::Confirm(order) => self.confirm(ui, order),
            Question::Proceed { action, .. } => {
                ui.heading(if action.comment.is_empty() {
                    "Carry out this action?"
                } else {
                    &action.comment
                });
                self.answer(ui, "Go ahead", Some(Answer::Proceed), false)
            }
            Question::Prompt { message, entry } => self.prompt(ui, message, entry),
            Question::Run { name, saw, password } => self.run(ui, name, saw, password),
            Question::Handle { handling, alarms, comment } => {
                self.handle(ui, handling, alarms, comment)
            }
            Question::Remark { kind, entry, text } => self.remark(ui, *kind, entry, text),
            Question::Sure { verb, detail, instruction } => {
                ui.heading(format!("{verb}?"));
                ui.label(&*detail);
                self.answer(
                    ui,
                    verb,
                    Some(Answer::Request(Request::Instruct(verb, instruction.clone()))),
                    false,
                )
            }
            Question::LogOn(form) => self.log_on(ui, form),
            Question::ChangePassword(form) => self.change_password(ui, form),
            Question::Find(form) => self.find(ui, form),
        }
    }

    /// `Some(true)` for the main button, `Some(false)` for Cancel.
    fn buttons(&self, ui: &mut Ui, main: &str, is_ready: bool, takes_enter: bool) -> Option<bool> {
        ui.add_space(2.0 * UNIT);
        let row = ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let yes = theme::primary_button(ui, is_ready, main).clicked();
                let no = theme::secondary_button(ui, "Cancel").clicked();
                (yes || no).then_some(yes)
            })
        });
        row.inner
            .inner
            .filter(|_| self.is_listening)
            .or((is_ready && takes_enter && entered(ui)).then_some(true))
    }

    /// The main button gives `ready`, and is off without it.
    fn answer(
        &self,
        ui: &mut Ui,
        main: &str,
        ready: Option<Answer>,
        takes_enter: bool,
    ) -> Option<Answer> {
        if self.buttons(ui, main, ready.is_some(), takes_enter)? {
            ready
        } else {
            Some(Answer::Cancelled)
        }
    }
}
