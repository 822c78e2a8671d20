//! Modbus devices and signals.

use mimic_model::device::modbus::{Address, ByteOrder, NumberType, Table};
use mimic_model::{Severity, Tag, TagType, quote};

use super::{Fields, Refusal};
use crate::read::text::{trim, word_key};
use crate::report::Summary;

pub fn tag(fields: &Fields<'_>, summary: &mut Summary) -> Result<Tag, Refusal> {
    let row = &fields.row;
    let column = row.either(&["tag_job_todo", "job_todo"]);
    let text = row.required(column)?;
    // The driver merges neighbouring reads itself, so it has no use for the shared request.
    row.text("job_todo");
    let job = Job::parse(text).ok_or_else(|| {
        format!("{column}: {} is not function;address;count, such as 3;100;2", quote(text))
    })?;
    let (table, reads, writes) = match job.function {
        1 => (Table::Coil, true, true),
        2 => (Table::Discrete, true, false),
        3 => (Table::Holding, true, true),
        4 => (Table::Input, true, false),
        5 | 15 => (Table::Coil, false, true),
        6 | 16 => (Table::Holding, false, true),
        other => return Err(Refusal::Unsupported(format!("Modbus function {other}"))),
    };
    let mut address = Address { multiple: job.function >= 15, ..Address::new(table, job.start) };
    let kind = if table.holds_bits() {
        bit(fields, &job, &mut address)?
    } else {
        number(fields, &job, &mut address, summary)?
    };
    let address = address.validate()?.to_string();
    let address_if = |wanted: bool| if wanted { address.clone() } else { String::new() };
    Ok(Tag::new(kind).with(|tag| {
        tag.read = address_if(reads);
        tag.write = address_if(writes);
    }))
}

struct Job {
    function: u16,
    start: u16,
    /// Functions 5 and 6 have a value in its place.
    count: Option<u16>,
}

impl Job {
    /// `3;23296;2`, or the request's bytes in hex: `03|5B|00|00|02`.
    fn parse(text: &str) -> Option<Self> {
        let numbers: Vec<u16> = if text.contains('|') {
            let byte = |part| u8::from_str_radix(trim(part), 16).ok();
            let bytes: Vec<u8> = text.split('|').map(byte).collect::<Option<_>>()?;
            let (function, words) = bytes.split_first()?;
            let (words, []) = words.as_chunks() else { return None };
            [u16::from(*function)]
                .into_iter()
                .chain(words.iter().copied().map(u16::from_be_bytes))
                .collect()
        } else {
            let parts = text.trim_end_matches(';').split([';', ',']);
            parts.map(|part| trim(part).parse().ok()).collect::<Option<_>>()?
        };
        match numbers[..] {
            [function @ (5 | 6), start] | [function @ (5 | 6), start, _] => {
                Some(Self { function, start, count: None })
            }
            [function, start, count] if count > 0 => {
                Some(Self { function, start, count: Some(count) })
            }
            _ => None,
        }
    }
}

fn bit(fields: &Fields<'_>, job: &Job, address: &mut Address) -> Result<TagType, Refusal> {
    // One bit is on or off, whatever the number type.
    fields.row.text("number_type");
    match (job.count.unwrap_or(1), fields.whole::<u16>("bit_select")?) {
        (1, None) => {}
        (_, None) => return Err(Refusal::Unsupported("a number made of several coils".to_owned())),
        (count, Some(bit)) => {
            let chosen = job.start.checked_add(bit).filter(|_| bit < count);
            address.start =
                chosen.ok_or_else(|| format!("bit_select: the job has no bit {bit}"))?;
        }
    }
    Ok(TagType::Bool)
}

fn number(
    fields: &Fields<'_>,
    job: &Job,
    address: &mut Address,
    summary: &mut Summary,
) -> Result<TagType, Refusal> {
    let count = job.count.unwrap_or(1);
    let name = match fields.row.text("number_type") {
        None if count == 1 => "UNSIGNED16",
        None => {
            return Err(format!("number_type is empty, and the job has {count} registers").into());
        }
        Some(name) => name,
    };
    let key = word_key(name);
    let (order, base) = byte_order(&key);
    let (number, kind) = match base {
        "digital" => (NumberType::Uint16, TagType::Bool),
        "signed16" => (NumberType::Int16, TagType::Int),
        "unsigned16" => (NumberType::Uint16, TagType::Int),
        "signed32" => (NumberType::Int32, TagType::Int),
        "unsigned32" => (NumberType::Uint32, TagType::Int),
        "signed64" => (NumberType::Int64, TagType::Int),
        "unsigned64" => (NumberType::Uint64, TagType::Int),
        "float" => (NumberType::Float32, TagType::Float),
        "double" => (NumberType::Float64, TagType::Float),
        _ => return Err(Refusal::Unsupported(format!("the number_type {}", quote(name)))),
    };
    let needed = number.registers();
    if count < needed {
        return Err(format!("{name} takes {needed} registers, and the job has {count}").into());
    }
    if count > needed {
        let message = format!(
            "the job has more registers than {name} takes; the number is read from its start"
        );
        summary.add(Severity::Warning, fields.row.line, message);
    }
    (address.number, address.order, address.bit) = (number, order, fields.whole("bit_select")?);
    Ok(if address.bit.is_some() { TagType::Bool } else { kind })
}

/// The swaps that a number type starts with, and the rest of it.
fn byte_order(mut key: &str) -> (ByteOrder, &str) {
    let mut order = ByteOrder::default();
    loop {
        if let Some(rest) = key.strip_prefix("sw8") {
            (key, order.swap_bytes) = (rest, true);
        } else if let Some(rest) = key.strip_prefix("sw16") {
            (key, order.swap_words) = (rest, true);
        } else if let Some(rest) = key.strip_prefix("sw32") {
            (key, order.swap_dwords) = (rest, true);
        } else {
            return (order, key);
        }
    }
}
