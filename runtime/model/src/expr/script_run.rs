//! One run of a display script: what it has read, and what it has asked for and so sees from then on.

use std::collections::HashMap;
use std::sync::Arc;

use rhai::Dynamic;

use super::functions::Outcome;
use super::rhai_bridge::to_dynamic;
use super::{Field, Input, Reference, Request, Resolved, Scope, Target};
use crate::{Project, Quality, Sample, TagPath, TagState, Value};

const MOST_REQUESTS: usize = 1000;

/// Gives the state of any tag. A script needs it for those that it only learns of as it runs.
pub type Reader = Arc<dyn Fn(&TagPath) -> TagState + Send + Sync>;

/// Where an indirect tag points at one station.
#[derive(Clone, Debug, PartialEq)]
pub struct Pointer {
    /// `None` when there is no such tag.
    pub target: Option<TagPath>,
    /// Of what its name was worked out from.
    pub quality: Quality,
}

impl Pointer {
    pub const UNSET: Self = Self { target: None, quality: Quality::Unknown };

    /// The local variable that holds it. No user's has a slash.
    pub fn variable(indirect: &TagPath) -> String {
        format!("*{indirect}")
    }

    /// The indirect tag whose pointer a local variable holds.
    pub fn owner_of(variable: &str) -> Option<TagPath> {
        variable.strip_prefix('*')?.parse().ok()
    }

    pub fn of(project: &Project, name: &str, quality: Quality) -> Self {
        match project.tag_called(name).filter(|path| !project.tags[*path].indirect) {
            Some(path) => Self { target: Some(path.clone()), quality },
            None if name.trim().is_empty() => Self::UNSET,
            None => Self { target: None, quality: Quality::Invalid },
        }
    }

    /// The tag that a command to `indirect` goes to.
    pub fn follow(&self, indirect: &TagPath) -> Result<TagPath, String> {
        match &self.target {
            Some(target) if self.quality.is_current() => Ok(target.clone()),
            Some(_) => Err(format!("{indirect} was pointed by a value that was {}", self.quality)),
            None => Err(format!("{indirect} is indirect, and points at no tag")),
        }
    }

    /// What `field` gives while it points at no tag.
    pub fn void(&self, field: Field) -> (Option<Value>, Quality) {
        match field {
            Field::Name | Field::Path => (Some("".into()), Quality::Good),
            Field::Good => (Some(false.into()), Quality::Good),
            Field::Quality => (Some(self.quality.word().into()), Quality::Good),
            _ => (None, self.quality),
        }
    }
}

pub struct Surroundings {
    pub project: Arc<Project>,
    pub scope: Arc<Scope<usize>>,
    /// By indirect tag.
    pub pointers: HashMap<TagPath, Pointer>,
    pub reader: Reader,
}

pub(super) struct Run {
    references: Arc<[Reference]>,
    inputs: Vec<Input>,
    around: Surroundings,
    /// The worst that it has read so far, and from which reference.
    taint: (Quality, usize),
    written: HashMap<TagPath, Value>,
    locals: HashMap<String, Value>,
    pub(super) requests: Vec<Request>,
}

impl Run {
    pub(super) fn new(
        references: Arc<[Reference]>,
        inputs: Vec<Input>,
        around: Surroundings,
    ) -> Self {
        let (written, locals, requests) = Default::default();
        Self { references, inputs, around, taint: (Quality::Good, 0), written, locals, requests }
    }

    pub(super) fn read(&mut self, index: i64) -> Outcome<Dynamic> {
        let index = usize::try_from(index)
            .ok()
            .filter(|&index| index < self.inputs.len())
            .ok_or("there is no such reference")?;
        match self.newer(&self.references[index]).map_or(self.inputs[index].clone(), Ok)? {
            (None, quality) if quality != Quality::Good => {
                Err(format!("{} has no value", self.references[index].target).into())
            }
            (value, quality) => {
                self.taint = self.taint.max((quality, index));
                Ok(value.as_ref().map_or(Dynamic::UNIT, to_dynamic))
            }
        }
    }

