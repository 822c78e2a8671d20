//! XML as a tree that knows its lines and its source, and which of its elements have been read.

use std::cell::Cell;

use mimic_model::quote;
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, Event};

use super::text::{is_space, trim};
use crate::limits;
use crate::report::Fault;

/// Names match in any case and without their namespace.
#[derive(Debug)]
pub struct Element<'a> {
    pub name: &'a str,
    pub line: usize,
    /// Where its text starts.
    pub text_line: usize,
    /// From its start tag to its end tag.
    pub source: &'a str,
    text: String,
    children: Vec<Element<'a>>,
    is_read: Cell<bool>,
}

impl<'a> Element<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn text(&self) -> &str {
        trim(&self.text)
    }

    pub fn is_empty(&self) -> bool {
        self.text().is_empty() && self.children.iter().all(Self::is_empty)
    }

    /// Looking does not count as reading.
    pub fn children(&self) -> &[Self] {
        &self.children
    }

    /// Reads the children of that name.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.is(name)).inspect(|child| child.mark_read())
    }

    /// Reads the first child of that name. An empty one counts as absent.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.all(name).find(|child| !child.is_empty())
    }

    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.child(name).map(Self::text)
    }

    pub fn mark_read(&self) {
        self.is_read.set(true);
    }

    /// Counts it and all that it holds as read.
    pub fn dismiss(&self) {
        self.mark_read();
        self.children.iter().for_each(Self::dismiss);
    }

    /// The outermost elements below this one that say something and that nothing has read.
    pub fn unread(&self) -> Vec<&Self> {
        let mut unread = Vec::new();
        for child in &self.children {
            if child.is_read.get() {
                unread.extend(child.unread());
            } else if !child.is_empty() {
                unread.push(child);
            }
        }
        unread
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::at(self.line, format!("{}: {cause}", self.name))
    }
}

