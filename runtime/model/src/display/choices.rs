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
    Side { Bottom = "bottom", Top = "top", Left = "left", Right = "right" }
    FillStyle { Solid = "solid", Linear = "linear", Pipe = "pipe" }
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
