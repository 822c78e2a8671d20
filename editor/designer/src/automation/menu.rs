//! A script from the Scripts menu: its questions, its run, and what came of it.

use std::path::Path;
use std::sync::Arc;

use egui::Ui;
use mimic_engine::DataFolder;
use mimic_model::automation::{Parameter, ParameterKind, ScriptSettings};
use mimic_model::{Project, TagPath};
use mimic_script::{Data, Fault, Map, Observer, Run, Script, World, reports};
use mimic_viewer::theme;

use super::session::Session;
use crate::document::{Document, merge};
use crate::names::title;
use crate::widgets::dialog::{Answer, answers, modal};
use crate::widgets::path_field::PathField;
use crate::widgets::{self, advice};

const MOST_LINES: usize = 500;

/// Each parameter, with what is typed or chosen for it.
pub(super) struct Questions(Vec<(Parameter, String, PathField)>);

impl Questions {
    pub(super) fn of(script: &ScriptSettings) -> Self {
        let question = |it: &Parameter| {
            (
                it.clone(),
                it.default.as_ref().map(ToString::to_string).unwrap_or_default(),
                PathField::default(),
            )
        };
        Self(script.parameters.iter().map(question).collect())
    }

    pub(super) fn show(&mut self, ui: &mut Ui) {
        for (Parameter { name, kind, description, .. }, typed, file) in &mut self.0 {
            let label = title(name);
            widgets::row(ui, &label, "", |ui| {
                match kind {
                    ParameterKind::Boolean => {
                        let mut is_on = typed == "true";
                        widgets::check(ui, &label, &mut is_on);
                        *typed = is_on.to_string();
                    }
                    ParameterKind::Number | ParameterKind::Text => {
                        _ = widgets::text(ui, &label, typed, "")
                    }
                    ParameterKind::File | ParameterKind::BinaryFile => {
                        file.show(ui, &label, true, false)
                    }
                }
                (!description.is_empty()).then(|| advice(ui, description));
            });
        }
    }

    pub(super) fn arguments(&self, script: &Script) -> Result<Map, String> {
        let argument = |(parameter, typed, file): &(Parameter, String, PathField)| {
            let value = if parameter.kind.is_file() {
                Data::of_file(&file.path()?)?
            } else {
                typed.as_str().into()
            };
            Ok((parameter.name.clone(), value))
        };
        script.arguments(self.0.iter().map(argument).collect::<Result<_, String>>()?)
    }
}

/// The project as it left it, and its output.
type Made = Result<(Arc<Project>, Option<Vec<u8>>), Fault>;

enum Stage {
    Asking(Questions),
    /// With the project that it started from.
    Running(Session<Made>, Arc<Project>),
    Ended {
        summary: Result<String, String>,
        output: Option<(Vec<u8>, PathField, bool)>,
    },
}

pub(crate) struct MenuRun {
    name: String,
    script: Script,
    selected: Vec<TagPath>,
    printed: Vec<String>,
    stage: Stage,
}

fn changes(before: &Project, after: &Project) -> String {
    let only_in = |one: &Project, other: &Project| {
        one.tags.keys().filter(|it| !other.tags.contains_key(*it)).count()
    };
    let changed = after
        .tags
        .iter()
        .filter(|(path, tag)| before.tags.get(*path).is_some_and(|old| old != *tag))
        .count();
    match (only_in(after, before), changed, only_in(before, after)) {
        (0, 0, 0) => "It is done, and changed nothing in the project.".to_owned(),
        (made, changed, removed) => format!(
            "Tags made: {made}, changed: {changed}, removed: {removed}. One Undo takes it all back."
        ),
    }
}

impl MenuRun {
    pub(crate) fn new(
        project: &Project,
        name: &str,
        selected: Vec<TagPath>,
    ) -> Result<Self, String> {
        let script = Script::named(project, name)?;
        let stage = Stage::Asking(Questions::of(&script.settings));
        Ok(Self { name: name.to_owned(), script, selected, printed: Vec::new(), stage })
    }

