//! Stations attached to a `serve`.

use std::fs::File;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use egui::{Key, Modifiers};
use jiff::Timestamp;
use mimic_engine::{Command, Failure, Identity, Outcome, Plant, Task};
use mimic_model::alarm::AlarmState;
use mimic_model::{Quality, Role};
use mimic_remote::{Login, RemotePlant};
use mimic_viewer::StationSetup;

use crate::support::api::{GOOD, PASSWORD};
use crate::support::bay::bay;
use crate::support::peer::free_port;
use crate::support::{Api, Folder, Process, Screen, Window, becomes, until};

pub struct Desk {
    pub plant: Arc<RemotePlant>,
    _runtime: tokio::runtime::Runtime,
}

impl Desk {
    pub fn attach(api: &Api, user: &str) -> Self {
        let login = Login {
            address: api.base.parse().unwrap(),
            user: user.into(),
            password: PASSWORD.into(),
            authority: None,
        };
        let runtime = tokio::runtime::Runtime::new().unwrap();
        Self { plant: runtime.block_on(RemotePlant::attach(login)).unwrap(), _runtime: runtime }
    }

    fn window(&self, folder: &Folder, name: &str) -> Window {
        Window::station(StationSetup {
            is_in_designer: true,
            ..StationSetup::new(self.plant.clone(), &folder.path(name))
        })
    }

    pub fn log_on(&self, name: &str) -> Identity {
        let (sender, verdict) = sync_channel(1);
        self.plant.log_on(name, PASSWORD, "", Box::new(move |it| sender.send(it).unwrap()));
        verdict.recv().unwrap().unwrap()
    }

    pub fn command(&self, command: Command) -> Outcome {
        let (sender, outcome) = sync_channel(1);
        self.plant.command(command, Box::new(move |it| sender.send(it).unwrap()));
        outcome.recv().unwrap()
    }

    #[track_caller]
    pub fn shows(&self, path: &str, value: &str, quality: Quality) {
        let look = || {
            self.plant
                .read(&path.parse().unwrap())
                .and_then(|it| Some((it.value?.to_string(), it.quality)))
        };
        becomes(look, Some((value.to_owned(), quality)));
    }
}

fn order(path: &str, value: &str, by: &Identity) -> Command {
    Command::new(path.parse().unwrap(), value.into(), by.clone(), "station")
}

#[test]
fn a_command_passes_the_engines_gate_once_and_an_acknowledgement_shows_on_all() {
    let (folder, mut peer) = bay("");
    folder.add_user("desk", "viewer", PASSWORD).exits(0);
    let api = folder.serve();
    let [one, two] = ["desk"; 2].map(|user| Desk::attach(&api, user));
    two.shows("/bay/q0", "2", Quality::Good);
    assert!(
        one.plant.project().users.values().all(|user| !user.password_hash.starts_with("$argon2id"))
    );

    // A station's word for who is there counts for nothing, nor does a log-on at another.
    let (shift, viewer) =
        (one.log_on("shift"), Identity { role: Role::Admin, ..two.log_on("desk") });
    for by in [&shift, &viewer] {
        assert!(matches!(two.command(order("/bay/q0", "Open", by)), Err(Failure::NotAllowed(_))));
    }
    assert_eq!(
        one.command(order("/bay/q8_close", "1", &shift)),
        Err(Failure::Interlocked("Q0 is closed".into()))
    );
    until(|| one.plant.consider(&order("/bay/q8_close", "1", &shift)), Result::is_err).unwrap_err();
    assert_eq!(one.command(order("/bay/q0", "Open", &shift)), Ok(()));
    two.shows("/bay/q0", "1", Quality::Good);
    assert_eq!(peer.heard(), "11=1");
    assert!(
        folder
            .audit("p.data", &["event", "user", "origin"])
            .contains(&"command|shift|station 127.0.0.1".to_owned())
    );

    let [mut first, mut second] =
        [(&one, "one"), (&two, "two")].map(|(desk, name)| desk.window(&folder, name));
    first.log_on("shift", PASSWORD);
    first.loses("View only");
    for window in [&mut first, &mut second] {
        window.press(Modifiers::NONE, Key::F2);
        window.sees(", Unacknowledged, ");
    }
    first.click_row(", Unacknowledged, ");
    first.choose("More for the selected alarms", "Acknowledge with a comment…");
    first.type_text("Seen it");
    first.press(Modifiers::NONE, Key::Enter);
    second.sees("shift: Seen it");
    second.click("Events");
    second.sees("shift, Seen it");
    until(|| two.plant.links().pop().map(|link| link.commands), |count| *count == Some(1));
    let tap = two.plant.tap("rtu", Arc::new(|| ())).unwrap();
    until(|| tap.take(), |telegrams| telegrams.iter().any(|it| it.bytes.first() == Some(&0x68)));
}

