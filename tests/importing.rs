//! `mimicboard import`

use std::fs;

use serde_json::{Value as Json, json};

use crate::support::Folder;
use crate::support::folder::repository;

const NODES: &str = "<NodeName>;<DataType>;<NodeValue>;<Description>\n\
    Süd;folder;;\n\
    Süd.Level;float;12.5;\"Füllstand; m³\"\n\
    Süd.Starts;uint16;7;\n\
    Süd.Ratio;double;-0.125;Ratio\n";

fn samples() -> String {
    repository().join("samples/legacy").to_string_lossy().into_owned()
}

fn tags_of(file: impl AsRef<[u8]>, flags: &[&str]) -> Json {
    let folder = Folder::new();
    folder.write("file", file);
    folder.run(&[&["import", "file", "--into", "p"], flags].concat()).exits(0);
    folder.run(&["tags", "p", "--json"]).exits(0).json()
}

fn nodes_as_xlsx() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write(0, 1, "Nodes of the south plant").unwrap();
    for (row, line) in (2..).zip(NODES.lines()) {
        for (column, cell) in (1..).zip(line.splitn(4, ';')) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell.trim_matches('"')),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_node_list_gives_the_same_tags_however_it_was_saved() {
    let clean = tags_of(NODES, &[]);
    assert_eq!(clean.as_array().unwrap().len(), 3);
    assert_eq!(
        (&clean[0]["path"], &clean[0]["initial"], &clean[0]["description"]),
        (&json!("/Süd/Level"), &json!(12.5), &json!("Füllstand; m³"))
    );
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (form, bytes) in [
        ("UTF-16", utf16(&format!("\u{FEFF}{}", NODES.replace('\n', "\r\n")))),
        ("UTF-16 without a mark", utf16(NODES)),
        ("Windows-1252", NODES.chars().map(|c| c as u8).collect()),
        ("decimal commas", NODES.replace("12.5", "12,5").replace("0.125", "0,125").into()),
        ("a title", format!("Nodes, \"south\n\n{NODES};;;\n").into()),
        ("xlsx", nodes_as_xlsx()),
    ] {
        assert_eq!(tags_of(bytes, &[]), clean, "{form}");
    }
}

#[test]
fn flags_settle_what_a_file_leaves_open() {
    let file = b"NodeName;DataType;NodeValue\n\xC4\xE0;float;1,250\n";
    let tags = tags_of(file, &["--encoding", "windows-1251", "--decimal", "comma"]);
    assert_eq!((&tags[0]["path"], &tags[0]["initial"]), (&json!("/Да"), &json!(1.25)));

    let folder = Folder::new();
    folder.write("file", file);
    let said = folder.run(&["import", "file", "--into", "p"]).exits(1).stdout;
    assert!(said.contains("--encoding") && said.contains("--decimal"), "{said}");
    folder.run(&["import", "file", "--into", "p", "--encoding", "morse"]).exits(2);
}

#[test]
fn a_broken_file_names_its_line_and_changes_nothing() {
    let folder = Folder::new();
    folder.write("good.csv", NODES);
    folder.write("quote.csv", "NodeName;DataType\nnew;byte\n\"other;byte\nlast;byte\n");
    folder.write("cut.xml", "<InTouchWindow>\n<Title>W</Title>\n<ObjectList>");
    folder.run(&["import", "good.csv", "--into", "p"]).exits(0);
    let before = folder.snapshot("p");
    for file in ["quote.csv", "cut.xml"] {
        let report = folder.run(&["import", file, "--into", "p", "--json"]).exits(1).json();
        let finding = &report["findings"][0];
        assert_eq!(
            (&finding["severity"], &finding["file"], &finding["line"]),
            (&json!("error"), &json!(file), &json!(3))
        );
        assert_eq!(folder.snapshot("p"), before);
        let said = folder.run(&["import", file, "--into", "new"]).exits(1).stdout;
        assert!(said.contains(&format!("{file}:3: error")) && !folder.path("new").exists());
    }

    let batch = ["import", "quote.csv", "missing.csv", "good.csv", "--into", "q", "--json"];
    assert_eq!(folder.run(&batch).exits(1).json()["tags"], 3);
    assert_eq!(folder.read("q/tags.toml"), folder.read("p/tags.toml"));
}

#[test]
fn the_samples_import_cleanly_and_a_second_import_changes_no_byte() {
    let folder = Folder::new();
    let report = folder.run(&["import", &samples(), "--into", "p", "--json"]).exits(0).json();
    assert_eq!(
        (&report["displays"], &report["tags"], &report["devices"]),
        (&json!(2), &json!(21), &json!(2))
    );
    assert_eq!(report["scripts"], json!({ "translated": 0, "untranslated": 0 }));
    assert_eq!(report["findings"], json!([]));
    assert_eq!(folder.run(&["check", "p", "--json"]).exits(0).json()["findings"], json!([]));

    let before = folder.snapshot("p");
    let [windows, workbook, nodes] =
        ["windows", "signals.xlsx", "nodes.csv"].map(|name| format!("{}/{name}", samples()));
    folder.run(&["import", &windows, &workbook, &nodes, "--into", "p"]).exits(0);
    assert_eq!(folder.snapshot("p"), before);
}

#[test]
fn a_dry_run_reports_the_same_and_writes_nothing() {
    let folder = Folder::with_project(&[]);
    let before = folder.snapshot("");
    let run = |into, flags: &[&str]| {
        folder
            .run(&[&["import", &samples(), "--json", "--into", into], flags].concat())
            .exits(0)
            .json()
    };
    let rehearsed = [run("p", &["--dry-run"]), run("new", &["--dry-run"])];
    assert!(folder.snapshot("") == before && !folder.path("new").exists());
    assert_eq!(rehearsed, [run("p", &[]), run("new", &[])]);
}

#[test]
fn a_folder_may_hold_strangers_and_the_project_but_not_only_those() {
    let folder = Folder::new();
    folder.write("old/notes.txt", "to do");
    assert!(
        folder
            .run(&["import", "old", "--into", "old/p"])
            .exits(1)
            .stdout
            .contains("holds no node list")
    );

    folder.write("old/deep/nodes.dat", NODES);
    for _ in 0..2 {
        let report = folder.run(&["import", "old", "--into", "old/p", "--json"]).exits(0).json();
        assert_eq!((&report["tags"], report["findings"].as_array().unwrap().len()), (&json!(3), 1));
    }
}

#[test]
fn a_title_never_leads_out_of_the_project() {
    let folder = Folder::new();
    folder.write("w.xml", "<InTouchWindow><Title>../../out</Title></InTouchWindow>");
    folder.run(&["import", "w.xml", "--into", "p"]).exits(0);
    assert!(folder.read("p/displays/out.toml").contains("name = \"../../out\""));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}
