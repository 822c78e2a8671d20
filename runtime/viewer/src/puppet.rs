//! A station with no window, worked by the steps of a display test. It acts through the same code as a hand does.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use egui::{Key, Modifiers, PointerButton};
use kurbo::{Point, Vec2};
use mimic_engine::alarms::Handling;
use mimic_engine::{Identity, Plant, Sandbox};
use mimic_model::display::{Button, Effect, Side};
use mimic_model::display_test::{Gesture, Spot};
use mimic_model::{Role, TagPath, Value, quote};
use mimic_scene::{Camera, NodeId, Offer, Scene, Seen};

use crate::commands::{Order, present_value};
use crate::pane::{Frame, Target};
use crate::panels::Request;
use crate::showing::Location;
use crate::triggers::Menu;
use crate::witness::Witness;
use crate::{CpuSurface, Station, StationSetup};

/// Displays whose scripts open each other never come to rest.
const MOST_ROUNDS: usize = 50;
/// Of a wait, besides those that scripts need.
const MOST_STEPS: u32 = 200;
const SHORTEST_STEP: Duration = Duration::from_millis(50);
const LARGEST_SIDE: f64 = 4096.0;

type Done = Result<(), String>;

pub struct Puppet {
    station: Station,
    plant: Arc<Sandbox>,
}

/// A user of the project, or else someone with that role.
pub fn identity_for_test(plant: &dyn Plant, name: &str) -> Result<Identity, String> {
    let project = plant.project();
    let (role, title) = match project.users.get(name) {
        Some(user) => (user.role, if user.title.is_empty() { name } else { &user.title }),
        None => (
            name.parse::<Role>()
                .map_err(|_| format!("{} is neither a user nor a role", quote(name)))?,
            name,
        ),
    };
    Ok(Identity { name: name.to_owned(), title: title.to_owned(), role })
}

fn key_of(written: &str) -> Option<(Key, Modifiers)> {
    let (held, name) =
        written.rsplit_once('+').filter(|(_, name)| !name.is_empty()).unwrap_or(("", written));
    let has = |word: &str| held.split('+').any(|each| each.eq_ignore_ascii_case(word));
    let key = Key::from_name(name)
        .or(Key::ALL.iter().copied().find(|key| key.name().eq_ignore_ascii_case(name)))?;
    Some((
        key,
        Modifiers { command: has("ctrl"), shift: has("shift"), alt: has("alt"), ..Modifiers::NONE },
    ))
}

impl Puppet {
    /// On `display`, or else on the start display.
    pub fn new(plant: Arc<Sandbox>, display: Option<&str>) -> Self {
        let mut setup = StationSetup::without_files(plant.clone());
        setup.heads.first_display = display.map(str::to_owned);
        let mut station = Station::new(&egui::Context::default(), setup, CpuSurface::maker());
        station.witness = Some(Witness::default());
        Self { station, plant }
    }

    /// Lets every display and script catch up.
    pub fn settle(&mut self) {
        let station = &mut self.station;
        for _ in 0..MOST_ROUNDS {
            let serial = station.serial;
            station.keep_house();
            station.each_pane(|station| {
                if let Ok(scene) = station.scene() {
                    let size =
                        (scene.page() * (LARGEST_SIDE / scene.page().max_side()).min(1.0)).ceil();
                    scene.set_camera(Camera::fitting(
                        scene.page(),
                        [size.width as u32, size.height as u32],
                    ));
                }
                station.repeat_what_is_due();
                station.linger();
                station.update_display();
            });
            let outcomes = station.scripts.await_outcomes();
            if outcomes.is_empty() && serial == station.serial {
                return;
            }
            outcomes
                .into_iter()
                .for_each(|(origin, outcome)| station.finish_script(origin, outcome));
        }
    }

    pub fn wait(&mut self, time: Duration) -> Done {
        let (mut left, step) = (time, (time / MOST_STEPS).max(SHORTEST_STEP));
        while !left.is_zero() {
            let now = self.plant.steady_now();
            let of_scripts = self
                .station
                .panes
                .iter()
                .filter_map(|pane| pane.showing.as_ref()?.next_script(now));
            let of_hands = self.station.panes.iter().filter_map(|pane| pane.triggers.next_due(now));
            let next = of_scripts
                .chain(of_hands)
                .filter(|it| !it.is_zero())
                .fold(step.min(left), Duration::min);
            self.plant.pass(next)?;
            left -= next;
            self.settle();
        }
        Ok(())
    }

    pub fn open(&mut self, display: &str, arguments: &BTreeMap<String, String>) -> Done {
        let arguments = arguments
            .iter()
            .map(|(name, value)| (name.clone(), Value::from(value.as_str())))
            .collect();
        self.station.go_to_head(0);
        self.station.open(
            Target::Display(Location { arguments, ..Location::of(display) }),
            None,
            None,
        )
    }

