//! The last that each information object said.

use std::collections::{BTreeMap, HashSet};

use jiff::Timestamp;
use mimic_engine::Telegram;
use mimic_model::device::iec::{Point, tag_of_type};
use mimic_model::device::{Device, Link, ReadAddress};
use mimic_model::spreadsheet::Cell;
use mimic_model::{Project, Tag, TagPath, format};
use mimic_protocols::iec60870::{Flags, Number, Reader, TimeTag, cause};

use crate::Decoder;

const MOST_OBJECTS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct LatestValue {
    pub type_id: u8,
    pub cause: u8,
    pub value: Number,
    pub flags: Flags,
    pub time: Option<TimeTag>,
    pub received: Timestamp,
    pub count: u64,
}

/// By common address and object address.
#[derive(Clone, Debug, Default)]
pub struct Latest(pub BTreeMap<(u16, u32), LatestValue>);

impl Latest {
    pub const HEADINGS: [&str; 9] = [
        "Station", "Address", "Type", "Value", "Quality", "Time tag", "Cause", "Received", "Count",
    ];

    pub(crate) fn note(&mut self, decoder: &Decoder, telegram: &Telegram) {
        let asdu = decoder.is_upward(telegram).then(|| decoder.asdu(telegram)).flatten();
        let Some(asdu) = asdu.filter(|asdu| !asdu.test && asdu.refusal().is_none()) else { return };
        let is_users = |id| decoder.types.0.iter().any(|own| own.id == id);
        let Some(reader) = decoder
            .types
            .get(asdu.type_id)
            .filter(|kind| kind.is_monitored() || is_users(kind.id))
            .map(Reader::of)
        else {
            return;
        };
        for object in &asdu.objects {
            let (key, data) = ((asdu.common_address, object.address), &object.data[..]);
            let count = self.0.get(&key).map_or(0, |earlier| earlier.count) + 1;
            if let Some(value) =
                reader.value(data).filter(|_| count > 1 || self.0.len() < MOST_OBJECTS)
            {
                let new = LatestValue {
                    type_id: asdu.type_id,
                    cause: asdu.cause,
                    value,
                    flags: reader.flags(data),
                    time: reader.time(data),
                    received: telegram.time,
                    count,
                };
                self.0.insert(key, new);
            }
        }
    }

    /// Under [`Self::HEADINGS`].
    pub fn row(
        decoder: &Decoder,
        (station, address): (u16, u32),
        latest: &LatestValue,
    ) -> [Cell; 9] {
        let (flags, number) = (latest.flags.names(), latest.value.as_f64());
        [
            Cell::Number(station.into()),
            Cell::Number(address.into()),
            Cell::Text(decoder.types.name(latest.type_id)),
            if number.is_finite() { Cell::Number(number) } else { Cell::Text(number.to_string()) },
            Cell::Text(if flags.is_empty() { "good".to_owned() } else { flags.join(" ") }),
            Cell::Text(latest.time.map(|time| time.to_string()).unwrap_or_default()),
            Cell::Text(cause::name(latest.cause)),
            Cell::Text(format::time(latest.received, "%Y-%m-%d %H:%M:%S%.3f")),
            Cell::Number(latest.count as f64),
        ]
    }

    /// A tag for each object that no tag of the device reads yet; the device is added if it is not there. Gives how many.
    pub fn add_to(&self, project: &mut Project, name: &str, link: &Link) -> Result<usize, String> {
        TagPath::check_level(name).and_then(|()| link.validate())?;
        let device = project
            .devices
            .get(name)
            .filter(|device| !device.is_placeholder())
            .cloned()
            .unwrap_or_else(|| Device::new(link.clone()));
        let iec = device
            .link
            .iec()
            .filter(|iec| !iec.is_outstation())
            .ok_or_else(|| format!("{name} is not an IEC 60870-5 master's device"))?;
        let read = |tag: &Tag| match device.link.read_address(&tag.read) {
            Ok(Some(ReadAddress::Iec(point))) if tag.device == name => {
                Some((point.ca.unwrap_or(iec.ca), point.ioa))
            }
            _ => None,
        };
        let (known, mut new): (HashSet<_>, _) =
            (project.tags.values().filter_map(read).collect(), Vec::new());
        for (&(station, ioa), latest) in self.0.iter().filter(|(key, _)| !known.contains(key)) {
            let (Some(tag), ca) =
                (tag_of_type(latest.type_id), Some(station).filter(|&station| station != iec.ca))
            else {
                continue;
            };
            let levels =
                [Some(name.to_owned()), ca.map(|ca| format!("station{ca}")), Some(ioa.to_string())];
            let path = TagPath::from_levels(levels.iter().flatten().map(String::as_str))?;
            iec.fits(ioa, ca)?;
            if project.tags.contains_key(&path) || mimic_model::system_tags::is_system(&path) {
                return Err(format!(
                    "the path {path} is taken; choose another name for the device"
                ));
            }
            let read =
                Point { ioa, ca, type_id: Some(latest.type_id), ..Point::default() }.to_string();
            new.push((
                path,
                tag.with(|tag| {
                    tag.device = name.to_owned();
                    tag.read = read;
                }),
            ));
        }
        let count = new.len();
        project.tags.extend(new);
        project.devices.insert(name.to_owned(), device);
        Ok(count)
    }
}
