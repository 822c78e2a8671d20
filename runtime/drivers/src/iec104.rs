//! The IEC 60870-5-104 master on a socket.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use mimic_engine::{Commands, DeviceCommand, DevicePort, Failure, PointId, Reading};
use mimic_model::device::iec104::{ControlKind, Settings};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Quality, TagType, Value};
use mimic_protocols::iec60870::{
    Command, CommandEnd, Cp56Time, Element, FieldSizes, Flags, LinkSettings, Master, MasterEvent,
    MasterSettings, Measured, Object,
};

use crate::socket::Socket;
use crate::{Ended, next_command};

fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
}

pub(crate) async fn serve(port: &DevicePort, settings: &Settings) -> Ended {
    let mut socket =
        Socket::connect(&settings.host, settings.port, seconds(settings.t0), seconds(settings.t1))
            .await?;
    let mut session = Session::new(port, settings);
    let mut master = Master::new(master_settings(settings, session.stations()), Instant::now());
    let mut received = Vec::new();
    // An "off" that follows its "on" closely waits for that answer, and the rest wait behind it.
    let mut next: Option<(DeviceCommand, Command)> = None;
    loop {
        if let Some((late, _)) = next.take_if(|(command, _)| Instant::now() >= command.send_by) {
            late.finish_late();
        }
        if let Some((command, wire)) = next.take_if(|(_, wire)| !master.is_behind_another(wire)) {
            master.command(command, wire, Instant::now());
        }
        master.take_events().into_iter().for_each(|event| session.handle(event));
        socket.send(&master.take_output()).await?;
        let deadline = master.deadline().unwrap_or_else(|| Instant::now() + seconds(settings.t3));
        let deadline = next.as_ref().map_or(deadline, |(command, _)| command.send_by.min(deadline));
        tokio::select! {
            arrived = socket.receive(&mut received) => {
                arrived?;
                master.receive(&received, Instant::now())?;
                received.clear();
            }
            () = tokio::time::sleep_until(deadline.into()) => master.tick(Instant::now())?,
            command = next_command(&mut session.commands), if next.is_none() => match wire_command(&command, settings) {
                Ok(wire) => next = Some((command, wire)),
                Err(failure) => command.finish(Err(failure)),
            },
        }
    }
}

fn master_settings(settings: &Settings, stations: Vec<u16>) -> MasterSettings {
    MasterSettings {
        link: LinkSettings {
            k: settings.k,
            w: settings.w,
            t1: seconds(settings.t1),
            t2: seconds(settings.t2),
            t3: seconds(settings.t3),
        },
        sizes: FieldSizes {
            cause: settings.cot_size.into(),
            common_address: settings.ca_size.into(),
            object_address: settings.ioa_size.into(),
        },
        originator: settings.originator,
        stations,
        interrogation_interval: (settings.interrogation_s > 0)
            .then(|| seconds(settings.interrogation_s)),
        confirmation_timeout: seconds(settings.command_timeout_s),
    }
}

struct Session<'a> {
    port: &'a DevicePort,
    /// By common address and object address.
    tags: BTreeMap<(u16, u32), Vec<PointId>>,
    commands: Option<Commands>,
    unknown_types: BTreeSet<u8>,
}

impl<'a> Session<'a> {
    fn new(port: &'a DevicePort, settings: &Settings) -> Self {
        let mut tags: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for point in &port.points {
            if let ReadAddress::Iec104(address) = point.address {
                tags.entry((address.ca.unwrap_or(settings.ca), address.ioa))
                    .or_default()
                    .push(point.tag);
            }
        }
        Self { port, tags, commands: None, unknown_types: BTreeSet::new() }
    }

