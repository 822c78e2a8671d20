//! The properties of the selection; with none, the display's settings.

use egui::Ui;
use egui_phosphor::regular as icons;
use kurbo::{Affine, Vec2};
use mimic_model::alarm::AlarmFilter;
use mimic_model::display::{
    Argument, FillStyle, Flash, Head, Kind, Object, ParameterType, Prop, PropValue, Section,
};
use mimic_model::{Color, library};
use mimic_viewer::theme;

use super::{Animated, actions, display_settings, kind_icon, with_palette};
use crate::canvas::{Edit, Tool};
use crate::names::title;
use crate::shell::{Command, Request};
use crate::widgets::code::{self, Names};
use crate::widgets::{self, choose_name, row, section, values, with_buttons};

const FONTS: [&str; 4] = ["Inter", "Arial", "Times New Roman", "Courier New"];
/// Of a larger selection, only so many are looked at to fill the form. Changes reach them all.
const MOST_COMPARED: usize = 200;

pub(crate) fn inspector(ui: &mut Ui, edit: &mut Edit<'_>, requests: &mut Vec<Request>) {
    let objects: Vec<Object> = edit.sheet.selected().take(MOST_COMPARED).cloned().collect();
    with_palette(edit, |edit, palette| match objects.first() {
        None => display_settings::form(ui, edit, palette, requests),
        Some(first) => {
            drop(ui.push_id(first.id, |ui| {
                Form { edit, objects: &objects, palette, requests }.show(ui)
            }))
        }
    });
}

struct Form<'a, 'b> {
    edit: &'a mut Edit<'b>,
    objects: &'a [Object],
    palette: &'a mut Vec<Color>,
    requests: &'a mut Vec<Request>,
}

/// Whether a property has anything to act on, as the object stands.
fn matters(prop: Prop, object: &Object) -> bool {
    use Prop::*;
    let style = object.get(FillStyle).choice::<self::FillStyle>();
    let flashes = |prop| object.get(prop).choice::<Flash>() != Flash::None;
    match prop {
        Fill2 => {
            object.kind == Kind::Pipe
                || !matches!(style, self::FillStyle::Solid | self::FillStyle::Image)
        }
        Hatch => style == self::FillStyle::Hatch,
        FillImage => style == self::FillStyle::Image,
        FillAngle => style == self::FillStyle::Linear || style.word().starts_with("pipe"),
        FillX => style == self::FillStyle::Radial || style.word().starts_with("pipe"),
        FillY => style == self::FillStyle::Radial,
        FillIndent => style == self::FillStyle::PipeFlange,
        FillStops => matches!(style, self::FillStyle::Linear | self::FillStyle::Radial),
        FillTransform | FillSpread | Clip => false,
        Path => object.kind == Kind::Path,
        StartHeadSize => object.get(StartHead).choice::<Head>() != Head::None,
        EndHeadSize => object.get(EndHead).choice::<Head>() != Head::None,
        FillFlashColor | Fill2FlashColor => flashes(FillFlash),
        LineFlashColor => flashes(LineFlash),
        TextFlashColor => flashes(TextFlash),
        _ => true,
    }
}

/// The choice holds from one object to the next.
fn shows_actions(ui: &mut Ui, count: usize) -> bool {
    let id = egui::Id::new("inspector shows actions");
    let mut is_chosen = ui.data(|data| data.get_temp(id)).unwrap_or(false);
    let actions = if count == 0 { "Actions".to_owned() } else { format!("Actions ({count})") };
    ui.horizontal(|ui| {
        widgets::tabs(ui, &mut is_chosen, &[(false, "Properties"), (true, &actions)])
    });
    ui.data_mut(|data| data.insert_temp(id, is_chosen));
    is_chosen
}

