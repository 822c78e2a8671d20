//! Finds what usvg would drop without a word, and edits the source so that it is kept.
//!
//! usvg's tree knows no lines, only ids, so every element that draws is given one.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::Path;

use mimic_model::quote;
use quick_xml::escape::escape;
use resvg::usvg::ImageKind;
use resvg::usvg::roxmltree::{Node, NodeId};

use super::document::{Source, href, property};
use super::images::Images;
use crate::drawing::context::Context;
use crate::limits;

const NAMESPACE: &str = "http://www.w3.org/2000/svg";
/// Starts the ids that are ours. No XML name may hold it.
const OWN_ID: char = '§';
const DRAWN: &[&str] = &[
    "g",
    "a",
    "use",
    "path",
    "rect",
    "circle",
    "ellipse",
    "line",
    "polyline",
    "polygon",
    "text",
    "image",
    "foreignObject",
    "flowRoot",
];

/// By id.
pub type Notes = HashMap<String, Note>;

#[derive(Default)]
pub struct Note {
    pub line: usize,
    /// It had `display: none`, which the edited source lacks.
    pub is_hidden: bool,
    /// The name and the text of the element that a rectangle stands for.
    pub stands_for: Option<(String, String)>,
}

/// An id as its author wrote it.
pub fn authored(id: &str) -> &str {
    if id.starts_with(OWN_ID) { "" } else { id }
}

/// Returns the edited source, and the images by the names that it gives them.
pub fn survey(
    source: &Source<'_>,
    folder: Option<&Path>,
    is_nested: bool,
    context: &mut Context,
) -> (String, Notes, HashMap<String, ImageKind>) {
    let uses = source.root.descendants().filter(|node| node.has_tag_name("use"));
    let targets = uses.filter_map(|node| source.ids.get(href(node)?.value().strip_prefix('#')?));
    let mut survey = Survey {
        source,
        cloned: targets.map(Node::id).collect(),
        id_prefix: OWN_ID.to_string().repeat(1 + usize::from(is_nested)),
        edits: Vec::new(),
        notes: Notes::new(),
        images: Images::new(folder, is_nested),
        context,
    };
    survey.visit(source.root);
    survey.edits.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut edited, mut done) = (String::with_capacity(source.text.len()), 0);
    for (range, text) in &survey.edits {
        edited.extend([source.text.get(done..range.start).unwrap_or_default(), text]);
        done = range.end;
    }
    (edited + &source.text[done..], survey.notes, survey.images.loaded)
}

struct Survey<'a> {
    source: &'a Source<'a>,
    /// What a `use` refers to.
    cloned: HashSet<NodeId>,
    id_prefix: String,
    edits: Vec<(Range<usize>, String)>,
    notes: Notes,
    images: Images<'a>,
    context: &'a mut Context,
}

impl<'a> Survey<'a> {
    fn visit(&mut self, node: Node<'a, 'a>) {
        let (name, line) = (node.tag_name().name(), self.source.line(node));
        if node.tag_name().namespace().is_some_and(|space| space != NAMESPACE) || name == "metadata"
        {
            return;
        }
        self.remark(node, line);
        if DRAWN.contains(&name) {
            let id = node.attribute("id").map(str::to_owned);
            let id = id.unwrap_or_else(|| format!("{}{}", self.id_prefix, node.id().get()));
            let mut note = Note { line, ..Note::default() };
            let replacement = self.replacement(node, &id, &mut note);
            let is_replaced = replacement.is_some();
            self.edits.extend(replacement.map(|text| (node.range(), text)));
            if !is_replaced {
                self.give_id(node, &id);
                note.is_hidden =
                    property(node, "display") == Some("none") && self.unhide(node, line);
            }
            self.notes.entry(id).or_insert(note);
            if is_replaced {
                return;
            }
        }
        node.children().filter(Node::is_element).for_each(|child| self.visit(child));
    }

