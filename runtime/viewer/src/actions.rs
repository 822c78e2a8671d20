//! Carries out what a click or a script asks for.

use egui::{ViewportCommand, ViewportId};
use mimic_engine::{Finished, Task, TaskKind};
use mimic_model::display::{Action, Destination, Effect, Page, ViewerCommand};
use mimic_model::{Quality, Role, Value};
use mimic_scene::{NodeId, Scene};

use crate::Station;
use crate::dialogs::Question;
use crate::outside::is_plain_text;
use crate::pane::Target;
use crate::panels::Opening;
use crate::showing::Location;
use crate::triggers::Menu;

impl Station {
    pub(crate) fn scene(&mut self) -> Result<&mut Scene, String> {
        let showing = self.pane_mut().showing.as_mut();
        showing.map(|showing| &mut showing.scene).ok_or_else(|| "no display is open".to_owned())
    }

    /// In order, up to the first that fails or leaves the display.
    pub(crate) fn act(&mut self, node: NodeId, actions: &[Action]) {
        let visit = self.pane().visit;
        for action in actions {
            let outcome = self.authorise(action).and_then(|()| {
                // Commands and maneuvers ask in their own ways.
                if !action.confirm
                    || action.effect.is_command()
                    || matches!(action.effect, Effect::Maneuver { .. })
                {
                    return self.carry_out(node, action);
                }
                self.open_dialog(Question::Proceed {
                    visit,
                    node,
                    action: Box::new(action.clone()),
                });
                Ok(())
            });
            if outcome.is_err() || self.pane().visit != visit {
                return self.attempt(|_| outcome);
            }
        }
    }

    pub(crate) fn authorise(&self, action: &Action) -> Result<(), String> {
        let least = action.role.max(action.effect.is_command().then_some(Role::Operator));
        least.map_or(Ok(()), |least| self.require(least, "this"))
    }

    pub(crate) fn carry_out(&mut self, node: NodeId, action: &Action) -> Result<(), String> {
        self.note_action(node, action);
        match &action.effect {
            Effect::TagMenu { tag, parts } => {
                let path = self.scene()?.tag_path(node, tag)?;
                self.open_menu(Menu::Tags(vec![path], parts.clone()));
            }
            Effect::Open { display, view, arguments, destination, head } => {
                let (display, arguments) = self.scene()?.link(node, display, arguments)?;
                self.open(
                    Target::Display(Location { display, view: view.clone(), arguments }),
                    *destination,
                    *head,
                )?;
            }
            Effect::Show { page, name, destination, head } => {
                self.show_page(node, *page, name, *destination, *head)?
            }
            Effect::Close { display } if display.is_empty() => self.close_pane(),
            Effect::Close { display } => {
                let (name, _) = self.scene()?.link(node, display, &Default::default())?;
                self.close_display(&name);
            }
            Effect::SetLocal { name, value } => {
                let (value, quality) = self.scene()?.evaluate(node, value)?;
                self.set_local(name, value, quality)?;
            }
            Effect::Script { source, in_top } => {
                let job = self.scene()?.action_script(node, source, *in_top)?;
                self.scripts.submit(self.script_origin(), job)?;
            }
            Effect::Maneuver { name } => {
                let name = self.scene()?.text(node, name)?;
                let saw = self.plant.operations().maneuver(&self.project, &name)?.clone();
                self.require(Role::Operator, "a maneuver")?;
                self.open(
                    Target::Page(Opening::of(Page::Maneuvers, &name)),
                    Some(Destination::Window),
                    None,
                )?;
                self.open_dialog(Question::run(name, saw));
            }
            Effect::RunScript { name, arguments } => {
                let mut given = serde_json::Map::new();
                for (parameter, source) in arguments {
                    match self.scene()?.evaluate(node, source)? {
                        (value, quality) if quality.is_current() => {
                            given.insert(parameter.clone(), serde_json::json!(value))
                        }
                        (_, quality) => {
                            return Err(format!("{parameter} depends on a tag that is {quality}"));
                        }
                    };
                }
                self.start_task(Task::Script { name: name.clone(), arguments: given })?;
            }
            Effect::MakeReport { name } => {
                self.start_task(Task::Report { name: name.clone(), time: None, overwrite: false })?
            }
            Effect::Viewer { command } => self.obey(*command)?,
            Effect::Menu { items } => self.open_menu(Menu::Custom(node, items.clone())),
            Effect::System { program, arguments } if action.role.is_some() => {
                self.start_program(node, program, arguments)?
            }
            Effect::System { .. } => return Err("a system command needs a role".to_owned()),
            command => {
                let path = self.scene()?.tag_path(node, command.tag().unwrap_or_default())?;
                self.command(node, path, action)?;
            }
        }
        Ok(())
    }

