//! Rhai, with our functions and the project's libraries.

use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use mimic_model::automation::script_file;
use mimic_model::expr::confined_engine;
use mimic_model::quote;
use rhai::{
    AST, Dynamic, Engine, EvalAltResult, FuncRegistration, Module, ModuleResolver,
    NativeCallContext, Position, RhaiFunc, Scope,
};

use super::bridge::{to_data, to_dynamic};
use super::{ask, debugger, limits, tell, xml};
use crate::api::{self, Body, Function};
use crate::wire::{FromWorker, Question};
use crate::{Breakpoints, Data, Fault, Map};

const LONGEST_SOURCE: usize = 1 << 20;
/// Of scripts that import or run each other.
const DEEPEST: usize = 16;
const GLOBALS: [&str; 4] = ["args", "trigger", "user", "selected"];

pub(super) type Evaluated<T = Dynamic> = Result<T, Box<EvalAltResult>>;

thread_local! {
    static GIVEN: RefCell<Map> = RefCell::default();
    static LIBRARIES: RefCell<BTreeMap<String, Arc<Module>>> = RefCell::default();
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

fn scope(globals: &Map) -> Scope<'static> {
    let mut scope = Scope::new();
    for name in GLOBALS {
        scope.push_dynamic(name, to_dynamic(globals.get(name).cloned().unwrap_or_default()));
    }
    scope
}

pub(crate) fn compile(engine: &Engine, file: &str, source: &str) -> Result<AST, Fault> {
    if source.len() > LONGEST_SOURCE {
        return Err(Fault::of(
            file,
            format!("a script is at most {} MiB long", LONGEST_SOURCE >> 20),
        ));
    }
    let mut program = engine.compile_with_scope(&scope(&Map::new()), source).map_err(|fault| {
        let line = fault.position().line();
        let text = line.and_then(|line| source.lines().nth(line - 1)).unwrap_or_default();
        let hint = "; an engine script reads a tag with tags::value(\"/its/path\")";
        let message =
            format!("{}{}", fault.err_type(), if text.contains("{/") { hint } else { "" });
        Fault { line, ..Fault::of(file, message) }
    })?;
    program.set_source(file);
    Ok(program)
}

/// A limit that was passed meanwhile must not be caught as an ordinary fault.
pub(super) fn thrown(cause: String) -> Box<EvalAltResult> {
    let stopped =
        |limit: String| EvalAltResult::ErrorTerminated(limit.into(), Position::NONE).into();
    limits::passed().map_or_else(|| cause.into(), stopped)
}

/// Runs another script's source, and has its faults name its file.
fn inside<T>(
    engine: &Engine,
    name: &str,
    source: &Data,
    evaluate: impl FnOnce(&AST) -> Evaluated<T>,
) -> Evaluated<T> {
    if DEPTH.get() >= DEEPEST {
        return Err(EvalAltResult::ErrorStackOverflow(Position::NONE).into());
    }
    DEPTH.set(DEPTH.get() + 1);
    let (file, on_line) =
        (script_file(name), |line: usize| Position::new(line.min(65_535) as u16, 0));
    let unreadable = |it: Fault| {
        EvalAltResult::ErrorRuntime(it.message.into(), it.line.map_or(Position::NONE, on_line))
            .into()
    };
    let result = compile(engine, &file, &source.to_string())
        .map_err(unreadable)
        .and_then(|it| evaluate(&it));
    DEPTH.set(DEPTH.get() - 1);
    result.map_err(|mut fault| match fault.is_catchable() {
        true => EvalAltResult::ErrorInModule(file, fault, Position::NONE).into(),
        false => {
            fault.clear_position();
            fault
        }
    })
}

struct Libraries;

impl ModuleResolver for Libraries {
    fn resolve(
        &self,
        engine: &Engine,
        _: Option<&str>,
        name: &str,
        at: Position,
    ) -> Evaluated<Arc<Module>> {
        if let Some(known) = LIBRARIES.with_borrow(|all| all.get(name).cloned()) {
            return Ok(known);
        }
        let evaluate = |it: &AST| Module::eval_ast_as_new(GIVEN.with_borrow(scope), it, engine);
        let source = ask(Question::Library(name.to_owned())).map_err(thrown);
        let mut module =
            source.and_then(|it| inside(engine, name, &it, evaluate)).map_err(|mut fault| {
                fault.set_position(at);
                fault
            })?;
        module.build_index();
        Ok(LIBRARIES
            .with_borrow_mut(|all| all.entry(name.to_owned()).or_insert(module.into()).clone()))
    }
}

fn run_other(engine: &Engine, arguments: Vec<Data>) -> Evaluated {
    let (name, given) = api::script_to_run(arguments)?;
    let Data::List(mut parts) = ask(Question::Script(name.clone(), given)).map_err(thrown)? else {
        return Ok(Dynamic::UNIT);
    };
    let mut globals = GIVEN.with_borrow(Map::clone);
    globals.insert("args".to_owned(), parts.pop().unwrap_or_default());
    let evaluate = |it: &AST| engine.eval_ast_with_scope(&mut scope(&globals), it);
    inside(engine, &name, &parts.pop().unwrap_or_default(), evaluate)
}

fn call(function: &'static Function, engine: Option<&Engine>, arguments: Vec<Data>) -> Evaluated {
    let of_engine = |name: &str, arguments| ask(Question::Call(name.to_owned(), arguments));
    match (&function.body, engine) {
        (Body::Pure(body), _) => {
            function.apply(arguments, jiff::Timestamp::now(), body).map(to_dynamic)
        }
        (Body::Script, Some(engine)) => return run_other(engine, arguments),
        (Body::Xml, _) => xml::document(function, arguments),
        _ => of_engine(function.name(), arguments).map(to_dynamic),
    }
    .map_err(thrown)
}

