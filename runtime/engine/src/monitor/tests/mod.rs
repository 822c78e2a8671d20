//! The monitor in virtual time. Expected values are worked out by hand in each test.

mod alarms;
mod calculations;

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{History, SqliteHistory};
use mimic_model::{Project, Quality, Role, Sample, Value, check, store};

use super::Monitor;
use super::functions::Past;
use crate::Identity;
use crate::alarms::{AlarmOrder, Handling};
use crate::table::TagTable;

/// Midnight in Berlin before the clocks go back, so that the day has 25 hours.
const START: &str = "2026-10-24T22:00Z";
const HOUR: i64 = 3600;

struct Bench {
    project: Project,
    monitor: Monitor,
    history: Option<SqliteHistory>,
    now: Timestamp,
    folder: tempfile::TempDir,
}

fn at(seconds: i64) -> Timestamp {
    START.parse::<Timestamp>().unwrap() + SignedDuration::from_secs(seconds)
}

impl Bench {
    /// `tags` may name `/x`, `/y` and `/on`, which are unknown until they are set.
    fn new(tags: &str) -> Self {
        let inputs = [("/x", "float"), ("/y", "float"), ("/on", "bool")].map(|(path, kind)| {
            if tags.contains(&format!("'{path}' =")) {
                String::new()
            } else {
                format!("'{path}' = {{ type = '{kind}', placeholder = true }}\n")
            }
        });
        let files = [
            ("project.toml", "format = 1\ntime_zone = 'Europe/Berlin'".to_owned()),
            ("tags.toml", inputs.concat() + tags),
        ];
        let project =
            store::from_files(&files.map(|(name, text)| (name.to_owned(), text.into())).into())
                .unwrap()
                .0;
        assert_eq!(
            check::problems(&project)
                .into_iter()
                .find(|problem| problem.severity == mimic_model::Severity::Error),
            None
        );
        let (folder, monitor) = (
            tempfile::tempdir().unwrap(),
            Monitor::new(
                &Project::default(),
                &Arc::new(TagTable::new(&Project::default())),
                &Default::default(),
                at(0),
            ),
        );
        let mut bench = Self { project, monitor, history: None, now: at(0), folder };
        bench.start_at(0);
        bench
    }

    fn with_alarm(alarm: &str) -> Self {
        Self::new(&format!("'/x' = {{ placeholder = true, alarms = [{{ {alarm} }}] }}"))
    }

    fn history(&self) -> &dyn History {
        self.history.as_ref().unwrap()
    }

    /// Whatever ran before stopped without warning.
    fn start_at(&mut self, seconds: i64) {
        (self.history, self.now) = (None, at(seconds));
        self.history = Some(SqliteHistory::open(&self.folder.path().join("history.db")).unwrap());
        self.monitor = Monitor::new(
            &self.project,
            &Arc::new(TagTable::new(&self.project)),
            &self.history().state().unwrap(),
            self.now,
        );
    }

    /// Stops at each timer on the way, and then stores and works out the functions.
    fn run_to(&mut self, seconds: i64) -> &mut Self {
        while let Some(&(due, _)) =
            self.monitor.timers.first().filter(|(due, _)| *due <= at(seconds))
        {
            self.monitor.tick(due);
        }
        (self.now, self.monitor.batch.now) = (at(seconds), at(seconds));
        self.monitor.tick(self.now);
        let batch = std::mem::take(&mut self.monitor.batch);
        self.history().write(&batch).unwrap();
        let past = Past {
            history: self.history(),
            alarms: &self.monitor.rows(),
            zone: &self.project.settings.zone().unwrap(),
            now: self.now,
        };
        let results: Vec<_> = self
            .monitor
            .errands
            .iter()
            .map(|errand| (errand.place, past.evaluate(&errand.call)))
            .collect();
        results.into_iter().for_each(|(place, reading)| self.monitor.take_result(place, reading));
        self.monitor.tick(self.now);
        self
    }

    fn give(&mut self, changes: &[(&str, Value, Quality)]) -> &mut Self {
        let change = |(path, value, quality): &(&str, Value, Quality)| {
            (
                self.monitor.mirror.table.find(&path.parse().unwrap()).unwrap(),
                Sample { value: Some(value.clone()), quality: *quality, time: self.now },
            )
        };
        self.monitor.take(changes.iter().map(change).collect(), self.now);
        self
    }

    fn set(&mut self, seconds: i64, path: &str, value: impl Into<Value>) -> &mut Self {
        self.run_to(seconds).give(&[(path, value.into(), Quality::Good)])
    }

    fn series(&mut self, path: &str, values: &[(i64, f64)]) -> &mut Self {
        values.iter().for_each(|&(seconds, value)| _ = self.set(seconds, path, value));
        self
    }

    fn order(&self, handling: Handling, comment: &str) -> AlarmOrder {
        let alarms =
            self.monitor.rows().iter().filter(|row| row.category != "System").cloned().collect();
        AlarmOrder {
            alarms,
            handling,
            by: Identity { name: "shift".to_owned(), title: String::new(), role: Role::Operator },
            comment: comment.to_owned(),
        }
    }

    fn handle(&mut self, seconds: i64, handling: Handling) -> &mut Self {
        self.run_to(seconds);
        self.monitor.handle(&self.order(handling, "why"), self.now).unwrap();
        self
    }

    /// Each event as its second and its kind, the oldest first.
    fn journal(&mut self, until: i64) -> String {
        let events = self
            .run_to(until)
            .history()
            .events(Timestamp::MIN..Timestamp::MAX, 1000, None)
            .unwrap();
        events
            .iter()
            .rev()
            .map(|event| format!("{} {}", event.time.duration_since(at(0)).as_secs(), event.kind))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn read(&self, path: &str) -> (f64, Quality) {
        let sample = &self
            .monitor
            .mirror
            .state(self.monitor.mirror.table.find(&path.parse().unwrap()).unwrap())
            .sample;
        (
            (sample.value.as_ref().and_then(Value::as_number).unwrap_or(-1.0) * 1e6).round() / 1e6,
            sample.quality,
        )
    }
}
