//! All that a tester sets up, and its file.

use std::path::Path;

use mimic_model::device::Link;
use mimic_model::device::iec::{self, Iec, Network};
use mimic_model::is_default;
use mimic_traffic::{Setup, UserType};
use serde::{Deserialize, Serialize};

const LARGEST_FILE: u64 = 4 << 20;

mimic_model::word_enum! {
    #[derive(Default)]
    ScriptMoment { #[default] Manually = "manually", OnConnect = "on-connect", OnDisconnect = "on-disconnect" }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// An unbalanced line is polled only when told.
    #[serde(default, skip_serializing_if = "is_default")]
    pub manual_polling: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub script: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub run_script: ScriptMoment,
    pub link: Link,
    #[serde(default, skip_serializing_if = "is_default")]
    pub types: Vec<UserType>,
}

impl From<Link> for Settings {
    fn from(link: Link) -> Self {
        Self {
            link,
            types: Vec::new(),
            manual_polling: false,
            script: String::new(),
            run_script: ScriptMoment::Manually,
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Link::Iec104(iec::Settings {
            medium: Network { host: "127.0.0.1".to_owned(), ..Network::default() },
            ..Default::default()
        })
        .into()
    }
}

/// As editors save it, with or without a byte-order mark.
pub(crate) fn read_text(path: &Path) -> Result<String, String> {
    let failed = |cause: &dyn std::fmt::Display| format!("cannot read {}: {cause}", path.display());
    if std::fs::metadata(path).map_err(|cause| failed(&cause))?.len() > LARGEST_FILE {
        return Err(failed(&format!("it has more than {} MiB", LARGEST_FILE >> 20)));
    }
    let text = String::from_utf8(std::fs::read(path).map_err(|cause| failed(&cause))?)
        .map_err(|_| failed(&"it is not UTF-8; save it as that"))?;
    Ok(text.trim_start_matches('\u{FEFF}').to_owned())
}

impl Settings {
    pub fn is_url(target: &str) -> bool {
        target.contains("://") || target.starts_with("iec101:")
    }

    /// A URL, or else the path of a settings file.
    pub fn named(target: &str) -> Result<Self, String> {
        let settings = if Self::is_url(target) {
            Link::from_url(target)?.into()
        } else {
            Self::load(Path::new(target))?
        };
        settings.master().map(drop).map(|()| settings)
    }

    pub fn load(path: &Path) -> Result<Self, String> {
        let text = read_text(path)?;
        let settings: Self = toml::from_str(&text).map_err(|cause| {
            let line = text[..cause.span().map_or(0, |span| span.start)].matches('\n').count() + 1;
            format!("{}:{line}: {}", path.display(), cause.message())
        })?;
        let unknown = settings
            .link
            .unknown()
            .into_iter()
            .flat_map(|unknown| unknown.keys())
            .next()
            .map_or(Ok(()), |key| settings.link.defaults().with(key, "").map(drop));
        unknown
            .and(settings.master().map(drop))
            .map_err(|cause| format!("{}: {cause}", path.display()))?;
        Ok(settings)
    }

    pub fn read_script(&mut self, path: &Path) -> Result<(), String> {
        read_text(path).map(|script| self.script = script)
    }

    pub fn save(&self, path: &Path) -> Result<(), String> {
        let text = toml::to_string(self).map_err(|cause| cause.to_string())?;
        std::fs::write(path, text)
            .map_err(|cause| format!("cannot write {}: {cause}", path.display()))
    }

    pub fn setup(&self) -> Setup {
        Setup { link: self.link.clone(), types: self.types.clone() }
    }

    pub(crate) fn master(&self) -> Result<(Iec<'_>, &iec::Master), String> {
        match self.link.iec().map(|iec| (iec, iec.role)) {
            Some((iec, iec::Role::Master(master))) => Ok((iec, master)),
            _ => Err(format!(
                "the bench is a master of iec104:// or iec101://, not {}://",
                self.link.scheme()
            )),
        }
    }
}
