//! The designer, as an integrator works it.

use std::path::Path;

use egui::{Key, Modifiers};
use mimic_model::display::{Kind, Mapping, Prop};
use mimic_model::{Project, store};
use serde_json::json;

use crate::support::{Folder, Peer, Process, Screen, Window, until};

const BOX: &str = "[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 100\nheight = 100\n";

fn load(root: &Path) -> Project {
    store::load(root).unwrap().0
}

fn kinds(project: &Project, display: &str) -> Vec<Kind> {
    project.displays[display].objects.iter().map(|object| object.kind).collect()
}

fn add_device_and_tags(designer: &mut Window, port: u16) {
    designer.click("Devices");
    designer.click("Add device");
    designer.click("Modbus TCP device");
    designer.fill("Port", &port.to_string());
    designer.fill("Unit", "7");
    designer.press(Modifiers::NONE, Key::Enter);
    designer.press(Modifiers::COMMAND, Key::T);
    for (path, kind, address) in
        [("/tank/level", "float", "holding 0"), ("/pump/running", "bool", "holding 1")]
    {
        designer.click("Add tag");
        designer.type_text(path);
        designer.click("Create");
        designer.choose("Type", kind);
        designer.choose("Device", "plc");
        designer.fill("Read", address);
    }
    designer.click("Overview tab");
}

#[test]
fn a_project_is_built_from_new_run_against_pymodbus_and_reopened() {
    let set = |address: u16, value: u16| json!({ "do": "set", "table": "holding", "address": address, "type": "UINT16", "words": "big", "value": value });
    let (folder, mut peer) = (Folder::new(), Peer::modbus(vec![set(0, 631), set(1, 1)]));
    let (root, mut designer) = (folder.path("plant"), Window::start_screen());
    designer.click("New project");
    designer.type_text(root.to_str().unwrap());
    designer.click("Create");
    add_device_and_tags(&mut designer, peer.port);

    designer.draw("Rectangle", [-300.0, -150.0], [-200.0, 50.0]);
    designer.click("Tags panel");
    designer.drag_to_canvas("level", -250.0, -50.0);
    designer.click("Bind level");
    designer.click("Pipe");
    [(-200.0, 30.0), (-100.0, 30.0), (-100.0, -50.0), (0.0, -50.0)]
        .into_iter()
        .for_each(|(x, y)| designer.click_canvas(x, y));
    designer.press(Modifiers::NONE, Key::Enter);

    designer.draw("Ellipse", [0.0, -80.0], [60.0, -20.0]);
    designer.click("Animate fill");
    designer.click("Flowchart panel");
    designer.fill("Condition", "{runn");
    designer.press(Modifiers::NONE, Key::Tab);
    for (branch, color) in [("Branch yes", "#FFFFFF"), ("Branch no", "#4A5058")] {
        designer.click(branch);
        designer.fill("Branch value", color);
    }
    designer.sees("#4A5058");
    designer.click("Try /pump/running");
    designer.click("Branch");
    designer.sees("Result: true");
    designer.click("Close animations");
    designer.choose("Object menu", "Make a symbol…");
    designer.type_text("Pump");
    designer.click("Create");

    designer.click("Layers panel");
    designer.click("Add a layer");
    designer.fill("Layer name", "Standby");
    designer.click("Symbols panel");
    designer.drag_to_canvas("Pump", 30.0, 100.0);
    designer.click("Tags panel");
    designer.drag_to_canvas("pump", 30.0, 100.0);
    designer.click_canvas(300.0, 200.0);
    designer.click("Add a view");
    designer.sees("No problems");

    assert_eq!(peer.requests(&[3]).len(), 0, "designing reached the device");
    designer.press(Modifiers::SHIFT, Key::F5);
    designer.click("Connect");
    designer.sees("631");
    peer.ask(set(0, 472));
    designer.sees("472");
    designer.click("Design");
    designer.save();
    drop(designer);

    let (saved, files) = (load(&root), folder.snapshot("plant"));
    let overview = &saved.displays["Overview"];
    assert_eq!(
        kinds(&saved, "Overview"),
        [Kind::Rectangle, Kind::Pipe, Kind::Symbol, Kind::Symbol]
    );
    assert_eq!(overview.objects[0].bindings[&Prop::Level].value, "{/tank/level}.percent");
    assert_eq!(overview.objects[2].arguments, overview.objects[3].arguments);
    assert_eq!((overview.objects[3].layer.as_str(), overview.views.len()), ("Standby", 1));
    let colour = &saved.displays["Pump"].objects[0].bindings[&Prop::Fill];
    assert!(
        colour.value == "{$folder/running}" && matches!(colour.mapping, Mapping::Flowchart { .. }),
        "{colour:?}"
    );
    assert!(folder.run(&["check", "plant"]).exits(0).stdout.contains("0 errors, 0 warnings"));

    // Moved and moved back, so that the save writes what the designer now holds.
    let mut designer = Window::designer(&root);
    designer.press(Modifiers::COMMAND, Key::A);
    designer.press(Modifiers::NONE, Key::ArrowRight);
    designer.save();
    assert_ne!(load(&root), saved);
    designer.press(Modifiers::COMMAND, Key::Z);
    designer.save();
    assert_eq!(folder.snapshot("plant"), files);
}

