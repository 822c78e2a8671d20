//! What leads from one signal to another. It is worked out once every table has been read.

use std::collections::{BTreeMap, HashMap};

use mimic_model::device::iec::Point;
use mimic_model::{Finding, Project, Severity, StateCoding, Tag, TagPath, TagType, quote};

use super::iec::TIME_COLUMNS;
use super::{Fields, SOURCE_DEVICE, SOURCE_SIGNAL};
use crate::catalog::{self, Catalog};
use crate::read::text::{trim, truth, word_key};
use crate::report::Log;

/// The workbook's word, and our function.
pub const OPERATIONS: [(&str, &str); 7] = [
    ("avg", "mean_of"),
    ("min", "min_of"),
    ("max", "max_of"),
    ("median", "median_of"),
    ("sum", "sum_of"),
    ("or", "any_on"),
    ("and", "all_on"),
];
/// What makes a double point, and a link's status, an input of `or` and `and`.
pub const IS_ON: [&str; 2] = [" == 2", " == 1"];
/// Under a command that follows several signals, the tag that combines them.
pub const COMBINED: &str = "source";

/// A slave's signal, or a master's that names a source.
pub struct Route {
    path: TagPath,
    sources: Vec<TagPath>,
    function: Option<&'static str>,
    bit: Option<u8>,
    place: (String, String, usize),
}

impl Route {
    pub(super) fn of(fields: &Fields<'_>, path: &TagPath, log: &Log<'_>) -> Result<Self, String> {
        let row = &fields.row;
        let lines = |column| {
            row.text(column)
                .unwrap_or_default()
                .split(['\n', '\r'])
                .map(trim)
                .filter(|line| !line.is_empty())
                .collect::<Vec<_>>()
        };
        let (devices, signals) = (lines(SOURCE_DEVICE), lines(SOURCE_SIGNAL));
        if devices.len() != signals.len() && (devices.len() != 1 || signals.is_empty()) {
            return Err(format!(
                "{SOURCE_DEVICE} has {} lines and {SOURCE_SIGNAL} has {}; give a device for each signal, or one for all",
                devices.len(),
                signals.len()
            ));
        }
        let sources = devices
            .iter()
            .cycle()
            .zip(&signals)
            .map(|(device, signal)| catalog::tag_path([*device, signal]))
            .collect::<Result<Vec<_>, _>>()?;
        let function = match row.text("operation").filter(|word| word_key(word) != "none") {
            None if sources.len() > 1 => {
                return Err("it has several sources, and no operation to combine them".to_owned());
            }
            None => None,
            Some(word) => Some(
                OPERATIONS
                    .iter()
                    .find(|(own, _)| *own == word_key(word))
                    .ok_or_else(|| {
                        format!(
                            "operation: {} is not avg, min, max, median, sum, or, and",
                            quote(word)
                        )
                    })?
                    .1,
            ),
        };
        let bit = if sources.is_empty() { None } else { fields.whole("bit_select")? };
        let (file, sheet) = log.place();
        Ok(Self {
            path: path.clone(),
            function: function.filter(|_| sources.len() > 1),
            sources,
            bit,
            place: (file.to_owned(), sheet.to_owned(), row.line),
        })
    }

    pub(super) fn has_source(&self) -> bool {
        !self.sources.is_empty()
    }

    fn is_logical(&self) -> bool {
        matches!(self.function, Some("any_on" | "all_on"))
    }

    fn expression(&self, has_bit: bool, project: &Project) -> String {
        let test = |source| match project.state_coding(source) {
            StateCoding::Double if self.is_logical() => IS_ON[0],
            StateCoding::Status if self.is_logical() => IS_ON[1],
            _ => "",
        };
        let all = self
            .sources
            .iter()
            .map(|source| format!("{{{source}}}{}", test(source)))
            .collect::<Vec<_>>()
            .join(", ");
        let combined = self.function.map_or(all.clone(), |function| format!("{function}([{all}])"));
        self.bit
            .filter(|_| has_bit)
            .map_or(combined.clone(), |bit| format!("bit({combined}, {bit})"))
    }
}

fn takes_commands_from_above(tag: &Tag) -> bool {
    tag.device.is_empty() && tag.serve.iter().any(|offer| !offer.write.is_empty())
}

struct Router<'a, 'project> {
    catalog: &'a mut Catalog<'project>,
    findings: &'a mut Vec<Finding>,
    /// By a slave's command: the tag that it goes to.
    targets: BTreeMap<TagPath, TagPath>,
    /// By device, common address, object address and whether it is a command.
    taken: HashMap<(String, Option<u16>, u32, bool), TagPath>,
}

pub fn resolve(mut routes: Vec<Route>, catalog: &mut Catalog<'_>, findings: &mut Vec<Finding>) {
    let mut router = Router { catalog, findings, targets: BTreeMap::new(), taken: HashMap::new() };
    routes.iter_mut().for_each(|route| router.find_sources(route));
    let (of_masters, of_slaves): (Vec<_>, Vec<_>) = routes
        .iter()
        .partition(|route| router.tag(&route.path).is_some_and(|tag| !tag.device.is_empty()));
    of_masters.into_iter().for_each(|route| router.lead_to_device(route));
    of_slaves.into_iter().for_each(|route| router.serve(route));
}

impl Router<'_, '_> {
    fn tag(&self, path: &TagPath) -> Option<&Tag> {
        self.catalog.project.tags.get(path)
    }

    fn say(&mut self, route: &Route, severity: Severity, message: String) {
        let (file, sheet, line) = &route.place;
        Log::new(file, self.findings).in_sheet(sheet).add(severity, *line, message);
    }

