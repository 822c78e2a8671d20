//! The controlling station on one connection: interrogation, values and commands.

use std::time::{Duration, Instant};

use super::{
    Asdu, Cp56Time, Element, FieldSizes, Link, LinkEvent, LinkSettings, Object, cause, type_id,
};
use crate::{Violation, violation};

const WHOLE_STATION: u8 = 20;

#[derive(Clone, Debug)]
pub struct MasterSettings {
    pub link: LinkSettings,
    pub sizes: FieldSizes,
    pub originator: u8,
    /// The common addresses to interrogate.
    pub stations: Vec<u16>,
    /// `None` interrogates only when the link or a station starts.
    pub interrogation_interval: Option<Duration>,
    /// For the confirmation of a command or an interrogation.
    pub confirmation_timeout: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Command {
    pub common_address: u16,
    pub address: u32,
    pub is_double: bool,
    pub on: bool,
    pub select_first: bool,
    /// Chooses the type with a time tag.
    pub time: Option<Cp56Time>,
}

impl Command {
    fn type_id(&self) -> u8 {
        let plain = if self.is_double { type_id::DOUBLE_COMMAND } else { type_id::SINGLE_COMMAND };
        self.time.and(type_id::with_time(plain)).unwrap_or(plain)
    }

    fn state(&self) -> u8 {
        u8::from(self.on) + u8::from(self.is_double)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommandEnd {
    Confirmed,
    /// The station said no, for this reason.
    Rejected(&'static str),
    /// The execute never left.
    NotSent(&'static str),
    /// The execute left, and nothing came back in time.
    Unanswered,
}

/// `Token` is the caller's handle on a command.
#[derive(Debug, PartialEq)]
pub enum MasterEvent<Token> {
    Started,
    /// Objects that all hold [`Element::Measured`].
    Values {
        common_address: u16,
        objects: Vec<Object>,
    },
    InterrogationRefused {
        common_address: u16,
        reason: &'static str,
    },
    /// The link is alive, but nothing has come from this station since it was interrogated.
    StationSilent {
        common_address: u16,
    },
    UnknownType(u8),
    CommandEnded(Token, CommandEnd),
}

struct Station {
    common_address: u16,
    interrogate_at: Option<Instant>,
    answer_by: Option<Instant>,
}

struct Pending<Token> {
    token: Token,
    command: Command,
    is_selecting: bool,
    deadline: Instant,
}

pub struct Master<Token> {
    settings: MasterSettings,
    link: Link,
    stations: Vec<Station>,
    pending: Vec<Pending<Token>>,
    events: Vec<MasterEvent<Token>>,
}

impl<Token> Master<Token> {
    pub fn new(settings: MasterSettings, now: Instant) -> Self {
        let station = |&common_address| Station {
            common_address,
            interrogate_at: Some(now),
            answer_by: None,
        };
        let stations = settings.stations.iter().map(station).collect();
        Self {
            link: Link::connected(settings.link, now),
            settings,
            stations,
            pending: Vec::new(),
            events: Vec::new(),
        }
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        self.link.take_output()
    }

    pub fn take_events(&mut self) -> Vec<MasterEvent<Token>> {
        std::mem::take(&mut self.events)
    }

    /// When [`Self::tick`] is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let interrogations = self
            .stations
            .iter()
            .filter_map(|station| station.interrogate_at)
            .filter(|_| self.link.can_send());
        let answers = self.stations.iter().filter_map(|station| station.answer_by);
        interrogations
            .chain(answers)
            .chain(self.pending.iter().map(|pending| pending.deadline))
            .chain(self.link.deadline())
            .min()
    }

    /// Whether its point has yet to answer a command for another state.
    pub fn is_behind_another(&self, command: &Command) -> bool {
        self.pending.iter().map(|pending| &pending.command).any(|earlier| {
            (earlier.common_address, earlier.address) == (command.common_address, command.address)
                && earlier.state() != command.state()
        })
    }

    /// Sends it now or not at all. Every command ends in one [`MasterEvent::CommandEnded`].
    pub fn command(&mut self, token: Token, command: Command, now: Instant) {
        let point = |command: &Command| (command.common_address, command.address);
        if self.pending.iter().any(|pending| point(&pending.command) == point(&command)) {
            let end = CommandEnd::NotSent(
                "an earlier command to this point still awaits its confirmation",
            );
            return self.events.push(MasterEvent::CommandEnded(token, end));
        }
        self.send_command(token, command, command.select_first, now);
    }

    fn send_command(&mut self, token: Token, command: Command, select: bool, now: Instant) {
        let element = Element::Command { state: command.state(), qualifier: 0, select };
        if self.activate(
            command.type_id(),
            command.common_address,
            Object { address: command.address, element, time: command.time },
            now,
        ) {
            self.pending.push(Pending {
                token,
                command,
                is_selecting: select,
                deadline: now + self.settings.confirmation_timeout,
            });
        } else {
            self.events.push(MasterEvent::CommandEnded(
                token,
                CommandEnd::NotSent("the station has not acknowledged earlier frames"),
            ));
        }
    }

    fn activate(&mut self, type_id: u8, common_address: u16, object: Object, now: Instant) -> bool {
        let asdu = Asdu {
            originator: self.settings.originator,
            ..Asdu::new(type_id, cause::ACTIVATION, common_address, vec![object])
        };
        self.link.send(asdu.encode(self.settings.sizes), now)
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) -> Result<(), Violation> {
        for event in self.link.receive(bytes, now)? {
            match event {
                LinkEvent::Started => self.events.push(MasterEvent::Started),
                LinkEvent::Stopped => return violation("the station stopped the data transfer"),
                LinkEvent::Asdu(bytes) => {
                    self.handle(Asdu::decode(&bytes, self.settings.sizes)?, now)
                }
            }
        }
        self.tick(now)
    }

    fn handle(&mut self, asdu: Asdu, now: Instant) {
        // Test messages say nothing about the process.
        if asdu.test {
            return;
        }
        let common_address = asdu.common_address;
        if let Some(station) =
            self.stations.iter_mut().find(|station| station.common_address == common_address)
        {
            station.answer_by = None;
            if asdu.type_id == type_id::END_OF_INITIALISATION {
                station.interrogate_at = Some(now);
            }
        }
        match (asdu.objects.first().map(|object| (object.address, object.element)), refusal(&asdu))
        {
            (None, _) => self.events.push(MasterEvent::UnknownType(asdu.type_id)),
            (Some((_, Element::Measured(..))), None) => {
                self.events.push(MasterEvent::Values { common_address, objects: asdu.objects })
            }
            (Some((address, Element::Command { state, select, .. })), _) => {
                self.handle_confirmation(&asdu, address, state, select, now)
            }
            (Some(_), Some(reason)) if asdu.type_id == type_id::INTERROGATION => {
                self.events.push(MasterEvent::InterrogationRefused { common_address, reason });
            }
            (Some(_), _) => {}
        }
    }

    fn handle_confirmation(
        &mut self,
        asdu: &Asdu,
        address: u32,
        state: u8,
        select: bool,
        now: Instant,
    ) {
        let refusal = refusal(asdu);
        // A termination may belong to an earlier command, so it ends nothing.
        if asdu.cause == cause::TERMINATION
            || (refusal.is_none() && asdu.cause != cause::CONFIRMATION)
        {
            return;
        }
        let is_ours = asdu.originator == 0 || asdu.originator == self.settings.originator;
        let answers = |Pending { command, is_selecting, .. }: &Pending<Token>| {
            (command.type_id(), command.common_address, command.address)
                == (asdu.type_id, asdu.common_address, address)
                && (refusal.is_some() || (command.state(), *is_selecting) == (state, select))
        };
        let Some(at) = self.pending.iter().position(answers).filter(|_| is_ours) else { return };
        let Pending { token, command, is_selecting, .. } = self.pending.swap_remove(at);
        match refusal {
            None if is_selecting => self.send_command(token, command, false, now),
            _ => self.events.push(MasterEvent::CommandEnded(
                token,
                refusal.map_or(CommandEnd::Confirmed, CommandEnd::Rejected),
            )),
        }
    }

    pub fn tick(&mut self, now: Instant) -> Result<(), Violation> {
        self.link.tick(now)?;
        for pending in self.pending.extract_if(.., |pending| pending.deadline <= now) {
            let end = if pending.is_selecting {
                CommandEnd::NotSent("the select was not confirmed")
            } else {
                CommandEnd::Unanswered
            };
            self.events.push(MasterEvent::CommandEnded(pending.token, end));
        }
        for index in 0..self.stations.len() {
            let common_address = self.stations[index].common_address;
            if self.stations[index].answer_by.take_if(|deadline| *deadline <= now).is_some() {
                self.events.push(MasterEvent::StationSilent { common_address });
            }
            let request =
                Object { address: 0, element: Element::Qualifier(WHOLE_STATION), time: None };
            if self.stations[index].interrogate_at.is_some_and(|due| due <= now)
                && self.activate(type_id::INTERROGATION, common_address, request, now)
            {
                let station = &mut self.stations[index];
                station.interrogate_at =
                    self.settings.interrogation_interval.map(|interval| now + interval);
                station.answer_by.get_or_insert(now + self.settings.confirmation_timeout);
            }
        }
        Ok(())
    }
}

fn refusal(asdu: &Asdu) -> Option<&'static str> {
    match asdu.cause {
        cause::UNKNOWN_TYPE => Some("the station does not know this type"),
        cause::UNKNOWN_CAUSE => Some("the station does not know this cause of transmission"),
        cause::UNKNOWN_STATION => Some("the station does not know this common address"),
        cause::UNKNOWN_ADDRESS => Some("the station does not know this object address"),
        _ => asdu.negative.then_some("the station answered with a negative confirmation"),
    }
}

#[cfg(test)]
mod tests;
