//! The object tree and the layers.

use std::collections::HashSet;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::display::{Kind, Layer, Object, ObjectId, Prop};

use crate::canvas::Edit;
use crate::names::{matches, title, unused};
use crate::widgets::code::{self, Names};
use crate::widgets::{self, Entry, advice, check_row, row, toggle, with_buttons};

pub(crate) const fn kind_icon(kind: Kind) -> &'static str {
    match kind {
        Kind::Rectangle => icons::RECTANGLE,
        Kind::Ellipse => icons::CIRCLE,
        Kind::Line => icons::LINE_SEGMENT,
        Kind::Polyline => icons::LINE_SEGMENTS,
        Kind::Polygon => icons::PENTAGON,
        Kind::Arc => icons::CIRCLE_NOTCH,
        Kind::Path => icons::PEN_NIB,
        Kind::Pipe => icons::PIPE,
        Kind::Text => icons::TEXT_T,
        Kind::Button => icons::HAND_TAP,
        Kind::Image => icons::IMAGE,
        Kind::RemoteImage => icons::SECURITY_CAMERA,
        Kind::Pie => icons::CHART_PIE,
        Kind::Slice => icons::CHART_PIE_SLICE,
        Kind::Trend => icons::CHART_LINE,
        Kind::XyPlot => icons::CHART_SCATTER,
        Kind::List => icons::TABLE,
        Kind::AlarmList => icons::BELL,
        Kind::Group => icons::SELECTION,
        Kind::Symbol => icons::PUZZLE_PIECE,
        Kind::Placeholder => icons::QUESTION,
    }
}

#[derive(Default)]
pub(crate) struct Outline {
    shows_layers: bool,
    filter: String,
    unfolded: HashSet<ObjectId>,
    /// The selected object that was last brought into view.
    shown: Option<ObjectId>,
    /// Each row's position and depth, and what they were worked out for.
    rows: Vec<(usize, usize)>,
    rows_for: Option<(u64, String, String, usize)>,
}

