//! From SVG text to usvg's tree.

use std::collections::HashMap;
use std::path::Path;

use resvg::usvg::roxmltree::{self, Attribute, Document, Node, ParsingOptions};
use resvg::usvg::{self, ImageHrefResolver, Resolvers, Tree};

use super::survey::{self, Notes};
use super::{bounds, text};
use crate::drawing::context::Context;
use crate::limits;
use crate::read::xml::malformed;
use crate::report::Fault;

/// The XML, with its lines and ids at hand.
pub struct Source<'a> {
    pub text: &'a str,
    pub root: Node<'a, 'a>,
    /// The first element with each.
    pub ids: HashMap<&'a str, Node<'a, 'a>>,
    line_ends: Vec<usize>,
}

impl<'a> Source<'a> {
    fn new(document: &'a Document<'a>) -> Self {
        let (text, root) = (document.input_text(), document.root_element());
        let ids = root.descendants().rev().filter_map(|node| Some((node.attribute("id")?, node)));
        let line_ends = text.match_indices('\n').map(|(at, _)| at).collect();
        Self { text, root, ids: ids.collect(), line_ends }
    }

    pub fn line(&self, node: Node<'_, '_>) -> usize {
        self.line_ends.partition_point(|&end| end < node.range().start) + 1
    }
}

/// With or without its `xlink:`.
pub fn href<'a>(node: Node<'a, 'a>) -> Option<Attribute<'a, 'a>> {
    node.attributes().find(|attribute| attribute.name() == "href")
}

/// A property from the element's own style or attributes.
pub fn property<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    let declarations = node.attribute("style").unwrap_or_default().rsplit(';');
    let styled =
        declarations.filter_map(|each| each.split_once(':')).find(|(key, _)| key.trim() == name);
    styled.map(|(_, value)| value).or(node.attribute(name)).map(str::trim)
}

/// `is_nested` is for a drawing that is another's image.
pub fn parse(
    text: &str,
    folder: Option<&Path>,
    is_nested: bool,
    context: &mut Context,
) -> Result<(Tree, Notes), Fault> {
    bounds::check_entities(text)?;
    bounds::check_nesting(text)?;
    let text = without_declaration(text);
    let original = xml(&text)?;
    let source = Source::new(&original);
    bounds::check_expansion(&source)?;
    let (edited, notes, images) = survey::survey(&source, folder, is_nested, context);

    // usvg reads no file itself: it is handed the images that the survey has let through.
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|key, _, _| images.get(key).cloned()),
    };
    let options = usvg::Options { max_depth: 2 * limits::SVG_DEPTH as u32, ..Default::default() };
    let resolvers = Resolvers { image_href, font: &text::Faces::default() };
    let tree = Tree::from_xmltree(&xml(&edited)?, &options, &resolvers).map_err(|cause| {
        let message = match cause {
            usvg::Error::InvalidSize => {
                "the drawing has no size; give <svg> a width and a height above 0".to_owned()
            }
            usvg::Error::ParsingFailed(roxmltree::Error::NoRootNode) => {
                "<svg> is not in SVG's namespace; give it xmlns=\"http://www.w3.org/2000/svg\""
                    .to_owned()
            }
            _ => "its references lead in a circle, or expand too far; unlink its clones".to_owned(),
        };
        Fault::at(source.line(source.root), message)
    })?;
    Ok((tree, notes))
}

/// The text is decoded already, and editors leave blank lines above the declaration.
fn without_declaration(text: &str) -> String {
    let is_declared = crate::read::text::trim(text).starts_with("<?xml ");
    match text.split_once("?>").filter(|_| is_declared) {
        Some((head, rest)) => "\n".repeat(head.matches('\n').count()) + rest,
        None => text.to_owned(),
    }
}

fn xml(text: &str) -> Result<Document<'_>, Fault> {
    use roxmltree::Error::{NodesLimitReached, UnclosedRootNode, UnexpectedEndOfStream};
    let nodes_limit = limits::XML_ELEMENTS as u32;
    let options = ParsingOptions { allow_dtd: true, nodes_limit, ..Default::default() };
    Document::parse_with_options(text, options).map_err(|cause| match cause {
        NodesLimitReached => crate::drawing::context::too_much(1),
        UnclosedRootNode | UnexpectedEndOfStream => Fault::at(
            text.lines().count(),
            "the file ends before <svg> is closed; export or copy it again",
        ),
        _ => malformed(cause.pos().row as usize, cause),
    })
}
