//! One line of a display test, and its spelling.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::words::{quoted, spelt};
use crate::alarm::AlarmState;
use crate::display::Prop;
use crate::{Quality, TagPath};

crate::word_enum! {
    Gesture { Click = "click", DoubleClick = "double-click", RightClick = "right-click", Press = "press", Hover = "hover" }
}

crate::word_enum! {
    /// What leaves a station, besides commands.
    Errand { Script = "script", Report = "report", Maneuver = "maneuver", Program = "program" }
}

/// An object is named as by `Scene::named`.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Open(String, BTreeMap<String, String>),
    Set(TagPath, Option<String>, Quality),
    Wait(Duration),
    /// A user of the project, or a role.
    LogOn(String),
    LogOff,
    Gesture(Gesture, String),
    Release,
    Slide(String, f64),
    Key(String),
    Choose(String),
    Confirm,
    Cancel,
    Enter(String),
    /// As from the tag's faceplate.
    Command(TagPath, String),
    Acknowledge(TagPath),
    /// For the protocol, with its caption.
    Picture(String),
    Expect(Expectation),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expectation {
    Display(String),
    Tag(TagPath, String),
    /// Without a name, the tag's worst.
    Alarm(TagPath, Option<String>, AlarmState),
    Command(TagPath, String),
    NoCommand,
    Errand(Errand, String),
    Refusal(String),
    Question(String),
    /// Of an object, or of the whole display.
    Picture(String, Option<String>),
    Object(String, Aspect),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Aspect {
    Property(Prop, String),
    Visible(bool),
    Enabled(bool),
    Unmarked,
    Marked(Option<Quality>),
    /// The state, and whether a part that has it will do.
    Network(String, bool),
}

impl Step {
    pub fn tag(&self) -> Option<&TagPath> {
        use Expectation::{Alarm, Command, Tag};
        match self {
            Self::Set(tag, ..) | Self::Command(tag, _) | Self::Acknowledge(tag) => Some(tag),
            Self::Expect(Tag(tag, _) | Alarm(tag, ..) | Command(tag, _)) => Some(tag),
            _ => None,
        }
    }

    pub fn display(&self) -> Option<&str> {
        if let Self::Open(name, _) | Self::Expect(Expectation::Display(name)) = self {
            Some(name)
        } else {
            None
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tag = self.tag().map(|path| spelt(path.as_str())).unwrap_or_default();
        match self {
            Self::Open(display, arguments) => {
                write!(f, "open {}", spelt(display))?;
                arguments
                    .iter()
                    .try_for_each(|(name, value)| write!(f, " {}={}", spelt(name), spelt(value)))
            }
            Self::Set(_, Some(value), Quality::Good) => write!(f, "set {tag} {}", spelt(value)),
            Self::Set(_, Some(value), quality) => write!(f, "set {tag} {} {quality}", spelt(value)),
            Self::Set(_, None, quality) => write!(f, "quality {tag} {quality}"),
            Self::Wait(time) => write!(f, "wait {} s", time.as_secs_f64()),
            Self::LogOn(name) => write!(f, "log on {}", spelt(name)),
            Self::LogOff => f.write_str("log off"),
            Self::Gesture(gesture, object) => write!(f, "{gesture} {}", quoted(object)),
            Self::Release => f.write_str("release"),
            Self::Slide(object, value) => write!(f, "slide {} {value}", quoted(object)),
            Self::Key(key) => write!(f, "key {}", spelt(key)),
            Self::Choose(label) => write!(f, "choose {}", quoted(label)),
            Self::Confirm => f.write_str("confirm"),
            Self::Cancel => f.write_str("cancel"),
            Self::Enter(value) => write!(f, "enter {}", spelt(value)),
            Self::Command(_, value) => write!(f, "command {tag} {}", spelt(value)),
            Self::Acknowledge(_) => write!(f, "acknowledge {tag}"),
            Self::Picture(caption) => write!(f, "picture {}", quoted(caption)),
            Self::Expect(expectation) => write!(f, "expect {}", expectation.words(&tag)),
        }
    }
}

impl Expectation {
    fn words(&self, tag: &str) -> String {
        match self {
            Self::Display(name) => format!("display {}", spelt(name)),
            Self::Tag(_, value) => format!("tag {tag} {}", spelt(value)),
            Self::Alarm(_, None, state) => format!("alarm {tag} {state}"),
            Self::Alarm(_, Some(name), state) => format!("alarm {tag} {} {state}", spelt(name)),
            Self::Command(_, value) => format!("command {tag} {}", spelt(value)),
            Self::NoCommand => "no command".to_owned(),
            Self::Errand(kind, name) => format!("{kind} {}", quoted(name)),
            Self::Refusal(words) => format!("refusal {}", quoted(words)),
            Self::Question(words) => format!("question {}", quoted(words)),
            Self::Picture(name, None) => format!("picture {}", spelt(name)),
            Self::Picture(name, Some(object)) => {
                format!("picture {} of {}", spelt(name), quoted(object))
            }
            Self::Object(object, aspect) => format!("{} {aspect}", quoted(object)),
        }
    }
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Property(Prop::Text, value) => write!(f, "text {}", quoted(value)),
            Self::Property(prop, value) => write!(f, "{} {}", prop.name(), spelt(value)),
            Self::Visible(is_so) => f.write_str(if *is_so { "visible" } else { "hidden" }),
            Self::Enabled(is_so) => f.write_str(if *is_so { "enabled" } else { "disabled" }),
            Self::Unmarked => f.write_str("unmarked"),
            Self::Marked(None) => f.write_str("marked"),
            Self::Marked(Some(quality)) => write!(f, "marked {quality}"),
            Self::Network(state, is_partly) => {
                write!(f, "{}{state}", if *is_partly { "partly " } else { "" })
            }
        }
    }
}
