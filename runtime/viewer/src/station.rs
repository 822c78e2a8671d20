//! The operator station: its windows, on one plant.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use egui::{Key, Modifiers, Ui};
use jiff::Timestamp;
use mimic_engine::{Identity, Plant, Subscription, Wake};
use mimic_model::display::ViewerCommand;
use mimic_model::{Project, system_tags};

use crate::commands::Commands;
use crate::dialogs::{Asked, Question};
use crate::heads::{HeadOptions, Heads};
use crate::horn::Horn;
use crate::keyboard::Keyboard;
use crate::locals::Locals;
use crate::pane::Pane;
use crate::printing::Printing;
use crate::script_requests::ScriptOrigin;
use crate::script_runner::ScriptRunner;
use crate::spring::Spring;
use crate::{Job, Surfaces, theme};

const SHORTCUTS: [(Modifiers, Key, ViewerCommand); 11] = [
    (Modifiers::ALT, Key::ArrowLeft, ViewerCommand::Back),
    (Modifiers::ALT, Key::ArrowRight, ViewerCommand::Forward),
    (Modifiers::ALT, Key::Home, ViewerCommand::Home),
    (Modifiers::COMMAND, Key::Plus, ViewerCommand::ZoomIn),
    (Modifiers::COMMAND, Key::Equals, ViewerCommand::ZoomIn),
    (Modifiers::COMMAND, Key::Minus, ViewerCommand::ZoomOut),
    (Modifiers::COMMAND, Key::Num0, ViewerCommand::ZoomFit),
    (Modifiers::COMMAND, Key::P, ViewerCommand::Print),
    (Modifiers::NONE, Key::F2, ViewerCommand::Alarms),
    (Modifiers::NONE, Key::F3, ViewerCommand::Events),
    (Modifiers::NONE, Key::F11, ViewerCommand::FullScreen),
];

pub struct StationSetup {
    pub plant: Arc<dyn Plant>,
    pub heads: HeadOptions,
    /// Who is logged on at the start.
    pub user: Option<Identity>,
    pub is_simulated: bool,
    /// In the designer there is no horn and no kiosk, and simulated values are not marked one by one.
    pub is_in_designer: bool,
    /// Where this station keeps its local variables, favourites and layout.
    pub locals_file: Option<PathBuf>,
    /// The folder that CSV files and printouts go to.
    pub exports: PathBuf,
    /// Where the relative names of documents start.
    pub documents: PathBuf,
}

impl StationSetup {
    /// One window, with all its files in `folder`.
    pub fn new(plant: Arc<dyn Plant>, folder: &Path) -> Self {
        Self {
            plant,
            heads: HeadOptions::default(),
            user: None,
            is_simulated: false,
            is_in_designer: false,
            locals_file: Some(folder.join("locals.json")),
            exports: folder.join("exports"),
            documents: folder.to_owned(),
        }
    }

    /// For a plant that is not live. It has no horn and no kiosk.
    pub fn without_files(plant: Arc<dyn Plant>) -> Self {
        Self { is_in_designer: true, locals_file: None, ..Self::new(plant, Path::new("")) }
    }
}

pub struct Station {
    pub(crate) context: egui::Context,
    /// Wakes every window.
    pub(crate) wake: Wake,
    pub(crate) project: Arc<Project>,
    pub(crate) plant: Arc<dyn Plant>,
    pub(crate) is_simulated: bool,
    pub(crate) is_in_designer: bool,
    pub(crate) exports: PathBuf,
    pub(crate) documents: PathBuf,
    pub(crate) surfaces: Surfaces,

    pub(crate) user: Option<Identity>,
    /// On egui's clock.
    pub(crate) last_input: f64,
    pub(crate) locals: Locals,
    pub(crate) horn: Option<Arc<Horn>>,
    pub(crate) keyboard: Keyboard,
    pub(crate) highlights: bool,

    pub(crate) heads: Heads,
    /// Those that have been closed are dropped between frames, so a position holds for a whole frame.
    pub(crate) panes: Vec<Pane>,
    /// The pane that is being drawn or worked on.
    pub(crate) at: usize,
    /// Counts the panes and the displays opened.
    pub(crate) serial: u64,

    /// Between the bars of the window that is being drawn.
    pub(crate) room: egui::Rect,
    /// Whether a field had the focus as the last frame ended.
    pub(crate) was_typing: bool,
    /// The system has asked it to stop.
    pub(crate) is_stopping: bool,
    /// What the project's windows cover together.
    pub(crate) screen: kurbo::Rect,
    /// For the window that is being opened somewhere other than its own place.
    pub(crate) next_place: Option<kurbo::Rect>,
    /// The frame in which a display last took a key, and which.
    pub(crate) taken_key: Option<(u64, Key)>,
    /// What scripts that repeat have lately sent to devices.
    pub(crate) assigned: crate::script_requests::Assigned,

