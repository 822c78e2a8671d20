use std::path::PathBuf;

use anyhow::{Result, anyhow};
use jiff::Timestamp;
use mimic_engine::DataFolder;
use mimic_model::automation::moment;
use mimic_model::{format, store};
use mimic_script::reports::{self, Order};
use mimic_script::{Run, World};

use super::WrongCall;
use super::script::{Terminal, engineer, must_be_free};
use crate::database::DatabaseOptions;
use crate::output;

/// Make a report from the history, also while an engine is running. It contacts no device
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard report plant Daily --time \"2026-03-02 00:05\" -o march-1.xlsx -o march-1.pdf"
)]
pub struct Report {
    /// The project folder
    dir: PathBuf,
    /// One of its reports
    name: String,
    /// A file that ends in .xlsx or .pdf; give it twice for both
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// The report's time: local, such as "2026-03-02 00:05", or such as day-1d [default: now]
    #[arg(long, value_name = "TIME")]
    time: Option<String>,
    /// How the PDF writes numbers and dates, such as de-DE [default: the report's]
    #[arg(long)]
    locale: Option<String>,
    /// A sheet for the PDF [default: the report's, or else all]
    #[arg(long = "sheet", value_name = "NAME")]
    sheets: Vec<String>,
    /// Replace the files if there are any
    #[arg(long)]
    overwrite: bool,
    /// The data folder [default: DIR.data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    database: DatabaseOptions,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let formats = self.output.iter().map(|file| reports::format_of(&file.to_string_lossy()));
        let formats = formats.collect::<Result<Vec<_>, _>>().map_err(WrongCall)?;
        let (project, _) = store::load(&self.dir)?;
        format::use_zone_of(&project.settings);
        let time = self.time.map(|text| moment(&text, Timestamp::now(), &format::zone()));
        let time = time.transpose().map_err(|cause| WrongCall(format!("--time: {cause}")))?;
        project.report(&self.name).map_err(|cause| anyhow!(cause))?;
        self.output.iter().try_for_each(|file| must_be_free(file, self.overwrite))?;
        let sheets = Some(self.sheets).filter(|sheets| !sheets.is_empty());
        let order = Order { locale: self.locale, sheets, ..Order::new(&self.name, time) };
        order.await_history();
        let (data, mut terminal) =
            (self.data.unwrap_or_else(|| DataFolder::beside(&self.dir)), Terminal::new(self.json));
        let world = World::Records(match self.database.address(&data, &project, false)? {
            Some(address) => DataFolder::database_to_read(&data, &project, address)?,
            None => DataFolder::history_to_read(&data, &project)?,
        });
        let mut run = Run::new(world, project.into(), data, engineer(), &mut terminal);
        let made = reports::make(&mut run, &order, &formats).map_err(|cause| anyhow!(cause))?;
        for (file, bytes) in self.output.iter().zip(made) {
            reports::write_file(file, &bytes, self.overwrite).map_err(|cause| anyhow!(cause))?;
        }
        if self.json {
            return output::print_json(
                &serde_json::json!({ "report": self.name, "time": order.time, "files": self.output }),
            );
        }
        let time = format::time(order.time, "");
        output::print(
            self.output
                .iter()
                .map(|file| format!("Wrote {} for {time} to {}", self.name, file.display())),
        )
    }
}
