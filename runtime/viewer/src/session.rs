//! Who is at the station, what they may open, and whether they may leave it.

use egui::{Event, ViewportCommand, ViewportId};
use mimic_engine::operations::Instruction;
use mimic_engine::{Identity, Reality};
use mimic_model::{Project, Quality, Role, Value, quote};
use mimic_scene::Scene;

use crate::Station;
use crate::pane::Frame;

fn show_variables(scene: &mut Scene, variables: &[(&str, Value)]) {
    variables.iter().for_each(|(name, value)| scene.set_local(name, value.clone(), Quality::Good));
}

impl Station {
    pub(crate) fn identity(&self) -> Result<Identity, String> {
        self.user.clone().ok_or_else(|| "log on first".to_owned())
    }

    pub(crate) fn require(&self, least: Role, what: &str) -> Result<(), String> {
        match &self.user {
            None => Err(format!("log on first: {what} needs the role {least}")),
            Some(user) if user.role < least => {
                Err(format!("{what} needs the role {least}, and {} has {}", user.title, user.role))
            }
            Some(_) => Ok(()),
        }
    }

    pub(crate) fn may_open(&self, display: &str) -> Result<(), String> {
        let Some(right) = self.project.settings.access.displays.get(display) else { return Ok(()) };
        let user = self.user.as_ref().ok_or_else(|| {
            format!("log on first: {} needs the role {}", quote(display), right.role)
        })?;
        right.admits(&user.name, user.role).map_err(|cause| format!("{} {cause}", quote(display)))
    }

    /// What displays can read of the user; empty while nobody is logged on.
    fn user_variables(&self) -> [(&'static str, Value); 3] {
        let of = |part: fn(&Identity) -> &str| self.user.as_ref().map_or("", part).into();
        let [name, title, role] = Scene::USER_VARIABLES;
        [
            (name, of(|user| &user.name)),
            (title, of(|user| &user.title)),
            (role, of(|user| user.role.word())),
        ]
    }

    pub(crate) fn show_user_in(&self, scene: &mut Scene) {
        show_variables(scene, &self.user_variables());
    }

    /// For the audit log.
    pub(crate) fn record(&self, event: &str, comment: &str) {
        let instruction =
            Instruction::Record { event: event.to_owned(), comment: comment.to_owned() };
        self.user.iter().for_each(|user| {
            self.plant.instruct(instruction.clone(), user.clone(), Box::new(drop))
        });
    }

    pub(crate) fn change_user(&mut self, user: Option<Identity>, why: &str) {
        self.each_pane(|station| station.let_go(false));
        self.record("log-off", why);
        self.user = user;
        self.dialogs.clear();
        self.commands.forget_refusals();
        self.follow_rights();
    }

    /// `last` is the project as it was.
    pub(crate) fn follow_users(&mut self, last: &Project) {
        // With no users, nobody could ever log on.
        let anyone = Identity {
            name: "local".to_owned(),
            title: "Local operator".to_owned(),
            role: Role::Operator,
        };
        let users = &self.project.users;
        self.user = match self.user.take() {
            Some(user) if user == anyone => None,
            Some(user) if last.users.contains_key(&user.name) => {
                users.get(&user.name).map(|now| Identity { role: now.role, ..user })
            }
            other => other,
        }
        .or(users.is_empty().then_some(anyone));
    }

    /// Takes away what the user may not see, and gives an empty head its home.
    pub(crate) fn follow_rights(&mut self) {
        self.each_pane(|station| {
            let variables = station.user_variables();
            station.scene().into_iter().for_each(|scene| show_variables(scene, &variables));
            if station
                .pane()
                .showing
                .as_ref()
                .is_some_and(|showing| station.may_open(&showing.location.display).is_err())
            {
                station.withdraw();
            }
            let (pane, heads) = (station.pane(), &station.heads.all);
            let home = heads[pane.head]
                .home
                .clone()
                .filter(|home| station.may_open(&home.display).is_ok());
            if let Some(home) = home.filter(|_| pane.frame == Frame::Main && pane.showing.is_none())
            {
                station.attempt(|station| {
                    station.prepare(home).map(|home| drop(station.show(Some(home))))
                });
                station.open_home_windows();
            }
        });
        (self.wake)();
    }

    pub(crate) fn watch_idleness(&mut self) {
        let is_by_hand = |event: &Event| {
            use Event::*;
            matches!(
                event,
                Key { .. }
                    | Text(_)
                    | PointerMoved(_)
                    | PointerButton { .. }
                    | MouseWheel { .. }
                    | Touch { .. }
            )
        };
        let (now, is_touched, is_worked) = self.context.input(|input| {
            let is_worked = input.pointer.any_down()
                || input.pointer.any_click()
                || !input.keys_down.is_empty();
            (input.time, is_worked || input.events.iter().any(is_by_hand), is_worked)
        });
        let is_over = self
            .project
            .settings
            .access
            .idle_minutes
            .is_some_and(|minutes| now - self.last_input > minutes.max(0.1) * 60.0);
        // Before the touch counts, or the first click after a sleep would still be the last user's.
        if is_over
            && self.user.as_ref().is_some_and(|user| self.project.users.contains_key(&user.name))
        {
            self.change_user(None, "idle");
        }
        if is_touched || self.user.is_none() {
            self.last_input = now;
        }
        if is_worked {
            self.heads.in_use = self.context.viewport_id();
        }
    }

    /// The least role that may leave.
    fn kiosk(&self) -> Option<Role> {
        let asked = self.heads.options.is_kiosk.then_some(Role::Engineer);
        self.project.settings.access.kiosk.or(asked).filter(|_| !self.is_in_designer)
    }

    pub(crate) fn expect_live(&self) -> Result<(), String> {
        let reality = self.plant.reality();
        if reality == Reality::Live { Ok(()) } else { Err(reality.refusal()) }
    }

    /// For all that shows the desktop or another program.
    pub(crate) fn may_leave(&self) -> Result<(), String> {
        self.expect_live()?;
        self.kiosk().map_or(Ok(()), |least| self.require(least, "leaving the station"))
    }

    pub(crate) fn may_exit(&self) -> Result<(), String> {
        self.may_leave()?;
        match self.plant.operations().running().next() {
            Some((name, _)) => {
                Err(format!("the maneuver {} is running; let it end, or abort it", quote(name)))
            }
            None => Ok(()),
        }
    }

    /// Answers a request to close the window, and keeps a kiosk on its screens. It draws nothing, so
    /// it can be called while the window is hidden.
    pub fn guard_windows(&mut self) {
        let context = self.context.clone();
        if self.is_in_designer || self.is_stopping {
            return;
        }
        if context.input(|input| input.viewport().close_requested()) {
            match self.may_exit() {
                Ok(()) if context.viewport_id() == ViewportId::ROOT => {}
                Ok(()) => context.send_viewport_cmd_to(ViewportId::ROOT, ViewportCommand::Close),
                refusal => {
                    context.send_viewport_cmd(ViewportCommand::CancelClose);
                    self.heads.in_use = context.viewport_id();
                    self.attempt(|_| refusal);
                }
            }
        }
        let windows = context.input(|input| input.raw.viewports.clone());
        for (id, window) in windows.into_iter().filter(|_| self.may_leave().is_err()) {
            if window.minimized == Some(true) {
                context.send_viewport_cmd_to(id, ViewportCommand::Minimized(false));
            } else if window.fullscreen == Some(false) {
                context.send_viewport_cmd_to(id, ViewportCommand::Fullscreen(true));
            }
        }
    }
}
