//! Our Modbus server, against a pymodbus master.

use serde_json::{Value as Json, json};

use crate::support::api::GOOD;
use crate::support::peer::free_port;
use crate::support::{Api, Folder, Peer, becomes};

const TAGS: &str = "\
'/level' = { device = 'plc', read = 'holding 0', scale = 0.1, serve = [{ device = 'up', read = 'input 0 float32' }] }
'/name' = { type = 'text', initial = 'North', serve = [{ device = 'up', read = 'input 10 text 3' }] }
'/pump' = { type = 'bool', device = 'plc', read = 'coil 1', write = 'coil 1', serve = [{ device = 'up', write = 'coil 0' }] }
'/ready' = { type = 'bool', initial = true, serve = [{ device = 'up', read = 'input 20 bit 2' }] }
'/remote' = { type = 'bool', initial = true, serve = [{ device = 'up', read = 'input 20 bit 0' }] }
'/speed' = { type = 'int', max = 100, serve = [{ device = 'up', write = 'holding 0' }] }
'/trim' = { type = 'int', max = 10, serve = [{ device = 'up', write = 'holding 1' }] }
'/limit' = { serve = [{ device = 'up', write = 'holding 2 float32' }] }
";

fn read(function: &str, at: u16, count: u16, kind: &str) -> Json {
    json!({ "do": format!("read_{function}"), "at": at, "count": count, "type": kind })
}

fn start(query: &str) -> (Peer, Peer, Api, Folder) {
    let (plc, port) = (
        Peer::modbus(vec![json!({ "do": "set", "table": "holding", "address": 0, "value": 215 })]),
        free_port(),
    );
    let folder =
        Folder::with_devices(TAGS, &[("up", &format!("modbus-server://127.0.0.1:{port}?{query}"))]);
    plc.add_to(&folder);
    folder.run(&["check", "p"]).exits(0);
    let api = folder.serve();
    api.shows("/level", "21.5", GOOD);
    api.shows(
        "/$system/devices/up/status",
        &(mimic_model::system_tags::DeviceStatus::Online as u8).to_string(),
        GOOD,
    );
    (Peer::at("modbus_client.py", port, Vec::new()), plc, api, folder)
}

#[test]
fn a_master_reads_tags_and_writes_through_the_gate() {
    let (mut master, mut plc, api, folder) = start("");
    let write = |function: &str, at: u16, kind: &str, value: Json| json!({ "do": format!("write_{function}"), "at": at, "type": kind, "value": value });
    for (order, answer) in [
        (read("input_registers", 0, 2, "FLOAT32"), json!(21.5)),
        (read("input_registers", 10, 3, "STRING"), json!("North")),
        (read("input_registers", 19, 3, "UINT16"), json!([0, 5, 0])),
        (read("input_registers", 500, 1, "UINT16"), json!("exception 2")),
        (json!({ "do": "read_coils", "at": 0, "count": 1, "unit": 9 }), json!("exception 10")),
        (write("coil", 0, "UINT16", json!(true)), json!(true)),
        (write("registers", 0, "UINT16", json!([50, 5])), json!(true)),
        (write("registers", 0, "UINT16", json!([60, 11])), json!("exception 3")),
        (write("register", 0, "UINT16", json!(101)), json!("exception 3")),
        (write("register", 2, "UINT16", json!(1)), json!("exception 2")),
        (write("registers", 2, "FLOAT32", json!(-0.25)), json!(true)),
        (read("holding_registers", 0, 2, "UINT16"), json!([50, 5])),
    ] {
        assert_eq!(master.ask(order.clone()), answer, "{order}");
    }
    api.shows("/limit", "-0.25", GOOD);
    becomes(|| master.ask(read("coils", 0, 1, "UINT16")), json!([true]));
    assert_eq!(plc.requests(&[5, 6, 15, 16]).len(), 1);
    let audit = folder.audit("p.data", &["user", "result"]);
    assert!(audit.contains(&"up|confirmed".to_owned()), "{audit:?}");

    plc.freeze();
    becomes(|| master.ask(read("input_registers", 0, 2, "FLOAT32")), json!("exception 4"));
    assert_eq!(master.ask(write("coil", 0, "UINT16", json!(false))), "exception 4");
    assert_eq!(master.ask(read("input_registers", 20, 1, "UINT16")), 5);
    plc.thaw();
    becomes(|| master.ask(read("input_registers", 0, 2, "FLOAT32")), json!(21.5));

    // A master that has frozen holds up no other, and one that starts again is served.
    master.freeze();
    let mut second = Peer::at("modbus_client.py", master.port, Vec::new());
    assert_eq!(second.ask(read("input_registers", 20, 1, "UINT16")), 5);
    master.stop();
    master.start();
    assert_eq!(master.ask(read("input_registers", 20, 1, "UINT16")), 5);
}

#[test]
fn old_values_are_served_only_on_request_and_strangers_never() {
    let (mut master, mut plc, api, _folder) = start("serve_old");
    plc.stop();
    api.shows("/level", "21.5", crate::support::api::BAD);
    assert_eq!(master.ask(read("input_registers", 0, 2, "FLOAT32")), 21.5);
    let (mut stranger, _plc, _api, _folder) = start("masters=127.0.0.2");
    assert_eq!(stranger.ask(read("input_registers", 0, 2, "FLOAT32")), "no answer");
}

#[test]
fn check_finds_registers_and_ports_that_are_taken_twice() {
    let tags = "'/a' = { serve = [{ device = 'up', read = 'input 0 float32' }] }\n'/b' = { serve = [{ device = 'up', read = 'input 1' }] }\n";
    let devices = [
        ("up", "modbus-server://127.0.0.1"),
        ("one", "modbus-rtu:COM3"),
        ("two", "modbus-rtu:COM3?unit=2&baud=19200"),
    ];
    let said = Folder::with_devices(tags, &devices).run(&["check", "p"]).exits(1).stdout;
    assert!(
        said.contains("/a has input 1 too") && said.contains("two shares COM3 with one"),
        "{said}"
    );
}
