//! Computes one formula from the cells as they stand.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::convert::{self, checked};
use super::parse::{Expr, parse};
use super::{criteria, functions, lookup, statistics, tables};
use crate::book::{Address, Area, Book, Scalar};
use crate::format::Locale;

/// How many cells the formulas of a workbook may read. Running sums read n² / 2.
const EFFORT: u64 = 200_000_000;
const DEEPEST: usize = 64;
const LONGEST_LIST: u64 = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub sheet: usize,
    pub at: Address,
}

pub enum Stop {
    Error(&'static str),
    /// We cannot compute it. Unlike an error, no IFERROR may hide that.
    Unknown,
    /// These formulas come first.
    Needs(Vec<Place>),
}

pub type Outcome<T> = Result<T, Stop>;

pub enum Operand {
    One(Scalar),
    Cells(usize, Area),
    List(Vec<Scalar>),
}

/// What lasts from one formula to the next.
pub struct Calculator<'a> {
    pub(super) locale: &'a Locale,
    /// The report time, as a date's number.
    pub(super) now: Option<f64>,
    effort: Cell<u64>,
    /// Statistics of large ranges, which every row of a table may ask for again.
    pub(super) known: RefCell<HashMap<(String, usize, Area), Scalar>>,
}

impl<'a> Calculator<'a> {
    pub fn new(locale: &'a Locale, now: Option<f64>) -> Self {
        Self { locale, now, effort: Cell::new(EFFORT), known: RefCell::default() }
    }

    /// The same, with all its effort left.
    pub fn rested(&self) -> Self {
        Self::new(self.locale, self.now)
    }

    /// The value of a formula that stands in no cell, once the workbook is computed.
    pub fn value(&self, book: &Book, place: Place, formula: &str) -> Option<Scalar> {
        self.attempt(book, place, formula, false).ok()
    }

    /// The cells that a reference or a name stands for.
    pub fn cells(&self, book: &Book, sheet: usize, formula: &str) -> Option<(usize, Area)> {
        let place = Place { sheet, at: Address::default() };
        match self.context(book, place, false).operand(&parse(formula)?) {
            Ok(Operand::Cells(sheet, area)) => Some((sheet, area)),
            _ => None,
        }
    }

    fn context<'b>(&'b self, book: &'b Book, place: Place, takes_lists: bool) -> Context<'b> {
        Context { calculator: self, book, place, depth: 0, takes_lists }
    }

    pub(super) fn attempt(
        &self,
        book: &Book,
        place: Place,
        formula: &str,
        is_array: bool,
    ) -> Outcome<Scalar> {
        self.spend(formula.len() as u64)?;
        let tree = parse(formula).ok_or(Stop::Unknown)?;
        match self.context(book, place, is_array).scalar(&tree)? {
            Scalar::Empty => Ok(Scalar::Number(0.0)),
            Scalar::Number(number) => convert::from_number(number),
            Scalar::Text(text) => self.spend(text.len() as u64).map(|()| Scalar::Text(text)),
            value => Ok(value),
        }
    }

    pub fn spend(&self, effort: u64) -> Outcome<()> {
        self.effort.set(self.effort.get().saturating_sub(effort));
        if self.effort.get() == 0 { Err(Stop::Unknown) } else { Ok(()) }
    }
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub calculator: &'a Calculator<'a>,
    pub book: &'a Book,
    pub place: Place,
    depth: usize,
    /// Operators work on whole ranges, as in SUMPRODUCT and in array formulas.
    pub takes_lists: bool,
}

impl<'a> Context<'a> {
    pub fn operand(&self, expr: &Expr) -> Outcome<Operand> {
        let inner = Self { depth: self.depth + 1, ..*self };
        self.calculator.spend(4)?;
        match expr {
            _ if self.depth >= DEEPEST => Err(Stop::Unknown),
            Expr::Constant(value) => Ok(Operand::One(value.clone())),
            Expr::Reference(None, cells) => Ok(Operand::Cells(self.place.sheet, cells.area())),
            Expr::Reference(Some(name), cells) => {
                Ok(Operand::Cells(self.book.sheet_named(name).ok_or(Stop::Unknown)?, cells.area()))
            }
            Expr::Name(name) => inner.named(name),
            Expr::Table(name, content) => tables::cells(self, name, content).ok_or(Stop::Unknown),
            Expr::Call(name, arguments) => inner.call(name, arguments),
            Expr::Chain(first, rest) => {
                rest.iter().try_fold(inner.operand(first)?, |left, next| {
                    inner.combine(next.0, left, inner.operand(&next.1)?)
                })
            }
        }
    }

