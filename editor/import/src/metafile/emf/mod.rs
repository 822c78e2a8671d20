//! An EMF file: its header, and the records that change the state.

mod drawing;
mod pictures;

use kurbo::{Affine, Rect, Vec2};

use super::fields::utf16;
use super::gdi::{Brush, Device, LogPen, Mapping, Tool};
use super::{Played, cut_off};
use crate::drawing::Drawing;
use crate::drawing::context::Context;
use crate::read::binary::{Bytes, CutOff};
use crate::read::text::CodePage;
use crate::report::Fault;

const END: u32 = 14;
const COMMENT: u32 = 70;
const UNITS_PER_MM: f64 = 96.0 / 25.4;

pub fn is_emf(bytes: &[u8]) -> bool {
    bytes.starts_with(&[1, 0, 0, 0]) && bytes.get(40..44) == Some(b" EMF")
}

/// With its type and size, since the offsets in it count from there.
#[derive(Clone, Copy)]
struct Record<'a>(&'a [u8]);

impl<'a> Record<'a> {
    fn next(file: &mut Bytes<'a>) -> Result<(u32, Self), CutOff> {
        let mut head = *file;
        match (head.u32()?, head.size()?) {
            (kind, size @ 8..) => Ok((kind, Self(file.take(size)?))),
            _ => Err(CutOff),
        }
    }

    fn at(self, offset: usize) -> Result<Bytes<'a>, CutOff> {
        self.0.get(offset..).map(Bytes).ok_or(CutOff)
    }
}

pub fn read(
    bytes: &[u8],
    code_page: Option<CodePage>,
    context: &mut Context,
) -> Result<Drawing, Fault> {
    let mut file = Bytes(bytes);
    let (mapping, page) = Record::next(&mut file)
        .and_then(|(_, record)| header(record))
        .map_err(|CutOff| cut_off(1))?;
    let mut device = Device::new(mapping, code_page, context);
    let mut plus_header = None;
    for number in 2.. {
        let (kind, record) = Record::next(&mut file).map_err(|CutOff| cut_off(number))?;
        match (kind, record.0.get(12..20)) {
            (END, _) => break,
            // The EMF+ header, whose lowest flag says that plain records draw the same.
            (COMMENT, Some([b'E', b'M', b'F', b'+', 1, 0x40, flags, _])) => {
                plus_header = Some((number, flags & 1 == 1))
            }
            _ => {}
        }
        device.record = number;
        let outcome = play(kind, record, &mut device);
        device.settle(outcome, record.0)?;
    }
    let items = device.finish();
    if let Some((number, _)) = plus_header.filter(|&(_, is_dual)| !is_dual || items.is_empty()) {
        let remedy = "EMF+ records, which are not supported; export it as EMF, EMF+ dual or SVG";
        if items.is_empty() {
            return Err(Fault::at(number, format!("the picture is drawn only in {remedy}")));
        }
        context
            .warn(number, format!("part of the picture is missing, since it is drawn in {remedy}"));
    }
    Ok(Drawing { page, is_to_scale: true, items, ..Drawing::default() })
}

fn header(record: Record<'_>) -> Result<(Mapping, Option<Rect>), CutOff> {
    let frame = record.at(24)?.rect(Bytes::point32)?.abs().scale_from_origin(UNITS_PER_MM / 100.0);
    let mut device = record.at(72)?;
    let (pixels, mm) = (device.point32()?, device.point32()?);
    let density =
        |pixels: f64, mm: f64| if pixels > 0.0 && mm > 0.0 { pixels / mm } else { UNITS_PER_MM };
    let per_mm = Vec2::new(density(pixels.x, mm.x), density(pixels.y, mm.y));
    let to_page = Affine::scale_non_uniform(UNITS_PER_MM / per_mm.x, UNITS_PER_MM / per_mm.y);
    // The frame is in hundredths of a millimetre, which a whole number of pixels seldom is.
    let page = frame.with_size(frame.size().round());
    Ok((Mapping::new(to_page, per_mm), (!page.is_zero_area()).then_some(page)))
}

fn matrix(fields: &mut Bytes<'_>) -> Result<Affine, CutOff> {
    let numbers = fields.list(6, |fields| fields.f32().map(f64::from))?;
    numbers.try_into().ok().map(Affine::new).filter(Affine::is_finite).ok_or(CutOff)
}

fn ratios(fields: &mut Bytes<'_>) -> Result<Vec2, CutOff> {
    let (across, down) = (fields.point32()?, fields.point32()?);
    Ok(Vec2::new(across.x / across.y, down.x / down.y))
}

