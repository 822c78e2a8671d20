//! The form for one binding: its expression, and how the result is mapped.

use egui::Ui;
use mimic_model::display::{Argument, Binding, Mapping, PropType};
use mimic_model::{Color, Value, format};
use mimic_scene::Scene;

use super::flowchart::FlowchartEditor;
use crate::canvas::Sheet;
use crate::widgets::code::{self, Names};
use crate::widgets::{self, add_button, advice, editable_list, number, row, values};

const KINDS: [&str; 5] = ["Direct", "Range", "States", "Thresholds", "Flowchart"];

/// What it gives with the values that the canvas shows, in words.
pub(super) fn outcome(
    scene: &mut Scene,
    binding: &Binding,
    kind: PropType,
) -> Result<String, String> {
    match scene.try_binding(binding)?.0 {
        Some(value) => kind.coerce(&value).map(|_| format::value(&value, "")),
        None => Ok("its own value".to_owned()),
    }
}

fn position(mapping: &Mapping) -> usize {
    match mapping {
        Mapping::Direct => 0,
        Mapping::Range { .. } => 1,
        Mapping::States { .. } => 2,
        Mapping::Thresholds { .. } => 3,
        Mapping::Flowchart { .. } => 4,
    }
}

pub(super) struct BindingForm<'a> {
    pub(super) sheet: &'a mut Sheet,
    /// Of the property, and its own value.
    pub(super) kind: PropType,
    pub(super) own: Value,
    pub(super) palette: &'a mut Vec<Color>,
}

impl BindingForm<'_> {
    pub(super) fn whole(
        &mut self,
        ui: &mut Ui,
        binding: &mut Binding,
        flowchart: &mut FlowchartEditor,
    ) {
        self.kinds(ui, binding, &KINDS);
        if matches!(binding.mapping, Mapping::Flowchart { .. }) {
            flowchart.show(ui, self, binding)
        } else {
            self.plain(ui, binding)
        }
    }

    /// For a leaf of a flowchart.
    pub(super) fn leaf(&mut self, ui: &mut Ui, binding: &mut Binding) {
        self.kinds(ui, binding, &KINDS[..4]);
        self.plain(ui, binding);
    }

    fn kinds(&self, ui: &mut Ui, binding: &mut Binding, kinds: &[&str]) {
        let mut chosen = position(&binding.mapping);
        let has_range = matches!(self.kind, PropType::Number { .. } | PropType::Color);
        ui.horizontal(|ui| {
            widgets::tabs(
                ui,
                &mut chosen,
                &kinds
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|(at, _)| *at != 1 || has_range)
                    .collect::<Vec<_>>(),
            )
        });
        let (own, other) = (
            self.own.clone(),
            if self.kind == PropType::Bool {
                Value::Bool(!self.own.is_on())
            } else {
                values::blank(self.kind)
            },
        );
        if chosen == position(&binding.mapping) {
            return;
        }
        // A look at another kind must not cost the work in this one.
        let key = |kind: usize| ui.id().with(("left", kind));
        let earlier = ui.data_mut(|data| {
            data.insert_temp(key(position(&binding.mapping)), binding.mapping.clone());
            data.get_temp::<Mapping>(key(chosen))
        });
        binding.mapping = match chosen {
            _ if let Some(earlier) = earlier => earlier,
            0 => Mapping::Direct,
            1 => Mapping::Range {
                from: [0.0, 100.0],
                to: if self.kind == PropType::Color {
                    [other, own]
                } else {
                    [0.into(), 100.into()]
                },
            },
            2 => Mapping::States {
                rows: vec![(true.into(), other), (false.into(), own)],
                otherwise: None,
            },
            3 => Mapping::Thresholds { rows: vec![(50.0, other)], otherwise: None },
            _ => Mapping::Flowchart {
                yes: Box::new(Argument::Fixed(other)),
                no: Box::new(Argument::Fixed(own)),
            },
        };
    }

    /// With what is wrong with it, as it is typed.
    pub(super) fn expression(&mut self, ui: &mut Ui, label: &str, source: &mut String) {
        row(ui, label, "", |ui| {
            code::source(
                ui,
                label,
                source,
                1,
                Names { project: self.sheet.project(), display: &self.sheet.display },
            );
            match self.sheet.scene.try_binding(&Binding::direct(source.as_str())) {
                _ if source.is_empty() => {}
                Ok((value, _)) => advice(
                    ui,
                    &format!(
                        "Result: {}",
                        value.map_or("nothing".to_owned(), |value| format::value(&value, ""))
                    ),
                ),
                Err(cause) => widgets::fault(ui, &cause),
            }
        });
    }

    pub(super) fn output(&mut self, ui: &mut Ui, name: &str, value: &mut Value) -> bool {
        values::value(ui, name, self.kind, value, self.palette)
    }

    fn plain(&mut self, ui: &mut Ui, binding: &mut Binding) {
        self.expression(ui, "Expression", &mut binding.value);
        let otherwise = match &mut binding.mapping {
            Mapping::Direct | Mapping::Flowchart { .. } => None,
            Mapping::Range { from, to } => {
                for ((label, input), output) in ["From", "To"].into_iter().zip(from).zip(to) {
                    row(ui, label, "", |ui| {
                        ui.columns_const(|[left, right]| {
                            number(left, label, input, -1e15..=1e15)
                                | self.output(right, &format!("{label} gives"), output)
                        })
                    });
                }
                None
            }
            Mapping::States { rows, otherwise } => {
                self.rows(ui, "State", rows, |ui, state| {
                    widgets::parsed(ui, "State", &state.to_string(), "", |text| {
                        Ok(values::loose(text))
                    })
                    .map(|new| *state = new)
                    .is_some()
                });
                rows.extend(
                    add_button(ui, "Add a state")
                        .then(|| (Value::Int(rows.len() as i64), self.own.clone())),
                );
                Some(otherwise)
            }
            Mapping::Thresholds { rows, otherwise } => {
                self.rows(ui, "At least", rows, |ui, threshold| {
                    number(ui, "Threshold", threshold, -1e15..=1e15)
                });
                rows.extend(
                    add_button(ui, "Add a threshold")
                        .then(|| (rows.last().map_or(0.0, |last| last.0 + 10.0), self.own.clone())),
                );
                Some(otherwise)
            }
        };
        if let Some(otherwise) = otherwise {
            row(ui, "Otherwise", "Without one, the property has its own value", |ui| {
                let mut has_one = otherwise.is_some();
                widgets::check(ui, "Otherwise", &mut has_one);
                *otherwise = has_one.then(|| otherwise.take().unwrap_or_else(|| self.own.clone()));
                otherwise.as_mut().map(|value| self.output(ui, "Otherwise gives", value))
            });
        }
        if self.sheet.scene.try_binding(&Binding::direct(binding.value.as_str())).is_ok() {
            outcome(&mut self.sheet.scene, binding, self.kind)
                .err()
                .into_iter()
                .for_each(|cause| widgets::fault(ui, &cause));
        }
    }

    fn rows<K>(
        &mut self,
        ui: &mut Ui,
        label: &str,
        rows: &mut Vec<(K, Value)>,
        key_field: impl Fn(&mut Ui, &mut K) -> bool,
    ) {
        editable_list(ui, "row", rows, |ui, _, (key, output)| {
            row(ui, label, "", |ui| {
                ui.columns_const(|[left, right]| {
                    key_field(left, key) | self.output(right, "Gives", output)
                })
            })
        });
    }
}
