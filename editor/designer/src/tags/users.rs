//! Users, and their rights.

use std::collections::BTreeMap;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::station::{Access, Right};
use mimic_model::{Project, Role, TagPath, User};
use mimic_viewer::theme::{self, UNIT};

use super::form_panel;
use crate::document::Document;
use crate::names::title;
use crate::widgets::password::PasswordForm;
use crate::widgets::{self, Entry, advice, row};

#[derive(Default)]
pub(crate) struct Users {
    /// `None` shows the form for a new one.
    pub(crate) chosen: Option<String>,
    new_name: String,
    password: PasswordForm,
    new_folder: String,
}

impl Users {
    pub(crate) fn show(&mut self, ui: &mut Ui, document: &mut Document) {
        let project = document.project().clone();
        form_panel(ui, |ui| {
            match self.chosen.clone().and_then(|name| project.users.get_key_value(&name)) {
                Some((name, user)) => self.user(ui, document, name, user),
                None => self.new_user(ui, document),
            }
        });
        let mut access = project.settings.access.clone();
        egui::CentralPanel::default().show(ui, |ui| {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                self.list(ui, &project);
                ui.set_max_width(ui.available_width().min(150.0 * UNIT));
                widgets::section(ui, "Stations", true, |ui| stations(ui, &mut access));
                widgets::section(ui, "Rights by folder", true, |ui| {
                    self.folders(ui, &project, &mut access.folders)
                });
                widgets::section(ui, "Rights by display", true, |ui| {
                    displays(ui, &project, &mut access.displays)
                });
            })
        });
        if access != project.settings.access {
            document.edit("Change the rights").settings.access = access;
        }
    }

    fn list(&mut self, ui: &mut Ui, project: &Project) {
        if widgets::add_button(ui, "New user") {
            self.chosen = None;
            widgets::focus_soon(ui, "User name");
        }
        if project.users.is_empty() {
            advice(
                ui,
                "With no users, anyone at a station operates it. With one, a station is view-only until someone logs on.",
            );
        }
        for (name, user) in &project.users {
            let detail = format!("{}   {}", user.title, title(user.role.word()));
            let is_selected = self.chosen.as_ref() == Some(name);
            if (Entry {
                glyph: icons::USER_CIRCLE,
                text: name,
                detail: &detail,
                is_selected,
                ..Entry::default()
            })
            .show(ui)
            .clicked()
            {
                self.chosen = Some(name.clone());
            }
        }
    }

    fn new_user(&mut self, ui: &mut Ui, document: &mut Document) {
        ui.label(theme::strong("New user"));
        let typed = row(ui, "User name", "", |ui| {
            widgets::parsed(ui, "User name", &self.new_name, "", |text| Ok(text.to_owned()))
        });
        typed.into_iter().for_each(|typed| self.new_name = typed);
        let name = self.new_name.trim().to_owned();
        let is_taken = document.project().users.contains_key(&name);
        let verdict = User::check_name(&name).and(if is_taken {
            Err("another user has this name".to_owned())
        } else {
            Ok(())
        });
        verdict
            .as_ref()
            .err()
            .filter(|_| !name.is_empty())
            .into_iter()
            .for_each(|cause| widgets::fault(ui, cause));
        if let Some(password_hash) =
            self.password.show(ui, "", "Add the user", verdict.is_ok()).filter(|_| verdict.is_ok())
        {
            let user = User {
                role: Role::Operator,
                title: String::new(),
                password_hash,
                unknown: Default::default(),
            };
            document.edit("Add a user").users.insert(name.clone(), user);
            (self.chosen, self.new_name) = (Some(name), String::new());
        }
    }

    fn user(&mut self, ui: &mut Ui, document: &mut Document, name: &str, before: &User) {
        let (mut user, mut is_deleted) = (before.clone(), false);
        widgets::with_buttons(
            ui,
            1,
            |ui| ui.label(theme::strong(name)),
            |ui| is_deleted = widgets::small(ui, icons::TRASH, "Delete user"),
        );
        widgets::text_row(ui, "Full name", &mut user.title, "");
        row(ui, "Role", "Each may do what those before it may", |ui| {
            widgets::choose_word(ui, "Role", &mut user.role, Role::ALL)
        });
        ui.separator();
        advice(ui, "A new password also takes the place of one that was changed at a station.");
        user.password_hash =
            self.password.show(ui, name, "Set the password", true).unwrap_or(user.password_hash);
        // Rights keep the name: an emptied list would open them to everyone.
        if is_deleted {
            document.edit("Delete a user").users.remove(name);
        } else if user != *before {
            document.edit("Change a user").users.insert(name.to_owned(), user);
        }
    }

    fn folders(&mut self, ui: &mut Ui, project: &Project, rights: &mut BTreeMap<TagPath, Right>) {
        advice(
            ui,
            "Who may command, force, block and acknowledge there. The nearest folder decides; elsewhere any operator may.",
        );
        rights.retain(|folder, right| right_row(ui, project, folder.as_str(), right));
        let folder = self
            .new_folder
            .trim()
            .parse::<TagPath>()
            .ok()
            .filter(|folder| !rights.contains_key(folder));
        ui.horizontal(|ui| {
            widgets::named(
                ui.add(
                    widgets::line_edit(&mut self.new_folder)
                        .desired_width(50.0 * UNIT)
                        .hint_text("/folder"),
                ),
                "Folder",
            );
            if ui
                .add_enabled_ui(folder.is_some(), |ui| widgets::add_button(ui, "Add the folder"))
                .inner
            {
                rights.extend(folder.map(|folder| (folder, Right::of(Role::Engineer))));
                self.new_folder.clear();
            }
        });
    }
}

