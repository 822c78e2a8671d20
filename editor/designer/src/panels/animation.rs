//! The animation editor: each binding of the selected object, with its result.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::display::{Argument, Binding, Kind, Object, ParameterType, Prop, PropType, When};
use mimic_viewer::theme::{self, UNIT};

use super::binding_form::{BindingForm, outcome};
use super::flowchart::FlowchartEditor;
use super::{floating, with_palette};
use crate::canvas::{Edit, Sheet};
use crate::names::title;
use crate::shell::Lens;
use crate::widgets::{self, Entry, advice, values};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Animated {
    Prop(Prop),
    Argument(String, ParameterType),
}

impl Animated {
    fn label(&self) -> String {
        match self {
            Self::Prop(prop) => title(prop.name()),
            Self::Argument(name, _) => title(name),
        }
    }

    fn kind(&self) -> PropType {
        match self {
            Self::Prop(prop) => prop.info().kind,
            Self::Argument(_, kind) => values::type_of(*kind),
        }
    }

    fn of<'a>(&self, object: &'a Object) -> Option<&'a Binding> {
        match self {
            Self::Prop(prop) => object.bindings.get(prop),
            Self::Argument(name, _) => object.arguments.get(name)?.bound(),
        }
    }

    fn suits(&self, object: &Object) -> bool {
        match self {
            Self::Prop(prop) => prop.applies_to(object.kind),
            Self::Argument(..) => object.kind == Kind::Symbol,
        }
    }

    fn set(&self, object: &mut Object, binding: Option<Binding>) {
        match (self, binding) {
            _ if !self.suits(object) => {}
            (Self::Prop(prop), Some(binding)) => drop(object.bindings.insert(*prop, binding)),
            (Self::Prop(prop), None) => drop(object.bindings.remove(prop)),
            (Self::Argument(name, _), Some(binding)) => {
                drop(object.arguments.insert(name.clone(), Argument::Bound(binding)))
            }
            (Self::Argument(name, _), None) => drop(object.arguments.remove(name)),
        }
    }
}

#[derive(Default)]
pub(crate) struct AnimationEditor {
    pub(crate) is_open: bool,
    pub(crate) chosen: Option<Animated>,
    flowchart: FlowchartEditor,
}

impl AnimationEditor {
    pub(crate) fn show(&mut self, ui: &Ui, edit: &mut Edit<'_>, lens: Option<Lens>) {
        if !self.is_open {
            return edit.sheet.end_trying();
        }
        let (mut is_open, selection) = (true, edit.sheet.selection_box());
        let subject = || Some(lens?.rect(selection?.bounds()));
        // As wide as leaves the middle of the canvas free.
        let width = (ui.ctx().content_rect().width() * 0.42).clamp(143.0 * UNIT, 190.0 * UNIT);
        floating(ui, "Animations", &mut is_open, [width, 120.0 * UNIT], subject, |ui| {
            self.content(ui, edit)
        });
        self.is_open = is_open;
    }

