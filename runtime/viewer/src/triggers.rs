//! What sets an action off besides a click: press, hold, release, slide, hover, keys and menus.

use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Response, Ui};
use kurbo::{Point, Vec2};
use mimic_model::display::{Action, Effect, MenuItem, Side, TagMenuPart, Trigger};
use mimic_model::display_test::{Gesture, Step};
use mimic_model::{TagPath, TagType, Value};
use mimic_scene::{NodeId, Offer};

use crate::canvas::BUTTONS;
use crate::commands::{Order, present_value};
use crate::overlays::Lens;
use crate::pane::{Frame, Pane};
use crate::panels;
use crate::{Station, theme};

const USUAL_REPEAT_MS: u32 = 500;
const SHORTEST_REPEAT_MS: u32 = 50;

#[derive(Clone, Copy, PartialEq)]
enum Finger {
    Button(PointerButton),
    Key(Key),
}

/// A button or key that is down on an object.
pub(crate) struct Held {
    node: NodeId,
    finger: Finger,
    releases: Vec<Action>,
    _steady: std::sync::Arc<()>,
    repeats: Vec<(Action, Instant)>,
    /// With where the drag began, the tag's value then, and what a release would send.
    slide: Option<(Action, Point, f64, Option<Order>)>,
}

#[derive(Default)]
pub(crate) struct Triggers {
    pub(crate) held: Option<Held>,
    hovered: Option<NodeId>,
    /// Those of the hovered object that have yet to act, and when each will.
    lingering: Vec<(Action, Instant)>,
    pub(crate) menu: Option<(Menu, Pos2)>,
}

pub(crate) enum Menu {
    Custom(NodeId, Vec<MenuItem>),
    /// With no parts, it is whole.
    Tags(Vec<TagPath>, Vec<TagMenuPart>),
}

/// Through any submenus.
fn labels_to(items: &[MenuItem], chosen: &Action) -> Option<Vec<String>> {
    items.iter().find_map(|item| match item.action.as_deref()? {
        own if own == chosen => Some(vec![item.label.clone()]),
        Action { effect: Effect::Menu { items }, .. } => {
            Some([vec![item.label.clone()], labels_to(items, chosen)?].concat())
        }
        _ => None,
    })
}

/// `written` is such as `Ctrl+Shift+F5`.
fn is_key(written: &str, key: Key, modifiers: Modifiers) -> bool {
    let (held, name) =
        written.rsplit_once('+').filter(|(_, name)| !name.is_empty()).unwrap_or(("", written));
    let has = |word: &str| held.split('+').any(|each| each.trim().eq_ignore_ascii_case(word));
    (Key::from_name(name.trim()) == Some(key) || key.name().eq_ignore_ascii_case(name.trim()))
        && [has("ctrl"), has("shift"), has("alt")]
            == [modifiers.command, modifiers.shift, modifiers.alt]
}

fn after(now: Instant, ms: u32) -> Instant {
    now + Duration::from_millis(ms.into())
}

fn next_repeat(now: Instant, action: &Action) -> Instant {
    after(now, action.every_ms.unwrap_or(USUAL_REPEAT_MS).max(SHORTEST_REPEAT_MS))
}

impl Triggers {
    pub(crate) fn next_due(&self, now: Instant) -> Option<Duration> {
        let waiting = self.held.iter().flat_map(|held| &held.repeats).chain(&self.lingering);
        waiting.map(|(_, at)| at.saturating_duration_since(now)).min()
    }
}

impl Station {
    /// Each event in turn, so that a slow frame loses no release.
    pub(crate) fn take_presses(&mut self, response: &Response, lens: Lens, takes_pointer: bool) {
        let is_ours = takes_pointer
            && (response.hovered() || response.is_pointer_button_down_on() || response.clicked());
        let to_pixel = |at| lens.to_pixel(at);
        for event in self.context.input(|input| input.events.clone()) {
            let (finger, is_free) = (
                self.pane().triggers.held.as_ref().map(|held| held.finger),
                self.pane().triggers.held.is_none()
                    && !self.is_asking()
                    && self.pane().triggers.menu.is_none(),
            );
            match event {
                Event::PointerButton { pos, button, pressed: true, .. }
                    if is_free && is_ours && response.rect.contains(pos) =>
                {
                    self.press(button, to_pixel(pos))
                }
                Event::Key { key, modifiers, pressed: true, repeat: false, .. }
                    if is_free && !self.context.text_edit_focused() =>
                {
                    self.press_key(key, modifiers)
                }
                Event::PointerMoved(at) => self.slide_to(to_pixel(at)),
                Event::PointerButton { button, pressed: false, .. }
                    if finger == Some(Finger::Button(button)) =>
                {
                    self.let_go(true)
                }
                Event::Key { key, pressed: false, .. } if finger == Some(Finger::Key(key)) => {
                    self.let_go(true)
                }
                _ => {}
            }
        }
        if let Some(Held { slide: Some((.., Some(order))), .. }) = &self.pane().triggers.held {
            egui::Tooltip::always_open(
                self.context.clone(),
                response.layer_id,
                response.id,
                egui::PopupAnchor::Pointer,
            )
            .gap(16.0)
            .show(|ui| ui.label(&order.words));
        }
        self.show_menu(response);
    }

