//! A server's nodes, values and history.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use mimic_model::device::opcua::{Node, Source};
use mimic_model::{TagType, Value};
use mimic_opcua::client::{AGGREGATES, Entry, HistoryQuery, Reading};
use serde_json::{Value as Json, json};

use super::Which;
use crate::output;

fn as_json(reading: &Reading) -> Json {
    let Reading { sample, status } = reading;
    json!({ "value": sample.value, "quality": sample.quality, "status": status, "time": sample.time })
}

fn shown(reading: &Reading) -> String {
    reading.sample.value.as_ref().map_or("-".to_owned(), Value::to_string)
}

fn as_cells(reading: &Reading) -> Vec<String> {
    vec![reading.sample.time.to_string(), shown(reading), reading.status.clone()]
}

/// List what a server has under a node
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard opcua browse plant plc \"ns=2;s=Pump1\"")]
pub struct Browse {
    #[command(flatten)]
    which: Which,
    /// [default: the server's objects]
    node: Option<Node>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Browse {
    pub fn run(self) -> Result<()> {
        let entries = self
            .which
            .open()?
            .in_session(async |client| client.browse(self.node.as_ref()).await)?;
        if self.json {
            let entry = |entry: &Entry| {
                json!({
                    "name": entry.name,
                    "address": entry.node.to_string(),
                    "uri_address": entry.lasting.to_string(),
                    "class": entry.class,
                    "description": entry.description,
                    "data_type": Some(&entry.data_type).filter(|name| !name.is_empty()),
                    "type": entry.kind,
                    "writable": entry.is_writable,
                    "history": entry.has_history,
                    "reading": entry.reading.as_ref().map(as_json),
                })
            };
            return output::print_json(&entries.iter().map(entry).collect::<Vec<_>>());
        }
        let row = |entry: &Entry| {
            let kind =
                if entry.data_type.is_empty() { entry.class.word() } else { &entry.data_type };
            let access = [(entry.is_writable, "write"), (entry.has_history, "history")];
            let access: Vec<_> =
                access.into_iter().filter_map(|(has, word)| has.then_some(word)).collect();
            let value = entry.reading.as_ref().map(shown).unwrap_or_default();
            vec![
                entry.name.clone(),
                entry.node.to_string(),
                kind.to_owned(),
                access.join(", "),
                value,
            ]
        };
        output::print_table(&entries.iter().map(row).collect::<Vec<_>>())
    }
}

/// Read values once. It exits 1 if any is not current
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard opcua read plant plc \"ns=2;s=Level\" i=2258")]
pub struct Read {
    #[command(flatten)]
    which: Which,
    #[arg(required = true, value_name = "ADDRESS", value_parser = |text: &str| text.parse::<Source>().map(|source| (text.to_owned(), source)))]
    addresses: Vec<(String, Source)>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Read {
    pub fn run(self) -> Result<ExitCode> {
        let (addresses, sources): (Vec<_>, Vec<_>) = self.addresses.into_iter().unzip();
        let readings = self.which.open()?.in_session(async |client| client.read(&sources).await)?;
        let both = addresses.into_iter().zip(&readings);
        if self.json {
            let entry = |(address, reading): (String, _)| {
                let mut entry = as_json(reading);
                entry["address"] = address.into();
                entry
            };
            output::print_json(&both.map(entry).collect::<Vec<_>>())?;
        } else {
            let row = |(address, reading)| [vec![address], as_cells(reading)].concat();
            output::print_table(&both.map(row).collect::<Vec<_>>())?;
        }
        let is_current = readings.iter().all(|reading| reading.sample.quality.is_current());
        Ok(if is_current { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}

fn time(text: &str) -> Result<Timestamp, String> {
    match TagType::Time.parse(text)? {
        Value::Time(time) => Ok(time),
        other => Err(format!("{other} is no time")),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let length = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    length.ok_or("it must be a number of seconds")
}

/// Read what a server has recorded of a value, raw or aggregated
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard opcua history plant plc \"ns=2;s=Level\" --from 2026-03-01 --aggregate Average --interval 3600"
)]
pub struct History {
    #[command(flatten)]
    which: Which,
    address: Source,
    /// Such as 2026-03-01T08:00:00+01:00; without an offset it is UTC
    #[arg(long, value_name = "TIME", value_parser = time)]
    from: Timestamp,
    /// Before --from, it gives the latest first [default: now]
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<Timestamp>,
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = clap::builder::PossibleValuesParser::new(AGGREGATES))]
    aggregate: Option<String>,
    /// The length of each aggregated interval [default: the whole span]
    #[arg(long, value_name = "SECONDS", requires = "aggregate", value_parser = seconds)]
    interval: Option<Duration>,
    /// The most values to read
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    limit: usize,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl History {
    pub fn run(self) -> Result<()> {
        let query = HistoryQuery {
            span: self.from..self.to.unwrap_or_else(Timestamp::now),
            aggregate: self.aggregate.map(|name| (name, self.interval.unwrap_or_default())),
            most: self.limit,
        };
        let recorded = self
            .which
            .open()?
            .in_session(async |client| client.history(&self.address, &query).await)?;
        if self.json {
            let values: Vec<_> = recorded.readings.iter().map(as_json).collect();
            return output::print_json(&json!({ "values": values, "more": recorded.is_cut }));
        }
        output::print_table(&recorded.readings.iter().map(as_cells).collect::<Vec<_>>())?;
        if recorded.is_cut {
            output::say("The server has more; raise --limit, or shorten the span.");
        }
        Ok(())
    }
}