    fn remark(&mut self, node: Node<'a, 'a>, line: usize) {
        let name = node.tag_name().name();
        let problem = match name {
            "script" => Some("a script is not imported; use actions".to_owned()),
            "animate" | "animateColor" | "animateMotion" | "animateTransform" | "set" => {
                Some("an animation is not imported; bind the property to a tag".to_owned())
            }
            "meshgradient" | "hatch" | "solidcolor" | "font" | "video" | "audio" | "iframe" => {
                Some(format!("<{name}> is not supported; convert what uses it to plain paths"))
            }
            "use" => {
                href(node).map(|link| link.value()).and_then(|link| self.broken_use(node, link))
            }
            "path" => {
                let mut segments =
                    svgtypes::PathParser::from(node.attribute("d").unwrap_or_default());
                segments.find_map(Result::err).map(|cause| {
                    format!("the path is drawn only up to a fault in its data: {cause}; mend it")
                })
            }
            "style" => {
                let rules = node.text().unwrap_or_default().replace(char::is_whitespace, "");
                if rules.contains("display:none") {
                    self.context.note(line, "what this style sheet hides is not imported");
                }
                ["@import", "@font-face", "@keyframes"]
                    .into_iter()
                    .find(|rule| rules.contains(rule))
                    .map(|rule| format!("{rule} in a style sheet is not followed"))
            }
            _ => None,
        };
        if let Some(problem) = problem {
            self.context.warn(line, problem);
        }
        if node.attributes().any(|each| each.name().starts_with("on") && each.namespace().is_none())
        {
            self.context.warn(line, "an event handler is not imported; use an action");
        }
        if property(node, "vector-effect").is_some_and(|effect| effect != "none") {
            self.context.warn(line, "vector-effect is ignored, so the line scales with its shape");
        }
        for key in ["fill", "stroke", "clip-path", "mask", "filter"] {
            let link =
                property(node, key).and_then(|value| value.strip_prefix("url(")?.split(')').next());
            if let Some(link) = link.map(|link| link.trim_matches(['"', '\'', ' ']))
                && self.target(link).is_none()
            {
                self.context.warn(
                    line,
                    format!("{key}: {} is not in this file; mend the reference", quote(link)),
                );
            }
        }
    }

    fn target(&self, link: &str) -> Option<Node<'a, 'a>> {
        self.source.ids.get(link.trim().strip_prefix('#')?).copied()
    }

    fn broken_use(&self, node: Node<'a, 'a>, link: &str) -> Option<String> {
        let cause = match self.target(link) {
            None => "is not in this file",
            Some(target) if node.ancestors().any(|outer| outer == target) => "contains it",
            Some(_) => return None,
        };
        Some(format!("<use> draws nothing, since {} {cause}; mend the reference", quote(link)))
    }

    fn give_id(&mut self, node: Node<'a, 'a>, id: &str) {
        let start = node.range().start;
        let name_length = self.source.text[start..].find([' ', '\t', '\n', '/', '>']);
        if let Some(length) = name_length.filter(|_| !node.has_attribute("id")) {
            self.edits.push((start + length..start + length, format!(" id=\"{id}\"")));
        }
    }

    /// Only where the element keeps its id, and is not painted into a picture.
    fn unhide(&mut self, node: Node<'a, 'a>, line: usize) -> bool {
        let is_plain = |outer: Node<'a, 'a>| {
            let has = |effect| property(outer, effect).is_some_and(|value| value != "none");
            !self.cloned.contains(&outer.id())
                && (outer == node || matches!(outer.tag_name().name(), "g" | "a" | "svg"))
                && !has("filter")
                && !has("mask")
        };
        let owns_id = node.attribute("id").is_none_or(|id| self.source.ids.get(id) == Some(&node));
        let is_outermost = self.id_prefix.chars().count() == 1;
        if !(owns_id && is_outermost && node.ancestors().filter(Node::is_element).all(is_plain)) {
            self.context.note(
                line,
                "a hidden element in a clone, a definition or an effect is not imported",
            );
            return false;
        }
        for attribute in node.attributes() {
            let shown = match attribute.name() {
                "display" => "inline".to_owned(),
                "style" => format!(
                    "{};display:inline",
                    escape(attribute.value().trim_end_matches([';', ' ']))
                ),
                _ => continue,
            };
            self.edits.push((attribute.range(), format!("{}=\"{shown}\"", attribute.name())));
        }
        true
    }

