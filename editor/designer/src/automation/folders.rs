//! The folders that scripts may use.

use std::collections::BTreeMap;

use egui::Ui;
use mimic_model::automation::{Grant, check_name};

use crate::names::unused;
use crate::widgets::{self, advice};

pub(crate) fn granted_folders(ui: &mut Ui, grants: &mut BTreeMap<String, Grant>) {
    advice(
        ui,
        "Scripts reach files only under these, by their names. A relative path starts in \"files\" in the data folder.",
    );
    let (taken, mut all): (_, Vec<_>) =
        (grants.clone(), std::mem::take(grants).into_iter().collect());
    widgets::editable_list(ui, "folder", &mut all, |ui, _, (name, grant)| {
        let free = |new: &str| match new != name && taken.contains_key(new) {
            true => Err("another folder has this name".to_owned()),
            false => check_name(new).map(|()| new.to_owned()),
        };
        let renamed =
            widgets::row(ui, "Name", "", |ui| widgets::parsed(ui, "Folder name", name, "", free));
        renamed.into_iter().for_each(|new| *name = new);
        widgets::text_row(ui, "Path", &mut grant.path, "");
        grant.validate().err().into_iter().for_each(|cause| widgets::fault(ui, &cause));
        widgets::check_row(
            ui,
            "Writable",
            "Scripts may also write and delete in it",
            &mut grant.write,
        )
    });
    if widgets::add_button(ui, "Grant a folder") {
        let name = unused("exports", |name| taken.contains_key(name));
        all.push((name.clone(), Grant { path: name, write: true, ..Grant::default() }));
    }
    grants.extend(all);
}
