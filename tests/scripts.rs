//! Engine scripts: their triggers, their rights, and what they do to the plant, the history and the project.

use serde_json::{Value as Json, json};

use crate::support::api::{BAD, GOOD, PASSWORD};
use crate::support::{Api, Folder, Peer, until};

pub const FAULT: &str = "/$system/scripts/fault";

pub fn project(settings: &str, tags: &str, scripts: &[(&str, &str)]) -> Folder {
    let settings = format!("format = 1\nname = 'Test'\ntime_zone = 'Europe/Berlin'\n{settings}");
    let folder = Folder::with_project(&[("project.toml", &settings), ("tags.toml", tags)]);
    scripts
        .iter()
        .for_each(|(name, source)| folder.write(&format!("p/scripts/{name}.rhai"), source));
    folder
}

fn once(folder: &Folder, source: &str, more: &[&str]) -> Json {
    folder.write("once.rhai", source);
    let ran = folder.run(&[&["script", "p", "once.rhai", "--json"], more].concat());
    let reply: Json =
        serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{}", ran.stderr));
    assert_eq!(ran.code, Some(i32::from(!reply["error"].is_null())));
    reply
}

pub fn offline(folder: &Folder, source: &str, more: &[&str]) -> Json {
    once(folder, source, &[&["--offline"], more].concat())
}

#[track_caller]
fn gives(folder: &Folder, source: &str) -> Json {
    let mut reply = once(folder, source, &[]);
    assert_eq!(reply["error"], Json::Null);
    reply["value"].take()
}

#[track_caller]
fn fails(folder: &Folder, source: &str, words: &str) {
    let error = once(folder, source, &[])["error"].to_string();
    assert!(error.contains(words), "{error}");
}

pub fn call(api: &Api, script: &str, arguments: Json) -> (u16, Json) {
    api.call(
        "FORM",
        "/",
        &[("q", "run"), ("script", script), ("args", &arguments.to_string()), ("skey", &api.key)],
    )
}

#[test]
fn each_trigger_starts_its_script_and_says_what_it_was() {
    let settings = "[script_folders]\nout = { path = 'out', write = true }\n[scripts]
        Start = { on_start = true }
        Change = { on_change = ['/tank/l*'] }
        Quality = { on_change = ['/tank'], on_quality = true }
        Alarm = { on_alarm = 'MinSeverity=\"600\"' }
        Doubt = { role = 'operator' }";
    let tags = "'/tank/level' = { type = 'int', alarms = [{ when = 'high', limit = 80, severity = 700 }, { when = 'high-high', limit = 85, severity = 500 }] }";
    let folder = project(
        settings,
        tags,
        &[
            ("Log", "fn add(name, words) { files::append(`out/${name}`, `${words};`) }"),
            ("Start", "import \"Log\" as log; log::add(\"start\", `${trigger.kind} ${user.name}`)"),
            (
                "Change",
                "import \"Log\" as log; log::add(\"change\", `${trigger.tag} ${trigger.previous}>${trigger.value}`)",
            ),
            ("Quality", "import \"Log\" as log; log::add(\"quality\", trigger.quality)"),
            (
                "Alarm",
                "import \"Log\" as log; log::add(\"alarm\", `${trigger.event} ${trigger.alarm}`)",
            ),
            // Faster than any reader of latest values could follow.
            (
                "Doubt",
                "for sample in [#{ value: 90 }, #{ value: 0 }, #{ value: 5, quality: \"bad\" }, #{ value: 0 }, #{ value: 1 }] { tags::assign(\"/tank/level\", sample) }",
            ),
        ],
    );
    folder.run(&["check", "p"]).exits(0);
    let api = folder.serve();
    assert_eq!(call(&api, "Doubt", json!({})).0, 200);
    for (file, lines) in [
        ("start", "start script Start;"),
        ("change", "/tank/level 0>90;/tank/level 90>0;/tank/level 0>1;"),
        ("quality", "good;good;bad;good;good;"),
        ("alarm", "raised /tank/level {high};cleared /tank/level {high};"),
    ] {
        until(
            || {
                std::fs::read_to_string(folder.path(&format!("p.data/files/out/{file}")))
                    .unwrap_or_default()
            },
            |text| text == lines,
        );
    }
}

