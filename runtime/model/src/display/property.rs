//! The one description of each property. It drives the file format, the checks and the reference.

use std::sync::LazyLock;

use kurbo::BezPath;

use super::property_value::FARTHEST;
use super::{Kind, PropType, PropValue, choices::*};
use crate::Color;

crate::word_enum! {
    Section { Placement = "Placement", Data = "Data", Shape = "Shape", Fill = "Fill", Line = "Line", Text = "Text", Flash = "Flash", Behaviour = "Behaviour", Network = "Network" }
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

const fn one_of(words: &'static [&'static str]) -> PropType {
    PropType::Choice(words)
}

const BOOL: PropType = PropType::Bool;
const COLOR: PropType = PropType::Color;
const TEXT: PropType = PropType::Text;
const POSITION: PropType = number(-FARTHEST, FARTHEST);
const LENGTH: PropType = number(0.0, FARTHEST);
const ANGLE: PropType = number(-1e9, 1e9);
const PERCENT: PropType = number(0.0, 100.0);

const INK: Color = Color::hex(0x4A5058);
const PANEL: Color = Color::hex(0xF2F3F5);
const EQUIPMENT: Color = Color::hex(0xB8BDC3);

mod kinds {
    use super::Kind::{self, *};

    macro_rules! with_panels {
        ($($kind:ident),+) => { &[$($kind,)+ Trend, XyPlot, List, AlarmList] };
    }

    pub const PLACED: &[Kind] = with_panels![
        Rectangle,
        Ellipse,
        Line,
        Polyline,
        Polygon,
        Arc,
        Path,
        Pipe,
        Text,
        Button,
        Image,
        RemoteImage,
        Pie,
        Group,
        Symbol,
        Placeholder
    ];
    pub const SIZED: &[Kind] = with_panels![
        Rectangle,
        Ellipse,
        Line,
        Polyline,
        Polygon,
        Arc,
        Path,
        Pipe,
        Text,
        Button,
        Image,
        RemoteImage,
        Pie,
        Symbol,
        Placeholder
    ];
    pub const FILLED: &[Kind] = &[Rectangle, Ellipse, Polygon, Arc, Path, Text, Button];
    pub const SHADED: &[Kind] = &[Rectangle, Ellipse, Polygon, Arc, Path, Pipe, Text, Button];
    pub const COLOURED: &[Kind] =
        with_panels![Rectangle, Ellipse, Polygon, Arc, Path, Pipe, Text, Button, Slice];
    pub const STYLED: &[Kind] =
        &[Rectangle, Ellipse, Line, Polyline, Polygon, Arc, Path, Text, Button, Image, RemoteImage];
    pub const LINED: &[Kind] = with_panels![
        Rectangle,
        Ellipse,
        Line,
        Polyline,
        Polygon,
        Arc,
        Path,
        Pipe,
        Text,
        Button,
        Image,
        RemoteImage,
        Pie
    ];
    pub const OPEN: &[Kind] = &[Line, Polyline, Arc, Path];
    pub const POINTED: &[Kind] = &[Line, Polyline, Polygon, Pipe];
    pub const ROUNDED: &[Kind] = &[Rectangle, Text, Button];
    pub const WORDED: &[Kind] = &[Text, Button];
    pub const LETTERED: &[Kind] = with_panels![Text, Button, Pie];
    pub const LABELLED: &[Kind] = with_panels![Text, Button, Slice, Placeholder];
    pub const JOINED: &[Kind] =
        &[Rectangle, Ellipse, Line, Polyline, Polygon, Arc, Path, Pipe, Group, Symbol];
    pub const PICTURES: &[Kind] = &[Image, RemoteImage];
}
use kinds::*;

