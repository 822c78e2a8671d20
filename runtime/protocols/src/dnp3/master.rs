//! A master's conversation with one outstation, one request at a time.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::codes::*;
use super::link::{self, Frame};
use super::objects::measurements;
use super::transport::{self, Assembly};
use super::{Control, ControlFailure, Kind, Measurement};
use crate::{Now, Violation, violation};

/// An outstation may open with an unsolicited response. If our first request crosses that, it can miss
/// the confirmation, and then puts off every read for seconds.
const FIRST_LISTENING: Duration = Duration::from_millis(200);
/// For an outstation that goes on asking.
const SHORTEST_BETWEEN_CLOCK_SETTINGS: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub struct Settings {
    pub master: u16,
    pub outstation: u16,
    pub timeout: Duration,
    pub retries: u8,
    pub integrity: Option<Duration>,
    pub events: Option<Duration>,
    pub idle: Duration,
    pub unsolicited: bool,
    pub set_clock: bool,
    pub is_serial: bool,
    /// Those that class 0 leaves out are read by their group.
    pub wanted: Vec<Kind>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The outstation has answered for the first time.
    Answered,
    /// In the order in which they came about.
    Values(Vec<Measurement>),
    /// It has said all that it has: a point with no static value since the last of these is not there.
    Complete,
    /// What it said before may no longer hold.
    Restarted,
    Indication(&'static str),
    Controlled(Result<(), ControlFailure>),
}

/// In the order in which they are done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Operate,
    Select,
    DirectOperate,
    WriteTime,
    WriteRecordedTime,
    Silence,
    ClearRestart,
    RecordTime,
    MeasureDelay,
    Integrity,
    ReadMissing,
    ReadOutput,
    EnableUnsolicited,
    ReadEvents,
}

struct Awaited {
    task: Task,
    /// That which the next fragment must have.
    sequence: u8,
    is_first: bool,
    repeats: u8,
    sent: Now,
    deadline: Instant,
}

pub struct Master {
    settings: Settings,
    received: Vec<u8>,
    assembly: Assembly,
    /// Of the last frame with confirmed data.
    count_bit: Option<u8>,
    segment: u8,
    sequence: u8,
    due: BTreeSet<Task>,
    listening_until: Option<Instant>,
    awaited: Option<Awaited>,
    control: Option<Control>,
    commanded: (Kind, u16),
    missing: Vec<Kind>,
    /// For the time that is to be written: when it was recorded, in milliseconds, or else the line's delay.
    clock: i64,
    clock_set: Option<Instant>,
    next_integrity: Option<Instant>,
    next_events: Option<Instant>,
    last_heard: Instant,
    /// `None` until the first answer.
    indications: Option<u16>,
    last_unsolicited: Vec<u8>,
    /// The addresses of a frame that was not ours.
    stranger: Option<[u16; 2]>,
    events: Vec<Event>,
    frames: Vec<(bool, Vec<u8>)>,
}

impl Master {
    pub fn new(settings: Settings, now: Now) -> Self {
        let mut master = Self {
            received: Vec::new(),
            assembly: Assembly::default(),
            count_bit: None,
            segment: 0,
            sequence: 0,
            due: [Task::Silence].into(),
            listening_until: Some(now.instant + FIRST_LISTENING),
            awaited: None,
            control: None,
            commanded: (Kind::BinaryOutput, 0),
            missing: Vec::new(),
            clock: 0,
            clock_set: None,
            next_integrity: None,
            next_events: settings.events.map(|period| now.instant + period),
            last_heard: now.instant,
            indications: None,
            last_unsolicited: Vec::new(),
            stranger: None,
            events: Vec::new(),
            frames: Vec::new(),
            settings,
        };
        master.start_over();
        master
    }

    fn start_over(&mut self) {
        self.due.insert(Task::Integrity);
        self.due.extend(self.settings.unsolicited.then_some(Task::EnableUnsolicited));
    }

    /// To be dealt with before the frames are sent, since those confirm them.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Those to be sent are marked true. The others are what has come, for a log.
    pub fn take_frames(&mut self) -> Vec<(bool, Vec<u8>)> {
        std::mem::take(&mut self.frames)
    }

    /// Only after the last has had its [`Event::Controlled`]. It is never repeated.
    pub fn control(&mut self, control: Control, now: Now) {
        self.due.insert(if control.select { Task::Select } else { Task::DirectOperate });
        self.control = Some(control);
        self.go_on(now);
    }

