//! A backup of a running engine, and starting from it.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::api::{GOOD, PASSWORD};
use crate::support::{Api, Folder, until};

#[test]
fn a_backup_taken_under_load_runs_with_all_that_was_stored_before_it() {
    let tags = "'/n' = { type = 'int', log = true }\n'/kept' = { retain = true, alarms = [{ when = 'high', limit = 1 }] }";
    let folder = Folder::with_project(&[("tags.toml", tags), ("manuals/pump.txt", "Oil it.")]);
    let (api, written) = (folder.serve(), AtomicUsize::new(0));
    let stored = |api: &Api| {
        api.get("/n", &[("q", "history")]).1["states"]
            .as_array()
            .unwrap()
            .iter()
            .rev()
            .filter(|it| it["quality"] == GOOD)
            .map(|it| it["value"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    api.set("/kept", "5");
    let before = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !folder.path("backups/one").exists() && written.load(Ordering::Relaxed) < 20_000 {
                api.set("/n", &(written.fetch_add(1, Ordering::Relaxed) + 1).to_string());
            }
        });
        let before = until(
            || stored(&api),
            |all| all.len() > 50 && folder.path("p.data/retained.json").exists(),
        );
        folder.run(&["backup", "p", "backups/one"]).exits(0);
        before
    });
    assert!(folder.run(&["backup", "p", "backups/one"]).exits(1).stderr.contains("there already"));
    assert!(folder.run(&["backup", "p", "p.data/deep/in"]).exits(1).stderr.contains("inside"));
    folder.run(&["backup", "p", "backups/two", "--data", "nowhere"]).exits(1);
    assert_eq!(std::fs::read_dir(folder.path("backups")).unwrap().count(), 1);

    let restored =
        Api::start(&folder, folder.command(&["serve", "backups/one/p"]), "shift", PASSWORD);
    assert!(stored(&restored).starts_with(&before));
    restored.shows("/kept", "5", GOOD);
    restored.shows("/$system/alarms/unacknowledged", "1", GOOD);
    assert_eq!(folder.read("backups/one/p/manuals/pump.txt"), "Oil it.");
    assert!(folder.run(&["audit", "backups/one/p", "--json"]).json()["lines"].as_u64() > Some(100));
}
