//! What a property can hold, and how a plain value becomes that.

use std::sync::Arc;

use kurbo::{BezPath, Point, Shape};

use super::Choice;
use crate::{Color, TagType, Value, quote};

/// No coordinate lies further than this from the origin.
pub(super) const FARTHEST: f64 = 1e6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PropType {
    Bool,
    Number {
        min: f64,
        max: f64,
    },
    Color,
    Text,
    Choice(&'static [&'static str]),
    /// `x,y x,y ...`
    Points,
    /// SVG path data.
    Path,
    /// With spaces between them.
    Numbers,
    /// `0 #FFFFFF, 100 #000000`: percents and colours.
    Stops,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PropValue {
    Bool(bool),
    Number(f64),
    Color(Color),
    Text(Arc<str>),
    /// A position among the property's words.
    Choice(u8),
    Points(Arc<[Point]>),
    Path(Arc<BezPath>),
    Numbers(Arc<[f64]>),
    Stops(Arc<[(f64, Color)]>),
}

impl PropType {
    /// A value from a file. A number out of range is an error.
    pub fn read(self, value: &Value) -> Result<PropValue, String> {
        match (self, self.coerce(value)?, value.as_number()) {
            (Self::Number { min, max }, PropValue::Number(kept), Some(given)) if kept != given => {
                Err(format!("{value} is not from {min} to {max}"))
            }
            (Self::Bool, _, _) => {
                value.convert(TagType::Bool).map(|on| PropValue::Bool(on.is_on()))
            }
            (_, read, _) => Ok(read),
        }
    }

    /// A binding's result. A number out of range is brought into it.
    pub fn coerce(self, value: &Value) -> Result<PropValue, String> {
        let text = |wanted: &str| match value {
            Value::Text(text) => Ok(&**text),
            _ => Err(format!("{value} is not {wanted}")),
        };
        Ok(match self {
            Self::Bool => PropValue::Bool(value.is_on()),
            Self::Number { min, max } => PropValue::Number(
                value.convert(TagType::Float)?.as_number().unwrap_or_default().clamp(min, max),
            ),
            Self::Color => PropValue::Color(text("a colour")?.parse()?),
            Self::Text => PropValue::Text(value.to_string().into()),
            Self::Choice(words) => {
                let word = value.to_string();
                let numbered = value
                    .as_integer()
                    .and_then(|index| usize::try_from(index).ok())
                    .filter(|&index| index < words.len());
                let index = numbered
                    .or_else(|| words.iter().position(|each| each.eq_ignore_ascii_case(&word)));
                PropValue::Choice(
                    index.ok_or_else(|| {
                        format!("{} is not one of {}", quote(&word), words.join(", "))
                    })? as u8,
                )
            }
            Self::Points => PropValue::Points(read_points(text("a list of points")?)?.into()),
            Self::Numbers => PropValue::Numbers(
                value.to_string().split_whitespace().map(read_number).collect::<Result<_, _>>()?,
            ),
            Self::Stops => PropValue::Stops(read_stops(text("a list of stops")?)?.into()),
            Self::Path => PropValue::Path(Arc::new(read_path(text("path data")?)?)),
        })
    }

    /// The value that [`Self::read`] turns back into `value`.
    pub fn write(self, value: &PropValue) -> Value {
        match value {
            PropValue::Bool(on) => Value::Bool(*on),
            PropValue::Number(number) => Value::tidy_number(*number),
            PropValue::Color(color) => Value::from(*color),
            PropValue::Text(text) => Value::Text(text.clone()),
            PropValue::Choice(index) => match self {
                Self::Choice(words) => {
                    Value::from(words.get(usize::from(*index)).copied().unwrap_or_default())
                }
                _ => Value::Int((*index).into()),
            },
            PropValue::Points(points) => Value::Text(
                points
                    .iter()
                    .map(|point| format!("{},{}", point.x, point.y))
                    .collect::<Vec<_>>()
                    .join(" ")
                    .into(),
            ),
            PropValue::Path(path) => Value::Text(path.to_svg().into()),
            PropValue::Numbers(numbers) => {
                Value::Text(numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(" ").into())
            }
            PropValue::Stops(stops) => Value::Text(
                stops
                    .iter()
                    .map(|(at, color)| format!("{at} {color}"))
                    .collect::<Vec<_>>()
                    .join(", ")
                    .into(),
            ),
        }
    }
}

fn read_number(word: &str) -> Result<f64, String> {
    word.parse()
        .ok()
        .filter(|number: &f64| number.abs() <= 1e9)
        .ok_or_else(|| format!("{} is not a number within ±1e9", quote(word)))
}