#[test]
fn a_station_has_the_engines_history_scripts_and_audit_log() {
    let settings = "format = 1\n[scripts.double]\nrole = 'operator'\n";
    let files = [
        ("project.toml", settings),
        ("tags.toml", "'/n' = { log = true }"),
        ("scripts/double.rhai", "21 * 2"),
    ];
    let folder = Folder::with_project(&files);
    let api = folder.serve();
    let desk = Desk::attach(&api, "shift");
    assert!(desk.plant.audit_tail("", 9).is_err());
    let (by, history, all) =
        (desk.log_on("shift"), desk.plant.history().unwrap(), Timestamp::MIN..Timestamp::MAX);
    assert_eq!(desk.command(order("/n", "0.30000000000000004", &by)), Ok(()));
    let samples =
        until(|| history.raw("/n", all.clone(), 9, None).unwrap().samples, |all| all.len() == 2);
    assert_eq!(samples[1].value, Some((0.1 + 0.2).into()));
    let bars = history.outline("/n", samples[0].time..Timestamp::now(), 1).unwrap();
    assert_eq!(bars[0].as_ref().map(|bar| bar.max), Some(0.1 + 0.2));
    let table = history.select("SELECT 6 * 7 AS answer", &Default::default(), &[]).unwrap();
    assert_eq!(
        (table.columns, table.rows),
        (vec!["answer".to_owned()], vec![vec![Some(42.into())]])
    );

    let ((sender, outcome), automation) = (sync_channel(1), desk.plant.automation().unwrap());
    let task = Task::Script { name: "double".into(), arguments: Default::default() };
    automation.start(task, by, "station", Box::new(move |it| sender.send(it).unwrap()));
    assert_eq!(outcome.recv().unwrap().unwrap().value, 42);
    assert_eq!(desk.plant.audit_tail("double", 1).unwrap().lines[0].result, "done");
    assert!(automation.fetch(&folder.path("p/users.toml")).unwrap_err().contains("no such file"));
}

#[test]
fn a_frozen_or_killed_engine_makes_all_stale_and_the_station_recovers_and_repeats_nothing() {
    let tags = "'/n' = { type = 'int', initial = 4, alarms = [{ when = 'high', limit = 3 }] }";
    let (folder, port) =
        (Folder::with_project(&[("tags.toml", tags), ("displays/a.toml", "")]), free_port());
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    let serve = || Api::listening(&folder, folder.command(&["serve", "p"]), port);
    let api = serve();
    let desk = Desk::attach(&api, "shift");
    let (by, mut window) = (desk.log_on("shift"), desk.window(&folder, "desk"));
    until(|| desk.plant.alarms(), |all| all.iter().any(|row| row.state.is_active()));

    api.process.freeze();
    assert!(matches!(desk.command(order("/n", "5", &by)), Err(Failure::Unconfirmed(_))));
    desk.shows("/n", "4", Quality::Stale);
    window.sees("No engine");
    assert!(desk.plant.alarms().iter().any(|row| row.message.contains("lost its engine")));
    assert!(matches!(desk.command(order("/n", "6", &by)), Err(Failure::NotSent(_))));
    assert!(
        desk.plant.alarms().iter().all(|row| row.quality == Quality::Stale || row.tag.is_root())
    );
    // The first order lies in the engine's socket meanwhile, and must not be carried out so late.
    std::thread::sleep(std::time::Duration::from_secs(3));
    api.process.signal("-CONT");
    desk.shows("/n", "4", Quality::Good);
    window.loses("No engine");
    until(|| desk.command(order("/n", "7", &by)), Result::is_ok).unwrap();
    let carried_out = folder
        .audit("p.data", &["event", "value"])
        .into_iter()
        .filter(|line| line.starts_with("command"));
    assert!(carried_out.clone().all(|line| line == "command|7") && carried_out.count() > 0);

    desk.shows("/n", "7", Quality::Good);
    drop(api);
    desk.shows("/n", "7", Quality::Stale);
    folder.write("p/tags.toml", format!("'/a' = {{ initial = 1 }}\n{tags}"));
    let _api = serve();
    desk.shows("/n", "4", Quality::Good);
    desk.shows("/a", "1", Quality::Good);
    assert_eq!(
        desk.plant.alarms().iter().filter(|row| row.state == AlarmState::Unacknowledged).count(),
        1
    );
}

