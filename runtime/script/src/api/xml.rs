//! XML. The worker holds the documents.

use super::{Body, Function, Group};

const fn of_node(
    signature: &'static str,
    about: &'static str,
    example: (&'static str, &'static str),
) -> Function {
    Function { signature, about, example, body: Body::Rhai }
}

pub(super) const GROUP: Group = Group {
    heading: "XML",
    about: "A document has `root`, `version`, `encoding` and `standalone`. A node has `name`, `prefix`, `namespace`, `line`, `parent`, `attributes`, `content`, which for an element is all the text in it, and `type`: `element`, `text`, `cdata`, `comment`, `instruction`, `entity`, `doctype` or `document`. *Which* is an element's name, a type after `#`, or empty for any node. Where there is no such node or attribute, it is `()`. Nothing that a document refers to is fetched, and its own entities are not expanded.",
    functions: &[
        Function {
            signature: "xml::parse(text)",
            about: "A document from a text or a blob. A fault names its line.",
            example: (
                "let doc = xml::parse(`<?xml version=\"1.0\" standalone=\"yes\"?><a>x &amp; y</a>`);\n[doc.version, doc.standalone, doc.root.content]",
                r#"["1.0",true,"x & y"]"#,
            ),
            body: Body::Xml,
        },
        Function {
            signature: "xml::load(path)",
            about: "A document from a file, in the encoding that it declares.",
            example: (
                "let doc = xml::load(\"in/recipe.xml\");\n[doc.encoding, doc.root.name, doc.root.line]",
                r#"["UTF-8","recipe",2]"#,
            ),
            body: Body::Xml,
        },
        Function {
            signature: "xml::escape(text)",
            about: "A text as it must stand in an element or an attribute.",
            example: (r#"xml::escape("a < b")"#, r#""a &lt; b""#),
            body: Body::Pure(|given| {
                Ok((&*quick_xml::escape::escape(given.take::<crate::Data>()?.to_string())).into())
            }),
        },
        of_node(
            "node.attribute(name, namespace?)",
            "The value of an attribute.",
            (r#"xml::load("in/recipe.xml").root.attribute("by", "urn:lab")"#, r#""day shift""#),
        ),
        of_node(
            "node.first(which?, namespace?)",
            "Its first such child.",
            (
                r##"xml::load("in/recipe.xml").root.first("note", "urn:lab").first("#cdata").content"##,
                r#""<stir>""#,
            ),
        ),
        of_node(
            "node.last(which?, namespace?)",
            "Its last such child.",
            (r#"xml::load("in/recipe.xml").root.last("dose").content"#, r#""0.8""#),
        ),
        of_node(
            "node.next(which?, namespace?)",
            "The next such node beside it.",
            (
                r#"xml::load("in/recipe.xml").root.first("dose").next("dose").attribute("of")"#,
                r#""chlorine""#,
            ),
        ),
        of_node(
            "node.previous(which?, namespace?)",
            "The one before it.",
            (
                r##"xml::load("in/recipe.xml").root.first("note").previous("#element").parent.name"##,
                r#""recipe""#,
            ),
        ),
        of_node(
            "node.children(which?, namespace?)",
            "All such children.",
            (
                r#"xml::load("in/recipe.xml").root.children("dose").map(|it| it.attributes.of)"#,
                r#"["lime","chlorine"]"#,
            ),
        ),
    ],
};
