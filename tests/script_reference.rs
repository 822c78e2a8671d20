//! Runs the example of every script function, and keeps `docs/script-functions.md` in step with them.

use std::fmt::Write;

use mimic_script::GROUPS;
use serde_json::{Value as Json, json};

use crate::support::Folder;
use crate::support::folder::repository;

const TAGS: &str = r#"
'/lab/iron' = { type = 'float' }
'/lab/ph' = { type = 'float', placeholder = true, format = '0.0' }
'/line/speed' = { type = 'float', device = 'plc', write = 'ns=2;s=Pump1.Speed' }
'/pump/running' = { type = 'bool' }
'/pump/speed' = { type = 'int' }
'/tank/level' = { type = 'float', initial = 64.5, unit = '%', help = 'Overview', alarms = [{ when = 'high', limit = 60, severity = 700 }] }
'/tank/volume' = { type = 'float', calc = '{/tank/level} * 2' }
'/valve/flush' = { type = 'bool' }
'/valve/open' = { type = 'bool' }
"#;
const SETTINGS: &str = "format = 1\nname = 'Test'\ntime_zone = 'UTC'
[script_folders]\nin = { path = 'in' }\nout = { path = 'out', write = true }
[maneuvers.Flush]\nsteps = [{ equipment = '/valve/flush', send = true }]";
const RECIPE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<recipe xmlns:lab="urn:lab" lab:by="day shift">
  <dose of="lime">12</dose>
  <dose of="chlorine">0.8</dose>
  <lab:note><![CDATA[<stir>]]></lab:note>
</recipe>"#;
const PAST: &str = r#"history::write([0, 1, 2, 3].map(|step|
    #{ tag: "/tank/level", value: [50, 60, 70, 90][step], time: time("2026-03-01") + [0, 1800, 3600, 7200][step] }));"#;

#[test]
fn every_function_has_an_example_that_gives_what_the_manual_says() {
    let folder = Folder::with_project(&[
        ("project.toml", SETTINGS),
        ("tags.toml", TAGS),
        ("displays/Overview.toml", "width = 100\nheight = 100"),
        ("scripts/Double.rhai", "args.number * 2"),
    ]);
    folder.write(
        "p/reports/Daily.xlsx",
        mimic_script::reports::starter_template(&["/tank/level".into()]).unwrap(),
    );
    for (name, text) in [
        ("lab.csv", "tag;value\n/lab/ph;7.4\n"),
        ("recipe.xml", RECIPE),
        ("old/note.txt", "kept\n"),
    ] {
        folder.write(&format!("p.data/files/in/{name}"), text);
    }
    let _peer = crate::opcua_client::connect(&folder, 0, "");
    let functions: Vec<_> = GROUPS.iter().flat_map(|group| group.functions).collect();
    for (at, function) in functions.iter().enumerate() {
        let name = function.name().trim_start_matches("node");
        assert!(function.example.0.contains(&format!("{name}(")), "{name} is not in its example");
        folder.write(&format!("p/scripts/{at}.rhai"), function.example.0);
    }
    folder.run(&["check", "p"]).exits(0);
    let all = format!(
        "{PAST} let all = []; for at in 0..{} {{ try {{ all.push(scripts::run(`${{at}}`)) }} catch (why) {{ all.push(#{{ failed: why }}) }} }} all",
        functions.len()
    );
    folder.write("all.rhai", all);
    let ran =
        folder.run(&["script", "p", "all.rhai", "--timeout", "600", "--json"]).exits(0).json();
    let given = ran["value"].as_array().unwrap();
    let wrong = functions
        .iter()
        .zip(given)
        .filter(|(it, given)| serde_json::from_str::<Json>(it.example.1).unwrap() != **given);
    let wrong: Vec<_> =
        wrong.map(|(function, given)| json!([function.name(), given]).to_string()).collect();
    assert_eq!((wrong, given.len()), (vec![], functions.len()));
}

#[test]
fn the_manual_lists_every_function() {
    let mut page = "# Script functions\n\nWhat an [engine script](scripts.md) can call, besides Rhai's own functions and those of [expressions](expressions.md). \
        A parameter with `?` may be left out. A function that cannot do its work fails, which `try` and `catch` can take up.\n\n\
        This page is generated, and a test runs each example. What it gives stands after it, as JSON.\n".to_owned();
    for group in &GROUPS {
        writeln!(page, "\n## {}\n\n{}", group.heading, group.about).unwrap();
        for function in group.functions {
            let (source, gives) = function.example;
            let gives = if gives == "null" { String::new() } else { format!("\n// {gives}") };
            writeln!(
                page,
                "\n### `{}`\n\n{}\n\n```rhai\n{source}{gives}\n```",
                function.signature, function.about
            )
            .unwrap();
        }
    }
    let path = repository().join("docs/script-functions.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap().replace("\r\n", "\n") == page,
        "run the tests with UPDATE_DOCS=1"
    );
}
