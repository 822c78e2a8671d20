//! Everything that an action can do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Action, Side};
use crate::words::is_default;
use crate::{UnknownKeys, Value, quote};

/// A `tag` is a path as it would stand between braces; with `?` in front, the action is left out
/// where there is no such tag to command. A `value` is an expression. Texts default to empty, which
/// `check` reports where one is needed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum Effect {
    Write {
        #[serde(default)]
        tag: String,
        #[serde(default)]
        value: String,
    },
    Toggle {
        #[serde(default)]
        tag: String,
    },
    /// On, and off again after a time; the other way round when `reverse`.
    Pulse {
        #[serde(default)]
        tag: String,
        ms: u32,
        #[serde(default)]
        reverse: bool,
    },
    /// On while the button is held, or off when `reverse`. The release is always sent.
    Momentary {
        #[serde(default)]
        tag: String,
        #[serde(default)]
        reverse: bool,
    },
    /// Adds `by` to the present value.
    Step {
        #[serde(default)]
        tag: String,
        by: f64,
    },
    /// Asks for a number, a state or a text, as the tag needs, within these limits and the tag's.
    Prompt {
        #[serde(default)]
        tag: String,
        #[serde(default)]
        message: String,
        min: Option<f64>,
        max: Option<f64>,
    },
    /// Dragging over `length` units away from the side `from` takes the tag from `min` to `max`.
    Slide {
        #[serde(default)]
        tag: String,
        from: Side,
        length: f64,
        min: f64,
        max: f64,
    },
    /// The tag's own menu; with `parts`, only those.
    TagMenu {
        #[serde(default)]
        tag: String,
        #[serde(default)]
        parts: Vec<TagMenuPart>,
    },
    Open {
        #[serde(default)]
        display: String,
        #[serde(default)]
        view: String,
        #[serde(default, rename = "args")]
        arguments: BTreeMap<String, Value>,
        #[serde(rename = "in")]
        destination: Option<Destination>,
        head: Option<u8>,
    },
    /// Opens something other than a display. `name` is its name, path, filter or URL.
    Show {
        page: Page,
        #[serde(default)]
        name: String,
        #[serde(rename = "in")]
        destination: Option<Destination>,
        head: Option<u8>,
    },
    /// Without a name, the display that the object is in.
    Close {
        #[serde(default)]
        display: String,
    },
    SetLocal {
        #[serde(default)]
        name: String,
        #[serde(default)]
        value: String,
    },
    Script {
        #[serde(default)]
        source: String,
        /// Takes the folder and parameters of the top display, not those of the symbol.
        #[serde(default)]
        in_top: bool,
    },
    Maneuver {
        #[serde(default)]
        name: String,
    },
    /// Has the engine run one of the project's scripts. Each argument is an expression.
    RunScript {
        #[serde(default)]
        name: String,
        #[serde(default, rename = "args", skip_serializing_if = "is_default")]
        arguments: BTreeMap<String, String>,
    },
    /// Has the engine add a report to its archive.
    MakeReport {
        #[serde(default)]
        name: String,
    },
    Viewer {
        command: ViewerCommand,
    },
    /// Starts one of the project's `programs`. Each argument is an expression, and stays one argument.
    System {
        #[serde(default)]
        program: String,
        #[serde(default)]
        arguments: Vec<String>,
    },
    Menu {
        #[serde(default)]
        items: Vec<MenuItem>,
    },
}

/// Without an action it is a separator; with a menu as its action, a submenu. The action's
/// `disabled` decides whether it is available.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MenuItem {
    #[serde(default, skip_serializing_if = "is_default")]
    pub label: String,
    pub action: Option<Box<Action>>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

crate::word_enum! {
    /// Where something opens, when not in place.
    Destination { Window = "window", Inset = "inset" }
}

crate::word_enum! {
    Page {
        Trend = "trend", XyPlot = "xy-plot", List = "list", Alarms = "alarms", Events = "events",
        AlarmReport = "alarm-report", Devices = "devices", Maneuvers = "maneuvers", Overrides = "overrides",
        Audit = "audit", Report = "report",
        Script = "script", Schedule = "schedule", TagForm = "tag-form", File = "file", Web = "web",
    }
}

crate::word_enum! {
    TagMenuPart {
        Control = "control", Acknowledge = "acknowledge", Shelve = "shelve", Force = "force", Block = "block",
        Notes = "notes", Trend = "trend", Events = "events", References = "references", DefaultDisplay = "default-display",
        AlarmDisplay = "alarm-display", HelpDisplay = "help-display",
    }
}

crate::word_enum! {
    ViewerCommand {
        Back = "back", Forward = "forward", Home = "home", ZoomIn = "zoom-in", ZoomOut = "zoom-out",
        ZoomFit = "zoom-fit", FullScreen = "full-screen", Print = "print", LogOn = "log-on", LogOff = "log-off",
        ChangePassword = "change-password", Alarms = "alarms", Events = "events", Favourites = "favourites",
        Close = "close", Exit = "exit",
    }
}

impl Effect {
    /// Opens a display in place.
    pub fn open(display: &str) -> Self {
        Self::Open {
            display: display.to_owned(),
            view: String::new(),
            arguments: BTreeMap::new(),
            destination: None,
            head: None,
        }
    }

    /// The tag that it is about.
    pub fn tag(&self) -> Option<&str> {
        match self {
            Self::Write { tag, .. }
            | Self::Toggle { tag }
            | Self::Pulse { tag, .. }
            | Self::Momentary { tag, .. }
            | Self::Step { tag, .. }
            | Self::Prompt { tag, .. }
            | Self::Slide { tag, .. }
            | Self::TagMenu { tag, .. } => Some(tag),
            _ => None,
        }
    }

    /// Whether it starts as the button goes down, whatever its trigger says.
    pub fn needs_holding(&self) -> bool {
        matches!(self, Self::Momentary { .. } | Self::Slide { .. })
    }

    pub fn is_command(&self) -> bool {
        self.tag().is_some() && !matches!(self, Self::TagMenu { .. })
    }

    pub(super) fn expressions(&self) -> Vec<&str> {
        match self {
            Self::Write { value, .. } | Self::SetLocal { value, .. } => vec![value],
            Self::System { arguments, .. } => arguments.iter().map(String::as_str).collect(),
            Self::RunScript { arguments, .. } => arguments.values().map(String::as_str).collect(),
            _ => Vec::new(),
        }
    }
}

/// What a display may open besides the station's own pages. Anything else could be a program.
const DOCUMENTS: [&str; 15] = [
    "txt", "md", "log", "csv", "pdf", "png", "jpg", "jpeg", "svg", "html", "htm", "docx", "xlsx",
    "odt", "ods",
];

impl Page {
    /// Whether `name` can be opened as this kind of page, as far as the name alone tells.
    pub fn admits(self, name: &str) -> Result<(), String> {
        let extension = std::path::Path::new(name).extension().unwrap_or_default();
        match self {
            Self::File if !DOCUMENTS.iter().any(|known| extension.eq_ignore_ascii_case(known)) => {
                Err(format!(
                    "{} is not a document: it must end in {}",
                    quote(name),
                    DOCUMENTS.join(", ")
                ))
            }
            Self::Web
                if !url::Url::parse(name)
                    .is_ok_and(|url| matches!(url.scheme(), "http" | "https")) =>
            {
                Err(format!("{} is not an http or https URL", quote(name)))
            }
            _ => Ok(()),
        }
    }
}
