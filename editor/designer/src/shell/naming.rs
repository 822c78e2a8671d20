//! Everything that asks for a name.

use std::sync::Arc;

use mimic_model::check::Place;
use mimic_model::display::Display;
use mimic_model::rename::{self, Rename};
use mimic_model::{Color, TagPath};

use super::{Designer, Dialog, Tab};
use crate::names::{counted_on, unused};
use crate::tags::parse_path;

#[derive(Clone)]
pub(crate) enum Naming {
    NewDisplay {
        is_symbol: bool,
    },
    Display(String),
    /// Makes a symbol of it.
    Selection,
    /// After this one.
    NewTag(Option<TagPath>),
    /// Or a folder.
    Tag(TagPath),
    Device(String),
    Chart(String),
    NewTemplate,
}

impl Naming {
    /// The dialog's heading, and its button.
    pub(super) fn words(&self) -> (&'static str, &'static str) {
        match self {
            Self::NewDisplay { is_symbol: false } => ("New display", "Create"),
            Self::NewDisplay { .. } | Self::Selection => ("New symbol", "Create"),
            Self::NewTag(_) => ("New tag", "Create"),
            Self::NewTemplate => ("New template", "Create"),
            Self::Display(_) | Self::Tag(_) | Self::Device(_) | Self::Chart(_) => {
                ("New name", "Rename")
            }
        }
    }
}

fn vacant(is_taken: bool, name: &str) -> Result<(), String> {
    if is_taken { Err(format!("The name {name} is taken.")) } else { Ok(()) }
}

impl Designer {
    pub(super) fn ask_name(&mut self, naming: Naming) {
        let free =
            |wanted| unused(wanted, |name| self.document.project().displays.contains_key(name));
        let text = match &naming {
            Naming::NewDisplay { is_symbol: false } => free("Display"),
            Naming::NewDisplay { .. } | Naming::Selection => free("Symbol"),
            Naming::Display(name) | Naming::Device(name) | Naming::Chart(name) => name.clone(),
            Naming::NewTag(last) => {
                last.as_ref().map_or("/plant/tag1".to_owned(), |last| counted_on(last.as_str(), 1))
            }
            Naming::Tag(path) => path.to_string(),
            Naming::NewTemplate => String::new(),
        };
        self.dialog = Some(Dialog::Name(naming, text));
    }

    pub(super) fn give_name(&mut self, naming: &Naming, name: &str) -> Result<(), String> {
        let project = self.document.project();
        let check_display = || {
            Display::check_name(name).and_then(|()| vacant(project.display(name).is_some(), name))
        };
        let free_path = || {
            parse_path(name).and_then(|path| {
                vacant(project.tags.contains_key(&path), path.as_str()).map(|()| path)
            })
        };
        match naming {
            Naming::Display(old) | Naming::Device(old) | Naming::Chart(old) if old == name => {
                Ok(())
            }
            Naming::Tag(old) if old.as_str() == name => Ok(()),
            Naming::Selection => self.edit()?.make_symbol(name),
            &Naming::NewDisplay { is_symbol } => {
                check_display()?;
                let display = if is_symbol {
                    Display {
                        is_symbol,
                        width: 100,
                        height: 100,
                        background: Color::NONE,
                        ..Display::default()
                    }
                } else {
                    Display::default()
                };
                self.document
                    .edit("Add a display")
                    .displays
                    .insert(name.to_owned(), Arc::new(display));
                self.open(Tab::Display(name.to_owned()))
            }
            Naming::Display(old) => {
                self.begin_rename(Rename::Display(old.clone(), name.to_owned()))
            }
            Naming::NewTag(last) => {
                let path = free_path()?;
                let device = last
                    .as_ref()
                    .and_then(|last| project.tags.get(last))
                    .map(|tag| tag.device.clone())
                    .unwrap_or_default();
                self.document.edit("Add a tag").tags.insert(
                    path.clone(),
                    mimic_model::Tag::default().with(|tag| tag.device = device),
                );
                self.reveal(Place::Tag(path))
            }
            Naming::Tag(old) => self.begin_rename(Rename::Tags(old.clone(), parse_path(name)?)),
            Naming::Device(old) => {
                TagPath::check_level(name)
                    .and_then(|()| vacant(project.devices.contains_key(name), name))?;
                rename::rename_device(self.document.edit("Rename a device"), old, name);
                self.reveal(Place::Device(name.to_owned()))
            }
            Naming::Chart(old) => {
                TagPath::check_level(name)
                    .and_then(|()| vacant(project.settings.charts.contains_key(name), name))?;
                rename::rename_chart(self.document.edit("Rename a chart"), old, name);
                self.reveal(Place::Chart(name.to_owned()))
            }
            Naming::NewTemplate => {
                TagPath::check_level(name)
                    .and_then(|()| vacant(project.templates.contains_key(name), name))?;
                self.document.edit("Add a template").set_template(name, Default::default());
                self.panels.templates.chosen = name.to_owned();
                Ok(())
            }
        }
    }
}