#[test]
fn changes_on_disk_come_in_and_neither_side_is_lost() {
    let folder = Folder::with_project(&[("displays/a.toml", BOX), ("displays/b.toml", BOX)]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.draw("Ellipse", [0.0, 0.0], [50.0, 50.0]);
    folder.write("p/displays/b.toml", "<<<<<<< HEAD\n");
    designer.sees("b.toml");
    folder.write("p/displays/b.toml", BOX.replace("rectangle", "button"));
    designer.sees("were taken in");
    folder.write("p/displays/a.toml", BOX.replace("rectangle", "arc"));
    designer.sees("Changed on both sides");
    designer.click("OK");
    designer.save();
    let saved = load(&folder.path("p"));
    assert_eq!(kinds(&saved, "a"), [Kind::Rectangle, Kind::Ellipse]);
    assert_eq!(
        (kinds(&saved, "a (from disk)"), kinds(&saved, "b")),
        (vec![Kind::Arc], vec![Kind::Button])
    );
}

#[test]
fn leaving_asks_about_unsaved_work() {
    let folder = Folder::with_project(&[("displays/a.toml", BOX)]);
    for (answer, objects) in [("Discard", 1), ("Save and close", 2)] {
        let mut designer = Window::designer(&folder.path("p"));
        designer.draw("Ellipse", [0.0, 0.0], [50.0, 50.0]);
        for answer in ["Cancel", answer] {
            designer.press(Modifiers::COMMAND, Key::O);
            designer.click(answer);
        }
        designer.find("New project");
        assert_eq!(kinds(&load(&folder.path("p")), "a").len(), objects);
    }
}

#[test]
fn tags_are_pasted_filled_down_and_made_from_a_template() {
    let devices = "[plc]\nprotocol = 'modbus-tcp'\nhost = '127.0.0.1'";
    let folder = Folder::with_project(&[("displays/a.toml", BOX), ("devices.toml", devices)]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.press(Modifiers::COMMAND, Key::T);
    designer.paste("Path\tDevice\tRead\r\n/a/x\tplc\tholding 1\r\n/a/y\tplc\tholding 2\r\n");
    designer.fill("Unit", "bar");

    designer.click("Templates");
    designer.click("Add template");
    designer.type_text("Pump");
    designer.click("Create");
    designer.fill("New tag", "speed");
    designer.click("Add to template");
    designer.choose("Device", "plc");
    designer.fill("Read", "holding 100");
    designer.fill("First folder", "/pumps/P-01");
    designer.fill("How many", "40");
    designer.click("Make folders");
    designer.click("Tags tab");
    designer.click("/pumps/P-02/speed");
    designer.fill("Unit", "Hz");
    designer.click("Templates tab");
    designer.fill("Unit", "rpm");
    designer.save();

    let tags = load(&folder.path("p")).tags;
    let seen = ["/a/x", "/a/y", "/pumps/P-02/speed", "/pumps/P-40/speed"]
        .map(|path| format!("{}, {}", tags[path].read, tags[path].unit));
    assert_eq!(
        (tags.len(), seen),
        (
            42,
            ["holding 1, bar", "holding 2, bar", "holding 110, Hz", "holding 490, rpm"]
                .map(String::from)
        )
    );
}

#[test]
fn a_designer_killed_in_mid_edit_offers_the_work_back() {
    ["cpu", "gpu"].into_iter().for_each(killed_in_mid_edit);
}

fn killed_in_mid_edit(renderer: &str) {
    let (folder, screen) =
        (Folder::with_project(&[("displays/a.toml", "background = '#C8E6C8'")]), Screen::new());
    let start = || {
        let mut command = screen.command(&folder, &["design", "p", "--renderer", renderer]);
        let process = Process::start(command.env("XDG_CONFIG_HOME", folder.path("config")));
        until(|| screen.look().count(0xC8E6C8), |&count| count > 100_000);
        process
    };
    let killed = start();
    screen.xdotool(&["key", "e"]);
    screen.click(600, 300, 1);
    let kept = || {
        Some(
            store::load(
                &std::fs::read_dir(folder.path("p.data/recovery"))
                    .ok()?
                    .next()?
                    .ok()?
                    .path()
                    .join("work"),
            )
            .ok()?
            .0,
        )
    };
    until(
        || kept().and_then(|work| Some(work.displays.get("a")?.objects.len())),
        |&count| count == Some(1),
    );
    drop(killed);
    assert_eq!(kinds(&load(&folder.path("p")), "a"), []);

    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Restore");
    designer.save();
    assert_eq!(kinds(&load(&folder.path("p")), "a"), [Kind::Ellipse]);
    until(|| kept().is_none(), |&is_gone| is_gone);
}

#[test]
fn text_is_typed_in_place_and_a_symbol_keeps_its_place_in_the_order() {
    let folder = Folder::with_project(&[("displays/a.toml", "")]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.draw("Rectangle", [-200.0, -200.0], [-100.0, -100.0]);
    designer.click("Text");
    designer.click_canvas(0.0, 0.0);
    designer.type_text("Hello");
    designer.press(Modifiers::NONE, Key::Enter);
    designer.sees("Hello");
    designer.double_click_canvas(10.0, 4.0);
    designer.type_text("Again");
    designer.click_canvas(-150.0, -150.0);
    designer.choose("Object menu", "Make a symbol…");
    designer.click("Create");
    designer.save();
    let saved = load(&folder.path("p"));
    assert_eq!(kinds(&saved, "a"), [Kind::Symbol, Kind::Text]);
    assert_eq!(saved.displays["a"].objects[1].get(Prop::Text).text(), "Again");
}

#[test]
fn a_stray_key_or_click_loses_no_flowchart_and_no_hidden_tag() {
    let folder = Folder::with_project(&[
        ("displays/a.toml", ""),
        ("tags.toml", "'/on' = { type = 'bool' }\n'/other' = {}"),
    ]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.draw("Rectangle", [0.0, 0.0], [50.0, 50.0]);
    designer.choose("Animate fill", "Flowchart panel");
    designer.fill("Condition", "{/on}");
    designer.choose("Branch no", "Add a condition");
    designer.choose("States panel", "Flowchart panel");
    designer.click("Branch no yes");
    designer.press(Modifiers::NONE, Key::Delete);
    designer.click("Close animations");
    designer.press(Modifiers::COMMAND, Key::T);
    designer.click("/on");
    designer.fill("Filter tags", "other");
    designer.click("Delete tags");
    designer.save();
    let saved = load(&folder.path("p"));
    assert_eq!(
        (
            saved.displays["a"].objects[0].bindings[&Prop::Fill].mapping.branches().len(),
            saved.tags.len()
        ),
        (1, 2)
    );
}

#[test]
fn an_alarm_a_calculation_and_a_trend_are_set_up_and_tried() {
    let folder = Folder::with_project(&[
        ("displays/a.toml", ""),
        ("tags.toml", "'/level' = { initial = 45 }\n'/twice' = {}"),
    ]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.press(Modifiers::COMMAND, Key::T);
    designer.click("/twice");
    designer.fill("Calculation", "{/level} * 2");
    designer.click("Add an alarm");
    designer.fill("Message", "Far too much");
    designer.choose("Trends and lists", "Add trend");
    designer.click("Add a pen");
    designer.fill("Pen", "/twice");
    designer.click("It is not logged: log it");
    designer.sees("No problems");
    designer.click("Run");
    designer.sees("Far too much");
    designer.click_row("Trends");
    designer.click("Trend");
    designer.click("Pause");
    designer.sees("/twice, 90");
}

#[test]
fn a_problem_leads_to_its_object_which_gets_an_action_and_a_value_is_set_by_hand() {
    let broken = format!("{BOX}bind.level = '{{/gone}}'");
    let folder = Folder::with_project(&[
        ("displays/a.toml", &broken),
        ("tags.toml", "'/on' = { type = 'int' }"),
    ]);
    let mut designer = Window::designer(&folder.path("p"));
    designer.click_row("/gone");
    designer.choose("Actions panel", "Add an action");
    designer.fill("Tag", "/on");
    designer.press(Modifiers::COMMAND, Key::K);
    designer.type_text("display scripts");
    designer.press(Modifiers::NONE, Key::Enter);
    designer.fill("Script", "print(1)");
    designer.click("Close scripts");
    designer.save();
    let display = &load(&folder.path("p")).displays["a"];
    assert_eq!(
        (display.objects[0].actions[0].effect.tag(), display.on_show.as_str()),
        (Some("/on"), "print(1)")
    );

    designer.click("Run");
    designer.click("on");
    designer.fill("Simulated value", "4711");
    designer.press(Modifiers::NONE, Key::Enter);
    designer.sees("4711");
}

#[test]
fn a_dragged_display_becomes_a_link_a_file_is_placed_and_zooming_shows_the_navigator() {
    let folder = Folder::with_project(&[("displays/a.toml", ""), ("displays/other.toml", "")]);
    folder.write("dot.svg", "<svg xmlns='http://www.w3.org/2000/svg' width='20' height='20'><path d='M0 0H9V9Z'/></svg>");
    let mut designer = Window::designer(&folder.path("p"));
    designer.drag_to_canvas("other", -200.0, 0.0);
    designer.choose("File menu", "Place a drawing or image…");
    designer.type_text(folder.path("dot.svg").to_str().unwrap());
    designer.click("OK");
    designer.find("dot");
    designer.press(Modifiers::COMMAND, Key::Num3);
    designer.find("Navigator");
    designer.save();
    let saved = load(&folder.path("p"));
    assert_eq!(kinds(&saved, "a")[..2], [Kind::Button, Kind::Group]);
    assert_eq!(
        saved.displays["a"].objects[0].actions[0].effect,
        mimic_model::display::Effect::open("other")
    );
}

#[test]
fn default_styles_the_palette_test_values_and_a_dropped_file_reach_the_project() {
    let folder = Folder::with_project(&[
        ("displays/a.toml", ""),
        ("tags.toml", "'/level' = { initial = 45 }"),
    ]);
    folder.write("dot.svg", "<svg xmlns='http://www.w3.org/2000/svg' width='20' height='20'><path d='M0 0H9V9Z'/></svg>");
    let mut designer = Window::designer(&folder.path("p"));
    designer.click("Page");
    designer.click("Styles of new objects");
    designer.click("Pick fill");
    for name in ["Hue", "Shade", "Add to the palette"] {
        designer.click(name);
    }
    designer.click_canvas(0.0, 0.0);
    designer.choose("Add a parameter", "Test value");
    designer.fill("Test value", "/level");
    designer.draw("Rectangle", [0.0, 0.0], [50.0, 50.0]);
    designer.click("Animate level");
    designer.fill("Expression", "{$tag} + 1");
    designer.sees("Result: 46");
    designer.click("Close animations");
    designer.drop_file(folder.path("dot.svg"));
    designer.find("dot");
    designer.save();
    let saved = load(&folder.path("p"));
    // The middle of each field: cyan at half brightness, and half saturated in linear light.
    let teal: mimic_model::Color = "#5C7F7F".parse().unwrap();
    assert_eq!(saved.settings.palette, [teal]);
    assert_eq!(saved.displays["a"].objects[0].get(Prop::Fill), &teal.into());
}
