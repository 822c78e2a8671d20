//! Runs the monitor over a made-up past, to give a demo its history and its journal.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mimic_history::HistoryError;
use mimic_model::{Project, Quality, Role, Sample, TagPath, Value};

use super::Monitor;
use crate::alarms::{AlarmOrder, Handling};
use crate::table::TagTable;
use crate::{DataFolder, Identity};

const ACKNOWLEDGED_AFTER: SignedDuration = SignedDuration::from_secs(90);

/// `times` rise. Every value is stored as simulated, and a user named so acknowledges the alarms.
pub fn rehearse(
    project: &Project,
    data: &DataFolder,
    times: &[Timestamp],
    value: impl Fn(&TagPath, Timestamp) -> Option<Value>,
) -> Result<(), HistoryError> {
    let Some((&first, &last)) = times.first().zip(times.last()) else { return Ok(()) };
    let table = Arc::new(TagTable::new(project));
    let mut monitor = Monitor::new(project, &table, &Default::default(), first);
    let (inputs, by) = (
        monitor.inputs(),
        Identity { name: "simulated".to_owned(), title: String::new(), role: Role::Operator },
    );
    for &time in times {
        let sample = |&id| {
            Some((
                id,
                Sample {
                    value: Some(value(table.path(id), time)?),
                    quality: Quality::Simulated,
                    time,
                },
            ))
        };
        monitor.take(inputs.iter().filter_map(sample).collect(), time);
        monitor.tick(time);
        let is_due =
            |raised: Timestamp| time == last || time.duration_since(raised) > ACKNOWLEDGED_AFTER;
        let alarms = monitor
            .rows()
            .iter()
            .filter(|row| row.state.awaits_acknowledgement() && row.raised.is_some_and(is_due))
            .cloned()
            .collect();
        monitor
            .handle(
                &AlarmOrder {
                    alarms,
                    handling: Handling::Acknowledge,
                    by: by.clone(),
                    comment: String::new(),
                },
                time,
            )
            .map_err(HistoryError::Other)?;
    }
    monitor
        .batch
        .samples
        .iter_mut()
        .for_each(|(_, sample)| sample.quality = sample.quality.max(Quality::Simulated));
    monitor.batch.now = last;
    data.store.follow_moves(project);
    data.store.get()?.write(&monitor.batch)
}