    /// The pane that was last clicked has them, or else the head's own. Windows on the shared screen all do.
    fn has_keys(&self) -> bool {
        let (own, wanted) = (self.pane(), self.heads.all[self.pane().head].keys_for);
        let has_taken_them = |pane: &Pane| {
            pane.id == wanted && pane.is_floating() && pane.showing.is_some() && pane.page.is_none()
        };
        own.id == wanted || !(own.is_floating() || self.panes.iter().any(has_taken_them))
    }

    /// The frontmost object with that key, in the display that was opened last; with its visit.
    pub(crate) fn key_offer(&mut self, key: Key, modifiers: Modifiers) -> Option<(u64, Offer)> {
        let (head, mut found) = (self.pane().head, Vec::new());
        let is_main = |pane: &Pane| pane.head == head && pane.frame == Frame::Main;
        let is_covered = self.panes.iter().any(|pane| is_main(pane) && pane.page.is_some());
        self.each_pane_that(
            |pane| {
                pane.head == head
                    && pane.page.is_none()
                    && !(is_covered && pane.frame == Frame::Placed)
            },
            |station| {
                let (has_keys, visit) = (station.has_keys(), station.pane().visit);
                let offers =
                    station.scene().ok().filter(|_| has_keys).map(|scene| scene.key_offers());
                for mut offer in offers.into_iter().flatten() {
                    offer.actions.retain(|action| is_key(&action.key, key, modifiers));
                    found.extend((!offer.actions.is_empty()).then_some((visit, offer)));
                }
            },
        );
        found.into_iter().max_by_key(|(visit, _)| *visit)
    }

    pub(crate) fn display_has_key(&mut self, key: Key, modifiers: Modifiers) -> bool {
        self.key_offer(key, modifiers).is_some()
    }

    pub(crate) fn press(&mut self, pointer_button: PointerButton, pixel: Point) {
        if self.is_inspecting() {
            return self.note_looks(pixel);
        }
        let Some(mut offer) = self.scene().ok().and_then(|scene| scene.pick(pixel)) else { return };
        offer.actions.retain(|action| {
            !matches!(action.on, Trigger::Key | Trigger::Hover)
                && BUTTONS.contains(&(pointer_button, action.button))
        });
        if !offer.actions.is_empty() {
            let is_right = pointer_button == PointerButton::Secondary;
            self.note_gesture(
                if is_right { Gesture::RightClick } else { Gesture::Click },
                offer.node,
            );
        }
        self.hold(offer.node, Finger::Button(pointer_button), offer.actions, pixel);
    }

    fn press_key(&mut self, key: Key, modifiers: Modifiers) {
        // A window that the key opens is drawn in the same frame, and must not take it again.
        let stroke = Some((self.context.cumulative_frame_nr(), key));
        if let Some((visit, offer)) = self.key_offer(key, modifiers)
            && visit == self.pane().visit
            && std::mem::replace(&mut self.taken_key, stroke) != stroke
        {
            self.hold_key(key, offer);
        }
    }

    pub(crate) fn hold_key(&mut self, key: Key, offer: Offer) {
        offer
            .actions
            .first()
            .into_iter()
            .for_each(|action| self.note(Step::Key(action.key.replace(' ', ""))));
        self.hold(offer.node, Finger::Key(key), offer.actions, Point::ZERO);
    }

