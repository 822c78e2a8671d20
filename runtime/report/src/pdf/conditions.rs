//! Looks that are not a cell's own: those of tables and of conditional formats.

use super::Press;
use super::colors::{Rgb, WHITE, mix, tinted};
use super::styles::Style;
use crate::book::{Address, Area, Element, Scalar, Sheet};
use crate::formula::{self, Place};

struct Rule<'a> {
    areas: Vec<Area>,
    element: &'a Element,
    /// As a formula for the first cell.
    test: Option<String>,
    /// The values and colours of a colour scale.
    scale: Vec<(f64, Rgb)>,
}

pub struct Conditions<'a> {
    press: &'a Press<'a>,
    sheet: usize,
    rules: Vec<Rule<'a>>,
    tables: Vec<(Area, &'a Element)>,
}

impl<'a> Conditions<'a> {
    pub fn read(press: &'a Press<'a>, index: usize) -> Self {
        let (sheet, mut rules) = (&press.book.sheets[index], Vec::new());
        for group in sheet.root.all("conditionalFormatting") {
            let list = group.get("sqref").unwrap_or_default().split_whitespace();
            let areas: Vec<Area> = list.filter_map(Area::parse).collect();
            let Some(first) = areas.first().map(|area| area.first) else { continue };
            rules.extend(group.all("cfRule").map(|element| Rule {
                test: test(element, first),
                scale: scale(press, sheet, element.child("colorScale"), &areas).unwrap_or_default(),
                areas: areas.clone(),
                element,
            }));
        }
        rules.sort_by_key(|rule| rule.element.parsed::<i64>("priority"));
        let tables = press.book.tables.iter().filter(|table| table.sheet == index);
        let tables =
            tables.filter_map(|table| Some((Area::parse(table.root.get("ref")?)?, &table.root)));
        Self { press, sheet: index, rules, tables: tables.collect() }
    }

    pub fn apply(&self, at: Address, style: &mut Style) {
        let Press { book, calculator, palette, .. } = self.press;
        if let Some((area, table)) = self.tables.iter().find(|(area, _)| area.contains(at)) {
            self.band(table, *area, at.row, style);
        }
        let mut met = Vec::new();
        for rule in self.rules.iter().filter(|rule| rule.areas.iter().any(|area| area.contains(at)))
        {
            if let Some(number) = book.sheets[self.sheet].value(at).number() {
                style.fill = shade(&rule.scale, number).or(style.fill);
            }
            let test =
                rule.test.as_ref().map(|test| formula::copied(test, rule.areas[0].first, at));
            let outcome = test
                .and_then(|test| calculator.value(book, Place { sheet: self.sheet, at }, &test));
            if outcome
                .is_some_and(|is| is == Scalar::Bool(true) || is.number().is_some_and(|n| n != 0.0))
            {
                met.extend(rule.element.parsed::<usize>("dxfId"));
                if rule.element.flag("stopIfTrue") {
                    break;
                }
            }
        }
        let all = &book.styles.child("dxfs").children;
        met.iter()
            .rev()
            .filter_map(|id| all.get(*id))
            .for_each(|changes| style.overlay(changes, palette));
    }

    /// Excel's table styles are not in the file. This gives their colour, heading and stripes.
    fn band(&self, table: &Element, area: Area, row: u32, style: &mut Style) {
        let info = table.child("tableStyleInfo");
        let Some(name) = info.get("name").and_then(|name| name.strip_prefix("TableStyle")) else {
            return;
        };
        let number: usize = name.trim_start_matches(char::is_alphabetic).parse().unwrap_or(1);
        let accent = (number.saturating_sub(1) % 7).checked_sub(1);
        let color = accent.map_or([64; 3], |accent| self.press.palette.accent(accent));
        let headings = u32::from(table.get("headerRowCount") != Some("0"));
        if row < area.first.row + headings {
            style.font.is_bold = true;
            if style.fill.is_none() && (!name.starts_with("Light") || (8..15).contains(&number)) {
                (style.fill, style.font.color) = (Some(color), WHITE);
            }
        } else if row == area.last.row && table.flag("totalsRowCount") {
            style.font.is_bold = true;
        } else if info.flag("showRowStripes") && (row - area.first.row) % 2 == headings {
            style.fill = style.fill.or(Some(tinted(color, 0.8)));
        }
    }
}

fn test(rule: &Element, cell: Address) -> Option<String> {
    let mut formulas = rule.all("formula").map(|formula| &formula.text);
    let first = formulas.next()?;
    if rule.get("type") != Some("cellIs") {
        return Some(first.clone());
    }
    let sign = match rule.get("operator")? {
        "lessThan" => "<",
        "lessThanOrEqual" => "<=",
        "equal" => "=",
        "notEqual" => "<>",
        "greaterThanOrEqual" => ">=",
        "greaterThan" => ">",
        operator => {
            let both = format!("{first},{}", formulas.next()?);
            let between = format!("AND({cell}>=MIN({both}),{cell}<=MAX({both}))");
            return Some(if operator == "between" { between } else { format!("NOT({between})") });
        }
    };
    Some(format!("{cell}{sign}({first})"))
}

fn scale(
    press: &Press<'_>,
    sheet: &Sheet,
    scale: &Element,
    areas: &[Area],
) -> Option<Vec<(f64, Rgb)>> {
    scale.exists().then_some(())?;
    let cells = areas.iter().flat_map(|area| sheet.cells_in(*area));
    let mut numbers: Vec<f64> =
        cells.filter_map(|(_, cell)| cell.value.number()).take(crate::limits::CELLS).collect();
    numbers.sort_by(f64::total_cmp);
    let (least, most) = (*numbers.first()?, *numbers.last()?);
    let stops = scale.all("cfvo").zip(scale.all("color")).map(|(stop, color)| {
        let value = match (stop.get("type")?, stop.number("val")) {
            ("min", _) => least,
            ("max", _) => most,
            ("percent", Some(share)) => least + (most - least) * share / 100.0,
            ("percentile", Some(share)) => {
                let rank = (numbers.len() - 1) as f64 * share / 100.0;
                numbers.get(rank.floor() as usize)?.midpoint(*numbers.get(rank.ceil() as usize)?)
            }
            (_, value) => value?,
        };
        Some((value, press.palette.of_cell(color)?))
    });
    stops.collect()
}

fn shade(scale: &[(f64, Rgb)], number: f64) -> Option<Rgb> {
    let Some(&[(from, low), (to, high)]) = scale.windows(2).find(|pair| number < pair[1].0) else {
        return scale.last().map(|(_, color)| *color);
    };
    Some(mix(low, high, if number > from { (number - from) / (to - from) } else { 0.0 }))
}
