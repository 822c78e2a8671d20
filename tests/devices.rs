//! The connection test, on the command line and in the designer.

use serde_json::json;

use crate::support::{Folder, Peer, Window};

const TAGS: &str = "'/level' = { unit = 'm', device = 'plc', read = 'holding 0 float32', write = 'holding 0 float32' }\n";

fn plant() -> (Peer, Folder) {
    let value = json!({ "do": "set", "table": "holding", "address": 0, "type": "FLOAT32", "words": "little", "value": 21.5 });
    let (peer, folder) = (Peer::modbus(vec![value]), Folder::with_devices(TAGS, &[]));
    peer.add_to(&folder);
    (peer, folder)
}

#[test]
fn device_test_gives_the_values_or_the_cause() {
    let (mut peer, folder) = plant();
    folder.write("p/tags.toml", TAGS.replace("float32", "float32 swap-words"));
    let told = folder.run(&["device", "test", "p", "plc", "--json"]).exits(0).json();
    assert_eq!(
        (&told["status"], &told["tags"][0]["value"], &told["tags"][0]["quality"]),
        (&json!("online"), &json!(21.5), &json!("good"))
    );
    peer.stop();
    assert!(
        folder
            .run(&["device", "test", "p", "plc"])
            .exits(1)
            .stdout
            .contains("is offline: cannot connect")
    );
    assert!(folder.run(&["device", "test", "p", "pcl"]).exits(1).stderr.contains("did you mean"));

    folder.write("empty.log", "time,id\n");
    for (name, url, cause) in [
        ("bus", "j1939://nowhere0", "cannot open the CAN interface nowhere0"),
        ("log", &format!("j1939://{}", folder.path("empty.log").display()), "empty.log: line 1"),
        (
            "pins",
            &format!("gpio://{}", folder.path("no-chip").display()),
            "cannot open the GPIO chip",
        ),
        (
            "line",
            &format!("modbus-rtu://{}", folder.path("no-port").display()),
            "cannot open the serial port",
        ),
    ] {
        folder.add_device(name, url);
        let said = folder.run(&["device", "test", "p", name]).exits(1).stdout;
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn the_designer_previews_each_byte_order_and_tests_a_connection() {
    let (mut peer, folder) = plant();
    folder.write("p/displays/a.toml", "name = 'Overview'");
    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Tags");
    designer.click_row("/level");
    designer.sees("40001 in manuals, 0 on the wire");
    assert_eq!(peer.requests(&[3]).len(), 0, "nothing is contacted unasked");
    designer.click("Preview each order");
    designer.sees("21.5 m");
    designer.click("CDAB");
    designer.save();
    assert_eq!(folder.read("p/tags.toml").matches("holding 0 float32 swap-words").count(), 2);

    designer.click("Devices");
    designer.click("plc");
    designer.click("Test the connection");
    designer.sees("Online. Values read");
    designer.sees("21.5 m");
    assert_eq!(peer.requests(&[5, 6, 15, 16]).len(), 0);
    peer.stop();
    designer.sees("21.5 m  (bad)");
    designer.sees("Offline: ");
}
