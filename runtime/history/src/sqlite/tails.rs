//! What is held in memory: every series, with its points that are only in the journal so far.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use rusqlite::Connection;

use crate::series::{Continuity, Millis, Point, Stop};
use crate::{Result, codec, refuse};

pub struct Tail {
    pub name: Arc<str>,
    /// In the order written.
    pub points: Vec<Point>,
    pub weight: usize,
    /// The batch of the first of `points`.
    pub first_batch: i64,
    pub continuity: Continuity,
}

#[derive(Default)]
pub struct Tails {
    pub ids: HashMap<Arc<str>, i64>,
    /// A series' id is its place here.
    tails: Vec<Tail>,
    /// The first batch and the id of each tail that has points.
    pub waiting: BTreeSet<(i64, i64)>,
    /// The tails that would fill a chunk.
    pub heavy: BTreeSet<i64>,
    full_chunk: usize,
    /// The number and weight of each batch that some tail still needs.
    pub journal: VecDeque<(i64, usize)>,
    pub journal_weight: usize,
    pub last_batch: i64,
    pub run: i64,
    pub now: Millis,
}

impl Tails {
    pub fn count(&self) -> i64 {
        self.tails.len() as i64
    }

    pub fn get(&self, id: i64) -> &Tail {
        &self.tails[id as usize]
    }

    pub fn get_mut(&mut self, id: i64) -> &mut Tail {
        &mut self.tails[id as usize]
    }

    pub fn add_series(&mut self, name: Arc<str>) {
        self.ids.insert(name.clone(), self.count());
        let continuity = Continuity::Running;
        self.tails.push(Tail { name, points: Vec::new(), weight: 0, first_batch: 0, continuity });
    }

    /// All at once, so that two series can change places.
    pub fn rename(&mut self, names: Vec<(i64, Arc<str>)>) {
        for (id, name) in &names {
            let old = std::mem::replace(&mut self.get_mut(*id).name, name.clone());
            self.ids.remove(&old);
        }
        self.ids.extend(names.into_iter().map(|(id, name)| (name, id)));
    }

    pub fn add_batch(&mut self, batch: i64, points: impl IntoIterator<Item = (i64, Point)>) {
        let mut weight = 0;
        for (id, point) in points {
            let tail = &mut self.tails[id as usize];
            if tail.points.is_empty() {
                tail.first_batch = batch;
                self.waiting.insert((batch, id));
            }
            weight += point.weight();
            tail.weight += point.weight();
            tail.points.push(point);
            if tail.weight >= self.full_chunk {
                self.heavy.insert(id);
            }
        }
        self.journal.push_back((batch, weight));
        self.journal_weight += weight;
        self.last_batch = self.last_batch.max(batch);
    }

    /// The first batch that is still needed once the `sealed` series, in order of id, are sealed.
    pub fn first_needed_batch(&self, sealed: &[i64]) -> i64 {
        let oldest = self.waiting.iter().find(|(_, id)| sealed.binary_search(id).is_err());
        oldest.map_or(self.last_batch + 1, |&(batch, _)| batch)
    }

    pub fn drop_sealed(&mut self, sealed: &[i64]) {
        for &id in sealed {
            let tail = &mut self.tails[id as usize];
            self.waiting.remove(&(tail.first_batch, id));
            self.heavy.remove(&id);
            (tail.points, tail.weight) = (Vec::new(), 0);
        }
        let needed = self.first_needed_batch(&[]);
        while let Some((_, weight)) = self.journal.pop_front_if(|(batch, _)| *batch < needed) {
            self.journal_weight -= weight;
        }
    }

    /// Replays the journal. It writes nothing: a series gets its gap with its next sample.
    pub fn load(connection: &Connection, full_chunk: usize) -> Result<Self> {
        let runs: BTreeMap<i64, Millis> = connection
            .prepare("SELECT id, now FROM runs")?
            .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
            .collect::<Result<_, _>>()?;
        let (&last_run, &now) = runs.last_key_value().unwrap_or((&0, &0));
        let last_batch = connection.query_row(
            "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'journal'",
            [],
            |row| row.get(0),
        )?;
        let mut tails = Self { run: last_run + 1, now, last_batch, full_chunk, ..Self::default() };

        let (mut sealed_batches, mut stops) = (Vec::new(), Vec::new());
        let mut series = connection
            .prepare("SELECT id, name, run, sealed_batch, sealed_latest FROM series ORDER BY id")?;
        let mut rows = series.query([])?;
        while let Some(row) = rows.next()? {
            let is_in_turn = row.get::<_, i64>(0)? == tails.count();
            let Some(&time) = runs.get(&row.get(2)?).filter(|_| is_in_turn) else {
                return refuse("its list of series is damaged");
            };
            tails.add_series(row.get(1)?);
            sealed_batches.push(row.get(3)?);
            stops.push(Stop { time, latest: row.get::<_, Option<Millis>>(4)?.unwrap_or(time) });
        }

        tails.replay(connection, &sealed_batches)?;
        for (tail, mut stop) in tails.tails.iter_mut().zip(stops) {
            stop.latest = tail.points.iter().map(|point| point.time).fold(stop.latest, Millis::max);
            tail.continuity = Continuity::Stopped(stop);
        }
        Ok(tails)
    }

    fn replay(&mut self, connection: &Connection, sealed_batches: &[i64]) -> Result<()> {
        let mut journal =
            connection.prepare("SELECT batch, since, points FROM journal ORDER BY batch")?;
        let mut rows = journal.query([])?;
        while let Some(row) = rows.next()? {
            let (batch, since) = (row.get(0)?, row.get(1)?);
            let blob = row.get_ref(2)?.as_blob().unwrap_or_default();
            let points = codec::journal::decode(&[batch], blob).unwrap_or_else(|| {
                // Any series may have changed in it.
                let time = crate::series::timestamp(since);
                tracing::warn!("batch {batch} of the history is damaged: there is a gap at {time}");
                let is_gap = |point: &Point| point.is_marker() && point.value.is_none();
                let has_none = |id: &i64| !self.get(*id).points.last().is_some_and(is_gap);
                (0..self.count()).filter(has_none).map(|id| (id, Point::gap(since))).collect()
            });
            let is_unsealed = |(id, _): &(i64, Point)| {
                sealed_batches.get(*id as usize).is_some_and(|&sealed| sealed < batch)
            };
            self.add_batch(batch, points.into_iter().filter(is_unsealed));
        }
        Ok(())
    }
}
