//! Charts with axes: bars, lines, areas and scattered points.

use kurbo::{Point, Rect};

use super::axis::{Axis, Scale};
use super::{Chart, Group, Kind, Series, Stacking, dot};
use crate::book::Scalar;
use crate::format::{self, Formatter, GENERAL};
use crate::pdf::canvas::{Canvas, END, MIDDLE, START, corners};
use crate::pdf::text::one_line;

/// Between an axis and its labels.
const SPACE: f64 = 4.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    Right,
    Bottom,
    Top,
}

/// An axis, ready to be drawn.
struct Ruler<'a> {
    axis: &'a Axis,
    side: Side,
    scale: Scale,
    labels: Vec<String>,
}

/// For each point of a series, the values at its foot and its top.
type Spans = Vec<Option<(f64, f64)>>;

fn stacked(group: &Group, count: usize, blanks: &str) -> Vec<Spans> {
    let value = |series: &Series, index: usize| series.values.get(index).copied().flatten();
    let total = |index| {
        group.series.iter().filter_map(|series| value(series, index)).map(f64::abs).sum::<f64>()
    };
    let units: Vec<f64> = match group.stacking {
        Stacking::Shares => (0..count).map(|index| total(index).max(f64::MIN_POSITIVE)).collect(),
        _ => vec![1.0; count],
    };
    // Bars stack upwards and downwards apart.
    let mut tops = vec![[0.0; 2]; count];
    let spans = group.series.iter().map(|series| {
        let span = |index| {
            let is_zero = blanks == "zero" && group.kind != Kind::Bar;
            let value = value(series, index).or(is_zero.then_some(0.0))? / units[index];
            let top: &mut f64 =
                &mut tops[index][usize::from(value < 0.0 && group.kind == Kind::Bar)];
            let foot = if group.stacking == Stacking::None { 0.0 } else { *top };
            *top = foot + value;
            Some((foot, *top))
        };
        (0..series.values.len()).map(span).collect()
    });
    spans.collect()
}

/// Where a series' point lies along the base axis.
fn position(group: &Group, series: &Series, index: usize) -> Option<f64> {
    match series.categories.get(index) {
        _ if group.kind != Kind::Scatter => Some(index as f64 + 0.5),
        None | Some(Scalar::Text(_)) => Some(index as f64 + 1.0),
        Some(x) => x.number(),
    }
}

pub(super) fn draw(canvas: &mut Canvas<'_>, chart: &Chart, room: Rect, formatter: Formatter<'_>) {
    let count = chart.series().map(|(_, series)| series.values.len()).max().unwrap_or(0);
    let spans: Vec<_> =
        chart.groups.iter().map(|group| stacked(group, count, &chart.blanks)).collect();
    let mut rulers = vec![base_ruler(canvas, chart, count, room, formatter)];
    for (index, axis) in chart.value_axes.iter().enumerate() {
        let own = || chart.groups.iter().zip(&spans).filter(|(group, _)| group.axis == index);
        let tops = own().flat_map(|(_, spans)| spans.iter().flatten().flatten()).map(|span| span.1);
        let from_zero = own().any(|(group, _)| group.stacking != Stacking::None).then_some(0.0);
        let steps = if chart.lies { room.width() / 60.0 } else { room.height() / 24.0 };
        let scale = axis.scale(tops.chain(from_zero), steps, false);
        let format = own().find_map(|(group, _)| match group.stacking {
            Stacking::Shares => Some("0%"),
            _ => group.series.first().map(|series| series.format.as_str()),
        });
        let format = axis.format.as_deref().or(format).unwrap_or(GENERAL);
        let labels =
            scale.ticks.iter().map(|tick| formatter.text(&Scalar::Number(*tick), format)).collect();
        let sides = if chart.lies { [Side::Bottom, Side::Top] } else { [Side::Left, Side::Right] };
        rulers.push(Ruler { axis, side: sides[index % 2], scale, labels });
    }
    let mut plot = room.inflate(-SPACE, -SPACE);
    rulers.iter().for_each(|ruler| ruler.make_room(canvas, room, &mut plot));
    if plot.width() < 1.0 || plot.height() < 1.0 {
        return;
    }
    chart.plot_fill.inspect(|color| canvas.rect(plot, *color));
    rulers.iter().for_each(|ruler| ruler.draw(canvas, room, plot));
    for (group, spans) in chart.groups.iter().zip(&spans) {
        let painter = Painter {
            chart,
            group,
            plot,
            base: &rulers[0].scale,
            values: &rulers[1 + group.axis].scale,
        };
        for (index, (series, spans)) in group.series.iter().zip(spans).enumerate() {
            painter.series(canvas, index, series, spans, formatter);
        }
    }
}

