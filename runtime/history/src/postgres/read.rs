//! One series for the arithmetic, from its summaries and its rows.

use std::collections::VecDeque;

use super::cells::{Time, storable};
use super::connection::Connection;
use super::samples::{self, AFTER_ALL, Key, before_all};
use super::summaries::{self, Block};
use crate::Result;
use crate::series::{Chunks, Lead, Millis, PART_POINTS, Point, Series, Stop, Summary};

const NO_SERIES: i32 = -1;
const MOST_FETCHED: usize = 8192;

/// All of `read` sees the database as it was at one moment. `run` is the token of the reader's own
/// run: a series that this has not written to has stopped.
pub fn series<T>(
    connection: &Connection,
    name: &str,
    run: Option<&str>,
    read: impl FnOnce(Series) -> Result<T>,
) -> Result<T> {
    connection.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")?;
    let row = connection.one(
        "SELECT series.id, last.until, own.until,
             coalesce(own.id = last.id AND own.token = $2, false)
         FROM engine
         LEFT JOIN (SELECT * FROM runs ORDER BY id DESC LIMIT 1) AS last ON true
         LEFT JOIN series ON name = $1 LEFT JOIN runs AS own ON own.id = series.run LIMIT 1",
        &[&storable(name), &run],
    )?;
    let id = row.try_get::<_, Option<i32>>(0)?.unwrap_or(NO_SERIES);
    let now = row.try_get::<_, Option<Time>>(1)?.map_or(0, |time| time.0);
    let mut tail = Vec::new();
    if let (Some(Time(time)), false) = (row.try_get(2)?, row.try_get(3)?) {
        let sql = "SELECT max(time) FROM samples WHERE series = $1 AND time > $2";
        let latest: Option<Time> = connection.one(sql, &[&id, &Time(time)])?.try_get(0)?;
        tail.extend(Stop { time, latest: latest.map_or(time, |latest| latest.0) }.gaps(now));
    }
    let result = read(Series { chunks: &mut Reader::new(connection, id), tail, now })?;
    connection.run("COMMIT")?;
    Ok(result)
}

pub fn names(connection: &Connection) -> Result<Vec<(i32, String)>> {
    let rows = connection.query("SELECT id, name FROM series ORDER BY id", &[])?;
    rows.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect()
}

enum Chunk {
    Fetched(Vec<Point>),
    Between(Key, Key),
}

struct Reader<'a> {
    connection: &'a Connection,
    series: i32,
    /// Everything up to this has been fetched.
    position: Key,
    rows: VecDeque<Point>,
    blocks: VecDeque<Block>,
    has_more_blocks: bool,
    has_more_rows: bool,
    /// It grows, so that a short read fetches little and a long one seldom.
    fetch_size: usize,
    present: Chunk,
}

impl<'a> Reader<'a> {
    fn new(connection: &'a Connection, series: i32) -> Self {
        Self {
            connection,
            series,
            position: before_all(),
            rows: VecDeque::new(),
            blocks: VecDeque::new(),
            has_more_blocks: true,
            has_more_rows: true,
            fetch_size: 4,
            present: Chunk::Fetched(Vec::new()),
        }
    }

    fn next_fetch_size(&mut self) -> usize {
        self.fetch_size = (self.fetch_size * 2).min(MOST_FETCHED);
        self.fetch_size
    }

    /// Up to the next summary, or the end of one that cannot be used.
    fn fetch_rows(&mut self) -> Result<()> {
        let last = match self.blocks.front() {
            Some(block) if block.after > self.position => block.after,
            Some(block) => block.last,
            None => AFTER_ALL,
        };
        let most = self.next_fetch_size();
        let rows = samples::read(self.connection, self.series, (self.position, last), most)?;
        self.position = rows.get(most - 1).map_or(last, |(key, _)| *key);
        self.has_more_rows = self.position != AFTER_ALL;
        self.blocks.pop_front_if(|block| block.last <= self.position);
        self.rows.extend(rows.into_iter().map(|(_, point)| point));
        Ok(())
    }
}

impl Chunks for Reader<'_> {
    fn seek(&mut self, time: Millis, lead: Lead) -> Result<()> {
        *self = Self::new(self.connection, self.series);
        let last_before = |condition: &str| {
            let sql = format!(
                "SELECT time, place FROM samples WHERE series = $1 AND time < $2 {condition}
                 ORDER BY time DESC, place DESC LIMIT 1"
            );
            self.connection.first(&sql, &[&self.series, &Time(time)])
        };
        let is_number =
            "AND quality IN ('good', 'forced', 'simulated') AND abs(value) < 'Infinity'";
        let number = if lead == Lead::LastNumber { last_before(is_number)? } else { None };
        if let Some(row) = number.map_or_else(|| last_before(""), |row| Ok(Some(row)))? {
            self.position = (row.try_get::<_, Time>(0)?.0, row.try_get::<_, i64>(1)? - 1);
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Option<Summary>> {
        while self.rows.is_empty() && self.has_more_rows {
            if self.blocks.is_empty() && self.has_more_blocks {
                let most = self.next_fetch_size();
                self.blocks =
                    summaries::read(self.connection, self.series, self.position, most)?.into();
                self.has_more_blocks = self.blocks.len() == most;
            }
            let is_next =
                |block: &mut Block| block.after == self.position && block.summary.is_some();
            if let Some(block) = self.blocks.pop_front_if(is_next) {
                (self.present, self.position) =
                    (Chunk::Between(block.after, block.last), block.last);
                return Ok(block.summary);
            }
            self.fetch_rows()?;
        }
        let points: Vec<_> = self.rows.drain(..self.rows.len().min(PART_POINTS)).collect();
        let summary = Summary::of_points(&points);
        self.present = Chunk::Fetched(points);
        Ok(summary)
    }

    fn parts(&mut self) -> Result<Vec<Summary>> {
        Ok(Vec::new())
    }

    fn points(&mut self) -> Result<Vec<Point>> {
        match self.present {
            Chunk::Fetched(ref points) => Ok(points.clone()),
            Chunk::Between(after, last) => {
                let rows = samples::read(self.connection, self.series, (after, last), PART_POINTS)?;
                Ok(rows.into_iter().map(|(_, point)| point).collect())
            }
        }
    }
}
