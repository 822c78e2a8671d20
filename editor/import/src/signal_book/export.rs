//! A project's devices and signals as the workbook that they could have come from.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use mimic_model::device::iec::{Control, Iec, Point};
use mimic_model::device::modbus::{Address, NumberType, Table};
use mimic_model::device::{Device, ReadAddress, WriteAddress};
use mimic_model::{Project, StateCoding, Tag, TagPath, TagType, without_binary_noise};

use super::routes::{COMBINED, IS_ON, OPERATIONS};
use super::{
    DEVICE_ALIAS, DEVICES, EXTRA, SIGNAL_ALIAS, SIGNALS, SOURCE_DEVICE, SOURCE_SIGNAL, link,
};
use crate::read::table::Layout;
use mimic_model::spreadsheet::{Cell, xlsx};

type Cells = BTreeMap<String, String>;
/// A signal's device and alias.
type Alias = (String, String);

pub struct SignalBook {
    devices: Vec<Cells>,
    signals: Vec<Cells>,
    /// What the workbook has no way to say.
    pub notes: Vec<String>,
}

fn cells<const N: usize>(all: [(&str, String); N]) -> Cells {
    all.into_iter().map(|(column, text)| (column.to_owned(), text)).collect()
}

fn flag(is_on: bool) -> String {
    u8::from(is_on).to_string()
}

fn optional(number: Option<impl ToString>) -> String {
    number.map(|number| number.to_string()).unwrap_or_default()
}

fn device_row(name: &str, device: &Device) -> Cells {
    let mut row = device.unconverted.clone();
    let (title, description) =
        device.description.split_once(": ").unwrap_or((&device.description, ""));
    row.extend(cells([
        (DEVICE_ALIAS, name.to_owned()),
        ("name", title.to_owned()),
        ("description", description.to_owned()),
        ("enable", flag(!device.disabled)),
    ]));
    row.extend(
        link::protocol_name(&device.link)
            .map(|protocol| ("protocol".to_owned(), protocol.to_owned())),
    );
    row.entry("protocol".to_owned()).or_insert("none".to_owned());
    let (columns, usual) = (link::columns(&device.link), device.link.defaults());
    let has_one_master = device.link.get("masters").is_none_or(|masters| !masters.contains(','));
    let is_said = |key: &str| {
        columns.iter().any(|((_, own), _)| *own == key) && (key != "masters" || has_one_master)
    };
    let others = device
        .link
        .settings()
        .map(|(setting, _)| setting.key)
        .filter(|key| !is_said(key) && device.link.get(key) != usual.get(key));
    row.insert(
        EXTRA.to_owned(),
        others
            .map(|key| format!("{key}={}", optional(device.link.get(key))))
            .collect::<Vec<_>>()
            .join("&"),
    );
    row.extend(columns.into_iter().map(|((names, _), value)| {
        (names[0].to_owned(), value.parse().map_or_else(|_| value.replace(", ", " "), flag))
    }));
    row
}

fn point_cells(point: Point, iec: Iec<'_>) -> Cells {
    let Point { ioa, ca, type_id, bit, no_gi, .. } = point;
    let is_plain = point == Point { ioa, ca, type_id, bit, no_gi, ..Point::default() };
    let own = [
        ("data_type", optional(type_id)),
        ("bit_select", optional(bit)),
        ("gi", flag(!no_gi)),
        (EXTRA, optional((!is_plain).then_some(point))),
    ];
    cells([("common_address", ca.unwrap_or(iec.ca).to_string()), ("info_address", ioa.to_string())])
        .into_iter()
        .chain(cells(own))
        .collect()
}

fn control_cells(control: Control, iec: Iec<'_>) -> Cells {
    let is_plain = !control.terminated
        && control.qualifier.is_none()
        && control.select == control.select_ms.is_some();
    let select_ms = control.select.then(|| control.select_ms.unwrap_or(10_000));
    let own = [
        ("data_type", control.type_id().to_string()),
        ("select_ms", optional(select_ms)),
        (EXTRA, optional((!is_plain).then_some(control))),
    ];
    cells([
        ("common_address", control.ca.unwrap_or(iec.ca).to_string()),
        ("info_address", control.ioa.to_string()),
    ])
    .into_iter()
    .chain(cells(own))
    .collect()
}

