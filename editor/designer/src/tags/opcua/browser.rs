//! A server's nodes as a tree, beside the project's folders.

use std::collections::{HashMap, HashSet};

use egui::{RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_model::device::Link;
use mimic_model::device::opcua::{Node, Settings};
use mimic_model::{Quality, TagPath};
use mimic_opcua::client::{Class, Entry};
use mimic_opcua::{Fault, Vault};
use mimic_viewer::theme::{self, ROW_HEIGHT, UNIT};

use super::folders::{Folders, Nodes};
use super::visitor::{Answer, Question, Visitor};
use crate::document::Document;
use crate::widgets::{self, advice};

/// A server's references may lead in circles.
const DEEPEST: usize = 24;
const MOST_ROWS: usize = 200_000;

/// A node's parent, and its position there.
type Place = (Option<Node>, usize);

pub(super) struct Browser {
    name: String,
    settings: Settings,
    visitor: Visitor,
    /// By parent; `None` is the top.
    children: HashMap<Option<Node>, Vec<Entry>>,
    open: HashSet<Node>,
    /// Each with its depth.
    rows: Vec<(usize, Place)>,
    selected: HashSet<Place>,
    /// The row that a range starts at.
    anchor: usize,
    unanswered: usize,
    said: Result<String, Fault>,
    folders: Folders,
    with_commands: bool,
}

fn detail(entry: &Entry) -> String {
    let Some(reading) = entry.reading.as_ref().filter(|_| entry.kind.is_some()) else {
        return entry.data_type.clone();
    };
    let value = match (&reading.sample.value, reading.sample.quality) {
        (Some(value), Quality::Good) => value.to_string(),
        (Some(value), quality) => format!("{value} ({quality})"),
        (None, quality) => format!("({quality})"),
    };
    format!("{}    {}", value.replace(char::is_control, " "), entry.data_type)
}

impl Browser {
    pub(super) fn open(
        context: &egui::Context,
        name: &str,
        settings: &Settings,
        vault: Vault,
    ) -> Self {
        let mut browser = Self {
            name: name.to_owned(),
            settings: settings.clone(),
            visitor: Visitor::start(context.clone(), settings.clone(), vault),
            children: HashMap::new(),
            open: HashSet::new(),
            rows: Vec::new(),
            selected: HashSet::new(),
            anchor: 0,
            unanswered: 0,
            said: Ok(String::new()),
            folders: Folders::new(name),
            with_commands: false,
        };
        browser.refresh();
        browser
    }

    pub(super) fn is_of(&self, name: &str, link: &Link) -> bool {
        self.name == name && matches!(link, Link::OpcUa(settings) if *settings == self.settings)
    }

    pub(super) fn refresh(&mut self) {
        (self.children, self.open, self.rows, self.selected) = Default::default();
        self.ask(Question::Children(None));
    }

    fn ask(&mut self, question: Question) -> bool {
        let is_asked = self.visitor.ask(question);
        self.unanswered += usize::from(is_asked);
        self.said = Ok(String::new());
        is_asked
    }

    fn take_answers(&mut self, document: &mut Document) {
        while let Some(answer) = self.visitor.next_answer() {
            self.unanswered -= 1;
            self.said = match answer {
                Answer::Children(parent, Ok(children)) => {
                    self.children.insert(parent, children);
                    Ok(String::new())
                }
                Answer::Children(parent, Err(fault)) => {
                    parent.iter().for_each(|node| _ = self.open.remove(node));
                    Err(fault)
                }
                Answer::Variables(gathered) => {
                    gathered.map(|all| all.add_to(document, &self.name, self.with_commands))
                }
            };
            self.lay_out();
        }
    }

    fn entry(&self, (parent, at): &Place) -> Option<&Entry> {
        self.children.get(parent)?.get(*at)
    }

    fn lay_out(&mut self) {
        let under = |depth: usize, parent: Option<Node>| {
            let count = self.children.get(&parent).map_or(0, Vec::len);
            (0..count).rev().map(move |at| (depth, (parent.clone(), at)))
        };
        let (mut rows, mut waiting) = (Vec::new(), Vec::from_iter(under(0, None)));
        while let Some((depth, place)) = waiting.pop().filter(|_| rows.len() < MOST_ROWS) {
            let open = self
                .entry(&place)
                .filter(|entry| depth < DEEPEST && self.open.contains(&entry.node));
            waiting.extend(
                open.into_iter().flat_map(|entry| under(depth + 1, Some(entry.node.clone()))),
            );
            rows.push((depth, place));
        }
        self.rows = rows;
    }

    fn chosen(&self) -> Vec<Entry> {
        let places =
            self.rows.iter().map(|(_, place)| place).filter(|place| self.selected.contains(place));
        places.filter_map(|place| self.entry(place).cloned()).collect()
    }

    fn add(&mut self, entries: Vec<Entry>, folder: TagPath) {
        self.ask(Question::Variables(entries, folder));
    }

    /// Whether it stays open.
    pub(super) fn show(&mut self, ui: &mut Ui, document: &mut Document) -> bool {
        self.take_answers(document);
        let (mut is_refreshed, mut stays) = (false, true);
        widgets::with_buttons(
            ui,
            2,
            |ui| self.heading(ui),
            |ui| {
                is_refreshed = widgets::small(ui, icons::ARROW_CLOCKWISE, "List again");
                stays = !widgets::small(ui, icons::X, "Close the browser");
            },
        );
        if is_refreshed {
            self.refresh();
        }
        ui.horizontal(|ui| {
            if ui
                .add_enabled_ui(!self.selected.is_empty(), |ui| {
                    widgets::add_button(ui, "Add as tags")
                })
                .inner
            {
                self.add(self.chosen(), self.folders.chosen.clone());
            }
            widgets::checkbox(ui, &mut self.with_commands, "With commands").on_hover_text(
                "A new tag also gets a write address, if the server lets this user write.",
            );
        });
        ui.separator();
        let dropped = ui.columns_const(|[nodes, tags]| {
            nodes.add(
                egui::Label::new(RichText::new("Nodes, with their values when listed").weak())
                    .truncate(),
            );
            self.tree(nodes);
            tags.add(egui::Label::new(RichText::new("Tags of the project").weak()).truncate());
            self.folders.show(tags, document, &self.name)
        });
        if let Some((nodes, folder)) = dropped {
            self.add(nodes.0.clone(), folder);
        }
        if let Some((nodes, at)) =
            egui::DragAndDrop::payload::<Nodes>(ui.ctx()).zip(ui.ctx().pointer_latest_pos())
        {
            let words = match &nodes.0[..] {
                [only] => only.name.clone(),
                many => format!("{} nodes", many.len()),
            };
            let label = egui::Area::new(ui.id().with("dragged"))
                .order(egui::Order::Tooltip)
                .interactable(false);
            label.fixed_pos(at + egui::Vec2::splat(3.0 * UNIT)).show(ui.ctx(), |ui| {
                egui::Frame::popup(ui.style())
                    .show(ui, |ui| ui.add(egui::Label::new(words).extend()))
            });
        }
        stays
    }

    fn heading(&self, ui: &mut Ui) {
        ui.label(theme::strong(format!("{} at {}", self.name, self.settings.url())));
        match &self.said {
            _ if self.unanswered > 0 => advice(ui, "Asking the server…"),
            Err(fault) if fault.is_about_trust() => {
                widgets::fault(
                    ui,
                    "the server's certificate is not trusted yet; decide on it at the right",
                );
            }
            Err(fault) => widgets::fault(ui, &fault.to_string()),
            Ok(words) if words.is_empty() => {
                advice(ui, "Drag a variable, a method or a whole object onto a folder.")
            }
            Ok(words) => drop(ui.add(egui::Label::new(words).wrap())),
        }
    }

    fn tree(&mut self, ui: &mut Ui) {
        let (mut clicked, mut dragged) = (None, None);
        widgets::list(ui, "nodes", self.rows.len(), |ui, at| {
            let (depth, place) = &self.rows[at];
            let Some(entry) = self.entry(place) else { return ui.add_space(ROW_HEIGHT) };
            let row = widgets::Entry {
                depth: *depth,
                glyph: match entry.class {
                    Class::Method => icons::FUNCTION,
                    Class::Variable => icons::TAG,
                    _ if self.open.contains(&entry.node) => icons::FOLDER_OPEN,
                    _ => icons::FOLDER,
                },
                text: &entry.name,
                detail: &detail(entry),
                is_selected: self.selected.contains(place),
                ..Default::default()
            };
            let response = row
                .show(ui)
                .on_hover_text(format!("{}\n{}", entry.node, entry.description).trim_end());
            clicked = response.clicked().then_some(at).or(clicked);
            dragged = response.drag_started().then_some(at).or(dragged);
        });
        if let Some((_, place)) = dragged.map(|at| self.rows[at].clone()) {
            if !self.selected.contains(&place) {
                self.selected = [place].into();
            }
            egui::DragAndDrop::set_payload(ui.ctx(), Nodes(self.chosen()));
        }
        clicked.into_iter().for_each(|at| self.click(at, ui.input(|input| input.modifiers)));
    }

    fn click(&mut self, at: usize, keys: egui::Modifiers) {
        let place = self.rows[at].1.clone();
        if keys.shift {
            let range = self.rows.iter().take(at.max(self.anchor) + 1).skip(at.min(self.anchor));
            self.selected = range.map(|(_, place)| place.clone()).collect();
            return;
        }
        self.anchor = at;
        if keys.command {
            if !self.selected.remove(&place) {
                self.selected.insert(place);
            }
            return;
        }
        let node = self
            .entry(&place)
            .filter(|entry| entry.class != Class::Method)
            .map(|entry| entry.node.clone());
        self.selected = [place].into();
        if let Some(node) = node.filter(|node| !self.open.remove(node))
            && self.ask(Question::Children(Some(node.clone())))
        {
            self.open.insert(node);
        }
        self.lay_out();
    }
}
