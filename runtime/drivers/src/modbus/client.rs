//! One unit's requests, one at a time, over TCP or as RTU.

use std::sync::Arc;
use std::time::Duration;

use mimic_engine::{Direction, Failure, Traffic};
use mimic_model::device::SerialLine;
use mimic_model::device::modbus::Settings;
use mimic_protocols::modbus::{Frame, Reply, Request, rtu};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::bus::{Bus, Wire};
use crate::Lost;
use crate::socket::Socket;
use crate::timing::milliseconds;

/// After a lost unit has been tried in vain, the others get the bus for so many times as long.
const REST_FOR_THE_LIVING: u32 = 4;
/// An RTU answer does not say which request it is for. One that is owed is waited out for so many timeouts.
const SETTLING: u32 = 3;
const LONGEST_FRAME: u32 = 256;

pub(super) struct Client<'a> {
    bus: Arc<Bus>,
    settings: &'a Settings,
    traffic: Arc<Traffic>,
    timeout: Duration,
    /// It was lost before, and has not answered since.
    is_suspect: bool,
}

enum Unanswered {
    NotSent(Lost),
    TooLate,
    TimedOut,
    Broken(Lost),
}

impl<'a> Client<'a> {
    pub(super) async fn connect(
        settings: &'a Settings,
        rtu: Option<&SerialLine>,
        traffic: Arc<Traffic>,
        was_lost: bool,
    ) -> Result<Self, Lost> {
        let (bus, timeout) = (Bus::of(settings, rtu)?, milliseconds(settings.timeout_ms));
        let client =
            Self { is_suspect: was_lost && bus.is_shared, bus, settings, traffic, timeout };
        client.opened(&mut *client.bus.wire.lock().await).await?;
        Ok(client)
    }

