//! Filter strings, such as `Area="North"&MinSeverity="200"`.

use std::fmt;
use std::str::FromStr;

use super::{AlarmState, HIGHEST_SEVERITY};
use crate::quote;

crate::word_enum! {
    #[derive(Default)]
    StateFilter {
        /// All that an operator is told of.
        #[default]
        All = "All",
        Active = "Active",
        Unacknowledged = "Unacknowledged",
        Acknowledged = "Acknowledged",
        Cleared = "Cleared",
        Shelved = "Shelved",
        Suppressed = "Suppressed",
        OutOfService = "OutOfService",
        /// Shelved, or out of service.
        SetAside = "SetAside",
        /// Every alarm that there is, in any state.
        Configured = "Configured",
    }
}

impl StateFilter {
    pub fn admits(self, state: AlarmState) -> bool {
        match self {
            Self::All => state.is_announced(),
            Self::Active => state.is_active(),
            Self::Unacknowledged => state.awaits_acknowledgement(),
            Self::Acknowledged => state == AlarmState::Acknowledged,
            Self::Cleared => state == AlarmState::Cleared,
            Self::Shelved => state == AlarmState::Shelved,
            Self::Suppressed => state == AlarmState::Suppressed,
            Self::OutOfService => state == AlarmState::OutOfService,
            Self::SetAside => matches!(state, AlarmState::Shelved | AlarmState::OutOfService),
            Self::Configured => true,
        }
    }
}

/// Empty text admits everything.
#[derive(Clone, Debug, PartialEq)]
pub struct AlarmFilter {
    pub area: String,
    pub source: String,
    pub categories: String,
    pub min_severity: u16,
    pub max_severity: u16,
    pub state: StateFilter,
}

/// What a filter looks at in an alarm or an event.
pub struct Subject<'a> {
    pub tag: &'a str,
    pub area: &'a str,
    pub category: &'a str,
    pub severity: u16,
}

impl Default for AlarmFilter {
    fn default() -> Self {
        let none = String::new;
        Self {
            area: none(),
            source: none(),
            categories: none(),
            min_severity: 1,
            max_severity: HIGHEST_SEVERITY,
            state: StateFilter::All,
        }
    }
}