    /// What this run has made of it, where the snapshot no longer holds.
    fn newer(&self, reference: &Reference) -> Option<(Option<Value>, Quality)> {
        let Surroundings { project, scope, reader, .. } = &self.around;
        let own = match scope
            .resolve(&reference.target)
            .ok()
            .filter(|_| reference.aggregate.is_none())?
        {
            Resolved::Local(name) => {
                return Some((Some(self.locals.get(&name)?.clone()), Quality::Good));
            }
            Resolved::Path(path) => path,
            _ => return None,
        };
        let (path, floor) = match self.pointer(&own) {
            Some(Pointer { target: Some(target), quality }) => (target, quality),
            Some(void) => return Some(void.void(reference.field)),
            None => (self.written.get_key_value(&own)?.0.clone(), Quality::Good),
        };
        let mut state = reader(&path);
        if let Some(value) = self.written.get(&path) {
            state.sample = Sample::good(value.clone(), jiff::Timestamp::now());
        }
        let (value, quality) = reference.field.read(&path, project.tags.get(&path)?, &state);
        Some((value, quality.max(floor)))
    }

    /// `None` unless the tag is indirect.
    fn pointer(&self, path: &TagPath) -> Option<Pointer> {
        let is_indirect = self.around.project.tags.get(path)?.indirect;
        is_indirect.then(|| self.around.pointers.get(path).cloned().unwrap_or(Pointer::UNSET))
    }

    fn target(&self, written: &str) -> Result<TagPath, String> {
        let path = self.around.scope.path(written)?;
        self.pointer(&path).map_or(Ok(path.clone()), |pointer| pointer.follow(&path))
    }

    /// The tag to command, unless something that the script has read forbids it.
    fn commanded(&self, written: &str) -> Result<TagPath, String> {
        match self.taint {
            (quality, _) if quality.is_current() => self.target(written),
            (quality, from) => Err(format!(
                "{written} is not written, because {} is {quality}",
                self.references[from].target
            )),
        }
    }

    pub(super) fn write(&mut self, written: &str, value: Value) -> Outcome<()> {
        if let Target::Local(name) = written.parse()? {
            self.locals.insert(name.clone(), value.clone());
            return self.ask(Request::SetLocal { name, value, quality: self.taint.0 });
        }
        let tag = self.commanded(written)?;
        let held = self.around.project.tags.get(&tag).and_then(|tag| tag.accept(&value).ok());
        self.written.extend(held.map(|held| (tag.clone(), held)));
        self.ask(Request::Write { tag, value })
    }

    pub(super) fn assign(&mut self, written: &str, value: Value) -> Outcome<()> {
        let (path, project) = (self.commanded(written)?, self.around.project.clone());
        let tag = project.existing_tag(&path)?;
        let value = tag.fitted(&value).map_err(|cause| format!("{path}: {cause}"))?;
        let earlier = self.written.insert(path.clone(), value.clone());
        let present = || {
            let sample = (self.around.reader)(&path).sample;
            sample.value.filter(|_| sample.quality.is_measured())
        };
        if earlier.clone().or_else(present).is_some_and(|held| held.same_as(&value)) {
            return Ok(());
        }
        // A device gets each step, in order; of a tag in memory only the end can be seen.
        if earlier.is_some() && tag.device.is_empty() {
            self.requests.retain(|old| !matches!(old, Request::Assign { tag, .. } if *tag == path));
        }
        self.ask(Request::Assign { tag: path, value })
    }

    pub(super) fn point(&mut self, written: &str, name: &str) -> Outcome<()> {
        let (path, quality) = (self.around.scope.path(written)?, self.taint.0);
        self.pointer(&path).ok_or_else(|| format!("{path} is not an indirect tag"))?;
        let pointer = Pointer::of(&self.around.project, name, quality);
        let value = pointer.target.as_ref().map_or(name, TagPath::as_str).into();
        self.around.pointers.insert(path.clone(), pointer);
        let name = Pointer::variable(&path);
        self.requests
            .retain(|old| !matches!(old, Request::SetLocal { name: own, .. } if *own == name));
        self.ask(Request::SetLocal { name, value, quality })
    }

    pub(super) fn acknowledge(&mut self, written: &str) -> Outcome<()> {
        self.ask(Request::Acknowledge(self.target(written)?))
    }

    pub(super) fn ask(&mut self, request: Request) -> Outcome<()> {
        if self.requests.len() >= MOST_REQUESTS {
            return Err(
                format!("a script asks for at most {MOST_REQUESTS} things in one run").into()
            );
        }
        self.requests.push(request);
        Ok(())
    }
}
