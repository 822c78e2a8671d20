//! The confined Rhai engine, and values in and out of it.

use std::collections::HashSet;
use std::sync::LazyLock;

use jiff::Timestamp;
use rhai::packages::{Package, StandardPackage};
use rhai::{AST, ASTNode, Dynamic, Engine, EvalAltResult, Expr, Stmt};

use super::{functions, scan};
use crate::{Value, did_you_mean};

static ENGINE: LazyLock<Engine> = LazyLock::new(confined_engine);

/// It can reach no file or module, and holds a bounded amount of data.
pub fn confined_engine() -> Engine {
    static STANDARD: LazyLock<StandardPackage> = LazyLock::new(StandardPackage::new);
    let mut engine = Engine::new_raw();
    STANDARD.register_into_engine(&mut engine);
    // Our arithmetic replaces some of Rhai's built-in operators.
    engine.set_fast_operators(false);
    engine.set_strict_variables(true);
    engine.set_max_operations(20_000);
    engine.set_max_expr_depths(256, 128);
    engine.set_max_call_levels(16);
    engine.set_max_string_size(64 * 1024);
    engine.set_max_array_size(10_000);
    engine.set_max_map_size(10_000);
    engine.set_max_variables(1000);
    engine.disable_symbol("eval");
    // The optimiser would work out 1 / 2 with the built-in operator.
    engine.set_optimization_level(rhai::OptimizationLevel::None);
    functions::register(&mut engine);
    super::text_functions::register(&mut engine);
    engine
}

static FUNCTION_NAMES: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let registered =
        ENGINE.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    registered
        .into_iter()
        .chain(["type_of", "contains", "Fn", "call", "curry"].map(str::to_owned))
        .collect()
});

pub(super) fn compile_expression(code: &str, inputs: usize) -> Result<AST, String> {
    if code.trim().is_empty() {
        return Err("the expression is empty".to_owned());
    }
    let scope = scope_of(&vec![None; inputs]);
    let program = ENGINE
        .compile_expression_with_scope(&scope, code)
        .map_err(|fault| describe_syntax(&fault))?;
    unknown_function(&program, &[]).map_or(Ok(program), Err)
}

pub(super) fn describe_syntax(fault: &rhai::ParseError) -> String {
    match fault.err_type() {
        rhai::ParseErrorType::VariableUndefined(name) => {
            format!("{name} is not defined; a tag goes in braces: {{/{name}}}")
        }
        other => other.to_string(),
    }
}

pub(super) fn unknown_function(program: &AST, also_known: &[&str]) -> Option<String> {
    unknown_call(program, also_known).map(|(fault, _)| fault)
}

/// The first call of a function that there is not, and its line. Those of modules are let pass.
pub fn unknown_call(program: &AST, also_known: &[&str]) -> Option<(String, Option<usize>)> {
    let mut fault = None;
    program.walk(&mut |path: &[ASTNode<'_>]| {
        if let Some(
            ASTNode::Expr(Expr::FnCall(call, at) | Expr::MethodCall(call, at))
            | ASTNode::Stmt(Stmt::FnCall(call, at)),
        ) = path.last()
            && call.op_token.is_none()
            && call.namespace.is_empty()
            && !FUNCTION_NAMES.contains(call.name.as_str())
            && !also_known.contains(&call.name.as_str())
            && !program.iter_functions().any(|own| own.name == call.name.as_str())
        {
            let hint = did_you_mean(&call.name, FUNCTION_NAMES.iter().map(String::as_str));
            fault = Some((format!("there is no function {}{hint}", call.name), at.line()));
        }
        fault.is_none()
    });
    fault
}

pub(super) fn evaluate(program: &AST, inputs: &[Option<Value>]) -> Result<Option<Value>, String> {
    let result = ENGINE
        .eval_ast_with_scope::<Dynamic>(&mut scope_of(inputs), program)
        .map_err(|fault| describe(*fault))?;
    from_dynamic(result)
}

fn scope_of(inputs: &[Option<Value>]) -> rhai::Scope<'static> {
    let mut scope = rhai::Scope::with_capacity(inputs.len());
    for (index, input) in inputs.iter().enumerate() {
        scope.push_dynamic(scan::variable(index), input.as_ref().map_or(Dynamic::UNIT, to_dynamic));
    }
    scope
}

/// Positions are left out: they count in the rewritten source, which the user never sees.
pub(super) fn describe(mut fault: EvalAltResult) -> String {
    fault.clear_position();
    match fault {
        EvalAltResult::ErrorRuntime(message, _) => message.to_string(),
        EvalAltResult::ErrorInFunctionCall(_, _, inner, _) => describe(*inner),
        EvalAltResult::ErrorDataTooLarge(..) | EvalAltResult::ErrorTooManyVariables(_) => {
            "it used too much memory and was stopped".to_owned()
        }
        EvalAltResult::ErrorTooManyOperations(_) | EvalAltResult::ErrorTerminated(..) => {
            "it ran for too long and was stopped".to_owned()
        }
        other => other.to_string(),
    }
}

pub(super) fn to_dynamic(value: &Value) -> Dynamic {
    match value {
        Value::Bool(on) => (*on).into(),
        Value::Int(number) => (*number).into(),
        Value::LargeInt(number) => (*number as f64).into(),
        Value::Float(number) => (*number).into(),
        Value::Text(text) => Dynamic::from(rhai::ImmutableString::from(&**text)),
        Value::Time(time) => Dynamic::from(*time),
    }
}

pub(super) fn from_dynamic(value: Dynamic) -> Result<Option<Value>, String> {
    let value = value.flatten();
    Ok(Some(if value.is_unit() {
        return Ok(None);
    } else if let Ok(on) = value.as_bool() {
        Value::Bool(on)
    } else if let Ok(number) = value.as_int() {
        Value::Int(number)
    } else if let Ok(number) = value.as_float() {
        if !number.is_finite() {
            return Err("the result is not a finite number".to_owned());
        }
        Value::Float(number)
    } else if value.is_string() || value.is_char() {
        Value::Text(value.to_string().into())
    } else {
        let kind = ENGINE.map_type_name(value.type_name());
        Value::Time(
            value
                .try_cast::<Timestamp>()
                .ok_or_else(|| format!("the result is of type {kind}, not a value"))?,
        )
    }))
}
