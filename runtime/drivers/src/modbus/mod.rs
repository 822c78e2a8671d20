//! The Modbus master, over TCP and as RTU.

mod bus;
mod client;
mod plan;
mod registers;
pub(crate) mod server;

use std::time::Duration;

use jiff::Timestamp;
use mimic_engine::{Commands, DeviceCommand, DevicePort, Failure, Reading};
use mimic_model::Quality;
use mimic_model::device::modbus::{Address, Settings};
use mimic_model::device::{SerialLine, WriteAddress};
use mimic_protocols::modbus::{Exception, Reply, Request};
use tokio::time::{Instant, sleep_until};

use crate::{Ended, Lost, Misaddressed, next_command};
use client::Client;
use plan::{Block, wire_table};

pub(crate) async fn serve(
    port: &DevicePort,
    settings: &Settings,
    rtu: Option<&SerialLine>,
) -> Ended {
    let blocks = plan::merge(&port.points, settings);
    let client =
        Client::connect(settings, rtu, port.traffic.clone(), port.report().faults > 0).await?;
    // With nothing to read, an open socket is all that we can know.
    let commands = blocks.is_empty().then(|| port.online());
    let mut master = Master { port, client, blocks, commands };
    let period = Duration::from_millis(settings.scan_ms.into());
    let mut due = Instant::now();
    loop {
        master.scan().await?;
        due = (due + period).max(Instant::now());
        master.take_commands_until(due).await?;
    }
}

struct Master<'a> {
    port: &'a DevicePort,
    client: Client<'a>,
    blocks: Vec<Block>,
    commands: Option<Commands>,
}

impl Master<'_> {
    async fn scan(&mut self) -> Result<(), Lost> {
        let mut index = 0;
        while index < self.blocks.len() {
            index += usize::from(self.poll(index).await?);
            // A command does not wait for the rest of a long scan.
            let waiting = tokio::select! {
                biased;
                command = next_command(&mut self.commands) => Some(command),
                () = std::future::ready(()) => None,
            };
            if let Some(command) = waiting {
                self.write(command).await?;
            }
        }
        Ok(())
    }

    async fn take_commands_until(&mut self, due: Instant) -> Result<(), Lost> {
        loop {
            tokio::select! {
                biased;
                () = sleep_until(due) => return Ok(()),
                lost = self.client.closed() => return Err(lost),
                command = next_command(&mut self.commands) => self.write(command).await?,
            }
        }
    }

    /// False when the block was split, and its first half is still to be read.
    async fn poll(&mut self, index: usize) -> Result<bool, Lost> {
        let block = &mut self.blocks[index];
        let reply = self.client.read(&block.request()).await?;
        if let Err(exception) = reply
            && exception.is_from_gateway()
        {
            return Err(Lost(format!("the gateway answered with {exception}")));
        }
        self.commands.get_or_insert_with(|| self.port.online());
        match reply {
            Ok(values) => {
                let time = Timestamp::now();
                block.refusal = None;
                self.port.publish(block.decode(&values).map(|(tag, raw)| Reading {
                    tag,
                    raw,
                    quality: Quality::Good,
                    time,
                }));
            }
            Err(exception) => {
                // Halving finds the addresses that the device lacks, so that they spoil no others.
                if let Some(second) = exception.is_permanent().then(|| block.split_off()).flatten()
                {
                    self.blocks.insert(index + 1, second);
                    return Ok(false);
                }
                if block.refusal.replace(exception) != Some(exception) {
                    tracing::warn!(
                        "device {} answers a read of {block} with {exception}",
                        self.port.name
                    );
                }
                self.port.mark(
                    block.tags(),
                    if exception.is_permanent() { Quality::Invalid } else { Quality::Bad },
                );
            }
        }
        Ok(true)
    }

    async fn write(&mut self, command: DeviceCommand) -> Result<(), Lost> {
        let WriteAddress::Modbus(address) = command.address else {
            command.finish_misaddressed();
            return Ok(());
        };
        match self.send(&address, &command).await {
            Ok(reply) => command.finish(reply.map(drop).map_err(failure_of)),
            Err((failure, lost)) => {
                command.finish(Err(failure));
                return lost.map_or(Ok(()), Err);
            }
        }
        // The operator sees the effect now, not at the next scan.
        if let Some(index) = self.blocks.iter().position(|block| block.covers(&address)) {
            self.poll(index).await?;
        }
        Ok(())
    }

    /// For one bit of a register, the other bits are read first.
    async fn send(
        &self,
        address: &Address,
        command: &DeviceCommand,
    ) -> Result<Reply, (Failure, Option<Lost>)> {
        let (table, start, send_by) =
            (wire_table(address.table), address.start, command.send_by.into());
        let mut current = Vec::new();
        if address.bit.is_some() {
            let read = Request::Read { table, start, count: address.count() };
            current = self.client.once(&read, send_by).await?.map_err(|exception| {
                (
                    Failure::NotSent(format!(
                        "the register's other bits cannot be read: {exception}"
                    )),
                    None,
                )
            })?;
        }
        let raw = match address.table.holds_bits() || address.bit.is_some() {
            true => &command.is_on().map_err(|failure| (failure, None))?.into(),
            false => &command.raw,
        };
        let values = registers::encode(address, raw, &current)
            .map_err(|cause| (Failure::BadValue(cause), None))?;
        let request = match values[..] {
            [value] if !address.multiple => Request::WriteOne { table, address: start, value },
            _ => Request::WriteMany { table, start, values },
        };
        self.client.once(&request, send_by).await
    }
}

fn failure_of(exception: Exception) -> Failure {
    if exception.leaves_doubt() {
        Failure::Unconfirmed(exception.to_string())
    } else {
        Failure::Rejected(exception.to_string())
    }
}
