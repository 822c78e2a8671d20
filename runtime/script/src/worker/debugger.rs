//! Stops a script at breakpoints, and steps through it.

use std::sync::Mutex;
use std::time::Instant;

use rhai::debugger::{DebuggerCommand, DebuggerEvent};
use rhai::{ASTNode, Dynamic, Engine, EvalContext, Expr, Stmt};

use super::{await_answer, bridge, limits, program, tell};
use crate::wire::FromWorker;
use crate::{Breakpoints, Data, Pause, Resume};

const LONGEST_VALUE: usize = 400;

#[derive(Default)]
struct Stepping {
    breakpoints: Breakpoints,
    /// It stops at the next line that is at most so many calls deep.
    within_calls: Option<usize>,
    /// The line that each call under way is on, the outermost first.
    lines: Vec<Visit>,
}

#[derive(Default)]
struct Visit {
    file: String,
    line: usize,
    /// The addresses of the statements and calls that have been passed on it.
    passed: Vec<usize>,
}

/// What comes a second time only when a loop goes round.
fn landmark(node: ASTNode<'_>) -> Option<usize> {
    match node {
        ASTNode::Stmt(statement) => Some(std::ptr::from_ref(statement).addr()),
        ASTNode::Expr(call @ Expr::FnCall(..)) => Some(std::ptr::from_ref(call).addr()),
        _ => None,
    }
}

fn shown(value: &Dynamic) -> String {
    let mut text = match bridge::to_data(value) {
        Ok(Data::Time(time)) => mimic_model::format::time(time, ""),
        Ok(Data::Nothing) => "()".to_owned(),
        Ok(data) => data.to_json().to_string(),
        Err(_) => value.type_name().rsplit(':').next().unwrap_or_default().to_owned(),
    };
    if text.len() > LONGEST_VALUE {
        text.replace_range(text.floor_char_boundary(LONGEST_VALUE).., "…");
    }
    text
}

impl Stepping {
    /// A line stops it once, whatever is on it, and once more each time that a loop comes round.
    fn stops_at(&mut self, file: &str, line: usize, node: ASTNode<'_>, calls: usize) -> bool {
        self.lines.resize_with(calls + 1, Visit::default);
        let (visit, landmark) = (&mut self.lines[calls], landmark(node));
        let is_again = landmark.is_some_and(|it| visit.passed.contains(&it));
        let arrives = is_again || (visit.file.as_str(), visit.line) != (file, line);
        if arrives {
            *visit = Visit { file: file.to_owned(), line, passed: Vec::new() };
        }
        visit.passed.extend(landmark);
        arrives
            && (self.within_calls.is_some_and(|most| calls <= most)
                || self.breakpoints.contains(&(file.to_owned(), line)))
    }

    fn pause(&mut self, context: &EvalContext<'_, '_, '_, '_, '_, '_>, file: &str, line: usize) {
        let mut variables: Vec<(String, String)> = Vec::new();
        for (name, _, value) in context.scope().iter_raw() {
            if variables.iter().all(|(known, _)| known != name) {
                variables.push((name.to_owned(), shown(value)));
            }
        }
        self.within_calls = loop {
            let since = Instant::now();
            let _ = tell(&FromWorker::Pause(Pause {
                file: file.to_owned(),
                line,
                variables: variables.clone(),
            }));
            let resume;
            (resume, self.breakpoints) = await_answer();
            limits::allow_more(since.elapsed());
            match resume {
                Resume::Continue => break None,
                Resume::StepOver => break Some(context.call_level()),
                Resume::StepInto => break Some(usize::MAX),
                Resume::Evaluate(source) => {
                    let result =
                        context.engine().eval_with_scope(&mut context.scope().clone(), &source);
                    program::print(
                        &result.map_or_else(|it| program::locate("", *it).message, |it| shown(&it)),
                    );
                }
            }
        };
    }
}

pub(super) fn attach(engine: &mut Engine, breakpoints: Breakpoints) {
    let stepping = Mutex::new(Stepping { breakpoints, ..Stepping::default() });
    #[expect(deprecated, reason = "Rhai marks this as one that may change")]
    engine.register_debugger(
        |_, debugger| debugger,
        move |context, event, node, file, at| {
            // It is locked while the console evaluates something.
            if let (Some(file), Some(line), Ok(mut stepping)) =
                (file, at.line(), stepping.try_lock())
                && matches!(event, DebuggerEvent::Start | DebuggerEvent::Step)
                && !matches!(node, ASTNode::Stmt(Stmt::Noop(_) | Stmt::Block(_)))
                && stepping.stops_at(file, line, node, context.call_level())
            {
                stepping.pause(&context, file, line);
            }
            Ok(DebuggerCommand::StepInto)
        },
    );
}