    fn start(&mut self, context: &egui::Context, document: &Document, root: &Path, arguments: Map) {
        let (base, data) = (Arc::new(document.project().clone()), DataFolder::beside(root));
        let (project, script, selected) =
            (base.clone(), self.script.clone(), self.selected.clone());
        let work = move |observer: &mut dyn Observer| {
            let mut run =
                Run::new(World::Designer, project, data, crate::running::designer(), observer);
            run.selected = selected;
            run.script(&script, arguments, "menu").map(|_| (run.project, run.output))
        };
        self.stage = Stage::Running(Session::start(context, None, work), base);
    }

    fn take_news(&mut self, document: &mut Document, root: &Path) {
        let Stage::Running(session, base) = &mut self.stage else { return };
        let (printed, end) = session.news();
        self.printed.extend(printed);
        self.printed.drain(..self.printed.len().saturating_sub(MOST_LINES));
        let Some(end) = end else { return };
        self.stage = match end
            .ok_or("an internal fault".to_owned())
            .and_then(|made| made.map_err(|it| it.to_string()))
        {
            Err(cause) => Stage::Ended {
                summary: Err(format!("{cause}. The project is as it was.")),
                output: None,
            },
            Ok((edited, output)) => {
                document.settle();
                // The files may have changed on disk meanwhile.
                self.printed.extend(merge(base, &edited, document.edit(&self.name)));
                document.settle();
                let extension = match output.as_deref().unwrap_or_default() {
                    [0xEF, 0xBB, 0xBF, ..] => "csv",
                    [b'{' | b'[', ..] => "json",
                    [b'<', ..] => "xml",
                    _ => "txt",
                };
                let file =
                    PathField::with(&root.with_file_name(format!("{}.{extension}", self.name)));
                Stage::Ended {
                    summary: Ok(changes(base, &edited)),
                    output: output.map(|bytes| (bytes, file, false)),
                }
            }
        };
    }

    /// `Some` ends a stage; the arguments in that start the run.
    fn content(&mut self, ui: &mut Ui) -> Option<Result<Option<Map>, String>> {
        if !self.printed.is_empty() {
            let lines = egui::ScrollArea::vertical().max_height(200.0).stick_to_bottom(true);
            lines.show(ui, |ui| {
                ui.label(egui::RichText::new(self.printed.join("\n")).font(theme::fixed_font()))
            });
        }
        match &mut self.stage {
            Stage::Asking(questions) if questions.0.is_empty() => Some(Ok(Some(Map::new()))),
            Stage::Asking(questions) => {
                advice(
                    ui,
                    format!(
                        "{} Tags selected: {}.",
                        self.script.settings.description,
                        self.selected.len()
                    )
                    .trim(),
                );
                questions.show(ui);
                answers(ui, "Run the script", None, "Cancel").map(|it| {
                    (it == Answer::Yes).then(|| questions.arguments(&self.script)).transpose()
                })
            }
            Stage::Running(session, _) => {
                advice(ui, "It is running…");
                theme::secondary_button(ui, "Stop").clicked().then(|| session.stop());
                None
            }
            Stage::Ended { summary, output } => {
                match summary {
                    Ok(words) => drop(ui.label(&*words)),
                    Err(cause) => widgets::fault(ui, cause),
                }
                let Some((bytes, file, overwrite)) = output else {
                    return answers(ui, "OK", None, "").map(|_| Ok(None));
                };
                ui.label("Save its output as");
                file.show(ui, "Output file", false, false);
                widgets::checkbox(ui, overwrite, "Replace a file of that name");
                let save = || reports::write_file(&file.path()?, bytes, *overwrite);
                answers(ui, "Save it", None, "Discard")
                    .map(|it| (it == Answer::Yes).then(save).transpose().map(|_| None))
            }
        }
    }

    /// False when it is over.
    pub(crate) fn show(
        &mut self,
        context: &egui::Context,
        document: &mut Document,
        root: &Path,
    ) -> bool {
        self.take_news(document, root);
        match modal(context, &self.name.clone(), |ui| self.content(ui)) {
            Some(Some(arguments)) => self.start(context, document, root, arguments),
            Some(None) => return false,
            None => {}
        }
        true
    }
}
