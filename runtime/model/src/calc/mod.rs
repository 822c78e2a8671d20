//! Expressions that the engine works out: calculated tags, and the conditions of alarms.

mod call;
mod order;
mod period;

use crate::expr::{Compiler, Expression, Field, Resolved, Scope, Target};
use crate::{Project, Quality, TagPath, Value};
pub use call::{Call, Mode, Pick, Series, Sum};
pub use order::Calculations;
pub use period::Period;

/// What a tag's `calc_s` may be.
pub const CALC_SECONDS: std::ops::RangeInclusive<f64> = 0.5..=86_400.0;

/// No value with good quality is `()`.
pub type Reading = (Option<Value>, Quality);

#[derive(Clone)]
pub enum Operand {
    Tag(TagPath, Field),
    Fixed(Option<Value>),
    Clock,
    Call(Box<Call>),
}

#[derive(Clone)]
pub struct Formula {
    expression: Expression,
    pub operands: Vec<Operand>,
}

/// Where an expression stands.
pub struct Context<'a> {
    pub project: &'a Project,
    /// `{./x}` starts in its folder.
    pub owner: &'a TagPath,
    pub compiler: &'a mut Compiler,
}

impl Context<'_> {
    fn scope(&self) -> Scope<()> {
        let mut scope = Scope::outermost();
        scope.folder = self.owner.folder();
        scope
    }

    /// One that looks only at the present.
    pub fn plain(&mut self, source: &str) -> Result<Formula, String> {
        Some(self.formula(source)?).filter(|formula| formula.calls().next().is_none()).ok_or_else(
            || {
                "functions over time cannot stand here; put one in a calculated tag, and name that"
                    .to_owned()
            },
        )
    }

    pub fn formula(&mut self, source: &str) -> Result<Formula, String> {
        let (code, calls) = call::lift(source, self)?;
        let (expression, scope) = (self.compiler.compile(&code)?, self.scope());
        let mut operands = Vec::new();
        for reference in &expression.references {
            if let Target::Local(name) = &reference.target {
                let call = name
                    .strip_prefix(call::STAND_IN)
                    .and_then(|position| calls.get(position.parse::<usize>().ok()?));
                let call = call.ok_or_else(|| {
                    format!("@{name} belongs to a station, and the engine cannot see it")
                })?;
                operands.push(Operand::Call(Box::new(call.clone())));
                continue;
            }
            let Resolved::Path(path) = scope.resolve(&reference.target)? else {
                operands.push(Operand::Clock);
                continue;
            };
            operands.push(match (self.project.tag(&path), reference.aggregate) {
                (None, _) if reference.optional => Operand::Fixed(None),
                (None, _) => return Err(self.project.no_such_tag(&path)),
                (_, Some((aggregate, seconds))) => Operand::Call(Box::new(Call::Running(
                    Series::Tag(path),
                    aggregate,
                    seconds.into(),
                ))),
                _ => Operand::Tag(path, reference.field),
            });
        }
        Ok(Formula { expression, operands })
    }
}

impl Formula {
    /// Those that it reads, now or in the past.
    fn tags(&self) -> Vec<&TagPath> {
        let present = self.operands.iter().filter_map(|operand| {
            if let Operand::Tag(path, _) = operand { Some(path) } else { None }
        });
        let past = self.calls().filter_map(Call::series).flat_map(|series| match series {
            Series::Tag(path) => vec![path],
            Series::Expression(_, formula) => formula.tags(),
        });
        present.chain(past).collect()
    }

    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        self.operands.iter().filter_map(|operand| {
            if let Operand::Call(call) = operand { Some(&**call) } else { None }
        })
    }

    /// `readings` follow the operands. The result has the worst of their qualities, and is invalid
    /// when it cannot be worked out.
    pub fn evaluate(&self, readings: impl Iterator<Item = Reading>) -> Reading {
        let (mut worst, mut is_complete) = (Quality::Good, true);
        let note = |(value, quality): Reading| {
            worst = worst.max(quality);
            is_complete &= value.is_some() || quality == Quality::Good;
            value
        };
        let values: Vec<_> = readings.map(note).collect();
        match is_complete.then(|| self.expression.evaluate(&values)) {
            None => (None, worst.max(Quality::Unknown)),
            Some(Ok(Some(value))) => (Some(value), worst),
            Some(_) => (None, worst.max(Quality::Invalid)),
        }
    }
}

#[cfg(test)]
mod tests;
