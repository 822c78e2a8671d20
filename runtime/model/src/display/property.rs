//! The one description of each property. It drives the file format, the checks and the reference.

use std::sync::LazyLock;

use kurbo::BezPath;

use super::property_value::FARTHEST;
use super::{Cap, Dash, FillStyle, Horizontal, Join, Kind, PropType, PropValue, Side, Vertical};
use crate::Color;

crate::word_enum! {
    Section { Placement = "Placement", Shape = "Shape", Fill = "Fill", Line = "Line", Text = "Text", Behaviour = "Behaviour" }
}

pub struct PropInfo {
    pub name: &'static str,
    pub section: Section,
    pub kind: PropType,
    /// The objects that have it.
    pub of: &'static [Kind],
    pub help: &'static str,
    default: PropValue,
    /// The kinds of object whose default differs.
    other_defaults: Vec<(Kind, PropValue)>,
}

macro_rules! properties {
    ($($section:ident {$(
        $variant:ident $name:literal: $kind:expr, $default:expr $(; $other:ident => $other_default:expr)*, $of:expr, $help:literal;
    )+})+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Prop { $($(#[doc = $help] $variant,)+)+ }

        impl Prop {
            pub const ALL: &[Self] = &[$($(Self::$variant,)+)+];

            pub fn named(name: &str) -> Option<Self> {
                match name { $($($name => Some(Self::$variant),)+)+ _ => None }
            }
        }

        static INFO: LazyLock<Vec<PropInfo>> = LazyLock::new(|| vec![$($(PropInfo {
            name: $name,
            section: Section::$section,
            kind: $kind,
            of: $of,
            help: $help,
            default: $default.into(),
            other_defaults: vec![$((Kind::$other, $other_default.into())),*],
        },)+)+]);
    };
}

impl Prop {
    pub fn info(self) -> &'static PropInfo {
        &INFO[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.info().name
    }

    pub fn default_for(self, kind: Kind) -> &'static PropValue {
        let info = self.info();
        info.other_defaults
            .iter()
            .find(|(other, _)| *other == kind)
            .map_or(&info.default, |(_, value)| value)
    }

    pub fn applies_to(self, kind: Kind) -> bool {
        self.info().of.contains(&kind)
    }
}

const fn number(min: f64, max: f64) -> PropType {
    PropType::Number { min, max }
}

const BOOL: PropType = PropType::Bool;
const COLOR: PropType = PropType::Color;
const TEXT: PropType = PropType::Text;
const POSITION: PropType = number(-FARTHEST, FARTHEST);
const LENGTH: PropType = number(0.0, FARTHEST);
const ANGLE: PropType = number(-1e9, 1e9);
const PERCENT: PropType = number(0.0, 100.0);

const INK: Color = Color::hex(0x4A5058);
const EQUIPMENT: Color = Color::hex(0xB8BDC3);

mod kinds {
    use super::Kind::{self, *};

    pub const EVERY: &[Kind] = Kind::ALL;
    pub const SIZED: &[Kind] = &[
        Rectangle,
        Ellipse,
        Line,
        Polyline,
        Polygon,
        Path,
        Pipe,
        Text,
        Button,
        Symbol,
        Placeholder,
    ];
    pub const FILLED: &[Kind] = &[Rectangle, Ellipse, Polygon, Path, Text, Button];
    pub const FILLED_OR_PIPE: &[Kind] = &[Rectangle, Ellipse, Polygon, Path, Pipe, Text, Button];
    pub const LINED: &[Kind] = &[Rectangle, Ellipse, Line, Polyline, Polygon, Path, Text, Button];
    pub const LINED_OR_PIPE: &[Kind] =
        &[Rectangle, Ellipse, Line, Polyline, Polygon, Path, Pipe, Text, Button];
    pub const POINTED: &[Kind] = &[Line, Polyline, Polygon, Pipe];
    pub const ROUNDED: &[Kind] = &[Rectangle, Text, Button];
    pub const WORDED: &[Kind] = &[Text, Button];
    pub const WORDED_OR_PLACEHOLDER: &[Kind] = &[Text, Button, Placeholder];
}
use kinds::*;

properties! {
    Placement {
        X "x": POSITION, 0.0, EVERY, "Left edge, or the origin of points, paths and members.";
        Y "y": POSITION, 0.0, EVERY, "Top edge, or the origin of points, paths and members.";
        Width "width": LENGTH, 0.0, SIZED, "0 keeps the natural width of points, a path, a text or a symbol.";
        Height "height": LENGTH, 0.0, SIZED, "0 keeps the natural height.";
        SizeX "size_x": number(0.0, 10_000.0), 100.0, EVERY, "Percent of the width, kept in place at `anchor_x`.";
        SizeY "size_y": number(0.0, 10_000.0), 100.0, EVERY, "Percent of the height, kept in place at `anchor_y`.";
        AnchorX "anchor_x": PropType::Choice(Horizontal::WORDS), Horizontal::Left, EVERY, "What stays in place when the width changes.";
        AnchorY "anchor_y": PropType::Choice(Vertical::WORDS), Vertical::Top, EVERY, "What stays in place when the height changes.";
        OffsetX "offset_x": POSITION, 0.0, EVERY, "Movement to the right.";
        OffsetY "offset_y": POSITION, 0.0, EVERY, "Movement downwards.";
        Rotation "rotation": ANGLE, 0.0, EVERY, "Degrees clockwise about the pivot.";
        PivotX "pivot_x": POSITION, 0.0, EVERY, "The pivot's distance to the right of the centre.";
        PivotY "pivot_y": POSITION, 0.0, EVERY, "The pivot's distance below the centre.";
        FlipX "flip_x": BOOL, false, EVERY, "Mirrors left and right.";
        FlipY "flip_y": BOOL, false, EVERY, "Mirrors top and bottom.";
    }
    Shape {
        Points "points": PropType::Points, Vec::new(), POINTED, "The corners, as `x,y x,y`, from the origin.";
        Path "path": PropType::Path, BezPath::new(), &[Kind::Path], "SVG path data, from the origin.";
        Radius "radius": LENGTH, 0.0; Button => 4.0, ROUNDED, "Corner radius.";
        RadiusY "radius_y": LENGTH, 0.0, ROUNDED, "Vertical corner radius; 0 takes `radius`.";
        PipeWidth "pipe_width": number(0.0, 1000.0), 12.0, &[Kind::Pipe], "The pipe's outer width.";
        Symbol "symbol": TEXT, "", &[Kind::Symbol], "The name of the display to embed.";
    }
    Fill {
        Fill "fill": COLOR, EQUIPMENT; Text => Color::NONE; Button => Color::hex(0xF2F3F5), FILLED_OR_PIPE, "The fill's colour; the first colour of a gradient.";
        FillStyle "fill_style": PropType::Choice(FillStyle::WORDS), FillStyle::Solid, FILLED, "Solid, or a gradient to `fill2`.";
        Fill2 "fill2": COLOR, Color::WHITE, FILLED_OR_PIPE, "The second colour of a gradient; the highlight of a pipe.";
        FillAngle "fill_angle": ANGLE, 0.0, FILLED, "The gradient's direction: 0 runs to the right, 90 downwards.";
        Level "level": PERCENT, 100.0, FILLED, "Percent of the shape that is filled.";
        LevelFrom "level_from": PropType::Choice(Side::WORDS), Side::Bottom, FILLED, "The side that the level rises from.";
        EmptyColor "empty_color": COLOR, Color::NONE, FILLED, "The colour beyond the level.";
    }
    Line {
        Line "line": COLOR, INK; Text => Color::NONE, LINED_OR_PIPE, "The colour of the line or border.";
        LineWidth "line_width": number(0.0, 1000.0), 1.0, LINED_OR_PIPE, "The line's width, centred on the outline.";
        Dash "dash": PropType::Choice(Dash::WORDS), Dash::Solid, LINED, "The dash pattern, in proportion to the width.";
        Cap "cap": PropType::Choice(Cap::WORDS), Cap::Flat, LINED, "The ends of the line and of its dashes.";
        Join "join": PropType::Choice(Join::WORDS), Join::Mitre, LINED, "The line's corners.";
    }
    Text {
        Text "text": TEXT, "", WORDED_OR_PLACEHOLDER, "The words.";
        Format "format": TEXT, "", WORDED, "A number mask or time format for a bound text; empty takes the tag's.";
        TextColor "text_color": COLOR, Color::hex(0x23282E), WORDED, "The colour of the letters.";
        Font "font": TEXT, "Inter", WORDED, "The font family.";
        FontSize "font_size": number(0.5, 2000.0), 16.0, WORDED, "The size of the em, in display units.";
        Bold "bold": BOOL, false, WORDED, "Bold letters.";
        Italic "italic": BOOL, false, WORDED, "Italic letters.";
        Underline "underline": BOOL, false, WORDED, "A line under the words.";
        Strikeout "strikeout": BOOL, false, WORDED, "A line through the words.";
        Align "align": PropType::Choice(Horizontal::WORDS), Horizontal::Left; Button => Horizontal::Center, WORDED, "Where the lines stand across the box; without a width, about `x`.";
        VerticalAlign "valign": PropType::Choice(Vertical::WORDS), Vertical::Top; Button => Vertical::Middle, WORDED, "Where the lines stand down the box; without a height, about `y`.";
    }
    Behaviour {
        Visible "visible": BOOL, true, EVERY, "Whether the object is drawn and can be clicked.";
        Opacity "opacity": PERCENT, 100.0, EVERY, "Percent; 0 is invisible but can still be clicked.";
        Enabled "enabled": BOOL, true, EVERY, "Whether its actions, and its members', respond.";
        Tooltip "tooltip": TEXT, "", EVERY, "Shown while the pointer rests on it.";
    }
}
