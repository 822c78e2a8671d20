//! Checks of displays. Each use of a symbol is followed, since its tags depend on its arguments.

use std::collections::HashSet;

use super::{Place, Problems};
use crate::display::{
    Action, Argument, Binding, DEEPEST_NESTING, Display, Effect, Kind, Mapping, Object, Prop,
    PropType,
};
use crate::expr::{Compiler, Field, Reference, Resolved, Scope};
use crate::{Project, Severity, quote};

/// Symbols that each place several others multiply; past this many uses the rest go unchecked.
const MOST_SYMBOL_USES: usize = 200_000;

pub(super) fn check(project: &Project, problems: &mut Problems) {
    let mut walk = Walk { project, compiler: Compiler::default(), trail: Vec::new(), uses: 0 };
    for (name, display) in &project.displays {
        let (place, subject) = (Place::Display(name.clone()), format!("display {}", quote(name)));
        check_head(display, &place, &subject, problems);
        let scope = match Scope::opened(display, &Default::default()) {
            Ok(scope) => scope,
            Err(cause) => {
                problems.add(Severity::Error, &place, format!("{subject}: {cause}"));
                continue;
            }
        };
        (walk.trail, walk.uses) = (vec![name.clone()], 0);
        for (position, object) in display.objects.iter().enumerate() {
            let place = Place::Object(name.clone(), position);
            // On its own, a symbol has no folder or arguments to find its tags by.
            for fault in walk.faults(object, &scope, display.is_symbol) {
                problems.add(Severity::Error, &place, format!("{}: {fault}", object.label()));
            }
            warn_of_leftovers(object, &place, problems);
        }
    }
}

fn check_head(display: &Display, place: &Place, subject: &str, problems: &mut Problems) {
    problems.unknown_keys(place, subject, &display.unknown);
    let mut names = HashSet::new();
    for parameter in &display.parameters {
        let subject = format!("{subject}: parameter {}", quote(&parameter.name));
        if !names.insert(&parameter.name) {
            problems.add(Severity::Error, place, format!("{subject} is declared twice"));
        }
        problems.unknown_keys(place, &subject, &parameter.unknown);
    }
}

fn warn_of_leftovers(object: &Object, place: &Place, problems: &mut Problems) {
    let nested = object
        .bindings
        .values()
        .map(|binding| &binding.unknown)
        .chain(object.actions.iter().map(|action| &action.unknown));
    for keys in nested.chain([&object.unknown]).filter(|keys| !keys.is_empty()) {
        let mut keys = keys.clone();
        if let Some(toml::Value::Table(bindings)) = keys.remove("bind") {
            keys.extend(bindings.into_iter().map(|(name, value)| (format!("bind.{name}"), value)));
        }
        problems.unknown_keys(place, &object.label(), &keys);
    }
    if object.kind == Kind::Placeholder || !object.unconverted.is_empty() {
        let parts: Vec<&str> = object.unconverted.keys().map(String::as_str).collect();
        let what = if parts.is_empty() { "it".to_owned() } else { parts.join(", ") };
        problems.add(
            Severity::Warning,
            place,
            format!("{}: an import could not convert {what}", object.label()),
        );
    }
}

struct Walk<'a> {
    project: &'a Project,
    compiler: Compiler,
    /// The displays that embed the one being checked, and itself.
    trail: Vec<String>,
    uses: usize,
}

