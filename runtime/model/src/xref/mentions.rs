//! What a display names, as it is written. It is read once, however often it is placed.

use std::collections::{BTreeMap, HashSet};

use super::{Usage, Way, plant};
use crate::chart::listed_tags;
use crate::display::{Action, Argument, Binding, Display, Effect, Kind, Object, Page, Prop};
use crate::expr::{Compiler, Field, Reference, Script, Target, rewrite_paths};
use crate::{Project, Value, written};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct TagMention {
    pub(super) target: Target,
    pub(super) usage: Usage,
    /// Where there is no such tag, nothing is missing.
    pub(super) is_optional: bool,
    /// It takes the folder and parameters of the top display.
    pub(super) in_top: bool,
}

#[derive(Clone)]
pub(super) enum Mention {
    Tag(TagMention),
    /// The name may be `{$parameter}`.
    Link(String, Way, BTreeMap<String, Value>),
    Symbol(String, BTreeMap<String, Argument>),
    /// Its name may have `{$parameter}` in it.
    Maneuver(String),
    /// A name that is only known while it runs, in words.
    Computed(&'static str),
}

pub(super) struct Mentions {
    /// Those of the display's own scripts and layers.
    pub(super) own: Vec<Mention>,
    pub(super) of_objects: Vec<Vec<Mention>>,
    /// All of them, with each tag once.
    pub(super) together: Vec<Mention>,
}

impl Mentions {
    pub(super) fn of(display: &Display, project: &Project, compiler: &mut Compiler) -> Self {
        let mut reader = Reader { project, compiler, found: Vec::new() };
        display.scripts().for_each(|(_, source)| reader.script(source, false));
        for layer in &display.layers {
            reader.expression(&layer.visible, Usage::Binding);
        }
        let own = std::mem::take(&mut reader.found);
        let of_object = |object| {
            reader.object(object);
            std::mem::take(&mut reader.found)
        };
        let of_objects: Vec<_> = display.objects.iter().map(of_object).collect();
        let mut seen = HashSet::new();
        let all = own.iter().chain(of_objects.iter().flatten());
        let together = all
            .filter(|&mention| !matches!(mention, Mention::Tag(tag) if !seen.insert(tag)))
            .cloned()
            .collect();
        Self { own, of_objects, together }
    }
}

struct Reader<'a> {
    project: &'a Project,
    compiler: &'a mut Compiler,
    found: Vec<Mention>,
}

