//! What waits in the spool, and its bytes.

use std::collections::HashMap;

use jiff::Timestamp;

use crate::codec::bytes::{Reader, Writer};
use crate::codec::{checked, with_checksum};
use crate::series::{Millis, Point, millis, timestamp};
use crate::{Batch, Event};

/// A batch, or new names, with the state that goes with them.
#[derive(Default)]
pub struct Entry {
    /// `None` says nothing about the clock.
    pub now: Option<Millis>,
    pub is_backfill: bool,
    pub series: Vec<(String, Vec<Point>)>,
    pub events: Vec<Event>,
    pub state: Vec<(String, Option<String>)>,
    /// Old and new.
    pub series_names: Vec<[String; 2]>,
    /// The old tag, alarm and area, and the new.
    pub event_names: Vec<[String; 6]>,
}

pub fn texts(event: &Event) -> [&String; 9] {
    let Event { kind, alarm, tag, area, category, message, value, user, comment, .. } = event;
    [kind, alarm, tag, area, category, message, value, user, comment]
}

pub fn event_of(id: u64, time: Millis, severity: u16, texts: [String; 9]) -> Event {
    let ([kind, alarm, tag, area, category, message, value, user, comment], time) =
        (texts, timestamp(time));
    Event { id, time, kind, alarm, tag, area, category, severity, message, value, user, comment }
}

impl Entry {
    pub fn of(batch: &Batch) -> Self {
        let (mut series, mut places) = (Vec::new(), HashMap::new());
        for (name, sample) in &batch.samples {
            let place = *places.entry(&**name).or_insert_with(|| {
                series.push((name.to_string(), Vec::new()));
                series.len() - 1
            });
            series[place].1.push(Point::of(sample));
        }
        Self {
            now: (batch.now != Timestamp::UNIX_EPOCH).then(|| millis(batch.now)),
            is_backfill: batch.is_backfill,
            series,
            events: batch.events.clone(),
            state: batch.state.clone(),
            ..Self::default()
        }
    }

    pub fn renames(&self) -> bool {
        !(self.series_names.is_empty() && self.event_names.is_empty())
    }

    pub fn encode(&self, number: i64) -> Vec<u8> {
        let (mut out, base) = (Writer::default(), self.now.unwrap_or(0));
        out.list(self.now.as_slice(), |out, now| out.signed(*now));
        out.byte(self.is_backfill.into());
        out.list(&self.series, |out, (name, points)| {
            out.texts([name]);
            out.list(points, |out, point| out.point(point, base));
        });
        out.list(&self.events, |out, event| {
            out.unsigned(event.id);
            out.signed(millis(event.time));
            out.unsigned(event.severity.into());
            out.texts(texts(event));
        });
        out.list(&self.state, |out, (key, value)| {
            out.texts([key]);
            out.list(value.as_slice(), |out, value| out.texts([value]));
        });
        out.list(&self.series_names, |out, names| out.texts(names));
        out.list(&self.event_names, |out, names| out.texts(names));
        with_checksum(&[number], out.0)
    }

    /// `None` if it is damaged.
    pub fn decode(number: i64, blob: &[u8]) -> Option<Self> {
        let mut input = checked(&[number], blob)?;
        let now = input.list(Reader::signed)?.pop();
        let base = now.unwrap_or(0);
        Some(Self {
            now,
            is_backfill: input.byte()? != 0,
            series: input.list(|it| Some((it.text()?, it.list(|it| it.point(base))?)))?,
            events: input.list(|it| {
                let (id, time, severity) = (it.unsigned()?, it.signed()?, it.unsigned()?);
                Some(event_of(id, time, severity.try_into().ok()?, it.texts()?))
            })?,
            state: input.list(|it| Some((it.text()?, it.list(Reader::text)?.pop())))?,
            series_names: input.list(Reader::texts)?,
            event_names: input.list(Reader::texts)?,
        })
    }
}

impl Writer {
    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.unsigned(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    fn texts<'a>(&mut self, texts: impl IntoIterator<Item = &'a String>) {
        texts.into_iter().for_each(|text| self.bytes(text.as_bytes()));
    }
}

impl Reader<'_> {
    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.unsigned()?).map(|_| read(self)).collect()
    }

    fn text(&mut self) -> Option<String> {
        Some(str::from_utf8(self.bytes()?).ok()?.to_owned())
    }

    fn texts<const N: usize>(&mut self) -> Option<[String; N]> {
        (0..N).map(|_| self.text()).collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}
