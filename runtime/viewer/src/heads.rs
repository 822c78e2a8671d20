//! Heads, and the monitors that they are on. A head without a monitor is a tab of the first window.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use egui::{Context, ViewportId};
use mimic_engine::Wake;
use mimic_model::station::MOST_HEADS;
use serde::{Deserialize, Serialize};

use crate::Station;
use crate::pane::Frame;
use crate::panels::Banner;
use crate::showing::Location;

const REMEMBERED: &str = "heads";

#[derive(Clone, Debug, PartialEq)]
pub struct Monitor {
    pub name: String,
    /// Of its top left corner on the desktop, in pixels.
    pub position: [i32; 2],
}

#[derive(Clone, Default)]
pub struct HeadOptions {
    /// For the first head, this time only.
    pub first_display: Option<String>,
    /// By head, from 0. They are remembered.
    pub displays: BTreeMap<usize, String>,
    /// Whether each monitor gets a fullscreen window. Otherwise all heads share one.
    pub fills_monitors: bool,
    /// Also when the project does not ask for it.
    pub is_kiosk: bool,
}

/// By head.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Remembered {
    monitors: BTreeMap<usize, String>,
    displays: BTreeMap<usize, String>,
    /// The project's own displays at that time. When those change, they hold again.
    in_place_of: Vec<String>,
}

pub(crate) struct Head {
    pub(crate) home: Option<Location>,
    /// The pane that was last clicked, which gets the keys.
    pub(crate) keys_for: u64,
    pub(crate) wake: Wake,
}

pub(crate) struct Window {
    id: ViewportId,
    monitor: Option<Monitor>,
    pub(crate) shown: usize,
    pub(crate) banner: Banner,
}

pub(crate) struct Heads {
    pub(crate) options: HeadOptions,
    pub(crate) all: Vec<Head>,
    /// The first is the root.
    windows: Vec<Window>,
    monitors: Vec<Monitor>,
    /// The window of each head, for other threads too.
    hosts: Arc<Mutex<Vec<ViewportId>>>,
    /// The window of the heads that have no monitor.
    pub(crate) root: ViewportId,
    /// The window that was last touched; notices show there.
    pub(crate) in_use: ViewportId,
}

/// For each head, its position in `monitors`. A head's wishes are names, the strongest first.
fn assign(wishes: &[[&str; 2]], monitors: &[Monitor]) -> Vec<Option<usize>> {
    let mut free: Vec<usize> = (0..monitors.len()).collect();
    free.sort_by_key(|&at| monitors[at].position);
    let mut given = vec![None; wishes.len()];
    for round in 0..3 {
        for (own, wishes) in given.iter_mut().zip(wishes).filter(|(own, _)| own.is_none()) {
            let suits =
                |at: &usize| wishes.get(round).is_none_or(|name| monitors[*at].name == *name);
            *own = free.iter().position(suits).map(|place| free.remove(place));
        }
    }
    given
}

impl Heads {
    pub(crate) fn new(options: HeadOptions) -> Self {
        let (all, windows, monitors, hosts) = Default::default();
        Self {
            options,
            all,
            windows,
            monitors,
            hosts,
            root: ViewportId::ROOT,
            in_use: ViewportId::ROOT,
        }
    }

    /// Of one head's window, or of all.
    fn waker(&self, context: &Context, head: Option<usize>) -> Wake {
        let (context, hosts) = (context.clone(), self.hosts.clone());
        Arc::new(move || {
            let hosts = hosts.lock().unwrap_or_else(PoisonError::into_inner).clone();
            for (_, id) in
                hosts.into_iter().enumerate().filter(|(at, _)| head.is_none_or(|head| head == *at))
            {
                // With a delay, however small, egui draws one frame and not two.
                context.request_repaint_after_for(Duration::from_nanos(1), id);
            }
        })
    }

    pub(crate) fn wake_all(&self, context: &Context) -> Wake {
        self.waker(context, None)
    }

    fn hosts(&self) -> std::sync::MutexGuard<'_, Vec<ViewportId>> {
        self.hosts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn host_of(&self, head: usize) -> ViewportId {
        self.hosts().get(head).copied().unwrap_or(ViewportId::ROOT)
    }

    /// The heads of the window that is being drawn.
    pub(crate) fn here(&self, context: &Context) -> Vec<usize> {
        let id = context.viewport_id();
        (0..self.all.len()).filter(|&head| self.host_of(head) == id).collect()
    }

    pub(crate) fn window_of(&mut self, head: usize) -> Option<&mut Window> {
        let id = self.host_of(head);
        self.windows.iter_mut().find(|window| window.id == id)
    }

    pub(crate) fn is_in_use(&self, context: &Context) -> bool {
        let is_gone = !self.windows.iter().any(|window| window.id == self.in_use);
        is_gone || self.in_use == context.viewport_id()
    }
}

impl Station {
    /// Call it whenever they may have changed. With none, as when all sleep, the windows stay.
    pub fn set_monitors(&mut self, monitors: Vec<Monitor>) {
        if self.heads.options.fills_monitors
            && !monitors.is_empty()
            && monitors != self.heads.monitors
        {
            self.heads.monitors = monitors;
            self.lay_out_heads();
        }
    }

    /// The windows that it needs, the root first. One with a monitor is to fill it.
    pub fn windows(&self) -> Vec<(ViewportId, Option<Monitor>)> {
        self.heads.windows.iter().map(|window| (window.id, window.monitor.clone())).collect()
    }

