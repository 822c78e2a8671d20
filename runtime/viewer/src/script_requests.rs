//! Carries out what a script asked for, once it has ended.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use mimic_engine::Identity;
use mimic_engine::alarms::{AlarmOrder, AlarmRow, Handling};
use mimic_model::alarm::AlarmFilter;
use mimic_model::display::Moment;
use mimic_model::expr::{Placing, Request};
use mimic_model::{TagPath, Value};
use mimic_scene::ScriptOutcome;

use crate::Station;
use crate::commands::Order;
use crate::pane::Target;
use crate::showing::Location;

/// Time for a device to report what it was sent. Until then, a script that repeats would send it again.
const SETTLING: Duration = Duration::from_secs(5);

pub(crate) type Assigned = HashMap<TagPath, (Value, Instant)>;

/// Comes back with a script's outcome.
#[derive(Clone)]
pub(crate) struct ScriptOrigin {
    /// Which opening of a display it belongs to.
    visit: u64,
    head: usize,
    /// Who was logged on when it started.
    user: Option<Identity>,
}

struct Granting {
    origin: ScriptOrigin,
    moment: Option<Moment>,
    /// Whether its display was still open when it ended.
    was_showing: bool,
}

impl Station {
    pub(crate) fn script_origin(&self) -> ScriptOrigin {
        ScriptOrigin { visit: self.pane().visit, head: self.pane().head, user: self.user.clone() }
    }

    pub(crate) fn finish_script(&mut self, origin: ScriptOrigin, outcome: ScriptOutcome) {
        let now = self.plant.steady_now();
        let was_showing = self.go_to_visit(origin.visit);
        if let Some(showing) = self.pane_mut().showing.as_mut().filter(|_| was_showing) {
            showing.scene.note_script(&outcome);
            if outcome.moment == Some(Moment::Showing) {
                showing.repeat_later(outcome.node, outcome.requests.is_err(), now);
            }
            // It may be another window that is being drawn.
            (self.heads.all[origin.head].wake)();
        }
        let granting = Granting { origin, moment: outcome.moment, was_showing };
        let granted = match outcome.requests {
            // The mark on its object says so already.
            Err(_) if was_showing && outcome.moment.is_some() => Ok(()),
            requests => requests.and_then(|requests| {
                requests.into_iter().try_for_each(|request| self.grant(request, &granting))
            }),
        };
        if let Err(cause) = granted {
            self.commands.refuse("A script failed", cause);
        }
    }

    fn grant(&mut self, request: Request, granting: &Granting) -> Result<(), String> {
        let (origin, project) = (&granting.origin, self.project.clone());
        let is_showing = self.go_to_visit(origin.visit);
        if !is_showing {
            self.go_to_head(origin.head);
        }
        match request {
            // What displays work out by themselves is in the history already.
            Request::Write { .. } | Request::Assign { .. }
                if self.past.is_some() && granting.moment.is_some() => {}
            Request::Assign { tag, value } if self.is_repeat(&tag, &value, granting) => {}
            Request::Write { tag, value } | Request::Assign { tag, value } => {
                let by =
                    origin.user.clone().ok_or_else(|| format!("log on first: it writes {tag}"))?;
                let order = Order::new(&project, tag, &value)?;
                self.commands.send(&*self.plant, order, by, true, self.wake.clone());
            }
            Request::SetLocal { name, value, quality } => self.set_local(&name, value, quality)?,
            Request::Open { display, at } => {
                self.open_for_script(project.display_called(&display), at, granting)?
            }
            Request::Move { display, to } => self.each_pane_that(
                |pane| {
                    pane.head == origin.head && pane.shows_display(project.display_called(&display))
                },
                |station| station.move_window(to),
            ),
            Request::Close { display } if display.is_empty() && is_showing => self.close_pane(),
            Request::Close { display } => self.close_display(project.display_called(&display)),
            Request::Acknowledge(path) => {
                self.acknowledge(origin, |row| row.tag.is_within(&path))?
            }
            Request::AcknowledgeArea(area) => {
                let filter = AlarmFilter { area, ..AlarmFilter::default() };
                self.acknowledge(origin, |row| filter.admits(row.subject()))?
            }
            Request::Viewer(command) if granting.was_showing => self.obey(command)?,
            Request::Viewer(_) => {}
            Request::Print(line) => tracing::info!("script: {}", line.escape_debug()),
        }
        Ok(())
    }

    fn is_repeat(&mut self, path: &TagPath, value: &Value, granting: &Granting) -> bool {
        let has_device = self.project.tags.get(path).is_some_and(|tag| !tag.device.is_empty());
        if !has_device || granting.moment != Some(Moment::Showing) {
            self.assigned.remove(path);
            return false;
        }
        let now = self.plant.steady_now();
        self.assigned.retain(|_, (_, at)| now - *at < SETTLING);
        let is_repeat = self.assigned.get(path).is_some_and(|(sent, _)| sent == value);
        self.assigned.extend((!is_repeat).then(|| (path.clone(), (value.clone(), now))));
        is_repeat
    }

    fn open_for_script(
        &mut self,
        name: &str,
        at: Option<Placing>,
        granting: &Granting,
    ) -> Result<(), String> {
        let display =
            self.project.display(name).ok_or_else(|| self.project.no_such_display(name))?;
        // A display that has been left cannot take the operator anywhere, but it can leave a window behind.
        let may_open = granting.was_showing
            || granting.moment == Some(Moment::Hide) && !display.is_main_window(self.screen);
        match display.window {
            Some(_) if may_open => self.open_window(Location::of(name), at),
            None if granting.was_showing => {
                self.open(Target::Display(Location::of(name)), None, None)
            }
            _ => Ok(()),
        }
    }

    fn acknowledge(
        &mut self,
        origin: &ScriptOrigin,
        is_meant: impl Fn(&AlarmRow) -> bool,
    ) -> Result<(), String> {
        let all = self.plant.alarms();
        let waiting = all.iter().filter(|row| row.state.awaits_acknowledgement() && is_meant(row));
        let alarms: Vec<_> = waiting.cloned().collect();
        if !alarms.is_empty() {
            let by = origin.user.clone().ok_or("log on first: it acknowledges alarms")?;
            let order =
                AlarmOrder { alarms, handling: Handling::Acknowledge, by, comment: String::new() };
            let done = self.commands.track("Acknowledge", true, self.wake.clone());
            self.plant
                .handle_alarms(order, Box::new(|outcome| done(outcome.map(|()| String::new()))));
        }
        Ok(())
    }
}
