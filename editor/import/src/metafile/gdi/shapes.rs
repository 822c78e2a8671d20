//! Lines, shapes and paths.

use std::f64::consts::{FRAC_PI_2, TAU};

use kurbo::{Affine, BezPath, PathEl, Point, Rect, Vec2};
use mimic_model::Color;
use mimic_model::display::FillRule;

use super::{Device, Played, Tool};
use crate::drawing::geometry::{continue_with, outline, polyline, sweep_between, unit_arc};
use crate::drawing::item::{Body, Item, Paint, along};

const NO_OPERATION: u32 = 11;
pub const COPY_PEN: u32 = 13;

#[derive(Clone, Copy, PartialEq)]
pub enum ArcKind {
    Open,
    /// Joined to the current position, which it moves.
    Onward,
    Chord,
    Pie,
}

fn ellipse_in(frame: Rect) -> Affine {
    Affine::scale_non_uniform(frame.width().abs() / 2.0, frame.height().abs() / 2.0)
        .then_translate(frame.center().to_vec2())
}

impl Device<'_> {
    /// `path` is on the page.
    fn put(&mut self, path: BezPath, is_filled: bool, is_stroked: bool) -> Played {
        let fill = self.paint(&self.state.brush).filter(|_| is_filled);
        let pen = self.pen().filter(|_| is_stroked);
        if path.is_empty() || self.state.mix == NO_OPERATION || (fill.is_none() && pen.is_none()) {
            return Ok(());
        }
        if self.state.mix != COPY_PEN {
            self.warn(format!(
                "the mix mode {} is not supported; its shapes are painted over what is there",
                self.state.mix
            ));
        }
        self.add(Item::shape(path, fill, self.state.rule, pen))
    }

    pub fn draw(&mut self, path: BezPath, is_filled: bool) -> Played {
        let path = self.place() * path;
        if !self.is_in_path {
            return self.put(path, is_filled, true);
        }
        self.path.extend(path);
        Ok(())
    }

    pub fn move_to(&mut self, point: Point) {
        (self.state.position, self.last_line) = (point, None);
        if self.is_in_path {
            self.path.move_to(self.place() * point);
        }
    }

    /// Draws on from the current position. Records that follow each other make one line.
    pub fn draw_on(&mut self, elements: impl IntoIterator<Item = PathEl>) -> Played {
        let path: BezPath =
            [PathEl::MoveTo(self.state.position)].into_iter().chain(elements).collect();
        self.state.position = path.current_position().unwrap_or(self.state.position);
        let path = self.place() * path;
        if self.is_in_path {
            match self.path.elements().last() {
                Some(PathEl::ClosePath) => self.path.extend(path),
                _ => continue_with(&mut self.path, &path, 1e-9),
            }
            return Ok(());
        }
        let before = self.drawn.len();
        let follows = self.last_line.is_some_and(|last| last + 1 >= self.record)
            && self.state.clips.is_empty();
        match self.drawn.last_mut().map(|(_, item)| &mut item.body) {
            Some(Body::Shape(shape)) if follows => {
                self.context.spend(self.record, path.elements().len())?;
                continue_with(&mut shape.path, &path, f64::INFINITY);
            }
            _ => self.put(path, false, true)?,
        }
        self.last_line = (follows || self.drawn.len() > before).then_some(self.record);
        Ok(())
    }

    /// `counts` says how many of `points` each figure has.
    pub fn figures(&mut self, counts: &[usize], mut points: &[Point], is_closed: bool) -> Played {
        let mut path = BezPath::new();
        for &count in counts {
            path.extend(polyline(
                points.split_off(..count).ok_or(super::Trouble::Damaged)?,
                is_closed,
            ));
        }
        self.draw(path, is_closed)
    }

    pub fn rectangle(&mut self, frame: Rect) -> Played {
        self.draw(outline(frame.abs()), true)
    }

    /// `corner` is the size of the ellipse that rounds it.
    pub fn rounded_rectangle(&mut self, frame: Rect, corner: Point) -> Played {
        let frame = frame.abs();
        let radii =
            Vec2::new(corner.x.abs().min(frame.width()), corner.y.abs().min(frame.height())) / 2.0;
        let Rect { x0, y0, x1, y1 } = frame.inflate(-radii.x, -radii.y);
        let mut path = BezPath::new();
        for (quarter, centre) in (0..4).zip([(x1, y1), (x0, y1), (x0, y0), (x1, y0)]) {
            let place = Affine::scale_non_uniform(radii.x, radii.y).then_translate(centre.into());
            continue_with(
                &mut path,
                &(place * unit_arc(f64::from(quarter) * FRAC_PI_2, FRAC_PI_2)),
                0.0,
            );
        }
        path.close_path();
        self.draw(path, true)
    }

    pub fn ellipse(&mut self, frame: Rect) -> Played {
        self.draw(ellipse_in(frame) * unit_arc(0.0, TAU), true)
    }

    /// `ends` lie on the rays from the centre through the arc's ends.
    pub fn arc(&mut self, frame: Rect, ends: [Point; 2], kind: ArcKind) -> Played {
        let [start, end] = ends.map(|point| {
            let ray = point - frame.center();
            (ray.y * frame.width().abs()).atan2(ray.x * frame.height().abs())
        });
        // The direction is as seen on the page, whichever way the window's axes run.
        let is_mirrored = self.place().determinant() * self.state.mapping.world.determinant() < 0.0;
        let sweep = if self.state.arcs_run_clockwise != is_mirrored {
            sweep_between(start, end)
        } else {
            -sweep_between(end, start)
        };
        let mut path = BezPath::new();
        continue_with(&mut path, &(ellipse_in(frame) * unit_arc(start, sweep)), 0.0);
        match kind {
            ArcKind::Open => return self.draw(path, false),
            ArcKind::Onward => return self.join_on(&path),
            ArcKind::Pie => path.line_to(frame.center()),
            ArcKind::Chord => {}
        }
        path.close_path();
        self.draw(path, true)
    }

    /// In degrees counterclockwise.
    pub fn angle_arc(&mut self, centre: Point, radius: f64, start: f64, sweep: f64) -> Played {
        let start = if start.is_finite() { start % 360.0 } else { 0.0 };
        let circle = Affine::scale(radius).then_translate(centre.to_vec2());
        self.join_on(&(circle * unit_arc(-start.to_radians(), -sweep.to_radians())))
    }

    fn join_on(&mut self, more: &BezPath) -> Played {
        let mut path = polyline(&[self.state.position], false);
        continue_with(&mut path, more, 0.0);
        self.draw_on(path.into_iter().skip(1))
    }

    pub fn fill_rectangle(&mut self, frame: Rect, color: Color) -> Played {
        self.add(Item::filled(
            self.place() * outline(frame),
            Paint::Solid(color),
            FillRule::NonZero,
        ))
    }

    pub fn pixel(&mut self, at: Point, color: Color) -> Played {
        let dot = Rect::from_origin_size(self.place() * at, (1.0, 1.0));
        self.add(Item::filled(outline(dot), Paint::Solid(color), FillRule::NonZero))
    }

    /// With the brush at that place of the table, or else the selected one.
    pub fn fill_region(&mut self, rectangles: &[Rect], brush: Option<u32>) -> Played {
        let paint = match brush.map(|index| self.tool(index)) {
            Some(Tool::Brush(brush)) => self.paint(&brush),
            _ => self.paint(&self.state.brush),
        };
        let path = self.place() * rectangles.iter().copied().flat_map(outline).collect::<BezPath>();
        let paint = paint.filter(|_| !path.is_empty());
        paint.map_or(Ok(()), |paint| self.add(Item::filled(path, paint, FillRule::NonZero)))
    }

    pub fn graded_rectangle(
        &mut self,
        [from, to]: [(Point, Color); 2],
        is_vertical: bool,
    ) -> Played {
        let end =
            if is_vertical { Point::new(from.0.x, to.0.y) } else { Point::new(to.0.x, from.0.y) };
        let (stops, place) = (vec![(0.0, from.1), (1.0, to.1)], self.place() * along(from.0, end));
        let paint = Paint::Gradient {
            focus: None,
            stops,
            spread: mimic_model::display::Spread::Pad,
            place,
        };
        self.add(Item::filled(
            self.place() * outline(Rect::from_points(from.0, to.0)),
            paint,
            FillRule::NonZero,
        ))
    }

    pub fn begin_path(&mut self) {
        (self.path, self.is_in_path) = (BezPath::new(), true);
    }

    pub fn end_path(&mut self) {
        self.is_in_path = false;
    }

    pub fn close_figure(&mut self) {
        if !matches!(self.path.elements().last(), None | Some(PathEl::ClosePath)) {
            self.path.close_path();
        }
    }

    pub fn take_path(&mut self) -> BezPath {
        self.end_path();
        std::mem::take(&mut self.path)
    }

    pub fn paint_path(&mut self, is_filled: bool, is_stroked: bool) -> Played {
        if is_filled {
            self.close_figure();
        }
        let path = self.take_path();
        self.put(path, is_filled, is_stroked)
    }
}
