//! The parts of a project, as findings and cross references name them.

use crate::store::Sources;
use crate::{TagPath, automation, file, quote};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Settings,
    Tag(TagPath),
    Device(String),
    User(String),
    Access,
    Chart(String),
    Maneuver(String),
    TagView(String),
    /// With the line, for what is in its source.
    Script(String, Option<usize>),
    Report(String),
    /// With the line.
    Test(String, usize),
    Display(String),
    /// By its position in the display.
    Object(String, usize),
}

impl Place {
    /// What kind of part it is. An object counts as its display.
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Settings => "settings",
            Self::Tag(_) => "tag",
            Self::Device(_) => "device",
            Self::User(_) => "user",
            Self::Access => "rights",
            Self::Chart(_) => "chart",
            Self::Maneuver(_) => "maneuver",
            Self::TagView(_) => "view",
            Self::Script(..) => "script",
            Self::Report(_) => "report",
            Self::Test(..) => "test",
            Self::Display(_) | Self::Object(..) => "display",
        }
    }

    /// Empty for a part of which there is only one.
    pub fn name(&self) -> &str {
        match self {
            Self::Settings | Self::Access => "",
            Self::Tag(path) => path.as_str(),
            Self::Device(name)
            | Self::User(name)
            | Self::Chart(name)
            | Self::Maneuver(name)
            | Self::TagView(name)
            | Self::Script(name, _)
            | Self::Report(name)
            | Self::Test(name, _)
            | Self::Display(name)
            | Self::Object(name, _) => name,
        }
    }

    pub fn display(&self) -> Option<&str> {
        matches!(self, Self::Display(_) | Self::Object(..)).then(|| self.name())
    }

    /// Its file, and its line.
    pub fn locate(&self, sources: &Sources) -> (String, Option<usize>) {
        let display = |name: &str| sources.displays.get(name);
        let display_file = |name| display(name).map_or(name, |source| source.file.as_str());
        let (file, line) = match self {
            Place::Settings
            | Place::Chart(_)
            | Place::Maneuver(_)
            | Place::TagView(_)
            | Place::Script(_, None)
            | Place::Access => (file::SETTINGS, Some(&1)),
            Place::Script(name, line) => return (automation::script_file(name), *line),
            Place::Report(name) => return (automation::report_file(name), None),
            Place::Test(name, line) => return (crate::display_test::test_file(name), Some(*line)),
            Place::Tag(path) => (file::TAGS, sources.tags.get(path)),
            Place::Device(name) => (file::DEVICES, sources.devices.get(name)),
            Place::User(name) => (file::USERS, sources.users.get(name)),
            Place::Display(name) => (display_file(name), Some(&1)),
            Place::Object(name, position) => {
                (display_file(name), display(name).and_then(|source| source.lines.get(*position)))
            }
        };
        (file.to_owned(), line.copied())
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Settings | Self::Access => f.write_str(self.noun()),
            Self::Tag(path) => write!(f, "tag {path}"),
            _ => write!(f, "{} {}", self.noun(), quote(self.name())),
        }
    }
}
