//! The rows of one series' chunks.

use std::collections::VecDeque;

use rusqlite::{Connection, OptionalExtension, Row, params};

use crate::series::{Chunks, Lead, Millis, PART_POINTS, Point, Summary, timestamp};
use crate::{HistoryError, Result, codec};

/// The time of a chunk's first point, and how many points of earlier chunks have that time.
pub type Key = (Millis, i64);

pub const BEFORE_ALL: Key = (Millis::MIN, 0);

#[derive(Clone, Copy)]
pub struct Chunk {
    pub key: Key,
    pub last_time: Millis,
    pub weight: usize,
    body: i64,
}

impl Chunk {
    fn from_row(row: &Row) -> rusqlite::Result<Self> {
        Ok(Self {
            key: (row.get(0)?, row.get(1)?),
            last_time: row.get(2)?,
            weight: row.get::<_, u32>(3)? as usize,
            body: row.get(4)?,
        })
    }
}

#[derive(Clone, Copy)]
pub struct ChunkTable<'a> {
    pub connection: &'a Connection,
    pub series: i64,
    pub name: &'a str,
}

impl ChunkTable<'_> {
    fn address(&self, key: Key) -> [i64; 3] {
        [self.series, key.0, key.1]
    }

    pub fn damage(&self, chunk: &Chunk) -> HistoryError {
        let (from, to) = (timestamp(chunk.key.0), timestamp(chunk.last_time));
        HistoryError::Other(format!("the history of {} from {from} to {to} is damaged", self.name))
    }

    pub fn last_before(&self, key: Key) -> Result<Option<Chunk>> {
        let mut query = self.connection.prepare_cached(
            "SELECT first_time, place, last_time, weight, body FROM chunks
             WHERE series = ? AND (first_time, place) < (?, ?)
             ORDER BY first_time DESC, place DESC LIMIT 1",
        )?;
        Ok(query.query_row(self.address(key), Chunk::from_row).optional()?)
    }

    /// The last chunk that starts at `time` or before.
    pub fn holding(&self, time: Millis) -> Result<Option<Chunk>> {
        self.last_before((time, i64::MAX))
    }

    pub fn first_start_after(&self, time: Millis) -> Result<Option<Millis>> {
        let mut query = self.connection.prepare_cached(
            "SELECT min(first_time) FROM chunks WHERE series = ? AND first_time > ?",
        )?;
        Ok(query.query_row([self.series, time], |row| row.get(0))?)
    }

    fn blob(&self, sql: &str, chunk: &Chunk) -> Result<Vec<u8>> {
        let blob = |row: &Row| Ok(row.get_ref(0)?.as_blob().unwrap_or_default().to_vec());
        let found = self.connection.prepare_cached(sql)?.query_row([chunk.body], blob);
        Ok(found.optional()?.unwrap_or_default())
    }

    /// `None` if it is damaged.
    pub fn points(&self, chunk: &Chunk) -> Result<Option<Vec<Point>>> {
        let blob = self.blob("SELECT points FROM bodies WHERE id = ?", chunk)?;
        Ok(codec::chunk::decode(&self.address(chunk.key), &blob))
    }

    pub fn insert(&self, place: i64, points: &[Point]) -> Result<()> {
        let mut parts: Vec<_> = points.chunks(PART_POINTS).filter_map(Summary::of_points).collect();
        let mut whole = None;
        parts.iter().for_each(|part| Summary::join(&mut whole, part));
        let Some(whole) = whole else { return Ok(()) };
        if parts.len() == 1 {
            parts.clear();
        }
        let address = self.address((whole.first.time, place));
        let body = self
            .connection
            .prepare_cached("INSERT INTO bodies (parts, points) VALUES (?, ?)")?
            .insert([
                codec::summary::encode(&address, &parts),
                codec::chunk::encode(&address, points)?,
            ])?;
        let weight: usize = points.iter().map(Point::weight).sum();
        self.connection
            .prepare_cached("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?
            .execute(params![
                self.series,
                whole.first.time,
                place,
                whole.last.time,
                weight as i64,
                whole.numbers.is_some(),
                body,
                codec::summary::encode(&address, std::slice::from_ref(&whole)),
            ])?;
        Ok(())
    }

    pub fn delete(&self, chunk: &Chunk) -> Result<()> {
        self.connection.prepare_cached("DELETE FROM bodies WHERE id = ?")?.execute([chunk.body])?;
        self.connection
            .prepare_cached("DELETE FROM chunks WHERE series = ? AND first_time = ? AND place = ?")?
            .execute(self.address(chunk.key))?;
        Ok(())
    }

    /// At most `most` chunks from `key` on, each with its summary as it is stored.
    pub fn starting_at(&self, key: Key, most: usize) -> Result<VecDeque<(Chunk, Vec<u8>)>> {
        let mut query = self.connection.prepare_cached(
            "SELECT first_time, place, last_time, weight, body, summary FROM chunks
             WHERE series = ? AND (first_time, place) >= (?, ?) ORDER BY first_time, place",
        )?;
        let rows = query.query_map(self.address(key), |row| {
            Ok((Chunk::from_row(row)?, row.get_ref(5)?.as_blob().unwrap_or_default().to_vec()))
        })?;
        Ok(rows.take(most).collect::<Result<_, _>>()?)
    }
}