properties! {
    Placement {
        X "x": POSITION, 0.0, PLACED, "Left edge, or the origin of points, paths and members.";
        Y "y": POSITION, 0.0, PLACED, "Top edge, or the origin of points, paths and members.";
        Width "width": LENGTH, 0.0, SIZED, "0 keeps the natural width of points, a path, a text, an image or a symbol.";
        Height "height": LENGTH, 0.0, SIZED, "0 keeps the natural height.";
        SizeX "size_x": number(0.0, 1e6), 100.0, PLACED, "Percent of the width, kept in place at `anchor_x`.";
        SizeY "size_y": number(0.0, 1e6), 100.0, PLACED, "Percent of the height, kept in place at `anchor_y`.";
        AnchorX "anchor_x": one_of(Horizontal::WORDS), Horizontal::Left, PLACED, "What stays in place when the width changes.";
        AnchorY "anchor_y": one_of(Vertical::WORDS), Vertical::Top, PLACED, "What stays in place when the height changes.";
        OffsetX "offset_x": POSITION, 0.0, PLACED, "Movement to the right.";
        OffsetY "offset_y": POSITION, 0.0, PLACED, "Movement downwards.";
        Rotation "rotation": ANGLE, 0.0, PLACED, "Degrees clockwise about the pivot.";
        PivotX "pivot_x": POSITION, 0.0, PLACED, "The pivot's distance to the right of the centre.";
        PivotY "pivot_y": POSITION, 0.0, PLACED, "The pivot's distance below the centre.";
        FlipX "flip_x": BOOL, false, PLACED, "Mirrors left and right. Text inside a mirrored group or symbol stays readable.";
        FlipY "flip_y": BOOL, false, PLACED, "Mirrors top and bottom.";
        Track "track": PropType::Path, BezPath::new(), PLACED, "A path to move along; its start is the object's own place.";
        TrackPosition "track_position": PERCENT, 0.0, PLACED, "Percent of the track's length travelled.";
        TrackTurn "track_turn": BOOL, false, PLACED, "Turns with the track's direction.";
    }
    Data {
        Chart "chart": TEXT, "", &[Kind::Trend, Kind::XyPlot, Kind::List], "The name of a saved trend, X-Y plot or list.";
        Pens "pens": TEXT, "", &[Kind::Trend, Kind::XyPlot], "More tags to draw, each in braces: `{/a} {./b}`. In an X-Y plot the first pen is X.";
        SpanSeconds "span_s": number(0.0, 3.2e8), 0.0, &[Kind::Trend, Kind::XyPlot], "How far back it reaches; 0 takes the saved one's, or else an hour.";
        QueryArgument "argument": TEXT, "", &[Kind::List], "What the query gets as `:argument`.";
        Shows "shows": one_of(Listing::WORDS), Listing::Alarms, &[Kind::AlarmList], "The list of alarms, the list of events, or a banner.";
        Filter "filter": TEXT, "", &[Kind::AlarmList], "A filter string, such as `Area=\"North\"&MinSeverity=\"200\"`.";
    }
    Shape {
        Points "points": PropType::Points, Vec::new(), POINTED, "The corners, from the origin.";
        Path "path": PropType::Path, BezPath::new(), &[Kind::Path, Kind::Pipe], "The outline, from the origin. A pipe may have one in place of points.";
        Radius "radius": LENGTH, 0.0; Button => 4.0, &[Kind::Rectangle, Kind::Pipe, Kind::Text, Kind::Button], "The radius of the corners, or of a pipe's bends.";
        RadiusY "radius_y": LENGTH, 0.0, ROUNDED, "Vertical corner radius; 0 takes `radius`.";
        ArcStart "arc_start": ANGLE, 0.0, &[Kind::Arc, Kind::Pie], "Where it starts, in degrees clockwise from the top.";
        ArcSweep "arc_sweep": number(-360.0, 360.0), 90.0, &[Kind::Arc], "Degrees clockwise.";
        ArcClose "arc_close": one_of(ArcClose::WORDS), ArcClose::Open, &[Kind::Arc], "An open arc has no fill.";
        PipeWidth "pipe_width": number(0.0, 1000.0), 12.0, &[Kind::Pipe], "The pipe's outer width.";
        PipeStart "pipe_start": one_of(PipeEnd::WORDS), PipeEnd::Flat, &[Kind::Pipe], "Its first end. A tee blends into a pipe drawn earlier, on whose centre line it ends.";
        PipeEnd "pipe_end": one_of(PipeEnd::WORDS), PipeEnd::Flat, &[Kind::Pipe], "Its last end.";
        Flow "flow": number(-1000.0, 1000.0), 0.0, &[Kind::Pipe], "The speed of the flow marks in units a second; negative runs backwards, 0 hides them.";
        FlowColor "flow_color": COLOR, Color::hex(0x12406B), &[Kind::Pipe], "The colour of the flow marks.";
        Clip "clip": PropType::Path, BezPath::new(), &[Kind::Group], "Only what lies inside this path is drawn.";
        Symbol "symbol": TEXT, "", &[Kind::Symbol], "The name of the display to embed.";
        Source "source": TEXT, "", PICTURES, "A file in the project's `images` folder; for a remote image, a URL.";
        Fit "fit": one_of(ImageFit::WORDS), ImageFit::Stretch, PICTURES, "How the image fills its box.";
        Transparent "transparent": COLOR, Color::NONE, PICTURES, "Pixels of this colour are not drawn.";
        SliceValue "value": number(0.0, 1e300), 1.0, &[Kind::Slice], "The slice's share, against the sum of all slices.";
        KeyPosition "key_position": one_of(KeyPosition::WORDS), KeyPosition::Right, &[Kind::Pie], "Where the key stands.";
        KeyStyle "key_style": one_of(KeyStyle::WORDS), KeyStyle::LabelPercent, &[Kind::Pie], "What the key says of each slice.";
        ButtonStyle "button_style": one_of(ButtonStyle::WORDS), ButtonStyle::Normal, &[Kind::Button], "A latch is down only while `latched`; with feedback, also while pressed.";
        Latched "latched": BOOL, false, &[Kind::Button], "Holds a latch down.";
    }
    Fill {
        Fill "fill": COLOR, EQUIPMENT; Text => Color::NONE; Button => PANEL; Trend => PANEL; XyPlot => PANEL; List => PANEL; AlarmList => PANEL, COLOURED, "The colour; a gradient's first colour, or its rim; a hatch's ground.";
        FillStyle "fill_style": one_of(FillStyle::WORDS), FillStyle::Solid, FILLED, "How `fill` and `fill2` are laid on.";
        Fill2 "fill2": COLOR, Color::WHITE, SHADED, "A gradient's second colour, or its highlight; a hatch's lines.";
        Hatch "hatch": one_of(Hatch::WORDS), Hatch::Horizontal, FILLED, "The pattern, by name or by its Windows number from 0.";
        FillAngle "fill_angle": ANGLE, 0.0, FILLED, "The direction in which the colour changes: 0 to the right, 90 downwards. For a pipe corner, each 90 takes the next corner.";
        FillX "fill_x": PERCENT, 50.0, FILLED, "Where the highlight lies: across a pipe gradient, or from the left in a radial one.";
        FillY "fill_y": PERCENT, 50.0, FILLED, "Where a radial highlight lies, from the top.";
        FillIndent "fill_indent": PERCENT, 50.0, FILLED, "How much a flange narrows.";
        FillStops "fill_stops": PropType::Stops, PropValue::Stops([].into()), FILLED, "Any number of colours for a linear or radial gradient, in place of `fill` and `fill2`.";
        FillTransform "fill_transform": PropType::Numbers, PropValue::Numbers([].into()), FILLED, "A matrix `a b c d e f` that places a gradient's unit line or circle, or an image's pixels.";
        FillSpread "fill_spread": one_of(Spread::WORDS), Spread::Pad, FILLED, "What lies beyond a gradient's ends.";
        FillImage "fill_image": TEXT, "", FILLED, "The file in `images` that the image style tiles.";
        FillRule "fill_rule": one_of(FillRule::WORDS), FillRule::NonZero, &[Kind::Polygon, Kind::Path], "Which parts of a shape that crosses itself are inside.";
        FillText "fill_text": BOOL, false, &[Kind::Text], "The fill paints the letters, not the box.";
        Level "level": PERCENT, 100.0, FILLED, "Percent of the shape that is filled.";
        LevelFrom "level_from": one_of(Side::WORDS), Side::Bottom, FILLED, "The side that the level rises from.";
        EmptyColor "empty_color": COLOR, Color::NONE, FILLED, "The colour beyond the level.";
    }
    Line {
        Line "line": COLOR, INK; Text => Color::NONE; Image => Color::NONE; RemoteImage => Color::NONE, LINED, "The colour of the line or border.";
        LineWidth "line_width": number(0.0, 1000.0), 1.0, LINED, "The line's width, centred on the outline.";
        Dash "dash": one_of(Dash::WORDS), Dash::Solid, STYLED, "The dashes, in proportion to the width.";
        DashPattern "dash_pattern": PropType::Numbers, PropValue::Numbers([].into()), STYLED, "Lengths of dash and gap, in place of `dash`.";
        Cap "cap": one_of(Cap::WORDS), Cap::Flat, STYLED, "The ends of the line and of its dashes.";
        Join "join": one_of(Join::WORDS), Join::Mitre, STYLED, "The line's corners.";
        MitreLimit "mitre_limit": number(1.0, 100.0), 4.0, STYLED, "A mitre longer than this many widths is bevelled.";
        Compound "compound": one_of(Compound::WORDS), Compound::Single, STYLED, "Splits the width into parallel lines.";
        StartHead "start_head": one_of(Head::WORDS), Head::None, OPEN, "The shape at the first point.";
        StartHeadSize "start_head_size": number(1.0, 50.0), 5.0, OPEN, "Its size, in line widths.";
        EndHead "end_head": one_of(Head::WORDS), Head::None, OPEN, "The shape at the last point.";
        EndHeadSize "end_head_size": number(1.0, 50.0), 5.0, OPEN, "Its size, in line widths.";
    }
    Text {
        Text "text": TEXT, "", LABELLED, "The words, title or label.";
        Format "format": TEXT, "", &[Kind::Text, Kind::Button, Kind::Pie], "A number mask or time format for bound values; empty takes the tag's.";
        TextColor "text_color": COLOR, Color::hex(0x23282E), LETTERED, "The colour of the letters.";
        Font "font": TEXT, "Inter", LETTERED, "The font family.";
        FontSize "font_size": number(0.01, 2000.0), 16.0, LETTERED, "The size of the em, in display units.";
        Bold "bold": BOOL, false, LETTERED, "Bold letters.";
        Italic "italic": BOOL, false, LETTERED, "Italic letters.";
        Underline "underline": BOOL, false, WORDED, "A line under the words.";
        Strikeout "strikeout": BOOL, false, WORDED, "A line through the words.";
        Align "align": one_of(Horizontal::WORDS), Horizontal::Left; Button => Horizontal::Center, WORDED, "Where the lines stand across the box; without a width, about `x`.";
        VerticalAlign "valign": one_of(Vertical::WORDS), Vertical::Top; Button => Vertical::Middle, WORDED, "Where the lines stand down the box; without a height, about `y`.";
        Padding "padding": LENGTH, 0.0, WORDED, "The space between the box and the words.";
        Wrap "wrap": BOOL, false, WORDED, "Breaks lines to fit the box.";
        Orientation "orientation": one_of(Orientation::WORDS), Orientation::Horizontal, WORDED, "The direction in which the words run.";
    }
    Flash {
        FillFlash "fill_flash": one_of(Flash::WORDS), Flash::None, SHADED, "How the fill flashes.";
        FillFlashColor "fill_flash_color": COLOR, Color::WHITE, SHADED, "What `fill` flashes to.";
        Fill2FlashColor "fill2_flash_color": COLOR, Color::WHITE, SHADED, "What `fill2` flashes to.";
        LineFlash "line_flash": one_of(Flash::WORDS), Flash::None, LINED, "How the line flashes.";
        LineFlashColor "line_flash_color": COLOR, Color::WHITE, LINED, "What the line flashes to.";
        TextFlash "text_flash": one_of(Flash::WORDS), Flash::None, WORDED, "How the letters flash.";
        TextFlashColor "text_flash_color": COLOR, Color::WHITE, WORDED, "What the letters flash to.";
        FlashOffset "flash_offset": number(0.0, 3.0), 0.0, LINED, "Half seconds by which it runs ahead of the common clock.";
    }
    Behaviour {
        Visible "visible": BOOL, true, Kind::ALL, "Whether the object is drawn and can be clicked.";
        Opacity "opacity": PERCENT, 100.0, PLACED, "Percent; at 0 it can still be clicked.";
        Enabled "enabled": BOOL, true, PLACED, "Whether its actions, and its members', respond. A disabled button is dimmed.";
        Tooltip "tooltip": TEXT, "", PLACED, "Shown while the pointer rests on it.";
        HitArea "hit_area": one_of(HitArea::WORDS), HitArea::Shape, STYLED, "Whether a click counts anywhere inside, or only on the outline.";
        RepeatMs "repeat_ms": number(50.0, 60_000.0), 1000.0, &[Kind::Button], "How often a repeating button acts while it is held.";
        RefreshSeconds "refresh_s": number(0.2, 86_400.0), 60.0, &[Kind::RemoteImage], "How often the image is fetched.";
    }
    Network {
        Part "network": one_of(Part::WORDS), Part::Auto, JOINED, "What it is in a [network](topology.md). By itself, a line or a pipe carries what it is joined to.";
        Conducts "conducts": one_of(Conduction::WORDS), Conduction::On, JOINED, "Whether a switch is closed, a valve is open, a source or an inlet supplies, or an earth is applied.";
    }
}
