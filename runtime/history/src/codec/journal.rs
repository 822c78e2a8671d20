//! The samples of one batch, quick to write: for each series its id, a count and the points.

use super::bytes::Writer;
use super::{Address, checked, with_checksum};
use crate::series::Point;

pub fn encode<'a>(address: Address, series: impl Iterator<Item = (i64, &'a [Point])>) -> Vec<u8> {
    let mut out = Writer::default();
    let mut time = 0;
    for (id, points) in series {
        out.signed(id);
        out.unsigned(points.len() as u64);
        for point in points {
            out.point(point, time);
            time = point.time;
        }
    }
    with_checksum(address, out.0)
}

pub fn decode(address: Address, blob: &[u8]) -> Option<Vec<(i64, Point)>> {
    let mut input = checked(address, blob)?;
    let (mut points, mut time) = (Vec::new(), 0);
    while !input.is_empty() {
        let id = input.signed()?;
        for _ in 0..input.unsigned()? {
            let point = input.point(time)?;
            time = point.time;
            points.push((id, point));
        }
    }
    Some(points)
}
