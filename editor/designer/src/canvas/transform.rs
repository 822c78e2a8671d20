//! Moving, sizing, turning and mirroring objects, and the pipes and lines that hang on their ports.

use kurbo::{Affine, Point, Vec2};
use mimic_model::display::{Kind, Object, Prop};

use super::contours::{self, Contour};
use super::{Edit, Sheet};

/// Files keep hundredths, so that they stay readable.
pub(super) fn tidy(number: f64) -> f64 {
    (number * 100.0).round() / 100.0 + 0.0
}

pub(super) fn tidy_point(point: Point) -> Point {
    Point::new(tidy(point.x), tidy(point.y))
}

pub(super) fn shift(object: &mut Object, by: Vec2) {
    for (prop, by) in [(Prop::X, by.x), (Prop::Y, by.y)].into_iter().filter(|(_, by)| *by != 0.0) {
        object.set(prop, tidy(object.get(prop).number() + by));
    }
}

fn linear(transform: Affine) -> Affine {
    transform.with_translation(Vec2::ZERO)
}

/// An end of a pipe or line that lies on a port of a symbol.
pub(super) struct Joint {
    line: Object,
    contours: Vec<Contour>,
    /// The contour, whether it is its last knot, and the port.
    ends: Vec<(usize, bool, Point)>,
}

impl Sheet {
    /// `object` after `change`, which is in the coordinates of its parent.
    pub(super) fn transformed(&mut self, object: &Object, change: Affine) -> Object {
        let mut new = object.clone();
        if linear(change) == Affine::IDENTITY {
            shift(&mut new, change.translation());
            return new;
        }
        let is_plain_path = (Prop::Points.applies_to(object.kind) || object.kind == Kind::Path)
            && object.get(Prop::Rotation).number() == 0.0;
        let [_, skew_y, skew_x, ..] = change.as_coeffs();
        // The ends of a line must stay exact, and a shape's points are its size.
        if let Some(line) = self.scene.centre_line(object).filter(|_| {
            is_plain_path
                && (skew_x.abs() + skew_y.abs() < 1e-9 || !Prop::FillStyle.applies_to(object.kind))
        }) {
            return contours::reshaped(object, &contours::of(&(change * line)));
        }
        let before = self.scene.measure(object);
        let axes = |transform: Affine| {
            [(1.0, 0.0), (0.0, 1.0)].map(|axis| (linear(transform) * Point::from(axis)).to_vec2())
        };
        let ([old_across, old_down], [across, down]) =
            (axes(before.transform), axes(change * before.transform));
        let own_size = if object.kind == Kind::Symbol {
            (before.frame.width() * old_across.length(), before.frame.height() * old_down.length())
                .into()
        } else {
            before.frame.size()
        };
        for (length, size, own, factor) in [
            (Prop::Width, Prop::SizeX, own_size.width, across.length() / old_across.length()),
            (Prop::Height, Prop::SizeY, own_size.height, down.length() / old_down.length()),
        ] {
            let percent = object.get(size).number();
            match object.kind {
                _ if (factor - 1.0).abs() < 1e-9 || !factor.is_finite() => {}
                Kind::Group => new.set(size, (percent * factor * 1e4).round().max(1.0) / 1e4),
                Kind::Text => new.set(length, tidy(own * factor).max(1.0)),
                _ => new.set(length, tidy(own * factor * 100.0 / percent.max(1e-6)).max(0.01)),
            }
        }
        // Of the two ways to mirror, it takes the one that turns it least.
        let mut turn = across.angle() - old_across.angle();
        if change.determinant() < 0.0 {
            let flip = if turn.cos() < 0.0 { Prop::FlipX } else { Prop::FlipY };
            turn += if flip == Prop::FlipX { std::f64::consts::PI } else { 0.0 };
            new.set(flip, !object.get(flip).is_on());
        }
        if turn.sin().abs() > 1e-9 || turn.cos() < 0.0 {
            new.set(
                Prop::Rotation,
                tidy((object.get(Prop::Rotation).number() + turn.to_degrees()).rem_euclid(360.0))
                    % 360.0,
            );
        }
        let drift = change * before.centre() - self.scene.measure(&new).centre();
        shift(&mut new, drift);
        new
    }

