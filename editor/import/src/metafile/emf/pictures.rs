//! The EMF records that draw bitmaps and gradients.

use kurbo::{Point, Rect};
use mimic_model::Color;

use super::Record;
use crate::metafile::Played;
use crate::metafile::fields::sized;
use crate::metafile::gdi::{Blit, Device, Dib};
use crate::read::binary::{Bytes, CutOff};

const BIT_BLT: u32 = 76;
const SET_DIBITS: u32 = 80;
const STRETCH_DIBITS: u32 = 81;
const ALPHA_BLEND: u32 = 114;
const TRANSPARENT_BLT: u32 = 116;

/// The bitmap whose two offsets and sizes stand at `offset`.
pub fn dib(record: Record<'_>, offset: usize) -> Result<Option<Dib<'_>>, CutOff> {
    let mut fields = record.at(offset)?;
    let mut part = || record.at(fields.size()?)?.take(fields.size()?);
    let (info, bits) = (part()?, part()?);
    Ok((!info.is_empty()).then_some(Dib { info, bits }))
}

pub fn blit(kind: u32, record: Record<'_>) -> Result<Blit<'_>, CutOff> {
    let point = |offset| record.at(offset)?.point32();
    if matches!(kind, SET_DIBITS | STRETCH_DIBITS) {
        let size = point(if kind == SET_DIBITS { 40 } else { 72 })?;
        let source = sized(point(32)?, point(40)?);
        let blit =
            Blit::new(sized(point(24)?, size), dib(record, 48)?, source, record.at(68)?.u32()?);
        let blit = Blit { counts_rows_as_stored: true, ..blit };
        return Ok(if kind == SET_DIBITS { blit.copying() } else { blit });
    }
    let source = sized(point(44)?, point(if kind == BIT_BLT { 32 } else { 100 })?);
    let operation = record.at(40)?.u32()?;
    let blit = Blit::new(sized(point(24)?, point(32)?), dib(record, 84)?, source, operation);
    // These two have something else in the operation's place.
    Ok(match (kind, operation.to_le_bytes()) {
        (ALPHA_BLEND, [_, _, alpha, format]) => {
            Blit { opacity: f64::from(alpha) / 255.0, has_alpha: format == 1, ..blit.copying() }
        }
        (TRANSPARENT_BLT, _) => {
            Blit { transparent: Some(record.at(40)?.color()?), ..blit.copying() }
        }
        _ => blit,
    })
}

pub fn gradient(fields: &mut Bytes<'_>, device: &mut Device<'_>) -> Played {
    const VERTICAL: u32 = 1;
    const TRIANGLES: u32 = 2;
    let (corners, shapes, mode) = (fields.size()?, fields.size()?, fields.u32()?);
    let corners: Vec<(Point, Color)> = fields.list(corners, |fields| {
        let (at, [_, red, _, green, _, blue, _, _]) = (fields.point32()?, fields.array()?);
        Ok((at, Color([red, green, blue, 255])))
    })?;
    if mode == TRIANGLES {
        let boxes = corners.iter().map(|&(at, _)| Rect::from_points(at, at));
        let area = boxes.reduce(|all, next| all.union(next)).unwrap_or_default();
        return device.stand_in(area, "gradient", "a gradient over triangles is not supported");
    }
    for _ in 0..shapes {
        let mut corner = || corners.get(fields.size()?).copied().ok_or(CutOff);
        device.graded_rectangle([corner()?, corner()?], mode == VERTICAL)?;
    }
    Ok(())
}
