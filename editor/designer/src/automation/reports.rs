//! The page of the reports: their templates, schedules and previews.

use std::path::{Path, PathBuf};

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::DataFolder;
use mimic_model::automation::{ReportFormat, ReportSettings, check_name, report_file};
use mimic_model::rename::rename_report;
use mimic_model::{Project, TagPath, TagType};
use mimic_script::reports::{self, Order};
use mimic_script::{Data, Observer, Run, World};

use super::session::Session;
use super::{Wish, is_taken, name_field, schedule_row, store};
use crate::document::Document;
use crate::names::unused;
use crate::running::{self, Running};
use crate::shell::Request;
use crate::tags::form_panel;
use crate::widgets::dialog::{Answer, answers, modal};
use crate::widgets::path_field::PathField;
use crate::widgets::{self, Entry, advice, row};

const MOST_COLUMNS: usize = 6;

#[derive(Default)]
pub(crate) struct ReportsPage {
    pub(crate) chosen: String,
    importing: Option<PathField>,
    previewing: Option<Session<Result<PathBuf, String>>>,
    previewed: Option<Result<PathBuf, String>>,
    /// With the report and the document's revision that they were found in.
    checked: Option<((String, u64), Vec<String>)>,
}

/// Both forms go into the data folder. Gives the PDF.
fn preview(
    project: Project,
    root: &Path,
    name: &str,
    is_made_up: bool,
    observer: &mut dyn Observer,
) -> Result<PathBuf, String> {
    let (data, simulation) = (
        DataFolder::beside(root),
        is_made_up.then(|| Running::simulated(&project, true)).transpose()?,
    );
    let world = match &simulation {
        Some(running) => World::Live(running.site.clone()),
        None => World::Records(
            DataFolder::history_to_read(&data, &project).map_err(|cause| cause.to_string())?,
        ),
    };
    let folder = data.join("previews");
    let mut run = Run::new(world, project.into(), data, running::designer(), observer);
    let made = reports::make(&mut run, &Order::new(name, None), ReportFormat::ALL)?;
    std::fs::create_dir_all(&folder).map_err(|cause| format!("{}: {cause}", folder.display()))?;
    let file = |format: ReportFormat| folder.join(format!("{name}.{format}"));
    ReportFormat::ALL
        .iter()
        .zip(made)
        .try_for_each(|(format, bytes)| reports::write_file(&file(*format), &bytes, true))?;
    Ok(file(ReportFormat::Pdf))
}

pub(crate) fn open_outside(file: &Path) -> Option<Request> {
    let opened = std::path::absolute(file).and_then(open::that_detached);
    opened
        .err()
        .map(|cause| Request::Complain(format!("{} cannot be opened: {cause}", file.display())))
}

fn settings_form(ui: &mut Ui, settings: &mut ReportSettings) {
    widgets::text(ui, "Description", &mut settings.description, "What it is for");
    widgets::section(ui, "Archive", true, |ui| {
        schedule_row(ui, &mut settings.schedule);
        let mut format = settings.format.map(|it| it.to_string()).unwrap_or_default();
        row(ui, "Files", "", |ui| {
            widgets::choose_name(
                ui,
                "Files",
                &mut format,
                "Both xlsx and pdf",
                ReportFormat::WORDS.iter(),
            )
        });
        settings.format = format.parse().ok();
        let mut days = settings.keep_days.map(f64::from);
        row(ui, "Keep (days)", "", |ui| {
            widgets::optional_number(ui, "Keep (days)", &mut days, "For ever")
        });
        settings.keep_days = days.map(|days| days as u32);
    });
    widgets::section(ui, "PDF", true, |ui| {
        widgets::text_row(ui, "Locale", &mut settings.locale, "en-GB; or such as de-DE");
        let split = |text: &str| {
            Ok(text
                .split('/')
                .map(str::trim)
                .filter(|it| !it.is_empty())
                .map(str::to_owned)
                .collect())
        };
        let sheets = row(ui, "Sheets", "With / between them", |ui| {
            widgets::parsed(ui, "Sheets", &settings.sheets.join(" / "), "All", split)
        });
        sheets.into_iter().for_each(|sheets| settings.sheets = sheets);
    });
}

impl ReportsPage {
    fn add(&mut self, document: &mut Document, wanted: &str, template: Vec<u8>) {
        self.chosen = unused(wanted, |name| is_taken(&document.project().reports, name));
        document.edit("Add a report").reports.insert(self.chosen.clone(), template.into());
    }

    fn import(&mut self, ui: &Ui, document: &mut Document) {
        let Some(field) = &mut self.importing else { return };
        let read = |path: PathBuf| {
            let Data::Bytes(bytes) = Data::of_file(&path)? else { return Ok(None) };
            reports::check_template(&bytes)?;
            let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            Ok(Some((check_name(&stem).map_or("Report".to_owned(), |()| stem), bytes)))
        };
        let answer = modal(ui.ctx(), "Add a workbook as a template", |ui| {
            field.show(ui, "Its path", true, false);
            answers(ui, "OK", None, "Cancel")
                .map(|it| if it == Answer::Yes { field.path().and_then(read) } else { Ok(None) })
        });
        self.importing.take_if(|_| answer.is_some());
        answer.flatten().into_iter().for_each(|(name, bytes)| self.add(document, &name, bytes));
    }

