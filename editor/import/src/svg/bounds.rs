//! Refuses what would expand or nest without bound, before any of it is expanded.

use std::collections::HashMap;

use quick_xml::events::Event;
use resvg::usvg::roxmltree::{Node, NodeId};

use super::document::{Source, href};
use crate::drawing::context::too_much;
use crate::limits;
use crate::report::Fault;

fn line_at(text: &str, at: usize) -> usize {
    text.bytes().take(at).filter(|&byte| byte == b'\n').count() + 1
}

/// Illustrator names its namespaces and styles with entities, so those of plain text are taken.
pub fn check_entities(text: &str) -> Result<(), Fault> {
    let mut longest = (0, 0);
    for (at, mark) in text.match_indices("<!ENTITY") {
        let rest = &text[at + mark.len()..];
        let plain = rest.find(['"', '\'', '<']).and_then(|open| {
            let is_internal = rest[..open].split_whitespace().count() == 1;
            let (value, _) = rest[open + 1..].split_once(&rest[open..=open])?;
            (is_internal && !value.contains(['&', '<'])).then_some(value)
        });
        let Some(value) = plain else {
            let message = "an entity that holds markup, other entities or a file is not expanded; \
                write its text in its place";
            return Err(Fault::at(line_at(text, at), message));
        };
        longest = longest.max((value.len(), at));
    }
    if longest.0.saturating_mul(text.matches('&').count()) > limits::SVG_ENTITY_BYTES {
        let message = format!(
            "entities expand to at most {} MiB; write their text in their place",
            limits::SVG_ENTITY_BYTES >> 20
        );
        return Err(Fault::at(line_at(text, longest.1), message));
    }
    Ok(())
}

pub fn check_nesting(text: &str) -> Result<(), Fault> {
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(text), 0usize);
    reader.config_mut().check_end_names = false;
    loop {
        match reader.read_event() {
            Ok(Event::Start(_)) if depth >= limits::SVG_DEPTH => {
                return Err(too_deep(line_at(text, reader.buffer_position() as usize)));
            }
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(cause) => {
                let line = line_at(text, reader.error_position() as usize);
                return Err(crate::read::xml::malformed(line, cause));
            }
        }
    }
}

fn too_deep(line: usize) -> Fault {
    let message = format!(
        "elements and their references nest at most {} deep; ungroup some",
        limits::SVG_DEPTH
    );
    Fault::at(line, message)
}

pub fn check_expansion(source: &Source<'_>) -> Result<(), Fault> {
    Expansion { source, known: HashMap::new() }.measure(source.root, 0).map(drop)
}

struct Expansion<'a> {
    source: &'a Source<'a>,
    /// How many elements each stands for, and how deep they nest.
    known: HashMap<NodeId, (usize, usize)>,
}

impl<'a> Expansion<'a> {
    fn measure(&mut self, node: Node<'a, 'a>, depth: usize) -> Result<(usize, usize), Fault> {
        let known = self.known.get(&node.id()).copied();
        if depth + known.map_or(0, |(_, height)| height) > limits::SVG_DEPTH {
            return Err(too_deep(self.source.line(node)));
        }
        if let Some(known) = known {
            return Ok(known);
        }
        // An element that refers to itself finds this.
        self.known.insert(node.id(), (0, 0));
        let children = node.children().filter(Node::is_element).map(|child| (child, 1));
        let (mut count, mut height) = (1usize, 0);
        for (part, copies) in children.chain(self.references(node)) {
            let (its_count, its_height) = self.measure(part, depth + 1)?;
            count = count.saturating_add(its_count.saturating_mul(copies));
            height = height.max(its_height + 1);
        }
        if count > limits::DRAWING_OBJECTS {
            return Err(too_much(self.source.line(node)));
        }
        self.known.insert(node.id(), (count, height));
        Ok((count, height))
    }

    /// With about how many copies of each it makes.
    fn references(&self, node: Node<'a, 'a>) -> Vec<(Node<'a, 'a>, usize)> {
        let linked = href(node).and_then(|link| link.value().strip_prefix('#'));
        let urls = node.attributes().flat_map(|attribute| attribute.value().split("url(#").skip(1));
        let ids = urls.filter_map(|rest| rest.split(')').next());
        let ids = ids.chain(linked.filter(|_| !node.has_tag_name("a")));
        let marks_corners = ["marker", "marker-mid"]
            .iter()
            .any(|name| super::document::property(node, name).is_some());
        let outline = node.attribute("d").or(node.attribute("points")).unwrap_or_default();
        let copies = |target: Node<'_, '_>| match target.tag_name().name() {
            "marker" if marks_corners => 1 + outline.len() / 16,
            "linearGradient" | "radialGradient" | "filter" => 0,
            _ => 1,
        };
        ids.filter_map(|id| self.source.ids.get(id)).map(|&node| (node, copies(node))).collect()
    }
}
