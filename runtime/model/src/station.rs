//! What a project says about its operator stations: their heads, and who may do what.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::words::is_default;
use crate::{Role, TagPath, UnknownKeys};

pub const MOST_HEADS: usize = 16;

/// One fullscreen window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Head {
    /// Empty is the project's start display.
    #[serde(skip_serializing_if = "is_default")]
    pub display: String,
    /// The name that the system gives it. Empty takes the one that it had, or else the next from the left.
    #[serde(skip_serializing_if = "is_default")]
    pub monitor: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Right {
    /// The least.
    pub role: Role,
    /// When there are any, only they and admins have it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub users: Vec<String>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Right {
    pub fn of(role: Role) -> Self {
        Self { role, users: Vec::new(), unknown: UnknownKeys::new() }
    }

    /// Says why not.
    pub fn admits(&self, name: &str, role: Role) -> Result<(), String> {
        if role < self.role {
            Err(format!("needs the role {}, and {name} has {role}", self.role))
        } else if self.users.is_empty()
            || role == Role::Admin
            || self.users.iter().any(|user| user == name)
        {
            Ok(())
        } else {
            Err(format!("is only for certain users, and {name} is not among them"))
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Access {
    /// A station that nobody touches for so long logs off.
    pub idle_minutes: Option<f64>,
    /// The least role that may leave a station, which then always fills its screens.
    pub kiosk: Option<Role>,
    /// Who may operate what is in a folder. The nearest folder decides.
    #[serde(skip_serializing_if = "is_default")]
    pub folders: BTreeMap<TagPath, Right>,
    /// Who may open a display.
    #[serde(skip_serializing_if = "is_default")]
    pub displays: BTreeMap<String, Right>,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Access {
    /// Commands, forces, blocks, notes and the handling of alarms all need this.
    pub fn may_operate(&self, name: &str, role: Role, path: &TagPath) -> Result<(), String> {
        if role < Role::Operator {
            return Err(format!("{name} is a {role}, and this needs an operator"));
        }
        let nearest = self.folders.iter().rfind(|(folder, _)| path.is_within(folder));
        nearest.map_or(Ok(()), |(folder, right)| {
            right.admits(name, role).map_err(|cause| format!("operating {folder} {cause}"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_folder_decides() {
        let access: Access = toml::from_str(
            "[folders]\n'/north' = { role = 'engineer' }\n'/north/yard' = { role = 'viewer', users = ['day', 'guest'] }",
        )
        .unwrap();
        let may =
            |name, role, path: &str| access.may_operate(name, role, &path.parse().unwrap()).is_ok();
        assert!(
            may("night", Role::Operator, "/northwest/x") && !may("day", Role::Operator, "/north/x")
        );
        assert!(
            may("day", Role::Operator, "/north/yard/x")
                && may("root", Role::Admin, "/north/yard/x")
        );
        assert!(
            !may("night", Role::Engineer, "/north/yard/x")
                && !may("guest", Role::Viewer, "/north/yard/x")
        );
    }
}
