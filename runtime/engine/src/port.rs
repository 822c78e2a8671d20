//! The engine's side of one device: all that a driver sees.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use jiff::Timestamp;
use mimic_model::device::{Device, ReadAddress, WriteAddress};
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_model::{Quality, Sample, Tag, Value};
use tokio::sync::{mpsc, oneshot};

use crate::table::TagTable;
use crate::{Failure, Outcome, TagId};

const MOST_WAITING_COMMANDS: usize = 64;

/// A tag that the driver must keep up to date.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub tag: TagId,
    pub address: ReadAddress,
}

pub struct Reading {
    pub tag: TagId,
    /// Before scaling.
    pub raw: Value,
    pub quality: Quality,
    pub time: Timestamp,
}

/// If it is dropped unfinished, its sender learns that the outcome is unknown.
pub struct DeviceCommand {
    pub tag: TagId,
    pub address: WriteAddress,
    /// After scaling.
    pub raw: Value,
    pub(crate) send_by: Instant,
    pub(crate) reply: oneshot::Sender<Outcome>,
}

impl DeviceCommand {
    pub fn finish(self, outcome: Outcome) {
        let _ = self.reply.send(outcome);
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
                Some(late) => late
                    .finish(Err(Failure::NotSent("the device was busy for too long".to_owned()))),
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

pub struct DevicePort {
    pub name: String,
    pub device: Device,
    pub points: Vec<Point>,
    table: Arc<TagTable>,
    /// The system tag, and the project's tags that mirror it.
    status_tags: Vec<TagId>,
    error_tag: Option<TagId>,
    link: Mutex<LinkState>,
}

struct LinkState {
    status: DeviceStatus,
    fault: String,
    commands: Option<mpsc::Sender<DeviceCommand>>,
}

impl DevicePort {
    pub(crate) fn new(name: &str, device: &Device, tags: &[TagId], table: &Arc<TagTable>) -> Self {
        let mut points = Vec::new();
        let mut status_tags: Vec<_> = system_tags::device_status(name)
            .and_then(|path| table.find(&path))
            .into_iter()
            .collect();
        for &tag in tags.iter().filter(|&&tag| !table.tag(tag).read.is_empty()) {
            match device.link.read_address(&table.tag(tag).read) {
                Ok(Some(ReadAddress::Status)) => status_tags.push(tag),
                Ok(Some(address)) => points.push(Point { tag, address }),
                Ok(None) => {}
                Err(_) => table.degrade([tag], Quality::Invalid),
            }
        }
        let port = Self {
            name: name.to_owned(),
            device: device.clone(),
            points,
            table: table.clone(),
            status_tags,
            error_tag: system_tags::device_error(name).and_then(|path| table.find(&path)),
            link: Mutex::new(LinkState {
                status: DeviceStatus::Connecting,
                fault: String::new(),
                commands: None,
            }),
        };
        port.show_status(DeviceStatus::Connecting);
        port
    }

    fn link(&self) -> std::sync::MutexGuard<'_, LinkState> {
        self.link.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn tag(&self, id: TagId) -> &Tag {
        self.table.tag(id)
    }

    /// Whether a simulation should leave the tag as it is.
    pub fn is_held(&self, id: TagId) -> bool {
        self.table.is_held(id)
    }

    pub fn hold(&self, id: TagId) {
        self.table.hold(id);
    }

    pub fn status(&self) -> DeviceStatus {
        self.link().status
    }

    /// Call it when the device has answered, not when a socket has opened.
    pub fn online(&self) -> Commands {
        let (sender, receiver) = mpsc::channel(MOST_WAITING_COMMANDS);
        tracing::info!("device {} is online", self.name);
        *self.link() = LinkState {
            status: DeviceStatus::Online,
            fault: String::new(),
            commands: Some(sender),
        };
        self.show_status(DeviceStatus::Online);
        Commands(receiver)
    }

    /// Every point turns bad, and stays so until the device sends it again.
    pub fn offline(&self, fault: &str) {
        let new =
            LinkState { status: DeviceStatus::Offline, fault: fault.to_owned(), commands: None };
        let old = std::mem::replace(&mut *self.link(), new);
        self.table.degrade(self.points.iter().map(|point| point.tag), Quality::Bad);
        self.table.set(self.error_tag.map(|tag| (tag, Sample::good(fault, Timestamp::now()))));
        self.show_status(DeviceStatus::Offline);
        if old.fault != fault {
            tracing::warn!("device {} is offline: {fault}", self.name);
        }
    }

    /// The device will not be contacted; its points stay unknown.
    pub fn disable(&self) {
        self.link().status = DeviceStatus::Disabled;
        self.show_status(DeviceStatus::Disabled);
    }

    fn show_status(&self, status: DeviceStatus) {
        let time = Timestamp::now();
        let sample = |&tag: &TagId| match self.table.tag(tag).kind {
            mimic_model::TagType::Bool => (tag, Sample::good(status == DeviceStatus::Online, time)),
            kind => (
                tag,
                Sample {
                    value: Value::Int(status as i64).convert(kind).ok(),
                    quality: Quality::Good,
                    time,
                },
            ),
        };
        self.table.set(self.status_tags.iter().map(sample));
    }

    pub fn publish(&self, readings: impl IntoIterator<Item = Reading>) {
        let scale =
            |Reading { tag, raw, quality, time }| match self.table.tag(tag).value_from_raw(&raw) {
                Ok(value) => (tag, Sample { value: Some(value), quality, time }),
                Err(_) => {
                    (tag, Sample { value: None, quality: quality.max(Quality::Invalid), time })
                }
            };
        // Scaled before the table is locked.
        self.table.set(readings.into_iter().map(scale).collect::<Vec<_>>());
    }

    /// Gives the tags `quality`, and leaves their values.
    pub fn mark(&self, tags: impl IntoIterator<Item = TagId>, quality: Quality) {
        let time = Timestamp::now();
        self.table.set(tags.into_iter().map(|tag| (tag, Sample { value: None, quality, time })));
    }

    /// As [`Self::mark`], but no tag gets a better quality than it has.
    pub fn degrade(&self, tags: impl IntoIterator<Item = TagId>, quality: Quality) {
        self.table.degrade(tags, quality);
    }

    /// The way to the device on its present connection.
    pub(crate) fn command_path(&self) -> Result<mpsc::Sender<DeviceCommand>, Failure> {
        let link = self.link();
        link.commands.clone().ok_or_else(|| {
            Failure::NotSent(format!(
                "device {} is {}",
                self.name,
                link.status.word().to_lowercase()
            ))
        })
    }
}