/// The name of the first element, if the text starts as XML does.
pub fn root_name(text: &str) -> Option<&str> {
    let mut reader = Reader::from_str(text);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(_) | Event::Empty(_) => return Some(local_name(text.get(start..)?)),
            Event::Text(words) if !trim(&words).is_empty() => return None,
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The text of the root's first child of that name that has any. It reads no further than that.
pub fn text_under_root(text: &str, name: &str) -> Option<String> {
    let (mut reader, mut depth, mut opened) = (Reader::from_str(text), 0usize, 0);
    reader.config_mut().check_end_names = false;
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(_) => {
                (opened, depth) = (if depth == 1 { start } else { opened }, depth + 1)
            }
            Event::End(_) => {
                depth = depth.checked_sub(1)?;
                let source = text.get(opened..reader.buffer_position() as usize)?;
                if depth == 1
                    && local_name(source).eq_ignore_ascii_case(name)
                    && let Ok(child) = parse(source)
                    && !child.is_empty()
                {
                    return Some(child.text().to_owned());
                }
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn local_name(tag: &str) -> &str {
    let mut words =
        tag.trim_start_matches('<').split(|c: char| c.is_whitespace() || c == '>' || c == '/');
    words.next().and_then(|name| name.rsplit(':').next()).unwrap_or_default()
}

pub fn parse(text: &str) -> Result<Element<'_>, Fault> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    // End tags are matched here, in any case, and with the line of their start tag at hand.
    reader.config_mut().check_end_names = false;
    let mut open: Vec<(usize, Element<'_>)> = Vec::new();
    let (mut root, mut elements, mut line, mut start) = (None, 0, 1, 0);
    loop {
        let event = reader.read_event().map_err(|cause| malformed(line, cause))?;
        let end = reader.buffer_position() as usize;
        let source = text.get(start..end).unwrap_or_default();
        match event {
            Event::Start(tag) => {
                elements += 1;
                check_room(open.len(), elements).map_err(|cause| Fault::at(line, cause))?;
                let name = local_name(source);
                if name.is_empty() || tag.contains('<') {
                    return Err(malformed(line, format!("{} is not a tag", quote(source))));
                }
                if root.is_some() {
                    return Err(malformed(line, "a second root element starts here"));
                }
                let (text, children, is_read) = Default::default();
                open.push((
                    start,
                    Element { name, line, text_line: line, source, text, children, is_read },
                ));
            }
            Event::End(tag) => {
                let name = local_name(&tag);
                let Some((from, mut element)) = open.pop() else {
                    return Err(malformed(line, format!("</{name}> closes nothing")));
                };
                if !element.is(name) {
                    let cause = format!(
                        "</{name}> does not close the <{}> of line {}",
                        element.name, element.line
                    );
                    return Err(malformed(line, cause));
                }
                element.source = text.get(from..end).unwrap_or_default();
                match open.last_mut() {
                    Some((_, parent)) => parent.children.push(element),
                    None => root = Some(element),
                }
            }
            Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) => {
                let words = match &event {
                    Event::GeneralRef(entity) => &resolve(entity, line)?,
                    words => &**words,
                };
                match open.last_mut() {
                    Some((_, element)) if element.text.is_empty() && trim(words).is_empty() => {}
                    Some((_, element)) => {
                        if element.text.is_empty() {
                            let blank =
                                &words[..words.len() - words.trim_start_matches(is_space).len()];
                            element.text_line = line + blank.matches('\n').count();
                        }
                        element.text.push_str(words)
                    }
                    None if trim(words).is_empty() => {}
                    None => return Err(malformed(line, "there is text outside the root element")),
                }
            }
            Event::Eof => break,
            _ => {}
        }
        line += source.bytes().filter(|&byte| byte == b'\n').count();
        start = end;
    }
    match open.last() {
        Some((_, element)) => Err(Fault::at(
            element.line,
            format!("the file ends before <{}> is closed; export or copy it again", element.name),
        )),
        None => root.ok_or_else(|| malformed(line, "there is no element")),
    }
}

fn check_room(depth: usize, elements: usize) -> Result<(), String> {
    if depth >= limits::XML_DEPTH {
        Err(format!("XML elements nest at most {} deep; flatten the file", limits::XML_DEPTH))
    } else if elements > limits::XML_ELEMENTS {
        Err(format!("a file holds at most {} XML elements; split it", limits::XML_ELEMENTS))
    } else {
        Ok(())
    }
}

/// Characters and XML's own five entities. One that the file defines could expand without end.
fn resolve(entity: &BytesRef<'_>, line: usize) -> Result<String, Fault> {
    let character = entity.resolve_char_ref().map_err(|cause| malformed(line, cause))?;
    character
        .map(String::from)
        .or_else(|| resolve_xml_entity(entity).map(str::to_owned))
        .ok_or_else(|| {
            let message = format!(
                "the entity {} is not expanded; write its text in its place, and & as &amp;",
                quote(entity)
            );
            Fault::at(line, message)
        })
}

pub fn malformed(line: usize, cause: impl std::fmt::Display) -> Fault {
    Fault::at(line, format!("the XML is not well formed: {cause}; mend it, or export it again"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_know_their_line_source_and_whether_they_were_read() {
        let root =
            parse("<w:A>\n<B>1 &lt; <![CDATA[<2>]]>&#33;</b><E/>\n<C><D>x</D></C></w:A>").unwrap();
        assert_eq!(root.text_of("b"), Some("1 < <2>!"));
        let [left] = root.unread()[..] else { panic!() };
        assert_eq!((left.line, left.source), (3, "<C><D>x</D></C>"));
    }

    #[test]
    fn faults_name_their_line() {
        for (text, cause) in [
            ("<a><b>\n</a>", "<b> of line 1"),
            ("<a>\n<b>", "ends before <b>"),
            ("<!DOCTYPE a [<!ENTITY x 'y'>]>\n<a>&x;</a>", "not expanded"),
            ("<a/>\n<a/>", "second root"),
            ("<a>\n<b>1 < 2</b></a>", "not a tag"),
            (&format!("\n{}", "<a>".repeat(100_000)), "nest at most"),
        ] {
            let fault = parse(text).unwrap_err();
            assert!(fault.line == Some(2) && fault.message.contains(cause), "{fault:?}");
        }
    }
}
