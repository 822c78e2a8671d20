//! The Modbus master against pymodbus.

use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, INVALID};
use crate::support::{Api, Folder, Peer, until};

const WRITES: [u64; 4] = [5, 6, 15, 16];

fn set(table: &str, address: u16, kind: &str, words: &str, value: Json) -> Json {
    json!({ "do": "set", "table": table, "address": address, "type": kind, "words": words, "value": value })
}

fn serve(peer: &Peer, tags: &[(&str, &str, &str)]) -> (Api, Folder) {
    let tags: String = tags
        .iter()
        .map(|(path, kind, rest)| {
            format!("'{path}' = {{ type = '{kind}', device = 'plc', {rest} }}\n")
        })
        .collect();
    let folder = Folder::with_project(&[("tags.toml", &tags)]);
    folder
        .run(&[
            "device",
            "add",
            "p",
            "plc",
            &format!("modbus-tcp://127.0.0.1:{}?unit=7&scan_ms=50", peer.port),
        ])
        .exits(0);
    (folder.serve(), folder)
}

#[test]
fn every_table_type_and_order_is_read() {
    let cases = [
        (set("coil", 3, "", "", json!(true)), "bool", "read = 'coil 3'", "1"),
        (set("discrete", 9, "", "", json!(true)), "bool", "read = 'discrete 9'", "1"),
        (
            set("input", 0, "INT16", "big", json!(-123)),
            "float",
            "read = 'input 0 int16', scale = 0.1, offset = 2.0",
            "-10.3",
        ),
        (
            set("holding", 0, "UINT16", "big", json!(0x1234)),
            "int",
            "read = 'holding 0 swap-bytes'",
            "13330",
        ),
        (
            set("holding", 1, "UINT16", "big", json!(0x0200)),
            "bool",
            "read = 'holding 1 bit 9'",
            "1",
        ),
        (
            set("holding", 2, "INT32", "big", json!(-70_000)),
            "int",
            "read = 'holding 2 int32'",
            "-70000",
        ),
        (
            set("holding", 4, "UINT32", "little", json!(4_000_000_000u32)),
            "int",
            "read = 'holding 4 uint32 swap-words'",
            "4000000000",
        ),
        (
            set("input", 6, "FLOAT32", "big", json!(21.3)),
            "float",
            "read = 'input 6 float32'",
            "21.3",
        ),
        (
            set("input", 8, "FLOAT32", "little", json!(-0.25)),
            "float",
            "read = 'input 8 float32 swap-words'",
            "-0.25",
        ),
        (
            set("holding", 10, "INT64", "big", json!(i64::MIN + 1)),
            "int",
            "read = 'holding 10 int64'",
            "-9223372036854775807",
        ),
        (
            set("holding", 14, "UINT64", "big", json!(u64::MAX - 1)),
            "int",
            "read = 'holding 14 uint64'",
            "18446744073709551614",
        ),
        (
            set("holding", 18, "FLOAT64", "little", json!(1.000000001)),
            "float",
            "read = 'holding 18 float64 swap-words swap-dwords'",
            "1.000000001",
        ),
    ];
    let peer = Peer::modbus(cases.iter().map(|case| case.0.clone()).collect());
    let paths: Vec<_> = (0..cases.len()).map(|index| format!("/t{index}")).collect();
    let (api, _folder) = serve(
        &peer,
        &cases
            .iter()
            .zip(&paths)
            .map(|(case, path)| (path.as_str(), case.1, case.2))
            .collect::<Vec<_>>(),
    );
    cases.iter().zip(&paths).for_each(|(case, path)| api.shows(path, case.3, GOOD));
}

#[test]
fn reads_are_merged_and_a_missing_register_spoils_only_itself() {
    let mut peer = Peer::modbus(vec![set("holding", 401, "UINT16", "big", json!(5))]);
    let tags: Vec<_> = (0..150)
        .chain(398..403)
        .map(|address| (format!("/r{address}"), format!("read = 'holding {address}'")))
        .collect();
    let (api, _folder) = serve(
        &peer,
        &tags.iter().map(|(path, read)| (path.as_str(), "int", read.as_str())).collect::<Vec<_>>(),
    );
    api.shows("/r401", "5", GOOD);
    api.shows("/r400", "", INVALID);
    api.shows("/r399", "0", GOOD);
    let read = |address, count| json!({ "function": 3, "address": address, "count": count });
    assert_eq!(peer.requests(&[3])[..3], [read(0, 125), read(125, 25), read(398, 5)]);
}

