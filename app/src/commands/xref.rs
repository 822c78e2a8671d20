use std::borrow::Cow;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail};
use mimic_model::store::{self, Sources};
use mimic_model::xref::{Column, CrossReferences, HouseChecks, Query, Report};
use mimic_model::{Finding, TagPath};
use mimic_viewer::export;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{WrongCall, word_of};
use crate::output;

/// List what uses each tag and display, and which tags nothing uses
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  mimicboard xref plant unused --csv unused.csv\n  \
    mimicboard xref plant tags --tag /north --sort user\n  \
    mimicboard xref plant parents --display Overview --json")]
pub struct Xref {
    /// The project folder
    dir: PathBuf,
    /// One report, in place of all
    #[arg(value_parser = word_of::<Report>(Report::WORDS))]
    report: Option<Report>,
    /// Only the rows of this display
    #[arg(long, value_name = "NAME")]
    display: Option<String>,
    /// Only the rows of this tag or folder
    #[arg(long, value_name = "PATH")]
    tag: Option<TagPath>,
    /// Only references to what does not exist
    #[arg(long)]
    missing: bool,
    /// Only rows that have all these words
    #[arg(long, value_name = "WORDS")]
    filter: Option<String>,
    /// Sort by this column
    #[arg(long, value_name = "COLUMN", requires = "report", ignore_case = true, hide_possible_values = true, value_parser = word_of::<Column>(Column::WORDS))]
    sort: Option<Column>,
    /// Sort backwards
    #[arg(long)]
    reverse: bool,
    /// Run these house checks on each display [default: DIR/checks.rhai, if there is one]
    #[arg(long, value_name = "FILE")]
    checks: Option<PathBuf>,
    /// Write the report to this file, for a spreadsheet
    #[arg(long, value_name = "FILE", requires = "report", conflicts_with = "json")]
    csv: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

struct Row<'a>(&'a CrossReferences, &'a Sources, Report, usize);

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (&Self(found, sources, report, row), mut out) = (self, out.serialize_map(None)?);
        for &column in report.columns() {
            match column {
                Column::Exists => out.serialize_entry(&column, &!found.is_missing(report, row)),
                _ => out.serialize_entry(&column, &found.cell(report, row, column)),
            }?;
        }
        let place = found.place(report, row);
        let (file, line) = place.locate(sources);
        out.serialize_entry("file", &file)?;
        out.serialize_entry("line", &line)?;
        out.end()
    }
}

/// In the order of the reports.
struct Document<'a>(Vec<(Report, Vec<Row<'a>>)>);

impl Serialize for Document<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|(report, rows)| (report, rows)))
    }
}

fn script_fault(Finding { file, line, message, .. }: Finding) -> anyhow::Error {
    anyhow!("{file}{}: {message}", line.map(|line| format!(":{line}")).unwrap_or_default())
}

impl Xref {
    pub fn run(self) -> Result<ExitCode> {
        if let Some((report, column)) = self.report.zip(self.sort)
            && !report.columns().contains(&column)
        {
            let known: Vec<_> = report.columns().iter().map(|column| column.word()).collect();
            let fault = format!("{report} has no column {column}; it has {}", known.join(", "));
            return Err(WrongCall(fault).into());
        }
        let (project, sources) = store::load(&self.dir)?;
        let mut found = CrossReferences::of(&project);
        self.check_subjects(&found)?;
        if self.reports().any(|report| report == Report::Findings) {
            self.run_house_checks(&mut found)?;
        }
        let tables: Vec<_> =
            self.reports().map(|report| (report, found.rows(&self.query(report)))).collect();
        let has_error = tables.iter().any(|(report, rows)| {
            *report == Report::Findings
                && rows
                    .iter()
                    .any(|&row| found.findings[row].severity == mimic_model::Severity::Error)
        });
        if let Some((file, (report, rows))) = self.csv.as_ref().zip(tables.first()) {
            std::fs::File::create(file)
                .and_then(|file| {
                    export::fill(file, |sheet| sheet.references(&found, *report, rows))
                })
                .with_context(|| format!("{} cannot be written", file.display()))?;
            output::say(format_args!(
                "Wrote {} to {}",
                output::counted(rows.len(), "row"),
                file.display()
            ));
        } else if self.json {
            let table = |(report, rows): &(Report, Vec<usize>)| {
                (*report, rows.iter().map(|&row| Row(&found, &sources, *report, row)).collect())
            };
            output::print_json(&Document(tables.iter().map(table).collect()))?;
        } else {
            for (at, (report, rows)) in tables.iter().enumerate() {
                if self.report.is_none() {
                    let gap = if at == 0 { "" } else { "\n" };
                    output::print([format!("{gap}{}: {}", report.title(), rows.len())])?;
                }
                if self.report.is_some() || !rows.is_empty() {
                    let headings =
                        report.columns().iter().map(|it| it.word().to_uppercase().into());
                    let lines = rows.iter().map(|&row| found.cells(*report, row).collect());
                    let lines: Vec<Vec<Cow<'_, str>>> =
                        [headings.collect()].into_iter().chain(lines).collect();
                    output::print_table(&lines)?;
                }
            }
        }
        Ok(if has_error { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }

    /// Without one named, all that the options can narrow.
    fn reports(&self) -> impl Iterator<Item = Report> {
        Report::ALL.iter().copied().filter(|&report| match self.report {
            Some(named) => named == report,
            None => self.query(report).applies(),
        })
    }

    fn query(&self, report: Report) -> Query {
        Query {
            report,
            display: self.display.clone(),
            tag: self.tag.clone(),
            only_missing: self.missing,
            filter: self.filter.clone().unwrap_or_default(),
            sort: self.sort,
            is_reversed: self.reverse,
        }
    }

    /// A misspelt name must not pass for one that nothing uses.
    fn check_subjects(&self, found: &CrossReferences) -> Result<()> {
        let project = &found.project;
        if let Some(report) = self.report.filter(|&report| !self.query(report).applies()) {
            let fault = format!("{report} has no column for this --display, --tag or --missing");
            return Err(WrongCall(fault).into());
        }
        if let Some(name) = self.display.as_deref()
            && project.display(name).is_none()
            && !found.displays.iter().any(|each| *each.display == *name)
        {
            bail!(project.no_such_display(name));
        }
        if let Some(path) = &self.tag
            && !project.has_tags_in(path)
            && project.tag(path).is_none()
            && !found.tags.iter().any(|each| each.tag.is_within(path))
        {
            bail!(project.no_such_tag(path));
        }
        Ok(())
    }

    fn run_house_checks(&self, found: &mut CrossReferences) -> Result<()> {
        let file = self.checks.clone().unwrap_or_else(|| self.dir.join(HouseChecks::FILE));
        match HouseChecks::read(&file).map_err(script_fault)? {
            Some(checks) => checks.run(found).map_err(script_fault),
            None if self.checks.is_some() => bail!("there is no file {}", file.display()),
            None => Ok(()),
        }
    }
}
