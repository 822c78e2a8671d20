//! One module for each command.

mod audit;
mod backup;
mod check;
mod demo;
mod deploy;
mod design;
mod device;
mod diff;
mod export;
mod history;
mod iec;
mod import;
mod new;
mod opcua;
mod rename;
mod render;
mod report;
mod run;
mod script;
mod serve;
mod shell_help;
mod tags;
mod test;
mod user;
mod xref;

use std::process::ExitCode;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
pub use user::read_password;

/// A fault in the command line itself, which exits 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongCall(pub String);

/// For an enum that has words, so that the help lists them.
fn word_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse())
}

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::RunDemo),
    New(new::New),
    Design(design::Design),
    Run(Box<run::Run>),
    Serve(serve::Serve),
    Push(deploy::Push),
    Pull(deploy::Pull),
    Render(render::Render),
    Import(Box<import::Import>),
    Export(export::Export),
    Check(check::Check),
    Test(test::Test),
    Diff(diff::Diff),
    Tags(tags::Tags),
    Xref(xref::Xref),
    Rename(rename::RenamePart),
    Backup(backup::Backup),
    Audit(audit::Audit),
    #[command(subcommand)]
    History(history::HistoryCommand),
    Script(Box<script::RunScript>),
    Report(report::Report),
    #[command(name = mimic_script::WORKER_COMMAND, hide = true)]
    ScriptWorker,
    Iec(Box<iec::Iec>),
    #[command(subcommand)]
    Opcua(Box<opcua::OpcUa>),
    #[command(subcommand)]
    Device(device::DeviceCommand),
    #[command(subcommand)]
    User(user::UserCommand),
    Completions(shell_help::Completions),
    ManPages(shell_help::ManPages),
}

impl Default for Command {
    fn default() -> Self {
        if crate::window::has_screen() {
            Self::Design(Default::default())
        } else {
            Self::Demo(Default::default())
        }
    }
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let done = match self {
            Self::Import(import) => return import.run(),
            Self::Check(check) => return check.run(),
            Self::Test(test) => return test.run(),
            Self::Diff(diff) => diff.run(),
            Self::Audit(audit) => return audit.run(),
            Self::Xref(xref) => return xref.run(),
            Self::Rename(rename) => return rename.run(),
            Self::Iec(iec) => return iec.run(),
            Self::Device(device) => return device.run(),
            Self::Opcua(opcua) => return opcua.run(),
            Self::Script(script) => return script.run(),
            Self::Report(report) => report.run(),
            Self::ScriptWorker => Ok(mimic_script::worker::serve()?),
            Self::History(history) => history.run(),
            Self::Backup(backup) => backup.run(),
            Self::Tags(tags) => tags.run(),
            Self::Export(export) => export.run(),
            Self::Demo(demo) => demo.run(),
            Self::Design(design) => design.run(),
            Self::New(new) => new.run(),
            Self::Run(run) => run.run(),
            Self::Serve(serve) => serve.run(),
            Self::Push(push) => push.run(),
            Self::Pull(pull) => pull.run(),
            Self::Render(render) => render.run(),
            Self::User(user) => user.run(),
            Self::Completions(completions) => completions.run(),
            Self::ManPages(pages) => pages.run(),
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}