    fn find_sources(&mut self, route: &mut Route) {
        for at in 0..route.sources.len() {
            let source = self
                .catalog
                .find(&route.sources[at])
                .ok()
                .flatten()
                .map_or(route.sources[at].clone(), |(own, _)| own.clone());
            if self.catalog.record_use(&source, TagType::Float) {
                self.say(route, Severity::Warning, format!("the source {source} is no signal of any table, so it is a placeholder; mend the row, or import the signal"));
            }
            route.sources[at] = source;
        }
        if route.sources.contains(&route.path) {
            self.say(
                route,
                Severity::Error,
                format!("{} is its own source, so nothing is routed to it", route.path),
            );
            route.sources.clear();
        }
    }

    fn lead_to_device(&mut self, route: &Route) {
        let (from_above, others): (Vec<_>, Vec<_>) = route
            .sources
            .iter()
            .partition(|source| self.tag(source).is_some_and(takes_commands_from_above));
        if !from_above.is_empty() && !others.is_empty() {
            return self.say(
                route,
                Severity::Error,
                "its sources mix commands from above with values, so nothing is routed to it"
                    .to_owned(),
            );
        }
        for source in from_above {
            match self.targets.entry(source.clone()).or_insert(route.path.clone()).clone() {
                other if other != route.path => self.say(route, Severity::Error, format!("the command {source} goes to {other} already, and one answer must decide its confirmation; use a maneuver")),
                _ => self.catalog.change_found(source, |tag| tag.calc = format!("{{{}}}", route.path)),
            }
        }
        let followed = match others[..] {
            [] => return,
            [only] => only.clone(),
            _ => {
                let Ok(path) = route.path.join(COMBINED) else { return };
                let calc = route.expression(false, self.catalog.project);
                let kind = if route.is_logical() { TagType::Bool } else { TagType::Float };
                self.catalog.define(path.clone(), Tag::new(kind).with(|tag| tag.calc = calc));
                path
            }
        };
        self.catalog.change_found(&route.path, |tag| {
            tag.control.get_or_insert_default().follows = followed.to_string()
        });
    }

    fn serve(&mut self, route: &Route) {
        let Some(mut tag) = self.tag(&route.path).cloned() else { return };
        let slave = route.path.levels().next().unwrap_or_default();
        let Some(device) = self.catalog.project.devices.get(slave).cloned() else { return };
        let (Some(iec), Some(at)) =
            (device.link.iec(), tag.serve.iter().position(|offer| offer.device == slave))
        else {
            return;
        };
        let source = route
            .sources
            .first()
            .filter(|_| route.function.is_none())
            .and_then(|source| self.tag(source))
            .cloned();
        let address = if let Ok(control) = iec.control(&tag.serve[at].write) {
            if !self.targets.contains_key(&route.path)
                && source.is_some_and(|source| !source.write.is_empty() || source.placeholder)
            {
                tag.calc = route.expression(false, self.catalog.project);
            } else if tag.calc.is_empty() {
                self.say(
                    route,
                    Severity::Warning,
                    format!(
                        "no signal has {} as its source, so its commands only set this tag",
                        route.path
                    ),
                );
            }
            (control.ca, control.ioa, true)
        } else if let Ok(point) = iec.point(&tag.serve[at].read) {
            self.mirror(route, &mut tag, source.as_ref(), point);
            let plain = point.type_id.unwrap_or(if tag.kind == TagType::Bool {
                1
            } else if tag.is_double_point() {
                3
            } else {
                13
            });
            let timed = TIME_COLUMNS.iter().filter(|(column, _)| {
                device.unconverted.get(*column).is_some_and(|cell| truth(cell) == Ok(true))
            });
            let type_id = timed
                .flat_map(|(_, twins)| *twins)
                .find(|(own, _)| *own == plain)
                .map_or(plain, |(_, timed)| *timed);
            tag.serve[at].read = Point { type_id: Some(type_id), ..point }.to_string();
            (point.ca, point.ioa, false)
        } else {
            return;
        };
        let key = (slave.to_owned(), address.0, address.1, address.2);
        if !tag.disabled
            && let Some(other) =
                self.taken.insert(key, route.path.clone()).filter(|other| *other != route.path)
        {
            self.say(
                route,
                Severity::Error,
                format!(
                    "{other} has the info_address {} too, so {} is disabled",
                    address.1, route.path
                ),
            );
            tag.disabled = true;
        }
        self.catalog.project.tags.insert(route.path.clone(), tag);
    }

    /// A state keeps its source's kind, and is converted as it is sent: 1 is on in a bool, and off in a double point.
    fn mirror(&mut self, route: &Route, tag: &mut Tag, source: Option<&Tag>, point: Point) {
        if !route.has_source() {
            tag.placeholder = true;
            return self.say(
                route,
                Severity::Warning,
                format!(
                    "{} has no source, so it is served as invalid until something sets it",
                    route.path
                ),
            );
        }
        let is_state =
            point.type_id.is_none() || tag.kind == TagType::Bool || tag.is_double_point();
        let is_logical = route.bit.is_some() || route.is_logical();
        match source.filter(|source| source.kind == TagType::Bool || source.is_double_point()) {
            _ if is_state && is_logical => (tag.kind, tag.states) = (TagType::Bool, Vec::new()),
            Some(source) if is_state && tag.scale.or(tag.offset).is_none() => {
                (tag.kind, tag.states) = (source.kind, source.states.clone())
            }
            _ => {}
        }
        tag.calc = route.expression(true, self.catalog.project);
    }
}
