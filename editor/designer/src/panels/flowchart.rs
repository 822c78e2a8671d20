//! The flowchart editor: a tree of conditions, with values at its leaves. The live branch is lit.

use egui::{
    Align, Align2, Rect, Sense, Stroke, StrokeKind, Ui, WidgetInfo, WidgetType, pos2, vec2,
};
use egui_phosphor::regular as icons;
use mimic_model::display::{Argument, Binding, Mapping, PropType};
use mimic_viewer::theme::{self, UNIT};

use super::binding_form::BindingForm;
use crate::widgets::{self, cell, color, row};

const NODE: egui::Vec2 = vec2(48.0 * UNIT, 7.0 * UNIT);
const PITCH: egui::Vec2 = vec2(19.0 * UNIT, 9.0 * UNIT);
/// A file cannot nest its tables much deeper.
const DEEPEST: usize = 32;

#[derive(Default)]
pub(super) struct FlowchartEditor {
    /// The answers that lead to the selected node.
    selected: Vec<bool>,
    copied: Option<Argument>,
}

fn branches(node: &mut Argument) -> Option<(&mut String, &mut Argument, &mut Argument)> {
    if let Argument::Bound(Binding { value, mapping: Mapping::Flowchart { yes, no }, .. }) = node {
        Some((value, yes, no))
    } else {
        None
    }
}

fn follow<'a>(node: &'a mut Argument, answers: &[bool]) -> Option<&'a mut Argument> {
    answers.iter().try_fold(node, |node, &answer| {
        branches(node).map(|(_, yes, no)| if answer { yes } else { no })
    })
}

struct Placed {
    answers: Vec<bool>,
    /// Each has a line of its own. Yes leads a step in, and no straight down.
    cell: [usize; 2],
    from: Option<[usize; 2]>,
    words: String,
    is_condition: bool,
    is_live: bool,
}

/// Gives the next free row.
fn lay_out(
    node: &mut Argument,
    mut place: Placed,
    form: &mut BindingForm<'_>,
    into: &mut Vec<Placed>,
) -> usize {
    let ([column, line], answers, is_live) = (place.cell, place.answers.clone(), place.is_live);
    place.words = node
        .fixed()
        .map(ToString::to_string)
        .or_else(|| node.bound().map(|binding| binding.value.clone()))
        .unwrap_or_default();
    let Some((condition, yes, no)) = branches(node) else {
        into.push(place);
        return line + 1;
    };
    into.push(Placed { is_condition: true, ..place });
    let holds = form
        .sheet
        .scene
        .try_binding(&Binding::direct(condition.as_str()))
        .ok()
        .map(|(value, _)| value.is_some_and(|value| value.is_on()));
    let next = |answer: bool, cell| Placed {
        answers: [&answers[..], &[answer]].concat(),
        cell,
        from: Some([column, line]),
        words: String::new(),
        is_condition: false,
        is_live: is_live && holds == Some(answer),
    };
    let below = lay_out(yes, next(true, [column + 1, line + 1]), form, into);
    lay_out(no, next(false, [column, below]), form, into)
}

impl FlowchartEditor {
    pub(super) fn show(&mut self, ui: &mut Ui, form: &mut BindingForm<'_>, binding: &mut Binding) {
        let mut root = Argument::Bound(binding.clone());
        if follow(&mut root, &self.selected).is_none() {
            self.selected.clear();
        }
        let (mut nodes, start) = (
            Vec::new(),
            Placed {
                answers: Vec::new(),
                cell: [0, 0],
                from: None,
                words: String::new(),
                is_condition: false,
                is_live: true,
            },
        );
        lay_out(&mut root, start, form, &mut nodes);
        widgets::boxed(ui, |ui| {
            // A bar that stays in sight tells that there is more.
            ui.spacing_mut().scroll = egui::style::ScrollStyle::solid();
            egui::ScrollArea::both()
                .max_height(5.0 * PITCH.y)
                .auto_shrink([false, true])
                .show(ui, |ui| self.diagram(ui, &nodes, form.kind))
        });
        if let Some(node) = follow(&mut root, &self.selected) {
            ui.push_id(self.selected.clone(), |ui| {
                ui.horizontal_wrapped(|ui| self.buttons(ui, node, form));
                Self::node_form(ui, node, form);
            });
        }
        if let Argument::Bound(edited) = root {
            *binding = Binding { when: binding.when, fast: binding.fast, ..edited };
        }
    }

