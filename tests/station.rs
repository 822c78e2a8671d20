//! Pop-ups, faceplates, the tag menu, and the other ways round a station.

use egui::{Event, Key, Modifiers, PointerButton, pos2};
use mimic_engine::Plant;
use mimic_model::Quality;

use crate::support::bay::bay;
use crate::support::{Folder, Station, becomes};

/// Squares of 100 along the top of a page that is as large as the room for it.
fn start(squares: &[&str]) -> (Folder, Station) {
    let square = |(rest, id): (&&str, u32)| {
        format!(
            "[[object]]\nid = {id}\nkind = 'rectangle'\nx = {}\nwidth = 100\nheight = 100\n{rest}\n",
            120 * (id - 1)
        )
    };
    let main: String = squares.iter().zip(1..).map(square).collect();
    let small = "width = 200\nheight = 100\non_hide = 'write(\"/hidden\", {/hidden} + 1)'\n\
        [[object]]\nid = 1\nkind = 'button'\nwidth = 200\nheight = 100\naction = [{ do = 'close' }]";
    let tags = "'/level' = { description = 'Tank level', unit = 'm', initial = 4, max = 10, help = 'b', alarms = [{ when = 'high', limit = 8 }] }\n\
        '/hidden' = { type = 'int' }";
    let folder = Folder::with_project(&[
        ("tags.toml", tags),
        ("displays/a.toml", &format!("width = 1600\nheight = 924\n{main}")),
        ("displays/b.toml", "description = 'The boiler house'"),
        ("displays/small.toml", small),
        ("notes.txt", "Open the drain first"),
    ]);
    let mut station = Station::start(&folder);
    station.window.sees("Local operator");
    (folder, station)
}

fn click(station: &mut Station, square: u8, button: PointerButton) {
    station.window.click_at(120.0 * f32::from(square) - 70.0, 90.0, button);
    // So that the next is not the second half of a double click.
    std::thread::sleep(std::time::Duration::from_millis(650));
}

#[test]
fn an_inset_goes_with_its_display_and_a_window_stays_clear_of_the_banner() {
    let (_folder, mut station) = start(&[
        "action = [{ do = 'open', display = 'small', in = 'inset' }]",
        "action = [{ do = 'close', display = 'small' }]",
        "action = [{ do = 'open', display = 'b' }]",
        "action = [{ do = 'show', page = 'file', name = 'notes.txt', in = 'window' }]",
    ]);
    let is_hidden = |station: &mut Station, count: &str| {
        station.window.loses("Close small");
        becomes(|| (station.window.pass(1), station.read("/hidden")).1, count.to_owned());
    };
    click(&mut station, 1, PointerButton::Primary);
    let inside = station.window.find("Close small").center() + egui::vec2(-60.0, 60.0);
    station.window.click_at(inside.x, inside.y, PointerButton::Primary);
    is_hidden(&mut station, "1");
    click(&mut station, 1, PointerButton::Primary);
    station.window.press(Modifiers::NONE, Key::Escape);
    is_hidden(&mut station, "2");
    for (square, count) in [(2, "3"), (3, "4")] {
        // A second call brings no second one.
        (0..2).for_each(|_| click(&mut station, 1, PointerButton::Primary));
        let title = station.window.find("Close small").center() - egui::vec2(40.0, 0.0);
        station.window.drag(title, title + egui::vec2(0.0, 400.0));
        click(&mut station, square, PointerButton::Primary);
        is_hidden(&mut station, count);
    }

    station.window.click("Back");
    click(&mut station, 4, PointerButton::Primary);
    station.window.sees("Open the drain first");
    station.window.click("Forward");
    let title = station.window.find("Close notes.txt").center() - egui::vec2(200.0, 0.0);
    station.window.drag(title, pos2(title.x, 990.0));
    let lowest = station.window.find("Close notes.txt").min.y;
    assert!(lowest > title.y && lowest + 480.0 < 964.0, "{lowest}");
}