    async fn opened<'w>(&self, slot: &'w mut Option<Wire>) -> Result<&'w mut Wire, Lost> {
        let (line, Settings { host, port, .. }) =
            (self.bus.rtu.clone().unwrap_or_default(), self.settings);
        match slot {
            Some(wire) => Ok(wire),
            None => {
                let socket = Socket::open(&line, host, *port, self.timeout).await?;
                Ok(slot.insert(Wire { socket, received: Vec::new(), transaction: 0 }))
            }
        }
    }

    /// Repeats the request while it goes unanswered.
    pub(super) async fn read(&mut self, request: &Request) -> Result<Reply, Lost> {
        self.settle().await;
        if std::mem::take(&mut self.is_suspect) {
            return self.try_again(request).await;
        }
        let mut outcome = self.exchange(request, None).await;
        for _ in 0..self.settings.retries {
            if let Err(Unanswered::TimedOut) = outcome {
                outcome = self.exchange(request, None).await;
            }
        }
        outcome.map_err(|cause| self.lost(cause))
    }

    /// However many units are dead, they have the bus for a fifth of the time at most.
    async fn try_again(&self, request: &Request) -> Result<Reply, Lost> {
        let (_turn, began) = (self.bus.trying.lock().await, Instant::now());
        let outcome = self.exchange(request, None).await.map_err(|cause| self.lost(cause));
        let is_back = outcome
            .as_ref()
            .is_ok_and(|reply| !reply.as_ref().is_err_and(|no| no.is_from_gateway()));
        if !is_back && self.bus.has_live_units() {
            sleep(began.elapsed().min(self.patience()) * REST_FOR_THE_LIVING).await;
        }
        outcome
    }

    /// For a command. Without an answer, it gives what the sender is to hear, and whether the link is lost.
    pub(super) async fn once(
        &self,
        request: &Request,
        send_by: Instant,
    ) -> Result<Reply, (Failure, Option<Lost>)> {
        self.settle().await;
        self.exchange(request, Some(send_by)).await.map_err(|cause| {
            let has_left = matches!(cause, Unanswered::TimedOut | Unanswered::Broken(_));
            let (is_lost, lost) = (!matches!(cause, Unanswered::TooLate), self.lost(cause));
            let is_write = !matches!(request, Request::Read { .. });
            let failure =
                if has_left && is_write { Failure::Unconfirmed } else { Failure::NotSent };
            (failure(lost.0.clone()), is_lost.then_some(lost))
        })
    }

    fn lost(&self, cause: Unanswered) -> Lost {
        match cause {
            Unanswered::NotSent(lost) | Unanswered::Broken(lost) => lost,
            Unanswered::TooLate => Lost("the device was busy for too long".to_owned()),
            Unanswered::TimedOut => Lost(format!("no answer in {} ms", self.timeout.as_millis())),
        }
    }

    async fn settle(&self) {
        if let Some(until) =
            self.bus.rtu.as_ref().and_then(|_| self.bus.unsettled_until(self.settings.unit))
        {
            sleep_until(until).await;
        }
    }

    fn byte_time(&self) -> Duration {
        self.bus.rtu.as_ref().map_or(Duration::ZERO, SerialLine::byte_time)
    }

    /// With the time that the frames take on a serial line.
    fn patience(&self) -> Duration {
        self.timeout + self.byte_time() * (LONGEST_FRAME + 8)
    }

    async fn exchange(
        &self,
        request: &Request,
        send_by: Option<Instant>,
    ) -> Result<Reply, Unanswered> {
        let mut slot = self.bus.wire.lock().await;
        if let Some(wire) = slot.as_mut().filter(|_| self.bus.is_shared)
            && self.clear(wire).await.is_err()
        {
            *slot = None;
        }
        let wire = self.opened(&mut slot).await.map_err(Unanswered::NotSent)?;
        if send_by.is_some_and(|limit| Instant::now() > limit) {
            return Err(Unanswered::TooLate);
        }
        let outcome = match timeout(self.patience(), self.converse(wire, request)).await {
            Ok(answered) => answered.map_err(Unanswered::Broken),
            Err(_) => Err(Unanswered::TimedOut),
        };
        // A reset keeps the system from sending a command on after we have given it up.
        let is_over_tcp = self.byte_time().is_zero();
        let is_doubtful = send_by.is_some()
            || (self.bus.is_shared && !self.bus.had_answer_within(SETTLING * self.timeout));
        match outcome {
            Ok(_) => self.bus.note_answer(),
            Err(Unanswered::TimedOut) if !(is_over_tcp && is_doubtful) => self.log_noise(wire),
            Err(_) => {
                self.log_noise(wire);
                *slot = None;
            }
        }
        outcome
    }

    /// Waits out the gap between frames, and drops what has come unasked.
    async fn clear(&self, wire: &mut Wire) -> Result<(), Lost> {
        if !self.byte_time().is_zero() {
            sleep((self.byte_time() * 4).max(Duration::from_millis(2))).await;
        }
        while wire.received.len() < 1 << 16 {
            tokio::select! {
                biased;
                more = wire.socket.receive(&mut wire.received) => more?,
                () = std::future::ready(()) => break,
            }
        }
        self.log_noise(wire);
        Ok(())
    }

    /// Modbus TCP has no noise: a part of a frame must stay for the rest of it.
    fn log_noise(&self, wire: &mut Wire) {
        if self.bus.rtu.is_some() && !wire.received.is_empty() {
            self.traffic.record(0, [(Direction::Received, std::mem::take(&mut wire.received))]);
        }
    }

    async fn converse(&self, wire: &mut Wire, request: &Request) -> Result<Reply, Lost> {
        let (unit, pdu) = (self.settings.unit, request.encode());
        let function = pdu[0];
        wire.transaction = wire.transaction.wrapping_add(1);
        let bytes = match self.bus.rtu {
            Some(_) => rtu::encode(unit, &pdu),
            None => Frame { transaction: wire.transaction, unit, pdu }.encode(),
        };
        if self.bus.rtu.is_none() {
            self.send(wire, bytes).await?;
            return Ok(request.decode_reply(&self.tcp_answer(wire).await?)?);
        }
        // Set first, so that it holds when this is cut short.
        let was_unsettled = self.bus.unsettled_until(unit).is_some();
        self.bus.set_unsettled(unit, Instant::now() + SETTLING * self.patience());
        self.send(wire, bytes).await?;
        let reply = request.decode_reply(&self.rtu_answer(wire, function).await?)?;
        if !was_unsettled {
            self.bus.set_unsettled(unit, Instant::now());
        }
        Ok(reply)
    }

    async fn send(&self, wire: &mut Wire, bytes: Vec<u8>) -> Result<(), Lost> {
        wire.socket.send(&bytes).await?;
        self.traffic.record(0, [(Direction::Sent, bytes)]);
        Ok(())
    }

    async fn rtu_answer(&self, wire: &mut Wire, function: u8) -> Result<Vec<u8>, Lost> {
        loop {
            let Some(piece) = rtu::take_reply(&mut wire.received, self.settings.unit, function)
            else {
                wire.socket.receive(&mut wire.received).await?;
                continue;
            };
            let ours = rtu::decode(&piece)
                .filter(|(unit, pdu)| *unit == self.settings.unit && pdu[0] & 0x7F == function);
            let pdu = ours.map(|(_, pdu)| pdu.to_vec());
            self.traffic.record(0, [(Direction::Received, piece)]);
            if let Some(pdu) = pdu {
                return Ok(pdu);
            }
        }
    }

    async fn tcp_answer(&self, wire: &mut Wire) -> Result<Vec<u8>, Lost> {
        loop {
            let (frame, asked) = (self.next_frame(wire).await?, self.settings.unit);
            // Any other frame is the late answer to a request that was given up.
            if frame.transaction != wire.transaction {
                continue;
            }
            // A device that is not behind a gateway may answer as 0 or 255, whatever it was asked as.
            return match frame.unit == asked
                || [frame.unit, asked].iter().any(|unit| matches!(unit, 0 | 255))
            {
                true => Ok(frame.pdu),
                false => {
                    Err(Lost(format!("unit {} answered a request to unit {asked}", frame.unit)))
                }
            };
        }
    }

    async fn next_frame(&self, wire: &mut Wire) -> Result<Frame, Lost> {
        loop {
            let taken = Frame::take(&mut wire.received).inspect_err(|_| {
                self.traffic.record(0, [(Direction::Received, wire.received.clone())])
            });
            match taken? {
                Some(frame) => {
                    self.traffic.record(0, [(Direction::Received, frame.encode())]);
                    return Ok(frame);
                }
                None => wire.socket.receive(&mut wire.received).await?,
            }
        }
    }

    /// Between requests: ends when a connection of its own does. Safe to cancel.
    pub(super) async fn closed(&self) -> Lost {
        if !self.bus.is_shared
            && let Some(wire) = &mut *self.bus.wire.lock().await
        {
            loop {
                if let Err(lost) = self.next_frame(wire).await {
                    return lost;
                }
            }
        }
        std::future::pending().await
    }
}
