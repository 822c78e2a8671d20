//! XML documents, as Rhai types.

use std::sync::Arc;

use rhai::{Dynamic, Engine};

use super::ask;
use super::xml_tree::{Document, Kind, Part};
use crate::api::Function;
use crate::wire::Question;
use crate::{Data, Outcome};

#[derive(Clone)]
struct Node(Arc<Document>, usize);

pub(super) fn document(function: &Function, mut values: Vec<Data>) -> Outcome<Dynamic> {
    let mut subject = String::new();
    if function.name().ends_with("load") {
        subject = format!("{}, ", values.first().unwrap_or(&Data::Nothing));
        values = vec![ask(Question::Call("files::read_bytes".to_owned(), values))?];
    }
    function.apply(values, Default::default(), |given| {
        let parsed = match given.take()? {
            Data::Bytes(bytes) => Document::decode(&bytes),
            Data::Text(text) => Document::parse(&text),
            other => Err(format!("it takes a text or bytes, not {}", other.noun())),
        };
        parsed
            .map(|document| Dynamic::from(Arc::new(document)))
            .map_err(|cause| format!("{subject}{cause}"))
    })
}

impl Node {
    fn part(&self) -> &Part {
        &self.0.parts[self.1]
    }

    fn other(&self, at: Option<usize>) -> Dynamic {
        at.map_or(Dynamic::UNIT, |at| Dynamic::from(Self(self.0.clone(), at)))
    }

    /// Its parent's children before it, and those after it.
    fn siblings(&self) -> (&[usize], &[usize]) {
        let all = self.part().parent.map_or(&[][..], |parent| &self.0.parts[parent].children);
        let (before, rest) = all.split_at(all.partition_point(|at| *at < self.1));
        (before, rest.get(1..).unwrap_or_default())
    }

    fn content(&self) -> String {
        let is_text = |part: &&Part| matches!(part.kind, Kind::Text | Kind::Cdata | Kind::Entity);
        let inside =
            self.0.parts[self.1 + 1..].iter().take_while(|part| part.parent >= Some(self.1));
        [self.part()]
            .into_iter()
            .chain(inside.filter(is_text))
            .map(|part| part.content.as_str())
            .collect()
    }

    fn step(&self, way: &str, which: &str, namespace: Option<&str>) -> Dynamic {
        let is_wanted = |at: &usize| {
            let part = &self.0.parts[*at];
            match which.strip_prefix('#') {
                Some(kind) => part.kind.word() == kind,
                None => {
                    which.is_empty()
                        || (part.kind == Kind::Element && part.name.fits(which, namespace))
                }
            }
        };
        let (children, (before, after)) = (&self.part().children[..], self.siblings());
        let mut among = match way {
            "previous" => before,
            "next" => after,
            _ => children,
        }
        .iter()
        .copied();
        match way {
            "children" => Dynamic::from_array(
                among.filter(is_wanted).map(|at| self.other(Some(at))).collect(),
            ),
            "last" | "previous" => self.other(among.rfind(is_wanted)),
            _ => self.other(among.find(is_wanted)),
        }
    }

    fn attribute(&self, name: &str, namespace: Option<&str>) -> Dynamic {
        let all = || self.part().attributes.iter();
        let as_written = all().find(|(own, _)| namespace.is_none() && own.written() == name);
        let found = as_written.or_else(|| all().find(|(own, _)| own.fits(name, namespace)));
        found.map_or(Dynamic::UNIT, |(_, value)| value.as_str().into())
    }
}

pub(super) fn register(engine: &mut Engine) {
    type Shared = Arc<Document>;
    engine
        .register_type_with_name::<Shared>("XML document")
        .register_type_with_name::<Node>("XML node");
    engine.register_get("root", |it: &mut Shared| Node(it.clone(), it.root));
    engine.register_get("version", |it: &mut Shared| it.version.clone());
    engine.register_get("encoding", |it: &mut Shared| it.encoding.clone());
    engine.register_get("standalone", |it: &mut Shared| it.is_standalone);
    engine.register_get("name", |it: &mut Node| it.part().name.local.clone());
    engine.register_get("prefix", |it: &mut Node| it.part().name.prefix.clone());
    engine.register_get("namespace", |it: &mut Node| it.part().name.namespace.clone());
    engine.register_get("type", |it: &mut Node| it.part().kind.word());
    engine.register_get("line", |it: &mut Node| it.part().line as i64);
    engine.register_get("parent", |it: &mut Node| it.other(it.part().parent));
    engine.register_get("content", |it: &mut Node| it.content());
    engine.register_get("attributes", |it: &mut Node| -> rhai::Map {
        it.part()
            .attributes
            .iter()
            .map(|(name, value)| (name.written().into(), value.as_str().into()))
            .collect()
    });
    engine.register_fn("attribute", |it: Node, name: &str| it.attribute(name, None));
    engine.register_fn("attribute", |it: Node, name: &str, space: &str| {
        it.attribute(name, Some(space))
    });
    for way in ["first", "last", "next", "previous", "children"] {
        engine.register_fn(way, move |it: Node| it.step(way, "", None));
        engine.register_fn(way, move |it: Node, which: &str| it.step(way, which, None));
        engine.register_fn(way, move |it: Node, which: &str, space: &str| {
            it.step(way, which, Some(space))
        });
    }
}
