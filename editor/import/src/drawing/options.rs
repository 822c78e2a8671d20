//! What the user may choose about a drawing.

use std::str::FromStr;

use kurbo::Vec2;
use mimic_model::display::LARGEST_SIDE;
use mimic_model::{Color, quote};

#[derive(Clone, Debug, Default)]
pub struct DrawingOptions {
    /// The DXF layers to take. Empty means all.
    pub layers: Vec<String>,
    pub scale: Option<Scale>,
    pub offset: Offset,
    pub simplify: bool,
    pub background: Option<Color>,
    pub effects: Effects,
}

/// Display units for each unit of the drawing, across and down.
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub(super) Vec2);

impl FromStr for Scale {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        pair(text.split_once(['x', 'X']).unwrap_or((text, text)))
            .filter(|scale| [scale.x, scale.y].iter().all(|side| (1e-9..=1e9).contains(side)))
            .map(Self)
            .ok_or_else(|| {
                format!("{} is not a scale; use a number above 0, such as 0.5 or 2x3", quote(text))
            })
    }
}

/// In display units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offset(pub(super) Vec2);

impl FromStr for Offset {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_near = |offset: &Vec2| offset.x.abs().max(offset.y.abs()) < LARGEST_SIDE.into();
        text.split_once(',').and_then(pair).filter(is_near).map(Self).ok_or_else(|| {
            format!(
                "{} is not an offset; use X,Y within ±{LARGEST_SIDE}, such as 20,10",
                quote(text)
            )
        })
    }
}

fn pair((x, y): (&str, &str)) -> Option<Vec2> {
    Some(Vec2::new(x.trim().parse().ok()?, y.trim().parse().ok()?)).filter(|pair| pair.is_finite())
}

/// What becomes of an SVG element with a filter or a mask.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Effects {
    /// An image of it is shown, and its objects are kept hidden.
    #[default]
    Picture,
    /// Its objects are shown without the effect.
    Drop,
}

impl FromStr for Effects {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "picture" => Ok(Self::Picture),
            "drop" => Ok(Self::Drop),
            _ => Err(format!("{} is neither picture nor drop", quote(text))),
        }
    }
}
