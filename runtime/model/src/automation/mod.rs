//! What a project says about its engine scripts and reports, and the folders that scripts may use.

mod schedule;
mod times;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use schedule::Schedule;
pub use times::{Every, moment};

use crate::words::is_default;
use crate::{Project, Role, TagPath, UnknownKeys, Value, did_you_mean, quote};

pub const TIMER_SECONDS: std::ops::RangeInclusive<f64> = 0.1..=86_400.0;
pub const TIMEOUT_SECONDS: std::ops::RangeInclusive<f64> = 0.1..=3600.0;
pub const MEMORY_MIB: std::ops::RangeInclusive<f64> = 16.0..=4096.0;
pub const USUAL_TIMEOUT_S: f64 = 10.0;
pub const USUAL_MEMORY_MIB: f64 = 128.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ScriptSettings {
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    /// The least that may start it from a station or over HTTP. Without one, nobody may.
    pub role: Option<Role>,
    /// It stands in the designer's Scripts menu.
    #[serde(skip_serializing_if = "is_default")]
    pub menu: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub on_start: bool,
    pub every_s: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub schedule: String,
    /// Tags, folders or patterns.
    #[serde(skip_serializing_if = "is_default")]
    pub on_change: Vec<String>,
    /// A first value and a change of quality count as changes too.
    #[serde(skip_serializing_if = "is_default")]
    pub on_quality: bool,
    /// An alarm filter; an empty one takes all.
    pub on_alarm: Option<String>,
    /// Tags, folders or patterns that it assigns, besides those that its source names.
    #[serde(skip_serializing_if = "is_default")]
    pub outputs: Vec<String>,
    /// Whose rights it has when a trigger starts it. Without one, any operator's.
    #[serde(skip_serializing_if = "is_default")]
    pub user: String,
    pub timeout_s: Option<f64>,
    pub memory_mib: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub parameters: Vec<Parameter>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

crate::word_enum! {
    /// A file parameter holds what is in the file, not its name.
    #[derive(Default)]
    ParameterKind {
        Boolean = "boolean", Number = "number", #[default] Text = "text", File = "file", BinaryFile = "binary-file",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Parameter {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: ParameterKind,
    /// Without one, it must be given.
    pub default: Option<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl ParameterKind {
    pub fn is_file(self) -> bool {
        matches!(self, Self::File | Self::BinaryFile)
    }

    pub fn accept(self, value: &Value) -> Result<Value, String> {
        use crate::TagType::{Bool, Float, Int, Text};
        match self {
            Self::Boolean => value.convert(Bool),
            Self::Number => value.convert(Int).or_else(|_| value.convert(Float)),
            Self::Text | Self::File | Self::BinaryFile => value.convert(Text),
        }
    }
}

impl ScriptSettings {
    /// A script that has no parameters takes any arguments.
    pub fn check_names(&self, given: &[&str]) -> Result<(), String> {
        let known = || self.parameters.iter().map(|parameter| parameter.name.as_str());
        let is_strange =
            |name: &&&str| !self.parameters.is_empty() && known().all(|it| it != **name);
        if let Some(name) = given.iter().find(is_strange) {
            return Err(format!(
                "it has no parameter {}{}",
                quote(name),
                did_you_mean(name, known())
            ));
        }
        let mut needed = self.parameters.iter().filter(|parameter| parameter.default.is_none());
        let missing = needed.find(|parameter| !given.contains(&parameter.name.as_str()));
        missing.map_or(Ok(()), |it| Err(format!("it needs the argument {}", quote(&it.name))))
    }

    /// What starts it by itself, in words.
    pub fn triggers(&self) -> Vec<String> {
        let of_tags = || format!("a change of {}", self.on_change.join(", "));
        let all = [
            self.on_start.then(|| "the start".to_owned()),
            self.every_s.map(|seconds| format!("every {seconds} s")),
            (!self.schedule.is_empty()).then(|| self.schedule.clone()),
            (!self.on_change.is_empty()).then(of_tags),
            self.on_alarm.as_ref().map(|_| "an alarm".to_owned()),
        ];
        all.into_iter().flatten().collect()
    }
}

crate::word_enum! {
    ReportFormat { Xlsx = "xlsx", Pdf = "pdf" }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ReportSettings {
    #[serde(skip_serializing_if = "is_default")]
    pub description: String,
    #[serde(skip_serializing_if = "is_default")]
    pub schedule: String,
    /// The one form that the archive gets; without one, both.
    pub format: Option<ReportFormat>,
    /// For the PDF.
    #[serde(skip_serializing_if = "is_default")]
    pub locale: String,
    #[serde(skip_serializing_if = "is_default")]
    pub sheets: Vec<String>,
    /// Without one, the archive keeps it for ever.
    pub keep_days: Option<u32>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

/// A folder that scripts may use, under a name of its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Grant {
    /// A relative one starts in `files` in the data folder.
    pub path: String,
    #[serde(skip_serializing_if = "is_default")]
    pub write: bool,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Grant {
    /// The rest of the data folder holds the audit log and the passwords.
    pub fn validate(&self) -> Result<(), String> {
        match self.path.split(['/', '\\']).any(|level| level == "..") {
            _ if self.path.trim().is_empty() => Err("it has no path".to_owned()),
            true => Err("its path cannot hold ..".to_owned()),
            false => Ok(()),
        }
    }
}

/// Scripts, reports and granted folders are named as files that every system can hold.
pub fn check_name(name: &str) -> Result<(), String> {
    const FORBIDDEN: &str = r#"/\:*?"<>|"#;
    let stem = name.split('.').next().unwrap_or_default().to_lowercase();
    let is_port = stem.len() == 4 && (stem.starts_with("com") || stem.starts_with("lpt"));
    if name.contains(|c: char| FORBIDDEN.contains(c) || c.is_control()) {
        Err(format!("a name cannot hold any of {FORBIDDEN}"))
    } else if !(1..=100).contains(&name.len()) || name.trim_matches([' ', '.', '~']) != name {
        Err("a name has 1 to 100 characters, with no space, dot or ~ at either end".to_owned())
    } else if ["con", "prn", "aux", "nul"].contains(&stem.as_str())
        || (is_port && stem.ends_with(|c: char| c.is_ascii_digit()))
    {
        Err(format!("Windows reserves the name {}", quote(name)))
    } else {
        Ok(())
    }
}

/// `*` stands for any text, and `?` for one character.
pub fn glob(pattern: &str) -> impl Fn(&str) -> bool + use<> {
    let pattern = wildmatch::WildMatch::new(pattern);
    move |text| pattern.matches(text)
}

impl Project {
    /// The tag at that path, all in that folder, or all that fit that pattern; in order.
    pub fn tags_matching(&self, pattern: &str) -> Vec<TagPath> {
        let named = pattern.parse::<TagPath>().ok();
        if let Some(path) = named.as_ref().filter(|path| self.tag(path).is_some()) {
            return vec![path.clone()];
        }
        let fixed = pattern.find(['*', '?']).map(|at| pattern[..at].rsplit_once('/'));
        let folder = match fixed {
            None => pattern.trim_end_matches('/'),
            Some(fixed) => fixed.map_or("", |(folder, _)| folder),
        };
        let folder = match folder {
            "" if !pattern.is_empty() => Ok(TagPath::root()),
            folder => folder.parse(),
        };
        let fits = glob(pattern);
        let inside = folder.iter().flat_map(|folder| self.tags_in(folder)).map(|(path, _)| path);
        inside.filter(|path| fixed.is_none() || fits(path.as_str())).cloned().collect()
    }

    /// Its source, and its settings.
    pub fn script(&self, name: &str) -> Result<(&str, ScriptSettings), String> {
        let source = self.scripts.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.scripts.keys().map(String::as_str));
            format!("there is no script {}{hint}", quote(name))
        })?;
        Ok((source, self.settings.scripts.get(name).cloned().unwrap_or_default()))
    }

    /// The memory tags that a script with a trigger keeps up to date. They are stale whenever it does not.
    pub fn outputs_of(&self, name: &str) -> BTreeSet<TagPath> {
        let Some((source, script)) =
            self.script(name).ok().filter(|(_, it)| !it.triggers().is_empty())
        else {
            return BTreeSet::new();
        };
        let mut outputs: BTreeSet<_> =
            script.outputs.iter().flat_map(|it| self.tags_matching(it)).collect();
        crate::written::first_arguments(&mut source.to_owned(), &["assign"], &mut |path| {
            outputs.extend(path.parse::<TagPath>());
            None
        });
        outputs.retain(|path| {
            self.tags.get(path).is_some_and(|tag| tag.device.is_empty() && tag.is_writable())
        });
        outputs
    }

    /// Those of all scripts.
    pub fn script_outputs(&self) -> BTreeSet<TagPath> {
        self.settings.scripts.keys().flat_map(|name| self.outputs_of(name)).collect()
    }

    /// Its template, and its settings.
    pub fn report(&self, name: &str) -> Result<(&[u8], ReportSettings), String> {
        let template = self.reports.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.reports.keys().map(String::as_str));
            format!("there is no report {}{hint}", quote(name))
        })?;
        Ok((template, self.settings.reports.get(name).cloned().unwrap_or_default()))
    }
}

pub fn script_file(name: &str) -> String {
    format!("{}/{name}.rhai", crate::file::SCRIPTS)
}

pub fn report_file(name: &str) -> String {
    format!("{}/{name}.xlsx", crate::file::REPORTS)
}

#[cfg(test)]
mod tests;