impl Outline {
    pub(crate) fn show(&mut self, ui: &mut Ui, edit: &mut Edit<'_>) {
        ui.horizontal(|ui| {
            widgets::tabs(ui, &mut self.shows_layers, &[(false, "Objects"), (true, "Layers")])
        });
        if self.shows_layers {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| layers(ui, edit));
        } else if edit.sheet.display.objects.is_empty() {
            advice(
                ui,
                "Draw with a tool from the bar above, or drag in a symbol or a tag from the left.",
            );
        } else {
            self.objects(ui, edit);
        }
        ui.take_available_space();
    }

    /// Front to back.
    fn lay_out(&mut self, edit: &Edit<'_>, filter: &str) {
        let (display, mut members) = (&edit.sheet.display, edit.sheet.display.members());
        let mut pending: Vec<(usize, usize)> =
            members.remove(&None).into_iter().flatten().map(|at| (at, 0)).collect();
        pending.sort_by_key(|(at, _)| display.layer_of(&display.objects[*at]));
        self.rows.clear();
        while let Some((at, depth)) = pending.pop() {
            let object = &display.objects[at];
            self.rows.extend(
                (filter.is_empty()
                    || matches(&format!("{} {}", label(object), subject(object)), filter))
                .then_some((at, depth)),
            );
            if self.unfolded.contains(&object.id) || !filter.is_empty() {
                pending.extend(
                    members
                        .remove(&Some(object.id))
                        .into_iter()
                        .flatten()
                        .map(|at| (at, depth + 1)),
                );
            }
        }
    }

    fn objects(&mut self, ui: &mut Ui, edit: &mut Edit<'_>) {
        let filter = widgets::search(ui, "Find an object", &mut self.filter);
        self.unfolded.extend(
            edit.sheet
                .entered
                .into_iter()
                .flat_map(|group| edit.sheet.lineage(group))
                .map(|group| group.id),
        );
        let wanted = Some((
            edit.document.revision(),
            edit.sheet.name.clone(),
            filter.clone(),
            self.unfolded.len(),
        ));
        if std::mem::replace(&mut self.rows_for, wanted) != self.rows_for {
            self.lay_out(edit, &filter);
        }
        let display = edit.sheet.display.clone();
        let first = edit.sheet.selection.first().copied();
        let is_new = std::mem::replace(&mut self.shown, first) != first;
        let wanted = first
            .filter(|_| is_new)
            .and_then(|id| edit.sheet.position(id))
            .and_then(|at| self.rows.iter().position(|row| row.0 == at));
        widgets::list_showing(ui, "objects", self.rows.len(), wanted, |ui, row| {
            let Some(object) = display.objects.get(self.rows[row].0) else { return };
            let (id, holds, mut is_lock_clicked) =
                (object.id, matches!(object.kind, Kind::Group | Kind::Pie), false);
            let entry = Entry {
                depth: self.rows[row].1,
                glyph: kind_icon(object.kind),
                text: &label(object),
                detail: subject(object),
                is_selected: edit.sheet.selection.contains(&id),
                ..Entry::default()
            };
            let response = with_buttons(
                ui,
                1 + u8::from(holds),
                |ui| entry.show(ui),
                |ui| {
                    let is_unfolded = self.unfolded.contains(&id);
                    if holds
                        && widgets::small(
                            ui,
                            if is_unfolded { icons::CARET_DOWN } else { icons::CARET_RIGHT },
                            "Show or hide its members",
                        )
                        && !self.unfolded.remove(&id)
                    {
                        self.unfolded.insert(id);
                    }
                    is_lock_clicked = toggle(
                        ui,
                        object.locked,
                        if object.locked { icons::LOCK_SIMPLE } else { icons::LOCK_SIMPLE_OPEN },
                        "Lock  (Ctrl+L)",
                    )
                    .clicked();
                },
            );
            if is_lock_clicked {
                edit.change_object("Lock", id, |object| object.locked = !object.locked);
            }
            if response.clicked() {
                let is_adding = ui.input(|input| input.modifiers.command || input.modifiers.shift)
                    && object.parent == edit.sheet.entered;
                let kept =
                    edit.sheet.selection.iter().copied().filter(|each| is_adding && *each != id);
                edit.sheet.select(
                    kept.chain((!is_adding || !edit.sheet.selection.contains(&id)).then_some(id))
                        .collect(),
                );
                self.shown = edit.sheet.selection.first().copied();
            }
        });
    }
}

pub(super) fn label(object: &Object) -> String {
    let symbol = object.get(Prop::Symbol).text().rsplit('/').next().filter(|name| !name.is_empty());
    let own = [object.name.as_str(), object.get(Prop::Text).text()]
        .into_iter()
        .find(|text| !text.is_empty());
    own.map_or_else(|| title(symbol.unwrap_or(object.kind.word())), |text| text.replace('\n', " "))
}

/// The tag or folder that a symbol shows.
fn subject(object: &Object) -> &str {
    match ["folder", "tag"].into_iter().find_map(|name| object.arguments.get(name)?.fixed()) {
        Some(mimic_model::Value::Text(path)) => path,
        _ => "",
    }
}