#[test]
fn a_schedule_starts_a_script_once_and_a_restart_does_not_repeat_it() {
    let next =
        jiff::Timestamp::from_second((jiff::Timestamp::now().as_second() + 70) / 60 * 60).unwrap();
    let local = next.to_zoned_datetime(jiff::tz::TimeZone::get("Europe/Berlin").unwrap());
    let settings = format!("[scripts]\nCount = {{ schedule = '{}' }}", local.strftime("%a %H:%M"));
    let tags = "'/count' = { type = 'int', retain = true }\n'/at' = { type = 'time' }";
    let source =
        "tags::write(\"/at\", trigger.time); tags::write(\"/count\", tags::value(\"/count\") + 1)";
    let folder = project(&settings, tags, &[("Count", source)]);
    let mut api = folder.serve();
    std::thread::sleep(next.duration_since(jiff::Timestamp::now()).try_into().unwrap_or_default());
    api.shows("/count", "1", GOOD);
    assert_eq!(api.read("/at").0, next.to_string());
    api.process.signal("-TERM");
    api.process.0.wait().unwrap();
    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", PASSWORD);
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(api.read("/count").0, "1");
}

#[test]
fn a_command_passes_the_gate_once_with_the_callers_rights() {
    let settings = "[access]\nfolders.'/plant' = { role = 'operator', users = ['shift'] }\n[scripts]
        Set = { role = 'viewer', parameters = [{ name = 'to', type = 'number' }, { name = 'tag', default = '/plant/speed' }] }
        Lofty = { role = 'engineer' }
        Timed = { on_start = true }";
    let tags = "'/plant/speed' = { type = 'int', max = 100, device = 'plc', read = 'holding 1', write = 'holding 1' }";
    let scripts = [
        ("Set", "print(user.name);\ntags::write(args.tag, args.to);\nargs.to"),
        ("Lofty", "1"),
        ("Timed", "tags::write(\"/plant/speed\", 9)"),
    ];
    let (folder, mut peer) = (project(settings, tags, &scripts), Peer::modbus(vec![]));
    peer.add_to(&folder);
    folder.add_user("guest", "viewer", PASSWORD).exits(0);
    let mut api = folder.serve();
    until(
        || api.read(FAULT).0,
        |fault| {
            fault.starts_with("scripts/Timed.rhai:1:") && fault.contains("only for certain users")
        },
    );

    assert_eq!(
        call(&api, "Set", json!({ "to": "42" })),
        (200, json!({ "result": "OK", "value": 42, "printed": ["shift"] }))
    );
    let refusal = |api: &Api, script, arguments| {
        let (status, reply) = call(api, script, arguments);
        format!(
            "{status} {}: {}",
            reply["result"].as_str().unwrap(),
            reply["message"].as_str().unwrap()
        )
    };
    for (script, arguments, words) in [
        (
            "Set",
            json!({ "to": 101 }),
            "409 ScriptError: scripts/Set.rhai:2: tags::write: /plant/speed: 101 is above the maximum",
        ),
        ("Set", json!({}), "400 InvalidRequestError: it needs the argument \"to\""),
        (
            "Set",
            json!({ "to": "many" }),
            "400 InvalidRequestError: argument to: \"many\" is not a number",
        ),
        (
            "Set",
            json!({ "to": 1, "tga": "" }),
            "400 InvalidRequestError: it has no parameter \"tga\"; did you mean \"tag\"?",
        ),
        ("Set", json!([1]), "400 InvalidRequestError: args must be a JSON object"),
        ("Lofty", json!({}), "403 PermissionError: Lofty needs the role engineer"),
        ("Timed", json!({}), "403 PermissionError: Timed has no role"),
        ("Sett", json!({}), "404 InvalidScriptError: there is no script \"Sett\"; did you mean"),
    ] {
        let said = refusal(&api, script, arguments);
        assert!(said.starts_with(words), "{said}");
    }
    assert_eq!(
        api.call(
            "GET",
            "/",
            &[("q", "run"), ("script", "Set"), ("args", "{\"to\":1}"), ("skey", &api.key)]
        )
        .0,
        405
    );
    api.key = api.open("guest", PASSWORD);
    assert!(
        refusal(&api, "Set", json!({ "to": 1 }))
            .contains("guest is a viewer, and this needs an operator")
    );

    assert_eq!(peer.requests(&[6, 16]).len(), 1);
    let audit = folder.audit("p.data", &["event", "user", "origin", "value", "comment", "result"]);
    for line in [
        "script|shift|http 127.0.0.1||Set|started",
        "command|shift|scripts/Set.rhai http 127.0.0.1|42||confirmed",
        "script|shift|http 127.0.0.1||Set|done",
    ] {
        assert!(audit.contains(&line.to_owned()), "{line} in {audit:#?}");
    }
    assert!(
        folder.run(&["script", "p", "Lofty"]).exits(1).stderr.contains("another engine is using")
    );
}