    /// On the display.
    pub(crate) fn ports_of(&self, object: &Object) -> Vec<Point> {
        let symbol = (object.kind == Kind::Symbol)
            .then(|| self.project().display(object.get(Prop::Symbol).text()))
            .flatten();
        let Some((symbol, placement)) = symbol.zip(self.scene.placement(object.id)) else {
            return Vec::new();
        };
        symbol
            .ports
            .iter()
            .map(|&[x, y]| placement.transform * Point::new(x.into(), y.into()))
            .collect()
    }

    /// What hangs on the ports of `moving`, and does not move itself.
    pub(super) fn joints(&mut self, moving: &[Object]) -> Vec<Joint> {
        if !moving.iter().any(|object| matches!(object.kind, Kind::Symbol | Kind::Group)) {
            return Vec::new();
        }
        let ports: Vec<Point> = super::tree::with_members(&self.display, moving)
            .iter()
            .flat_map(|object| self.ports_of(object))
            .collect();
        let Some(area) = ports
            .iter()
            .map(|&port| kurbo::Rect::from_center_size(port, (2.0, 2.0)))
            .reduce(|a, b| a.union(b))
        else {
            return Vec::new();
        };
        let is_line = |object: &Object| {
            matches!(object.kind, Kind::Line | Kind::Polyline | Kind::Pipe | Kind::Path)
                && !self.selection.contains(&object.id)
                && !self.is_locked(object.id)
        };
        let lines: Vec<Object> = self
            .siblings()
            .filter(|(object, placement)| placement.bounds().overlaps(area) && is_line(object))
            .map(|(object, _)| object.clone())
            .collect();
        let space = self.scene.member_space(self.entered);
        let joint = |line: Object| {
            let contours = contours::of(&self.scene.centre_line(&line)?);
            let open = contours.iter().enumerate().filter(|(_, contour)| !contour.is_closed);
            let ends = open.flat_map(|(at, contour)| {
                [
                    (at, false, contour.knots[0].at),
                    (at, true, contour.knots[contour.knots.len() - 1].at),
                ]
            });
            let ends: Vec<_> = ends
                .filter(|(_, _, end)| ports.iter().any(|port| port.distance(space * *end) < 0.75))
                .collect();
            (!ends.is_empty()).then_some(Joint { line, contours, ends })
        };
        lines.into_iter().filter_map(joint).collect()
    }

    /// `moving` after `change`, which is on the display, and the lines that follow them.
    pub(super) fn carried(
        &mut self,
        moving: &[Object],
        joints: &[Joint],
        change: Affine,
    ) -> Vec<Object> {
        let space = self.scene.member_space(self.entered);
        let change = match linear(change) == Affine::IDENTITY {
            true => Affine::translate(
                (linear(space).inverse() * change.translation().to_point()).to_vec2(),
            ),
            false => space.inverse() * change * space,
        };
        if !change.is_finite() {
            return Vec::new();
        }
        let followed = joints.iter().map(|joint| {
            let mut contours = joint.contours.clone();
            if let ([(at, is_last, port)], Kind::Pipe) = (&joint.ends[..], joint.line.kind) {
                contours[*at].make_room_to_bend(*is_last, change * *port);
            }
            joint.ends.iter().for_each(|&(contour, is_last, port)| {
                contours[contour].pull_end(is_last, change * port)
            });
            contours::reshaped(&joint.line, &contours)
        });
        moving.iter().map(|object| self.transformed(object, change)).chain(followed).collect()
    }
}

impl Edit<'_> {
    /// `change` is on the display.
    pub(crate) fn transform_selection(&mut self, step: &str, change: Affine) {
        let moving = self.sheet.movable();
        let joints = self.sheet.joints(&moving);
        let objects = self.sheet.carried(&moving, &joints, change);
        self.replace(step, objects);
    }

    /// `change` is about the origin, and is applied about the selection's centre.
    pub(crate) fn turn_selection(&mut self, step: &str, change: Affine) {
        if let Some(centre) =
            self.sheet.selection_box().map(|placement| placement.centre().to_vec2())
        {
            self.transform_selection(
                step,
                Affine::translate(centre) * change * Affine::translate(-centre),
            );
        }
    }
}
