//! The engine's side of one device: all that a driver sees.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use jiff::Timestamp;
use mimic_model::device::{Device, ReadAddress, WriteAddress};
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_model::{Quality, Sample, Scaling, StateCoding, Tag, TagPath, TagType, Value};
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, oneshot, watch};

use crate::table::TagTable;
use crate::{Failure, Offered, Outcome, Outlet, TagId, Traffic, locked};

const MOST_WAITING_COMMANDS: usize = 64;

/// A port's own name for a tag, which lasts while the project changes round it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PointId(u32);

/// A tag that the driver must keep up to date.
#[derive(Clone, Debug)]
pub struct Point {
    pub tag: PointId,
    pub address: ReadAddress,
}

pub struct Reading {
    pub tag: PointId,
    /// Before scaling.
    pub raw: Value,
    pub quality: Quality,
    pub time: Timestamp,
}

/// If it is dropped unfinished, its sender learns that the outcome is unknown.
pub struct DeviceCommand {
    /// `None` for a tag that is only written.
    pub point: Option<PointId>,
    pub address: WriteAddress,
    /// After scaling.
    pub raw: Value,
    /// Then 1 is off and 2 is on, which matters if the device turns out to want a boolean.
    pub is_double_point: bool,
    pub send_by: Instant,
    /// For an execute that waits for its select.
    pub execute_by: Option<Instant>,
    pub(crate) reply: oneshot::Sender<Outcome>,
}

impl DeviceCommand {
    /// For an output that knows only off and on, and would take the 1 of a double point's "off" for on.
    pub fn is_on(&self) -> Result<bool, Failure> {
        match self.is_double_point {
            true => {
                StateCoding::Double.is_on(&self.raw).ok_or("it is neither off nor on".to_owned())
            }
            false => self.raw.convert(TagType::Bool).map(|value| value.is_on()),
        }
        .map_err(Failure::BadValue)
    }

    pub fn finish(self, outcome: Outcome) {
        let _ = self.reply.send(outcome);
    }

    pub fn finish_late(self) {
        self.finish(Err(Failure::NotSent("the device was busy for too long".to_owned())))
    }
}

/// The commands for one connection. They end with it, so none can cross to the next.
pub struct Commands(mpsc::Receiver<DeviceCommand>);

impl Commands {
    /// Safe to cancel. A command that has waited too long is failed, not handed out.
    pub async fn next(&mut self) -> DeviceCommand {
        loop {
            match self.0.recv().await {
                Some(command) if Instant::now() <= command.send_by => return command,
                Some(late) => late.finish_late(),
                None => std::future::pending().await,
            }
        }
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        self.0.close();
        while let Ok(command) = self.0.try_recv() {
            command.finish(Err(Failure::NotSent("the link was lost".to_owned())));
        }
    }
}

/// How a link has fared since its driver started.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkReport {
    pub device: String,
    pub status: DeviceStatus,
    pub since: Timestamp,
    /// It stays after the link is back.
    pub last_fault: Option<(Timestamp, String)>,
    pub last_value: Option<Timestamp>,
    pub points: usize,
    pub connections: u64,
    /// Connections that ended, and attempts that failed.
    pub faults: u64,
    pub values: u64,
    pub commands: u64,
    pub failed_commands: u64,
}

/// Where a port's tags are in one version of the project.
pub(crate) struct Wiring {
    table: Arc<TagTable>,
    /// By point, and so sorted.
    ids: Vec<TagId>,
    /// Each with the first point of a run that has it, so that a reading need not fetch its tag.
    scalings: Vec<(PointId, Scaling)>,
    on_demand: Vec<PointId>,
    /// The system tag, and the project's tags that mirror it.
    status_tags: Vec<TagId>,
    error_tag: Option<TagId>,
}

impl Wiring {
    pub(crate) fn of(
        name: &str,
        device: &Device,
        tags: &[TagId],
        table: &Arc<TagTable>,
    ) -> (Self, Vec<Point>) {
        let (mut points, find) = (Vec::new(), |path: Option<TagPath>| table.find(&path?));
        let mut wiring = Self {
            table: table.clone(),
            ids: Vec::new(),
            scalings: Vec::new(),
            on_demand: Vec::new(),
            status_tags: find(system_tags::device_status(name)).into_iter().collect(),
            error_tag: find(system_tags::device_error(name)),
        };
        for &tag in tags.iter().filter(|&&tag| !table.tag(tag).read.is_empty()) {
            match device.link.read_address(&table.tag(tag).read) {
                Ok(Some(ReadAddress::Status)) => wiring.status_tags.push(tag),
                Ok(Some(address)) => {
                    let (point, scaling) = (PointId(points.len() as u32), table.tag(tag).scaling());
                    if wiring.scalings.last().is_none_or(|(_, last)| *last != scaling) {
                        wiring.scalings.push((point, scaling));
                    }
                    points.push(Point { tag: point, address });
                    wiring.on_demand.extend(table.tag(tag).on_demand.then_some(point));
                    wiring.ids.push(tag);
                }
                Ok(None) => {}
                Err(_) => table.degrade([tag], Quality::Invalid),
            }
        }
        (wiring, points)
    }

