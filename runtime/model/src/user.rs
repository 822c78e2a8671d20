//! Users and what they may do.

use serde::{Deserialize, Serialize};

use crate::UnknownKeys;

crate::word_enum! {
    /// Each role may do all that the ones before it may.
    Role { Viewer = "viewer", Operator = "operator", Engineer = "engineer", Admin = "admin" }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct User {
    pub role: Role,
    /// The full name.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub title: String,
    /// An Argon2 hash in PHC form.
    pub password_hash: String,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl User {
    pub fn check_name(name: &str) -> Result<(), String> {
        if name.is_empty()
            || name.trim() != name
            || name.len() > 128
            || name.contains(char::is_control)
        {
            return Err(format!(
                "{} is not a user name: use 1 to 128 printable characters, with no space at either end",
                crate::quote(name)
            ));
        }
        Ok(())
    }
}
