//! The DNP3 master against opendnp3.

use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, INVALID, UNKNOWN};
use crate::support::peer::free_port;
use crate::support::wires::serial_pair;
use crate::support::{Folder, Peer, becomes, until};

const FORCED: u64 = 5;
const TAGS: &str = "\
'/door' = { type = 'bool', device = 'rtu', read = 'binary 0' }
'/breaker' = { type = 'int', states = ['Between', 'Open', 'Closed', 'Faulty'], device = 'rtu', read = 'double 0', write = 'binary-output 1 trip-close for 250 select' }
'/closed' = { type = 'bool', device = 'rtu', read = 'double 0' }
'/pulses' = { type = 'int', device = 'rtu', read = 'counter 0' }
'/billed' = { type = 'int', device = 'rtu', read = 'frozen-counter 0' }
'/level' = { device = 'rtu', read = 'analog 0', scale = 0.1 }
'/unset' = { device = 'rtu', read = 'analog 1' }
'/absent' = { device = 'rtu', read = 'analog 9999' }
'/lamp' = { type = 'bool', device = 'rtu', read = 'binary-output 0', write = 'binary-output 0' }
'/horn' = { type = 'bool', device = 'rtu', write = 'binary-output 2 pulse' }
'/local' = { type = 'bool', device = 'rtu', write = 'binary-output 7 select' }
'/flow' = { device = 'rtu', read = 'analog-output 0', write = 'analog-output 0 float32 select' }
'/small' = { device = 'rtu', write = 'analog-output 1 int16' }
";

fn set(kind: &str, index: u16, value: Json) -> Json {
    json!({ "do": "set", "kind": kind, "index": index, "value": value, "freeze": kind == "counter" })
}

fn outstation(mut make: Json) -> Peer {
    make["do"] = json!("make");
    let values = [
        set("binary", 0, json!(true)),
        set("double", 0, json!(2)),
        set("counter", 0, json!(4_000_000_000u32)),
        set("analog", 0, json!(-215)),
        set("binary-output", 0, json!(false)),
        set("analog-output", 0, json!(12)),
    ];
    Peer::at("dnp3_outstation.py", free_port(), [make].into_iter().chain(values).collect())
}

fn over_tcp(peer: &Peer, tags: &str, query: &str) -> Folder {
    Folder::with_devices(
        tags,
        &[("rtu", &format!("dnp3://127.0.0.1:{}?master=1&outstation=10&{query}", peer.port))],
    )
}

fn reads_commands_and_recovers(folder: &Folder, mut peer: Peer) {
    let (before, api) = (jiff::Timestamp::now().as_millisecond(), folder.serve());
    for (path, value, quality) in [
        ("/door", "1", GOOD),
        ("/breaker", "2", GOOD),
        ("/pulses", "4000000000", GOOD),
        ("/billed", "4000000000", GOOD),
        ("/level", "-21.5", GOOD),
        ("/flow", "12", GOOD),
        ("/lamp", "0", GOOD),
        ("/unset", "0", UNKNOWN),
        ("/absent", "", INVALID),
    ] {
        api.shows(path, value, quality);
    }
    let time: i64 =
        until(|| peer.messages_with("time"), |all| !all.is_empty())[0][5..].parse().unwrap();
    assert!((before..=jiff::Timestamp::now().as_millisecond() + 3000).contains(&time), "{time}");

    for (path, value) in [
        ("/breaker", "Open"),
        ("/lamp", "1"),
        ("/horn", "1"),
        ("/horn", "0"),
        ("/flow", "2.5"),
        ("/small", "-7"),
    ] {
        assert_eq!(api.set(path, value), "OK", "{path}");
    }
    assert!(
        api.refusal("/local", "1").contains("local control")
            && api.refusal("/small", "40000").contains("does not fit")
    );
    assert_eq!(
        peer.messages_with("command"),
        [
            "command select 1 PULSE_ON TRIP 250",
            "command SelectBeforeOperate 1 PULSE_ON TRIP 250",
            "command DirectOperate 0 LATCH_ON NUL 0",
            "command DirectOperate 2 PULSE_ON NUL 500",
            "command select 0 AnalogOutputFloat32 2.5",
            "command SelectBeforeOperate 0 AnalogOutputFloat32 2.5",
            "command DirectOperate 1 AnalogOutputInt16 -7",
            "command select 7 LATCH_ON NUL 0",
        ]
    );

    peer.ask(set("double", 0, json!(1)));
    api.shows("/closed", "0", GOOD);
    for (flags, quality) in [(0x21, INVALID), (0x11, FORCED), (0x05, BAD), (0x01, GOOD)] {
        peer.ask(json!({ "do": "set", "kind": "analog", "index": 0, "value": 30, "flags": flags }));
        api.shows("/level", "3", quality);
    }

    peer.freeze();
    api.shows("/level", "3", BAD);
    peer.thaw();
    api.shows("/level", "3", GOOD);
    peer.stop();
    api.shows("/level", "3", BAD);
    peer.start();
    api.shows("/level", "-21.5", GOOD);
    assert_eq!(peer.messages_with("command"), [""; 0]);
}