    fn stations(&self) -> Vec<u16> {
        self.tags.keys().map(|(station, _)| *station).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// What an interrogation would have refreshed can no longer be vouched for.
    fn doubt_station(&self, station: u16, reason: &str) {
        tracing::warn!(
            "device {}: the interrogation of station {station} failed: {reason}",
            self.port.name
        );
        self.port.degrade(
            self.tags.range((station, 0)..=(station, u32::MAX)).flat_map(|(_, tags)| tags).copied(),
            Quality::Stale,
        );
    }

    fn handle(&mut self, event: MasterEvent<DeviceCommand>) {
        match event {
            MasterEvent::Started => self.commands = Some(self.port.online()),
            MasterEvent::Values { common_address, objects } => {
                let now = Timestamp::now();
                let tags_of = |object: &Object| {
                    self.tags.get(&(common_address, object.address)).into_iter().flatten()
                };
                let pairs = objects
                    .iter()
                    .flat_map(|object| tags_of(object).map(move |&tag| (tag, object)));
                self.port.publish(pairs.filter_map(|(tag, object)| {
                    reading(tag, self.port.with_tag(tag, |tag| tag.kind), object, now)
                }));
            }
            MasterEvent::InterrogationRefused { common_address, reason } => {
                self.doubt_station(common_address, reason)
            }
            MasterEvent::StationSilent { common_address } => {
                self.doubt_station(common_address, "it did not answer")
            }
            MasterEvent::UnknownType(type_id) => {
                if self.unknown_types.insert(type_id) {
                    tracing::warn!(
                        "device {} sends type {type_id}, which is not supported and is ignored",
                        self.port.name
                    );
                }
            }
            MasterEvent::CommandEnded(command, end) => command.finish(match end {
                CommandEnd::Confirmed => Ok(()),
                CommandEnd::Rejected(reason) => Err(Failure::Rejected(reason.to_owned())),
                CommandEnd::NotSent(reason) => Err(Failure::NotSent(reason.to_owned())),
                CommandEnd::Unanswered => {
                    Err(Failure::Unconfirmed("the station did not answer in time".to_owned()))
                }
            }),
        }
    }
}

fn reading(tag: PointId, kind: TagType, object: &Object, received: Timestamp) -> Option<Reading> {
    let Element::Measured(measured, flags) = object.element else { return None };
    let mut quality = quality_of(flags);
    let raw = match measured {
        Measured::Single(on) => Value::Bool(on),
        // A bool cannot say "intermediate" or "faulty", and must not call either of them on or off.
        Measured::Double(state) if kind == TagType::Bool => {
            quality =
                quality.max(if matches!(state, 1 | 2) { Quality::Good } else { Quality::Invalid });
            Value::Bool(state == 2)
        }
        Measured::Double(state) => Value::Int(state.into()),
        Measured::Step { position, .. } => Value::Int(position.into()),
        Measured::Normalised(share) => Value::Float(f64::from(share) / 32768.0),
        Measured::Scaled(number) => Value::Int(number.into()),
        Measured::Float(number) => Value::Float(crate::widen(number)),
    };
    Some(Reading {
        tag,
        raw,
        quality,
        time: object.time.and_then(timestamp_of).unwrap_or(received),
    })
}

fn quality_of(flags: Flags) -> Quality {
    let table = [
        (Flags::INVALID | Flags::OVERFLOW, Quality::Bad),
        (Flags::NOT_TOPICAL | Flags::BLOCKED, Quality::Stale),
        (Flags::SUBSTITUTED, Quality::Forced),
    ];
    table
        .into_iter()
        .find(|(bits, _)| flags.has_any(*bits))
        .map_or(Quality::Good, |(_, quality)| quality)
}

/// Time tags are taken as UTC.
fn timestamp_of(time: Cp56Time) -> Option<Timestamp> {
    let (second, nanosecond) =
        ((time.millisecond / 1000) as i8, i32::from(time.millisecond % 1000) * 1_000_000);
    let date =
        jiff::civil::Date::new(2000 + i16::from(time.year % 100), time.month as i8, time.day as i8)
            .ok()?;
    let clock =
        jiff::civil::Time::new(time.hour as i8, time.minute as i8, second, nanosecond).ok()?;
    TimeZone::UTC.to_timestamp(date.to_datetime(clock)).ok().filter(|_| !time.invalid)
}

pub(crate) fn time_tag(at: Timestamp) -> Cp56Time {
    let utc = TimeZone::UTC.to_datetime(at);
    Cp56Time {
        year: utc.year().rem_euclid(100) as u8,
        month: utc.month() as u8,
        day: utc.day() as u8,
        hour: utc.hour() as u8,
        minute: utc.minute() as u8,
        millisecond: utc.second() as u16 * 1000 + utc.millisecond() as u16,
        ..Cp56Time::default()
    }
}

fn wire_command(command: &DeviceCommand, settings: &Settings) -> Result<Command, Failure> {
    let WriteAddress::Iec104(control) = command.address else {
        return Err(Failure::NotSent("the address is not an IEC 104 one".to_owned()));
    };
    // An address cut down to the field's size would operate something else.
    settings.fits(control.point).map_err(Failure::NotSent)?;
    let on = match (control.kind, &command.raw, command.raw.as_integer()) {
        (_, Value::Bool(on), _) => *on,
        (ControlKind::Single, _, Some(state @ (0 | 1))) => state == 1,
        (ControlKind::Double, _, Some(state @ (1 | 2))) => state == 2,
        (ControlKind::Single, raw, _) => {
            return Err(Failure::BadValue(format!(
                "a single command is 0 (off) or 1 (on), not {raw}"
            )));
        }
        (ControlKind::Double, raw, _) => {
            return Err(Failure::BadValue(format!(
                "a double command is 1 (off) or 2 (on), not {raw}"
            )));
        }
    };
    Ok(Command {
        common_address: control.point.ca.unwrap_or(settings.ca),
        address: control.point.ioa,
        is_double: control.kind == ControlKind::Double,
        on,
        select_first: control.select,
        time: control.timed.then(|| time_tag(Timestamp::now())),
    })
}
