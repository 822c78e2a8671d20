//! Modbus RTU, and units that share a line or a gateway, against pymodbus.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use mimic_protocols::modbus::rtu;
use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, INVALID};
use crate::support::wires::serial_pair;
use crate::support::{Folder, Peer, until};

const TAGS: &str = "\
'/a/level' = { device = 'a', read = 'input 0 float32 swap-words' }
'/a/name' = { type = 'text', device = 'a', read = 'holding 10 text 4', write = 'holding 10 text 4' }
'/a/before' = { type = 'int', device = 'a', read = 'holding 399' }
'/a/missing' = { type = 'int', device = 'a', read = 'holding 400' }
'/b/count' = { type = 'int', device = 'b', read = 'holding 0', write = 'holding 0' }
'/b/breaker' = { type = 'int', states = ['Between', 'Open', 'Closed', 'Faulty'], device = 'b', write = 'coil 0' }
'/dead/count' = { type = 'int', device = 'dead', read = 'holding 0', write = 'holding 0' }
";

fn set(unit: u8, table: &str, address: u16, kind: &str, value: Json) -> Json {
    json!({ "do": "set", "unit": unit, "table": table, "address": address, "type": kind, "value": value,
        "words": if kind == "FLOAT32" { "little" } else { "big" } })
}

/// `url` gives the start of each unit's URL, from the peer's port.
fn units_share(folder: Folder, mut carrier: Json, url: impl Fn(u16) -> String) {
    (carrier["do"], carrier["units"]) = (json!("carry"), json!([1, 2]));
    let values = [
        set(1, "input", 0, "FLOAT32", json!(21.5)),
        set(1, "holding", 10, "STRING", json!("Pump 3")),
        set(2, "holding", 0, "UINT16", json!(7)),
    ];
    let mut peer = Peer::modbus([carrier].into_iter().chain(values).collect());
    for (name, unit) in [("a", 1), ("b", 2), ("dead", 3)] {
        folder.add_device(
            name,
            &format!("{}&unit={unit}&scan_ms=100&timeout_ms=500", url(peer.port)),
        );
    }
    let api = folder.serve();
    api.shows("/a/level", "21.5", GOOD);
    api.shows("/a/name", "Pump 3", GOOD);
    api.shows("/a/missing", "", INVALID);
    api.shows("/a/before", "0", GOOD);
    api.shows("/dead/count", "", BAD);

    assert_eq!([api.set("/b/count", "513"), api.set("/a/name", "Fan")], ["OK", "OK"]);
    assert!(api.refusal("/a/name", "Much too long").contains("room for 8"));
    assert!(api.refusal("/dead/count", "1").contains("offline"));
    assert_eq!(
        peer.ask(json!({ "do": "get", "unit": 2, "table": "holding", "address": 0, "count": 1 })),
        json!([513])
    );
    assert_eq!(
        peer.ask(json!({ "do": "get", "unit": 1, "table": "holding", "address": 10, "count": 3 })),
        json!([0x4661, 0x6E00, 0])
    );
    assert_eq!(peer.requests(&[5, 6, 15, 16]).len(), 2);
    api.shows("/a/name", "Fan", GOOD);
    for (state, coil) in [("Closed", true), ("Open", false)] {
        assert_eq!(api.set("/b/breaker", state), "OK");
        assert_eq!(
            peer.ask(json!({ "do": "get", "unit": 2, "table": "coil", "address": 0, "count": 1 })),
            json!([coil])
        );
    }

    peer.freeze();
    api.shows("/b/count", "513", BAD);
    api.shows("/a/level", "21.5", BAD);
    peer.thaw();
    api.shows("/b/count", "513", GOOD);
    peer.stop();
    api.shows("/b/count", "513", BAD);
    peer.start();
    api.shows("/b/count", "7", GOOD);
    api.shows("/a/name", "Pump 3", GOOD);
}

