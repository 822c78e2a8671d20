//! Commands on their way, and the notices that say how each ended.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use egui::{Align2, RichText, vec2};
use egui_phosphor::regular as icons;
use mimic_engine::{Command, Failure, Identity, Outcome, Plant, Reply, Wake};
use mimic_model::control::{Operation, Sending};
use mimic_model::{Project, Sample, TagPath, Value};

use crate::theme::{self, UNIT};

const CONFIRMED_FOR: Duration = Duration::from_secs(4);
const REFUSED_FOR: Duration = Duration::from_secs(15);
const MOST_SHOWN: usize = 3;
const MOST_KEPT: usize = 200;

pub(crate) const REFUSAL: &str = "Not done";

/// A command that is ready to go, with the words that describe it.
#[derive(Clone)]
pub(crate) struct Order {
    pub(crate) path: TagPath,
    pub(crate) value: Value,
    pub(crate) subject: String,
    pub(crate) words: String,
    pub(crate) pulse: Option<Duration>,
    pub(crate) needs_password: bool,
    pub(crate) password: String,
}

impl Order {
    pub(crate) fn new(project: &Project, path: TagPath, value: &Value) -> Result<Self, String> {
        Self::of(project, path, Sending { value: value.clone(), pulse: None })
    }

    pub(crate) fn of(
        project: &Project,
        path: TagPath,
        Sending { value, pulse }: Sending,
    ) -> Result<Self, String> {
        let tag = project.existing_tag(&path)?;
        let value = tag.accept(&value)?;
        // The tag's format could round what is about to be sent.
        let is_a_word =
            tag.secret || tag.state_text(&value).is_some() || matches!(value, Value::Bool(_));
        let mut words = if is_a_word {
            tag.in_words(&value)
        } else {
            format!("{value} {}", tag.unit).trim_end().to_owned()
        };
        words.extend(pulse.map(|length| format!(" for {} ms", length.as_millis())));
        let needs_password = project.needs_password(&path);
        Ok(Self {
            subject: project.subject(&path),
            path,
            value,
            words,
            pulse,
            needs_password,
            password: String::new(),
        })
    }

    pub(crate) fn of_operation(
        project: &Project,
        plant: &dyn Plant,
        path: TagPath,
        operation: Operation,
    ) -> Result<Self, String> {
        let (feedback, present) =
            (project.feedback_of(&path)?, |path: &TagPath| present_value(project, plant, path));
        let sending = project.sending(&path, operation, feedback.as_ref(), &present)?;
        Self::of(project, path, sending)
    }

    pub(crate) fn command(self, by: Identity, origin: &str) -> Command {
        Command {
            pulse: self.pulse,
            password: self.password,
            ..Command::new(self.path, self.value, by, origin)
        }
    }
}

/// The opposite of a frozen value is a guess. A placeholder in memory has no plant to be wrong about.
pub(crate) fn present_value(
    project: &Project,
    plant: &dyn Plant,
    path: &TagPath,
) -> Result<Value, String> {
    let (tag, sample) = (project.existing_tag(path)?, plant.read(path).unwrap_or(Sample::UNKNOWN));
    match sample.value {
        Some(value) if sample.quality.is_current() => Ok(value),
        None if tag.device.is_empty() => Ok(tag.initial_value()),
        _ => Err(format!("{path} is {}, so its present value is not known", sample.quality)),
    }
}

/// A command, and what moves its notice on.
pub(crate) struct Prepared {
    pub(crate) command: Command,
    pub(crate) taken: Reply<()>,
    pub(crate) done: Reply<Outcome>,
}

struct Notice {
    title: String,
    /// Its tag, and whether the device has taken it.
    command: Option<(TagPath, Arc<AtomicBool>)>,
    /// Empty while it is on its way. Both outcomes are in words.
    end: Arc<OnceLock<(Result<String, String>, Instant)>>,
    is_silent_if_confirmed: bool,
    is_reported: bool,
}

