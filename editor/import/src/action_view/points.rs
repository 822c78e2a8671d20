//! Points as tags, with their addresses, alarms and history.

use std::collections::HashMap;

use mimic_model::alarm::{Alarm, Condition};
use mimic_model::{Severity, Tag, TagPath, TagType, quote};

use super::Plant;
use super::tables::{Found, cell, lookup_key};
use crate::catalog::{self, Catalog};
use crate::read::table::Row;
use crate::read::text::{trim, truth};
use crate::report::{Report, Summary};
use crate::{Duplicates, addresses};

/// For points that name no channel. They must not pass for memory tags, which are good from the start.
const NO_CHANNEL: &str = "unassigned";
const LIMITS: [(&str, Condition); 4] = [
    ("low_low", Condition::LowLow),
    ("low", Condition::Low),
    ("high", Condition::High),
    ("high_high", Condition::HighHigh),
];

/// The tag and the variable of each point, by its id and by `group-variable` and `group.variable`, in lower case.
pub type Points = HashMap<String, (TagPath, String)>;

/// A channel, and the addresses that are read and written.
type Wiring<'a> = (Option<&'a str>, [&'a str; 2]);

fn wiring<'a>(row: &Row<'a>) -> Wiring<'a> {
    (
        cell(row, "channel"),
        ["address", "command_address"].map(|field| cell(row, field).unwrap_or_default()),
    )
}

impl<'a> Plant<'a> {
    pub(super) fn path(&self, group: &str, variable: &str) -> Result<TagPath, String> {
        let levels = [self.groups.levels(group), vec![self.ini.tag_name(variable)]].concat();
        let plain: Vec<_> = levels.iter().map(|level| level.replace('/', "_")).collect();
        catalog::tag_path(plain.iter().map(String::as_str))
    }

    fn point_of(&self, row: &Row<'a>) -> Result<(&'a str, &'a str, TagPath), String> {
        let needed = |field| cell(row, field).ok_or_else(|| format!("{field} is empty"));
        let (group, variable) = (needed("group")?, needed("variable")?);
        Ok((group, variable, self.path(group, variable)?))
    }

