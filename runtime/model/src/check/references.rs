//! Checks of all that a display refers to. Each use of a symbol is followed, since its tags depend
//! on its arguments.

use std::collections::HashSet;

use crate::alarm::AlarmFilter;
use crate::chart::listed_tags;
use crate::display::{
    Action, Argument, Binding, DEEPEST_NESTING, Display, Effect, Kind, MOST_OBJECTS, Mapping,
    Object, Page, Prop, PropType, Trigger,
};
use crate::expr::{Compiler, Field, Reference, Resolved, Scope, Script, Target, rewrite_paths};
use crate::station::MOST_HEADS;
use crate::{Project, TagPath, quote, system_tags};

pub(super) struct Walk<'a> {
    project: &'a Project,
    compiler: Compiler,
    /// The displays that embed the one being checked, and itself.
    trail: Vec<String>,
    top_scope: Scope<()>,
    /// On its own, a symbol has no folder or arguments to find its tags by.
    is_loose_symbol: bool,
    objects: usize,
}

fn within(subject: impl std::fmt::Display, outcome: Result<(), String>) -> Option<String> {
    outcome.err().map(|cause| format!("{subject}: {cause}"))
}

impl<'a> Walk<'a> {
    pub(super) fn new(project: &'a Project) -> Self {
        Self {
            project,
            compiler: Compiler::default(),
            trail: Vec::new(),
            top_scope: Scope::outermost(),
            is_loose_symbol: false,
            objects: 0,
        }
    }

    pub(super) fn start(&mut self, name: &str, display: &Display, scope: &Scope<()>) {
        (self.trail, self.top_scope, self.is_loose_symbol, self.objects) =
            (vec![name.to_owned()], scope.clone(), display.is_symbol, 0);
    }

    pub(super) fn display_faults(&mut self, display: &Display, scope: &Scope<()>) -> Vec<String> {
        let mut faults: Vec<_> = display
            .scripts()
            .filter_map(|(moment, source)| within(moment, self.script(source, scope)))
            .collect();
        for layer in display.layers.iter().filter(|layer| !layer.visible.is_empty()) {
            faults.extend(within(
                format_args!("layer {}", quote(&layer.name)),
                self.expression(&layer.visible, scope),
            ));
        }
        faults
    }

    pub(super) fn object_faults(&mut self, object: &Object, scope: &Scope<()>) -> Vec<String> {
        let mut faults = Vec::new();
        for (prop, binding) in &object.bindings {
            faults.extend(within(
                format_args!("bind.{}", prop.name()),
                self.binding(binding, Some(prop.info().kind), scope),
            ));
        }
        for action in object.actions.iter().flat_map(Action::with_menu_actions) {
            faults.extend(within("action", self.action(action, scope)));
        }
        for prop in [Prop::Source, Prop::FillImage] {
            faults.extend(within(prop.name(), self.image(object, object.get(prop).text())));
        }
        faults.extend(within(
            "chart",
            self.chart(object.get(Prop::Chart).text(), object.kind.word()),
        ));
        faults.extend(within("pens", self.pens(object.get(Prop::Pens).text(), scope)));
        faults.extend(within(
            "filter",
            object.get(Prop::Filter).text().parse::<AlarmFilter>().map(drop),
        ));
        if !matches!(object.get(Prop::FillTransform).numbers().len(), 0 | 6) {
            faults.push("fill_transform takes six numbers".to_owned());
        }
        let is_chosen_live = object.bindings.contains_key(&Prop::Symbol)
            && object.get(Prop::Symbol).text().is_empty();
        if object.kind == Kind::Symbol && !is_chosen_live {
            self.symbol(object, scope, &mut faults).unwrap_or_else(|cause| faults.push(cause));
        }
        faults
    }

    fn chart(&self, name: &str, kind: &str) -> Result<(), String> {
        let is_saved =
            self.project.settings.charts.get(name).is_some_and(|chart| chart.kind.word() == kind);
        if name.is_empty() || is_saved {
            Ok(())
        } else {
            Err(format!("there is no saved {kind} {}", quote(name)))
        }
    }

    fn pens(&self, pens: &str, scope: &Scope<()>) -> Result<(), String> {
        listed_tags(pens)?
            .into_iter()
            .try_for_each(|tag| self.reference(&Reference::to(tag.parse()?), scope))
    }

