//! Carries out what a click or a script asks for.

use std::time::Duration;

use mimic_engine::Identity;
use mimic_model::display::{Action, Effect, Moment, Page, Trigger, ViewerCommand};
use mimic_model::expr::Request;
use mimic_model::{Quality, Role, TagPath, Value};
use mimic_scene::{NodeId, Scene, ScriptOutcome};

use crate::Station;
use crate::commands::Order;
use crate::dialogs::{Dialog, Question};
use crate::head::Location;
use crate::panels::Opening;
use crate::spring::Spring;

pub(crate) const NOT_YET: &str = "this version does not carry out this kind of action";

/// Whether a station does what the action says, and does not refuse it.
pub fn carries_out(action: &Action) -> bool {
    use ViewerCommand::{ChangePassword, Close, Favourites, Print};
    match &action.effect {
        Effect::Open { destination, head, .. } => destination.is_none() && head.is_none(),
        Effect::Show { page, destination: None, head: None, .. } => *page <= Page::AlarmReport,
        Effect::Viewer { command } => {
            !matches!(command, Print | ChangePassword | Favourites | Close)
        }
        Effect::Menu { items } => {
            items.iter().filter_map(|item| item.action.as_deref()).all(carries_out)
        }
        Effect::Show { .. }
        | Effect::TagMenu { .. }
        | Effect::Close { .. }
        | Effect::Maneuver { .. } => false,
        _ => true,
    }
}

/// Comes back with a script's outcome.
pub(crate) struct ScriptOrigin {
    /// Which opening of a display it belongs to.
    pub(crate) visit: u64,
    /// Who was logged on when it started.
    pub(crate) user: Option<Identity>,
}

impl Station {
    pub(crate) fn scene(&mut self) -> Result<&mut Scene, String> {
        self.showing
            .as_mut()
            .map(|showing| &mut showing.scene)
            .ok_or_else(|| "no display is open".to_owned())
    }

    /// In order, up to the first that fails or leaves the display.
    pub(crate) fn act(&mut self, node: NodeId, actions: &[Action]) {
        let visit = self.visit;
        for action in actions {
            let outcome = self.authorise(action).and_then(|()| {
                match action.confirm && !action.effect.is_command() {
                    true => {
                        let question = if action.comment.is_empty() {
                            "Carry out this action?"
                        } else {
                            &action.comment
                        };
                        self.dialogs.push_back((
                            Dialog::new(Question::Proceed(question.to_owned())),
                            Some((node, action.clone())),
                        ));
                        Ok(())
                    }
                    false => self.carry_out(node, action),
                }
            });
            if let Err(cause) = outcome {
                return self.commands.refuse("Not done", cause);
            }
            if self.visit != visit {
                return;
            }
        }
    }

