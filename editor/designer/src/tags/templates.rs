//! Folder templates: their tags, and the folders that use them.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::template::{Template, TemplateUse};
use mimic_model::{Project, TagPath};
use mimic_viewer::theme::{self, UNIT};

use super::{form, form_panel, parse_path};
use crate::document::Document;
use crate::names::counted_on;
use crate::shell::{Naming, Request};
use crate::widgets::{self, Entry, advice};

pub(crate) struct Templates {
    pub(crate) chosen: String,
    member: Option<TagPath>,
    new_member: String,
    series: Series,
    fault: String,
}

/// Folders that are to be made.
struct Series {
    first: String,
    count: u32,
    device: String,
    first_offset: u32,
    step: u32,
}

impl Default for Templates {
    fn default() -> Self {
        let series = Series {
            first: String::new(),
            count: 1,
            device: String::new(),
            first_offset: 0,
            step: 10,
        };
        Self {
            chosen: String::new(),
            member: None,
            new_member: String::new(),
            series,
            fault: String::new(),
        }
    }
}

impl Series {
    fn uses(&self, template: &Template) -> Result<Vec<(TagPath, TemplateUse)>, String> {
        if self.count > 1 && counted_on(&self.first, 1) == self.first {
            return Err(
                "give the first folder a number to count on from, as in /pumps/P-101".to_owned()
            );
        }
        let one = |at: u32| match parse_path(&counted_on(&self.first, at))? {
            folder if template.uses.contains_key(&folder) => {
                Err(format!("{folder} uses this template already"))
            }
            folder => Ok((
                folder,
                TemplateUse {
                    device: self.device.clone(),
                    offset: self.first_offset.saturating_add(self.step.saturating_mul(at)),
                    ..Default::default()
                },
            )),
        };
        (0..self.count).map(one).collect()
    }
}

impl Templates {
    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        requests: &mut Vec<Request>,
    ) {
        let project = document.project().clone();
        if !project.templates.contains_key(&self.chosen) {
            self.chosen = project.templates.keys().next().cloned().unwrap_or_default();
        }
        let (name, mut template) =
            (self.chosen.clone(), project.templates.get(&self.chosen).cloned());
        form_panel(ui, |ui| {
            match template
                .as_mut()
                .zip(self.member.as_ref())
                .and_then(|(template, member)| template.tags.get_mut(member))
            {
                Some(tag) => {
                    advice(
                        ui,
                        "A change here reaches every folder, but for a field that is overridden there. {name} in the description is the folder's name.",
                    );
                    let change = ui
                        .push_id(&self.member, |ui| form::tag_form(ui, &project, &[tag], |_| None))
                        .inner;
                    requests.extend(
                        change
                            .and_then(|(field, text)| field.set(tag, &text).err())
                            .map(Request::Complain),
                    );
                    if (tag.is_writable() || !tag.interlocks.is_empty() || tag.control.is_some())
                        && let Some(changed) = ui
                            .push_id(&self.member, |ui| super::commanding(ui, &project, tag))
                            .inner
                    {
                        *tag = changed;
                    }
                    widgets::section(ui, "Alarms", true, |ui| {
                        if let Some(alarms) = ui
                            .push_id(&self.member, |ui| {
                                super::alarm_form::alarm_form(ui, &project, tag)
                            })
                            .inner
                        {
                            tag.alarms = alarms;
                        }
                    });
                }
                None => advice(ui, "Select one of the template's tags to change it."),
            }
        });
        egui::CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                requests.extend(widgets::add_button(ui, "Add template").then_some(Request::Name(Naming::NewTemplate)));
                if template.is_some() {
                    if widgets::small(ui, icons::TRASH, "Delete the template; its folders keep their tags") {
                        document.edit("Delete a template").templates.remove(&name);
                    }
                    widgets::choose_name(ui, "Template", &mut self.chosen, "", project.templates.keys());
                }
            });
            let Some(template) = &mut template else { return advice(ui, "A template defines a pump's tags once. Make forty folders from it, and a later change reaches them all.") };
            if !self.fault.is_empty() {
                widgets::fault(ui, &self.fault);
            }
            ui.add_space(UNIT);
            ui.spacing_mut().item_spacing.x = 4.0 * UNIT;