    fn image(&self, object: &Object, name: &str) -> Result<(), String> {
        match object.kind {
            _ if name.is_empty() => Ok(()),
            Kind::RemoteImage => Page::Web.admits(name),
            _ if self.project.images.contains_key(name) => Ok(()),
            _ => Err(self.project.no_such_image(name)),
        }
    }

    fn binding(
        &mut self,
        binding: &Binding,
        output: Option<PropType>,
        scope: &Scope<()>,
    ) -> Result<(), String> {
        self.expression(&binding.value, scope)?;
        if let Mapping::Range { from, .. } = &binding.mapping {
            binding.mapping.apply(from[0].into())?;
        }
        binding
            .mapping
            .branches()
            .into_iter()
            .try_for_each(|branch| self.binding(branch, output, scope))?;
        let Some(output) = output else { return Ok(()) };
        binding.mapping.outputs().into_iter().try_for_each(|value| output.coerce(value).map(drop))
    }

    fn expression(&mut self, source: &str, scope: &Scope<()>) -> Result<(), String> {
        self.compiler
            .compile(source)?
            .references
            .iter()
            .try_for_each(|reference| self.reference(reference, scope))
    }

    fn script(&self, source: &str, scope: &Scope<()>) -> Result<(), String> {
        let references = Script::compile(source)?.references;
        references.iter().try_for_each(|reference| self.reference(reference, scope))?;
        let mut missing = None;
        rewrite_paths(&mut source.to_owned(), &mut |path| {
            let is_read = references
                .iter()
                .any(|reference| reference.target == Target::Absolute(path.clone()));
            missing = missing.take().or((!is_read && self.project.tag(path).is_none())
                .then(|| self.project.no_such_tag(path)));
            None
        });
        missing.map_or(Ok(()), Err)
    }

    fn reference(&self, reference: &Reference, scope: &Scope<()>) -> Result<(), String> {
        let is_excused = reference.optional
            || (self.is_loose_symbol && !matches!(reference.target, Target::Absolute(_)));
        let resolved = match scope.resolve(&reference.target) {
            Err(_) if self.is_loose_symbol && matches!(reference.target, Target::Relative(_)) => {
                return Ok(());
            }
            resolved => resolved?,
        };
        match resolved {
            Resolved::Path(_) if matches!(reference.field, Field::Name | Field::Path) => Ok(()),
            Resolved::Path(path) if !is_excused && self.project.tag(&path).is_none() => {
                Err(self.project.no_such_tag(&path))
            }
            // A display that is opened by a link gets its parameters from the link.
            Resolved::Unset if !is_excused && self.trail.len() > 1 => {
                Err(format!("{} was given nothing", reference.target))
            }
            Resolved::Path(_) | Resolved::Unset => Ok(()),
            _ => reference.expect_plain_value(),
        }
    }