    fn hold(&mut self, node: NodeId, finger: Finger, mut actions: Vec<Action>, pixel: Point) {
        let slide =
            actions.iter().find(|action| matches!(action.effect, Effect::Slide { .. })).cloned();
        actions.retain(|action| !matches!(action.effect, Effect::Slide { .. }));
        let on = |trigger: Trigger| {
            actions
                .iter()
                .filter(move |action| action.on == trigger && !action.effect.needs_holding())
                .cloned()
        };
        let at_once: Vec<_> = actions
            .iter()
            .filter(|action| {
                action.effect.needs_holding()
                    || match action.on {
                        Trigger::Press | Trigger::Key => true,
                        Trigger::Hold => action.after_ms.is_none(),
                        Trigger::Click => matches!(finger, Finger::Key(_)),
                        _ => false,
                    }
            })
            .cloned()
            .collect();
        let now = self.plant.steady_now();
        let repeats = on(Trigger::Hold)
            .filter(|action| !action.confirm)
            .map(|action| {
                (
                    action.clone(),
                    action.after_ms.map_or(next_repeat(now, &action), |ms| after(now, ms)),
                )
            })
            .collect();
        let mut held = Held {
            node,
            finger,
            releases: on(Trigger::Release).collect(),
            _steady: self.plant.hold_steady(),
            repeats,
            slide: None,
        };
        if let Some(action) = slide {
            self.attempt(|station| {
                station.authorise(&action)?;
                let path =
                    station.scene()?.tag_path(node, action.effect.tag().unwrap_or_default())?;
                let start = present_value(&station.project, &*station.plant, &path)?
                    .as_number()
                    .ok_or_else(|| format!("{path} is not a number"))?;
                held.slide = Some((action, pixel, start, None));
                Ok(())
            });
        }
        if !at_once.is_empty()
            || !held.releases.is_empty()
            || !held.repeats.is_empty()
            || held.slide.is_some()
        {
            self.pane_mut().triggers.held = Some(held);
            self.act(node, &at_once);
        }
    }

    pub(crate) fn slide_to(&mut self, pixel: Point) {
        let Pane { triggers, showing, .. } = &mut self.panes[self.at];
        let Some((Held { node, slide: Some((action, origin, start, order)), .. }, showing)) =
            triggers.held.as_mut().zip(showing.as_ref())
        else {
            return;
        };
        let Effect::Slide { tag, from, length, min, max } = &action.effect else { return };
        let to_display = showing.scene.camera().transform().inverse();
        let Vec2 { x, y } = to_display * pixel - to_display * *origin;
        let away = match from {
            Side::Left => x,
            Side::Right => -x,
            Side::Top => y,
            Side::Bottom => -y,
        };
        let Ok(path) = showing.scene.tag_path(*node, tag) else { return };
        // In steps of about a hundredth of the range, so that the value is one that a person would type.
        let is_whole = self.project.tag(&path).is_some_and(|tag| tag.kind == TagType::Int);
        let step = 10f64.powf((max - min).abs().log10().floor() - 2.0).max(if is_whole {
            1.0
        } else {
            0.0
        });
        let value = (((*start + (max - min) * away / length) / step).round() * step)
            .max(min.min(*max))
            .min(min.max(*max));
        *order = Order::new(
            &self.project,
            path,
            &Value::Float(mimic_model::without_binary_noise(value)),
        )
        .ok()
        .filter(|_| away.is_finite() && *length > 0.0 && away != 0.0);
    }

    /// Ends the pane's hold. A slide is sent only when the operator ended it.
    pub(crate) fn let_go(&mut self, is_meant: bool) {
        let pane = self.pane().id;
        self.springs
            .iter_mut()
            .filter(|spring| spring.pane == pane)
            .for_each(|spring| spring.let_go());
        let Some(Held { node, releases, slide, _steady, .. }) =
            self.pane_mut().triggers.held.take()
        else {
            return;
        };
        if let Some((action, _, _, Some(order))) = slide.filter(|_| is_meant) {
            self.amend_gesture(1, |object| {
                Step::Slide(object, order.value.as_number().unwrap_or_default())
            });
            self.note_action(node, &action);
            self.attempt(|station| station.send_or_ask(order, &action));
        }
        self.act(node, &releases);
    }

    /// Runs what is due to repeat, and ends a hold whose release will never be seen.
    pub(crate) fn keep_holding(&mut self) {
        let Pane { triggers, page, .. } = &mut self.panes[self.at];
        let Some(held) = &mut triggers.held else { return };
        let is_down = self.context.input(|input| {
            input.focused
                && match held.finger {
                    Finger::Button(button) => input.pointer.button_down(button),
                    Finger::Key(key) => input.key_down(key),
                }
        });
        if !is_down || page.is_some() {
            return self.let_go(false);
        }
        self.repeat_what_is_due();
    }

