//! Maneuvers: named sequences of commands, each checked before the next is sent.

use serde::{Deserialize, Serialize};

use crate::control::{Expectation, Operation, Sending};
use crate::expr::Scope;
use crate::words::is_default;
use crate::{Project, TagPath, UnknownKeys, Value};

pub const MOST_STEPS: usize = 200;
pub const DELAYS_S: std::ops::RangeInclusive<f64> = 0.0..=3600.0;

/// What all maneuvers and signalling checks of a project share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Switching {
    pub timeout_s: Option<f64>,
    /// Put in place of as many last levels of an equipment's path, it names the tag that locks it.
    #[serde(skip_serializing_if = "is_default")]
    pub lock_suffix: String,
    /// The pickers offer the tags that end in one of these; with none, all that could serve.
    #[serde(skip_serializing_if = "is_default")]
    pub equipment_suffixes: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub command_suffixes: Vec<String>,
    /// In place of "Commanded", on the events that a command brings about.
    #[serde(skip_serializing_if = "is_default")]
    pub mark: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Switching {
    pub fn mark(&self) -> &str {
        if self.mark.is_empty() { "Commanded" } else { &self.mark }
    }

    /// It need not exist.
    pub fn lock_of(&self, equipment: &TagPath) -> Option<TagPath> {
        let levels = self.lock_suffix.split('/').filter(|level| !level.is_empty()).count();
        let way = format!("{}{}", "../".repeat(levels), self.lock_suffix);
        equipment.join(&way).ok().filter(|_| levels > 0)
    }
}

crate::word_enum! {
    #[derive(Default)]
    OnFailure { #[default] Cancel = "cancel", Continue = "continue" }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Maneuver {
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    pub steps: Vec<Step>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Step {
    /// The tag that shows its state.
    pub equipment: String,
    /// Empty when the equipment's tag takes the commands too.
    #[serde(skip_serializing_if = "is_default")]
    pub command: String,
    /// Without either of these two, the command tag's own operation.
    pub send: Option<Value>,
    pub operation: Option<Operation>,
    pub expect: Option<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub delay_s: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub on_failure: OnFailure,
    #[serde(skip_serializing_if = "is_default")]
    pub message: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Step {
    /// Its equipment, and its command.
    pub fn tags(&self) -> Result<[TagPath; 2], String> {
        let equipment: TagPath = Some(&self.equipment)
            .filter(|path| !path.is_empty())
            .ok_or("choose its equipment")?
            .parse()?;
        let command =
            if self.command.is_empty() { equipment.clone() } else { self.command.parse()? };
        Ok([equipment, command])
    }

    /// Only a toggle asks for a `present` value.
    pub fn plan(
        &self,
        project: &Project,
        present: &dyn Fn(&TagPath) -> Result<Value, String>,
    ) -> Result<(TagPath, Sending, Expectation), String> {
        let [equipment, command] = self.tags()?;
        project.existing_tag(&equipment)?;
        let tag = project.existing_tag(&command)?;
        if !tag.is_writable() || crate::system_tags::is_system(&command) {
            return Err(format!("{command} is read-only; choose a command"));
        }
        if !DELAYS_S.contains(&self.delay_s) {
            return Err(format!("a delay runs from 0 to {} seconds", DELAYS_S.end()));
        }
        let sending = match (&self.send, self.operation.or(tag.operation())) {
            (Some(_), _) if self.operation.is_some() => {
                Err("it has both send and operation".to_owned())
            }
            (Some(value), _) => tag.accept(value).map(|value| Sending { value, pulse: None }),
            (None, Some(operation)) => {
                project.sending(&command, operation, Some(&equipment), present)
            }
            (None, None) => Err("choose what to send".to_owned()),
        }?;
        let expectation =
            project.expectation((&command, &sending.value), equipment, self.expect.as_ref())?;
        Ok((command, sending, expectation))
    }

    /// As [`Self::plan`], with all equipment taken to be off.
    pub fn rehearse(&self, project: &Project) -> Result<(TagPath, Sending, Expectation), String> {
        self.plan(project, &|path| project.existing_tag(path)?.level(false))
    }
}

impl<Live: Clone> Scope<Live> {
    /// A maneuver's name as an action writes it. A `{$parameter}` in it stands for its text, or for
    /// the last level of its tag.
    pub fn expand(&self, written: &str) -> Result<String, String> {
        let mut parts = written.split("{$");
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, rest) =
                part.split_once('}').ok_or_else(|| format!("{written} lacks a closing brace"))?;
            let own = self.path(&format!("${name}")).map(|path| Some(path.name().to_owned()));
            let own = own.or_else(|_| self.text(&format!("{{${name}}}")))?;
            text.extend([&own.ok_or_else(|| format!("${name} was given nothing"))?, rest]);
        }
        Ok(text)
    }
}

impl Maneuver {
    pub fn check_name(name: &str) -> Result<(), String> {
        let is_sound = (1..=128).contains(&name.len())
            && name.trim() == name
            && !name.contains(char::is_control);
        is_sound
            .then_some(())
            .ok_or("give it a name of 1 to 128 characters, with no space at either end".to_owned())
    }

    pub fn validate(&self, project: &Project) -> Result<(), String> {
        if !(1..=MOST_STEPS).contains(&self.steps.len()) {
            return Err(format!("a maneuver has 1 to {MOST_STEPS} steps"));
        }
        self.steps.iter().zip(1..).try_for_each(|(step, number): (_, usize)| {
            step.rehearse(project).map(drop).map_err(|cause| format!("step {number}: {cause}"))
        })
    }

    /// Every tag that it commands or watches.
    pub fn tags(&self) -> impl Iterator<Item = TagPath> {
        self.steps.iter().flat_map(Step::tags).flatten()
    }
}
