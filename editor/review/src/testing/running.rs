//! One test, step by step.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use mimic_engine::{Sandbox, Sent};
use mimic_model::display_test::{Line, Spot, Step, Test, fault_of};
use mimic_model::{Project, TagPath, Value, quote};
use mimic_scene::{Scene, paint};
use mimic_viewer::{Puppet, value_for_test};

use super::{Options, Picture, StepResult, Verdict};

type NewPictures = BTreeMap<String, Arc<[u8]>>;

pub(super) struct Run<'a> {
    pub(super) project: &'a Project,
    pub(super) options: &'a Options,
    pub(super) plant: Arc<Sandbox>,
    pub(super) puppet: Puppet,
    /// What no expectation has claimed yet, each with the position of its step.
    pub(super) sent: Vec<(usize, Sent)>,
    pub(super) refusals: Vec<(usize, String)>,
    /// Each counts as a refusal, once.
    script_faults: HashSet<String>,
    /// Those that steps have set.
    pub(super) set_tags: HashSet<TagPath>,
    pub(super) reached: Vec<Spot>,
    /// Of the step in hand.
    pub(super) pictures: Vec<Picture>,
    pub(super) new_pictures: &'a mut NewPictures,
}

impl StepResult {
    fn of(line: &Line, result: Verdict) -> Self {
        Self {
            line: line.number,
            text: line.text.clone(),
            result,
            message: None,
            pictures: Vec::new(),
        }
    }

    fn fail(&mut self, cause: String) {
        self.result = Verdict::Failed;
        self.message.get_or_insert(cause);
    }
}

impl Run<'_> {
    pub(super) fn words_for(&self, sent: &Sent) -> String {
        match sent {
            Sent::Command(tag, value) => {
                format!("command {tag} {}", value_for_test(self.project, tag, value))
            }
            Sent::Errand(kind, name) => format!("{kind} {}", quote(name)),
        }
    }

    fn photograph(&mut self, caption: &str) {
        let scene = self.puppet.scenes().next().filter(|_| self.options.takes_pictures);
        let png = scene.and_then(|scene| paint::picture(scene).to_png().ok());
        self.pictures
            .extend(png.map(|png| Picture { caption: caption.to_owned(), png: png.into() }));
    }

    fn take(&mut self, step: &Step) -> Result<(), String> {
        let puppet = &mut self.puppet;
        match step {
            Step::Open(display, arguments) => puppet.open(display, arguments)?,
            Step::Set(tag, value, quality) => {
                self.set_tags.insert(tag.clone());
                let held = || mimic_engine::Plant::read(&*self.plant, tag)?.value;
                let value = value.as_deref().map(Value::from).or_else(held);
                self.plant.set(tag, value.as_ref(), *quality)?;
            }
            Step::Wait(time) => puppet.wait(*time)?,
            Step::LogOn(name) => puppet.log_on(Some(name))?,
            Step::LogOff => puppet.log_on(None)?,
            Step::Gesture(gesture, object) => puppet.gesture(*gesture, object)?,
            Step::Release => puppet.release(),
            Step::Slide(object, value) => puppet.slide(object, *value)?,
            Step::Key(key) => puppet.key(key)?,
            Step::Choose(label) => puppet.choose(label)?,
            Step::Confirm => puppet.answer(None)?,
            Step::Cancel => puppet.cancel()?,
            Step::Enter(value) => puppet.answer(Some(value))?,
            Step::Command(tag, value) => puppet.command(tag, value)?,
            Step::Acknowledge(tag) => puppet.acknowledge(tag)?,
            Step::Picture(caption) => self.photograph(caption),
            Step::Expect(expectation) => self.expect(expectation)?,
        }
        Ok(())
    }

    fn catch_up(&mut self, step: usize) {
        self.puppet.settle();
        self.sent.extend(self.plant.take_sent().into_iter().map(|it| (step, it)));
        self.refusals.extend(self.puppet.take_refusals().into_iter().map(|it| (step, it)));
        self.reached.extend(self.puppet.take_reached());
        for fault in self.puppet.scenes().flat_map(Scene::script_faults) {
            self.refusals.extend(
                self.script_faults.insert(fault.to_owned()).then(|| (step, fault.to_owned())),
            );
        }
    }

    /// A wrong expectation lets the test go on. After any other failure the rest would mean nothing.
    fn take_all(&mut self, steps: &[&Step], results: &mut [StepResult]) {
        self.catch_up(0);
        let mut is_pictured = false;
        for (at, step) in steps.iter().enumerate() {
            let outcome = self.take(step);
            self.catch_up(at);
            results[at].result = Verdict::Passed;
            let is_first_failure =
                outcome.is_err() && results.iter().all(|it| it.result != Verdict::Failed);
            if self.pictures.is_empty()
                && (is_first_failure || (at + 1 == steps.len() && !is_pictured))
            {
                self.photograph(if is_first_failure { "At the failure" } else { "At the end" });
            }
            is_pictured |= !self.pictures.is_empty();
            results[at].pictures = std::mem::take(&mut self.pictures);
            if let Err(cause) = outcome {
                results[at].fail(cause);
                if !matches!(step, Step::Expect(_)) {
                    return;
                }
            }
        }
        if let Some((question, last)) = self.puppet.question().zip(results.last_mut()) {
            last.fail(format!("a question is left open: {question}"));
        }
        for (at, sent) in &self.sent {
            results[*at].fail(format!("nothing expects what this sent: {}", self.words_for(sent)));
        }
        for (at, refusal) in &self.refusals {
            results[*at].fail(format!("nothing expects this refusal: {refusal}"));
        }
    }
}

/// Also gives what it reached.
pub(super) fn run(
    project: &Project,
    test: &Test,
    options: &Options,
    new_pictures: &mut NewPictures,
) -> (Vec<StepResult>, Vec<Spot>) {
    let mut results: Vec<_> =
        test.lines.iter().map(|line| StepResult::of(line, Verdict::Skipped)).collect();
    for (line, result) in test.lines.iter().zip(&mut results) {
        fault_of(project, line).into_iter().for_each(|fault| result.fail(fault));
    }
    if results.iter().any(|it| it.result == Verdict::Failed) {
        return (results, Vec::new());
    }
    let steps: Vec<_> = test.lines.iter().flat_map(|line| &line.step).collect();
    let plant = match steps.iter().any(|step| matches!(step, Step::Expect(_))) {
        true => Sandbox::new(project),
        false => Err("it expects nothing, so it cannot fail; add a line with expect".to_owned()),
    };
    match plant {
        Ok(plant) => {
            let puppet = Puppet::new(plant.clone(), None);
            let (sent, refusals, script_faults, set_tags, reached, pictures) = Default::default();
            let mut run = Run {
                project,
                options,
                plant,
                puppet,
                sent,
                refusals,
                script_faults,
                set_tags,
                reached,
                pictures,
                new_pictures,
            };
            run.take_all(&steps, &mut results);
            (results, run.reached)
        }
        Err(cause) => {
            let text = format!("test {}", test.title);
            let title = StepResult {
                line: test.line,
                text,
                result: Verdict::Failed,
                message: Some(cause),
                pictures: Vec::new(),
            };
            ([title].into_iter().chain(results).collect(), Vec::new())
        }
    }
}