impl Notice {
    fn is_over(&self) -> bool {
        self.end.get().is_some_and(|(end, at)| match end {
            Ok(_) => {
                self.is_silent_if_confirmed
                    || at.elapsed() >= CONFIRMED_FOR * if self.command.is_some() { 1 } else { 4 }
            }
            Err(_) => self.is_refusal() && at.elapsed() >= REFUSED_FOR,
        })
    }

    /// Nothing was sent, and the operator saw so at once.
    fn is_refusal(&self) -> bool {
        self.title == REFUSAL
    }

    fn failure(&self) -> Option<&String> {
        self.end.get()?.0.as_ref().err()
    }
}

#[derive(Default)]
pub(crate) struct Commands {
    notices: Vec<Notice>,
}

impl Commands {
    /// Those that it has not given before.
    pub(crate) fn new_failures(&mut self) -> Vec<String> {
        self.notices.retain(|notice| notice.failure().is_some() || !notice.is_over());
        let new = self
            .notices
            .iter_mut()
            .filter(|notice| notice.failure().is_some() && !notice.is_reported);
        new.filter_map(|notice| {
            notice.is_reported = true;
            notice.failure().cloned()
        })
        .collect()
    }

    pub(crate) fn adopt(&mut self, other: &mut Self) {
        self.notices.append(&mut other.notices);
    }

    pub(crate) fn is_pending(&self, path: &TagPath) -> bool {
        self.notices.iter().any(|notice| {
            notice.end.get().is_none()
                && notice
                    .command
                    .as_ref()
                    .is_some_and(|(own, is_taken)| own == path && !is_taken.load(Ordering::Relaxed))
        })
    }

    /// What a script writes is shown only when it fails.
    pub(crate) fn send(
        &mut self,
        plant: &dyn Plant,
        order: Order,
        by: Identity,
        is_from_script: bool,
        wake: Wake,
    ) {
        let origin = if is_from_script { "display script" } else { "station" };
        let Prepared { command, taken, done } =
            self.prepare(order, by, origin, is_from_script, wake);
        plant.command_in_stages(command, taken, done);
    }

    /// Its tag counts as pending until the device has answered.
    pub(crate) fn prepare(
        &mut self,
        order: Order,
        by: Identity,
        origin: &str,
        is_silent_if_confirmed: bool,
        wake: Wake,
    ) -> Prepared {
        let done = self.track(
            &format!("{}: {}", order.subject, order.words),
            is_silent_if_confirmed,
            wake.clone(),
        );
        let is_taken = Arc::new(AtomicBool::new(false));
        self.notices
            .last_mut()
            .into_iter()
            .for_each(|notice| notice.command = Some((order.path.clone(), is_taken.clone())));
        let done = move |outcome: Outcome| {
            done(match outcome {
                Ok(()) | Err(Failure::Superseded) => Ok("Confirmed".to_owned()),
                Err(failure) => Err(failure.to_string()),
            })
        };
        let taken = move |()| {
            is_taken.store(true, Ordering::Relaxed);
            wake();
        };
        Prepared {
            command: order.command(by, origin),
            taken: Box::new(taken),
            done: Box::new(done),
        }
    }

    /// Opens a notice, and gives what ends it.
    pub(crate) fn track(
        &mut self,
        title: &str,
        is_silent_if_confirmed: bool,
        wake: Wake,
    ) -> Reply<Result<String, String>> {
        let end = Arc::new(OnceLock::new());
        self.notices.push(Notice {
            title: title.to_owned(),
            command: None,
            end: end.clone(),
            is_silent_if_confirmed,
            is_reported: false,
        });
        Box::new(move |outcome| {
            let _ = end.set((outcome, Instant::now()));
            wake();
        })
    }

    pub(crate) fn refuse(&mut self, title: &str, cause: String) {
        let end = Arc::new(OnceLock::from((Err(cause), Instant::now())));
        self.notices.push(Notice {
            title: title.to_owned(),
            command: None,
            end,
            is_silent_if_confirmed: false,
            is_reported: false,
        });
    }

