//! Carries out commands and requests.

use mimic_engine::DataFolder;
use mimic_model::check::Place;

use super::commands::Switch;
use super::files::Purpose;
use super::{Command, Designer, Dialog, Naming, Request, Tab, Table};
use crate::canvas::{Clipping, PointEdit};
use crate::widgets::path_field::PathField;

impl Designer {
    fn shows_tags(&self) -> bool {
        self.current == Some(Tab::Table(Table::Tags))
    }

    pub(super) fn allows(&self, command: Command) -> bool {
        let has_selection =
            self.sheet().is_some_and(|sheet| !sheet.selection.is_empty() && !sheet.is_busy());
        match command {
            Command::Save
            | Command::SaveAs
            | Command::Leave(_)
            | Command::Run { .. }
            | Command::Record
            | Command::Switch(Switch::Dark) => true,
            _ if self.trial.is_some() => false,
            Command::Retrace { backwards } => {
                self.document.next_step(backwards).is_some()
                    && !self.sheet().is_some_and(|sheet| sheet.is_busy())
            }
            Command::Verb(_)
            | Command::MakeSymbol
            | Command::Animations
            | Command::ChooseImage(_) => has_selection,
            Command::Copy { .. } | Command::Delete | Command::Duplicate => {
                has_selection || self.shows_tags()
            }
            Command::Paste { .. } | Command::SelectAll => {
                self.sheet().is_some_and(|sheet| !sheet.is_busy()) || self.shows_tags()
            }
            Command::Tool(_) | Command::Look(_) | Command::Scripts | Command::PlaceFile => {
                self.sheet().is_some()
            }
            _ => true,
        }
    }

    pub(super) fn is_on(&self, command: Command) -> bool {
        match command {
            Command::Tool(tool) => self.sheet().is_some_and(|sheet| sheet.tool == tool),
            Command::Switch(Switch::Grid) => self.view.shows_grid,
            Command::Switch(Switch::SnapToGrid) => self.view.snaps_to_grid,
            Command::Switch(Switch::SnapToObjects) => self.view.snaps_to_objects,
            Command::Switch(Switch::Reports) => !self.panels.hides_reports,
            Command::Switch(Switch::Dark) => self.context.theme() == egui::Theme::Dark,
            _ => false,
        }
    }

    fn ask_path(&mut self, purpose: Purpose) {
        self.dialog = Some(Dialog::Path(purpose, PathField::default()));
    }

    pub(super) fn obey(&mut self, command: Command) -> Result<(), String> {
        if !self.allows(command) {
            return Ok(());
        }
        self.document.settle();
        match command {
            Command::Save => self.save(None)?,
            Command::SaveAs => self.ask_path(Purpose::SaveAs),
            Command::Import => self.ask_path(Purpose::Import),
            Command::Export => self.ask_path(Purpose::Export),
            Command::ExportWorkbook => self.ask_path(Purpose::ExportWorkbook),
            Command::Deploy(errand) => self.ask_to_deploy(errand),
            Command::Bench => self.requests.push(super::Request::Bench(None)),
            Command::PlaceFile => self.ask_path(Purpose::Place),
            Command::ChooseImage(prop) => self.ask_path(Purpose::Image(prop)),
            Command::Leave(exit) => self.leave(exit),
            Command::NewDisplay => self.ask_name(Naming::NewDisplay { is_symbol: false }),
            Command::NewSymbol => self.ask_name(Naming::NewDisplay { is_symbol: true }),
            Command::MakeSymbol => self.ask_name(Naming::Selection),
            Command::CloseTab => self.current.clone().into_iter().for_each(|tab| self.close(&tab)),
            Command::Retrace { backwards } => {
                if let Some(name) = self
                    .document
                    .retrace(backwards)
                    .filter(|name| self.document.project().displays.contains_key(name))
                {
                    self.open(Tab::Display(name))?;
                }
            }
            Command::Copy { cuts } => {
                let text = if self.shows_tags() {
                    Some(self.panels.tag_table.copy(&self.document))
                } else {
                    self.edit()?.sheet.copy().map(|clipping| clipping.to_text()).transpose()?
                };
                text.into_iter().for_each(|text| self.context.copy_text(text));
                match cuts {
                    true if self.shows_tags() => self.panels.tag_table.delete(&mut self.document),
                    true => self.edit()?.delete(),
                    false => {}
                }
            }
            Command::Paste { repoints } => {
                self.repoints_next_paste = repoints;
                self.context.send_viewport_cmd(egui::ViewportCommand::RequestPaste);
            }
            Command::Delete if self.shows_tags() => {
                self.panels.tag_table.delete(&mut self.document)
            }
            Command::Duplicate if self.shows_tags() => {
                self.panels.tag_table.fill_down(&mut self.document, false)?
            }
            Command::SelectAll if self.shows_tags() => self.panels.tag_table.select_all(),
            Command::Delete if self.sheet().is_some_and(|sheet| sheet.knot.is_some()) => {
                self.edit()?.edit_point(PointEdit::Delete)?
            }
            Command::Delete => self.edit()?.delete(),
            Command::Duplicate => self.edit()?.duplicate(),
            Command::SelectAll => self.edit()?.sheet.select_all(),
            Command::Tool(tool) => self.edit()?.sheet.take_tool(tool),
            Command::Verb(verb) => verb(&mut self.edit()?)?,
            Command::Look(look) => look(self.edit()?.sheet),
            Command::Switch(Switch::Grid) => self.view.shows_grid ^= true,
            Command::Switch(Switch::SnapToGrid) => self.view.snaps_to_grid ^= true,
            Command::Switch(Switch::SnapToObjects) => self.view.snaps_to_objects ^= true,
            Command::Switch(Switch::Reports) => self.panels.hides_reports ^= true,
            Command::Switch(Switch::Dark) => {
                self.context.set_theme(egui::Theme::from_dark_mode(!self.is_on(command)))
            }
            Command::Animations => self.panels.animations.is_open = true,
            Command::Scripts => self.panels.script = Some(mimic_model::display::Moment::Show),
            Command::FindTag => {
                self.panels.tag_table.wants_filter = true;
                self.open(Tab::Table(Table::Tags))?;
            }
            Command::Table(table) => self.open(Tab::Table(table))?,
            Command::Run { on_devices: true } => self.dialog = Some(Dialog::Connect),
            Command::Run { .. } if self.trial.is_some() => self.end_trial(),
            Command::Record => self.start_recording()?,
            Command::Run { .. } => self.start_trial(mimic_drivers::Source::Simulated)?,
            Command::Palette => {
                self.dialog = Some(Dialog::Palette { filter: String::new(), chosen: 0 })
            }
        }
        self.document.settle();
        Ok(())
    }

