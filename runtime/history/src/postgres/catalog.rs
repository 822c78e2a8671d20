//! What the writer knows of each series, and the rows that it makes of their points.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::cells::{Time, storable};
use super::connection::Connection;
use super::entry::Entry;
use super::samples::{self, SampleRow};
use super::summaries;
use crate::Result;
use crate::series::{Continuity, Millis, Point, Stop, put_in_order};
use crate::sqlite::rename::new_names;

struct Known {
    id: i32,
    /// The last that wrote to it.
    run: i32,
    continuity: Continuity,
    /// No summary reaches further.
    summarised_until: Millis,
    /// Rows since its summaries were last extended.
    fresh: usize,
}

/// It changes before the commit, so after a fault it is loaded anew.
pub struct Catalog {
    series: HashMap<String, Known>,
    next_id: i32,
    run: i32,
    summary_size: usize,
    /// Since the last `store`, by name.
    points: BTreeMap<String, Vec<Point>>,
    changed: BTreeSet<String>,
    to_summarise: BTreeSet<String>,
}

impl Catalog {
    /// A series that `run` has not written to has stopped.
    pub fn load(connection: &Connection, run: i32, summary_size: usize) -> Result<Self> {
        let rows = connection.query(
            "SELECT name, series.id, run, repeat_source, repeat_at, until,
                 CASE WHEN run <> $1 THEN
                     (SELECT max(time) FROM samples WHERE series = series.id AND time > until) END,
                 (SELECT max(last_time) FROM summaries WHERE series = series.id)
             FROM series JOIN runs ON runs.id = run",
            &[&run],
        )?;
        let mut series = HashMap::new();
        for row in rows {
            let (id, own_run, Time(time)) = (row.try_get(1)?, row.try_get(2)?, row.try_get(5)?);
            let latest = row.try_get::<_, Option<Time>>(6)?.map_or(time, |latest| latest.0);
            let continuity = match (row.try_get(3)?, row.try_get(4)?) {
                _ if own_run != run => Continuity::Stopped(Stop { time, latest }),
                (Some(source), Some(at)) => Continuity::Repeated { source, at },
                _ => Continuity::Running,
            };
            let summarised_until = row.try_get::<_, Option<_>>(7)?.unwrap_or(Millis::MIN);
            let known = Known { id, run: own_run, continuity, summarised_until, fresh: 0 };
            series.insert(row.try_get(0)?, known);
        }
        let next_id = series.values().map(|known| known.id + 1).max().unwrap_or(0);
        let (points, changed, to_summarise) = Default::default();
        Ok(Self { series, next_id, run, summary_size, points, changed, to_summarise })
    }

    /// Our own reads need no such rows, but to plain SQL the last values would seem to hold.
    pub fn mark_stops_of(&mut self, run: i32) {
        for (name, known) in self.series.iter().filter(|(_, known)| known.run == run) {
            if let Continuity::Stopped(stop) = known.continuity {
                self.points.entry(name.clone()).or_default().push(Point::gap(stop.time));
            }
        }
    }

    pub fn add(&mut self, entry: &mut Entry, now: Millis) {
        let follow = if entry.is_backfill { Continuity::after_backfill } else { Continuity::after };
        for (name, mut points) in entry.series.drain(..) {
            let name = storable(&name);
            let known = self.series.entry(name.clone()).or_insert_with(|| {
                self.next_id += 1;
                let (continuity, summarised_until) = (Continuity::Running, Millis::MIN);
                Known { id: self.next_id - 1, run: -1, continuity, summarised_until, fresh: 0 }
            });
            let continuity = follow(known.continuity, &mut points, now);
            if (known.run, known.continuity) != (self.run, continuity) {
                (known.run, known.continuity) = (self.run, continuity);
                self.changed.insert(name.clone());
            }
            self.points.entry(name).or_default().append(&mut points);
        }
    }