    fn diagram(&mut self, ui: &mut Ui, nodes: &[Placed], kind: PropType) {
        let most =
            |axis: usize| nodes.iter().map(|node| node.cell[axis]).max().unwrap_or_default() as f32;
        let (area, _) =
            ui.allocate_exact_size(NODE + PITCH * vec2(most(0), most(1)), Sense::hover());
        let (palette, place) = (theme::palette(ui), |[column, line]: [usize; 2]| {
            Rect::from_min_size(area.min + PITCH * vec2(column as f32, line as f32), NODE)
        });
        for node in nodes {
            let (own, is_selected) = (place(node.cell), node.answers == self.selected);
            let stroke = if node.is_live {
                Stroke::new(2.0, palette.accent)
            } else {
                Stroke::new(1.0, palette.border)
            };
            if let Some(from) = node.from.map(place) {
                let is_yes = node.answers.last() == Some(&true);
                let start = from.left_bottom() + vec2(if is_yes { 9.0 } else { 4.0 } * UNIT, 0.0);
                let turn = pos2(start.x, if is_yes { own.center().y } else { own.min.y });
                let line =
                    [start, turn].into_iter().chain(is_yes.then(|| own.left_center())).collect();
                ui.painter().line(line, stroke);
                ui.painter().text(
                    turn + vec2(1.5 * UNIT, -1.0),
                    Align2::LEFT_BOTTOM,
                    if is_yes { "Yes" } else { "No" },
                    theme::small_font(),
                    palette.muted,
                );
            }
            let response = ui
                .interact(own, ui.id().with(&node.answers), Sense::click())
                .on_hover_text(&node.words);
            let route: Vec<_> =
                node.answers.iter().map(|&answer| if answer { "yes" } else { "no" }).collect();
            response.widget_info(|| {
                WidgetInfo::selected(
                    WidgetType::Button,
                    true,
                    is_selected,
                    format!("Branch {}", route.join(" ")).trim_end(),
                )
            });
            let fill = if is_selected { ui.visuals().selection.bg_fill } else { palette.field };
            ui.painter().rect(
                own,
                if node.is_condition { NODE.y / 2.0 } else { UNIT },
                fill,
                stroke,
                StrokeKind::Inside,
            );
            let swatch =
                node.words.parse().ok().filter(|_| kind == PropType::Color && !node.is_condition);
            let mark = Rect::from_center_size(
                own.left_center() + vec2(4.0 * UNIT, 0.0),
                vec2(4.0 * UNIT, 4.0 * UNIT),
            );
            match swatch {
                Some(shown) => ui.painter().rect(
                    mark,
                    2.0,
                    color::on_screen(shown),
                    (1.0, palette.border),
                    StrokeKind::Inside,
                ),
                None => ui.painter().add(egui::Shape::Noop),
            };
            if swatch.is_none() {
                ui.painter().text(
                    mark.center(),
                    Align2::CENTER_CENTER,
                    if node.is_condition { icons::QUESTION } else { icons::EQUALS },
                    theme::icon_font(),
                    palette.muted,
                );
            }
            cell(
                ui,
                own.with_min_x(mark.max.x),
                if node.words.is_empty() && node.is_condition {
                    "Type a condition"
                } else {
                    &node.words
                },
                Align::Min,
                palette.text,
            );
            if response.clicked() {
                response.scroll_to_me(None);
                self.selected.clone_from(&node.answers);
            }
        }
    }

    fn buttons(&mut self, ui: &mut Ui, node: &mut Argument, form: &BindingForm<'_>) {
        let (own, is_root) = (Argument::Fixed(form.own.clone()), self.selected.is_empty());
        let button = |ui: &mut Ui, is_enabled: bool, text: &str| {
            ui.add_enabled(is_enabled, egui::Button::new(text)).clicked()
        };
        if button(ui, self.selected.len() < DEEPEST, "Add a condition") {
            *node = Argument::Bound(Binding::new(
                "",
                Mapping::Flowchart { yes: Box::new(own.clone()), no: Box::new(node.clone()) },
            ));
        }
        if button(ui, branches(node).is_some(), "Swap branches") {
            branches(node).into_iter().for_each(|(_, yes, no)| std::mem::swap(yes, no));
        }
        let tool = |ui: &mut Ui, is_enabled: bool, glyph: &str, name: &str| {
            ui.add_enabled_ui(is_enabled, |ui| widgets::small(ui, glyph, name)).inner
        };
        if tool(ui, !is_root, icons::SCISSORS, "Cut") {
            self.copied = Some(std::mem::replace(node, own));
        }
        if tool(ui, true, icons::COPY, "Copy") {
            self.copied = Some(node.clone());
        }
        let pasted = self.copied.clone().filter(|copied| !is_root || copied.bound().is_some());
        if tool(ui, pasted.is_some(), icons::CLIPBOARD, "Paste") {
            *node = pasted.unwrap_or(node.clone());
        }
    }

    fn node_form(ui: &mut Ui, node: &mut Argument, form: &mut BindingForm<'_>) {
        if let Some((condition, ..)) = branches(node) {
            return form.expression(ui, "Condition", condition);
        }
        let mut is_computed = node.bound().is_some();
        if widgets::check_row(
            ui,
            "Computed",
            "Takes its value from an expression",
            &mut is_computed,
        ) {
            *node = if is_computed {
                Argument::Bound(Binding::direct(""))
            } else {
                Argument::Fixed(form.own.clone())
            };
        }
        match node {
            Argument::Fixed(value) => {
                row(ui, "Value", "", |ui| form.output(ui, "Branch value", value));
            }
            Argument::Bound(binding) => form.leaf(ui, binding),
        }
    }
}