#[test]
fn the_engine_lets_go_of_a_button_that_a_lost_station_held() {
    let button = "[[object]]\nid = 1\nkind = 'rectangle'\nwidth = 1920\nheight = 1080\naction = [{ do = 'momentary', tag = '/jog' }]";
    let folder = Folder::with_project(&[
        ("tags.toml", "'/jog' = { type = 'bool' }"),
        ("displays/a.toml", button),
    ]);
    let api = folder.serve();
    let desk = Desk::attach(&api, "shift");
    let (mut window, middle) = (desk.window(&folder, "desk"), egui::pos2(800.0, 500.0));
    window.log_on("shift", PASSWORD);
    window.loses("View only");
    window.send(egui::Event::PointerMoved(middle));
    for (is_down, value) in [(true, "1"), (false, "0"), (true, "1")] {
        window.pass(1);
        window.button(middle, is_down);
        api.shows("/jog", value, GOOD);
        desk.shows("/jog", if is_down { "true" } else { "false" }, Quality::Good);
    }
    drop(desk);
    api.shows("/jog", "0", GOOD);
}

#[test]
fn a_real_station_waits_for_its_engine_shows_it_marks_its_loss_and_follows_a_push() {
    let page = |ground: &str| {
        format!(
            "width = 1280\nheight = 720\nbackground = '{ground}'\n[[object]]\nid = 1\nkind = 'rectangle'\nx = 50\ny = 50\nwidth = 200\nheight = 200\nbind.fill = 'iif({{/on}}, \"#222222\", \"#111111\")'"
        )
    };
    let folder = Folder::with_project(&[
        ("tags.toml", "'/on' = { type = 'bool' }"),
        ("displays/a.toml", &page("#AA0000")),
    ]);
    folder.add_user("eng", "engineer", PASSWORD).exits(0);
    folder.write("password", PASSWORD);
    let (screen, port) = (Screen::new(), free_port());
    let address = format!("http://127.0.0.1:{port}");
    let login = ["--user", "eng", "--password-stdin"];
    let mut run = screen
        .command(&folder, &[&["run", "--engine", &address, "--data", "desk"], &login[..]].concat());
    let _station = Process::start(
        run.stdin(File::open(folder.path("password")).unwrap())
            .stderr(File::create(folder.path("said")).unwrap()),
    );
    until(|| folder.read("said"), |said| said.contains("Waiting for the engine"));

    let mut api = Api::listening(&folder, folder.command(&["serve", "p"]), port);
    api.key = api.open("eng", PASSWORD);
    let seen = || {
        (
            screen.look().at(400, 400),
            screen.look().at(150, 170),
            screen.look().is_marked([20, 50, 300, 280]),
        )
    };
    becomes(seen, (0xAA0000, 0x111111, false));
    api.set("/on", "1");
    becomes(seen, (0xAA0000, 0x222222, false));
    api.process.freeze();
    until(seen, |(.., is_marked)| *is_marked);
    api.process.signal("-CONT");
    becomes(seen, (0xAA0000, 0x222222, false));

    folder.run_typing(&[&["pull", &address, "copy"], &login[..]].concat(), PASSWORD).exits(0);
    folder.write("copy/displays/a.toml", page("#00BB00"));
    folder.run_typing(&[&["push", "copy", &address], &login[..]].concat(), PASSWORD).exits(0);
    becomes(seen, (0x00BB00, 0x222222, false));

    folder.write("password", "wrong");
    let refused = run
        .stdin(File::open(folder.path("password")).unwrap())
        .stderr(std::process::Stdio::piped())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("password is wrong"));
    folder.run(&["run", "--engine", &address]).exits(2);
    folder.run(&["run"]).exits(2);
}
