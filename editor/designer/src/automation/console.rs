//! Tries scripts on a simulated engine, and shows what they print and where they stand.

use std::sync::{Arc, Mutex, PoisonError};

use egui::{RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_engine::Plant;
use mimic_model::Project;
use mimic_script::{Breakpoints, Data, Fault, Map, Observer, Pause, Resume, Run, Script};
use mimic_viewer::theme::{self, UNIT};

use super::session::Session;
use crate::running::{self, Running};
use crate::widgets::{self, advice};

const MOST_LINES: usize = 2000;
const TYPED: &str = "console";

#[derive(Clone, Copy, PartialEq)]
enum Tone {
    Printed,
    Remark,
    Failure,
}

#[derive(Default)]
pub(super) struct Console {
    pub(super) breakpoints: Breakpoints,
    /// Of the last run, until its script is edited.
    pub(super) fault: Option<Fault>,
    lines: Vec<(Tone, String)>,
    typed: String,
    session: Option<Session<Result<Data, Fault>>>,
    /// It is kept from run to run, so that tags keep what was written to them.
    sandbox: Arc<Mutex<Option<Running>>>,
}

fn try_out(
    sandbox: &Mutex<Option<Running>>,
    project: Project,
    (script, arguments): (Script, Map),
    observer: &mut dyn Observer,
) -> Result<Data, Fault> {
    let sandbox = &mut *sandbox.lock().unwrap_or_else(PoisonError::into_inner);
    let failed =
        |message| Fault { file: script.file.clone(), line: None, message, is_runaway: false };
    sandbox.take_if(|it| {
        let last = it.engine.project();
        (&last.tags, &last.devices) != (&project.tags, &project.devices)
            || it.site.take_up(&project).is_err()
    });
    let running = match sandbox {
        Some(running) => running,
        None => sandbox.insert(Running::simulated(&project, true).map_err(failed)?),
    };
    let mut run = Run::live(&running.site, running::designer(), observer);
    let result = run.script(&script, arguments, "console");
    if let Some(output) = run.output {
        mimic_model::store::any_text(&output).lines().for_each(|line| observer.print(line));
    }
    result
}

impl Console {
    fn add(&mut self, tone: Tone, text: &str) {
        self.lines.extend(text.lines().map(|line| (tone, line.to_owned())));
        self.lines.drain(..self.lines.len().saturating_sub(MOST_LINES));
    }

    pub(super) fn is_busy(&self) -> bool {
        self.session.is_some()
    }

    pub(super) fn pause(&self) -> Option<Pause> {
        self.session.as_ref()?.pause()
    }

    pub(super) fn start(
        &mut self,
        context: &egui::Context,
        project: &Project,
        script: Script,
        arguments: Map,
    ) {
        if script.file != TYPED {
            self.add(Tone::Remark, &format!("Trying {} on simulated values", script.file));
        }
        let (sandbox, project) = (self.sandbox.clone(), project.clone());
        let breakpoints = Some(self.breakpoints.clone()).filter(|all| !all.is_empty());
        let work = move |observer: &mut dyn Observer| {
            try_out(&sandbox, project, (script, arguments), observer)
        };
        (self.session, self.fault) = (Some(Session::start(context, breakpoints, work)), None);
    }

    pub(super) fn take_news(&mut self) {
        let Some((printed, end)) = self.session.as_mut().map(Session::news) else { return };
        printed
            .iter()
            .for_each(|line| self.add(Tone::Printed, if line.is_empty() { " " } else { line }));
        let Some(end) = end else { return };
        self.session = None;
        match end {
            Some(Ok(Data::Nothing)) => self.add(Tone::Remark, "Done"),
            Some(Ok(value)) => self.add(
                Tone::Remark,
                &format!("It gave {}", value.to_json()).chars().take(2000).collect::<String>(),
            ),
            Some(Err(fault)) => {
                self.add(Tone::Failure, &fault.to_string());
                self.fault = Some(fault);
            }
            None => self.add(Tone::Failure, "It ended with an internal fault"),
        }
    }

    /// Those for a run that is under way.
    pub(super) fn buttons(&mut self, ui: &mut Ui) {
        let Some(session) = &self.session else { return };
        let steps = [
            (icons::PLAY, "Continue", "F8", egui::Key::F8, Resume::Continue),
            (icons::ARROW_ARC_RIGHT, "Step over", "F10", egui::Key::F10, Resume::StepOver),
            (icons::ARROW_ELBOW_DOWN_RIGHT, "Step into", "F7", egui::Key::F7, Resume::StepInto),
        ];
        if widgets::named(ui.button((theme::icon(icons::STOP), "Stop")), "Stop").clicked() {
            session.stop();
        }
        for (glyph, name, keys, key, how) in steps {
            let button = ui.add_enabled(
                session.pause().is_some(),
                egui::Button::new((theme::icon(glyph), name)),
            );
            if widgets::named(button, name).on_hover_text(keys).clicked()
                || ui.input(|input| input.key_pressed(key))
            {
                session.resume(how, &self.breakpoints);
            }
        }
    }

    fn prompt(&mut self, ui: &mut Ui, project: &Project) {
        let hint = if self.is_busy() {
            "An expression, worked out where it stands"
        } else {
            "A line to try, such as tags::find(\"/\")"
        };
        let field = widgets::line_edit(&mut self.typed)
            .font(theme::fixed_font())
            .hint_text(widgets::faint(ui, hint));
        let response = widgets::named(ui.add(field), "Console");
        if !(response.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter))) {
            return;
        }
        response.request_focus();
        if self.typed.trim().is_empty() || (self.is_busy() && self.pause().is_none()) {
            return;
        }
        let source = std::mem::take(&mut self.typed);
        self.add(Tone::Remark, &format!("> {source}"));
        match &self.session {
            Some(session) => session.resume(Resume::Evaluate(source), &self.breakpoints),
            None => self.start(
                ui.ctx(),
                project,
                Script { file: TYPED.to_owned(), source, ..Script::default() },
                Map::new(),
            ),
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, project: &Project) {
        let palette = theme::palette(ui);
        if let Some(pause) = self.pause() {
            egui::Panel::right("variables")
                .frame(egui::Frame::new().inner_margin(UNIT))
                .exact_size(ui.available_width() * 0.4)
                .show(ui, |ui| {
                    ui.label(theme::strong(format!("Before line {}", pause.line)));
                    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                        for (name, value) in &pause.variables {
                            ui.add(
                                egui::Label::new(
                                    RichText::new(format!("{name} = {value}"))
                                        .font(theme::fixed_font()),
                                )
                                .truncate(),
                            );
                        }
                    });
                });
        }
        egui::Panel::bottom("prompt")
            .frame(egui::Frame::new().inner_margin(UNIT))
            .show_separator_line(false)
            .show(ui, |ui| self.prompt(ui, project));
        if self.lines.is_empty() {
            advice(
                ui,
                "What a script prints shows here. A click on a line's number sets a breakpoint.",
            );
        }
        ui.spacing_mut().item_spacing.y = 0.0;
        let height = ui.fonts_mut(|fonts| fonts.row_height(&theme::fixed_font()));
        egui::ScrollArea::both().auto_shrink(false).stick_to_bottom(true).show_rows(
            ui,
            height,
            self.lines.len(),
            |ui, rows| {
                for (tone, text) in &self.lines[rows] {
                    let color = [palette.text, palette.muted, palette.danger][*tone as usize];
                    ui.add(
                        egui::Label::new(
                            RichText::new(text).font(theme::fixed_font()).color(color),
                        )
                        .extend(),
                    );
                }
            },
        );
    }
}