impl Walk<'_> {
    /// With `lenient`, only absolute paths must exist.
    fn faults(&mut self, object: &Object, scope: &Scope<()>, lenient: bool) -> Vec<String> {
        let mut faults = Vec::new();
        for (prop, binding) in &object.bindings {
            let fault = self.binding(binding, Some(prop.info().kind), scope, lenient).err();
            faults.extend(fault.map(|cause| format!("bind.{}: {cause}", prop.name())));
        }
        for action in &object.actions {
            faults.extend(
                self.action(action, scope, lenient).err().map(|cause| format!("action: {cause}")),
            );
        }
        if object.kind == Kind::Symbol {
            self.symbol(object, scope, lenient, &mut faults)
                .unwrap_or_else(|cause| faults.push(cause));
        }
        faults
    }

    fn binding(
        &mut self,
        binding: &Binding,
        output: Option<PropType>,
        scope: &Scope<()>,
        lenient: bool,
    ) -> Result<(), String> {
        self.expression(&binding.value, scope, lenient)?;
        if let Mapping::Range { from, .. } = &binding.mapping {
            binding.mapping.apply(from[0].into())?;
        }
        let Some(output) = output else { return Ok(()) };
        binding.mapping.outputs().into_iter().try_for_each(|value| output.coerce(value).map(drop))
    }

    fn expression(&mut self, source: &str, scope: &Scope<()>, lenient: bool) -> Result<(), String> {
        let expression = self.compiler.compile(source)?;
        expression
            .references
            .iter()
            .try_for_each(|reference| self.reference(reference, scope, lenient))
    }

    fn reference(
        &self,
        reference: &Reference,
        scope: &Scope<()>,
        lenient: bool,
    ) -> Result<(), String> {
        let excused = reference.optional
            || (lenient && !matches!(reference.target, crate::expr::Target::Absolute(_)));
        let resolved = match scope.resolve(&reference.target) {
            Err(_) if lenient && matches!(reference.target, crate::expr::Target::Relative(_)) => {
                return Ok(());
            }
            resolved => resolved?,
        };
        match resolved {
            Resolved::Path(_) if matches!(reference.field, Field::Name | Field::Path) => Ok(()),
            Resolved::Path(path) if !excused && self.project.tag(&path).is_none() => {
                Err(self.project.no_such_tag(&path))
            }
            // A display that is opened by a link gets its parameters from the link.
            Resolved::Unset if !excused && self.trail.len() > 1 => {
                Err(format!("{} was given nothing", reference.target))
            }
            Resolved::Value(_) | Resolved::Live(()) if reference.field != Field::Value => {
                Err(format!("{} is not a tag, so it has no {}", reference.target, reference.field))
            }
            _ => Ok(()),
        }
    }

    fn action(&mut self, action: &Action, scope: &Scope<()>, lenient: bool) -> Result<(), String> {
        if let Some(tag) = action.effect.tag() {
            let reference =
                Reference { target: tag.parse()?, field: Field::Value, optional: false };
            self.reference(&reference, scope, lenient)?;
            if let Ok(path) = scope.path(tag)
                && self
                    .project
                    .tag(&path)
                    .is_some_and(|tag| !tag.is_writable() || crate::system_tags::is_system(&path))
            {
                return Err(format!("{path} is read-only; give it a write address"));
            }
        }
        match &action.effect {
            Effect::Write { value, .. } => self.expression(value, scope, lenient),
            Effect::Open { display, arguments } => {
                let target = self
                    .project
                    .display(display)
                    .ok_or_else(|| self.project.no_such_display(display))?;
                let fixed = arguments
                    .iter()
                    .map(|(name, value)| (name.clone(), Argument::Fixed(value.clone())));
                scope.enter(&target, &fixed.collect(), |_, _| Ok(())).map(drop)
            }
            Effect::Toggle { .. } | Effect::Prompt { .. } => Ok(()),
        }
    }

    fn symbol(
        &mut self,
        object: &Object,
        scope: &Scope<()>,
        lenient: bool,
        faults: &mut Vec<String>,
    ) -> Result<(), String> {
        let name = object.get(Prop::Symbol).text();
        let display =
            self.project.display(name).ok_or_else(|| self.project.no_such_display(name))?;
        if self.trail.iter().any(|outer| outer == name) {
            return Err(format!(
                "{} contains itself: {} > {name}",
                quote(name),
                self.trail.join(" > ")
            ));
        }
        self.uses += 1;
        if self.trail.len() >= DEEPEST_NESTING || self.uses > MOST_SYMBOL_USES {
            return Err(format!(
                "a display holds at most {MOST_SYMBOL_USES} symbols, nested at most {DEEPEST_NESTING} deep"
            ));
        }
        let inner = scope.enter(&display, &object.arguments, |binding, _| {
            self.binding(binding, None, scope, lenient)
        })?;
        self.trail.push(name.to_owned());
        let mut seen = HashSet::new();
        for member in &display.objects {
            for fault in self.faults(member, &inner, lenient) {
                // Several members usually miss the same tag.
                if seen.insert(fault.rsplit(": ").next().unwrap_or_default().to_owned()) {
                    faults.push(format!("in {}, {}: {fault}", quote(name), member.label()));
                }
            }
        }
        self.trail.pop();
        Ok(())
    }
}
