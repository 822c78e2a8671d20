//! A sheet's page setup, and how it is cut into pages.

use std::collections::HashSet;

use kurbo::{Rect, Size};

use super::Press;
use super::grid::{Grid, Lines};
use crate::book::{Address, Area, Element, Reference, Scalar};
use crate::formula;
use crate::limits::{PAGES, PRINTED_CELLS};

const INCH: f64 = 72.0;
const MILLIMETRE: f64 = INCH / 25.4;

/// The first and the last of some rows or columns.
pub type Span = (u32, u32);

/// The repeated titles, if any, and then the page's own rows and columns.
pub struct Page {
    pub rows: Vec<Span>,
    pub columns: Vec<Span>,
}

pub struct Layout {
    pub paper: Size,
    /// The paper within its margins.
    pub body: Rect,
    /// The top of the header and the bottom of the footer.
    pub header: f64,
    pub footer: f64,
    pub scale: f64,
    pub pages: Vec<Page>,
}

fn paper(sheet: &Element) -> Size {
    let setup = sheet.child("pageSetup");
    let (width, height, unit) = match setup.parsed("paperSize").unwrap_or(9) {
        1 | 2 => (8.5, 11.0, INCH),
        3 | 4 | 17 => (11.0, 17.0, INCH),
        5 => (8.5, 14.0, INCH),
        7 => (7.25, 10.5, INCH),
        8 => (297.0, 420.0, MILLIMETRE),
        11 => (148.0, 210.0, MILLIMETRE),
        12 => (257.0, 364.0, MILLIMETRE),
        13 => (182.0, 257.0, MILLIMETRE),
        66 => (420.0, 594.0, MILLIMETRE),
        _ => (210.0, 297.0, MILLIMETRE),
    };
    let is_landscape =
        setup.get("orientation").map_or(sheet.is("chartsheet"), |way| way == "landscape");
    Size::from(if is_landscape { (height, width) } else { (width, height) }) * unit
}

impl Layout {
    pub fn new(
        press: &Press<'_>,
        index: usize,
        grid: &Grid<'_>,
        drawings: &[Rect],
    ) -> Result<Self, String> {
        let root = &grid.sheet.root;
        let (setup, margins) = (root.child("pageSetup"), root.child("pageMargins"));
        let paper = paper(root);
        let margin = |name, usual: f64| margins.number(name).unwrap_or(usual).max(0.0) * INCH;
        let (right, bottom) =
            (paper.width - margin("right", 0.7), paper.height - margin("bottom", 0.75));
        let body = Rect::new(margin("left", 0.7), margin("top", 0.75), right, bottom);
        if body.width() < INCH / 2.0 || body.height() < INCH / 2.0 {
            return Err("its margins leave no room on the page".into());
        }
        let named = |name| -> Vec<Reference> {
            let formula = press.book.defined(name, index).unwrap_or_default();
            formula::references(formula).map(|(_, cells)| cells).collect()
        };
        let print_area = press.book.defined("_xlnm.Print_Area", index).unwrap_or_default();
        let areas = match root.is("chartsheet") {
            true => vec![Area::of(Address::default())],
            false => areas(print_area, used(press, grid, drawings)),
        };
        if areas.iter().map(Area::size).sum::<u64>() > PRINTED_CELLS {
            return Err(format!(
                "it would print more than {PRINTED_CELLS} cells; give it a print area"
            ));
        }
        let titles = named("_xlnm.Print_Titles");
        let title_rows =
            titles.iter().find(|one| one.first.column.is_none()).map(|one| rows(one.area()));
        let title_columns =
            titles.iter().find(|one| one.first.row.is_none()).map(|one| columns(one.area()));

        let fits = root.child("sheetPr").child("pageSetUpPr").flag("fitToPage");
        let wanted =
            |name| Some(setup.parsed(name).unwrap_or(1usize)).filter(|pages| fits && *pages > 0);
        let cutter = |lines, titles, breaks, room, most: Option<usize>| {
            let breaks = root.child(breaks).children.iter().filter(|_| most.is_none());
            Cutter {
                lines,
                titles,
                breaks: breaks.filter_map(|one| one.parsed("id")).collect(),
                room,
                most,
            }
        };
        let down =
            cutter(&grid.rows, title_rows, "rowBreaks", body.height(), wanted("fitToHeight"));
        let across =
            cutter(&grid.columns, title_columns, "colBreaks", body.width(), wanted("fitToWidth"));
        let percent = if fits {
            let too_large = |percent: &u32| {
                let scale = f64::from(*percent) / 100.0;
                areas.iter().any(|area| {
                    !down.fits(rows(*area), scale) || !across.fits(columns(*area), scale)
                })
            };
            9 + Vec::from_iter(10..=100).partition_point(|percent| !too_large(percent)).max(1)
                as u32
        } else {
            setup.parsed("scale").unwrap_or(100).clamp(10, 400)
        };
        let (scale, mut pages) = (f64::from(percent) / 100.0, Vec::new());
        for area in areas {
            let (rows, columns) = (down.cut(rows(area), scale), across.cut(columns(area), scale));
            if pages.len() + rows.len() * columns.len() > PAGES {
                return Err(format!("it would print more than {PAGES} pages"));
            }
            let mut order: Vec<_> =
                (0..columns.len()).flat_map(|x| (0..rows.len()).map(move |y| (y, x))).collect();
            if setup.get("pageOrder") == Some("overThenDown") {
                order.sort_unstable();
            }
            pages.extend(
                order
                    .iter()
                    .map(|&(y, x)| Page { rows: rows[y].clone(), columns: columns[x].clone() }),
            );
        }
        let (header, footer) = (margin("header", 0.3), paper.height - margin("footer", 0.3));
        Ok(Self { paper, body, header, footer, scale, pages })
    }
}

