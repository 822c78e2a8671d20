//! Where rows go when others grow, and how references follow.

use std::collections::BTreeMap;

use crate::book::{Reference, same_name};
use crate::formula;
use crate::limits::ROWS;

/// The rows of one sheet that grow.
#[derive(Default)]
pub struct Growth {
    /// For each, how many rows are added up to its end.
    added: BTreeMap<u32, u32>,
}

/// Which references take in the new rows when they end on a row that grows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    None,
    /// Ranges whose end has a `$`. For formulas that are repeated, where `B5:D5` means each row.
    Fixed,
    Ranges,
    /// Single cells too, since Excel shortens `B5:B5` to that in charts and formats.
    All,
}

impl Growth {
    /// From how many rows each marked row becomes.
    pub fn new(heights: &BTreeMap<u32, u32>) -> Self {
        let grown = heights.iter().filter(|(_, height)| **height > 1);
        let added = grown.scan(0u32, |sum, (row, height)| {
            *sum = sum.saturating_add(height - 1).min(ROWS);
            Some((*row, *sum))
        });
        Self { added: added.collect() }
    }

    pub fn is_none(&self) -> bool {
        self.added.is_empty()
    }

    /// The first row that a template's row becomes. It may lie beyond the sheet.
    pub fn first(&self, row: u32) -> u32 {
        row.saturating_add(self.added.range(..row).next_back().map_or(0, |(_, added)| *added))
    }

    pub fn last(&self, row: u32) -> u32 {
        self.first(row.saturating_add(1)) - 1
    }

    pub fn height(&self, row: u32) -> u32 {
        self.last(row) - self.first(row) + 1
    }

    pub fn reference(&self, old: Reference, reach: Reach) -> Reference {
        let (mut first, mut last) = (old.first, old.last.unwrap_or(old.first));
        if let (Some(a), Some(b)) = (&mut first.row, &mut last.row) {
            let (top, bottom) = if a.index <= b.index { (a, b) } else { (b, a) };
            let grows = match reach {
                Reach::None => false,
                Reach::Fixed => old.last.is_some() && bottom.is_fixed,
                Reach::Ranges => old.last.is_some(),
                Reach::All => true,
            };
            let end = if grows { self.last(bottom.index) } else { self.first(bottom.index) };
            (top.index, bottom.index) = (self.first(top.index).min(ROWS - 1), end.min(ROWS - 1));
        }
        Reference { first, last: (old.last.is_some() || last != first).then_some(last) }
    }

    /// For attributes that list ranges with spaces between.
    pub fn ranges(&self, list: &str, reach: Reach) -> String {
        formula::rewritten(list, |found| Some(self.reference(found.reference, reach)))
    }
}

/// The growth of every sheet.
pub struct Growths {
    pub names: Vec<String>,
    pub sheets: Vec<Growth>,
}

impl Growths {
    /// `home` is the sheet of references that name none.
    pub fn formula(&self, text: &str, home: Option<usize>, reach: Reach) -> String {
        formula::rewritten(text, |found| {
            let named = |name| self.names.iter().position(|known| same_name(known, name));
            let growth = found.sheet.map_or(home, named).and_then(|sheet| self.sheets.get(sheet));
            let is_fixed = found.reference.first.row.is_some_and(|row| row.is_fixed);
            let reach = match reach {
                Reach::Ranges if found.is_summed => Reach::All,
                Reach::Fixed if found.is_summed && is_fixed && found.reference.last.is_none() => {
                    Reach::All
                }
                other => other,
            };
            Some(growth.map_or(found.reference, |growth| growth.reference(found.reference, reach)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::book::{Address, Area};

    #[test]
    fn references_follow_a_row_that_becomes_three() {
        let growths = Growths {
            names: vec!["Day's log".into(), "Other".into()],
            sheets: vec![Growth::new(&[(4, 3)].into()), Growth::default()],
        };
        for (formula, reach, expected) in [
            ("SUM(B5:B5)+B5+B6+B4", Reach::Ranges, "SUM(B5:B7)+B5+B8+B4"),
            ("SUM(B5)+MAX(B5,0)", Reach::Ranges, "SUM(B5:B7)+MAX(B5,0)"),
            ("SUM(B:B,5:6,B2:B1048576)", Reach::Ranges, "SUM(B:B,5:8,B2:B1048576)"),
            (
                "Other!B9+'DAY''S LOG'!B9+[1]Other!B9",
                Reach::Ranges,
                "Other!B9+'DAY''S LOG'!B11+[1]Other!B9",
            ),
            ("SUM(B5:D5,B$5:B5,B$5:B$5)/B$6", Reach::Fixed, "SUM(B5:D5,B$5:B5,B$5:B$7)/B$8"),
            ("$B$5", Reach::All, "$B$5:$B$7"),
            ("$1:$5", Reach::None, "$1:$5"),
        ] {
            assert_eq!(growths.formula(formula, Some(0), reach), expected);
        }
    }

    #[test]
    fn a_range_holds_the_copies_of_the_rows_that_it_held() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let heights: BTreeMap<u32, u32> =
                (0..random.usize(0..6)).map(|_| (random.u32(0..20), random.u32(1..5))).collect();
            let origins: Vec<u32> = (0..20)
                .flat_map(|row| vec![row; *heights.get(&row).unwrap_or(&1) as usize])
                .collect();
            let mut corner = || format!("B{}{}", ["", "$"][random.usize(0..2)], random.u32(1..=20));
            let old = format!("{}:{}", corner(), corner());
            let new = Growth::new(&heights).ranges(&old, Reach::Ranges);
            let (before, after) = (Area::parse(&old).unwrap(), Area::parse(&new).unwrap());
            for (row, origin) in (0..).zip(origins) {
                let inside = |area: Area, row| area.contains(Address { row, column: 1 });
                assert_eq!(inside(after, row), inside(before, origin), "{old} {new} {heights:?}");
            }
        }
    }
}
