//! Reports, made from a script.

use mimic_model::automation::ReportFormat;

use super::files::{to_change, to_read};
use super::{Arguments, Body, Function, Group, Options};
use crate::data::map;
use crate::reports::{self, Order};
use crate::{Data, Outcome, Run};

pub(super) const GROUP: Group = Group {
    heading: "Reports",
    about: "Options: `time`, which is now unless given; `overwrite`; for a PDF, `locale` and `sheets`; and `data`, a map that gives the rows for some of the template's ids in place of their own data.",
    functions: &[
        Function {
            signature: "reports::make(name, options?)",
            about: "Adds a report to the archive, and gives the names of its files.",
            example: (
                r#"reports::make("Daily", #{ time: "2026-03-02 00:05" })"#,
                r#"["Daily 2026-03-02 00.05.00+0000.xlsx","Daily 2026-03-02 00.05.00+0000.pdf"]"#,
            ),
            body: Body::Run(|run, given| {
                let (order, overwrite) = order(run, given.take()?, given)?;
                Ok(reports::add_to_archive(run, &order, overwrite)?.into_iter().collect())
            }),
        },
        Function {
            signature: "reports::save(name, path, options?)",
            about: "Writes a report to a file that ends in `.xlsx` or `.pdf`.",
            example: (
                "reports::save(\"Daily\", \"out/day.xlsx\", #{ time: \"2026-03-02\" });\nfiles::is_file(\"out/day.xlsx\")",
                "true",
            ),
            body: Body::Run(|run, given| {
                let (name, place) = (given.take()?, to_change(run, given)?);
                let ((order, overwrite), format) =
                    (order(run, name, given)?, reports::format_of(place.name())?);
                place.may_replace(overwrite)?;
                let bytes = reports::make(run, &order, &[format])?.concat();
                place.write(run, (&*bytes, bytes.len() as u64), overwrite).map(Data::from)
            }),
        },
        Function {
            signature: "reports::to_pdf(workbook, path, options?)",
            about: "Prints any workbook to a PDF.",
            example: (
                "reports::save(\"Daily\", \"out/again.xlsx\");\nreports::to_pdf(\"out/again.xlsx\", \"out/again.pdf\", #{ locale: \"de-DE\" });\nfiles::read(\"out/again.pdf\").starts_with(\"%PDF\")",
                "true",
            ),
            body: Body::Run(|run, given| {
                let (source, place) = (to_read(run, given)?, to_change(run, given)?);
                let (order, overwrite) = order(run, source.name().to_owned(), given)?;
                if reports::format_of(place.name())? != ReportFormat::Pdf {
                    return Err(format!("{place} must end in .pdf"));
                }
                let bytes = reports::print(run, &order, &source.to_string(), source.read()?)?;
                place.write(run, (&*bytes, bytes.len() as u64), overwrite).map(Data::from)
            }),
        },
        Function {
            signature: "reports::list(name?)",
            about: "The files in the archive, latest first, each with `report`, `time`, `file` and `size`.",
            example: (
                "reports::make(\"Daily\", #{ time: \"2026-01-05\" });\nreports::list(\"Daily\").pop().time",
                r#""2026-01-05T00:00:00Z""#,
            ),
            body: Body::Run(|run, given| {
                let (name, all): (Option<String>, _) =
                    (given.take()?, reports::archived(&run.data)?);
                let wanted = all
                    .into_iter()
                    .filter(|it| name.as_ref().is_none_or(|name| *name == it.report));
                let file = |path: &std::path::Path| {
                    path.file_name().map(|name| name.to_string_lossy().into_owned())
                };
                Ok(wanted.map(|it| map! { report: it.report, time: it.time, file: file(&it.file), size: it.bytes }).collect())
            }),
        },
    ],
};

/// With whether it may overwrite.
fn order(run: &Run<'_>, name: String, given: &mut Arguments) -> Outcome<(Order, bool)> {
    run.may_act()?;
    let mut options: Options = given.options(&["time", "overwrite", "locale", "sheets", "data"])?;
    let order = Order {
        locale: options.get("locale")?,
        sheets: options.get("sheets")?,
        data: options.or_default("data")?,
        ..Order::new(&name, options.get("time")?)
    };
    Ok((order, options.or_default("overwrite")?))
}