    /// Other markup for an element that usvg cannot draw.
    fn replacement(&mut self, node: Node<'a, 'a>, id: &str, note: &mut Note) -> Option<String> {
        let name = node.tag_name().name();
        let problem = match name {
            "flowRoot" => return self.flowed_text(node, id, note.line),
            // A switch goes on to the text that draw.io and others put beside their HTML.
            "foreignObject"
                if node.parent().is_some_and(|parent| parent.has_tag_name("switch"))
                    && node.next_sibling_element().is_some() =>
            {
                self.context.note(note.line, "<foreignObject> gives way to its alternative");
                return Some(String::new());
            }
            "foreignObject" => "<foreignObject> is not supported".to_owned(),
            "image" => {
                let link = href(node)?;
                match self.images.load(link.value(), note.line, self.context) {
                    Ok(key) => {
                        self.edits.push((link.range_value(), key));
                        return None;
                    }
                    Err(cause) => {
                        format!("the image {} is not imported: {cause}", quote(link.value()))
                    }
                }
            }
            _ => return None,
        };
        self.context.warn(note.line, format!("{problem}; a placeholder stands in"));
        let text = &self.source.text[node.range()];
        let text = &text[..text.floor_char_boundary(limits::PLACEHOLDER_BYTES)];
        note.stands_for = Some((name.to_owned(), text.to_owned()));
        let side = |key| escape(node.attribute(key).filter(|side| *side != "auto").unwrap_or("48"));
        Some(format!(
            "<rect xmlns=\"{NAMESPACE}\" id=\"{}\" fill=\"silver\" width=\"{}\" height=\"{}\"{}/>",
            escape(id),
            side("width"),
            side("height"),
            copied(node, &["x", "y", "transform"])
        ))
    }

    /// Inkscape's text in a frame, as a line for each paragraph.
    fn flowed_text(&mut self, node: Node<'a, 'a>, id: &str, line: usize) -> Option<String> {
        let words = |paragraph: Node<'a, 'a>| -> String {
            paragraph.descendants().filter(Node::is_text).filter_map(|part| part.text()).collect()
        };
        let paragraphs: Vec<_> =
            node.descendants().filter(|each| each.has_tag_name("flowPara")).collect();
        if paragraphs.iter().all(|&paragraph| words(paragraph).trim().is_empty()) {
            return None;
        }
        self.context.warn(
            line,
            "flowed text is not wrapped to its frame; convert it to plain text in Inkscape",
        );
        let frame = node.descendants().find(|each| each.has_tag_name("rect")).unwrap_or(node);
        let x = escape(frame.attribute("x").unwrap_or("0"));
        let lines = paragraphs.iter().enumerate().map(|(index, &paragraph)| {
            let (step, style) =
                (if index == 0 { 0.95 } else { 1.25 }, copied(paragraph, &["style"]));
            // An empty line needs a character to move down by.
            let words = Some(words(paragraph)).filter(|words| !words.is_empty());
            format!(
                "<tspan x=\"{x}\" dy=\"{step}em\"{style}>{}</tspan>",
                escape(words.as_deref().unwrap_or("\u{A0}"))
            )
        });
        Some(format!(
            "<text xmlns=\"{NAMESPACE}\" id=\"{}\"{}{}>{}</text>",
            escape(id),
            copied(node, &["style", "class", "transform", "fill", "font-size", "font-family"]),
            copied(frame, &["y"]),
            lines.collect::<String>()
        ))
    }
}

fn copied(node: Node<'_, '_>, keys: &[&str]) -> String {
    let copy = |key: &&str| Some(format!(" {key}=\"{}\"", escape(node.attribute(*key)?)));
    keys.iter().filter_map(copy).collect()
}