pub struct ChunkReader<'a> {
    table: ChunkTable<'a>,
    next_key: Key,
    fetched: VecDeque<(Chunk, Vec<u8>)>,
    /// It grows, so that a short read fetches little and a long one seldom.
    fetch_size: usize,
    present: Option<Chunk>,
}

impl<'a> ChunkReader<'a> {
    pub fn new(table: ChunkTable<'a>) -> Self {
        Self { table, next_key: BEFORE_ALL, fetched: VecDeque::new(), fetch_size: 2, present: None }
    }
}

impl Chunks for ChunkReader<'_> {
    fn seek(&mut self, time: Millis, lead: Lead) -> Result<()> {
        let start = match lead {
            Lead::LastPoint => self.table.last_before((time, 0))?,
            Lead::LastNumber => self
                .table
                .connection
                .prepare_cached(
                    "SELECT first_time, place, last_time, weight, body FROM chunks
                     WHERE series = ?1 AND first_time < ?2 AND last_time < ?2 AND has_number
                     ORDER BY first_time DESC, place DESC LIMIT 1",
                )?
                .query_row([self.table.series, time], Chunk::from_row)
                .optional()?,
        };
        self.next_key = start.map_or(BEFORE_ALL, |chunk| chunk.key);
        self.fetched.clear();
        Ok(())
    }

    fn next(&mut self) -> Result<Option<Summary>> {
        if self.fetched.is_empty() {
            self.fetch_size = (self.fetch_size * 2).min(256);
            self.fetched = self.table.starting_at(self.next_key, self.fetch_size)?;
        }
        let Some((chunk, blob)) = self.fetched.pop_front() else { return Ok(None) };
        self.next_key = (chunk.key.0, chunk.key.1.saturating_add(1));
        self.present = Some(chunk);
        let summaries = codec::summary::decode(&self.table.address(chunk.key), &blob);
        summaries.and_then(|mut all| all.pop()).map(Some).ok_or_else(|| self.table.damage(&chunk))
    }

    fn parts(&mut self) -> Result<Vec<Summary>> {
        let Some(chunk) = &self.present else { return Ok(Vec::new()) };
        let blob = self.table.blob("SELECT parts FROM bodies WHERE id = ?", chunk)?;
        codec::summary::decode(&self.table.address(chunk.key), &blob)
            .ok_or_else(|| self.table.damage(chunk))
    }

    fn points(&mut self) -> Result<Vec<Point>> {
        let Some(chunk) = &self.present else { return Ok(Vec::new()) };
        self.table.points(chunk)?.ok_or_else(|| self.table.damage(chunk))
    }
}
