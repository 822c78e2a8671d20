use super::*;
use crate::hex;

const CLOSE: Command = Command {
    common_address: 1,
    address: 9,
    is_double: true,
    on: true,
    select_first: false,
    time: None,
};

struct Conversation {
    master: Master<&'static str>,
    now: Instant,
}

impl Conversation {
    /// Started, and interrogated without an answer so far.
    fn new() -> Self {
        let settings = MasterSettings {
            link: LinkSettings::default(),
            sizes: FieldSizes::IEC_104,
            originator: 0,
            stations: vec![1],
            interrogation_interval: None,
            confirmation_timeout: Duration::from_secs(5),
        };
        let now = Instant::now();
        let mut talk = Self { master: Master::new(settings, now), now };
        talk.sent("68 04 07 00 00 00");
        assert_eq!(talk.hear("68 04 0B 00 00 00"), [MasterEvent::Started]);
        talk.sent("68 0E 00 00 00 00  64 01 06 00 01 00  00 00 00 14");
        talk
    }

    #[track_caller]
    fn sent(&mut self, bytes: &str) {
        assert_eq!(self.master.take_output(), hex(bytes));
    }

    fn hear(&mut self, bytes: &str) -> Vec<MasterEvent<&'static str>> {
        self.master.receive(&hex(bytes), self.now).unwrap();
        self.master.take_events()
    }

    fn wait(&mut self, seconds: u64) -> Vec<MasterEvent<&'static str>> {
        self.now += Duration::from_secs(seconds);
        self.hear("")
    }
}

#[test]
fn the_execute_follows_only_a_confirmed_select() {
    let mut talk = Conversation::new();
    talk.master.command("close", Command { select_first: true, ..CLOSE }, talk.now);
    talk.sent("68 0E 02 00 00 00  2E 01 06 00 01 00  09 00 00 82");
    assert_eq!(talk.hear("68 0E 00 00 04 00  2E 01 07 00 01 00  09 00 00 82"), []);
    talk.sent("68 0E 04 00 02 00  2E 01 06 00 01 00  09 00 00 02");
    // A repeated confirmation of the select neither confirms nor executes again.
    assert_eq!(talk.hear("68 0E 02 00 06 00  2E 01 07 00 01 00  09 00 00 82"), []);
    talk.sent("");
    let confirmed = MasterEvent::CommandEnded("close", CommandEnd::Confirmed);
    assert_eq!(talk.hear("68 0E 04 00 06 00  2E 01 07 00 01 00  09 00 00 02"), [confirmed]);
}

#[test]
fn an_unanswered_command_is_never_repeated() {
    let mut talk = Conversation::new();
    talk.master.command("first", CLOSE, talk.now);
    talk.master.command("second", CLOSE, talk.now);
    talk.sent("68 0E 02 00 00 00  2E 01 06 00 01 00  09 00 00 02");
    assert!(matches!(
        talk.wait(0)[..],
        [MasterEvent::CommandEnded("second", CommandEnd::NotSent(_))]
    ));
    let ended = [
        MasterEvent::CommandEnded("first", CommandEnd::Unanswered),
        MasterEvent::StationSilent { common_address: 1 },
    ];
    assert_eq!(talk.wait(5), ended);
    talk.sent("");
}

#[test]
fn refusals_carry_their_reason() {
    let mut talk = Conversation::new();
    talk.master.command("close", CLOSE, talk.now);
    let events = talk.hear("68 0E 00 00 04 00  64 01 6E 00 01 00  00 00 00 14   68 0E 02 00 04 00  2E 01 6F 00 01 00  09 00 00 02");
    assert_eq!(
        events,
        [
            MasterEvent::InterrogationRefused {
                common_address: 1,
                reason: "the station does not know this common address"
            },
            MasterEvent::CommandEnded(
                "close",
                CommandEnd::Rejected("the station does not know this object address")
            ),
        ]
    );
}

#[test]
fn a_restarted_station_is_interrogated_and_test_values_are_ignored() {
    let mut talk = Conversation::new();
    assert_eq!(talk.hear("68 0E 00 00 02 00  01 01 83 00 01 00  05 00 00 01"), []);
    assert_eq!(talk.hear("68 0E 02 00 02 00  46 01 04 00 01 00  00 00 00 00"), []);
    talk.sent("68 0E 02 00 04 00  64 01 06 00 01 00  00 00 00 14");
}

#[test]
fn damaged_frames_end_in_an_error_or_whole_objects() {
    let good = hex(
        "68 1A 00 00 02 00  0D 02 03 00 01 00  01 00 00 00 00 80 3F 00  02 00 00 00 00 00 40 00",
    );
    let (mut random, mut refused) = (fastrand::Rng::with_seed(2), 0);
    for _ in 0..5000 {
        let (mut talk, mut bytes) = (Conversation::new(), good.clone());
        bytes[random.usize(..good.len())] = random.u8(..);
        refused += usize::from(talk.master.receive(&bytes, talk.now).is_err());
        for event in talk.master.take_events() {
            if let MasterEvent::Values { objects, .. } = event {
                assert_eq!(objects.len(), usize::from(bytes[7] & 0x7F));
            }
        }
    }
    assert!(refused > 500);
}
