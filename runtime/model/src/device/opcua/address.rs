//! Addresses such as `ns=2;s=Tank.Level`, `element 3 of i=2255` and `call ns=2;s=Start with value`.

use std::fmt;
use std::str::FromStr;

use crate::quote;

const FORM: &str = "a node looks like ns=2;s=Tank.Level, ns=2;i=7 or nsu=URI;s=Tank.Level";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Index(u16),
    /// It still holds when the server numbers its namespaces anew.
    Uri(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Identifier {
    Number(u32),
    Text(String),
    Guid(String),
    Base64(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    pub namespace: Namespace,
    pub identifier: Identifier,
}

/// A node, or the way to one: `ns=2;s=Pump1/2:Motor/2:Speed`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub start: NodeId,
    /// Browse names, each with the index of its namespace.
    pub steps: Vec<(u16, String)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub node: Node,
    /// Of an array, from 0.
    pub element: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    /// The command's.
    Value,
    Fixed(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Value(Node),
    Method {
        method: Node,
        /// Without it, the one that has the method.
        object: Option<Node>,
        /// Without them, the command's value if the method takes anything.
        arguments: Option<Vec<Argument>>,
    },
}

fn is_guid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}

fn is_base64(text: &str) -> bool {
    let digits = text.trim_end_matches('=');
    text.len().is_multiple_of(4)
        && text.len() - digits.len() < 3
        && digits.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '/'))
}

impl FromStr for NodeId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (namespace, rest) = match (text.split_once(';'), text.split_once('=')) {
            (Some((first, rest)), Some(("ns", _))) => {
                let index = first["ns=".len()..].parse();
                let index = index.map_err(|_| "ns must be a number from 0 to 65535")?;
                (Namespace::Index(index), rest)
            }
            (Some((first, rest)), Some(("nsu", _))) if first != "nsu=" => {
                (Namespace::Uri(first["nsu=".len()..].replace("%3B", ";")), rest)
            }
            _ => (Namespace::Index(0), text),
        };
        let identifier = match rest.split_once('=').filter(|(_, name)| !name.is_empty()) {
            Some(("s", name)) => Identifier::Text(name.to_owned()),
            Some(("i", number)) => Identifier::Number(
                number.parse().map_err(|_| format!("{} is not a node's number", quote(number)))?,
            ),
            Some(("g", guid)) if is_guid(guid) => Identifier::Guid(guid.to_owned()),
            Some(("g", other)) => return Err(format!("{} is not a GUID", quote(other))),
            Some(("b", bytes)) if is_base64(bytes) => Identifier::Base64(bytes.to_owned()),
            Some(("b", other)) => return Err(format!("{} is not Base64", quote(other))),
            _ => return Err(FORM.to_owned()),
        };
        Ok(Self { namespace, identifier })
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.namespace {
            Namespace::Index(0) => Ok(()),
            Namespace::Index(index) => write!(f, "ns={index};"),
            Namespace::Uri(uri) => write!(f, "nsu={};", uri.replace(';', "%3B")),
        }?;
        match &self.identifier {
            Identifier::Number(number) => write!(f, "i={number}"),
            Identifier::Text(name) => write!(f, "s={name}"),
            Identifier::Guid(guid) => write!(f, "g={guid}"),
            Identifier::Base64(bytes) => write!(f, "b={bytes}"),
        }
    }
}

impl FromStr for Node {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut rest, mut steps) = (text, Vec::new());
        while let Some((before, step)) = rest.rsplit_once('/')
            && let Some((index, name)) = step.split_once(':')
            && let Some(index) = index.parse::<u16>().ok().filter(|own| own.to_string() == index)
            && !name.is_empty()
            && (before.contains(';') || !before.starts_with("nsu="))
            && !before.ends_with("s=")
        {
            steps.insert(0, (index, name.to_owned()));
            rest = before;
        }
        Ok(Self { start: rest.parse()?, steps })
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.start.fmt(f)?;
        self.steps.iter().try_for_each(|(index, name)| write!(f, "/{index}:{name}"))
    }
}

impl FromStr for Source {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some(rest) = text.strip_prefix("element ") else {
            return Ok(Self { node: text.parse()?, element: None });
        };
        let parts = rest.split_once(" of ").and_then(|(at, node)| Some((at.parse().ok()?, node)));
        let (element, node) = parts.ok_or("an element looks like: element 0 of ns=2;s=Levels")?;
        Ok(Self { node: node.parse()?, element: Some(element) })
    }
}

/// Commas part them, unless they are in double quotes.
fn arguments(text: &str) -> Result<Vec<Argument>, String> {
    if !text.matches('"').count().is_multiple_of(2) {
        return Err("a quote is not closed".to_owned());
    }
    let mut is_quoted = false;
    let parts = text.split(|c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    let argument = |part: &str| match part.trim() {
        "" => Err("an argument is missing; write \"\" for an empty text".to_owned()),
        "value" => Ok(Argument::Value),
        fixed => Ok(Argument::Fixed(fixed.trim_matches('"').to_owned())),
    };
    parts.map(argument).collect()
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with("element ") {
            // Some servers ignore the index, and would cut the array down to that element.
            return Err("an element of an array can only be read".to_owned());
        }
        let Some(call) = text.strip_prefix("call ") else { return text.parse().map(Self::Value) };
        let (call, given) = call.split_once(" with ").map_or((call, None), |(a, b)| (a, Some(b)));
        let (method, object) = call.split_once(" on ").map_or((call, None), |(a, b)| (a, Some(b)));
        Ok(Self::Method {
            method: method.parse()?,
            object: object.map(str::parse).transpose()?,
            arguments: given.map(arguments).transpose()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodes_are_read_and_written_alike() {
        for (text, steps) in [
            ("i=2258", 0),
            ("ns=3;s=\"DB 1\".a[2];b=c", 0),
            ("nsu=http://example.com/2:ua;s=/North/Level", 0),
            ("ns=2;g=09087e75-8e5e-499b-954f-f2a9603db28a", 0),
            ("ns=1;b=M/RbKBsRVkePCePcx24oRA==", 0),
            ("ns=2;i=5/2:Motor/3:Speed", 2),
            ("ns=2;s=/2:Motor", 0),
        ] {
            let node: Node = text.parse().unwrap();
            assert_eq!((node.to_string().as_str(), node.steps.len()), (text, steps));
        }
        for text in ["", "Level", "ns=x;s=a", "ns=2;s=", "i=-1", "g=1", "b=?", "element x of i=1"] {
            assert!(text.parse::<Source>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_call_names_its_object_and_arguments() {
        let fixed = |text: &str| Argument::Fixed(text.to_owned());
        assert_eq!(
            "call ns=2;s=Dose on ns=2;i=1 with 3, value, \"a, b\", \"value\"".parse(),
            Ok(Target::Method {
                method: "ns=2;s=Dose".parse().unwrap(),
                object: "ns=2;i=1".parse().ok(),
                arguments: Some(vec![fixed("3"), Argument::Value, fixed("a, b"), fixed("value")]),
            })
        );
        assert!("call i=1 with \"a".parse::<Target>().is_err());
    }
}
