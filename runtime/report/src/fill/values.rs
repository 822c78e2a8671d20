//! Writes the answers into the marked cells.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use mimic_model::{TagType, Value, quote};

use super::answers::value;
use super::growth::{Growths, Reach};
use crate::book::{Address, Book, Cell, Scalar};
use crate::error::{ReportError, Result};
use crate::format::{self, Formatter, Locale};
use crate::limits::{COLUMNS, FORMULA_LENGTH, ROWS, TEXT_LENGTH};
use crate::marker::{Fill, Marker, Part, with_fields};
use crate::template::{Bound, Slot};
use crate::{Row, Template, formula};

/// Above this, a cell would lose digits of a whole number.
const LARGEST_EXACT: u128 = 1 << 53;

/// Excel refuses a longer string in a formula.
const LONGEST_LITERAL: usize = 255;

pub struct Writer<'a> {
    pub template: &'a Template,
    pub book: &'a mut Book,
    pub answers: &'a [Vec<Row>],
    pub growths: &'a Growths,
    pub zone: &'a TimeZone,
    pub locale: &'a Locale,
    /// Styles without a number format, and their copies that show a time.
    pub dated_styles: HashMap<u32, u32>,
}

impl Writer<'_> {
    pub fn write_all(&mut self) -> Result<()> {
        let template = self.template;
        let repeated = template.slots.iter().filter_map(|slot| {
            let bound = slot.alone().filter(|bound| bound.fill == Fill::Down && bound.count > 1)?;
            Some((slot.sheet, slot.at.row, bound.request))
        });
        let repeated: HashSet<_> = repeated.collect();
        // All are emptied first, so that no marker wipes what another has written over it.
        for slot in &template.slots {
            for at in self.copies(slot) {
                let sheet = &mut self.book.sheets[slot.sheet];
                *sheet.cell_mut(at) = Cell::new(sheet.cell_mut(at).style, Scalar::Empty);
                // Its height was fitted to the marker's text.
                let row = &mut sheet.rows.entry(at.row).or_default().element;
                if !row.flag("customHeight") {
                    row.unset("ht");
                }
            }
        }
        for slot in &template.slots {
            let sheet = &template.book.sheets[slot.sheet];
            let style = sheet.cell(slot.at).map_or(0, |cell| cell.style);
            let repeats =
                |bound: &Bound| repeated.contains(&(slot.sheet, slot.at.row, bound.request));
            let written = match slot.alone() {
                Some(bound) => self.write_series(slot, bound, style),
                None => self.write_text(slot, style, &repeats),
            };
            written.map_err(|cause| ReportError::at(sheet.place(slot.at), cause))?;
        }
        Ok(())
    }

    /// The cells that a marked cell has become.
    fn copies(&self, slot: &Slot) -> impl Iterator<Item = Address> + use<> {
        let (growth, Address { row, column }) = (&self.growths.sheets[slot.sheet], slot.at);
        (growth.first(row)..=growth.last(row)).map(move |row| Address { row, column })
    }

    fn write_series(&mut self, slot: &Slot, bound: &Bound, style: u32) -> Result<(), String> {
        let first = Address { row: self.growths.sheets[slot.sheet].first(slot.at.row), ..slot.at };
        for (step, row) in (0..).zip(self.answers[bound.request].iter().take(bound.count)) {
            let at = match bound.fill {
                Fill::Right => Address { column: first.column + step, ..first },
                Fill::Down | Fill::Overwrite => Address { row: first.row + step, ..first },
            };
            if at.row >= ROWS || at.column >= COLUMNS {
                return Err("the values run over the edge of the sheet".into());
            }
            let own = self.book.sheets[slot.sheet].cell(at).map(|cell| cell.style);
            let mut cell = Cell::new(own.filter(|own| *own != 0).unwrap_or(style), Scalar::Empty);
            if let Some(text) = &bound.marker.formula {
                let text = with_fields(text, |field| self.literal(row, field, &bound.marker));
                if text.as_ref().is_some_and(|text| text.chars().count() > FORMULA_LENGTH) {
                    return Err(format!("the formula is longer than {FORMULA_LENGTH} characters"));
                }
                cell.formula = text.map(|text| {
                    let text = self.growths.formula(&text, Some(slot.sheet), Reach::Fixed);
                    let root = &self.book.sheets[slot.sheet].root;
                    Box::new(root.kin("f").with_text(formula::copied(&text, first, at)))
                });
            } else {
                let is_time;
                (cell.value, is_time) = self.scalar(row, &bound.marker.field, &bound.marker)?;
                if is_time && format::is_plain(self.book.format(cell.style)) {
                    cell.style = self.dated(cell.style);
                }
            }
            *self.book.sheets[slot.sheet].cell_mut(at) = cell;
        }
        Ok(())
    }

    /// Markers among words take the first row, unless their own table repeats them.
    fn write_text(
        &mut self,
        slot: &Slot,
        style: u32,
        repeats: &dyn Fn(&Bound) -> bool,
    ) -> Result<(), String> {
        let formatter = Formatter { locale: self.locale, epoch: self.book.epoch };
        let code = self.template.book.format(style);
        let (is_plain, is_date) = (format::is_plain(code), format::is_date(code));
        for (step, at) in self.copies(slot).enumerate() {
            let mut text = String::new();
            for part in &slot.parts {
                let bound = match part {
                    Part::Marker(bound) => bound,
                    Part::Text(words) => {
                        text += words;
                        continue;
                    }
                };
                let index = if repeats(bound) { step } else { 0 };
                let row = self.answers[bound.request].get(index).filter(|_| index < bound.count);
                let Some(row) = row else { continue };
                let (value, is_time) = self.scalar(row, &bound.marker.field, &bound.marker)?;
                text += &match value {
                    Scalar::Number(_) if !is_plain && is_date == is_time => {
                        formatter.text(&value, code)
                    }
                    Scalar::Number(_) if is_time => formatter.text(&value, "yyyy-mm-dd hh:mm"),
                    Scalar::Number(number) => format::general(number, 15, "."),
                    _ => formatter.text(&value, format::GENERAL),
                };
            }
            *self.book.sheets[slot.sheet].cell_mut(at) = Cell::new(style, cell_text(&text));
        }
        Ok(())
    }

    /// Also says whether it is a time.
    fn scalar(&self, row: &Row, field: &str, marker: &Marker) -> Result<(Scalar, bool), String> {
        let Some(value) = value(row, field) else { return Ok((Scalar::Empty, false)) };
        let says_time = marker.in_utc.is_some() && marker.formula.is_none();
        let value = if says_time { Value::Time(as_time(value)?) } else { value.clone() };
        let scalar = match &value {
            Value::Time(time) => {
                let zone = if marker.in_utc == Some(true) { &TimeZone::UTC } else { self.zone };
                match self.book.epoch.serial_in(*time, zone) {
                    Some(serial) => return Ok((Scalar::Number(serial), true)),
                    None => Scalar::text(&zone.to_datetime(*time).to_string()),
                }
            }
            Value::Bool(on) => Scalar::Bool(*on),
            Value::Text(text) => cell_text(text),
            Value::Float(number) => Scalar::Number(*number),
            whole => match whole.as_integer().filter(|n| n.unsigned_abs() <= LARGEST_EXACT) {
                Some(number) => Scalar::Number(number as f64),
                None => Scalar::text(&whole.to_string()),
            },
        };
        Ok((scalar, false))
    }

    /// A field as it is written in a formula.
    fn literal(&self, row: &Row, field: &str, marker: &Marker) -> Option<String> {
        match self.scalar(row, field, marker).ok()?.0 {
            Scalar::Number(number) => Some(Value::Float(number).to_string()),
            Scalar::Bool(on) => Some(on.to_string().to_uppercase()),
            Scalar::Text(text) => {
                let text: String = text.chars().take(LONGEST_LITERAL).collect();
                Some(format!("\"{}\"", text.replace('"', "\"\"")))
            }
            _ => None,
        }
    }

    fn dated(&mut self, style: u32) -> u32 {
        let Book { styles, formats, .. } = &mut *self.book;
        *self.dated_styles.entry(style).or_insert_with(|| {
            let Some(all) = styles.child_mut("cellXfs") else { return style };
            let Some(own) = all.children.get(style as usize).cloned() else { return style };
            all.children
                .push(own.with("numFmtId", format::DATE_AND_TIME_ID).with("applyNumberFormat", 1));
            all.set("count", all.children.len());
            formats.push(format::DATE_AND_TIME.into());
            all.children.len() as u32 - 1
        })
    }
}

fn cell_text(text: &str) -> Scalar {
    // Excel counts UTF-16 units.
    let mut units = 0;
    let end = text.char_indices().find(|(_, character)| {
        units += character.len_utf16();
        units > TEXT_LENGTH
    });
    match &text[..end.map_or(text.len(), |(at, _)| at)] {
        "" => Scalar::Empty,
        text => Scalar::text(text),
    }
}

/// Scripts give times as milliseconds since 1970, or in ISO 8601.
fn as_time(value: &Value) -> Result<Timestamp, String> {
    let time = match (value.as_number(), value.convert(TagType::Time)) {
        (_, Ok(Value::Time(time))) => Some(time),
        (Some(milliseconds), _) => Timestamp::from_millisecond(milliseconds as i64).ok(),
        _ => None,
    };
    time.ok_or_else(|| format!("{} is not a time", quote(&value.to_string())))
}