fn modbus_cells(address: Address, tag: &Tag, is_read: bool) -> Cells {
    let count = if address.table.holds_bits() { 1 } else { address.number.registers() };
    let function = match (address.table, is_read, address.multiple || count > 1) {
        (Table::Coil, false, is_many) => {
            if is_many {
                15
            } else {
                5
            }
        }
        (_, false, is_many) => {
            if is_many {
                16
            } else {
                6
            }
        }
        (table, ..) => {
            [Table::Coil, Table::Discrete, Table::Holding, Table::Input]
                .iter()
                .position(|each| *each == table)
                .unwrap_or(0)
                + 1
        }
    };
    let name = match address.number {
        NumberType::Uint16 if tag.kind == TagType::Bool && address.bit.is_none() => {
            "DIGITAL".to_owned()
        }
        NumberType::Float32 => "FLOAT".to_owned(),
        NumberType::Float64 => "DOUBLE".to_owned(),
        whole => whole.word().replace("uint", "UNSIGNED").replace("int", "SIGNED"),
    };
    let swaps = [
        (address.order.swap_bytes, "SW8."),
        (address.order.swap_words, "SW16."),
        (address.order.swap_dwords, "SW32."),
    ];
    let number_type = swaps
        .iter()
        .filter(|(is_set, _)| *is_set)
        .map(|(_, prefix)| *prefix)
        .chain([name.as_str()])
        .collect();
    let job = format!("{function};{};{count}", address.start);
    cells([
        ("job_todo", job.clone()),
        ("tag_job_todo", job),
        ("number_type", number_type),
        ("bit_select", optional(address.bit)),
    ])
}

/// The sources of a calculation that routing could have made, with its operation and bit.
fn routed_from(calc: &str, owner: &TagPath) -> Option<(Vec<TagPath>, &'static str, String)> {
    let with_bit =
        calc.strip_prefix("bit(").and_then(|rest| rest.strip_suffix(')')?.rsplit_once(", "));
    let (inner, bit) = with_bit.unwrap_or((calc, ""));
    let combined = OPERATIONS.iter().find_map(|(word, function)| {
        Some((*word, inner.strip_prefix(function)?.strip_prefix("([")?.strip_suffix("])")?))
    });
    let (operation, list) = combined.unwrap_or(("", inner));
    let tests = IS_ON.iter().filter(|_| matches!(operation, "or" | "and"));
    let list = tests.fold(list.to_owned(), |list, test| list.replace(&format!("}}{test}"), "}"));
    let paths = list.trim().strip_prefix('{')?.strip_suffix('}')?.split("}, {");
    Some((
        paths.map(|written| owner.folder().follow(written).ok()).collect::<Option<_>>()?,
        operation,
        bit.to_owned(),
    ))
}

#[derive(Default)]
struct Rows {
    all: Vec<(Alias, Cells)>,
    used: HashSet<Alias>,
    /// By tag, and whether it is the row that commands it.
    of_tag: HashMap<(TagPath, bool), usize>,
}

impl Rows {
    fn add(
        &mut self,
        device: &str,
        path: &TagPath,
        tag: &Tag,
        own: Cells,
        is_command: bool,
    ) -> usize {
        let levels: Vec<_> = path.levels().collect();
        let stem = levels[usize::from(levels.len() > 1 && levels[0] == device)..].join("_");
        let names = [stem.clone()]
            .into_iter()
            .chain(is_command.then(|| format!("{stem}_command")))
            .chain((2..).map(|number| format!("{stem}_{number}")));
        let alias = names
            .map(|name| (device.to_owned(), name))
            .find(|alias| !self.used.contains(alias))
            .unwrap_or_default();
        let mut row = tag.unconverted.clone();
        row.extend(own);
        row.extend(cells([
            (DEVICE_ALIAS, alias.0.clone()),
            (SIGNAL_ALIAS, alias.1.clone()),
            ("signal_name", tag.description.clone()),
            ("units", tag.unit.clone()),
            ("log", flag(tag.log)),
        ]));
        row.extend(cells([("min_value", optional(tag.min)), ("max_value", optional(tag.max))]));
        row.entry("enable".to_owned()).or_insert(flag(!tag.disabled));
        self.used.insert(alias.clone());
        self.all.push((alias, row));
        self.all.len() - 1
    }

    fn scale(&mut self, at: usize, scale: Option<f64>, offset: Option<f64>) {
        self.all[at].1.extend(
            cells([("multiply", optional(scale)), ("add", optional(offset))])
                .into_iter()
                .filter(|(_, text)| !text.is_empty()),
        );
    }

