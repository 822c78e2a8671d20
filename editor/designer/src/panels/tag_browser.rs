//! The tags as a tree of folders, to drag from. In Run it shows their live values.

use std::collections::BTreeSet;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_engine::Plant;
use mimic_model::xref::Query;
use mimic_model::{Project, TagPath, format};

use crate::shell::{Naming, Request};
use crate::tags::TagIndex;
use crate::widgets::{self, Dragged, Entry};

/// A project with no more tags than this starts with its folders open.
const FEW_TAGS: usize = 40;

#[derive(Default)]
pub(crate) struct TagBrowser {
    filter: String,
    index: TagIndex,
    /// The folders that are not as they started.
    toggled: BTreeSet<TagPath>,
    /// Each row's path, and whether it is a folder.
    tree: Option<Vec<(TagPath, bool)>>,
    pub(crate) selected: Option<TagPath>,
}

impl TagBrowser {
    fn is_open(&self, folder: &TagPath, project: &Project) -> bool {
        self.toggled.contains(folder) != (project.tags.len() <= FEW_TAGS)
    }

    fn lay_out(&self, project: &Project) -> Vec<(TagPath, bool)> {
        let (mut rows, mut listed, mut hidden) = (Vec::new(), BTreeSet::new(), None);
        'tags: for path in project.tags.keys() {
            if hidden.as_ref().is_some_and(|folder| path.is_within(folder)) {
                continue;
            }
            for folder in (1..path.levels().count())
                .filter_map(|depth| TagPath::from_levels(path.levels().take(depth)).ok())
            {
                rows.extend(listed.insert(folder.clone()).then(|| (folder.clone(), true)));
                if !self.is_open(&folder, project) {
                    hidden = Some(folder);
                    continue 'tags;
                }
            }
            rows.push((path.clone(), false));
        }
        rows
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        project: &Project,
        plant: Option<&dyn Plant>,
    ) -> Option<Request> {
        let filter = widgets::search(ui, "Find a tag", &mut self.filter);
        if project.tags.is_empty() {
            widgets::advice(ui, "There are no tags yet. Open Tags under Project to add some.");
            return None;
        }
        let is_new = self.index.refresh(&project.tags, &filter);
        let tree =
            self.tree.take().filter(|_| !is_new).unwrap_or_else(|| {
                if filter.is_empty() { self.lay_out(project) } else { Vec::new() }
            });
        let (mut toggled, mut request) = (None, None);
        widgets::list(
            ui,
            "tags",
            if filter.is_empty() { tree.len() } else { self.index.len() },
            |ui, at| {
                let (path, is_folder) = if filter.is_empty() {
                    tree[at].clone()
                } else {
                    (self.index.path(at).clone(), false)
                };
                let tag = project.tags.get(&path).filter(|_| !is_folder);
                let value = tag.map(|tag| {
                    let value = plant.map_or_else(
                        || Some(tag.initial_value()),
                        |plant| plant.read(&path)?.value,
                    );
                    value.map_or(format::NO_VALUE.to_owned(), |value| {
                        tag.formatted_with_unit(&value)
                    })
                });
                let is_doubtful = plant
                    .and_then(|plant| plant.read(&path))
                    .is_some_and(|sample| !sample.quality.is_current());
                let entry = Entry {
                    depth: if filter.is_empty() { path.levels().count() - 1 } else { 0 },
                    glyph: if !is_folder {
                        icons::TAG
                    } else if self.is_open(&path, project) {
                        icons::FOLDER_OPEN
                    } else {
                        icons::FOLDER
                    },
                    text: if filter.is_empty() { path.name() } else { path.as_str() },
                    detail: &value
                        .map(|value| if is_doubtful { format!("{value} ?") } else { value })
                        .unwrap_or_default(),
                    is_selected: self.selected.as_ref() == Some(&path),
                    glyph_color: is_doubtful.then(|| mimic_viewer::theme::palette(ui).untrusted),
                };
                let response = entry.show(ui).on_hover_text(
                    format!("{path}\n{}", tag.map_or("", |tag| &tag.description)).trim_end(),
                );
                response.dnd_set_drag_payload(Dragged::Tag(path.clone()));
                if plant.is_none() {
                    response.context_menu(|ui| request = menu(ui, &path));
                }
                if response.clicked() {
                    *if is_folder { &mut toggled } else { &mut self.selected } = Some(path);
                }
            },
        );
        self.tree = toggled.is_none().then_some(tree);
        if let Some(folder) = toggled.filter(|folder| !self.toggled.remove(folder)) {
            self.toggled.insert(folder);
        }
        request
    }
}

/// Of a tag or a folder.
fn menu(ui: &mut Ui, path: &TagPath) -> Option<Request> {
    let rename = ui.button("Rename…").clicked().then(|| Request::Name(Naming::Tag(path.clone())));
    let uses = || Request::References(Query { tag: Some(path.clone()), ..Query::default() });
    ui.button("Where it is used").clicked().then(uses).or(rename)
}
