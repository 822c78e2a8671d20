//! One run of a script or a report, on the engine's side.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{Engine, Identity, Plant, Reply};
use mimic_history::History;
use mimic_model::automation::{self, ParameterKind, ScriptSettings};
use mimic_model::{Project, Role, Severity, TagPath};

use crate::api::{self, Queries};
use crate::data::map;
use crate::process::Worker;
use crate::wire::{FromWorker, Job, Limits, Question, Work};
use crate::{Breakpoints, Data, Fault, Map, Outcome, Pause, Resume, Site};

const LOOK_EVERY: Duration = Duration::from_millis(20);
/// In which a worker may stop by itself, and so say at which line.
const GRACE: Duration = Duration::from_secs(1);
/// In all, for devices that have not been heard yet.
const PATIENCE: Duration = Duration::from_secs(3);
const STOPPED: &str = "it was stopped";

/// What a run can reach besides the project and its files.
#[derive(Clone)]
pub enum World {
    /// Its changes to the project are left for the caller to take.
    Designer,
    Records(Arc<dyn History>),
    Live(Arc<Site>),
}

pub trait Observer {
    fn print(&mut self, line: &str);

    fn wants_stop(&self) -> bool {
        false
    }

    /// `None` runs it without the debugger.
    fn breakpoints(&self) -> Option<Breakpoints> {
        None
    }

    /// It may wait for as long as it likes.
    fn pause(&mut self, _: Pause) -> Resume {
        Resume::Continue
    }
}

#[derive(Clone, Default)]
pub struct Script {
    pub file: String,
    pub source: String,
    pub settings: ScriptSettings,
}

impl Script {
    pub fn named(project: &Project, name: &str) -> Outcome<Self> {
        let (source, settings) = project.script(name)?;
        Ok(Self { file: automation::script_file(name), source: source.to_owned(), settings })
    }

    /// With the defaults, and each as its parameter's type.
    pub fn arguments(&self, mut given: Map) -> Outcome<Map> {
        self.settings.check_names(&given.keys().map(String::as_str).collect::<Vec<_>>())?;
        for parameter in &self.settings.parameters {
            let argument =
                given.remove(&parameter.name).unwrap_or(parameter.default.clone().into());
            let taken = match (parameter.kind, argument) {
                (ParameterKind::BinaryFile, Data::Text(text)) => Ok(Data::Bytes(text.into())),
                (ParameterKind::BinaryFile, bytes @ Data::Bytes(_)) => Ok(bytes),
                (ParameterKind::File, Data::Bytes(bytes)) => {
                    Ok(mimic_model::store::any_text(&bytes).into())
                }
                (kind, other) => match other.value() {
                    Some(value) => kind.accept(&value).map(Data::from),
                    None => Err(format!("it is {}, and must be of type {kind}", other.noun())),
                },
            };
            let taken = taken.map_err(|cause| format!("argument {}: {cause}", parameter.name))?;
            given.insert(parameter.name.clone(), taken);
        }
        Ok(given)
    }

    fn limits(&self) -> Limits {
        let within = |own: Option<f64>, range: std::ops::RangeInclusive<f64>, usual| {
            own.filter(|own| range.contains(own)).unwrap_or(usual)
        };
        let ScriptSettings { timeout_s, memory_mib, .. } = self.settings;
        Limits {
            seconds: within(timeout_s, automation::TIMEOUT_SECONDS, automation::USUAL_TIMEOUT_S),
            mebibytes: within(memory_mib, automation::MEMORY_MIB, automation::USUAL_MEMORY_MIB),
        }
    }
}

pub struct Run<'a> {
    /// With the run's changes.
    pub project: Arc<Project>,
    /// The tags that the designer had selected.
    pub selected: Vec<TagPath>,
    /// What the script gave to `output`.
    pub output: Option<Vec<u8>>,
    /// For the audit log.
    pub origin: String,
    pub(crate) world: World,
    pub(crate) data: PathBuf,
    pub(crate) by: Identity,
    pub(crate) observer: &'a mut dyn Observer,
    /// In a report, its time.
    pub(crate) clock: Option<Timestamp>,
    pub(crate) assigned: BTreeSet<TagPath>,
    pub(crate) commanded: BTreeSet<TagPath>,
    pub(crate) queries: Queries,
    pub(crate) bytes_written: u64,
    pub(crate) deadline: Instant,
    /// The project before changes that are not kept yet.
    unedited: Option<Arc<Project>>,
    patience: Duration,
    limits: Limits,
}

