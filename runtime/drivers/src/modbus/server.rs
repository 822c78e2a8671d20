//! A Modbus TCP server that offers chosen tags, and passes its masters' writes to the gate.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use mimic_engine::{Command, DevicePort, Direction, Failure, Offered};
use mimic_model::device::modbus::{Address, ServerSettings};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Sample, Value};
use mimic_protocols::modbus::{Exception, Frame, Reply, Request, Table};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::plan::wire_table;
use super::registers;
use crate::socket::{Socket, accept, listen};
use crate::supervisor::Context;
use crate::timing::milliseconds;
use crate::{Ended, Lost, command_from_above, locked};

const MOST_CONNECTIONS: usize = 64;
/// A master that has vanished must not hold its place for ever.
const LONGEST_SILENCE: Duration = Duration::from_secs(600);
const SEND_TIMEOUT: Duration = Duration::from_secs(5);

/// By table and first register: positions among the offers, with their addresses.
type Places = BTreeMap<(Table, u16), Vec<(usize, Address)>>;

struct Server {
    port: Arc<DevicePort>,
    settings: ServerSettings,
    context: Context,
    reads: Places,
    writes: Places,
    samples: Mutex<Vec<Sample>>,
}

fn places(offers: &[Offered], address_of: impl Fn(&Offered) -> Option<Address>) -> Places {
    let mut all = Places::new();
    for (at, address) in
        offers.iter().enumerate().filter_map(|(at, offer)| Some((at, address_of(offer)?)))
    {
        all.entry((wire_table(address.table), address.start)).or_default().push((at, address));
    }
    all
}

pub(crate) async fn serve(
    port: &Arc<DevicePort>,
    settings: &ServerSettings,
    context: Context,
) -> Ended {
    let (listener, offers) = (listen(&settings.host, settings.port).await?, &port.outlet.offers);
    let server = Arc::new(Server {
        reads: places(offers, |offer| {
            if let Some(ReadAddress::Modbus(own)) = offer.read { Some(own) } else { None }
        }),
        writes: places(offers, |offer| {
            if let Some(WriteAddress::Modbus(own)) = offer.write { Some(own) } else { None }
        }),
        samples: vec![Sample::UNKNOWN; offers.len()].into(),
        port: port.clone(),
        settings: settings.clone(),
        context,
    });
    // Many masters connect for each poll, so their coming and going says nothing.
    drop(port.online());
    let (mut tasks, mut number) = (JoinSet::new(), 0u32);
    loop {
        let (stream, peer) = tokio::select! {
            accepted = accept(&listener) => accepted,
            () = port.outlet.arrival() => {
                drop(server.samples());
                continue;
            }
        };
        while tasks.try_join_next().is_some() {}
        if settings.master_at(peer.ip()).is_none() {
            port.traffic.note(0, &format!("Refused {peer}: it is not among the masters"));
        } else if tasks.len() >= MOST_CONNECTIONS {
            port.traffic
                .note(0, &format!("Refused {peer}: {MOST_CONNECTIONS} connections are open"));
        } else {
            number = number.wrapping_add(1);
            let server = server.clone();
            tasks.spawn(async move {
                server.port.traffic.note(number, &format!("Connected from {peer}"));
                let socket = Socket::new(stream, SEND_TIMEOUT);
                let Err(cause) = server.converse(socket, number, &peer.ip().to_string()).await;
                server
                    .port
                    .traffic
                    .note(number, &format!("The connection from {peer} ended: {cause}"));
            });
        }
    }
}

fn exception_for(failure: &Failure) -> Exception {
    match failure {
        Failure::BadValue(_) => Exception::ILLEGAL_VALUE,
        Failure::NoSuchTag(_) | Failure::ReadOnly(_) => Exception::ILLEGAL_ADDRESS,
        Failure::Busy(_) => Exception::BUSY,
        _ => Exception::DEVICE_FAILURE,
    }
}