    pub(crate) fn start_task(&mut self, task: Task) -> Result<(), String> {
        let (by, automation, (kind, name)) =
            (self.identity()?, self.plant.automation()?, task.key());
        let done = self.commands.track(&name, false, self.wake.clone());
        let words = move |finished: Finished| match finished.value {
            _ if kind == TaskKind::Report => "It is in the archive, under Reports".to_owned(),
            serde_json::Value::String(words) => words.chars().take(200).collect(),
            _ => "Done".to_owned(),
        };
        automation.start(
            task,
            by,
            "station",
            Box::new(move |end| done(end.map(words).map_err(|cause| cause.to_string()))),
        );
        Ok(())
    }

    fn show_page(
        &mut self,
        node: NodeId,
        page: Page,
        name: &str,
        destination: Option<Destination>,
        head: Option<u8>,
    ) -> Result<(), String> {
        page.admits(name)?;
        let opening = match page {
            Page::Web => return self.open_outside(page, name.to_owned()),
            Page::File if !is_plain_text(name) => {
                return self.open_outside(page, self.document(name)?);
            }
            Page::File => Opening::of(page, &self.document(name)?),
            Page::TagForm => {
                let opening = Opening::of(
                    page,
                    self.scene()?.tag_path(node, name.trim_matches(['{', '}']))?.as_str(),
                );
                return self.open(
                    Target::Page(opening),
                    destination.or(Some(Destination::Window)),
                    head,
                );
            }
            Page::Trend | Page::XyPlot if name.starts_with('{') => {
                Opening::of_tags(page, self.scene()?.listed_tags(node, name)?)
            }
            _ => Opening::of(page, name),
        };
        self.open(Target::Page(opening), destination, head)
    }

    pub(crate) fn close_display(&mut self, name: &str) {
        let head = self.pane().head;
        self.each_pane_that(
            |pane| pane.shows_display(name) && (pane.head == head || pane.is_floating()),
            Self::close_pane,
        );
    }

    /// Every display of the station sees it.
    pub(crate) fn set_local(
        &mut self,
        name: &str,
        value: Value,
        quality: Quality,
    ) -> Result<(), String> {
        if Scene::USER_VARIABLES.contains(&name) {
            return Err(format!("@{name} is set by the station alone"));
        }
        self.locals.set(name, value.clone(), quality)?;
        let showing = self.panes.iter_mut().filter_map(|pane| pane.showing.as_mut());
        showing.for_each(|showing| showing.scene.set_local(name, value.clone(), quality));
        (self.wake)();
        Ok(())
    }

    pub(crate) fn obey(&mut self, command: ViewerCommand) -> Result<(), String> {
        let head = self.pane().head;
        let on_head =
            |station: &mut Self, target| station.open(target, None, u8::try_from(head + 1).ok());
        match command {
            ViewerCommand::Back => self.retrace(true)?,
            ViewerCommand::Forward => self.retrace(false)?,
            ViewerCommand::Home => {
                let (home, present) = (self.heads.all[head].home.clone(), self.at);
                home.map_or(Ok(()), |home| on_head(self, Target::Display(home)))?;
                self.go_to_head(head);
                self.open_home_windows();
                self.at = present;
            }
            ViewerCommand::Alarms => on_head(self, Target::Page(Opening::of(Page::Alarms, "")))?,
            ViewerCommand::Events => on_head(self, Target::Page(Opening::of(Page::Events, "")))?,
            ViewerCommand::Favourites => self.open_dialog(Question::find()),
            ViewerCommand::Close => self.close_pane(),
            ViewerCommand::Print => self.print(),
            ViewerCommand::Exit if self.is_in_designer => {
                self.expect_live()?;
                return Err("in the designer, F5 ends the run".to_owned());
            }
            ViewerCommand::Exit => {
                self.may_exit()?;
                self.context.send_viewport_cmd_to(ViewportId::ROOT, ViewportCommand::Close);
            }
            ViewerCommand::ZoomIn => self.zoom(1.25, None),
            ViewerCommand::ZoomOut => self.zoom(0.8, None),
            ViewerCommand::ZoomFit => self.show_view(None),
            ViewerCommand::FullScreen => {
                self.may_leave()?;
                let is_full =
                    self.context.input(|input| input.viewport().fullscreen.unwrap_or(false));
                self.context.send_viewport_cmd(ViewportCommand::Fullscreen(!is_full));
            }
            ViewerCommand::LogOn | ViewerCommand::LogOff | ViewerCommand::ChangePassword
                if self.project.users.is_empty() =>
            {
                return Err("the project has no users".to_owned());
            }
            ViewerCommand::LogOn => self.open_dialog(Question::LogOn(Default::default())),
            ViewerCommand::LogOff => self.change_user(None, ""),
            ViewerCommand::ChangePassword => {
                self.identity()?;
                self.open_dialog(Question::ChangePassword(Default::default()));
            }
        }
        Ok(())
    }
}
