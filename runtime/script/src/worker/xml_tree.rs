//! From XML to a tree. It is a flat list, so that no depth can exhaust the stack.

use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{QName, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use crate::Outcome;

const DEEPEST: usize = 10_000;

mimic_model::word_enum! {
    #[derive(Default)]
    Kind {
        #[default] Document = "document", Element = "element", Text = "text", Cdata = "cdata", Comment = "comment",
        Instruction = "instruction", Entity = "entity", Doctype = "doctype",
    }
}

#[derive(Default)]
pub(super) struct Name {
    pub(super) local: String,
    pub(super) prefix: String,
    pub(super) namespace: String,
}

impl Name {
    fn of(name: QName<'_>, namespace: ResolveResult<'_>) -> Outcome<Self> {
        let (prefix, local) = name.0.split_once(':').unwrap_or(("", name.0));
        let namespace = match namespace {
            ResolveResult::Bound(namespace) => namespace.0,
            ResolveResult::Unbound => "",
            ResolveResult::Unknown(_) => {
                return Err(format!("the prefix {prefix} is not declared"));
            }
        };
        Ok(Self {
            local: local.to_owned(),
            prefix: prefix.to_owned(),
            namespace: namespace.to_owned(),
        })
    }

    pub(super) fn written(&self) -> String {
        if self.prefix.is_empty() {
            self.local.clone()
        } else {
            format!("{}:{}", self.prefix, self.local)
        }
    }

    pub(super) fn fits(&self, name: &str, namespace: Option<&str>) -> bool {
        (self.local == name || self.written() == name)
            && namespace.is_none_or(|it| it == self.namespace)
    }
}

#[derive(Default)]
pub(super) struct Part {
    pub(super) kind: Kind,
    pub(super) name: Name,
    pub(super) content: String,
    pub(super) attributes: Vec<(Name, String)>,
    pub(super) line: usize,
    pub(super) parent: Option<usize>,
    pub(super) children: Vec<usize>,
}

impl Part {
    fn of(kind: Kind, name: &str, content: &str) -> Self {
        let name = Name { local: name.to_owned(), ..Name::default() };
        Self { kind, name, content: content.to_owned(), ..Self::default() }
    }

    fn element(reader: &NsReader<&[u8]>, start: &BytesStart<'_>) -> Outcome<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|cause| cause.to_string())?;
            if attribute.key.as_namespace_binding().is_none() {
                let value = attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map_err(|cause| cause.to_string())?;
                attributes.push((
                    Name::of(attribute.key, reader.resolver().resolve_attribute(attribute.key).0)?,
                    value.into_owned(),
                ));
            }
        }
        let name = Name::of(start.name(), reader.resolver().resolve_element(start.name()).0)?;
        Ok(Self { kind: Kind::Element, name, attributes, ..Self::default() })
    }
}

#[derive(Default)]
pub(super) struct Document {
    /// In the order of the text, after the document itself.
    pub(super) parts: Vec<Part>,
    pub(super) root: usize,
    pub(super) version: String,
    pub(super) encoding: String,
    pub(super) is_standalone: bool,
}

impl Document {
    pub(super) fn decode(bytes: &[u8]) -> Outcome<Self> {
        let declared = match quick_xml::Reader::from_reader(bytes).read_event() {
            Ok(Event::Decl(head)) => head
                .encoding()
                .and_then(|name| encoding_rs::Encoding::for_label(name.ok()?.as_bytes())),
            _ => None,
        };
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        match declared.map(|encoding| encoding.output_encoding().decode(bytes)) {
            Some((text, _, false)) => Self::parse(&text),
            _ => Self::parse(&mimic_model::store::any_text(bytes)),
        }
    }

