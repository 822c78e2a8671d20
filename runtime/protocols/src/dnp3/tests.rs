//! Conversations in hex and in virtual time, and damaged input.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::link::{self, Frame};
use super::objects::measurements;
use super::*;
use crate::{Now, hex, to_hex};

const CLASSES: &str = "3C 02 06 3C 03 06 3C 04 06";

struct Talk {
    master: Master,
    now: Now,
}

fn frames(fragment: &[u8]) -> Vec<Vec<u8>> {
    let count = fragment.len().div_ceil(249);
    let frame = |(at, part): (usize, &[u8])| {
        let header =
            at as u8 | if at == 0 { 0x40 } else { 0 } | if at + 1 == count { 0x80 } else { 0 };
        Frame { control: link::DATA, to: 1, from: 10, data: [&[header], part].concat() }.encode()
    };
    fragment.chunks(249).enumerate().map(frame).collect()
}

impl Talk {
    fn new() -> Self {
        let now = Now {
            instant: Instant::now(),
            time: Timestamp::from_millisecond(0x0100_0000_0000).unwrap(),
        };
        let settings = Settings {
            master: 1,
            outstation: 10,
            timeout: Duration::from_secs(2),
            retries: 1,
            integrity: None,
            events: None,
            idle: Duration::from_secs(10),
            unsolicited: false,
            set_clock: true,
            is_serial: true,
            wanted: vec![Kind::Binary],
        };
        let mut talk = Self { master: Master::new(settings, now), now };
        assert_eq!(talk.master.take_frames(), [], "it listens first");
        talk.after(200).unwrap();
        talk
    }

    /// Its next request has the sequence number 2.
    fn started() -> Self {
        let mut talk = Self::new();
        talk.hears("C0 81 00 00");
        talk.hears("C1 81 00 00  01 02 00 00 00 81");
        talk.master.take_events();
        talk.sent();
        talk
    }

    fn hears(&mut self, fragment: &str) {
        self.master.receive(&frames(&hex(fragment)).concat(), self.now).unwrap();
    }

    fn sent(&mut self) -> Vec<String> {
        let sent = self.master.take_frames().into_iter().filter(|(is_sent, _)| *is_sent);
        sent.map(|(_, bytes)| to_hex(Frame::decode(&bytes).unwrap().data.get(1..).unwrap_or(&[])))
            .collect()
    }

    fn after(&mut self, milliseconds: u64) -> Result<(), crate::Violation> {
        let time = Duration::from_millis(milliseconds);
        self.now = Now { instant: self.now.instant + time, time: self.now.time + time };
        self.master.tick(self.now)
    }

    fn commands(&mut self, select: bool) {
        let send_by = self.now.instant + Duration::from_secs(1);
        let control = Control {
            index: 2,
            order: Order::Int16(300),
            select,
            send_by,
            operate_by: Some(send_by),
        };
        self.master.control(control, self.now);
    }

    fn values(&mut self) -> Vec<Number> {
        let each = |event| if let Event::Values(values) = event { values } else { Vec::new() };
        self.master.take_events().into_iter().flat_map(each).map(|own| own.value).collect()
    }
}

const SET_POINT: &str = "29 02 28 01 00 02 00 2C 01";

#[test]
fn a_restart_is_cleared_and_the_clock_set_before_all_is_read() {
    let mut talk = Talk::new();
    talk.hears("C0 81 90 00");
    talk.hears("C1 81 10 00");
    talk.after(100).unwrap();
    talk.hears("C2 81 10 00  34 02 07 01 14 00");
    talk.hears("C3 81 00 00");
    talk.hears("C4 81 00 00  1E 04 00 00 00 FF FF");
    let expected = [
        &format!("C0 15 {CLASSES}"),
        "C1 02 50 01 00 07 07 00",
        "C2 17",
        // 300 ms have passed, and the line takes 40.
        "C3 02 32 01 07 01 54 01 00 00 00 01",
        &format!("C4 01 {CLASSES} 3C 01 06"),
        &format!("C5 01 {CLASSES} 01 00 06"),
    ];
    assert_eq!(talk.sent(), expected);
    assert_eq!(talk.master.take_events()[..2], [Event::Answered, Event::Restarted]);
    talk.hears("C5 81 00 02");
    assert_eq!(talk.master.take_events(), [Event::Complete]);
}

#[test]
fn an_unsolicited_repeat_is_confirmed_again_and_delivered_once() {
    let mut talk = Talk::started();
    for sequence in ["F3", "F3", "F4"] {
        talk.hears(&format!("{sequence} 82 00 00  02 01 17 01 05 81"));
    }
    assert_eq!(
        (talk.sent(), talk.values().len()),
        (["D3 00", "D3 00", "D4 00"].map(String::from).into(), 2)
    );
}

#[test]
fn a_late_answer_is_neither_used_nor_confirmed_and_silence_ends_the_link() {
    let mut talk = Talk::started();
    talk.after(10_000).unwrap();
    talk.after(2000).unwrap();
    talk.hears("E2 81 00 00  02 01 17 01 05 81");
    assert_eq!(talk.sent(), [format!("C2 01 {CLASSES}"), format!("C3 01 {CLASSES}")]);
    assert_eq!(talk.values(), []);
    assert_eq!(talk.after(2000).unwrap_err().0, "no answer in 2000 ms");
}

