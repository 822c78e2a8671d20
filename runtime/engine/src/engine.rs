//! The embedded engine.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use mimic_history::{History, HistoryError};
use mimic_model::rename::{self, Step};
use mimic_model::{Project, Quality, Sample, TagPath, Value, system_tags};

use crate::alarms::{AlarmOrder, Alarms};
use crate::audit::Entry;
use crate::gate::Gate;
use crate::hub::Hub;
use crate::monitor::{Message, Monitoring, Store};
use crate::operations::{self, Instruction, Operations};
use crate::retention::Retention;
use crate::station::deployment::Deployer;
use crate::version::Prepared;
use crate::{
    AuditTail, Automation, Command, DataFolder, DevicePort, Happening, Identity, LinkReport,
    Outcome, Plant, Reply, Subscription, Tap, Wake, following, locked,
};

/// For the second halves of pulses, as the engine stops.
const LONGEST_FAREWELL: Duration = Duration::from_secs(5);

pub struct Engine {
    pub(crate) hub: Arc<Hub>,
    pub(crate) store: Arc<Store>,
    monitoring: Mutex<Option<Monitoring>>,
    _retention: Retention,
    pub(crate) automation: Mutex<Option<Weak<dyn Automation>>>,
    pub(crate) deployer: Mutex<Option<Weak<dyn Deployer>>>,
    gate: Gate,
    following: Mutex<tokio::task::JoinSet<()>>,
    runtime: tokio::runtime::Handle,
    data: DataFolder,
}

/// It can be offered again later.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NotTakenUp(String);

impl Engine {
    /// Must be called inside a tokio runtime. Each port waits for a driver to serve it.
    pub fn start(project: &Project, mut data: DataFolder) -> (Arc<Self>, Vec<Arc<DevicePort>>) {
        let Prepared { version, new_ports, .. } = Prepared::new(project, None);
        let (table, hub) = (version.table.clone(), Arc::new(Hub::new(version, &mut data)));
        let steps = hub.ledger.follow_moves(project);
        hub.ledger.current().apply_forces(&table);
        let (stored, file) =
            (std::mem::take(&mut data.retained), data.path.join(DataFolder::RETAINED));
        let retention = Retention::start(&hub, stored, file);
        table.degrade(
            project.script_outputs().iter().filter_map(|path| table.find(path)),
            Quality::Stale,
        );
        hub.post.happenings.listen(project, &table);
        let monitoring = Monitoring::start(project, &table, &data.store, &hub.post);
        hub.note_moves(&steps);
        operations::report_interrupted(&hub);
        hub.version().open_outlets();
        let (gate, runtime) = (Gate::start(hub.clone()), tokio::runtime::Handle::current());
        let engine = Self {
            following: Mutex::new(following::start(&gate, &runtime)),
            monitoring: Mutex::new(Some(monitoring)),
            _retention: retention,
            automation: Mutex::default(),
            deployer: Mutex::default(),
            store: data.store.clone(),
            gate,
            hub,
            runtime,
            data,
        };
        (Arc::new(engine), new_ports)
    }

    /// Goes on with another version of the project, and gives the ports that need a new driver. Links,
    /// values, forces and alarms that it does not touch go on as they are. It waits for the disk.
    pub fn take_up(&self, project: &Project) -> Result<Vec<Arc<DevicePort>>, NotTakenUp> {
        let (mut monitoring, hub) = (locked(&self.monitoring), &self.hub);
        if Arc::strong_count(&hub.steady) > 1 {
            return Err(NotTakenUp("it waits for the end of a pulse or a held button".to_owned()));
        }
        let last = hub.version();
        let mut next = Prepared::new(project, Some(&last));
        let mut current = hub.version.write().unwrap_or_else(PoisonError::into_inner);
        let steps = rename::steps(&last.project.settings.moves, project);
        hub.ledger.current().allows_change(&last.project, project, &steps).map_err(NotTakenUp)?;
        hub.ledger.follow_moves(project);
        let operations = hub.ledger.current();
        // Those that a script is yet to assign, and those that it no longer does.
        let outputs: BTreeSet<_> =
            last.project.script_outputs().iter().map(|path| Step::follow(&steps, path)).collect();
        let unfed = &outputs ^ &project.script_outputs();
        next.take_over(&last, &steps, |table| {
            table.degrade(unfed.iter().filter_map(|path| table.find(path)), Quality::Stale);
            operations.apply_forces(table);
            table.keep_all_changes();
            hub.post.happenings.listen(project, table);
        });
        let table = next.version.table.clone();
        *current = Arc::new(next.version);
        drop(current);
        hub.users.note_removed(&last.project, project);
        last.table.give_way_to(table.clone());
        *monitoring = None;
        let is_logged = |path: &TagPath| project.tags.get(path).is_some_and(|tag| tag.log);
        let logged = last.project.tags.iter().filter(|(_, tag)| tag.log);
        let logged = logged.map(|(path, _)| Step::follow(&steps, path));
        hub.post.send(Message::EndSeries(logged.filter(|path| !is_logged(path)).collect()));
        *monitoring = Some(Monitoring::start(project, &table, &self.store, &hub.post));
        hub.note_moves(&steps);
        *locked(&self.following) = following::start(&self.gate, &self.runtime);
        hub.post.happenings.push(Happening::Interruption);
        hub.audit.record_now(Entry::new("project", "", "taken up"));
        Ok(next.new_ports)
    }

