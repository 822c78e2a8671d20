//! The bottom panel: problems, references, diagnostics and the log.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::check::{self, Place, Problem};
use mimic_model::display::{Action, Effect, Prop};
use mimic_model::{Project, Severity, format};
use mimic_viewer::Job;
use mimic_viewer::theme;

use crate::canvas::{Clipping, Sheet};
use crate::document::Document;
use crate::names::matches;
use crate::shell::Request;
use crate::widgets::{self, Entry, advice};

const LONGEST_LOG: usize = 10_000;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Report {
    #[default]
    Problems,
    References,
    Diagnostics,
    Log,
}

/// A line of a report, and where a click on it leads.
struct Line(Severity, String, String, Option<Place>);

#[derive(Default)]
pub(crate) struct Reports {
    pub(crate) shown: Report,
    filter: String,
    problems: Vec<Line>,
    checked: Option<u64>,
    check: Option<Job<Vec<Problem>>>,
    references: Vec<Line>,
    references_for: Option<(u64, String, Vec<mimic_model::display::ObjectId>)>,
    log: Vec<Line>,
}

impl Reports {
    pub(crate) fn log(&mut self, severity: Severity, message: &str) {
        self.log.truncate(LONGEST_LOG);
        self.log.insert(
            0,
            Line(
                severity,
                message.replace('\n', " "),
                format::time(jiff::Timestamp::now(), "%H:%M:%S"),
                None,
            ),
        );
    }

    /// Checks the project again whenever it has changed, one check at a time.
    pub(crate) fn work(&mut self, context: &egui::Context, document: &Document) {
        if let Some(mut problems) = Job::finished(&mut self.check) {
            problems.sort_by_key(|problem| problem.severity);
            let display = |place: &Place| {
                if let Place::Display(name) | Place::Object(name, _) = place {
                    name.clone()
                } else {
                    String::new()
                }
            };
            self.problems = problems
                .into_iter()
                .map(|Problem { severity, place, message }| {
                    Line(severity, mimic_viewer::sentence(&message), display(&place), Some(place))
                })
                .collect();
        }
        if self.check.is_none() && self.checked.replace(document.revision()) != self.checked {
            let project = document.project().clone();
            self.check = Some(Job::start(context, move || problems(&project)));
        }
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        revision: u64,
        sheet: Option<&Sheet>,
        requests: &mut Vec<Request>,
    ) {
        let problems = if self.problems.is_empty() {
            "Problems".to_owned()
        } else {
            format!("Problems ({})", self.problems.len())
        };
        let filter = ui.horizontal(|ui| {
            widgets::tabs(
                ui,
                &mut self.shown,
                &[
                    (Report::Problems, &problems),
                    (Report::References, "References"),
                    (Report::Diagnostics, "Diagnostics"),
                    (Report::Log, "Log"),
                ],
            );
            widgets::search(ui, "Filter", &mut self.filter)
        });
        let diagnosed;
        let (lines, otherwise): (&[Line], _) = match (self.shown, sheet) {
            (Report::Problems, _) => {
                (&self.problems, "No problems. The project is checked as you work.")
            }
            (Report::Log, _) => (&self.log, "Saves, imports and changes on disk are noted here."),
            (_, None) => (&[], "Open a display to see this."),
            (Report::References, Some(sheet)) => {
                if self.references_for.replace((
                    revision,
                    sheet.name.clone(),
                    sheet.selection.clone(),
                )) != self.references_for
                {
                    self.references = references(sheet);
                }
                (&self.references, "It names no tag, and no display uses it.")
            }
            (Report::Diagnostics, Some(sheet)) => {
                diagnosed = diagnostics(sheet);
                (&diagnosed, "")
            }
        };
        let lines: Vec<_> =
            lines.iter().filter(|Line(_, text, ..)| matches(text, &filter.inner)).collect();
        if lines.is_empty() {
            advice(
                ui,
                if filter.inner.is_empty() { otherwise } else { "Nothing matches the filter." },
            );
        }
        widgets::list(ui, "report", lines.len(), |ui, at| {
            let Line(severity, text, detail, place) = lines[at];
            let (glyph, glyph_color) = match severity {
                Severity::Error => (icons::X_CIRCLE, Some(theme::palette(ui).danger)),
                Severity::Warning => (icons::WARNING, None),
                Severity::Note => (icons::INFO, None),
            };
            let response = Entry { glyph, glyph_color, text, detail, ..Entry::default() }
                .show(ui)
                .on_hover_text(text);
            requests.extend(place.clone().filter(|_| response.clicked()).map(Request::Reveal));
        });
    }
}

