//! The records of a WMF file. Most hold their fields in reverse, with y before x.

use std::collections::BTreeSet;

use kurbo::{PathEl, Point, Rect, Vec2};

use super::fields::sized;
use super::gdi::{ArcKind, Blit, Brush, Device, Dib, LogPen, Mapping, TextRun, Tool};
use super::{Played, Trouble, cut_off};
use crate::drawing::Drawing;
use crate::drawing::context::Context;
use crate::read::binary::{Bytes, CutOff};
use crate::read::text::CodePage;
use crate::report::Fault;

const PLACEABLE_MARK: &[u8] = b"\xD7\xCD\xC6\x9A";
const PLACEABLE_BYTES: usize = 22;
const HEADER_BYTES: usize = 18;
const SET_WINDOW_EXTENT: u16 = 0x020C;

pub fn is_wmf(bytes: &[u8]) -> bool {
    bytes.starts_with(PLACEABLE_MARK) || matches!(bytes, [1 | 2, 0, 9, 0, 0, 1 | 3, ..])
}

pub fn read(
    bytes: &[u8],
    code_page: Option<CodePage>,
    context: &mut Context,
) -> Result<Drawing, Fault> {
    let mut bytes = Bytes(bytes);
    let placed = header(&mut bytes).map_err(|CutOff| cut_off(1))?;
    let records = records(bytes)?;
    let first_window = records.iter().find(|(function, _)| *function == SET_WINDOW_EXTENT);
    let window = first_window.and_then(|(_, fields)| yx(&mut Bytes(fields)).ok());
    let size =
        placed.map(|(frame, scale)| frame.size().to_vec2() * scale).or(window.map(Point::to_vec2));
    let size =
        size.map(|size| Vec2::new(size.x.abs(), size.y.abs())).filter(|size| size.x * size.y > 0.0);

    let mut mapping = Mapping::stretched_over(size.unwrap_or(Vec2::new(1.0, 1.0)), 96.0 / 25.4);
    if let Some((frame, _)) = placed {
        mapping.window_origin = frame.origin();
        mapping.set_window(frame.size().to_vec2());
    }
    let mut player =
        Player { device: Device::new(mapping, code_page, context), freed: BTreeSet::new() };
    for (number, (function, fields)) in (1..).zip(records) {
        player.device.record = number;
        let outcome = player.play(function, Bytes(fields));
        player.device.settle(outcome, fields)?;
    }
    Ok(Drawing {
        page: size.map(|size| size.to_size().to_rect()),
        is_to_scale: placed.is_some(),
        items: player.device.finish(),
        ..Drawing::default()
    })
}

/// A placeable file's frame, and the display units for each of its own.
fn header(bytes: &mut Bytes<'_>) -> Result<Option<(Rect, f64)>, CutOff> {
    let mut placed = None;
    if bytes.0.starts_with(PLACEABLE_MARK) {
        let mut fields = Bytes(bytes.take(PLACEABLE_BYTES)?);
        let (frame, per_inch) = (fields.skip(6)?.rect(Bytes::point16)?, fields.u16()?);
        placed =
            (per_inch > 0 && !frame.is_zero_area()).then(|| (frame, 96.0 / f64::from(per_inch)));
    }
    bytes.skip(HEADER_BYTES)?;
    Ok(placed)
}

fn records(mut bytes: Bytes<'_>) -> Result<Vec<(u16, &[u8])>, Fault> {
    let mut records = Vec::new();
    loop {
        let mut next = || {
            let (words, function) = (bytes.size()?, bytes.u16()?);
            let length = if function == 0 { 0 } else { words.checked_sub(3).ok_or(CutOff)? };
            Ok((function, bytes.take(length.saturating_mul(2))?))
        };
        match next().map_err(|CutOff| cut_off(records.len() + 1))? {
            (0, _) => return Ok(records),
            record => records.push(record),
        }
    }
}

fn yx(fields: &mut Bytes<'_>) -> Result<Point, CutOff> {
    fields.point16().map(|point| Point::new(point.y, point.x))
}

/// Bottom, right, top and left.
fn frame(fields: &mut Bytes<'_>) -> Result<Rect, CutOff> {
    Ok(Rect::from_points(yx(fields)?, yx(fields)?))
}

/// Height, width, y and x.
fn area(fields: &mut Bytes<'_>) -> Result<Rect, CutOff> {
    let size = yx(fields)?;
    Ok(sized(yx(fields)?, size))
}

