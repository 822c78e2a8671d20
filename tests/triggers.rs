//! Actions that are held, repeated, slid, keyed and chosen from menus. The audit log says what was sent.

use egui::{Event, Key, Modifiers, pos2};

use crate::support::{Folder, Station, becomes, until};

const TAGS: &str = "'/on' = { type = 'bool' }\n'/n' = { type = 'int' }";
/// The page is as large as the room for it, so a unit is a point.
const PAGE: &str =
    "width = 1600\nheight = 924\n[[object]]\nid = 1\nkind = 'button'\nwidth = 400\nheight = 400\n";
const ON_IT: egui::Pos2 = pos2(100.0, 200.0);

fn start(actions: &str) -> (Folder, Station) {
    let settings = "format = 1\nprograms = { touch = 'touch' }";
    let folder = Folder::with_project(&[
        ("project.toml", settings),
        ("tags.toml", TAGS),
        ("displays/a.toml", &format!("{PAGE}action = [{actions}]")),
        ("displays/b.toml", ""),
    ]);
    let mut station = Station::start(&folder);
    station.window.sees("Local operator");
    station.window.send(Event::PointerMoved(ON_IT));
    (folder, station)
}

fn sent(folder: &Folder) -> String {
    folder.audit("data", &["value"]).join(" ").trim_end().to_owned()
}

#[track_caller]
fn has_sent(folder: &Folder, values: &str) {
    becomes(|| sent(folder), values.to_owned());
}

#[test]
fn a_momentary_button_is_released_however_its_hold_ends() {
    let endings: [fn(Station) -> Option<Station>; 5] = [
        |mut station| {
            station.window.button(pos2(900.0, 900.0), false);
            Some(station)
        },
        |mut station| {
            station.window.lose_focus();
            Some(station)
        },
        |mut station| {
            station.window.press(Modifiers::NONE, Key::F2);
            Some(station)
        },
        |mut station| {
            station.window.press(Modifiers::ALT, Key::ArrowLeft);
            Some(station)
        },
        |_| None,
    ];
    for ending in endings {
        let (folder, mut station) = start("{ do = 'momentary', tag = '/on' }");
        for (from, to) in [("a \u{e136}", "b"), ("b \u{e136}", "a")] {
            station.window.choose(from, to);
        }
        station.window.send(Event::PointerMoved(ON_IT));
        station.window.button(ON_IT, true);
        has_sent(&folder, "true");
        let _kept = ending(station);
        has_sent(&folder, "true false");
    }
}

#[test]
fn a_pulse_ends_with_no_further_frame() {
    let (folder, mut station) = start("{ do = 'pulse', tag = '/on', ms = 300 }");
    station.window.drag(ON_IT, ON_IT);
    has_sent(&folder, "true false");
}

#[test]
fn press_hold_release_hover_and_keys_each_act_at_their_moment() {
    let write = |on: &str, value: i32| {
        format!("{{ on = '{on}', do = 'write', tag = '/n', value = '{value}' }}")
    };
    let keyed = "{ on = 'key', key = 'Ctrl+F5', do = 'write', tag = '/n', value = '50' }";
    let (folder, mut station) = start(
        &[
            write("hover", 10),
            write("release", 0),
            keyed.to_owned(),
            "{ on = 'hold', every_ms = 50, do = 'step', tag = '/n', by = 1 }".to_owned(),
        ]
        .join(", "),
    );
    has_sent(&folder, "10");
    station.window.button(ON_IT, true);
    until(
        || (station.window.send(Event::PointerMoved(ON_IT)), sent(&folder)).1,
        |sent| sent.starts_with("10 11 12 13"),
    );
    station.window.button(ON_IT, false);
    until(
        || (station.window.send(Event::PointerMoved(ON_IT)), station.read("/n")).1,
        |value| value == "0",
    );
    station.window.press(Modifiers::NONE, Key::F5);
    assert_eq!(station.read("/n"), "0");
    // A key is refused while the last command is on its way.
    becomes(
        || (station.window.press(Modifiers::COMMAND, Key::F5), station.read("/n")).1,
        "50".to_owned(),
    );
}

#[test]
fn a_slide_sends_one_value_when_it_is_let_go() {
    let (folder, mut station) =
        start("{ do = 'slide', tag = '/n', from = 'left', length = 200, min = 0, max = 50 }");
    station.window.drag(ON_IT, ON_IT + egui::vec2(120.0, 30.0));
    has_sent(&folder, "30");
}

#[test]
fn a_menu_offers_what_is_available_and_starts_only_listed_programs() {
    let made = Folder::new();
    let file = made.path("a b; c");
    let item =
        |label: &str, action: &str| format!("{{ label = '{label}', action = {{ {action} }} }}");
    let system = |program: &str| {
        format!(
            "do = 'system', role = 'operator', program = '{program}', arguments = ['\"{}\"']",
            file.display()
        )
    };
    let inner = format!(
        "do = 'menu', items = [{}, {}]",
        item("Listed", &system("touch")),
        item("Unlisted", &system("rm"))
    );
    let items = [
        item("Off limits", "do = 'toggle', tag = '/on', disabled = 'true'"),
        item("Seven", "do = 'write', tag = '/n', value = '7'"),
        item("More", &inner),
    ];
    let (folder, mut station) =
        start(&format!("{{ do = 'menu', items = [{}] }}", items.join(", ")));
    for route in [&["Off limits"][..], &["Seven"], &["More", "Listed"], &["More", "Unlisted"]] {
        std::thread::sleep(std::time::Duration::from_millis(700));
        station.window.press(Modifiers::NONE, Key::Escape);
        station.window.drag(ON_IT, ON_IT);
        route.iter().for_each(|label| station.window.click_row(label));
    }
    station.window.sees("not among the programs");
    has_sent(&folder, "7");
    becomes(|| file.exists(), true);
    until(
        || folder.audit("data", &["event", "comment"]),
        |lines| lines.iter().any(|line| line.starts_with("program|[\"touch\"")),
    );
}
