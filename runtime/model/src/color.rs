//! Colours, as files and expressions spell them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// sRGB with straight alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Color(pub [u8; 4]);

impl Color {
    pub const NONE: Self = Self([0; 4]);
    pub const BLACK: Self = Self::hex(0);
    pub const WHITE: Self = Self::hex(0xFF_FFFF);

    /// An opaque colour from `0xRRGGBB`.
    pub const fn hex(rgb: u32) -> Self {
        let [_, red, green, blue] = rgb.to_be_bytes();
        Self([red, green, blue, 255])
    }

    pub fn is_none(self) -> bool {
        self.0[3] == 0
    }

    /// `share` of the way to `other`. An invisible end lends no hue to the mix.
    pub fn mix(self, other: Self, share: f64) -> Self {
        let share = share.clamp(0.0, 1.0);
        let weights = [f64::from(self.0[3]) * (1.0 - share), f64::from(other.0[3]) * share];
        let alpha = weights[0] + weights[1];
        if alpha == 0.0 {
            return Self::NONE;
        }
        let channel = |at: usize| {
            (f64::from(self.0[at]) * weights[0] + f64::from(other.0[at]) * weights[1]) / alpha
        };
        Self([channel(0), channel(1), channel(2), alpha].map(|part| part.round() as u8))
    }

    /// The same colour, `opacity` times as opaque.
    pub fn faded(self, opacity: f64) -> Self {
        let [red, green, blue, alpha] = self.0;
        Self([red, green, blue, (f64::from(alpha) * opacity.clamp(0.0, 1.0)).round() as u8])
    }
}

impl FromStr for Color {
    type Err = String;

    /// `none`, or any CSS colour.
    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::NONE);
        }
        let parsed = ::color::parse_color(text.trim()).map_err(|_| {
            format!(
                "{} is not a colour: use #RRGGBB, #RRGGBBAA, a CSS name or none",
                crate::quote(text)
            )
        })?;
        Ok(Self(parsed.to_alpha_color::<::color::Srgb>().to_rgba8().to_u8_array()))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            [0, 0, 0, 0] => f.write_str("none"),
            [red, green, blue, 255] => write!(f, "#{red:02X}{green:02X}{blue:02X}"),
            [red, green, blue, alpha] => write!(f, "#{red:02X}{green:02X}{blue:02X}{alpha:02X}"),
        }
    }
}

impl From<Color> for crate::Value {
    fn from(color: Color) -> Self {
        Self::Text(color.to_string().into())
    }
}

impl Serialize for Color {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Color {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_comes_back_as_hex() {
        for (text, shown) in [
            ("DarkRed", "#8B0000"),
            ("#12406b", "#12406B"),
            ("#11223380", "#11223380"),
            ("None", "none"),
        ] {
            assert_eq!(text.parse::<Color>().unwrap().to_string(), shown);
        }
        assert!("blurple".parse::<Color>().is_err());
    }

    #[test]
    fn fading_out_keeps_the_hue() {
        assert_eq!(Color::hex(0xFF0000).mix(Color::NONE, 0.5), Color([255, 0, 0, 128]));
    }
}
