//! Scripts and reports in the designer and at a station, by mouse and keyboard.

use egui::{Key, Modifiers};
use mimic_model::store;
use mimic_script::{Scheduler, Site};

use crate::scripts::project;
use crate::support::api::PASSWORD;
use crate::support::{Folder, Station, Window};

fn use_the_binary() {
    mimic_script::use_program(env!("CARGO_BIN_EXE_mimicboard").into());
}

fn designer(folder: &Folder) -> Window {
    use_the_binary();
    if !folder.path("p/displays").exists() {
        folder.write("p/displays/Main.toml", "width = 400\nheight = 300");
    }
    Window::designer(&folder.path("p"))
}

#[test]
fn a_script_is_written_completed_and_stepped_through() {
    let folder = project(
        "",
        "'/tank/level' = { initial = 12.5 }",
        &[("Lib", "fn twice(n) {\n    n * 2\n}")],
    );
    let mut window = designer(&folder);
    window.click("Engine scripts");
    window.click("Add a script");
    window.fill("Name of the script", "Sum");
    window.fill("Source", "import \"Lib\" as lib;\nlet level = tags::val");
    window.sees("tags::value(path)");
    window.press(Modifiers::NONE, Key::Tab);
    window.type_text("\"/lev");
    window.press(Modifiers::NONE, Key::Tab);
    window.sees("Line 2:");
    window.type_text("\");\nlet sum = lib::twice(level);\nprint(`Sum ${sum}`);");
    window.loses("Line 2:");

    window.click("Breakpoint at line 3");
    window.click("Try it");
    window.sees("Before line 3");
    window.sees("level = 12.5");
    window.fill("Console", "level + 100");
    window.press(Modifiers::NONE, Key::Enter);
    window.sees("112.5");
    window.sees("Before line 3");
    window.click("Step into");
    window.sees("n = 12.5");
    window.click("Step over");
    window.sees("sum = 25.0");
    window.click("Continue");
    window.sees("Sum 25.0");

    window.fill("Source", "let n = 0;\nfor step in 1..3 {\n    print(step * 7); n += 1\n}\nn");
    window.click("Breakpoint at line 3");
    window.click("Try it");
    for step in ["step = 1", "step = 2"] {
        window.sees(step);
        window.click("Continue");
    }
    window.sees("It gave 2");
    window.find("Try it");
    window.fill("Console", "loop {}");
    window.press(Modifiers::NONE, Key::Enter);
    window.click("Stop");
    window.sees("console: it was stopped");
    window.fill("Source", "if true {");
    window.press(Modifiers::NONE, Key::Enter);
    window.type_text("tags::wr");
    window.sees("tags::write(path");
    window.press(Modifiers::NONE, Key::Escape);
    window.loses("tags::write(path");
    window.type_text(" }");
    window.press(Modifiers::COMMAND, Key::A);
    window.press(Modifiers::NONE, Key::Tab);
    window.fill("Schedule", "Mon-Fri 06:00");
    window.sees("Next: ");
    window.save();
    assert!(folder.read("p/scripts/Sum.rhai").ends_with("    if true {\n        tags::wr }"));
    assert!(folder.read("p/project.toml").contains("[scripts.Sum]\nschedule = \"Mon-Fri 06:00\""));
}

#[test]
fn a_menu_script_asks_for_its_parameters_and_is_one_undo_step() {
    let settings = "[scripts.Extend]\nmenu = true\nparameters = [{ name = 'list', type = 'file' }, { name = 'most', type = 'number', default = 5 }, \
        { name = 'logged', type = 'boolean', default = false }, { name = 'unit' }]\n[scripts.Fail]\nmenu = true";
    let source = r#"for name in args.list.split() { tags::create(`/new/${name}`, #{ max: args.most, log: args.logged, unit: args.unit }) }
        for path in selected { tags::remove(path); output(path) }"#;
    let folder = project(
        settings,
        "'/a' = {}\n'/b' = {}",
        &[("Extend", source), ("Fail", "tags::remove(\"/a\");\nthrow \"no\"")],
    );
    folder.write("names.txt", "\u{FEFF}x\r\ny\r\n");
    let (mut window, before) = (designer(&folder), folder.read("p/tags.toml"));
    window.press(Modifiers::COMMAND, Key::T);
    window.click("/b");
    window.choose("Scripts menu", "Extend");
    window.fill("List", folder.path("names.txt").to_str().unwrap());
    window.fill("Most", "many");
    window.click("Run the script");
    window.sees("\"many\" is not a number");
    window.fill("Most", "7.5");
    window.click("Logged");
    window.fill("Unit", "bar");
    window.click("Run the script");
    window.sees("Tags made: 2, changed: 0, removed: 1");
    window.fill("Output file", folder.path("names.txt").to_str().unwrap());
    window.click("Save it");
    window.sees("is there already");
    window.click("Replace a file of that name");
    window.click("Save it");
    window.loses("Tags made");
    window.save();
    assert_eq!(folder.read("names.txt"), "/b");
    let tags = store::load(&folder.path("p")).unwrap().0.tags;
    assert_eq!(
        (tags.len(), tags["/new/y"].max, tags["/new/y"].log, &*tags["/new/y"].unit),
        (3, Some(7.5), true, "bar")
    );

    window.choose("Scripts menu", "Fail");
    window.sees("Fail.rhai:2: no. The project is as it was.");
    window.click("OK");
    window.press(Modifiers::COMMAND, Key::Z);
    window.save();
    assert_eq!(folder.read("p/tags.toml"), before);
}

