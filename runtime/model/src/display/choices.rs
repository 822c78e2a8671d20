//! The words that choice properties take.

/// An enum that a choice property holds.
pub trait Choice: Copy + 'static {
    const VARIANTS: &[Self];
    fn index(self) -> u8;
}

macro_rules! choices {
    ($($name:ident { $($variant:ident = $word:literal),+ $(,)? })+) => {$(
        crate::word_enum! { $name { $($variant = $word),+ } }

        impl Choice for $name {
            const VARIANTS: &[Self] = Self::ALL;

            fn index(self) -> u8 {
                self as u8
            }
        }
    )+};
}

choices! {
    Horizontal { Left = "left", Center = "center", Right = "right" }
    Vertical { Top = "top", Middle = "middle", Bottom = "bottom" }
    Listing { Alarms = "alarms", Events = "events", Banner = "banner" }
    Side { Bottom = "bottom", Top = "top", Left = "left", Right = "right" }
    FillStyle {
        Solid = "solid", Hatch = "hatch", Linear = "linear", Radial = "radial", Pipe = "pipe",
        PipeCorner = "pipe-corner", PipeFlange = "pipe-flange", Image = "image",
    }
    Hatch {
        Horizontal = "horizontal", Vertical = "vertical", ForwardDiagonal = "forward-diagonal",
        BackwardDiagonal = "backward-diagonal", Cross = "cross", DiagonalCross = "diagonal-cross",
        Percent5 = "percent-5", Percent10 = "percent-10", Percent20 = "percent-20",
        Percent25 = "percent-25", Percent30 = "percent-30", Percent40 = "percent-40",
        Percent50 = "percent-50", Percent60 = "percent-60", Percent70 = "percent-70",
        Percent75 = "percent-75", Percent80 = "percent-80", Percent90 = "percent-90",
        LightDownwardDiagonal = "light-downward-diagonal", LightUpwardDiagonal = "light-upward-diagonal",
        DarkDownwardDiagonal = "dark-downward-diagonal", DarkUpwardDiagonal = "dark-upward-diagonal",
        WideDownwardDiagonal = "wide-downward-diagonal", WideUpwardDiagonal = "wide-upward-diagonal",
        LightVertical = "light-vertical", LightHorizontal = "light-horizontal", NarrowVertical = "narrow-vertical",
        NarrowHorizontal = "narrow-horizontal", DarkVertical = "dark-vertical",
        DarkHorizontal = "dark-horizontal", DashedDownwardDiagonal = "dashed-downward-diagonal",
        DashedUpwardDiagonal = "dashed-upward-diagonal", DashedHorizontal = "dashed-horizontal",
        DashedVertical = "dashed-vertical", SmallConfetti = "small-confetti", LargeConfetti = "large-confetti",
        Zigzag = "zigzag", Wave = "wave", DiagonalBrick = "diagonal-brick",
        HorizontalBrick = "horizontal-brick", Weave = "weave", Plaid = "plaid", Divot = "divot",
        DottedGrid = "dotted-grid", DottedDiamond = "dotted-diamond", Shingle = "shingle",
        Trellis = "trellis", Sphere = "sphere", SmallGrid = "small-grid", SmallCheckerboard = "small-checkerboard",
        LargeCheckerboard = "large-checkerboard", OutlinedDiamond = "outlined-diamond",
        SolidDiamond = "solid-diamond",
    }
    Spread { Pad = "pad", Repeat = "repeat", Reflect = "reflect" }
    FillRule { NonZero = "non-zero", EvenOdd = "even-odd" }
    Flash {
        None = "none", OnOff = "on-off", OnOffFast = "on-off-fast", BrieflyOn = "briefly-on",
        BrieflyOff = "briefly-off", TwoColor = "two-color", TwoColorFast = "two-color-fast",
        FourColor = "four-color",
    }
    Compound {
        Single = "single", Double = "double", ThickThin = "thick-thin", ThinThick = "thin-thick",
        Triple = "triple",
    }
    Head {
        None = "none", Arrow = "arrow", OpenArrow = "open-arrow", Stealth = "stealth", Diamond = "diamond",
        Circle = "circle", Square = "square", Bar = "bar",
    }
    ArcClose { Open = "open", Chord = "chord", Pie = "pie" }
    PipeEnd { Flat = "flat", Round = "round", Tee = "tee", Flange = "flange" }
    Orientation { Horizontal = "horizontal", Downwards = "downwards", Upwards = "upwards" }
    ButtonStyle {
        Normal = "normal", Latch = "latch", LatchFeedback = "latch-feedback", Repeat = "repeat",
        Momentary = "momentary",
    }
    ImageFit { Stretch = "stretch", Center = "center", Tile = "tile", Contain = "contain" }
    KeyPosition { None = "none", Left = "left", Right = "right", Top = "top", Bottom = "bottom" }
    KeyStyle {
        Label = "label", Value = "value", Percent = "percent", LabelValue = "label-value",
        LabelPercent = "label-percent", ValuePercent = "value-percent", LabelValuePercent = "label-value-percent",

    }
    Part {
        Auto = "auto", None = "none", Wire = "wire", Body = "body", Switch = "switch", Source = "source", Earth = "earth",
        Transformer = "transformer", Valve = "valve", Inlet = "inlet", Outlet = "outlet", Tank = "tank",
    }
    Conduction { Off = "false", On = "true", Unknown = "unknown" }
    HitArea { Shape = "shape", Outline = "outline" }
    Dash { Solid = "solid", Dash = "dash", Dot = "dot", DashDot = "dash-dot", DashDotDot = "dash-dot-dot" }
    Cap { Flat = "flat", Round = "round", Square = "square" }
    Join { Mitre = "mitre", Round = "round", Bevel = "bevel" }
}

impl Horizontal {
    /// 0 at the left, 1 at the right.
    pub fn share(self) -> f64 {
        f64::from(self as u8) / 2.0
    }
}

impl Vertical {
    /// 0 at the top, 1 at the bottom.
    pub fn share(self) -> f64 {
        f64::from(self as u8) / 2.0
    }
}
