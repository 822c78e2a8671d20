use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mimic_import::{
    CodePage, DecimalMark, DrawingOptions, Duplicates, Effects, Mapping, Offset, Options, Progress,
    Report, Scale, Transform,
};
use mimic_model::store::{ProjectFolder, StoreError};
use mimic_model::{Color, Finding, Project, Severity};

use crate::output::{self, counted};

/// Bring InTouch applications, ActionView projects, node lists, Devices and Signals workbooks and
/// DBC files, drawings (SVG, DXF, WMF, EMF) into a project
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mimicboard import application.zip --into plant --map mapping.toml --report report.html\n  \
    mimicboard import site.dxf --into plant --layers Pipes,Tanks --scale 2 --simplify"
)]
pub struct Import {
    /// Files, folders or zips, recognised by their content
    #[arg(required_unless_present = "map", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The project folder, created if needed
    #[arg(long, value_name = "DIR")]
    into: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// Report what would happen, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Write a page with a picture of each display, the counts and the findings
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Which symbols are ours, and the addresses of items [default: a mapping.toml among the files]
    #[arg(long, value_name = "FILE.toml")]
    map: Option<PathBuf>,
    /// A script that reshapes tags and displays on their way in
    #[arg(long, value_name = "FILE.rhai")]
    transform: Option<PathBuf>,
    /// The files are node lists, and what they name is deleted
    #[arg(long)]
    delete: bool,
    /// Take only these systems
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = "ActionView")]
    systems: Vec<String>,
    /// Of a point that is listed again: take the first, all with one set of alarms, or all [default: first]
    #[arg(long, value_parser = super::word_of::<Duplicates>(Duplicates::WORDS), help_heading = "ActionView")]
    duplicates: Option<Duplicates>,
    /// The code page of text that is not Unicode, such as windows-1251 [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<CodePage>,
    /// The decimal mark of numbers such as 1,234 that could be read both ways
    #[arg(long, value_name = "point|comma")]
    decimal: Option<DecimalMark>,
    /// Take only these layers of a DXF file
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = "Drawings")]
    layers: Vec<String>,
    /// Display units for each unit of the drawing; 2x3 scales width and height apart
    #[arg(long, value_name = "FACTOR", help_heading = "Drawings")]
    scale: Option<Scale>,
    /// Move the drawing right and down, in display units
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, help_heading = "Drawings")]
    offset: Option<Offset>,
    /// Join lines that meet end to end, and drop the corners that lie on a straight
    #[arg(long, help_heading = "Drawings")]
    simplify: bool,
    /// The colour of the page [default: white]
    #[arg(long, value_name = "COLOR", help_heading = "Drawings")]
    background: Option<Color>,
    /// What SVG filters and masks become: a picture, or the plain objects [default: picture]
    #[arg(long, value_name = "picture|drop", help_heading = "Drawings")]
    effects: Option<Effects>,
}

fn refusal(findings: Vec<Finding>) -> Report {
    Report { findings, ..Report::default() }
}

/// It shows only in a terminal, and clears itself.
fn progress_bar() -> Progress {
    let style = ProgressStyle::with_template("{msg:14} {wide_bar} {pos}/{len}");
    let bar = ProgressBar::new(0)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    Progress::to(move |stage, done, total| {
        bar.set_message(stage);
        bar.set_length(total.max(done) as u64);
        bar.set_position(done as u64);
    })
}

impl Import {
    pub fn run(self) -> Result<ExitCode> {
        let (report, project) = match self.import() {
            Ok(done) => done,
            Err(fault) if self.json => (refusal(self.findings_of(fault)), Project::default()),
            Err(fault) => return Err(fault.into()),
        };
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(
                report.findings.iter().map(Finding::to_string).chain([self.summary(&report)]),
            )?;
        }
        if !self.dry_run {
            report.write_outputs(&self.into).map_err(|cause| anyhow!(cause))?;
        }
        if let Some(file) = &self.report {
            let page = mimic_designer::import_report(&report, &project);
            std::fs::write(file, page)
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        Ok(output::exit_code(&report.findings))
    }

    fn options(&self) -> Result<Options, Finding> {
        let drawing = DrawingOptions {
            layers: self.layers.clone(),
            scale: self.scale,
            offset: self.offset.unwrap_or_default(),
            simplify: self.simplify,
            background: self.background,
            effects: self.effects.unwrap_or_default(),
        };
        Ok(Options {
            encoding: self.encoding,
            decimal: self.decimal,
            drawing,
            mapping: self.map.as_deref().map(Mapping::read).transpose()?,
            systems: self.systems.clone(),
            duplicates: self.duplicates,
            transform: self.transform.as_deref().map(Transform::read).transpose()?,
            deletes: self.delete,
            progress: progress_bar(),
        })
    }

    fn import(&self) -> Result<(Report, Project), StoreError> {
        let (mut folder, mut project) = ProjectFolder::open_or_create(&self.into)?;
        let options = match self.options() {
            Ok(options) => options,
            Err(finding) => return Ok((refusal(vec![finding]), project)),
        };
        let progress = options.progress.clone();
        let report = mimic_import::import(&self.paths, options, &mut project);
        if report.files > 0 && !self.dry_run {
            progress.tell("Saving", 0, 0);
            folder.save(&project)?;
        }
        Ok((report, project))
    }

    fn findings_of(&self, fault: StoreError) -> Vec<Finding> {
        match fault {
            StoreError::Unreadable(findings) => findings,
            other => vec![Finding::new(
                Severity::Error,
                &self.into.to_string_lossy(),
                None,
                other.to_string(),
            )],
        }
    }

    fn summary(&self, report: &Report) -> String {
        let tally = output::tally(&report.findings);
        if report.files == 0 {
            return format!("Nothing was imported: {tally}.");
        }
        if self.delete {
            let verb = if self.dry_run { "Would delete" } else { "Deleted" };
            return format!(
                "{verb} {} from {}: {tally}.",
                counted(report.deleted, "tag"),
                self.into.display()
            );
        }
        let mut summary = format!(
            "{} {}, {} and {} into {}: {tally}",
            if self.dry_run { "Would import" } else { "Imported" },
            counted(report.displays, "display"),
            counted(report.tags, "tag"),
            counted(report.devices, "device"),
            self.into.display()
        );
        for (count, noun) in [
            (report.placeholders, "placeholder tag"),
            (report.counts.objects.unconverted, "placeholder object"),
            (report.counts.links.unconverted, "unconverted link"),
            (report.counts.scripts.untranslated, "untranslated script"),
        ] {
            if count > 0 {
                summary += &format!(", {}", counted(count, noun));
            }
        }
        summary + "."
    }
}
