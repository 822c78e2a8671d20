//! Changes posted to Python's web server.

use mimic_engine::operations::Instruction;
use mimic_engine::{Command, Plant};
use mimic_model::Value;
use serde_json::{Value as Json, json};

use crate::stations::Desk;
use crate::support::peer::free_port;
use crate::support::{Folder, Peer, becomes, until};

fn receiver() -> Peer {
    Peer::at("webhook_receiver.py", free_port(), Vec::new())
}

fn taken(peer: &mut Peer) -> Vec<Json> {
    serde_json::from_value(peer.ask(json!({ "do": "list" }))).unwrap()
}

fn values(peer: &mut Peer) -> String {
    taken(peer).iter().map(|form| form["value"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn changes_arrive_in_order_through_an_outage_that_delays_no_other_receiver() {
    let (mut shaky, mut steady) = (receiver(), receiver());
    let tag = |name: &str, peer: &Peer| {
        format!(
            "'/{name}' = {{ format = '0.0', webhook = 'http://127.0.0.1:{}/in?token=hush' }}\n",
            peer.port
        )
    };
    let folder =
        Folder::with_project(&[("tags.toml", &[tag("a", &shaky), tag("b &", &steady)].concat())]);
    let api = folder.serve();
    becomes(|| values(&mut shaky), "0.0".to_owned());
    shaky.ask(json!({ "do": "answer", "status": 503 }));
    ["1", "2", "3"].into_iter().for_each(|value| drop(api.set("/a", value)));
    api.set("/b%20&", "7.26");
    becomes(|| values(&mut steady), "0.0 7.3".to_owned());
    let form = &taken(&mut steady)[1];
    let fields = ["q", "path", "quality", "unformatted_value", "datatype"]
        .map(|name| form[name].as_str().unwrap());
    assert_eq!(fields, ["remote_update", "/b &", "1", "7.26", "2"]);
    let written =
        jiff::Timestamp::strptime("%Y-%m-%d %H:%M:%S %z", form["stamp"].as_str().unwrap()).unwrap();
    assert_eq!(
        written.as_second(),
        form["raw_stamp"].as_str().unwrap().parse::<f64>().unwrap() as i64
    );

    until(|| api.read("/$system/webhooks/fault").0, |fault| fault.contains("503"));
    until(|| api.read("/$system/alarms/unacknowledged").0, |count| count == "1");
    shaky.ask(json!({ "do": "answer", "status": 200 }));
    becomes(|| values(&mut shaky), "0.0 1.0 2.0 3.0".to_owned());
    assert!(!folder.read("log").contains("hush"));

    // Here a forced value is 4, and in a state it is 5.
    let desk = Desk::attach(&api, "shift");
    let by = desk.log_on("shift");
    let force = Instruction::Force {
        path: "/a".parse().unwrap(),
        value: Value::Int(9),
        reason: "test".into(),
    };
    desk.plant.instruct(force, by.clone(), Box::new(Result::unwrap));
    api.shows("/a", "9", 5);
    until(|| taken(&mut shaky).pop().unwrap(), |form| form["quality"] == "4");
    assert!(desk.command(Command::new("/b &".parse().unwrap(), 1.into(), by, "station")).is_ok());
    becomes(|| values(&mut steady), "0.0 7.3 1.0".to_owned());
}

#[test]
fn check_names_a_webhook_that_is_no_web_address() {
    let folder = Folder::with_project(&[("tags.toml", "'/a' = { webhook = 'file:///etc' }")]);
    let found = folder.run(&["check", "p"]).exits(1);
    assert!(
        found.stdout.contains("tags.toml:1") && found.stdout.contains("webhook must be a URL"),
        "{}",
        found.stdout
    );
}
