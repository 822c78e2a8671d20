//! The points of one chunk, compressed in columns.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use mimic_model::Value;
use pco::data_types::Number;
use pco::standalone::{simple_compress, simple_decompress};
use pco::{ChunkConfig, DeltaSpec, ModeSpec};

use super::bytes::{Reader, Writer};
use super::point::{FLOAT, INT, assemble, code, kind_of};
use super::{Address, checked, with_checksum};
use crate::series::Point;
use crate::{HistoryError, Result};

const ROWS: u8 = 0;
const COLUMNS: u8 = 1;
/// Fewer points than this do not repay setting up the compressor.
const FEWEST_FOR_COLUMNS: usize = 128;

pub fn encode(address: Address, points: &[Point]) -> Result<Vec<u8>> {
    let mut out = Writer::default();
    if points.len() < FEWEST_FOR_COLUMNS {
        out.byte(ROWS);
        let mut time = 0;
        for point in points {
            out.point(point, time);
            time = point.time;
        }
    } else {
        out.byte(COLUMNS);
        write_columns(&mut out, points)
            .map_err(|error| HistoryError::Other(format!("cannot compress samples: {error}")))?;
    }
    Ok(with_checksum(address, out.0))
}

pub fn decode(address: Address, blob: &[u8]) -> Option<Vec<Point>> {
    let mut input = checked(address, blob)?;
    match input.byte()? {
        ROWS => {
            let mut points: Vec<Point> = Vec::new();
            while !input.is_empty() {
                points.push(input.point(points.last().map_or(0, |point| point.time))?);
            }
            Some(points)
        }
        COLUMNS => read_columns(&mut input),
        _ => None,
    }
}

type Failure = Box<dyn std::error::Error>;

fn write_columns(out: &mut Writer, points: &[Point]) -> Result<(), Failure> {
    let (mut ints, mut floats, mut others) = (Vec::new(), Vec::new(), Writer::default());
    for point in points {
        match point.value {
            Some(Value::Int(number)) => ints.push(number),
            Some(Value::Float(number)) => floats.push(number),
            ref other => others.value(other.as_ref()),
        }
    }
    let times: Vec<_> = points.iter().map(|point| point.time).collect();
    let codes: Vec<_> = points.iter().map(|point| u16::from(code(point))).collect();
    let automatic = ChunkConfig::default().with_compression_level(4);
    let plain = automatic.clone().with_mode_spec(ModeSpec::Classic);
    write_numbers(out, &times, &automatic.clone().with_delta_spec(DeltaSpec::TryConsecutive(1)))?;
    write_numbers(out, &codes, &plain.with_delta_spec(DeltaSpec::NoOp))?;
    write_numbers(out, &ints, &automatic)?;
    write_numbers(out, &floats, &automatic)?;
    if !others.0.is_empty() {
        let mut deflater = DeflateEncoder::new(&mut out.0, Compression::fast());
        deflater.write_all(&others.0)?;
        deflater.finish()?;
    }
    Ok(())
}

fn write_numbers<T: Number>(
    out: &mut Writer,
    numbers: &[T],
    config: &ChunkConfig,
) -> Result<(), Failure> {
    out.bytes(&if numbers.is_empty() { Vec::new() } else { simple_compress(numbers, config)? });
    Ok(())
}

fn read_columns(input: &mut Reader) -> Option<Vec<Point>> {
    let times: Vec<i64> = read_numbers(input)?;
    let codes: Vec<u16> = read_numbers(input)?;
    let mut ints = read_numbers::<i64>(input)?.into_iter();
    let mut floats = read_numbers::<f64>(input)?.into_iter();
    let mut others = Vec::new();
    if !input.is_empty() {
        DeflateDecoder::new(input.0).read_to_end(&mut others).ok()?;
    }
    let mut others = Reader(&others);
    let mut points = Vec::with_capacity(times.len());
    for (time, code) in times.into_iter().zip(codes) {
        let code = u8::try_from(code).ok()?;
        let value = match kind_of(code) {
            INT => Some(Value::Int(ints.next()?)),
            FLOAT => Some(Value::Float(floats.next()?)),
            kind => others.value(kind)?,
        };
        points.push(assemble(code, time, value)?);
    }
    Some(points)
}

fn read_numbers<T: Number>(input: &mut Reader) -> Option<Vec<T>> {
    match input.bytes()? {
        [] => Some(Vec::new()),
        bytes => simple_decompress(bytes).ok(),
    }
}
