//! Cross references and views of tags, from the command line and in the designer.

use egui::{Key, Modifiers};
use mimic_model::store;
use mimic_model::tag_view::Grade;
use serde_json::{Value as Json, json};

use crate::support::{Folder, Peer, Window};

const TAGS: &str = "'/tank/level' = { alarms = [{ when = 'high', limit = 9 }] }\n\
    '/tank/spare' = { description = '=cmd()' }\n'/shown' = {}\n";
const MAIN: &str = "name = 'Main'\n[[object]]\nid = 1\nkind = 'text'\nbind.text = '{/shown} + {/gone}'\n\
    action = [{ do = 'open', display = 'Other' }]";

fn plant() -> Folder {
    Folder::with_project(&[
        ("tags.toml", TAGS),
        ("displays/main.toml", MAIN),
        ("displays/other.toml", "name = 'Other'"),
    ])
}

fn column(rows: &Json, key: &str) -> Vec<Json> {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn reports_are_printed_narrowed_and_exported() {
    let folder = plant();
    let xref = |arguments: &[&str]| folder.run(&[&["xref", "p"], arguments].concat());
    let all = xref(&["--json"]).exits(0).json();
    assert_eq!(
        all["tags"][0],
        json!({ "tag": "/gone", "exists": false, "kind": "display", "user": "Main", "object": "text 1",
            "how": "binding", "through": "", "file": "displays/main.toml", "line": 2 })
    );
    assert_eq!(column(&all["unused"], "tag"), ["/tank/spare"]);
    assert_eq!(column(&all["parents"], "parent"), ["Main"]);
    let sorted = xref(&["tags", "--filter", "MAIN", "--sort", "exists", "--reverse", "--json"]);
    assert_eq!(column(&sorted.json()["tags"], "tag"), ["/shown", "/gone"]);
    let text = xref(&["--tag", "/tank"]).exits(0).stdout;
    assert!(text.contains("Unused tags: 1") && !text.contains("Child"), "{text}");

    xref(&["unused", "--csv", "out.csv"]).exits(0);
    assert_eq!(
        folder.read("out.csv"),
        "\u{FEFF}tag,type,device,description\n/tank/spare,float,,'=cmd()\n"
    );
    assert!(xref(&["--display", "Mian"]).exits(1).stderr.contains("did you mean \"Main\""));
    assert!(xref(&["unused", "--sort", "how"]).exits(2).stderr.contains("it has tag, type"));
    assert!(xref(&["tags", "--csv", "no/where.csv"]).exits(1).stderr.contains("no/where.csv"));
}

#[test]
fn house_checks_decide_the_exit_code_and_name_their_faults() {
    let folder = plant();
    folder.write("p/checks.rhai", "for t in display.tags { if !t.exists { error(t.path, t) } }");
    let found = folder.run(&["xref", "p", "findings", "--json"]).exits(1).json();
    assert_eq!(
        (&found["findings"][0]["message"], &found["findings"][0]["line"]),
        (&json!("/gone"), &json!(2))
    );
    folder.write("own.rhai", "\nloop {}");
    let said = folder.run(&["xref", "p", "--checks", "own.rhai"]).exits(1).stderr;
    assert!(said.contains("own.rhai:2: it ran for too long"), "{said}");
    assert!(
        folder.run(&["xref", "p", "--checks", "none"]).exits(1).stderr.contains("no file none")
    );
}

#[test]
fn a_saved_view_tells_live_tags_apart_by_quality() {
    let set = json!({ "do": "set", "table": "holding", "address": 0, "type": "UINT16", "words": "big", "value": 7 });
    let peer = Peer::modbus(vec![set]);
    let devices = format!(
        "[plc]\nprotocol = 'modbus-tcp'\nhost = '127.0.0.1'\nport = {}\nunit = 7",
        peer.port
    );
    let tags = "'/a' = { device = 'plc', read = 'holding 0' }\n'/b' = { device = 'plc', read = 'nowhere' }\n\
        '/c' = { device = 'plc', read = 'holding 1', disabled = true }\n'/memory' = {}";
    let folder = Folder::with_project(&[("devices.toml", &devices), ("tags.toml", tags)]);
    let tags = |arguments: &[&str]| folder.run(&[&["tags", "p"], arguments].concat());
    tags(&["--mirrors", "--quality", "good", "--save-view", "Read well"]).exits(0);
    assert!(tags(&["--view", "Read well"]).exits(2).stderr.contains("add --live"));
    assert!(tags(&["--view", "Read wel"]).exits(1).stderr.contains("did you mean"));
    let live = ["--view", "Read well", "--live", "--wait", "60", "--json"];
    let good = tags(&live).exits(0).json();
    assert_eq!(
        (column(&good, "path"), column(&good, "value")),
        (vec![json!("/a")], vec![json!(7.0)])
    );
    for (grade, path) in [("bad", "/b"), ("uncertain", "/c")] {
        assert_eq!(
            column(&tags(&[&live[..], &["--quality", grade]].concat()).json(), "path"),
            [path]
        );
    }
    assert!(!folder.path("p.data").exists());
}

#[test]
fn the_designer_lists_exports_and_follows_references() {
    let folder = plant();
    let mut designer = Window::designer(&folder.path("p"));
    designer.click("References panel");
    designer.sees("Uses /gone");
    designer.click("Problems (1) panel");
    designer.click("Cross references");
    designer.sees("/shown, Yes, Display, Main, text 1, Binding");
    designer.click("Only missing");
    designer.loses("/shown, Yes");
    designer.click("Export CSV");
    designer.sees("Saved as");
    let exported =
        String::from_utf8(folder.snapshot("p.data/exports").pop_first().unwrap().1).unwrap();
    assert!(exported.ends_with("through\n/gone,no,display,Main,text 1,binding,\n"), "{exported}");

    designer.click("Findings panel");
    designer.click("Add house checks");
    designer.sees("Nothing leads to this display, Main");
    folder.write("p/checks.rhai", "\n\nwarning(oops)");
    designer.sees("checks.rhai, line 3");

    designer.click("Unused tags panel");
    designer.click_row("/tank/spare");
    designer.find("Rename tag");
    designer.press(Modifiers::NONE, Key::Delete);
    designer.click("Cross references tab");
    designer.loses("/tank/spare");
}

#[test]
fn a_view_is_made_in_the_designer_and_shows_qualities_in_run() {
    let folder = plant();
    folder.write(
        "p/tags.toml",
        format!("{TAGS}'/tank/off' = {{ disabled = true }}\n'/off' = {{ disabled = true }}"),
    );
    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Views of tags");
    designer.click("Add view");
    designer.fill("View name", "Doubtful");
    designer.fill("Folder", "tank");
    designer.sees("3 tags");
    designer.click("Alarms");
    designer.loses("/tank/spare");
    designer.click("Alarms");
    designer.choose("Quality", "Uncertain");
    designer.save();
    let view = store::load(&folder.path("p")).unwrap().0.settings.tag_views["Doubtful"].clone();
    assert_eq!((view.folder, view.quality), ("/tank".parse().ok(), Some(Grade::Uncertain)));

    designer.press(Modifiers::NONE, Key::F5);
    designer.choose("View of tags", "Doubtful");
    designer.sees("1 of 5 tags");
    designer.find("/tank/off");
}
