//! An XML tree that can be edited and written back with all that it does not understand.

use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::limits;

/// Bounds every recursion over a tree.
const DEEPEST: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Element {
    /// With its prefix. Look-ups ignore prefixes, since writers choose their own.
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: String,
    /// XML that is written as it is, after the children.
    pub raw: String,
}

/// Stands for an element that is absent, so that look-ups can be chained.
static ABSENT: Element = Element {
    name: String::new(),
    attributes: Vec::new(),
    children: Vec::new(),
    text: String::new(),
    raw: String::new(),
};

fn local(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

impl Element {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        Self::parse_taking(bytes, "", &mut |_| Ok(()))
    }

    /// Hands the grandchildren named `taken` to `take` instead of keeping them, to save memory.
    pub fn parse_taking(
        bytes: &[u8],
        taken: &str,
        take: &mut dyn FnMut(Element) -> Result<(), String>,
    ) -> Result<Self, String> {
        let text = std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8")?;
        let mut reader = Reader::from_str(text.trim_start_matches('\u{feff}'));
        // Each open element, with how many were kept before it.
        let (mut open, mut kept) = (Vec::<(Element, usize)>::new(), 0);
        loop {
            let event = reader.read_event().map_err(|cause| format!("its XML is bad: {cause}"))?;
            let closes = matches!(event, Event::Empty(_) | Event::End(_));
            match (event, open.last_mut()) {
                (Event::Start(start) | Event::Empty(start), _) => {
                    if open.len() >= DEEPEST || kept >= limits::XML_ELEMENTS {
                        return Err("its XML is too deep or has too many elements".into());
                    }
                    open.push((Self::start(&start)?, kept));
                    kept += 1;
                }
                (Event::Text(text), Some((top, _))) => top.text += &text.xml10_content(),
                (Event::CData(text), Some((top, _))) => top.text += &text.xml10_content(),
                (Event::GeneralRef(name), Some((top, _))) => {
                    let entity = format!("&{};", &*name);
                    top.text += &quick_xml::escape::unescape(&entity).map_err(|e| e.to_string())?;
                }
                (Event::Eof, _) => return Err("its XML ends too early".into()),
                _ => {}
            }
            if closes && let Some((mut done, kept_before)) = open.pop() {
                if !done.children.is_empty() && done.text.trim().is_empty() {
                    done.text = String::new();
                }
                match open.as_mut_slice() {
                    [] => return Ok(done),
                    [_, _] if done.is(taken) => {
                        kept = kept_before;
                        take(done)?;
                    }
                    [.., (parent, _)] => parent.children.push(done),
                }
            }
        }
    }

    fn start(start: &BytesStart<'_>) -> Result<Self, String> {
        let mut element = Self { name: start.name().0.to_owned(), ..Self::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| format!("its XML is bad: {cause}"))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|cause| format!("its XML is bad: {cause}"))?;
            element.attributes.push((attribute.key.0.to_owned(), value.into_owned()));
        }
        Ok(element)
    }

    /// A new element in this one's namespace.
    pub fn kin(&self, name: &str) -> Self {
        Self { name: format!("{}{name}", self.prefix()), ..Self::default() }
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.set(name, value);
        self
    }

    pub fn with_text(self, text: impl ToString) -> Self {
        Self { text: text.to_string(), ..self }
    }

    /// With its colon.
    pub fn prefix(&self) -> &str {
        self.name.strip_suffix(self.local()).unwrap_or_default()
    }

    pub fn local(&self) -> &str {
        local(&self.name)
    }

    pub fn is(&self, name: &str) -> bool {
        self.local() == name
    }

    pub fn exists(&self) -> bool {
        !self.name.is_empty()
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| local(key) == name).map(|(_, value)| value.as_str())
    }

    pub fn parsed<T: FromStr>(&self, name: &str) -> Option<T> {
        self.get(name)?.trim().parse().ok()
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.parsed(name).filter(|number: &f64| number.is_finite())
    }

    pub fn flag(&self, name: &str) -> bool {
        matches!(self.get(name), Some("1" | "true"))
    }

    /// For elements such as `<b/>`, which are on unless their `val` says otherwise.
    pub fn is_on(&self) -> bool {
        self.exists() && !matches!(self.get("val"), Some("0" | "false" | "none"))
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        match self.attributes.iter_mut().find(|(key, _)| key == name) {
            Some((_, old)) => *old = value.to_string(),
            None => self.attributes.push((name.to_owned(), value.to_string())),
        }
    }

    pub fn unset(&mut self, name: &str) {
        self.attributes.retain(|(key, _)| local(key) != name);
    }

    /// Replaces an attribute that is there, unless `change` gives nothing.
    pub fn update(&mut self, name: &str, change: impl FnOnce(&str) -> Option<String>) {
        if let Some(new) = self.get(name).and_then(change) {
            self.set(name, new);
        }
    }

    /// The first child of this name, or an empty element.
    pub fn child(&self, name: &str) -> &Self {
        self.children.iter().find(|child| child.is(name)).unwrap_or(&ABSENT)
    }

    pub fn child_mut(&mut self, name: &str) -> Option<&mut Self> {
        self.children.iter_mut().find(|child| child.is(name))
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    /// The first element of this name at any depth, or an empty element.
    pub fn find(&self, name: &str) -> &Self {
        let found =
            self.children.iter().map(|child| if child.is(name) { child } else { child.find(name) });
        found.into_iter().find(|found| found.exists()).unwrap_or(&ABSENT)
    }

    pub fn visit_mut(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        visit(self);
        self.children.iter_mut().for_each(|child| child.visit_mut(visit));
    }

    pub fn document(&self) -> Vec<u8> {
        let mut out = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n".to_owned();
        self.write(&mut out);
        out.into_bytes()
    }

    pub fn write(&self, out: &mut String) {
        out.extend(["<", &self.name]);
        for (key, value) in &self.attributes {
            out.extend([" ", key, "=\""]);
            escape(value, true, out);
            out.push('"');
        }
        if self.text.is_empty() && self.children.is_empty() && self.raw.is_empty() {
            return out.push_str("/>");
        }
        out.push('>');
        escape(&self.text, false, out);
        self.children.iter().for_each(|child| child.write(out));
        out.extend([&self.raw, "</", &self.name, ">"]);
    }
}

fn escape(text: &str, in_attribute: bool, out: &mut String) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '\r' => out.push_str("&#13;"),
            '"' if in_attribute => out.push_str("&quot;"),
            '\n' if in_attribute => out.push_str("&#10;"),
            '\t' if in_attribute => out.push_str("&#9;"),
            '\n' | '\t' => out.push(character),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(character),
        }
    }
}
