//! The bottom panel: problems, references, diagnostics and the log.

use std::collections::{BTreeSet, HashMap, HashSet};

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::check::{Place, Problem};
use mimic_model::display::DEEPEST_NESTING;
use mimic_model::xref::{CrossReferences, Way};
use mimic_model::{Project, Severity, format};
use mimic_viewer::Job;
use mimic_viewer::theme;

use crate::canvas::Sheet;
use crate::document::Document;
use crate::names::matches;
use crate::references::{Key, Worked};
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
    references_for: Option<(Key, String, Vec<mimic_model::display::ObjectId>)>,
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
        worked: Option<&Worked>,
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
                if let Some(worked) = worked
                    && self.references_for.replace((
                        worked.key,
                        sheet.name.clone(),
                        sheet.selection.clone(),
                    )) != self.references_for
                {
                    self.references = references(&worked.found, sheet);
                }
                let none = "It uses no tag, and nothing leads to it.";
                (&self.references, if worked.is_some() { none } else { "Looking…" })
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
    let mut problems = mimic_script::problems(project);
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

/// The tags that the selection or the display uses, and what leads to the display.
fn references(found: &CrossReferences, sheet: &Sheet) -> Vec<Line> {
    let objects = found.project.displays.get(&sheet.name).map_or(&[][..], |it| &it.objects);
    let parents: HashMap<_, _> = objects.iter().map(|object| (object.id, object.parent)).collect();
    let selection: HashSet<_> = sheet.selection.iter().collect();
    let is_selected = |id| {
        let holders = std::iter::successors(Some(id), |id| *parents.get(id)?);
        holders.take(DEEPEST_NESTING).any(|id| selection.contains(&id))
    };
    let is_wanted = |place: &Place| match place {
        _ if place.display() != Some(&sheet.name) => false,
        _ if selection.is_empty() => true,
        Place::Object(_, at) => objects.get(*at).is_some_and(|object| is_selected(object.id)),
        _ => false,
    };
    let used = found.tags.iter().filter(|each| is_wanted(&each.place));
    let tags = used.map(|each| &each.tag).collect::<BTreeSet<_>>().into_iter().map(|path| {
        let (text, place) = (format!("Uses {path}"), Place::Tag(path.clone()));
        match found.project.tag(path) {
            Some(tag) => Line(Severity::Note, text, tag.description.clone(), Some(place)),
            None => Line(Severity::Error, text, "no such tag".to_owned(), None),
        }
    });
    let parents = found.displays.iter().filter(|each| *each.display == sheet.name).map(|each| {
        let name = each.place.name();
        let text = match each.way {
            Way::Placed => format!("Placed in {name}"),
            Way::Opened | Way::Script => format!("Opened from {name}"),
            Way::Closed => format!("Closed from {name}"),
            Way::Start => "The start display".to_owned(),
            Way::Head => "On a head".to_owned(),
            Way::Default | Way::Help | Way::Alarm => format!("The {} display of {name}", each.way),
        };
        Line(Severity::Note, text, found.object_label(&each.place), Some(Place::clone(&each.place)))
    });
    tags.chain(parents).collect()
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