fn region(fields: &mut Bytes<'_>) -> Result<Vec<Rect>, CutOff> {
    let count = fields.skip(8)?.size()?;
    fields.skip(20)?.list(count, |fields| fields.rect(Bytes::point32))
}

fn play(kind: u32, record: Record<'_>, device: &mut Device<'_>) -> Played {
    let (fields, state) = (&mut record.at(8)?, &mut device.state);
    let mapping = &mut state.mapping;
    match kind {
        9 => mapping.set_window(fields.point32()?.to_vec2()),
        10 => mapping.window_origin = fields.point32()?,
        11 => mapping.set_viewport(fields.point32()?.to_vec2()),
        12 => mapping.viewport_origin = fields.point32()?,
        17 => mapping.set_mode(fields.u32()?),
        31 => mapping.scale_viewport(ratios(fields)?),
        32 => mapping.scale_window(ratios(fields)?),
        35 => mapping.world = matrix(fields)?,
        36 => {
            mapping.world = match (matrix(fields), fields.u32()?) {
                (_, 1) => Affine::IDENTITY,
                (given, 2) => mapping.world * given?,
                (given, 3) => given? * mapping.world,
                (given, _) => given?,
            }
        }
        18 => state.is_opaque = fields.u32()? == 2,
        19 => device.set_fill_mode(fields.u32()?),
        20 => state.mix = fields.u32()?,
        22 => state.text_align = fields.u32()?,
        24 => state.text_color = fields.color()?,
        25 => state.back_color = fields.color()?,
        57 => state.arcs_run_clockwise = fields.u32()? == 2,
        58 => {
            // Windows writes a float where the specification has an integer.
            let bits = fields.u32()?;
            state.mitre_limit =
                if bits > 0xFFFF { f32::from_bits(bits).into() } else { bits.into() };
        }
        33 => device.save()?,
        34 => device.restore(fields.i32()?),
        37 => device.select(fields.u32()?),
        40 => drop(device.tools.remove(&fields.u32()?)),
        38 | 39 | 82 | 93 | 94 | 95 => {
            let (index, tool) = (fields.u32()?, tool(kind, record, device)?);
            device.tools.insert(index, tool);
        }
        26 => device.move_clip(fields.point32()?.to_vec2()),
        28 => device.fix_clip(),
        29 | 30 => device.clip_to_rectangle(fields.rect(Bytes::point32)?, kind == 30),
        67 => device.clip_to_path(fields.u32()?),
        75 => match (fields.size()?, fields.u32()?) {
            (0, _) => device.reset_clip(),
            (_, mode) => device.clip_to_region(&region(fields)?, mode),
        },
        27 => device.move_to(fields.point32()?),
        59 => device.begin_path(),
        60 => device.end_path(),
        61 => device.close_figure(),
        68 => drop(device.take_path()),
        66 => device.warn("a widened path is not supported, and is drawn along its centre line"),
        // Comments, palettes, colour management, printer escapes, and hints on quality and spacing.
        13
        | 16
        | 21
        | 23
        | 48..=52
        | 65
        | COMMENT
        | 98..=101
        | 104..=107
        | 109..=113
        | 115
        | 119..=122 => {}
        _ => drawing::play(kind, record, device)?,
    }
    Ok(())
}

fn tool(kind: u32, record: Record<'_>, device: &mut Device<'_>) -> Result<Tool, CutOff> {
    const GEOMETRIC: u32 = 0x1_0000;
    const OWN_DASHES: u32 = 7;
    let fields = &mut record.at(12)?;
    Ok(match kind {
        38 => Tool::Pen(LogPen::new(fields.u32()?, fields.point32()?.x, fields.color()?)),
        39 => Tool::Brush(Brush::new(fields.u32()?, fields.color()?, fields.u32()?)),
        82 => {
            let numbers = fields.list(5, |fields| fields.i32().map(f64::from))?;
            Tool::Font(fields.font(&numbers, |name| utf16(&name.0[..name.0.len().min(64)]))?)
        }
        95 => {
            let (style, width, brush) = (fields.skip(16)?.u32()?, fields.u32()?, fields.u32()?);
            if brush > 1 {
                device.warn("a hatched or patterned pen is drawn in one colour");
            }
            let width = if style & GEOMETRIC == 0 { 0.0 } else { width.into() };
            let mut pen =
                LogPen::new(if brush == 1 { LogPen::NULL } else { style }, width, fields.color()?);
            if style & 0xF == OWN_DASHES {
                let count = fields.skip(4)?.size()?.min(16);
                pen.own_dashes = fields.list(count, |fields| fields.u32().map(f64::from))?;
            }
            Tool::Pen(pen)
        }
        _ => Tool::Brush(device.pattern_brush(pictures::dib(record, 16)?)),
    })
}
