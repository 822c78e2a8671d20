//! Tag paths: `/north/pump1/speed`.

use std::borrow::Borrow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::quote;

const LONGEST: usize = 1024;

/// An absolute path to a tag or a folder. The root is `/`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TagPath(Arc<str>);

impl TagPath {
    pub fn root() -> Self {
        Self("/".into())
    }

    pub fn from_levels<'a>(levels: impl IntoIterator<Item = &'a str>) -> Result<Self, String> {
        let mut path = String::new();
        for level in levels {
            Self::check_level(level)?;
            path.push('/');
            path.push_str(level);
        }
        match path.len() {
            0 => Ok(Self::root()),
            1..=LONGEST => Ok(Self(path.into())),
            _ => Err(format!("a tag path is at most {LONGEST} bytes long")),
        }
    }

    /// Whether `level` can stand between two slashes.
    pub fn check_level(level: &str) -> Result<(), String> {
        if let Some(bad) = level.chars().find(|&c| matches!(c, '/' | '{' | '}') || c.is_control()) {
            Err(format!("the name {} holds {bad:?}, which a tag path cannot", quote(level)))
        } else if level.trim().is_empty() {
            Err("a level of the tag path is empty".to_owned())
        } else if matches!(level, "." | "..") {
            Err(format!("a level of a tag path cannot be {}", quote(level)))
        } else {
            Ok(())
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The root is its own.
    pub fn folder(&self) -> Self {
        self.join("..").unwrap_or_else(|_| Self::root())
    }

    pub fn is_root(&self) -> bool {
        self.0.len() == 1
    }

    pub fn levels(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.0.split('/').filter(|level| !level.is_empty())
    }

    /// The last level.
    pub fn name(&self) -> &str {
        self.levels().next_back().unwrap_or_default()
    }

    /// Follows `relative`, in which `.` and `..` mean what they do in a file system.
    pub fn join(&self, relative: &str) -> Result<Self, String> {
        let mut levels: Vec<&str> = self.levels().collect();
        for level in relative.split('/') {
            match level {
                "" | "." => {}
                ".." => {
                    levels.pop().ok_or_else(|| {
                        format!("{} leads above the root from {self}", quote(relative))
                    })?;
                }
                _ => levels.push(level),
            }
        }
        Self::from_levels(levels)
    }

    /// As [`Self::join`], but a path that starts with `/` starts at the root.
    pub fn follow(&self, written: &str) -> Result<Self, String> {
        if written.starts_with('/') { written.parse() } else { self.join(written) }
    }

    /// Whether this is `folder` or lies anywhere under it.
    pub fn is_within(&self, folder: &Self) -> bool {
        folder.is_root()
            || self
                .0
                .strip_prefix(&*folder.0)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

impl FromStr for TagPath {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix('/') {
            Some("") => Ok(Self::root()),
            Some(rest) => Self::from_levels(rest.split('/')),
            None => Err(format!("the tag path {} must start with /", quote(text))),
        }
    }
}

impl Borrow<str> for TagPath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for TagPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl Serialize for TagPath {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for TagPath {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> TagPath {
        text.parse().unwrap()
    }

    #[test]
    fn levels_hold_any_printable_character_but_three() {
        assert_eq!(path("/Süd 1/a.b#$\"x").name(), "a.b#$\"x");
        for bad in ["a", "/a//b", "/a/", "/a{b", "/a}", "/a\nb", "/a/../b"] {
            assert!(bad.parse::<TagPath>().is_err(), "{bad}");
        }
    }

    #[test]
    fn relative_paths_stay_under_the_root() {
        assert_eq!(path("/a/b").join("../c/./d"), Ok(path("/a/c/d")));
        assert!(path("/a").join("../../b").is_err());
        assert!(path("/a/b").is_within(&path("/a")));
        assert!(!path("/ab").is_within(&path("/a")));
    }
}