impl Form<'_, '_> {
    fn show(&mut self, ui: &mut Ui) {
        self.identity(ui);
        if let [only] = self.objects
            && shows_actions(ui, only.actions.len())
        {
            return actions::form(ui, self.edit, only);
        }
        let first = &self.objects[0];
        if self.objects.iter().all(|object| {
            object.kind == Kind::Symbol && object.get(Prop::Symbol) == first.get(Prop::Symbol)
        }) {
            section(ui, "Parameters", true, |ui| self.arguments(ui));
        }
        let is_shown = |prop: &Prop| {
            let is_used = |object: &Object| {
                matters(*prop, object)
                    || object.bindings.contains_key(prop)
                    || object.get(*prop) != prop.default_for(object.kind)
            };
            self.objects.iter().all(|object| prop.applies_to(object.kind))
                && self.objects.iter().any(is_used)
        };
        let shown: Vec<Prop> = Prop::ALL.iter().copied().filter(is_shown).collect();
        let is_basic = |prop: Prop| {
            matches!(prop, Prop::X | Prop::Y | Prop::Width | Prop::Height | Prop::Rotation)
        };
        let group_of = |prop: Prop| {
            if prop.info().section == Section::Placement && !is_basic(prop) {
                "Movement"
            } else {
                prop.info().section.word()
            }
        };
        let is_wordy = matches!(first.kind, Kind::Text | Kind::Button);
        let groups = [
            ("Placement", true),
            ("Data", true),
            ("Text", true),
            ("Shape", !is_wordy),
            ("Fill", true),
            ("Line", !is_wordy),
            ("Movement", false),
            ("Network", false),
            ("Flash", false),
            ("Behaviour", false),
        ];
        for (heading, is_open) in groups {
            let props: Vec<Prop> =
                shown.iter().copied().filter(|prop| group_of(*prop) == heading).collect();
            if !props.is_empty() {
                section(ui, heading, is_open, |ui| self.properties(ui, &props));
            }
        }
    }

    fn identity(&mut self, ui: &mut Ui) {
        let (first, count) = (&self.objects[0], self.edit.sheet.selection.len());
        ui.horizontal(|ui| {
            ui.label(theme::icon(if count == 1 {
                kind_icon(first.kind)
            } else {
                icons::SELECTION_ALL
            }));
            ui.label(theme::strong(if count == 1 {
                title(first.kind.word())
            } else {
                format!("{count} objects")
            }));
        });
        let (mut name, mut layer) = (first.name.clone(), first.layer.clone());
        if count == 1 && widgets::text_row(ui, "Name", &mut name, "") {
            self.edit.change_selected("Rename", |object| object.name.clone_from(&name));
        }
        let layers = self.edit.sheet.display.layers.iter().map(|layer| &layer.name);
        if first.parent.is_none()
            && layers.len() > 0
            && row(ui, "Layer", "", |ui| {
                choose_name(ui, "Layer", &mut layer, "The default", layers)
            })
        {
            self.edit.change_selected("Change the layer", |object| object.layer.clone_from(&layer));
        }
        if count == 1 && first.kind == Kind::Pie && widgets::add_button(ui, "Add a slice") {
            self.edit.add_slice(first.id);
        }
        if count == 1 && !first.unconverted.is_empty() {
            section(ui, "Left by an import", true, |ui| {
                first.unconverted.iter().for_each(|(part, source)| {
                    drop(ui.collapsing(part, |ui| {
                        ui.add(egui::Label::new(source).selectable(true).wrap())
                    }))
                });
                if ui.button("I have dealt with this").clicked() {
                    self.edit.change_selected("Clear what an import left", |object| {
                        object.unconverted.clear()
                    });
                }
            });
        }
    }

    fn bind_button(
        requests: &mut Vec<Request>,
        ui: &mut Ui,
        label: &str,
        is_bound: bool,
        target: Animated,
    ) {
        if widgets::toggle(
            ui,
            is_bound,
            icons::LIGHTNING,
            &format!("Animate {}", label.to_lowercase()),
        )
        .clicked()
        {
            requests.push(Request::Animate(target));
        }
    }

    fn properties(&mut self, ui: &mut Ui, mut props: &[Prop]) {
        loop {
            props = match props {
                [left @ Prop::X, right @ Prop::Y, rest @ ..]
                | [left @ Prop::Width, right @ Prop::Height, rest @ ..] => {
                    ui.columns_const(|[first, second]| {
                        self.property(first, *left, true);
                        self.property(second, *right, true);
                    });
                    rest
                }
                [prop, rest @ ..] => {
                    self.property(ui, *prop, false);
                    rest
                }
                [] => return,
            };
        }
    }

