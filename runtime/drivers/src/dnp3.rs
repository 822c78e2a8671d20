//! The DNP3 master, over TCP or a serial port.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use jiff::Timestamp;
use mimic_engine::{Commands, DeviceCommand, DevicePort, Direction, Failure, PointId, Reading};
use mimic_model::device::dnp3::{self as address, Action, PointKind, Settings};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Quality, TagType, Value};
use mimic_protocols::dnp3::{
    self, Control, ControlFailure, Event, Flags, Kind, Master, Measurement, Number, Order,
};

use crate::socket::Socket;
use crate::timing::{milliseconds, now, seconds, sleep_until};
use crate::{Ended, Lost, Misaddressed, next_command};

struct Driver<'a> {
    port: &'a DevicePort,
    master: Master,
    points: HashMap<(Kind, u32), Vec<PointId>>,
    /// Those with a static value since the outstation last said all that it has.
    seen: HashSet<(Kind, u32)>,
    commands: Option<Commands>,
    command: Option<DeviceCommand>,
}

fn wire_kind(kind: PointKind) -> Kind {
    match kind {
        PointKind::Binary => Kind::Binary,
        PointKind::Double => Kind::Double,
        PointKind::BinaryOutput => Kind::BinaryOutput,
        PointKind::Counter => Kind::Counter,
        PointKind::FrozenCounter => Kind::FrozenCounter,
        PointKind::Analog => Kind::Analog,
        PointKind::AnalogOutput => Kind::AnalogOutput,
    }
}

fn quality(&Measurement { kind, flags, .. }: &Measurement) -> Quality {
    match kind {
        _ if flags.has(Flags::LINK_LOST) => Quality::Bad,
        _ if flags.has(Flags::RESTART) => Quality::Unknown,
        _ if !flags.has(Flags::ONLINE) => Quality::Bad,
        Kind::Analog | Kind::AnalogOutput if flags.has(Flags::INACCURATE) => Quality::Invalid,
        Kind::Binary | Kind::Double if flags.has(Flags::CHATTER) => Quality::Stale,
        _ if flags.has(Flags::FORCED) => Quality::Forced,
        _ => Quality::Good,
    }
}

/// A value that does not fit is refused, never cut. A pulse ends by itself, so its off needs no order.
fn order(control: &address::Control, command: &DeviceCommand) -> Result<Option<Order>, Failure> {
    let raw = &command.raw;
    let too_large =
        || Failure::BadValue(format!("{raw} does not fit the outstation's {}", control.action));
    let is_on = || command.is_on();
    let number = || raw.as_number().filter(|number| number.is_finite()).ok_or_else(too_large);
    Ok(Some(match control.action {
        Action::Latch => Order::Latch(is_on()?),
        Action::Pulse if is_on()? => Order::Pulse(control.on_ms),
        Action::Pulse => return Ok(None),
        Action::TripClose if is_on()? => Order::Close(control.on_ms),
        Action::TripClose => Order::Trip(control.on_ms),
        Action::Int16 => {
            Order::Int16((number()?.round() as i64).try_into().map_err(|_| too_large())?)
        }
        Action::Int32 => {
            Order::Int32((number()?.round() as i64).try_into().map_err(|_| too_large())?)
        }
        Action::Float32 => Order::Float32(
            Some(number()? as f32).filter(|own| own.is_finite()).ok_or_else(too_large)?,
        ),
        Action::Float64 => Order::Float64(number()?),
    }))
}

pub(crate) async fn serve(port: &DevicePort, settings: &Settings) -> Ended {
    let (mut points, mut wanted) = (HashMap::<_, Vec<_>>::new(), Vec::new());
    for point in &port.points {
        let ReadAddress::Dnp3(address) = point.address else { continue };
        let kind = wire_kind(address.kind);
        points.entry((kind, address.index.into())).or_default().push(point.tag);
        wanted.extend((!wanted.contains(&kind)).then_some(kind));
    }
    let timeout = milliseconds(settings.timeout_ms);
    let socket = Socket::open(&settings.line, &settings.host, settings.port, timeout).await?;
    let unless_zero = |period: Duration| Some(period).filter(|period| !period.is_zero());
    let own = dnp3::Settings {
        master: settings.master,
        outstation: settings.outstation,
        // With the longest link frame.
        timeout: timeout + settings.line.byte_time() * 292,
        retries: settings.retries,
        integrity: unless_zero(seconds(settings.integrity_s)),
        events: unless_zero(milliseconds(settings.events_ms)),
        idle: seconds(settings.idle_s),
        unsolicited: settings.unsolicited,
        set_clock: settings.set_clock,
        is_serial: !settings.line.serial.is_empty(),
        wanted,
    };
    let master = Master::new(own, now());
    let mut driver =
        Driver { port, master, points, seen: HashSet::new(), commands: None, command: None };
    let Err(lost) = driver.converse(socket).await;
    if let Some(command) = driver.command.take() {
        let failure =
            if driver.master.is_operating() { Failure::Unconfirmed } else { Failure::NotSent };
        command.finish(Err(failure(lost.0.clone())));
    }
    Err(lost)
}