    pub fn store(&mut self, connection: &Connection) -> Result<()> {
        self.store_series(connection)?;
        if self.points.is_empty() {
            return Ok(());
        }
        let first: i64 = connection.one("SELECT next_place FROM engine", &[])?.try_get(0)?;
        let mut rows = Vec::new();
        let (mut markers, mut late): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) = Default::default();
        for (name, mut points) in std::mem::take(&mut self.points) {
            put_in_order(&mut points);
            let Some((known, earliest)) = self.series.get_mut(&name).zip(points.first()) else {
                continue;
            };
            let earliest = Time::kept(earliest.time);
            let is_late = earliest <= known.summarised_until;
            late.extend(is_late.then_some((known.id, earliest)));
            known.fresh += points.len();
            if is_late || known.fresh >= self.summary_size {
                self.to_summarise.insert(name);
            }
            for point in &points {
                markers.extend(point.is_marker().then_some((known.id, Time(point.time))));
                rows.push(SampleRow::new(known.id, first + rows.len() as i64, point));
            }
        }
        summaries::drop_from(connection, &late.0, &late.1)?;
        if !markers.0.is_empty() {
            // Of markers with one time only the last stays.
            connection.execute(
                "DELETE FROM samples USING unnest($1::int[], $2::timestamptz[]) AS new (id, at)
                 WHERE series = id AND time = at AND is_marker",
                &[&markers.0, &markers.1],
            )?;
        }
        samples::insert(connection, &rows)?;
        let next = first + rows.len() as i64;
        connection.execute("UPDATE engine SET next_place = $1", &[&next]).map(drop)
    }

    fn store_series(&mut self, connection: &Connection) -> Result<()> {
        let row = |name: String| {
            let known = self.series.get(&name)?;
            let repeat = match known.continuity {
                Continuity::Repeated { source, at } => Some((source, at)),
                _ => None,
            };
            let (source, at) = repeat.unzip();
            Some((known.id, name, known.run, source, at))
        };
        let (ids, names, runs, sources, ats): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            std::mem::take(&mut self.changed).into_iter().filter_map(row).collect();
        if !ids.is_empty() {
            connection.execute(
                "INSERT INTO series SELECT *
                 FROM unnest($1::int[], $2::text[], $3::int[], $4::bigint[], $5::bigint[])
                 ON CONFLICT (id) DO UPDATE SET name = excluded.name, run = excluded.run,
                     repeat_source = excluded.repeat_source, repeat_at = excluded.repeat_at",
                &[&ids, &names, &runs, &sources, &ats],
            )?;
        }
        Ok(())
    }

    /// What has been added must have been stored.
    pub fn rename(&mut self, names: &[[String; 2]]) {
        let names: HashMap<_, _> =
            names.iter().map(|[old, new]| (storable(old), storable(new))).collect();
        let mut present: Vec<_> = self.series.iter().map(|(name, it)| (it.id, name)).collect();
        present.sort_unstable();
        let present = present.into_iter().map(|(_, name)| (name.clone(), &**name));
        let moves = new_names(present, &|name| names.get(name).cloned());
        let moved = |(old, new): (String, String)| Some((new, self.series.remove(&old)?));
        let moved: Vec<_> = moves.into_iter().filter_map(moved).collect();
        self.changed.extend(moved.iter().map(|(name, _)| name.clone()));
        self.series.extend(moved);
    }

    pub fn awaits_summaries(&self) -> bool {
        !self.to_summarise.is_empty()
    }

    /// One step.
    pub fn summarise(&mut self, connection: &Connection) -> Result<()> {
        let Some(name) = self.to_summarise.pop_first() else { return Ok(()) };
        if let Some(known) = self.series.get_mut(&name) {
            let (until, has_more) = summaries::extend(connection, known.id, self.summary_size)?;
            (known.summarised_until, known.fresh) = (until, 0);
            self.to_summarise.extend(has_more.then_some(name));
        }
        Ok(())
    }
}
