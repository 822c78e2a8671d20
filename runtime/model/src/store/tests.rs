use std::fs;
use std::sync::Arc;

use super::*;
use crate::display::{Display, Kind, Object, ObjectId, Prop};
use crate::{Tag, TagType};

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    fs::create_dir(dir.path().join("displays")).unwrap();
    for (name, text) in [("project.toml", "format = 1\nname = 'Test'\n")].iter().chain(files) {
        fs::write(dir.path().join(name), text).unwrap();
    }
    dir
}

fn read(dir: &tempfile::TempDir, name: &str) -> String {
    fs::read_to_string(dir.path().join(name)).unwrap()
}

fn faults(files: &[(&str, &str)]) -> Vec<String> {
    match load(folder_with(files).path()) {
        Err(StoreError::Unreadable(findings)) => findings.iter().map(Finding::to_string).collect(),
        other => panic!("{:?}", other.err()),
    }
}

#[test]
fn a_file_that_did_not_change_keeps_its_bytes() {
    let by_hand = "\u{feff}# mine\r\n[[object]]\r\nkind = 'ellipse'\r\nid = 1\r\nx = 0\r\n";
    let dir = folder_with(&[("displays/a.toml", by_hand)]);
    let (mut folder, mut project) = ProjectFolder::open(dir.path()).unwrap();
    project.tags.insert("/a".parse().unwrap(), Tag::new(TagType::Int));
    folder.save(&project).unwrap();
    assert_eq!(read(&dir, "displays/a.toml"), by_hand);
    assert_eq!(read(&dir, "tags.toml"), "\"/a\" = { type = \"int\" }\n");
}

#[test]
fn unknown_keys_survive_an_edit_at_every_level() {
    let display = "name = \"A\"\nfuture = 1\n\n[[object]]\nid = 1\nkind = \"rectangle\"\nx = 5\n\
        bind.fill = { value = \"{/a}\", easing = \"in\" }\nbind.glow = \"{/a}\"\nsince = 2030-01-01\n\n\
        [[object.action]]\ndo = \"toggle\"\ntag = \"/a\"\nsound = false\n";
    let dir = folder_with(&[("displays/a.toml", display)]);
    let (mut folder, mut project) = ProjectFolder::open(dir.path()).unwrap();
    Arc::make_mut(project.displays.get_mut("A").unwrap()).objects[0].set(Prop::X, 6.0);
    folder.save(&project).unwrap();
    assert_eq!(read(&dir, "displays/a.toml"), display.replace("x = 5", "x = 6"));
}

#[test]
fn every_fault_has_its_file_and_line() {
    let found = faults(&[
        ("tags.toml", "'/a' = { type = 'int' }\n'b' = {}\n'/c' = { type = 'real' }\n"),
        (
            "displays/a.toml",
            "[[object]]\nid = 1\nkind = 'text'\nfill = 'blurple'\n[[object]]\nid = 1\nkind = 'line'\n",
        ),
        ("displays/b.toml", "name = 'B'\n<<<<<<< HEAD\n"),
    ]);
    let expected = [
        "displays/a.toml:4: error: fill: \"blurple\" is not a colour",
        "displays/a.toml:5: error: line 1: id 1 is used twice",
        "displays/b.toml:2: error: this is a git conflict marker",
        "tags.toml:2: error: the tag path \"b\" must start with /",
        "tags.toml:3: error: tag /c: unknown variant `real`",
    ];
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(found.starts_with(expected), "{found}");
    }
    assert!(faults(&[("project.toml", "format = 99")])[0].contains("update Mimicboard"));
}

#[test]
fn a_change_made_outside_is_not_overwritten() {
    let dir = folder_with(&[]);
    let (mut folder, mut project) = ProjectFolder::open(dir.path()).unwrap();
    fs::write(dir.path().join("tags.toml"), "'/theirs' = {}\n").unwrap();
    project.tags.insert("/ours".parse().unwrap(), Tag::default());
    project.settings.name = "Renamed".to_owned();
    assert!(matches!(folder.save(&project), Err(StoreError::ChangedOutside(_))));
    assert_eq!(read(&dir, "tags.toml"), "'/theirs' = {}\n");
    assert!(read(&dir, "project.toml").contains("Test"));
}

