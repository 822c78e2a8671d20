//! The page of the display tests: their files, their results, and what they leave out.

use std::path::Path;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::Project;
use mimic_model::automation::check_name;
use mimic_model::check::Place;
use mimic_model::display_test::{Step, fault_of, tests_in};
use mimic_review::testing::{self, Options, Report, Verdict};
use mimic_viewer::Job;
use mimic_viewer::theme::{self, UNIT};

use crate::automation::{Editor, Marks, Wish, is_taken, name_field};
use crate::document::Document;
use crate::names::unused;
use crate::shell::{Command, Request};
use crate::tags::form_panel;
use crate::widgets::{self, Entry, advice};

#[derive(Clone, Copy, Default, PartialEq)]
enum Shown {
    #[default]
    Results,
    Unreached,
}

struct Outcome {
    report: Report,
    protocol: Option<String>,
    /// Of the document that was tested.
    revision: u64,
}

#[derive(Default)]
pub(crate) struct TestsPage {
    chosen: String,
    editor: Editor,
    running: Option<Job<Outcome>>,
    outcome: Option<Outcome>,
    shown: Shown,
}

impl TestsPage {
    pub(crate) fn reveal(&mut self, name: String, line: usize) {
        (self.chosen, self.editor.revealed) = (name, Some(line));
    }

    pub(crate) fn add(&mut self, document: &mut Document, title: &str, source: String) {
        let wanted = check_name(title.trim()).map_or("Test", |()| title.trim());
        self.chosen = unused(wanted, |name| is_taken(&document.project().tests, name));
        document.edit("Add a test").tests.insert(self.chosen.clone(), source.into());
    }

    fn run(&mut self, ui: &Ui, document: &Document, options: Options) {
        let (project, revision) = (document.project().clone(), document.revision());
        self.running = Some(Job::start(ui.ctx(), move || {
            let report = testing::run(&project, &options);
            Outcome {
                protocol: options.takes_pictures.then(|| report.protocol(&project)),
                report,
                revision,
            }
        }));
    }

    fn take_outcome(&mut self, document: &mut Document, root: &Path, requests: &mut Vec<Request>) {
        let Some(mut outcome) = Job::finished(&mut self.running) else { return };
        requests.extend(
            outcome.protocol.take().and_then(|html| super::show_page(root, "protocol.html", &html)),
        );
        if !outcome.report.new_pictures.is_empty() {
            let is_current = outcome.revision == document.revision();
            document
                .edit("Update the pictures of tests")
                .test_pictures
                .append(&mut outcome.report.new_pictures);
            outcome.revision = if is_current { document.revision() } else { outcome.revision };
        }
        (self.outcome, self.shown) = (Some(outcome), Shown::Results);
    }

    fn files(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        project: &Project,
        requests: &mut Vec<Request>,
    ) {
        ui.horizontal(|ui| {
            if widgets::add_button(ui, "Add a test") {
                let display = project.start_display().unwrap_or_default().to_owned();
                let open = Step::Open(display.clone(), Default::default());
                let expect = Step::Expect(mimic_model::display_test::Expectation::Display(display));
                self.add(document, "Test", format!("test It opens\n  {open}\n  {expect}\n"));
            }
            requests
                .extend(ui.button("Record one").clicked().then_some(Request::Run(Command::Record)));
        });
        for name in project.tests.keys() {
            if (Entry {
                glyph: icons::FLASK,
                text: name,
                is_selected: *name == self.chosen,
                ..Entry::default()
            })
            .show(ui)
            .clicked()
            {
                self.chosen.clone_from(name);
            }
        }
        let Some(source) = project.tests.get(&self.chosen) else { return };
        ui.separator();
        match name_field(ui, "test", &self.chosen, &project.tests) {
            Some(Wish::Rename(new)) => {
                let tests = &mut document.edit("Rename a test").tests;
                tests.remove(&std::mem::replace(&mut self.chosen, new.clone()));
                tests.insert(new, source.clone());
            }
            Some(Wish::Delete) => drop(document.edit("Delete a test").tests.remove(&self.chosen)),
            None => {}
        }
        widgets::section(ui, "Steps", true, |ui| {
            for (verb, form) in mimic_model::display_test::FORMS {
                ui.horizontal_wrapped(|ui| {
                    ui.label(verb);
                    advice(ui, if form == "nothing" { "" } else { form });
                });
            }
        });
    }

