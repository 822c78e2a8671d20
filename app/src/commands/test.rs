use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};
use mimic_model::display_test::picture_file;
use mimic_model::{quote, store};
use mimic_review::testing::{self, Options, Report};

use crate::output;

/// Run the display tests in a project's tests folder. They need no screen, and reach no device
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard test plant --junit results.xml --html protocol.html"
)]
pub struct Test {
    /// The project folder
    dir: PathBuf,
    /// Only this file, or the tests with these words in their title
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a protocol with pictures, for signing
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Keep what shows as the pictures to expect
    #[arg(long)]
    update_pictures: bool,
    /// List all that no test reached, and not only the first few
    #[arg(long)]
    unreached: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

const FIRST_FEW: usize = 10;

impl Test {
    pub fn run(self) -> Result<ExitCode> {
        let (project, sources) = store::load(&self.dir)?;
        mimic_model::format::use_zone_of(&project.settings);
        let options = Options {
            only: self.only.clone(),
            takes_pictures: self.html.is_some(),
            updates_pictures: self.update_pictures,
        };
        let report = testing::run(&project, &options);
        match &self.only {
            _ if !report.tests.is_empty() => {}
            Some(only) if !project.tests.is_empty() => {
                bail!("no file or title of a test matches {}", quote(only))
            }
            _ => bail!("{} has no .test file", self.dir.join("tests").display()),
        }
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(self.lines(&report, &sources))?;
        }
        for (name, png) in &report.new_pictures {
            output::write_file(&self.dir.join(picture_file(name)), png)?;
            output::say(format_args!("Wrote {}", picture_file(name)));
        }
        self.junit.iter().try_for_each(|file| output::write_file(file, report.junit()))?;
        self.html
            .iter()
            .try_for_each(|file| output::write_file(file, report.protocol(&project)))?;
        Ok(if report.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn lines(&self, report: &Report, sources: &store::Sources) -> Vec<String> {
        let mut lines = Vec::new();
        for test in &report.tests {
            lines.push(format!("{}  {}: {}", test.result, test.name, test.title));
            lines.extend(test.failure_lines().map(|line| format!("  {line}")));
        }
        let unreached = &report.coverage.unreached;
        let listed = if self.unreached { unreached.len() } else { FIRST_FEW };
        lines.push(format!(
            "\n{}{}",
            report.coverage.tally(),
            if unreached.is_empty() { "" } else { ", and not these:" }
        ));
        lines.extend(unreached.iter().take(listed).map(|it| {
            let (file, line) = it.place.locate(sources);
            format!(
                "  {file}:{}: {}: {}",
                line.unwrap_or(1),
                it.object,
                it.what.replace(char::is_control, " ")
            )
        }));
        lines
            .extend((unreached.len() > listed).then(|| {
                format!("  and {} more; --unreached lists all", unreached.len() - listed)
            }));
        lines.push(format!("\n{}", report.tally()));
        lines
    }
}