    fn property(&mut self, ui: &mut Ui, prop: Prop, is_paired: bool) {
        let (first, label) = (&self.objects[0], title(prop.name()));
        let is_mixed = self.objects.iter().any(|object| object.get(prop) != first.get(prop));
        let (is_bound, mut asked) =
            (self.objects.iter().any(|object| object.bindings.contains_key(&prop)), Vec::new());
        let (shown, width) = match (is_paired, is_mixed) {
            (true, _) => {
                (format!("{}{}", &label[..1], if is_mixed { "*" } else { "" }), 5.0 * theme::UNIT)
            }
            (false, true) => (format!("{label} (mixed)"), widgets::LABEL_WIDTH),
            (false, false) => (label.clone(), widgets::LABEL_WIDTH),
        };
        let bind =
            |ui: &mut Ui| Self::bind_button(&mut asked, ui, &label, is_bound, Animated::Prop(prop));
        let new = widgets::row_with(ui, &shown, width, prop.info().help, |ui| {
            with_buttons(ui, 1, |ui| self.field(ui, prop, &label), bind)
        });
        self.requests.append(&mut asked);
        let step = format!("Change {}", label.to_lowercase());
        match (new, prop) {
            (None, _) => {}
            // As a move, so that pipes follow.
            (Some(new), Prop::X | Prop::Y) if self.objects.len() == 1 && first.parent.is_none() => {
                let by = new.number() - first.get(prop).number();
                self.edit.transform_selection(
                    &step,
                    Affine::translate(if prop == Prop::X {
                        Vec2::new(by, 0.0)
                    } else {
                        Vec2::new(0.0, by)
                    }),
                );
            }
            (Some(new), _) => {
                self.edit.change_selected(&step, |object| object.set(prop, new.clone()))
            }
        }
    }

