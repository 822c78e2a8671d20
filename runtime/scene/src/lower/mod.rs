//! From an object's properties to its figure.

mod fill;
mod flash;
mod geometry;
mod hatch;
mod label;
mod mark;
mod panel;
mod picture;
mod pie;
mod pipe;
mod polyline;
mod stroke;
mod tint;

use std::sync::Arc;

use kurbo::{BezPath, Rect};
use mimic_model::Color;
use mimic_model::display::{ArcClose, ButtonStyle, Choice, HitArea, Kind, Object, Prop, PropValue};

use crate::draw::{Figure, HitShape, Outline};
pub(crate) use flash::{FLASH_STEP_MS, flashes};
pub(crate) use geometry::{boxes, placement, stretch};
pub use mark::MARK_COLOR;
pub(crate) use mark::{BADGE_SIDE, badge, dashed_frame, footer};
pub(crate) use picture::Images;
pub(crate) use pipe::flow_marks;
pub(crate) use polyline::Polyline;
pub(crate) use tint::{Run, tint};

/// An object's properties, with what its bindings say laid over its own.
#[derive(Clone, Copy)]
pub(crate) struct Props<'a> {
    pub(crate) object: &'a Object,
    pub(crate) live: &'a [(Prop, PropValue)],
}

impl<'a> Props<'a> {
    pub(crate) fn bound(self, prop: Prop) -> Option<&'a PropValue> {
        self.live.iter().find(|(each, _)| *each == prop).map(|(_, value)| value)
    }

    pub(crate) fn get(self, prop: Prop) -> &'a PropValue {
        self.bound(prop).unwrap_or_else(|| self.object.get(prop))
    }

    pub(crate) fn number(self, prop: Prop) -> f64 {
        self.get(prop).number()
    }

    /// A percent, as a share of 1.
    pub(crate) fn share(self, prop: Prop) -> f64 {
        self.number(prop) / 100.0
    }

    pub(crate) fn is_on(self, prop: Prop) -> bool {
        self.get(prop).is_on()
    }

    pub(crate) fn text(self, prop: Prop) -> &'a str {
        self.get(prop).text()
    }

    pub(crate) fn color(self, prop: Prop) -> Color {
        self.get(prop).color()
    }

    pub(crate) fn choice<T: Choice>(self, prop: Prop) -> T {
        self.get(prop).choice()
    }

    /// `None` when it is empty.
    pub(crate) fn path(self, prop: Prop) -> Option<&'a BezPath> {
        self.get(prop).path().map(|path| &**path).filter(|path| !path.elements().is_empty())
    }
}

/// Whether a change of `prop` leaves the figure as it is, and only moves, fades or hides it.
pub(crate) fn only_places(prop: Prop) -> bool {
    use Prop::*;
    matches!(
        prop,
        X | Y
            | OffsetX
            | OffsetY
            | Rotation
            | PivotX
            | PivotY
            | FlipX
            | FlipY
            | Track
            | TrackPosition
            | TrackTurn
            | Flow
            | Visible
            | Opacity
            | Tooltip
            | Conducts
    )
}

/// What shapes a figure besides its properties.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct State {
    /// The half second of the two-second flash cycle.
    pub(crate) flash_step: u8,
    pub(crate) is_hovered: bool,
    pub(crate) is_pressed: bool,
    pub(crate) is_disabled: bool,
}

struct Lowering<'a> {
    props: Props<'a>,
    state: State,
    images: &'a mut Images,
    figure: Figure,
}

/// `slices` are a pie's members.
pub(crate) fn figure(
    props: Props<'_>,
    state: State,
    slices: &[Props<'_>],
    images: &mut Images,
) -> Arc<Figure> {
    let mut lowering = Lowering { props, state, images, figure: Figure::default() };
    match props.object.kind {
        Kind::Rectangle
        | Kind::Ellipse
        | Kind::Line
        | Kind::Polyline
        | Kind::Polygon
        | Kind::Arc
        | Kind::Path => lowering.shape(),
        Kind::Text => lowering.text(),
        Kind::Button => lowering.button(),
        Kind::Pipe => lowering.pipe(),
        Kind::Image | Kind::RemoteImage => lowering.picture(),
        Kind::Pie => lowering.pie(slices),
        Kind::Trend | Kind::XyPlot | Kind::List | Kind::AlarmList => lowering.panel(),
        Kind::Placeholder => lowering.placeholder(props.text(Prop::Text)),
        // A symbol has a figure of its own only when its display cannot be shown.
        Kind::Symbol => lowering.placeholder(props.text(Prop::Symbol)),
        Kind::Group | Kind::Slice => {}
    }
    lowering.figure.finish()
}

impl Lowering<'_> {
    /// Sets the figure's boxes for an object whose size, when it states none, is `natural`.
    fn take_box(&mut self, natural: Rect) -> Rect {
        (self.figure.home, self.figure.frame) = boxes(self.props, natural);
        self.figure.hit.inside = Some(Outline::of(self.figure.frame));
        self.figure.frame
    }

    fn shape(&mut self) {
        let path = self.centre_line();
        let has_inside = match self.props.object.kind {
            Kind::Line | Kind::Polyline => false,
            Kind::Arc => self.props.choice::<ArcClose>(Prop::ArcClose) != ArcClose::Open,
            _ => true,
        };
        let inside =
            has_inside.then(|| Outline::new(path.clone(), self.props.choice(Prop::FillRule)));
        if let Some(inside) = &inside {
            self.fill(inside, self.figure.frame, 0.0);
        }
        self.outline(path, inside);
    }

    /// Draws the line along `path`, and sets where a click counts.
    fn outline(&mut self, path: BezPath, inside: Option<Arc<Outline>>) {
        self.stroke(&path);
        let inside =
            inside.filter(|_| self.props.choice::<HitArea>(Prop::HitArea) == HitArea::Shape);
        self.figure.hit =
            HitShape { inside, line: Some((path, self.props.number(Prop::LineWidth))) };
    }

    fn button(&mut self) {
        let is_latched = self.props.is_on(Prop::Latched);
        let is_down = match self.props.choice(Prop::ButtonStyle) {
            ButtonStyle::Latch => is_latched,
            ButtonStyle::LatchFeedback => is_latched || self.state.is_pressed,
            ButtonStyle::Normal | ButtonStyle::Repeat | ButtonStyle::Momentary => {
                self.state.is_pressed
            }
        };
        let shade = match (is_down, self.state.is_hovered) {
            (true, _) => 0.22,
            (false, true) => 0.06,
            (false, false) => 0.0,
        };
        self.boxed_text(shade, if self.state.is_disabled { 0.4 } else { 1.0 });
    }
}
