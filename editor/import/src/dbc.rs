//! The signals of a CAN database, as the tags of a J1939 device.

use std::collections::{HashMap, HashSet};

use can_dbc::{
    AttributeValue, ByteOrder, Comment, Dbc, DbcError, Message, MessageId, MultiplexIndicator,
    Signal, SignalExtendedValueType, ValDescription, ValueDescription, ValueType,
};
use mimic_model::device::j1939::{Coding, Field, Parameter, Settings};
use mimic_model::device::{Device, Link};
use mimic_model::{Severity, Tag, TagPath, TagType, quote};

use crate::catalog::{Catalog, tag_path};
use crate::limits;
use crate::read::text::word_key;
use crate::report::{Fault, Log, Report, Summary};

/// A database that is not about one vehicle gives its messages one of these senders.
const ANY_SOURCE: [u8; 2] = [254, 255];
const MOST_STATES: usize = 32;
/// In a value's name, what tells that it is one of the standard's indicators.
const INDICATORS: [&str; 10] = [
    "error",
    "fault",
    "avail",
    "noaction",
    "care",
    "reserved",
    "notsupported",
    "notused",
    "invalid",
    "undefined",
];

pub struct Database {
    file: String,
    dbc: Dbc,
    /// Of each message's and each signal's definition, in their order.
    lines: Vec<usize>,
}

fn is_definition(line: &str) -> bool {
    let mut words = line.split_whitespace();
    matches!(words.next(), Some("BO_" | "SG_")) && line.contains(':') && words.next().is_some()
}

pub fn is_one(text: &str) -> bool {
    let opens = |line: &str| {
        ["VERSION \"", "NS_ :", "NS_:", "BU_:", "BO_ "].iter().any(|word| line.starts_with(word))
    };
    text.lines().take(50).any(|line| opens(line.trim_start()))
        && text.lines().any(|line| is_definition(line) || line.starts_with("BU_:"))
}

pub fn read(file: &str, text: &str) -> Result<Database, Fault> {
    if text.len() > limits::DBC_BYTES {
        return Err(Fault::whole(format!("a DBC file is at most {} MiB", limits::DBC_BYTES >> 20)));
    }
    let text = text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect::<String>();
    let dbc = Dbc::try_from(text.as_str()).map_err(|cause| match &cause {
        DbcError::Pest(fault) => {
            // The parser tells its place only in words: ` --> 12:7`.
            let line = fault
                .to_string()
                .split_once("--> ")
                .and_then(|(_, rest)| rest.split(':').next()?.parse().ok());
            Fault {
                line,
                message: format!(
                    "this is not as a DBC file has it: {}",
                    quote(fault.line().trim())
                ),
            }
        }
        _ => Fault::whole(format!("this DBC file cannot be read: {cause}")),
    })?;
    let lines = text
        .lines()
        .zip(1..)
        .filter(|(line, _)| is_definition(line))
        .map(|(_, number)| number)
        .collect();
    Ok(Database { file: file.to_owned(), dbc, lines })
}

type Key<'a> = (u32, &'a str);

/// What the file says about its messages and signals elsewhere than in their definitions.
#[derive(Default)]
struct Extras<'a> {
    comments: HashMap<Key<'a>, &'a str>,
    names: HashMap<Key<'a>, &'a [ValDescription]>,
    spns: HashMap<Key<'a>, u32>,
    floats: HashSet<Key<'a>>,
    multiplexed_further: HashSet<Key<'a>>,
    cycles_ms: HashMap<u32, u32>,
}

fn whole(value: &AttributeValue) -> Option<u32> {
    let number = match *value {
        AttributeValue::Uint(number) => number.try_into().ok(),
        AttributeValue::Int(number) => number.try_into().ok(),
        AttributeValue::Double(number) => Some(number as u32),
        AttributeValue::String(ref text) => text.parse().ok(),
    };
    number.filter(|&number| number > 0)
}

