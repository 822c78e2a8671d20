//! The commands that work on a project folder.

use serde_json::json;

use crate::support::Folder;

#[test]
fn tags_are_listed_without_system_tags() {
    let folder = Folder::with_project(&[(
        "tags.toml",
        "'/a/b' = { type = 'int', initial = 3, unit = 'rpm', max = 10 }",
    )]);
    folder.run(&["device", "add", "p", "plc", "modbus-tcp://127.0.0.1:1502?unit=3"]).exits(0);
    let tags = folder.run(&["tags", "p", "--json"]).exits(0).json();
    assert_eq!(tags.as_array().unwrap().len(), 1);
    for (key, value) in [
        ("path", json!("/a/b")),
        ("type", json!("int")),
        ("initial", json!(3)),
        ("min", json!(null)),
        ("max", json!(10.0)),
    ] {
        assert_eq!(tags[0][key], value);
    }
    assert!(folder.run(&["tags", "p"]).exits(0).stdout.contains("/a/b  int   rpm   memory = 3"));
    assert_eq!(
        folder.read("p/devices.toml"),
        "[plc]\nprotocol = \"modbus-tcp\"\nhost = \"127.0.0.1\"\nport = 1502\nunit = 3\n"
    );
}

#[test]
fn check_exits_by_what_it_finds() {
    let folder = Folder::with_project(&[("tags.toml", "'/a' = { colour = 1 }")]);
    assert!(folder.run(&["check", "p"]).exits(0).stdout.contains("0 errors, 1 warning"));

    folder.write("p/displays/main.toml", "\n[[object]]\nid = 1\nkind = 'text'\nbind.text = '{/b}'");
    let finding = &folder.run(&["check", "p", "--json"]).exits(1).json()["findings"][1];
    assert_eq!(
        (&finding["severity"], &finding["file"], &finding["line"]),
        (&json!("error"), &json!("displays/main.toml"), &json!(2))
    );

    assert!(folder.run(&["check", "nowhere"]).exits(1).stderr.contains("nowhere is not a project"));
    folder.run(&["check"]).exits(2);
}

#[test]
fn a_wrong_device_changes_nothing() {
    let folder =
        Folder::with_project(&[("devices.toml", "[plc]\nprotocol = 'iec104'\nhost = 'localhost'")]);
    let before = folder.snapshot("p");
    assert!(
        folder
            .run(&["device", "add", "p", "x", "ftp://localhost"])
            .exits(2)
            .stderr
            .contains("modbus-tcp://")
    );
    assert!(
        folder
            .run(&["device", "add", "p", "plc", "iec104://localhost"])
            .exits(1)
            .stderr
            .contains("already has")
    );
    assert_eq!(folder.snapshot("p"), before);
}
