//! Files from a merge, from a later version, and damaged at random.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use mimic_model::{Project, store};

use crate::support::Folder;
use crate::support::folder::repository;

const ROUNDS: u64 = 25;
const ODD_NUMBERS: [&str; 8] =
    ["0", "-1", "1e308", "-1e308", "nan", "4294967296", "99999999999999999999", "1e-320"];

#[test]
fn conflict_markers_are_named_and_nothing_is_written() {
    let display = "[[object]]\nid = 1\nkind = 'rectangle'\n<<<<<<< HEAD\nx = 1\n=======\nx = 2\n>>>>>>> other\n";
    let folder = Folder::with_project(&[("tags.toml", "'/a' = {}"), ("displays/d.toml", display)]);
    let said = folder.run(&["check", "p"]).exits(1).stdout;
    assert!(said.contains("displays/d.toml:4") && said.contains("conflict"), "{said}");
    folder.run(&["rename", "p", "/a", "/b"]).exits(1);
    assert_eq!(
        [folder.read("p/displays/d.toml"), folder.read("p/tags.toml")],
        [display, "'/a' = {}"]
    );
}

#[test]
fn a_project_of_a_later_format_is_refused_with_the_remedy() {
    let folder = Folder::with_project(&[
        ("project.toml", "format = 2\nname = { en = 'New' }"),
        ("tags.toml", "'/a' = {}"),
    ]);
    for command in [&["serve", "p"][..], &["rename", "p", "/a", "/b"]] {
        let said = folder.run(command).exits(1).stderr;
        assert!(said.contains("project.toml") && said.contains("update Mimicboard"), "{said}");
    }
    assert_eq!(folder.read("p/tags.toml"), "'/a' = {}");
}

/// Odd numbers keep a file readable, and so reach what lies behind its parser.
fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..60));
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            3 => bytes.insert(at, random.u8(..)),
            _ => {
                let start = at + bytes[at..].iter().take_while(|it| !it.is_ascii_digit()).count();
                let length = bytes[start..]
                    .iter()
                    .take_while(|it| it.is_ascii_digit() || **it == b'.')
                    .count();
                bytes.splice(start..start + length, random.choice(ODD_NUMBERS).unwrap().bytes());
            }
        }
    }
}

/// `MIMICBOARD_ROUNDS` makes a longer search of it.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("MIMICBOARD_ROUNDS").map_or(ROUNDS, |it| it.parse().unwrap())
}

fn sample(name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    let root = repository().join("samples").join(name);
    let files = Folder::new().snapshot(root.to_str().unwrap());
    files
        .into_iter()
        .map(|(path, bytes)| (path.strip_prefix(&root).unwrap().to_owned(), bytes))
        .collect()
}

/// One of its files is damaged.
fn damaged(files: &BTreeMap<PathBuf, Vec<u8>>, seed: u64) -> store::Files {
    let (mut random, mut files) = (fastrand::Rng::with_seed(seed), files.clone());
    damage(random.choice(files.values_mut()).unwrap(), &mut random);
    files.into_iter().map(|(path, bytes)| (path.to_str().unwrap().to_owned(), bytes)).collect()
}

/// What was taken in can be checked, drawn, saved and read again.
fn use_whole(project: &Project) {
    mimic_model::check::problems(project);
    store::from_files(&store::to_files(project).unwrap()).unwrap();
    let shared = std::sync::Arc::new(project.clone());
    for mut scene in project
        .screens()
        .flat_map(|name| mimic_scene::Scene::open(shared.clone(), name, &Default::default()))
    {
        scene.set_camera(mimic_scene::Camera::fitting(scene.page(), [160, 90]));
        scene.settle(&Default::default(), jiff::Timestamp::UNIX_EPOCH);
        assert_eq!(mimic_scene::paint::picture(&scene).width, 160);
    }
}

fn survives(kind: &str, work: impl Fn(store::Files) + std::panic::RefUnwindSafe) {
    let files = sample(kind);
    let failed: Vec<_> = seeds()
        .filter(|seed| std::panic::catch_unwind(|| work(damaged(&files, *seed))).is_err())
        .collect();
    assert!(failed.is_empty(), "{kind} fails with the seeds {failed:?}");
}

#[test]
fn a_damaged_legacy_file_is_a_finding_or_gives_a_project_that_works() {
    for kind in ["intouch", "actionview", "drawings", "j1939", "legacy", "nodes"] {
        survives(kind, |files| {
            let (folder, mut project) = (Folder::new(), Project::named("p"));
            files.iter().for_each(|(name, bytes)| {
                folder.write(Path::new("in").join(name).to_str().unwrap(), bytes)
            });
            mimic_import::import(&[folder.path("in")], Default::default(), &mut project);
            use_whole(&project);
        });
    }
}

#[test]
fn a_damaged_project_is_refused_with_a_place_or_works() {
    for kind in ["waterworks", "substation"] {
        survives(kind, |files| match store::from_files(&files) {
            Ok((project, _)) => use_whole(&project),
            Err(fault) => assert!(fault.to_string().contains(".toml"), "{fault}"),
        });
    }
}
