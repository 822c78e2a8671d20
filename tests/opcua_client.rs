//! The OPC UA client against asyncua's server.

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, INVALID, UNKNOWN};
use crate::support::folder::repository;
use crate::support::peer::free_port;
use crate::support::{Api, Folder, Peer, Screen, Window, becomes, until};

const PASSWORD: &str = "pa55 wörd";
const ENCRYPTED: &str = "Basic256Sha256_SignAndEncrypt";
const FORCED: u64 = 5;
const ERROR: &str = "/$system/devices/plc/error";

fn peer(folder: &Folder, policies: &[&str], items: usize) -> Peer {
    let setup =
        json!({ "do": "setup", "folder": folder.path(""), "policies": policies, "items": items });
    Peer::at("opcua_server.py", free_port(), vec![setup])
}

fn project(tags: &[(&str, &str, &str)]) -> Folder {
    let line = |(path, kind, rest): &(_, _, _)| {
        format!("'{path}' = {{ type = '{kind}', device = 'plc', {rest} }}\n")
    };
    Folder::with_project(&[("tags.toml", &tags.iter().map(line).collect::<String>())])
}

fn add(folder: &Folder, name: &str, peer: &Peer, query: &str) {
    let url = format!("opc.tcp://anna@127.0.0.1:{}?publish_ms=50&{query}", peer.port);
    folder.run(&["device", "add", "p", name, &url]).exits(0);
}

