//! Questions as a display test reads and answers them, and answers as the steps of one.

use mimic_engine::operations::Instruction;
use mimic_model::Project;
use mimic_model::display_test::Step;

use super::{Answer, Asked, Question};
use crate::commands::Order;
use crate::panels::Request;
use crate::{Station, value_for_test};

impl Asked {
    pub(crate) fn words(&self, project: &Project) -> String {
        match &self.question {
            Question::Confirm(order) => format!("{}: {}", order.subject, order.words),
            Question::Proceed { action, .. } => {
                format!("Carry out this action? {}", action.comment)
            }
            Question::Prompt { message, entry } => {
                format!("{}: {message}", project.subject(&entry.path))
            }
            Question::Run { name, .. } => name.clone(),
            Question::LogOn(_) => "Log on".to_owned(),
            Question::ChangePassword(_) => "Change password".to_owned(),
            _ => "Find".to_owned(),
        }
    }
}

impl Station {
    pub(crate) fn answer_unattended(&mut self, typed: Option<&str>) -> Result<(), String> {
        let asked = (!self.dialogs.is_empty())
            .then(|| self.dialogs.remove(0))
            .ok_or("no question is open")?;
        let answer = match (&asked.question, typed) {
            (Question::Confirm(order), None) => Answer::Request(Request::Send(Order {
                password: "test".to_owned(),
                ..order.clone()
            })),
            (Question::Proceed { .. }, None) => Answer::Proceed,
            (Question::Run { name, saw, .. }, None) => {
                let (name, saw, password) = (name.clone(), saw.clone(), String::new());
                Answer::Request(Request::Instruct(
                    "Maneuver",
                    Instruction::RunManeuver { name, saw, password },
                ))
            }
            (Question::Prompt { entry, .. }, Some(text)) => {
                match entry
                    .accept(&self.project, text)
                    .and_then(|value| Order::new(&self.project, entry.path.clone(), &value))
                {
                    Ok(order) => Answer::Request(Request::Send(order)),
                    refusal => {
                        self.attempt(|_| refusal.map(drop));
                        Answer::Cancelled
                    }
                }
            }
            (Question::Prompt { .. }, None) => {
                return Err("the question asks for a value; use enter".to_owned());
            }
            _ => {
                return Err(format!(
                    "that is no answer to {}",
                    mimic_model::quote(&asked.words(&self.project))
                ));
            }
        };
        self.take_answer(asked, answer);
        Ok(())
    }

    /// For a question that a display's action asked.
    pub(super) fn note_answer(&mut self, question: &Question, answer: &Answer) {
        self.note(match (question, answer) {
            (Question::Prompt { .. }, Answer::Request(Request::Send(order))) => {
                Step::Enter(value_for_test(&self.project, &order.path, &order.value))
            }
            (Question::LogOn(_) | Question::ChangePassword(_) | Question::Find(_), _) => return,
            (_, Answer::Cancelled) => Step::Cancel,
            _ => Step::Confirm,
        });
    }
}
