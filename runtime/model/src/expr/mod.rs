//! Expressions: Rhai, with tags in braces.

mod functions;
mod reference;
mod rhai_bridge;
mod scan;
mod scope;
mod script;
mod script_run;
mod text_functions;

use std::collections::HashMap;
use std::sync::Arc;

pub use reference::{Aggregate, Field, Reference, Target};
pub use rhai_bridge::{confined_engine, unknown_call};
pub use scan::{rewrite_paths, string_literal};
pub use scope::{Resolved, Scope};
pub use script::{Input, Placing, Request, Script};
pub use script_run::{Pointer, Reader, Surroundings};

use crate::Value;

const LONGEST_SOURCE: usize = 64 * 1024;

#[derive(Clone)]
pub struct Expression {
    /// Each once, in order of appearance.
    pub references: Vec<Reference>,
    /// `None` when the expression is just its one reference.
    program: Option<Arc<rhai::AST>>,
}

/// Compiles each shape of expression once: `{/a} > 5` and `{/b} > 5` share a program.
#[derive(Default)]
pub struct Compiler {
    programs: HashMap<String, Arc<rhai::AST>>,
}

impl Compiler {
    pub fn compile(&mut self, source: &str) -> Result<Expression, String> {
        if source.len() > LONGEST_SOURCE {
            return Err(format!("an expression is at most {LONGEST_SOURCE} bytes long"));
        }
        let (code, references) = scan::lift_references(source, scan::variable)?;
        if code.trim() == scan::variable(0) && references.len() == 1 {
            return Ok(Expression { references, program: None });
        }
        let program = match self.programs.get(&code) {
            Some(program) => program.clone(),
            None => {
                let program = Arc::new(rhai_bridge::compile_expression(&code, references.len())?);
                self.programs.insert(code, program.clone());
                program
            }
        };
        Ok(Expression { references, program: Some(program) })
    }
}

impl Expression {
    /// Whether it is one reference and nothing else.
    pub fn is_bare(&self) -> bool {
        self.program.is_none()
    }

    /// `inputs` follow `references`; `None` is an optional one that is absent. A result of `()`
    /// is `None`.
    pub fn evaluate(&self, inputs: &[Option<Value>]) -> Result<Option<Value>, String> {
        match &self.program {
            None => Ok(inputs.first().cloned().flatten()),
            Some(program) => rhai_bridge::evaluate(program, inputs),
        }
    }
}

#[cfg(test)]
mod tests;
