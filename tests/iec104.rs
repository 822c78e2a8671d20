//! The IEC 104 master against c104.

use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, INVALID, UNKNOWN};
use crate::support::{Api, Folder, Peer, becomes, until};

fn point(address: u32, type_id: u8, value: Json) -> Json {
    json!({ "do": "set", "address": address, "type": type_id, "value": value })
}

fn with(mut order: Json, key: &str, value: impl Into<Json>) -> Json {
    order[key] = value.into();
    order
}

fn serve(
    peer: &Peer,
    settings: &str,
    tags: impl IntoIterator<Item = (String, String)>,
) -> (Api, Folder) {
    let tags: String = tags
        .into_iter()
        .map(|(path, rest)| format!("'{path}' = {{ device = 'rtu', {rest} }}\n"))
        .collect();
    let folder = Folder::with_project(&[("tags.toml", &tags)]);
    folder
        .run(&[
            "device",
            "add",
            "p",
            "rtu",
            &format!("iec104://127.0.0.1:{}?{settings}", peer.port),
        ])
        .exits(0);
    (folder.serve(), folder)
}

fn reading(address: u32, kind: &str) -> (String, String) {
    (format!("/p{address}"), format!("type = '{kind}', read = '{address}'"))
}

#[test]
fn every_monitored_type_arrives_by_interrogation_and_spontaneously() {
    let kinds = [
        (&[1, 30][..], "bool", [(json!(true), "1"), (json!(false), "0")]),
        (&[3, 31], "int", [(json!(2), "2"), (json!(3), "3")]),
        (&[5, 32], "int", [(json!(-64), "-64"), (json!(17), "17")]),
        (&[9, 21, 34], "float", [(json!(-1.0), "-1"), (json!(0.5), "0.5")]),
        (&[11, 35], "int", [(json!(-32768), "-32768"), (json!(1234), "1234")]),
        (&[13, 36], "float", [(json!(49.98), "49.98"), (json!(-1e6), "-1000000")]),
    ];
    let points = || {
        kinds.iter().flat_map(|(ids, kind, values)| {
            ids.iter().map(move |&id| (id, 70_000 + u32::from(id), *kind, values))
        })
    };
    let mut peer = Peer::iec104(
        points().map(|(id, address, _, values)| point(address, id, values[0].0.clone())).collect(),
    );
    let (api, _folder) =
        serve(&peer, "", points().map(|(_, address, kind, _)| reading(address, kind)));
    // c104 leaves type 21 out of an interrogation.
    points()
        .filter(|(id, ..)| *id != 21)
        .for_each(|(_, address, _, values)| api.shows(&format!("/p{address}"), values[0].1, GOOD));

    let source_time = 1_769_846_400.25;
    for (id, address, _, values) in points() {
        let (order, path) = (point(address, id, values[1].0.clone()), format!("/p{address}"));
        peer.ask(if id >= 30 { with(order, "time", source_time) } else { order });
        api.shows(&path, values[1].1, GOOD);
        assert_eq!(api.states(&path)[&path]["stamp"] == source_time, id >= 30, "type {id}");
    }
}

#[test]
fn quality_bits_and_silent_points_are_never_good() {
    let flagged = |address, bits: u8| with(point(address, 13, json!(1.0)), "quality", bits);
    let setup = vec![
        flagged(1, 0x80),
        flagged(2, 0x40),
        flagged(3, 0x20),
        flagged(4, 0x01),
        point(5, 3, json!(0)),
        with(point(1, 13, json!(7.0)), "ca", 2),
    ];
    let elsewhere = |ca| (format!("/ca{ca}"), format!("read = '1 ca {ca}'"));
    let peer = Peer::iec104(setup);
    let (api, _folder) = serve(
        &peer,
        "",
        [1, 2, 3, 4, 6].map(|address| reading(address, "float")).into_iter().chain([
            reading(5, "bool"),
            elsewhere(2),
            elsewhere(9),
        ]),
    );
    api.shows("/ca2", "7", GOOD);
    for (path, value, quality) in [
        ("/p1", "1", BAD),
        ("/p2", "1", BAD),
        ("/p3", "1", 5),
        ("/p4", "1", BAD),
        ("/p5", "0", INVALID),
        ("/p6", "", UNKNOWN),
        ("/ca9", "", UNKNOWN),
    ] {
        api.shows(path, value, quality);
    }
}

