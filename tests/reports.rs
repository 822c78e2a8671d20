//! Reports, as openpyxl and poppler read them.

use std::process::Command;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value as Json, json};

use crate::scripts::project;
use crate::support::folder::repository;
use crate::support::{Api, Folder, peer, until};

pub fn workbook(folder: &Folder, file: &str) -> Json {
    let read = peer::python("read_workbook.py").arg(folder.path(file)).output().unwrap();
    serde_json::from_slice(&read.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&read.stderr)))
}

fn pdf_text(folder: &Folder, file: &str) -> String {
    let read =
        Command::new("pdftotext").arg("-layout").arg(folder.path(file)).arg("-").output().unwrap();
    String::from_utf8(read.stdout).unwrap()
}

fn archive(folder: &Folder, data: &str, report: &str) -> Vec<String> {
    let files =
        std::fs::read_dir(folder.path(&format!("{data}/reports/{report}"))).into_iter().flatten();
    let names = files.map(|file| {
        format!("{data}/reports/{report}/{}", file.unwrap().file_name().to_str().unwrap())
    });
    let mut names: Vec<_> = names.filter(|name| !name.contains("/.")).collect();
    names.sort();
    names
}

pub fn template(folder: &Folder, rows: &[&[&str]]) {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet =
        book.add_worksheet().set_name("Day").unwrap().set_column_range_width(0, 3, 22).unwrap();
    for (cells, row) in rows.iter().zip(0..) {
        for (cell, column) in cells.iter().zip(0..) {
            match cell.starts_with('=') {
                true => sheet.write_formula(row, column, *cell),
                false => sheet.write_string(row, column, format!("&ATV{{{cell}}}ATV&")),
            }
            .unwrap();
        }
    }
    folder.write("p/reports/Daily.xlsx", book.save_to_buffer().unwrap());
}

#[test]
fn the_waterworks_makes_its_daily_report_in_both_forms() {
    let folder = Folder::new();
    let mut demo = folder.command(&["demo", "waterworks", "--headless", "--data", "data"]);
    assert!(demo.env("TZ", "UTC").output().unwrap().status.success());
    let files = archive(&folder, "data", "Daily");
    assert!(
        matches!(&files[..], [pdf, xlsx] if pdf.ends_with("00.05.00+0000.pdf") && xlsx.ends_with(".xlsx")),
        "{files:?}"
    );

    // The volume of each hour, worked out here from the samples themselves.
    let day = &files[0].rsplit_once("Daily ").unwrap().1[..10];
    let source = format!(
        "let end = time(\"{day}T00:00Z\"); history::read(\"/supply/flow\", #{{ from: end - 86400, to: end, bounds: true }}).map(|it| [it.time - end + 86400, it.value])"
    );
    folder.write("raw.rhai", source);
    let waterworks = repository().join("samples/waterworks");
    let ran = folder.run(&[
        "script",
        waterworks.to_str().unwrap(),
        "raw.rhai",
        "--simulate",
        "--data",
        "data",
        "--json",
    ]);
    let samples: Vec<(f64, f64)> =
        serde_json::from_value(ran.exits(0).json()["value"].take()).unwrap();
    let volume = |hour: f64| {
        let within = |time: f64| time.clamp(hour * 3600.0, (hour + 1.0) * 3600.0);
        samples
            .windows(2)
            .map(|pair| pair[0].1 * (within(pair[1].0) - within(pair[0].0)) / 3600.0)
            .sum::<f64>()
    };
    let book = workbook(&folder, &files[1]);
    let (rows, total) =
        (&book["Day"]["rows"], (0..24).map(|hour| volume(hour.into())).sum::<f64>());
    let is_near =
        |cell: &Json, number: f64| (cell.as_f64().unwrap() - number).abs() < 1e-6 * number;
    assert!((0..24).all(|hour| is_near(&rows[10 + hour][2], volume(hour as f64))), "{rows}");
    assert!(total > 5000.0 && is_near(&rows[34][2], total) && is_near(&rows[4][2], total));
    assert!(
        book["Day"]["charts"].to_string().contains("$C$11:$C$34")
            && book["Day"]["formulas"]["C35"].to_string().contains("SUM(C11:C34)")
    );
    let text = pdf_text(&folder, &files[0]).replace(',', "");
    assert!(
        text.contains(&format!("{total:.0}"))
            && text.contains("Waterworks")
            && !text.contains("ATV"),
        "{text}"
    );
}

