//! Saved views of tags: the page that defines them, and their list while the project runs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::Plant;
use mimic_model::check::Place;
use mimic_model::tag_view::{Grade, TagView};
use mimic_model::{Project, Quality, Tag, TagPath, format};
use mimic_viewer::grid::{self, Sorting};
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT};

use super::index::Latest;
use crate::document::Document;
use crate::names::{matches, title, unused};
use crate::shell::Request;
use crate::widgets::{self, Entry, advice};

const REGRADE_EVERY: Duration = Duration::from_millis(500);
const COLUMNS: [(&str, f32); 5] =
    [("Tag", 0.0), ("Source", 0.0), ("Alarms", 18.0), ("Type", 16.0), ("Description", 56.0)];

fn cells(path: &TagPath, tag: &Tag) -> [String; 5] {
    let address = if tag.read.is_empty() { &tag.write } else { &tag.read };
    let source = match (tag.calc.as_str(), tag.device.as_str()) {
        ("", "") => "Memory".to_owned(),
        ("", device) => format!("{device} {address}"),
        (calc, _) => format!("= {}", calc.replace('\n', " ")),
    };
    let alarms = Some(tag.alarms.len()).filter(|count| *count > 0);
    let alarms = alarms.map(|count| count.to_string()).unwrap_or_default();
    [path.to_string(), source, alarms, tag.kind.to_string(), tag.description.clone()]
}

fn rows(project: &Project, view: &TagView, filter: &str, sorting: Sorting) -> Vec<[String; 5]> {
    let paths = view.tags(project);
    let rows = paths.iter().filter_map(|path| Some(cells(path, project.tags.get(path)?)));
    let mut rows: Vec<_> = rows.filter(|row| matches(&row.join("\n"), filter)).collect();
    sorting.apply(&mut rows, |column, a, b| match COLUMNS[column].0 {
        "Alarms" => (a[column].len(), &a[column]).cmp(&(b[column].len(), &b[column])),
        _ => a[column].cmp(&b[column]),
    });
    rows
}

#[derive(Default)]
pub(crate) struct ViewsPage {
    pub(crate) chosen: String,
    filter: String,
    sorting: Sorting,
    rows: Latest<(u64, TagView, String, Sorting), Vec<[String; 5]>>,
}