    pub fn data_folder(&self) -> &std::path::Path {
        &self.data.path
    }

    /// Raises the alarm that the saved project is not the one that runs; an empty `cause` clears it.
    pub fn note_project_fault(&self, cause: &str) {
        self.hub.set(system_tags::PROJECT_FAULT, cause);
    }

    /// Ends pulses early and stops maneuvers, and waits for both. Call it while the drivers still run.
    pub fn finish(&self) {
        self.hub.stopping.send_replace(true);
        let began = Instant::now();
        while self.hub.stopping.receiver_count() > 0 && began.elapsed() < LONGEST_FAREWELL {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// Gives a tag a value by hand, marked as simulated, and has the simulation leave it so. It
    /// reaches no device, and a real driver would overwrite it.
    pub fn simulate(&self, path: &TagPath, value: &Value) -> Result<(), String> {
        let set =
            self.hub.change_tag(path.as_str(), |table, id| match table.tag(id).calc.is_empty() {
                true => table.tag(id).accept(value).map(|value| table.simulate(id, value)),
                false => Err(format!("{path} is calculated; set what it reads")),
            });
        set.unwrap_or_else(|| Err(format!("there is no tag {path}")))
    }
}

impl Plant for Engine {
    fn project(&self) -> Arc<Project> {
        self.hub.version().project.clone()
    }

    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        Box::new(self.hub.version().table.subscribe(paths, wake))
    }

    fn read(&self, path: &TagPath) -> Option<Sample> {
        self.hub.read(path)
    }

    fn read_unforced(&self, path: &TagPath) -> Option<Sample> {
        let table = &self.hub.version().table;
        table.unforced(table.find(path)?)
    }

    fn consider(&self, command: &Command) -> Outcome {
        self.gate.consider(command)
    }

    fn command_in_stages(&self, command: Command, taken: Reply<()>, done: Reply<Outcome>) {
        self.gate.submit(command, None, taken, done);
    }

    fn hold_steady(&self) -> Arc<()> {
        self.hub.steady.clone()
    }

    fn alarms(&self) -> Alarms {
        self.hub.post.alarms()
    }

    fn handle_alarms(&self, order: AlarmOrder, done: Reply<Result<(), String>>) {
        let (audit, asked, runtime) = (self.hub.audit.clone(), order.clone(), self.runtime.clone());
        let noted = move |outcome| {
            runtime.spawn_blocking(move || {
                Entry::alarms(&asked, &outcome)
                    .into_iter()
                    .for_each(|entry| audit.record_now(entry));
                done(outcome);
            });
        };
        match order.alarms.iter().try_for_each(|row| self.hub.may_operate(&order.by, &row.tag)) {
            Ok(()) => self.hub.post.send(Message::Order(order, Box::new(noted))),
            refusal => noted(refusal),
        }
    }

    fn operations(&self) -> Arc<Operations> {
        self.hub.ledger.current()
    }

    fn instruct(&self, instruction: Instruction, by: Identity, done: Reply<Result<(), String>>) {
        let (gate, awaited) = (self.gate.clone(), self.hub.stopping.subscribe());
        self.runtime.spawn(async move {
            done(operations::carry_out(gate, instruction, by).await);
            drop(awaited);
        });
    }

    fn automation(&self) -> Result<Arc<dyn Automation>, String> {
        let running = locked(&self.automation).as_ref().and_then(Weak::upgrade);
        running.ok_or_else(|| "this engine runs no scripts or reports".to_owned())
    }

    fn links(&self) -> Vec<LinkReport> {
        self.hub.version().ports.values().map(|port| port.report()).collect()
    }

    fn tap(&self, device: &str, wake: Wake) -> Option<Arc<Tap>> {
        Some(self.hub.version().ports.get(device)?.traffic.tap(wake))
    }

    fn history(&self) -> Result<Arc<dyn History>, HistoryError> {
        self.store.get()
    }

    fn audit_tail(&self, wanted: &str, most: usize) -> std::io::Result<AuditTail> {
        AuditTail::read(&self.data.path.join(DataFolder::AUDIT_LOG), wanted, most)
    }

    fn log_on(
        &self,
        name: &str,
        password: &str,
        origin: &str,
        done: Reply<Result<Identity, String>>,
    ) {
        let hub = self.hub.clone();
        let (name, password, origin) = (name.to_owned(), password.to_owned(), origin.to_owned());
        self.runtime.spawn(async move {
            let identity =
                hub.users.verify(&hub.version().project, &name, &password, &origin).await;
            let result = if identity.is_ok() { "accepted" } else { "refused" };
            hub.audit.record(Entry::new("log-on", &name, result).with("origin", &origin)).await;
            done(identity);
        });
    }
}