#[test]
fn over_tcp_it_reads_commands_and_recovers() {
    let peer = outstation(json!({}));
    reads_commands_and_recovers(&over_tcp(&peer, TAGS, "timeout_ms=1500"), peer);
}

#[test]
fn over_a_serial_line_it_reads_commands_and_recovers_by_polling_alone() {
    let folder = Folder::with_devices(TAGS, &[]);
    let (_wire, [ours, theirs]) = serial_pair(&folder);
    folder.add_device(
        "rtu",
        &format!("dnp3://{ours}?timeout_ms=1500&events_ms=100&unsolicited=false"),
    );
    reads_commands_and_recovers(
        &folder,
        outstation(json!({ "serial": theirs, "unsolicited": false })),
    );
}

#[test]
fn events_come_unsolicited_and_lost_ones_are_made_good_from_many_fragments() {
    let mut peer = outstation(json!({ "points": 3000, "events": 20 }));
    let tags: String = (0..3000)
        .map(|at| format!("'/a/{at}' = {{ type = 'int', device = 'rtu', read = 'analog {at}' }}\n"))
        .collect();
    let folder = over_tcp(&peer, &tags, "events_ms=0&integrity_s=0&idle_s=3600");
    let api = folder.serve();
    api.shows("/a/2999", "0", UNKNOWN);
    let confirmed = peer.messages_with("confirmed unsolicited").len();
    peer.ask(set("analog", 5, json!(55)));
    api.shows("/a/5", "55", GOOD);
    until(|| peer.messages_with("confirmed unsolicited").len(), |count| *count > confirmed);

    peer.ask(json!({ "do": "set", "kind": "analog", "index": 0, "count": 3000, "value": 8 }));
    let is_eight = |state: &&Json| state["unformatted_value"] == "8" && state["quality"] == GOOD;
    becomes(|| api.states("/a").as_object().unwrap().values().filter(is_eight).count(), 3000);
    assert!(folder.read("log").contains("events were lost"));
}

#[test]
fn a_command_that_goes_unanswered_is_not_sent_again() {
    let mut peer = outstation(json!({}));
    let folder = over_tcp(&peer, TAGS, "timeout_ms=1500&events_ms=0&idle_s=3600");
    let api = folder.serve();
    api.shows("/absent", "", INVALID);
    assert_eq!(api.set("/horn", "1"), "OK");
    peer.ask(set("analog", 0, json!(10)));
    api.shows("/level", "1", GOOD);
    peer.freeze();
    let result = api.refusal("/lamp", "1");
    assert!(result.contains("not confirmed") || result.contains("not sent"), "{result}");
    peer.thaw();
    api.shows("/level", "1", GOOD);
    assert!(peer.messages_with("LATCH_ON").len() <= usize::from(result.contains("not confirmed")));
}

