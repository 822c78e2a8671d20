//! A hundred kills at random moments.

use std::process::Stdio;
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::alarms::{AlarmOrder, Handling};
use mimic_engine::{Command, Plant};
use mimic_model::alarm::AlarmState;
use mimic_model::{Project, store};

use crate::stations::Desk;
use crate::support::api::PASSWORD;
use crate::support::folder::repository;
use crate::support::{Api, Folder, Process, until};

/// Each run starts from `before`, and is killed as it writes. It must leave that, or all of its work.
fn kill_while_saving(before: &Project, arguments: &[&str], times: usize) {
    let fresh = || {
        let folder = Folder::new();
        store::ProjectFolder::create(&folder.path("p")).unwrap().0.save(before).unwrap();
        folder
    };
    let load = |folder: &Folder| {
        let mut project = store::load(&folder.path("p")).unwrap().0;
        project.settings.moves.iter_mut().for_each(|it| it.time = Timestamp::UNIX_EPOCH);
        project
    };
    let (whole, mut random, mut cut_short) = (fresh(), fastrand::Rng::with_seed(14), 0);
    let before = load(&whole);
    whole.run(arguments).exits(0);
    let after = load(&whole);
    assert!(after != before);
    for round in 0..times {
        let folder = fresh();
        let is_saving = || ["p/.saving", "p/.saved"].iter().any(|it| folder.path(it).exists());
        let mut process =
            Process::start(folder.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()));
        while !is_saving() && process.0.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(100));
        }
        std::thread::sleep(Duration::from_micros(random.u64(..50 << (round % 10))));
        drop(process);
        cut_short += usize::from(is_saving());
        let left = load(&folder);
        assert!(left == before || left == after, "round {round} left a mixture");
        if left == before {
            folder.run(arguments).exits(0);
            assert!(load(&folder) == after);
        }
    }
    assert!(cut_short > 0, "no kill fell within a save");
}

#[test]
fn a_save_that_is_killed_leaves_the_old_project_or_the_new() {
    let project = store::load(&repository().join("samples/waterworks")).unwrap().0;
    kill_while_saving(&project, &["rename", "p", "/reservoir", "/basin", "--force"], 30);
}

#[test]
fn an_import_that_is_killed_leaves_nothing_of_it_or_all() {
    let windows = repository().join("samples/intouch");
    kill_while_saving(
        &Project::named("p"),
        &["import", windows.to_str().unwrap(), "--into", "p"],
        30,
    );
}

#[test]
fn an_engine_that_is_killed_keeps_what_it_confirmed() {
    let tags = (0..40).map(|at| format!("'/n{at}' = {{ log = true, retain = true, alarms = [{{ when = 'high', limit = 5 }}] }}\n"));
    let noise = "'/noise' = { device = 'noise', read = 'random 0 1000', log = true }";
    let folder = Folder::with_devices(
        &tags.chain([noise.to_owned()]).collect::<String>(),
        &[("noise", "virtual://?scan_ms=3")],
    );
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    let (mut random, mut stored) = (fastrand::Rng::with_seed(14), Vec::new());
    for round in 0..=40 {
        let api = Api::listening(&folder, folder.command(&["serve", "p"]), 0);
        let desk = Desk::attach(&api, "shift");
        let (by, history) = (desk.log_on("shift"), desk.plant.history().unwrap());
        let samples = || {
            history.raw("/noise", Timestamp::MIN..Timestamp::MAX, 100_000, None).unwrap().samples
        };
        let kept = samples();
        assert!(stored.iter().all(|it| kept.contains(it)), "round {round} has lost samples");
        let seen = |state| {
            desk.plant.alarms().iter().filter(|row| row.state == state).cloned().collect::<Vec<_>>()
        };
        assert_eq!(
            (seen(AlarmState::Acknowledged).len(), seen(AlarmState::Unacknowledged).len()),
            (round, 0)
        );
        if round == 40 {
            assert!(!stored.is_empty());
            break;
        }
        let began = Instant::now();
        assert_eq!(
            desk.command(Command::new(
                format!("/n{round}").parse().unwrap(),
                "9".into(),
                by.clone(),
                "station"
            )),
            Ok(())
        );
        let (alarms, (sender, verdict)) =
            (until(|| seen(AlarmState::Unacknowledged), |all| all.len() == 1), sync_channel(1));
        std::thread::sleep(
            Duration::from_millis(random.u64(..200)).saturating_sub(began.elapsed()),
        );
        stored = samples().into_iter().rev().filter(|it| it.value.is_some()).take(20).collect();
        let order =
            AlarmOrder { alarms, handling: Handling::Acknowledge, by, comment: String::new() };
        desk.plant.handle_alarms(order, Box::new(move |it| sender.send(it).unwrap()));
        verdict.recv().unwrap().unwrap();
        drop(api);
    }
    folder.run(&["audit", "p"]).exits(0);
}
