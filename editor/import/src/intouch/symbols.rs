//! SmartSymbols and ArchestrA symbols, as instances of ours.

use mimic_model::display::{Argument, Binding, Display, Object, Parameter, ParameterType, Prop};
use mimic_model::{TagType, quote};

use super::conversion::Conversion;
use super::quickscript::{Use, path_of};
use super::values::truth;
use crate::read::text::word_key;
use crate::read::xml::Element;

/// The element of each kind of replacement, and those of its name and its value.
const KINDS: [(&str, &str, &str); 3] = [
    ("TagReplace", "Find", "Replace"),
    ("StringReplace", "Find", "Replace"),
    ("CustomPropertyOverride", "CustomPropertyName", "OverrideValue"),
];

struct Replacement<'a> {
    element: &'a Element<'a>,
    key: &'a str,
    value: &'a str,
    /// Otherwise the value is a tag or an expression.
    is_words: bool,
    is_used: bool,
}

fn replacements<'a>(element: &'a Element<'a>) -> Vec<Replacement<'a>> {
    let of_kind = |(kind, key, value): (&'static str, _, _)| {
        element.all(kind).map(move |element| Replacement {
            element,
            key: element.text_of(key).unwrap_or_default(),
            value: element.text_of(value).unwrap_or_default(),
            is_words: kind == "StringReplace" || truth(element, "IsConstant", false) == Ok(true),
            is_used: false,
        })
    };
    KINDS.into_iter().flat_map(of_kind).filter(|each| !each.key.is_empty()).collect()
}

pub fn fill_in(
    element: &Element<'_>,
    object: &mut Object,
    conversion: &mut Conversion<'_>,
) -> Result<(), String> {
    let legacy = element
        .text_of("SymbolName")
        .or(element.text_of("SymbolReference"))
        .ok_or("it names no symbol")?;
    let (application, mut given) = (conversion.application, replacements(element));
    conversion
        .needs
        .symbols
        .entry(legacy.to_owned())
        .or_default()
        .extend(given.iter().map(|each| each.key.to_owned()));
    let (mut name, symbol, keys) =
        application.mapping.symbol(legacy, application.catalog.project)?;

    for parameter in &symbol.parameters {
        let mapped = keys.and_then(|keys| keys.get(&parameter.name));
        let key = word_key(mapped.unwrap_or(&parameter.name));
        let found = given.iter_mut().find(|each| word_key(each.key) == key);
        // What an instance does not replace stays as the template has it.
        let Some((value, is_words)) = found
            .map(|each| {
                each.is_used = true;
                (each.value, each.is_words)
            })
            .or(mapped.map(|own| (own.as_str(), parameter.kind != ParameterType::Tag)))
        else {
            continue;
        };
        let argument = argument(parameter, value, is_words, conversion);
        let argument =
            argument.map_err(|cause| format!("for the parameter {}, {cause}", parameter.name))?;
        object.arguments.insert(parameter.name.clone(), argument);
    }
    given.retain(|each| !each.is_used);
    if let Some(variant) = variant(&symbol, &mut given, conversion) {
        name = format!(
            "{} ({})",
            &name[..name.floor_char_boundary(240)],
            crate::fingerprint(format!("{variant:?}").as_bytes())
        );
        conversion.needs.variants.insert(name.clone(), variant);
    } else {
        let lacking =
            crate::mapping::unmet_needs(application.catalog.project, &name, &object.arguments);
        lacking.map_err(|cause| {
            format!("{cause}; give the symbol {} its args in the mapping", quote(legacy))
        })?;
    }
    object.set(Prop::Symbol, name.as_str());
    for left in given.iter().filter(|each| !each.is_used) {
        let why = format!(
            "{} has no parameter for {}; name one in the mapping",
            quote(&name),
            quote(left.key)
        );
        conversion.keep(object, left.element, &why);
    }
    Ok(())
}

fn argument(
    parameter: &Parameter,
    value: &str,
    is_words: bool,
    conversion: &mut Conversion<'_>,
) -> Result<Argument, String> {
    let (setting, needs) = (conversion.setting(), &mut conversion.needs);
    let wanted = match parameter.kind {
        ParameterType::Tag => {
            // A folder is no tag, and must not be declared as one.
            if let Some(folder) =
                path_of(value).ok().and_then(|path| setting.application.catalog.folder(&path))
            {
                return Ok(Argument::Fixed(folder.as_str().into()));
            }
            let target = setting.target(value, TagType::Bool, needs)?;
            return target.bit.map_or(Ok(Argument::Fixed(target.path.as_str().into())), |_| {
                Err("a whole tag is needed".to_owned())
            });
        }
        kind if is_words => return kind.accept(&value.into()).map(Argument::Fixed),
        ParameterType::Text | ParameterType::Color => Use::Text,
        ParameterType::Number => Use::Number,
        ParameterType::Bool => Use::Condition,
    };
    let code = setting.expression(value, wanted, needs)?;
    conversion.compiler.compile(&code)?;
    Ok(Argument::Bound(Binding::direct(code)))
}

/// A copy with its own tags and words replaced, if any of `given` is among them.
fn variant(
    symbol: &Display,
    given: &mut [Replacement<'_>],
    conversion: &mut Conversion<'_>,
) -> Option<Display> {
    if given.is_empty() {
        return None;
    }
    let (setting, mut copy) =
        (conversion.setting(), Display { is_symbol: true, window: None, ..symbol.clone() });
    copy.repoint(setting.application.catalog.project, &mut |path| {
        let is_it = |each: &&mut Replacement<'_>| {
            !each.is_words
                && path_of(each.key)
                    .is_ok_and(|old| old.as_str().to_lowercase() == path.as_str().to_lowercase())
        };
        let (found, guess) = (
            given.iter_mut().find(is_it)?,
            setting.application.catalog.project.tags.get(path)?.kind,
        );
        let target = setting
            .target(found.value, guess, &mut conversion.needs)
            .ok()
            .filter(|target| target.bit.is_none())?;
        found.is_used = true;
        Some(target.path.to_string())
    });
    for object in &mut copy.objects {
        for prop in [Prop::Text, Prop::Format, Prop::Tooltip] {
            let own = object.get(prop).text().to_owned();
            if let Some(found) = given.iter_mut().find(|each| each.is_words && each.key == own) {
                found.is_used = true;
                object.set(prop, found.value);
            }
        }
    }
    given.iter().any(|each| each.is_used).then_some(copy)
}