fn ratios(fields: &mut Bytes<'_>) -> Result<Vec2, CutOff> {
    let (down, across) = (yx(fields)?, yx(fields)?);
    Ok(Vec2::new(across.x / across.y, down.x / down.y))
}

fn count(fields: &mut Bytes<'_>) -> Result<usize, CutOff> {
    fields.u16().map(usize::from)
}

struct Player<'a> {
    device: Device<'a>,
    /// The places in the table that a new object takes before the next one at its end.
    freed: BTreeSet<u32>,
}

impl Player<'_> {
    fn play(&mut self, function: u16, mut fields: Bytes<'_>) -> Played {
        let (device, fields) = (&mut self.device, &mut fields);
        let state = &mut device.state;
        match function {
            0x0201 => state.back_color = fields.color()?,
            0x0209 => state.text_color = fields.color()?,
            0x0102 => state.is_opaque = fields.u16()? == 2,
            0x0104 => state.mix = fields.u16()?.into(),
            0x012E => state.text_align = fields.u16()?.into(),
            0x0106 => device.set_fill_mode(fields.u16()?.into()),
            0x0103 => {
                // The program that shows a metafile stretches it, unless it is in physical units.
                if let mode @ 2..=6 = fields.u16()? {
                    state.mapping.set_mode(mode.into());
                }
            }
            0x020B => state.mapping.window_origin = yx(fields)?,
            SET_WINDOW_EXTENT => state.mapping.set_window(yx(fields)?.to_vec2()),
            0x020F => state.mapping.window_origin += yx(fields)?.to_vec2(),
            0x0410 => state.mapping.scale_window(ratios(fields)?),
            0x0412 => state.mapping.scale_viewport(ratios(fields)?),
            0x001E => device.save()?,
            0x0127 => device.restore(fields.i16()?.into()),
            0x0415 | 0x0416 => device.clip_to_rectangle(frame(fields)?, function == 0x0416),
            0x0220 => device.move_clip(yx(fields)?.to_vec2()),
            0x012C | 0x012D => match device.tool(fields.clone().u16()?.into()) {
                Tool::Region(_) => device.select(fields.u16()?.into()),
                _ if function == 0x012C => device.reset_clip(),
                _ => device.select(fields.u16()?.into()),
            },
            0x01F0 => {
                let index = fields.u16()?.into();
                self.freed.extend(device.tools.remove(&index).map(|_| index));
            }
            0x02FA | 0x02FB | 0x02FC | 0x0142 | 0x01F9 | 0x06FF | 0x00F7 => {
                // A damaged object still takes its place, or all later ones would be mixed up.
                let tool = tool(function, fields, device);
                let index = self.freed.pop_first().unwrap_or(device.tools.len() as u32);
                device.tools.insert(index, tool.as_ref().map_or(Tool::Other, Tool::clone));
                tool?;
            }
            // The viewport, which is the page; comments, palettes, and hints on quality and spacing.
            0x020D | 0x020E | 0x0211 | 0x0626 | 0x0035 | 0x0037 | 0x0139 | 0x0234 | 0x0436
            | 0x0105 | 0x0107 | 0x0108 | 0x020A | 0x0231 | 0x0149 => {}
            _ => draw(function, fields, device)?,
        }
        Ok(())
    }
}

fn tool(function: u16, fields: &mut Bytes<'_>, device: &mut Device<'_>) -> Result<Tool, CutOff> {
    Ok(match function {
        0x02FA => {
            Tool::Pen(LogPen::new(fields.u16()?.into(), fields.point16()?.x, fields.color()?))
        }
        0x02FC => {
            Tool::Brush(Brush::new(fields.u16()?.into(), fields.color()?, fields.u16()?.into()))
        }
        0x02FB => {
            let numbers = fields.list(5, |fields| fields.i16().map(f64::from))?;
            Tool::Font(
                fields.font(&numbers, |name| device.decode(&name.0[..name.0.len().min(32)]))?,
            )
        }
        0x0142 => Tool::Brush(device.pattern_brush(Dib::packed(fields.skip(4)?.0).ok())),
        0x01F9 => Tool::Brush(device.pattern_brush(None)),
        0x06FF => {
            let scans = count(fields.skip(10)?)?;
            let rows = fields.skip(10)?.list(scans, |scan| {
                let (edges, rows) = (count(scan)?, scan.point16()?);
                let spans = scan.list(edges / 2, Bytes::point16)?;
                scan.skip(2)?;
                Ok(spans.into_iter().map(move |span| Rect::new(span.x, rows.x, span.y, rows.y)))
            })?;
            Tool::Region(rows.into_iter().flatten().collect())
        }
        _ => Tool::Other,
    })
}