impl<'a> Extras<'a> {
    fn of(dbc: &'a Dbc) -> Self {
        let mut all = Self::default();
        for comment in &dbc.comments {
            if let Comment::Signal { message_id, name, comment } = comment {
                all.comments.insert((message_id.raw(), name), comment);
            }
        }
        for names in &dbc.value_descriptions {
            if let ValueDescription::Signal { message_id, name, value_descriptions } = names {
                all.names.insert((message_id.raw(), name), value_descriptions);
            }
        }
        let spns = dbc.attribute_values_signal.iter().filter(|own| own.name == "SPN");
        all.spns = spns
            .filter_map(|own| {
                Some((
                    (own.message_id.raw(), &*own.signal_name),
                    whole(&own.value).filter(|spn| *spn < 1 << 19)?,
                ))
            })
            .collect();
        let cycles =
            dbc.attribute_values_message.iter().filter(|own| own.name == "GenMsgCycleTime");
        all.cycles_ms =
            cycles.filter_map(|own| Some((own.message_id.raw(), whole(&own.value)?))).collect();
        let floats = dbc.signal_extended_value_type_list.iter();
        let floats = floats.filter(|own| {
            own.signal_extended_value_type != SignalExtendedValueType::SignedOrUnsignedInteger
        });
        all.floats = floats.map(|own| (own.message_id.raw(), &*own.signal_name)).collect();
        let further = dbc
            .extended_multiplex
            .iter()
            .filter(|own| !matches!(&own.mappings[..], [one] if one.min_value == one.max_value));
        all.multiplexed_further =
            further.map(|own| (own.message_id.raw(), &*own.signal_name)).collect();
        all
    }

    fn parameter(&self, id: u32, message: &Message, signal: &Signal) -> Result<Parameter, String> {
        let (key, is_switch) = ((message.id.raw(), signal.name.as_str()), |own: &&Signal| {
            own.multiplexer_indicator == MultiplexIndicator::Multiplexor
        });
        let is_nested = |own: &Signal| {
            matches!(
                own.multiplexer_indicator,
                MultiplexIndicator::MultiplexorAndMultiplexedSignal(_)
            )
        };
        let when = match signal.multiplexer_indicator {
            MultiplexIndicator::Plain | MultiplexIndicator::Multiplexor => None,
            MultiplexIndicator::MultiplexedSignal(value)
                if !self.multiplexed_further.contains(&key)
                    && !message.signals.iter().any(is_nested) =>
            {
                let switch = field(
                    message
                        .signals
                        .iter()
                        .find(is_switch)
                        .ok_or("its message has no multiplexer")?,
                )?;
                if switch.is_big_endian && switch.length > 8 {
                    return Err("its multiplexer is big-endian".to_owned());
                }
                let start = if switch.is_big_endian {
                    switch.start.saturating_sub(switch.length.saturating_sub(1))
                } else {
                    switch.start
                };
                Some((
                    Field { start, is_big_endian: false, ..switch },
                    value.try_into().map_err(|_| "its multiplexer's value is too large")?,
                ))
            }
            _ => return Err("it is multiplexed in several steps, or by a range".to_owned()),
        };
        let names_the_top = self.names.get(&key).into_iter().copied().flatten().any(|own| {
            let name = word_key(&own.description);
            !mimic_protocols::j1939::is_valid(own.id as u64, signal.size.min(64) as usize)
                && !matches!(name.as_str(), "na" | "sna")
                && !INDICATORS.iter().any(|word| name.contains(word))
        });
        let coding = match signal.value_type {
            _ if self.floats.contains(&key) => Coding::Float,
            _ if signal.size > 64 || signal.unit.eq_ignore_ascii_case("ascii") => Coding::Text,
            ValueType::Signed => Coding::Signed,
            ValueType::Unsigned if names_the_top => Coding::Unsigned,
            ValueType::Unsigned => Coding::Standard,
        };
        Parameter {
            pgn: mimic_protocols::j1939::pgn_of(id),
            source: Some(id as u8).filter(|source| !ANY_SOURCE.contains(source)),
            field: field(signal)?,
            coding,
            when,
            // A multiplexed signal is in only some of the cycles.
            stale_ms: self
                .cycles_ms
                .get(&key.0)
                .filter(|_| when.is_none())
                .map(|cycle| cycle.saturating_mul(3).clamp(1000, 86_400_000)),
            spn: self.spns.get(&key).copied(),
        }
        .validate()
    }

