//! The settings, and the files that list tags, templates, devices and users by name.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;

use super::writer::{Writer, Written, without_defaults};
use super::{FORMAT, Reader};
use crate::device::Device;
use crate::tag::SettingsPool;
use crate::template::Template;
use crate::{Settings, Tag, TagPath, User, system_tags};

/// The entries of a file, and the line of each by its name.
pub(crate) type Listed<K, T> = (BTreeMap<K, T>, BTreeMap<K, usize>);

pub(crate) fn read_settings(reader: &mut Reader<'_>) -> Option<Settings> {
    let mut table = reader.document()?;
    let Some(format) = table.remove("format") else {
        reader.error(0, format!("the format version is missing; add format = {FORMAT}"));
        return None;
    };
    let at = format.span().start;
    match reader.parse::<i64>(|| "format".to_owned(), format)? {
        FORMAT => return reader.parse_table("settings", table),
        newer if newer > FORMAT => {
            reader.error(at, format!("the project has format {newer}, and this version reads up to {FORMAT}; update Mimicboard"));
        }
        other => reader.error(at, format!("there is no format {other}")),
    }
    None
}

pub(crate) fn write_settings(settings: &Settings) -> Written<String> {
    let mut out = Writer::default();
    out.entry("format", FORMAT)?;
    let mut table = toml::Table::try_from(settings)?;
    for key in ["charts", "maneuvers", "tag_views", "scripts", "reports", "moves"] {
        table.remove(key);
    }
    let parts = ["access", "switching", "areas", "folders", "script_folders"]
        .map(|key| (key, table.remove(key)));
    out.entries(&table);
    if !settings.moves.is_empty() {
        out.list("moves", &settings.moves)?;
    }
    for (name, part) in parts {
        if let Some(toml::Value::Table(part)) = part {
            out.section(name);
            for (key, value) in part {
                match value {
                    toml::Value::Table(rights)
                        if name == "access" && matches!(key.as_str(), "folders" | "displays") =>
                    {
                        rights.iter().try_for_each(|(name, right)| out.member(&key, name, right))?
                    }
                    value => out.entry(&key, value)?,
                }
            }
        }
    }
    for (name, maneuver) in &settings.maneuvers {
        out.subsection("maneuvers", name);
        let mut table = toml::Table::try_from(maneuver)?;
        table.remove("steps");
        out.entries(&table);
        out.list("steps", &maneuver.steps)?;
    }
    for (name, chart) in &settings.charts {
        out.subsection("charts", name);
        out.entries(&toml::Table::try_from(chart)?);
    }
    for (name, view) in &settings.tag_views {
        out.subsection("tag_views", name);
        out.entries(&toml::Table::try_from(view)?);
    }
    for (name, script) in &settings.scripts {
        out.subsection("scripts", name);
        let mut table = toml::Table::try_from(script)?;
        let parameters = table.remove("parameters");
        out.entries(&table);
        parameters.map_or(Ok(()), |_| out.list("parameters", &script.parameters))?;
    }
    for (name, report) in &settings.reports {
        out.subsection("reports", name);
        out.entries(&toml::Table::try_from(report)?);
    }
    Ok(out.text)
}

fn read_list<K: Ord + Clone, T: DeserializeOwned>(
    reader: &mut Reader<'_>,
    noun: &str,
    read_name: impl Fn(&str) -> Result<K, String>,
) -> Listed<K, T> {
    let (entries, lines) = read_entries(reader, noun, read_name);
    (entries.into_iter().collect(), lines.into_iter().collect())
}

type Entries<K, T> = (Vec<(K, T)>, Vec<(K, usize)>);

fn read_entries<K: Clone, T: DeserializeOwned>(
    reader: &mut Reader<'_>,
    noun: &str,
    read_name: impl Fn(&str) -> Result<K, String>,
) -> Entries<K, T> {
    let (mut entries, mut lines) = (Vec::new(), Vec::new());
    for (key, value) in reader.document().into_iter().flatten() {
        let at = key.span().start;
        match read_name(key.get_ref()) {
            Err(cause) => reader.error(at, cause),
            Ok(name) => {
                lines.push((name.clone(), reader.line(at)));
                entries.extend(
                    reader
                        .parse(|| format!("{noun} {}", key.get_ref()), value)
                        .map(|entry| (name, entry)),
                );
            }
        }
    }
    (entries, lines)
}

pub(crate) fn read_tags(reader: &mut Reader<'_>) -> Listed<TagPath, Tag> {
    let read_path = |name: &str| match name.parse::<TagPath>()? {
        path if path.is_root() || system_tags::is_system(&path) => {
            Err(format!("the path {path} is reserved"))
        }
        path => Ok(path),
    };
    let (mut all, mut pool): (Entries<TagPath, Tag>, _) =
        (Default::default(), SettingsPool::default());
    // Under a heading, a line is no longer a tag of its own.
    let is_flat = !reader.has_line(|line| line.starts_with('['));
    let is_read = is_flat
        && reader.in_pieces("\"/", |piece| {
            let (mut tags, lines) = read_entries(piece, "tag", read_path);
            tags.iter_mut().for_each(|(_, tag)| pool.share(tag));
            all.0.extend(tags);
            all.1.extend(lines);
            true
        });
    let count = all.0.len();
    let listed: Listed<_, _> = (all.0.into_iter().collect(), all.1.into_iter().collect());
    if is_read && listed.0.len() == count { listed } else { read_list(reader, "tag", read_path) }
}

pub(crate) fn write_tags(tags: &BTreeMap<TagPath, Tag>) -> Written<String> {
    let mut out = Writer::default();
    for (path, tag) in tags {
        out.entry(path.as_str(), tag)?;
    }
    Ok(out.text)
}

pub(crate) fn read_devices(reader: &mut Reader<'_>) -> Listed<String, Device> {
    read_list(reader, "device", |name| TagPath::check_level(name).map(|()| name.to_owned()))
}

pub(crate) fn write_devices(devices: &BTreeMap<String, Device>) -> Written<String> {
    let mut out = Writer::default();
    for (name, device) in devices {
        let mut defaults = toml::Table::try_from(device.link.defaults())?;
        defaults.remove("protocol");
        out.section(name);
        out.entries(&without_defaults(device, defaults)?);
    }
    Ok(out.text)
}

pub(crate) fn read_users(reader: &mut Reader<'_>) -> Listed<String, User> {
    read_list(reader, "user", |name| User::check_name(name).map(|()| name.to_owned()))
}

pub(crate) fn write_users(users: &BTreeMap<String, User>) -> Written<String> {
    let mut out = Writer::default();
    for (name, user) in users {
        out.section(name);
        out.entries(&toml::Table::try_from(user)?);
    }
    Ok(out.text)
}

pub(crate) fn read_templates(reader: &mut Reader<'_>) -> BTreeMap<String, Template> {
    read_list(reader, "template", |name| Ok(name.to_owned())).0
}

pub(crate) fn write_templates(templates: &BTreeMap<String, Template>) -> Written<String> {
    let mut out = Writer::default();
    for (name, template) in templates {
        out.section(name);
        out.entries(&template.unknown);
        out.subsection(name, "tags");
        out.entries(&toml::Table::try_from(&template.tags)?);
        out.subsection(name, "uses");
        out.entries(&toml::Table::try_from(&template.uses)?);
    }
    Ok(out.text)
}
