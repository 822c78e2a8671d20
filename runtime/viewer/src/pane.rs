//! A place that shows one display or page at a time, with its own history: a head's whole room, or a pop-up.

use std::collections::HashMap;

use egui::{Rect, Ui};
use mimic_model::display::Destination;
use mimic_scene::{Inset, NodeId};

use crate::canvas::Click;
use crate::overlays::Overlays;
use crate::panels::{Opening, Panel};
use crate::showing::{History, Location, Showing};
use crate::triggers::Triggers;
use crate::{Station, Surface};

/// On one head. One more closes the oldest.
const MOST_POPUPS: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Frame {
    Main,
    /// It stays until it is closed.
    Window,
    /// It goes with the display that opened it.
    Inset {
        of_visit: u64,
    },
    /// One of the windows that share the screen, beside the main one.
    Placed,
}

/// What a link leads to.
#[derive(Clone, PartialEq)]
pub(crate) enum Target {
    Display(Location),
    Page(Opening),
}

pub(crate) struct Pane {
    pub(crate) id: u64,
    pub(crate) head: usize,
    pub(crate) frame: Frame,
    pub(crate) is_closed: bool,
    /// For a pop-up that has yet to come to the front: where it was asked for.
    pub(crate) called_at: Option<Option<egui::Pos2>>,
    /// On screen, in the last frame.
    pub(crate) area: Rect,

    /// For a window: where it stands on the shared screen.
    pub(crate) place: Option<kurbo::Rect>,

    pub(crate) history: History,
    pub(crate) showing: Option<Showing>,
    /// Tells this opening of a display from every other.
    pub(crate) visit: u64,
    /// It covers the display, which goes on under it.
    pub(crate) page: Option<(Opening, Panel)>,
    pub(crate) embedded: HashMap<NodeId, (Inset, Panel)>,
    /// Made when it is first painted on.
    pub(crate) surface: Option<Box<dyn Surface>>,
    pub(crate) triggers: Triggers,
    pub(crate) overlays: Overlays,
    pub(crate) last_click: Option<Click>,
}

impl Pane {
    /// A window or an inset that an action asked for.
    pub(crate) fn is_floating(&self) -> bool {
        matches!(self.frame, Frame::Window | Frame::Inset { .. })
    }

    fn shows(&self, target: &Target) -> bool {
        match (target, &self.page) {
            (Target::Page(wanted), Some((opening, _))) => {
                (wanted.page, &wanted.name, &wanted.pens)
                    == (opening.page, &opening.name, &opening.pens)
            }
            (Target::Display(wanted), None) => {
                self.showing.as_ref().is_some_and(|showing| showing.location == *wanted)
            }
            _ => false,
        }
    }
}

impl Station {
    pub(crate) fn pane(&self) -> &Pane {
        &self.panes[self.at]
    }

    pub(crate) fn pane_mut(&mut self) -> &mut Pane {
        &mut self.panes[self.at]
    }

    /// Works on each pane that passes `is_wanted`, and then on the present one again.
    pub(crate) fn each_pane_that(
        &mut self,
        is_wanted: impl Fn(&Pane) -> bool,
        mut work: impl FnMut(&mut Self),
    ) {
        let present = self.at;
        for at in 0..self.panes.len() {
            if !self.panes[at].is_closed && is_wanted(&self.panes[at]) {
                self.at = at;
                work(self);
            }
        }
        self.at = present;
    }

    pub(crate) fn each_pane(&mut self, work: impl FnMut(&mut Self)) {
        self.each_pane_that(|_| true, work);
    }

