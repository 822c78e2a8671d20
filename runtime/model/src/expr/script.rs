//! Display scripts. A run changes nothing itself: it reads a snapshot, and returns what it asks for.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rhai::{AST, Dynamic, Engine};

use super::functions::{Outcome, value};
use super::rhai_bridge::{confined_engine, describe, describe_syntax, unknown_function};
use super::script_run::{Run, Surroundings};
use super::{LONGEST_SOURCE, Reference, scan};
use crate::display::ViewerCommand;
use crate::{Quality, TagPath, Value};

const LONGEST_RUN: Duration = Duration::from_millis(500);
const READ: &str = "read_reference";
const FUNCTIONS: [&str; 13] = [
    READ,
    "write",
    "assign",
    "point",
    "open",
    "open_centered",
    "move_window",
    "close",
    "acknowledge",
    "acknowledge_area",
    "viewer",
    "untranslated",
    "print",
];

/// What one reference holds, or why it cannot be read.
pub type Input = Result<(Option<Value>, Quality), String>;

/// Where a window goes, on the screen that the windows share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placing {
    Corner(kurbo::Point),
    Centre(kurbo::Point),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Write {
        tag: TagPath,
        value: Value,
    },
    /// A write that only means to leave the tag at that value.
    Assign {
        tag: TagPath,
        value: Value,
    },
    SetLocal {
        name: String,
        value: Value,
        quality: Quality,
    },
    Open {
        display: String,
        at: Option<Placing>,
    },
    Move {
        display: String,
        to: kurbo::Rect,
    },
    /// Without a name, the script's own display.
    Close {
        display: String,
    },
    /// The alarms of a tag, or of all under a folder.
    Acknowledge(TagPath),
    AcknowledgeArea(String),
    Viewer(ViewerCommand),
    Print(String),
}

#[derive(Clone)]
pub struct Script {
    pub references: Arc<[Reference]>,
    program: Arc<AST>,
}

fn at_line(position: rhai::Position, cause: String) -> String {
    position.line().map_or_else(|| cause.clone(), |line| format!("line {line}: {cause}"))
}

impl Script {
    pub fn compile(source: &str) -> Result<Self, String> {
        thread_local!(static PARSER: Engine = confined_engine());
        if source.len() > LONGEST_SOURCE {
            return Err(format!("a script is at most {LONGEST_SOURCE} bytes long"));
        }
        // A call, not a variable: only what the script really reads may taint it.
        let (code, references) = scan::lift_references(source, |index| format!("{READ}({index})"))?;
        let program = PARSER
            .with(|parser| parser.compile(code))
            .map_err(|fault| at_line(fault.position(), describe_syntax(&fault)))?;
        match unknown_function(&program, &FUNCTIONS) {
            Some(fault) => Err(fault),
            None => Ok(Self { references: references.into(), program: Arc::new(program) }),
        }
    }

    /// `inputs` follow `references`. A run that fails asks for nothing.
    pub fn run(&self, inputs: Vec<Input>, around: Surroundings) -> Result<Vec<Request>, String> {
        let run = Arc::new(Mutex::new(Run::new(self.references.clone(), inputs, around)));
        engine_for(&run)
            .run_ast(&self.program)
            .map_err(|fault| at_line(fault.position(), describe(*fault)))?;
        Ok(std::mem::take(&mut locked(&run).requests))
    }
}

fn locked(run: &Mutex<Run>) -> std::sync::MutexGuard<'_, Run> {
    run.lock().unwrap_or_else(PoisonError::into_inner)
}

fn point(x: Dynamic, y: Dynamic) -> Outcome<kurbo::Point> {
    let number = |input| -> Outcome<f64> {
        Ok(value(input)?.as_number().ok_or("a place is given in numbers")?.clamp(-1e5, 1e5))
    };
    Ok((number(x)?, number(y)?).into())
}

fn engine_for(run: &Arc<Mutex<Run>>) -> Engine {
    let mut engine = confined_engine();
    let deadline = Instant::now() + LONGEST_RUN;
    engine.set_max_operations(0);
    engine.on_progress(move |operations| {
        (operations % 64 == 0 && Instant::now() > deadline).then_some(Dynamic::UNIT)
    });
    macro_rules! offer {
        ($name:expr, |$run:ident $(, $argument:ident: $kind:ty)*| $body:expr) => {{
            let shared = run.clone();
            engine.register_fn($name, move |$($argument: $kind),*| -> Outcome<_> {
                let $run = &mut *locked(&shared);
                $body
            });
        }};
    }
    let open = |display: &str, at| Request::Open { display: display.to_owned(), at };
    offer!(READ, |run, index: i64| run.read(index));
    offer!("write", |run, tag: &str, new: Dynamic| run.write(tag, value(new)?));
    offer!("assign", |run, tag: &str, new: Dynamic| run.assign(tag, value(new)?));
    offer!("point", |run, tag: &str, target: &str| run.point(tag, target));
    offer!("open", |run, name: &str| run.ask(open(name, None)));
    offer!("open", |run, name: &str, x: Dynamic, y: Dynamic| {
        run.ask(open(name, Some(Placing::Corner(point(x, y)?))))
    });
    offer!("open_centered", |run, name: &str, x: Dynamic, y: Dynamic| {
        run.ask(open(name, Some(Placing::Centre(point(x, y)?))))
    });
    offer!("move_window", |run,
                           name: &str,
                           x: Dynamic,
                           y: Dynamic,
                           wide: Dynamic,
                           high: Dynamic| {
        let size = point(wide, high)?.to_vec2().to_size().max((1.0, 1.0).into());
        let to = kurbo::Rect::from_origin_size(point(x, y)?, size);
        run.ask(Request::Move { display: name.to_owned(), to })
    });
    offer!("close", |run| run.ask(Request::Close { display: String::new() }));
    offer!("close", |run, name: &str| match name {
        "" => Ok(()),
        _ => run.ask(Request::Close { display: name.to_owned() }),
    });
    offer!("acknowledge", |run, tag: &str| run.acknowledge(tag));
    offer!("acknowledge_area", |run, area: &str| run
        .ask(Request::AcknowledgeArea(area.to_owned())));
    offer!("viewer", |run, command: &str| run.ask(Request::Viewer(command.parse()?)));
    engine.register_fn("untranslated", |what: &str| -> Outcome<Dynamic> {
        Err(format!("an import could not translate {what}; mend the script").into())
    });
    // Rhai gives print no way to fail; past the limit its lines are dropped.
    let printing = run.clone();
    engine.on_print(move |line| drop(locked(&printing).ask(Request::Print(line.to_owned()))));
    engine
}
