//! The OPC UA server against asyncua's client.

use std::io::{Read, Write};
use std::net::TcpStream;

use jiff::Timestamp;
use serde_json::{Value as Json, json};

use crate::support::api::{GOOD, PASSWORD};
use crate::support::peer::free_port;
use crate::support::{Api, Folder, Peer, Screen, becomes, until};

const TAGS: &str = "'/north/level' = { type = 'float', initial = 2.5, min = 0.0, max = 10.0, unit = 'm', description = 'Well', log = true }\n\
    '/north/level/limit' = { type = 'int', initial = 8 }\n\
    '/north level' = { type = 'text', initial = 'Süd' }\n\
    '/double' = { type = 'float', calc = '{/north/level} * 2' }\n\
    '/door' = { type = 'bool', interlocks = [{ when = '{/north/level} > 1' }] }\n\
    '/code' = { type = 'text', initial = '4711', secret = true, log = true }\n\
    '/yard/gate' = { type = 'bool' }\n";

/// Unlike `serve`, it takes up a saved project.
pub fn station(folder: &Folder, screen: &Screen) -> Api {
    folder.write("p/displays/a.toml", "width = 640\nheight = 480\n");
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    Api::start(folder, screen.command(folder, &["run", "p"]), "shift", PASSWORD)
}

struct Rig {
    api: Api,
    peer: Peer,
    folder: Folder,
}

impl Rig {
    fn new(tags: &str, query: &str) -> Self {
        Self::started(tags, query, Folder::serve)
    }

    fn started(tags: &str, query: &str, start: impl FnOnce(&Folder) -> Api) -> Self {
        let settings =
            "format = 1\nname = 'Test'\n[access.folders]\n'/yard' = { role = 'engineer' }\n";
        let (folder, port) =
            (Folder::with_project(&[("tags.toml", tags), ("project.toml", settings)]), free_port());
        folder
            .run(&[
                "device",
                "add",
                "p",
                "centre",
                &format!("opc-server://127.0.0.1:{port}?{query}"),
            ])
            .exits(0);
        folder.add_user("guest", "viewer", PASSWORD).exits(0);
        let rig = Self {
            api: start(&folder),
            peer: Peer::at("opcua_client.py", port, Vec::new()),
            folder,
        };
        rig.api.shows("/$system/devices/centre/status", "1", GOOD);
        rig
    }

    fn ask(&mut self, verb: &str, mut order: Json) -> Json {
        order["do"] = verb.into();
        self.peer.ask(order)
    }

    fn connect(&mut self, mut order: Json) -> Json {
        order["folder"] = json!(self.folder.path(""));
        self.ask("connect", order)
    }

    fn log_on(&mut self, user: &str) -> Json {
        self.connect(json!({ "user": user, "password": PASSWORD }))
    }

    fn trusted(mut self) -> Self {
        assert_eq!(self.log_on("shift"), "BadCertificateUntrusted");
        let listed =
            self.folder.run(&["opcua", "certificates", "p", "centre", "--json"]).exits(0).json();
        assert_eq!(listed["others"][0]["application_uri"], "urn:peer:client");
        self.folder
            .run(&[
                "opcua",
                "trust",
                "p",
                "centre",
                listed["others"][0]["thumbprint"].as_str().unwrap(),
            ])
            .exits(0);
        assert_eq!(self.log_on("shift"), "Good");
        self
    }

    fn read(&mut self, path: &str) -> Json {
        let answer = self.ask("read", json!({ "paths": [path] }));
        answer.get(0).unwrap_or(&answer).clone()
    }

    fn write(&mut self, path: &str, value: impl Into<Json>, kind: &str) -> Json {
        self.ask("write", json!({ "path": path, "value": value.into(), "kind": kind }))
    }

    #[track_caller]
    fn hears(&mut self, path: &str, changes: Json) {
        becomes(|| self.ask("heard", json!({ "path": path })), changes);
    }
}

