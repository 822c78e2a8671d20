//! The messages. Tag states and files go as binary frames, and all else as JSON.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use mimic_history::{Column, Event, Table};
use mimic_model::expr::Aggregate;
use mimic_model::store::Files;
use mimic_model::{AlarmSummary, Quality, Sample, TagPath, TagState, Value};
use serde::{Deserialize, Serialize};

use crate::alarms::{AlarmRow, Handling};
use crate::operations::{Instruction, Operations};
use crate::{LinkReport, Task, TaskKind, TaskState};

/// Both ends must have the same.
pub const PROTOCOL: &str = "1";
pub const PING_EVERY: Duration = Duration::from_millis(250);
/// A station whose last answered ping is older has lost its engine.
pub const LONGEST_SILENCE: Duration = Duration::from_millis(2500);
pub const LARGEST_MESSAGE: usize = 512 << 20;

/// A value that keeps its type.
#[derive(Clone, Serialize, Deserialize)]
pub enum Exact {
    Bool(bool),
    Int(i64),
    LargeInt(u64),
    /// Its bits, since JSON has no infinity, and may round.
    Float(u64),
    Text(String),
    Time(Timestamp),
}

impl From<Value> for Exact {
    fn from(value: Value) -> Self {
        match value {
            Value::Bool(on) => Self::Bool(on),
            Value::Int(number) => Self::Int(number),
            Value::LargeInt(number) => Self::LargeInt(number),
            Value::Float(number) => Self::Float(number.to_bits()),
            Value::Text(text) => Self::Text(text.to_string()),
            Value::Time(time) => Self::Time(time),
        }
    }
}

impl From<Exact> for Value {
    fn from(exact: Exact) -> Self {
        match exact {
            Exact::Bool(on) => Self::Bool(on),
            Exact::Int(number) => Self::Int(number),
            Exact::LargeInt(number) => Self::LargeInt(number),
            Exact::Float(bits) => Self::Float(f64::from_bits(bits)),
            Exact::Text(text) => Self::Text(text.into()),
            Exact::Time(time) => Self::Time(time),
        }
    }
}

/// With its time in microseconds.
#[derive(Clone, Serialize, Deserialize)]
pub struct Point(Option<Exact>, Quality, i64);

impl From<Sample> for Point {
    fn from(Sample { value, quality, time }: Sample) -> Self {
        Self(value.map(Exact::from), quality, time.as_microsecond())
    }
}

impl From<Point> for Sample {
    fn from(Point(value, quality, time): Point) -> Self {
        Self {
            value: value.map(Value::from),
            quality,
            time: Timestamp::from_microsecond(time).unwrap_or_default(),
        }
    }
}

/// A tag's position, its sample, the one before, and its alarm.
#[derive(Serialize, Deserialize)]
pub struct State(u32, Point, Point, (bool, bool, u16, u32));

impl From<(u32, TagState)> for State {
    fn from((position, TagState { sample, previous, alarm }): (u32, TagState)) -> Self {
        Self(
            position,
            sample.into(),
            previous.into(),
            (alarm.is_active, alarm.is_unacknowledged, alarm.severity, alarm.active),
        )
    }
}

impl From<State> for (u32, TagState) {
    fn from(
        State(position, sample, previous, (is_active, is_unacknowledged, severity, active)): State,
    ) -> Self {
        let alarm = AlarmSummary { is_active, is_unacknowledged, severity, active };
        (position, TagState { sample: sample.into(), previous: previous.into(), alarm })
    }
}

#[derive(Serialize, Deserialize)]
pub enum Bulk {
    /// All else follows anew, and counts from the next beat.
    Project {
        files: Files,
        tags: usize,
        is_simulated: bool,
    },
    States(Vec<State>),
}

#[derive(Serialize, Deserialize)]
pub enum News {
    /// All that had happened when this ping came has been sent. `clock` is the engine's, in milliseconds.
    Beat {
        ping: u64,
        clock: u64,
    },
    /// How many there are, and those that have changed.
    Alarms(usize, Vec<(usize, AlarmRow)>),
    Operations(Box<Operations>),
    Slow(Slow),
    /// The device has confirmed the command of this question.
    Taken(u64),
    Answer(u64, Result<serde_json::Value, String>),
}