    fn add_source(&mut self, at: usize, source: usize) {
        let (device, signal) = self.all[source].0.clone();
        for (column, line) in [(SOURCE_DEVICE, device), (SOURCE_SIGNAL, signal)] {
            self.all[at]
                .1
                .entry(column.to_owned())
                .and_modify(|lines| lines.extend(["\n", &line]))
                .or_insert(line.clone());
        }
    }

    /// False when one of them has no row.
    fn route(
        &mut self,
        at: usize,
        (sources, operation, bit): (Vec<TagPath>, &str, String),
    ) -> bool {
        let found: Option<Vec<_>> =
            sources.into_iter().map(|source| self.of_tag.get(&(source, false)).copied()).collect();
        found.iter().flatten().for_each(|&source| self.add_source(at, source));
        self.all[at].1.extend(
            cells([("operation", operation.to_owned()), ("bit_select", bit)])
                .into_iter()
                .filter(|(_, text)| !text.is_empty()),
        );
        found.is_some()
    }

    fn add_of_device(&mut self, path: &TagPath, tag: &Tag, device: &Device, coding: StateCoding) {
        let iec = device.link.iec();
        let read = match (device.link.read_address(&tag.read), iec) {
            (Ok(Some(ReadAddress::Iec(point))), Some(iec)) => {
                // A row without a type comes back as a float, whose 1 could be on or off.
                let implied = match coding {
                    StateCoding::Single => Some(1),
                    StateCoding::Double => Some(3),
                    _ => (tag.kind == TagType::Int).then_some(11),
                };
                let is_untyped = point.type_id.is_none() && point.bit.is_none();
                Some(point_cells(
                    Point { type_id: point.type_id.or(implied.filter(|_| is_untyped)), ..point },
                    iec,
                ))
            }
            (Ok(Some(ReadAddress::Modbus(address))), _) if address.text.is_none() => {
                Some(modbus_cells(address, tag, true))
            }
            (Ok(Some(ReadAddress::Status)), _) => {
                let kind = tag
                    .unconverted
                    .get("tag_job_todo")
                    .map_or("communication_status", String::as_str);
                Some(cells([
                    ("job_todo", "device_status".to_owned()),
                    ("tag_job_todo", kind.to_owned()),
                ]))
            }
            _ => None,
        };
        let write = match (device.link.write_address(&tag.write), iec) {
            (Ok(Some(WriteAddress::Iec(control))), Some(iec)) => Some(control_cells(control, iec)),
            (Ok(Some(WriteAddress::Modbus(address))), _)
                if tag.write != tag.read && address.text.is_none() =>
            {
                Some(modbus_cells(address, tag, false))
            }
            _ => None,
        };
        // What an import could not convert goes back as it came.
        let read = read
            .or((write.is_none() && tag.unconverted.contains_key(SIGNAL_ALIAS)).then(Cells::new));
        for (own, is_command) in [(read, false), (write, true)]
            .into_iter()
            .filter_map(|(own, is_command)| Some((own?, is_command)))
        {
            let at = self.add(&tag.device, path, tag, own, is_command);
            self.scale(at, tag.scale, tag.offset);
            self.of_tag.insert((path.clone(), is_command), at);
            self.of_tag.entry((path.clone(), true)).or_insert(at);
        }
    }

    /// False when its source is not in the workbook.
    fn add_served(
        &mut self,
        path: &TagPath,
        tag: &Tag,
        offer: &mimic_model::Offer,
        project: &Project,
    ) -> bool {
        let (Ok((read, write)), Some(iec)) = (
            project.offered(tag, offer),
            project.devices.get(&offer.device).and_then(|device| device.link.iec()),
        ) else {
            return false;
        };
        let (mut is_whole, is_mirror) = (true, !tag.calc.is_empty());
        if let Some(ReadAddress::Iec(point)) = read {
            let at = self.add(&offer.device, path, tag, point_cells(point, iec), false);
            let route = if is_mirror {
                routed_from(&tag.calc, path)
            } else {
                Some((vec![path.clone()], "", String::new()))
            };
            is_whole = tag.placeholder || route.is_some_and(|route| self.route(at, route));
            if is_mirror {
                self.scale(at, tag.scale, tag.offset);
            }
        }
        if let Some(WriteAddress::Iec(control)) = write {
            let at = self.add(&offer.device, path, tag, control_cells(control, iec), true);
            let target =
                self.of_tag.get(&(tag.mirrored(path).unwrap_or(path.clone()), true)).copied();
            target
                .into_iter()
                .for_each(|target| (self.add_source(target, at), self.add_source(at, target)).1);
            if is_mirror {
                let (scale, offset) = super::inverse(tag.scale, tag.offset);
                self.scale(at, scale.map(without_binary_noise), offset.map(without_binary_noise));
            }
        }
        is_whole
    }
}