#[test]
fn only_a_trusted_client_with_a_user_gets_in() {
    let mut rig = Rig::new(TAGS, "").trusted();
    let offered = ["Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256"];
    assert_eq!(
        rig.ask("endpoints", json!({})),
        json!(offered.map(|name| format!("SignAndEncrypt {name}")))
    );
    assert_eq!(rig.connect(json!({})), "BadIdentityTokenRejected");
    assert_eq!(rig.connect(json!({ "user": "shift", "password": "wrong" })), "BadUserAccessDenied");
    assert_eq!(
        rig.connect(json!({ "user": "shift", "password": PASSWORD, "policy": null })),
        "BadSecurityPolicyRejected"
    );
    for policy in ["Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] {
        assert_eq!(
            rig.connect(json!({ "user": "shift", "password": PASSWORD, "policy": policy })),
            "Good"
        );
        assert_eq!(rig.read("/north/level"), json!([2.5, "Good"]));
    }
    let audit = rig.folder.audit("p.data", &["user", "origin", "result"]);
    assert!(audit.contains(&"shift|centre 127.0.0.1|refused".to_owned()), "{audit:?}");

    for bytes in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"HELF\xFF\xFF\xFF\x7F", b"MSGF\x08\0\0\0"] {
        let (mut stream, mut answer) =
            (TcpStream::connect(("127.0.0.1", rig.peer.port)).unwrap(), [0; 4]);
        stream.write_all(bytes).unwrap();
        stream.read_exact(&mut answer).unwrap();
        assert_eq!(&answer, b"ERRF");
    }
    assert_eq!(rig.read("/north/level"), json!([2.5, "Good"]));

    let listed = rig.folder.run(&["opcua", "certificates", "p", "centre", "--json"]).json();
    rig.folder
        .run(&[
            "opcua",
            "distrust",
            "p",
            "centre",
            listed["others"][0]["thumbprint"].as_str().unwrap(),
        ])
        .exits(0);
    until(|| rig.read("/north/level"), Json::is_string);
}

#[test]
fn weaker_security_and_anonymous_reading_must_be_asked_for() {
    let mut rig = Rig::new(TAGS, "security=none&anonymous").trusted();
    assert_eq!(rig.connect(json!({ "policy": null })), "Good");
    assert_eq!(rig.read("/north level"), json!(["Süd", "Good"]));
    assert_eq!(rig.write("/north/level", 3.0, "Double"), "BadUserAccessDenied");
    for (key, value) in [("policy", Json::Null), ("mode", json!("Sign"))] {
        assert_eq!(
            rig.connect(json!({ "user": "shift", "password": PASSWORD, key: value })),
            "Good"
        );
        assert_eq!(rig.write("/north/level", 3.0, "Double"), "Good");
    }
}

