//! The page of the engine's scripts.

use std::collections::BTreeSet;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::Project;
use mimic_model::automation::script_file;
use mimic_model::rename::rename_script;
use mimic_script::{Fault, Script};
use mimic_viewer::theme::{self, UNIT};

use super::console::Console;
use super::editor::{Editor, Marks};
use super::menu::Questions;
use super::{Wish, is_taken, name_field, script_form, store};
use crate::document::Document;
use crate::names::unused;
use crate::tags::form_panel;
use crate::widgets::dialog::{Answer, answers, modal};
use crate::widgets::{self, Entry, advice};

const FIRST_SOURCE: &str = "// Type tags::, history:: or files:: to see what there is.\nprint(`Started by ${trigger.kind} at ${trigger.time}`);\n";

#[derive(Default)]
pub(crate) struct ScriptsPage {
    chosen: String,
    editor: Editor,
    console: Console,
    /// For the parameters of the script that is about to be tried.
    questions: Option<Questions>,
    /// With the script and the document's revision that it was found in.
    checked: Option<((String, u64), Option<Fault>)>,
    /// The last one that was brought into view.
    followed: Option<(String, usize)>,
}

impl ScriptsPage {
    pub(crate) fn reveal(&mut self, name: String, line: Option<usize>) {
        (self.chosen, self.editor.revealed) = (name, line);
    }

    /// To where a run has paused or failed.
    fn follow_run(&mut self, project: &Project) {
        let paused = self.console.pause().map(|it| (it.file, it.line));
        let place =
            paused.or_else(|| self.console.fault.clone().and_then(|it| Some((it.file, it.line?))));
        if std::mem::replace(&mut self.followed, place.clone()) != place
            && let Some((file, line)) = place
            && let Some(name) = project.scripts.keys().find(|name| script_file(name) == file)
        {
            self.reveal(name.clone(), Some(line));
        }
    }

    fn list(&mut self, ui: &mut Ui, document: &mut Document, project: &Project) {
        if widgets::add_button(ui, "Add a script") {
            self.chosen = unused("Script", |name| is_taken(&project.scripts, name));
            document.edit("Add a script").scripts.insert(self.chosen.clone(), FIRST_SOURCE.into());
        }
        let names: Vec<_> = project.scripts.keys().collect();
        widgets::list(ui, "scripts", names.len(), |ui, at| {
            let glyph = match project.settings.scripts.get(names[at]) {
                Some(script) if !script.triggers().is_empty() => icons::LIGHTNING,
                Some(script) if script.menu => icons::LIST,
                _ => icons::CODE,
            };
            if (Entry {
                glyph,
                text: names[at],
                is_selected: *names[at] == self.chosen,
                ..Entry::default()
            })
            .show(ui)
            .clicked()
            {
                self.chosen.clone_from(names[at]);
            }
        });
    }

    fn form(&mut self, ui: &mut Ui, document: &mut Document, project: &Project, script: &Script) {
        let (name, mut settings) = (self.chosen.clone(), script.settings.clone());
        let wish = name_field(ui, "script", &name, &project.scripts);
        ui.push_id(&name, |ui| script_form::form(ui, project, &mut settings));
        match wish {
            Some(Wish::Rename(new)) => {
                rename_script(document.edit("Rename a script"), &name, &new);
                self.chosen = new;
            }
            Some(Wish::Delete) => {
                let project = document.edit("Delete a script");
                project.scripts.remove(&name);
                project.settings.scripts.remove(&name);
            }
            None if settings != script.settings => {
                store(&mut document.edit("Change a script").settings.scripts, &name, settings)
            }
            None => {}
        }
    }

