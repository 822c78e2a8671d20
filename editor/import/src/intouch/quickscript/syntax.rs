//! QuickScript's tree.

use std::ops::Range;

use mimic_model::TagType;

#[derive(Debug)]
pub struct Statement {
    /// In the source; of a block, its first line's.
    pub span: Range<usize>,
    pub what: Step,
}

#[derive(Debug)]
pub enum Step {
    Comment,
    Dim(Vec<String>, TagType),
    Assign(Expr, Expr),
    /// A call whose result is not used.
    Do(String, Vec<Expr>),
    If {
        condition: Expr,
        yes: Vec<Statement>,
        no: Vec<Statement>,
    },
    For {
        counter: Expr,
        first: Expr,
        last: Expr,
        step: Expr,
        body: Vec<Statement>,
    },
    ExitFor,
    Return,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Integer(i64),
    Real(f64),
    Text(String),
    /// A tag, with the dot field or bit number after it.
    Name {
        name: String,
        field: Option<String>,
    },
    Remote {
        access: String,
        item: String,
    },
    Call {
        name: String,
        arguments: Vec<Expr>,
    },
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Minus,
    Not,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Or,
    And,
    BitOr,
    BitXor,
    BitAnd,
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

impl Binary {
    /// The operator with that spelling, and how tightly it binds.
    pub fn spelt(symbol: &str) -> Option<(Self, u8)> {
        Some(match symbol {
            "OR" => (Self::Or, 1),
            "AND" => (Self::And, 2),
            "|" => (Self::BitOr, 3),
            "^" => (Self::BitXor, 4),
            "&" => (Self::BitAnd, 5),
            "==" => (Self::Equal, 6),
            "<>" => (Self::Unequal, 6),
            "<" => (Self::Less, 7),
            ">" => (Self::Greater, 7),
            "<=" => (Self::AtMost, 7),
            ">=" => (Self::AtLeast, 7),
            "SHL" => (Self::ShiftLeft, 8),
            "SHR" => (Self::ShiftRight, 8),
            "+" => (Self::Add, 9),
            "-" => (Self::Subtract, 9),
            "*" => (Self::Multiply, 10),
            "/" => (Self::Divide, 10),
            "MOD" => (Self::Modulo, 10),
            "**" => (Self::Power, 11),
            _ => return None,
        })
    }
}