pub fn keep_password(folder: &Folder, device: &str, password: &str) {
    let mut command = folder.command(&["opcua", "password", "p", device, "--password-stdin"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    writeln!(child.stdin.take().unwrap(), "{password}").unwrap();
    assert!(child.wait().unwrap().success());
}

/// The peer is the project's device `plc`, trusted and with its password.
pub fn connect(folder: &Folder, items: usize, query: &str) -> Peer {
    let peer = peer(folder, &[ENCRYPTED], items);
    add(folder, "plc", &peer, query);
    folder.run(&["opcua", "trust", "p", "plc", "--file", "server.der"]).exits(0);
    keep_password(folder, "plc", PASSWORD);
    peer
}

fn set(peer: &mut Peer, name: &str, value: impl Into<Json>, quality: &str) {
    peer.ask(json!({ "do": "set", "name": name, "value": value.into(), "quality": quality }));
}

fn heard(peer: &mut Peer) -> Json {
    peer.ask(json!({ "do": "heard" }))
}

#[track_caller]
fn fails_with(api: &Api, words: &str) {
    until(|| api.read(ERROR).0, |error| error.contains(words));
}

#[test]
fn nothing_is_read_before_trust_and_a_log_on() {
    let folder = project(&[("/level", "float", "read = 'ns=2;s=Level'")]);
    let mut peer = peer(&folder, &[ENCRYPTED, "NoSecurity"], 0);
    let refused = folder.run(&["device", "add", "p", "plc", "opc.tcp://anna:hunter2@127.0.0.1"]);
    assert!(!refused.exits(2).stderr.contains("hunter2"));
    add(&folder, "plc", &peer, "");
    let api = folder.serve();
    fails_with(&api, "is not trusted");
    let listed = folder.run(&["opcua", "certificates", "p", "plc", "--json"]).exits(0).json();
    let (seen, own) = (&listed["others"][0], listed["own"]["file"].as_str().unwrap());
    assert_eq!(
        (&seen["application_uri"], &seen["trusted"]),
        (&json!("urn:peer:server"), &json!(false))
    );
    assert!(folder.path(own).exists());
    let thumbprint = seen["thumbprint"].as_str().unwrap();
    folder.run(&["opcua", "trust", "p", "plc", "00000000"]).exits(1);
    folder.run(&["opcua", "trust", "p", "plc", &thumbprint[..8]]).exits(0);
    fails_with(&api, "no password for anna");
    keep_password(&folder, "plc", "wrong one");
    fails_with(&api, "BadUserAccessDenied");
    api.shows("/level", "", BAD);
    keep_password(&folder, "plc", PASSWORD);
    api.shows("/level", "2.5", GOOD);

    folder.run(&["opcua", "distrust", "p", "plc", thumbprint]).exits(0);
    api.shows("/level", "2.5", BAD);
    folder.run(&["opcua", "trust", "p", "plc", thumbprint]).exits(0);
    api.shows("/level", "2.5", GOOD);

    peer.stop();
    std::fs::remove_file(folder.path("server.der")).unwrap();
    peer.start();
    until(
        || api.read(ERROR).0,
        |error| error.contains("not trusted") && !error.contains(thumbprint),
    );
    api.shows("/level", "2.5", BAD);
    let files = folder.snapshot("p").into_values().chain([folder.read("log").into_bytes()]);
    assert!(files.into_iter().all(|file| !String::from_utf8_lossy(&file).contains(PASSWORD)));
}

#[test]
fn every_policy_works_and_none_is_a_fallback() {
    let folder = project(&[]);
    let policies = [
        ENCRYPTED,
        "Basic256Sha256_Sign",
        "Aes128Sha256RsaOaep_SignAndEncrypt",
        "Aes256Sha256RsaPss_SignAndEncrypt",
        "NoSecurity",
    ];
    let secured = peer(&folder, &policies, 0);
    add(&folder, "plc", &secured, "");
    folder.run(&["opcua", "trust", "p", "plc", "--file", "server.der"]).exits(0);
    keep_password(&folder, "plc", PASSWORD);
    let read = |name: &str| folder.run(&["opcua", "read", "p", name, "ns=2;s=Count", "--json"]);
    for query in [
        "policy=aes256",
        "policy=aes128",
        "policy=basic256sha256",
        "security=sign",
        "security=none",
    ] {
        add(&folder, query, &secured, query);
        assert_eq!(read(query).exits(0).json()[0]["value"], 7, "{query}");
    }

    let setup = json!({ "do": "setup", "folder": folder.path(""), "policies": ["NoSecurity"], "anonymous": true });
    let open = Peer::at("opcua_server.py", free_port(), vec![setup]);
    for (name, query) in [("usual", ""), ("asked", "?security=none")] {
        folder
            .run(&[
                "device",
                "add",
                "p",
                name,
                &format!("opc.tcp://127.0.0.1:{}{query}", open.port),
            ])
            .exits(0);
    }
    assert!(read("usual").exits(1).stderr.contains("it offers: none"));
    assert_eq!(read("asked").exits(0).json()[0]["time"], "2026-03-01T08:00:00Z");
}

#[test]
fn values_come_with_their_source_time_and_status() {
    let cases = [
        ("/a", "float", "read = 'ns=2;s=Level', scale = 2.0", "5", GOOD),
        ("/b", "int", "read = 'nsu=urn:peer:plant;s=Count'", "7", GOOD),
        ("/c", "text", "read = 'ns=2;s=Name'", "Süd", GOOD),
        ("/d", "float", "read = 'i=85/2:Pump1/2:Speed'", "0.1", GOOD),
        ("/e", "float", "read = 'element 1 of ns=2;s=Levels'", "2.5", GOOD),
        ("/f", "int", "read = 'ns=2;s=Big'", "18446744073709551615", GOOD),
        ("/g", "time", "read = 'ns=2;s=When'", "2026-03-01T08:00:00Z", GOOD),
        ("/h", "float", "read = 'ns=2;s=Levels'", "", INVALID),
        ("/i", "float", "read = 'ns=2;s=Missing'", "", INVALID),
        ("/j", "float", "read = 'nsu=urn:other;s=Level'", "", INVALID),
        ("/k", "float", "read = 'ns=2;s=Pump1/2:Missing'", "", INVALID),
    ];
    let folder = project(&cases.map(|(path, kind, rest, ..)| (path, kind, rest)));
    let mut peer = connect(&folder, 0, "");
    peer.ask(json!({ "do": "lifetime", "milliseconds": 2000 }));
    let api = folder.serve();
    cases.iter().for_each(|(path, _, _, value, quality)| api.shows(path, value, *quality));
    assert_eq!(api.states("/a")["/a"]["stamp"], 1_772_352_000.0);
    until(
        || heard(&mut peer),
        |all| all.as_array().unwrap().iter().filter(|each| *each == "Renew").count() > 1,
    );
    for (value, status, shown, quality) in [
        (3.0, "UncertainLastUsableValue", "6", "stale"),
        (4.0, "BadSensorFailure", "6", "bad"),
        (5.0, "Good", "10", "good"),
    ] {
        set(&mut peer, "Level", value, status);
        becomes(
            || (api.read("/a").0, api.states("/a")["/a"]["quality_name"].take()),
            (shown.to_owned(), json!(quality)),
        );
    }
    set(&mut peer, "Level", 5.0, "GoodLocalOverride");
    api.shows("/a", "10", FORCED);
    assert_eq!(api.read(ERROR).0, "", "the channel's renewals kept the connection");

    peer.ask(json!({ "do": "state", "number": 1 }));
    fails_with(&api, "state is Failed");
    api.shows("/b", "7", BAD);
}

#[test]
fn writes_and_calls_have_the_servers_types_and_go_once() {
    let folder = project(&[
        ("/count", "float", "read = 'ns=2;s=Count', write = 'ns=2;s=Count'"),
        ("/speed", "float", "write = 'ns=2;s=Pump1/2:Speed', scale = 2.0"),
        (
            "/breaker",
            "int",
            "write = 'ns=2;s=Pump1.Running', states = ['Between', 'Off', 'On', 'Fault']",
        ),
        ("/locked", "int", "write = 'ns=2;s=Locked'"),
        ("/missing", "int", "write = 'ns=2;s=Missing'"),
        ("/start", "bool", "write = 'call ns=2;s=Start'"),
        ("/dose", "float", "write = 'call ns=2;s=Dose on ns=2;s=Pump2 with 3, value, \"a, b\"'"),
        ("/short", "float", "write = 'call ns=2;s=Dose'"),
    ]);
    let mut peer = connect(&folder, 0, "");
    let api = folder.serve();
    api.shows("/count", "7", GOOD);
    for (path, value, is_done) in [
        ("/count", "-12", true),
        ("/count", "1.5", false),
        ("/count", "40000", false),
        ("/speed", "3", true),
        ("/breaker", "Off", true),
        ("/locked", "2", false),
        ("/missing", "2", false),
        ("/start", "1", true),
        ("/start", "0", true),
        ("/dose", "0.5", true),
        ("/short", "1", false),
    ] {
        assert_eq!(
            api.set(path, value) == "OK",
            is_done,
            "{path} {value}: {}",
            folder.read("p.data/audit.jsonl")
        );
    }
    api.shows("/count", "-12", GOOD);
    assert_eq!(
        heard(&mut peer),
        json!([
            ["Count", "Int16", -12],
            ["Pump1.Speed", "Float", 1.5],
            ["Pump1.Running", "Boolean", false],
            ["Locked", "Byte", 2],
            ["Start", "Pump2"],
            ["Dose", "Pump2", ["UInt16", 3], ["Double", 0.5], ["String", "a, b"]],
        ])
    );
    assert!(
        folder.read("p.data/audit.jsonl").contains("refused by the device: BadUserAccessDenied")
    );
}

#[test]
fn a_write_without_an_answer_is_not_repeated() {
    let folder = project(&[("/count", "int", "read = 'ns=2;s=Count', write = 'ns=2;s=Count'")]);
    let mut peer = connect(&folder, 0, "timeout_ms=3000");
    let api = folder.serve();
    api.shows("/count", "7", GOOD);
    peer.ask(json!({ "do": "delay", "seconds": 600 }));
    assert_ne!(api.set("/count", "8"), "OK");
    assert!(folder.read("p.data/audit.jsonl").contains("may have been carried out"));
    set(&mut peer, "Count", 9, "Good");
    api.shows("/count", "9", GOOD);
    assert_eq!(heard(&mut peer), json!([["Count", "Int16", 8]]));
}

#[test]
fn five_thousand_items_outlast_a_frozen_and_a_restarted_server() {
    const ITEMS: usize = 5000;
    let lines: Vec<_> =
        (0..ITEMS).map(|at| (format!("/many/v{at}"), format!("read = 'ns=2;s=v{at}'"))).collect();
    let mut tags: Vec<_> =
        lines.iter().map(|(path, rest)| (path.as_str(), "int", rest.as_str())).collect();
    tags.push(("/count", "int", "read = 'ns=2;s=Count', write = 'ns=2;s=Count'"));
    let folder = project(&tags);
    let mut peer = connect(&folder, ITEMS, "");
    let api = folder.serve();
    let all_show = |shift: usize, quality: u64| {
        let count = |states: Json| {
            let is_right = |at: &usize| {
                let state = &states[format!("/many/v{at}")];
                let value = (at + shift).to_string();
                state["unformatted_value"] == value && state["quality"] == quality
            };
            (0..ITEMS).filter(is_right).count()
        };
        becomes(|| count(api.states("/many")), ITEMS);
    };
    all_show(0, GOOD);
    assert_eq!(peer.ask(json!({ "do": "monitored" })), json!([2000, 2000, 1001]));
    peer.ask(json!({ "do": "shift", "by": 10 }));
    all_show(10, GOOD);
    assert_eq!(api.set("/count", "1"), "OK");

    peer.freeze();
    assert_ne!(api.set("/count", "2"), "OK");
    all_show(10, BAD);
    assert_ne!(api.set("/count", "3"), "OK");
    peer.thaw();
    all_show(10, GOOD);
    assert_eq!(heard(&mut peer), json!([["Count", "Int16", 1]]));

    peer.stop();
    all_show(10, BAD);
    peer.start();
    all_show(0, GOOD);
    assert_eq!(api.set("/count", "4"), "OK");
    api.shows("/count", "4", GOOD);
    assert_eq!(heard(&mut peer), json!([["Count", "Int16", 4]]));
    assert_eq!(peer.ask(json!({ "do": "refused" })), json!([]), "a stated limit was exceeded");
}

#[test]
fn browsing_and_history_follow_continuation_points() {
    let folder = project(&[]);
    let mut peer = connect(&folder, 1000, "");
    let ask = |verb: &str, rest: &[&str]| {
        folder.run(&[&["opcua", verb, "p", "plc", "--json"], rest].concat())
    };
    let top = ask("browse", &[]).exits(0).json();
    let about = |name: &str, keys: [&str; 4]| {
        let entry = top.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap();
        json!(keys.map(|key| &entry[key]))
    };
    let keys = ["uri_address", "data_type", "type", "writable"];
    assert_eq!(about("Count", keys), json!(["nsu=urn:peer:plant;s=Count", "Int16", "int", true]));
    assert_eq!(
        about("Levels", keys),
        json!(["nsu=urn:peer:plant;s=Levels", "Double[]", null, true])
    );
    let group = ask("browse", &["ns=2;s=Many/2:Group0"]).exits(0).json();
    assert_eq!(
        (group.as_array().unwrap().len(), &group[999]["reading"]["value"]),
        (1000, &json!(999))
    );
    assert_eq!(peer.ask(json!({ "do": "refused" })), json!([]));
    assert!(
        ask("browse", &["ns=2;s=Missing"]).exits(1).stderr.contains("Missing cannot be browsed")
    );
    ask("browse", &["Level"]).exits(2);

    let history = |rest: &[&str]| {
        let span = ["ns=2;s=Level", "--from", "2026-03-01T08:00", "--to", "2026-03-01T13:00"];
        let mut all = ask("history", &[&span, rest].concat()).exits(0).json();
        (all["values"].as_array().unwrap().clone(), all["more"].take())
    };
    let (raw, more) = history(&[]);
    assert_eq!((more, &raw[249]["time"]), (json!(false), &json!("2026-03-01T12:09:00Z")));
    assert!(raw.iter().map(|each| each["value"].as_f64().unwrap()).eq((0..250).map(f64::from)));
    assert_eq!(history(&["--limit", "120"]), (raw[..120].to_vec(), json!(true)));
    let (hours, _) = history(&["--aggregate", "maximum", "--interval", "3600"]);
    assert_eq!((hours.len(), &hours[4]["time"]), (5, &json!("2026-03-01T12:00:00Z")));
    assert_eq!(hours[4]["value"], "AggregateFunction_Maximum");
}

#[test]
fn a_node_lists_mirrors_go_live_and_some_only_while_watched() {
    let folder = Folder::new();
    folder.write(
        "more.csv",
        "NodeName;DataType;MirrorInput;OnDemand\nCount;int16;\"plc/ns=2;s=Count\";true\n",
    );
    let pumps = repository().join("samples/nodes/pumps.csv");
    folder.run(&["import", pumps.to_str().unwrap(), "more.csv", "--into", "p"]).exits(0);
    let mut peer = connect(&folder, 0, "");
    folder.run(&["check", "p"]).exits(0);
    let api = folder.serve();
    api.shows("/North/Pump2/Speed", "0.1", GOOD);
    assert_eq!(api.set("/North/Pump1/Running", "1"), "OK");
    api.shows("/North/Pump1/Running", "1", GOOD);
    // Two for each pump, and the level, which is on demand but logged.
    assert_eq!(peer.ask(json!({ "do": "monitored" })), json!([5]));
    assert_eq!(api.read("/Count"), (String::new(), UNKNOWN));
    api.shows("/Count", "7", GOOD);
    assert_eq!(peer.ask(json!({ "do": "monitored" })), json!([6]));
}

#[test]
fn a_value_that_is_no_longer_watched_turns_stale() {
    let folder = project(&[]);
    let save = |rest: &str| {
        let tag = |name| {
            format!(
                "'/{name}' = {{ type = 'int', device = 'plc', on_demand = true, read = 'ns=2;s={name}'"
            )
        };
        let guarded = "'/door' = { type = 'bool', interlocks = [{ when = '{/Locked} == 0' }] }";
        folder.write(
            "p/tags.toml",
            format!("{}{rest} }}\n{} }}\n{guarded}\n", tag("Count"), tag("Locked")),
        );
    };
    save(", log = true");
    let mut peer = connect(&folder, 0, "");
    let screen = Screen::new();
    let api = crate::opcua_server::station(&folder, &screen);
    becomes(|| peer.ask(json!({ "do": "monitored" })), json!([2]));
    becomes(|| api.set("/door", "1"), "OK".to_owned());
    save("");
    becomes(|| peer.ask(json!({ "do": "monitored" })), json!([1]));
    set(&mut peer, "Count", 8, "Good");
    let state = api.states("/Count")["/Count"].take();
    assert_eq!(
        (&state["unformatted_value"], &state["quality_name"]),
        (&json!("7"), &json!("stale"))
    );
    api.shows("/Count", "8", GOOD);
}

#[test]
fn the_designer_trusts_logs_on_browses_and_drags_nodes_in() {
    let folder = Folder::new();
    folder.run(&["new", "p"]).exits(0);
    folder.write("p/tags.toml", "'/north/own' = { type = 'int' }\n");
    let peer = peer(&folder, &[ENCRYPTED], 0);
    add(&folder, "line", &peer, "");
    let mut designer = Window::designer(&folder.path("p"));
    for button in ["Devices", "line", "Browse"] {
        designer.click(button);
    }
    designer.sees("Not trusted");
    designer.pass(1);
    designer.click("Trust");
    designer.sees("no password for anna; set it");
    designer.fill("User's password", PASSWORD);
    designer.click("Keep the password");
    designer.sees("2.5    Double");
    designer.click("With commands");
    let [from, to] = ["Pump2", "north"].map(|name| designer.find(name).center());
    for words in ["Tags added: 2.", "Tags added: 0. Already there: 2."] {
        designer.drag(from, to);
        designer.sees(words);
    }
    designer.click("Locked");
    designer.click("Add as tags");
    designer.sees("Tags added: 1.");
    designer.save();
    folder.run(&["check", "p"]).exits(0);
    assert!(folder.read("p/tags.toml").contains("nsu=urn:peer:plant;s=Pump2.Speed"));

    let api = folder.serve();
    api.shows("/north/Pump2/Speed", "0.1", GOOD);
    api.shows("/line/Locked", "1", GOOD);
    assert_eq!(api.set("/north/Pump2/Running", "1"), "OK");
    api.shows("/north/Pump2/Running", "1", GOOD);
}
