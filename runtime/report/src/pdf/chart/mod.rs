//! Charts: what they hold, and their frame, title and legend.

mod axis;
mod pie;
mod plot;
mod read;

use kurbo::{Point, Rect};

use super::canvas::{Canvas, MIDDLE, Pen, START, corners};
use super::colors::Rgb;
use super::drawings::Label;
use super::text::{Font, one_line};
use crate::book::Scalar;
use crate::format::Formatter;

const GAP: f64 = 7.0;
const KEY_WIDTH: f64 = 16.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Area,
    Bar,
    Line,
    Scatter,
    Pie,
    Doughnut,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stacking {
    None,
    Sums,
    Shares,
}

struct Series {
    name: String,
    values: Vec<Option<f64>>,
    format: String,
    /// Or the x values.
    categories: Vec<Scalar>,
    category_format: String,
    fill: Option<Rgb>,
    pen: Option<Pen>,
    /// Its colour and size.
    marker: Option<(Rgb, f64)>,
    /// The fills of single points.
    point_fills: std::collections::HashMap<usize, Rgb>,
    /// The font and the format in which it shows its values.
    labels: Option<(Font, String)>,
    shows_shares: bool,
}

/// Series of one kind on one pair of axes.
struct Group {
    kind: Kind,
    stacking: Stacking,
    /// In widths of a bar.
    gap: f64,
    overlap: f64,
    /// Which of the chart's value axes it uses.
    axis: usize,
    series: Vec<Series>,
}

pub struct Chart {
    fill: Option<Rgb>,
    pen: Option<Pen>,
    title: Option<Label>,
    /// The first letter of its side.
    legend: Option<(char, Font)>,
    plot_fill: Option<Rgb>,
    groups: Vec<Group>,
    /// The axis of the categories or x values, and one or two for values.
    base: axis::Axis,
    value_axes: Vec<axis::Axis>,
    /// Bars lie, and categories run upwards.
    lies: bool,
    /// What becomes of empty cells: `gap`, `zero` or `span`.
    blanks: String,
}

struct Key {
    name: String,
    fill: Option<Rgb>,
    pen: Option<Pen>,
    marker: Option<(Rgb, f64)>,
}

impl Chart {
    pub fn draw(&self, canvas: &mut Canvas<'_>, area: Rect, formatter: Formatter<'_>) {
        canvas.clipped(area, |canvas| {
            self.fill.inspect(|color| canvas.rect(area, *color));
            let mut room = area.inflate(-GAP, -GAP);
            if let Some(Label { text, font }) = &self.title {
                let lines = canvas.fonts.wrap(text, font, room.width());
                canvas.lines(&lines, font, room, (MIDDLE, START));
                room.y0 += lines.len() as f64 * font.line_height() + GAP / 2.0;
            }
            let pie =
                self.groups.iter().find(|group| matches!(group.kind, Kind::Pie | Kind::Doughnut));
            if let Some((side, font)) = &self.legend {
                let keys = pie.map_or_else(|| self.keys(), |pie| pie::keys(pie, formatter));
                legend(canvas, &keys, *side, font, &mut room);
            }
            match pie {
                Some(pie) => pie::draw(canvas, pie, room, formatter),
                None => plot::draw(canvas, self, room, formatter),
            }
        });
        self.pen.inspect(|pen| canvas.outline(&corners(area), *pen));
    }

    fn series(&self) -> impl Iterator<Item = (&Group, &Series)> {
        self.groups.iter().flat_map(|group| group.series.iter().map(move |series| (group, series)))
    }

    fn keys(&self) -> Vec<Key> {
        let key = |(group, series): (&Group, &Series)| {
            let is_filled = matches!(group.kind, Kind::Bar | Kind::Area);
            let (fill, pen) = if is_filled { (series.fill, None) } else { (None, series.pen) };
            Key { name: one_line(&series.name), fill, pen, marker: series.marker }
        };
        self.series().map(key).collect()
    }
}

/// Takes its place from `room`.
fn legend(canvas: &mut Canvas<'_>, keys: &[Key], side: char, font: &Font, room: &mut Rect) {
    let (is_beside, step) = (matches!(side, 'l' | 'r'), font.line_height() + 3.0);
    let mut lines: Vec<(f64, Vec<(f64, &Key)>)> = Vec::new();
    for key in keys {
        let width = KEY_WIDTH + 3.0 + canvas.fonts.width(&key.name, font);
        match lines.last_mut().filter(|(used, _)| !is_beside && used + 12.0 + width <= room.width())
        {
            Some((used, line)) => {
                line.push((*used + 12.0, key));
                *used += 12.0 + width;
            }
            None => lines.push((width, vec![(0.0, key)])),
        }
    }
    lines.truncate((room.height() / step / if is_beside { 1.0 } else { 2.0 }) as usize);
    let widest = lines.iter().map(|(width, _)| *width).fold(0.0, f64::max).min(room.width() / 2.0);
    let (height, whole) = (lines.len() as f64 * step, *room);
    let mut corner = Point::new(whole.x0, whole.center().y - height / 2.0);
    match side {
        'l' => room.x0 += widest + GAP,
        'r' => (corner.x, room.x1) = (whole.x1 - widest, whole.x1 - widest - GAP),
        't' => (corner.y, room.y0) = (whole.y0, whole.y0 + height),
        _ => (corner.y, room.y1) = (whole.y1 - height, whole.y1 - height - GAP / 2.0),
    }
    for (index, (width, line)) in lines.into_iter().enumerate() {
        let left = corner.x + if is_beside { 0.0 } else { (whole.width() - width) / 2.0 };
        for (offset, key) in line {
            let (x, y) = (left + offset, corner.y + (index as f64 + 0.5) * step);
            let middle = Point::new(x + KEY_WIDTH / 2.0, y);
            key.fill.inspect(|color| {
                canvas.rect(Rect::new(x + 4.0, y - 3.5, x + KEY_WIDTH, y + 3.5), *color)
            });
            key.pen.inspect(|pen| canvas.line(&[(x, y).into(), (x + KEY_WIDTH, y).into()], *pen));
            key.marker.inspect(|marker| dot(canvas, middle, *marker));
            canvas.text(&key.name, font, Point::new(x + KEY_WIDTH + 3.0, y), (START, MIDDLE));
        }
    }
}

fn dot(canvas: &mut Canvas<'_>, middle: Point, (color, size): (Rgb, f64)) {
    canvas.fill(&pie::arc(middle, size / 2.0, 0.0, 1.0), color);
}