    pub(crate) commands: Commands,
    pub(crate) springs: Vec<Spring>,
    pub(crate) scripts: ScriptRunner<ScriptOrigin>,
    /// Each window asks its own, one at a time.
    pub(crate) dialogs: Vec<Asked>,
    pub(crate) printing: Option<Printing>,
    /// The search for a tag's display, and the head that waits for it.
    pub(crate) finding: Option<Job<(usize, Result<String, String>)>>,
    pub(crate) replay: Option<crate::replay::Replaying>,
    /// For the station of a replay: its plant.
    pub(crate) past: Option<Arc<mimic_engine::Replay>>,
    pub(crate) witness: Option<crate::Witness>,
    /// Wakes the windows when a link, an alarm or an operation changes.
    news: Box<dyn Subscription>,
}

fn news(plant: &dyn Plant, project: &Project, wake: &Wake) -> Box<dyn Subscription> {
    let counters = [system_tags::ALARM_CHANGES, system_tags::OPERATION_CHANGES];
    let statuses = project.devices.keys().filter_map(|name| system_tags::device_status(name));
    let paths: Vec<_> = statuses.chain(counters.into_iter().flat_map(str::parse)).collect();
    plant.subscribe(&paths, wake.clone())
}

fn strip(panel: egui::Panel, height: f32, ui: &Ui) -> egui::Panel {
    let margin = egui::Margin::symmetric(2 * theme::UNIT as i8, 0);
    panel
        .resizable(false)
        .exact_size(height)
        .frame(egui::Frame::new().fill(theme::palette(ui).panel).inner_margin(margin))
}

impl Station {
    pub fn new(context: &egui::Context, setup: StationSetup, surfaces: Surfaces) -> Self {
        theme::install(context);
        let StationSetup {
            plant,
            heads,
            user,
            is_simulated,
            is_in_designer,
            locals_file,
            exports,
            documents,
        } = setup;
        let (project, heads, locals) =
            (plant.project(), Heads::new(heads), locals_file.map(Locals::open).unwrap_or_default());
        mimic_model::format::use_zone_of(&project.settings);
        let wake = heads.wake_all(context);
        let mut station = Self {
            context: context.clone(),
            is_simulated,
            is_in_designer,
            exports,
            documents,
            surfaces,
            user,
            last_input: context.input(|input| input.time),
            horn: (!is_in_designer).then(|| Horn::start(&plant)),
            keyboard: Keyboard::new(&locals),
            highlights: false,
            locals,
            heads,
            panes: Vec::new(),
            at: 0,
            serial: 0,
            room: egui::Rect::ZERO,
            is_stopping: false,
            was_typing: false,
            screen: project.window_screen(),
            next_place: None,
            taken_key: None,
            assigned: Default::default(),
            commands: Commands::default(),
            springs: Vec::new(),
            scripts: ScriptRunner::start(&plant, wake.clone()),
            dialogs: Vec::new(),
            printing: None,
            finding: None,
            replay: None,
            past: None,
            witness: None,
            news: news(&*plant, &project, &wake),
            project,
            plant,
            wake,
        };
        station.follow_users(&station.project.clone());
        station.lay_out_heads();
        station
    }

    /// Draws the window that `ui` is in.
    pub fn ui(&mut self, ui: &mut Ui) {
        self.keep_house();
        let Some(head) = self.enter_window() else { return };
        self.keyboard.begin(&self.context);
        let (marked, room) = (self.marked_count(), ui.available_rect_before_wrap());
        match self.is_replaying() {
            true => self.draw_round_replay(ui, head),
            false => self.draw(ui, head),
        }
        let room = if self.is_replaying() {
            room.with_max_y(room.max.y - 2.5 * theme::BANNER_HEIGHT)
        } else {
            self.room
        };
        self.ask();
        self.keep_printing();
        if self.heads.is_in_use(&self.context) && self.printing.is_none() {
            self.commands.show(&self.context, room);
        }
        self.keyboard.show(&self.context, room);
        self.was_typing = self.context.text_edit_focused();
        self.go_to_head(head);
        self.note_outcomes();
        if marked != self.marked_count() {
            self.context.request_repaint();
        }
        self.repaint_in(Duration::from_millis(
            (1000 - Timestamp::now().subsec_millisecond()).unsigned_abs().into(),
        ));
    }

    fn draw_banner(&mut self, ui: &mut Ui) {
        strip(egui::Panel::bottom(ui.id().with("banner")), theme::BANNER_HEIGHT, ui)
            .show(ui, |ui| self.banner(ui));
    }

