//! The way to the monitor, and its latest alarms. It outlasts each monitor, so that nothing is lost
//! while one version of the project gives way to the next.

use std::sync::{Arc, Mutex};
use std::thread::Thread;

use jiff::Timestamp;
use mimic_history::Event;
use mimic_model::TagPath;
use mimic_model::control::Expectation;

use crate::alarms::{AlarmOrder, Alarms};
use crate::{Happenings, Reply, locked};

const MOST_WAITING: usize = 65_536;

pub(super) type Handled = Reply<Result<(), String>>;

pub(crate) enum Message {
    Order(AlarmOrder, Handled),
    Event(Event),
    /// The change that this user's command is about to bring.
    Expect(Expectation, String),
    NoLongerExpect(Expectation),
    /// Raises the tag's alarm for a failed command, with these words.
    Fail(TagPath, String),
    /// They are no longer logged, so their last samples must not hold for ever.
    EndSeries(Vec<TagPath>),
}

#[derive(Default)]
struct Inbox {
    messages: Vec<Message>,
    dropped: usize,
    reader: Option<Thread>,
    is_broken: bool,
}

#[derive(Default)]
pub(crate) struct Post {
    inbox: Mutex<Inbox>,
    pub(super) alarms: Mutex<Alarms>,
    pub(crate) happenings: Arc<Happenings>,
}

impl Post {
    pub(crate) fn alarms(&self) -> Alarms {
        locked(&self.alarms).clone()
    }

    pub(crate) fn send(&self, message: Message) {
        let mut inbox = locked(&self.inbox);
        if inbox.messages.len() < MOST_WAITING && !inbox.is_broken {
            inbox.messages.push(message);
            inbox.reader.iter().for_each(Thread::unpark);
        } else if let Message::Order(_, done) = message {
            drop(inbox);
            done(Err("the engine cannot take this now".to_owned()));
        } else {
            inbox.dropped += 1;
        }
    }

    /// With how many there was no room for.
    pub(super) fn take(&self) -> (Vec<Message>, usize) {
        let inbox = &mut *locked(&self.inbox);
        (std::mem::take(&mut inbox.messages), std::mem::take(&mut inbox.dropped))
    }

    /// `None` when the monitor has failed.
    pub(super) fn set_reader(&self, reader: Option<Thread>) {
        let inbox = &mut *locked(&self.inbox);
        (inbox.is_broken, inbox.reader) = (reader.is_none(), reader);
    }
}

/// `event` with what all events have that are not an alarm's.
pub(crate) fn operator_event(
    kind: &str,
    user: &str,
    about: Option<&TagPath>,
    event: Event,
) -> Event {
    Event {
        time: Timestamp::now(),
        kind: kind.to_owned(),
        tag: about.map(TagPath::to_string).unwrap_or_default(),
        area: about.map(|path| path.folder().as_str()[1..].to_owned()).unwrap_or_default(),
        category: "Operation".to_owned(),
        severity: 1,
        user: user.to_owned(),
        ..event
    }
}