    fn named(&self, name: &str) -> Outcome<Operand> {
        let Some(formula) = self.book.defined(name, self.place.sheet) else {
            return tables::cells(self, name, "").ok_or(Stop::Unknown);
        };
        self.calculator.spend(8 * formula.len() as u64)?;
        // A name's relative references are written as seen from A1.
        let formula = super::copied(formula, Address::default(), self.place.at);
        self.operand(&parse(&formula).ok_or(Stop::Unknown)?)
    }

    fn call(&self, name: &str, arguments: &[Expr]) -> Outcome<Operand> {
        if let Some(chosen) = functions::choice(self, name, arguments)? {
            return Ok(chosen);
        }
        if let Some(found) = lookup::call(self, name, arguments)? {
            return Ok(found);
        }
        let value = match statistics::call(self, name, arguments)? {
            None => criteria::call(self, name, arguments)?,
            some => some,
        };
        value.map_or_else(|| functions::call(self, name, arguments), Ok).map(Operand::One)
    }

    fn combine(&self, sign: &str, left: Operand, right: Operand) -> Outcome<Operand> {
        if !self.takes_lists {
            let (left, right) = (self.single(left)?, self.single(right)?);
            return convert::combine(sign, &left, &right).map(Operand::One);
        }
        // A row against a column would make a matrix, which a list cannot hold.
        if let (Operand::Cells(_, a), Operand::Cells(_, b)) = (&left, &right)
            && a.size().min(b.size()) > 1
            && a.width() != b.width()
        {
            return Err(Stop::Unknown);
        }
        let (left, right) = (self.list(left)?, self.list(right)?);
        if left.len() != right.len() && left.len().min(right.len()) != 1 {
            return Err(Stop::Unknown);
        }
        let pairs = left.iter().cycle().zip(right.iter().cycle()).take(left.len().max(right.len()));
        let values = pairs.map(|(left, right)| caught(convert::combine(sign, left, right)));
        values.collect::<Outcome<_>>().map(Operand::List)
    }

    /// One value that is no error.
    pub fn single(&self, operand: Operand) -> Outcome<Scalar> {
        let value = match operand {
            Operand::One(value) => value,
            Operand::Cells(_, area) if area.size() > 1 => return Err(Stop::Unknown),
            many => {
                <[Scalar; 1]>::try_from(self.list(many)?).map_err(|_| Stop::Unknown)?[0].clone()
            }
        };
        checked(&value).cloned()
    }

    pub fn scalar(&self, expr: &Expr) -> Outcome<Scalar> {
        self.single(self.operand(expr)?)
    }

    pub fn number(&self, expr: &Expr) -> Outcome<f64> {
        convert::number(&self.scalar(expr)?)
    }

    pub fn area(&self, expr: &Expr) -> Outcome<(usize, Area)> {
        match self.operand(expr)? {
            Operand::Cells(sheet, area) => Ok((sheet, area)),
            _ => Err(Stop::Unknown),
        }
    }

    /// The cells of a range that are stored, once all of them are computed.
    pub fn stored(&self, sheet: usize, area: Area) -> Outcome<Vec<(Address, &'a Scalar)>> {
        let own = &self.book.sheets[sheet];
        let cells: Vec<_> = own.cells_in(area).map(|(at, cell)| (at, &cell.value)).collect();
        self.calculator.spend(cells.len().max(own.trimmed(area).height() as usize) as u64)?;
        let pending = cells.iter().filter(|(_, value)| matches!(value, Scalar::Pending));
        let pending: Vec<_> = pending.map(|&(at, _)| Place { sheet, at }).collect();
        if !pending.is_empty() {
            self.calculator.spend(16 * pending.len() as u64)?;
            return Err(Stop::Needs(pending));
        }
        let is_known = cells.iter().all(|(_, value)| !matches!(value, Scalar::Unknown));
        if is_known { Ok(cells) } else { Err(Stop::Unknown) }
    }

    /// Every value, row by row, with the empty ones.
    pub fn list(&self, operand: Operand) -> Outcome<Vec<Scalar>> {
        match operand {
            Operand::One(value) => Ok(vec![value]),
            Operand::List(values) => Ok(values),
            Operand::Cells(_, area) if area.size() > LONGEST_LIST => Err(Stop::Unknown),
            Operand::Cells(sheet, area) => {
                self.calculator.spend(area.size())?;
                let mut values = vec![Scalar::Empty; area.size() as usize];
                for (at, value) in self.stored(sheet, area)? {
                    let (down, across) = (at.row - area.first.row, at.column - area.first.column);
                    values[(down * area.width() + across) as usize] = value.clone();
                }
                Ok(values)
            }
        }
    }
}

/// Turns an error into a value.
pub fn caught(outcome: Outcome<Scalar>) -> Outcome<Scalar> {
    match outcome {
        Err(Stop::Error(error)) => Ok(Scalar::Error(error)),
        other => other,
    }
}
