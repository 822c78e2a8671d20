//! The maneuvers: their list, the progress of a run, and making and changing them.

use egui::{Color32, Ui};
use egui_phosphor::regular as icons;
use mimic_engine::operations::{Instruction, Operations, Progress, Run, RunState, StepState};
use mimic_model::format;
use mimic_model::maneuver::{Maneuver, Step};

use super::grid::{self, Column, Sorting};
use super::{Desk, Request, fault, list_line, reading, toolbar, worded};
use crate::dialogs::Question;
use crate::job::Awaited;
use crate::maneuver_form::{maneuver_form, step_words};
use crate::theme::{self, UNIT};

const COLUMNS: [Column<'_>; 9] = [
    ("", 7.0),
    ("Equipment", 38.0),
    ("Now", 24.0),
    ("Send", 18.0),
    ("Expect", 18.0),
    ("Progress", 0.0),
    ("Delay", 14.0),
    ("If it fails", 20.0),
    ("Message", 36.0),
];

/// It is kept with the window, so that a look at an alarm, or an idle log-off, does not lose it.
#[derive(Clone, Default)]
struct Draft {
    name: String,
    maneuver: Maneuver,
    replaces: Option<String>,
}

#[derive(Default)]
pub(crate) struct Maneuvers {
    chosen: String,
    was_named: bool,
    saving: Awaited<()>,
    /// Wakes the window when the equipment moves.
    feed: Option<(Maneuver, Box<dyn mimic_engine::Subscription>)>,
}

fn progress_words(Progress { state, detail }: &Progress) -> String {
    let words = match state {
        StepState::Delaying => "Waiting out its delay".to_owned(),
        StepState::Sent => "Sent; awaiting its effect".to_owned(),
        StepState::Unknown => "Outcome unknown".to_owned(),
        StepState::Skipped => "Not sent".to_owned(),
        other => worded(other.word()),
    };
    if detail.is_empty() { words } else { format!("{words}: {detail}") }
}

fn tint(ui: &Ui, state: StepState) -> Color32 {
    let palette = theme::palette(ui);
    match state {
        StepState::Delaying | StepState::Sent => palette.under_way,
        StepState::Done => palette.success,
        StepState::Failed | StepState::Unknown => palette.danger,
        StepState::Waiting | StepState::Skipped => Color32::TRANSPARENT,
    }
    .gamma_multiply(0.25)
}

impl Maneuvers {
    pub(super) fn new(chosen: &str) -> Self {
        Self { chosen: chosen.to_owned(), was_named: !chosen.is_empty(), ..Self::default() }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (id, operations) = (egui::Id::new("maneuver draft"), desk.plant.operations());
        let mut draft = ui.data(|data| data.get_temp::<Option<Draft>>(id)).flatten();
        if let Some(saved) = draft.take_if(|_| matches!(self.saving.take(), Some(Ok(())))) {
            self.chosen = saved.name.trim().to_owned();
        }
        // A draft must not hide a run, or its Abort.
        let running =
            operations.running().map(|(name, _)| name).max_by_key(|name| *name == self.chosen);
        let is_alone = self.was_named && desk.title.is_empty();
        let put_aside = draft.take_if(|_| running.is_some() || is_alone);
        if let Some(name) = running.filter(|_| put_aside.is_some() && !is_alone) {
            name.clone_into(&mut self.chosen);
        }
        let draft = match draft {
            Some(draft) => self.edit(ui, desk, draft),
            // In a pop-up, one that was asked for by name stands alone.
            None if is_alone => {
                let new = self.chosen_one(ui, desk, &operations);
                self.was_named &= new.is_none();
                new
            }
            None => {
                let margin = egui::Margin { right: 3 * UNIT as i8, ..Default::default() };
                let side = egui::Panel::left(ui.id().with("list"))
                    .resizable(false)
                    .exact_size(62.0 * UNIT)
                    .frame(egui::Frame::new().inner_margin(margin));
                let new = side.show(ui, |ui| self.list(ui, desk, &operations)).inner;
                let rest = egui::CentralPanel::default().frame(
                    egui::Frame::new()
                        .inner_margin(egui::Margin { left: margin.right, ..Default::default() }),
                );
                rest.show(ui, |ui| self.chosen_one(ui, desk, &operations)).inner.or(new)
            }
        };
        ui.data_mut(|data| data.insert_temp(id, put_aside.or(draft)));
    }

