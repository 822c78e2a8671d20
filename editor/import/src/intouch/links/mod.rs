//! Animation links, as bindings and actions. A link is converted whole or not at all.

mod colors;
mod geometry;
mod showing;
mod touch;

use mimic_model::display::{Action, Binding, Mapping, Object, Prop, PropValue};
use mimic_model::{TagPath, TagType, quote};

use super::Conversion;
use super::navigation::{self, SHOW_WINDOW};
use super::quickscript::{self, Use};
use crate::catalog::{Catalog, is_undeclared};
use crate::limits;
use crate::read::xml::Element;
use crate::report::Fault;

type Convert = fn(&mut Link<'_, '_>) -> Result<(), Fault>;

/// In the order of their conversion: an input shows its value only where nothing else does.
const KINDS: &[(&str, Convert)] = &[
    ("FillColorDiscrete", |link| colors::discrete(link, Prop::Fill)),
    ("LineColorDiscrete", |link| colors::discrete(link, Prop::Line)),
    ("TextColorDiscrete", |link| colors::discrete(link, Prop::TextColor)),
    ("FillColorAnalog", |link| colors::analog(link, Prop::Fill)),
    ("LineColorAnalog", |link| colors::analog(link, Prop::Line)),
    ("TextColorAnalog", |link| colors::analog(link, Prop::TextColor)),
    ("ValueDisplayDiscrete", showing::discrete),
    ("ValueDisplayAnalog", showing::analog),
    ("ValueDisplayString", showing::string),
    ("Visibility", showing::visibility),
    ("TooltipStatic", showing::static_tooltip),
    ("TooltipTag", showing::tag_tooltip),
    ("ObjectSizeWidth", geometry::width),
    ("ObjectSizeHeight", geometry::height),
    ("LocationHorizontal", |link| geometry::location(link, Prop::OffsetX)),
    ("LocationVertical", |link| geometry::location(link, Prop::OffsetY)),
    ("PercentFillVertical", geometry::vertical_fill),
    ("PercentFillHorizontal", geometry::horizontal_fill),
    ("Orientation", geometry::orientation),
    ("Disable", touch::disable),
    ("ButtonDiscreteValue", touch::pushbutton),
    ("UserInputDiscrete", touch::discrete_input),
    ("UserInputAnalog", touch::analog_input),
    ("UserInputString", touch::string_input),
];

pub fn convert(owner: &Element<'_>, object: &mut Object, conversion: &mut Conversion<'_, '_>) {
    let kind_of = |link: &Element<'_>| KINDS.iter().position(|(name, _)| link.is(name));
    let listed = owner.all("AnimationLinks").flat_map(Element::children);
    let mut links: Vec<_> = listed.map(|link| (kind_of(link), link)).collect();
    if links.len() > limits::LINKS_OF_AN_OBJECT {
        let why = format!("an object has at most {} links", limits::LINKS_OF_AN_OBJECT);
        return owner.all("AnimationLinks").for_each(|list| conversion.keep(object, list, &why));
    }
    links.sort_by_key(|(kind, _)| *kind);
    for (kind, element) in links {
        if element.is(SHOW_WINDOW) {
            navigation::defer(element, object, conversion);
            continue;
        }
        element.mark_read();
        // A link's own title is only a label in WindowMaker.
        element.child("Title");
        let mut link = Link {
            element,
            object: object.clone(),
            uses: Vec::new(),
            catalog: conversion.catalog,
            compiler: conversion.compiler,
        };
        let outcome = kind.map_or(without_counterpart as Convert, |kind| KINDS[kind].1)(&mut link);
        let Link { object: linked, uses, .. } = link;
        conversion.record_uses(&uses, element.line);
        match outcome {
            Ok(()) => *object = linked,
            Err(fault) => conversion.keep(object, element, &fault.message),
        }
    }
}

fn without_counterpart(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    if link.element.is_empty() {
        return Ok(());
    }
    if super::count_scripts(link.element) > 0 {
        return Err(link.refusal("scripts are not translated yet"));
    }
    // Its tags are declared all the same, so that the tag list is complete.
    let name = link.element.name.to_ascii_lowercase();
    let is_discrete = name.contains("discrete") || name == "blink";
    link.expression(if is_discrete { Use::Condition } else { Use::Number }).ok();
    Err(link.refusal("it has no counterpart yet"))
}

/// One link on its way to a copy of its object.
struct Link<'a, 'project> {
    element: &'a Element<'a>,
    object: Object,
    /// The tags that it names, and the type that each seems to have.
    uses: Vec<(TagPath, TagType)>,
    catalog: &'a Catalog<'project>,
    compiler: &'a mut mimic_model::expr::Compiler,
}

impl Link<'_, '_> {
    fn refusal(&self, why: impl Into<String>) -> Fault {
        Fault::at(self.element.line, why)
    }

    fn source(&self) -> Result<&str, Fault> {
        self.element.text_of("Expression").ok_or_else(|| self.refusal("it has no Expression"))
    }

    /// The link's expression in Rhai.
    fn expression(&mut self, wanted: Use) -> Result<String, Fault> {
        let source = self.source()?.to_owned();
        let translated =
            quickscript::translate(&source, wanted, self.catalog).and_then(|translation| {
                self.compiler.compile(&translation.code)?;
                Ok(translation)
            });
        let translation =
            translated.map_err(|cause| self.refusal(format!("in {}, {cause}", quote(&source))))?;
        self.uses.extend(translation.uses);
        Ok(translation.code)
    }

    /// The tag that the link writes to.
    fn target(&mut self, guess: TagType) -> Result<TagPath, Fault> {
        let source = self.source()?;
        let path = quickscript::target(source, self.catalog)
            .map_err(|cause| self.refusal(format!("in {}, {cause}", quote(source))))?;
        let tag = self.catalog.project.tags.get(&path);
        if tag.is_some_and(|tag| !is_undeclared(tag) && !tag.is_writable()) {
            return Err(self.refusal(format!("{path} is read-only or disabled")));
        }
        self.uses.push((path.clone(), guess));
        Ok(path)
    }

    fn bind(&mut self, prop: Prop, expression: String, mapping: Mapping) -> Result<(), Fault> {
        if !prop.applies_to(self.object.kind) {
            return Err(self.refusal(format!("a {} has no {}", self.object.kind, prop.name())));
        }
        match self.object.bindings.insert(prop, Binding::new(expression, mapping)) {
            Some(_) => {
                Err(self.refusal(format!("another link already drives its {}", prop.name())))
            }
            None => Ok(()),
        }
    }

    fn set(&mut self, prop: Prop, value: impl Into<PropValue>) {
        self.object.set(prop, value);
    }

    fn act(&mut self, effect: mimic_model::display::Effect) {
        self.object.actions.push(Action::new(effect));
    }
}

/// One value while an expression is on, and another while it is off.
fn on_and_off(on: impl Into<mimic_model::Value>, off: impl Into<mimic_model::Value>) -> Mapping {
    Mapping::States {
        rows: vec![(true.into(), on.into()), (false.into(), off.into())],
        otherwise: None,
    }
}
