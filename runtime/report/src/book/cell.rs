//! One cell, and how a sheet stores it.

use std::sync::Arc;

use super::{Address, Element};
use crate::format::Epoch;

pub const ERRORS: [&str; 9] =
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"];

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Scalar {
    #[default]
    Empty,
    Number(f64),
    Text(Arc<str>),
    Bool(bool),
    Error(&'static str),
    /// A formula that waits its turn.
    Pending,
    /// A formula that we cannot compute. It is stored without a value.
    Unknown,
}

impl Scalar {
    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    pub style: u32,
    pub value: Scalar,
    /// The `f` element.
    pub formula: Option<Box<Element>>,
    stored: Stored,
}

/// What is needed to write a cell back as it was, with its runs of rich text.
#[derive(Clone, Debug, Default, PartialEq)]
enum Stored {
    #[default]
    Plainly,
    Shared(usize, Option<Arc<Element>>),
    Inline(Arc<Element>),
    /// The attributes of dynamic arrays and of pictures in cells.
    Metadata(Arc<[(String, String)]>),
}

impl Cell {
    pub fn new(style: u32, value: Scalar) -> Self {
        Self { style, value, ..Self::default() }
    }

    pub fn read(element: &Element, strings: &[StoredText], epoch: Epoch) -> Result<Self, String> {
        let mut cell = Self::new(element.parsed("s").unwrap_or(0), Scalar::Empty);
        let (text, formula) = (element.child("v").text.as_str(), element.child("f"));
        let bad = |wanted| format!("{} is not {wanted}", mimic_model::quote(text));
        cell.value = match element.get("t").unwrap_or("n") {
            "inlineStr" => {
                let StoredText { text, runs } = StoredText::read(element.child("is"));
                cell.stored = runs.map_or(Stored::Plainly, Stored::Inline);
                Scalar::Text(text)
            }
            "str" => Scalar::text(&decode(text)),
            _ if text.trim().is_empty() => Scalar::Empty,
            "s" => {
                let index = text.trim().parse().ok().filter(|index| *index < strings.len());
                let index = index.ok_or_else(|| bad("the number of a shared string"))?;
                cell.stored = Stored::Shared(index, strings[index].runs.clone());
                Scalar::Text(strings[index].text.clone())
            }
            "b" => Scalar::Bool(matches!(text.trim(), "1" | "true")),
            "e" => Scalar::Error(ERRORS.into_iter().find(|known| *known == text).unwrap_or("#N/A")),
            "d" => {
                let time = text.trim().trim_end_matches('Z').parse().ok();
                Scalar::Number(time.and_then(|at| epoch.serial(at)).ok_or_else(|| bad("a date"))?)
            }
            _ => {
                let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
                Scalar::Number(number.ok_or_else(|| bad("a number"))?)
            }
        };
        if formula.exists() {
            (cell.formula, cell.stored) = (Some(Box::new(formula.clone())), Stored::Plainly);
        }
        let metadata = element.attributes.iter().filter(|(key, _)| key == "cm" || key == "vm");
        if metadata.clone().next().is_some() {
            cell.stored = Stored::Metadata(metadata.cloned().collect());
        }
        Ok(cell)
    }

    /// The texts of a rich text, each with its `rPr`.
    pub fn runs(&self) -> impl Iterator<Item = (String, &Element)> {
        let rich = match &self.stored {
            Stored::Shared(_, Some(rich)) | Stored::Inline(rich) => Some(rich),
            _ => None,
        };
        let runs = rich.into_iter().flat_map(|rich| rich.all("r"));
        runs.map(|run| (decode(&run.child("t").text), run.child("rPr")))
    }

    /// `row` gives the namespace.
    pub fn element(&self, at: Address, row: &Element) -> Element {
        let mut cell = row.kin("c").with("r", at);
        if self.style != 0 {
            cell.set("s", self.style);
        }
        if let Stored::Metadata(attributes) = &self.stored {
            cell.attributes.extend(attributes.iter().cloned());
        }
        cell.children.extend(self.formula.as_deref().cloned());
        let value = |text: &dyn std::fmt::Display| row.kin("v").with_text(text);
        let (kind, content) = match (&self.value, &self.stored) {
            (Scalar::Empty | Scalar::Pending | Scalar::Unknown, _) => return cell,
            (Scalar::Number(number), _) => (None, value(&mimic_model::Value::Float(*number))),
            (Scalar::Bool(on), _) => (Some("b"), value(&u8::from(*on))),
            (Scalar::Error(error), _) => (Some("e"), value(error)),
            (Scalar::Text(text), _) if self.formula.is_some() => {
                (Some("str"), value(&encode(text)))
            }
            (Scalar::Text(_), Stored::Shared(index, _)) => (Some("s"), value(index)),
            (Scalar::Text(_), Stored::Inline(rich)) => (Some("inlineStr"), Element::clone(rich)),
            (Scalar::Text(text), _) => {
                let text = row.kin("t").with("xml:space", "preserve").with_text(encode(text));
                (Some("inlineStr"), Element { children: vec![text], ..row.kin("is") })
            }
        };
        kind.into_iter().for_each(|kind| cell.set("t", kind));
        cell.children.push(content);
        cell
    }
}

/// A shared or an inline string.
pub struct StoredText {
    /// Without its phonetic hints.
    text: Arc<str>,
    runs: Option<Arc<Element>>,
}

impl StoredText {
    pub fn read(string: &Element) -> Self {
        let runs = [string].into_iter().chain(string.all("r"));
        Self {
            text: decode(&runs.map(|run| run.child("t").text.as_str()).collect::<String>()).into(),
            runs: string.child("r").exists().then(|| Arc::new(string.clone())),
        }
    }
}

/// The character that `text` starts with when that is written as `_x000D_`.
fn escaped(text: &str) -> Option<char> {
    let digits = text.strip_prefix("_x")?.get(..5)?.strip_suffix('_')?;
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

fn decode(mut text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    while let Some(start) = text.find("_x") {
        let (before, rest) = text.split_at(start);
        let (character, length) = escaped(rest).map_or(('_', 1), |found| (found, 7));
        out.push_str(before);
        out.push(character);
        text = &rest[length..];
    }
    out + text
}

pub fn encode(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for (at, character) in text.char_indices() {
        let is_forbidden = character < ' ' && !matches!(character, '\n' | '\t');
        if is_forbidden || escaped(&text[at..]).is_some() {
            out += &format!("_x{:04X}_", u32::from(character));
        } else {
            out.push(character);
        }
    }
    out
}
