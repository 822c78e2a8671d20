//! The process in which scripts run and reports are made. It speaks on standard input and output.

mod bridge;
mod debugger;
mod limits;
mod program;
mod xml;
mod xml_tree;

use std::io;

use mimic_model::{Settings, format};
use mimic_report::{PdfOptions, Request, Template};
use serde::de::DeserializeOwned;

use crate::reports::Wanted;
use crate::wire::{self, FromWorker, Job, Printing, Question, Work};
use crate::{Data, Fault, Outcome};
pub(crate) use program::{compile, idle_engine};

/// Enough for the deepest calls that a script may make.
const STACK: usize = 64 << 20;

/// Until its input ends.
pub fn serve() -> io::Result<()> {
    limits::give_way();
    let work = || {
        while let Ok(job) = wire::receive::<Job>(&mut io::stdin()) {
            format::use_zone_of(&Settings { time_zone: job.zone, ..Settings::default() });
            limits::begin(job.limits);
            let result = carry_out(&job.file, job.work);
            let is_spent = limits::is_spent();
            if let Err(cause) = tell(&FromWorker::End { result, is_spent }) {
                let _ =
                    tell(&FromWorker::End { result: Err(Fault::of(&job.file, cause)), is_spent });
            }
        }
    };
    let thread = std::thread::Builder::new().stack_size(STACK).spawn(work)?;
    thread.join().map_err(|_| io::Error::other("an internal fault"))
}

fn tell(message: &FromWorker) -> Outcome<()> {
    wire::send(&mut io::stdout(), message)
}

/// Without the engine there is nothing left to do.
fn await_answer<T: DeserializeOwned>() -> T {
    wire::receive(&mut io::stdin()).unwrap_or_else(|_| std::process::exit(1))
}

fn ask(question: Question) -> Outcome<Data> {
    tell(&FromWorker::Ask(question)).and_then(|()| await_answer())
}

fn rows(request: &Request) -> Outcome<Vec<mimic_report::Row>> {
    let row = |row: Data| match row {
        Data::Map(row) => row.into_iter().map(|(field, it)| (field, it.value())).collect(),
        other => [("value".to_owned(), other.value())].into(),
    };
    Ok(match ask(Question::Rows(Wanted::of(request)))? {
        Data::List(rows) => rows.into_iter().map(row).collect(),
        one => vec![row(one)],
    })
}

fn carry_out(file: &str, work: Work) -> Result<Data, Fault> {
    let made = match work {
        Work::Script { source, globals, breakpoints } => {
            return program::run(file, &source, globals, breakpoints);
        }
        Work::Fill { template, time } => {
            Template::read(&template).and_then(|it| it.fill(&mut rows, &format::zone(), time))
        }
        Work::Print { workbook, time, printing: Printing { sheets, locale, title } } => {
            mimic_report::to_pdf(&workbook, &PdfOptions { sheets, locale, title, time })
        }
    };
    made.map(Data::Bytes).map_err(|cause| Fault::of(file, cause.to_string()))
}