    pub(super) fn import_points(&self, catalog: &mut Catalog<'_>, report: &mut Report) -> Points {
        let (mut points, mut listed) = (Points::new(), HashMap::<TagPath, Vec<Wiring<'a>>>::new());
        self.each_row(&["address"], report, |_, row, _, log| {
            let Some((.., path)) = log.row_name(row.line, self.point_of(row)) else { return };
            let (all, (channel, items)) = (listed.entry(path).or_default(), wiring(row));
            // A command's address is often a row of its own.
            match all.iter_mut().find(|(own, old)| {
                *own == channel && (0..2).all(|at| old[at].is_empty() || items[at].is_empty())
            }) {
                Some((_, old)) => *old = [0, 1].map(|at| old[at].max(items[at])),
                None => all.push((channel, items)),
            }
        });
        let mut owners = HashMap::new();
        self.each_row(&["point", "analog", "digital"], report, |found, row, summary, log| {
            let Some((group, variable, path)) = log.row_name(row.line, self.point_of(row)) else { return };
            let levels = self.groups.levels(group);
            let named = ['-', '.'].map(|sign| format!("{}{sign}{variable}", levels.last().map_or(group, String::as_str)));
            for key in named.into_iter().chain(cell(row, "id").map(str::to_owned)) {
                points.entry(lookup_key(&key)).or_insert((path.clone(), variable.to_owned()));
            }
            if self.ini.only_displays || !self.is_chosen(levels.iter().nth_back(1)) {
                return;
            }
            if self.groups.lacks(group) {
let message = format!("the group {} is not in the table of groups, so it is a folder of its own; add it there", quote(group));
summary.add(Severity::Warning, row.line, message);
}
let (owner, count) = owners.entry(path.as_str().to_lowercase()).or_insert((variable, 0));
            if !owner.eq_ignore_ascii_case(variable) {
                let message = format!("{} and {} both become {path}, so this one is left out; choose another prefix in the INI", quote(owner), quote(variable));
                return log.add(Severity::Error, row.line, message);
            }
            let own = Some(wiring(row)).filter(|(channel, items)| channel.is_some() || *items != [""; 2]);
            let mut wirings: Vec<_> = own.into_iter().chain(listed.remove(&path).unwrap_or_default()).collect();
            wirings.extend(wirings.is_empty().then_some((None, [""; 2])));
            for (channel, items) in wirings {
                *count += 1;
                let channel = channel.unwrap_or(NO_CHANNEL);
                let Some(path) = self.place(&path, *count, channel, row.line, summary) else { continue };
                let tag = tag(found, row, summary).and_then(|mut tag| {
                    tag.alarms.retain(|_| *count == 1 || self.mapping.actionview.duplicates == Duplicates::All);
                    let items = if items == [""; 2] { [variable, ""] } else { items };
                    addresses::attach(catalog, &path, &mut tag, channel, items).map(|()| tag)
                });
                catalog.take_row(path, tag, row, log);
            }
        });
        points
    }

    /// The path for the point's listing number `count`.
    fn place(
        &self,
        path: &TagPath,
        count: usize,
        channel: &str,
        line: usize,
        summary: &mut Summary,
    ) -> Option<TagPath> {
        if count > 1 && self.mapping.actionview.duplicates == Duplicates::First {
            let message = "a point is listed again, and only its first listing is taken; --duplicates points takes them all";
            summary.add(Severity::Warning, line, message.to_owned());
            return None;
        }
        let suffix = match count {
            1 => return Some(path.clone()),
            2 => channel.to_owned(),
            _ => format!("{channel}_{}", count - 1),
        };
        format!("{path}_{}", suffix.replace(['/', '{', '}'], "_")).parse().ok()
    }
}

fn tag(found: &Found, row: &Row<'_>, summary: &mut Summary) -> Result<Tag, String> {
    row.check_width()?;
    let (text, number) =
        (|field| cell(row, field).unwrap_or_default().to_owned(), |field| found.number(row, field));
    let mut states: Vec<_> = text("states")
        .split(['|', ';'])
        .map(trim)
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect();
    if let Some(words) =
        cell(row, "off_text").zip(cell(row, "on_text")).filter(|_| states.is_empty())
    {
        states = vec![words.0.to_owned(), words.1.to_owned()];
    }
    let kind = match cell(row, "type").unwrap_or(found.kind).to_lowercase() {
        _ if states.len() > 2 => TagType::Int,
        word if word.starts_with('a') => TagType::Float,
        word if word.starts_with('d') => TagType::Bool,
        word if word == "point" => {
            if states.is_empty() {
                TagType::Float
            } else {
                TagType::Bool
            }
        }
        word => return Err(format!("the type {} is neither analog nor digital", quote(&word))),
    };
    let mut tag = Tag::new(kind);
    tag.description = text("description");
    tag.unit = text("unit");
    tag.min = number("min")?;
    tag.max = number("max")?;
    tag.scale = number("scale")?.filter(|&scale| scale != 1.0);
    tag.offset = number("offset")?.filter(|&offset| offset != 0.0);
    tag.log = cell(row, "history")
        .map(|word| truth(word.trim_start_matches('-')))
        .transpose()
        .map_err(|cause| format!("history: {cause}"))?
        .unwrap_or(false);
    tag.log_deadband = number("deadband")?.filter(|&band| band > 0.0);
    tag.states = states;
    if tag.scale == Some(0.0) || tag.min.zip(tag.max).is_some_and(|(min, max)| min > max) {
        return Err("its scale is 0, or its min is above its max".to_owned());
    }
    // Priority 1 is the most urgent, and each further one a band lower.
    let severity = number("priority")?.map(|priority| 1125 - 250 * priority.clamp(1.0, 4.0) as u16);
    for (field, when) in LIMITS {
        tag.alarms.extend(number(field)?.map(|limit| Alarm {
            when,
            limit: Some(limit),
            severity,
            ..Alarm::default()
        }));
    }
    if let Some(word) = cell(row, "alarm_state") {
        let limit =
            tag.accept(&word.into()).map_err(|cause| format!("alarm_state: {cause}"))?.as_number();
        tag.alarms.push(Alarm { when: Condition::State, limit, severity, ..Alarm::default() });
    }
    row.dismiss(|_, text| text == "NULL");
    tag.unconverted = row.rest();
    summary.add_unconverted(row.line, tag.unconverted.keys());
    Ok(tag)
}
