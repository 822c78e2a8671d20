use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use mimic_import::{
    CodePage, DecimalMark, DrawingOptions, Effects, Offset, Options, Report, Scale,
};
use mimic_model::store::{ProjectFolder, StoreError};
use mimic_model::{Color, Finding, Severity};

use crate::output::{self, counted};

/// Bring node lists, Devices and Signals workbooks, InTouch windows and drawings (SVG, DXF, WMF,
/// EMF) into a project
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  mimicboard import nodes.csv signals.xlsx windows --into plant\n  \
    mimicboard import site.dxf --into plant --layers Pipes,Tanks --scale 2 --simplify"
)]
pub struct Import {
    /// Files, folders or zips, recognised by their content
    #[arg(required = true, value_name = "PATH")]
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

impl Import {
    pub fn run(self) -> Result<ExitCode> {
        let report = match self.import() {
            Ok(report) => report,
            Err(fault) if self.json => {
                Report { findings: self.findings_of(fault), ..Report::default() }
            }
            Err(fault) => return Err(fault.into()),
        };
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(
                report.findings.iter().map(Finding::to_string).chain([self.summary(&report)]),
            )?;
        }
        Ok(output::exit_code(&report.findings))
    }

    fn import(&self) -> Result<Report, StoreError> {
        let (mut folder, mut project) = ProjectFolder::open_or_create(&self.into)?;
        let drawing = DrawingOptions {
            layers: self.layers.clone(),
            scale: self.scale,
            offset: self.offset.unwrap_or_default(),
            simplify: self.simplify,
            background: self.background,
            effects: self.effects.unwrap_or_default(),
        };
        let options = Options { encoding: self.encoding, decimal: self.decimal, drawing };
        let report = mimic_import::import(&self.paths, options, &mut project);
        if report.files > 0 && !self.dry_run {
            folder.save(&project)?;
        }
        Ok(report)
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
            (report.scripts.untranslated, "untranslated script"),
        ] {
            if count > 0 {
                summary += &format!(", {}", counted(count, noun));
            }
        }
        summary + "."
    }
}
