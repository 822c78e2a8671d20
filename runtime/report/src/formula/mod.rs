//! Formulas: changing their references, and computing them.

mod convert;
mod criteria;
mod evaluate;
mod functions;
mod lookup;
mod parse;
mod recalculate;
mod statistics;
mod tables;
mod tokens;

pub use evaluate::{Calculator, Place};
pub use recalculate::recalculate;

use tokens::{Token, tokens};

use crate::book::{Address, Reference};

/// A reference in a formula.
pub struct Mention<'a> {
    pub sheet: Option<&'a str>,
    pub reference: Reference,
    /// It is all that a function such as SUM is given.
    pub is_summed: bool,
}

/// Replaces the references and keeps all else as it was written.
pub fn rewritten(formula: &str, change: impl Fn(Mention<'_>) -> Option<Reference>) -> String {
    let (tokens, mut out, mut done) = (tokens(formula), String::new(), 0);
    for (index, token) in tokens.iter().enumerate() {
        let Token::Reference(sheet, reference, span) = token else { continue };
        let is_summed = matches!(
            tokens.get(index.saturating_sub(1)..index + 2),
            Some([Token::Function(name), _, Token::Sign(")")]) if statistics::is_statistic(name)
        );
        let new = change(Mention { sheet: sheet.as_deref(), reference: *reference, is_summed });
        if new != Some(*reference) {
            out += &formula[done..span.start];
            out += &new.map_or_else(|| "#REF!".to_owned(), |new| new.to_string());
            done = span.end;
        }
    }
    out + &formula[done..]
}

/// The formula of one cell, copied to another.
pub fn copied(formula: &str, from: Address, to: Address) -> String {
    let by = |from: u32, to: u32| i64::from(to) - i64::from(from);
    rewritten(formula, |found| {
        found.reference.copied(by(from.row, to.row), by(from.column, to.column))
    })
}

/// Every reference in a formula, with its sheet.
pub fn references(formula: &str) -> impl Iterator<Item = (Option<String>, Reference)> + use<> {
    tokens(formula).into_iter().filter_map(|token| match token {
        Token::Reference(sheet, reference, _) => Some((sheet, reference)),
        _ => None,
    })
}

pub fn is_well_formed(formula: &str) -> bool {
    parse::parse(formula).is_some()
}

/// Whether a formula is nothing but references.
pub fn is_reference(formula: &str) -> bool {
    tokens(formula).iter().all(|token| matches!(token, Token::Reference(..) | Token::Sign(",")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_references_move_when_a_formula_is_copied() {
        let (from, to) = (Address { row: 1, column: 1 }, Address { row: 3, column: 2 });
        for (formula, expected) in [
            ("A1+$A1+A$1+$A$1", "B3+$A3+B$1+$A$1"),
            ("LOG10(A1) & \"A1 \"\"B2\"\"\"", "LOG10(B3) & \"A1 \"\"B2\"\"\""),
            ("'Q1 ''A1'''!A1:B2*Q1!Z9", "'Q1 ''A1'''!B3:C4*Q1!AA11"),
            ("SUM(A:A,1:2)+1E5+Flow_A1+T1[A1]", "SUM(B:B,3:4)+1E5+Flow_A1+T1[A1]"),
            ("XFD1", "#REF!"),
        ] {
            assert_eq!(copied(formula, from, to), expected);
        }
    }
}
