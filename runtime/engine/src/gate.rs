//! The only way to change a tag or to command a device.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_model::device::WriteAddress;
use mimic_model::{Role, Sample, Tag, Value, system_tags};
use tokio::sync::{mpsc, oneshot};

use crate::audit::{Audit, Entry};
use crate::interlocks::Interlocks;
use crate::table::TagTable;
use crate::{Command, DeviceCommand, DevicePort, Failure, Outcome, Reply, TagId};

const MOST_WAITING: usize = 1024;
/// A command that has not left by then no longer reflects what its sender saw.
const LONGEST_WAIT: Duration = Duration::from_secs(3);

pub(crate) struct Gate {
    table: Arc<TagTable>,
    ports: BTreeMap<String, Arc<DevicePort>>,
    interlocks: Interlocks,
    queue: mpsc::Sender<Job>,
}

struct Job {
    command: Command,
    route: Result<Route, Failure>,
    done: Reply<Outcome>,
}

enum Route {
    Memory(TagId, Value),
    Device {
        path: mpsc::Sender<DeviceCommand>,
        tag: TagId,
        address: WriteAddress,
        raw: Value,
        send_by: Instant,
    },
}

impl Gate {
    pub(crate) fn start(
        table: Arc<TagTable>,
        ports: BTreeMap<String, Arc<DevicePort>>,
        interlocks: Interlocks,
        audit: Audit,
    ) -> Self {
        let (queue, jobs) = mpsc::channel(MOST_WAITING);
        tokio::spawn(carry_out(jobs, table.clone(), audit));
        Self { table, ports, interlocks, queue }
    }

    pub(crate) fn submit(&self, command: Command, done: Reply<Outcome>) {
        let job = Job { route: self.admit(&command), command, done };
        if let Err(refused) = self.queue.try_send(job) {
            (refused.into_inner().done)(Err(Failure::NotSent(
                "too many commands are waiting".to_owned(),
            )));
        }
    }

    /// The route is tied to the connection of this moment.
    fn admit(&self, Command { path, value, by, .. }: &Command) -> Result<Route, Failure> {
        if by.role < Role::Operator {
            return Err(Failure::NotAllowed(format!(
                "{} is a {}, and commands need an operator",
                by.name, by.role
            )));
        }
        let id = self.table.find(path).ok_or_else(|| Failure::NoSuchTag(path.clone()))?;
        let tag = self.table.tag(id);
        if !tag.is_writable() || system_tags::is_system(path) {
            return Err(Failure::ReadOnly(path.clone()));
        }
        let value = tag
            .accept(value)
            .and_then(|value| within_range(tag, value))
            .map_err(Failure::BadValue)?;
        self.interlocks.check(&self.table, id, &value)?;
        if tag.device.is_empty() {
            return Ok(Route::Memory(id, value));
        }
        let port = self
            .ports
            .get(&tag.device)
            .ok_or_else(|| Failure::NotSent(format!("there is no device {}", tag.device)))?;
        let address = port.device.link.write_address(&tag.write).map_err(Failure::NotSent)?;
        let address = address
            .ok_or_else(|| Failure::NotSent(format!("device {} is a placeholder", tag.device)))?;
        Ok(Route::Device {
            path: port.command_path()?,
            tag: id,
            address,
            raw: tag.raw_from_value(&value),
            send_by: Instant::now() + LONGEST_WAIT,
        })
    }
}

fn within_range(tag: &Tag, value: Value) -> Result<Value, String> {
    match (value.as_number(), tag.min, tag.max) {
        (Some(number), Some(min), _) if number < min => {
            Err(format!("{value} is below the minimum, {min}"))
        }
        (Some(number), _, Some(max)) if number > max => {
            Err(format!("{value} is above the maximum, {max}"))
        }
        _ => Ok(value),
    }
}

/// One at a time, so that commands keep their order and each is logged before it leaves.
async fn carry_out(mut jobs: mpsc::Receiver<Job>, table: Arc<TagTable>, audit: Audit) {
    while let Some(Job { command, route, done }) = jobs.recv().await {
        let (reply, outcome) = oneshot::channel();
        match route {
            Err(failure) => drop(reply.send(Err(failure))),
            Ok(Route::Memory(tag, value)) => {
                table.set([(tag, Sample::good(value, Timestamp::now()))]);
                let _ = reply.send(Ok(()));
            }
            Ok(Route::Device { path, tag, address, raw, send_by }) => {
                audit.record(Entry::command(&command, "sending")).await;
                if let Err(refused) =
                    path.try_send(DeviceCommand { tag, address, raw, send_by, reply })
                {
                    let cause = if path.is_closed() {
                        "the link was lost"
                    } else {
                        "too many commands are waiting for the device"
                    };
                    refused.into_inner().finish(Err(Failure::NotSent(cause.to_owned())));
                }
            }
        }
        let audit = audit.clone();
        tokio::spawn(async move {
            let outcome = outcome
                .await
                .unwrap_or_else(|_| Err(Failure::Unconfirmed("the link was lost".to_owned())));
            let result =
                outcome.as_ref().map_or_else(Failure::to_string, |()| "confirmed".to_owned());
            audit.record(Entry::command(&command, &result)).await;
            done(outcome);
        });
    }
}
