use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, anyhow, bail};
use mimic_engine::{DataFolder, Identity};
use mimic_model::automation::TIMEOUT_SECONDS;
use mimic_model::store::{self, ProjectFolder};
use mimic_model::{Project, Role, TagPath, format, quote};
use mimic_script::{Data, Fault, Map, Observer, Run, Script, World, reports};

use super::WrongCall;
use crate::live::{Automation, EngineOptions};
use crate::output;

/// Run a script once, on an engine of its own. An engine that runs already takes scripts over HTTP
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  mimicboard script plant \"Export tags\" --offline --arg separator=\";\" -o tags.csv"
)]
pub struct RunScript {
    #[command(flatten)]
    engine: EngineOptions,
    /// A Rhai file, or the name of one of the project's scripts
    file: PathBuf,
    /// An argument; for a file parameter, the file's path. Without a parameter, what reads as JSON is taken so
    #[arg(long = "arg", value_name = "NAME=VALUE", value_parser = named_value)]
    arguments: Vec<(String, String)>,
    /// Start no engine, as in the designer's menu: it can change the project, and use files
    #[arg(long, conflicts_with_all = ["simulate", "listen", "history"])]
    offline: bool,
    /// A tag for `selected`
    #[arg(long, value_name = "TAG")]
    select: Vec<TagPath>,
    /// Run it with the rights of this user [default: those of an engineer]
    #[arg(long, value_name = "NAME", conflicts_with = "offline")]
    user: Option<String>,
    /// In place of the script's own limit
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<f64>,
    /// Where what it gives to `output` goes
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace that file if there is one
    #[arg(long, requires = "output")]
    overwrite: bool,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

fn named_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("it must be NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it| TIMEOUT_SECONDS.contains(it)).ok_or("it runs from 0.1 to 3600")
}

/// Whoever has the project's files could make themselves one anyway.
pub(super) fn engineer() -> Identity {
    Identity {
        name: "command line".to_owned(),
        title: "Command line".to_owned(),
        role: Role::Engineer,
    }
}

pub(super) fn must_be_free(file: &Path, overwrite: bool) -> Result<()> {
    if let Some(folder) = file.parent().filter(|it| !it.as_os_str().is_empty() && !it.is_dir()) {
        bail!("there is no folder {}", folder.display());
    } else if file.exists() && !overwrite {
        bail!("{} is there already; --overwrite replaces it", file.display());
    }
    Ok(())
}

#[derive(Default)]
pub(super) struct Terminal {
    /// For a JSON document. Without it, each line is printed as it comes.
    kept: Option<Vec<String>>,
    is_stopped: Arc<AtomicBool>,
}

impl Terminal {
    pub(super) fn new(keeps_lines: bool) -> Self {
        Self { kept: keeps_lines.then(Vec::new), ..Self::default() }
    }
}

impl Observer for Terminal {
    fn print(&mut self, line: &str) {
        const MOST_KEPT: usize = 100_000;
        match &mut self.kept {
            Some(kept) => {
                kept.extend((kept.len() < MOST_KEPT).then(|| line.chars().take(10_000).collect()))
            }
            None => drop(output::print([line])),
        }
    }

    fn wants_stop(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}

impl RunScript {
    fn script(&self, project: &Project) -> Result<Script> {
        let (written, stem) = (
            self.file.to_string_lossy(),
            self.file.file_stem().unwrap_or_default().to_string_lossy(),
        );
        let own = self.engine.dir.join(mimic_model::automation::script_file(&stem));
        let is_own = own.canonicalize().ok() == self.file.canonicalize().ok() && own.exists();
        if is_own || !self.file.is_file() {
            let name =
                if self.file.extension().is_some_and(|it| it == "rhai") { &stem } else { &written };
            return Script::named(project, name)
                .map_err(|cause| anyhow!("{written} is no file, and {cause}"));
        }
        let bytes = std::fs::read(&self.file).with_context(|| format!("cannot read {written}"))?;
        Ok(Script {
            source: store::script_text(&bytes),
            file: written.into_owned(),
            ..Script::default()
        })
    }

    fn arguments(&self, script: &Script) -> Result<Map> {
        let argument = |(name, text): &(String, String)| {
            let value = match script.settings.parameters.iter().find(|it| it.name == *name) {
                Some(it) if it.kind.is_file() => {
                    Data::of_file(Path::new(text)).map_err(|cause| anyhow!(cause))?
                }
                Some(_) => text.as_str().into(),
                None => serde_json::from_str::<serde_json::Value>(text)
                    .map_or(text.as_str().into(), Data::from),
            };
            Ok((name.clone(), value))
        };
        let given = self.arguments.iter().map(argument).collect::<Result<_>>()?;
        Ok(script
            .arguments(given)
            .map_err(|cause| WrongCall(format!("{}: {cause}", script.file)))?)
    }

    fn identity(&self, project: &Project) -> Result<Identity> {
        let Some(name) = &self.user else { return Ok(engineer()) };
        let user =
            project.users.get(name).with_context(|| format!("there is no user {}", quote(name)))?;
        Ok(Identity { name: name.clone(), title: name.clone(), role: user.role })
    }

    /// The outer fault is one that came before the script, or after it.
    fn carry_out(&self, terminal: &mut Terminal) -> Result<Result<Data, Fault>> {
        let (mut folder, project) = ProjectFolder::open(&self.engine.dir)?;
        let (mut script, by) = (self.script(&project)?, self.identity(&project)?);
        script.settings.timeout_s = self.timeout.or(script.settings.timeout_s);
        let arguments = self.arguments(&script)?;
        self.output.iter().try_for_each(|file| must_be_free(file, self.overwrite))?;
        format::use_zone_of(&project.settings);
        let live = (!self.offline)
            .then(|| self.engine.start(project.clone(), Automation::Idle))
            .transpose()?;
        live.iter().for_each(|live| live.note_stop_in(terminal.is_stopped.clone()));
        let data =
            || self.engine.data.clone().unwrap_or_else(|| DataFolder::beside(&self.engine.dir));
        let mut run = match &live {
            Some(live) => Run::live(&live.site, by, terminal),
            None => Run::new(World::Designer, project.into(), data(), by, terminal),
        };
        run.selected.clone_from(&self.select);
        let result = run.script(&script, arguments, "command");
        match (&self.output, run.output.take().filter(|_| result.is_ok())) {
            (Some(file), Some(bytes)) => {
                reports::write_file(file, &bytes, self.overwrite).map_err(|cause| anyhow!(cause))?
            }
            (None, Some(_)) => output::say("It gave some output, which -o FILE would keep."),
            (Some(_), None) if result.is_ok() => {
                output::say("It gave no output, so no file was written.")
            }
            _ => {}
        }
        if result.is_ok() && self.offline {
            folder.save(&run.project)?;
        }
        Ok(result)
    }

    pub fn run(self) -> Result<ExitCode> {
        let mut terminal = Terminal::new(self.json);
        let result = self.carry_out(&mut terminal)?;
        if self.json {
            let error = |it: &Fault| serde_json::json!({ "file": it.file, "line": it.line, "message": it.message });
            let (value, error) =
                (result.as_ref().ok().map(Data::to_json), result.as_ref().err().map(error));
            output::print_json(
                &serde_json::json!({ "value": value, "printed": terminal.kept, "error": error }),
            )?;
            return Ok(if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
        }
        output::print(Some(result?).filter(|value| *value != Data::Nothing))?;
        Ok(ExitCode::SUCCESS)
    }
}