    /// False when that display has been left.
    pub(crate) fn go_to_visit(&mut self, visit: u64) -> bool {
        self.panes.iter().position(|pane| pane.visit == visit).map(|at| self.at = at).is_some()
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    /// It is the last of the panes. Gives its id.
    pub(crate) fn add_pane(&mut self, head: usize, frame: Frame) -> u64 {
        let id = self.next_serial();
        self.panes.push(Pane {
            id,
            head,
            frame,
            is_closed: false,
            called_at: None,
            area: Rect::ZERO,
            place: None,
            history: History::default(),
            showing: None,
            visit: id,
            page: None,
            embedded: HashMap::new(),
            surface: None,
            triggers: Triggers::default(),
            overlays: Overlays::default(),
            last_click: None,
        });
        id
    }

    pub(crate) fn pane_ui(&mut self, ui: &mut Ui) {
        let (at, Pane { id, head, .. }) = (self.at, self.pane());
        let (id, head, area) = (*id, *head, ui.max_rect());
        self.pane_mut().area = area;
        if ui.rect_contains_pointer(area) && ui.input(|input| input.pointer.any_pressed()) {
            self.heads.all[head].keys_for = id;
        }
        let mut ui = ui.new_child(egui::UiBuilder::new().id_salt(id).max_rect(area));
        match self.pane() {
            Pane { page: Some(_), .. } => {
                self.update_display();
                self.page(&mut ui);
            }
            Pane { showing: Some(_), .. } => self.canvas(&mut ui),
            _ => {
                let home = self.heads.all[head].home.as_ref();
                let words = match home.map(|home| self.may_open(&home.display)) {
                    Some(Err(cause)) => crate::sentence(&cause),
                    // A script has closed its window.
                    Some(Ok(())) => String::new(),
                    _ => "This project has no display yet. Draw one with `mimicboard design`, or bring some in with `mimicboard import`.".to_owned(),
                };
                ui.centered_and_justified(|ui| ui.weak(words));
            }
        }
        self.at = at;
        self.keep_holding();
        self.at = at;
    }

    /// The heads behind this window's tabs keep their values and their scripts going.
    pub(crate) fn run_unseen_panes(&mut self, shown: Option<usize>) {
        let here = self.heads.here(&self.context);
        self.each_pane_that(
            |pane| Some(pane.head) != shown && here.contains(&pane.head),
            Self::run_unseen,
        );
    }

    pub(crate) fn run_unseen(&mut self) {
        self.let_go(false);
        self.update_display();
    }

    pub(crate) fn update_display(&mut self) {
        let Some(showing) = &mut self.panes[self.at].showing else { return };
        let now = self.plant.steady_now();
        showing.follow_history(&self.context, &self.plant);
        let (wait, jobs) = (showing.update(&*self.plant), showing.due_scripts(now));
        let wait = wait.into_iter().chain(showing.next_script(now)).min();
        self.run_scripts(jobs);
        wait.into_iter().for_each(|wait| self.repaint_in(wait));
    }

    fn run_scripts(&mut self, jobs: Vec<mimic_scene::ScriptJob>) {
        self.attempt(|station| {
            jobs.into_iter()
                .try_for_each(|job| station.scripts.submit(station.script_origin(), job))
        });
    }

    pub(crate) fn prepare(&self, location: Location) -> Result<Showing, String> {
        self.may_open(&location.display)?;
        let mut showing =
            Showing::open(&self.project, location, self.heads.all[self.pane().head].wake.clone())?;
        self.locals.show_in(&mut showing.scene);
        self.show_user_in(&mut showing.scene);
        if self.is_in_designer && self.is_simulated {
            showing.scene.leave_simulated_unmarked();
        }
        Ok(showing)
    }

    /// Ends all that belongs to the display that shows. Gives that display.
    fn replace(&mut self, next: Option<Showing>) -> Option<Showing> {
        let at = self.at;
        self.let_go(false);
        self.at = at;
        let (visit, pane) = (self.next_serial(), self.pane_mut());
        let (left, ended) =
            (std::mem::replace(&mut pane.showing, next), std::mem::replace(&mut pane.visit, visit));
        (pane.triggers, pane.overlays, pane.embedded) = Default::default();
        self.dialogs.retain(|asked| asked.visit() != Some(ended));
        (self.wake)();
        left
    }

    /// Gives the location that was left.
    pub(crate) fn show(&mut self, next: Option<Showing>) -> Option<Location> {
        let inset = Frame::Inset { of_visit: self.pane().visit };
        self.each_pane_that(|pane| pane.frame == inset, Self::close_pane);
        let (origin, left) = (self.script_origin(), self.replace(next));
        self.make_room();
        let mut left = left?;
        let jobs = left.hide_scripts();
        self.attempt(|station| {
            jobs.into_iter().try_for_each(|job| station.scripts.submit(origin.clone(), job))
        });
        Some(left.location)
    }

    /// In a new version of the project, as the operator had it. The scripts for showing do not run again.
    pub(crate) fn reopen(&mut self) {
        let Some(old) = &self.pane().showing else { return };
        let Ok(mut next) = self.prepare(old.location.clone()) else { return self.withdraw() };
        next.take_over_from(old);
        let old_inset = Frame::Inset { of_visit: self.pane().visit };
        if old.scene.display().place() != next.scene.display().place() {
            self.pane_mut().place = self.place_for(next.scene.display());
        }
        self.replace(Some(next));
        let new_inset = Frame::Inset { of_visit: self.pane().visit };
        self.panes
            .iter_mut()
            .filter(|pane| pane.frame == old_inset)
            .for_each(|pane| pane.frame = new_inset);
    }

    /// Takes away a display that can no longer be shown.
    pub(crate) fn withdraw(&mut self) {
        self.show(None);
        self.pane_mut().is_closed = self.pane().frame != Frame::Main;
    }

    /// A head's own pane cannot go, so it goes back.
    pub(crate) fn close_pane(&mut self) {
        match self.pane().frame {
            Frame::Main if self.pane().place.is_some() && self.pane().page.is_none() => {
                self.vacate()
            }
            Frame::Main => self.attempt(|station| station.retrace(true)),
            _ => self.withdraw(),
        }
    }

    pub(crate) fn navigate(&mut self, location: Location) -> Result<(), String> {
        if let Some(showing) =
            self.pane_mut().showing.as_mut().filter(|showing| showing.location == location)
        {
            showing.follows_view = true;
        } else {
            let next = self.prepare(location)?;
            self.show(Some(next)).into_iter().for_each(|left| self.pane_mut().history.leave(left));
        }
        self.pane_mut().page = None;
        Ok(())
    }

    pub(crate) fn retrace(&mut self, backwards: bool) -> Result<(), String> {
        let pane = self.pane_mut();
        if pane.page.take().is_some() && backwards {
            return Ok(());
        }
        let Some(location) = pane.history.towards(backwards).pop() else { return Ok(()) };
        let next = self.prepare(location)?;
        let left = self.show(Some(next));
        self.pane_mut().history.towards(!backwards).extend(left);
        Ok(())
    }

    pub(crate) fn open_page(&mut self, opening: Opening) -> Result<(), String> {
        let panel = Panel::open(&opening, &self.project)?;
        self.pane_mut().page = Some((opening, panel));
        (self.wake)();
        Ok(())
    }

    /// `head` counts from 1. Afterwards the work goes on in the present pane.
    pub(crate) fn open(
        &mut self,
        target: Target,
        destination: Option<Destination>,
        head: Option<u8>,
    ) -> Result<(), String> {
        let (present, own_head) = (self.at, self.pane().head);
        let outcome = head
            .map_or(Ok(()), |head| self.show_head(usize::from(head).wrapping_sub(1)))
            .and_then(|()| {
                if destination.is_none() {
                    match &target {
                        Target::Display(location)
                            if self
                                .project
                                .display(&location.display)
                                .is_some_and(|it| it.window.is_some()) =>
                        {
                            return self.open_window(location.clone(), None);
                        }
                        _ if self.pane().frame == Frame::Placed => self.go_to_head(own_head),
                        _ => {}
                    }
                }
                let frame = destination.map(|destination| match destination {
                    Destination::Window => Frame::Window,
                    Destination::Inset => Frame::Inset { of_visit: self.pane().visit },
                });
                let pointer =
                    self.context.pointer_latest_pos().filter(|_| self.pane().head == own_head);
                frame.into_iter().for_each(|frame| self.go_to_popup(frame, &target, pointer));
                let opened = match target {
                    Target::Display(location) => self.navigate(location),
                    Target::Page(opening) => self.open_page(opening),
                };
                self.pane_mut().is_closed |= opened.is_err() && frame.is_some();
                opened
            });
        self.at = present;
        outcome
    }

    /// The one that shows `target` already, or else a new one.
    fn go_to_popup(&mut self, frame: Frame, target: &Target, pointer: Option<egui::Pos2>) {
        let head = self.pane().head;
        let is_popup = |pane: &Pane| pane.head == head && pane.is_floating() && !pane.is_closed;
        let open = self
            .panes
            .iter()
            .position(|pane| is_popup(pane) && pane.frame == frame && pane.shows(target));
        if open.is_none() {
            let ids: Vec<_> =
                self.panes.iter().filter(|pane| is_popup(pane)).map(|pane| pane.id).collect();
            self.each_pane_that(
                |pane| ids.len() >= MOST_POPUPS && pane.id == ids[0],
                Self::withdraw,
            );
            self.add_pane(head, frame);
        }
        self.at = open.unwrap_or(self.panes.len() - 1);
        self.pane_mut().called_at = Some(pointer.filter(|_| open.is_none()));
    }
}