ui.columns_const(|[left, right]| {
for column in [&mut *left, &mut *right] {
column.spacing_mut().item_spacing.x = UNIT;
}
                left.vertical(|ui| self.members(ui, template));
                right.vertical(|ui| self.folders(ui, &project, template));
            });
        });
        if let Some(template) =
            template.filter(|template| project.templates.get(&name) != Some(template))
        {
            self.fault.clear();
            document.edit("Change a template").set_template(&name, template);
        }
    }

    fn members(&mut self, ui: &mut Ui, template: &mut Template) {
        ui.label(theme::strong("Its tags"));
        widgets::text_row(ui, "New tag", &mut self.new_member, "such as speed");
        let is_entered =
            !self.new_member.is_empty() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        if widgets::add_button(ui, "Add to template") || is_entered {
            match parse_path(&self.new_member) {
                Ok(path) => {
                    template.tags.entry(path.clone()).or_default();
                    (self.member, self.new_member) = (Some(path), String::new());
                }
                Err(cause) => self.fault = cause,
            }
        }
        let members: Vec<_> =
            template.tags.iter().map(|(path, tag)| (path.clone(), tag.read.clone())).collect();
        widgets::list(ui, "members", members.len(), |ui, at| {
            let (path, detail) = &members[at];
            let entry = Entry {
                glyph: icons::TAG,
                text: &path.as_str()[1..],
                detail,
                is_selected: self.member.as_ref() == Some(path),
                ..Entry::default()
            };
            let remove = |ui: &mut Ui| {
                drop(
                    widgets::small(ui, icons::TRASH, "Remove from template")
                        .then(|| template.tags.remove(path)),
                )
            };
            if widgets::with_buttons(ui, 1, |ui| entry.show(ui), remove).clicked() {
                self.member = Some(path.clone());
            }
        });
    }

    fn folders(&mut self, ui: &mut Ui, project: &Project, template: &mut Template) {
        let series = &mut self.series;
        ui.label(theme::strong(format!("Its folders ({})", template.uses.len())));
        widgets::text_row(ui, "First folder", &mut series.first, "/pumps/P-101");
        widgets::row(ui, "How many", "", |ui| {
            widgets::number(ui, "How many", &mut series.count, 1.0..=10_000.0)
        });
        widgets::row(ui, "In device", "", |ui| {
            widgets::choose_name(
                ui,
                "In device",
                &mut series.device,
                "As in the template",
                project.devices.keys(),
            )
        });
        for (label, help, value) in [
            ("Address offset", "Added to the first folder's addresses.", &mut series.first_offset),
            ("Address step", "Added again for each next folder.", &mut series.step),
        ] {
            widgets::row(ui, label, help, |ui| {
                widgets::number(ui, label, value, 0.0..=16_777_215.0)
            });
        }
        if widgets::add_button(ui, "Make folders") {
            match series.uses(template) {
                Ok(uses) => template.uses.extend(uses),
                Err(cause) => self.fault = cause,
            }
        }
        let folders: Vec<_> = template.uses.keys().cloned().collect();
        widgets::list(ui, "folders", folders.len(), |ui, at| {
            let detail = template
                .uses
                .get(&folders[at])
                .map(|usage| format!("{} +{}", usage.device, usage.offset))
                .unwrap_or_default();
            let entry = Entry {
                glyph: icons::FOLDER,
                text: folders[at].as_str(),
                detail: &detail,
                ..Entry::default()
            };
            widgets::with_buttons(
                ui,
                1,
                |ui| entry.show(ui),
                |ui| {
                    drop(
                        widgets::small(ui, icons::TRASH, "Remove folder")
                            .then(|| template.uses.remove(&folders[at])),
                    )
                },
            );
        });
    }
}
