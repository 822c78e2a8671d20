//! `push` and `pull`, from the command line and from the designer.

use std::fs::File;

use crate::support::api::{GOOD, PASSWORD};
use crate::support::folder::Ran;
use crate::support::{Api, Folder, Process, Window, until};

fn engine() -> (Folder, Api) {
    let folder = Folder::with_project(&[
        ("tags.toml", "'/kept' = { type = 'int' }\n"),
        ("displays/a.toml", ""),
    ]);
    folder.add_user("eng", "engineer", PASSWORD).exits(0);
    folder.add_user("boss", "admin", PASSWORD).exits(0);
    let api = folder.serve();
    (folder, api)
}

/// `words` start with the user's name.
fn ask(folder: &Folder, api: &Api, words: &str) -> Ran {
    let mut arguments: Vec<_> = words.split(' ').collect();
    let user = arguments.remove(0);
    arguments.insert(if arguments[0] == "pull" { 1 } else { 2 }, &api.base);
    arguments.extend(["--user", user, "--password-stdin"]);
    folder.run_typing(&arguments, PASSWORD)
}

fn add_tag(folder: &Folder, project: &str, line: &str) {
    let file = format!("{project}/tags.toml");
    folder.write(&file, format!("{}{line}\n", folder.read(&file)));
}

fn has(api: &Api, path: &str) -> bool {
    api.get(path, &[("q", "state")]).0 == 200
}

#[test]
fn a_push_is_checked_kept_audited_and_can_be_rolled_back() {
    let (folder, api) = engine();
    let ask = |words| ask(&folder, &api, words);
    api.set("/kept", "5");
    assert!(
        ask("shift pull mine").exits(1).stderr.contains("needs an engineer")
            && !folder.path("mine").exists()
    );
    ask("eng pull mine").exits(0);
    assert!(!folder.read("mine/users.toml").contains("$argon2id"));
    assert!(ask("eng push mine").exits(0).stdout.contains("already runs"));

    let before = folder.snapshot("p");
    add_tag(&folder, "mine", "'/new' = { calc = '{/kept} + {/one}' }");
    assert!(ask("eng push mine").exits(1).stderr.contains("tags.toml:2"));
    add_tag(&folder, "mine", "'/one' = { initial = 1 }");
    ask("shift push mine").exits(1);
    assert!(ask("eng push mine --users").exits(1).stderr.contains("only an admin"));
    assert!(ask("boss push mine --users").exits(1).stderr.contains("withheld"));
    assert!(folder.snapshot("p") == before && !has(&api, "/new"));

    assert!(ask("eng push mine").exits(0).stdout.contains("now runs"));
    api.shows("/new", "6", GOOD);
    assert!(
        folder.read("p/tags.toml").contains("/new")
            && folder.read("p/users.toml").contains("$argon2id")
    );
    ask("eng push mine --roll-back").exits(0);
    assert!(!has(&api, "/new") && !folder.read("p/tags.toml").contains("/new"));
    api.shows("/kept", "5", GOOD);
    assert!(ask("eng push mine --roll-back").exits(1).stderr.contains("no earlier version"));
    let audit = folder.audit("p.data", &["event", "user", "result"]);
    for line in [
        "pull|eng|done",
        "push|eng|only an admin can push users",
        "push|eng|done",
        "roll-back|eng|done",
    ] {
        assert!(audit.iter().any(|each| each == line), "{line} in {audit:?}");
    }
}

#[test]
fn neither_of_two_engineers_loses_work_unasked() {
    let (folder, api) = engine();
    let ask = |words| ask(&folder, &api, words);
    for (pull, project) in [("eng pull mine", "mine"), ("boss pull theirs", "theirs")] {
        ask(pull).exits(0);
        add_tag(&folder, project, &format!("'/{project}' = {{}}"));
    }
    ask("boss push theirs --users").exits(0);
    assert!(ask("eng push mine").exits(1).stderr.contains("was not made from"));
    assert!(ask("eng pull mine").exits(1).stderr.contains("has changes"));
    assert!(has(&api, "/theirs") && folder.read("mine/tags.toml").contains("/mine"));
    ask("eng push mine --force").exits(0);
    assert!(has(&api, "/mine") && !has(&api, "/theirs"));
    ask("eng pull theirs").exits(0);
    assert!(
        folder.read("theirs/tags.toml").contains("/mine")
            && folder.read("theirs/users.toml").contains("$argon2id")
    );
}

#[test]
fn the_engine_checks_for_itself() {
    let (folder, api) = engine();
    let broken = Folder::with_project(&[("tags.toml", "'/a' = { calc = '{/none}' }")]);
    let project = mimic_model::store::load(&broken.path("p")).unwrap().0;
    let login = mimic_remote::Login {
        address: api.base.parse().unwrap(),
        user: "eng".into(),
        password: PASSWORD.into(),
        authority: None,
    };
    let manner = mimic_remote::deploy::Manner { force: true, with_users: false };
    let refusal =
        mimic_remote::deploy::push(&broken.path("p"), &project, &login, manner).err().unwrap();
    assert!(refusal.contains("there is no tag /none") && has(&api, "/kept"), "{refusal}");
    assert!(
        folder.snapshot("p.data").keys().all(|file| !file.to_string_lossy().contains("versions"))
    );
}

#[test]
fn a_watch_pushes_each_good_save() {
    let (folder, api) = engine();
    ask(&folder, &api, "eng pull mine").exits(0);
    let mut watch = folder.command(&["push", "mine", &api.base, "--watch", "--user", "eng"]);
    let _watch = Process::start(
        watch
            .env("MIMICBOARD_PASSWORD", PASSWORD)
            .stderr(File::create(folder.path("said")).unwrap()),
    );
    until(|| folder.read("said"), |said| said.contains("Watching"));
    add_tag(&folder, "mine", "'/a' = { calc = '{/b}' }");
    until(|| folder.read("said"), |said| said.contains("nothing was pushed"));
    add_tag(&folder, "mine", "'/b' = {}");
    until(|| has(&api, "/a"), |is_there| *is_there);
}

#[test]
fn the_designer_pushes_rolls_back_and_pulls() {
    let (folder, api) = engine();
    ask(&folder, &api, "eng pull mine").exits(0);
    let mut designer = Window::designer(&folder.path("mine"));
    designer.draw("Rectangle", [0.0, 0.0], [80.0, 80.0]);
    let is_drawn =
        |project: &str| folder.read(&format!("{project}/displays/a.toml")).contains("rectangle");
    designer.choose("File menu", "Push to an engine…");
    designer.fill("User", "eng");
    for (password, words) in [("wrong", "password is wrong"), (PASSWORD, "now runs")] {
        designer.fill("Password", password);
        designer.click("Push");
        designer.sees(words);
    }
    designer.click("OK");
    assert!(is_drawn("p"));
    for (item, button, words) in [
        ("Roll an engine back…", "Roll back", "is back at"),
        ("Pull from an engine…", "Pull", "has changes"),
    ] {
        designer.choose("File menu", item);
        designer.fill("Password", PASSWORD);
        designer.click(button);
        designer.sees(words);
        designer.click(if button == "Pull" { "Force" } else { "OK" });
    }
    assert!(!is_drawn("p") && is_drawn("mine"));
    designer.click("Pull");
    designer.sees("This is now version");
    until(|| is_drawn("mine"), |is_drawn| !is_drawn);
}
