//! An expression to Rhai. QuickScript mixes discretes and numbers freely and Rhai does not, so a value is
//! converted wherever its type is wrong or, as with a placeholder, may still change.

use std::collections::HashMap;

use mimic_model::expr::string_literal;
use mimic_model::{TagType, quote};

use super::functions::{self, Function};
use super::syntax::{Binary, Expr, Unary};
use super::{Needs, Setting, Use};

/// How tightly Rhai code holds together. The bit operators rank differently in the two languages,
/// and count as loosest so that they are always bracketed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Rank {
    Bits,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
    Prefix,
    Atom,
}

pub(super) struct Code {
    pub(super) text: String,
    pub(super) rank: Rank,
    /// `None` where it is not known.
    pub(super) kind: Option<TagType>,
}

impl Code {
    pub(super) fn atom(text: String, kind: TagType) -> Self {
        Self { text, rank: Rank::Atom, kind: Some(kind) }
    }

    /// Its text, bracketed unless it is of `rank` or tighter.
    pub(super) fn at_least(&self, rank: Rank) -> String {
        if self.rank >= rank { self.text.clone() } else { format!("({})", self.text) }
    }

    pub(super) fn into_type(self, wanted: TagType) -> Self {
        let text = &self.text;
        let converted = match wanted {
            _ if self.kind == Some(wanted) => return self,
            TagType::Bool => format!("is_on({text})"),
            TagType::Int => format!("to_int(number({text}))"),
            TagType::Float => format!("number({text})"),
            TagType::Text | TagType::Time => format!("to_string({text})"),
        };
        Self::atom(converted, wanted)
    }

    /// For the operators that take whole numbers and fractions, but not booleans.
    fn into_number(self) -> Self {
        if self.kind == Some(TagType::Int) { self } else { self.into_type(TagType::Float) }
    }

    pub(super) fn negated(self) -> Self {
        let is_direct =
            self.rank != Rank::Prefix && !matches!(self.kind, Some(TagType::Text | TagType::Time));
        let operand = if is_direct { self } else { self.into_type(TagType::Bool) };
        let text = format!("!{}", operand.at_least(Rank::Atom));
        Self { text, rank: Rank::Prefix, kind: Some(TagType::Bool) }
    }
}

pub(super) struct Writer<'a> {
    pub(super) setting: Setting<'a>,
    pub(super) needs: &'a mut Needs,
    /// By name in lower case: its name in Rhai, and its type.
    pub(super) variables: HashMap<String, (String, TagType)>,
}