impl ViewsPage {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        requests: &mut Vec<Request>,
    ) {
        let views = &document.project().settings.tag_views;
        if !views.contains_key(&self.chosen) {
            self.chosen = views.keys().next().cloned().unwrap_or_default();
        }
        crate::tags::form_panel(ui, |ui| {
            self.list(ui, document);
            self.form(ui, document);
        });
        egui::CentralPanel::default().show(ui, |ui| {
            let Some(view) = document.project().settings.tag_views.get(&self.chosen) else {
                return advice(
                    ui,
                    "A view lists the tags that have alarms, scripts, addresses or a certain quality, and keeps itself up to date. Press Add view.",
                );
            };
            let (filter, sorting) = (widgets::search(ui, "Filter the view", &mut self.filter), self.sorting);
            let key = (document.revision(), view.clone(), filter.clone(), sorting);
            let prepare = || {
                let (project, view) = (document.project().clone(), view.clone());
                move || rows(&project, &view, &filter, sorting)
            };
            let Some(rows) = self.rows.get(ui.ctx(), key, prepare) else { return drop(ui.spinner()) };
            let count = format!("{} tag{}", rows.len(), if rows.len() == 1 { "" } else { "s" });
            advice(ui, &match view.quality {
                Some(grade) => format!("{count}, of any quality. Run the project, and choose this view to see which are {grade}."),
                None => count,
            });
            let palette = theme::palette(ui);
            grid::show(ui, &COLUMNS, rows.len(), &mut self.sorting, "No tag meets these conditions.", |ui, line| {
                if line.response.hovered() {
                    ui.painter().rect_filled(line.response.rect, UNIT, palette.control);
                }
                line.write(ui, &rows[line.row], palette.text);
                if line.response.clicked() {
                    requests.extend(rows[line.row][0].parse().map(|path| Request::Reveal(Place::Tag(path))));
                }
            });
        });
    }

    fn list(&mut self, ui: &mut Ui, document: &mut Document) {
        if widgets::add_button(ui, "Add view") {
            let views = &mut document.edit("Add a view").settings.tag_views;
            self.chosen = unused("View", |name| views.contains_key(name));
            views.insert(self.chosen.clone(), TagView::default());
        }
        let names: Vec<_> = document.project().settings.tag_views.keys().collect();
        let height = ROW_HEIGHT * names.len().min(8) as f32;
        ui.allocate_ui(egui::vec2(ui.available_width(), height), |ui| {
            widgets::list(ui, "views", names.len(), |ui, at| {
                let (text, is_selected) = (names[at], *names[at] == self.chosen);
                let entry = Entry { glyph: icons::FUNNEL, text, is_selected, ..Entry::default() };
                if entry.show(ui).clicked() {
                    self.chosen.clone_from(text);
                }
            })
        });
    }

    fn form(&mut self, ui: &mut Ui, document: &mut Document) {
        let project = document.project().clone();
        let views = &project.settings.tag_views;
        let Some(mut view) = views.get(&self.chosen).cloned() else { return };
        ui.separator();
        let free_name = |text: &str| match text.trim() {
            name if name != self.chosen && views.contains_key(name) => {
                Err(format!("the name {name} is taken"))
            }
            name => TagView::check_name(name).map(|()| name.to_owned()),
        };
        let mut is_deleted = false;
        let name = widgets::row(ui, "Name", "", |ui| {
            let name = |ui: &mut Ui| widgets::parsed(ui, "View name", &self.chosen, "", free_name);
            let delete =
                |ui: &mut Ui| is_deleted = widgets::small(ui, icons::TRASH, "Delete the view");
            widgets::with_buttons(ui, 1, name, delete)
        });
        conditions(ui, &project, &mut view);
        if is_deleted || name.is_some() || views.get(&self.chosen) != Some(&view) {
            let step = if is_deleted { "Delete a view" } else { "Change a view" };
            let views = &mut document.edit(step).settings.tag_views;
            views.remove(&self.chosen);
            name.into_iter().for_each(|name| self.chosen = name);
            views.extend((!is_deleted).then(|| (self.chosen.clone(), view)));
        }
    }
}

fn conditions(ui: &mut Ui, project: &Project, view: &mut TagView) {
    let folder = |text: &str| match TagPath::root().join(text.trim())? {
        folder if folder.is_root() => Ok(None),
        folder if project.has_tags_in(&folder) => Ok(Some(folder)),
        folder => Err(format!("there is no tag in {folder}")),
    };
    let shown = view.folder.as_ref().map_or("", TagPath::as_str);
    let typed =
        widgets::row(ui, "Folder", "", |ui| widgets::parsed(ui, "Folder", shown, "All", folder));
    typed.into_iter().for_each(|folder| view.folder = folder);
    widgets::row(ui, "Only with", "A tag must have all that are ticked", |ui| {
        widgets::checkbox(ui, &mut view.alarms, "Alarms");
        widgets::checkbox(ui, &mut view.scripts, "Scripts or calculations")
            .on_hover_text("It is calculated, or a script or a calculation uses it");
        widgets::checkbox(ui, &mut view.mirrors, "A device address");
    });
    let word = |grade: Option<Grade>| grade.map_or("Any".to_owned(), |grade| title(grade.word()));
    let all = [None].into_iter().chain(Grade::ALL.iter().copied().map(Some));
    let chosen = widgets::row(ui, "Quality", "Only while the project runs", |ui| {
        widgets::choose(ui, "Quality", &word(view.quality), || {
            all.map(|it| (it, word(it))).collect()
        })
    });
    chosen.into_iter().for_each(|quality| view.quality = quality);
}