#[test]
fn the_tree_is_the_projects_and_writes_pass_the_gate() {
    let screen = Screen::new();
    let mut rig = Rig::started(TAGS, "", |folder| station(folder, &screen)).trusted();
    let mut children = |names: &[&str]| rig.ask("children", json!({ "names": names }));
    assert_eq!(
        children(&["2:Tags"]),
        json!(["code", "door", "double", "north", "north level", "yard"])
    );
    assert_eq!(
        children(&["2:Tags", "2:north", "2:level"]),
        json!(["EURange", "EngineeringUnits", "limit"])
    );
    assert_eq!(
        rig.ask("describe", json!({ "path": "/north/level" })),
        json!([
            "Double",
            "Well",
            0.0,
            10.0,
            "m",
            ["0:Root", "0:Objects", "2:Tags", "2:north", "2:level"]
        ])
    );
    assert_eq!(rig.read("/code"), json!([null, "BadNotReadable"]));
    rig.ask("subscribe", json!({ "paths": ["/code", "/north/level/limit"] }));
    for (path, value, kind, status) in [
        ("/north/level", json!(4), "Int16", "Good"),
        ("/north/level", json!(11.0), "Double", "BadOutOfRange"),
        ("/north/level", json!("5"), "String", "BadTypeMismatch"),
        ("/double", json!(1.0), "Double", "BadNotWritable"),
        ("/door", json!(true), "Boolean", "BadInvalidState"),
        ("/yard/gate", json!(true), "Boolean", "BadUserAccessDenied"),
        ("/code", json!("0815"), "String", "Good"),
        ("/missing", json!(1), "Int32", "BadNodeIdUnknown"),
    ] {
        assert_eq!(rig.write(path, value, kind), status, "{path}");
    }
    rig.api.shows("/double", "8", GOOD);
    let audit = rig.folder.audit("p.data", &["user", "origin", "result"]);
    assert!(audit.contains(&"shift|centre 127.0.0.1|confirmed".to_owned()), "{audit:?}");
    let access =
        json!({ "paths": ["/north/level", "/yard/gate", "/code"], "attribute": "UserAccessLevel" });
    assert_eq!(rig.ask("read", access), json!([[7, "Good"], [1, "Good"], [2, "Good"]]));

    rig.folder.write("p/tags.toml", TAGS.replace("/north/level/limit", "/new"));
    rig.hears("/north/level/limit", json!([[8, "Good"], [null, "BadNodeIdUnknown"]]));
    rig.hears("/code", json!([[null, "BadNotReadable"]]));
    assert_eq!(rig.read("/new"), json!([8, "Good"]));

    assert_eq!(rig.log_on("guest"), "Good");
    assert_eq!(rig.write("/north/level", 5.0, "Double"), "BadUserAccessDenied");
    rig.folder.write("p/users.toml", rig.folder.read("p/users.toml").replace("guest", "other"));
    until(|| rig.read("/new"), Json::is_string);
}

#[test]
fn a_devices_quality_and_commands_are_passed_on() {
    let mut plc = Peer::modbus(Vec::new());
    let flow =
        "'/flow' = { type = 'int', device = 'plc', read = 'holding 0', write = 'holding 0' }\n";
    let start = |folder: &Folder| {
        plc.add_to(folder);
        folder.serve()
    };
    let mut rig = Rig::started(flow, "", start).trusted();
    becomes(|| rig.read("/flow"), json!([0, "Good"]));
    assert_eq!(
        rig.connect(json!({ "user": "shift", "password": PASSWORD, "renew": 1000 })),
        "Good"
    );
    rig.ask("subscribe", json!({ "paths": ["/flow"], "deadband": 5 }));
    rig.hears("/flow", json!([[0, "Good"]]));
    for value in [3, 9] {
        assert_eq!(rig.write("/flow", value, "Int64"), "Good");
        becomes(|| rig.read("/flow"), json!([value, "Good"]));
    }
    rig.hears("/flow", json!([[0, "Good"], [9, "Good"]]));
    assert_eq!(plc.requests(&[6, 16]).len(), 2);
    plc.freeze();
    rig.hears("/flow", json!([[0, "Good"], [9, "Good"], [null, "BadNoCommunication"]]));
    assert_eq!(rig.write("/flow", 1, "Int64"), "BadNotConnected");
}

