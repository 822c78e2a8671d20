//! Damaged files give an error or a result, and never a panic.

use fastrand::Rng;
use mimic_report::{Template, to_pdf};

use crate::samples::{DAILY, a_day};
use crate::tools::*;

const ODD: [&str; 16] = [
    "",
    "0",
    "-1",
    "1",
    "4294967295",
    "1048576",
    "1e308",
    "-1e308",
    "1e-320",
    "NaN",
    "é",
    "A1:A1",
    "XFD1048576",
    "B9:A1",
    "1:1",
    "'",
];

/// Whether it was filled and printed.
fn survives(bytes: &[u8]) -> bool {
    let fill = |template: Template| template.fill(&mut a_day, &jiff::tz::TimeZone::UTC, time());
    Template::read(bytes).and_then(fill).and_then(|filled| to_pdf(&filled, &options(""))).is_ok()
}

/// Replaces one attribute's value or one element's text, so that the XML mostly stays readable.
fn damage(content: &mut Vec<u8>, random: &mut Rng) {
    let starts = (1..content.len())
        .filter(|at| matches!(content[at - 1..=*at], [b'=', b'"'] | [b'f' | b'v' | b'w', b'>']));
    let Some(start) = random.choice(starts.collect::<Vec<_>>()).map(|at| at + 1) else { return };
    let length = content[start..].iter().take_while(|byte| !b"\"<".contains(byte)).count();
    content.splice(start..start + length, ODD[random.usize(..ODD.len())].bytes());
}

#[test]
fn odd_values_in_any_part_cause_no_panic() {
    let sources = [unzip(DAILY), unzip(&crate::following::furnished().unwrap())];
    let (mut random, mut survivors) = (Rng::with_seed(1), 0);
    for round in 0..80 {
        let mut parts = sources[round % 2].clone();
        for (_, content) in parts.iter_mut().filter(|(name, _)| !name.contains("rels")) {
            (0..random.usize(0..3)).for_each(|_| damage(content, &mut random));
        }
        survivors += usize::from(survives(&zip(&parts)));
    }
    assert!((10..80).contains(&survivors), "{survivors}");
}

#[test]
fn damaged_bytes_cause_no_panic() {
    let (mut random, mut refused) = (Rng::with_seed(2), 0);
    for _ in 0..100 {
        let mut bytes = DAILY.to_vec();
        (0..4).for_each(|_| bytes[random.usize(..DAILY.len())] = random.u8(..));
        refused += usize::from(!survives(&bytes));
        assert!(!survives(&DAILY[..random.usize(..DAILY.len())]));
    }
    assert!(refused > 50);
}

#[test]
fn random_formulas_and_formats_cause_no_panic() {
    let words: Vec<&str> =
        "A1 B2:A1 C:C 0 -1 1E308 1E-320 0.5 2958466 \"\" \"é*~\" TRUE #N/A".split(' ').collect();
    let calls = include_str!("formulas.txt").split(|c: char| !c.is_ascii_uppercase());
    let calls: Vec<&str> = calls.filter(|name| name.len() > 1).collect();
    let signs: Vec<char> = "0#?.,%/E+-;@[]<>=$_*\\ymdhs 1é'!:(A".chars().collect();
    let mut random = Rng::with_seed(3);
    let mut formula = |round: u32| {
        let noise: String =
            (0..random.usize(1..12)).map(|_| signs[random.usize(..signs.len())]).collect();
        let mut arguments: Vec<&str> = (0..3).map(|_| words[random.usize(..words.len())]).collect();
        match round % 3 {
            0 => format!("={noise}"),
            1 => format!("=TEXT({},\"{noise}\")", arguments[0]),
            _ => {
                arguments.truncate(random.usize(..4));
                format!("={}({})", calls[random.usize(..calls.len())], arguments.join(","))
            }
        }
    };
    let cells = [("A1", VALUES), ("B2", "é"), ("C1", "=SUM(A1:A1)")];
    let bytes = template_with(&cells, |sheet| {
        (0..9000)
            .try_fold(sheet, |sheet, row| sheet.write_formula(row + 2, 4, formula(row).as_str()))
    });
    assert_has(&part(&fill(&bytes, &numbers([1, 2])), SHEET), &["<c r=\"E9003\""]);
}

#[test]
fn files_that_are_no_workbook_or_too_large_are_refused() {
    let refusal = |bytes: &[u8]| Template::read(bytes).err().unwrap().to_string();
    assert_has(&refusal(b"a,b\n1,2"), &["not an xlsx workbook"]);
    assert_has(&refusal(b"\xd0\xcf\x11\xe0 and so on"), &["save it as xlsx"]);
    assert_has(&refusal(&zip(&[("a.txt".into(), Vec::new())])), &["it has no sheets"]);
    assert_has(&refusal(&vec![0; 51 << 20]), &["larger than 50 MB"]);
    let mut claims_more = zip(&[("a".into(), vec![0])]);
    let entry = claims_more.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    claims_more[entry + 27] = 0x7f;
    assert_has(&refusal(&claims_more), &["unpacks to more than 256 MB"]);
    let bytes = template(&[("B2", "5")]);
    assert_has(
        &refusal(&patched(&bytes, "[Content_Types].xml", "sheet.main", "template.main")),
        &["xltx"],
    );
    assert_has(
        &refusal(&patched(&bytes, SHEET, "<v>5", "<v>five")),
        &["Sheet1: in B2, \"five\" is not a number"],
    );
    assert_has(&refusal(&patched(&bytes, SHEET, "<v>", &"<v>".repeat(100_000))), &["too deep"]);
}