    /// Gives a draft, when a new one is asked for.
    fn list(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, operations: &Operations) -> Option<Draft> {
        let names: std::collections::BTreeSet<_> =
            desk.project.settings.maneuvers.keys().chain(operations.maneuvers.keys()).collect();
        if self.chosen.is_empty() {
            self.chosen = names.first().map(ToString::to_string).unwrap_or_default();
        }
        let mut is_new = false;
        toolbar(ui, desk.title, "", |ui| {
            is_new = theme::icon_button(ui, desk.user.is_some(), icons::PLUS, "New maneuver", "")
                .clicked()
        });
        ui.spacing_mut().item_spacing.y = 0.0;
        let names: Vec<_> = names.into_iter().collect();
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            theme::CONTROL_HEIGHT,
            names.len(),
            |ui, rows| {
                for &name in &names[rows] {
                    let glyph = match operations.runs.get(name).map(|run| run.state) {
                        Some(RunState::Running) => icons::PLAY_CIRCLE,
                        Some(
                            RunState::Incomplete | RunState::Cancelled | RunState::Interrupted,
                        ) => icons::WARNING_CIRCLE,
                        _ => icons::LIST_CHECKS,
                    };
                    if list_line(ui, glyph, name, "", *name == self.chosen).clicked() {
                        self.chosen.clone_from(name);
                    }
                }
            },
        );
        is_new.then(|| Draft {
            maneuver: Maneuver { steps: vec![Step::default()], ..Maneuver::default() },
            ..Draft::default()
        })
    }

    /// Gives a draft, when it is to be changed or copied.
    fn chosen_one(
        &mut self,
        ui: &mut Ui,
        desk: &mut Desk<'_>,
        operations: &Operations,
    ) -> Option<Draft> {
        let (name, mut draft) = (self.chosen.clone(), None);
        let Ok(maneuver) = operations.maneuver(desk.project, &name) else {
            (self.chosen, self.was_named) = Default::default();
            ui.weak("A maneuver is a sequence of commands, each checked before the next. Make one with +.");
            return None;
        };
        let run = operations.runs.get(&name).filter(|run| run.maneuver == *maneuver);
        let (is_running, is_own) = (
            run.is_some_and(|run| run.state == RunState::Running),
            !desk.project.settings.maneuvers.contains_key(&name),
        );
        let allowed = maneuver
            .steps
            .iter()
            .flat_map(Step::tags)
            .try_for_each(|[_, command]| desk.may_operate(&command));
        toolbar(ui, &name, &maneuver.description, |ui| {
            let palette = theme::palette(ui);
            let (words, fill, request) = match is_running {
                true => (
                    "Abort",
                    palette.danger,
                    Ok(Request::Instruct(
                        "Abort",
                        Instruction::AbortManeuver { name: name.clone() },
                    )),
                ),
                false => (
                    "Run…",
                    palette.accent,
                    allowed
                        .clone()
                        .map(|()| Request::Ask(Question::run(name.clone(), maneuver.clone()))),
                ),
            };
            let button =
                egui::Button::new(theme::strong(words).color(palette.on_accent)).fill(fill);
            desk.offer(
                ui,
                button.min_size(egui::vec2(22.0 * UNIT, theme::CONTROL_HEIGHT)),
                request,
            );
            let may_change = allowed.is_ok() && !is_running;
            if is_own
                && theme::icon_button(ui, may_change, icons::TRASH, "Delete the maneuver", "")
                    .clicked()
            {
                let instruction = Instruction::DeleteManeuver { name: name.clone() };
                desk.requests.push(Request::Ask(Question::Sure {
                    verb: "Delete",
                    detail: name.clone(),
                    instruction,
                }));
            }
            if theme::icon_button(ui, desk.user.is_some(), icons::COPY, "Copy the maneuver", "")
                .clicked()
            {
                draft = Some(Draft {
                    name: format!("{name} (copy)"),
                    maneuver: maneuver.clone(),
                    replaces: None,
                });
            }
            if is_own
                && theme::icon_button(ui, may_change, icons::PENCIL_SIMPLE, "Edit the maneuver", "")
                    .clicked()
            {
                draft = Some(Draft {
                    name: name.clone(),
                    maneuver: maneuver.clone(),
                    replaces: Some(name.clone()),
                });
            }
        });
        match run {
            Some(Run { user, started, state, .. }) => {
                let words = format!(
                    "{}. Started by {user} at {}.",
                    worded(state.word()),
                    format::time(*started, "%Y-%m-%d %H:%M:%S")
                );
                match state {
                    RunState::Running | RunState::Done | RunState::Aborted => drop(ui.label(words)),
                    RunState::Interrupted => fault(
                        ui,
                        &format!(
                            "{words} The engine stopped during it, and it will not go on by itself."
                        ),
                    ),
                    _ => fault(ui, &words),
                }
            }
            None => drop(ui.weak(if is_own {
                "Made at a station; not run yet."
            } else {
                "Part of the project; not run yet."
            })),
        }
        maneuver.validate(desk.project).err().into_iter().for_each(|cause| fault(ui, &cause));
        ui.add_space(UNIT);
        self.steps(ui, desk, maneuver, run);
        draft
    }

    fn steps(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, maneuver: &Maneuver, run: Option<&Run>) {
        self.feed.take_if(|(watched, _)| watched != maneuver);
        let subscribe = || {
            (
                maneuver.clone(),
                desk.plant.subscribe(&maneuver.tags().collect::<Vec<_>>(), desk.wake.clone()),
            )
        };
        self.feed.get_or_insert_with(subscribe).1.take_changes();
        // The order is the maneuver's, so it is not sorted.
        grid::show(ui, &COLUMNS, maneuver.steps.len(), &mut Sorting::default(), "", |ui, line| {
            let (step, progress) =
                (&maneuver.steps[line.row], run.and_then(|run| run.steps.get(line.row)));
            let ((send, expect), equipment) =
                (step_words(desk.project, step), step.equipment.parse().ok());
            progress.map(|progress| {
                ui.painter().rect_filled(line.response.rect, 0.0, tint(ui, progress.state))
            });
            let now = equipment
                .as_ref()
                .map(|path| reading(ui, desk.project, path, desk.plant.read(path)));
            let texts = [
                (line.row + 1).to_string(),
                equipment.as_ref().map(|path| desk.project.subject(path)).unwrap_or_default(),
                now.map(|now| now.text().to_owned()).unwrap_or_default(),
                send,
                expect,
                progress.map(progress_words).unwrap_or_default(),
                if step.delay_s > 0.0 { format!("{} s", step.delay_s) } else { String::new() },
                worded(step.on_failure.word()),
                step.message.clone(),
            ];
            line.write(ui, &texts, theme::palette(ui).text);
            equipment.iter().for_each(|path| line.menu(|ui| super::tag_menu(ui, desk, path, &[])));
        });
    }

    /// Gives the draft back until it is given up.
    fn edit(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, mut draft: Draft) -> Option<Draft> {
        let (name, mut is_given_up) = (draft.name.trim().to_owned(), false);
        let verdict =
            Maneuver::check_name(&name).and_then(|()| draft.maneuver.validate(desk.project));
        let verdict = verdict.and(desk.user.ok_or("log on to save it".to_owned()));
        let remark = verdict.as_ref().err().map(|cause| crate::sentence(cause)).unwrap_or_default();
        toolbar(
            ui,
            if draft.replaces.is_some() { "Edit the maneuver" } else { "New maneuver" },
            &remark,
            |ui| {
                if theme::primary_button(ui, verdict.is_ok() && !self.saving.is_waiting(), "Save")
                    .clicked()
                    && let Ok(user) = verdict
                {
                    let instruction = Instruction::SaveManeuver {
                        name,
                        maneuver: draft.maneuver.clone(),
                        replaces: draft.replaces.clone(),
                    };
                    desk.plant.instruct(
                        instruction,
                        user.clone(),
                        self.saving.reply(desk.wake.clone()),
                    );
                }
                is_given_up = theme::secondary_button(ui, "Discard").clicked();
            },
        );
        self.saving.fault.take_if(|_| is_given_up);
        self.saving.fault.iter().for_each(|cause| fault(ui, cause));
        ui.add_space(UNIT);
        theme::named(
            ui.add(
                theme::text_field(&mut draft.name)
                    .hint_text("Its name")
                    .desired_width(theme::DIALOG_WIDTH),
            ),
            "Maneuver name",
        );
        maneuver_form(ui, desk.project, &mut draft.maneuver);
        Some(draft).filter(|_| !is_given_up)
    }
}