#[test]
fn an_operate_follows_only_a_true_and_timely_echo_and_is_never_repeated() {
    for (echo, wait, failure) in [
        (format!("{SET_POINT} 07"), 0, "local control"),
        ("29 02 28 01 00 03 00 2C 01 00".to_owned(), 0, "does not repeat"),
        (format!("{SET_POINT} 00"), 1500, "Late"),
    ] {
        let mut talk = Talk::started();
        talk.commands(true);
        talk.after(wait).unwrap();
        talk.hears(&format!("C2 81 00 00 {echo}"));
        assert_eq!(talk.sent(), [format!("C2 03 {SET_POINT} 00")]);
        assert!(format!("{:?}", talk.master.take_events()).contains(failure), "{failure}");
    }
    let mut talk = Talk::started();
    talk.commands(true);
    talk.hears(&format!("C2 81 00 00 {SET_POINT} 00"));
    assert!(talk.after(2000).is_err() && talk.master.is_operating());
    assert_eq!(talk.sent(), [format!("C2 03 {SET_POINT} 00"), format!("C3 04 {SET_POINT} 00")]);
}

#[test]
fn a_command_that_waited_too_long_behind_a_poll_does_not_leave() {
    let mut talk = Talk::started();
    talk.after(10_000).unwrap();
    talk.commands(false);
    talk.after(1500).unwrap();
    talk.hears("C2 81 00 00");
    assert_eq!(
        (talk.sent().len(), talk.master.take_events()),
        (1, vec![Event::Controlled(Err(ControlFailure::Late))])
    );
}

#[test]
fn lost_events_bring_one_integrity_poll() {
    let mut talk = Talk::started();
    talk.hears("F0 82 00 08");
    talk.hears("C2 81 00 08  01 02 00 00 00 01");
    assert_eq!(talk.sent(), ["D0 00".to_owned(), format!("C2 01 {CLASSES} 3C 01 06")]);
}

#[test]
fn packed_bits_and_relative_times_are_read() {
    let all = measurements(&hex(
        "03 01 00 02 06 24 02  33 01 07 01 E8 03 00 00 00 00  02 03 17 01 09 A1 05 00",
    ))
    .unwrap();
    let states: Vec<_> = all[..5].iter().map(|own| (own.index, own.value)).collect();
    assert_eq!(
        states,
        [(2, 0), (3, 1), (4, 2), (5, 0), (6, 2)]
            .map(|(index, state)| (index, Number::Whole(state)))
    );
    let time = Timestamp::from_millisecond(1005).ok();
    assert_eq!(
        all[5],
        Measurement {
            kind: Kind::Binary,
            index: 9,
            value: Number::Flag(true),
            flags: Flags(0x21),
            time,
            is_event: true
        }
    );
}

#[test]
fn a_fragment_arrives_whole_or_not_at_all_however_the_line_treats_it() {
    let mut random = fastrand::Rng::with_seed(2);
    for round in 0..600 {
        let numbers: Vec<i16> = (0..random.usize(1..=256)).map(|_| random.i16(..)).collect();
        let mut fragment =
            [&hex("F0 82 00 00 1E 02 00 00")[..], &[(numbers.len() - 1) as u8]].concat();
        fragment.extend(numbers.iter().flat_map(|number| [1, *number as u8, (number >> 8) as u8]));
        let mut frames = frames(&fragment);
        let chosen = random.usize(..frames.len());
        match round % 3 {
            0 => frames.insert(chosen, (0..random.usize(..30)).map(|_| random.u8(..)).collect()),
            1 => drop(frames.remove(chosen)),
            _ => {
                let at = random.usize(..frames[chosen].len());
                frames[chosen][at] ^= 1 << random.u8(..8);
            }
        }
        let mut talk = Talk::started();
        frames
            .concat()
            .chunks(random.usize(1..99))
            .for_each(|part| talk.master.receive(part, talk.now).unwrap());
        let expected =
            numbers.iter().filter(|_| round % 3 == 0).map(|number| Number::Whole((*number).into()));
        assert_eq!(talk.values(), expected.collect::<Vec<_>>(), "round {round}");
    }
}

#[test]
fn any_objects_are_refused_or_read_within_their_bytes() {
    let (mut random, mut read) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..30_000 {
        let group =
            random.choice([1, 2, 3, 4, 10, 11, 12, 20, 21, 22, 30, 32, 40, 41, 51, 110]).unwrap();
        let qualifier = random.choice([0, 1, 2, 6, 7, 8, 9, 0x17, 0x28, 0x39, 0x5B]).unwrap();
        let mut objects = vec![group, random.u8(..9), qualifier];
        objects.extend(
            (0..random.usize(..14))
                .map(|_| if random.bool() { random.u8(..2) } else { random.u8(..) }),
        );
        if let Ok(all) = measurements(&objects) {
            assert!(all.len() <= 8 * objects.len());
            read += all.len();
        }
        let frame =
            frames(&[&[0xC0, random.choice([1, 129]).unwrap(), 0, 0], &objects[..]].concat())
                .concat();
        assert!(gist(&frame).details.iter().all(|detail| detail.bytes.end <= frame.len()));
    }
    assert!(read > 50, "{read}");
}
