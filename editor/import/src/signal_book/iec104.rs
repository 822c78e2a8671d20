//! IEC 60870-5-104 devices and signals.

use mimic_model::device::Link;
use mimic_model::device::iec104::{Control, ControlKind, Point, Settings};
use mimic_model::{Tag, TagType};

use super::{Fields, Refusal};

const DOUBLE_POINT_STATES: [&str; 4] = ["Intermediate", "Off", "On", "Faulty"];

pub fn link(fields: &Fields<'_>, old: &Link) -> Result<Link, String> {
    let mut settings = if let Link::Iec104(old) = old { old.clone() } else { Settings::default() };
    fields.set_endpoint(&mut settings.host, &mut settings.port)?;
    fields.set("asdu_address", &mut settings.ca)?;
    fields.set("originator", &mut settings.originator)?;
    fields.set("swt", &mut settings.k)?;
    fields.set("rwt", &mut settings.w)?;
    fields.set("t0", &mut settings.t0)?;
    fields.set("t1", &mut settings.t1)?;
    fields.set("t2", &mut settings.t2)?;
    fields.set("t3", &mut settings.t3)?;
    fields.set("gi_interval_sec", &mut settings.interrogation_s)?;
    fields.set("cot_size", &mut settings.cot_size)?;
    fields.set("asdu_size", &mut settings.ca_size)?;
    fields.set("ioa_size", &mut settings.ioa_size)?;
    fields.dismiss_if_off(&["time_sync_interval_sec"]);
    Ok(Link::Iec104(settings))
}

pub fn tag(fields: &Fields<'_>, settings: &Settings) -> Result<Tag, Refusal> {
    let mut point = point(fields, settings)?;
    point.ca = point.ca.filter(|&ca| ca != settings.ca);
    typed(fields, point)
}

/// For a device whose own common address is not known.
pub fn tag_of_any_station(fields: &Fields<'_>) -> Result<Tag, Refusal> {
    typed(fields, point(fields, &Settings::default())?)
}

fn point(fields: &Fields<'_>, settings: &Settings) -> Result<Point, String> {
    let ioa = fields.whole("info_address")?.ok_or("info_address is empty")?;
    let point = Point { ioa, ca: fields.whole("common_address")? };
    settings.fits(point).map(|()| point)
}

fn typed(fields: &Fields<'_>, point: Point) -> Result<Tag, Refusal> {
    // A station answers an interrogation with the points that it chooses.
    fields.row.text("gi");
    let double_point =
        || Tag { states: DOUBLE_POINT_STATES.map(str::to_owned).into(), ..Tag::new(TagType::Int) };
    let monitored = |tag: Tag| Ok(Tag { read: point.to_string(), ..tag });
    let command = |kind: ControlKind, timed: bool, tag: Tag| {
        let select = fields.whole::<u32>("select_ms")?.is_some_and(|time| time > 0);
        Ok(Tag { write: Control { kind, point, select, timed }.to_string(), ..tag })
    };
    match fields.whole::<u8>("data_type")?.unwrap_or(0) {
        1 | 30 => monitored(Tag::new(TagType::Bool)),
        3 | 31 => monitored(double_point()),
        5 | 32 | 11 | 35 => monitored(Tag::new(TagType::Int)),
        // Without a type, a float holds whatever arrives.
        0 | 9 | 21 | 34 | 13 | 36 => monitored(Tag::new(TagType::Float)),
        id @ (45 | 58) => command(ControlKind::Single, id == 58, Tag::new(TagType::Bool)),
        id @ (46 | 59) => command(ControlKind::Double, id == 59, double_point()),
        id @ (48..=50 | 61..=63) => {
            Err(Refusal::Unsupported(format!("a set point (data_type {id})")))
        }
        id => Err(Refusal::Unsupported(format!("data_type {id}"))),
    }
}