#[test]
fn only_a_memory_tag_takes_a_measurement_and_a_frozen_value_is_no_value() {
    let tags = "'/a' = { max = 10 }\n'/b' = { calc = '{/a} + 1' }\n'/c' = { device = 'plc', read = 'holding 1', write = 'holding 1' }";
    let (folder, mut peer) = (project("", tags, &[]), Peer::modbus(vec![]));
    peer.add_to(&folder);
    fails(&folder, "tags::assign(\"/c\", #{ value: 1 })", "has its value from plc");
    fails(&folder, "tags::assign(\"/b\", #{ value: 1 })", "read-only");
    fails(&folder, "tags::assign(\"/a\", #{ value: 11 })", "above the maximum");
    fails(&folder, "tags::assign(\"/a\", #{ qualty: \"bad\" })", "did you mean");
    fails(
        &folder,
        "tags::assign(\"/a\", #{ quality: \"stale\" }); tags::value(\"/a\")",
        "/a is stale",
    );
    let by_address = "devices::write(\"plc\", \"holding  1\", 3); tags::wait(\"/c\", 9, 3); devices::read(\"plc\", \"holding 1\")[0].value";
    assert_eq!(gives(&folder, by_address), 3.0);
    fails(
        &folder,
        "devices::write(\"plc\", \"holding 2\", 3)",
        "no tag of plc has the write address",
    );
    assert_eq!(peer.requests(&[6, 16]).len(), 1);
}

#[test]
fn a_fault_names_the_file_and_the_line_in_a_library_too() {
    let scripts = [
        ("Lib", "fn half(n) {\n  n / 0\n}"),
        ("Inner", "\n\nthrow \"no good\""),
        ("Broken", "\nlet = 1"),
    ];
    let folder = project("", "'/a' = {}", &scripts);
    for (source, file, line, words) in [
        ("\n\ntags::value(\"/b\")", "once.rhai", 3, "there is no tag /b; did you mean \"/a\"?"),
        ("\u{FEFF}let a = 1;\r\nlet b = ;", "once.rhai", 2, "Unexpected"),
        ("import \"Lib\" as lib;\nlib::half(1)", "scripts/Lib.rhai", 2, "division by zero"),
        ("\nscripts::run(\"Inner\")", "scripts/Inner.rhai", 3, "no good"),
        ("import \"Broken\" as it;", "scripts/Broken.rhai", 2, "variable"),
        ("fn f() {\n  time(\"soon\")\n}\nf()", "once.rhai", 2, "\"soon\" is not a time"),
        ("fn f() { args.a } f()", "once.rhai", 1, "a function does not see args"),
        ("let a = {/a};", "once.rhai", 1, "tags::value"),
        ("xml::parse(\"<a>\\n<b>\\n</a>\")", "once.rhai", 1, "line 3"),
    ] {
        let error = offline(&folder, source, &[])["error"].take();
        let is_right = (&error["file"], &error["line"]) == (&json!(file), &json!(line));
        assert!(
            is_right && error["message"].as_str().unwrap().contains(words),
            "{source}: {error}"
        );
    }
}