impl Driver<'_> {
    async fn converse(&mut self, mut socket: Socket) -> Ended {
        let (mut received, mut step) = (Vec::new(), Ok(()));
        loop {
            self.master.take_events().into_iter().for_each(|event| self.heed(event));
            for (is_sent, bytes) in self.master.take_frames() {
                if is_sent {
                    socket.send(&bytes).await?;
                }
                let direction = if is_sent { Direction::Sent } else { Direction::Received };
                self.port.traffic.record(0, [(direction, bytes)]);
            }
            step?;
            step = tokio::select! {
                more = socket.receive(&mut received) => more.and_then(|()| {
                    Ok(self.master.receive(&std::mem::take(&mut received), now())?)
                }),
                command = next_command(&mut self.commands), if self.command.is_none() => {
                    self.start(command);
                    Ok(())
                }
                () = sleep_until(Some(self.master.deadline())) => self.master.tick(now()).map_err(Lost::from),
            };
        }
    }

    fn start(&mut self, command: DeviceCommand) {
        let WriteAddress::Dnp3(address) = command.address else {
            return command.finish_misaddressed();
        };
        match order(&address, &command) {
            Ok(None) => command.finish(Ok(())),
            Ok(Some(order)) => {
                let (send_by, operate_by) = (command.send_by, command.execute_by);
                self.master.control(
                    Control {
                        index: address.index,
                        order,
                        select: address.select,
                        send_by,
                        operate_by,
                    },
                    now(),
                );
                self.command = Some(command);
            }
            Err(failure) => command.finish(Err(failure)),
        }
    }

    fn heed(&mut self, event: Event) {
        let port = self.port;
        match event {
            Event::Answered => self.commands = Some(port.online()),
            Event::Values(values) => {
                let (time, points) = (Timestamp::now(), &self.points);
                let known = values
                    .iter()
                    .filter_map(|own| Some((own, points.get(&(own.kind, own.index))?)));
                self.seen.extend(
                    known
                        .clone()
                        .filter(|(own, _)| !own.is_event)
                        .map(|(own, _)| (own.kind, own.index)),
                );
                port.publish(known.flat_map(|(own, tags)| {
                    tags.iter().map(move |&tag| reading(port, tag, own, time))
                }));
            }
            Event::Complete => {
                let absent = self.points.iter().filter(|(key, _)| !self.seen.contains(key));
                port.mark(absent.flat_map(|(_, tags)| tags).copied(), Quality::Invalid);
                self.seen.clear();
            }
            Event::Restarted => {
                port.traffic.note(0, "The outstation has restarted");
                port.degrade(port.points.iter().map(|point| point.tag), Quality::Stale);
                self.seen.clear();
            }
            Event::Indication(words) => {
                port.traffic.note(0, &format!("The outstation says: {words}"));
                tracing::warn!("device {} says: {words}", port.name);
            }
            Event::Controlled(outcome) => {
                let Some(command) = self.command.take() else { return };
                match outcome {
                    Ok(()) => command.finish(Ok(())),
                    Err(ControlFailure::Late) => command.finish_late(),
                    Err(ControlFailure::Refused(cause)) => {
                        command.finish(Err(Failure::Rejected(cause)))
                    }
                    Err(ControlFailure::Doubtful(cause)) => {
                        command.finish(Err(Failure::Unconfirmed(cause)))
                    }
                }
            }
        }
    }
}

fn reading(port: &DevicePort, tag: PointId, own: &Measurement, arrival: Timestamp) -> Reading {
    let (raw, least) = match own.value {
        // The 1 of "off" must not pass for true.
        Number::Whole(state)
            if own.kind == Kind::Double && port.with_tag(tag, |tag| tag.kind == TagType::Bool) =>
        {
            (
                Value::Bool(state == 2),
                if matches!(state, 1 | 2) { Quality::Good } else { Quality::Invalid },
            )
        }
        Number::Flag(is_on) => (Value::Bool(is_on), Quality::Good),
        Number::Whole(number) => (Value::Int(number), Quality::Good),
        Number::Real(number) => (Value::Float(number), Quality::Good),
    };
    Reading { tag, raw, quality: quality(own).max(least), time: own.time.unwrap_or(arrival) }
}
