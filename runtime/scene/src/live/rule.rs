//! A binding, compiled and wired to its inputs.

use mimic_model::display::{Argument, Binding, Mapping};
use mimic_model::expr::{Compiler, Expression};
use mimic_model::{Quality, Tag, Value};

use super::LiveScope;
use super::inputs::{Inputs, Reading, Wire};

pub(super) struct Rule {
    expression: Expression,
    wires: Vec<Wire>,
    then: Then,
}

enum Then {
    Map(Mapping),
    /// For true, and for false.
    Branch(Box<[Branch; 2]>),
}

enum Branch {
    Value(Value),
    Rule(Rule),
}

impl Rule {
    pub(super) fn new(
        binding: &Binding,
        scope: &LiveScope,
        compiler: &mut Compiler,
        inputs: &mut Inputs,
    ) -> Result<Self, String> {
        let expression = compiler.compile(&binding.value)?;
        let wires = expression
            .references
            .iter()
            .map(|reference| inputs.wire(reference, scope, binding.fast))
            .collect::<Result<_, _>>()?;
        let mut branch = |argument: &Argument| match argument {
            Argument::Fixed(value) => Ok(Branch::Value(value.clone())),
            Argument::Bound(binding) => {
                Self::new(binding, scope, compiler, inputs).map(Branch::Rule)
            }
        };
        let then = match &binding.mapping {
            Mapping::Flowchart { yes, no } => Then::Branch(Box::new([branch(yes)?, branch(no)?])),
            mapping => Then::Map(mapping.clone()),
        };
        Ok(Self { expression, wires, then })
    }

    /// Visits the inputs of every branch.
    pub(super) fn each_wire(&self, visit: &mut dyn FnMut(&Wire)) {
        self.wires.iter().for_each(&mut *visit);
        if let Then::Branch(branches) = &self.then {
            for branch in branches.iter() {
                if let Branch::Rule(rule) = branch {
                    rule.each_wire(visit);
                }
            }
        }
    }

    /// Has `binding` run again whenever an input of any branch changes.
    pub(super) fn listen(&self, binding: usize, inputs: &mut Inputs) {
        self.each_wire(&mut |wire| inputs.add_reader(wire, binding));
    }

    /// The result has the worst quality of all that led to it, and no value when one of those has none.
    pub(super) fn evaluate(&self, inputs: &Inputs) -> Result<Reading, String> {
        let (mut values, mut quality, mut is_complete) =
            (Vec::with_capacity(self.wires.len()), Quality::Good, true);
        for (value, own_quality) in self.wires.iter().map(|wire| inputs.read(wire)) {
            is_complete &= value.is_some() || own_quality == Quality::Good;
            quality = quality.max(own_quality);
            values.push(value);
        }
        if !is_complete {
            return Ok((None, quality));
        }
        let result = self.expression.evaluate(&values)?;
        match (&self.then, result) {
            (Then::Map(_), None) => Ok((None, quality)),
            (Then::Map(mapping), Some(result)) => Ok((mapping.apply(result)?, quality)),
            (Then::Branch(branches), condition) => {
                match &branches[usize::from(!condition.is_some_and(|value| value.is_on()))] {
                    Branch::Value(value) => Ok((Some(value.clone()), quality)),
                    Branch::Rule(rule) => {
                        rule.evaluate(inputs).map(|(value, inner)| (value, quality.max(inner)))
                    }
                }
            }
        }
    }

    /// The tag whose value is the result, unchanged.
    pub(super) fn bare_tag<'a>(&self, inputs: &'a Inputs) -> Option<&'a Tag> {
        let is_bare = self.expression.is_bare() && matches!(self.then, Then::Map(Mapping::Direct));
        inputs.tag_of(self.wires.first().filter(|_| is_bare)?)
    }
}