#[test]
fn a_report_is_added_scheduled_and_previewed() {
    let folder = project("", "'/flow' = { initial = 40, log = true }", &[]);
    let mut window = designer(&folder);
    window.click("Reports");
    window.click("Add a daily report");
    window.fill("Schedule", "00:05");
    window.fill("Locale", "xx-YY");
    window.sees("xx-YY\"");
    window.fill("Locale", "de-DE");
    window.click("Preview with made-up values");
    window.find("Open the PDF");
    window.save();
    assert!(std::fs::read(folder.path("p.data/previews/Daily.pdf")).unwrap().starts_with(b"%PDF"));
    assert!(
        folder
            .read("p/project.toml")
            .contains("[reports.Daily]\nschedule = \"00:05\"\nlocale = \"de-DE\"")
    );
    folder.run(&["check", "p"]).exits(0);
}

#[test]
fn buttons_run_scripts_and_make_reports_which_the_station_lists() {
    let settings = "[scripts.Add]\nrole = 'operator'\nparameters = [{ name = 'step', type = 'number', default = 1 }]";
    let source = "tags::wait(\"/go\", 9, true);\ntags::write(\"/sum\", tags::value(\"/sum\") + args.step);\nprint(trigger.kind);\n`Added ${args.step}`";
    let folder = project(
        settings,
        "'/sum' = { type = 'int', log = true }\n'/go' = { type = 'bool' }",
        &[("Add", source)],
    );
    let keys = "{ on = 'key', key = 'A', do = 'run-script', name = 'Add', args = { step = '{/sum} + 5' } }, { on = 'key', key = 'B', do = 'make-report', name = 'Daily' }";
    folder.write("p/displays/Main.toml", format!("width = 400\nheight = 300\n[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 50\nheight = 50\naction = [{keys}]"));
    folder.write(
        "p/reports/Daily.xlsx",
        mimic_script::reports::starter_template(&["/sum".into()]).unwrap(),
    );
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    folder.run(&["check", "p"]).exits(0);
    use_the_binary();
    let mut station = Station::start(&folder);
    let _scheduler = Scheduler::start(Site::new(station.engine.clone(), None, false, drop));
    station.window.log_on("shift", PASSWORD);
    station.window.loses("View only");
    for _ in 0..2 {
        station.window.press(Modifiers::NONE, Key::A);
    }
    station.window.sees("It is still running");
    station.set("/go", true);
    station.window.sees("Added 5");
    assert_eq!(station.read("/sum"), "5");

    station.window.press(Modifiers::NONE, Key::B);
    station.window.sees("It is in the archive");
    station.window.click("Reports");
    station.window.fill("Report time", "2026-03-02 00:05");
    station.window.click("Make the report");
    station.window.sees("Daily, 2026-03-02 00:05:00, PDF, Workbook");
    station.window.pass(1);
    station.window.click("Make the report");
    station.window.sees("already, and keeps it");
    station.window.click_row("Daily, 2026-03-02 00:05:00");
    station.window.click("Save a copy");
    station.window.sees("Saved as");

    station.window.choose("More", "Scripts and schedules");
    station.window.click_row("Add, Hand, from operator up, Done");
    station.window.sees(", button");
    station.window.fill("step", "2");
    station.window.click("Run it");
    station.shows("/sum", "7");
}
