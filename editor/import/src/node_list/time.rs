//! Times in ISO 8601, or as a spreadsheet rewrites them where only one reading is possible.

use mimic_model::{TagType, Value, quote};

use crate::read::text::is_space;

pub fn parse(text: &str) -> Result<Value, String> {
    TagType::Time.parse(text).or_else(|fault| {
        let (date, clock) = text.split_once(is_space).unwrap_or((text, "0:00"));
        let (Some(parts), Some(clock)) = (numbers(date, &['.', '/', '-']), iso_clock(clock)) else {
            return Err(fault);
        };
        let (year, month, day) = match parts[..] {
            [year @ 1000..=9999, month, day] => (year, month, day),
            [day, month, year @ 1000..=9999] if date.contains('.') || day > 12 || day == month => {
                (year, month, day)
            }
            [month, day @ 13..=31, year @ 1000..=9999] => (year, month, day),
            [_, _, 1000..=9999] => {
                return Err(format!(
                    "{} could have its day or its month first; write it as year-month-day",
                    quote(text)
                ));
            }
            _ => return Err(fault),
        };
        TagType::Time.parse(&format!("{year}-{month:02}-{day:02}T{clock}")).map_err(|_| fault)
    })
}

fn numbers(text: &str, separators: &[char]) -> Option<Vec<u16>> {
    text.trim().split(separators).map(|part| part.parse().ok()).collect()
}

fn iso_clock(clock: &str) -> Option<String> {
    let clock = clock.to_uppercase();
    let digits = clock.trim_end_matches(['A', 'P', 'M']);
    let (hour, rest) = digits.trim().split_once(':')?;
    let hour = match (hour.parse::<u8>().ok()?, &clock[digits.len()..]) {
        (hour, "") => hour,
        (hour @ 1..=12, "AM") => hour % 12,
        (hour @ 1..=12, "PM") => hour % 12 + 12,
        _ => return None,
    };
    Some(format!("{hour:02}:{rest}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_dates_with_one_reading_are_taken() {
        for text in
            ["2026-01-31 20:05", "31.01.2026 20:05:00", "1/31/2026 8:05 PM", "2026/1/31 20:05"]
        {
            assert_eq!(parse(text).unwrap().to_string(), "2026-01-31T20:05:00Z", "{text}");
        }
        assert!(parse("1/2/2026").unwrap_err().contains("year-month-day"));
        assert!(parse("31.02.2026").is_err());
    }
}