    /// What the file does not say stays as it is in `tag`.
    fn describe(
        &self,
        tag: &mut Tag,
        message: &Message,
        signal: &Signal,
        parameter: &Parameter,
    ) -> Result<(), String> {
        let key = (message.id.raw(), signal.name.as_str());
        if signal.factor == 0.0 || !(signal.factor + signal.offset).is_finite() {
            return Err(format!(
                "its factor is {}, and its offset {}",
                signal.factor, signal.offset
            ));
        }
        let is_whole = signal.factor.fract() == 0.0
            && signal.offset.fract() == 0.0
            && parameter.coding != Coding::Float;
        let is_text = parameter.coding == Coding::Text;
        tag.kind = if is_text {
            TagType::Text
        } else if is_whole {
            TagType::Int
        } else {
            TagType::Float
        };
        tag.initial = tag.initial.take().and_then(|value| value.convert(tag.kind).ok());
        (tag.read, tag.write) = (parameter.to_string(), String::new());
        (tag.scale, tag.offset) = (
            Some(signal.factor).filter(|own| *own != 1.0),
            Some(signal.offset).filter(|own| *own != 0.0),
        );
        let [min, max] = [signal.min, signal.max]
            .map(|limit| limit.to_string().parse().ok().filter(|own: &f64| own.is_finite()));
        if min.zip(max).is_some_and(|(min, max)| min < max) && !is_text {
            (tag.min, tag.max) = (min, max);
        }
        tag.unit = if is_text { String::new() } else { signal.unit.trim().to_owned() };
        if let Some(comment) =
            self.comments.get(&key).and_then(|comment| comment.trim().lines().next())
        {
            tag.description = comment.trim().to_owned();
        }
        let names = self.names.get(&key).copied().unwrap_or_default();
        let name = |state: i64| {
            names.iter().find(|own| own.id == state).map(|own| own.description.trim().to_owned())
        };
        let is_a_state = |state: &i64| {
            parameter.coding != Coding::Standard
                || mimic_protocols::j1939::is_valid(*state as u64, signal.size as usize)
        };
        if tag.kind == TagType::Int && tag.scale.or(tag.offset).is_none() && name(0).is_some() {
            tag.states = (0..).take(MOST_STATES).take_while(is_a_state).map_while(name).collect();
        }
        Ok(())
    }
}

fn field(signal: &Signal) -> Result<Field, String> {
    match signal.start_bit.checked_add(signal.size) {
        Some(..=14_280) => Ok(Field {
            start: signal.start_bit as u16,
            length: signal.size as u16,
            is_big_endian: signal.byte_order == ByteOrder::BigEndian,
        }),
        _ => Err("it lies beyond the longest message".to_owned()),
    }
}

/// The device is named after the file.
fn device(file: &str, catalog: &mut Catalog<'_>, log: &mut Log<'_>) -> Result<String, String> {
    let stem = std::path::Path::new(file)
        .file_stem()
        .map(|stem| stem.to_string_lossy())
        .unwrap_or_default();
    TagPath::check_level(&stem).map_err(|cause| format!("{cause}; rename the file"))?;
    let known = catalog.device(&stem);
    let name = known.map_or(&*stem, |(name, _)| name).to_owned();
    let link = Link::J1939(Settings { interface: "can0".to_owned(), ..Settings::default() });
    let device = match known.map(|(_, device)| device.clone()) {
        Some(device @ Device { link: Link::J1939(_), .. }) => device,
        Some(device) if !device.is_placeholder() => {
            return Err(format!(
                "the device {name} is not a J1939 one; rename the file, whose name the device takes"
            ));
        }
        other => {
            log.add(
                Severity::Note,
                None,
                format!("the device {name} listens on can0; change that if the bus is another"),
            );
            Device { link: link.clone(), ..other.unwrap_or(Device::new(link)) }
        }
    };
    catalog.define_device(&name, device);
    Ok(name)
}

