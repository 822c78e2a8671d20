//! Tokens to the statements of a script. Keywords are names until they stand where one can.

use mimic_model::{TagType, quote};

use super::lexer::{Lexed, Token, Trouble};
use super::parser::{Parser, expected};
use super::syntax::{Expr, Statement, Step};
use crate::limits;

const BLOCK_ENDS: [&str; 4] = ["ELSE", "ELSEIF", "ENDIF", "NEXT"];
const TYPES: [(&str, TagType); 4] = [
    ("Discrete", TagType::Bool),
    ("Integer", TagType::Int),
    ("Real", TagType::Float),
    ("Message", TagType::Text),
];

pub fn script(lexed: Lexed) -> Result<Vec<Statement>, Trouble> {
    let mut parser = Parser::new(lexed);
    let whole = parser.block(0).and_then(|statements| match parser.next() {
        None => Ok(statements),
        stray => Err(expected("a statement", stray)),
    });
    whole.map_err(|cause| Trouble { at: parser.taken.start, cause })
}

impl Parser {
    fn is_at(&self, keyword: &str) -> bool {
        matches!(self.peek(), Some(Token::Name(name)) if name.eq_ignore_ascii_case(keyword))
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        self.is_at(keyword) && self.next().is_some()
    }

    fn require_keyword(&mut self, keyword: &str) -> Result<(), String> {
        if self.keyword(keyword) { Ok(()) } else { Err(expected(keyword, self.next())) }
    }

    /// The last semicolon of a script is often left out.
    fn end(&mut self) -> Result<(), String> {
        if self.peek().is_none() { Ok(()) } else { self.require(";") }
    }

    fn block(&mut self, depth: usize) -> Result<Vec<Statement>, String> {
        if depth > limits::BLOCKS_IN_BLOCKS {
            return Err(format!("blocks nest more than {} deep", limits::BLOCKS_IN_BLOCKS));
        }
        let mut statements = Vec::new();
        loop {
            while self.accept(";") {}
            let start = self.tokens.front().map_or(usize::MAX, |(_, span)| span.start);
            while let Some(span) = self.comments.pop_front_if(|comment| comment.start < start) {
                statements.push(Statement { span, what: Step::Comment });
            }
            if self.peek().is_none() || BLOCK_ENDS.iter().any(|end| self.is_at(end)) {
                return Ok(statements);
            }
            statements.push(if self.keyword("IF") {
                self.condition(depth)?
            } else if self.keyword("FOR") {
                self.counting(depth)?
            } else {
                let what = self.simple()?;
                self.end()?;
                Statement { span: start..self.taken.end, what }
            });
        }
    }

    fn condition(&mut self, depth: usize) -> Result<Statement, String> {
        let (start, condition) = (self.taken.start, self.expression()?);
        self.require_keyword("THEN")?;
        let (span, yes) = (start..self.taken.end, self.block(depth + 1)?);
        let no = if self.keyword("ELSEIF") {
            vec![self.condition(depth + 1)?]
        } else {
            let no = if self.keyword("ELSE") { self.block(depth + 1)? } else { Vec::new() };
            self.require_keyword("ENDIF")?;
            no
        };
        Ok(Statement { span, what: Step::If { condition, yes, no } })
    }

    fn counting(&mut self, depth: usize) -> Result<Statement, String> {
        let (start, counter) = (self.taken.start, self.operand()?);
        self.require("=")?;
        let first = self.expression()?;
        self.require_keyword("TO")?;
        let last = self.expression()?;
        let step = if self.keyword("STEP") { self.expression()? } else { Expr::Integer(1) };
        let (span, body) = (start..self.taken.end, self.block(depth + 1)?);
        self.require_keyword("NEXT")?;
        Ok(Statement { span, what: Step::For { counter, first, last, step, body } })
    }

    fn is_at_end(&self) -> bool {
        self.peek().is_none_or(|token| *token == Token::Symbol(";"))
    }

    fn simple(&mut self) -> Result<Step, String> {
        // A tag may be named as a keyword is.
        let is_assigned =
            matches!(self.tokens.get(1), Some((Token::Symbol("=") | Token::Field(_), _)));
        if !is_assigned && self.keyword("DIM") {
            return self.declaration();
        } else if !is_assigned && self.keyword("EXIT") {
            return self.require_keyword("FOR").map(|()| Step::ExitFor);
        } else if !is_assigned && self.keyword("RETURN") {
            // Nothing takes the result of a window's or an object's script.
            return (!self.is_at_end())
                .then(|| self.expression())
                .transpose()
                .map(|_| Step::Return);
        }
        match self.operand()? {
            target if self.accept("=") => Ok(Step::Assign(target, self.expression()?)),
            Expr::Call { name, arguments } => Ok(Step::Do(name, arguments)),
            Expr::Name { name, field: None } if self.is_at_end() => Ok(Step::Do(name, Vec::new())),
            Expr::Name { name, field: None } => Ok(Step::Do(name, vec![self.expression()?])),
            _ => Err(expected(&quote("="), self.next())),
        }
    }

    fn declaration(&mut self) -> Result<Step, String> {
        let mut names = Vec::new();
        while names.is_empty() || self.accept(",") {
            match self.next() {
                Some(Token::Name(name)) => names.push(name),
                other => return Err(expected("a name", other)),
            }
        }
        if !self.keyword("AS") {
            return Ok(Step::Dim(names, TagType::Int));
        }
        match TYPES.into_iter().find(|(word, _)| self.keyword(word)) {
            Some((_, kind)) => Ok(Step::Dim(names, kind)),
            None => Err(expected("Discrete, Integer, Real or Message", self.next())),
        }
    }
}
