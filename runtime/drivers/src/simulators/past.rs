//! Two made-up days for a demo's tags, which end at their initial values.

use jiff::{SignedDuration, Timestamp};
use mimic_model::alarm::Condition;
use mimic_model::{Project, Tag, TagPath, TagType, Value, system_tags};

use super::wander;

const HOUR: f64 = 3600.0;
/// When a machine that stands now was running, in hours ago.
const STANDBY_RUN: std::ops::Range<f64> = 4.5..7.25;

/// It reaches over all of yesterday, for the daily report. The steps are finer where a trend opens.
pub fn times(now: Timestamp) -> Vec<Timestamp> {
    let seconds_ago = (0..3600).step_by(5).chain((3600..=50 * 3600).step_by(60));
    let mut times: Vec<_> = seconds_ago
        .filter_map(|ago| now.checked_sub(SignedDuration::from_secs(ago)).ok())
        .collect();
    times.reverse();
    times
}

/// From 0 to 1, and the same for the same text.
fn scatter(text: &str) -> f64 {
    f64::from(text.bytes().fold(7u32, |sum, byte| (sum * 31 + u32::from(byte)) % 1009)) / 1009.0
}

fn measurement(path: &TagPath, tag: &Tag, present: f64, ago: f64) -> f64 {
    let (own, range) = (scatter(path.as_str()), tag.max.unwrap_or(100.0) - tag.min.unwrap_or(0.0));
    // What is regulated hardly moves.
    let swing = if matches!(tag.unit.as_str(), "kV" | "Hz" | "bar" | "") {
        0.006 * range
    } else {
        0.13 * present
    };
    let shape = |ago: f64| {
        (std::f64::consts::TAU * ago / (24.0 * HOUR) + scatter(path.folder().as_str())).sin()
            + 0.35 * wander(ago, 1500.0 + 900.0 * own)
            + 0.06 * wander(ago, 70.0 + 50.0 * own)
    };
    let usual = present + swing * (shape(ago) - shape(0.0));
    // Half of those with a limit pass it once.
    let limit = tag
        .alarms
        .iter()
        .find(|alarm| matches!(alarm.when, Condition::High | Condition::Low))
        .and_then(|alarm| alarm.limit)
        .filter(|_| own < 0.5);
    let excursion = (-((ago - (2.0 + 40.0 * own) * HOUR) / (0.3 * HOUR)).powi(2)).exp();
    usual + limit.map_or(0.0, |limit| 1.2 * (limit - usual) * excursion)
}

/// The value of a tag so many seconds ago.
pub fn value(project: &Project, path: &TagPath, ago: f64) -> Option<Value> {
    let tag = project.tags.get(path).filter(|_| !system_tags::is_system(path))?;
    let running = path.folder().join("running").ok().and_then(|running| project.tags.get(&running));
    let is_on_standby_run = STANDBY_RUN.contains(&(ago / HOUR))
        && running.is_some_and(|running| !running.initial_value().is_on());
    let present = tag.initial_value();
    Some(match (tag.kind, present.as_number()) {
        (TagType::Bool, _) if is_on_standby_run => true.into(),
        (TagType::Float, Some(number)) if tag.write.is_empty() => {
            let number = if is_on_standby_run { 0.65 * tag.max.unwrap_or(100.0) } else { number };
            Value::Float(if number == 0.0 {
                0.0
            } else {
                (measurement(path, tag, number, ago) * 1e3).round() / 1e3
            })
        }
        _ => present,
    })
}
