//! Prints a workbook as PDF, with no office suite.

mod canvas;
mod cells;
mod chart;
mod colors;
mod conditions;
mod drawings;
mod grid;
mod margins;
mod pages;
mod styles;
mod text;

use jiff::Timestamp;
use krilla::Document;
use krilla::metadata::{DateTime, Metadata};
use krilla::page::PageSettings;
use kurbo::{Affine, Vec2};
use mimic_model::{did_you_mean, quote};

use canvas::Canvas;
use cells::Cells;
use colors::Palette;
use conditions::Conditions;
use drawings::Drawing;
use grid::{Grid, Lines};
use margins::Margins;
use pages::{Layout, Page, Span};
use styles::Styles;
use text::{Font, Typesetter};

use crate::book::{Address, Area, Book, Scalar};
use crate::error::{ReportError, Result};
use crate::format::{Formatter, Locale, SHORT_DATE};
use crate::formula::{Calculator, recalculate};
use crate::limits::PAGES;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PdfOptions {
    /// In this order; all that are visible when it is empty.
    pub sheets: Vec<String>,
    /// Such as `de-DE`; `en-GB` when it is empty.
    pub locale: String,
    pub title: String,
    /// For NOW, TODAY, headers and footers, in the project's time zone.
    pub time: Timestamp,
}

/// What every sheet is printed with.
struct Press<'a> {
    book: &'a Book,
    calculator: &'a Calculator<'a>,
    formatter: Formatter<'a>,
    fonts: &'a Typesetter,
    palette: Palette,
    styles: Styles,
    title: &'a str,
    now: Option<f64>,
}

/// A sheet that is cut into pages.
struct Job<'a> {
    index: usize,
    grid: Grid<'a>,
    drawings: Vec<Drawing>,
    layout: Layout,
}

pub fn check_locale(locale: &str) -> Result<(), ReportError> {
    printable_locale(locale, &Typesetter::default()).map(drop)
}

fn printable_locale(name: &str, fonts: &Typesetter) -> Result<Locale> {
    let locale = Locale::named(name)?;
    let formatter = Formatter { locale: &locale, epoch: crate::format::Epoch::From1900 };
    let sample =
        formatter.text(&Scalar::Number(100.0), SHORT_DATE) + locale.months.concat().as_str();
    if !fonts.shape(&sample, &Font::new("", 10.0)).is_some_and(|shaped| shaped.is_whole) {
        return Err(ReportError::new(format!(
            "the bundled fonts lack the letters of {}",
            quote(name)
        )));
    }
    Ok(locale)
}

pub fn to_pdf(xlsx: &[u8], options: &PdfOptions) -> Result<Vec<u8>, ReportError> {
    let fonts = &Typesetter::default();
    let locale = &printable_locale(&options.locale, fonts)?;
    let mut book = Book::read(xlsx)?;
    let chosen = chosen_sheets(&book, &options.sheets)?;
    let now = book.epoch.serial_in(options.time, &mimic_model::format::zone());
    let calculator = &Calculator::new(locale, now);
    let trusts_stored = !book.root.child("calcPr").flag("fullCalcOnLoad");
    recalculate(&mut book, calculator, trusts_stored);
    let calculator = &calculator.rested();

    let (book, palette) = (&book, Palette::read(&book)?);
    let (styles, formatter) =
        (Styles::read(&book.styles, &palette), Formatter { locale, epoch: book.epoch });
    let press =
        &Press { book, calculator, formatter, fonts, palette, styles, title: &options.title, now };
    let (mut jobs, mut pages) = (Vec::new(), 0);
    for index in chosen {
        let job = Job::new(press, index)?;
        pages += job.layout.pages.len();
        if pages > PAGES {
            return Err(ReportError::new(format!("the PDF would have more than {PAGES} pages")));
        }
        jobs.extend((!job.layout.pages.is_empty()).then_some(job));
    }
    if pages == 0 {
        return Err(ReportError::new("the sheets have nothing to print"));
    }
    let (mut document, mut printed) = (Document::new(), 0);
    document.set_metadata(metadata(options, locale));
    for job in &jobs {
        job.print(press, &mut document, printed, pages)?;
        printed += job.layout.pages.len();
    }
    document.finish().map_err(|cause| match cause {
        krilla::error::KrillaError::Image(_, _, why) => {
            ReportError::new(format!("a picture is damaged: {why}"))
        }
        other => ReportError::new(format!("the PDF cannot be written: {other:?}")),
    })
}

