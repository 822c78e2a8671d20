//! Runs display tests, each on a plant of its own.

mod coverage;
mod expecting;
mod junit;
mod protocol;
mod running;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

pub use coverage::{Coverage, Unreached};
use jiff::Timestamp;
use mimic_model::Project;
use mimic_model::display_test::{test_file, tests_in};
use serde::Serialize;

mimic_model::word_enum! {
    Verdict { Passed = "passed", Failed = "failed", Skipped = "skipped" }
}

#[derive(Clone, Default)]
pub struct Options {
    /// The name of a file, or words in a title.
    pub only: Option<String>,
    /// For a protocol.
    pub takes_pictures: bool,
    /// What shows becomes what is expected.
    pub updates_pictures: bool,
}

pub struct Picture {
    pub caption: String,
    pub png: Arc<[u8]>,
}

#[derive(Serialize)]
pub struct StepResult {
    pub line: usize,
    pub text: String,
    pub result: Verdict,
    /// Why it failed.
    pub message: Option<String>,
    #[serde(skip)]
    pub pictures: Vec<Picture>,
}

#[derive(Serialize)]
pub struct TestResult {
    /// Of its file, as in `Project::tests`.
    #[serde(skip)]
    pub name: String,
    pub file: String,
    pub line: usize,
    pub title: String,
    pub result: Verdict,
    pub seconds: f64,
    pub steps: Vec<StepResult>,
}

#[derive(Serialize)]
pub struct Report {
    pub project: String,
    pub time: Timestamp,
    pub passed: usize,
    pub failed: usize,
    pub tests: Vec<TestResult>,
    pub coverage: Coverage,
    /// By name, when they are updated.
    #[serde(skip)]
    pub new_pictures: BTreeMap<String, Arc<[u8]>>,
}

impl TestResult {
    pub fn failures(&self) -> impl Iterator<Item = (&StepResult, &str)> {
        self.steps.iter().filter_map(|step| Some((step, step.message.as_deref()?)))
    }

    /// A line for each, with its place.
    pub fn failure_lines(&self) -> impl Iterator<Item = String> {
        self.failures()
            .map(|(step, cause)| format!("{}:{}: {}: {cause}", self.file, step.line, step.text))
    }
}

impl Report {
    pub fn tally(&self) -> String {
        format!("{} passed, {} failed", self.passed, self.failed)
    }
}

pub fn run(project: &Project, options: &Options) -> Report {
    let (mut reached, mut new_pictures, mut tests) = (HashSet::new(), BTreeMap::new(), Vec::new());
    for (name, source) in &project.tests {
        let is_chosen = |title: &str| {
            options.only.as_ref().is_none_or(|only| {
                let is_file = |name: &String| {
                    only == name
                        || test_file(name).rsplit('/').next() == only.rsplit(['/', '\\']).next()
                };
                is_file(name)
                    || (!project.tests.keys().any(is_file)
                        && title.to_lowercase().contains(&only.to_lowercase()))
            })
        };
        for test in tests_in(name, source).into_iter().filter(|test| is_chosen(&test.title)) {
            let began = std::time::Instant::now();
            let (steps, own) = running::run(project, &test, options, &mut new_pictures);
            let is_sound = steps.iter().all(|step| step.result == Verdict::Passed);
            reached.extend(own);
            tests.push(TestResult {
                name: name.clone(),
                file: test_file(name),
                line: test.line,
                title: test.title,
                result: if is_sound { Verdict::Passed } else { Verdict::Failed },
                seconds: began.elapsed().as_millis() as f64 / 1000.0,
                steps,
            });
        }
    }
    let passed = tests.iter().filter(|test| test.result == Verdict::Passed).count();
    Report {
        project: project.settings.name.clone(),
        time: Timestamp::now(),
        passed,
        failed: tests.len() - passed,
        tests,
        coverage: Coverage::of(project, &reached),
        new_pictures,
    }
}
