//! The engine's history, scripts and archive, as a station has them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use base64::Engine as _;
use jiff::Timestamp;
use mimic_engine::station::wire::{Bar, Line, Lookup, Point, Question, Rows};
use mimic_engine::{
    Archived, Automation, Finished, Identity, NotDone, Reply, Task, TaskKind, TaskState,
};
use mimic_history::{
    Batch, Bookmark, Column, Event, History, HistoryError, Page, Renaming, Span, Table,
};
use mimic_model::expr::Aggregate;
use mimic_model::{Sample, Value};
use serde::de::DeserializeOwned;

use super::RemotePlant;
use crate::locked;

type Found<T> = Result<T, HistoryError>;

fn read_only<T>() -> Found<T> {
    Err(HistoryError::Other("a station only reads the history".to_owned()))
}

fn samples(points: Vec<Point>) -> Vec<Sample> {
    points.into_iter().map(Sample::from).collect()
}

impl RemotePlant {
    fn look_up<T: DeserializeOwned + Send + 'static>(&self, lookup: Lookup) -> Found<T> {
        self.await_answer(Question::Records(lookup)).map_err(HistoryError::Other)
    }
}

impl History for RemotePlant {
    fn write(&self, _: &Batch) -> Found<()> {
        read_only()
    }

    fn raw(&self, series: &str, span: Span, most: usize, from: Option<Bookmark>) -> Found<Page> {
        let lookup = Lookup::Raw {
            series: series.to_owned(),
            span: [span.start, span.end],
            most,
            from: from.map(|it| (it.0, it.1)),
        };
        let (points, next): (_, Option<_>) = self.look_up(lookup)?;
        Ok(Page { samples: samples(points), next: next.map(|(time, count)| Bookmark(time, count)) })
    }

    fn at(&self, series: &str, times: &[Timestamp]) -> Found<Vec<Sample>> {
        self.look_up(Lookup::At { series: series.to_owned(), times: times.into() }).map(samples)
    }

    fn aggregate(
        &self,
        series: &str,
        edges: &[Timestamp],
        aggregate: Aggregate,
    ) -> Found<Vec<Sample>> {
        self.look_up(Lookup::Aggregate {
            series: series.to_owned(),
            edges: edges.into(),
            aggregate,
        })
        .map(samples)
    }

    fn outline(&self, series: &str, span: Span, columns: usize) -> Found<Vec<Option<Column>>> {
        let bars: Vec<Option<Bar>> = self.look_up(Lookup::Outline {
            series: series.to_owned(),
            span: [span.start, span.end],
            columns,
        })?;
        Ok(bars.into_iter().map(|bar| Some(bar?.0)).collect())
    }

    fn events(&self, span: Span, most: usize, before: Option<u64>) -> Found<Vec<Event>> {
        let lines: Vec<Line> =
            self.look_up(Lookup::Events { span: [span.start, span.end], most, before })?;
        Ok(lines.into_iter().map(|line| line.0).collect())
    }

    fn state(&self) -> Found<BTreeMap<String, String>> {
        read_only()
    }

    fn rename(&self, _: &Renaming<'_>) -> Found<()> {
        read_only()
    }

    fn forget(&self, _: &dyn Fn(&str) -> Timestamp, _: Timestamp) -> Found<()> {
        read_only()
    }

    fn select(
        &self,
        sql: &str,
        parameters: &BTreeMap<String, Value>,
        _: &[(&str, Table)],
    ) -> Found<Table> {
        let parameters =
            parameters.iter().map(|(name, value)| (name.clone(), value.clone().into())).collect();
        self.look_up::<Rows>(Lookup::Select { sql: sql.to_owned(), parameters }).map(Table::from)
    }
}

impl Automation for RemotePlant {
    fn start(&self, task: Task, by: Identity, _: &str, done: Reply<Result<Finished, NotDone>>) {
        let question = |_| Question::Start { task, user: by.name };
        self.ask_in_stages(question, None, |answer| {
            done(answer.unwrap_or_else(|cause| Err(NotDone::Failed(cause.to_string()))))
        });
    }

    fn state(&self, kind: TaskKind, name: &str) -> TaskState {
        let tasks = &locked(&self.view).slow.tasks;
        tasks
            .iter()
            .find(|task| (task.0, task.1.as_str()) == (kind, name))
            .map(|task| task.2.clone())
            .unwrap_or_default()
    }

    fn archive(&self) -> Result<Vec<Archived>, String> {
        self.await_answer(Question::Records(Lookup::Archive))
    }

    fn fetch(&self, file: &Path) -> Result<PathBuf, String> {
        let content: String =
            self.await_answer(Question::Records(Lookup::File(file.to_owned())))?;
        let bytes =
            base64::prelude::BASE64_STANDARD.decode(content).map_err(|cause| cause.to_string())?;
        // The engine may be on a system with the other kind of slash.
        let name =
            file.to_string_lossy().rsplit(['/', '\\', ':']).next().unwrap_or_default().to_owned();
        mimic_model::display::Page::File.admits(&name)?;
        let keep = |downloads: &mut Option<tempfile::TempDir>| {
            let folder = downloads.take().map_or_else(tempfile::tempdir, Ok)?;
            let copy = downloads.insert(folder).path().join(&name);
            std::fs::write(&copy, bytes).map(|()| copy)
        };
        keep(&mut locked(&self.downloads))
            .map_err(|cause| format!("{name} cannot be kept here: {cause}"))
    }
}