    fn field(&mut self, ui: &mut Ui, prop: Prop, label: &str) -> Option<PropValue> {
        let (first, project) = (&self.objects[0], self.edit.document.project());
        let (value, mut name) = (first.get(prop), first.get(prop).text().to_owned());
        let was_chosen = match prop {
            Prop::Points | Prop::Path => {
                self.requests.extend(
                    ui.button("Edit points")
                        .clicked()
                        .then_some(Request::Run(Command::Tool(Tool::Points))),
                );
                false
            }
            Prop::Track | Prop::Clip => {
                let buttons = ui.horizontal(|ui| {
                    (
                        prop == Prop::Track && ui.button("Draw").clicked(),
                        value != prop.default_for(first.kind) && ui.button("Clear").clicked(),
                    )
                });
                self.requests
                    .extend(buttons.inner.0.then_some(Request::Run(Command::Tool(Tool::Track))));
                return buttons.inner.1.then(|| prop.default_for(first.kind).clone());
            }
            Prop::Symbol => {
                let own = project
                    .displays
                    .keys()
                    .map(String::as_str)
                    .filter(|name| *name != self.edit.sheet.name);
                choose_name(
                    ui,
                    label,
                    &mut name,
                    "",
                    own.chain(library::names().map(|name| -> &str { name })),
                )
            }
            Prop::Source | Prop::FillImage if first.kind != Kind::RemoteImage => {
                let add = |ui: &mut Ui| {
                    self.requests.extend(
                        widgets::small(ui, icons::FOLDER_OPEN, "Add an image file")
                            .then_some(Request::Run(Command::ChooseImage(prop))),
                    )
                };
                with_buttons(
                    ui,
                    1,
                    |ui| choose_name(ui, label, &mut name, "None", project.images.keys()),
                    add,
                )
            }
            Prop::Chart => {
                let saved = project
                    .settings
                    .charts
                    .iter()
                    .filter(|(_, chart)| chart.kind.word() == first.kind.word());
                choose_name(ui, label, &mut name, "None", saved.map(|(name, _)| name))
            }
            Prop::Pens => code::source(
                ui,
                label,
                &mut name,
                1,
                Names { project, display: &self.edit.sheet.display },
            ),
            Prop::Filter => {
                let before: AlarmFilter = name.parse().unwrap_or_default();
                let (mut filter, button) = (
                    before.clone(),
                    ui.add(
                        egui::Button::new(if name.is_empty() { "Everything" } else { &name })
                            .truncate(),
                    ),
                );
                egui::Popup::from_toggle_button_response(&button)
                    .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside)
                    .show(|ui| mimic_viewer::filter_form(ui, &mut filter, true));
                return (filter != before).then(|| filter.to_string().as_str().into());
            }
            Prop::Font => {
                let mut picked = None;
                let list = |ui: &mut Ui| {
                    let button = widgets::toggle(ui, false, icons::CARET_DOWN, "Built-in fonts");
                    egui::Popup::menu(&button).show(|ui| {
                        picked = FONTS.into_iter().filter(|font| ui.button(*font).clicked()).last()
                    });
                };
                let was_typed =
                    with_buttons(ui, 1, |ui| widgets::text(ui, label, &mut name, ""), list);
                return picked.map(PropValue::from).or(was_typed.then(|| name.as_str().into()));
            }
            // What 0 stands for is more use than 0.
            Prop::Width | Prop::Height if value.number() == 0.0 => {
                let natural = self
                    .edit
                    .sheet
                    .scene
                    .placement(first.id)
                    .map(|placement| placement.frame.size())
                    .unwrap_or_default();
                return values::property(
                    ui,
                    label,
                    prop.info().kind,
                    &if prop == Prop::Width { natural.width } else { natural.height }.into(),
                    self.palette,
                );
            }
            _ => return values::property(ui, label, prop.info().kind, value, self.palette),
        };
        was_chosen.then(|| name.as_str().into())
    }

    fn arguments(&mut self, ui: &mut Ui) {
        let (first, project, display) = (
            &self.objects[0],
            self.edit.document.project().clone(),
            self.edit.sheet.display.clone(),
        );
        let parameters = project
            .display(first.get(Prop::Symbol).text())
            .map(|symbol| symbol.parameters.clone())
            .unwrap_or_default();
        if parameters.is_empty() {
            widgets::advice(ui, "This symbol takes none.");
        }
        for parameter in &parameters {
            let (label, given, kind) = (
                title(&parameter.name),
                first.arguments.get(&parameter.name),
                values::type_of(parameter.kind),
            );
            let is_tag = parameter.kind == ParameterType::Tag;
            let usual = parameter
                .default
                .clone()
                .filter(|_| !is_tag)
                .unwrap_or_else(|| values::blank(kind));
            let (mut value, mut is_reset) =
                (given.and_then(Argument::fixed).cloned().unwrap_or(usual), false);
            let field = |ui: &mut Ui| match is_tag {
                true => {
                    let mut path = value.to_string();
                    let hint = parameter
                        .default
                        .as_ref()
                        .map_or("Type or drop a tag".to_owned(), ToString::to_string);
                    code::path_or(
                        ui,
                        &label,
                        &mut path,
                        &hint,
                        Names { project: &project, display: &display },
                    )
                    .then(|| value = path.as_str().into())
                    .is_some()
                }
                false => {
                    ui.add_enabled_ui(given.and_then(Argument::bound).is_none(), |ui| {
                        values::value(ui, &label, kind, &mut value, self.palette)
                    })
                    .inner
                }
            };
            let buttons = |ui: &mut Ui| {
                if !is_tag {
                    Self::bind_button(
                        self.requests,
                        ui,
                        &label,
                        given.and_then(Argument::bound).is_some(),
                        Animated::Argument(parameter.name.clone(), parameter.kind),
                    );
                }
                is_reset = ui
                    .add_enabled_ui(given.is_some(), |ui| {
                        widgets::small(
                            ui,
                            icons::ARROW_COUNTER_CLOCKWISE,
                            &format!("Reset {}", label.to_lowercase()),
                        )
                    })
                    .inner;
            };
            if row(ui, &label, &parameter.description, |ui| {
                with_buttons(ui, 2 - u8::from(is_tag), field, buttons)
            }) || is_reset
            {
                let new = (!is_reset && value != "".into()).then_some(Argument::Fixed(value));
                self.edit.change_selected("Change a parameter", |object| {
                    object.arguments.remove(&parameter.name);
                    object.arguments.extend(new.clone().map(|new| (parameter.name.clone(), new)));
                });
            }
        }
        let is_stray = |name: &String| !parameters.iter().any(|parameter| parameter.name == *name);
        if first.arguments.keys().any(is_stray)
            && ui.button("Remove arguments that it does not take").clicked()
        {
            self.edit.change_selected("Remove arguments", |object| {
                object.arguments.retain(|name, _| !is_stray(name))
            });
        }
    }
}
