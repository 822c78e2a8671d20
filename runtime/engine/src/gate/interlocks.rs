//! The conditions under which a tag takes no command.

use std::collections::HashMap;

use jiff::Timestamp;
use mimic_model::calc::{Context, Formula, Operand};
use mimic_model::expr::Compiler;
use mimic_model::{Project, Quality, TagPath, Value};

use crate::table::TagTable;
use crate::{Failure, TagId};

/// For each tag, the formula of each of its interlocks, or what is wrong with it.
pub(crate) struct Interlocks(HashMap<TagId, Vec<Result<Formula, String>>>);

impl Interlocks {
    pub(crate) fn of(project: &Project, table: &TagTable) -> Self {
        let mut compiler = Compiler::default();
        let guarded = table.all().filter(|(_, _, tag)| !tag.interlocks.is_empty());
        Self(
            guarded
                .map(|(id, owner, tag)| {
                    (
                        id,
                        tag.interlocks
                            .iter()
                            .map(|interlock| {
                                Context { project, owner, compiler: &mut compiler }
                                    .plain(&interlock.when)
                            })
                            .collect(),
                    )
                })
                .collect(),
        )
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = TagPath> {
        let operands = self.0.values().flatten().flatten().flat_map(|formula| &formula.operands);
        operands.filter_map(|operand| match operand {
            Operand::Tag(path, _) => Some(path.clone()),
            _ => None,
        })
    }

    /// One that cannot be worked out from measured values refuses too.
    pub(crate) fn check(&self, table: &TagTable, id: TagId, value: &Value) -> Result<(), Failure> {
        let tag = table.tag(id);
        for (interlock, formula) in tag.interlocks.iter().zip(self.0.get(&id).into_iter().flatten())
        {
            let is_for_another = interlock
                .value
                .as_ref()
                .and_then(|own| tag.accept(own).ok())
                .is_some_and(|own| !own.same_as(value));
            let reason =
                if interlock.reason.is_empty() { &interlock.when } else { &interlock.reason };
            let refusal = match formula.as_ref().map(|formula| evaluate(formula, table)) {
                _ if is_for_another => continue,
                Ok((Some(holds), quality)) if quality.is_measured() && !holds.is_on() => continue,
                Ok((_, quality)) if quality.is_measured() => reason.clone(),
                Ok((_, quality)) => {
                    format!("\"{reason}\" cannot be ruled out: its result is {quality}")
                }
                Err(cause) => format!("\"{reason}\" is set up wrongly: {cause}"),
            };
            return Err(Failure::Interlocked(refusal));
        }
        Ok(())
    }
}

/// On the values of one moment.
fn evaluate(formula: &Formula, table: &TagTable) -> (Option<Value>, Quality) {
    let id = |operand: &Operand| {
        if let Operand::Tag(path, _) = operand { table.find(path) } else { None }
    };
    let ids: Vec<_> = formula.operands.iter().filter_map(id).collect();
    let mut states = ids.iter().zip(table.states(&ids));
    formula.evaluate(formula.operands.iter().map(|operand| match operand {
        Operand::Tag(path, field) => {
            states.next().map_or((None, Quality::Unknown), |(&id, state)| {
                field.read(path, table.tag(id), &state)
            })
        }
        Operand::Fixed(value) => (value.clone(), Quality::Good),
        Operand::Clock => (Some(Value::Time(Timestamp::now())), Quality::Good),
        Operand::Call(_) => (None, Quality::Unknown),
    }))
}