/// What is sent once a second.
#[derive(Default, Serialize, Deserialize)]
pub struct Slow {
    pub links: Vec<LinkReport>,
    pub unforced: BTreeMap<TagPath, Point>,
    pub tasks: Vec<(TaskKind, String, TaskState)>,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    Ping(u64),
    /// Tags that are read only on demand.
    Watching(Vec<TagPath>),
    Ask(u64, Question),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    pub path: TagPath,
    pub value: Exact,
    pub user: String,
    pub is_from_script: bool,
    pub pulse: Option<Duration>,
    pub password: String,
    pub is_held: bool,
    pub is_release: bool,
    pub ends_press: bool,
    /// Of the last beat that the station had. An order that the network has held up is not sent.
    pub clock: u64,
}

/// A `user` is one who has logged on over this connection.
#[derive(Serialize, Deserialize)]
pub enum Question {
    LogOn { name: String, password: String },
    Command(Order),
    Consider(Order),
    Alarms { seen: Vec<AlarmRow>, handling: Handling, user: String, comment: String },
    Instruct { instruction: Box<Instruction>, user: String },
    Start { task: Task, user: String },
    Telegrams { tap: u64, device: String },
    Records(Lookup),
}

/// These wait for a disk.
#[derive(Serialize, Deserialize)]
pub enum Lookup {
    Raw {
        series: String,
        span: [Timestamp; 2],
        most: usize,
        from: Option<(Timestamp, u32)>,
    },
    At {
        series: String,
        times: Vec<Timestamp>,
    },
    Aggregate {
        series: String,
        edges: Vec<Timestamp>,
        aggregate: Aggregate,
    },
    Outline {
        series: String,
        span: [Timestamp; 2],
        columns: usize,
    },
    Events {
        span: [Timestamp; 2],
        most: usize,
        before: Option<u64>,
    },
    /// The engine adds the live tables.
    Select {
        sql: String,
        parameters: BTreeMap<String, Exact>,
    },
    Audit {
        wanted: String,
        most: usize,
    },
    Archive,
    /// One of the archive, in base64.
    File(std::path::PathBuf),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Event")]
struct EventFields {
    id: u64,
    time: Timestamp,
    kind: String,
    alarm: String,
    tag: String,
    area: String,
    category: String,
    severity: u16,
    message: String,
    value: String,
    user: String,
    comment: String,
}

#[derive(Serialize, Deserialize)]
pub struct Line(#[serde(with = "EventFields")] pub Event);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Column")]
struct ColumnFields {
    first: f64,
    last: f64,
    min: f64,
    max: f64,
    has_gap: bool,
    quality: Quality,
}

#[derive(Serialize, Deserialize)]
pub struct Bar(#[serde(with = "ColumnFields")] pub Column);

#[derive(Serialize, Deserialize)]
pub struct Rows(Vec<String>, Vec<Vec<Option<Exact>>>, bool);

fn cells<A, B: From<A>>(rows: Vec<Vec<Option<A>>>) -> Vec<Vec<Option<B>>> {
    rows.into_iter().map(|row| row.into_iter().map(|cell| cell.map(B::from)).collect()).collect()
}

impl From<Table> for Rows {
    fn from(table: Table) -> Self {
        Self(table.columns, cells(table.rows), table.is_cut)
    }
}

impl From<Rows> for Table {
    fn from(Rows(columns, rows, is_cut): Rows) -> Self {
        Self { columns, rows: cells(rows), is_cut }
    }
}

/// For what serde takes only with a feature that every crate would be built with.
pub(crate) mod shared {
    use std::sync::Arc;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<T: Serialize + ?Sized, S: Serializer>(
        shared: &Arc<T>,
        out: S,
    ) -> Result<S::Ok, S::Error> {
        T::serialize(shared, out)
    }

    pub(crate) fn deserialize<'de, T: ?Sized, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Arc<T>, D::Error>
    where
        Box<T>: Deserialize<'de>,
    {
        Box::deserialize(from).map(Arc::from)
    }
}