    fn results(&mut self, ui: &mut Ui, document: &Document, requests: &mut Vec<Request>) {
        let own = || Options { only: Some(self.chosen.clone()), ..Options::default() };
        let choices = [
            ("Run all", Options::default()),
            ("Run this file", own()),
            ("Protocol", Options { takes_pictures: true, ..Options::default() }),
            ("Update its pictures", Options { updates_pictures: true, ..own() }),
        ];
        ui.horizontal(|ui| {
            let is_ready = self.running.is_none() && !document.project().tests.is_empty();
            for (words, options) in choices {
                if ui.add_enabled(is_ready, egui::Button::new(words)).clicked() {
                    self.run(ui, document, options);
                }
            }
            match &self.outcome {
                _ if self.running.is_some() => advice(ui, "Running…"),
                Some(Outcome { report, revision, .. }) => {
                    ui.label(theme::strong(report.tally()));
                    advice(
                        ui,
                        if *revision == document.revision() {
                            ""
                        } else {
                            "before the last change"
                        },
                    );
                }
                None => {}
            }
        });
        let (Some(Outcome { report, .. }), palette) = (&self.outcome, theme::palette(ui)) else {
            return;
        };
        ui.horizontal(|ui| {
            widgets::tabs(
                ui,
                &mut self.shown,
                &[(Shown::Results, "Results"), (Shown::Unreached, "Not reached")],
            );
            advice(ui, &report.coverage.tally());
        });
        let mut rows = Vec::new();
        for test in report.tests.iter().filter(|_| self.shown == Shown::Results) {
            let sign = if test.result == Verdict::Passed {
                (icons::CHECK_CIRCLE, palette.success)
            } else {
                (icons::X_CIRCLE, palette.danger)
            };
            let place = |line| Place::Test(test.name.clone(), line);
            rows.push((Some(sign), test.title.clone(), test.name.clone(), place(test.line)));
            rows.extend(test.failures().map(|(step, cause)| {
                (
                    None,
                    format!("{}: {cause}", step.text),
                    format!("line {}", step.line),
                    place(step.line),
                )
            }));
        }
        for it in report.coverage.unreached.iter().filter(|_| self.shown == Shown::Unreached) {
            rows.push((
                Some((icons::CIRCLE_DASHED, palette.muted)),
                format!("{}: {}", it.object, it.what),
                it.display.clone(),
                it.place.clone(),
            ));
        }
        widgets::list(ui, "results of tests", rows.len(), |ui, at| {
            let (sign, text, detail, place) = &rows[at];
            let (glyph, glyph_color) = (sign.map_or("", |it| it.0), sign.map(|it| it.1));
            let entry = Entry {
                depth: sign.is_none().into(),
                glyph,
                glyph_color,
                text,
                detail,
                ..Entry::default()
            };
            requests.extend(entry.show(ui).clicked().then(|| Request::Reveal(place.clone())));
        });
    }

    fn source(&mut self, ui: &mut Ui, document: &mut Document) {
        let project = document.project();
        let Some(mut source) = project.tests.get(&self.chosen).map(|it| it.to_string()) else {
            return advice(
                ui,
                "A display test sets tags, clicks objects, and expects what shows and what is sent. It reaches no device. Record or add one on the right.",
            );
        };
        let tests = tests_in(&self.chosen, &source);
        let fault = tests
            .iter()
            .flat_map(|test| &test.lines)
            .find_map(|line| Some((line.number, fault_of(project, line)?)));
        let run = self
            .outcome
            .iter()
            .filter(|it| it.revision == document.revision())
            .flat_map(|it| &it.report.tests);
        let failed = run
            .filter(|test| test.name == self.chosen)
            .flat_map(|test| test.failures())
            .map(|(step, cause)| (step.line, cause.to_owned()))
            .next();
        let fault = fault.or(failed);
        ui.horizontal(|ui| {
            ui.set_min_height(theme::ROW_HEIGHT);
            fault
                .iter()
                .for_each(|(line, cause)| widgets::fault(ui, &format!("Line {line}: {cause}")));
        });
        let marks = Marks {
            breakpoints: &mut Default::default(),
            paused: None,
            faulty: fault.map(|it| it.0),
        };
        self.editor.is_of_test = true;
        if ui.push_id(&self.chosen, |ui| self.editor.show(ui, project, &mut source, marks)).inner {
            document.edit("Change a test").tests.insert(self.chosen.clone(), source.into());
        }
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        self.take_outcome(document, root, requests);
        let project = document.project().clone();
        if !project.tests.contains_key(&self.chosen) {
            self.chosen = project.tests.keys().next().cloned().unwrap_or_default();
        }
        form_panel(ui, |ui| self.files(ui, document, &project, requests));
        let results = egui::Panel::bottom("results")
            .frame(egui::Frame::central_panel(ui.style()))
            .resizable(true);
        results.default_size(ui.available_height() * 0.4).min_size(24.0 * UNIT).show(ui, |ui| {
            self.results(ui, document, requests);
            ui.take_available_space();
        });
        egui::CentralPanel::default().show(ui, |ui| self.source(ui, document));
    }
}
