//! From an action on a tag to the command that is sent.

use std::time::Duration;

use mimic_engine::Identity;
use mimic_model::control::{Operation, Sending};
use mimic_model::display::{Action, Effect, Trigger};
use mimic_model::{TagPath, Value};
use mimic_scene::NodeId;

use crate::Station;
use crate::commands::{Order, present_value};
use crate::dialogs::Question;
use crate::spring::Spring;

impl Station {
    pub(crate) fn command(
        &mut self,
        node: NodeId,
        path: TagPath,
        action: &Action,
    ) -> Result<(), String> {
        let (project, plant) = (self.project.clone(), self.plant.clone());
        let order = match &action.effect {
            Effect::Write { value, .. } => match self.scene()?.evaluate(node, value)? {
                (value, quality) if quality.is_current() => Order::new(&project, path, &value),
                (_, quality) => {
                    Err(format!("the value to send depends on a tag that is {quality}"))
                }
            },
            Effect::Toggle { .. } => {
                Order::of_operation(&project, &*plant, path, Operation::Toggle)
            }
            Effect::Step { by, .. } => {
                let present = present_value(&project, &*plant, &path)?.as_number();
                let sum = present.ok_or_else(|| format!("{path} is not a number"))? + by;
                Order::new(&project, path, &Value::Float(mimic_model::without_binary_noise(sum)))
            }
            Effect::Prompt { message, min, max, .. } => {
                self.open_dialog(Question::prompt(path, message, [*min, *max]));
                return Ok(());
            }
            Effect::Pulse { ms, reverse, .. } => {
                let (value, length) = (
                    project.existing_tag(&path)?.level(!reverse)?,
                    Duration::from_millis((*ms).into()),
                );
                Order::of(&project, path, Sending { value, pulse: Some(length) })
            }
            Effect::Momentary { reverse, .. }
                if !action.confirm && self.pane().triggers.held.is_some() =>
            {
                return self.spring(path, !reverse);
            }
            _ => Err("this action must be held, so it cannot ask first, hover or stand in a menu"
                .to_owned()),
        };
        self.send_or_ask(order?, action)
    }

    pub(crate) fn send_or_ask(&mut self, order: Order, action: &Action) -> Result<(), String> {
        match action.on {
            _ if action.confirm => self.open_dialog(Question::Confirm(order)),
            // What a press began, its release must end, however slow the device is.
            Trigger::Release if !order.needs_password => {
                let mut release = self.commands.prepare(
                    order,
                    self.identity()?,
                    "station",
                    false,
                    self.wake.clone(),
                );
                release.command.ends_press = true;
                self.plant.command_in_stages(release.command, release.taken, release.done)
            }
            Trigger::Hold if self.commands.is_pending(&order.path) || self.is_asking() => {}
            _ => return self.send(order),
        }
        Ok(())
    }

    /// Sends `first`, and its opposite when the hold ends.
    fn spring(&mut self, path: TagPath, first: bool) -> Result<(), String> {
        let order = |is_on| {
            Order::new(
                &self.project,
                path.clone(),
                &self.project.existing_tag(&path)?.level(is_on)?,
            )
        };
        let (out, back) = (order(first)?, order(!first)?);
        let by = self.sender_of(&out)?;
        let [mut out, mut back] = [(out, false), (back, true)].map(|(order, is_quiet)| {
            self.commands.prepare(order, by.clone(), "station", is_quiet, self.wake.clone())
        });
        out.command.is_held = true;
        (back.command.is_release, back.command.ends_press) = (true, true);
        self.springs.push(Spring::start(self.plant.clone(), self.pane().id, out, back));
        Ok(())
    }

    /// Who would send it, unless the last command to its tag is still on its way.
    fn sender_of(&self, order: &Order) -> Result<Identity, String> {
        if self.commands.is_pending(&order.path) {
            return Err(format!("the last command to {} is still on its way", order.subject));
        }
        self.identity()
    }

    /// For a device with a command password, it asks for that first.
    pub(crate) fn send(&mut self, order: Order) -> Result<(), String> {
        let by = self.sender_of(&order)?;
        match order.needs_password && order.password.is_empty() {
            true => self.open_dialog(Question::Confirm(order)),
            false => self.commands.send(&*self.plant, order, by, false, self.wake.clone()),
        }
        Ok(())
    }
}
