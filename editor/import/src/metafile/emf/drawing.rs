//! The EMF records that draw lines, shapes and text.

use kurbo::{PathEl, Point};

use super::{Record, pictures, region};
use crate::metafile::fields::utf16;
use crate::metafile::gdi::{ArcKind, Device, TextRun};
use crate::metafile::{Played, Trouble};
use crate::read::binary::{Bytes, CutOff};

/// The records from 85 on repeat those from 2 on, with points of 16 bits.
const SHORT_POINTS: u32 = 83;
const POLY_DRAW: u32 = 56;
/// Many records start with the box that they touch.
const BOUNDS: usize = 16;

pub fn play(kind: u32, record: Record<'_>, device: &mut Device<'_>) -> Played {
    let fields = &mut record.at(8)?;
    match kind {
        2..=8 | POLY_DRAW => poly(kind, fields, Bytes::point32, device),
        85..=91 => poly(kind - SHORT_POINTS, fields, Bytes::point16, device),
        92 => poly(POLY_DRAW, fields, Bytes::point16, device),
        15 => device.pixel(fields.point32()?, fields.color()?),
        54 => device.draw_on([PathEl::LineTo(fields.point32()?)]),
        41 => device.angle_arc(
            fields.point32()?,
            fields.u32()?.into(),
            fields.f32()?.into(),
            fields.f32()?.into(),
        ),
        42 => device.ellipse(fields.rect(Bytes::point32)?),
        43 => device.rectangle(fields.rect(Bytes::point32)?),
        44 => device.rounded_rectangle(fields.rect(Bytes::point32)?, fields.point32()?),
        45..=47 | 55 => {
            let kind =
                [ArcKind::Open, ArcKind::Chord, ArcKind::Pie].get(kind as usize - 45).copied();
            let frame = fields.rect(Bytes::point32)?;
            device.arc(
                frame,
                [fields.point32()?, fields.point32()?],
                kind.unwrap_or(ArcKind::Onward),
            )
        }
        62..=64 => device.paint_path(kind != 64, kind != 62),
        71 | 74 => {
            fields.skip(BOUNDS + 4)?;
            let brush = (kind == 71).then(|| fields.u32()).transpose()?;
            device.fill_region(&region(fields)?, brush)
        }
        83 | 84 | 96 | 97 => {
            fields.skip(BOUNDS + 12)?;
            for _ in 0..if kind >= 96 { fields.u32()? } else { 1 } {
                let run = text(record, fields, matches!(kind, 84 | 97), device)?;
                device.text(run)?;
            }
            Ok(())
        }
        108 => {
            let run = small_text(fields)?;
            device.text(run)
        }
        76 | 77 | 80 | 81 | 114 | 116 => device.blit(pictures::blit(kind, record)?),
        118 => pictures::gradient(fields.skip(BOUNDS)?, device),
        _ => Err(Trouble::Unsupported(match kind {
            53 => "a flood fill".to_owned(),
            72 | 73 => "a framed or inverted region".to_owned(),
            78 | 79 => "a masked or skewed bitmap".to_owned(),
            _ => format!("the EMF record {kind}"),
        })),
    }
}

fn curves(points: &[Point]) -> impl Iterator<Item = PathEl> {
    points.as_chunks().0.iter().map(|&[a, b, c]| PathEl::CurveTo(a, b, c))
}

fn poly<'a>(
    kind: u32,
    fields: &mut Bytes<'a>,
    point: fn(&mut Bytes<'a>) -> Result<Point, CutOff>,
    device: &mut Device<'_>,
) -> Played {
    let first = fields.skip(BOUNDS)?.size()?;
    let counts =
        if matches!(kind, 7 | 8) { fields.skip(4)?.list(first, Bytes::size)? } else { vec![first] };
    let points = fields.list(counts.iter().copied().fold(0, usize::saturating_add), point)?;
    match (kind, &points[..]) {
        (_, []) => Ok(()),
        (2, [start, rest @ ..]) => {
            device.draw([PathEl::MoveTo(*start)].into_iter().chain(curves(rest)).collect(), false)
        }
        (5, _) => device.draw_on(curves(&points)),
        (6, _) => device.draw_on(points.into_iter().map(PathEl::LineTo)),
        (POLY_DRAW, _) => mixed(&points, fields.take(points.len())?, device),
        _ => device.figures(&counts, &points, matches!(kind, 3 | 8)),
    }
}

/// Each point has a type: a move, a line or one of a curve's three, which may also close its figure.
fn mixed(points: &[Point], types: &[u8], device: &mut Device<'_>) -> Played {
    let (mut at, mut start) = (0, points[0]);
    while let Some(&point) = points.get(at) {
        match types[at] & 6 {
            6 => {
                start = point;
                device.move_to(point);
            }
            4 => {
                device.draw_on(curves(points.get(at..at + 3).ok_or(CutOff)?))?;
                at += 2;
            }
            _ => device.draw_on([PathEl::LineTo(point)])?,
        }
        if types[at] & 1 == 1 {
            device.draw_on([PathEl::LineTo(start)])?;
            device.close_figure();
        }
        at += 1;
    }
    Ok(())
}

const NO_FRAME: u32 = 0x100;

fn text(
    record: Record<'_>,
    fields: &mut Bytes<'_>,
    is_wide: bool,
    device: &Device<'_>,
) -> Result<TextRun, CutOff> {
    const ADVANCES_DOWN_TOO: u32 = 0x2000;
    let (at, length, start, options) =
        (fields.point32()?, fields.size()?, fields.size()?, fields.u32()?);
    let frame = (options & NO_FRAME == 0).then(|| fields.rect(Bytes::point32)).transpose()?;
    let letters = record.at(start)?.take(length.saturating_mul(1 + usize::from(is_wide)))?;
    let words = if is_wide { utf16(letters) } else { device.decode(letters) };
    let advance = |fields: &mut Bytes<'_>| match options & ADVANCES_DOWN_TOO {
        0 => fields.i32().map(f64::from),
        _ => fields.point32().map(|step| step.to_vec2().length()),
    };
    let table =
        fields.size().ok().filter(|&offset| offset > 0).and_then(|offset| record.at(offset).ok());
    let advances = table.and_then(|mut table| table.list(length, advance).ok()).unwrap_or_default();
    Ok(TextRun { at, words, options, frame, advances })
}

fn small_text(fields: &mut Bytes<'_>) -> Result<TextRun, CutOff> {
    const LOW_BYTES_ONLY: u32 = 0x200;
    let (at, length, options) = (fields.point32()?, fields.size()?, fields.u32()?);
    fields.skip(12)?;
    let frame = (options & NO_FRAME == 0).then(|| fields.rect(Bytes::point32)).transpose()?;
    let words = match options & LOW_BYTES_ONLY {
        0 => utf16(fields.take(length.saturating_mul(2))?),
        _ => fields.take(length)?.iter().copied().map(char::from).collect(),
    };
    Ok(TextRun { at, words, options, frame, advances: Vec::new() })
}