    fn action(&mut self, action: &Action, scope: &Scope<()>) -> Result<(), String> {
        if action.on == Trigger::Key && action.key.is_empty() {
            return Err("on = \"key\" needs a key".to_owned());
        }
        if matches!(action.on, Trigger::Hover | Trigger::DoubleClick) && !action.key.is_empty() {
            return Err(format!("a key cannot stand for a {}", action.on));
        }
        action.expressions().try_for_each(|source| self.expression(source, scope))?;
        if let Some(tag) = action.effect.tag() {
            let target: Target = tag.trim_start_matches('?').parse()?;
            if matches!(target, Target::Local(_)) {
                return Err(format!("{tag} is not a tag; use set-local"));
            }
            self.reference(
                &Reference { optional: tag.starts_with('?'), ..Reference::to(target) },
                scope,
            )?;
            let is_read_only = |path: &TagPath| {
                self.project
                    .tag(path)
                    .is_some_and(|tag| !tag.is_writable() || system_tags::is_system(path))
            };
            if let Some(path) = scope.path(tag).ok().filter(|path| {
                action.effect.is_command() && !tag.starts_with('?') && is_read_only(path)
            }) {
                return Err(format!("{path} is read-only; give it a write address"));
            }
        }
        match &action.effect {
            Effect::Open { head: Some(head), .. } | Effect::Show { head: Some(head), .. }
                if !(1..=MOST_HEADS).contains(&usize::from(*head)) =>
            {
                Err(format!("heads count from 1 to {MOST_HEADS}"))
            }
            Effect::Open { display, view, arguments, .. } => {
                self.link(display, view, arguments, scope)
            }
            Effect::Close { display } if !display.is_empty() => {
                self.link(display, "", &Default::default(), scope)
            }
            Effect::Show { page: Page::Trend | Page::XyPlot, name, .. }
                if name.starts_with('{') =>
            {
                self.pens(name, scope)
            }
            Effect::Show {
                page: page @ (Page::Trend | Page::XyPlot | Page::List), name, ..
            } => self.chart(name, page.word()),
            Effect::Show { page: Page::Alarms | Page::Events, name, .. } => {
                name.parse::<AlarmFilter>().map(drop)
            }
            Effect::Show { page: Page::TagForm, name, .. } => {
                self.reference(&Reference::to(name.trim_matches(['{', '}']).parse()?), scope)
            }
            Effect::Show { page: Page::Report, name, .. } if !name.is_empty() => {
                self.project.report(name).map(drop)
            }
            Effect::Show { page: Page::Script, name, .. } if !name.is_empty() => {
                self.project.script(name).map(drop)
            }
            Effect::Show { page, name, .. } => page.admits(name),
            Effect::MakeReport { name } => self.project.report(name).map(drop),
            Effect::RunScript { name, arguments } => {
                let (_, script) = self.project.script(name)?;
                script.role.ok_or_else(|| {
                    format!("the script {} has no role that may start it", quote(name))
                })?;
                script.check_names(&arguments.keys().map(String::as_str).collect::<Vec<_>>())
            }
            Effect::Menu { items }
                if items
                    .iter()
                    .flat_map(|item| &item.action)
                    .any(|it| it.effect.needs_holding()) =>
            {
                Err("what must be held cannot stand in a menu".to_owned())
            }
            Effect::Maneuver { name } if name.is_empty() => Err("it names no maneuver".to_owned()),
            Effect::SetLocal { name, .. } => TagPath::check_level(name),
            Effect::Script { source, in_top } => {
                self.script(source, if *in_top { &self.top_scope } else { scope })
            }
            Effect::System { program, .. }
                if !self.project.settings.programs.contains_key(program) =>
            {
                Err(format!("{} is not among the programs in project.toml", quote(program)))
            }
            Effect::System { .. } if action.role.is_none() => {
                Err("a system command needs a role".to_owned())
            }
            _ => Ok(()),
        }
    }

    fn link(
        &self,
        name: &str,
        view: &str,
        arguments: &std::collections::BTreeMap<String, crate::Value>,
        scope: &Scope<()>,
    ) -> Result<(), String> {
        let name = match scope.text(name)? {
            Some(name) if !(name.is_empty() && self.is_loose_symbol) => name,
            _ => return Ok(()),
        };
        let display =
            self.project.display(&name).ok_or_else(|| self.project.no_such_display(&name))?;
        if !view.is_empty() && display.view(view).is_none() {
            return Err(format!("{} has no view {}", quote(&name), quote(view)));
        }
        let fixed =
            arguments.iter().map(|(name, value)| (name.clone(), Argument::Fixed(value.clone())));
        scope.enter(&display, &fixed.collect(), |_, _| Ok(())).map(drop)
    }

    fn symbol(
        &mut self,
        object: &Object,
        scope: &Scope<()>,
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
        self.objects += display.objects.len() + 1;
        if self.trail.len() >= DEEPEST_NESTING || self.objects > MOST_OBJECTS {
            return Err(format!(
                "a display holds at most {MOST_OBJECTS} objects, nested at most {DEEPEST_NESTING} deep"
            ));
        }
        let inner = scope
            .enter(&display, &object.arguments, |binding, _| self.binding(binding, None, scope))?;
        self.trail.push(name.to_owned());
        let mut found = self.display_faults(&display, &inner);
        for member in &display.objects {
            found.extend(
                self.object_faults(member, &inner)
                    .into_iter()
                    .map(|fault| format!("{}: {fault}", member.label())),
            );
        }
        self.trail.pop();
        // Several members usually miss the same tag.
        let mut causes = HashSet::new();
        let distinct = found.iter().filter(|fault| causes.insert(fault.rsplit(": ").next()));
        faults.extend(distinct.map(|fault| format!("in {}, {fault}", quote(name))));
        Ok(())
    }
}