    pub(super) fn paste(&mut self, text: &str, repoints: bool) -> Result<(), String> {
        if !self.allows(Command::Paste { repoints }) {
            return Ok(());
        }
        if self.shows_tags() {
            return self.panels.tag_table.paste(&mut self.document, text);
        }
        let clipping = Clipping::from_text(text)?;
        if repoints {
            let from = clipping.common_folder(self.document.project()).to_string();
            self.dialog =
                Some(Dialog::Repoint { clipping: Box::new(clipping), to: from.clone(), from });
        } else {
            self.edit()?.paste(clipping, kurbo::Vec2::ZERO);
        }
        Ok(())
    }

    pub(super) fn fulfil(&mut self, request: Request) -> Result<(), String> {
        match request {
            Request::Run(command) => self.obey(command)?,
            Request::Open(name) => self.open(Tab::Display(name))?,
            Request::Reveal(place) => self.reveal(place)?,
            Request::References(query) => {
                self.panels.references.ask(query);
                self.open(Tab::Table(Table::References))?
            }
            Request::Animate(target) => {
                (self.panels.animations.is_open, self.panels.animations.chosen) =
                    (true, Some(target))
            }
            Request::Name(naming) => self.ask_name(naming),
            Request::Place(name) => {
                let mut edit = self.edit()?;
                edit.place_symbol(&name, None, edit.sheet.in_view().center());
            }
            Request::Script(name) => {
                let (project, panels) = (self.document.project(), &self.panels);
                let selected = match &panels.tag_browser.selected {
                    Some(path) if self.current != Some(Tab::Table(Table::Tags)) => {
                        project.tags_in(path).map(|(path, _)| path.clone()).collect()
                    }
                    _ => panels.tag_table.selected(project),
                };
                self.dialog =
                    Some(Dialog::Script(super::MenuRun::new(project, &name, selected)?.into()));
            }
            Request::Complain(cause) => return Err(cause),
            Request::Bench(link) => {
                let certificates = DataFolder::beside(&self.root).join(DataFolder::CERTIFICATES);
                let of_link = link.map(|link| {
                    [link.to_url().into(), "--certificates".into(), certificates.into()]
                });
                self.bench = Some(of_link.into_iter().flatten().collect());
            }
        }
        Ok(())
    }

    pub(super) fn reveal(&mut self, place: Place) -> Result<(), String> {
        match place {
            Place::Settings => self.open(Tab::Table(Table::Settings)),
            Place::Access => self.open(Tab::Table(Table::Users)),
            Place::User(name) => {
                self.panels.users.chosen = Some(name);
                self.open(Tab::Table(Table::Users))
            }
            Place::Maneuver(name) => {
                self.panels.maneuver = name;
                self.open(Tab::Table(Table::Maneuvers))
            }
            Place::Script(name, line) => {
                self.panels.scripts.reveal(name, line);
                self.open(Tab::Table(Table::Scripts))
            }
            Place::Report(name) => {
                self.panels.templates_of_reports.chosen = name;
                self.open(Tab::Table(Table::Reports))
            }
            Place::Test(name, line) => {
                self.panels.tests.reveal(name, line);
                self.open(Tab::Table(Table::Tests))
            }
            Place::Display(name) => self.open(Tab::Display(name)),
            Place::Tag(path) => {
                self.panels.tag_table.reveal(path);
                self.open(Tab::Table(Table::Tags))
            }
            Place::Chart(name) => {
                self.panels.chart = name;
                self.open(Tab::Table(Table::Charts))
            }
            Place::TagView(name) => {
                self.panels.views.chosen = name;
                self.open(Tab::Table(Table::Views))
            }
            Place::Device(name) => {
                self.panels.devices.chosen = name;
                self.open(Tab::Table(Table::Devices))
            }
            Place::Object(name, at) => {
                self.open(Tab::Display(name))?;
                let sheet = self.edit()?.sheet;
                sheet.select(
                    sheet.display.objects.get(at).map(|object| object.id).into_iter().collect(),
                );
                if let Some(centre) = sheet
                    .selection_box()
                    .map(|around| around.centre())
                    .filter(|centre| !sheet.in_view().contains(*centre))
                {
                    sheet.centre_on(centre);
                }
                Ok(())
            }
        }
    }
}