    /// Gives the head that the window shows.
    pub(crate) fn enter_window(&mut self) -> Option<usize> {
        let id = self.context.viewport_id();
        let head = self.heads.windows.iter().find(|window| window.id == id)?.shown;
        self.go_to_head(head);
        Some(head)
    }

    /// Works on its main pane from here on.
    pub(crate) fn go_to_head(&mut self, head: usize) {
        self.at = self
            .panes
            .iter()
            .position(|pane| pane.head == head && pane.frame == Frame::Main)
            .unwrap_or(0);
    }

    /// Brings it to the front of its window. One that the layout lacks is added.
    pub(crate) fn show_head(&mut self, head: usize) -> Result<(), String> {
        if head >= MOST_HEADS {
            return Err(format!("heads count from 1 to {MOST_HEADS}"));
        }
        if head >= self.heads.all.len() {
            self.add_heads(head + 1);
            self.lay_out_heads();
        }
        self.heads.window_of(head).into_iter().for_each(|window| window.shown = head);
        self.go_to_head(head);
        (self.wake)();
        Ok(())
    }

    fn add_heads(&mut self, count: usize) {
        for head in self.heads.all.len()..count.min(MOST_HEADS) {
            let wake = self.heads.waker(&self.context, Some(head));
            let keys_for = self.add_pane(head, Frame::Main);
            self.heads.all.push(Head { home: None, keys_for, wake });
        }
    }

    pub(crate) fn lay_out_heads(&mut self) {
        let (project, options) = (self.project.clone(), self.heads.options.clone());
        let designed = &project.settings.heads;
        let mut memory: Remembered =
            self.locals.recall(REMEMBERED).filter(|_| options.fills_monitors).unwrap_or_default();
        let own: Vec<_> = designed.iter().map(|head| head.display.clone()).collect();
        if std::mem::replace(&mut memory.in_place_of, own) != memory.in_place_of
            || !options.displays.is_empty()
        {
            memory.displays = options.displays;
        }
        memory.displays.retain(|_, name| project.display(name).is_some());
        let named = memory.displays.keys().next_back().map_or(1, |last| last.saturating_add(1));
        self.add_heads(named.max(designed.len()).max(self.heads.monitors.len()));

        let wish = |head: usize| {
            let last = memory.monitors.get(&head).map_or("", String::as_str);
            [designed.get(head).map_or("", |head| head.monitor.as_str()), last]
        };
        let given =
            assign(&(0..self.heads.all.len()).map(wish).collect::<Vec<_>>(), &self.heads.monitors);
        let monitors: Vec<_> =
            given.into_iter().map(|at| Some(self.heads.monitors[at?].clone())).collect();
        for (head, monitor) in monitors.iter().enumerate() {
            // A monitor that is away for a while must not cost its head its place.
            if let Some(Monitor { name, .. }) = monitor
                .as_ref()
                .filter(|new| !memory.monitors.values().any(|known| *known == new.name))
            {
                memory.monitors.insert(head, name.clone());
            }
            let display = (options.first_display.as_ref().filter(|_| head == 0))
                .or(memory.displays.get(&head))
                .or(designed.get(head).map(|head| &head.display))
                .filter(|name| project.display(name).is_some());
            self.heads.all[head].home =
                display.map(String::as_str).or(project.start_display()).map(Location::of);
        }
        if options.fills_monitors {
            self.locals.remember(REMEMBERED, &memory);
        }
        self.place_windows(monitors);
        self.follow_rights();
        (self.wake)();
    }

    fn place_windows(&mut self, monitors: Vec<Option<Monitor>>) {
        let first = monitors.iter().position(Option::is_some).unwrap_or(0);
        let id_of = |(head, monitor): (usize, &Option<Monitor>)| match monitor {
            Some(monitor) if head != first => {
                ViewportId::from_hash_of((&monitor.name, monitor.position))
            }
            _ => self.heads.root,
        };
        let hosts: Vec<_> = monitors.iter().enumerate().map(id_of).collect();
        let last = std::mem::take(&mut self.heads.windows);
        for (head, monitor) in monitors
            .into_iter()
            .enumerate()
            .filter(|(head, monitor)| *head == first || monitor.is_some())
        {
            let id = hosts[head];
            // A monitor goes on with what it showed.
            let name =
                |monitor: &Option<Monitor>| monitor.as_ref().map(|monitor| monitor.name.clone());
            let shown = last
                .iter()
                .filter(|old| name(&old.monitor) == name(&monitor))
                .map(|old| old.shown)
                .find(|&shown| hosts[shown] == id);
            self.heads.windows.push(Window {
                id,
                monitor,
                shown: shown.unwrap_or(head),
                banner: Banner::default(),
            });
        }
        self.dialogs.retain(|asked| hosts.contains(&asked.window));
        *self.heads.hosts() = hosts;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heads_take_their_named_monitors_then_their_last_then_any_from_the_left() {
        let monitors = [("right", 3840), ("left", 0), ("middle", 1920)]
            .map(|(name, x)| Monitor { name: name.to_owned(), position: [x, 0] });
        assert_eq!(assign(&[["", ""]; 4], &monitors), [Some(1), Some(2), Some(0), None]);
        let wishes = [["", "left"], ["left", ""], ["gone", "middle"]];
        assert_eq!(assign(&wishes, &monitors), [Some(0), Some(1), Some(2)]);
        assert_eq!(assign(&[["", "left"], ["", "right"]], &monitors[..1]), [None, Some(0)]);
    }
}
