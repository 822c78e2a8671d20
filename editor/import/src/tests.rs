//! What the importers' tests share, and the tests that span importers.

use std::io::{Cursor, Write};

use mimic_model::store::ProjectFolder;
use mimic_model::{Tag, check};
use zip::write::SimpleFileOptions;

use super::*;
use crate::source::Origin;

/// Imports the files `0`, `1` and so on.
pub fn import_into(project: &mut Project, files: &[impl AsRef<[u8]>]) -> Report {
    let mut batch = Batch::new(Options::default());
    for (index, bytes) in files.iter().enumerate() {
        batch.add_bytes(&index.to_string(), bytes.as_ref(), Origin::Named);
    }
    convert(batch, project)
}

/// Also holds the import to its promises: the result passes `check`, and a repeat changes nothing.
#[track_caller]
pub fn imported(files: &[impl AsRef<[u8]>]) -> (Project, Report) {
    let mut project = Project::named("test");
    let report = import_into(&mut project, files);
    assert_sound(&project);
    let mut again = project.clone();
    import_into(&mut again, files);
    assert_eq!(again, project);
    (project, report)
}

#[track_caller]
pub fn assert_sound(project: &Project) {
    let mut errors = check::problems(project);
    errors.retain(|problem| problem.severity == Severity::Error);
    assert_eq!(errors, []);
}

pub fn tag<'a>(project: &'a Project, path: &str) -> &'a Tag {
    project.tags.get(path).unwrap_or_else(|| panic!("no {path} in {:?}", project.tags.keys()))
}

#[track_caller]
pub fn assert_finding(report: &Report, severity: Severity, line: usize, words: &str) {
    let is_it = |found: &mimic_model::Finding| {
        found.severity == severity && found.line == Some(line) && found.message.contains(words)
    };
    assert!(report.findings.iter().any(is_it), "{:#?}", report.findings);
}

fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><office:body><office:spreadsheet><table:table table:name='Nodes'>\
        {rows}</table:table></office:spreadsheet></office:body></office:document-content>"
    );
    zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest></manifest:manifest>"),
        ("content.xml", content.as_bytes()),
    ])
}

fn ods_row(words: &[&str]) -> String {
    let cell = |word| {
        format!(
            "<table:table-cell office:value-type='string'><text:p>{word}</text:p></table:table-cell>"
        )
    };
    format!("<table:table-row>{}</table:table-row>", words.iter().map(cell).collect::<String>())
}

const NODES: &[u8] = include_bytes!("../../../samples/legacy/nodes.csv");
const WORKBOOK: &[u8] = include_bytes!("../../../samples/legacy/signals.xlsx");
const WINDOW: &[u8] = include_bytes!("../../../samples/legacy/windows/booster.xml");

#[test]
fn an_ods_sheet_keeps_its_row_numbers() {
    let blank =
        "<table:table-row table:number-rows-repeated='3'><table:table-cell/></table:table-row>";
    let padding = blank.replace('3', "1000000");
    let rows = [
        blank,
        &ods_row(&["NodeName", "DataType"]),
        &ods_row(&["a", "byte"]),
        &ods_row(&["b", "bite"]),
        &padding,
    ];
    let (project, report) = imported(&[ods(&rows.concat())]);
    assert!(!tag(&project, "/a").placeholder);
    assert_finding(&report, Severity::Error, 6, "sheet \"Nodes\": DataType \"bite\"");
}

#[test]
fn what_would_fill_the_memory_is_refused() {
    let repeated = ods_row(&["x"])
        .replace("<table:table-row", "<table:table-row table:number-rows-repeated='90000'")
        .replace("<table:table-cell", "<table:table-cell table:number-columns-repeated='1000'");
    let mut far = rust_xlsxwriter::Workbook::new();
    far.add_worksheet().write(0, 0, "a").unwrap().write(1_000_000, 16_000, "b").unwrap();
    let nested = (0..4).fold(NODES.to_vec(), |inner, _| zipped(&[("inner", &inner)]));
    let claiming = |size: u32| {
        let mut zip = zipped(&[("nodes.csv", NODES)]);
        let directory = zip.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
        zip[directory + 24..directory + 28].copy_from_slice(&size.to_le_bytes());
        zip
    };
    for (bytes, cause) in [
        (ods(&repeated), "at most"),
        (far.save_to_buffer().unwrap(), "at most"),
        (nested, "nest at most"),
        (claiming(3 << 30), "unpacks to at most"),
        (claiming(10), "cannot be unpacked"),
    ] {
        let (project, report) = imported(&[bytes]);
        assert!(project.tags.is_empty() && report.files == 0);
        assert!(
            report.findings[0].is_error() && report.findings[0].message.contains(cause),
            "{report:?}"
        );
    }
}

#[test]
fn strangers_in_a_zip_are_remarks_and_named_ones_are_errors() {
    let zip = zipped(&[("../../n.csv", NODES), ("notes.txt", b"hello"), ("__MACOSX/n.csv", b"\0")]);
    let (project, report) = imported(&[zip]);
    assert!(!project.tags.is_empty());
    let remarks: Vec<_> =
        report.findings.iter().map(|found| (found.file.as_str(), found.severity)).collect();
    assert_eq!(remarks, [("0/notes.txt", Severity::Note)]);

    let (_, report) = imported(&["hello", ""]);
    assert_eq!(report.findings.iter().filter(|found| found.is_error()).count(), 2);
}

pub fn mutated(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    const SPLINTERS: &[&str] = &[
        "\"", ";", ",", "\n", "-", ".", "/", "\\", "{", "(", "0", "9999999", "1e308", "é", "$",
        " ", "&amp;",
    ];
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        // Half of the changes land at the start of a value, where they leave the file readable.
        let mut at = random.usize(..bytes.len());
        if random.bool() {
            let next_value = bytes[at..]
                .windows(2)
                .position(|pair| b">;".contains(&pair[0]) && pair[1].is_ascii_alphanumeric());
            at += next_value.map_or(0, |gap| gap + 1);
        }
        match random.u8(..8) {
            0 => bytes[at] = random.u8(..),
            1 => drop(bytes.drain(at..bytes.len().min(at + random.usize(1..9)))),
            _ => drop(bytes.splice(at..at, random.choice(SPLINTERS).unwrap().bytes())),
        }
    }
    bytes
}

#[test]
fn mutated_files_give_a_sound_project_that_can_be_saved() {
    let signals = format!(
        "{}{}",
        signal_book::tests::MODBUS_HEADER,
        "plc;a;3,4,2;SW16.FLOAT;0.5;\nplc;b;01|00|07|00|01;DIGITAL;;\nplc;c;3,9,1;UNSIGNED16;;3\n"
    );
    let originals =
        [NODES, WORKBOOK, WINDOW, signal_book::tests::DEVICES.as_bytes(), signals.as_bytes()];
    let (mut random, scratch) = (fastrand::Rng::with_seed(7), tempfile::tempdir().unwrap());
    for round in 0..200 {
        let bytes = mutated(originals[round % originals.len()], &mut random);
        let (project, report) = imported(&[&bytes[..], signal_book::tests::DEVICES.as_bytes()]);
        assert!(report.files == 2 || report.findings.iter().any(|found| found.is_error()));
        if round % 11 == 0 {
            let root = scratch.path().join(round.to_string());
            ProjectFolder::create(&root).unwrap().0.save(&project).unwrap();
            assert_eq!(ProjectFolder::open(&root).unwrap().1, project);
        }
    }
}
