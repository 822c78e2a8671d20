//! A tree to Rhai. QuickScript mixes discretes and numbers freely and Rhai does not, so a value is
//! converted wherever its type is wrong or, as with a placeholder, may still change.

use mimic_model::{TagPath, TagType, quote};

use super::syntax::{Binary, Expr, Unary};
use super::{Translation, Use, functions, path_of};
use crate::catalog::{Catalog, is_undeclared};

/// How tightly Rhai code holds together. The bit operators rank differently in the two languages,
/// and count as loosest so that they are always bracketed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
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

struct Code {
    text: String,
    rank: Rank,
    /// `None` where it is not known.
    kind: Option<TagType>,
}

impl Code {
    fn atom(text: String, kind: TagType) -> Self {
        Self { text, rank: Rank::Atom, kind: Some(kind) }
    }

    /// Its text, bracketed unless it is of `rank` or tighter.
    fn at_least(&self, rank: Rank) -> String {
        if self.rank >= rank { self.text.clone() } else { format!("({})", self.text) }
    }

    fn into_type(self, wanted: TagType) -> Self {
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

    fn negated(self) -> Self {
        let is_direct =
            self.rank != Rank::Prefix && !matches!(self.kind, Some(TagType::Text | TagType::Time));
        let operand = if is_direct { self } else { self.into_type(TagType::Bool) };
        let text = format!("!{}", operand.at_least(Rank::Atom));
        Self { text, rank: Rank::Prefix, kind: Some(TagType::Bool) }
    }
}

pub fn translate(tree: &Expr, wanted: Use, catalog: &Catalog<'_>) -> Result<Translation, String> {
    let mut writer = Writer { catalog, uses: Vec::new() };
    let code = match wanted {
        Use::Condition => writer.code(tree, TagType::Bool)?,
        Use::Negation => writer.code(tree, TagType::Bool)?.negated(),
        Use::Number => writer.code(tree, TagType::Float)?,
        Use::Text => writer.code(tree, TagType::Text)?,
    };
    Ok(Translation { code: code.text, uses: writer.uses })
}

struct Writer<'a, 'project> {
    catalog: &'a Catalog<'project>,
    uses: Vec<(TagPath, TagType)>,
}

impl Writer<'_, '_> {
    /// `guess` is the type that the context suggests for an undeclared tag.
    fn code(&mut self, tree: &Expr, guess: TagType) -> Result<Code, String> {
        match tree {
            Expr::Integer(number) => Ok(Code::atom(number.to_string(), TagType::Int)),
            Expr::Real(number) => Ok(Code::atom(format!("{number:?}"), TagType::Float)),
            Expr::Text(text) => Ok(Code::atom(string_literal(text), TagType::Text)),
            Expr::Name { name, field: None } => self.value(name, guess),
            Expr::Name { name, field: Some(field) } => self.field(name, field, guess),
            Expr::Call { name, arguments } => self.call(name, arguments),
            Expr::Unary(operator, operand) => self.unary(*operator, operand),
            Expr::Binary(operator, left, right) => self.binary(*operator, left, right, guess),
        }
    }

    fn typed(&mut self, tree: &Expr, wanted: TagType) -> Result<Code, String> {
        match (tree, wanted) {
            (Expr::Integer(number), TagType::Float) => {
                Ok(Code::atom(format!("{number}.0"), wanted))
            }
            _ => Ok(self.code(tree, wanted)?.into_type(wanted)),
        }
    }

    fn value(&mut self, name: &str, guess: TagType) -> Result<Code, String> {
        let path = path_of(name)?;
        let found = self.catalog.find(&path)?;
        // A tag may be named TRUE.
        if found.is_none_or(|(_, tag)| is_undeclared(tag))
            && let Ok(constant) = name.to_ascii_lowercase().parse::<bool>()
        {
            return Ok(Code::atom(constant.to_string(), TagType::Bool));
        }
        let kind = found.filter(|(_, tag)| !tag.placeholder).map(|(_, tag)| tag.kind);
        let path = found.map_or(path, |(path, _)| path.clone());
        let text = format!("{{{path}}}");
        self.uses.push((path, guess));
        Ok(Code { text, rank: Rank::Atom, kind })
    }

    fn field(&mut self, name: &str, field: &str, guess: TagType) -> Result<Code, String> {
        if field.eq_ignore_ascii_case("Value") {
            self.value(name, guess)
        } else if let Ok(bit @ 0..32) = field.parse::<u8>() {
            let tag = self.value(name, TagType::Int)?;
            Ok(Code::atom(format!("bit({}, {bit})", tag.text), TagType::Bool))
        } else if let Some((field, kind)) = functions::field(field) {
            // A field says nothing of its tag's type, so the guess is the weakest.
            let tag = self.value(name, TagType::Bool)?;
            Ok(Code { text: format!("{}.{field}", tag.text), rank: Rank::Atom, kind })
        } else {
            Err(format!("the dot field {} has no counterpart yet", quote(field)))
        }
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Result<Code, String> {
        let function = functions::named(name)
            .ok_or_else(|| format!("the function {} has no counterpart yet", quote(name)))?;
        if arguments.len() != function.parameters.len() {
            return Err(format!(
                "{name} has the wrong number of arguments; it takes {}",
                function.parameters.len()
            ));
        }
        let rank = if function.code.starts_with('(') { Rank::Atom } else { Rank::Bits };
        let mut texts = Vec::new();
        for (argument, kind) in arguments.iter().zip(function.parameters) {
            texts.push(self.typed(argument, *kind)?.at_least(rank));
        }
        let mut pieces = function.code.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (index, rest) = piece.split_at(1);
            text.extend(index.parse().ok().and_then(|index: usize| texts.get(index).cloned()));
            text.push_str(rest);
        }
        // An argument that is written twice doubles at each level of nesting.
        if text.len() > crate::limits::EXPRESSION_BYTES {
            return Err("the translation is too long".to_owned());
        }
        Ok(Code::atom(text, function.result))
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

fn string_literal(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('\n', "\\n"))
}
