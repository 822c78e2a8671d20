//! The operator station: one window on one plant.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use egui::{Key, Modifiers, Ui};
use jiff::Timestamp;
use mimic_engine::{Identity, Plant, Subscription, Wake};
use mimic_model::display::{Action, ViewerCommand};
use mimic_model::{Project, Role, system_tags};
use mimic_scene::NodeId;

use crate::actions::ScriptOrigin;
use crate::canvas::Click;
use crate::commands::Commands;
use crate::dialogs::{Answer, Dialog};
use crate::head::{History, Location, Showing};
use crate::horn::Horn;
use crate::locals::Locals;
use crate::pages::Pages;
use crate::script_runner::ScriptRunner;
use crate::spring::Spring;
use crate::triggers::Triggers;
use crate::{Surface, theme};

const SHORTCUTS: [(Modifiers, Key, ViewerCommand); 10] = [
    (Modifiers::ALT, Key::ArrowLeft, ViewerCommand::Back),
    (Modifiers::ALT, Key::ArrowRight, ViewerCommand::Forward),
    (Modifiers::ALT, Key::Home, ViewerCommand::Home),
    (Modifiers::COMMAND, Key::Plus, ViewerCommand::ZoomIn),
    (Modifiers::COMMAND, Key::Equals, ViewerCommand::ZoomIn),
    (Modifiers::COMMAND, Key::Minus, ViewerCommand::ZoomOut),
    (Modifiers::COMMAND, Key::Num0, ViewerCommand::ZoomFit),
    (Modifiers::NONE, Key::F2, ViewerCommand::Alarms),
    (Modifiers::NONE, Key::F3, ViewerCommand::Events),
    (Modifiers::NONE, Key::F11, ViewerCommand::FullScreen),
];

pub struct StationSetup {
    pub project: Arc<Project>,
    pub plant: Arc<dyn Plant>,
    /// The first display, and home. `None` takes the project's.
    pub display: Option<String>,
    /// Who is logged on at the start.
    pub user: Option<Identity>,
    pub is_simulated: bool,
    /// In the designer there is no horn, and simulated values are not marked one by one.
    pub is_in_designer: bool,
    /// Where this station keeps its local variables.
    pub locals_file: PathBuf,
    /// The folder that CSV files are exported to.
    pub exports: PathBuf,
}

pub struct Station {
    pub(crate) context: egui::Context,
    pub(crate) wake: Wake,
    pub(crate) project: Arc<Project>,
    pub(crate) plant: Arc<dyn Plant>,
    pub(crate) is_simulated: bool,
    pub(crate) is_in_designer: bool,
    pub(crate) user: Option<Identity>,
    pub(crate) locals: Locals,
    pub(crate) commands: Commands,
    pub(crate) pages: Pages,
    pub(crate) triggers: Triggers,
    pub(crate) springs: Vec<Spring>,
    pub(crate) exports: PathBuf,
    pub(crate) scripts: ScriptRunner<ScriptOrigin>,
    /// Asked one at a time, each with the action that waits on it, if any.
    pub(crate) dialogs: VecDeque<(Dialog, Option<(NodeId, Action)>)>,

    pub(crate) home: Option<Location>,
    pub(crate) history: History,
    pub(crate) showing: Option<Showing>,
    /// Counts the displays opened.
    pub(crate) visit: u64,
    pub(crate) surface: Box<dyn Surface>,
    pub(crate) canvas_size: [u32; 2],
    pub(crate) last_click: Option<Click>,
    /// Wakes the window when a link or an alarm changes.
    device_feed: Box<dyn Subscription>,
}

impl Station {
    pub fn new(context: &egui::Context, setup: StationSetup, surface: Box<dyn Surface>) -> Self {
        theme::install(context);
        mimic_model::format::use_zone_of(&setup.project.settings);
        let waker = context.clone();
        // With a delay, however small, egui draws one frame and not two.
        let wake: Wake = Arc::new(move || waker.request_repaint_after(Duration::from_nanos(1)));
        let StationSetup {
            project,
            plant,
            display,
            user,
            is_simulated,
            is_in_designer,
            locals_file,
            exports,
        } = setup;
        let statuses: Vec<_> = project
            .devices
            .keys()
            .filter_map(|name| system_tags::device_status(name))
            .chain(system_tags::ALARM_CHANGES.parse())
            .collect();
        // With no users, nobody could ever log on.
        let anyone = || Identity {
            name: "local".to_owned(),
            title: "Local operator".to_owned(),
            role: Role::Operator,
        };
        let mut station = Self {
            context: context.clone(),
            is_simulated,
            is_in_designer,
            user: user.or_else(|| project.users.is_empty().then(anyone)),
            locals: Locals::open(locals_file),
            commands: Commands::default(),
            pages: Pages::default(),
            triggers: Triggers::default(),
            springs: Vec::new(),
            exports,
            scripts: ScriptRunner::start(wake.clone()),
            dialogs: VecDeque::new(),
            home: display.as_deref().or(project.start_display()).map(Location::of),
            history: History::default(),
            showing: None,
            visit: 0,
            surface,
            canvas_size: [1, 1],
            last_click: None,
            device_feed: plant.subscribe(&statuses, wake.clone()),
            project,
            plant,
            wake,
        };
        station.pages.horn = (!is_in_designer).then(|| Horn::start(&station.plant));
        station.attempt(|station| station.obey(ViewerCommand::Home));
        station
    }