    pub fn log_on(&mut self, name: Option<&str>) -> Done {
        let user = name.map(|name| identity_for_test(&*self.plant, name)).transpose()?;
        self.station.change_user(user, "");
        Ok(())
    }

    /// By position, the foremost first.
    fn showing_panes(&self) -> Vec<usize> {
        let is_showing = |at: &usize| {
            self.station.panes[*at].showing.is_some() && !self.station.panes[*at].is_closed
        };
        let mut all: Vec<_> = (0..self.station.panes.len()).filter(is_showing).collect();
        all.sort_by_key(|at| {
            std::cmp::Reverse((
                self.station.panes[*at].frame != Frame::Main,
                self.station.panes[*at].head == 0,
                self.station.panes[*at].visit,
            ))
        });
        all
    }

    /// Those that are open, the foremost first.
    pub fn scenes(&self) -> impl Iterator<Item = &Scene> {
        self.showing_panes()
            .into_iter()
            .filter_map(|at| Some(&self.station.panes[at].showing.as_ref()?.scene))
    }

    /// In the foremost display that has it.
    pub fn find(&self, object: &str) -> Result<(&Scene, Seen<'_>), String> {
        let mut found = self.scenes().map(|scene| scene.named(object).map(|seen| (scene, seen)));
        let first = found.next().ok_or("no display is open")?;
        first.or_else(|fault| found.find_map(Result::ok).ok_or(fault))
    }

    /// Whether a window in front lies over that pixel of `scene`.
    fn is_covered(&self, scene: &Scene, pixel: Point) -> bool {
        let Some(own) = scene.display().place() else { return false };
        let point = scene.camera().transform().inverse() * pixel + own.origin().to_vec2();
        let in_front = self.scenes().take_while(|it| !std::ptr::eq(*it, scene));
        in_front.filter_map(|it| it.display().place()).any(|place| place.contains(point))
    }

    /// Goes to its pane, and gives the places where a hand would reach it, and the nodes that count as it.
    fn approach(&mut self, object: &str) -> Result<(Vec<Point>, Vec<NodeId>), String> {
        if let Some(question) = self.question() {
            return Err(format!("a question is open: {question}"));
        }
        let (scene, seen) = self.find(object)?;
        if !seen.is_visible() {
            return Err(format!("{} is hidden", quote(object)));
        }
        let (mut spots, own) =
            (seen.spots(), seen.lineage().chain(seen.parts()).map(Seen::node).collect());
        spots.retain(|pixel| {
            scene.camera().area().contains(*pixel) && !self.is_covered(scene, *pixel)
        });
        if spots.is_empty() {
            return Err(format!("{} is off the page, or under a window", quote(object)));
        }
        let has_it = |at: &usize| {
            self.station.panes[*at]
                .showing
                .as_ref()
                .is_some_and(|it| std::ptr::eq(&it.scene, scene))
        };
        self.station.at = self.showing_panes().into_iter().find(has_it).unwrap_or_default();
        Ok((spots, own))
    }

    fn reach(&mut self, object: &str) -> Result<(Point, Offer), String> {
        let (spots, own) = self.approach(object)?;
        let (scene, mut fault) = (
            self.station.scene()?,
            format!("{} has no action; for what a faceplate sends, use command", quote(object)),
        );
        for pixel in spots {
            let Some(offer) = scene.pick(pixel) else { continue };
            match scene.seen(offer.node).map(Seen::object).filter(|it| !it.actions.is_empty()) {
                Some(_) if own.contains(&offer.node) => return Ok((pixel, offer)),
                Some(other) => {
                    fault =
                        format!("{} takes the click in place of {}", other.label(), quote(object))
                }
                None => {}
            }
        }
        Err(fault)
    }

    pub fn gesture(&mut self, gesture: Gesture, object: &str) -> Done {
        if gesture == Gesture::Hover && self.reach(object).is_err() {
            let pixel = self.approach(object)?.0.first().copied();
            self.station.hover(None);
            return self.station.scene().map(|scene| scene.set_pointer(pixel, false));
        }
        let ((pixel, offer), station) = (self.reach(object)?, &mut self.station);
        let (pointer, button) = match gesture {
            Gesture::RightClick => (PointerButton::Secondary, Button::Right),
            _ => (PointerButton::Primary, Button::Left),
        };
        station.scene()?.set_pointer(Some(pixel), gesture == Gesture::Press);
        station.hover(Some(&offer));
        if gesture == Gesture::Press {
            station.press(pointer, pixel);
        }
        let (visit, at) = (station.pane().visit, station.at);
        for &is_second in match gesture {
            Gesture::Press | Gesture::Hover => &[][..],
            Gesture::DoubleClick => &[false, true],
            Gesture::Click | Gesture::RightClick => &[false],
        } {
            station.at = at;
            if station.pane().visit == visit && !station.is_asking() {
                station.press(pointer, pixel);
                station.let_go(true);
                station.springs.clear();
                station.at = at;
                if station.pane().visit == visit {
                    station.act_on_click(&offer, button, is_second, is_second);
                }
            }
        }
        Ok(())
    }

