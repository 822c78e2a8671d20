//! Words in a box.

use kurbo::{Affine, BezPath, Point, Rect, Size, Vec2};
use mimic_model::Color;
use mimic_model::display::{FillRule, Horizontal, Orientation, Prop, Vertical};

use super::Lowering;
use crate::draw::{Figure, Item, Outline};
use crate::text::{Paragraph, Style};

/// Where a line's start, middle or end lies; 0, ½ or 1 across and down.
pub(super) type Alignment = (f64, f64);

/// Lays `paragraph` in `area`, and gives each line's baseline as its left end and its width.
pub(super) fn set(
    figure: &mut Figure,
    paragraph: Paragraph,
    area: Rect,
    (across, down): Alignment,
    turn: Affine,
    color: Color,
) -> Vec<(Point, f64)> {
    let top = area.y0 + (area.height() - paragraph.size().height) * down;
    let mut baselines = Vec::new();
    for (index, line) in paragraph.lines.into_iter().enumerate() {
        let mut pen = Point::new(
            area.x0 + (area.width() - line.width) * across,
            top + paragraph.ascent + paragraph.line_height * index as f64,
        );
        baselines.push((pen, line.width));
        for run in line.runs {
            let placed = turn * Affine::translate(pen.to_vec2());
            pen.x += run.width;
            figure.items.extend(
                (!color.is_none() && !run.glyphs.is_empty())
                    .then(|| Item::Glyphs(run, placed, color)),
            );
        }
    }
    baselines
}

impl Lowering<'_> {
    pub(super) fn paragraph(&self, text: &str, wrap_width: Option<f64>) -> Paragraph {
        let style =
            Style { bold: self.props.is_on(Prop::Bold), italic: self.props.is_on(Prop::Italic) };
        Paragraph::new(
            text,
            self.props.text(Prop::Font),
            style,
            self.props.number(Prop::FontSize),
            wrap_width,
        )
    }

    pub(super) fn text(&mut self) {
        self.boxed_text(0.0, 1.0);
    }

    /// `shade` darkens the box, and `ink` fades the words.
    pub(super) fn boxed_text(&mut self, shade: f64, ink: f64) {
        let props = self.props;
        let (orientation, padding) =
            (props.choice::<Orientation>(Prop::Orientation), props.number(Prop::Padding));
        let turned = |size: Size| {
            if orientation == Orientation::Horizontal {
                size
            } else {
                Size::new(size.height, size.width)
            }
        };
        let stated = Size::new(props.number(Prop::Width), props.number(Prop::Height));
        let wrap_width = Some(turned(stated).width - 2.0 * padding)
            .filter(|&width| width > 0.0 && props.is_on(Prop::Wrap));
        let paragraph = self.paragraph(props.text(Prop::Text), wrap_width);
        let alignment = (
            props.choice::<Horizontal>(Prop::Align).share(),
            props.choice::<Vertical>(Prop::VerticalAlign).share(),
        );

        let natural = turned(paragraph.size()) + Size::new(2.0 * padding, 2.0 * padding);
        let start = |stated: f64, natural: f64, share: f64| {
            if stated > 0.0 { 0.0 } else { -natural * share }
        };
        let origin = (
            start(stated.width, natural.width, alignment.0),
            start(stated.height, natural.height, alignment.1),
        );
        let frame = self.take_box(Rect::from_origin_size(origin, natural));
        let border = self.rounded(frame);
        let inside = Outline::new(border.clone(), FillRule::NonZero);
        let fills_letters = props.is_on(Prop::FillText);
        if !fills_letters {
            self.fill(&inside, frame, shade);
        }
        self.outline(border, Some(inside));

        let quarter_turns = [0.0, 1.0, -1.0][orientation as usize];
        let turn =
            Affine::rotate_about(quarter_turns * std::f64::consts::FRAC_PI_2, frame.center());
        let area = Rect::from_center_size(frame.center(), turned(frame.size())).inset(-padding);
        let mut letters = Figure::default();
        let color =
            if fills_letters { Color::BLACK } else { self.flashed(Prop::TextColor).faded(ink) };
        let baselines = set(&mut letters, paragraph, area, alignment, turn, color);
        self.rule_through(&mut letters, &baselines, turn, color);
        if fills_letters {
            let outline = Outline::new(merged(&letters), FillRule::NonZero);
            self.fill(&outline, outline.bounds, 0.0);
        } else {
            self.figure.items.append(&mut letters.items);
        }
    }

    fn rule_through(
        &self,
        letters: &mut Figure,
        baselines: &[(Point, f64)],
        turn: Affine,
        color: Color,
    ) {
        let size = self.props.number(Prop::FontSize);
        for (_, below) in [(Prop::Underline, 0.1), (Prop::Strikeout, -0.32)]
            .into_iter()
            .filter(|(prop, _)| self.props.is_on(*prop))
        {
            for &(start, width) in baselines {
                let rule = Rect::from_origin_size(
                    start + Vec2::new(0.0, below * size),
                    (width, 0.07 * size),
                );
                letters.solid(turn * kurbo::Shape::to_path(&rule, 0.1), color);
            }
        }
    }
}

/// All the ink of `figure` as one path.
fn merged(figure: &Figure) -> BezPath {
    let mut path = BezPath::new();
    for item in &figure.items {
        match item {
            Item::Glyphs(run, placed, _) => run
                .outlines(*placed)
                .for_each(|(outline, placed)| path.extend(placed * &outline.path)),
            Item::Fill(outline, _) => path.extend(&outline.path),
            Item::Clip(_) | Item::Unclip => {}
        }
    }
    path
}