#[test]
fn units_share_a_serial_port() {
    let folder = Folder::with_devices(TAGS, &[]);
    let (_wire, [ours, theirs]) = serial_pair(&folder);
    units_share(folder, json!({ "serial": theirs }), |_| {
        format!("modbus-rtu://{ours}?baud=115200")
    });
}

#[test]
fn units_share_rtu_over_tcp() {
    units_share(Folder::with_devices(TAGS, &[]), json!({ "rtu": true }), |port| {
        format!("modbus-rtu://127.0.0.1:{port}?retries=1")
    });
}

#[test]
fn units_share_a_gateway() {
    units_share(Folder::with_devices(TAGS, &[]), json!({}), |port| {
        format!("modbus-tcp://127.0.0.1:{port}?gateway")
    });
}

/// Serves one connection after another. `reply` has each request's unit and address, and gives a register.
fn scripted_line(mut reply: impl FnMut(u8, u16) -> Option<u16> + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut request = [0; 8];
            while stream.read_exact(&mut request).is_ok() {
                if let Some([high, low]) =
                    reply(request[0], u16::from_be_bytes([request[2], request[3]]))
                        .map(u16::to_be_bytes)
                {
                    _ = stream.write_all(&rtu::encode(request[0], &[3, 2, high, low]));
                }
            }
        }
    });
    port
}

#[test]
fn a_late_answer_is_not_taken_for_that_of_the_next_read() {
    let (mut count, (told, requests)) = (0, std::sync::mpsc::sync_channel(100_000));
    let port = scripted_line(move |_, address| {
        count += 1;
        // Both a request and its repeat are answered, each too late for itself.
        std::thread::sleep(Duration::from_millis([0, 0, 450, 100, 0][count.min(5) - 1]));
        told.send(()).ok().map(|()| address)
    });
    let tags = "'/one' = { type = 'int', device = 'a', read = 'holding 100', max = 999, alarms = [{ when = 'high', limit = 150 }] }\n\
        '/other' = { type = 'int', device = 'a', read = 'holding 200', alarms = [{ when = 'low', limit = 150 }] }\n";
    let folder = Folder::with_devices(
        tags,
        &[("a", &format!("modbus-rtu://127.0.0.1:{port}?timeout_ms=300&scan_ms=20"))],
    );
    let api = folder.serve();
    requests.iter().nth(12).unwrap();
    api.shows("/one", "100", GOOD);
    api.shows("/other", "200", GOOD);
    // A wrong value, however brief, would have left an alarm to acknowledge.
    assert_eq!(api.read("/$system/alarms/unacknowledged").0, "0");
}

#[test]
fn dead_units_leave_most_of_the_line_to_a_live_one() {
    let (told, asked) = std::sync::mpsc::sync_channel(100_000);
    let port =
        scripted_line(move |unit, _| told.send(unit).ok().filter(|()| unit == 1).map(|()| 5));
    let tags: String = (1..=6)
        .map(|unit| {
            format!("'/u{unit}' = {{ type = 'int', device = 'u{unit}', read = 'holding 0' }}\n")
        })
        .collect();
    let folder = Folder::with_devices(&tags, &[]);
    for unit in 1..=6 {
        folder.add_device(
            &format!("u{unit}"),
            &format!("modbus-rtu://127.0.0.1:{port}?unit={unit}&timeout_ms=300&scan_ms=10"),
        );
    }
    let api = folder.serve();
    until(
        || (2..=6).map(|unit| api.read(&format!("/u{unit}")).1).collect::<Vec<_>>(),
        |all| *all == [BAD; 5],
    );
    asked.try_iter().count();
    let mut dead = 0;
    let live = asked
        .iter()
        .inspect(|unit| dead += usize::from(*unit != 1))
        .filter(|unit| *unit == 1)
        .take(200)
        .count();
    // Taking plain turns, there would be several of theirs for each of its requests.
    assert!(dead < live / 4, "{dead} requests to the dead");
    api.shows("/u1", "5", GOOD);
}
