//! Our edge node, against a pysparkplug host.

use serde_json::{Value as Json, json};

use super::{Broker, has_fault, heard};
use crate::support::api::GOOD;
use crate::support::{Folder, Peer, Window, becomes, until};

const TAGS: &str = "\
'/level' = { initial = 21.5, serve = [{ device = 'up', read = 'Tank/Level' }] }
'/count' = { type = 'int', initial = -3, log = true, serve = [{ device = 'up', read = 'Count' }] }
'/name' = { type = 'text', initial = 'Nörth', serve = [{ device = 'up', read = 'Name' }] }
'/speed' = { type = 'int', max = 100, serve = [{ device = 'up', write = 'Speed' }] }
";

fn start_host(broker: &Broker) -> Peer {
    let mut host = broker.peer();
    host.ask(json!({ "do": "host" }));
    becomes(|| heard(&mut host, "nobody").len(), 1);
    host
}

fn command(name: &str, value: i64, (key, how): (&str, Json)) -> Json {
    json!({ "do": "command", key: how, "metrics": [{ "name": name, "type": "INT64", "value": value }] })
}

#[test]
fn a_host_reads_the_node_and_only_a_fresh_command_passes_once() {
    let broker = Broker::open();
    let mut host = start_host(&broker);
    // Without a limit on their age, only being retained keeps this one out.
    host.ask(command("Speed", 11, ("retain", json!(true))));
    let url = |node: &str| broker.url("sparkplug-node", &format!("group=water&node={node}"));
    let lenient = Folder::with_devices(TAGS, &[("up", &url("north&command_age_ms=0"))]);
    let api = lenient.serve();
    let birth = until(|| heard(&mut host, "NBIRTH"), |all| !all.is_empty()).remove(0);
    let names = ["Tank/Level", "Count", "Name", "Speed", "Node Control/Rebirth"];
    assert_eq!(json!(names.map(|name| &birth["live"][name])), json!([21.5, -3, "Nörth", 0, false]));
    assert_eq!(birth["seq"], 0);
    assert_eq!(api.set("/count", "-40"), "OK");
    until(|| heard(&mut host, "NDATA"), |all| all.iter().any(|own| own["live"]["Count"] == -40));
    assert_eq!(api.read("/speed"), ("0".to_owned(), GOOD));

    // A connection test leaves the running node alone.
    lenient.run(&["device", "test", "p", "up"]).exits(0);
    let rebirth = json!([{ "name": "Node Control/Rebirth", "type": "BOOLEAN", "value": true }]);
    host.ask(json!({ "do": "command", "metrics": rebirth }));
    let again = until(|| heard(&mut host, "NBIRTH"), |all| all.len() == 2).remove(1);
    assert_eq!([&again["seq"], &again["live"]["Count"]], [0, -40]);
    assert_eq!(heard(&mut host, "NDEATH").len(), 0);
    drop(api);
    let death = until(|| heard(&mut host, "NDEATH"), |all| !all.is_empty()).remove(0);
    assert_eq!([&death["live"]["bdSeq"], &again["live"]["bdSeq"]], [&birth["live"]["bdSeq"]; 2]);

    let folder = Folder::with_devices(TAGS, &[("up", &url("north"))]);
    let api = folder.serve();
    becomes(|| heard(&mut host, "NBIRTH").len(), 3);
    host.ask(command("Speed", 22, ("age", json!(60_000))));
    host.ask(command("Speed", 101, ("age", json!(0))));
    host.ask(command("Count", 1, ("age", json!(0))));
    host.ask(command("Speed", 33, ("times", json!(3))));
    host.ask(command("Speed", 44, ("age", json!(0))));
    api.shows("/speed", "44", GOOD);
    assert_eq!(api.read("/count").0, "-3");
    let taken = || {
        let mut all = folder.audit("p.data", &["user", "result"]);
        all.retain(|line| line.starts_with("up|"));
        (all.iter().filter(|line| *line == "up|confirmed").count(), all.len())
    };
    becomes(taken, (2, 3));
}

#[test]
fn the_node_follows_its_primary_host_and_sends_what_that_has_missed() {
    let broker = Broker::open();
    let mut host = start_host(&broker);
    let url = broker.url("sparkplug-node", "group=water&node=north&primary_host=scada");
    let folder = Folder::with_devices(TAGS, &[("up", &url)]);
    let api = folder.serve();
    has_fault(&api, "up", "waits for the primary host scada");
    assert_eq!(heard(&mut host, "NBIRTH").len(), 0);

    host.ask(json!({ "do": "state", "online": true, "time": 100 }));
    becomes(|| heard(&mut host, "NBIRTH").len(), 1);
    host.ask(json!({ "do": "state", "online": false, "time": 100 }));
    becomes(|| heard(&mut host, "NDEATH").len(), 1);
    for value in ["7", "8"] {
        assert_eq!(api.set("/count", value), "OK");
    }
    host.ask(json!({ "do": "state", "online": true, "time": 200 }));
    becomes(|| heard(&mut host, "NBIRTH").len(), 2);
    // The will of an earlier connection, which must change nothing.
    host.ask(json!({ "do": "state", "online": false, "time": 100 }));
    let has_past = |own: &&Json| own["past"] != json!([]);
    let all = until(|| heard(&mut host, "NDATA"), |all| all.iter().any(|own| has_past(&own)));
    let past = all.iter().find(has_past).unwrap()["past"].as_array().unwrap();
    assert_eq!(json!(past[..3]), json!([["Count", -3], ["Count", 7], ["Count", 8]]));
    assert_eq!(heard(&mut host, "NDEATH").len(), 1);
}

#[test]
fn check_finds_names_that_clash() {
    let tags = "'/a' = { serve = [{ device = 'up', read = 'A' }] }\n\
        '/b' = { serve = [{ device = 'up', read = 'A' }] }\n\
        '/c' = { serve = [{ device = 'up', read = 'bdSeq' }] }";
    let url = "sparkplug-node://127.0.0.1:1?group=water&node=north";
    let ran =
        Folder::with_devices(tags, &[("up", url), ("up2", url)]).run(&["check", "p"]).exits(1);
    for words in ["/a is the metric A too", "the node itself has that name", "same node as up"] {
        assert!(ran.stdout.contains(words), "{}", ran.stdout);
    }
}

#[test]
fn the_designer_makes_a_node_and_keeps_its_password_out_of_the_project() {
    let folder = Folder::new();
    folder.run(&["new", "p"]).exits(0);
    folder.write("p/tags.toml", "'/p' = { calc = '1' }\n");
    let mut designer = Window::designer(&folder.path("p"));
    for button in ["Devices", "Add device", "Sparkplug B edge node"] {
        designer.click(button);
    }
    designer.fill("Edge node", "north");
    designer.fill("User", "site");
    designer.sees("has no password for site");
    designer.fill("User's password", "s3cret");
    designer.click("Keep the password");
    designer.sees("has a password for site");
    designer.click("Tags");
    designer.click_row("/p");
    designer.click("Serve this tag");
    designer.fill("Value at", "Tank/Level");
    designer.save();
    folder.run(&["check", "p"]).exits(0);
    let devices = folder.read("p/devices.toml");
    assert!(devices.contains("node = \"north\"") && !devices.contains("s3cret"), "{devices}");
    assert!(folder.read("p/tags.toml").contains("read = \"Tank/Level\""));
    assert!(folder.read("p.data/mqtt-passwords.json").contains("s3cret"));
}
