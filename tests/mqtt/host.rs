//! Our host, against a pysparkplug edge node.

use serde_json::{Value as Json, json};

use super::{Broker, has_fault, has_quality, heard, past};
use crate::support::api::{BAD, GOOD};
use crate::support::{Api, Folder, Peer, becomes, until};

const TAGS: &str = "\
'/level' = { type = 'int', device = 'site', read = 'Level', write = 'Level', scale = 10, log = true }
'/flow' = { device = 'site', read = 'Flow' }
'/absent' = { device = 'site', read = 'Absent' }
'/run' = { type = 'bool', device = 'site', read = 'pump#Run', write = 'pump#Run' }
";

fn level(value: i64) -> Json {
    json!({ "name": "Level", "alias": 1, "type": "INT16", "value": value })
}

fn start_node(peer: &mut Peer) {
    let flow = json!({ "name": "Flow", "alias": 2, "type": "FLOAT", "value": 0.1 });
    let run = json!({ "name": "Run", "alias": 3, "type": "BOOLEAN", "value": false });
    peer.ask(json!({ "do": "node", "metrics": [level(-2), flow], "pump": [run] }));
}

fn start(broker: &Broker) -> (Peer, Api, Folder) {
    let mut peer = broker.peer();
    peer.ask(json!({ "do": "retain-birth", "metrics": [level(9)] }));
    peer.ask(json!({ "do": "listen", "topic": "spBv1.0/STATE/#" }));
    let url = broker.url("sparkplug", "group=water&node=north&host_id=scada&confirm_ms=3000");
    let folder = Folder::with_devices(TAGS, &[("site", &url)]);
    let api = folder.serve();
    has_fault(&api, "site", "the node has not answered");
    assert_eq!(api.read("/level"), (String::new(), BAD));
    start_node(&mut peer);
    api.shows("/level", "-20", GOOD);
    (peer, api, folder)
}

#[test]
fn births_and_deaths_decide_quality_and_only_a_report_confirms() {
    let broker = Broker::open();
    let (mut peer, api, _folder) = start(&broker);
    api.shows("/flow", "0.1", GOOD);
    api.shows("/run", "0", GOOD);
    has_quality(&api, "/absent", "invalid");

    let then = jiff::Timestamp::now().as_second() - 600;
    let old =
        json!({ "alias": 1, "type": "INT16", "value": 7, "historical": true, "time": then * 1000 });
    peer.ask(json!({ "do": "data", "metrics": [old, { "alias": 2, "type": "FLOAT" }] }));
    has_quality(&api, "/flow", "invalid");
    until(|| past(&api, "/level"), |all| all.first() == Some(&(70, then as f64)));
    assert_eq!(api.read("/level"), ("-20".to_owned(), GOOD));

    assert_eq!(api.set("/run", "1"), "OK");
    assert_eq!(api.set("/level", "50"), "UnconfirmedError");
    assert!(api.refusal("/level", "400000").contains("does not fit"));
    let written = |all: Vec<Json>| Json::from_iter(all.iter().map(|own| own["live"].clone()));
    assert_eq!(written(heard(&mut peer, "CMD")), json!([{ "3": true }, { "1": 5 }]));

    peer.ask(json!({ "do": "drop-pump" }));
    api.shows("/run", "1", BAD);
    assert_eq!(api.set("/run", "0"), "NotSentError");
    assert_eq!(api.read("/level").1, GOOD);
    peer.ask(json!({ "do": "leave" }));
    api.shows("/level", "-20", BAD);

    drop(api);
    let states = until(|| heard(&mut peer, "STATE"), |all| all.len() == 2);
    let [birth, death] = [0, 1]
        .map(|at| serde_json::from_str::<Json>(states[at]["text"].as_str().unwrap()).unwrap());
    assert_eq!([&birth["online"], &death["online"]], [true, false]);
    assert_eq!(birth["timestamp"], death["timestamp"]);
}

#[test]
fn a_frozen_node_and_a_lost_message_turn_values_bad() {
    let broker = Broker::open();
    let (mut peer, api, _folder) = start(&broker);
    peer.freeze();
    api.shows("/level", "-20", BAD);
    peer.thaw();
    api.shows("/level", "-20", GOOD);

    let asked = heard(&mut peer, "NCMD").len();
    peer.ask(json!({ "do": "data", "skip": 1, "metrics": [level(4)] }));
    has_fault(&api, "site", "came in place of");
    assert_eq!(api.read("/level"), ("-20".to_owned(), BAD));
    let request = || heard(&mut peer, "NCMD").get(asked).map(|own| own["live"].clone());
    becomes(request, Some(json!({ "Node Control/Rebirth": true })));
}