#[test]
fn history_comes_in_pages_both_ways_and_aggregated() {
    let mut rig = Rig::new(TAGS, "").trusted();
    let raw = |rig: &mut Rig,
               start: Option<Timestamp>,
               end: Option<Timestamp>,
               most: u32,
               bounds: bool| {
        rig.ask("raw", json!({ "path": "/north/level", "start": start, "end": end, "most": most, "bounds": bounds }))
    };
    // The store keeps times to the millisecond.
    let moment = || {
        let pause = || std::thread::sleep(std::time::Duration::from_millis(3));
        (pause(), Some(Timestamp::now()), pause()).1
    };
    let start = moment();
    (1..=5).for_each(|value| assert_eq!(rig.api.set("/north/level", &value.to_string()), "OK"));
    let end = moment();
    becomes(|| raw(&mut rig, start, end, 2, false), json!([[1.0, 2.0], [3.0, 4.0], [5.0]]));
    assert_eq!(raw(&mut rig, end, start, 2, false), json!([[5.0, 4.0], [3.0, 2.0], [1.0]]));
    assert_eq!(raw(&mut rig, None, end, 0, false), json!([[5.0, 4.0, 3.0, 2.0, 1.0, 2.5]]));
    assert_eq!(
        raw(&mut rig, start, end, 3, true),
        json!([[2.5, 1.0, 2.0], [3.0, 4.0, 5.0], ["BadBoundNotFound"]])
    );
    for (name, result) in [
        ("Average", json!([[3.0]])),
        ("Count", json!([[5]])),
        ("Maximum", json!([[5.0]])),
        ("WorstQuality", json!("BadAggregateNotSupported")),
    ] {
        becomes(
            || {
                rig.ask(
                    "processed",
                    json!({ "path": "/north/level", "start": start, "end": end, "name": name }),
                )
            },
            result,
        );
    }
    assert_eq!(rig.ask("at", json!({ "path": "/north/level", "times": [start] })), json!([[2.5]]));
    rig.folder
        .run(&[
            "device",
            "add",
            "p",
            "own",
            &format!("opc.tcp://shift@127.0.0.1:{}", rig.peer.port),
        ])
        .exits(0);
    rig.folder.run(&["opcua", "certificates", "p", "own"]).exits(0);
    for (device, role) in [("own", "server"), ("centre", "client")] {
        let file = format!("p.data/certificates/opcua/our-{role}/certificate.der");
        rig.folder.run(&["opcua", "trust", "p", device, "--file", &file]).exits(0);
    }
    crate::opcua_client::keep_password(&rig.folder, "own", PASSWORD);
    let [from, to] = [start, end].map(|time| time.unwrap().to_string());
    let asked =
        ["ns=2;s=/north/level", "--from", &from, "--to", &to, "--aggregate", "Average", "--json"];
    let average =
        rig.folder.run(&[&["opcua", "history", "p", "own"], &asked[..]].concat()).exits(0).json();
    assert_eq!(average["values"][0]["value"], 3.0, "as our own client reads it");
    for (path, status) in [("/code", "BadNotReadable"), ("/door", "BadHistoryOperationUnsupported")]
    {
        assert_eq!(
            rig.ask("raw", json!({ "path": path, "start": start, "end": end, "most": 0 })),
            status
        );
    }
}

#[test]
fn five_thousand_items_outlast_a_frozen_and_a_restarted_client() {
    const ITEMS: i64 = 5000;
    let paths: Vec<_> = (0..ITEMS).map(|at| format!("/many/v{at}")).collect();
    let tags: String =
        paths.iter().map(|path| format!("'{path}' = {{ type = 'int', initial = 1 }}\n")).collect();
    let mut rig = Rig::new(&tags, "sessions=1").trusted();
    let adds_up_to =
        |rig: &mut Rig, sum: i64| becomes(|| rig.ask("total", json!({})), json!([ITEMS, sum]));
    let names = rig.ask("children", json!({ "names": ["2:Tags", "2:many"] }));
    assert_eq!(names.as_array().unwrap().len(), paths.len());
    assert_eq!(
        rig.ask("read", json!({ "paths": paths })),
        json!(vec![json!([1, "Good"]); paths.len()])
    );
    assert_eq!(rig.ask("subscribe", json!({ "paths": paths })), ITEMS);
    adds_up_to(&mut rig, ITEMS);
    assert_eq!(
        rig.ask("write_all", json!({ "paths": paths, "values": vec![2; paths.len()] })),
        json!(["Good"])
    );
    adds_up_to(&mut rig, 2 * ITEMS);

    rig.peer.freeze();
    (3..=50).for_each(|value| assert_eq!(rig.api.set("/many/v7", &value.to_string()), "OK"));
    rig.peer.thaw();
    adds_up_to(&mut rig, 2 * ITEMS + 48);

    // Its one seat must be free again.
    rig.peer.stop();
    rig.peer.start();
    assert_eq!(rig.log_on("shift"), "Good");
    assert_eq!(rig.ask("subscribe", json!({ "paths": paths })), ITEMS);
    adds_up_to(&mut rig, 2 * ITEMS + 48);
    assert_eq!(rig.write("/many/v7", 2, "Int64"), "Good");
    adds_up_to(&mut rig, 2 * ITEMS);
}