pub fn import(
    Database { file, dbc, lines }: &Database,
    catalog: &mut Catalog<'_>,
    report: &mut Report,
) {
    report.files += 1;
    let log = &mut Log::new(file, &mut report.findings);
    if dbc.messages.is_empty() {
        return log.add(Severity::Warning, None, "this DBC file has no messages");
    }
    let name = match device(file, catalog, log) {
        Ok(name) => name,
        Err(cause) => return log.add(Severity::Error, None, cause),
    };
    let (extras, mut lines, mut summary, mut seen) =
        (Extras::of(dbc), lines.iter().copied(), Summary::default(), HashSet::new());
    for message in &dbc.messages {
        lines.next();
        for (signal, line) in message.signals.iter().zip(lines.by_ref()) {
            let id = match message.id {
                MessageId::Extended(id) if message.name != "VECTOR__INDEPENDENT_SIG_MSG" => id,
                _ => {
                    summary.add(Severity::Warning, line, "a signal is left out, since it is in no message with an identifier of 29 bits".to_owned());
                    continue;
                }
            };
            let defined = tag_path([name.as_str(), &message.name, &signal.name]).and_then(|path| {
                let (parameter, mut tag) = (
                    extras.parameter(id, message, signal)?,
                    catalog.defined(&path).cloned().unwrap_or_default(),
                );
                extras.describe(&mut tag, message, signal, &parameter)?;
                seen.insert(path.clone())
                    .then_some(())
                    .ok_or("an earlier one has the same name")?;
                catalog.define(path, tag.with(|tag| tag.device.clone_from(&name)));
                Ok(())
            });
            if let Err(cause) = defined {
                log.add(
                    Severity::Error,
                    line,
                    format!("the signal {} is left out: {cause}", quote(&signal.name)),
                );
            }
        }
    }
    summary.write_counting("signals", log);
}

#[cfg(test)]
mod tests {
    use mimic_model::Severity;

    use crate::tests::{assert_finding, imported};

    const FILE: &str = "VERSION \"\"\nNS_ :\nBS_:\nBU_: Engine\nBO_ 2364540158 EEC1: 8 Engine\n \
        SG_ Speed : 24|16@1+ (0.125,0) [0|8031.875] \"rpm\" Vector__XXX\n \
        SG_ Brake : 0|2@1+ (1,0) [0|3] \"\" Vector__XXX\n \
        SG_ Gear : 2|2@1+ (1,0) [0|3] \"\" Vector__XXX\n \
        SG_ Flat : 8|8@1+ (0,0) [0|3] \"\" Vector__XXX\n\
        BO_ 291 Short: 8 Engine\n SG_ Other : 0|8@1+ (1,0) [0|0] \"\" Vector__XXX\n\
        CM_ SG_ 2364540158 Speed \"Engine speed\nat the crank\";\n\
        BA_ \"SPN\" SG_ 2364540158 Speed 190;\nBA_ \"GenMsgCycleTime\" BO_ 2364540158 20;\n\
        VAL_ 2364540158 Brake 3 \"Not available\" 2 \"Error\" 1 \"On\" 0 \"Off\" ;\n\
        VAL_ 2364540158 Gear 0 \"Park\" 1 \"Low\" 2 \"High\" ;\n";

    #[test]
    fn signals_become_tags_and_what_is_left_out_has_its_line() {
        let (project, report) = imported(&[FILE]);
        let said: Vec<_> = project
            .tags
            .iter()
            .map(|(path, tag)| {
                format!(
                    "{} {} <{}> {:?} {}",
                    path.name(),
                    tag.kind,
                    tag.read,
                    tag.states,
                    tag.description
                )
            })
            .collect();
        assert_eq!(
            said,
            [
                r#"Brake int <pgn 61444 bit 0 length 2 stale 1000> ["Off", "On"] "#,
                r#"Gear int <pgn 61444 bit 2 length 2 unsigned stale 1000> ["Park", "Low", "High"] "#,
                "Speed float <pgn 61444 bit 24 length 16 stale 1000 spn 190> [] Engine speed",
            ]
        );
        assert_finding(&report, Severity::Error, 9, "its factor is 0");
        assert_finding(&report, Severity::Warning, 11, "29 bits");
        assert_finding(
            &imported(&[&FILE.replace("2|2@1", "2|@1")]).1,
            Severity::Error,
            8,
            "SG_ Gear",
        );
    }
}
