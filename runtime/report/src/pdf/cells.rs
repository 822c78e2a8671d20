//! Draws a block of cells: fills, then borders, then text.

use kurbo::{Point, Rect, Vec2};

use super::Press;
use super::canvas::{Canvas, END, MIDDLE, Pen, START, corners};
use super::conditions::Conditions;
use super::grid::{Grid, PADDING};
use super::styles::{Border, Style};
use super::text::{Font, one_line};
use crate::book::{Address, Area, Scalar};
use crate::format;
use crate::limits::COLUMNS;

const GRID_LINE: Pen = Pen::solid([190; 3], 0.25);

/// A number that would have to be smaller than this share of its size is shown as `###`.
const MOST_SHRUNK: f64 = 0.6;

pub struct Cells<'a> {
    pub press: &'a Press<'a>,
    pub grid: &'a Grid<'a>,
    pub conditions: Conditions<'a>,
}

/// A cell that shows, or the first of a merged range that does.
struct Shown {
    area: Area,
    style: Style,
}

impl Cells<'_> {
    fn style(&self, at: Address) -> Style {
        let mut style = *self.press.styles.get(self.grid.style(at));
        self.conditions.apply(at, &mut style);
        style
    }

    pub fn draw(&self, canvas: &mut Canvas<'_>, block: Area) {
        let grid = self.grid;
        let (mut shown, mut edges, mut merged) =
            (Vec::new(), Vec::new(), std::collections::HashSet::new());
        for at in block.cells() {
            let rect = grid.rect(Area::of(at));
            if rect.is_zero_area() {
                continue;
            }
            let (style, area) = (self.style(at), grid.merge(at).unwrap_or(Area::of(at)));
            let Area { first, last } = area;
            let is_outer = [
                at.row == first.row,
                at.column == last.column,
                at.row == last.row,
                at.column == first.column,
            ];
            let points = corners(rect);
            for side in (0..4).filter(|side| is_outer[*side]) {
                edges.extend(
                    style.borders[side]
                        .map(|border| ([points[side], points[(side + 1) % 4]], border)),
                );
            }
            if area.size() == 1 || merged.insert(area) {
                shown.push(Shown {
                    area,
                    style: if at == first { style } else { self.style(first) },
                });
            }
        }
        let whole = grid.rect(block);
        canvas.clipped(whole.inflate(0.2, 0.2), |canvas| {
            if grid.sheet.root.child("printOptions").flag("gridLines") {
                shown
                    .iter()
                    .for_each(|cell| canvas.outline(&corners(grid.rect(cell.area)), GRID_LINE));
            }
            let mut fills = shown
                .iter()
                .filter_map(|cell| Some((grid.rect(cell.area), cell.style.fill?)))
                .peekable();
            while let Some((mut rect, color)) = fills.next() {
                // Readers show seams between fills that only touch, so they are joined or overlap.
                while let Some((next, _)) = fills.next_if(|(next, own)| {
                    *own == color && (next.x0, next.y0, next.y1) == (rect.x1, rect.y0, rect.y1)
                }) {
                    rect.x1 = next.x1;
                }
                canvas.rect(rect.inflate(0.15, 0.15), color);
            }
        });
        edges.sort_by(|a, b| a.1.pen.width.total_cmp(&b.1.pen.width));
        edges.into_iter().for_each(|(ends, border)| edge(canvas, ends, border));
        canvas.clipped(whole, |canvas| {
            // Text may run in from the page to the left.
            let outside = block.rows().filter(|row| grid.rows.size(*row) > 0.0).filter_map(|row| {
                let cells = grid.sheet.rows.get(&row)?.cells.range(..block.first.column);
                let (&column, cell) = cells.rev().find(|(_, cell)| cell.value != Scalar::Empty)?;
                let at = Address { row, column };
                let may_run = matches!(cell.value, Scalar::Text(_)) && grid.merge(at).is_none();
                (may_run && grid.columns.size(column) > 0.0)
                    .then(|| Shown { area: Area::of(at), style: self.style(at) })
            });
            outside.chain(shown).for_each(|cell| self.text(canvas, &cell, whole));
        });
    }

    fn text(&self, canvas: &mut Canvas<'_>, Shown { area, style }: &Shown, visible: Rect) {
        let (Press { book, formatter, fonts, palette, .. }, grid) = (self.press, self.grid);
        let Some(cell) = grid.sheet.cell(area.first).filter(|cell| cell.value != Scalar::Empty)
        else {
            return;
        };
        let (code, mut font) = (book.format(cell.style), style.font);
        let (text, color) = formatter.colored(&cell.value, code);
        font.color = color.unwrap_or(font.color);
        let is_text = matches!(cell.value, Scalar::Text(_));
        let across = style.across.unwrap_or(match cell.value {
            Scalar::Text(_) => START,
            Scalar::Number(_) => END,
            _ => MIDDLE,
        });
        let mut frame = grid.rect(*area);
        if style.spans {
            let spans = |at| self.press.styles.get(grid.style(at)).spans;
            frame =
                frame.union(self.free(area.last, area.last.column + 1..COLUMNS, f64::MAX, &spans));
        }
        let indents = if across == END { (0.0, style.indent) } else { (style.indent, 0.0) };
        let inner = Rect::new(
            frame.x0 + PADDING + indents.0,
            frame.y0 + 0.5,
            frame.x1 - PADDING - indents.1,
            frame.y1 - 0.5,
        );
        if style.turn != 0.0 {
            return canvas.clipped(frame, |canvas| turned(canvas, &one_line(&text), style, inner));
        }
        let mut lines = if is_text && style.wraps {
            fonts.wrap(&text, &font, inner.width())
        } else {
            vec![one_line(&text)]
        };
        // Rich text keeps its fonts where it is one line at its own size.
        let runs = cell.runs().filter(|_| lines.len() == 1 && !style.shrinks);
        let runs: Vec<_> =
            runs.map(|(text, look)| (one_line(&text), style.font_of_run(look, palette))).collect();
        let mut width =
            if runs.is_empty() { fonts.widest(&lines, &font) } else { fonts.width_of_runs(&runs) };
        if let Some(number) =
            cell.value.number().filter(|_| format::is_plain(code) && width > inner.width())
            && let Some(text) = self.with_fewer_digits(number, &font, inner.width())
        {
            (width, lines) = (fonts.width(&text, &font), vec![text]);
        }
        let excess = width - inner.width();
        if excess > 0.0 && (style.shrinks || !is_text) {
            // A number is never cut: the stand-in font or the locale may need more room than Excel.
            match inner.width() / width {
                share if share >= MOST_SHRUNK || style.shrinks => font.size *= share.max(0.1),
                _ => {
                    lines = vec![
                        "#".repeat((inner.width() / fonts.width("#", &font)).max(1.0) as usize),
                    ]
                }
            }
        } else if excess > 0.0 && !style.wraps && area.size() == 1 {
            let Address { column, .. } = area.first;
            let left = self.free(area.first, (0..column).rev(), excess * across, &|_| true);
            frame = frame.union(left).union(self.free(
                area.first,
                column + 1..COLUMNS,
                excess * (1.0 - across),
                &|_| true,
            ));
        }
        if frame.intersect(visible).is_zero_area() {
            return;
        }
        let anchor = inner.origin() + (inner.width() * across, inner.height() * style.down);
        let draw = |canvas: &mut Canvas<'_>| match runs.is_empty() {
            true => canvas.lines(&lines, &font, inner, (across, style.down)),
            false => canvas.runs(&runs, anchor, (across, style.down)),
        };
        if excess > 0.0 || lines.len() as f64 * font.size > frame.height() {
            canvas.clipped(frame, draw);
        } else {
            draw(canvas);
        }
    }

    /// A number without a format gives up decimals to fit.
    fn with_fewer_digits(&self, number: f64, font: &Font, room: f64) -> Option<String> {
        let Press { formatter, fonts, .. } = self.press;
        let shorter =
            (3..10).rev().map(|digits| format::general(number, digits, formatter.locale.decimal));
        let keeps_sense = |text: &String| text.contains(|digit| ('1'..='9').contains(&digit));
        shorter.filter(keeps_sense).find(|text| fonts.width(text, font) <= room)
    }

    /// A cell with as many of the empty `columns` beside it as give the `wanted` room.
    fn free(
        &self,
        at: Address,
        columns: impl Iterator<Item = u32>,
        wanted: f64,
        takes: &dyn Fn(Address) -> bool,
    ) -> Rect {
        let (own, grid) = (self.grid.rect(Area::of(at)), self.grid);
        let mut room = own;
        for next in columns.map(|column| Address { column, ..at }) {
            let is_free = *grid.sheet.value(next) == Scalar::Empty && grid.merge(next).is_none();
            if room.width() - own.width() >= wanted || !is_free || !takes(next) {
                break;
            }
            room = room.union(grid.rect(Area::of(next)));
        }
        room
    }
}

fn turned(canvas: &mut Canvas<'_>, text: &str, style: &Style, inner: Rect) {
    let (width, height) = (canvas.fonts.width(text, &style.font), style.font.line_height());
    let (sine, cosine) = style.turn.abs().to_radians().sin_cos();
    let size = Vec2::new(width * cosine + height * sine, width * sine + height * cosine);
    let spare = inner.size().to_vec2() - size;
    let corner =
        inner.origin() + Vec2::new(spare.x * style.across.unwrap_or(MIDDLE), spare.y * style.down);
    canvas.turned_text(text, &style.font, corner + size / 2.0, style.turn);
}

fn edge(canvas: &mut Canvas<'_>, [from, to]: [Point; 2], Border { pen, is_double }: Border) {
    let along = (to - from).normalize();
    // Longer by half its width, so that corners close.
    let (from, to) = (from - along * pen.width / 2.0, to + along * pen.width / 2.0);
    for offset in if is_double { &[-0.75, 0.75][..] } else { &[0.0] } {
        let aside = along.turn_90() * *offset;
        canvas.line(&[from + aside, to + aside], pen);
    }
}
