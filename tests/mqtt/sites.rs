//! Two sites that feed one centre.

use std::time::Duration;

use super::{Broker, has_fault, has_quality, past, serve_again};
use crate::support::api::{BAD, GOOD};
use crate::support::{Api, Folder, Peer, becomes, until};

const SITE: &str = "\
'/count' = { type = 'int', log = true, serve = [{ device = 'up', read = 'Count' }] }
'/limit' = { type = 'int', max = 100, serve = [{ device = 'up', write = 'Limit' }] }
";
const PUMP: &str = "'/pump' = { type = 'bool', device = 'plc', read = 'coil 1', write = 'coil 1', serve = [{ device = 'up', write = 'Pump' }] }";
const CENTRE: &str = "\
'/north/count' = { type = 'int', device = 'north', read = 'Count', log = true }
'/north/limit' = { type = 'int', device = 'north', read = 'Limit', write = 'Limit', max = 200 }
'/north/pump' = { type = 'bool', device = 'north', read = 'Pump', write = 'Pump' }
'/south/count' = { type = 'int', device = 'south', read = 'Count', log = true }
";

fn site(broker: &Broker, node: &str, tags: &str) -> Folder {
    let url = broker.url("sparkplug-node", &format!("group=water&node={node}"));
    Folder::with_devices(tags, &[("up", &url)])
}

fn centre(broker: &Broker) -> Folder {
    let url = |node| broker.url("sparkplug", &format!("group=water&node={node}"));
    Folder::with_devices(CENTRE, &[("north", &url("north")), ("south", &url("south"))])
}

