//! Display scripts. A run changes nothing itself: it reads a snapshot, and returns what it asks for.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rhai::{AST, Dynamic, Engine};

use super::functions::{Outcome, value};
use super::rhai_bridge::{
    confined_engine, describe, describe_syntax, to_dynamic, unknown_function,
};
use super::{LONGEST_SOURCE, Reference, Target, scan};
use crate::{Quality, Value};

const LONGEST_RUN: Duration = Duration::from_millis(500);
const MOST_REQUESTS: usize = 1000;
const READ: &str = "read_reference";

/// What one reference holds, or why it cannot be read.
pub type Input = Result<(Option<Value>, Quality), String>;

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// `tag` is a path as it would stand between braces.
    Write {
        tag: String,
        value: Value,
    },
    SetLocal {
        name: String,
        value: Value,
        quality: Quality,
    },
    Open {
        display: String,
    },
    Print(String),
}

#[derive(Clone)]
pub struct Script {
    pub references: Arc<[Reference]>,
    program: Arc<AST>,
}

struct Run {
    references: Arc<[Reference]>,
    inputs: Vec<Input>,
    /// The worst that it has read so far, and from which reference.
    taint: (Quality, usize),
    requests: Vec<Request>,
}

impl Run {
    fn read(&mut self, index: i64) -> Outcome<Dynamic> {
        let index = usize::try_from(index)
            .ok()
            .filter(|&index| index < self.inputs.len())
            .ok_or("there is no such reference")?;
        match self.inputs[index].clone()? {
            (None, quality) if quality != Quality::Good => {
                Err(format!("{} has no value", self.references[index].target).into())
            }
            (value, quality) => {
                self.taint = self.taint.max((quality, index));
                Ok(value.as_ref().map_or(Dynamic::UNIT, to_dynamic))
            }
        }
    }

    fn write(&mut self, tag: &str, value: Value) -> Outcome<()> {
        let (quality, from) = self.taint;
        match tag.parse()? {
            Target::Local(name) => self.ask(Request::SetLocal { name, value, quality }),
            _ if quality.is_current() => self.ask(Request::Write { tag: tag.to_owned(), value }),
            _ => Err(format!(
                "{tag} is not written, because {} is {quality}",
                self.references[from].target
            )
            .into()),
        }
    }

    fn ask(&mut self, request: Request) -> Outcome<()> {
        if self.requests.len() >= MOST_REQUESTS {
            return Err(
                format!("a script asks for at most {MOST_REQUESTS} things in one run").into()
            );
        }
        self.requests.push(request);
        Ok(())
    }
}

fn at_line(position: rhai::Position, cause: String) -> String {
    position.line().map_or_else(|| cause.clone(), |line| format!("line {line}: {cause}"))
}

impl Script {
    pub fn compile(source: &str) -> Result<Self, String> {
        if source.len() > LONGEST_SOURCE {
            return Err(format!("a script is at most {LONGEST_SOURCE} bytes long"));
        }
        // A call, not a variable: only what the script really reads may taint it.
        let (code, references) = scan::lift_references(source, |index| format!("{READ}({index})"))?;
        let program = confined_engine()
            .compile(code)
            .map_err(|fault| at_line(fault.position(), describe_syntax(&fault)))?;
        match unknown_function(&program, &[READ, "write", "open", "print"]) {
            Some(fault) => Err(fault),
            None => Ok(Self { references: references.into(), program: Arc::new(program) }),
        }
    }

    /// `inputs` follow `references`. A run that fails asks for nothing.
    pub fn run(&self, inputs: Vec<Input>) -> Result<Vec<Request>, String> {
        let run = Arc::new(Mutex::new(Run {
            references: self.references.clone(),
            inputs,
            taint: (Quality::Good, 0),
            requests: Vec::new(),
        }));
        engine_for(&run)
            .run_ast(&self.program)
            .map_err(|fault| at_line(fault.position(), describe(*fault)))?;
        Ok(std::mem::take(&mut locked(&run).requests))
    }
}

fn locked(run: &Mutex<Run>) -> std::sync::MutexGuard<'_, Run> {
    run.lock().unwrap_or_else(PoisonError::into_inner)
}

fn engine_for(run: &Arc<Mutex<Run>>) -> Engine {
    let mut engine = confined_engine();
    let deadline = Instant::now() + LONGEST_RUN;
    engine.set_max_operations(0);
    engine.on_progress(move |operations| {
        (operations % 64 == 0 && Instant::now() > deadline).then_some(Dynamic::UNIT)
    });
    let [reading, writing, opening, printing] = [(); 4].map(|()| run.clone());
    engine.register_fn(READ, move |index: i64| locked(&reading).read(index));
    engine.register_fn("write", move |tag: &str, new: Dynamic| {
        locked(&writing).write(tag, value(new)?)
    });
    engine.register_fn("open", move |display: &str| {
        locked(&opening).ask(Request::Open { display: display.to_owned() })
    });
    // Rhai gives print no way to fail; past the limit its lines are dropped.
    engine.on_print(move |line| drop(locked(&printing).ask(Request::Print(line.to_owned()))));
    engine
}
