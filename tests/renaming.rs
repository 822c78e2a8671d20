//! A rename mends the project, and what the engine has stored follows.

use egui::{Key, Modifiers};
use mimic_engine::operations::Instruction;
use mimic_engine::{Engine, Plant};
use mimic_model::alarm::AlarmState;
use mimic_model::{Quality, TagPath, store};
use serde_json::json;

use crate::support::api::PASSWORD;
use crate::support::{Api, Folder, Station, Window, becomes, until};

const TAGS: &str = "'/tank/level' = { type = 'int', log = true, alarms = [{ when = 'high', limit = 5 }] }\n\
    '/tank/valve' = { type = 'bool' }\n'/tank/forced' = {}\n'/twice' = { calc = '{/tank/level} * 2' }\n";
const MAIN: &str = "name = 'Main'\n[[object]]\nid = 1\nkind = 'text'\nbind.text = '{/tank/level}'\n\
    [[object]]\nid = 2\nkind = 'symbol'\nsymbol = 'Valve'\nargs.of = '/tank'";
const VALVE: &str = "name = 'Valve'\nsymbol = true\nparameter = [{ name = 'of', type = 'tag' }]\n\
    object = [{ id = 1, kind = 'text', bind.text = '{?$of/valve} ?? false' }]";

fn plant() -> Folder {
    let displays = [("displays/main.toml", MAIN), ("displays/valve.toml", VALVE)];
    Folder::with_project(&[("tags.toml", TAGS), displays[0], displays[1]])
}

fn path(text: &str) -> TagPath {
    text.parse().unwrap()
}

fn logged(engine: &Engine, series: &str) -> Vec<i128> {
    let all = jiff::Timestamp::MIN..jiff::Timestamp::MAX;
    let page = engine.history().unwrap().raw(series, all, 1000, None).unwrap();
    let values = page.samples.iter().filter_map(|sample| sample.value.as_ref()?.as_integer());
    let mut values: Vec<_> = values.filter(|value| *value != 0).collect();
    values.dedup();
    values
}

#[test]
fn nothing_changes_in_a_dry_run_or_when_a_reference_cannot_follow() {
    let folder = plant();
    let rename = |arguments: &[&str]| folder.run(&[&["rename", "p"], arguments].concat());
    let before = folder.snapshot("p");
    let plan = rename(&["/tank/level", "/level", "--dry-run", "--json"]).exits(0).json();
    assert_eq!(
        plan,
        json!({ "renamed": false, "tags": [{ "from": "/tank/level", "to": "/level" }], "findings": [],
            "mended": [{ "kind": "display", "name": "Main" }, { "kind": "tag", "name": "/twice" }] })
    );
    let said = rename(&["/tank/valve", "/tank/outlet"]).exits(1).stdout;
    assert!(
        said.starts_with("displays/main.toml:6: error: display \"Main\", symbol 2 would lose"),
        "{said}"
    );
    assert_eq!(rename(&["/twice", "/tank", "--json"]).exits(1).json()["renamed"], false);
    assert!(rename(&["/twice", "half"]).exits(2).stderr.contains("must start with /"));
    assert!(rename(&["twice", "half"]).exits(1).stderr.contains("write /twice"));
    assert_eq!(folder.snapshot("p"), before);

    rename(&["/tank/valve", "/tank/outlet", "--force"]).exits(0);
    rename(&["Valve", "Outlet"]).exits(0);
    folder.run(&["check", "p"]).exits(0);
    assert!(folder.read("p/displays/main.toml").contains("\"Outlet\""));
}