    fn content(&mut self, ui: &mut Ui, edit: &mut Edit<'_>) {
        let Some(object) = edit.sheet.selected().next().cloned() else {
            return advice(ui, "Select an object to animate it.");
        };
        let symbol = edit.document.project().display(object.get(Prop::Symbol).text());
        let parameters = symbol
            .iter()
            .flat_map(|symbol| &symbol.parameters)
            .filter(|each| each.kind != ParameterType::Tag);
        let all: Vec<Animated> = parameters
            .map(|each| Animated::Argument(each.name.clone(), each.kind))
            .chain(Prop::ALL.iter().map(|prop| Animated::Prop(*prop)))
            .filter(|each| each.suits(&object))
            .collect();
        self.chosen = self
            .chosen
            .take()
            .filter(|chosen| all.contains(chosen))
            .or_else(|| all.iter().find(|each| each.of(&object).is_some()).cloned());

        let side = egui::Panel::left("animated").resizable(false).exact_size(40.0 * UNIT).frame(
            egui::Frame::new()
                .inner_margin(egui::Margin { right: 2 * UNIT as i8, ..Default::default() }),
        );
        side.show(ui, |ui| {
            let is_listed =
                |each: &&Animated| each.of(&object).is_some() || self.chosen.as_ref() == Some(each);
            for each in all.iter().filter(is_listed).collect::<Vec<_>>() {
                let result = each
                    .of(&object)
                    .map(|binding| outcome(&mut edit.sheet.scene, binding, each.kind()));
                let (glyph, glyph_color) = if matches!(result, Some(Err(_))) {
                    (icons::WARNING_CIRCLE, Some(theme::palette(ui).danger))
                } else {
                    (icons::LIGHTNING, None)
                };
                let (text, detail) =
                    (each.label(), result.and_then(Result::ok).unwrap_or_default());
                if (Entry {
                    glyph,
                    glyph_color,
                    text: &text,
                    detail: &detail,
                    is_selected: self.chosen.as_ref() == Some(each),
                    depth: 0,
                })
                .show(ui)
                .clicked()
                {
                    self.chosen = Some(each.clone());
                }
            }
            let others = || {
                all.iter()
                    .filter(|each| each.of(&object).is_none())
                    .map(|each| (each.clone(), each.label()))
                    .collect()
            };
            self.chosen = widgets::choose(ui, "Another property", "Another property", others)
                .or(self.chosen.take());
        });
        egui::CentralPanel::default().frame(egui::Frame::new().inner_margin(egui::Margin { left: 3 * UNIT as i8, ..Default::default() })).show(ui, |ui| {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match self.chosen.clone() {
                None => advice(ui, "Nothing of this object is animated. Choose a property at the left, or press the bolt beside one in the inspector."),
                Some(chosen) => drop(ui.push_id((edit.sheet.name.clone(), object.id, chosen.label()), |ui| self.form(ui, edit, &object, &chosen))),
            });
        });
    }

    fn form(&mut self, ui: &mut Ui, edit: &mut Edit<'_>, object: &Object, chosen: &Animated) {
        let before = chosen.of(object).cloned().unwrap_or_else(|| Binding::direct(""));
        let mut binding = before.clone();
        let own = if let Animated::Prop(prop) = chosen {
            chosen.kind().write(object.get(*prop))
        } else {
            values::blank(chosen.kind())
        };
        with_palette(edit, |edit, palette| {
            BindingForm { sheet: edit.sheet, kind: chosen.kind(), own, palette }.whole(
                ui,
                &mut binding,
                &mut self.flowchart,
            )
        });
        try_values(ui, edit.sheet, &binding);
        ui.separator();
        widgets::row(ui, "Applies", "At other times the property has its own value", |ui| {
            widgets::choose_word(ui, "Applies", &mut binding.when, When::ALL)
        });
        widgets::check_row(
            ui,
            "Fast",
            "Follows now() ten times a second, not once",
            &mut binding.fast,
        );
        if ui
            .add_enabled(chosen.of(object).is_some(), egui::Button::new("Remove this animation"))
            .clicked()
        {
            edit.change_selected("Remove an animation", |object| chosen.set(object, None));
        } else if binding != before {
            let kept = Some(binding).filter(|binding| *binding != Binding::direct(""));
            edit.change_selected("Change an animation", |object| chosen.set(object, kept.clone()));
        }
    }
}

/// A field for each tag that the binding reads, to see on the canvas what it does.
fn try_values(ui: &mut Ui, sheet: &mut Sheet, binding: &Binding) {
    let paths = sheet.scene.tags_read_by(binding);
    if !paths.is_empty() {
        ui.separator();
        advice(ui, "Try values; they are not saved or sent.");
    }
    for path in paths {
        let Some(tag) = sheet.project().tag(&path).map(|tag| tag.into_owned()) else { continue };
        let (name, value) =
            (format!("Try {path}"), sheet.tried(&path).cloned().unwrap_or(tag.initial_value()));
        let field = |ui: &mut Ui| match tag.kind {
            mimic_model::TagType::Bool => {
                let mut is_on = value.is_on();
                widgets::check(ui, &name, &mut is_on).then_some(is_on.into())
            }
            _ => {
                let shown = tag.state_text(&value).map_or(value.to_string(), str::to_owned);
                widgets::parsed(ui, &name, &shown, "", |text| tag.accept(&text.into()))
            }
        };
        let new = ui.push_id(&path, |ui| widgets::row(ui, path.name(), path.as_str(), field));
        new.inner.into_iter().for_each(|new| sheet.try_value(path.clone(), new));
    }
}
