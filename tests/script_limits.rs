//! A script can neither leave its folders nor stall the engine.

use std::os::unix::fs::symlink;

use serde_json::json;

use crate::scripts::{FAULT, call, offline, project};
use crate::support::api::{BAD, GOOD};
use crate::support::{Peer, until};

const GRANTS: &str = "[script_folders]\nin = { path = 'in' }\nout = { path = 'out', write = true }";

#[test]
fn no_path_and_no_link_leads_out_of_a_granted_folder() {
    let folder = project(GRANTS, "", &[]);
    let (outside, out) = (folder.path("outside"), folder.path("p.data/files/out"));
    for name in [
        "outside/secret.xml",
        "p.data/files/secret.xml",
        "p.data/files/in/kept.txt",
        "p.data/files/out/own.txt",
    ] {
        folder.write(name, "<secret/>");
    }
    for (link, target) in [
        ("file", outside.join("secret.xml")),
        ("folder", outside.clone()),
        ("up", "..".into()),
        ("climbs", "../../../outside/secret.xml".into()),
        ("dangles", outside.join("new.xml")),
    ] {
        symlink(target, out.join(link)).unwrap();
    }
    assert!(std::process::Command::new("mkfifo").arg(out.join("pipe")).status().unwrap().success());
    let absolute = outside.join("secret.xml").display().to_string();
    let beyond = [
        &absolute,
        "/out/own.txt",
        "../outside/secret.xml",
        "secret.xml",
        "out/../secret.xml",
        "out\\..\\secret.xml",
        "out/a/../../secret.xml",
        "out/folder/secret.xml",
        "out/up/secret.xml",
        "out/up/in/kept.txt",
        "out/folder/new/deep.xml",
        "out/C:/secret.xml",
        "",
    ];
    let through = ["out/file", "out/climbs", "out/dangles", "out/pipe"];
    let source = r#"
        let done = [];
        let reads = [|p| files::read(p), |p| files::read_bytes(p), |p| xml::load(p), |p| files::size(p), |p| files::list(p),
            |p| files::append(p, "x"), |p| files::copy(p, "out/taken"), |p| files::move(p, "out/taken"), |p| files::write(p, "x")];
        let changes = [|p| files::write(p, "x", #{ overwrite: true }), |p| files::create(p), |p| files::delete(p), |p| files::modified(p),
            |p| files::create_folder(p), |p| files::delete_folder(p), |p| files::copy("out/own.txt", p, #{ overwrite: true })];
        for (path, at) in args.beyond + args.through {
            for (attempt, number) in reads + if at < args.beyond.len() { changes } else { [] } {
                try { attempt.call(path); done.push([path, number]) } catch {}
            }
        }
        for attempt in [|| files::write("in/new.txt", "x"), || files::delete("in/*"), || files::move("in/kept.txt", "out/"),
            || files::delete_folder("out"), || files::copy("out", "out/twin"), || files::copy("out/f*", "out/all")] {
            try { attempt.call(); done.push(`${attempt}`) } catch {}
        }
        [done, files::find("out/*/*"), files::list("out", #{ recursive: true }).filter(|it| it.is_file).map(|it| it.path)]
    "#;
    let before = (folder.snapshot("outside"), folder.snapshot("p.data/files/in"));
    let arguments =
        [format!("--arg=beyond={}", json!(beyond)), format!("--arg=through={}", json!(through))];
    assert_eq!(
        offline(&folder, source, &[&arguments[0], &arguments[1]])["value"],
        json!([[], [], ["out/own.txt"]])
    );

    // A link itself may go, or be replaced; what it leads to stays.
    let source = r#"files::write("out/file", "x", #{ overwrite: true }); files::delete_folder("out/*"); files::delete("out/*")"#;
    assert_eq!(offline(&folder, source, &[])["value"], 7);
    assert_eq!((folder.snapshot("outside"), folder.snapshot("p.data/files/in")), before);
    assert_eq!(folder.read("p.data/files/secret.xml"), "<secret/>");

    folder.write("outside/other.rhai", "fn f() { 1 }");
    for source in [
        format!("import \"{}/other\" as it;", outside.display()),
        "import \"../../outside/other\" as it;".to_owned(),
    ] {
        assert!(
            offline(&folder, &source, &[])["error"]["message"]
                .as_str()
                .unwrap()
                .contains("there is no script")
        );
    }
}

#[test]
fn a_simulation_writes_to_no_real_folder() {
    let folder = project("", "", &[("Export", "files::write(\"share/a.txt\", \"made up\")")]);
    folder.write("share/old.txt", "");
    let grant = format!(
        "format = 1\n[script_folders]\nshare = {{ path = '{}', write = true }}",
        folder.path("share").display()
    );
    folder.write("p/project.toml", grant);
    assert!(
        folder
            .run(&["script", "p", "Export", "--simulate"])
            .exits(1)
            .stderr
            .contains("cannot be changed while simulating")
    );
    assert!(!folder.path("share/a.txt").exists());
    folder.run(&["script", "p", "Export"]).exits(0);
    assert_eq!(folder.read("share/a.txt"), "made up");
}

#[test]
fn each_kind_of_runaway_is_stopped_and_named() {
    let folder = project(
        "",
        "",
        &[("Again", "scripts::run(\"Again\")"), ("Loop", "import \"Loop\" as it;")],
    );
    for (source, seconds, line, words) in [
        ("let a = 0;\nloop { a += 1 }", "0.3", json!(2), "ran for more than 0.3 s"),
        ("loop { try { sleep(100) } catch {} }", "0.3", json!(1), "ran for more than 0.3 s"),
        ("let s = \"x\";\nloop { s += s }", "600", json!(2), "used more than 128 MiB"),
        (
            "let all = [];\nloop { let b = blob(1000000, 1); all.push(|| b) }",
            "600",
            json!(2),
            "used more than 128 MiB",
        ),
        ("blob(100000000000)", "600", json!(null), "used more than 128 MiB"),
        ("fn f(n) { f(n + 1) }\nf(0)", "600", json!(2), "nested too deeply"),
        ("scripts::run(\"Again\")", "600", json!(1), "nested too deeply"),
        ("import \"Loop\" as it;", "600", json!(1), "nested too deeply"),
        (
            "let a = [];\nfor n in 0..100 { a = [a] }\njson::text(a)",
            "600",
            json!(3),
            "nested at most 64 deep",
        ),
        (
            "let s = \"\"; s.pad(200000, \"<a>\");\nxml::parse(s)",
            "600",
            json!(2),
            "nested at most 10000 deep",
        ),
    ] {
        let error = offline(&folder, source, &["--timeout", seconds])["error"].take();
        assert!(
            error["line"] == line && error["message"].as_str().unwrap().contains(words),
            "{source}: {error}"
        );
    }
}

#[test]
fn runaways_raise_an_alarm_and_delay_nothing_else() {
    let settings = "[scripts]
        Spin = { on_start = true, timeout_s = 3600 }
        Wait = { on_start = true, timeout_s = 3600 }
        Flood = { on_change = ['/tick'], timeout_s = 3600 }
        Tick = { every_s = 0.1 }
        Level = { every_s = 0.1, timeout_s = 1 }
        Ask = { role = 'operator' }";
    let tags = "'/tick' = { type = 'int' }\n'/level' = {}\n'/hang' = { type = 'bool' }\n'/set' = { type = 'int', device = 'plc', read = 'holding 1', write = 'holding 1' }";
    let folder = project(
        settings,
        tags,
        &[
            ("Spin", "loop {}"),
            ("Wait", "sleep(3000)"),
            ("Flood", "loop { print(tags::read(\"/tick\")) }"),
            ("Tick", "tags::assign(\"/tick\", #{ value: tags::read(\"/tick\").value + 1 })"),
            ("Level", "\nwhile tags::value(\"/hang\") {}\ntags::assign(\"/level\", #{ value: 7 })"),
            ("Ask", "alarms::list(`Source=\"$system/scripts\"`).map(|it| it.value)"),
        ],
    );
    let peer = Peer::modbus(vec![]);
    peer.add_to(&folder);
    let api = folder.serve();
    api.shows("/level", "7", GOOD);
    api.shows("/set", "0", GOOD);
    assert_eq!([api.set("/set", "5"), api.set("/hang", "1")], ["OK", "OK"]);
    api.shows("/set", "5", GOOD);

    // What it assigned must not stand frozen and good.
    api.shows("/level", "7", BAD);
    let fault = "scripts/Level.rhai:2: it ran for more than 1 s, and was stopped";
    api.shows(FAULT, fault, GOOD);
    until(|| call(&api, "Ask", json!({})).1["value"].take(), |alarms| *alarms == json!([fault]));
    let ticks = || api.read("/tick").0.parse::<u32>().unwrap();
    let before = ticks();
    until(ticks, |now| *now > before + 5);
    assert_eq!(api.set("/hang", "0"), "OK");
    api.shows("/level", "7", GOOD);

    // Even an engine that is killed leaves no script behind.
    let children = |task: std::io::Result<std::fs::DirEntry>| {
        std::fs::read_to_string(task.ok()?.path().join("children")).ok()
    };
    let tasks = std::fs::read_dir(format!("/proc/{}/task", api.process.0.id())).unwrap();
    let workers: String = tasks.filter_map(children).collect();
    assert!(workers.split_whitespace().count() >= 3, "{workers}");
    api.process.signal("-KILL");
    let is_alive = |id: &&str| {
        std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    };
    until(|| workers.split_whitespace().filter(is_alive).count(), |alive| *alive == 0);
}
