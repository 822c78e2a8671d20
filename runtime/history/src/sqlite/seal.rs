//! Moves a tail into chunks, which never overlap.

use super::chunks::{Chunk, ChunkTable};
use crate::Result;
use crate::series::{Millis, Point, put_in_order};

/// `points` are in the order written. A chunk is split when it is twice as heavy as `full`.
pub fn seal(table: ChunkTable, mut points: Vec<Point>, full: usize) -> Result<()> {
    put_in_order(&mut points);
    let mut rest = &points[..];
    while let Some(first) = rest.first() {
        let next_start = table.first_start_after(first.time)?.unwrap_or(Millis::MAX);
        let (group, later) = rest.split_at(rest.partition_point(|point| point.time < next_start));
        merge(table, group.to_vec(), first.time, full)?;
        rest = later;
    }
    Ok(())
}

/// Stores points from `start` on, between which no chunk starts.
fn merge(table: ChunkTable, mut points: Vec<Point>, start: Millis, full: usize) -> Result<()> {
    let mut weight: usize = points.iter().map(Point::weight).sum();
    let mut place = 0;
    let mut earlier = table.holding(start)?;
    let mut is_overlapped = earlier.is_some_and(|chunk| start <= chunk.last_time);
    while let Some(chunk) = earlier {
        // Joining only chunks of like size rewrites a point a few times, not at every sealing.
        let is_small = chunk.weight < full && (chunk.weight <= 2 * weight || weight >= full);
        if !is_overlapped && !is_small {
            break;
        }
        let mut older = match table.points(&chunk)? {
            Some(older) => older,
            None if is_overlapped => give_up(table, &chunk, &mut points),
            None => break,
        };
        table.delete(&chunk)?;
        older.append(&mut points);
        (points, place) = (older, chunk.key.1);
        weight += chunk.weight;
        (earlier, is_overlapped) = (table.last_before(chunk.key)?, false);
    }
    put_in_order(&mut points);
    insert_evenly(table, &points, place, full)
}

/// Late points fall into a damaged chunk. It becomes a gap, through which they must not hold.
fn give_up(table: ChunkTable, chunk: &Chunk, late: &mut Vec<Point>) -> Vec<Point> {
    tracing::warn!("{}, and is now a gap", table.damage(chunk));
    let times = late.iter().map(|point| point.time).filter(|&time| time <= chunk.last_time);
    let gaps: Vec<_> = times.map(Point::gap).collect();
    late.extend(gaps);
    vec![Point::gap(chunk.key.0)]
}

fn insert_evenly(table: ChunkTable, points: &[Point], first_place: i64, full: usize) -> Result<()> {
    let total: usize = points.iter().map(Point::weight).sum();
    let share = total.div_ceil((total / full).max(1));
    let (mut start, mut weight) = (0, 0);
    for (index, point) in points.iter().enumerate() {
        weight += point.weight();
        if weight >= share || index + 1 == points.len() {
            let before = points.partition_point(|other| other.time < points[start].time);
            let place = (start - before) as i64 + if before == 0 { first_place } else { 0 };
            table.insert(place, &points[start..=index])?;
            (start, weight) = (index + 1, 0);
        }
    }
    Ok(())
}