    pub fn ui(&mut self, ui: &mut Ui) {
        self.device_feed.take_changes();
        self.scripts
            .take_outcomes()
            .into_iter()
            .for_each(|(origin, outcome)| self.finish_script(origin, outcome));
        for (modifiers, key, command) in SHORTCUTS {
            if self.dialogs.is_empty() && ui.input_mut(|input| input.consume_key(modifiers, key)) {
                self.attempt(|station| station.obey(command));
            }
        }
        let marked = self.marked_count();
        let frame = egui::Frame::new()
            .fill(theme::palette(ui).panel)
            .inner_margin(egui::Margin::symmetric(2 * theme::UNIT as i8, 0));
        egui::Panel::top("bar")
            .resizable(false)
            .exact_size(theme::BAR_HEIGHT)
            .frame(frame)
            .show(ui, |ui| self.top_bar(ui));
        let banner = egui::Panel::bottom("banner")
            .resizable(false)
            .exact_size(theme::BANNER_HEIGHT)
            .frame(frame)
            .show(ui, |ui| self.banner(ui));
        egui::CentralPanel::default().frame(frame.inner_margin(0)).show(ui, |ui| {
            match self.showing {
                // The display goes on under a page, with its scripts.
                _ if self.pages.open.is_some() => {
                    self.update_display();
                    self.page(ui);
                }
                Some(_) => self.canvas(ui),
                None => drop(ui.centered_and_justified(|ui| {
                    ui.weak(
                        "This project has no display yet. Draw one with `mimicboard design`, or bring some in with `mimicboard import`.",
                    )
                })),
            }
        });
        self.keep_holding();
        self.fulfil_requests();
        self.ask();
        self.commands.show(&self.context, banner.response.rect.min.y);
        if marked != self.marked_count() {
            (self.wake)();
        }
        self.repaint_in(Duration::from_millis(
            (1000 - Timestamp::now().subsec_millisecond()).unsigned_abs().into(),
        ));
    }

    /// Sends what held buttons and pulses still owe, and waits for it. Dropping the station does too.
    pub fn finish(&mut self) {
        self.let_go(false);
        self.springs.clear();
    }

    fn marked_count(&self) -> usize {
        self.showing.as_ref().map_or(0, |showing| showing.scene.marked_count())
    }

    /// egui wakes a frame early to be on time, which would find nothing changed yet.
    fn repaint_in(&self, wait: Duration) {
        self.context.request_repaint_after(
            wait + Duration::from_secs_f32(self.context.input(|input| input.predicted_dt)),
        );
    }

    pub(crate) fn update_display(&mut self) {
        let Some(showing) = &mut self.showing else { return };
        showing.follow_history(&self.context, &self.plant);
        let (wait, jobs) = (showing.update(&*self.plant), showing.due_scripts());
        self.run_scripts(jobs);
        wait.into_iter().for_each(|wait| self.repaint_in(wait));
    }

    fn run_scripts(&mut self, jobs: Vec<mimic_scene::ScriptJob>) {
        self.attempt(|station| {
            jobs.into_iter()
                .try_for_each(|job| station.scripts.submit(station.script_origin(), job))
        });
    }

    /// A failure becomes a notice.
    pub(crate) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), String>) {
        if let Err(cause) = work(self) {
            self.commands.refuse("Not done", cause);
        }
    }

    fn ask(&mut self) {
        let Some((dialog, _)) = self.dialogs.front_mut() else { return };
        let Some(answer) = dialog.show(&self.context, &self.project, &*self.plant, &self.wake)
        else {
            return;
        };
        match (answer, self.dialogs.pop_front().and_then(|(_, waiting)| waiting)) {
            (Answer::Send(order), _) => self.attempt(|station| station.send(order)),
            (Answer::Proceed, Some((node, action))) => {
                self.attempt(|station| station.carry_out(node, &action))
            }
            (Answer::Handle(handling, alarms, comment), _) => {
                self.attempt(|station| station.handle_alarms(handling, alarms, comment))
            }
            (Answer::LoggedOn(user), _) => self.user = Some(user),
            _ => self.dialogs.clear(),
        }
        (self.wake)();
    }

    /// Gives the location that was left.
    fn show(&mut self, location: Location) -> Result<Option<Location>, String> {
        self.let_go(false);
        self.triggers = Triggers::default();
        let mut next = Showing::open(&self.project, location, self.wake.clone())?;
        self.locals.show_in(&mut next.scene);
        if self.is_in_designer && self.is_simulated {
            next.scene.leave_simulated_unmarked();
        }
        let mut left = self.showing.replace(next);
        self.run_scripts(left.as_mut().map(Showing::hide_scripts).unwrap_or_default());
        self.visit += 1;
        self.pages.embedded.clear();
        self.dialogs.retain(|(_, waiting)| waiting.is_none());
        (self.wake)();
        Ok(left.map(|left| left.location))
    }

    pub(crate) fn navigate(&mut self, location: Location) -> Result<(), String> {
        self.pages.open = None;
        if let Some(showing) = self.showing.as_mut().filter(|showing| showing.location == location)
        {
            showing.follows_view = true;
            return Ok(());
        }
        self.show(location)?.into_iter().for_each(|left| self.history.leave(left));
        Ok(())
    }

    pub(crate) fn retrace(&mut self, backwards: bool) -> Result<(), String> {
        if self.pages.open.take().is_some() && backwards {
            return Ok(());
        }
        let Some(location) =
            if backwards { &mut self.history.back } else { &mut self.history.forward }.pop()
        else {
            return Ok(());
        };
        let left = self.show(location)?;
        if backwards { &mut self.history.forward } else { &mut self.history.back }.extend(left);
        Ok(())
    }
}
