//! Stops a script at breakpoints, and steps through it.

use std::sync::Mutex;
use std::time::Instant;

use rhai::debugger::DebuggerCommand;
use rhai::{ASTNode, Dynamic, Engine, EvalContext, Position, Stmt};

use super::{await_answer, bridge, limits, program, tell};
use crate::wire::FromWorker;
use crate::{Breakpoints, Data, Pause, Resume};

const LONGEST_VALUE: usize = 400;

#[derive(Default)]
struct Stepping {
    breakpoints: Breakpoints,
    /// It stops at the next line that is at most so many calls deep.
    within_calls: Option<usize>,
    /// Of the last statement, with its file.
    last: (String, Position),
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
    /// Several statements on one line stop it once, and a loop on one line each time round.
    fn arrives(&mut self, file: &str, at: Position, calls: usize) -> Option<usize> {
        let (last_file, last) = std::mem::replace(&mut self.last, (file.to_owned(), at));
        let goes_on = last_file == file && last.line() == at.line() && last < at;
        at.line().filter(|&line| {
            !goes_on
                && (self.within_calls.is_some_and(|most| calls <= most)
                    || self.breakpoints.contains(&(file.to_owned(), line)))
        })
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
        move |context, _, node, file, at| {
            // It is locked while the console evaluates something.
            if matches!(node, ASTNode::Stmt(statement) if !matches!(statement, Stmt::Noop(_) | Stmt::Block(_)))
                && let (Some(file), Ok(mut stepping)) = (file, stepping.try_lock())
                && let Some(line) = stepping.arrives(file, at, context.call_level())
            {
                stepping.pause(&context, file, line);
            }
            Ok(DebuggerCommand::StepInto)
        },
    );
}