impl SignalBook {
    pub fn of(project: &Project) -> Self {
        let (mut rows, mut notes) = (Rows::default(), Vec::new());
        for (path, tag, device) in project
            .tags
            .iter()
            .filter_map(|(path, tag)| Some((path, tag, project.devices.get(&tag.device)?)))
        {
            if project.state_coding(path) == StateCoding::Double && device.link.iec().is_none() {
                notes.push(format!("{path} comes back as a plain number, since a register's row cannot say that 1 is off and 2 is on"));
            }
            let before = rows.all.len();
            rows.add_of_device(path, tag, device, project.state_coding(path));
            notes.extend((rows.all.len() == before).then(|| {
                format!("{path} is left out, since it has no address that the workbook can hold")
            }));
        }
        for (path, tag) in project.tags.iter() {
            for offer in tag
                .serve
                .iter()
                .filter(|offer| !rows.add_served(path, tag, offer, project))
                .collect::<Vec<_>>()
            {
                notes.push(format!(
                    "{path} is served by {} from a source that the workbook cannot name",
                    offer.device
                ));
            }
            let Some(source) = tag
                .control
                .as_ref()
                .and_then(|control| project.beside(path, &control.follows).ok()?)
            else {
                continue;
            };
            let combined = project
                .tags
                .get(&source)
                .filter(|_| source.name() == COMBINED)
                .and_then(|own| routed_from(&own.calc, &source));
            let route = combined.unwrap_or((vec![source], "", String::new()));
            if !rows
                .of_tag
                .get(&(path.clone(), true))
                .copied()
                .is_some_and(|at| rows.route(at, route))
            {
                notes.push(format!("{path} follows a tag that the workbook cannot name"));
            }
        }
        let devices =
            project.devices.iter().map(|(name, device)| device_row(name, device)).collect();
        rows.all.sort_by(|one, other| one.0.0.cmp(&other.0.0));
        Self { devices, signals: rows.all.into_iter().map(|(_, row)| row).collect(), notes }
    }

    pub fn counts(&self) -> (usize, usize) {
        (self.devices.len(), self.signals.len())
    }

    pub fn save(&self, path: &Path) -> Result<(), String> {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx")) {
            return Err(format!(
                "{} must end in .xlsx, since the workbook has two sheets",
                path.display()
            ));
        }
        std::fs::write(path, self.xlsx()?)
            .map_err(|cause| format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn xlsx(&self) -> Result<Vec<u8>, String> {
        xlsx([
            ("Devices", lines(&DEVICES, &self.devices)),
            ("Signals", lines(&SIGNALS, &self.signals)),
        ])
    }
}

/// The header has the columns that any row fills in.
fn lines(layout: &Layout, rows: &[Cells]) -> Vec<Vec<Cell>> {
    const TEXTS: [&str; 8] = [
        DEVICE_ALIAS,
        SIGNAL_ALIAS,
        SOURCE_DEVICE,
        SOURCE_SIGNAL,
        "name",
        "description",
        "signal_name",
        "units",
    ];
    let filled: std::collections::BTreeSet<_> = rows
        .iter()
        .flatten()
        .filter(|(_, text)| !text.is_empty())
        .map(|(column, _)| column.as_str())
        .collect();
    let known = layout.optional.iter().copied().filter(|column| filled.contains(column));
    let others = filled
        .iter()
        .copied()
        .filter(|column| !layout.required.contains(column) && !layout.optional.contains(column));
    let header: Vec<_> = layout.required.iter().copied().chain(known).chain(others).collect();
    let cell = |row: &Cells, column: &str| {
        let text = row.get(column).cloned().unwrap_or_default();
        let number = text.parse::<f64>().ok().filter(|number| {
            number.is_finite() && number.to_string() == text && !TEXTS.contains(&column)
        });
        number.map_or(Cell::Text(text), Cell::Number)
    };
    let body = rows.iter().map(|row| header.iter().map(|column| cell(row, column)).collect());
    [header.iter().map(|column| Cell::Text((*column).to_owned())).collect()]
        .into_iter()
        .chain(body)
        .collect()
}