#[test]
fn an_interrogation_longer_than_the_window_arrives_whole() {
    let peer = Peer::iec104((1..=1500).map(|address| point(address, 13, json!(address))).collect());
    // With t2 this long, only acknowledging after w frames keeps the station sending.
    let (api, _folder) =
        serve(&peer, "t1=200&t2=190", (1..=1500).map(|address| reading(address, "float")));
    let right = |nodes: Json| {
        (1..=1500)
            .filter(|address| {
                nodes[format!("/p{address}")]["value"].as_str() == Some(&address.to_string())
            })
            .count()
    };
    becomes(|| right(api.states("/")), 1500);
}

#[test]
fn commands_are_sent_once_and_their_answer_is_told() {
    let control =
        |address: u32, type_id: u8| json!({ "do": "control", "address": address, "type": type_id });
    let setup = vec![
        point(9, 1, json!(true)),
        control(1, 45),
        with(control(2, 46), "select", true),
        control(3, 58),
        control(4, 59),
        with(control(5, 45), "refuse", true),
    ];
    let mut peer = Peer::iec104(setup);
    let writes = [
        ("bool", "single 1"),
        ("int", "double 2 select"),
        ("bool", "single 3 timed"),
        ("bool", "double 4 timed"),
        ("bool", "single 5"),
        ("bool", "single 6"),
    ];
    let tags = writes.iter().zip(1..).map(|((kind, write), number)| {
        (format!("/c{number}"), format!("type = '{kind}', write = '{write}'"))
    });
    let (api, _folder) = serve(&peer, "t1=3&t2=1&t3=4", tags.chain([reading(9, "bool")]));
    api.shows("/p9", "1", GOOD);

    let results = [
        ("/c1", "1"),
        ("/c2", "2"),
        ("/c3", "0"),
        ("/c4", "false"),
        ("/c5", "1"),
        ("/c6", "1"),
        ("/c2", "3"),
    ]
    .map(|(path, value)| api.set(path, value));
    assert_eq!(
        results,
        ["OK", "OK", "OK", "OK", "RejectedError", "RejectedError", "InvalidValueError"]
    );
    let heard = [(1, 45, 1), (2, 46, 2), (3, 58, 0), (4, 59, 1), (5, 45, 1)]
        .map(|(address, id, state)| json!({ "address": address, "type": id, "state": state }));
    assert_eq!(peer.ask(json!({ "do": "commands" })), json!(heard));

    peer.freeze();
    assert_eq!(api.set("/c1", "0"), "UnconfirmedError");
    api.shows("/p9", "1", BAD);
    assert_eq!(api.set("/c3", "1"), "NotSentError");
    peer.stop();
    peer.start();
    until(|| api.read("/p9").1, |&quality| quality == GOOD);
    assert_eq!(api.set("/c4", "1"), "OK");
    assert_eq!(
        peer.ask(json!({ "do": "commands" })),
        json!([{ "address": 4, "type": 59, "state": 2 }])
    );
}

#[test]
fn an_interlocked_command_never_reaches_the_wire_and_the_audit_log_shows_a_change() {
    let mut peer = Peer::iec104(vec![
        point(9, 1, json!(true)),
        json!({ "do": "control", "address": 1, "type": 45 }),
    ]);
    let guarded = "type = 'bool', write = 'single 1', interlocks = [{ when = '{./p9}', reason = 'It is earthed', value = true }]";
    let broken = "type = 'bool', write = 'single 1', interlocks = [{ when = '{/gone}' }]";
    let (api, folder) = serve(
        &peer,
        "",
        [
            reading(9, "bool"),
            ("/c1".to_owned(), guarded.to_owned()),
            ("/c2".to_owned(), broken.to_owned()),
        ],
    );
    api.shows("/p9", "1", GOOD);
    assert_eq!(
        [api.set("/c1", "1"), api.set("/c2", "0"), api.set("/c1", "0")],
        ["InterlockedError", "InterlockedError", "OK"]
    );
    peer.ask(with(point(9, 1, json!(false)), "quality", 0x80));
    api.shows("/p9", "0", BAD);
    assert_eq!(api.set("/c1", "1"), "InterlockedError");
    peer.ask(point(9, 1, json!(false)));
    api.shows("/p9", "0", GOOD);
    assert_eq!(api.set("/c1", "1"), "OK");
    assert_eq!(
        peer.ask(json!({ "do": "commands" })),
        json!([0, 1].map(|state| json!({ "address": 1, "type": 45, "state": state })))
    );

    let log = folder.read("p.data/audit.jsonl");
    assert!(
        log.contains("interlocked: It is earthed") && log.contains("cannot be ruled out"),
        "{log}"
    );
    assert_eq!(folder.run(&["audit", "p", "--json"]).exits(0).json()["lines"], 8);
    folder.write("p.data/audit.jsonl", log.replacen("/c2", "/c3", 1));
    assert!(folder.run(&["audit", "p"]).exits(1).stdout.contains("audit.jsonl:4: error"));
}
