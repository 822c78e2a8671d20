//! What floats over the cells: pictures, charts and text boxes.

use krilla::image::Image;
use kurbo::{Point, Rect, Vec2};

use super::Press;
use super::canvas::{Canvas, END, MIDDLE, Pen, START, corners};
use super::chart::Chart;
use super::colors::{POINTS_AN_EMU, Palette, Rgb};
use super::grid::Grid;
use super::text::Font;
use crate::book::Element;
use crate::error::{ReportError, Result};
use crate::limits::{COLUMNS, PIXELS, ROWS};

pub struct Drawing {
    pub area: Rect,
    content: Content,
}

enum Content {
    /// With the shares that are cut from its left, top, right and bottom.
    Picture(Image, [f64; 4]),
    Chart(Box<Chart>),
    Box {
        fill: Option<Rgb>,
        pen: Option<Pen>,
        label: Option<Label>,
        shares: (f64, f64),
    },
    Line([Point; 2], Pen),
    /// What we do not draw leaves a frame that says so.
    Missing(&'static str),
}

/// A text of a drawing or a chart, in the font of its first run.
#[derive(Clone)]
pub struct Label {
    pub text: String,
    pub font: Font,
}

impl Label {
    /// `body` holds paragraphs. Those of a `txPr` have a font, but no text.
    pub fn read(body: &Element, mut font: Font, palette: &Palette) -> Self {
        for look in [body.child("p").find("defRPr"), body.find("rPr")] {
            if let Some(name) =
                look.child("latin").get("typeface").filter(|name| !name.starts_with('+'))
            {
                let old = std::mem::replace(&mut font, Font::new(name, 1.0));
                (font.size, font.color, font.is_bold) = (old.size, old.color, old.is_bold);
            }
            font.size =
                look.number("sz").map_or(font.size, |size| (size / 100.0).clamp(1.0, 400.0));
            font.is_bold = look.get("b").map_or(font.is_bold, |_| look.flag("b"));
            font.is_italic |= look.flag("i");
            font.color = palette.within(look.child("solidFill")).unwrap_or(font.color);
        }
        let paragraph =
            |p: &Element| p.children.iter().map(|run| run.child("t").text.as_str()).collect();
        Self { text: body.all("p").map(paragraph).collect::<Vec<String>>().join("\n"), font }
    }
}

pub fn read(press: &Press<'_>, grid: &Grid<'_>) -> Result<Vec<Drawing>> {
    let (package, mut drawings) = (&press.book.package, Vec::new());
    for part in package.related(&grid.sheet.part, "drawing")? {
        let links = package.relationships(&part)?;
        let linked = |id: Option<&str>| {
            links.iter().find(|link| Some(link.id.as_str()) == id).map(|link| &link.part)
        };
        for anchor in &package.xml(&part)?.children {
            let anchor = if anchor.is("AlternateContent") {
                anchor.child("Choice").children.first().unwrap_or(anchor)
            } else {
                anchor
            };
            let area = placed(anchor, grid);
            let is_unprinted =
                matches!(anchor.child("clientData").get("fPrintsWithSheet"), Some("0" | "false"));
            if is_unprinted || anchor.find("cNvPr").flag("hidden") {
                continue;
            }
            let (picture, frame) = (anchor.child("pic"), anchor.child("graphicFrame"));
            let content = if let Some(name) = linked(picture.find("blip").get("embed")) {
                let cut = ["l", "t", "r", "b"]
                    .map(|side| picture.find("srcRect").number(side).unwrap_or(0.0) / 1e5);
                let image = image(package.bytes(name)?.clone())
                    .map_err(|cause| ReportError::at(name, cause))?;
                image.map_or(Content::Missing("This kind of picture is not printed"), |image| {
                    Content::Picture(image, cut)
                })
            } else if let Some(name) = linked(frame.find("chart").get("id")) {
                let chart = Chart::read(press, &package.xml(name)?);
                chart.map_or(Content::Missing("This kind of chart is not printed"), |chart| {
                    Content::Chart(Box::new(chart))
                })
            } else {
                shape(press, anchor, area)
                    .unwrap_or(Content::Missing("This drawing is not printed"))
            };
            drawings.push(Drawing { area, content });
        }
    }
    Ok(drawings)
}

fn placed(anchor: &Element, grid: &Grid<'_>) -> Rect {
    let corner = |corner: &Element| {
        let number = |name| corner.child(name).text.trim().parse::<u32>().unwrap_or(0);
        let (column, row) = (number("col").min(COLUMNS), number("row").min(ROWS));
        let offset = |name, most: f64| (f64::from(number(name)) * POINTS_AN_EMU).min(most);
        Point::new(
            grid.columns.start(column) + offset("colOff", grid.columns.size(column)),
            grid.rows.start(row) + offset("rowOff", grid.rows.size(row)),
        )
    };
    let pair = |name, keys: [&str; 2]| {
        let [x, y] = keys.map(|key| f64::from(anchor.child(name).parsed(key).unwrap_or(0u32)));
        Vec2::new(x, y) * POINTS_AN_EMU
    };
    let from = corner(anchor.child("from")) + pair("pos", ["x", "y"]);
    let to = anchor.child("to");
    Rect::from_points(from, if to.exists() { corner(to) } else { from + pair("ext", ["cx", "cy"]) })
}

fn image(bytes: std::sync::Arc<Vec<u8>>) -> Result<Option<Image>, String> {
    let read = match bytes.as_slice() {
        [0x89, b'P', b'N', b'G', ..] => Image::from_png,
        [0xff, 0xd8, ..] => Image::from_jpeg,
        [b'G', b'I', b'F', ..] => Image::from_gif,
        _ => return Ok(None),
    };
    let image =
        read(bytes.into(), true).map_err(|cause| format!("the picture is damaged: {cause}"))?;
    let (width, height) = image.size();
    if u64::from(width) * u64::from(height) > PIXELS {
        return Err(format!("the picture has more than {PIXELS} pixels"));
    }
    Ok(Some(image))
}

fn shape(press: &Press<'_>, anchor: &Element, area: Rect) -> Option<Content> {
    let (shape, palette) =
        (anchor.children.iter().find(|each| each.is("sp") || each.is("cxnSp"))?, &press.palette);
    let (properties, body) = (shape.child("spPr"), shape.child("txBody"));
    let styled = |name| {
        let reference = shape.child("style").child(name);
        palette.within(reference).filter(|_| reference.get("idx") != Some("0"))
    };
    let pen = palette.pen(properties, styled("lnRef").map(|color| Pen::solid(color, 0.75)));
    match properties.child("prstGeom").get("prst")? {
        "line" | "straightConnector1" => {
            let [a, b, c, d] = corners(area);
            let turn = properties.child("xfrm");
            Some(Content::Line(
                if turn.flag("flipH") == turn.flag("flipV") { [a, c] } else { [b, d] },
                pen?,
            ))
        }
        "rect" | "roundRect" => {
            let share = |word| match word {
                Some("ctr") => MIDDLE,
                Some("r" | "b") => END,
                _ => START,
            };
            let frame = body.child("bodyPr");
            let across =
                if frame.flag("anchorCtr") { Some("ctr") } else { body.find("pPr").get("algn") };
            let mut font = press.styles.font();
            font.color = styled("fontRef").unwrap_or(font.color);
            Some(Content::Box {
                fill: palette.fill(properties, styled("fillRef")),
                pen,
                label: body.exists().then(|| Label::read(body, font, palette)),
                shares: (share(across), share(frame.get("anchor"))),
            })
        }
        _ => None,
    }
}

impl Drawing {
    pub fn draw(&self, canvas: &mut Canvas<'_>, press: &Press<'_>, area: Rect) {
        match &self.content {
            Content::Line(ends, pen) => canvas.line(ends, *pen),
            _ if area.is_zero_area() => {}
            Content::Picture(image, [left, top, right, bottom]) => {
                let width = area.width() / (1.0 - left - right).max(0.01);
                let height = area.height() / (1.0 - top - bottom).max(0.01);
                let whole = Rect::from_origin_size(
                    (area.x0 - left * width, area.y0 - top * height),
                    (width, height),
                );
                canvas.clipped(area, |canvas| canvas.image(image, whole));
            }
            Content::Chart(chart) => chart.draw(canvas, area, press.formatter),
            Content::Box { fill, pen, label, shares } => {
                fill.inspect(|color| canvas.rect(area, *color));
                pen.inspect(|pen| canvas.outline(&corners(area), *pen));
                if let Some(Label { text, font }) = label {
                    let inner = area.inflate(-7.2, -3.6);
                    canvas.lines(
                        &canvas.fonts.wrap(text, font, inner.width()),
                        font,
                        inner,
                        *shares,
                    );
                }
            }
            Content::Missing(note) => {
                canvas.outline(&corners(area), Pen::solid([160; 3], 0.5));
                let font = Font::new("", 8.0);
                let lines = canvas.fonts.wrap(note, &font, area.width());
                canvas.clipped(area, |canvas| canvas.lines(&lines, &font, area, (MIDDLE, MIDDLE)));
            }
        }
    }
}
