//! Tokens to a tree.

use super::tokens::{Token, tokens};
use crate::book::{Reference, Scalar};
use crate::limits::FORMULA_LENGTH;

const DEEPEST: usize = 40;

/// From the loosest to the tightest.
const LEVELS: [&[&str]; 5] =
    [&["=", "<>", "<", ">", "<=", ">="], &["&"], &["+", "-"], &["*", "/"], &["^"]];

pub enum Expr {
    Constant(Scalar),
    Reference(Option<String>, Reference),
    Name(String),
    Table(String, String),
    Call(String, Vec<Expr>),
    /// Worked from left to right. It is flat so that a long sum needs no deep recursion.
    Chain(Box<Expr>, Vec<(&'static str, Expr)>),
}

/// Nothing for a formula that is wrong, or that uses what we do not compute.
pub fn parse(formula: &str) -> Option<Expr> {
    (formula.len() <= 4 * FORMULA_LENGTH).then_some(())?;
    let mut parser = Parser { tokens: tokens(formula).into_iter().peekable(), depth: 0 };
    parser.level(0).filter(|_| parser.tokens.peek().is_none())
}

struct Parser {
    tokens: std::iter::Peekable<std::vec::IntoIter<Token>>,
    depth: usize,
}

fn chain(first: Expr, rest: Vec<(&'static str, Expr)>) -> Expr {
    if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) }
}

impl Parser {
    fn take(&mut self, signs: &[&'static str]) -> Option<&'static str> {
        signs.iter().copied().find(|sign| self.tokens.next_if_eq(&Token::Sign(sign)).is_some())
    }

    fn level(&mut self, level: usize) -> Option<Expr> {
        let Some(signs) = LEVELS.get(level) else { return self.signed() };
        let (first, mut rest) = (self.level(level + 1)?, Vec::new());
        while let Some(sign) = self.take(signs) {
            rest.push((sign, self.level(level + 1)?));
        }
        Some(chain(first, rest))
    }

    fn signed(&mut self) -> Option<Expr> {
        let (number, mut rest) = (|number| Expr::Constant(Scalar::Number(number)), Vec::new());
        while let Some(sign) = self.take(&["-", "+"]) {
            rest.extend((sign == "-").then(|| ("*", number(-1.0))));
        }
        self.depth += 1;
        let first = (self.depth <= DEEPEST).then(|| self.operand())??;
        self.depth -= 1;
        while self.take(&["%"]).is_some() {
            rest.push(("/", number(100.0)));
        }
        Some(chain(first, rest))
    }

    fn operand(&mut self) -> Option<Expr> {
        Some(match self.tokens.next()? {
            Token::Number(number) => Expr::Constant(Scalar::Number(number)),
            Token::Text(text) => Expr::Constant(Scalar::text(&text)),
            Token::Error(error) => Expr::Constant(Scalar::Error(error)),
            Token::Reference(sheet, reference, _) => Expr::Reference(sheet, reference),
            Token::Name(name) => match name.to_lowercase().parse() {
                Ok(truth) => Expr::Constant(Scalar::Bool(truth)),
                Err(_) => Expr::Name(name),
            },
            Token::Table(name, content) => Expr::Table(name, content),
            Token::Function(name) => Expr::Call(name, self.arguments()?),
            Token::Sign("(") => self.level(0).filter(|_| self.take(&[")"]).is_some())?,
            Token::Sign(_) | Token::Other => return None,
        })
    }

    fn arguments(&mut self) -> Option<Vec<Expr>> {
        let mut arguments = Vec::new();
        let mut is_closed = self.take(&[")"]).is_some();
        while !is_closed {
            arguments.push(match self.tokens.peek()? {
                Token::Sign("," | ")") => Expr::Constant(Scalar::Empty),
                _ => self.level(0)?,
            });
            is_closed = self.take(&[",", ")"])? == ")";
        }
        Some(arguments)
    }
}
