//! Goes through a series in order of time, in pieces as large as the reader can use.

use std::collections::VecDeque;

use super::{Millis, PART_POINTS, Point, Summary};
use crate::Result;

/// How much a reader must know of the time before its span.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lead {
    LastPoint,
    LastNumber,
}

/// The sealed chunks of one series, which follow each other in time.
pub trait Chunks {
    /// Makes `next` begin with a chunk early enough to give the `lead` of `time`.
    fn seek(&mut self, time: Millis, lead: Lead) -> Result<()>;
    fn next(&mut self) -> Result<Option<Summary>>;
    /// Of the chunk that `next` gave last. Empty when it is no longer than one part.
    fn parts(&mut self) -> Result<Vec<Summary>>;
    /// Of the chunk that `next` gave last.
    fn points(&mut self) -> Result<Vec<Point>>;
}

pub struct Series<'a> {
    pub chunks: &'a mut dyn Chunks,
    /// Written after all the chunks, though its times may lie among theirs. In order.
    pub tail: Vec<Point>,
    /// Nothing holds after this.
    pub now: Millis,
}

pub enum Piece<'a> {
    Point(&'a Point),
    Block(&'a Summary),
}

impl<'a> Piece<'a> {
    pub fn first(&self) -> &'a Point {
        match self {
            Self::Point(point) => point,
            Self::Block(summary) => &summary.first,
        }
    }
}

#[derive(Clone, Copy)]
enum Next {
    Tail,
    Sealed,
    Block,
    End,
}

pub struct Cursor<'a> {
    chunks: &'a mut dyn Chunks,
    tail: VecDeque<Point>,
    /// What is left of the present chunk: itself, or its parts with their numbers.
    blocks: VecDeque<(Summary, Option<usize>)>,
    /// All of the present chunk, once some of it was needed.
    points: Vec<Point>,
    /// Those of `points` that come before `blocks`.
    opened: std::ops::Range<usize>,
    has_more_chunks: bool,
    next: Next,
}

impl<'a> Cursor<'a> {
    /// It starts somewhere before `time`.
    pub fn new(series: Series<'a>, time: Millis, lead: Lead) -> Result<Self> {
        series.chunks.seek(time, lead)?;
        let mut cursor = Self {
            chunks: series.chunks,
            tail: series.tail.into(),
            blocks: VecDeque::new(),
            points: Vec::new(),
            opened: 0..0,
            has_more_chunks: true,
            next: Next::End,
        };
        cursor.settle()?;
        Ok(cursor)
    }

    pub fn peek(&self) -> Option<Piece<'_>> {
        match self.next {
            Next::Tail => self.tail.front().map(Piece::Point),
            Next::Sealed => self.points.get(self.opened.start).map(Piece::Point),
            Next::Block => self.blocks.front().map(|(summary, _)| Piece::Block(summary)),
            Next::End => None,
        }
    }

    /// Goes past what `peek` gave.
    pub fn step(&mut self) -> Result<()> {
        match self.next {
            Next::Tail => drop(self.tail.pop_front()),
            Next::Sealed => self.opened.start += 1,
            Next::Block => drop(self.blocks.pop_front()),
            Next::End => {}
        }
        self.settle()
    }

    /// Breaks up the block that `peek` gave.
    pub fn open(&mut self) -> Result<()> {
        self.open_block()?;
        self.settle()
    }

    /// The next point in `start..end`.
    pub fn next_point(&mut self, start: Millis, end: Millis) -> Result<Option<Point>> {
        while let Some(piece) = self.peek().filter(|piece| piece.first().time < end) {
            match piece {
                Piece::Block(block) if block.last.time >= start => self.open()?,
                Piece::Point(point) if point.time >= start => {
                    let point = point.clone();
                    self.step()?;
                    return Ok(Some(point));
                }
                _ => self.step()?,
            }
        }
        Ok(None)
    }

    fn open_block(&mut self) -> Result<()> {
        let Some((_, part)) = self.blocks.pop_front() else { return Ok(()) };
        if part.is_none() {
            self.blocks.extend(self.chunks.parts()?.into_iter().zip((0..).map(Some)));
            if !self.blocks.is_empty() {
                return Ok(());
            }
        }
        if self.points.is_empty() {
            self.points = self.chunks.points()?;
        }
        let start = part.unwrap_or(0) * PART_POINTS;
        self.opened = start..self.points.len().min(start + PART_POINTS);
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        self.next = loop {
            let late = self.tail.front().map_or(Millis::MAX, |point| point.time);
            if !self.opened.is_empty() {
                let point = &self.points[self.opened.start];
                if late < point.time {
                    break Next::Tail;
                }
                let mut rivals = self.tail.iter().take_while(|rival| rival.time == point.time);
                if !point.is_marker() || !rivals.any(Point::is_marker) {
                    break Next::Sealed;
                }
                self.opened.start += 1;
            } else if let Some((block, _)) = self.blocks.front() {
                if late < block.first.time {
                    break Next::Tail;
                } else if late > block.last.time {
                    break Next::Block;
                }
                self.open_block()?;
            } else if self.has_more_chunks {
                self.points.clear();
                self.blocks.extend(self.chunks.next()?.map(|summary| (summary, None)));
                self.has_more_chunks = !self.blocks.is_empty();
            } else {
                break if self.tail.is_empty() { Next::End } else { Next::Tail };
            }
        };
        Ok(())
    }
}
