//! From a display and the symbols in it to the tree of nodes.

use std::sync::Arc;

use mimic_model::display::{
    Action, Binding, DEEPEST_NESTING, Display, Effect, Kind, MOST_OBJECTS, Prop, When,
};
use mimic_model::expr::{Reference, Script};
use mimic_model::{Quality, quote};

use super::node::{Embedded, LiveBinding, Node, Target};
use super::rule::Rule;
use super::{Damage, LiveScope, Scene};

impl Scene {
    /// Replaces the tree, and keeps the values of the inputs.
    pub(super) fn build(&mut self) {
        self.generation += 1;
        self.inputs.forget_readers();
        (self.nodes, self.bindings, self.pointer_aware) = Default::default();
        (self.stale_nodes, self.stale_figures, self.network) = Default::default();
        (self.stale_marks, self.flashing, self.flowing, self.marks) = Default::default();
        self.damage = Damage::All;

        let (name, display) = (self.name.clone(), self.display.clone());
        let page = self.templates.page(&name, &display);
        self.nodes.push(Node { template: page, ..Node::default() });
        self.embed(0, name, display, self.scope.clone(), None);
        self.nodes[0].end = self.nodes.len();
        self.extents = vec![kurbo::Rect::ZERO; self.nodes.len()];
        let is_tended = |&index: &usize| {
            matches!(self.kind(index), Kind::Symbol | Kind::RemoteImage) || self.is_inset(index)
        };
        self.tended = (0..self.nodes.len()).filter(is_tended).collect();
        (0..self.nodes.len()).for_each(|index| self.redraw(index));
        self.inputs.stale.clear();
        self.inputs.stale.extend(0..self.bindings.len());
        self.index_objects();
    }

    /// `symbol` is the innermost symbol so far, which carries one mark for all its parts.
    fn embed(
        &mut self,
        index: usize,
        name: String,
        display: Arc<Display>,
        scope: Arc<LiveScope>,
        symbol: Option<usize>,
    ) {
        display.scripts().for_each(|(_, source)| self.want_inputs_of_script(source, &scope));
        let page = self.templates.page(&name, &display);
        self.nodes[index].embedded =
            Some(Box::new(Embedded { name, display, scope: scope.clone() }));
        for member in self.templates.all[page].members.clone() {
            self.add(member, index, &scope, symbol);
        }
    }

    fn add(
        &mut self,
        template: usize,
        parent: usize,
        scope: &Arc<LiveScope>,
        symbol: Option<usize>,
    ) {
        let index = self.nodes.len();
        // Held apart from `self`, so that the object can be read while the scene changes.
        let object = self.templates.all[template].object().clone();
        let marked_on = symbol.unwrap_or(if object.kind == Kind::Slice { parent } else { index });
        self.nodes.push(Node {
            template,
            parent: Some(parent),
            marked_on,
            scope: Some(scope.clone()),
            ..Node::default()
        });

        let first_binding = self.bindings.len();
        for (prop, binding) in &object.bindings {
            self.bind(index, Target::Prop(*prop), binding, scope);
        }
        object
            .actions
            .iter()
            .flat_map(Action::with_menu_actions)
            .for_each(|action| self.want_inputs_of_action(action, scope));
        let embedding =
            (object.kind == Kind::Symbol).then(|| self.prepare_symbol(index, &object, scope));
        self.nodes[index].bindings = first_binding..self.bindings.len();
        if object.kind == Kind::Button
            || self.bindings[first_binding..].iter().any(|binding| binding.when != When::Always)
        {
            self.pointer_aware.push(index);
        }

        match embedding {
            Some(Ok(Embedded { name, display, scope })) => {
                let symbol = if display.is_symbol { Some(index) } else { symbol };
                self.embed(index, name, display, scope, symbol);
            }
            Some(Err(fault)) => self.nodes[index].fault = Some(fault),
            None => self.templates.all[template]
                .members
                .clone()
                .into_iter()
                .for_each(|member| self.add(member, index, scope, symbol)),
        }
        self.nodes[index].end = self.nodes.len();
    }

    fn bind(&mut self, node: usize, target: Target, binding: &Binding, scope: &LiveScope) {
        let rule = Rule::new(binding, scope, &mut self.templates.compiler, &mut self.inputs);
        if let Ok(rule) = &rule {
            rule.listen(self.bindings.len(), &mut self.inputs);
        }
        self.bindings.push(LiveBinding {
            node,
            target,
            when: binding.when,
            rule,
            outcome: Ok(Quality::Good),
        });
    }

    /// The templates that lead to a node. They name it across builds.
    pub(super) fn route(&self, index: usize) -> Vec<usize> {
        self.lineage(index).map(|index| self.nodes[index].template).collect()
    }

    pub(super) fn chosen_symbol(&self, index: usize) -> &str {
        let object = self.props(index).object;
        let chosen = object
            .bindings
            .contains_key(&Prop::Symbol)
            .then(|| self.symbol_choices.get(&self.route(index)));
        chosen.flatten().map_or(object.get(Prop::Symbol).text(), String::as_str)
    }

    fn prepare_symbol(
        &mut self,
        index: usize,
        object: &mimic_model::display::Object,
        scope: &LiveScope,
    ) -> Result<Embedded, String> {
        let name = self.chosen_symbol(index).to_owned();
        let display =
            self.project.display(&name).ok_or_else(|| self.project.no_such_display(&name))?;
        if self.lineage(index).any(|outer| {
            self.nodes[outer].embedded.as_ref().is_some_and(|outer| outer.name == name)
        }) {
            return Err(format!("{} contains itself", quote(&name)));
        }
        if self.lineage(index).count() > 2 * DEEPEST_NESTING
            || self.nodes.len() + display.objects.len() > MOST_OBJECTS
        {
            return Err(format!(
                "a display holds at most {MOST_OBJECTS} objects, nested at most {DEEPEST_NESTING} deep"
            ));
        }
        let inner = scope.enter(&display, &object.arguments, |binding, kind| {
            let slot = self.inputs.argument_slot();
            self.bind(index, Target::Argument(slot, kind), binding, scope);
            Ok(slot)
        })?;
        Ok(Embedded { name, display, scope: Arc::new(inner) })
    }

    /// Actions and scripts read their inputs only when they run, but must find them subscribed.
    /// Their faults show then too.
    fn want_inputs(&mut self, references: &[Reference], scope: &LiveScope) {
        references.iter().for_each(|reference| drop(self.inputs.wire(reference, scope, true)));
    }

    fn want_inputs_of_script(&mut self, source: &str, scope: &LiveScope) {
        if let Ok(script) = Script::compile(source) {
            self.want_inputs(&script.references, scope);
        }
    }

    fn want_inputs_of_action(&mut self, action: &Action, scope: &LiveScope) {
        for source in action.expressions() {
            if let Ok(expression) = self.templates.compiler.compile(source) {
                self.want_inputs(&expression.references, scope);
            }
        }
        if let Effect::Script { source, in_top } = &action.effect {
            let top = self.scope.clone();
            self.want_inputs_of_script(source, if *in_top { &top } else { scope });
        }
    }
}