impl Writer<'_> {
    /// `guess` is the type that the context suggests for an undeclared tag.
    pub(super) fn code(&mut self, tree: &Expr, guess: TagType) -> Result<Code, String> {
        match tree {
            Expr::Integer(number) => Ok(Code::atom(number.to_string(), TagType::Int)),
            Expr::Real(number) => Ok(Code::atom(format!("{number:?}"), TagType::Float)),
            Expr::Text(text) => Ok(Code::atom(string_literal(text), TagType::Text)),
            Expr::Name { name, field: None } => self.value(name, guess),
            Expr::Name { name, field: Some(field) } => self.field(name, field, guess),
            Expr::Call { name, arguments } => self.call(name, arguments, guess),
            Expr::Remote { .. } => self.reference(tree, guess),
            Expr::Unary(operator, operand) => self.unary(*operator, operand),
            Expr::Binary(operator, left, right) => self.binary(*operator, left, right, guess),
        }
    }

    pub(super) fn typed(&mut self, tree: &Expr, wanted: TagType) -> Result<Code, String> {
        match (tree, wanted) {
            (Expr::Integer(number), TagType::Float) => {
                Ok(Code::atom(format!("{number}.0"), wanted))
            }
            (Expr::Integer(number), TagType::Bool) => {
                Ok(Code::atom((*number != 0).to_string(), wanted))
            }
            _ => Ok(self.code(tree, wanted)?.into_type(wanted)),
        }
    }

    pub(super) fn expression(&mut self, tree: &Expr, wanted: Use) -> Result<String, String> {
        let code = match wanted {
            Use::Condition => self.code(tree, TagType::Bool)?,
            Use::Negation => self.code(tree, TagType::Bool)?.negated(),
            Use::Number => self.code(tree, TagType::Float)?,
            Use::Text => self.code(tree, TagType::Text)?,
        };
        Ok(code.text)
    }

    fn call(&mut self, name: &str, arguments: &[Expr], guess: TagType) -> Result<Code, String> {
        if let Some(own) = self.own_function(name, arguments, guess)? {
            return Ok(Code { text: format!("({own})"), rank: Rank::Atom, kind: None });
        }
        let function = functions::named(name).ok_or_else(|| match functions::command(name) {
            Some(_) => format!("the result of {} has no counterpart", quote(name)),
            None => format!("the function {} has no counterpart", quote(name)),
        })?;
        Ok(Code::atom(self.built_in(function, name, arguments)?, function.result))
    }

    /// One that the mapping gives Rhai for.
    pub(super) fn own_function(
        &mut self,
        name: &str,
        arguments: &[Expr],
        guess: TagType,
    ) -> Result<Option<String>, String> {
        let Some(code) = self.setting.application.mapping.function(name) else { return Ok(None) };
        let texts =
            arguments.iter().map(|argument| Ok(self.code(argument, guess)?.at_least(Rank::Atom)));
        functions::filled(code, &texts.collect::<Result<Vec<_>, String>>()?).map(Some)
    }

    pub(super) fn built_in(
        &mut self,
        function: &Function,
        name: &str,
        arguments: &[Expr],
    ) -> Result<String, String> {
        if arguments.len() != function.parameters.len() {
            return Err(format!(
                "{name} has the wrong number of arguments; it takes {}",
                function.parameters.len()
            ));
        }
        let rank = if function.code.starts_with('(') { Rank::Atom } else { Rank::Bits };
        let mut texts = Vec::new();
        for (argument, kind) in arguments.iter().zip(function.parameters) {
            texts.push(match argument {
                Expr::Text(window) if function.takes_window() && texts.is_empty() => {
                    string_literal(&self.needs.window(window, self.setting.application))
                }
                _ => self.typed(argument, *kind)?.at_least(rank),
            });
        }
        functions::filled(function.code, &texts)
    }

    fn unary(&mut self, operator: Unary, operand: &Expr) -> Result<Code, String> {
        Ok(match operator {
            Unary::Not => self.code(operand, TagType::Bool)?.negated(),
            Unary::Minus => {
                let number = self.code(operand, TagType::Float)?.into_number();
                Code {
                    text: format!("-{}", number.at_least(Rank::Atom)),
                    rank: Rank::Prefix,
                    ..number
                }
            }
            Unary::Complement => {
                let whole = self.typed(operand, TagType::Int)?;
                Code {
                    text: format!("{} ^ -1", whole.at_least(Rank::Prefix)),
                    rank: Rank::Bits,
                    ..whole
                }
            }
        })
    }

    fn binary(
        &mut self,
        operator: Binary,
        left: &Expr,
        right: &Expr,
        guess: TagType,
    ) -> Result<Code, String> {
        let (symbol, rank) = spelling(operator);
        let operand_guess = match rank {
            Rank::Or | Rank::And => TagType::Bool,
            Rank::Bits => TagType::Int,
            Rank::Comparison if is_text(left) || is_text(right) => TagType::Text,
            _ if operator == Binary::Add
                && (guess == TagType::Text || is_text(left) || is_text(right)) =>
            {
                TagType::Text
            }
            _ => TagType::Float,
        };
        let prepare = |code: Code| match (rank, operator) {
            (Rank::Or | Rank::And | Rank::Bits, _) => code.into_type(operand_guess),
            (_, Binary::Divide | Binary::Modulo | Binary::Power) => code.into_number(),
            _ => code,
        };
        let left = prepare(self.code(left, operand_guess)?);
        let right = prepare(self.code(right, operand_guess)?);
        let kind = match (rank, left.kind, right.kind) {
            (Rank::Or | Rank::And | Rank::Comparison, ..) => Some(TagType::Bool),
            (Rank::Bits, ..) => Some(TagType::Int),
            // A quotient or a power of whole numbers is whole only when it happens to be.
            (_, Some(TagType::Int), Some(TagType::Int))
                if matches!(operator, Binary::Divide | Binary::Power) =>
            {
                None
            }
            (_, one, other) => one.filter(|kind| one == other && *kind != TagType::Bool),
        };
        let (left_rank, right_rank) = match rank {
            Rank::Bits | Rank::Power => (Rank::Atom, Rank::Atom),
            Rank::Or | Rank::And => (rank, rank),
            Rank::Comparison => (Rank::Sum, Rank::Sum),
            Rank::Sum => (rank, Rank::Product),
            _ => (rank, Rank::Power),
        };
        let text = format!("{} {symbol} {}", left.at_least(left_rank), right.at_least(right_rank));
        Ok(Code { text, rank, kind })
    }
}

fn spelling(operator: Binary) -> (&'static str, Rank) {
    match operator {
        Binary::Or => ("||", Rank::Or),
        Binary::And => ("&&", Rank::And),
        Binary::BitOr => ("|", Rank::Bits),
        Binary::BitXor => ("^", Rank::Bits),
        Binary::BitAnd => ("&", Rank::Bits),
        Binary::ShiftLeft => ("<<", Rank::Bits),
        Binary::ShiftRight => (">>", Rank::Bits),
        Binary::Equal => ("==", Rank::Comparison),
        Binary::Unequal => ("!=", Rank::Comparison),
        Binary::Less => ("<", Rank::Comparison),
        Binary::Greater => (">", Rank::Comparison),
        Binary::AtMost => ("<=", Rank::Comparison),
        Binary::AtLeast => (">=", Rank::Comparison),
        Binary::Add => ("+", Rank::Sum),
        Binary::Subtract => ("-", Rank::Sum),
        Binary::Multiply => ("*", Rank::Product),
        Binary::Divide => ("/", Rank::Product),
        Binary::Modulo => ("%", Rank::Product),
        Binary::Power => ("**", Rank::Power),
    }
}

fn is_text(tree: &Expr) -> bool {
    match tree {
        Expr::Text(_) => true,
        Expr::Binary(Binary::Add, left, right) => is_text(right) || is_text(left),
        _ => false,
    }
}