    fn toolbar(&mut self, ui: &mut Ui, project: &Project, script: &Script, fault: Option<&Fault>) {
        ui.horizontal(|ui| {
            self.console.buttons(ui);
            if !self.console.is_busy() {
                let button = ui.button((theme::icon(icons::PLAY), "Try it"));
                let tip = "On simulated values and a made-up past. No device is contacted.  (F8)";
                if widgets::named(button, "Try it").on_hover_text(tip).clicked()
                    || ui.input(|it| it.key_pressed(egui::Key::F8))
                {
                    self.questions = Some(Questions::of(&script.settings));
                }
            }
            if let Some(fault) = fault {
                let words = format!(
                    "{}{}",
                    fault.line.map(|it| format!("Line {it}: ")).unwrap_or_default(),
                    fault.message
                );
                ui.add(
                    egui::Label::new(egui::RichText::new(words).color(theme::palette(ui).danger))
                        .truncate(),
                );
            }
        });
        let Some(questions) = &mut self.questions else { return };
        let answer = match script.settings.parameters.is_empty() {
            true => Some(Some(Default::default())),
            false => modal(ui.ctx(), "Try it with", |ui| {
                questions.show(ui);
                answers(ui, "Try", None, "Cancel")
                    .map(|it| (it == Answer::Yes).then(|| questions.arguments(script)).transpose())
            }),
        };
        self.questions.take_if(|_| answer.is_some());
        answer
            .flatten()
            .into_iter()
            .for_each(|arguments| self.console.start(ui.ctx(), project, script.clone(), arguments));
    }

    fn source(&mut self, ui: &mut Ui, document: &mut Document, project: &Project, script: &Script) {
        let key = (self.chosen.clone(), document.revision());
        self.checked.take_if(|(known, _)| *known != key);
        let check = || (key, mimic_script::syntax_fault(project, &script.file, &script.source));
        let of_run = self.console.fault.clone().filter(|fault| fault.file == script.file);
        let fault = self.checked.get_or_insert_with(check).1.clone().or(of_run);
        self.toolbar(ui, project, script, fault.as_ref());
        let paused =
            self.console.pause().filter(|pause| pause.file == script.file).map(|pause| pause.line);
        let own = self.console.breakpoints.extract_if(.., |(file, _)| *file == script.file);
        let (mut lines, mut source): (BTreeSet<_>, _) =
            (own.map(|(_, line)| line).collect(), script.source.clone());
        let marks =
            Marks { breakpoints: &mut lines, paused, faulty: fault.and_then(|fault| fault.line) };
        if ui.push_id(&self.chosen, |ui| self.editor.show(ui, project, &mut source, marks)).inner {
            document.edit("Edit a script").scripts.insert(self.chosen.clone(), source.into());
            self.console.fault = None;
        }
        self.console.breakpoints.extend(lines.into_iter().map(|line| (script.file.clone(), line)));
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, document: &mut Document) {
        let (project, frame) = (document.project().clone(), egui::Frame::central_panel(ui.style()));
        self.console.take_news();
        self.follow_run(&project);
        if !project.scripts.contains_key(&self.chosen) {
            self.chosen = project.scripts.keys().next().cloned().unwrap_or_default();
        }
        form_panel(ui, |ui| {
            let height = (project.scripts.len().min(8) as f32 + 1.6) * (theme::ROW_HEIGHT + UNIT);
            ui.allocate_ui(egui::vec2(ui.available_width(), height), |ui| {
                self.list(ui, document, &project)
            });
            ui.separator();
            if let Ok(script) = Script::named(&project, &self.chosen) {
                self.form(ui, document, &project, &script);
            }
        });
        let console = egui::Panel::bottom("console")
            .frame(frame)
            .resizable(true)
            .default_size(ui.available_height() * 0.3);
        console.min_size(24.0 * UNIT).show(ui, |ui| self.console.show(ui, &project));
        egui::CentralPanel::default().show(ui, |ui| match Script::named(&document.project().clone(), &self.chosen) {
            Ok(script) => self.source(ui, document, &project, &script),
            Err(_) => advice(ui, "An engine script runs on a timer, a schedule, a change or an alarm, or from a button. Add one on the right."),
        });
    }
}