fn read_stops(text: &str) -> Result<Vec<(f64, Color)>, String> {
    let stop = |stop: &str| {
        let (at, color) = stop
            .trim()
            .split_once(' ')
            .ok_or_else(|| format!("{} is not a stop such as 50 #FF0000", quote(stop)))?;
        Ok((read_number(at)?, color.parse()?))
    };
    text.split(',').filter(|stop| !stop.trim().is_empty()).map(stop).collect()
}

fn read_points(text: &str) -> Result<Vec<Point>, String> {
    let coordinate =
        |word: &str| word.parse::<f64>().ok().filter(|number| number.abs() <= FARTHEST);
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',')?;
        Some(Point::new(coordinate(x)?, coordinate(y)?))
    };
    let fault = |pair| format!("{} is not a point such as 10,20 within ±{FARTHEST}", quote(pair));
    text.split_whitespace().map(|pair| point(pair).ok_or_else(|| fault(pair))).collect()
}

fn read_path(text: &str) -> Result<BezPath, String> {
    let too_far = || format!("the path reaches beyond ±{FARTHEST}");
    // An arc with an enormous radius would be split into endless curves before it could be measured.
    let is_enormous = |number: &str| {
        number.split('.').next().is_some_and(|whole| whole.len() > 7)
            || number.split(['e', 'E']).skip(1).any(|exponent| !exponent.is_empty())
    };
    if text.contains("e+")
        || text.split(|c: char| !matches!(c, '0'..='9' | '.' | 'e' | 'E')).any(is_enormous)
    {
        return Err(too_far());
    }
    if !text.trim().is_empty() && !text.trim_start().starts_with(['M', 'm']) {
        return Err(format!("{} is not SVG path data: it must start with M", quote(text)));
    }
    let path = BezPath::from_svg(text)
        .map_err(|cause| format!("{} is not SVG path data: {cause}", quote(text)))?;
    let bounds = path.bounding_box();
    if [bounds.x0, bounds.y0, bounds.x1, bounds.y1].iter().all(|edge| edge.abs() <= FARTHEST) {
        Ok(path)
    } else {
        Err(too_far())
    }
}

/// Each accessor gives a neutral value for a property of another type.
impl PropValue {
    pub fn is_on(&self) -> bool {
        matches!(self, Self::Bool(true))
    }

    pub fn number(&self) -> f64 {
        if let Self::Number(number) = self { *number } else { 0.0 }
    }

    pub fn color(&self) -> Color {
        if let Self::Color(color) = self { *color } else { Color::NONE }
    }

    pub fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }

    pub fn choice<T: Choice>(&self) -> T {
        let index = if let Self::Choice(index) = self { usize::from(*index) } else { 0 };
        T::VARIANTS[index.min(T::VARIANTS.len() - 1)]
    }

    pub fn points(&self) -> &[Point] {
        if let Self::Points(points) = self { points } else { &[] }
    }

    pub fn numbers(&self) -> &[f64] {
        if let Self::Numbers(numbers) = self { numbers } else { &[] }
    }

    pub fn stops(&self) -> &[(f64, Color)] {
        if let Self::Stops(stops) = self { stops } else { &[] }
    }

    pub fn path(&self) -> Option<&Arc<BezPath>> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}

impl From<bool> for PropValue {
    fn from(on: bool) -> Self {
        Self::Bool(on)
    }
}

impl From<f64> for PropValue {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Color> for PropValue {
    fn from(color: Color) -> Self {
        Self::Color(color)
    }
}

impl From<&str> for PropValue {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<Vec<Point>> for PropValue {
    fn from(points: Vec<Point>) -> Self {
        Self::Points(points.into())
    }
}

impl From<BezPath> for PropValue {
    fn from(path: BezPath) -> Self {
        Self::Path(Arc::new(path))
    }
}

impl<T: Choice> From<T> for PropValue {
    fn from(choice: T) -> Self {
        Self::Choice(choice.index())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_are_strict_about_ranges_and_bindings_are_clamped() {
        let percent = PropType::Number { min: 0.0, max: 100.0 };
        assert!(percent.read(&Value::Int(101)).is_err());
        assert_eq!(percent.coerce(&Value::Int(101)), Ok(PropValue::Number(100.0)));
    }

    #[test]
    fn hostile_paths_are_refused_at_once() {
        for text in [
            "M0,0 A1e300,1e300 0 1 1 5,5",
            "M0,0 A1.5e+99,1 0 1 1 5,5",
            "M0,0 L99999999999,0",
            "L1,1",
            "M0,0 X",
        ] {
            assert!(PropType::Path.read(&text.into()).is_err(), "{text}");
        }
        assert!(PropType::Path.read(&"M0,0 L1.000000000001e-3,5 a5,5 0 0 1 5,5z".into()).is_ok());
    }
}