    /// Whether a command has left that the outstation may act on.
    pub fn is_operating(&self) -> bool {
        self.awaited
            .as_ref()
            .is_some_and(|own| matches!(own.task, Task::Operate | Task::DirectOperate))
    }

    pub fn deadline(&self) -> Instant {
        let own = [self.next_integrity, self.next_events].into_iter().flatten();
        let when_idle = own.fold(self.last_heard + self.settings.idle, Instant::min);
        self.awaited
            .as_ref()
            .map(|awaited| awaited.deadline)
            .or(self.listening_until)
            .unwrap_or(when_idle)
    }

    pub fn tick(&mut self, now: Now) -> Result<(), Violation> {
        if let Some(&Awaited { task, repeats, .. }) =
            self.awaited.as_ref().filter(|own| own.deadline <= now.instant)
        {
            if task <= Task::DirectOperate || repeats >= self.settings.retries {
                let hint = self
                    .stranger
                    .map(|[from, to]| format!("; frames came from address {from} for {to}"));
                return violation(format!(
                    "no answer in {} ms{}",
                    self.settings.timeout.as_millis(),
                    hint.unwrap_or_default()
                ));
            }
            self.request(task, repeats + 1, now);
        }
        self.go_on(now);
        Ok(())
    }

    fn go_on(&mut self, now: Now) {
        self.listening_until.take_if(|end| *end <= now.instant || self.indications.is_some());
        if self.awaited.is_some() || self.listening_until.is_some() {
            return;
        }
        let is_due = |time: Option<Instant>| time.is_some_and(|time| time <= now.instant);
        self.due.extend(is_due(self.next_integrity).then_some(Task::Integrity));
        if is_due(self.next_events) || is_due(Some(self.last_heard + self.settings.idle)) {
            self.due.insert(Task::ReadEvents);
        }
        while let Some(task) = self.due.pop_first() {
            let limit = self.control.and_then(|control| match task {
                Task::Select | Task::DirectOperate => Some(control.send_by),
                Task::Operate => control.operate_by,
                _ => None,
            });
            if limit.is_none_or(|limit| now.instant <= limit) {
                return self.request(task, 0, now);
            }
            self.end_control(Err(ControlFailure::Late));
        }
    }

    fn request(&mut self, task: Task, repeats: u8, now: Now) {
        let control = self.control.map(|control| control.objects()).unwrap_or_default();
        let time =
            |variation: u8, time: i64| [&[50, variation, 7, 1], &time.to_le_bytes()[..6]].concat();
        let (function, objects) = match task {
            Task::Select => (SELECT, control),
            Task::Operate => (OPERATE, control),
            Task::DirectOperate => (DIRECT_OPERATE, control),
            Task::Silence => (DISABLE_UNSOLICITED, EVENT_CLASSES.into()),
            Task::EnableUnsolicited => (ENABLE_UNSOLICITED, EVENT_CLASSES.into()),
            Task::ClearRestart => (WRITE, vec![80, 1, 0, 7, 7, 0]),
            Task::RecordTime => (RECORD_TIME, Vec::new()),
            Task::MeasureDelay => (MEASURE_DELAY, Vec::new()),
            Task::WriteTime => (WRITE, time(1, now.time.as_millisecond() + self.clock)),
            Task::WriteRecordedTime => (WRITE, time(3, self.clock)),
            Task::Integrity => {
                self.missing.clone_from(&self.settings.wanted);
                (READ, [&EVENT_CLASSES[..], &[60, 1, 6]].concat())
            }
            // After the events, or an older one would come later and replace what this says.
            Task::ReadMissing => {
                let groups = self.missing.iter().flat_map(|kind| [*kind as u8, 0, 6]);
                (READ, EVENT_CLASSES.into_iter().chain(groups).collect())
            }
            Task::ReadOutput => {
                let (kind, [low, high]) = (self.commanded.0 as u8, self.commanded.1.to_le_bytes());
                (READ, [&EVENT_CLASSES[..], &[kind, 0, 1, low, high, low, high]].concat())
            }
            Task::ReadEvents => (READ, EVENT_CLASSES.into()),
        };
        let sequence = self.sequence;
        self.sequence = (sequence + 1) & 0x0F;
        self.send_fragment(&[&[FIRST | LAST | sequence, function], &objects[..]].concat());
        let deadline = now.instant + self.settings.timeout;
        self.awaited =
            Some(Awaited { task, sequence, is_first: true, repeats, sent: now, deadline });
    }