    fn id(&self, point: PointId) -> TagId {
        self.ids[point.0 as usize]
    }

    fn scaling(&self, point: PointId) -> &Scaling {
        &self.scalings[self.scalings.partition_point(|(first, _)| *first <= point) - 1].1
    }

    /// All that decides what its points hold.
    fn readings(&self) -> impl Iterator<Item = impl PartialEq> {
        self.ids.iter().map(|&id| {
            let tag = self.table.tag(id);
            (self.table.path(id), &tag.read, tag.kind, tag.scale, tag.offset)
        })
    }
}

pub struct DevicePort {
    pub name: String,
    pub device: Device,
    pub points: Vec<Point>,
    /// What it serves, if it is an outstation.
    pub outlet: Arc<Outlet>,
    pub traffic: Arc<Traffic>,
    wiring: Mutex<Wiring>,
    link: Mutex<LinkState>,
    is_retired: watch::Sender<bool>,
}

struct LinkState {
    report: LinkReport,
    commands: Option<mpsc::Sender<DeviceCommand>>,
    is_simulated: bool,
}

impl DevicePort {
    pub(crate) fn new(
        name: &str,
        device: &Device,
        (wiring, points): (Wiring, Vec<Point>),
        outlet: Outlet,
        traffic: Arc<Traffic>,
    ) -> Self {
        let report = LinkReport {
            device: name.to_owned(),
            status: DeviceStatus::Connecting,
            since: Timestamp::now(),
            last_fault: None,
            last_value: None,
            points: points.len() + outlet.offers.len(),
            connections: 0,
            faults: 0,
            values: 0,
            commands: 0,
            failed_commands: 0,
        };
        let port = Self {
            name: name.to_owned(),
            device: device.clone(),
            points,
            outlet: Arc::new(outlet),
            traffic,
            wiring: Mutex::new(wiring),
            link: Mutex::new(LinkState { report, commands: None, is_simulated: false }),
            is_retired: watch::Sender::new(false),
        };
        port.show_status();
        port
    }

    /// Whether its driver and its connection can go on in a version with these settings and tags.
    pub(crate) fn can_serve(&self, device: &Device, wiring: &Wiring, offers: &[Offered]) -> bool {
        (&self.device.link, self.device.disabled) == (&device.link, device.disabled)
            && self.outlet.offers == offers
            && locked(&self.wiring).readings().eq(wiring.readings())
    }