fn native(function: &'static Function) -> RhaiFunc {
    let func =
        Arc::new(move |context: Option<NativeCallContext<'_>>, arguments: &mut [&mut Dynamic]| {
            let arguments = arguments.iter().map(|it| to_data(it)).collect::<Result<_, _>>();
            let called = |arguments| {
                call(function, context.as_ref().map(NativeCallContext::engine), arguments)
            };
            // Rhai gives the faults of a module's functions no place.
            arguments.map_err(Into::into).and_then(called).map_err(|mut fault| {
                fault.set_position(
                    context.as_ref().map_or(Position::NONE, NativeCallContext::call_position),
                );
                fault
            })
        });
    RhaiFunc::Pure { func, has_context: true, is_pure: true, is_volatile: true }
}

/// It knows every function, but must run nothing outside a worker.
pub(crate) fn idle_engine() -> Engine {
    let (mut engine, mut modules) = (confined_engine(), BTreeMap::<_, Module>::new());
    for function in api::functions().filter(|it| !matches!(it.body, Body::Rhai)) {
        let name = function.name().rsplit(':').next().unwrap_or_default();
        for count in function.counts() {
            let (module, types) = (
                modules.entry(function.module()).or_default(),
                vec![TypeId::of::<Dynamic>(); count],
            );
            FuncRegistration::new(name).set_into_module_raw(module, types, native(function));
        }
    }
    for (name, module) in modules {
        match name {
            Some(name) => engine.register_static_module(name, module.into()),
            None => engine.register_global_module(module.into()),
        };
    }
    // In place of those that refuse, which displays have.
    let sleep = |seconds: Data| {
        ask(Question::Call("sleep".to_owned(), vec![seconds])).map(drop).map_err(thrown)
    };
    engine.register_fn("sleep", move |seconds: i64| sleep(seconds.into()));
    engine.register_fn("sleep", move |seconds: f64| sleep(seconds.into()));
    // Rhai would make each of these false.
    for operator in ["<", "<=", ">", ">="] {
        let refuse = |text: &str| {
            Evaluated::<bool>::Err(
                format!("{} is a text; number() makes a number of it", quote(text)).into(),
            )
        };
        engine.register_fn(operator, move |text: &str, _: i64| refuse(text));
        engine.register_fn(operator, move |text: &str, _: f64| refuse(text));
        engine.register_fn(operator, move |_: i64, text: &str| refuse(text));
        engine.register_fn(operator, move |_: f64, text: &str| refuse(text));
    }
    xml::register(&mut engine);
    engine
}

pub(super) fn print(line: &str) {
    const LONGEST: usize = 1 << 20;
    // Nobody listens any more.
    if tell(&FromWorker::Print(line[..line.floor_char_boundary(LONGEST)].to_owned())).is_err() {
        std::process::exit(1);
    }
}

/// At the innermost place that is known.
pub(super) fn locate(file: &str, mut error: EvalAltResult) -> Fault {
    let line = error.take_position().line();
    let (message, is_runaway) = match error {
        EvalAltResult::ErrorInFunctionCall(_, own, inner, _)
        | EvalAltResult::ErrorInModule(own, inner, _) => {
            let fault = locate(if own.is_empty() { file } else { &own }, *inner);
            return if fault.line.is_some() {
                fault
            } else {
                Fault { file: file.to_owned(), line, ..fault }
            };
        }
        EvalAltResult::ErrorRuntime(thrown, _) => (thrown.to_string(), false),
        EvalAltResult::ErrorVariableNotFound(name, _) if GLOBALS.contains(&name.as_str()) => {
            (format!("a function does not see {name}; pass it in"), false)
        }
        EvalAltResult::ErrorFunctionNotFound(call, _) => {
            let words = match api::function(call.split(' ').next().unwrap_or_default()) {
                Some(function) => format!("it is called as {}", function.signature),
                None if call.contains("(()") || call.contains(" ())") => {
                    format!("{call} is given nothing, as a key or a value that is not there gives")
                }
                None => format!("there is no function {call}"),
            };
            (words, false)
        }
        EvalAltResult::ErrorTerminated(limit, _) => (limit.to_string(), true),
        EvalAltResult::ErrorStackOverflow(_) => {
            ("its calls are nested too deeply, and it was stopped".to_owned(), true)
        }
        other => (other.to_string(), !other.is_catchable()),
    };
    Fault { file: file.to_owned(), line, message, is_runaway }
}

pub(super) fn run(
    file: &str,
    source: &str,
    globals: Map,
    breakpoints: Option<Breakpoints>,
) -> Result<Data, Fault> {
    let mut engine = idle_engine();
    limits::confine(&mut engine);
    engine.set_module_resolver(Libraries).on_print(print).on_debug(|line, _, _| print(line));
    breakpoints.into_iter().for_each(|breakpoints| debugger::attach(&mut engine, breakpoints));
    let (program, mut scope) = (compile(&engine, file, source)?, scope(&globals));
    GIVEN.set(globals);
    let value = engine.eval_ast_with_scope::<Dynamic>(&mut scope, &program);
    LIBRARIES.take();
    GIVEN.take();
    // Whatever its last statement happened to give is no reason to fail.
    Ok(to_data(&value.map_err(|error| locate(file, *error))?).unwrap_or_default())
}
