//! What the engine asks of any store. Every call may wait for a disk.
//!
//! A *series* is the samples under one name, usually a tag's path. A sample holds until the next
//! one, and the last until the latest [`Batch::now`]. It is *usable* when it has a value and its
//! quality is current; all other time is a gap. Times are kept to the millisecond.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, Value};

/// With its start, and without its end.
pub type Span = Range<Timestamp>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HistoryError {
    #[error("the disk is full")]
    DiskFull,
    #[error("{0}")]
    Other(String),
}

/// One line of the journal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Event {
    /// Given by the store, rising.
    pub id: u64,
    pub time: Timestamp,
    /// What happened, as one word.
    pub kind: String,
    /// Empty when it is not about an alarm.
    pub alarm: String,
    pub tag: String,
    pub area: String,
    pub category: String,
    pub severity: u16,
    pub message: String,
    pub value: String,
    pub user: String,
    pub comment: String,
}

/// Stored whole, or not at all.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// The writer was running at this time. When a store is next opened, every series gets a gap
    /// from the latest such time until its next sample.
    pub now: Timestamp,
    /// In any order of time. Samples of one series with the same time are all kept, in the order given.
    pub samples: Vec<(Arc<str>, Sample)>,
    /// The samples fill in the past, and say nothing of what holds now.
    pub is_backfill: bool,
    pub events: Vec<Event>,
    /// Text that must survive a restart, by key. `None` removes it.
    pub state: Vec<(String, Option<String>)>,
}

/// Where a raw read goes on: at this time, after so many samples that have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark(pub Timestamp, pub u32);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Page {
    /// Oldest first.
    pub samples: Vec<Sample>,
    pub next: Option<Bookmark>,
}

/// The usable values in one column of a trend, the one that holds at its start included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub first: f64,
    pub last: f64,
    pub min: f64,
    pub max: f64,
    /// Some of its time is a gap.
    pub has_gap: bool,
    /// The worst among these values.
    pub quality: Quality,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Option<Value>>>,
    /// There were more rows than may be given.
    pub is_cut: bool,
}

/// New names for what is stored. Each function gives `None` to leave a name.
pub struct Renaming<'a> {
    pub series: &'a dyn Fn(&str) -> Option<String>,
    /// For an event's tag, alarm and area.
    pub event: &'a dyn Fn([&str; 3]) -> Option<[String; 3]>,
    /// As in a [`Batch`].
    pub state: Vec<(String, Option<String>)>,
}

pub trait History: Send + Sync {
    /// It survives a crash once this returns. After a failure the same batch may be given again.
    fn write(&self, batch: &Batch) -> Result<(), HistoryError>;

    /// Why what was written is safe but has not yet arrived, as while a database is down.
    fn fault(&self) -> Option<String> {
        None
    }

    fn raw(
        &self,
        series: &str,
        span: Span,
        most: usize,
        from: Option<Bookmark>,
    ) -> Result<Page, HistoryError>;

    /// The sample that holds at each time, with its own time; [`Sample::UNKNOWN`] where none does.
    fn at(&self, series: &str, times: &[Timestamp]) -> Result<Vec<Sample>, HistoryError>;

    /// One result between each two `edges`, with the time of the first. With nothing to work it out
    /// from, it has no value and is unknown. Otherwise it has the worst quality of the values used.
    fn aggregate(
        &self,
        series: &str,
        edges: &[Timestamp],
        aggregate: Aggregate,
    ) -> Result<Vec<Sample>, HistoryError>;

    /// `span` in equal columns; `None` where nothing is usable. No extreme is lost, though in a
    /// long span it may stand one column off.
    fn outline(
        &self,
        series: &str,
        span: Span,
        columns: usize,
    ) -> Result<Vec<Option<Column>>, HistoryError>;

    /// The latest by id first, and only those before `before`.
    fn events(
        &self,
        span: Span,
        most: usize,
        before: Option<u64>,
    ) -> Result<Vec<Event>, HistoryError>;

    fn state(&self) -> Result<BTreeMap<String, String>, HistoryError>;

    /// Whole, or not at all. A series whose new name stays taken gets `{again}` after it.
    fn rename(&self, renaming: &Renaming<'_>) -> Result<(), HistoryError>;

    /// Drops events before their time, and samples before the time that `keep_from` gives for their
    /// series, but for the one that holds then. Somewhat older ones may stay.
    fn forget(
        &self,
        keep_from: &dyn Fn(&str) -> Timestamp,
        events_from: Timestamp,
    ) -> Result<(), HistoryError>;

    /// One read-only query over `events`, `history` and the `live` tables. `:name` in it is bound
    /// to that parameter, and is null without one.
    fn select(
        &self,
        sql: &str,
        parameters: &BTreeMap<String, Value>,
        live: &[(&str, Table)],
    ) -> Result<Table, HistoryError>;
}

const EVENT_PAGE: usize = 2000;

/// Gives `visit` each event of `span`, the latest first, for as long as it says true.
pub fn each_event(
    history: &dyn History,
    span: Span,
    mut visit: impl FnMut(Event) -> bool,
) -> Result<(), HistoryError> {
    let mut before = None;
    loop {
        let page = history.events(span.clone(), EVENT_PAGE, before)?;
        before = page.last().map(|event| event.id).filter(|_| page.len() == EVENT_PAGE);
        if !page.into_iter().all(&mut visit) || before.is_none() {
            return Ok(());
        }
    }
}