    pub fn release(&mut self) {
        self.station.each_pane(|station| {
            station.let_go(true);
            station.scene().into_iter().for_each(|scene| scene.set_pointer(None, false));
        });
        self.station.springs.clear();
    }

    pub fn slide(&mut self, object: &str, value: f64) -> Done {
        let ((pixel, offer), station) = (self.reach(object)?, &mut self.station);
        let slide = |effect: &Effect| match effect.clone() {
            Effect::Slide { min, max, .. } if !(min.min(max)..=min.max(max)).contains(&value) => {
                None
            }
            Effect::Slide { tag, from, length, min, max } => {
                Some((tag, from, length / (max - min)))
            }
            _ => None,
        };
        let (tag, from, rate) = offer
            .actions
            .iter()
            .find_map(|it| slide(&it.effect))
            .ok_or_else(|| format!("{} does not slide to {value} now", quote(object)))?;
        let path = station.scene()?.tag_path(offer.node, &tag)?;
        let away = rate
            * (value
                - present_value(&station.project, &*self.plant, &path)?
                    .as_number()
                    .unwrap_or_default());
        let (x, y) = match from {
            Side::Left => (away, 0.0),
            Side::Right => (-away, 0.0),
            Side::Top => (0.0, away),
            Side::Bottom => (0.0, -away),
        };
        let to_pixels = station.scene()?.camera().transform();
        station.press(PointerButton::Primary, pixel);
        station.slide_to(to_pixels * (to_pixels.inverse() * pixel + Vec2::new(x, y)));
        self.release();
        Ok(())
    }

    pub fn key(&mut self, written: &str) -> Done {
        let (key, modifiers) =
            key_of(written).ok_or_else(|| format!("{} is no key", quote(written)))?;
        self.station.go_to_head(0);
        let (visit, offer) = self
            .station
            .key_offer(key, modifiers)
            .ok_or_else(|| format!("nothing that shows takes {written}"))?;
        self.station.go_to_visit(visit);
        self.station.hold_key(key, offer);
        self.release();
        Ok(())
    }

    pub fn choose(&mut self, label: &str) -> Done {
        let station = &mut self.station;
        station.at = station
            .panes
            .iter()
            .position(|pane| pane.triggers.menu.is_some())
            .ok_or("no menu is open")?;
        let Some((Menu::Custom(node, items), _)) = station.pane_mut().triggers.menu.take() else {
            return Err(
                "a test cannot work a tag's own menu; use command or acknowledge".to_owned()
            );
        };
        let item =
            items.iter().find(|item| item.label == label).and_then(|item| item.action.as_deref());
        let action = item.ok_or_else(|| format!("the menu has no {}", quote(label)))?;
        if station.scene()?.is_available(node, action) {
            station.act(node, std::slice::from_ref(action));
        }
        Ok(())
    }

    /// What the first open question is about.
    pub fn question(&self) -> Option<String> {
        self.station.dialogs.first().map(|asked| asked.words(&self.station.project))
    }

    /// With a value for a question that asks for one.
    pub fn answer(&mut self, typed: Option<&str>) -> Done {
        self.station.answer_unattended(typed)
    }

    pub fn cancel(&mut self) -> Done {
        self.station
            .dialogs
            .drain(..)
            .next()
            .map(drop)
            .ok_or_else(|| "no question is open".to_owned())
    }

    pub fn command(&mut self, path: &TagPath, value: &str) -> Done {
        let order = Order::new(&self.station.project, path.clone(), &value.into())?;
        self.station.attempt(|station| station.send(order));
        Ok(())
    }

    pub fn acknowledge(&mut self, path: &TagPath) -> Done {
        let all = self.plant.alarms();
        let waiting: Vec<_> = all
            .iter()
            .filter(|row| row.tag.is_within(path) && row.state.awaits_acknowledgement())
            .cloned()
            .collect();
        if waiting.is_empty() {
            return Err(format!("no alarm of {path} awaits acknowledgement"));
        }
        self.station.attempt(|station| {
            station.fulfil(Request::Handle(Handling::Acknowledge, waiting, String::new()))
        });
        Ok(())
    }

    /// What the operator has been told was not done, since the last call.
    pub fn take_refusals(&mut self) -> Vec<String> {
        self.station.commands.new_failures()
    }

    /// The actions that were carried out, since the last call.
    pub fn take_reached(&mut self) -> Vec<Spot> {
        self.station
            .witness
            .as_mut()
            .map(|witness| std::mem::take(&mut witness.reached))
            .unwrap_or_default()
    }
}
