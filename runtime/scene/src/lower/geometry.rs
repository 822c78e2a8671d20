//! An object's box, its centre line, and its place in its parent.

use kurbo::{Affine, BezPath, Point, Rect, Shape, Size, Vec2};
use mimic_model::display::{ArcClose, Horizontal, Kind, Prop, Vertical};

use super::polyline::Polyline;
use super::{Lowering, Props};
use crate::draw::TOLERANCE;

/// The box as it was drawn, and as the bindings have it now. `natural` is what a width or a height
/// of 0 stands for.
pub(crate) fn boxes(props: Props<'_>, natural: Rect) -> (Rect, Rect) {
    let stated = |prop, natural: f64| {
        Some(props.object.get(prop).number()).filter(|&length| length > 0.0).unwrap_or(natural)
    };
    let home = natural
        .with_size((stated(Prop::Width, natural.width()), stated(Prop::Height, natural.height())));
    let live = |prop, home: f64| props.bound(prop).map_or(home, |length| length.number());
    let size = Size::new(live(Prop::Width, home.width()), live(Prop::Height, home.height()));
    // A text's letters grow with it, which its placement sees to.
    (
        home,
        anchored(
            props,
            home,
            if props.object.kind == Kind::Text { size } else { resized(props, size) },
        ),
    )
}

fn resized(props: Props<'_>, size: Size) -> Size {
    Size::new(size.width * props.share(Prop::SizeX), size.height * props.share(Prop::SizeY))
}

fn anchored(props: Props<'_>, home: Rect, size: Size) -> Rect {
    let shift = Vec2::new(
        (home.width() - size.width) * props.choice::<Horizontal>(Prop::AnchorX).share(),
        (home.height() - size.height) * props.choice::<Vertical>(Prop::AnchorY).share(),
    );
    home.with_size(size) + shift
}

/// Maps `from` onto `to`. A side without length is moved, not scaled.
pub(crate) fn stretch(from: Rect, to: Rect) -> Affine {
    let ratio = |from: f64, to: f64| if from > 1e-9 { to / from } else { 1.0 };
    Affine::translate(to.origin().to_vec2())
        * Affine::scale_non_uniform(
            ratio(from.width(), to.width()),
            ratio(from.height(), to.height()),
        )
        * Affine::translate(-from.origin().to_vec2())
}

/// From the object's own coordinates to its parent's.
pub(crate) fn placement(props: Props<'_>, home: Rect, frame: Rect) -> Affine {
    let mut shift = Vec2::new(
        props.number(Prop::X) + props.number(Prop::OffsetX),
        props.number(Prop::Y) + props.number(Prop::OffsetY),
    );
    let mut angle = props.number(Prop::Rotation).to_radians();
    if let Some(track) =
        props.path(Prop::Track).and_then(|track| Polyline::all(track).into_iter().next())
    {
        let (point, direction) = track.at(track.length() * props.share(Prop::TrackPosition));
        shift += point - track.at(0.0).0;
        angle += if props.is_on(Prop::TrackTurn) { direction.angle() } else { 0.0 };
    }
    let mut transform = Affine::translate(shift);
    if angle != 0.0 {
        transform *= Affine::rotate_about(
            angle,
            home.center() + Vec2::new(props.number(Prop::PivotX), props.number(Prop::PivotY)),
        );
    }
    if props.is_on(Prop::FlipX) {
        transform *= Affine::reflect(frame.center(), (0.0, 1.0));
    }
    if props.is_on(Prop::FlipY) {
        transform *= Affine::reflect(frame.center(), (1.0, 0.0));
    }
    if props.object.kind == Kind::Text {
        transform *= stretch(frame, anchored(props, frame, resized(props, frame.size())));
    }
    transform
}

/// Degrees clockwise from the top, as the radians from the right that kurbo takes.
pub(super) fn from_top(degrees: f64) -> f64 {
    (degrees.rem_euclid(360.0) - 90.0).to_radians()
}

pub(super) fn through(points: &[Point], is_closed: bool) -> BezPath {
    let mut path = BezPath::new();
    if let [first, rest @ ..] = points {
        path.move_to(*first);
        rest.iter().for_each(|&point| path.line_to(point));
        path.extend(is_closed.then_some(kurbo::PathEl::ClosePath));
    }
    path
}

impl Lowering<'_> {
    /// Also sets the figure's boxes.
    pub(super) fn centre_line(&mut self) -> BezPath {
        let (props, kind) = (self.props, self.props.object.kind);
        if matches!(kind, Kind::Rectangle | Kind::Ellipse | Kind::Arc) {
            let frame = self.take_box(Rect::ZERO);
            return match kind {
                Kind::Ellipse => arc(frame, 0.0, 360.0, ArcClose::Chord),
                Kind::Arc => arc(
                    frame,
                    props.number(Prop::ArcStart),
                    props.number(Prop::ArcSweep),
                    props.choice(Prop::ArcClose),
                ),
                _ => self.rounded(frame),
            };
        }
        let own = props
            .path(Prop::Path)
            .cloned()
            .unwrap_or_else(|| through(props.get(Prop::Points).points(), kind == Kind::Polygon));
        let natural = own.bounding_box();
        stretch(natural, self.take_box(natural)) * own
    }

    pub(super) fn rounded(&self, frame: Rect) -> BezPath {
        let across = self.props.number(Prop::Radius);
        let (across, down) = match self.props.number(Prop::RadiusY) {
            0.0 => (
                across.min(frame.size().min_side() / 2.0),
                across.min(frame.size().min_side() / 2.0),
            ),
            down => (across.min(frame.width() / 2.0), down.min(frame.height() / 2.0)),
        };
        if across < 1e-3 || down < 1e-3 {
            return frame.to_path(TOLERANCE);
        }
        // Round corners on a box of another height become elliptical when it is stretched back.
        let squared = frame.with_size((frame.width(), frame.height() * across / down));
        stretch(squared, frame)
            * squared.to_rounded_rect(across).to_path(TOLERANCE * (across / down).min(1.0))
    }
}

pub(super) fn arc(frame: Rect, start: f64, sweep: f64, close: ArcClose) -> BezPath {
    let mut path = kurbo::Arc::new(
        frame.center(),
        frame.size().to_vec2() / 2.0,
        from_top(start),
        sweep.to_radians(),
        0.0,
    )
    .to_path(TOLERANCE);
    if close == ArcClose::Pie && sweep.abs() < 360.0 {
        path.line_to(frame.center());
    }
    if close != ArcClose::Open {
        path.close_path();
    }
    path
}
