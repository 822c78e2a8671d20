//! InTouch's tag list, as DBDump writes it.

mod alarms;
mod columns;
mod sections;
mod tags;

use mimic_model::alarm::Area;
use mimic_model::device::Device;
use mimic_model::{Settings, Severity, Tag, TagPath, TagType, quote};

use crate::Options;
use crate::catalog::{Catalog, placeholder_link};
use crate::intouch::path_of;
use crate::read::table::{Numbers, Row};
use crate::report::{Log, Report, Summary};
pub use sections::{Dump, is_in, read};
use sections::{Mode, NAME, Part, Section};

/// The group that holds all others.
const ROOT_GROUP: &str = "$System";
const DEEPEST_GROUP: usize = 32;

/// The groups from the outermost down to `name`, with `/` between them.
pub fn whole_area(settings: &Settings, name: &str) -> String {
    let find = |name: &str| {
        let in_any_case = || settings.areas.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        settings.areas.get_key_value(name).or_else(in_any_case)
    };
    let (mut levels, mut next) = (Vec::new(), name);
    while !next.is_empty() && !next.eq_ignore_ascii_case(ROOT_GROUP) && levels.len() < DEEPEST_GROUP
    {
        let (own, parent) = find(next).map_or((next, ""), |(own, area)| (own, &area.parent));
        next = if levels.contains(&parent) || parent == own { "" } else { parent };
        levels.push(own);
    }
    levels.reverse();
    levels.join("/")
}

pub fn import(dumps: Vec<Dump>, options: &Options, catalog: &mut Catalog<'_>, report: &mut Report) {
    let stage = options.progress.stage("Tag lists", dumps.len());
    // Tags need their access names and groups, whichever file has them.
    for (dump, part) in
        dumps.iter().flat_map(|dump| dump.parts.iter().map(move |part| (dump, part)))
    {
        let (first, mut summary) = (report.findings.len(), Summary::default());
        let log = &mut Log::new(&dump.file, &mut report.findings).in_sheet(&part.table.sheet);
        for row in
            part.table.rows().filter(|_| matches!(part.section, Section::Access | Section::Group))
        {
            let take = if part.section == Section::Access { access_name } else { group };
            let name =
                row.required(NAME).and_then(|name| TagPath::check_level(name).map(|()| name));
            log.row_name(row.line, name)
                .into_iter()
                .for_each(|name| take(name, &row, catalog, &mut summary));
        }
        summary.write_to(log);
        report.quote_rows(first, &part.table);
    }
    let (mut inhibitors, has_any) = (Vec::new(), !dumps.is_empty());
    for dump in dumps {
        import_tags(&dump, options, catalog, &mut inhibitors, report);
        report.files += 1;
        stage.advance();
    }
    alarms::declare_inhibitors(inhibitors, catalog, report);
    if has_any {
        complete_areas(catalog);
    }
}

fn access_name(name: &str, row: &Row<'_>, catalog: &mut Catalog<'_>, summary: &mut Summary) {
    let found = catalog.device(name).map(|(own, device)| (own.clone(), device.clone()));
    let (name, mut device) = found.unwrap_or((name.to_owned(), Device::new(placeholder_link())));
    row.dismiss(columns::says_nothing);
    device.unconverted = row.rest();
    catalog.define_device(&name, device);
    let message = "an access name becomes a device whose tags stay unknown until it has a protocol; [[address]] \
        rules in the mapping give it one, and its items addresses";
    summary.add(Severity::Note, row.line, message.to_owned());
}

fn group(name: &str, row: &Row<'_>, catalog: &mut Catalog<'_>, summary: &mut Summary) {
    let [parent, description] =
        ["Group", "Comment"].map(|column| row.text(column).unwrap_or_default().to_owned());
    // Every acknowledgement is journalled here.
    row.dismiss(|column, text| column == "EventLogged" || columns::says_nothing(column, text));
    let parent = if parent.eq_ignore_ascii_case(ROOT_GROUP) { String::new() } else { parent };
    let area = Area { parent, description, unconverted: row.rest() };
    summary.add_unconverted(row.line, area.unconverted.keys());
    if !name.eq_ignore_ascii_case(ROOT_GROUP) {
        catalog.project.settings.areas.insert(name.to_owned(), area);
    }
}

