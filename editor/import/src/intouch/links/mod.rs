//! Animation links, as bindings and actions. A link is converted whole or not at all.

mod colors;
mod geometry;
mod keys;
mod scripts;
mod showing;
mod touch;

use mimic_model::display::{Action, Binding, Effect, Mapping, Object, Prop, PropValue};
use mimic_model::{TagType, quote};

use super::conversion::Conversion;
use super::quickscript::{Target, Use};
use crate::catalog::is_undeclared;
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
    ("FillColorDiscreteAlarm", |link| colors::discrete_alarm(link, Prop::Fill)),
    ("LineColorDiscreteAlarm", |link| colors::discrete_alarm(link, Prop::Line)),
    ("TextColorDiscreteAlarm", |link| colors::discrete_alarm(link, Prop::TextColor)),
    ("FillColorAnalogAlarm", |link| colors::analog_alarm(link, Prop::Fill)),
    ("LineColorAnalogAlarm", |link| colors::analog_alarm(link, Prop::Line)),
    ("TextColorAnalogAlarm", |link| colors::analog_alarm(link, Prop::TextColor)),
    ("Blink", colors::blink),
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
    ("SliderVertical", geometry::vertical_slider),
    ("SliderHorizontal", geometry::horizontal_slider),
    ("Disable", touch::disable),
    ("ButtonDiscreteValue", touch::pushbutton),
    ("UserInputDiscrete", touch::discrete_input),
    ("UserInputAnalog", touch::analog_input),
    ("UserInputString", touch::string_input),
    ("ButtonActionScripts", scripts::actions),
    ("ButtonShowWindow", scripts::show_windows),
    ("ButtonHideWindow", scripts::hide_windows),
];

pub fn convert(owner: &Element<'_>, object: &mut Object, conversion: &mut Conversion<'_>) {
    let kind_of = |link: &Element<'_>| KINDS.iter().position(|(name, _)| link.is(name));
    let listed = owner.all("AnimationLinks").flat_map(Element::children);
    let mut links: Vec<_> = listed.map(|link| (kind_of(link), link)).collect();
    if links.len() > limits::LINKS_OF_AN_OBJECT {
        let why = format!("an object has at most {} links", limits::LINKS_OF_AN_OBJECT);
        return owner.all("AnimationLinks").for_each(|list| conversion.keep(object, list, &why));
    }
    links.sort_by_key(|(kind, _)| *kind);
    let has = |name| links.iter().any(|(_, link)| link.is(name));
    let has_both_window_links = has("ButtonShowWindow") && has("ButtonHideWindow");
    let [x, y, width, height] =
        [Prop::X, Prop::Y, Prop::Width, Prop::Height].map(|prop| object.get(prop).number());
    conversion.object_centre = Some((x + width / 2.0, y + height / 2.0).into());
    for (kind, element) in links.into_iter().filter(|(_, element)| !element.is_empty()) {
        element.mark_read();
        // A link's own title is only a label in WindowMaker.
        element.child("Title");
        let mut link = Link { element, object: object.clone(), has_both_window_links, conversion };
        let outcome = kind.map_or(without_counterpart as Convert, |kind| KINDS[kind].1)(&mut link);
        let linked = link.object;
        conversion.settle(element.line);
        conversion.counts.links.add(outcome.is_ok());
        match outcome {
            Ok(()) => *object = linked,
            Err(fault) => conversion.keep(object, element, &fault.message),
        }
    }
}

fn without_counterpart(link: &mut Link<'_, '_>) -> Result<(), Fault> {
    // Its tags are declared all the same, so that the tag list is complete.
    link.expression(Use::Number).ok();
    Err(link.refusal("it is not a link that we know"))
}

/// One link on its way to a copy of its object.
struct Link<'a, 'window> {
    element: &'a Element<'a>,
    object: Object,
    has_both_window_links: bool,
    conversion: &'a mut Conversion<'window>,
}

impl<'a> Link<'a, '_> {
    fn refusal(&self, why: impl Into<String>) -> Fault {
        Fault::at(self.element.line, why)
    }

    fn source(&self) -> Result<&'a str, Fault> {
        self.element.text_of("Expression").ok_or_else(|| self.refusal("it has no Expression"))
    }

    /// The link's expression in Rhai.
    fn expression(&mut self, wanted: Use) -> Result<String, Fault> {
        let (source, conversion) = (self.source()?, &mut *self.conversion);
        let code = conversion.setting().expression(source, wanted, &mut conversion.needs);
        let checked = code.and_then(|code| conversion.compiler.compile(&code).map(|_| code));
        checked.map_err(|cause| self.refusal(format!("in {}, {cause}", quote(source))))
    }

    /// The tag, or the bit of one, that is all of the link's expression.
    fn subject(&mut self, guess: TagType) -> Result<Target, Fault> {
        let source = self.source()?;
        let target = self.conversion.setting().target(source, guess, &mut self.conversion.needs);
        target.map_err(|cause| self.refusal(format!("in {}, {cause}", quote(source))))
    }

    /// What the link writes to. Only an on or an off can go to a bit.
    fn target(&mut self, guess: TagType) -> Result<Target, Fault> {
        let target = self.subject(guess)?;
        let tag = self.conversion.application.catalog.project.tags.get(&target.path);
        if tag.is_some_and(|tag| !is_undeclared(tag) && !tag.is_writable()) {
            return Err(self.refusal(format!("{} is read-only or disabled", target.path)));
        } else if target.bit.is_some() && guess != TagType::Bool {
            return Err(self.refusal("it needs a whole tag, not a bit"));
        }
        Ok(target)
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

    fn act(&mut self, effect: Effect) {
        self.add(Action::new(effect));
    }

    /// With the key that the link gives.
    fn add(&mut self, action: Action) {
        let key = self.key("KeyAssignment");
        self.object.actions.push(Action { key, ..action });
    }
}

/// One value while an expression is on, and another while it is off.
fn on_and_off(on: impl Into<mimic_model::Value>, off: impl Into<mimic_model::Value>) -> Mapping {
    Mapping::States {
        rows: vec![(true.into(), on.into()), (false.into(), off.into())],
        otherwise: None,
    }
}
