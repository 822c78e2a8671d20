//! The embedded engine.

use std::collections::BTreeMap;
use std::sync::Arc;

use mimic_history::{History, HistoryError};
use mimic_model::{Project, Quality, Sample, TagPath, Value};

use crate::alarms::{AlarmOrder, Alarms};
use crate::audit::{Audit, Entry};
use crate::gate::Gate;
use crate::interlocks::Interlocks;
use crate::monitor::{Monitoring, Store};
use crate::table::TagTable;
use crate::users::Users;
use crate::{
    Command, DataFolder, DevicePort, Identity, Outcome, Plant, Reply, Subscription, TagId, Wake,
};

pub struct Engine {
    pub(crate) table: Arc<TagTable>,
    pub(crate) store: Arc<Store>,
    monitoring: Monitoring,
    gate: Gate,
    users: Arc<Users>,
    audit: Audit,
    runtime: tokio::runtime::Handle,
    _data: DataFolder,
}

impl Engine {
    /// Must be called inside a tokio runtime. Each port waits for a driver to serve it.
    pub fn start(project: &Project, data: DataFolder) -> (Arc<Self>, Vec<Arc<DevicePort>>) {
        let table = Arc::new(TagTable::new(project));
        let mut tags_of: BTreeMap<&str, Vec<TagId>> = BTreeMap::new();
        for (id, _, tag) in
            table.all().filter(|(_, _, tag)| !tag.device.is_empty() && !tag.disabled)
        {
            tags_of.entry(&tag.device).or_default().push(id);
        }
        let mut ports = BTreeMap::new();
        for (name, device) in &project.devices {
            let tags = tags_of.remove(name.as_str()).unwrap_or_default();
            ports.insert(name.clone(), Arc::new(DevicePort::new(name, device, &tags, &table)));
        }
        // What is left names a device that the project lacks.
        table.degrade(tags_of.into_values().flatten(), Quality::Invalid);

        let audit = Audit::new(data.audit.clone());
        let engine = Self {
            monitoring: Monitoring::start(project, &table, &data.store),
            store: data.store.clone(),
            gate: Gate::start(
                table.clone(),
                ports.clone(),
                Interlocks::of(project, &table),
                audit.clone(),
            ),
            table,
            users: Arc::new(Users::new(project.users.clone())),
            audit,
            runtime: tokio::runtime::Handle::current(),
            _data: data,
        };
        (Arc::new(engine), ports.into_values().collect())
    }

    /// Gives a tag a value by hand, marked as simulated, and has the simulation leave it so. It
    /// reaches no device, and a real driver would overwrite it.
    pub fn simulate(&self, path: &TagPath, value: &Value) -> Result<(), String> {
        let id = self.table.find(path).ok_or_else(|| format!("there is no tag {path}"))?;
        if !self.table.tag(id).calc.is_empty() {
            return Err(format!("{path} is calculated; set what it reads"));
        }
        let value = Some(self.table.tag(id).accept(value)?);
        self.table.hold(id);
        self.table.set([(
            id,
            Sample { value, quality: Quality::Simulated, time: jiff::Timestamp::now() },
        )]);
        Ok(())
    }
}

impl Plant for Engine {
    fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        Box::new(self.table.subscribe(paths, wake))
    }

    fn read(&self, path: &TagPath) -> Option<Sample> {
        self.table.samples(&[self.table.find(path)?]).pop()
    }

    fn command(&self, command: Command, done: Reply<Outcome>) {
        self.gate.submit(command, done);
    }

    fn alarms(&self) -> Alarms {
        self.monitoring.alarms()
    }

    fn handle_alarms(&self, order: AlarmOrder, done: Reply<Result<(), String>>) {
        let (audit, asked, runtime) = (self.audit.clone(), order.clone(), self.runtime.clone());
        let noted = move |outcome| {
            runtime.spawn_blocking(move || {
                Entry::alarms(&asked, &outcome)
                    .into_iter()
                    .for_each(|entry| audit.record_now(entry));
                done(outcome);
            });
        };
        self.monitoring.handle(order, Box::new(noted));
    }

    fn history(&self) -> Result<Arc<dyn History>, HistoryError> {
        self.store.get()
    }

    fn log_on(&self, name: &str, password: &str, origin: &str, done: Reply<Option<Identity>>) {
        let (users, audit) = (self.users.clone(), self.audit.clone());
        let (name, password, origin) = (name.to_owned(), password.to_owned(), origin.to_owned());
        self.runtime.spawn(async move {
            let identity = users.verify(&name, password).await;
            audit.record(Entry::log_on(&name, &origin, identity.is_some())).await;
            done(identity);
        });
    }
}