#[test]
fn a_faceplate_sets_forces_blocks_and_takes_notes() {
    let (folder, mut station) = start(&["bind.level = '{/level}'"]);
    click(&mut station, 1, PointerButton::Primary);
    ["4 m", "Good", "In memory", "ago, at"]
        .into_iter()
        .for_each(|words| station.window.sees(words));
    station.window.click("Set the value…");
    ["Key 1", "Key 9"].into_iter().for_each(|key| station.window.click(key));
    station.window.sees("must be at most 10");
    ["Key Clear", "Key 9", "Key .", "Key 5"].into_iter().for_each(|key| station.window.click(key));
    station.window.answer("Send");
    station.window.click("Alarms (1)");
    station.window.sees("Unacknowledged: Tank level: high");

    station.window.click("Force…");
    station.window.fill("Value", "2");
    station.window.fill("Reason", "Sensor out");
    station.window.answer("Force");
    station.window.sees("Forced; measured: 9.5 m");
    station.window.sees("1 marked");
    assert_eq!(station.engine.read(&"/level".parse().unwrap()).unwrap().quality, Quality::Forced);
    station.window.click("Release…");
    station.window.answer("Release");
    station.shows("/level", "9.5");

    station.window.click("Block…");
    station.window.fill("Reason", "Permit 7");
    station.window.answer("Block");
    station.window.find("Blocked: /level");
    // A block is in effect at once, and has its line when it is on disk.
    becomes(|| folder.audit("data", &["event"]).pop(), Some("block".to_owned()));
    assert!(station.command("/level", 1).starts_with("blocked: Permit 7"));
    station.window.choose("Notes", "Add a note…");
    station.window.fill("Note", "Reads high when cold");
    station.window.answer("Save the note");
    station.window.sees("Notes (1)");
    station.window.click("1 blocked");
    station.window.sees("Tank level, Reads high when cold, local");
    station.window.click_row("Permit 7");
    station.window.click("Remove the block…");
    station.window.answer("Remove the block");
    station.window.loses("1 blocked");
    let events = ["command", "force", "release", "block", "command", "note", "unblock"];
    becomes(|| folder.audit("data", &["event"]), events.map(String::from).into());
}

#[test]
fn the_tag_menu_is_whole_or_in_part() {
    let (_folder, mut station) = start(&[
        "bind.level = '{/level}'",
        "action = [{ do = 'tag-menu', tag = '/level', parts = ['acknowledge', 'help-display'] }]",
    ]);
    station.set("/level", 9);
    click(&mut station, 1, PointerButton::Secondary);
    ["Shelve its alarms…", "Set the value…", "Force…", "Its trend"]
        .into_iter()
        .for_each(|item| _ = station.window.find(item));
    station.window.choose("Where it is shown", "a");
    station.window.click("Close Tank level");
    click(&mut station, 2, PointerButton::Primary);
    station.window.loses("Force…");
    station.window.click("Acknowledge its alarms");
    becomes(|| station.count(mimic_model::alarm::AlarmState::Acknowledged), 1);
    click(&mut station, 2, PointerButton::Primary);
    station.window.click("Help");
    station.window.sees("b \u{e136}");
}

#[test]
fn a_display_is_found_kept_as_a_favourite_and_zoomed_with_a_box() {
    let (folder, mut station) = start(&[
        "action = [{ on = 'key', key = 'F2', do = 'write', tag = '/level', value = '2' }]",
    ]);
    station.window.press(Modifiers::NONE, Key::F2);
    station.shows("/level", "2");
    station.find("BOILER");
    station.window.click("Add to the favourites");
    station.window.choose("More", "Zoom to a box");
    station.window.drag(pos2(400.0, 300.0), pos2(800.0, 500.0));
    let navigator = station.window.find("Navigator");
    station.window.send(Event::PointerMoved(navigator.center()));
    station.window.click("Fit the page");
    station.window.loses("Navigator");
    drop(station);

    let mut station = Station::start(&folder);
    station.window.press(Modifiers::COMMAND, Key::F);
    station.window.click("b");
    station.window.find("Remove from the favourites");
}

#[test]
fn the_device_page_counts_and_keeps_the_last_error() {
    let (folder, mut peer) = bay("");
    let mut station = Station::start(&folder);
    station.shows("/bay/q0", "2");
    assert_eq!(station.command("/bay/q0", 1), "OK");
    station.window.choose("More", "Devices");
    // Values, commands, failed commands, connections and faults.
    station.window.sees(", 4, 1, 0, 1, 0, IEC 60870-5-104");
    peer.stop();
    station.window.sees("rtu, Offline");
    peer.start();
    station.window.sees("rtu, Online");
    let link = &station.engine.links()[0];
    station.window.sees(&link.last_fault.as_ref().unwrap().1);
    assert_eq!(link.connections, 2);
}
