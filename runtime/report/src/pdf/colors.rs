//! Colours as cells and drawings name them: directly, by number, or from the theme.

use color::{Hsl, OpaqueColor, Srgb};

use super::canvas::Pen;
use crate::book::{Book, Element};
use crate::error::Result;

pub type Rgb = [u8; 3];

pub const BLACK: Rgb = [0; 3];
pub const WHITE: Rgb = [255; 3];
pub const POINTS_AN_EMU: f64 = 1.0 / 12_700.0;

/// In the order in which cells count them, with Office's colours for a workbook without a theme.
const THEME: [(&str, u32); 12] = [
    ("lt1", 0xffffff),
    ("dk1", 0x000000),
    ("lt2", 0xe7e6e6),
    ("dk2", 0x44546a),
    ("accent1", 0x4472c4),
    ("accent2", 0xed7d31),
    ("accent3", 0xa5a5a5),
    ("accent4", 0xffc000),
    ("accent5", 0x5b9bd5),
    ("accent6", 0x70ad47),
    ("hlink", 0x0563c1),
    ("folHlink", 0x954f72),
];

/// Colours 8 to 63; the first eight are also 0 to 7.
const INDEXED: [u32; 56] = [
    0x000000, 0xffffff, 0xff0000, 0x00ff00, 0x0000ff, 0xffff00, 0xff00ff, 0x00ffff, 0x800000,
    0x008000, 0x000080, 0x808000, 0x800080, 0x008080, 0xc0c0c0, 0x808080, 0x9999ff, 0x993366,
    0xffffcc, 0xccffff, 0x660066, 0xff8080, 0x0066cc, 0xccccff, 0x000080, 0xff00ff, 0xffff00,
    0x00ffff, 0x800080, 0x800000, 0x008080, 0x0000ff, 0x00ccff, 0xccffff, 0xccffcc, 0xffff99,
    0x99ccff, 0xff99cc, 0xcc99ff, 0xffcc99, 0x3366ff, 0x33cccc, 0x99cc00, 0xffcc00, 0xff9900,
    0xff6600, 0x666699, 0x969696, 0x003366, 0x339966, 0x003300, 0x333300, 0x993300, 0x993366,
    0x333399, 0x333333,
];

fn split(number: u32) -> Rgb {
    let [_, rgb @ ..] = number.to_be_bytes();
    rgb
}

pub fn hex(text: &str) -> Option<Rgb> {
    u32::from_str_radix(text, 16).ok().map(split)
}

pub fn mix(from: Rgb, to: Rgb, share: f64) -> Rgb {
    std::array::from_fn(|i| {
        (f64::from(from[i]) * (1.0 - share) + f64::from(to[i]) * share).round() as u8
    })
}

fn relit([red, green, blue]: Rgb, factor: f64, offset: f64) -> Rgb {
    let hsl = OpaqueColor::<Srgb>::from_rgb8(red, green, blue).convert::<Hsl>();
    let lit =
        hsl.map_lightness(|old| (old * factor as f32 + offset as f32).clamp(0.0, 1.0)).to_rgba8();
    [lit.r, lit.g, lit.b]
}

/// Lighter towards 1, and darker towards -1.
pub fn tinted(color: Rgb, tint: f64) -> Rgb {
    relit(color, 1.0 - tint.abs(), tint.max(0.0))
}

pub struct Palette {
    theme: [Rgb; 12],
    indexed: Vec<Option<Rgb>>,
}

impl Palette {
    pub fn read(book: &Book) -> Result<Self> {
        let part = book.package.related(&book.part, "theme")?.pop();
        let root = part.map(|part| book.package.xml(&part)).transpose()?.unwrap_or_default();
        let theme = THEME.map(|(name, usual)| {
            let own = root.find("clrScheme").child(name).children.first();
            own.and_then(|own| hex(own.get("lastClr").or(own.get("val"))?)).unwrap_or(split(usual))
        });
        let own = &book.styles.child("colors").child("indexedColors").children;
        let indexed = match own.is_empty() {
            true => {
                INDEXED[..8].iter().chain(&INDEXED).map(|number| Some(split(*number))).collect()
            }
            false => own.iter().map(|each| hex(each.get("rgb")?)).collect(),
        };
        Ok(Self { theme, indexed })
    }

    /// The colour of a chart's series that has none of its own.
    pub fn accent(&self, index: usize) -> Rgb {
        tinted(self.theme[4 + index % 6], [0.0, -0.4, 0.4][index / 6 % 3])
    }

    pub fn of_cell(&self, color: &Element) -> Option<Rgb> {
        let themed = || self.theme.get(color.parsed::<usize>("theme")?).copied();
        let indexed = || *self.indexed.get(color.parsed::<usize>("indexed")?)?;
        let base = color.get("rgb").and_then(hex).or_else(themed).or_else(indexed)?;
        Some(color.number("tint").map_or(base, |tint| tinted(base, tint)))
    }

    /// The fill among a drawing's `properties`, or `usual` when they say nothing of it.
    pub fn fill(&self, properties: &Element, usual: Option<Rgb>) -> Option<Rgb> {
        if properties.child("noFill").exists() {
            return None;
        }
        let (solid, gradient) = (properties.child("solidFill"), properties.child("gradFill"));
        self.within(solid).or_else(|| self.within(gradient.find("gs"))).or(usual)
    }

    pub fn within(&self, holder: &Element) -> Option<Rgb> {
        let color = holder.children.first()?;
        let name = match color.get("lastClr").or(color.get("val"))? {
            "bg1" | "white" | "window" => "lt1",
            "tx1" | "black" | "windowText" => "dk1",
            "bg2" => "lt2",
            "tx2" => "dk2",
            other => other,
        };
        let themed = THEME.iter().position(|(known, _)| *known == name).map(|at| self.theme[at]);
        let share = |name, usual| color.child(name).number("val").map_or(usual, |val| val / 1e5);
        let lit = relit(themed.or_else(|| hex(name))?, share("lumMod", 1.0), share("lumOff", 0.0));
        Some(mix(
            WHITE,
            mix(BLACK, lit, share("shade", 1.0)),
            share("alpha", 1.0) * share("tint", 1.0),
        ))
    }

    /// The line among a drawing's `properties`.
    pub fn pen(&self, properties: &Element, usual: Option<Pen>) -> Option<Pen> {
        let line = properties.child("ln");
        let width = line.number("w").map(|width| (width * POINTS_AN_EMU).clamp(0.25, 100.0));
        Some(Pen {
            color: self.fill(line, usual.map(|pen| pen.color))?,
            width: width.or(usual.map(|pen| pen.width)).unwrap_or(0.75),
            dashes: match line.child("prstDash").get("val") {
                None | Some("solid") => &[],
                Some("dot" | "sysDot") => &[1.0, 1.5],
                Some(_) => &[4.0, 2.5],
            },
        })
    }
}
