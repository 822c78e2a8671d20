//! Merges points into as few reads as the device's limits allow.

use std::fmt;

use mimic_engine::{Point, PointId};
use mimic_model::Value;
use mimic_model::device::ReadAddress;
use mimic_model::device::modbus::{Address, Settings, Table};
use mimic_protocols::modbus::{self as wire, Exception, Request};

use super::registers;

pub(super) fn wire_table(table: Table) -> wire::Table {
    match table {
        Table::Coil => wire::Table::Coils,
        Table::Discrete => wire::Table::DiscreteInputs,
        Table::Input => wire::Table::InputRegisters,
        Table::Holding => wire::Table::HoldingRegisters,
    }
}

fn end_of(address: &Address) -> u32 {
    u32::from(address.start) + u32::from(address.count())
}

/// The points of one read. A point is never cut across two, so its halves are of one moment.
pub(super) struct Block {
    table: Table,
    start: u16,
    end: u32,
    /// In order of address.
    points: Vec<(PointId, Address)>,
    /// The device's answer last time, when it was no.
    pub(super) refusal: Option<Exception>,
}

pub(super) fn merge(points: &[Point], settings: &Settings) -> Vec<Block> {
    let ours = |point: &Point| {
        if let ReadAddress::Modbus(address) = point.address {
            Some((point.tag, address))
        } else {
            None
        }
    };
    let mut points: Vec<_> = points.iter().filter_map(ours).collect();
    points.sort_by_key(|(_, address)| (address.table, address.start, address.count()));
    let mut blocks: Vec<Block> = Vec::new();
    for (tag, address) in points {
        let longest =
            if address.table.holds_bits() { wire::MOST_BITS } else { settings.max_registers };
        match blocks.last_mut() {
            Some(block)
                if block.table == address.table
                    && u32::from(address.start) <= block.end + u32::from(settings.max_gap)
                    && end_of(&address) <= u32::from(block.start) + u32::from(longest) =>
            {
                block.end = block.end.max(end_of(&address));
                block.points.push((tag, address));
            }
            _ => blocks.extend(Block::of(vec![(tag, address)])),
        }
    }
    blocks
}

impl Block {
    fn of(points: Vec<(PointId, Address)>) -> Option<Self> {
        let (&(_, first), end) =
            (points.first()?, points.iter().map(|(_, address)| end_of(address)).max()?);
        Some(Self { table: first.table, start: first.start, end, points, refusal: None })
    }

    pub(super) fn request(&self) -> Request {
        Request::Read {
            table: wire_table(self.table),
            start: self.start,
            count: (self.end - u32::from(self.start)) as u16,
        }
    }

    pub(super) fn covers(&self, address: &Address) -> bool {
        self.table == address.table && (self.start.into()..self.end).contains(&address.start.into())
    }

    pub(super) fn tags(&self) -> impl Iterator<Item = PointId> {
        self.points.iter().map(|(tag, _)| *tag)
    }

    pub(super) fn decode(&self, values: &[u16]) -> impl Iterator<Item = (PointId, Value)> {
        self.points.iter().filter_map(|(tag, address)| {
            let own = values
                .get(usize::from(address.start - self.start)..)?
                .get(..usize::from(address.count()))?;
            Some((*tag, registers::decode(address, own)))
        })
    }

    /// Takes off the upper half, unless all the points are the same registers.
    pub(super) fn split_off(&mut self) -> Option<Self> {
        let span = |index: usize| (self.points[index].1.start, self.points[index].1.count());
        let middle = self.points.len() / 2;
        let cut = (1..self.points.len())
            .filter(|&at| span(at - 1) != span(at))
            .min_by_key(|at| at.abs_diff(middle))?;
        let upper = self.points.split_off(cut);
        self.end = self.points.iter().map(|(_, address)| end_of(address)).max()?;
        Self::of(upper)
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} to {}", self.table, self.start, self.end - 1)
    }
}