#[test]
fn a_past_day_is_made_again_from_every_kind_of_marker_while_the_engine_runs() {
    let tags = "'/flow' = { unit = 'm³/h', log = true }\n'/note' = { type = 'text', log = true }\n'/pin' = { type = 'int', secret = true, log = true }";
    let rows = "[#{ name: \"then\", at: now(), flow: tags::value(\"/plant/flow\") * args.by }]";
    let folder = project("", tags, &[("Rows", rows), ("Acts", "tags::write(\"/pin\", 1); 1")]);
    // The clocks go forward on that day, so it has 23 hours.
    let fill = r#"let day = time("2026-03-29");
        history::write([[0, 1000.5, "good"], [3, 7, "bad"], [4.5, 2000, "good"]].map(|it| #{ tag: "/flow", time: day + it[0] * 3600, value: it[1], quality: it[2] }));
        history::write([#{ tag: "/note", time: day, value: "=1+1" }, #{ tag: "/pin", time: day, value: 1234 }]);"#;
    folder.write("fill.rhai", fill);
    folder.run(&["script", "p", "fill.rhai"]).exits(0);
    template(
        &folder,
        &[
            &[
                "type:'meta', field:'day_before'",
                "type:'node', data:'/note'",
                "type:'node', data:'/pin'",
            ],
            &[
                "id:'s', type:'meta', data:{script:'Rows', args:{by:2}}, field:'flow'",
                "id:'s', field:'at', fieldtype:'utctime'",
            ],
            &[
                "id:'f', field:'time'",
                "id:'f', type:'query', data:{tag:'/flow', aggregate:'average', every:'1h'}",
                "id:'f', field:'good_percent'",
            ],
            &["=COUNT(B3:B3)", "=SUM(B3:B3)"],
        ],
    );
    folder.run(&["rename", "p", "/flow", "/plant/flow"]).exits(0);
    let make = |more: &[&str]| {
        folder.run(
            &[
                &[
                    "report",
                    "p",
                    "Daily",
                    "--time",
                    "2026-03-30 00:05",
                    "-o",
                    "day.xlsx",
                    "-o",
                    "day.pdf",
                ],
                more,
            ]
            .concat(),
        )
    };
    make(&[]).exits(0);
    let before = (workbook(&folder, "day.xlsx"), folder.snapshot("day.xlsx"));
    let rows = &before.0["Day"]["rows"];
    assert_eq!(
        [&rows[0], &rows[1]],
        [
            &json!(["2026-03-29 00:00:00", "=1+1", "••••"]),
            &json!([4000, "2026-03-29 22:05:00", null])
        ]
    );
    assert_eq!(
        rows.as_array().unwrap()[4..7],
        [
            json!(["2026-03-29 03:00:00", 1000.5, 100]),
            json!(["2026-03-29 04:00:00", null, 0]),
            json!(["2026-03-29 05:00:00", 2000, 50])
        ]
    );
    assert_eq!(rows[25], json!([22, 3.0 * 1000.5 + 19.0 * 2000.0, null]));
    assert_eq!(
        before.0["Day"]["formulas"],
        json!({ "A26": "=COUNT(B3:B25)", "B26": "=SUM(B3:B25)" })
    );

    let _api = folder.serve();
    assert!(make(&[]).exits(1).stderr.contains("--overwrite"));
    assert_eq!(folder.snapshot("day.xlsx"), before.1);
    make(&["--overwrite", "--locale", "de-DE"]).exits(0);
    assert_eq!(workbook(&folder, "day.xlsx"), before.0);
    assert!(pdf_text(&folder, "day.pdf").contains("41001,5"));
    assert!(make(&["--overwrite", "--sheet", "Night"]).exits(1).stderr.contains("Night"));
    assert!(
        folder
            .run(&["report", "p", "Daily", "-o", "day.doc"])
            .exits(2)
            .stderr
            .contains("must end in .xlsx or .pdf")
    );
    assert!(
        folder
            .run(&["report", "p", "Daily", "-o", "a.pdf", "--time", "day+1d"])
            .exits(1)
            .stderr
            .contains("has not come yet")
    );

    template(&folder, &[&["type:'meta', data:{script:'Acts'}"]]);
    assert!(
        make(&["--overwrite"])
            .exits(1)
            .stderr
            .contains("scripts/Acts.rhai:1: tags::write: a report's script can only read")
    );
    template(
        &folder,
        &[&[
            "type:'node', data:'/nite'",
            "type:'alarm', field:'mesage'",
            "type:'query', data:{tag:'/pin', every:'1x'}",
        ]],
    );
    let found = folder.run(&["check", "p"]).exits(1).stdout;
    for words in [
        "Day!A1: there is no tag /nite; did you mean",
        "Day!B1: there is no field \"mesage\"",
        "Day!C1: every: \"1x\" is not a length",
    ] {
        assert!(found.contains(words), "{found}");
    }
}

#[test]
fn alarms_are_reported_as_events_and_as_they_stood() {
    let tag = |name| {
        format!("'/{name}' = {{ type = 'int', alarms = [{{ when = 'high', limit = 5 }}] }}\n")
    };
    let folder = project("", &["a", "b"].map(tag).concat(), &[]);
    template(
        &folder,
        &[
            &["type:'alarm', data:'active', field:'tag'"],
            &[
                "id:'e', type:'alarm', data:{from:'now-1h', to:'now', filter:'Source=\"a\"'}, field:'event'",
            ],
        ],
    );
    folder.write(
        "s.rhai",
        "tags::write(\"/a\", 9); tags::write(\"/b\", 9); tags::write(\"/a\", 0); sleep(0.1); now()",
    );
    let time = folder.run(&["script", "p", "s.rhai"]).exits(0).stdout;
    folder.run(&["report", "p", "Daily", "--time", time.trim(), "-o", "a.xlsx"]).exits(0);
    assert_eq!(
        workbook(&folder, "a.xlsx")["Day"]["rows"],
        json!([["/b"], ["raised"], ["cleared"]])
    );
}

#[test]
fn an_engine_makes_up_for_the_reports_that_it_missed_and_raises_an_alarm_for_one_that_fails() {
    let noon = (Timestamp::now() - SignedDuration::from_hours(12)).to_zoned_datetime(TimeZone::UTC);
    let schedule = noon.strftime("%H:%M");
    let folder = project("", "", &[]);
    folder.write("p/project.toml", format!("format = 1\ntime_zone = 'UTC'\n[reports]\nDaily = {{ schedule = '{schedule}', format = 'xlsx' }}\nTorn = {{ schedule = '{schedule}' }}"));
    template(&folder, &[&["type:'meta', field:'by'"]]);
    folder.write("p/reports/Torn.xlsx", "PK");
    let name = |days: i64| {
        let time = noon.timestamp() - SignedDuration::from_hours(24 * days);
        format!("p.data/reports/Daily/Daily {}.xlsx", time.strftime("%F %H.%M.00+0000"))
    };
    folder.write(&name(3), "kept");
    let api: Api = folder.serve();
    until(|| archive(&folder, "p.data", "Daily"), |files| *files == [3, 2, 1, 0].map(name));
    assert_eq!(
        (folder.read(&name(3)), workbook(&folder, &name(1))["Day"]["rows"].take()),
        ("kept".to_owned(), json!([["Schedule"]]))
    );
    until(|| api.read("/$system/reports/fault").0, |fault| fault.contains("reports/Torn.xlsx"));
}
