//! The reports that were made, and the way to make another.

use std::sync::Arc;
use std::time::Duration;

use egui::Ui;
use jiff::Timestamp;
use mimic_engine::{Archived, Task, TaskKind};
use mimic_model::automation::moment;
use mimic_model::{Role, format};

use super::grid::{self, Column, Sorting};
use super::{Desk, Polled, Request, fault, search_field, toolbar};
use crate::theme::{self, UNIT};

const COLUMNS: [Column<'_>; 5] =
    [("Report", 50.0), ("Its time", 44.0), ("Files", 36.0), ("Size", 22.0), ("Description", 0.0)];

#[derive(Default)]
pub(crate) struct Archive {
    filter: String,
    /// The report and the time of the next that is made.
    chosen: String,
    time: String,
    sorting: Sorting,
    /// By how many have been made.
    files: Polled<u64, Arc<Vec<Archived>>>,
}

fn form_of(file: &Archived) -> &'static str {
    if file.file.extension().is_some_and(|it| it == "pdf") { "PDF" } else { "Workbook" }
}

fn making(
    desk: &Desk<'_>,
    name: &str,
    time: Option<Timestamp>,
    overwrite: bool,
) -> Result<Request, String> {
    desk.project.report(name)?;
    desk.has_role(Role::Operator)
        .map(|()| Request::Start(Task::Report { name: name.to_owned(), time, overwrite }))
}

impl Archive {
    pub(super) fn new(name: &str) -> Self {
        Self { filter: name.to_owned(), chosen: name.to_owned(), ..Self::default() }
    }

    fn maker(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let reports = &desk.project.reports;
        if !reports.contains_key(&self.chosen) {
            let Some(first) = reports.keys().next() else { return };
            self.chosen.clone_from(first);
        }
        let typed = Some(self.time.trim()).filter(|text| !text.is_empty());
        let time = typed.map(|text| moment(text, Timestamp::now(), &format::zone())).transpose();
        ui.horizontal(|ui| {
            let list = egui::ComboBox::from_id_salt("report")
                .selected_text(&self.chosen)
                .width(40.0 * UNIT);
            let list = list.show_ui(ui, |ui| {
                reports.keys().for_each(|name| {
                    drop(ui.selectable_value(&mut self.chosen, name.clone(), name))
                })
            });
            theme::named(list.response, "Report to make");
            ui.weak("as at");
            let field = egui::TextEdit::singleline(&mut self.time)
                .hint_text("Now, or such as 2026-03-02 00:05");
            theme::named(
                ui.add(field.desired_width(60.0 * UNIT).margin(egui::Margin::same(UNIT as i8))),
                "Report time",
            );
            let request = time.and_then(|time| making(desk, &self.chosen, time, false));
            desk.offer(ui, egui::Button::new("Make the report"), request);
            let state = desk
                .plant
                .automation()
                .map(|it| it.state(TaskKind::Report, &self.chosen))
                .unwrap_or_default();
            match (state.last.and_then(|(.., failure)| failure), state.next) {
                _ if state.is_running => drop(ui.weak("It is being made…")),
                (Some(cause), _) => fault(ui, &cause),
                (_, Some(next)) => {
                    drop(ui.weak(format::time(next, "The next comes by itself on %A at %H:%M")))
                }
                _ => {}
            }
        });
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (automation, project) = (desk.plant.automation(), desk.project);
        let runs = |name: &String| {
            automation.as_ref().map_or(0, |it| it.state(TaskKind::Report, name).runs)
        };
        let made = project.reports.keys().map(runs).sum();
        self.files.ask(ui.ctx(), made, Some(Duration::from_secs(3)), || {
            move || Ok(Arc::new(automation?.archive()?))
        });
        toolbar(ui, desk.title, "Click one to open it, or to save a copy.", |ui| {
            search_field(ui, &mut self.filter)
        });
        self.maker(ui, desk);
        let Some(files) = self.files.shown(ui) else { return };
        let row = |files: &[Archived]| {
            let (first, bytes) = (&files[0], files.iter().map(|file| file.bytes).sum::<u64>());
            [
                first.report.clone(),
                format::time(first.time, "%Y-%m-%d %H:%M:%S"),
                files.iter().map(form_of).collect::<Vec<_>>().join(", "),
                format!("{} KiB", bytes.div_ceil(1024)),
                project
                    .settings
                    .reports
                    .get(&first.report)
                    .map(|it| it.description.clone())
                    .unwrap_or_default(),
            ]
        };
        let wanted = self.filter.trim().to_lowercase();
        let all = files
            .chunk_by(|a, b| (&a.report, a.time) == (&b.report, b.time))
            .map(|files| (row(files), files));
        let mut rows: Vec<_> = all
            .filter(|(texts, _)| texts.iter().any(|it| it.to_lowercase().contains(&wanted)))
            .collect();
        self.sorting.apply(&mut rows, |column, (a, _), (b, _)| match column {
            3 => (a[3].len(), &a[3]).cmp(&(b[3].len(), &b[3])),
            _ => a[column].cmp(&b[column]),
        });
        grid::show(
            ui,
            &COLUMNS,
            rows.len(),
            &mut self.sorting,
            "No report is listed.",
            |ui, line| {
                let (texts, files) = &rows[line.row];
                line.write(ui, texts, theme::palette(ui).text);
                line.menu(|ui| {
                    for file in *files {
                        let words = format!("Open the {}", form_of(file).replace('W', "w"));
                        desk.offer(
                            ui,
                            egui::Button::new(words),
                            Ok(Request::OpenFile(file.file.clone())),
                        );
                    }
                    let copies =
                        Request::Copy(files.iter().map(|file| file.file.clone()).collect());
                    desk.offer(ui, egui::Button::new("Save a copy"), Ok(copies));
                    ui.separator();
                    let again = making(desk, &files[0].report, Some(files[0].time), true);
                    theme::submenu("Make it again").ui(ui, |ui| {
                        desk.offer(ui, egui::Button::new("Replace these files"), again)
                    });
                });
            },
        );
    }
}
