//! A pie chart and its key.

use kurbo::{Affine, Rect, Size, Vec2};
use mimic_model::display::{ArcClose, KeyPosition, KeyStyle, Prop};
use mimic_model::{Value, format};

use super::geometry::arc;
use super::stroke::outline_of;
use super::{Lowering, Props, label};

impl Lowering<'_> {
    pub(super) fn pie(&mut self, slices: &[Props<'_>]) {
        let frame = self.take_box(Rect::new(0.0, 0.0, 240.0, 140.0));
        let total: f64 = slices.iter().map(|slice| slice.number(Prop::SliceValue)).sum();
        let share = |slice: &Props<'_>| {
            if total > 0.0 { slice.number(Prop::SliceValue) / total } else { 0.0 }
        };
        let position = self.props.choice::<KeyPosition>(Prop::KeyPosition);
        let keyed = slices.iter().filter(|_| position != KeyPosition::None);
        let rows: Vec<_> = keyed
            .map(|slice| {
                (slice.color(Prop::Fill), self.paragraph(&self.key_text(slice, share(slice)), None))
            })
            .collect();

        let em = self.props.number(Prop::FontSize);
        let (pitch, indent) = (1.35 * em, 1.2 * em);
        let widest = rows.iter().map(|(_, words)| words.size().width).fold(0.0, f64::max);
        // In whole steps, so that the pie does not twitch as the numbers change.
        let key = Size::new(
            ((indent + widest) / (2.0 * em)).ceil() * 2.0 * em,
            pitch * rows.len() as f64,
        );
        let (key_area, room) = share_out(frame, key, position, 0.8 * em);
        let side = room.size().min_side().max(0.0);
        let disc = Rect::from_center_size(room.center(), (side, side));

        let (mut start, mut borders) =
            (self.props.number(Prop::ArcStart), arc(disc, 0.0, 360.0, ArcClose::Chord));
        for slice in slices.iter().filter(|slice| share(slice) > 0.0) {
            let wedge = arc(disc, start, 360.0 * share(slice), ArcClose::Pie);
            borders.extend(&wedge);
            self.figure.solid(wedge, slice.color(Prop::Fill));
            start += 360.0 * share(slice);
        }
        let (line, width) = (self.flashed(Prop::Line), self.props.number(Prop::LineWidth));
        if width > 0.0 {
            self.figure.solid(outline_of(&borders, &kurbo::Stroke::new(width)), line);
        }
        for (index, (color, words)) in rows.into_iter().enumerate() {
            let row = key_area.with_size((key.width, pitch)) + Vec2::new(0.0, pitch * index as f64);
            self.figure.solid(
                Rect::from_center_size((row.x0 + 0.4 * em, row.center().y), (0.8 * em, 0.8 * em)),
                color,
            );
            label::set(
                &mut self.figure,
                words,
                Rect { x0: row.x0 + indent, ..row },
                (0.0, 0.5),
                Affine::IDENTITY,
                self.props.color(Prop::TextColor),
            );
        }
    }

    fn key_text(&self, slice: &Props<'_>, share: f64) -> String {
        let style = self.props.choice::<KeyStyle>(Prop::KeyStyle).word();
        let parts = [
            ("label", slice.text(Prop::Text).to_owned()),
            (
                "value",
                format::value(
                    &Value::Float(slice.number(Prop::SliceValue)),
                    self.props.text(Prop::Format),
                ),
            ),
            ("percent", format::value(&Value::Float(100.0 * share), "0 %")),
        ];
        parts
            .into_iter()
            .filter(|(part, text)| style.contains(part) && !text.is_empty())
            .map(|(_, text)| text)
            .collect::<Vec<_>>()
            .join(" · ")
    }
}

/// The key's box, and what is left for the pie.
fn share_out(frame: Rect, key: Size, position: KeyPosition, gap: f64) -> (Rect, Rect) {
    let centred = Rect::from_center_size(frame.center(), key);
    match position {
        KeyPosition::None => (centred, frame),
        KeyPosition::Left => (
            centred.with_origin((frame.x0, centred.y0)),
            Rect { x0: frame.x0 + key.width + gap, ..frame },
        ),
        KeyPosition::Right => (
            centred.with_origin((frame.x1 - key.width, centred.y0)),
            Rect { x1: frame.x1 - key.width - gap, ..frame },
        ),
        KeyPosition::Top => (
            centred.with_origin((centred.x0, frame.y0)),
            Rect { y0: frame.y0 + key.height + gap, ..frame },
        ),
        KeyPosition::Bottom => (
            centred.with_origin((centred.x0, frame.y1 - key.height)),
            Rect { y1: frame.y1 - key.height - gap, ..frame },
        ),
    }
}