#[test]
fn check_finds_what_would_fail_without_running_it() {
    let settings = "[scripts]\nGone = {}\nA = { schedule = 'Mon 25:00', every_s = 0.01, on_change = ['/x*'], parameters = [{ name = 'n' }] }";
    let source = "tags::writ(\"/a\", 1);\ntags::write(\"/b\", 1);\ntags::write(\"/a\");\nimport \"Lib\" as lib;\nfrob(1);\nreports::make(\"Daily\");";
    let folder = project(settings, "'/a' = {}", &[("A", source)]);
    let found = folder.run(&["check", "p"]).exits(1).stdout;
    for line in [
        "scripts/A.rhai:1: error: script \"A\": there is no function tags::writ; did you mean",
        "scripts/A.rhai:2: error: script \"A\": there is no tag /b",
        "scripts/A.rhai:3: error: script \"A\": it is called as tags::write(path, value, options?)",
        "scripts/A.rhai:4: error: script \"A\": there is no script \"Lib\"",
        "scripts/A.rhai:5: error: script \"A\": there is no function frob",
        "scripts/A.rhai:6: error: script \"A\": there is no report \"Daily\"",
        "schedule: \"25:00\" is no time",
        "every_s runs from 0.1",
        "on_change: no tag fits \"/x*\"",
        "parameter \"n\": it needs a default",
        "there is no script \"Gone\"",
    ] {
        assert!(found.contains(line), "{line} in {found}");
    }
}

#[test]
fn history_takes_late_samples_duplicates_and_aggregates() {
    let folder = project("", "'/a' = {}\n'/b' = { type = 'text' }", &[]);
    let write = |samples: &str, rule: &str| {
        format!(
            "history::write({samples}.map(|it| #{{ tag: \"/a\", time: time(\"2026-03-01\") + it[0], value: it[1] }}), #{{ duplicates: \"{rule}\" }})"
        )
    };
    let read = |options: &str| {
        let options =
            format!("#{{ from: \"2026-03-01\", to: \"2026-03-01 02:00\" }} + #{{ {options} }}");
        gives(&folder, &format!("history::read(\"/a\", {options}).map(|it| `${{it.time - time(\"2026-03-01\")}}={{it.value}}`)").replace("={it", "=${it"))
    };
    assert_eq!(gives(&folder, &write("[[3600, 30], [0, 10], [7200, 50], [-60, 5]]", "refuse")), 4);
    fails(
        &folder,
        &write("[[60, 1], [3600, 2]]", "refuse"),
        "sample 1: /a has one at 2026-03-01T00:00:00Z already",
    );
    assert_eq!(gives(&folder, &write("[[0, 99], [1800, 20]]", "ignore")), 1);
    assert_eq!(gives(&folder, &write("[[3600, 31], [3600, 30]]", "shift")), 2);
    assert_eq!(
        read(""),
        json!(["0.0=10.0", "1800.0=20.0", "3600.0=30.0", "3600.001=31.0", "3600.002=30.0"])
    );
    assert_eq!(
        read("latest: true, limit: 1, bounds: true"),
        json!(["7200.0=50.0", "3600.002=30.0", "-60.0=5.0"])
    );

    // A sample from long ago, written today, is not what holds today.
    let today = format!(
        "{}; let then = now(); {}; history::at(\"/a\", then)[0].value",
        write("[[-120, 1]]", "refuse"),
        write("[[-180, 1]]", "refuse")
    );
    assert_eq!(gives(&folder, &today), Json::Null);

    let hourly = "aggregate: \"maximum\", every: \"60m\"";
    gives(
        &folder,
        "history::write(#{ tag: \"/a\", value: 77, time: \"2026-03-01\", aggregate: \"maximum\", every: \"1h\" })",
    );
    assert_eq!(read(hourly), json!(["0.0=77", "3600.0=31.0"]));
    let again = format!(
        "history::aggregate(\"/a\", #{{ from: \"2026-03-01\", to: \"2026-03-01 01:30\", {hourly} }})"
    );
    assert_eq!(gives(&folder, &again), 1);
    assert_eq!(read(hourly), json!(["0.0=20.0", "3600.0=31.0"]));
    fails(
        &folder,
        "history::write(#{ tag: \"/a\", value: 1, time: \"now+1h\" })",
        "has not come yet",
    );
    folder.add_user("guest", "viewer", PASSWORD).exits(0);
    assert!(
        once(&folder, &write("[[9, 1]]", "refuse"), &["--user", "guest"])["error"]
            .to_string()
            .contains("needs an operator")
    );
    assert!(
        folder
            .audit("p.data", &["event", "comment", "result"])
            .contains(&"history|/a|4 written".to_owned())
    );
}

