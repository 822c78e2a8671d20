//! What the device page has for OPC UA: trust decisions, the password, and the browser.

mod access;
mod browser;
mod folders;
mod new_tags;
mod visitor;

use std::path::Path;

use egui::Ui;
use mimic_engine::DataFolder;
use mimic_model::device::Link;
use mimic_opcua::Vault;

use crate::document::Document;
use access::Access;
use browser::Browser;

#[derive(Default)]
pub(super) struct OpcUa {
    access: Option<Access>,
    browser: Option<Browser>,
}

fn vault(root: &Path) -> Vault {
    Vault::of(&DataFolder::beside(root))
}

impl OpcUa {
    pub(super) fn close_browser(&mut self) {
        self.browser = None;
    }

    /// True when it has opened the browser.
    pub(super) fn browse_button(
        &mut self,
        ui: &mut Ui,
        name: &str,
        link: &Link,
        root: &Path,
    ) -> bool {
        let Link::OpcUa(settings) = link else { return false };
        let button = ui.add_enabled(link.validate().is_ok(), egui::Button::new("Browse"));
        let is_clicked =
            button.on_hover_text("Lists the server's nodes, to drag in as tags.").clicked();
        if is_clicked {
            self.browser = Some(Browser::open(ui.ctx(), name, settings, vault(root)));
        }
        is_clicked
    }

    pub(super) fn form(&mut self, ui: &mut Ui, link: &Link, root: &Path) {
        self.access.take_if(|access| access.link != *link);
        if matches!(link, Link::OpcUa(_) | Link::OpcUaServer(_)) && link.validate().is_ok() {
            let access = self.access.get_or_insert_with(|| Access::new(link.clone(), vault(root)));
            if access.show(ui) {
                self.browser.iter_mut().for_each(Browser::refresh);
            }
        }
    }

    /// The browser, below the list of devices.
    pub(super) fn panel(&mut self, ui: &mut Ui, document: &mut Document, chosen: &str) {
        let link = document.project().devices.get(chosen).map(|device| &device.link);
        // Changed settings are not tried unasked.
        self.browser.take_if(|browser| !link.is_some_and(|link| browser.is_of(chosen, link)));
        let Some(browser) = &mut self.browser else { return };
        let panel = egui::Panel::bottom("server nodes")
            .frame(egui::Frame::central_panel(ui.style()))
            .resizable(true);
        if !panel
            .default_size(0.75 * ui.available_height())
            .show(ui, |ui| browser.show(ui, document))
            .inner
        {
            self.browser = None;
        }
    }
}
