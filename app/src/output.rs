//! Results go to standard output; progress and logs go to standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use mimic_model::{Finding, Severity};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// `MIMICBOARD_LOG` takes a level, or a list such as `info,mimic_drivers=debug`.
pub fn start_logging() {
    let chosen = std::env::var("MIMICBOARD_LOG").ok().and_then(|filter| filter.parse().ok());
    let filter = chosen.unwrap_or_else(|| Targets::new().with_target("mimic", Level::INFO));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(lines).with(filter).init();
}

/// Progress for a person. Unlike `eprintln!`, it survives a closed pipe.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// A reader that stops early, as `head` does, is no failure.
pub fn print(lines: impl IntoIterator<Item = impl Display>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match lines.into_iter().try_for_each(|line| writeln!(out, "{line}")).and_then(|()| out.flush())
    {
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Columns side by side. A long cell pushes its own line on, and no other.
pub fn print_table<S: AsRef<str>>(rows: &[Vec<S>]) -> Result<()> {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.as_ref().chars().count().min(60)).max().unwrap_or_default()
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let padded = |(cell, &width): (&S, &usize)| {
        format!("{:width$}  ", cell.as_ref().replace(char::is_control, " "))
    };
    print(
        rows.iter().map(|row| {
            row.iter().zip(&widths).map(padded).collect::<String>().trim_end().to_owned()
        }),
    )
}

pub fn print_json(document: &impl serde::Serialize) -> Result<()> {
    print([serde_json::to_string_pretty(document)?])
}

/// `1 tag`, `2 tags`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `0 errors, 2 warnings`
pub fn tally(findings: &[Finding]) -> String {
    let count = |severity: Severity| {
        counted(findings.iter().filter(|each| each.severity == severity).count(), severity.word())
    };
    format!("{}, {}", count(Severity::Error), count(Severity::Warning))
}

/// Warnings alone are a success.
pub fn exit_code(findings: &[Finding]) -> ExitCode {
    if findings.iter().any(Finding::is_error) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

pub fn write_file(path: &std::path::Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}
