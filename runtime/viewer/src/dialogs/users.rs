//! Logging on, and changing a password.

use egui::Ui;
use mimic_engine::Identity;
use mimic_engine::operations::Instruction;

use super::{Answer, Asking, fault, field, keep_focus};
use crate::job::Awaited;

#[derive(Default)]
pub(crate) struct LogOn {
    name: String,
    password: String,
    verdict: Awaited<Identity>,
}

#[derive(Default)]
pub(crate) struct ChangePassword {
    old: String,
    new: String,
    again: String,
    verdict: Awaited<()>,
}

impl Asking<'_> {
    pub(super) fn log_on(
        &self,
        ui: &mut Ui,
        LogOn { name, password, verdict }: &mut LogOn,
    ) -> Option<Answer> {
        match verdict.take() {
            Some(Ok(user)) => return Some(Answer::LoggedOn(user)),
            Some(Err(())) => password.clear(),
            None => {}
        }
        ui.heading("Log on");
        let fields = [field(ui, "User name", name, false), field(ui, "Password", password, true)];
        keep_focus(ui, &fields[usize::from(!name.is_empty())]);
        verdict.fault.iter().for_each(|cause| fault(ui, cause));
        let is_ready = !verdict.is_waiting() && !name.is_empty() && !password.is_empty();
        if !self.buttons(ui, "Log on", is_ready, true)? {
            return Some(Answer::Cancelled);
        }
        self.plant.log_on(name.trim(), password, "station", verdict.reply(self.wake.clone()));
        None
    }

    pub(super) fn change_password(
        &self,
        ui: &mut Ui,
        ChangePassword { old, new, again, verdict }: &mut ChangePassword,
    ) -> Option<Answer> {
        match verdict.take() {
            Some(Ok(())) => return Some(Answer::Told("Change the password")),
            Some(Err(())) => old.clear(),
            None => {}
        }
        ui.heading("Change the password");
        let fields = [
            field(ui, "Present password", old, true),
            field(ui, "New password", new, true),
            field(ui, "New password again", again, true),
        ];
        keep_focus(ui, &fields[[&*old, &*new].iter().take_while(|text| !text.is_empty()).count()]);
        if !new.starts_with(&*again) {
            fault(ui, "the two differ");
        }
        verdict.fault.iter().for_each(|cause| fault(ui, cause));
        let is_ready = !verdict.is_waiting() && !old.is_empty() && !new.is_empty() && new == again;
        let (true, Ok(by)) = (self.buttons(ui, "Change", is_ready, true)?, self.station.identity())
        else {
            return Some(Answer::Cancelled);
        };
        self.plant.instruct(
            Instruction::ChangePassword { old: old.clone(), new: new.clone() },
            by,
            verdict.reply(self.wake.clone()),
        );
        None
    }
}
