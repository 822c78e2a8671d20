//! The history in PostgreSQL, on servers of the tests' own.

use mimic_engine::AuditCheck;
use serde_json::{Value as Json, json};

use crate::reports::{template, workbook};
use crate::support::api::{GOOD, PASSWORD};
use crate::support::postgres::Postgres;
use crate::support::{Api, Folder, becomes, until};

const TAGS: &str = "'/a' = { type = 'int', log = true }\n\
    '/hot' = { type = 'int', retain = true, alarms = [{ when = 'high', limit = 5 }] }";
const FAULT: &str = "/$system/history/fault";

fn plant() -> Folder {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    folder.add_user("shift", "operator", PASSWORD).exits(0);
    folder
}

fn serve(folder: &Folder, more: &[&str]) -> Api {
    Api::start(folder, folder.command(&[&["serve", "p"], more].concat()), "shift", PASSWORD)
}

/// The oldest first; null while it cannot be read.
fn values(api: &Api, tag: &str) -> Json {
    let query = [("q", "history"), ("skey", &api.key), ("nodes", tag)];
    let reply = api.call("GET", "/", &query).1;
    let values = |states: &Vec<Json>| states.iter().rev().map(|it| it["value"].clone()).collect();
    reply["states"].as_array().map(values).unwrap_or_default()
}

fn stop(mut api: Api) {
    api.process.signal("-TERM");
    assert!(api.process.0.wait().unwrap().success());
}

#[test]
fn the_database_is_killed_under_commands_and_nothing_is_lost_or_repeated() {
    let (folder, mut server) = (plant(), Postgres::start());
    let api = serve(&folder, &["--history", &server.url()]);
    let mut last = 0;
    let mut command_until = |is_over: &dyn Fn() -> bool| {
        let step = || {
            last += 1;
            assert_eq!(api.set("/a", &last.to_string()), "OK");
            is_over()
        };
        until(step, |is_over| *is_over);
    };
    for _ in 0..2 {
        let count = |server: &Postgres| server.sql("SELECT count(*) FROM mimic_test.samples");
        let before = count(&server);
        command_until(&|| count(&server) != before);
        server.kill();
        command_until(&|| api.read("/$system/alarms/active").0 == "1");
        assert!(api.read(FAULT).0.contains("it waits in the data folder"));
        assert!(values(&api, "a").is_null());
        server.restart();
        command_until(&|| api.read(FAULT).0.is_empty());
    }
    becomes(|| values(&api, "a"), (0..=last).collect());
    let log = folder.read("p.data/audit.jsonl");
    let copy = || server.sql("SELECT line FROM mimic_test.audit ORDER BY id") + "\n";
    becomes(copy, log);
    let check = AuditCheck::of(copy().as_bytes()).unwrap();
    assert!(check.broken.is_empty() && check.lines > last);
    assert!(!folder.path("p.data/history.db").exists());
}

#[test]
fn with_the_database_down_an_engine_starts_with_its_alarms_and_follows_a_rename() {
    let (folder, mut server) = (plant(), Postgres::start());
    let raise = "tags::write(\"/a\", 4); tags::write(\"/hot\", 9);
        while alarms::list().is_empty() {} alarms::acknowledge(\"/hot {high}\")";
    folder.write("raise.rhai", raise);
    folder.run(&["script", "p", "raise.rhai", "--history", &server.url()]).exits(0);
    // It forwarded as it stopped.
    assert_eq!(server.sql("SELECT max(value) FROM mimic_test.history"), "4");
    server.kill();
    folder.run(&["rename", "p", "/a", "/b"]).exits(0);
    folder.run(&["rename", "p", "/hot", "/warm"]).exits(0);

    folder.write("look.rhai", "alarms::read(\"/warm {high}\").state");
    let state = folder.run(&["script", "p", "look.rhai", "--json"]).exits(0).json();
    assert_eq!(state["value"], "acknowledged");
    let api = serve(&folder, &[]);
    api.shows("/$system/alarms/active", "2", GOOD);
    assert_eq!(api.set("/b", "5"), "OK");
    stop(api);

    server.restart();
    let api = serve(&folder, &[]);
    becomes(|| values(&api, "b"), json!([0, 4, null, 0, null, 0, 5, null, 0]));
    assert_eq!(
        server.sql("SELECT DISTINCT tag FROM mimic_test.events WHERE tag !~ 'system'"),
        "/warm"
    );
}

#[test]
fn an_embedded_history_is_moved_reported_from_and_adopted() {
    let (folder, server) = (plant(), Postgres::start());
    server.sql(
        "CREATE ROLE guarded LOGIN PASSWORD 'hush'; CREATE SCHEMA mimic_test AUTHORIZATION guarded",
    );
    let url = server.url().replace("scada", "guarded");
    let run = |arguments: &[&str]| {
        let ran = folder.command(arguments).env("PGPASSWORD", "hush").output().unwrap();
        crate::support::folder::Ran::from(ran)
    };
    let api = serve(&folder, &[]);
    assert_eq!(api.set("/a", "7"), "OK");
    becomes(|| values(&api, "a"), json!([0, 7]));
    assert!(run(&["history", "move", "p", &url]).exits(1).stderr.contains("another engine"));
    stop(api);

    let split = run(&["serve", "p", "--history", &url]).exits(1).stderr;
    assert!(split.contains("mimicboard history move"), "{split}");
    assert!(!run(&["history", "move", "p", "postgres://u:hush@"]).exits(2).stderr.contains("hush"));
    let moved = run(&["history", "move", "p", &url, "--json"]).exits(0).json();
    assert_eq!(
        [&moved["name"], &moved["series"], &moved["samples"]],
        [&json!("test"), &json!(1), &json!(3)]
    );
    assert_eq!(moved["audit_lines"], folder.read("p.data/audit.jsonl").lines().count());
    assert!(run(&["history", "move", "p", &url]).exits(1).stderr.contains("is already test at"));
    let embedded = folder.snapshot("p.data/history.db");
    template(
        &folder,
        &[&["type:'query', data:{tag:'/a', from:'now-1h', to:'now+1h', aggregate:'maximum'}"]],
    );

    let api = serve(&folder, &["--history", &url.replace("guarded", "guarded:hush")]);
    assert_eq!(api.set("/a", "8"), "OK");
    becomes(|| values(&api, "a"), json!([0, 7, null, 0, 8]));
    assert!(["log", "p.data/history.json"].iter().all(|file| !folder.read(file).contains("hush")));
    for more in [&[][..], &["--history", &url, "--data", "none"]] {
        run(&[&["report", "p", "Daily", "-o", "a.xlsx", "--overwrite"], more].concat()).exits(0);
        assert_eq!(workbook(&folder, "a.xlsx")["Day"]["rows"][0][0], 8);
    }
    let second = run(&["serve", "p", "--data", "new", "--history", &url]).exits(1).stderr;
    assert!(second.contains("another data folder writes under that name"), "{second}");
    stop(api);
    assert_eq!(folder.snapshot("p.data/history.db"), embedded);

    run(&["history", "adopt", "p", &url, "--data", "new"]).exits(0);
    let api =
        serve(&folder, &["--data", "new", "--history", &url.replace("guarded", "guarded:hush")]);
    becomes(|| values(&api, "a"), json!([0, 7, null, 0, 8, null, 0]));
}
