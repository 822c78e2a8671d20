//! Reads the markers in a cell's text.

use mimic_model::{did_you_mean, quote};
use serde_json::{Map, Value as Json};

use crate::Kind;
use crate::formula::is_well_formed;
use crate::limits::TEXT_LENGTH;

pub const OPEN: &str = "&ATV{";
const CLOSE: &str = "}ATV&";
const MOST_BRACKETS: usize = 100;
const KEYS: [&str; 11] = [
    "id",
    "type",
    "data",
    "field",
    "sortfield",
    "sortorder",
    "formula",
    "count",
    "fill",
    "fieldtype",
    "optional",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    Down,
    Right,
    Overwrite,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Marker {
    pub id: Option<String>,
    pub kind: Option<Kind>,
    pub data: Option<Json>,
    pub field: String,
    pub sort_field: Option<String>,
    pub descends: Option<bool>,
    /// Without its `=`.
    pub formula: Option<String>,
    pub count: Option<usize>,
    pub fill: Option<Fill>,
    /// Set when the marker says that its field is a time.
    pub in_utc: Option<bool>,
    pub is_optional: bool,
}

#[derive(Debug, PartialEq)]
pub enum Part<M> {
    Text(String),
    Marker(M),
}

/// Empty for a text without markers.
pub fn parts(text: &str) -> Result<Vec<Part<Marker>>, String> {
    if text.contains(OPEN) && text.chars().count() > TEXT_LENGTH {
        return Err("the text is longer than a cell can be".into());
    }
    let (mut parts, mut rest) = (Vec::new(), text);
    while let Some((before, opened)) = rest.split_once(OPEN) {
        let (body, after) = opened.split_once(CLOSE).ok_or("the marker does not end with }ATV&")?;
        parts.extend([Part::Text(before.to_owned()), Part::Marker(Marker::parse(body)?)]);
        rest = after;
    }
    if rest.contains(CLOSE) {
        return Err("the marker does not start with &ATV{".into());
    }
    if let [Part::Text(before), _] = parts.as_slice()
        && before.trim().is_empty()
        && rest.trim().is_empty()
    {
        parts.remove(0);
    } else if !parts.is_empty() {
        parts.push(Part::Text(rest.to_owned()));
    }
    Ok(parts)
}

/// Straightens the quotes that autocorrection has curled, but not those inside a string.
fn straightened(body: &str) -> String {
    let (mut out, mut open, mut characters) = (String::new(), None, body.chars());
    while let Some(character) = characters.next() {
        let straight = match character {
            '‘' | '’' | '‚' | '´' => '\'',
            '“' | '”' | '„' | '«' | '»' => '"',
            other => other,
        };
        let ends_value = characters.as_str().trim_start().chars().next();
        let ends_value = ends_value.is_none_or(|next| ",:}]".contains(next));
        match open {
            None if matches!(straight, '\'' | '"') => open = Some(straight),
            None => {}
            Some(quote) if character == quote || (straight == quote && ends_value) => open = None,
            Some(_) => {
                match character {
                    '\\' => out.extend(['\\'].into_iter().chain(characters.next())),
                    '\n' | '\r' => out.push(' '),
                    other => out.push(other),
                }
                continue;
            }
        }
        out.push(straight);
    }
    out
}

impl Marker {
    fn parse(body: &str) -> Result<Self, String> {
        // The parser recurses without a limit of its own.
        if body.matches(['{', '[']).count() > MOST_BRACKETS {
            return Err(format!("the marker has more than {MOST_BRACKETS} brackets"));
        }
        let body = straightened(body);
        let is_braced = body.trim_start().starts_with('{');
        let object = if is_braced { body } else { format!("{{{body}\n}}") };
        let object: Map<String, Json> = json5::from_str(&object)
            .map_err(|cause| format!("the marker is not a JavaScript object: {cause}"))?;
        if let Some(key) = object.keys().find(|key| !KEYS.contains(&key.as_str())) {
            return Err(format!("a marker has no key {}{}", quote(key), did_you_mean(key, KEYS)));
        }
        let keys = Keys(object);
        let kinds = [
            ("node", Kind::Node),
            ("query", Kind::Query),
            ("alarm", Kind::Alarm),
            ("meta", Kind::Meta),
        ];
        let orders = [("asc", false), ("desc", true), ("ascending", false), ("descending", true)];
        let fills = [("down", Fill::Down), ("right", Fill::Right), ("overwrite", Fill::Overwrite)];
        let count = keys.text("count")?.map(|count| {
            let number = count.parse().ok().filter(|number| *number > 0);
            number.ok_or_else(|| format!("count is {}, not a whole number from 1", quote(&count)))
        });
        let formula = keys.text("formula")?.map(|text| text.trim_start_matches('=').to_owned());
        // Excel would call the whole workbook damaged.
        if let Some(text) = &formula
            && !with_fields(text, |_| Some("0".into())).is_some_and(|text| is_well_formed(&text))
        {
            return Err(format!(
                "{} is not a formula with a point in numbers and commas between arguments",
                quote(text)
            ));
        }
        if formula.is_some() && keys.0.contains_key("field") {
            return Err("a marker has either a field or a formula".into());
        }
        Ok(Self {
            id: keys.text("id")?,
            kind: keys.word("type", &kinds)?,
            data: keys.0.get("data").cloned(),
            field: keys.text("field")?.unwrap_or_else(|| "value".into()),
            sort_field: keys.text("sortfield")?,
            descends: keys.word("sortorder", &orders)?,
            formula,
            count: count.transpose()?,
            fill: keys.word("fill", &fills)?,
            in_utc: keys.word("fieldtype", &[("localtime", false), ("utctime", true)])?,
            is_optional: keys.word("optional", &[("true", true), ("false", false)])? == Some(true),
        })
    }

    pub fn fields(&self) -> Vec<&str> {
        match &self.formula {
            None => vec![&self.field],
            Some(formula) => placeholders(formula).map(|(_, field)| field).collect(),
        }
    }
}

/// A formula with its `{field}`s put in; nothing when one of them is absent.
pub fn with_fields(formula: &str, literal: impl Fn(&str) -> Option<String>) -> Option<String> {
    let (mut out, mut done) = (String::new(), 0);
    for (at, field) in placeholders(formula) {
        out.extend([&formula[done..at], &literal(field)?]);
        done = at + field.len() + 2;
    }
    Some(out + &formula[done..])
}

/// Each `{field}` outside the strings of a formula, and where its brace stands.
fn placeholders(formula: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut in_string = false;
    formula.char_indices().filter_map(move |(at, character)| {
        in_string ^= character == '"';
        let (field, _) = formula[at..].strip_prefix('{').filter(|_| !in_string)?.split_once('}')?;
        let is_name = field.starts_with(char::is_alphabetic)
            && field.chars().all(|c| c.is_alphanumeric() || c == '_');
        is_name.then_some((at, field))
    })
}

struct Keys(Map<String, Json>);

impl Keys {
    fn text(&self, key: &str) -> Result<Option<String>, String> {
        match self.0.get(key) {
            None => Ok(None),
            Some(Json::String(text)) if !text.trim().is_empty() => Ok(Some(text.trim().to_owned())),
            Some(plain @ (Json::Number(_) | Json::Bool(_))) => Ok(Some(plain.to_string())),
            Some(_) => Err(format!("{key} must be a word or a number")),
        }
    }

    fn word<T: Copy>(&self, key: &str, words: &[(&str, T)]) -> Result<Option<T>, String> {
        let Some(text) = self.text(key)? else { return Ok(None) };
        let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(&text));
        found.map(|(_, meaning)| Some(*meaning)).ok_or_else(|| {
            let known: Vec<&str> = words.iter().map(|(word, _)| *word).collect();
            format!("{key} is {}, not one of {}", quote(&text), known.join(", "))
        })
    }
}