fn rows(area: Area) -> Span {
    (area.first.row, area.last.row)
}

fn columns(area: Area) -> Span {
    (area.first.column, area.last.column)
}

/// The print areas, where whole rows and columns end with what is used.
fn areas(print_area: &str, used: Option<Area>) -> Vec<Area> {
    let end = used.map_or_else(Address::default, |used| used.last);
    let own = formula::references(print_area).filter(|_| formula::is_reference(print_area)).map(
        |(_, cells)| {
            let mut area = cells.area();
            if cells.first.row.is_none() {
                area.last.row = end.row;
            }
            if cells.first.column.is_none() {
                area.last.column = end.column;
            }
            area
        },
    );
    let own: Vec<Area> = own.collect();
    if own.is_empty() { Vec::from_iter(used) } else { own }
}

/// From A1 to the last thing that shows.
fn used(press: &Press<'_>, grid: &Grid<'_>, drawings: &[Rect]) -> Option<Area> {
    let cells = grid.sheet.cells().filter_map(|(at, cell)| {
        let style = press.styles.get(cell.style);
        let is_drawn = style.fill.is_some() || style.borders.iter().any(Option::is_some);
        (is_drawn || cell.value != Scalar::Empty)
            .then(|| grid.merge(at).map_or(at, |area| area.last))
    });
    let overflows = grid.sheet.rows.iter().filter_map(|(&row, stored)| {
        let (&column, cell) = stored.cells.iter().rfind(|(_, cell)| cell.value != Scalar::Empty)?;
        let (at, style) = (Address { row, column }, press.styles.get(cell.style));
        let Scalar::Text(text) = &cell.value else { return None };
        let stays = style.wraps
            || style.shrinks
            || style.turn != 0.0
            || style.across.is_some_and(|share| share > 0.0);
        let start = grid.rect(Area::of(at));
        (!stays && !start.is_zero_area() && grid.merge(at).is_none()).then(|| {
            let width = super::grid::PADDING + style.indent + press.fonts.width(text, &style.font);
            grid.end_of(start.with_size((width, start.height())))
        })
    });
    let ends = cells.chain(overflows).chain(drawings.iter().map(|area| grid.end_of(*area)));
    ends.map(Area::of).reduce(Area::union).map(|area| Area { first: Address::default(), ..area })
}

/// Cuts rows or columns into pages.
struct Cutter<'a> {
    lines: &'a Lines,
    titles: Option<Span>,
    /// Those that start a page by hand.
    breaks: HashSet<u32>,
    room: f64,
    /// How many pages they are to fit on.
    most: Option<usize>,
}

impl Cutter<'_> {
    fn fits(&self, span: Span, scale: f64) -> bool {
        self.most.is_none_or(|most| {
            self.lines.length(span) * scale <= self.room * most as f64 + 0.01
                && self.cut(span, scale).len() <= most
        })
    }

    fn cut(&self, (mut first, end): Span, scale: f64) -> Vec<Vec<Span>> {
        let (room, mut pages) = (self.room / scale + 0.01, Vec::new());
        while first <= end {
            let passed = self
                .titles
                .filter(|titles| titles.0 < first)
                .map(|(from, to)| (from, to.min(first - 1)));
            let titles = passed.filter(|titles| self.lines.length(*titles) < room * 0.75);
            let left = room - titles.map_or(0.0, |titles| self.lines.length(titles));
            let ends_page = |last: &u32| {
                self.breaks.contains(&(last + 1)) || self.lines.length((first, last + 1)) > left
            };
            let last = (first..end).find(ends_page).unwrap_or(end);
            if self.lines.length((first, last)) > 0.0 {
                pages.push(titles.into_iter().chain([(first, last)]).collect());
            }
            first = last + 1;
        }
        pages
    }
}
