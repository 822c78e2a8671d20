//! Makes the series of charts follow, and renews the values that they keep.

use std::collections::BTreeSet;

use super::growth::{Growths, Reach};
use crate::book::{Book, Element, Scalar};
use crate::error::Result;
use crate::format::Formatter;
use crate::formula::Calculator;
use crate::series::{self, Cells};

pub fn follow(
    book: &mut Book,
    growths: &Growths,
    calculator: &Calculator<'_>,
    formatter: Formatter<'_>,
) -> Result<()> {
    let (mut package, mut charts) = (book.package.clone(), BTreeSet::new());
    for sheet in &book.sheets {
        for drawing in package.related(&sheet.part, "drawing")? {
            charts.extend(package.related(&drawing, "chart")?);
            charts.extend(package.related(&drawing, "chartEx")?);
        }
    }
    for chart in charts {
        package.edit(&chart, |root| {
            let follow = |text: &str, reach| growths.formula(text, None, reach);
            move_references(root, Reach::All, &follow);
            root.visit_mut(&mut |user| {
                let takes_either = user.is("cat") || user.is("xVal");
                for source in user.children.iter_mut().filter(|each| each.local().ends_with("Ref"))
                {
                    let formula = &source.child("f").text;
                    // Only the chart has its own data, and that of other workbooks, which count from 1.
                    let is_foreign = !formula.contains('!')
                        || (formula.contains('[') && !formula.starts_with("[0]"));
                    match series::cells(book, calculator, formula) {
                        Some(cells) if !source.is("multiLvlStrRef") => {
                            renew(source, &cells, takes_either, formatter)
                        }
                        _ if is_foreign => {}
                        _ => forget(source),
                    }
                }
            });
        })?;
    }
    book.package = package;
    Ok(())
}

fn move_references(element: &mut Element, reach: Reach, follow: &dyn Fn(&str, Reach) -> String) {
    if element.is("f") {
        element.text = follow(&element.text, reach);
    }
    // A title or a series' name stays one cell.
    let reach = if element.is("tx") { Reach::None } else { reach };
    element.children.iter_mut().for_each(|child| move_references(child, reach, follow));
}

fn forget(source: &mut Element) {
    source.children.retain(|child| !child.local().ends_with("Cache"));
}

fn renew(source: &mut Element, cells: &Cells<'_>, takes_either: bool, formatter: Formatter<'_>) {
    // In the template the categories were a marker, and so text, whatever they are now.
    let is_numeric = match takes_either {
        true => !cells.values.iter().any(|value| matches!(value, Scalar::Text(_))),
        false => source.is("numRef"),
    };
    let mut cache = source.kin(if is_numeric { "numCache" } else { "strCache" });
    cache.children.extend(is_numeric.then(|| source.kin("formatCode").with_text(cells.format)));
    cache.children.push(source.kin("ptCount").with("val", cells.values.len()));
    for (index, value) in cells.values.iter().enumerate() {
        let text = match value {
            Scalar::Number(number) if is_numeric => mimic_model::Value::Float(*number).to_string(),
            Scalar::Empty | Scalar::Unknown => continue,
            _ if is_numeric => continue,
            _ => formatter.text(value, cells.format),
        };
        let children = vec![source.kin("v").with_text(text)];
        Element { children, ..source.kin("pt").with("idx", index) }.write(&mut cache.raw);
    }
    source.name = source.kin(if is_numeric { "numRef" } else { "strRef" }).name;
    forget(source);
    let after_formula =
        source.children.iter().position(|child| child.is("f")).map_or(0, |at| at + 1);
    source.children.insert(after_formula, cache);
}
