//! The questions that the designer asks.

use egui::{Key, Ui};
use mimic_model::{TagPath, format};

use super::deploying::Deploying;
use super::files::Purpose;
use super::importing::Importing;
use super::renaming::Renaming;
use super::{Designer, Exit, MenuRun, Naming, Request, commands};
use crate::canvas::Clipping;
use crate::document::Recovered;
use crate::names::matches;
use crate::widgets::dialog::{Answer, answers, modal};
use crate::widgets::path_field::PathField;
use crate::widgets::{self, Entry, advice};

const MOST_COMMANDS_LISTED: usize = 12;

pub(super) enum Dialog {
    Name(Naming, String),
    Rename(Box<Renaming>),
    Path(Purpose, PathField),
    Import(Box<Importing>),
    Deploy(Box<Deploying>),
    Unsaved(Exit),
    Recover(Box<Recovered>),
    Connect,
    Script(Box<MenuRun>),
    Tell(&'static str, String),
    Repoint { clipping: Box<Clipping>, from: String, to: String },
    Palette { filter: String, chosen: usize },
}

impl Dialog {
    fn heading(&self) -> &'static str {
        match self {
            Self::Name(naming, _) => naming.words().0,
            Self::Rename(renaming) => renaming.heading(),
            Self::Path(Purpose::SaveAs, _) => "Save in another folder",
            Self::Path(Purpose::Import, _) => "Import into this project",
            Self::Import(_) => "Preview of the import",
            Self::Path(Purpose::Export, _) => "Export the tags",
            Self::Path(Purpose::ExportWorkbook, _) => "Export the signal workbook",
            Self::Path(Purpose::Place, _) => "Place a drawing or image",
            Self::Path(Purpose::Image(_), _) => "Choose an image",
            Self::Unsaved(_) => "Save your changes?",
            Self::Recover(_) => "Unsaved work was found",
            Self::Script(_) | Self::Deploy(_) => "",
            Self::Connect => "Run on real devices?",
            Self::Tell(heading, _) => heading,
            Self::Repoint { .. } => "Paste with other tags",
            Self::Palette { .. } => "Commands",
        }
    }
}

impl Designer {
    pub(super) fn show_dialog(&mut self, ui: &Ui) {
        let Some(mut dialog) = self.dialog.take() else { return };
        if let Dialog::Script(run) = &mut dialog {
            self.dialog = run.show(ui.ctx(), &mut self.document, &self.root).then_some(dialog);
            return;
        }
        if let Dialog::Deploy(deploying) = &mut dialog {
            if self.show_deploying(ui.ctx(), deploying) {
                self.dialog = Some(dialog);
            }
            return;
        }
        let answer = modal(ui.ctx(), dialog.heading(), |ui| {
            let answer = self.ask(ui, &mut dialog);
            answer.map(|answer| {
                if answer == Answer::Cancel {
                    Ok(answer)
                } else {
                    self.act_on(&dialog, answer).map(|()| answer)
                }
            })
        });
        match (dialog, answer) {
            (Dialog::Recover(recovered), Some(Answer::Yes)) => self.restore(*recovered),
            (Dialog::Recover(recovered), Some(Answer::No)) => recovered.discard(),
            (Dialog::Rename(renaming), Some(Answer::Yes)) => {
                self.attempt(|designer| designer.finish_rename(*renaming))
            }
            (Dialog::Import(importing), Some(Answer::Yes)) => {
                self.attempt(|designer| designer.finish_import(&importing))
            }
            (dialog, None) => self.dialog = Some(dialog),
            _ => {}
        }
    }