    /// All of ours fit one segment.
    fn send_fragment(&mut self, fragment: &[u8]) {
        let header = transport::FIRST | transport::LAST | self.segment;
        self.segment = (self.segment + 1) & 0x3F;
        self.send_frame(link::DATA, [&[header], fragment].concat());
    }

    fn send_frame(&mut self, function: u8, data: Vec<u8>) {
        let Settings { master: from, outstation: to, .. } = self.settings;
        self.frames
            .push((true, Frame { control: link::FROM_MASTER | function, to, from, data }.encode()));
    }

    pub fn receive(&mut self, bytes: &[u8], now: Now) -> Result<(), Violation> {
        self.received.extend(bytes);
        while let Some(piece) = link::take(&mut self.received) {
            let frame =
                Frame::decode(&piece).filter(|frame| frame.control & link::FROM_MASTER == 0);
            self.frames.push((false, piece));
            match frame {
                Some(frame)
                    if [frame.from, frame.to]
                        == [self.settings.outstation, self.settings.master] =>
                {
                    self.take_frame(&frame, now)?
                }
                Some(frame) => self.stranger = Some([frame.from, frame.to]),
                None => {}
            }
        }
        self.go_on(now);
        Ok(())
    }

    fn take_frame(&mut self, frame: &Frame, now: Now) -> Result<(), Violation> {
        let has_news = match frame.function() {
            link::DATA => true,
            link::RESET => {
                self.count_bit = None;
                self.send_frame(link::ACKNOWLEDGE, Vec::new());
                false
            }
            link::CONFIRMED_DATA | link::TEST => {
                self.send_frame(link::ACKNOWLEDGE, Vec::new());
                let bit = frame.control & link::COUNT_BIT;
                self.count_bit.replace(bit) != Some(bit)
            }
            link::REQUEST_STATUS => {
                self.send_frame(link::STATUS, Vec::new());
                false
            }
            _ => false,
        };
        if let Some(fragment) = has_news.then(|| self.assembly.add(&frame.data)).flatten() {
            return self.take_fragment(&fragment, now);
        }
        // On a slow line, one fragment can take longer than the timeout.
        if let Some(awaited) =
            self.awaited.as_mut().filter(|_| has_news && self.assembly.is_answering())
        {
            awaited.deadline = now.instant + self.settings.timeout;
        }
        Ok(())
    }

    fn take_fragment(&mut self, fragment: &[u8], now: Now) -> Result<(), Violation> {
        let &[control, function @ (RESPONSE | UNSOLICITED), low, high, ref objects @ ..] = fragment
        else {
            return violation(match fragment.get(1) {
                Some(131) => "the outstation wants secure authentication, which we lack",
                _ => "what arrived is not a DNP3 response",
            });
        };
        let (sequence, indications) = (control & 0x0F, u16::from_le_bytes([low, high]));
        let is_awaited = |own: &mut Awaited| {
            function == RESPONSE
                && own.sequence == sequence
                && own.is_first == (control & FIRST != 0)
        };
        let answered = self.awaited.take_if(is_awaited);
        if function == RESPONSE && answered.is_none() {
            // Late. It is not confirmed, so its events come again.
            return Ok(());
        }
        let values = match measurements(objects) {
            Ok(values) => values,
            Err(fault) => {
                self.awaited = self.awaited.take().or(answered);
                return Err(fault);
            }
        };
        let is_repeat = function == UNSOLICITED
            && std::mem::replace(&mut self.last_unsolicited, [&[control], objects].concat())
                == self.last_unsolicited;
        self.last_heard = now.instant;
        // An outstation that claims events and gives none must not be asked without pause.
        let was_empty_read =
            values.is_empty() && answered.as_ref().is_some_and(|own| own.task == Task::ReadEvents);
        self.heed(if was_empty_read { indications & !HAS_EVENTS } else { indications }, now);
        self.missing
            .retain(|kind| !values.iter().any(|value| value.kind == *kind && !value.is_event));
        if !values.is_empty() && !is_repeat {
            self.events.push(Event::Values(values));
        }
        if control & WANTS_CONFIRMATION != 0 {
            let flag = if function == UNSOLICITED { IS_UNSOLICITED } else { 0 };
            self.send_fragment(&[FIRST | LAST | flag | sequence, CONFIRM]);
        }
        match answered {
            Some(awaited) if control & LAST == 0 => {
                let (sequence, deadline) =
                    ((sequence + 1) & 0x0F, now.instant + self.settings.timeout);
                self.awaited = Some(Awaited { sequence, deadline, is_first: false, ..awaited });
                Ok(())
            }
            Some(awaited) => self.finish(&awaited, indications, objects, now),
            None => Ok(()),
        }
    }