fn base_ruler<'a>(
    canvas: &Canvas<'_>,
    chart: &'a Chart,
    count: usize,
    room: Rect,
    formatter: Formatter<'_>,
) -> Ruler<'a> {
    let (axis, first) = (&chart.base, chart.series().next());
    let format = axis.format.as_deref().filter(|own| !format::is_plain(own));
    let format =
        format.or(first.map(|(_, series)| series.category_format.as_str())).unwrap_or(GENERAL);
    let side = if chart.lies { Side::Left } else { Side::Bottom };
    let text = |value: &Scalar| one_line(&formatter.text(value, format));
    if first.is_some_and(|(group, _)| group.kind == Kind::Scatter) {
        let all = || {
            chart.series().flat_map(|(group, series)| {
                (0..series.values.len()).filter_map(|index| position(group, series, index))
            })
        };
        let width =
            canvas.fonts.width(&text(&Scalar::Number(all().fold(0.0, f64::max))), &axis.font);
        let scale = axis.scale(all(), room.width() / (width + 24.0), format::is_date(format));
        let labels = scale.ticks.iter().map(|tick| text(&Scalar::Number(*tick))).collect();
        return Ruler { axis, side, scale, labels };
    }
    let label = |index: usize| match first.and_then(|(_, series)| series.categories.get(index)) {
        Some(category) => text(category),
        None => (index + 1).to_string(),
    };
    // Only every so many labels are shown when they would touch.
    let sample: Vec<String> = (0..count).step_by(count / 50 + 1).map(label).collect();
    let crowding = match chart.lies {
        true => axis.font.line_height() / (room.height() * 0.8),
        false => (canvas.fonts.widest(&sample, &axis.font).min(70.0) + 6.0) / (room.width() * 0.85),
    };
    let shown = (0..count).step_by(((count as f64 * crowding).ceil() as usize).max(1));
    let ticks = shown.clone().map(|index| index as f64 + 0.5).collect();
    let scale = Scale::linear(0.0, count.max(1) as f64, axis.is_reversed, ticks);
    Ruler { axis, side, scale, labels: shown.map(label).collect() }
}

impl Ruler<'_> {
    fn is_upright(&self) -> bool {
        matches!(self.side, Side::Left | Side::Right)
    }

    /// Labels below an axis wrap to the room that each has.
    fn lines(&self, canvas: &Canvas<'_>, label: &str, room: Rect) -> Vec<String> {
        let width = (room.width() * 0.85 / self.labels.len() as f64).max(70.0);
        canvas.fonts.wrap(label, &self.axis.font, width).into_iter().take(3).collect()
    }

    fn make_room(&self, canvas: &Canvas<'_>, room: Rect, plot: &mut Rect) {
        let Axis { font, title, has_labels, .. } = self.axis;
        let labels = match (has_labels, self.is_upright()) {
            (false, _) => 0.0,
            (_, true) => canvas.fonts.widest(&self.labels, font).min(room.width() / 2.0),
            (_, false) => {
                let half = |label: &String| canvas.fonts.width(label, font).min(70.0) / 2.0;
                let end = self.scale.ticks.last().filter(|last| self.scale.share(**last) > 0.97);
                plot.x1 = plot.x1.min(room.x1 - end.and(self.labels.last()).map_or(0.0, half));
                let lines = self.labels.iter().map(|label| self.lines(canvas, label, room).len());
                lines.max().unwrap_or(0) as f64 * font.line_height()
            }
        };
        let depth =
            labels + SPACE + title.as_ref().map_or(0.0, |title| title.font.line_height() + SPACE);
        match self.side {
            Side::Left => plot.x0 = room.x0 + depth,
            Side::Right => plot.x1 = plot.x1.min(room.x1 - depth),
            Side::Bottom => plot.y1 = room.y1 - depth,
            Side::Top => plot.y0 = room.y0 + depth,
        }
    }

    fn draw(&self, canvas: &mut Canvas<'_>, room: Rect, plot: Rect) {
        let Axis { font, title, has_labels, pen, grid, .. } = self.axis;
        for (tick, label) in self.scale.ticks.iter().zip(&self.labels) {
            let share = self.scale.share(*tick);
            let (x, y) = (plot.x0 + share * plot.width(), plot.y1 - share * plot.height());
            let ends = if self.is_upright() {
                [(plot.x0, y), (plot.x1, y)]
            } else {
                [(x, plot.y0), (x, plot.y1)]
            };
            grid.inspect(|pen| canvas.line(&ends.map(Point::from), *pen));
            match self.side {
                _ if !has_labels => {}
                Side::Left => canvas.text(label, font, (plot.x0 - SPACE, y).into(), (END, MIDDLE)),
                Side::Right => {
                    canvas.text(label, font, (plot.x1 + SPACE, y).into(), (START, MIDDLE))
                }
                Side::Top => canvas.text(label, font, (x, plot.y0 - SPACE).into(), (MIDDLE, END)),
                Side::Bottom => {
                    let below = Rect::new(x, plot.y1 + SPACE, x, room.y1);
                    canvas.lines(&self.lines(canvas, label, room), font, below, (MIDDLE, START));
                }
            }
        }
        let ([a, b, c, d], middle) = (corners(plot), plot.center());
        let half = title.as_ref().map_or(0.0, |title| title.font.line_height() / 2.0);
        let (ends, at, turn) = match self.side {
            Side::Left => ([a, d], (room.x0 + half, middle.y), 90.0),
            Side::Right => ([b, c], (room.x1 - half, middle.y), 90.0),
            Side::Bottom => ([d, c], (middle.x, room.y1 - half), 0.0),
            Side::Top => ([a, b], (middle.x, room.y0 + half), 0.0),
        };
        pen.inspect(|pen| canvas.line(&ends, *pen));
        title.as_ref().inspect(|title| {
            canvas.turned_text(&one_line(&title.text), &title.font, at.into(), turn)
        });
    }
}