impl Reader<'_> {
    fn tag(&mut self, target: Target, usage: Usage, is_optional: bool) {
        self.found.push(Mention::Tag(TagMention { target, usage, is_optional, in_top: false }));
    }

    /// As it would stand between braces.
    fn path(&mut self, written: &str, usage: Usage) {
        if let Ok(target) = written.trim_start_matches('?').parse() {
            self.tag(target, usage, written.starts_with('?'));
        }
    }

    fn references(&mut self, references: &[Reference], usage: Usage) {
        for Reference { target, field, optional, .. } in references {
            // A folder has a name and a path too.
            self.tag(
                target.clone(),
                usage,
                *optional || matches!(field, Field::Name | Field::Path),
            );
        }
    }

    /// A slip in the syntax must not make its tags look unused.
    fn broken(&mut self, source: &str, usage: Usage) {
        rewrite_paths(&mut source.to_owned(), &mut |path| {
            self.path(path.as_str(), usage);
            None
        });
        self.found.push(Mention::Computed("all that a faulty expression or script names"));
    }

    fn expression(&mut self, source: &str, usage: Usage) {
        if !source.is_empty() {
            match self.compiler.compile(source) {
                Ok(expression) => self.references(&expression.references, usage),
                Err(_) => self.broken(source, usage),
            }
        }
    }

    fn script(&mut self, source: &str, in_top: bool) {
        let first = self.found.len();
        match Script::compile(source) {
            Ok(script) => self.references(&script.references, Usage::Script),
            Err(_) => self.broken(source, Usage::Script),
        }
        let source = &mut source.to_owned();
        if !written::first_arguments(source, written::TAG_CALLS, &mut |path| {
            self.path(path, Usage::Script);
            None
        }) {
            self.found.push(Mention::Computed("a tag whose path a script works out"));
        }
        if !written::first_arguments(source, written::DISPLAY_CALLS, &mut |name| {
            self.found.push(Mention::Link(
                self.project.display_called(name).to_owned(),
                Way::Script,
                BTreeMap::new(),
            ));
            None
        }) {
            self.found.push(Mention::Computed("a display whose name a script works out"));
        }
        for mention in &mut self.found[first..] {
            if let Mention::Tag(tag) = mention {
                tag.in_top = in_top;
            }
        }
    }

    fn binding(&mut self, binding: &Binding) {
        self.expression(&binding.value, Usage::Binding);
        binding.mapping.branches().into_iter().for_each(|branch| self.binding(branch));
    }

    fn pens(&mut self, pens: &str) {
        listed_tags(pens).into_iter().flatten().for_each(|tag| self.path(tag, Usage::Chart));
    }

    fn chart(&mut self, name: &str) {
        let chart = self.project.settings.charts.get(name);
        for path in chart.into_iter().flat_map(|chart| plant::tags_of_chart(self.project, chart)) {
            self.tag(Target::Absolute(path), Usage::Chart, false);
        }
    }

    fn action(&mut self, action: &Action) {
        action.expressions().for_each(|source| self.expression(source, Usage::Action));
        if let Some(tag) = action.effect.tag() {
            self.path(tag, if action.effect.is_command() { Usage::Command } else { Usage::Action });
        }
        match &action.effect {
            Effect::Open { display, arguments, .. } => {
                self.found.push(Mention::Link(display.clone(), Way::Opened, arguments.clone()))
            }
            Effect::Close { display } => {
                self.found.push(Mention::Link(display.clone(), Way::Closed, BTreeMap::new()))
            }
            Effect::Show { page: Page::Trend | Page::XyPlot | Page::List, name, .. } => {
                if name.starts_with('{') { self.pens(name) } else { self.chart(name) }
            }
            Effect::Show { page: Page::TagForm, name, .. } => {
                self.path(name.trim_matches(['{', '}']), Usage::Action)
            }
            Effect::Maneuver { name } => self.found.push(Mention::Maneuver(name.clone())),
            Effect::Script { source, in_top } => self.script(source, *in_top),
            _ => {}
        }
    }

    /// The symbols that a binding chooses among.
    fn choices(&mut self, binding: &Binding, names: &mut Vec<String>) {
        let (outputs, branches) = (binding.mapping.outputs(), binding.mapping.branches());
        if outputs.is_empty() && branches.is_empty() {
            self.found.push(Mention::Computed("a symbol whose name an expression works out"));
        }
        names.extend(outputs.into_iter().map(Value::to_string));
        branches.into_iter().for_each(|branch| self.choices(branch, names));
    }

    fn object(&mut self, object: &Object) {
        let bound = object.arguments.values().filter_map(Argument::bound);
        object.bindings.values().chain(bound).for_each(|binding| self.binding(binding));
        object
            .actions
            .iter()
            .flat_map(Action::with_menu_actions)
            .for_each(|each| self.action(each));
        self.pens(object.get(Prop::Pens).text());
        self.chart(object.get(Prop::Chart).text());
        if let Ok(path) = object.get(Prop::QueryArgument).text().parse() {
            self.tag(Target::Absolute(path), Usage::Chart, true);
        }
        if object.kind == Kind::Symbol {
            let mut names = vec![object.get(Prop::Symbol).text().to_owned()];
            if let Some(binding) = object.bindings.get(&Prop::Symbol) {
                self.choices(binding, &mut names);
            }
            let placed = names.into_iter().filter(|name| !name.is_empty());
            self.found.extend(placed.map(|name| Mention::Symbol(name, object.arguments.clone())));
        }
    }
}
