//! Objects that hold a place: the frames of trends, plots and lists, and placeholders.

use kurbo::{Affine, Rect, Shape};
use mimic_model::Color;
use mimic_model::display::{Hatch, Kind, Listing, Prop};

use super::stroke::plain;
use super::{Lowering, hatch, label};
use crate::draw::{Outline, Paint, Texture};
use crate::text::{Paragraph, Style};

const MUTED: Color = Color::hex(0x5C636B);

impl Lowering<'_> {
    pub(super) fn panel(&mut self) {
        let frame = self.take_box(Rect::new(0.0, 0.0, 320.0, 180.0));
        self.figure.solid(frame, self.props.color(Prop::Fill));
        let (title, ink) =
            (self.paragraph(self.props.text(Prop::Text), None), self.props.color(Prop::TextColor));
        let content = match self.props.object.kind {
            Kind::AlarmList => self.props.choice::<Listing>(Prop::Shows).word(),
            kind => kind.word(),
        };
        let span = Some(self.props.number(Prop::SpanSeconds))
            .filter(|span| *span > 0.0)
            .map(|span| format!("{span} s"))
            .unwrap_or_default();
        let details = [Prop::Chart, Prop::Pens, Prop::QueryArgument, Prop::Filter]
            .map(|prop| self.props.text(prop));
        let details: Vec<_> = details
            .into_iter()
            .chain([span.as_str()])
            .filter(|detail| !detail.is_empty())
            .collect();
        // An empty alarm list would read as "no alarms".
        let notice = Paragraph::new(
            format!("{}\nLive on a station: {content}", details.join("  ")).trim_start(),
            "",
            Style::default(),
            13.0,
            Some(frame.width() - 16.0),
        );
        self.figure.clipped(Outline::of(frame), |figure| {
            label::set(figure, title, frame.inset(-8.0), (0.0, 0.0), Affine::IDENTITY, ink);
            label::set(figure, notice, frame, (0.5, 0.5), Affine::IDENTITY, MUTED);
        });
        self.outline(frame.to_path(0.1), Some(Outline::of(frame)));
    }

    pub(super) fn placeholder(&mut self, text: &str) {
        let frame = self.take_box(Rect::new(0.0, 0.0, 96.0, 48.0));
        let bitmap =
            hatch::tile(Hatch::BackwardDiagonal, Color::hex(0xCDD1D5), Color::hex(0xF2F3F5)).into();
        self.figure.fill(
            Outline::of(frame),
            Paint::Texture(Texture {
                bitmap,
                transform: Affine::IDENTITY,
                repeats: true,
                smooth: false,
            }),
        );
        self.figure.solid(plain(frame, 1.0), MUTED);
        let words = Paragraph::new(text, "", Style::default(), 12.0, Some(frame.width() - 4.0));
        self.figure.clipped(Outline::of(frame), |figure| {
            drop(label::set(figure, words, frame, (0.5, 0.5), Affine::IDENTITY, MUTED))
        });
    }
}
