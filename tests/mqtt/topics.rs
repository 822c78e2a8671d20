//! Plain topics, and the way to a broker.

use std::fs::File;
use std::process::Command;

use serde_json::json;

use super::{Broker, has_quality, heard};
use crate::support::api::GOOD;
use crate::support::process::tool;
use crate::support::wires::{OUR_TLS, certificates};
use crate::support::{Folder, Peer, until};

const TAGS: &str = "\
'/level' = { device = 'hub', read = 'tank#/now/0', scale = 0.1 }
'/run' = { type = 'bool', device = 'hub', read = 'pump', write = 'pump/set#/motor/run' }
'/echo' = { type = 'int', device = 'hub', read = 'echo', write = 'echo' }
'/horn' = { type = 'bool', device = 'hub', write = 'horn' }
'/lamp' = { type = 'int', device = 'blind', write = 'lamp/set' }
";

fn publish(peer: &mut Peer, topic: &str, text: &str) {
    peer.ask(json!({ "do": "publish", "topic": topic, "text": text }));
}

#[test]
fn payloads_are_values_until_they_grow_old() {
    let broker = Broker::open();
    let mut peer = broker.peer();
    peer.ask(
        json!({ "do": "publish", "topic": "tank", "text": r#"{"now":[10]}"#, "retain": true }),
    );
    peer.ask(json!({ "do": "listen", "topic": "+/set" }));
    let [hub, blind] = ["max_age_s=3", "broker_confirms"].map(|query| broker.url("mqtt", query));
    let folder = Folder::with_devices(TAGS, &[("hub", &hub), ("blind", &blind)]);
    let api = folder.serve();
    until(|| api.read("/level").0, |value| value == "1");
    assert_eq!(api.states("/level")["/level"]["quality_name"], "stale");

    publish(&mut peer, "tank", r#"{"now":["215"]}"#);
    api.shows("/level", "21.5", GOOD);
    has_quality(&api, "/level", "stale");
    publish(&mut peer, "tank", "{broken");
    has_quality(&api, "/level", "invalid");
    publish(&mut peer, "pump", "OFF");
    api.shows("/run", "0", GOOD);

    std::thread::scope(|scope| {
        let command = scope.spawn(|| api.set("/run", "1"));
        until(|| heard(&mut peer, "pump/set"), |all| !all.is_empty());
        assert!(!command.is_finished());
        publish(&mut peer, "pump", "ON");
        assert_eq!(command.join().unwrap(), "OK");
    });
    assert!(api.refusal("/echo", "1").contains("would pass for a value"));
    assert!(api.refusal("/horn", "1").contains("nothing could confirm it"));
    assert_eq!(api.set("/lamp", "3"), "OK");
    let sent = until(|| heard(&mut peer, "/set"), |all| all.len() >= 2);
    let texts: Vec<_> = sent.iter().map(|own| &own["text"]).collect();
    assert_eq!(texts, [r#"{"motor":{"run":true}}"#, "3"]);
}

#[test]
fn a_broker_is_reached_with_certificates_and_a_password_from_the_data_folder() {
    let (folder, own) = (Folder::with_project(&[]), Folder::new());
    let files = certificates(&folder);
    let [theirs, authority] = ["certificate", "authority"].map(|key| files[key].as_str().unwrap());
    tool(
        Command::new("mosquitto_passwd")
            .args(["-c", "-b"])
            .arg(own.path("users"))
            .args(["site", "s3cret"]),
    );
    let settings = format!(
        "password_file users\ncafile {authority}\ncertfile {theirs}\nkeyfile {theirs}\nrequire_certificate true"
    );
    let broker = Broker::with(own, &settings);
    let url = broker.url("mqtt", &format!("user=site&{OUR_TLS}"));
    folder.add_device("hub", &url);
    folder.add_device("other", &format!("{url}&peer_name=elsewhere"));
    let test = |device, code| folder.run(&["device", "test", "p", device]).exits(code).stdout;
    let keep = |password: &str| {
        folder.write("typed", password);
        let mut command = folder.command(&["device", "password", "p", "hub", "--password-stdin"]);
        tool(command.stdin(File::open(folder.path("typed")).unwrap()));
    };
    assert!(test("hub", 1).contains("no password is kept"));
    keep("wrong\n");
    assert!(test("hub", 1).contains("does not take the user or the password"));
    keep("s3cret\n");
    assert!(test("hub", 0).contains("is online"));
    assert!(test("other", 1).contains("TLS failed"));
    assert!(!folder.read("p/devices.toml").contains("s3cret"));
}
