//! What references mean inside one use of a display: its folder and its parameters.

use std::collections::BTreeMap;

use super::Target;
use crate::display::{Argument, Binding, Display, ParameterType};
use crate::{TagPath, Value, did_you_mean, quote};

/// `Live` is whatever the caller uses to stand for an argument that is itself bound.
#[derive(Clone, Debug, PartialEq)]
pub enum Resolved<Live> {
    Path(TagPath),
    Value(Value),
    Live(Live),
    Local(String),
    Clock,
    /// A parameter that was given nothing and has no default.
    Unset,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scope<Live> {
    pub folder: TagPath,
    parameters: Vec<(String, Resolved<Live>)>,
}

impl<Live: Clone> Scope<Live> {
    /// The scope outside every display.
    pub fn outermost() -> Self {
        Self { folder: TagPath::root(), parameters: Vec::new() }
    }

    /// For a display that is opened, with arguments whose paths are absolute. A parameter that is
    /// not given takes its default, or else its test value.
    pub fn opened(display: &Display, arguments: &BTreeMap<String, Value>) -> Result<Self, String> {
        let untested = display.parameters.iter().filter(|parameter| parameter.default.is_none());
        let tests =
            untested.filter_map(|parameter| Some((&parameter.name, parameter.test.as_ref()?)));
        let given = tests
            .chain(arguments)
            .map(|(name, value)| (name.clone(), Argument::Fixed(value.clone())));
        Self::outermost().enter(display, &given.collect(), |_, _| {
            Err("an opened display takes fixed arguments".to_owned())
        })
    }

    /// The scope of `display`, embedded here with `arguments`.
    pub fn enter(
        &self,
        display: &Display,
        arguments: &BTreeMap<String, Argument>,
        mut bind: impl FnMut(&Binding, ParameterType) -> Result<Live, String>,
    ) -> Result<Self, String> {
        let names = || display.parameters.iter().map(|parameter| parameter.name.as_str());
        if let Some(stray) = arguments.keys().find(|given| !names().any(|name| name == *given)) {
            return Err(format!(
                "there is no parameter {}{}",
                quote(stray),
                did_you_mean(stray, names())
            ));
        }
        let mut inner = Self {
            folder: display.folder.as_ref().unwrap_or(&self.folder).clone(),
            parameters: Vec::new(),
        };
        for parameter in &display.parameters {
            let resolved = match (arguments.get(&parameter.name), &parameter.default) {
                (Some(Argument::Bound(_)), _) if parameter.kind == ParameterType::Tag => {
                    Err("a tag parameter takes a path, not a binding".to_owned())
                }
                (Some(Argument::Bound(binding)), _) => {
                    bind(binding, parameter.kind).map(Resolved::Live)
                }
                (Some(Argument::Fixed(value)), _) => self.fixed(parameter.kind, value),
                // A default may lean on an earlier parameter: `$pump/speed`.
                (None, Some(default)) => inner.fixed(parameter.kind, default),
                (None, None) => Ok(Resolved::Unset),
            };
            let resolved =
                resolved.map_err(|cause| format!("parameter {}: {cause}", parameter.name))?;
            inner.parameters.push((parameter.name.clone(), resolved));
        }
        Ok(inner)
    }

    fn fixed(&self, kind: ParameterType, value: &Value) -> Result<Resolved<Live>, String> {
        match kind {
            ParameterType::Tag if !value.is_on() => Ok(Resolved::Unset),
            ParameterType::Tag => match self.resolve(&value.to_string().parse()?)? {
                path @ (Resolved::Path(_) | Resolved::Unset) => Ok(path),
                _ => Err(format!("{value} is not a tag")),
            },
            _ => kind.accept(value).map(Resolved::Value),
        }
    }

    pub fn parameters(&self) -> &[(String, Resolved<Live>)] {
        &self.parameters
    }

    pub fn resolve(&self, target: &Target) -> Result<Resolved<Live>, String> {
        match target {
            Target::Absolute(path) => Ok(Resolved::Path(path.clone())),
            Target::Local(name) => Ok(Resolved::Local(name.clone())),
            Target::Clock => Ok(Resolved::Clock),
            Target::Relative(path) => self.folder.join(path).map(Resolved::Path),
            Target::Parameter { name, rest } => {
                match self.parameters.iter().find(|(each, _)| each == name) {
                    Some((_, Resolved::Path(path))) => path.join(rest).map(Resolved::Path),
                    Some((_, Resolved::Unset)) => Ok(Resolved::Unset),
                    Some((_, resolved)) if rest.is_empty() => Ok(resolved.clone()),
                    Some(_) => {
                        Err(format!("${name} is not a tag parameter, so it has no {}", quote(rest)))
                    }
                    None => {
                        let hint = did_you_mean(
                            name,
                            self.parameters.iter().map(|(name, _)| name.as_str()),
                        );
                        Err(format!("the display has no parameter {}{hint}", quote(name)))
                    }
                }
            }
        }
    }

    /// The tag or folder that `text` names, as it would between braces.
    pub fn path(&self, text: &str) -> Result<TagPath, String> {
        match self.resolve(&text.trim_start_matches('?').parse()?)? {
            Resolved::Path(path) => Ok(path),
            Resolved::Unset => Err(format!("{text} was given no tag")),
            _ => Err(format!("{text} is not a tag")),
        }
    }

    /// `text` itself, or for `{$name}` that parameter's fixed text. `None` when it has none.
    pub fn text(&self, text: &str) -> Result<Option<String>, String> {
        let Some(parameter) = text
            .strip_prefix('{')
            .and_then(|text| text.strip_suffix('}'))
            .filter(|inside| inside.starts_with('$'))
        else {
            return Ok(Some(text.to_owned()));
        };
        Ok(if let Resolved::Value(value) = self.resolve(&parameter.parse()?)? {
            Some(value.to_string())
        } else {
            None
        })
    }

    /// A link's arguments, with paths made absolute so that they hold in the display it opens.
    pub fn link_arguments(
        &self,
        display: &Display,
        arguments: &BTreeMap<String, Value>,
    ) -> Result<BTreeMap<String, Value>, String> {
        let is_tag = |name: &str| {
            display
                .parameters
                .iter()
                .any(|each| each.name == name && each.kind == ParameterType::Tag)
        };
        let absolute = |(name, value): (&String, &Value)| {
            let value = if is_tag(name) {
                self.path(&value.to_string())?.as_str().into()
            } else {
                value.clone()
            };
            Ok((name.clone(), value))
        };
        arguments.iter().map(absolute).collect()
    }
}