    fn ask(&mut self, ui: &mut Ui, dialog: &mut Dialog) -> Option<Answer> {
        let project = self.document.project();
        match dialog {
            Dialog::Name(naming, text) => {
                widgets::first_field(ui, "Its name", text);
                answers(ui, naming.words().1, None, "Cancel")
            }
            Dialog::Script(_) | Dialog::Deploy(_) => None,
            Dialog::Rename(renaming) => renaming.ask(ui),
            Dialog::Import(importing) => importing.ask(ui, project),
            Dialog::Path(purpose, field) => {
                if *purpose == Purpose::Import {
                    advice(
                        ui,
                        "InTouch, ActionView, node lists, signal workbooks and drawings: a file, a folder or a zip.",
                    );
                } else if *purpose == Purpose::Export {
                    advice(ui, "A node list, as .csv or .xlsx. A file of that name is replaced.");
                } else if *purpose == Purpose::ExportWorkbook {
                    advice(ui, "Devices and Signals, as .xlsx. A file of that name is replaced.");
                }
                field.show(
                    ui,
                    "Its path",
                    !matches!(purpose, Purpose::SaveAs | Purpose::Export | Purpose::ExportWorkbook),
                    matches!(purpose, Purpose::SaveAs | Purpose::Import),
                );
                answers(ui, "OK", None, "Cancel")
            }
            Dialog::Unsaved(_) => {
                ui.label(format!("{} has changes that are not saved.", project.settings.name));
                answers(ui, "Save and close", Some("Discard"), "Cancel")
            }
            Dialog::Recover(recovered) => {
                let time = recovered
                    .time
                    .map(|time| format!(" from {}", format::time(time, "%Y-%m-%d %H:%M")))
                    .unwrap_or_default();
                ui.label(format!(
                    "The designer did not close properly, and kept your changes{time}."
                ));
                answers(ui, "Restore", Some("Discard"), "Ask next time")
            }
            Dialog::Connect => {
                let names: Vec<_> = project
                    .devices
                    .iter()
                    .filter(|(_, device)| !device.disabled)
                    .map(|(name, _)| name.as_str())
                    .take(20)
                    .collect();
                ui.label(format!("This connects to the project's devices ({}), and every command goes to the plant.", if names.is_empty() { "none".to_owned() } else { names.join(", ") }));
                // Not by Enter, which a hand presses out of habit.
                ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, Key::Enter));
                answers(ui, "Connect", None, "Cancel")
            }
            Dialog::Tell(_, text) => {
                egui::ScrollArea::vertical().max_height(300.0).show(ui, |ui| ui.label(&*text));
                answers(ui, "OK", None, "")
            }
            Dialog::Repoint { from, to, .. } => {
                widgets::text_row(ui, "Tags in", from, "");
                widgets::row(ui, "Become those in", "", |ui| {
                    widgets::first_field(ui, "Become those in", to)
                });
                answers(ui, "Paste them", None, "Cancel")
            }
            Dialog::Palette { filter, chosen } => self.palette(ui, filter, chosen),
        }
    }

    fn act_on(&mut self, dialog: &Dialog, answer: Answer) -> Result<(), String> {
        match dialog {
            Dialog::Name(naming, text) => self.give_name(naming, text.trim())?,
            Dialog::Path(purpose, field) => self.use_paths(*purpose, vec![field.path()?])?,
            Dialog::Unsaved(exit) if answer == Answer::Yes => self.save(Some(*exit))?,
            Dialog::Unsaved(exit) => self.leave_now(*exit),
            Dialog::Connect => self.start_trial(mimic_drivers::Source::Devices)?,
            Dialog::Repoint { clipping, from, to } => {
                let mut clipping = Clipping::clone(clipping);
                clipping.repoint(
                    &TagPath::root().join(from.trim())?,
                    TagPath::root().join(to.trim())?.as_str(),
                );
                self.edit()?.paste(clipping, kurbo::Vec2::ZERO);
            }
            Dialog::Import(_)
            | Dialog::Rename(_)
            | Dialog::Recover(_)
            | Dialog::Script(_)
            | Dialog::Deploy(_)
            | Dialog::Tell(..)
            | Dialog::Palette { .. } => {}
        }
        Ok(())
    }

    fn palette(&mut self, ui: &mut Ui, filter: &mut String, chosen: &mut usize) -> Option<Answer> {
        let [up, down, enter, escape] = [Key::ArrowUp, Key::ArrowDown, Key::Enter, Key::Escape]
            .map(|key| ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, key)));
        if widgets::first_field(ui, "Find a command or display", filter) {
            *chosen = 0;
        }
        let (filter, project) = (filter.to_lowercase(), self.document.project());
        let commands = commands::all()
            .filter(|item| self.allows(item.command))
            .map(|item| (item.name, item.keys, Request::Run(item.command)));
        let displays = project
            .displays
            .keys()
            .map(|name| (name.as_str(), "Display", Request::Open(name.clone())));
        let mut found: Vec<_> =
            commands.chain(displays).filter(|(name, ..)| matches(name, &filter)).collect();
        found.sort_by_cached_key(|(name, ..)| !name.to_lowercase().starts_with(&filter));
        found.truncate(MOST_COMMANDS_LISTED);
        *chosen = (*chosen + usize::from(down))
            .saturating_sub(up.into())
            .min(found.len().saturating_sub(1));
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.set_min_height(mimic_viewer::theme::ROW_HEIGHT * MOST_COMMANDS_LISTED as f32);
        let mut picked = None;
        for (at, (text, detail, request)) in found.into_iter().enumerate() {
            if (Entry { text, detail, is_selected: at == *chosen, ..Entry::default() })
                .show(ui)
                .clicked()
                || (enter && at == *chosen)
            {
                picked = Some(request);
            }
        }
        let is_done = escape || picked.is_some();
        self.requests.extend(picked);
        is_done.then_some(Answer::Cancel)
    }
}
