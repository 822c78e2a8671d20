//! Summaries, one after another.

use super::bytes::{Reader, Writer};
use super::point::{quality_code, quality_of};
use super::{Address, checked, with_checksum};
use crate::series::{Numbers, Summary};

const HAS_MARKER: u8 = 1;
const HAS_USABLE: u8 = 2;
const HAS_NUMBERS: u8 = 4;

pub fn encode(address: Address, summaries: &[Summary]) -> Vec<u8> {
    let mut out = Writer::default();
    summaries.iter().for_each(|summary| write(&mut out, summary));
    with_checksum(address, out.0)
}

pub fn decode(address: Address, blob: &[u8]) -> Option<Vec<Summary>> {
    let mut input = checked(address, blob)?;
    let mut summaries = Vec::with_capacity(1);
    while !input.is_empty() {
        summaries.push(read(&mut input)?);
    }
    Some(summaries)
}

fn write(out: &mut Writer, summary: &Summary) {
    let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
    out.byte(
        flag(summary.has_marker, HAS_MARKER)
            | flag(summary.usable_count > 0, HAS_USABLE)
            | flag(summary.numbers.is_some(), HAS_NUMBERS),
    );
    let base = summary.first.time;
    out.point(&summary.first, 0);
    out.point(&summary.last, base);
    for (end, usable) in
        [(&summary.first, &summary.first_usable), (&summary.last, &summary.last_usable)]
    {
        if let Some(usable) = usable.as_ref().filter(|_| !end.is_usable()) {
            out.point(usable, base);
        }
    }
    out.byte(quality_code(summary.worst));
    for number in [summary.usable_count, summary.usable_time, summary.number_time, summary.on_time]
    {
        out.signed(number);
    }
    out.float(summary.held_area);
    out.float(summary.line_area);
    if let Some(numbers) = summary.numbers {
        let Numbers { count, first, last, min, max, min_time, max_time, sum, squares, rises } =
            numbers;
        [count, rises, min_time - base, max_time - base].into_iter().for_each(|n| out.signed(n));
        [first, last, min, max, sum, squares].into_iter().for_each(|number| out.float(number));
    }
}

fn read(input: &mut Reader) -> Option<Summary> {
    let flags = input.byte()?;
    let first = input.point(0)?;
    let base = first.time;
    let last = input.point(base)?;
    let (mut first_usable, mut last_usable) = (None, None);
    if flags & HAS_USABLE != 0 {
        for (end, usable) in [(&first, &mut first_usable), (&last, &mut last_usable)] {
            *usable = Some(if end.is_usable() { end.clone() } else { input.point(base)? });
        }
    }
    Some(Summary {
        first,
        last,
        first_usable,
        last_usable,
        has_marker: flags & HAS_MARKER != 0,
        worst: quality_of(input.byte()?)?,
        usable_count: input.signed()?,
        usable_time: input.signed()?,
        number_time: input.signed()?,
        on_time: input.signed()?,
        held_area: input.float()?,
        line_area: input.float()?,
        numbers: match flags & HAS_NUMBERS {
            0 => None,
            _ => Some(Numbers {
                count: input.signed()?,
                rises: input.signed()?,
                min_time: input.time(base)?,
                max_time: input.time(base)?,
                first: input.float()?,
                last: input.float()?,
                min: input.float()?,
                max: input.float()?,
                sum: input.float()?,
                squares: input.float()?,
            }),
        },
    })
}
