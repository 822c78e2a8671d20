//! J1939 from a DBC file to tags, on a log that can-j1939 and cantools made.

use serde_json::json;

use crate::support::api::BAD;
use crate::support::folder::repository;
use crate::support::{Folder, Peer, until};

const SIMULATED: u64 = 4;

fn recorded(query: &str) -> Folder {
    let (folder, dbc) = (
        Folder::with_devices("", &[("engine", &format!("j1939:trip.log?{query}"))]),
        repository().join("samples/j1939/engine.dbc"),
    );
    folder.run(&["import", dbc.to_str().unwrap(), "--into", "p"]).exits(0);
    folder.write("p.data/trip.log", "");
    let messages = json!([
        ["EEC1", { "Torque": -20, "Speed": 1500.125 }],
        ["ET1", { "Coolant": 215, "Oil": 95.5 }],
        ["CCVS", { "ParkingBrake": "Set" }],
        ["Cylinders", { "First": 400, "Last": 412.5 }],
        ["Service", { "Page": 1, "Hours": 1234.5, "Tilt": -3.5 }],
        ["Service", { "Page": 2, "Starts": 77, "Tilt": -3.5 }],
    ]);
    Peer::at(
        "j1939_log.py",
        0,
        vec![
            json!({ "do": "record", "dbc": dbc, "log": folder.path("p.data/trip.log"), "messages": messages }),
        ],
    );
    folder
}

#[test]
fn single_packets_broadcasts_and_connections_give_the_values_that_were_encoded() {
    let folder = recorded("repeat");
    let log = folder.read("p.data/trip.log");
    assert!(log.contains("ECFF01#20") && log.contains("EC2801#10"), "{log}");
    folder.write("p.data/trip.log", format!("{log}(1.0) can0 0CF00400#F"));
    let api = folder.serve();
    for (path, value) in [
        ("EEC1/Torque", "-20"),
        ("EEC1/Speed", "1500.125"),
        ("ET1/Oil", "95.5"),
        ("CCVS/ParkingBrake", "1"),
        ("Cylinders/First", "400"),
        ("Cylinders/Last", "412.5"),
        ("Service/Hours", "1234.5"),
        ("Service/Starts", "77"),
        ("Service/Tilt", "-3.5"),
    ] {
        api.shows(&format!("/engine/{path}"), value, SIMULATED);
    }
    // 215 is the byte FF, "not available".
    api.shows("/engine/ET1/Coolant", "", BAD);
}

#[test]
fn the_end_of_a_log_is_a_lost_link() {
    let folder = recorded("");
    let api = folder.serve();
    api.shows("/engine/Service/Starts", "77", BAD);
    until(|| folder.read("log"), |log| log.contains("the log has ended"));
}