/// `*` stands for any text, and letter case does not count.
fn fits(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (pattern.to_lowercase(), text.to_lowercase());
    let Some((first, others)) = pattern.split_once('*') else { return pattern == text };
    let (middle, last) = others.rsplit_once('*').unwrap_or(("", others));
    let between = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    between
        .and_then(|rest| {
            middle.split('*').try_fold(rest, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}

/// `patterns` are separated by `;`.
fn any_of(patterns: &str, test: impl Fn(&str) -> bool) -> bool {
    patterns.trim().is_empty() || patterns.split(';').map(str::trim).any(test)
}

/// Whether `pattern` names `path` or a folder round it. Dots may stand for slashes.
fn holds(pattern: &str, path: &str) -> bool {
    let path = path.trim_start_matches('/');
    let is_in = |pattern: &str| fits(pattern, path) || fits(&format!("{pattern}/*"), path);
    is_in(pattern.trim_matches('/')) || is_in(&pattern.replace('.', "/"))
}

impl AlarmFilter {
    /// Without regard to the state.
    pub fn admits(&self, Subject { tag, area, category, severity }: Subject<'_>) -> bool {
        (self.min_severity..=self.max_severity).contains(&severity.max(1))
            && any_of(&self.area, |pattern| holds(pattern, area))
            && any_of(&self.source, |pattern| {
                holds(pattern, tag) || fits(pattern, tag.rsplit('/').next().unwrap_or(tag))
            })
            && any_of(&self.categories, |pattern| fits(pattern, category))
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let severity = || {
            let named = [("low", 1), ("medium", 251), ("high", 501), ("critical", 751)]
                .into_iter()
                .find(|(word, _)| word.eq_ignore_ascii_case(value));
            let of_band = named.map(|(_, least)| {
                if name.eq_ignore_ascii_case("MaxSeverity") { least + 249 } else { least }
            });
            let number = of_band
                .or(value.trim().parse().ok())
                .filter(|number| (1..=HIGHEST_SEVERITY).contains(number));
            number.ok_or_else(|| format!("{name} is {}, and must be from 1 to 1000", quote(value)))
        };
        match name.to_ascii_lowercase().as_str() {
            "aoi" if value.eq_ignore_ascii_case("World") => {}
            "aoi" => value.strip_prefix("World.").unwrap_or(value).clone_into(&mut self.area),
            "area" => value.clone_into(&mut self.area),
            "source" => value.clone_into(&mut self.source),
            "categories" | "category" => value.clone_into(&mut self.categories),
            "minseverity" => self.min_severity = severity()?,
            "maxseverity" => self.max_severity = severity()?,
            "alarmstate" => {
                self.state = value.parse().map_err(|cause| format!("AlarmState: {cause}"))?
            }
            "assigned" if value.eq_ignore_ascii_case("false") => {}
            "assigned" => {
                return Err(
                    "alarms are not assigned to users, so Assigned can only be FALSE".to_owned()
                );
            }
            _ => {
                return Err(format!(
                    "{} is not one of Area, AOI, Source, Categories, MinSeverity, MaxSeverity, AlarmState",
                    quote(name)
                ));
            }
        }
        Ok(())
    }
}

/// The text up to the closing quote, in which a doubled quote is one, and what follows.
fn unquote(mut rest: &str) -> Option<(String, &str)> {
    let mut value = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        value.push_str(part);
        let Some(after) = after.strip_prefix('"') else { return Some((value, after)) };
        value.push('"');
        rest = after;
    }
}

impl FromStr for AlarmFilter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut filter, mut rest) = (Self::default(), text.trim());
        while !rest.is_empty() {
            let wrong = || format!("expected Name=\"value\" at {}", quote(rest));
            let (name, after) = rest.split_once('=').ok_or_else(wrong)?;
            let (value, after) = match after.trim_start().strip_prefix('"') {
                Some(quoted) => unquote(quoted).ok_or_else(wrong)?,
                None => Some(after.split_once('&').unwrap_or((after, "")))
                    .map(|(value, after)| (value.trim().to_owned(), after))
                    .ok_or_else(wrong)?,
            };
            // What stands before a dot names a server.
            filter.set(name.rsplit('.').next().unwrap_or(name).trim(), &value)?;
            rest = after.trim_start_matches(|c: char| c == '&' || c.is_whitespace());
        }
        Ok(filter)
    }
}

impl fmt::Display for AlarmFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clauses = |filter: &Self| {
            [
                ("Area", filter.area.clone()),
                ("Source", filter.source.clone()),
                ("Categories", filter.categories.clone()),
                ("MinSeverity", filter.min_severity.to_string()),
                ("MaxSeverity", filter.max_severity.to_string()),
                ("AlarmState", filter.state.to_string()),
            ]
        };
        let usual = clauses(&Self::default());
        let own = clauses(self).into_iter().filter(|clause| !usual.contains(clause));
        f.write_str(
            &own.map(|(name, value)| format!("{name}=\"{}\"", value.replace('"', "\"\"")))
                .collect::<Vec<_>>()
                .join("&"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clauses_narrow_and_are_written_back() {
        let subject = || Subject {
            tag: "/Main Site/East/AI1",
            area: "Main Site/East",
            category: "Process",
            severity: 300,
        };
        let cases = [
            ("", true),
            (r#"Area="Main Site"&Source="AI1"&MinSeverity="200"&MaxSeverity="800""#, true),
            (
                r#"AOI="World"&Source="*"&Categories="Link;process"&AlarmState="All"&Assigned="FALSE""#,
                true,
            ),
            (r#"Plant.Area="main site.east" & Source="/Main*1""#, true),
            ("MaxSeverity=medium&Source=a*", true),
            (r#"Area="Main""#, false),
            (r#"Area="Main Site&""x""""#, false),
            (r#"MinSeverity="301""#, false),
            (r#"Source="AI*I1""#, false),
        ];
        for (text, admits) in cases {
            let filter: AlarmFilter = text.parse().unwrap();
            assert_eq!(filter.admits(subject()), admits, "{text}");
            assert_eq!(filter.to_string().parse(), Ok(filter));
        }
        for wrong in
            ["Area", "Area=\"x", "Colour=\"red\"", "MinSeverity=\"0\"", "AlarmState=\"Odd\""]
        {
            assert!(wrong.parse::<AlarmFilter>().is_err(), "{wrong}");
        }
    }
}