    fn wake_when_due(&self, now: Instant) {
        self.pane()
            .triggers
            .next_due(now)
            .into_iter()
            .for_each(|wait| self.context.request_repaint_after(wait));
    }

    pub(crate) fn repeat_what_is_due(&mut self) {
        let now = self.plant.steady_now();
        let Some(held) = &mut self.pane_mut().triggers.held else { return };
        let (node, mut due) = (held.node, Vec::new());
        for (action, at) in held.repeats.iter_mut().filter(|(_, at)| *at <= now) {
            *at = next_repeat(now, action);
            due.push(action.clone());
        }
        self.wake_when_due(now);
        due.retain(|action| self.scene().is_ok_and(|scene| scene.is_available(node, action)));
        self.act(node, &due);
    }

    /// `offer` is what the pointer is on.
    pub(crate) fn hover(&mut self, offer: Option<&Offer>) {
        let (triggers, node) = (&mut self.panes[self.at].triggers, offer.map(|offer| offer.node));
        if std::mem::replace(&mut triggers.hovered, node) != node {
            let actions = offer
                .iter()
                .flat_map(|offer| &offer.actions)
                .filter(|action| action.on == Trigger::Hover);
            triggers.lingering = actions
                .map(|action| {
                    (action.clone(), after(self.plant.steady_now(), action.after_ms.unwrap_or(0)))
                })
                .collect();
        }
        self.linger();
    }

    /// Carries out what is due for the object under the pointer.
    pub(crate) fn linger(&mut self) {
        let (now, triggers) = (self.plant.steady_now(), &mut self.pane_mut().triggers);
        let due: Vec<_> = triggers
            .lingering
            .extract_if(.., |(_, at)| *at <= now)
            .map(|(action, _)| action)
            .collect();
        let node = triggers.hovered;
        self.wake_when_due(now);
        node.into_iter().for_each(|node| self.act(node, &due));
    }

    pub(crate) fn open_menu(&mut self, menu: Menu) {
        self.pane_mut().triggers.menu =
            Some((menu, self.context.pointer_latest_pos().unwrap_or(self.pane().area.center())));
        (self.wake)();
    }

    fn show_menu(&mut self, response: &Response) {
        let Some((menu, at)) = self.pane_mut().triggers.menu.take() else { return };
        let (mut is_open, mut chosen) = (true, None);
        // Towards the side with more room, and never over the bars.
        let (above, below) = (at.y - self.room.min.y, self.room.max.y - at.y);
        let side =
            if above > below { egui::RectAlign::TOP_START } else { egui::RectAlign::BOTTOM_START };
        let popup = egui::Popup::menu(response).at_position(at).align(side).align_alternatives(&[]);
        popup.open_bool(&mut is_open).show(|ui| {
            let height = above.max(below) - 5.0 * theme::UNIT;
            theme::evident_list(ui, height, |ui| match &menu {
                Menu::Custom(node, items) => self.menu_items(ui, *node, items, &mut chosen),
                Menu::Tags(tags, parts) => {
                    self.with_desk("", |_, desk| panels::tags_menu(ui, desk, tags, parts))
                }
            })
        });
        match (menu, chosen) {
            (Menu::Custom(node, items), Some(chosen)) => {
                labels_to(&items, &chosen)
                    .into_iter()
                    .flatten()
                    .for_each(|label| self.note(Step::Choose(label)));
                self.act(node, &[chosen])
            }
            (menu, _) => self.pane_mut().triggers.menu = is_open.then_some((menu, at)),
        }
    }

    fn menu_items(
        &mut self,
        ui: &mut Ui,
        node: NodeId,
        items: &[MenuItem],
        chosen: &mut Option<Action>,
    ) {
        ui.set_min_width(36.0 * theme::UNIT);
        for MenuItem { label, action, .. } in items {
            let Some(action) = action else {
                ui.separator();
                continue;
            };
            let is_available = self.scene().is_ok_and(|scene| scene.is_available(node, action));
            ui.add_enabled_ui(is_available, |ui| match &action.effect {
                Effect::Menu { items } if self.authorise(action).is_ok() => {
                    theme::submenu(label).ui(ui, |ui| self.menu_items(ui, node, items, chosen));
                }
                _ if ui.button(label).clicked() => *chosen = Some(Action::clone(action)),
                _ => {}
            });
        }
    }
}
