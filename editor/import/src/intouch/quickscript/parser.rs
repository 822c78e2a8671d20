//! Tokens to a tree, by precedence climbing.

use std::iter::Peekable;
use std::vec::IntoIter;

use mimic_model::quote;

use super::lexer::Token;
use super::syntax::{Binary, Expr, Unary};
use crate::limits;

/// One expression and nothing more, but for a closing semicolon.
pub fn expression(tokens: Vec<Token>) -> Result<Expr, String> {
    let mut parser = Parser { tokens: tokens.into_iter().peekable(), depth: 0 };
    let tree = parser.expression()?;
    parser.accept(";");
    parser.tokens.next().map_or(Ok(tree), |extra| Err(expected("an operator", Some(extra))))
}

struct Parser {
    tokens: Peekable<IntoIter<Token>>,
    depth: usize,
}

impl Parser {
    fn expression(&mut self) -> Result<Expr, String> {
        self.operations(0)
    }

    /// Takes the operators that bind tighter than `floor`, from left to right.
    fn operations(&mut self, floor: u8) -> Result<Expr, String> {
        let mut left = self.operand()?;
        while let Some(Token::Symbol(symbol)) = self.tokens.peek()
            && let Some((operator, precedence)) = Binary::spelt(symbol)
            && precedence > floor
        {
            self.tokens.next();
            left = Expr::Binary(operator, Box::new(left), Box::new(self.operations(precedence)?));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr, String> {
        self.depth += 1;
        if self.depth > limits::EXPRESSION_DEPTH {
            return Err(format!(
                "brackets and signs nest more than {} deep",
                limits::EXPRESSION_DEPTH
            ));
        }
        let operand = match self.tokens.next() {
            Some(Token::Integer(number)) => Expr::Integer(number),
            Some(Token::Real(number)) => Expr::Real(number),
            Some(Token::Text(text)) => Expr::Text(text),
            Some(Token::Name(name)) => self.named(name)?,
            Some(Token::Symbol("+")) => self.operand()?,
            Some(Token::Symbol("-")) => Expr::Unary(Unary::Minus, Box::new(self.operand()?)),
            Some(Token::Symbol("NOT")) => Expr::Unary(Unary::Not, Box::new(self.operand()?)),
            Some(Token::Symbol("~")) => Expr::Unary(Unary::Complement, Box::new(self.operand()?)),
            Some(Token::Symbol("(")) => {
                let inner = self.expression()?;
                self.require(")")?;
                inner
            }
            other => return Err(expected("a value", other)),
        };
        self.depth -= 1;
        Ok(operand)
    }

    fn named(&mut self, name: String) -> Result<Expr, String> {
        if !self.accept("(") {
            let field = match self.tokens.next_if(|token| matches!(token, Token::Field(_))) {
                Some(Token::Field(field)) => Some(field),
                _ => None,
            };
            return Ok(Expr::Name { name, field });
        }
        let mut arguments = Vec::new();
        while !self.accept(")") {
            if !arguments.is_empty() {
                self.require(",")?;
            }
            arguments.push(self.expression()?);
        }
        Ok(Expr::Call { name, arguments })
    }

    fn accept(&mut self, symbol: &'static str) -> bool {
        self.tokens.next_if_eq(&Token::Symbol(symbol)).is_some()
    }

    fn require(&mut self, symbol: &'static str) -> Result<(), String> {
        if self.accept(symbol) { Ok(()) } else { Err(expected(&quote(symbol), self.tokens.next())) }
    }
}

fn expected(wanted: &str, found: Option<Token>) -> String {
    let found = match found {
        None => return format!("{wanted} is missing at the end"),
        Some(Token::Integer(number)) => number.to_string(),
        Some(Token::Real(number)) => number.to_string(),
        Some(Token::Text(word) | Token::Name(word) | Token::Field(word)) => word,
        Some(Token::Symbol(symbol)) => symbol.to_owned(),
    };
    format!("{} stands where {wanted} should", quote(&found))
}