    /// Its driver waits meanwhile.
    pub(crate) fn hold_still(&self) -> MutexGuard<'_, Wiring> {
        locked(&self.wiring)
    }

    pub(crate) fn retire(&self) {
        self.is_retired.send_replace(true);
    }

    /// Resolves when the project no longer has this port; its driver must then end.
    pub async fn retirement(&self) {
        let _ = self.is_retired.subscribe().wait_for(|is_retired| *is_retired).await;
    }

    pub(crate) fn point_of(&self, path: &TagPath) -> Option<PointId> {
        let wiring = locked(&self.wiring);
        wiring.ids.binary_search(&wiring.table.find(path)?).ok().map(|at| PointId(at as u32))
    }

    pub fn with_tag<T>(&self, point: PointId, look: impl FnOnce(&Tag) -> T) -> T {
        let wiring = locked(&self.wiring);
        look(wiring.table.tag(wiring.id(point)))
    }

    /// Those that are `on_demand` and that nothing needs, in order. `None` while that cannot be told.
    pub fn unwatched(&self) -> Option<Vec<PointId>> {
        let wiring = locked(&self.wiring);
        wiring.table.unwatched(wiring.on_demand.iter().map(|&point| (point, wiring.id(point))))
    }

    /// Whether a simulation should leave the tag as it is.
    pub fn is_held(&self, point: PointId) -> bool {
        let wiring = locked(&self.wiring);
        wiring.table.is_held(wiring.id(point))
    }

    pub fn hold(&self, point: PointId) {
        let wiring = locked(&self.wiring);
        wiring.table.hold(wiring.id(point));
    }

    /// No device is behind it, so the engine plays the feedback to its commands.
    pub fn declare_simulated(&self) {
        locked(&self.link).is_simulated = true;
    }

    pub(crate) fn is_simulated(&self) -> bool {
        locked(&self.link).is_simulated
    }

    pub fn status(&self) -> DeviceStatus {
        locked(&self.link).report.status
    }

    pub fn report(&self) -> LinkReport {
        locked(&self.link).report.clone()
    }

    pub fn count_command(&self, is_confirmed: bool) {
        let report = &mut locked(&self.link).report;
        report.commands += 1;
        report.failed_commands += u64::from(!is_confirmed);
    }

    /// Gives the report as it was.
    fn enter(
        &self,
        status: DeviceStatus,
        commands: Option<mpsc::Sender<DeviceCommand>>,
    ) -> LinkReport {
        let link = &mut *locked(&self.link);
        let before = link.report.clone();
        if before.status != status {
            (link.report.status, link.report.since) = (status, Timestamp::now());
        }
        link.report.connections += u64::from(status == DeviceStatus::Online);
        link.report.faults += u64::from(status == DeviceStatus::Offline);
        link.commands = commands;
        before
    }

    /// Call it when the device has answered, not when a socket has opened.
    pub fn online(&self) -> Commands {
        let (sender, receiver) = mpsc::channel(MOST_WAITING_COMMANDS);
        tracing::info!("device {} is online", self.name);
        self.enter(DeviceStatus::Online, Some(sender));
        self.show_status();
        Commands(receiver)
    }

    /// Every point turns bad, and stays so until the device sends it again.
    pub fn offline(&self, fault: &str) {
        let (before, now) = (self.enter(DeviceStatus::Offline, None), Timestamp::now());
        locked(&self.link).report.last_fault = Some((now, fault.to_owned()));
        self.degrade(self.points.iter().map(|point| point.tag), Quality::Bad);
        let wiring = locked(&self.wiring);
        wiring.table.set(wiring.error_tag.map(|tag| (tag, Sample::good(fault, now))));
        drop(wiring);
        self.show_status();
        if before.status != DeviceStatus::Offline
            || before.last_fault.is_none_or(|(_, last)| last != fault)
        {
            self.traffic.note(0, &format!("Offline: {fault}"));
            tracing::warn!("device {} is offline: {fault}", self.name);
        }
    }

    /// The device will not be contacted; its points stay unknown.
    pub fn disable(&self) {
        self.enter(DeviceStatus::Disabled, None);
        self.show_status();
    }

    pub(crate) fn show_status(&self) {
        let wiring = locked(&self.wiring);
        let (status, time) = (self.status(), Timestamp::now());
        let sample = |&tag: &TagId| match wiring.table.tag(tag).kind {
            TagType::Bool => (tag, Sample::good(status == DeviceStatus::Online, time)),
            kind => {
                let value = Value::Int(status as i64).convert(kind).ok();
                (tag, Sample { value, quality: Quality::Good, time })
            }
        };
        wiring.table.set(wiring.status_tags.iter().map(sample));
    }

    pub fn publish(&self, readings: impl IntoIterator<Item = Reading>) {
        // Made before the lock is taken, since making them may ask this port.
        let readings: Vec<_> = readings.into_iter().collect();
        let (count, wiring) = (readings.len(), locked(&self.wiring));
        let scale = |Reading { tag, raw, quality, time }| {
            let id = wiring.id(tag);
            match wiring.scaling(tag).apply(&raw) {
                Ok(value) => (id, Sample { value: Some(value), quality, time }),
                Err(_) => {
                    (id, Sample { value: None, quality: quality.max(Quality::Invalid), time })
                }
            }
        };
        // Scaled before the table is locked.
        wiring.table.set(readings.into_iter().map(scale).collect::<Vec<_>>());
        self.count_values(count);
    }

    /// Sets one of the tags under `/$system/devices` that are its own.
    pub fn tell(&self, name: &str, value: impl Into<Value>) {
        let table = &locked(&self.wiring).table;
        let id = system_tags::of_link(&self.name, name).and_then(|path| table.find(&path));
        table.set(id.map(|id| (id, Sample::good(value, Timestamp::now()))));
    }

    pub fn count_values(&self, count: usize) {
        let report = &mut locked(&self.link).report;
        report.values += count as u64;
        report.last_value = (count > 0).then(Timestamp::now).or(report.last_value);
    }

    /// Gives the tags `quality`, and leaves their values.
    pub fn mark(&self, points: impl IntoIterator<Item = PointId>, quality: Quality) {
        let (wiring, time) = (locked(&self.wiring), Timestamp::now());
        wiring.table.set(
            points
                .into_iter()
                .map(|point| (wiring.id(point), Sample { value: None, quality, time })),
        );
    }

    /// As [`Self::mark`], but no tag gets a better quality than it has.
    pub fn degrade(&self, points: impl IntoIterator<Item = PointId>, quality: Quality) {
        let wiring = locked(&self.wiring);
        wiring.table.degrade(points.into_iter().map(|point| wiring.id(point)), quality);
    }

    /// The way to the device on its present connection.
    pub(crate) fn command_queue(&self) -> Result<mpsc::Sender<DeviceCommand>, String> {
        let link = locked(&self.link);
        let status = link.report.status.word().to_lowercase();
        link.commands.clone().ok_or_else(|| format!("device {} is {status}", self.name))
    }
}