fn layers(ui: &mut Ui, edit: &mut Edit<'_>) {
    let before = edit.sheet.display.layers.clone();
    let (mut layers, mut renamed) = (before.clone(), None);
    if layers.is_empty() {
        advice(ui, "Layers can be switched by the operator, by zoom or by an expression.");
    }
    for layer in layers.iter_mut().rev() {
        let (text, is_selected) = (layer.name.clone(), edit.sheet.layer == layer.name);
        let entry = Entry {
            glyph: icons::STACK_SIMPLE,
            text: &text,
            detail: if layer.default { "default" } else { "" },
            is_selected,
            ..Entry::default()
        };
        let buttons = |ui: &mut Ui| {
            layer.disabled ^= toggle(
                ui,
                layer.disabled,
                if layer.disabled { icons::EYE_SLASH } else { icons::EYE },
                "Hide the layer",
            )
            .clicked();
            layer.locked ^= toggle(
                ui,
                layer.locked,
                if layer.locked { icons::LOCK_SIMPLE } else { icons::LOCK_SIMPLE_OPEN },
                "Lock the layer",
            )
            .clicked();
        };
        if ui
            .push_id(&text, |ui| with_buttons(ui, 2, |ui| entry.show(ui), buttons))
            .inner
            .on_hover_text("New objects go into the selected layer")
            .clicked()
        {
            edit.sheet.layer = if is_selected { String::new() } else { text };
        }
    }
    if widgets::add_button(ui, "Add a layer") {
        layers.push(Layer {
            name: unused("Layer", |name| layers.iter().any(|layer| layer.name == name)),
            ..Layer::default()
        });
        renamed = layers.last().map(|layer| (layer.name.clone(), layer.name.clone()));
    }
    if let Some(at) = layers.iter().position(|layer| layer.name == edit.sheet.layer) {
        ui.separator();
        renamed = layer_form(
            ui,
            &mut layers,
            at,
            Names { project: edit.sheet.project(), display: &edit.sheet.display },
        )
        .or(renamed);
    }
    if layers != before {
        edit.change("Change the layers", |display| {
            display.layers = layers;
            if let Some((old, new)) = &renamed {
                display
                    .objects
                    .iter_mut()
                    .filter(|object| object.layer == *old)
                    .for_each(|object| object.layer.clone_from(new));
            }
        });
        renamed.into_iter().for_each(|(_, new)| edit.sheet.layer = new);
    }
}

/// Gives the old name and the new, when it changed; a layer that is removed has none.
fn layer_form(
    ui: &mut Ui,
    layers: &mut Vec<Layer>,
    at: usize,
    names: Names<'_>,
) -> Option<(String, String)> {
    let old = layers[at].name.clone();
    let free = |name: &str| match name.is_empty()
        || (name != old && layers.iter().any(|layer| layer.name == name))
    {
        true => Err("each layer needs a name of its own".to_owned()),
        false => Ok(name.to_owned()),
    };
    let mut new = row(ui, "Name", "", |ui| widgets::parsed(ui, "Layer name", &old, "", free));
    let layer = &mut layers[at];
    new.iter().for_each(|name| layer.name.clone_from(name));
    let became_default =
        check_row(ui, "Default", "Holds the objects that name no layer", &mut layer.default);
    check_row(ui, "Switchable", "An operator may switch it on and off", &mut layer.switchable);
    check_row(ui, "Fixed", "Does not pan or zoom", &mut layer.fixed);
    row(ui, "From zoom", "Percent of the size that fits the window", |ui| {
        widgets::optional_number(ui, "From zoom", &mut layer.min_zoom, "Any")
    });
    row(ui, "Below zoom", "", |ui| {
        widgets::optional_number(ui, "Below zoom", &mut layer.max_zoom, "Any")
    });
    row(ui, "Shows while", "", |ui| code::source(ui, "Shows while", &mut layer.visible, 1, names));
    layers
        .iter_mut()
        .enumerate()
        .filter(|(other, _)| became_default && *other != at)
        .for_each(|(_, other)| other.default = false);
    ui.horizontal(|ui| {
        if widgets::small(ui, icons::ARROW_UP, "Bring the layer forward") && at + 1 < layers.len() {
            layers.swap(at, at + 1);
        }
        if widgets::small(ui, icons::ARROW_DOWN, "Send the layer backward") && at > 0 {
            layers.swap(at, at - 1);
        }
        if widgets::small(ui, icons::TRASH, "Remove the layer; its objects stay") {
            layers.remove(at);
            new = Some(String::new());
        }
    });
    new.map(|new| (old, new))
}
