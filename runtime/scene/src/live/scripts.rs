//! Scripts, packed up with their inputs so that they can run on another thread.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use mimic_model::display::Moment;
use mimic_model::expr::{Input, Pointer, Reader, Request, Script, Surroundings};
use mimic_model::{Project, TagPath};

use super::{LiveScope, NodeId, Scene};

pub struct ScriptJob {
    pub node: NodeId,
    moment: Option<Moment>,
    script: Result<(Script, Vec<Input>), String>,
    scope: Arc<LiveScope>,
    project: Arc<Project>,
    pointers: HashMap<TagPath, Pointer>,
}

pub struct ScriptOutcome {
    pub node: NodeId,
    /// `None` for an action's script.
    pub moment: Option<Moment>,
    pub requests: Result<Vec<Request>, String>,
}

impl ScriptJob {
    /// May take as long as a script is allowed.
    pub fn run(self, reader: Reader) -> ScriptOutcome {
        let Self { node, moment, script, scope, project, pointers } = self;
        let around = Surroundings { project, scope, pointers, reader };
        let requests = script.and_then(|(script, inputs)| script.run(inputs, around));
        ScriptOutcome { node, moment, requests }
    }
}

impl Scene {
    /// The display and the symbols in it that have a script for `moment`, and how often each
    /// repeats while showing.
    pub fn scripted(&self, moment: Moment) -> Vec<(NodeId, Duration)> {
        let with_script = self.tended.iter().filter_map(|&index| {
            let display = &self.nodes[index].embedded.as_ref()?.display;
            let period = Duration::from_millis(display.while_showing_ms.max(50).into());
            display.scripts().any(|(each, _)| each == moment).then(|| (self.id_of(index), period))
        });
        with_script.collect()
    }

    pub fn display_script(&mut self, node: NodeId, moment: Moment) -> Option<ScriptJob> {
        let embedded = self.nodes[self.index_of(node).ok()?].embedded.as_ref()?;
        let (display, scope) = (embedded.display.clone(), embedded.scope.clone());
        let (_, source) = display.scripts().find(|(each, _)| *each == moment)?;
        Some(self.pack(node, Some(moment), source, scope))
    }

    pub fn action_script(
        &mut self,
        node: NodeId,
        source: &str,
        in_top: bool,
    ) -> Result<ScriptJob, String> {
        let scope = if in_top { &self.scope } else { self.scope_of(self.index_of(node)?) }.clone();
        Ok(self.pack(node, None, source, scope))
    }

    fn pack(
        &mut self,
        node: NodeId,
        moment: Option<Moment>,
        source: &str,
        scope: Arc<LiveScope>,
    ) -> ScriptJob {
        let script = Script::compile(source).map(|script| {
            let read = |reference| {
                self.inputs.wire(reference, &scope, true).map(|wire| self.inputs.read(&wire))
            };
            let inputs = script.references.iter().map(read).collect();
            (script, inputs)
        });
        let (project, pointers) = (self.project.clone(), self.inputs.pointers());
        ScriptJob { node, moment, script, scope, project, pointers }
    }

    /// Marks the script's object when it failed, and clears that when it succeeds again.
    pub fn note_script(&mut self, outcome: &ScriptOutcome) {
        let Ok(index) = self.index_of(outcome.node) else { return };
        let faults = &mut self.nodes[index].script_faults;
        faults.retain(|(moment, _)| *moment != outcome.moment);
        faults.extend(outcome.requests.as_ref().err().map(|fault| (outcome.moment, fault.clone())));
        self.stale_marks.insert(self.nodes[index].marked_on);
    }

    /// Of the scripts that run by themselves, in the display and its symbols.
    pub fn script_faults(&self) -> impl Iterator<Item = &str> {
        let all = self.nodes.iter().flat_map(|node| &node.script_faults);
        all.filter(|(moment, _)| moment.is_some()).map(|(_, fault)| fault.as_str())
    }
}