fn draw(function: u16, fields: &mut Bytes<'_>, device: &mut Device<'_>) -> Played {
    match function {
        0x0214 => {
            device.move_to(yx(fields)?);
            Ok(())
        }
        0x0213 => device.draw_on([PathEl::LineTo(yx(fields)?)]),
        0x041B => device.rectangle(frame(fields)?),
        0x0418 => device.ellipse(frame(fields)?),
        0x061C => {
            let corner = yx(fields)?;
            device.rounded_rectangle(frame(fields)?, corner)
        }
        0x0817 | 0x081A | 0x0830 => {
            let (end, start) = (yx(fields)?, yx(fields)?);
            let kind = match function {
                0x0817 => ArcKind::Open,
                0x081A => ArcKind::Pie,
                _ => ArcKind::Chord,
            };
            device.arc(frame(fields)?, [start, end], kind)
        }
        0x0324 | 0x0325 | 0x0538 => {
            let figures = if function == 0x0538 { count(fields)? } else { 1 };
            let counts = fields.list(figures, count)?;
            let points = fields.list(counts.iter().sum(), Bytes::point16)?;
            device.figures(&counts, &points, function != 0x0325)
        }
        0x041F => {
            let color = fields.color()?;
            device.pixel(yx(fields)?, color)
        }
        0x0228 | 0x012B => match device.tool(fields.u16()?.into()) {
            Tool::Region(rectangles) => {
                device.fill_region(&rectangles, fields.u16().ok().map(u32::from))
            }
            _ => Ok(()),
        },
        0x0521 | 0x0A32 => {
            let run = text(function, fields, device)?;
            device.text(run)
        }
        0x061D | 0x0940 | 0x0B41 | 0x0F43 | 0x0D33 => device.blit(blit(function, fields)?),
        0x0419 | 0x0548 => Err(Trouble::Unsupported("a flood fill".to_owned())),
        0x0922 | 0x0B23 => {
            Err(Trouble::Unsupported("a bitmap that depends on a device".to_owned()))
        }
        _ => Err(Trouble::Unsupported(format!("the WMF record {function:#06X}"))),
    }
}

fn text(function: u16, fields: &mut Bytes<'_>, device: &Device<'_>) -> Result<TextRun, CutOff> {
    let words = |fields: &mut Bytes<'_>, length: usize| {
        let words = device.decode(fields.take(length)?);
        // The padding to a whole word may be missing at the end.
        fields.0 = fields.0.get(length % 2..).unwrap_or_default();
        Ok(words)
    };
    if function == 0x0521 {
        let length = count(fields)?;
        let words = words(fields, length)?;
        return Ok(TextRun {
            at: yx(fields)?,
            words,
            options: 0,
            frame: None,
            advances: Vec::new(),
        });
    }
    let (at, length, options) = (yx(fields)?, count(fields)?, fields.u16()?.into());
    let frame = TextRun::has_frame(options).then(|| fields.rect(Bytes::point16)).transpose()?;
    let words = words(fields, length)?;
    let advances = fields.list(length, |fields| fields.i16().map(f64::from)).unwrap_or_default();
    Ok(TextRun { at, words, options, frame, advances })
}

fn blit<'a>(function: u16, fields: &mut Bytes<'a>) -> Result<Blit<'a>, CutOff> {
    // A function's high byte is the length of a record that has no bitmap, in words.
    if fields.0.len() == 2 * usize::from(function >> 8) {
        let mut last = Bytes(&fields.0[fields.0.len() - 8..]);
        return Ok(Blit::new(area(&mut last)?, None, Rect::ZERO, fields.u32()?));
    }
    let operation = fields.u32()?;
    let source = match function {
        0x0940 => sized(yx(fields)?, yx(&mut fields.clone())?),
        0x0D33 => sized(yx(fields.skip(2)?)?, yx(&mut fields.clone())?),
        0x0F43 => area(fields.skip(2)?)?,
        0x0B41 => area(fields)?,
        _ => return Ok(Blit::new(area(fields)?, None, Rect::ZERO, operation)),
    };
    let blit = Blit::new(area(fields)?, Some(Dib::packed(fields.0)?), source, operation);
    let blit = Blit { counts_rows_as_stored: matches!(function, 0x0F43 | 0x0D33), ..blit };
    Ok(if function == 0x0D33 { blit.copying() } else { blit })
}