#[test]
fn a_save_cut_short_is_all_or_nothing() {
    let dir = folder_with(&[("displays/old.toml", "")]);
    let changes = journal::Changes::from([
        ("displays/new.toml".to_owned(), Some(Vec::new())),
        ("displays/old.toml".to_owned(), None),
        ("tags.toml".to_owned(), Some(b"'/a' = {}".to_vec())),
    ]);
    let contents = || {
        let (project, _) = load(dir.path()).unwrap();
        (project.displays.into_keys().collect::<Vec<_>>(), project.tags.len())
    };
    journal::stage(dir.path(), &changes).unwrap();
    assert_eq!(contents(), (vec!["old".to_owned()], 0));

    // Committed, and cut short after the first file moved.
    let committed = dir.path().join(journal::COMMITTED);
    fs::rename(dir.path().join(journal::STAGING), &committed).unwrap();
    fs::rename(committed.join("0"), dir.path().join("displays/new.toml")).unwrap();
    assert_eq!(contents(), (vec!["new".to_owned()], 1));
    assert!(!committed.exists());
}

#[test]
fn display_names_never_become_unsafe_or_clashing_files() {
    let dir = tempfile::tempdir().unwrap();
    let (mut folder, mut project) = ProjectFolder::create(dir.path()).unwrap();
    for name in ["../../etc/passwd", "CON", "Main", "main", "..."] {
        project.displays.insert(name.to_owned(), Arc::default());
    }
    folder.save(&project).unwrap();
    let mut files: Vec<_> = fs::read_dir(dir.path().join("displays"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    files.sort();
    assert_eq!(
        files,
        ["_display.toml", "con_display.toml", "etc-passwd.toml", "main-2.toml", "main.toml"]
    );
    assert_eq!(load(dir.path()).unwrap().0, project);
}

#[test]
fn a_project_that_could_not_be_read_back_is_not_saved() {
    let dir = folder_with(&[]);
    let (mut folder, mut project) = ProjectFolder::open(dir.path()).unwrap();
    let twins = vec![Object::new(ObjectId(1), Kind::Line); 2];
    project
        .displays
        .insert("A".to_owned(), Arc::new(Display { objects: twins, ..Display::default() }));
    assert!(matches!(folder.save(&project), Err(StoreError::Unwritable { .. })));
    assert!(load(dir.path()).unwrap().0.displays.is_empty());
}

#[test]
fn a_long_file_gives_the_same_wherever_it_is_cut() {
    let lines = |line: fn(usize) -> String| (0..3000).map(line).collect::<String>();
    let tags = lines(|at| format!("\"/t{at}\" = {{ description = 'Level', unit = 'm' }}\n"));
    let objects = lines(|at| format!("[[object]]\nid = {at}\nkind = 'text'\n"));
    let read = |tags: &str, display: &str| {
        load(folder_with(&[("tags.toml", tags), ("displays/a.toml", display)]).path()).unwrap()
    };
    let (project, sources) = read(&tags, &objects);
    assert_eq!((project.tags.len(), sources.tags["/t2999"]), (3000, 3000));
    assert_eq!(sources.displays["a"].lines[2999], 8998);

    let (project, _) =
        read(&format!("['/all']\n{tags}"), &format!("{objects}[[layer]]\nname = 'Top'"));
    assert_eq!((project.tags.len(), project.tags["/all"].unknown.len()), (1, 3000));
    assert_eq!(
        (project.displays["a"].layers.len(), project.displays["a"].objects.len()),
        (1, 3000)
    );
    let (project, _) = read(&format!("'/all'.description = \"\"\"\n{tags}\"\"\""), "");
    assert_eq!(project.tags["/all"].description, tags);

    let twice = faults(&[
        ("tags.toml", &format!("{tags}\"/t0\" = {{}}")),
        ("displays/a.toml", &format!("{objects}[[object]]\nid = 0\nkind = 'text'")),
    ]);
    assert!(twice[0].contains("a.toml:9001") && twice[1].contains("tags.toml:3001"), "{twice:?}");
}