    fn template(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        let (name, project) = (self.chosen.clone(), document.project());
        self.checked.take_if(|(key, _)| *key != (name.clone(), document.revision()));
        let check = || ((name.clone(), document.revision()), reports::faults(project, &name));
        self.checked
            .get_or_insert_with(check)
            .1
            .iter()
            .take(5)
            .for_each(|fault| widgets::fault(ui, fault));
        let file = root.join(report_file(&name));
        if ui
            .button("Edit it in the spreadsheet program")
            .on_hover_text("What is saved there shows here at once")
            .clicked()
        {
            requests.extend(if file.exists() {
                open_outside(&file)
            } else {
                Some(Request::Complain("save the project first".to_owned()))
            });
        }
        ui.add_enabled_ui(self.previewing.is_none(), |ui| {
            for (words, is_made_up) in
                [("Preview with made-up values", true), ("Preview with the plant's history", false)]
            {
                if ui.button(words).clicked() {
                    let (project, root, name) = (project.clone(), root.to_owned(), name.clone());
                    let work = move |observer: &mut dyn Observer| {
                        preview(project, &root, &name, is_made_up, observer)
                    };
                    (self.previewing, self.previewed) =
                        (Some(Session::start(ui.ctx(), None, work)), None);
                }
            }
        });
        if let Some(end) = self.previewing.as_mut().and_then(|session| session.news().1) {
            (self.previewing, self.previewed) = (None, end);
        }
        match &self.previewed {
            None => drop(self.previewing.is_some().then(|| advice(ui, "It is being made…"))),
            Some(Err(cause)) => widgets::fault(ui, cause),
            Some(Ok(pdf)) => {
                advice(
                    ui,
                    &format!("The preview is in {}.", pdf.parent().unwrap_or(pdf).display()),
                );
                ui.horizontal(|ui| {
                    for (words, extension) in
                        [("Open the PDF", "pdf"), ("Open the workbook", "xlsx")]
                    {
                        requests.extend(
                            ui.button(words)
                                .clicked()
                                .then(|| open_outside(&pdf.with_extension(extension)))
                                .flatten(),
                        );
                    }
                });
            }
        }
    }

    fn form(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        let name = self.chosen.clone();
        let Ok((_, before)) = document.project().report(&name) else {
            return advice(ui, "Select one to change it.");
        };
        let (wish, mut settings) =
            (name_field(ui, "report", &name, &document.project().reports), before.clone());
        ui.push_id(&name, |ui| settings_form(ui, &mut settings));
        widgets::section(ui, "Template", true, |ui| self.template(ui, document, root, requests));
        match wish {
            Some(Wish::Rename(new)) => {
                rename_report(document.edit("Rename a report"), &name, &new);
                self.chosen = new;
            }
            Some(Wish::Delete) => {
                let project = document.edit("Delete a report");
                project.reports.remove(&name);
                project.settings.reports.remove(&name);
            }
            None if settings != before => {
                store(&mut document.edit("Change a report").settings.reports, &name, settings)
            }
            None => {}
        }
    }

    /// A new report has the `selected` tags, or else the first that are logged.
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        root: &Path,
        selected: &[TagPath],
        requests: &mut Vec<Request>,
    ) {
        let project = document.project().clone();
        if !project.reports.contains_key(&self.chosen) {
            self.chosen = project.reports.keys().next().cloned().unwrap_or_default();
        }
        form_panel(ui, |ui| self.form(ui, document, root, requests));
        self.import(ui, document);
        egui::CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                if widgets::add_button(ui, "Add a daily report") {
                    let logged = project.tags.iter().filter(|(_, tag)| tag.log && tag.kind == TagType::Float).map(|(path, _)| path);
                    let tags = selected.iter().chain(logged.filter(|_| selected.is_empty())).take(MOST_COLUMNS);
                    match reports::starter_template(&tags.map(TagPath::to_string).collect::<Vec<_>>()) {
                        Ok(template) => self.add(document, "Daily", template),
                        Err(cause) => requests.push(Request::Complain(cause.to_string())),
                    }
                }
                if widgets::add_button(ui, "Add a workbook…") {
                    self.importing = Some(PathField::default());
                }
            });
            advice(ui, "A report is a workbook with markers, which the engine fills. A new daily one has the tags that are selected under Tags, or else the first that are logged.");
            let names: Vec<_> = project.reports.keys().collect();
            widgets::list(ui, "report templates", names.len(), |ui, at| {
                let detail = project.settings.reports.get(names[at]).map_or("", |it| &it.schedule);
                let entry = Entry { glyph: icons::FILE_XLS, text: names[at], detail, is_selected: *names[at] == self.chosen, ..Entry::default() };
                if entry.show(ui).clicked() {
                    (self.chosen, self.previewed) = (names[at].clone(), None);
                }
            });
        });
    }
}