impl Server {
    /// With every change so far.
    fn samples(&self) -> std::sync::MutexGuard<'_, Vec<Sample>> {
        let mut samples = locked(&self.samples);
        self.port.outlet.take().0.into_iter().for_each(|(offer, sample)| samples[offer] = sample);
        samples
    }

    async fn converse(
        &self,
        mut socket: Socket,
        number: u32,
        origin: &str,
    ) -> Result<Infallible, Lost> {
        let mut received = Vec::new();
        loop {
            let Some(frame) = Frame::take(&mut received)? else {
                let more = timeout(LONGEST_SILENCE, socket.receive(&mut received)).await;
                more.map_err(|_| Lost("it has asked nothing for ten minutes".to_owned()))??;
                continue;
            };
            self.port.traffic.record(number, [(Direction::Received, frame.encode())]);
            let pdu = match Request::decode(&frame.pdu) {
                Ok(request) => {
                    let reply = self.answer(frame.unit, &request, origin).await;
                    request.encode_reply(reply.map_err(|(exception, cause)| {
                        self.port.traffic.note(number, &format!("Refused: {cause}"));
                        exception
                    }))
                }
                Err(exception) => Request::answer(&frame.pdu, |_| Reply::Err(exception)),
            };
            let bytes = Frame { pdu, ..frame }.encode();
            socket.send(&bytes).await?;
            self.port.traffic.record(number, [(Direction::Sent, bytes)]);
        }
    }

    async fn answer(
        &self,
        unit: u8,
        request: &Request,
        origin: &str,
    ) -> Result<Vec<u16>, (Exception, String)> {
        match request {
            _ if ![self.settings.unit, 0, 255].contains(&unit) => Err((
                Exception::NO_SUCH_UNIT,
                format!("this is unit {}, not {unit}", self.settings.unit),
            )),
            Request::Read { table, start, count } => self.read(*table, *start, *count),
            Request::WriteOne { table, address, value } => {
                self.write(*table, *address, &[*value], origin).await
            }
            Request::WriteMany { table, start, values } => {
                self.write(*table, *start, values, origin).await
            }
        }
    }

    /// What lies between the tags reads as 0.
    fn read(&self, table: Table, start: u16, count: u16) -> Result<Vec<u16>, (Exception, String)> {
        let nothing = || (Exception::ILLEGAL_ADDRESS, format!("no tag is served from {start} on"));
        let last = start.checked_add(count - 1).ok_or_else(nothing)?;
        let (samples, mut values, mut served) = (self.samples(), vec![0; count.into()], 0);
        // A text may begin that far before.
        let near = self.reads.range((table, start.saturating_sub(u8::MAX.into()))..=(table, last));
        for (at, address) in
            near.flat_map(|(_, all)| all).filter(|(_, own)| own.start + (own.count() - 1) >= start)
        {
            let offer = &self.port.outlet.offers[*at];
            let own = self.registers(offer, address, &samples[*at]);
            let own = own
                .map_err(|cause| (Exception::DEVICE_FAILURE, format!("{}: {cause}", offer.path)))?;
            for (register, value) in
                (address.start..=last).zip(own).filter(|(register, _)| *register >= start)
            {
                values[usize::from(register - start)] |= value;
            }
            served += 1;
        }
        self.port.count_values(served);
        if served > 0 { Ok(values) } else { Err(nothing()) }
    }

    fn registers(
        &self,
        offer: &Offered,
        address: &Address,
        sample: &Sample,
    ) -> Result<Vec<u16>, String> {
        let (empty, is_lenient) = (vec![0; address.count().into()], self.settings.serve_old);
        let value = match &sample.value {
            _ if !sample.quality.is_current() && !is_lenient => {
                return Err(format!("it is {}", sample.quality));
            }
            None => return Ok(empty),
            Some(value) if address.table.holds_bits() || address.bit.is_some() => {
                let is_on = offer.coding.is_on(value).or(is_lenient.then_some(false));
                &Value::Bool(is_on.ok_or("it is neither off nor on")?)
            }
            Some(value) => value,
        };
        registers::encode(address, value, &empty)
    }

    /// Nothing is sent unless the gate would take every value. They then go in the order of their addresses.
    async fn write(
        &self,
        table: Table,
        start: u16,
        values: &[u16],
        origin: &str,
    ) -> Result<Vec<u16>, (Exception, String)> {
        let plant = self
            .context
            .plant
            .upgrade()
            .ok_or((Exception::DEVICE_FAILURE, "the engine stops".to_owned()))?;
        let (project, patience) = (plant.project(), milliseconds(self.settings.command_timeout_ms));
        let (mut rest, mut commands) = (values, Vec::<Command>::new());
        while !rest.is_empty() {
            let register = usize::from(start) + values.len() - rest.len();
            let found = u16::try_from(register)
                .ok()
                .and_then(|register| self.writes.get(&(table, register))?.first());
            let whole = found.and_then(|(at, address)| {
                Some((at, address, rest.split_off(..usize::from(address.count()))?))
            });
            let (at, address, own) = whole.ok_or_else(|| {
                (
                    Exception::ILLEGAL_ADDRESS,
                    format!("no whole value that takes commands starts at {register}"),
                )
            })?;
            let target =
                project.routed(&self.port.outlet.offers[*at].path, registers::decode(address, own));
            commands.push(command_from_above(&self.port, target, origin, patience));
        }
        // A single one goes to the gate in any case, so that its refusal is in the audit log.
        for command in commands.iter().filter(|_| commands.len() > 1) {
            plant.consider(command).map_err(|failure| {
                self.port.count_command(false);
                (exception_for(&failure), format!("{}: {failure}", command.path))
            })?;
        }
        for command in commands {
            let path = command.path.clone();
            let outcome = plant.command_until_taken(command, Instant::now() + patience).await;
            self.port.count_command(outcome.is_ok());
            outcome.map_err(|failure| (exception_for(&failure), format!("{path}: {failure}")))?;
        }
        Ok(Vec::new())
    }
}