    pub(super) fn parse(text: &str) -> Outcome<Self> {
        let text = text.trim_start_matches('\u{FEFF}');
        let mut document =
            Self { parts: vec![Part::default()], version: "1.0".to_owned(), ..Self::default() };
        let (mut reader, mut open, mut line, mut counted) =
            (NsReader::from_str(text), vec![0], 1, 0);
        loop {
            let start = (reader.buffer_position() as usize).min(text.len());
            line += text.as_bytes()[counted.min(start)..start]
                .iter()
                .filter(|byte| **byte == b'\n')
                .count();
            counted = start;
            match document.read_part(&mut reader, &mut open, line) {
                Ok(true) => {}
                Ok(false) => return Ok(document),
                Err(cause) => return Err(format!("line {line}: {cause}")),
            }
        }
    }

    /// False at the end. `open` are the document and the elements that have not ended.
    fn read_part(
        &mut self,
        reader: &mut NsReader<&[u8]>,
        open: &mut Vec<usize>,
        line: usize,
    ) -> Outcome<bool> {
        let (event, parent) = (
            reader.read_event().map_err(|cause| cause.to_string())?,
            open.last().copied().unwrap_or(0),
        );
        let part = match &event {
            Event::Eof if parent > 0 => {
                return Err(format!("<{}> does not end", self.parts[parent].name.written()));
            }
            Event::Eof if self.root == 0 => return Err("there is no element".to_owned()),
            Event::Eof => return Ok(false),
            Event::End(_) => return Ok(open.pop().is_some()),
            Event::Decl(head) => {
                self.version = head.version().map_err(|cause| cause.to_string())?.into_owned();
                self.encoding =
                    head.encoding().and_then(Result::ok).unwrap_or_default().into_owned();
                self.is_standalone =
                    head.standalone().and_then(Result::ok).is_some_and(|word| word == "yes");
                return Ok(true);
            }
            Event::Start(start) | Event::Empty(start) => Part::element(reader, start)?,
            Event::Text(text) => Part::of(Kind::Text, "", &text.xml10_content()),
            Event::CData(text) => Part::of(Kind::Cdata, "", &text.xml10_content()),
            Event::Comment(text) => Part::of(Kind::Comment, "", &text.xml10_content()),
            Event::DocType(text) => Part::of(Kind::Doctype, "", &text.xml10_content()),
            Event::PI(instruction) => Part::of(
                Kind::Instruction,
                instruction.target(),
                instruction.content().trim_start(),
            ),
            Event::GeneralRef(entity) => {
                let (name, has_doctype) = (
                    entity.xml10_content(),
                    self.parts[..self.root].iter().any(|it| it.kind == Kind::Doctype),
                );
                match quick_xml::escape::unescape(&format!("&{name};")) {
                    Ok(text) => Part::of(Kind::Text, "", &text),
                    Err(_) if has_doctype => Part::of(Kind::Entity, &name, &format!("&{name};")),
                    Err(_) => return Err(format!("there is no entity &{name};")),
                }
            }
        };
        let (at, last) = (self.parts.len(), self.parts[parent].children.last().copied());
        match part.kind {
            Kind::Text if parent == 0 && part.content.trim().is_empty() => return Ok(true),
            Kind::Text | Kind::Cdata if parent == 0 => {
                return Err("there is text outside the root element".to_owned());
            }
            Kind::Element if parent == 0 && self.root > 0 => {
                return Err("there is a second root element".to_owned());
            }
            Kind::Element if open.len() > DEEPEST => {
                return Err(format!("elements can be nested at most {DEEPEST} deep"));
            }
            Kind::Element if parent == 0 => self.root = at,
            Kind::Text
                if let Some(last) = last.filter(|last| self.parts[*last].kind == Kind::Text) =>
            {
                self.parts[last].content.push_str(&part.content);
                return Ok(true);
            }
            _ => {}
        }
        self.parts.push(Part { line, parent: Some(parent), ..part });
        self.parts[parent].children.push(at);
        open.extend(matches!(event, Event::Start(_)).then_some(at));
        Ok(true)
    }
}