#[test]
fn the_signalling_check_follows_a_double_point() {
    let mut peer = outstation(json!({}));
    let tags = "'/q0' = { type = 'int', states = ['Between', 'Open', 'Closed', 'Faulty'], device = 'rtu', read = 'double 0', \
        write = 'binary-output 1 trip-close select', control = { feedback = './q0', timeout_s = 5 } }\n";
    let folder = over_tcp(&peer, tags, "");
    folder.run(&["check", "p"]).exits(0);
    let api = folder.serve();
    api.shows("/q0", "2", GOOD);
    std::thread::scope(|scope| {
        let result = scope.spawn(|| api.set("/q0", "Open"));
        becomes(|| peer.messages_with("SelectBeforeOperate 1 PULSE_ON TRIP").len(), 1);
        peer.ask(set("double", 0, json!(1)));
        assert_eq!(result.join().unwrap(), "OK");
    });
    api.set("/q0", "Closed");
    let results = until(
        || folder.audit("p.data", &["result"]),
        |all| all.iter().any(|result| result.contains("no feedback")),
    );
    assert!(results.contains(&"signalled".to_owned()), "{results:?}");
    assert_eq!(peer.messages_with("SelectBeforeOperate 1 PULSE_ON CLOSE").len(), 1);
}

#[test]
fn every_variation_that_the_outstation_can_send_is_read_with_its_time() {
    let with_time = |kind: &str, value: Json| json!({ "do": "set", "kind": kind, "index": 0, "value": value, "time": 1_767_225_600_123u64, "freeze": kind == "counter" });
    let setup = vec![
        json!({ "do": "make", "points": 1, "unsolicited": false }),
        with_time("binary", json!(true)),
        with_time("double", json!(1)),
        with_time("counter", json!(40_000)),
        with_time("analog", json!(-300)),
        with_time("binary-output", json!(true)),
        with_time("analog-output", json!(-300)),
    ];
    let mut peer = Peer::at("dnp3_outstation.py", free_port(), setup);
    let cases: [(u8, &str, &[u8], &[u8]); 14] = [
        (1, "Binary 0 = on", &[1, 2], &[]),
        (2, "Binary 0 = on", &[1], &[2, 3]),
        (3, "Double 0 = 1", &[2], &[]),
        (4, "Double 0 = 1", &[1], &[2, 3]),
        (10, "BinaryOutput 0 = on", &[2], &[]),
        (11, "BinaryOutput 0 = on", &[1], &[2]),
        (20, "Counter 0 = 40000", &[1, 2, 5, 6], &[]),
        (21, "FrozenCounter 0 = 40000", &[1, 2], &[5, 6]),
        (22, "Counter 0 = 40000", &[1, 2], &[5, 6]),
        (23, "FrozenCounter 0 = 40000", &[1, 2], &[5, 6]),
        (30, "Analog 0 = -300", &[1, 2, 3, 4, 5, 6], &[]),
        (32, "Analog 0 = -300", &[1, 2, 5, 6], &[3, 4, 7, 8]),
        (40, "AnalogOutput 0 = -300", &[1, 2, 3, 4], &[]),
        (42, "AnalogOutput 0 = -300", &[1, 2, 5, 6], &[3, 4, 7, 8]),
    ];
    let mut wrong = Vec::new();
    for (group, value, plain, timed) in cases {
        for variation in plain.iter().chain(timed) {
            let frame = peer.ask(json!({ "do": "read", "group": group, "variation": variation }));
            let gist = mimic_protocols::dnp3::gist(
                &mimic_protocols::from_hex(frame.as_str().unwrap()).unwrap(),
            );
            let own =
                gist.details.iter().find(|detail| detail.name == format!("g{group}v{variation}"));
            let expected = format!(
                "{value}{}",
                if timed.contains(variation) { " at 2026-01-01T00:00:00.123Z" } else { "" }
            );
            wrong.extend(
                own.is_none_or(|own| own.value != expected)
                    .then(|| format!("g{group}v{variation}: {}", gist.content)),
            );
        }
    }
    assert_eq!(wrong, [""; 0]);
}