fn count(site: &Api, values: &[&str]) {
    for value in values {
        assert_eq!(site.set("/count", value), "OK");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Until the centre has these values, at the times that the site has them.
#[track_caller]
fn agree(centre: &Api, path: &str, site: &Api, values: &[i64]) {
    let own = |api, path| {
        let mut all = past(api, path);
        all.retain(|(value, _)| values.contains(value));
        all
    };
    let wanted = until(|| own(site, "/count"), |all| all.len() == values.len());
    becomes(|| own(centre, path), wanted);
}

#[test]
fn outages_of_the_broker_the_centre_and_a_site_are_back_filled() {
    let mut broker = Broker::open();
    let folders = [site(&broker, "north", SITE), site(&broker, "south", SITE), centre(&broker)];
    let [north, south, centre] = folders.each_ref().map(Folder::serve);
    count(&north, &["1"]);
    count(&south, &["101"]);
    centre.shows("/north/count", "1", GOOD);
    centre.shows("/south/count", "101", GOOD);

    broker.process = None;
    centre.shows("/north/count", "1", BAD);
    centre.shows("/south/count", "101", BAD);
    count(&north, &["2", "3", "4"]);
    count(&south, &["102", "103"]);
    broker.start();
    agree(&centre, "/north/count", &north, &[1, 2, 3, 4]);
    agree(&centre, "/south/count", &south, &[101, 102, 103]);
    assert_eq!(centre.read("/north/count"), ("4".to_owned(), GOOD));

    drop(centre);
    count(&north, &["5", "6"]);
    count(&south, &["104", "105"]);
    until(|| past(&north, "/count"), |all| all.last().is_some_and(|own| own.0 == 6));
    drop(north);
    let north = serve_again(&folders[0]);
    count(&north, &["7"]);
    let centre = serve_again(&folders[2]);
    agree(&centre, "/north/count", &north, &[1, 2, 3, 4, 5, 6, 7]);
    agree(&centre, "/south/count", &south, &[101, 102, 103, 104, 105]);
    assert_eq!(centre.read("/south/count"), ("105".to_owned(), GOOD));

    centre.process.signal("-STOP");
    count(&south, &["106", "107"]);
    // Longer than a ping and its timeout.
    std::thread::sleep(Duration::from_secs(6));
    centre.process.signal("-CONT");
    agree(&centre, "/south/count", &south, &[105, 106, 107]);
    assert_ne!(centre.read("/$system/devices/south/error").0, "");
    centre.shows("/north/count", "7", GOOD);

    drop(north);
    centre.shows("/north/count", "7", BAD);
    assert_eq!(centre.read("/south/count").1, GOOD);
}

#[test]
fn a_back_fill_of_many_messages_loses_and_repeats_nothing() {
    let broker = Broker::open();
    let tags = "'/count' = { device = 'noise', read = 'random 0 1000000', log = true, serve = [{ device = 'up', read = 'Count' }] }";
    let url = broker.url("sparkplug", "group=water&node=north");
    let copy = "'/count' = { device = 'north', read = 'Count', log = true }";
    let folders = [site(&broker, "north", tags), Folder::with_devices(copy, &[("north", &url)])];
    folders[0].add_device("noise", "virtual://?scan_ms=3");
    let [north, centre] = folders.each_ref().map(Folder::serve);
    let since = |api: &Api, from: f64| -> Vec<(f64, f64)> {
        let query = [("q", "history"), ("skey", &api.key), ("period", "3600")];
        let reply = api.call("GET", "/count", &query).1;
        let all = reply["states"].as_array().unwrap().iter().rev();
        let pairs = all.filter_map(|own| own["stamp"].as_f64().zip(own["value"].as_f64()));
        pairs.filter(|(time, _)| *time >= from).collect()
    };
    // Far enough for the sequence number to wrap.
    let live = until(|| since(&centre, 0.0), |all| all.len() > 400);
    let link = centre.read("/$system/devices/north/error").0;
    assert!(!link.contains("in place of"), "{link}");
    drop(centre);
    let from = live[100].0;
    let wanted = until(|| since(&north, from), |all| all.len() > live.len() + 1600);
    let centre = serve_again(&folders[1]);
    let end = wanted[wanted.len() - 1].0;
    let look = || {
        let mut extra = since(&centre, from);
        extra.retain(|(time, _)| *time <= end);
        let mut missing = wanted.clone();
        missing.retain(|own| {
            extra.iter().position(|other| other == own).map(|at| extra.remove(at)).is_none()
        });
        (missing, extra)
    };
    // The value that holds is stored anew at each birth, and where a gap of the centre's closes.
    until(look, |(missing, extra)| {
        missing.is_empty() && extra.len() < 20 && !extra.iter().any(|own| wanted.contains(own))
    });
}

#[test]
fn a_command_passes_both_gates_once_and_never_late() {
    let (broker, mut plc) = (Broker::open(), Peer::modbus(Vec::new()));
    let folders = [site(&broker, "north", &[SITE, PUMP].concat()), centre(&broker)];
    plc.add_to(&folders[0]);
    let [north, centre] = folders.each_ref().map(Folder::serve);
    centre.shows("/north/pump", "0", GOOD);

    assert_eq!(centre.set("/north/pump", "1"), "OK");
    centre.shows("/north/pump", "1", GOOD);
    // No value changes, so only the node's answer can confirm it.
    assert_eq!(centre.set("/north/limit", "0"), "OK");
    assert_eq!(centre.set("/north/limit", "201"), "InvalidValueError");
    assert_eq!(centre.set("/north/limit", "150"), "RejectedError");
    assert!(folders[0].audit("p.data", &["user", "result"]).contains(&"up|confirmed".to_owned()));

    north.process.signal("-STOP");
    assert_eq!(centre.set("/north/pump", "0"), "UnconfirmedError");
    centre.shows("/north/pump", "1", BAD);
    assert_eq!(centre.set("/north/pump", "0"), "NotSentError");
    // The command is still in the site's socket. Past its age, it must do nothing.
    std::thread::sleep(Duration::from_secs(3));
    north.process.signal("-CONT");
    centre.shows("/north/pump", "1", GOOD);

    broker.signal("-STOP");
    has_fault(&centre, "north", "the broker has not answered");
    assert_eq!(centre.read("/north/pump").1, BAD);
    broker.signal("-CONT");
    centre.shows("/north/pump", "1", GOOD);
    assert_eq!(plc.requests(&[5, 15]).len(), 1);

    plc.stop();
    has_quality(&centre, "/north/pump", "bad");
    assert_eq!(centre.read("/north/limit").1, GOOD);
}