#[test]
fn history_over_http_follows_one_rename_after_another() {
    let folder = plant();
    let history = |api: &Api, path: &str| {
        let (_, reply) =
            api.call("GET", path, &[("q", "history"), ("skey", &api.key), ("period", "600")]);
        let states = reply["states"].as_array().unwrap().iter();
        states.map(|state| state["unformatted_value"].to_string()).collect::<String>()
    };
    let api = folder.serve();
    assert_eq!(api.set("/tank/level", "4711"), "OK");
    until(|| history(&api, "/tank/level"), |text| text.contains("4711"));
    folder.run(&["rename", "p", "/tank", "/basin"]).exits(0);
    drop(api);

    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", PASSWORD);
    assert_eq!(api.set("/basin/level", "4712"), "OK");
    let has_both = |text: &String| text.contains("4711") && text.contains("4712");
    until(|| history(&api, "/basin/level"), has_both);
    drop(api);

    folder.run(&["rename", "p", "/basin/level", "/depth"]).exits(0);
    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", PASSWORD);
    assert!(has_both(&history(&api, "/depth")));
    let mut renames = folder.audit("p.data", &["event", "path", "result"]);
    renames.retain(|line| line.starts_with("rename"));
    assert_eq!(renames, ["rename|/tank|now /basin", "rename|/basin/level|now /depth"]);
}

#[test]
fn alarms_events_forces_and_blocks_follow_and_come_back_with_the_old_project() {
    let folder = plant();
    let (first, mut station) = (store::load(&folder.path("p")).unwrap().0, Station::start(&folder));
    let reason = || "Work".to_owned();
    station.instruct(Instruction::Block { path: path("/tank/valve"), reason: reason() }).unwrap();
    let force =
        Instruction::Force { path: path("/tank/forced"), value: 3.into(), reason: reason() };
    station.instruct(force).unwrap();
    assert_eq!(station.command("/tank/level", 7), "OK");
    station.window.click("Acknowledge");
    becomes(|| station.count(AlarmState::Acknowledged), 1);
    let holds_in = |station: &Station, folder: &str| {
        let at = |name: &str| format!("{folder}/{name}");
        assert!(station.command(&at("valve"), true).contains("blocked"));
        assert_eq!(station.engine.read(&path(&at("forced"))).unwrap().quality, Quality::Forced);
        assert_eq!(logged(&station.engine, &at("level")), [7]);
        let all = jiff::Timestamp::MIN..jiff::Timestamp::MAX;
        let events = station.engine.history().unwrap().events(all, 100, None).unwrap();
        let first = events.iter().rfind(|event| !event.alarm.is_empty()).unwrap();
        assert_eq!([&first.alarm, &first.area], [&at("level {high}"), &folder[1..]]);
    };

    folder.run(&["rename", "p", "/tank", "/basin"]).exits(0);
    let second = store::load(&folder.path("p")).unwrap().0;
    for (project, name) in [(&second, "/basin"), (&first, "/tank")] {
        station.engine.take_up(project).unwrap();
        holds_in(&station, name);
        station.shows(&format!("{name}/level"), "7");
        assert_eq!(station.count(AlarmState::Acknowledged), 1);
    }
    drop(station);
    holds_in(&Station::start(&folder), "/basin");
}

#[test]
fn the_designer_asks_before_stranding_and_only_a_saved_rename_moves_history() {
    let folder = plant();
    let station = Station::start(&folder);
    assert_eq!(station.command("/tank/level", 3), "OK");
    becomes(|| logged(&station.engine, "/tank/level"), vec![3]);
    drop(station);

    let mut designer = Window::designer(&folder.path("p"));
    let rename = |designer: &mut Window, old: &str, new: &str| {
        designer.press(Modifiers::COMMAND, Key::T);
        designer.click(old);
        designer.click("Rename tag");
        designer.type_text(new);
        designer.click("Rename");
    };
    rename(&mut designer, "/tank/valve", "/outlet");
    designer.sees("would lose /tank/valve");
    designer.click("Cancel");
    rename(&mut designer, "/tank/level", "/wrong");
    designer.find("/wrong");
    designer.press(Modifiers::COMMAND, Key::Z);
    designer.save();
    assert_eq!(store::load(&folder.path("p")).unwrap().0.settings.moves, []);
    rename(&mut designer, "/tank/level", "/depth");
    designer.find("/depth");
    designer.save();

    let station = Station::start(&folder);
    assert_eq!(logged(&station.engine, "/depth"), [3]);
    assert!(logged(&station.engine, "/tank/level").is_empty());
}