impl<'a> Run<'a> {
    pub fn new(
        world: World,
        project: Arc<Project>,
        data: PathBuf,
        by: Identity,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            project,
            selected: Vec::new(),
            output: None,
            origin: String::new(),
            world,
            data,
            by,
            observer,
            clock: None,
            assigned: BTreeSet::new(),
            commanded: BTreeSet::new(),
            queries: Queries::default(),
            bytes_written: 0,
            deadline: Instant::now(),
            unedited: None,
            patience: PATIENCE,
            limits: Script::default().limits(),
        }
    }

    pub fn live(site: &Arc<Site>, by: Identity, observer: &'a mut dyn Observer) -> Self {
        let (project, data) = (site.engine.project(), site.engine.data_folder().to_owned());
        Self::new(World::Live(site.clone()), project, data, by, observer)
    }

    /// `kind` says what started it.
    pub fn script(&mut self, script: &Script, arguments: Map, kind: &str) -> Result<Data, Fault> {
        self.triggered(script, arguments, map! { kind: kind, time: self.now() })
    }

    pub(crate) fn triggered(
        &mut self,
        script: &Script,
        arguments: Map,
        trigger: Map,
    ) -> Result<Data, Fault> {
        let fault = |cause| Fault::of(&script.file, cause);
        let globals = map! {
            args: script.arguments(arguments).map_err(fault)?,
            trigger: trigger,
            user: map! { name: self.by.name.as_str(), role: self.by.role.word() },
            selected: self.selected.iter().collect::<Data>(),
        };
        self.origin = format!("{} {}", script.file, self.origin).trim_end().to_owned();
        let (source, breakpoints) = (script.source.clone(), self.observer.breakpoints());
        let work = Work::Script { source, globals, breakpoints };
        let value =
            self.drive(&script.file, script.limits(), work, &mut |_, _| Ok(Data::Nothing))?;
        self.keep_changes().map_err(fault)?;
        Ok(value)
    }

    /// Has a worker do `work`, and answers it until it ends.
    pub(crate) fn drive(
        &mut self,
        file: &str,
        limits: Limits,
        work: Work,
        rows: &mut dyn FnMut(&mut Self, crate::reports::Wanted) -> Outcome<Data>,
    ) -> Result<Data, Fault> {
        let fault = |cause: String| Fault::of(file, cause);
        let runaway = |cause: String| Fault { is_runaway: true, ..fault(cause) };
        let zone = self.project.settings.time_zone.clone();
        let mut worker = Worker::take().map_err(fault)?;
        worker.send(&Job { file: file.to_owned(), zone, limits, work }).map_err(fault)?;
        (self.limits, self.deadline) =
            (limits, Instant::now() + Duration::from_secs_f64(limits.seconds));
        loop {
            if self.observer.wants_stop() {
                return Err(fault(STOPPED.to_owned()));
            } else if Instant::now() > self.deadline + GRACE {
                return Err(runaway(limits.out_of_time()));
            }
            match worker.messages.recv_timeout(LOOK_EVERY) {
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(runaway(worker.last_words(limits)));
                }
                Ok(FromWorker::Print(line)) => self.observer.print(&line),
                Ok(FromWorker::Pause(pause)) => {
                    let (since, resume) = (Instant::now(), self.observer.pause(pause));
                    self.deadline += since.elapsed();
                    let _ = worker.send(&(resume, self.observer.breakpoints().unwrap_or_default()));
                }
                Ok(FromWorker::Ask(question)) => {
                    let answer = self.go_on().and_then(|()| self.answer(question, rows));
                    // One that has died says why in the next round.
                    if let Err(cause) = worker.send(&answer) {
                        let _ = worker.send(&Outcome::<Data>::Err(cause));
                    }
                }
                Ok(FromWorker::End { result, is_spent }) => {
                    (!is_spent).then(|| worker.give_back());
                    return result;
                }
            }
        }
    }

    fn answer(
        &mut self,
        question: Question,
        rows: &mut dyn FnMut(&mut Self, crate::reports::Wanted) -> Outcome<Data>,
    ) -> Outcome<Data> {
        match question {
            Question::Call(name, arguments) => api::call(self, &name, arguments),
            Question::Library(name) => Ok(self.project.script(&name)?.0.into()),
            Question::Script(name, arguments) => {
                let script = Script::named(&self.project, &name)?;
                let arguments =
                    script.arguments(arguments).map_err(|it| format!("{name}: {it}"))?;
                Ok(Data::List(vec![script.source.into(), arguments.into()]))
            }
            Question::Rows(wanted) => rows(self, wanted),
        }
    }

    /// For whatever takes long on this side.
    pub(crate) fn go_on(&self) -> Outcome<()> {
        match Instant::now() > self.deadline {
            _ if self.observer.wants_stop() => Err(STOPPED.to_owned()),
            true => Err(self.limits.out_of_time()),
            false => Ok(()),
        }
    }

    /// False if it did not come about within `longest`.
    pub(crate) fn wait_until(&self, longest: Duration, is_so: impl Fn() -> bool) -> Outcome<bool> {
        let began = Instant::now();
        while !is_so() {
            self.go_on()?;
            let Some(left) = longest.checked_sub(began.elapsed()) else { return Ok(false) };
            std::thread::sleep(left.min(LOOK_EVERY));
        }
        Ok(true)
    }

    /// An engine that has only just started has not heard its devices yet.
    pub(crate) fn wait_patiently(&mut self, is_so: impl Fn() -> bool) -> Outcome<()> {
        let began = Instant::now();
        self.wait_until(self.patience, is_so)?;
        self.patience = self.patience.saturating_sub(began.elapsed());
        Ok(())
    }

    /// For what the engine answers later.
    pub(crate) fn await_reply<T: Send + 'static>(&self, ask: impl FnOnce(Reply<T>)) -> Outcome<T> {
        let (sender, answer) = mpsc::sync_channel(1);
        ask(Box::new(move |reply| drop(sender.send(reply))));
        loop {
            match answer.recv_timeout(LOOK_EVERY) {
                Ok(reply) => return Ok(reply),
                Err(RecvTimeoutError::Timeout) => self.go_on(),
                Err(RecvTimeoutError::Disconnected) => Err("the engine is stopping".to_owned()),
            }
            .map_err(|cause| format!("{cause}, before the answer came"))?;
        }
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.clock.unwrap_or_else(Timestamp::now)
    }

    pub(crate) fn is_simulated(&self) -> bool {
        matches!(&self.world, World::Live(site) if site.is_simulated)
    }

    /// The engine, which then has every tag that the run has made.
    pub(crate) fn engine(&mut self) -> Outcome<Arc<Engine>> {
        self.keep_changes()?;
        match &self.world {
            World::Live(site) => Ok(site.engine.clone()),
            World::Designer => Err("a script in the designer's menu has no engine".to_owned()),
            World::Records(_) => Err("this report is made without an engine".to_owned()),
        }
    }

    /// A report can be made again, so it must not act.
    pub(crate) fn may_act(&self) -> Outcome<()> {
        self.clock.map_or(Ok(()), |_| Err("a report's script can only read".to_owned()))
    }

    pub(crate) fn engine_to_act(&mut self) -> Outcome<Arc<Engine>> {
        self.may_act().and_then(|()| self.engine())
    }

    pub(crate) fn history(&mut self) -> Outcome<Arc<dyn History>> {
        match &self.world {
            World::Records(history) => Ok(history.clone()),
            _ => self.engine()?.history().map_err(|cause| cause.to_string()),
        }
    }

    pub(crate) fn edit(&mut self) -> Outcome<&mut Project> {
        self.may_act()?;
        if let World::Live(site) = &self.world
            && site.engine.role_of(&self.by)? < Role::Engineer
        {
            return Err(format!(
                "changing the project needs an engineer, and {} is none",
                self.by.name
            ));
        }
        self.unedited.get_or_insert_with(|| self.project.clone());
        Ok(Arc::make_mut(&mut self.project))
    }

    /// All or none of them.
    fn keep_changes(&mut self) -> Outcome<()> {
        let World::Live(site) = &self.world else { return Ok(()) };
        let Some(before) = self.unedited.take().filter(|it| *it != self.project) else {
            return Ok(());
        };
        let errors = |project: &Project| {
            let all = crate::problems(project).into_iter();
            all.filter(|it| it.severity == Severity::Error).map(|it| it.message).collect()
        };
        let (old, new): (BTreeSet<_>, BTreeSet<_>) = (errors(&before), errors(&self.project));
        let kept = match new.difference(&old).next() {
            Some(first) => Err(first.clone()),
            None => site.keep(&before, &self.project),
        };
        let result = kept.as_ref().err().map_or("changed by a script", String::as_str);
        site.engine.record("project", &self.by, &self.origin, "", result);
        self.project = site.engine.project();
        kept.map_err(|cause| format!("its changes to the project were not kept: {cause}"))
    }
}