    fn heed(&mut self, indications: u16, now: Now) {
        let before = self.indications.replace(indications);
        self.events.extend(before.is_none().then_some(Event::Answered));
        let risen = indications & !before.unwrap_or(0);
        let told = (0..INDICATIONS.len()).filter(|bit| risen & WORTH_TELLING & 1 << bit != 0);
        self.events.extend(told.map(|bit| Event::Indication(INDICATIONS[bit])));
        if risen & RESTARTED != 0 {
            self.events.push(Event::Restarted);
            self.due.insert(Task::ClearRestart);
            self.clock_set = None;
            self.start_over();
        }
        self.due.extend((risen & OVERFLOWED != 0).then_some(Task::Integrity));
        self.due.extend((indications & HAS_EVENTS != 0).then_some(Task::ReadEvents));
        let is_rested =
            self.clock_set.is_none_or(|last| now.instant >= last + SHORTEST_BETWEEN_CLOCK_SETTINGS);
        if indications & NEEDS_TIME != 0 && self.settings.set_clock && is_rested {
            self.clock_set = Some(now.instant);
            self.due.insert(if self.settings.is_serial {
                Task::MeasureDelay
            } else {
                Task::RecordTime
            });
        }
    }

    fn finish(
        &mut self,
        awaited: &Awaited,
        indications: u16,
        objects: &[u8],
        now: Now,
    ) -> Result<(), Violation> {
        let refusal = INDICATIONS.get((indications & REFUSALS).trailing_zeros() as usize).copied();
        let after = |period: Option<Duration>| period.map(|period| now.instant + period);
        match awaited.task {
            Task::Select | Task::Operate | Task::DirectOperate => {
                match (self.control.map(|control| control.judge(objects, refusal)), awaited.task) {
                    (Some(Ok(())), Task::Select) => drop(self.due.insert(Task::Operate)),
                    (Some(Err(ControlFailure::Doubtful(cause))), Task::Select) => {
                        self.end_control(Err(ControlFailure::Refused(cause)))
                    }
                    (outcome, _) => {
                        outcome.into_iter().for_each(|outcome| self.end_control(outcome))
                    }
                }
            }
            Task::RecordTime if refusal.is_some() => drop(self.due.insert(Task::MeasureDelay)),
            Task::RecordTime => {
                self.clock = awaited.sent.time.as_millisecond();
                self.due.insert(Task::WriteRecordedTime);
            }
            Task::MeasureDelay => {
                let its_own = match *objects {
                    [52, 1, 7, 1, low, high] => 1000 * i64::from(u16::from_le_bytes([low, high])),
                    [52, 2, 7, 1, low, high] => u16::from_le_bytes([low, high]).into(),
                    _ => 0,
                };
                self.clock =
                    ((now.instant - awaited.sent.instant).as_millis() as i64 - its_own).max(0) / 2;
                self.due.insert(Task::WriteTime);
            }
            Task::Integrity
                if objects.is_empty()
                    && awaited.is_first
                    && let Some(refusal) = refusal =>
            {
                return violation(format!("the outstation refuses an integrity poll: {refusal}"));
            }
            Task::Integrity | Task::ReadMissing => {
                (self.next_integrity, self.next_events) =
                    (after(self.settings.integrity), after(self.settings.events));
                if awaited.task == Task::Integrity && !self.missing.is_empty() {
                    self.due.insert(Task::ReadMissing);
                } else {
                    self.events.push(Event::Complete);
                }
            }
            Task::ReadEvents => self.next_events = after(self.settings.events),
            Task::EnableUnsolicited if refusal.is_some() => {
                self.events.push(Event::Indication("it sends nothing unsolicited"))
            }
            Task::WriteTime | Task::WriteRecordedTime if refusal.is_some() => {
                self.events.push(Event::Indication("it asks for the time, and refuses it"))
            }
            _ => {}
        }
        Ok(())
    }

    fn end_control(&mut self, outcome: Result<(), ControlFailure>) {
        // The operator sees the effect now, not at the next poll.
        if let Some(control) = self.control.take().filter(|_| outcome.is_ok()) {
            self.commanded = (control.kind(), control.index);
            let is_wanted = self.settings.wanted.contains(&control.kind());
            self.due.insert(if is_wanted { Task::ReadOutput } else { Task::ReadEvents });
        }
        self.events.push(Event::Controlled(outcome));
    }
}
