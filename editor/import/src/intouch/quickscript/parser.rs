//! Tokens to the tree of an expression, by precedence climbing.

use std::collections::VecDeque;
use std::ops::Range;

use mimic_model::quote;

use super::lexer::{Lexed, Token};
use super::syntax::{Binary, Expr, Unary};
use crate::limits;

/// One expression and nothing more, but for a closing semicolon.
pub fn expression(lexed: Lexed) -> Result<Expr, String> {
    let mut parser = Parser::new(lexed);
    let tree = parser.expression()?;
    parser.accept(";");
    parser.next().map_or(Ok(tree), |extra| Err(expected("an operator", Some(extra))))
}

pub(super) struct Parser {
    pub(super) tokens: VecDeque<(Token, Range<usize>)>,
    pub(super) comments: VecDeque<Range<usize>>,
    /// The bytes of the last token that was taken.
    pub(super) taken: Range<usize>,
    depth: usize,
}

impl Parser {
    pub(super) fn new(Lexed { tokens, comments }: Lexed) -> Self {
        Self { tokens: tokens.into(), comments: comments.into(), taken: 0..0, depth: 0 }
    }

    pub(super) fn peek(&self) -> Option<&Token> {
        self.tokens.front().map(|(token, _)| token)
    }

    pub(super) fn next(&mut self) -> Option<Token> {
        let token;
        (token, self.taken) = self.tokens.pop_front()?;
        Some(token)
    }

    pub(super) fn expression(&mut self) -> Result<Expr, String> {
        // A long chain makes a deep tree, which is walked by recursion.
        let is_in_it = |(token, _): &&(Token, _)| *token != Token::Symbol(";");
        let ahead = self.tokens.iter().take(limits::EXPRESSION_TOKENS + 1).take_while(is_in_it);
        if self.depth == 0 && ahead.count() > limits::EXPRESSION_TOKENS {
            return Err(format!(
                "a statement has more than {} words and signs",
                limits::EXPRESSION_TOKENS
            ));
        }
        self.operations(0)
    }

    /// Takes the operators that bind tighter than `floor`, from left to right.
    fn operations(&mut self, floor: u8) -> Result<Expr, String> {
        let mut left = self.operand()?;
        while let Some(Token::Symbol(symbol)) = self.peek()
            && let Some((operator, precedence)) = Binary::spelt(symbol)
            && precedence > floor
        {
            self.next();
            left = Expr::Binary(operator, Box::new(left), Box::new(self.operations(precedence)?));
        }
        Ok(left)
    }

    pub(super) fn operand(&mut self) -> Result<Expr, String> {
        self.depth += 1;
        if self.depth > limits::EXPRESSION_DEPTH {
            return Err(format!(
                "brackets and signs nest more than {} deep",
                limits::EXPRESSION_DEPTH
            ));
        }
        let operand = match self.next() {
            Some(Token::Integer(number)) => Expr::Integer(number),
            Some(Token::Real(number)) => Expr::Real(number),
            Some(Token::Text(text)) => Expr::Text(text),
            Some(Token::Remote(access, item)) => Expr::Remote { access, item },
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
        if name.eq_ignore_ascii_case("CALL") && matches!(self.peek(), Some(Token::Name(_))) {
            return self.operand();
        }
        if !self.accept("(") {
            let field = if let Some(Token::Field(field)) = self.peek() {
                Some(field.clone())
            } else {
                None
            };
            field.iter().for_each(|_| drop(self.next()));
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

    pub(super) fn accept(&mut self, symbol: &'static str) -> bool {
        self.peek() == Some(&Token::Symbol(symbol)) && self.next().is_some()
    }

    pub(super) fn require(&mut self, symbol: &'static str) -> Result<(), String> {
        if self.accept(symbol) { Ok(()) } else { Err(expected(&quote(symbol), self.next())) }
    }
}

pub(super) fn expected(wanted: &str, found: Option<Token>) -> String {
    let found = match found {
        None => return format!("{wanted} is missing at the end"),
        Some(Token::Integer(number)) => number.to_string(),
        Some(Token::Real(number)) => number.to_string(),
        Some(
            Token::Text(word) | Token::Name(word) | Token::Field(word) | Token::Remote(word, _),
        ) => word,
        Some(Token::Symbol(symbol)) => symbol.to_owned(),
    };
    format!("{} stands where {wanted} should", quote(&found))
}