    pub(crate) fn authorise(&self, action: &Action) -> Result<(), String> {
        let least = action.role.max(action.effect.is_command().then_some(Role::Operator));
        match (least, &self.user) {
            (Some(least), None) => Err(format!("log on first: this needs the role {least}")),
            (Some(least), Some(user)) if user.role < least => {
                Err(format!("this needs the role {least}, and {} has {}", user.title, user.role))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn carry_out(&mut self, node: NodeId, action: &Action) -> Result<(), String> {
        if let Some(tag) = action.effect.tag() {
            let path = self.scene()?.tag_path(node, tag)?;
            return self.command(node, path, action);
        }
        match &action.effect {
            Effect::Open { display, view, arguments, destination: None, head: None } => {
                let (display, arguments) = self.scene()?.link(node, display, arguments)?;
                self.navigate(Location { display, view: view.clone(), arguments })
            }
            Effect::Show { page, name, destination: None, head: None } if name.starts_with('{') => {
                let pens = self.scene()?.listed_tags(node, name)?;
                self.open_page(Opening { pens, ..Opening::of(*page, "") })
            }
            Effect::Show { page, name, destination: None, head: None } => {
                self.open_page(Opening::of(*page, name))
            }
            Effect::SetLocal { name, value } => {
                let (value, quality) = self.scene()?.evaluate(node, value)?;
                self.set_local(name, value, quality)
            }
            Effect::Script { source, in_top } => {
                let job = self.scene()?.action_script(node, source, *in_top)?;
                self.scripts.submit(self.script_origin(), job)
            }
            Effect::Viewer { command } => self.obey(*command),
            Effect::Menu { items } => {
                self.triggers.menu = Some((
                    node,
                    items.clone(),
                    self.context.pointer_latest_pos().unwrap_or_default(),
                ));
                (self.wake)();
                Ok(())
            }
            Effect::System { program, arguments } if action.role.is_some() => {
                self.start_program(node, program, arguments)
            }
            Effect::System { .. } => Err("a system command needs a role".to_owned()),
            _ => Err(NOT_YET.to_owned()),
        }
    }

    fn command(&mut self, node: NodeId, path: TagPath, action: &Action) -> Result<(), String> {
        let value = match &action.effect {
            Effect::Write { value, .. } => match self.scene()?.evaluate(node, value)? {
                (value, quality) if quality.is_current() => value,
                (_, quality) => {
                    return Err(format!("the value to send depends on a tag that is {quality}"));
                }
            },
            Effect::Toggle { .. } => {
                let (present, tag) =
                    (self.present_value(&path)?, self.project.tag(&path).unwrap_or_default());
                tag.opposite(&present).ok_or_else(|| {
                    format!("{path} is {}, which has no opposite", tag.formatted(&present))
                })?
            }
            Effect::Step { by, .. } => {
                let sum = self
                    .present_value(&path)?
                    .as_number()
                    .ok_or_else(|| format!("{path} is not a number"))?
                    + by;
                Value::Float(mimic_model::without_binary_noise(sum))
            }
            Effect::Prompt { message, min, max, .. } => {
                let question = Question::Prompt {
                    path,
                    message: message.clone(),
                    limits: [*min, *max],
                    entry: String::new(),
                };
                self.dialogs.push_back((Dialog::new(question), None));
                return Ok(());
            }
            Effect::Pulse { ms, .. } if action.confirm => {
                let order = Order::new(&self.project, path, &true.into())?;
                let question =
                    Question::Proceed(format!("{}: {} for {ms} ms?", order.subject, order.words));
                self.dialogs.push_back((
                    Dialog::new(question),
                    Some((node, Action { confirm: false, ..action.clone() })),
                ));
                return Ok(());
            }
            Effect::Pulse { ms, .. } => {
                return self.spring(path, true, Some(Duration::from_millis((*ms).into())));
            }
            Effect::Momentary { reverse, .. }
                if !action.confirm && self.triggers.held.is_some() =>
            {
                return self.spring(path, !reverse, None);
            }
            Effect::Momentary { .. } | Effect::Slide { .. } => {
                return Err(
                    "this action must be held, so it cannot ask first, hover or stand in a menu"
                        .to_owned(),
                );
            }
            _ => return Err(NOT_YET.to_owned()),
        };
        self.send_or_ask(Order::new(&self.project, path, &value)?, action)
    }

    pub(crate) fn send_or_ask(&mut self, order: Order, action: &Action) -> Result<(), String> {
        match action.on {
            _ if action.confirm => {
                self.dialogs.push_back((Dialog::new(Question::Confirm(order)), None))
            }
            // What a press began, its release must end, however slow the device is.
            Trigger::Release => self.commands.send(
                &*self.plant,
                order,
                self.user.clone().ok_or("log on first")?,
                false,
                self.wake.clone(),
            ),
            Trigger::Hold if self.commands.is_pending(&order.path) => {}
            _ => return self.send(order),
        }
        Ok(())
    }

    /// Sends `first`, and its opposite after `length` or when the hold ends.
    fn spring(
        &mut self,
        path: TagPath,
        first: bool,
        length: Option<Duration>,
    ) -> Result<(), String> {
        let (out, back) = (
            Order::new(&self.project, path.clone(), &first.into())?,
            Order::new(&self.project, path, &(!first).into())?,
        );
        let by = self.sender_of(&out)?;
        let [(out, out_done), (back, back_done)] =
            [(out, false), (back, true)].map(|(order, is_quiet)| {
                self.commands.prepare(order, by.clone(), "station", is_quiet, self.wake.clone())
            });
        self.springs.push(Spring::start(
            self.plant.clone(),
            [out, back],
            length,
            [out_done, back_done],
        ));
        Ok(())
    }

    /// With no shell: each argument stays one argument.
    fn start_program(
        &mut self,
        node: NodeId,
        name: &str,
        sources: &[String],
    ) -> Result<(), String> {
        let file = self.project.settings.programs.get(name).ok_or_else(|| {
            format!("{} is not among the programs in project.toml", mimic_model::quote(name))
        })?;
        let mut command = std::process::Command::new(file);
        if self.is_simulated {
            return Err(format!("{name} is not started while simulating"));
        }
        for source in sources {
            match self.scene()?.evaluate(node, source)? {
                (value, quality) if quality.is_current() => command.arg(value.to_string()),
                (_, quality) => {
                    return Err(format!("an argument depends on a tag that is {quality}"));
                }
            };
        }
        let mut child = command
            .stdin(std::process::Stdio::null())
            .spawn()
            .map_err(|cause| format!("{name} cannot be started: {cause}"))?;
        let done = self.commands.track(name, true, self.wake.clone());
        std::thread::spawn(move || {
            done(match child.wait() {
                Ok(status) if status.success() => Ok(String::new()),
                Ok(status) => Err(format!("it ended with {status}")),
                Err(cause) => Err(cause.to_string()),
            });
        });
        Ok(())
    }

    /// The opposite of a frozen value is a guess. A placeholder in memory has no plant to be wrong about.
    pub(crate) fn present_value(&self, path: &TagPath) -> Result<Value, String> {
        let tag = self.project.tag(path).ok_or_else(|| self.project.no_such_tag(path))?;
        let sample = self.plant.read(path).unwrap_or(mimic_model::Sample::UNKNOWN);
        match sample.value {
            Some(value) if sample.quality.is_current() => Ok(value),
            None if tag.device.is_empty() => Ok(tag.initial_value()),
            _ => Err(format!("{path} is {}, so its present value is not known", sample.quality)),
        }
    }

    /// Who would send it, unless the last command to its tag is still on its way.
    fn sender_of(&self, order: &Order) -> Result<Identity, String> {
        if self.commands.is_pending(&order.path) {
            return Err(format!("the last command to {} is still on its way", order.subject));
        }
        Ok(self.user.clone().ok_or("log on first")?)
    }

    pub(crate) fn send(&mut self, order: Order) -> Result<(), String> {
        let by = self.sender_of(&order)?;
        self.commands.send(&*self.plant, order, by, false, self.wake.clone());
        Ok(())
    }

    fn set_local(&mut self, name: &str, value: Value, quality: Quality) -> Result<(), String> {
        self.locals.set(name, value.clone(), quality)?;
        self.scene().map(|scene| scene.set_local(name, value, quality))
    }

    pub(crate) fn obey(&mut self, command: ViewerCommand) -> Result<(), String> {
        match command {
            ViewerCommand::Back => return self.retrace(true),
            ViewerCommand::Forward => return self.retrace(false),
            ViewerCommand::Home => {
                return self.home.clone().map_or(Ok(()), |home| self.navigate(home));
            }
            ViewerCommand::Alarms => return self.open_page(Opening::of(Page::Alarms, "")),
            ViewerCommand::Events => return self.open_page(Opening::of(Page::Events, "")),
            ViewerCommand::Exit if self.is_in_designer => {
                return Err("in the designer, F5 ends the run".to_owned());
            }
            ViewerCommand::Exit => self.context.send_viewport_cmd(egui::ViewportCommand::Close),
            ViewerCommand::ZoomIn => self.zoom(1.25, None),
            ViewerCommand::ZoomOut => self.zoom(0.8, None),
            ViewerCommand::ZoomFit => self.show_view(None),
            ViewerCommand::FullScreen => {
                let is_full =
                    self.context.input(|input| input.viewport().fullscreen.unwrap_or(false));
                self.context.send_viewport_cmd(egui::ViewportCommand::Fullscreen(!is_full));
            }
            ViewerCommand::LogOn | ViewerCommand::LogOff if self.project.users.is_empty() => {
                return Err("the project has no users".to_owned());
            }
            ViewerCommand::LogOn => self.dialogs.push_back((Dialog::log_on(), None)),
            ViewerCommand::LogOff => (self.user, self.dialogs) = Default::default(),
            _ => return Err(NOT_YET.to_owned()),
        }
        Ok(())
    }

    pub(crate) fn script_origin(&self) -> ScriptOrigin {
        ScriptOrigin { visit: self.visit, user: self.user.clone() }
    }

    pub(crate) fn finish_script(&mut self, origin: ScriptOrigin, outcome: ScriptOutcome) {
        let showing = self.showing.as_mut().filter(|_| origin.visit == self.visit);
        let is_showing = showing.is_some();
        if let Some(showing) = showing {
            showing.scene.note_script(&outcome);
            if outcome.moment == Some(Moment::Showing) {
                showing.repeat_later(outcome.node, outcome.requests.is_err());
            }
        }
        let granted = match outcome.requests {
            // The mark on its object says so already.
            Err(_) if is_showing && outcome.moment.is_some() => Ok(()),
            requests => requests.and_then(|requests| {
                requests.into_iter().try_for_each(|request| self.grant(request, &origin))
            }),
        };
        if let Err(cause) = granted {
            self.commands.refuse("A script failed", cause);
        }
    }

    fn grant(&mut self, request: Request, origin: &ScriptOrigin) -> Result<(), String> {
        match request {
            Request::Write { tag, value } => {
                let by =
                    origin.user.clone().ok_or_else(|| format!("log on first: it writes {tag}"))?;
                let order = Order::new(&self.project, tag.parse()?, &value)?;
                self.commands.send(&*self.plant, order, by, true, self.wake.clone());
            }
            Request::SetLocal { name, value, quality } => self.set_local(&name, value, quality)?,
            // A display that has been left cannot take the operator anywhere.
            Request::Open { display } if origin.visit == self.visit => {
                self.navigate(Location::of(&display))?
            }
            Request::Open { .. } => {}
            Request::Print(line) => tracing::info!("script: {}", line.escape_debug()),
        }
        Ok(())
    }
}