struct Painter<'a> {
    chart: &'a Chart,
    group: &'a Group,
    plot: Rect,
    base: &'a Scale,
    values: &'a Scale,
}

impl Painter<'_> {
    fn point(&self, position: f64, value: f64) -> Point {
        let (along, up) = (self.base.share(position), self.values.share(value));
        let (x, y) = if self.chart.lies { (up, along) } else { (along, up) };
        Point::new(self.plot.x0 + x * self.plot.width(), self.plot.y1 - y * self.plot.height())
    }

    fn series(
        &self,
        canvas: &mut Canvas<'_>,
        nth: usize,
        series: &Series,
        spans: &Spans,
        formatter: Formatter<'_>,
    ) {
        let Group { kind, stacking, gap, overlap, .. } = *self.group;
        let (beside, nth) =
            if stacking == Stacking::None { (self.group.series.len(), nth) } else { (1, 0) };
        let width = 1.0 / (1.0 + (beside - 1) as f64 * (1.0 - overlap) + gap);
        let shift = if kind == Kind::Bar {
            width * (gap / 2.0 + nth as f64 * (1.0 - overlap) + 0.5) - 0.5
        } else {
            0.0
        };
        let points = spans.iter().enumerate().map(|(index, span)| {
            Some((index, position(self.group, series, index)? + shift, (*span)?))
        });
        let points: Vec<_> =
            points.filter(|point| point.is_some() || self.chart.blanks != "span").collect();
        let bleed = if matches!(kind, Kind::Bar | Kind::Area) { 0.0 } else { 3.0 };
        canvas.clipped(self.plot.inflate(bleed, bleed), |canvas| {
            for run in points.split(Option::is_none) {
                let run = || run.iter().flatten();
                let mut tops: Vec<Point> =
                    run().map(|&(_, at, (_, top))| self.point(at, top)).collect();
                match kind {
                    Kind::Bar => run().for_each(|&(index, at, (foot, top))| {
                        let bar = Rect::from_points(
                            self.point(at - width / 2.0, foot),
                            self.point(at + width / 2.0, top),
                        );
                        series
                            .point_fills
                            .get(&index)
                            .or(series.fill.as_ref())
                            .inspect(|color| canvas.rect(bar, **color));
                        series.pen.inspect(|pen| canvas.outline(&corners(bar), *pen));
                    }),
                    Kind::Area => {
                        tops.extend(run().rev().map(|&(_, at, (foot, _))| self.point(at, foot)));
                        series.fill.inspect(|color| canvas.fill(&tops, *color));
                    }
                    _ => {
                        series.pen.inspect(|pen| canvas.line(&tops, *pen));
                        // A value between two gaps has no line, and would otherwise not show.
                        let lone = series
                            .pen
                            .filter(|_| tops.len() == 1)
                            .map(|pen| (pen.color, pen.width * 1.5));
                        series.marker.or(lone).inspect(|marker| {
                            tops.iter().for_each(|top| dot(canvas, *top, *marker))
                        });
                    }
                }
            }
        });
        let Some((font, format)) = &series.labels else { return };
        for &(index, at, (foot, top)) in points.iter().flatten() {
            let Some(value) = series.values[index] else { continue };
            let outward = if value < 0.0 && kind == Kind::Bar { START } else { END };
            let (place, shares) = match kind {
                Kind::Bar if stacking != Stacking::None => {
                    (self.point(at, foot.midpoint(top)), (MIDDLE, MIDDLE))
                }
                _ if self.chart.lies => {
                    (self.point(at, top) + (6.0 * outward - 3.0, 0.0), (1.0 - outward, MIDDLE))
                }
                _ => (self.point(at, top) + (0.0, 2.0 - 4.0 * outward), (MIDDLE, outward)),
            };
            canvas.text(&formatter.text(&Scalar::Number(value), format), font, place, shares);
        }
    }
}