/// For the tags of earlier imports too, so that the order of the files does not matter.
fn complete_areas(catalog: &mut Catalog<'_>) {
    let (project, mut known) = (&mut *catalog.project, std::collections::HashMap::new());
    for tag in project.tags.values_mut().filter(|tag| !tag.area.is_empty()) {
        let whole = |area: &String| {
            let (outermost, rest) = area.split_at(area.find('/').unwrap_or(area.len()));
            whole_area(&project.settings, outermost) + rest
        };
        tag.area = known.entry(tag.area.clone()).or_insert_with_key(whole).clone();
    }
}

fn import_tags(
    dump: &Dump,
    options: &Options,
    catalog: &mut Catalog<'_>,
    inhibitors: &mut Vec<alarms::Inhibitor>,
    report: &mut Report,
) {
    let parts = || {
        dump.parts.iter().filter(|part| !matches!(part.section, Section::Access | Section::Group))
    };
    let is_analog = |part: &&Part| matches!(part.section, Section::Memory(kind) | Section::Io(kind) if matches!(kind, TagType::Int | TagType::Float));
    let numeric =
        || columns::NUMBERS.into_iter().chain(columns::ANALOG_ALARMS.map(|[_, limit, ..]| limit));
    let rows = parts().filter(is_analog).flat_map(|part| part.table.rows());
    let cells = rows
        .flat_map(|row| numeric().filter_map(move |column| Some((row.line, row.peek(column)?))));
    let numbers =
        Numbers::of(options.decimal, cells, &mut Log::new(&dump.file, &mut report.findings));
    for part in parts() {
        let (first, mut summary) = (report.findings.len(), Summary::default());
        let log = &mut Log::new(&dump.file, &mut report.findings).in_sheet(&part.table.sheet);
        let mut reader =
            tags::Reader { part, numbers, catalog, summary: &mut summary, inhibitors: Vec::new() };
        let is_whole =
            part.table.rows().all(|row| take_row(&row, dump.mode_at(row.line), &mut reader, log));
        inhibitors.extend(reader.inhibitors.into_iter().map(|(owner, path, line)| {
            alarms::Inhibitor { owner, path, file: dump.file.clone(), line }
        }));
        summary.write_to(log);
        report.quote_rows(first, &part.table);
        if !is_whole {
            return;
        }
    }
}

/// False when the mode ends the file here.
fn take_row(
    row: &Row<'_>,
    mode: Mode,
    reader: &mut tags::Reader<'_, '_>,
    log: &mut Log<'_>,
) -> bool {
    let name = row.required(NAME);
    // DBDump lists InTouch's own tags too, and expressions have their counterparts.
    if name.as_ref().is_ok_and(|name| name.starts_with('$')) {
        return true;
    }
    let found = name.and_then(path_of).and_then(|path| {
        let old = reader.catalog.find(&path)?.filter(|(_, tag)| !tag.placeholder);
        Ok(old.map_or((path, None), |(own, tag)| (own.clone(), Some(tag.clone()))))
    });
    let Some((path, old)) = log.row_name(row.line, found) else { return true };
    let base = match &old {
        Some(old) if mode == Mode::Update => old.clone(),
        // The windows say that, not the tag list.
        old => Tag::default().with(|tag| tag.secret = old.as_ref().is_some_and(|old| old.secret)),
    };
    let new = reader.tag(row, &path, base);
    let differs = |old: &Tag| new.as_ref().map_or(true, |new| !tags::is_same(old, &new[0].1));
    match (old.filter(differs), mode) {
        (Some(_), Mode::Ignore) => {
            reader.summary.add(
                Severity::Note,
                row.line,
                "the project has this tag, and the mode is ignore, so it stays as it is".to_owned(),
            );
            return true;
        }
        (Some(_), Mode::Terminate) => {
            let message = format!(
                "the project has another {path}, and the mode is terminate, so the file ends here; change the mode to go on"
            );
            log.add(Severity::Error, row.line, message);
            return false;
        }
        (Some(_), Mode::Ask | Mode::Test) if new.is_ok() => {
            let message = format!(
                "the project has this tag, and the mode is {}, so it is replaced; :mode=ignore would keep it",
                quote(mode.word())
            );
            reader.summary.add(Severity::Note, row.line, message);
        }
        _ => {}
    }
    match new {
        Ok(tags) => tags.into_iter().for_each(|(path, tag)| reader.catalog.define(path, tag)),
        Err(cause) => reader.catalog.take_row(path, Err(cause), row, log),
    }
    true
}

#[cfg(test)]
mod tests;