    /// They were the last user's.
    pub(crate) fn forget_refusals(&mut self) {
        self.notices.retain(|notice| !notice.is_refusal());
    }

    /// A failure stays until it is dismissed. Of those that are alike, the last stands for all.
    fn tidy(&mut self) {
        let mut failures = Vec::new();
        self.notices.reverse();
        self.notices.retain(|notice| {
            match notice.failure().map(|cause| (notice.title.clone(), cause.clone())) {
                Some(failure)
                    if notice.is_over()
                        || failures.len() >= MOST_KEPT
                        || failures.contains(&failure) =>
                {
                    false
                }
                Some(failure) => {
                    failures.push(failure);
                    true
                }
                None => !notice.is_over(),
            }
        });
        self.notices.reverse();
    }

    /// In the lower right corner of `room`.
    pub(crate) fn show(&mut self, context: &egui::Context, room: egui::Rect) {
        let above = room.max.y - context.content_rect().max.y;
        self.tidy();
        let is_shown =
            |notice: &Notice| !notice.is_silent_if_confirmed || notice.failure().is_some();
        if !self.notices.iter().any(is_shown) {
            return;
        }
        context.request_repaint_after(CONFIRMED_FOR / 4);
        let area = egui::Area::new(egui::Id::new("notices"))
            .anchor(Align2::RIGHT_BOTTOM, vec2(-4.0 * UNIT, above - 4.0 * UNIT));
        area.order(egui::Order::Foreground).show(context, |ui| {
            let mut earlier = self
                .notices
                .iter()
                .filter(|notice| is_shown(notice))
                .count()
                .saturating_sub(MOST_SHOWN);
            if earlier > 0 {
                let words = format!("{earlier} more behind these; dismiss one to see the next");
                theme::card(ui.style(), 2).show(ui, |ui| ui.weak(words));
            }
            self.notices.retain(|notice| {
                let is_behind = is_shown(notice) && earlier > 0;
                earlier -= usize::from(is_behind);
                is_behind || !is_shown(notice) || show_notice(ui, notice)
            })
        });
    }
}

/// False when it was dismissed.
fn show_notice(ui: &mut egui::Ui, notice: &Notice) -> bool {
    let palette = theme::palette(ui);
    let (glyph, color, state) = match notice.end.get().map(|(end, _)| end) {
        None if notice.command.is_none() => {
            (icons::HOURGLASS, palette.muted, "Under way".to_owned())
        }
        None if notice.command.iter().any(|(_, is_taken)| is_taken.load(Ordering::Relaxed)) => {
            (icons::HOURGLASS, palette.muted, "Taken; awaiting its effect".to_owned())
        }
        None => (icons::PAPER_PLANE_TILT, palette.muted, "Sent, awaiting confirmation".to_owned()),
        Some(Ok(words)) => (icons::CHECK_CIRCLE, palette.accent, words.clone()),
        Some(Err(cause)) => (icons::WARNING_CIRCLE, palette.danger, sentence(cause)),
    };
    let card = theme::card(ui.style(), 3).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.label(theme::icon(glyph).color(color));
            ui.vertical(|ui| {
                ui.set_width(theme::DIALOG_WIDTH - 16.0 * UNIT);
                ui.spacing_mut().item_spacing.y = UNIT / 2.0;
                ui.label(theme::strong(&notice.title));
                ui.label(RichText::new(state).color(color));
                if let Some((Err(_), at)) = notice.end.get().filter(|_| !notice.is_refusal()) {
                    let time = jiff::Timestamp::now().checked_sub(at.elapsed()).unwrap_or_default();
                    ui.weak(mimic_model::format::time(time, "At %H:%M:%S"));
                }
            });
            notice.failure().is_some()
                && theme::icon_button(ui, true, icons::X, "Dismiss", "").clicked()
        })
    });
    !card.inner.inner
}

/// With a capital, as a message that stands alone has.
pub fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