#[test]
fn writes_use_the_right_function_and_never_wrap() {
    let mut peer = Peer::modbus(vec![set("holding", 9, "UINT16", "big", json!(0x8001))]);
    let tags = [
        ("/coil", "bool", "read = 'coil 2', write = 'coil 2'"),
        ("/coils", "bool", "write = 'coil 3 multiple'"),
        ("/scaled", "float", "write = 'holding 0 int16', scale = 0.1"),
        ("/float", "float", "write = 'holding 1 float32 swap-words'"),
        ("/bit", "bool", "write = 'holding 9 bit 4'"),
        ("/absent", "int", "write = 'holding 400'"),
    ];
    let (api, _folder) = serve(&peer, &tags);
    api.shows("/coil", "0", GOOD);
    for (path, value) in [
        ("/coil", "true"),
        ("/coils", "1"),
        ("/scaled", "-12.3"),
        ("/float", "1.5"),
        ("/bit", "on"),
    ] {
        assert_eq!(api.set(path, value), "OK", "{path}");
    }
    assert_eq!(
        [api.set("/scaled", "3276.8"), api.set("/absent", "1")],
        ["InvalidValueError", "RejectedError"]
    );
    api.shows("/coil", "1", GOOD);
    assert_eq!(
        peer.ask(json!({ "do": "get", "table": "coil", "address": 2, "count": 2 })),
        json!([true, true])
    );
    assert_eq!(
        peer.ask(json!({ "do": "get", "table": "holding", "address": 0, "count": 10 })),
        json!([65413, 0, 0x3FC0, 0, 0, 0, 0, 0, 0, 0x8011])
    );
    assert_eq!(
        peer.requests(&WRITES)
            .iter()
            .map(|request| request["function"].clone())
            .collect::<Vec<_>>(),
        [5, 15, 6, 16, 6, 6]
    );
}

#[test]
fn a_write_is_neither_repeated_nor_kept_for_later() {
    let mut peer = Peer::modbus(Vec::new());
    let (api, folder) = serve(&peer, &[("/a", "int", "read = 'holding 0', write = 'holding 0'")]);
    api.shows("/a", "0", GOOD);

    peer.freeze();
    let during_freeze = api.set("/a", "1");
    assert!(
        matches!(during_freeze.as_str(), "UnconfirmedError" | "NotSentError"),
        "{during_freeze}"
    );
    until(|| api.read("/a").1, |&quality| quality == BAD);
    assert_eq!(api.set("/a", "2"), "NotSentError");
    peer.thaw();
    until(|| api.read("/a").1, |&quality| quality == GOOD);
    assert!(peer.requests(&WRITES).len() <= usize::from(during_freeze == "UnconfirmedError"));

    peer.stop();
    until(|| api.read("/a").1, |&quality| quality == BAD);
    assert_eq!(api.set("/a", "3"), "NotSentError");
    peer.start();
    api.shows("/a", "0", GOOD);
    assert_eq!(api.set("/a", "4"), "OK");
    assert_eq!(peer.requests(&WRITES).len(), 1);
    assert!(folder.read("p.data/audit.jsonl").contains("not sent: device plc is offline"));
}

#[test]
fn simulation_contacts_no_device_and_says_so() {
    let mut peer = Peer::modbus(Vec::new());
    let (first, folder) = serve(&peer, &[("/a", "int", "read = 'holding 0', write = 'holding 0'")]);
    drop(first);
    peer.stop();
    peer.start();
    let api = Api::start(
        &folder,
        folder.command(&["serve", "p", "--simulate"]),
        "shift",
        crate::support::api::PASSWORD,
    );
    until(|| api.read("/a").1, |&quality| quality == 4);
    assert_eq!(api.set("/a", "42"), "OK");
    api.shows("/a", "42", 4);
    assert_eq!(peer.ask(json!({ "do": "requests" })), json!([]));
}