#[test]
fn a_query_filters_values_alarms_and_events_page_by_page() {
    let folder = project(
        "",
        "'/a' = { type = 'int', alarms = [{ when = 'high', limit = 5, severity = 700 }] }",
        &[],
    );
    let fill = r#"let all = []; for n in 0..9000 { all.push(#{ tag: "/a", value: n, time: time("2026-03-01") + n }) } history::write(all);
        tags::write("/a", 9); tags::write("/a", 0); history::event("Washed", #{ value: 12 }); history::event("Rinsed", #{ comment: "twice" });"#;
    gives(&folder, fill);
    let paged = r#"let first = seconds(time("2026-03-01"));
        let page = history::query(#{ type: "v:value", tag: "g:/?", value: ["n:<2500", "v:8999"], time: `n:>=${first + 500}<${first + 9000}` });
        let sizes = [page.rows.len()];
        while page.next != () { page = history::next(page.next); sizes.push(page.rows.len()) }
        [sizes, page.rows[-1].value]"#;
    assert_eq!(gives(&folder, paged), json!([[1000, 1000, 1], 8999]));
    let of_journal = r#"[history::query(#{ type: "alarm", severity: "n:>=700", event: ["raised", "cleared"] }).rows.map(|it| it.event),
        history::query(#{ type: "event", event: "script", comment: "u:", value: "n:>10" }).rows.map(|it| it.message)]"#;
    assert_eq!(gives(&folder, of_journal), json!([["cleared", "raised"], ["Washed"]]));
    let open = "let page = history::query(#{ from: \"2026-03-01\", limit: 1 });";
    fails(
        &folder,
        &format!("{open} history::release(page.next); history::next(page.next)"),
        "was released",
    );
    fails(&folder, &format!("for n in 0..17 {{ {open} }}"), "16 queries are open");
}

#[test]
fn changes_to_the_project_are_saved_whole_and_need_an_engineer() {
    let source = "tags::create(args.path, #{ type: \"int\", initial: 4 });\nif args.fails { throw \"halfway\" }";
    let folder = project(
        "[scripts]\nMake = { role = 'operator' }",
        "'/a' = {}\n'/b' = { calc = '{/a}' }",
        &[("Make", source)],
    );
    folder.add_user("boss", "engineer", PASSWORD).exits(0);
    let mut api = folder.serve();
    let before = folder.snapshot("p");
    assert!(
        call(&api, "Make", json!({ "path": "/n", "fails": false }))
            .1
            .to_string()
            .contains("needs an engineer")
    );
    api.key = api.open("boss", PASSWORD);
    assert_eq!(call(&api, "Make", json!({ "path": "/n", "fails": true })).0, 409);
    assert_eq!(folder.snapshot("p"), before);
    assert_eq!(call(&api, "Make", json!({ "path": "/n", "fails": false })).0, 200);
    api.shows("/n", "4", GOOD);

    // The engine's copy is now behind, and must not be saved over this.
    offline(&folder, "tags::update(\"/a\", #{ unit: \"m\" })", &[]);
    assert!(
        call(&api, "Make", json!({ "path": "/m", "fails": false }))
            .1
            .to_string()
            .contains("changed it meanwhile")
    );
    drop(api);
    fails(&folder, "tags::remove(\"/a\")", "were not kept: tag /b");
    fails(&folder, "tags::create(\"/c\", #{ unti: \"m\" })", "no setting \\\"unti\\\"");
    assert_eq!(
        gives(&folder, "[tags::find(\"/\"), tags::get(\"/a\").unit]"),
        json!([["/a", "/b", "/n"], "m"])
    );
}

#[test]
fn csv_and_xml_are_read_as_people_save_them() {
    let folder = project("[script_folders]\nin = { path = 'in' }", "", &[]);
    let utf16 = |text: &str| {
        [0xFEFF]
            .into_iter()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let tables = [
        "a,b\n\"S,ü\",2\n".into(),
        "\u{FEFF}a;b;\r\nS,ü;2;\r\n;;\r\n".into(),
        utf16("a\tb\r\nS,ü\t2"),
        b"sep=|\n\n a |b\nS,\xFC|2\n\n".to_vec(),
    ];
    let documents = [
        "<a b='ü'>1&#60;2</a>".into(),
        "\u{FEFF}<?xml version='1.0'?>\r\n<!-- c --><!DOCTYPE a SYSTEM 'none.dtd'><a b='&#252;'><![CDATA[1<]]>2</a>\r\n".into(),
        utf16("<?xml version='1.0' encoding='UTF-16'?><a b='ü'>1&lt;<i>2</i></a>"),
        b"<?xml version='1.0' encoding='ISO-8859-1'?><n:a xmlns:n='urn:n' b='\xFC'>1&lt;2</n:a>".to_vec(),
    ];
    for (table, document) in tables.iter().zip(&documents) {
        folder.write("p.data/files/in/t.csv", table);
        folder.write("p.data/files/in/d.xml", document);
        let source = "let root = xml::load(\"in/d.xml\").root; [csv::parse(files::read(\"in/t.csv\")), root.name, root.attribute(\"b\"), root.content]";
        let reply = offline(&folder, source, &[]);
        assert_eq!(reply["value"], json!([[{ "a": "S,ü", "b": "2" }], "a", "ü", "1<2"]), "{reply}");
    }
}

#[test]
fn what_a_script_works_out_is_stale_whenever_it_is_not_working() {
    let settings = "[scripts]\nTimed = { every_s = 0.1 }\nFollow = { on_change = ['/in'] }\nSet = { role = 'operator' }";
    let tags = "'/in' = { type = 'int', placeholder = true }\n'/kept' = { type = 'int', retain = true }\n'/other' = { type = 'int' }\n'/twice' = { type = 'int' }";
    let assign = |path, value| format!("tags::assign(\"{path}\", #{{ value: {value} }})");
    let scripts = [
        assign("/kept", "tags::value(\"/in\")"),
        assign("/twice", "2 * trigger.value"),
        "tags::assign(\"/in\", args)".to_owned(),
    ];
    let folder = project(
        settings,
        tags,
        &[("Timed", &scripts[0]), ("Follow", &scripts[1]), ("Set", &scripts[2])],
    );
    assert!(
        folder
            .run(&["check", "p"])
            .exits(0)
            .stdout
            .contains("/twice is stale until /in changes; set on_quality")
    );
    let mut api = folder.serve();
    assert_eq!([api.read("/kept").1, api.read("/twice").1], [BAD, BAD]);
    for value in [5, 6] {
        call(&api, "Set", json!({ "value": value }));
    }
    api.shows("/kept", "6", GOOD);
    api.shows("/twice", "12", GOOD);
    call(&api, "Set", json!({ "quality": "bad" }));
    api.shows("/kept", "6", BAD);
    api.shows("/twice", "12", BAD);

    api.process.signal("-TERM");
    api.process.0.wait().unwrap();
    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", PASSWORD);
    assert_eq!(api.read("/kept"), ("6".to_owned(), BAD));
    call(&api, "Set", json!({ "value": 7 }));
    api.shows("/kept", "7", GOOD);
    folder.write("p/scripts/Timed.rhai", assign("/other", "1"));
    api.shows("/other", "1", GOOD);
    api.shows("/kept", "7", BAD);
}

#[test]
fn a_retry_does_not_run_a_script_again_and_one_that_starts_itself_is_stopped() {
    let settings = "[scripts]\nSlow = { role = 'operator', timeout_s = 600 }\nEcho = { on_change = ['/loop'] }";
    let tags = "'/go' = { type = 'bool' }\n'/begun' = { type = 'int' }\n'/loop' = { type = 'int' }";
    let slow =
        "tags::write(\"/begun\", tags::value(\"/begun\") + 1); tags::wait(\"/go\", 500, true)";
    let folder = project(
        settings,
        tags,
        &[("Slow", slow), ("Echo", "tags::write(\"/loop\", trigger.value + 1)")],
    );
    let api = folder.serve();
    std::thread::scope(|threads| {
        let first = threads.spawn(|| call(&api, "Slow", json!({})).0);
        api.shows("/begun", "1", GOOD);
        assert_eq!(call(&api, "Slow", json!({})).1["result"], "InProgressError");
        api.set("/go", "1");
        assert_eq!((first.join().unwrap(), api.read("/begun").0), (200, "1".to_owned()));
    });
    api.set("/loop", "1");
    until(|| api.read(FAULT).0, |fault| fault.contains("started itself 100 times"));
    assert_eq!(api.read("/loop").0, "101");
}

#[test]
fn mistakes_that_would_pass_in_silence_are_faults() {
    let settings = "[scripts.A]\nparameters = [{ name = 'ratio', type = 'number' }]";
    let source =
        "import \"Lib\" as lib;\nlib::f(args.ration);\nlib::g();\nfiles::read(\"nowhere/a\")";
    let folder = project(settings, "'/a' = {}", &[("A", source)]);
    folder.write("p/scripts/Lib.rhai", b"// F\xFCllen\r\nfn f(a) { \"\xFC\" }");
    let found = folder.run(&["check", "p"]).exits(1).stdout;
    for words in [
        ":2: error: script \"A\": it has no parameter ration; did",
        ":3: error: script \"A\": Lib has no function g",
        "grants no folder \"nowhere\"",
        "3 errors",
    ] {
        assert!(found.contains(words), "{words} in {found}");
    }
    assert_eq!(
        gives(&folder, "import \"Lib\" as lib; [lib::f(1), csv::parse(\"a;b, c, d\\n1;1,5\")]"),
        json!(["ü", [{ "a": "1", "b, c, d": "1,5" }]])
    );
    for (source, words) in [
        ("\"60\" > 50", "is a text; number()"),
        ("2 * args.none", "is given nothing"),
        ("tags::write(\"/a\")", "it is called as tags::write(path"),
        (
            "csv::parse(`a,b\n1,5\" pipe\n2,\"open\n3,x\n`)",
            "line 3 has a quote that is never closed",
        ),
        ("tags::assign(\"/a\", #{ value: 1, time: \"now+1h\" })", "has not come yet"),
        ("history::query(#{ tag: \"/*\" })", "no tag fits"),
    ] {
        fails(&folder, source, words);
    }
}