fn stations(ui: &mut Ui, access: &mut Access) {
    row(ui, "Log off (min)", "After so long with no touch, a station is view-only", |ui| {
        widgets::optional_number(ui, "Log off (min)", &mut access.idle_minutes, "Never")
    });
    let words = |role: Option<Role>| {
        role.map_or("Off".to_owned(), |role| format!("Leaving needs the role {role}"))
    };
    let options = || {
        [None]
            .into_iter()
            .chain(Role::ALL.iter().copied().map(Some))
            .map(|role| (role, words(role)))
            .collect()
    };
    let chosen = row(ui, "Kiosk", "The station fills its screens, and cannot be closed", |ui| {
        widgets::choose(ui, "Kiosk", &words(access.kiosk), options)
    });
    access.kiosk = chosen.unwrap_or(access.kiosk);
}

fn displays(ui: &mut Ui, project: &Project, rights: &mut BTreeMap<String, Right>) {
    advice(ui, "Who may open it. Any other display is open to all, also with nobody logged on.");
    rights.retain(|name, right| right_row(ui, project, name, right));
    let others = || {
        project
            .screens()
            .filter(|name| !rights.contains_key(*name))
            .map(|name| (name.to_owned(), name.to_owned()))
            .collect()
    };
    let added = ui.allocate_ui(egui::vec2(50.0 * UNIT, 0.0), |ui| {
        widgets::choose(ui, "Add a display", "Add a display", others)
    });
    rights.extend(added.inner.map(|name| (name, Right::of(Role::Engineer))));
}

/// False when it was removed.
fn right_row(ui: &mut Ui, project: &Project, name: &str, right: &mut Right) -> bool {
    let mut is_kept = true;
    let form = |ui: &mut Ui| {
        ui.columns_const(|[first, second, third]| {
            first.add(egui::Label::new(name).truncate());
            widgets::choose_word(
                second,
                &format!("Least role for {name}"),
                &mut right.role,
                Role::ALL,
            );
            let words =
                if right.users.is_empty() { "Any user".to_owned() } else { right.users.join(", ") };
            let button = widgets::named(
                third.add(egui::Button::new(words).truncate()),
                &format!("Users for {name}"),
            );
            egui::Popup::menu(&button)
                .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside)
                .show(|ui| {
                    advice(ui, "Only these, and admins");
                    let all: std::collections::BTreeSet<_> =
                        project.users.keys().chain(&right.users).cloned().collect();
                    let is_named = |user: &String| {
                        let mut is_named = right.users.contains(user);
                        widgets::checkbox(ui, &mut is_named, user);
                        is_named
                    };
                    let named: Vec<_> = all.into_iter().filter(is_named).collect();
                    if named.len() != right.users.len() {
                        right.users = named;
                    }
                });
        })
    };
    ui.push_id(name, |ui| {
        widgets::with_buttons(ui, 1, form, |ui| {
            is_kept = !widgets::small(ui, icons::TRASH, &format!("Remove the right for {name}"))
        })
    });
    is_kept
}