/// A symbol that has no tag yet has a fault in each part; that is said once.
fn problems(project: &Project) -> Vec<Problem> {
    let mut problems = check::problems(project);
    for problem in
        problems.iter_mut().filter(|problem| problem.message.ends_with("was given nothing"))
    {
        let Place::Object(display, at) = &problem.place else { continue };
        if let Some(object) = project
            .displays
            .get(display)
            .and_then(|display| display.objects.get(*at))
            .filter(|object| object.arguments.is_empty())
        {
            problem.message = format!(
                "{} has no tag yet: drag a tag or a folder onto it",
                super::outline::label(object)
            );
        }
    }
    problems.dedup();
    problems
}

/// The tags that the selection or the display names, and what uses the display.
fn references(sheet: &Sheet) -> Vec<Line> {
    let project = sheet.project();
    let clipping = sheet.copy().unwrap_or_else(|| {
        Clipping::new(project, sheet.display.head(), sheet.display.objects.clone())
    });
    let tag = |path: mimic_model::TagPath| match project.tag(&path) {
        Some(tag) => Line(
            Severity::Note,
            format!("Uses {path}"),
            tag.description.clone(),
            Some(Place::Tag(path)),
        ),
        None if project
            .tags
            .range(path.clone()..)
            .take(1000)
            .any(|(other, _)| other.is_within(&path)) =>
        {
            Line(Severity::Note, format!("Uses {path}"), "a folder".to_owned(), None)
        }
        None => Line(Severity::Error, format!("Uses {path}"), "no such tag".to_owned(), None),
    };
    let mut lines: Vec<Line> = clipping.paths().into_iter().map(tag).collect();
    for (name, display) in &project.displays {
        for (at, object) in display.objects.iter().enumerate() {
            let opens = |action: &Action| matches!(&action.effect, Effect::Open { display, .. } if *display == sheet.name);
            let verb = if object.get(Prop::Symbol).text() == sheet.name {
                Some("Placed in")
            } else {
                object
                    .actions
                    .iter()
                    .flat_map(Action::with_menu_actions)
                    .any(opens)
                    .then_some("Opened from")
            };
            lines.extend(verb.map(|verb| {
                Line(
                    Severity::Note,
                    format!("{verb} {name}"),
                    object.name.clone(),
                    Some(Place::Object(name.clone(), at)),
                )
            }));
        }
    }
    lines
}

fn diagnostics(sheet: &Sheet) -> Vec<Line> {
    let ((drawn, figures), objects) = (sheet.scene.census(), &sheet.display.objects);
    let counts = [
        ("Objects", objects.len()),
        ("Shapes drawn, with those in symbols", drawn),
        ("Distinct shapes, each kept once", figures),
        ("Animations of its own", objects.iter().map(|object| object.bindings.len()).sum()),
        ("Tags that it reads", sheet.scene.tags().len()),
    ];
    let marked = sheet.scene.troubles().take(200).map(|trouble| {
        Line(
            Severity::Warning,
            format!("{}: {}", trouble.object, trouble.detail),
            "marked".to_owned(),
            None,
        )
    });
    marked
        .chain(
            counts.map(|(text, count)| {
                Line(Severity::Note, text.to_owned(), count.to_string(), None)
            }),
        )
        .collect()
}