fn chosen_sheets(book: &Book, names: &[String]) -> Result<Vec<usize>> {
    if names.is_empty() {
        return Ok((0..book.sheets.len()).filter(|index| book.sheets[*index].is_visible).collect());
    }
    let find = |name: &String| {
        book.sheet_named(name).ok_or_else(|| {
            let hint = did_you_mean(name, book.sheets.iter().map(|sheet| sheet.name.as_str()));
            ReportError::new(format!("the workbook has no sheet {}{hint}", quote(name)))
        })
    };
    names.iter().map(find).collect()
}

fn metadata(options: &PdfOptions, locale: &Locale) -> Metadata {
    let time = jiff::tz::TimeZone::UTC.to_datetime(options.time);
    let made =
        DateTime::new(time.year().max(0) as u16).month(time.month() as u8).day(time.day() as u8);
    let made = made.hour(time.hour() as u8).minute(time.minute() as u8).second(time.second() as u8);
    let metadata = Metadata::new().title(options.title.clone()).language(locale.name.clone());
    metadata.creator("Mimicboard".into()).creation_date(made.utc_offset_hour(0))
}

impl<'a> Job<'a> {
    fn new(press: &'a Press<'a>, index: usize) -> Result<Self> {
        let sheet = &press.book.sheets[index];
        let grid = Grid::new(press, sheet);
        let drawings = drawings::read(press, &grid)?;
        let areas: Vec<_> = drawings.iter().map(|drawing| drawing.area).collect();
        let layout = Layout::new(press, index, &grid, &areas)
            .map_err(|cause| ReportError::at(&sheet.name, cause))?;
        Ok(Self { index, grid, drawings, layout })
    }

    fn print(
        &self,
        press: &Press<'_>,
        document: &mut Document,
        before: usize,
        pages: usize,
    ) -> Result<()> {
        let (Self { grid, layout, .. }, sheet) = (self, self.grid.sheet);
        let cells = Cells { press, grid, conditions: Conditions::read(press, self.index) };
        for (index, content) in layout.pages.iter().enumerate() {
            let settings =
                PageSettings::from_wh(layout.paper.width as f32, layout.paper.height as f32);
            let settings =
                settings.ok_or_else(|| ReportError::at(&sheet.name, "its paper has no size"))?;
            let mut page = document.start_page_with(settings);
            let mut canvas = Canvas { surface: page.surface(), fonts: press.fonts };
            if sheet.root.is("chartsheet") {
                self.drawings.iter().for_each(|chart| chart.draw(&mut canvas, press, layout.body));
            } else {
                self.print_cells(&mut canvas, &cells, content);
            }
            Margins {
                press,
                sheet,
                is_first_of_sheet: index == 0,
                page: before + index + 1,
                pages,
            }
            .draw(&mut canvas, layout);
        }
        Ok(())
    }

    fn print_cells(&self, canvas: &mut Canvas<'_>, cells: &Cells<'_>, page: &Page) {
        let Self { grid, layout, .. } = self;
        let length = |lines: &Lines, spans: &[Span]| {
            spans.iter().map(|span| lines.length(*span)).sum::<f64>()
        };
        let centred =
            |name, room: f64, used: f64| match grid.sheet.root.child("printOptions").flag(name) {
                true => (room - used * layout.scale).max(0.0) / 2.0,
                false => 0.0,
            };
        let corner = layout.body.origin().to_vec2()
            + Vec2::new(
                centred(
                    "horizontalCentered",
                    layout.body.width(),
                    length(&grid.columns, &page.columns),
                ),
                centred("verticalCentered", layout.body.height(), length(&grid.rows, &page.rows)),
            );
        for (down, rows) in page.rows.iter().enumerate() {
            for (across, columns) in page.columns.iter().enumerate() {
                let block = Area {
                    first: Address { row: rows.0, column: columns.0 },
                    last: Address { row: rows.1, column: columns.1 },
                };
                let whole = grid.rect(block);
                let before = Vec2::new(
                    length(&grid.columns, &page.columns[..across]),
                    length(&grid.rows, &page.rows[..down]),
                );
                let to_page = Affine::translate(corner)
                    * Affine::scale(layout.scale)
                    * Affine::translate(before - whole.origin().to_vec2());
                canvas.transformed(to_page, |canvas| {
                    cells.draw(canvas, block);
                    let shown = self
                        .drawings
                        .iter()
                        .filter(|one| one.area.overlaps(whole.inflate(-0.01, -0.01)));
                    for drawing in shown {
                        canvas.clipped(whole.inflate(0.5, 0.5), |canvas| {
                            drawing.draw(canvas, cells.press, drawing.area)
                        });
                    }
                });
            }
        }
    }
}