    /// The bars, and the head's panes between them.
    pub(crate) fn draw(&mut self, ui: &mut Ui, head: usize) {
        if !self.is_asking() {
            self.take_shortcuts(ui);
        }
        strip(egui::Panel::top(ui.id().with("bar")), theme::BAR_HEIGHT, ui)
            .show(ui, |ui| self.top_bar(ui));
        self.go_to_head(head);
        self.draw_banner(ui);
        self.room = ui.available_rect_before_wrap();
        self.go_to_head(head);
        egui::CentralPanel::default()
            .frame(egui::Frame::new().fill(theme::palette(ui).panel))
            .show(ui, |ui| self.main_pane(ui));
        self.popups(head, self.room);
        self.run_unseen_panes(Some(head));
        self.go_to_head(head);
    }

    /// What the live banner opens ends the replay.
    fn draw_round_replay(&mut self, ui: &mut Ui, head: usize) {
        self.draw_banner(ui);
        self.go_to_head(head);
        match self.pane().page {
            Some(_) => self.replay = None,
            None => self.show_replay(ui),
        }
        self.run_unseen_panes(None);
        self.go_to_head(head);
    }

    /// What belongs to no one window. Each does it, so that a hidden one holds nothing up.
    pub(crate) fn keep_house(&mut self) {
        // A slow press is a click too. On a touch screen it opens the menu instead.
        let longest_click =
            if self.context.input(egui::InputState::has_touch_screen) { 0.8 } else { 30.0 };
        self.context
            .options_mut(|options| options.input_options.max_click_duration = longest_click);
        self.panes.retain(|pane| !pane.is_closed);
        self.at = 0;
        self.news.take_changes();
        let project = self.plant.project();
        if !Arc::ptr_eq(&project, &self.project) {
            self.take_up(project);
        }
        self.springs.retain(|spring| !spring.is_over());
        self.scripts
            .take_outcomes()
            .into_iter()
            .for_each(|(origin, outcome)| self.finish_script(origin, outcome));
        if let Some((head, found)) = Job::finished(&mut self.finding) {
            self.go_to_head(head);
            self.attempt(|station| station.navigate(crate::showing::Location::of(&found?)));
        }
        self.watch_idleness();
        self.guard_windows();
    }

    fn take_up(&mut self, project: Arc<Project>) {
        // What was asked may mean something else now.
        self.dialogs.clear();
        self.replay = None;
        self.each_pane(|station| station.let_go(false));
        mimic_model::format::use_zone_of(&project.settings);
        self.news = news(&*self.plant, &project, &self.wake);
        let last = std::mem::replace(&mut self.project, project);
        self.screen = self.project.window_screen();
        self.follow_users(&last);
        self.each_pane(Self::reopen);
        self.lay_out_heads();
        self.follow_rights();
        self.commands.track("The project has changed", false, self.wake.clone())(Ok(
            "The saved version is running".to_owned(),
        ));
    }

    /// A key that the display itself uses is the display's.
    fn take_shortcuts(&mut self, ui: &mut Ui) {
        let is_pressed = |station: &mut Self, modifiers, key| {
            ui.input(|input| input.key_pressed(key))
                && !station.display_has_key(key, modifiers)
                && ui.input_mut(|input| input.consume_key(modifiers, key))
        };
        for (modifiers, key, command) in SHORTCUTS {
            if is_pressed(self, modifiers, key) {
                self.attempt(|station| station.obey(command));
            }
        }
        if is_pressed(self, Modifiers::COMMAND, Key::F) {
            self.open_dialog(Question::find());
        }
        if ui.input(|input| input.key_pressed(Key::Escape))
            && !self.display_has_key(Key::Escape, Modifiers::NONE)
        {
            self.close_front_popup();
        }
        self.highlights ^= is_pressed(self, Modifiers::COMMAND, Key::H);
    }

    /// Sends what held buttons still owe, and waits for it. Dropping the station does too.
    pub fn finish(&mut self) {
        self.each_pane(|station| station.let_go(false));
        self.springs.clear();
    }

    /// Closes it as Exit does, but asks for no role: the machine may be shutting down.
    pub fn stop(&mut self) {
        self.finish();
        self.is_stopping = true;
        self.context.send_viewport_cmd_to(egui::ViewportId::ROOT, egui::ViewportCommand::Close);
    }

    fn marked_count(&self) -> usize {
        self.pane().showing.as_ref().map_or(0, |showing| showing.scene.marked_count())
    }

    /// egui wakes a frame early to be on time, which would find nothing changed yet.
    pub(crate) fn repaint_in(&self, wait: Duration) {
        self.context.request_repaint_after(
            wait + Duration::from_secs_f32(self.context.input(|input| input.predicted_dt)),
        );
    }

    /// A failure becomes a notice.
    pub(crate) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), String>) {
        if let Err(cause) = work(self) {
            self.commands.refuse(crate::commands::REFUSAL, cause);
            (self.wake)();
        }
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        self.finish();
    }
}