#[derive(Clone, Default, PartialEq)]
enum Choice {
    #[default]
    Folders,
    Grade(Grade),
    Saved(String),
}

impl Choice {
    fn label(&self) -> String {
        match self {
            Self::Folders => "All tags".to_owned(),
            Self::Grade(grade) => format!("Quality: {grade}"),
            Self::Saved(name) => name.clone(),
        }
    }
}

/// The tags of a view with their live values.
#[derive(Default)]
pub(crate) struct ViewList {
    choice: Choice,
    filter: String,
    members: Latest<(TagView, String), Arc<[TagPath]>>,
    /// The members that had the view's quality at that time.
    graded: Option<(Instant, Arc<[TagPath]>, Vec<usize>)>,
}

impl ViewList {
    /// The view that is chosen, unless it is all tags.
    pub(crate) fn choose(&mut self, ui: &mut Ui, project: &Project) -> Option<TagView> {
        let views = &project.settings.tag_views;
        let options = || {
            let saved = views.keys().cloned().map(Choice::Saved);
            let grades = Grade::ALL.iter().copied().map(Choice::Grade);
            let all = [Choice::Folders].into_iter().chain(saved).chain(grades);
            all.map(|choice| (choice.clone(), choice.label())).collect()
        };
        if let Some(choice) = widgets::choose(ui, "View of tags", &self.choice.label(), options) {
            *self = Self { choice, ..Self::default() };
        }
        match &self.choice {
            Choice::Folders => None,
            Choice::Grade(grade) => Some(TagView { quality: Some(*grade), ..TagView::default() }),
            Choice::Saved(name) => views.get(name).cloned(),
        }
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        view: &TagView,
        plant: &dyn Plant,
        selected: &mut Option<TagPath>,
    ) {
        let (project, filter) =
            (plant.project(), widgets::search(ui, "Find a tag", &mut self.filter));
        let key = (view.clone(), filter.clone());
        let prepare = || {
            let (project, view) = (project.clone(), view.clone());
            move || {
                view.tags(&project).into_iter().filter(|it| matches(it.as_str(), &filter)).collect()
            }
        };
        let Some(members) = self.members.get(ui.ctx(), key, prepare) else {
            return drop(ui.spinner());
        };
        let quality = |path| plant.read(path).map_or(Quality::Unknown, |sample| sample.quality);
        self.graded
            .take_if(|(at, of, _)| at.elapsed() >= REGRADE_EVERY || !Arc::ptr_eq(of, members));
        let (.., rows) = self.graded.get_or_insert_with(|| {
            let is_in = |&at: &usize| view.quality.is_none() || view.admits(quality(&members[at]));
            (Instant::now(), members.clone(), (0..members.len()).filter(is_in).collect())
        });
        ui.ctx().request_repaint_after(REGRADE_EVERY);
        advice(ui, &format!("{} of {} tags", rows.len(), project.tags.len()));
        widgets::list(ui, "view", rows.len(), |ui, at| {
            let path = &members[rows[at]];
            let Some((tag, sample)) = project.tags.get(path).zip(plant.read(path)) else { return };
            let is_good = Grade::of(sample.quality) == Grade::Good;
            let value = sample.value.map(|value| tag.formatted_with_unit(&value));
            let value = value.unwrap_or_else(|| format::NO_VALUE.to_owned());
            let entry = Entry {
                glyph: icons::TAG,
                text: path.as_str(),
                detail: if is_good { &value } else { sample.quality.word() },
                is_selected: selected.as_ref() == Some(path),
                glyph_color: (!is_good).then(|| theme::palette(ui).untrusted),
                ..Entry::default()
            };
            let tip = format!("{path}\n{value}, {}\n{}", sample.quality, tag.description);
            if entry.show(ui).on_hover_text(tip.trim_end()).clicked() {
                *selected = Some(path.clone());
            }
        });
    }
}
