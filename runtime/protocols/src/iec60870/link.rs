//! One IEC 104 connection, from either end: start and stop, numbering, the windows k and w, and
//! the timers t1 to t3.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::apdu::{Apdu, LONGEST_ASDU, function};
use crate::{Violation, violation};

const SEQUENCE_MASK: u16 = 0x7FFF;

#[derive(Clone, Copy, Debug)]
pub struct LinkSettings {
    /// The most frames that we leave unacknowledged by the peer.
    pub k: u16,
    /// The most frames that we receive before we acknowledge.
    pub w: u16,
    /// For the peer to acknowledge or confirm.
    pub t1: Duration,
    /// For us to acknowledge.
    pub t2: Duration,
    /// Of silence before a test frame.
    pub t3: Duration,
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self {
            k: 12,
            w: 8,
            t1: Duration::from_secs(15),
            t2: Duration::from_secs(10),
            t3: Duration::from_secs(20),
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum LinkEvent {
    Started,
    Stopped,
    Asdu(Vec<u8>),
}

#[derive(Clone, Copy)]
enum Timer {
    StartConfirmed,
    TestConfirmed,
    PeerAcknowledged,
    Acknowledge,
    Silence,
}

const TIMERS: [Timer; 5] = [
    Timer::StartConfirmed,
    Timer::TestConfirmed,
    Timer::PeerAcknowledged,
    Timer::Acknowledge,
    Timer::Silence,
];

pub struct Link {
    settings: LinkSettings,
    is_started: bool,
    next_to_send: u16,
    next_to_receive: u16,
    /// When each frame that the peer has not acknowledged was sent.
    in_flight: VecDeque<Instant>,
    unacknowledged: u16,
    deadlines: [Option<Instant>; TIMERS.len()],
    input: Vec<u8>,
    output: Vec<u8>,
}

impl Link {
    /// The controlled station's end, which waits to be started.
    pub fn accepted(settings: LinkSettings, now: Instant) -> Self {
        let mut link = Self {
            settings,
            is_started: false,
            next_to_send: 0,
            next_to_receive: 0,
            in_flight: VecDeque::new(),
            unacknowledged: 0,
            deadlines: [None; TIMERS.len()],
            input: Vec::new(),
            output: Vec::new(),
        };
        link.set(Timer::Silence, Some(now + settings.t3));
        link
    }

    /// The controlling station's end, which asks to start at once.
    pub fn connected(settings: LinkSettings, now: Instant) -> Self {
        let mut link = Self::accepted(settings, now);
        Apdu::Unnumbered(function::START).encode(&mut link.output);
        link.set(Timer::StartConfirmed, Some(now + settings.t1));
        link
    }

    fn set(&mut self, timer: Timer, deadline: Option<Instant>) -> Option<Instant> {
        std::mem::replace(&mut self.deadlines[timer as usize], deadline)
    }

    /// When [`Self::tick`] is next due.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadlines.iter().flatten().min().copied()
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    /// Nothing waits in the link, so that nothing can go out later than its sender meant.
    pub fn can_send(&self) -> bool {
        self.is_started && self.in_flight.len() < usize::from(self.settings.k)
    }

    /// Whether it was sent.
    #[must_use]
    pub fn send(&mut self, asdu: Vec<u8>, now: Instant) -> bool {
        if !self.can_send() || asdu.len() > LONGEST_ASDU {
            return false;
        }
        Apdu::Information { sent: self.next_to_send, received: self.next_to_receive, asdu }
            .encode(&mut self.output);
        self.next_to_send = (self.next_to_send + 1) & SEQUENCE_MASK;
        self.in_flight.push_back(now);
        self.watch_oldest_in_flight();
        self.unacknowledged = 0;
        self.set(Timer::Acknowledge, None);
        true
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) -> Result<Vec<LinkEvent>, Violation> {
        let mut input = std::mem::take(&mut self.input);
        input.extend_from_slice(bytes);
        let (mut rest, mut events) = (&input[..], Vec::new());
        while let Some(frame) = Apdu::take(&mut rest)? {
            self.set(Timer::Silence, Some(now + self.settings.t3));
            events.extend(self.handle(frame, now)?);
        }
        self.input = rest.to_vec();
        Ok(events)
    }

    fn handle(&mut self, frame: Apdu, now: Instant) -> Result<Option<LinkEvent>, Violation> {
        match frame {
            Apdu::Information { sent, .. } if sent != self.next_to_receive => {
                violation(format!("frame {sent} arrived where {} was due", self.next_to_receive))
            }
            Apdu::Information { received, asdu, .. } => {
                self.peer_acknowledged(received)?;
                self.next_to_receive = (self.next_to_receive + 1) & SEQUENCE_MASK;
                self.unacknowledged += 1;
                if self.unacknowledged >= self.settings.w {
                    self.acknowledge();
                } else if self.unacknowledged == 1 {
                    self.set(Timer::Acknowledge, Some(now + self.settings.t2));
                }
                Ok(Some(LinkEvent::Asdu(asdu)))
            }
            Apdu::Supervisory { received } => self.peer_acknowledged(received).map(|()| None),
            Apdu::Unnumbered(function) => self.handle_unnumbered(function),
        }
    }

    fn handle_unnumbered(&mut self, received: u8) -> Result<Option<LinkEvent>, Violation> {
        let was_started = self.is_started;
        match received {
            function::START => {
                self.is_started = true;
                Apdu::Unnumbered(function::STARTED).encode(&mut self.output);
            }
            function::STARTED => self.is_started |= self.set(Timer::StartConfirmed, None).is_some(),
            function::STOP => {
                self.is_started = false;
                self.acknowledge();
                Apdu::Unnumbered(function::STOPPED).encode(&mut self.output);
            }
            function::STOPPED => self.is_started = false,
            function::TEST => Apdu::Unnumbered(function::TESTED).encode(&mut self.output),
            function::TESTED => drop(self.set(Timer::TestConfirmed, None)),
            other => return violation(format!("{other:#04x} is not a control function")),
        }
        Ok((self.is_started != was_started).then_some(if self.is_started {
            LinkEvent::Started
        } else {
            LinkEvent::Stopped
        }))
    }

    fn peer_acknowledged(&mut self, up_to: u16) -> Result<(), Violation> {
        let still_in_flight = usize::from(self.next_to_send.wrapping_sub(up_to) & SEQUENCE_MASK);
        let Some(acknowledged) = self.in_flight.len().checked_sub(still_in_flight) else {
            return violation(format!(
                "the peer acknowledged frame {up_to}, which is not outstanding"
            ));
        };
        self.in_flight.drain(..acknowledged);
        self.watch_oldest_in_flight();
        Ok(())
    }

    fn watch_oldest_in_flight(&mut self) {
        self.set(
            Timer::PeerAcknowledged,
            self.in_flight.front().map(|&sent| sent + self.settings.t1),
        );
    }

    fn acknowledge(&mut self) {
        if std::mem::take(&mut self.unacknowledged) > 0 {
            Apdu::Supervisory { received: self.next_to_receive }.encode(&mut self.output);
        }
        self.set(Timer::Acknowledge, None);
    }

    /// An error means that the peer has gone quiet, and the connection must be closed.
    pub fn tick(&mut self, now: Instant) -> Result<(), Violation> {
        for timer in TIMERS {
            if self.deadlines[timer as usize].take_if(|deadline| *deadline <= now).is_none() {
                continue;
            }
            let unanswered = match timer {
                Timer::StartConfirmed => "STARTDT",
                Timer::TestConfirmed => "a test frame",
                Timer::PeerAcknowledged => "a data frame",
                Timer::Acknowledge => {
                    self.acknowledge();
                    continue;
                }
                Timer::Silence => {
                    Apdu::Unnumbered(function::TEST).encode(&mut self.output);
                    self.deadlines[Timer::TestConfirmed as usize]
                        .get_or_insert(now + self.settings.t1);
                    continue;
                }
            };
            return violation(format!(
                "no answer to {unanswered} within t1 ({} s)",
                self.settings.t1.as_secs()
            ));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;

    fn started(settings: LinkSettings) -> (Link, impl Fn(u64) -> Instant) {
        let zero = Instant::now();
        let mut link = Link::connected(settings, zero);
        assert_eq!((link.take_output(), link.can_send()), (hex("68 04 07 00 00 00"), false));
        assert_eq!(link.receive(&hex("68 04 0B 00 00 00"), zero), Ok(vec![LinkEvent::Started]));
        (link, move |seconds| zero + Duration::from_secs(seconds))
    }

    #[test]
    fn silence_is_tested_after_t3_and_fatal_after_t1() {
        let (mut link, at) = started(LinkSettings::default());
        assert_eq!(link.deadline(), Some(at(20)));
        link.tick(at(20)).unwrap();
        assert_eq!(link.take_output(), hex("68 04 43 00 00 00"));
        link.receive(&hex("68 04 83 00 00 00"), at(21)).unwrap();
        link.tick(at(41)).unwrap();
        link.tick(at(55)).unwrap();
        assert_eq!(link.tick(at(56)).unwrap_err().0, "no answer to a test frame within t1 (15 s)");
    }

    #[test]
    fn frames_are_acknowledged_after_w_or_t2() {
        let (mut link, at) = started(LinkSettings { w: 2, ..LinkSettings::default() });
        link.receive(
            &hex("68 05 00 00 00 00 AA  68 05 02 00 00 00 BB  68 05 04 00 00 00 CC"),
            at(1),
        )
        .unwrap();
        assert_eq!((link.take_output(), link.deadline()), (hex("68 04 01 00 04 00"), Some(at(11))));
        link.tick(at(11)).unwrap();
        assert_eq!(link.take_output(), hex("68 04 01 00 06 00"));
        assert!(
            link.receive(&hex("68 05 08 00 00 00 DD"), at(12)).unwrap_err().0.contains("3 was due")
        );
    }

    #[test]
    fn no_more_than_k_frames_are_outstanding() {
        let (mut link, at) = started(LinkSettings { k: 2, ..LinkSettings::default() });
        assert_eq!([0, 1, 2].map(|second| link.send(vec![1], at(second))), [true, true, false]);
        link.receive(&hex("68 04 01 00 02 00"), at(3)).unwrap();
        assert_eq!((link.can_send(), link.deadline()), (true, Some(at(16))));
        assert!(link.tick(at(16)).is_err());
        assert!(link.receive(&hex("68 04 01 00 06 00"), at(16)).is_err());
    }

    #[test]
    fn a_pair_keeps_count_past_the_end_of_the_numbering() {
        let now = Instant::now();
        let (mut master, mut station) = (
            Link::connected(LinkSettings::default(), now),
            Link::accepted(LinkSettings::default(), now),
        );
        let (mut random, mut sent, mut delivered) = (fastrand::Rng::with_seed(4), 0u32, 0u32);
        while delivered < 40_000 {
            station.receive(&master.take_output(), now).unwrap();
            while station.send(sent.to_le_bytes().to_vec(), now) {
                sent += 1;
            }
            for piece in station.take_output().chunks(random.usize(1..40)) {
                for event in master
                    .receive(piece, now)
                    .unwrap()
                    .into_iter()
                    .filter(|event| *event != LinkEvent::Started)
                {
                    assert_eq!(event, LinkEvent::Asdu(delivered.to_le_bytes().to_vec()));
                    delivered += 1;
                }
            }
        }
    }
}
