use calamine::Data;
use mimic_model::Value;
use mimic_report::Row;
use rust_xlsxwriter::Format;

use crate::tools::*;

#[test]
fn a_row_grows_with_its_texts_and_formulas() {
    let bytes = template(&[
        ("A1", "=A3"),
        ("A2", VALUES),
        ("B2", "m³"),
        ("C2", "=SUM(A$2:A2)"),
        ("D2", "=A2/A$3"),
        ("E2", "&ATV{id:'a', formula:'={value}*10+A2'}ATV&"),
        ("A3", "=SUM(A2:A2)"),
    ]);
    let filled = fill(&bytes, &numbers([1, 3, 4]));
    assert_eq!(shown(&filled, "A1 A2 A3 A4 A5"), "8|1|3|4|8");
    assert_eq!(shown(&filled, "B4 C2 C3 C4 D4 E2 E4"), "m³|1|4|8|0.5|11|44");
    assert_eq!([formula(&filled, "A5"), formula(&filled, "C4")], ["SUM(A2:A4)", "SUM(A$2:A4)"]);
    assert_eq!(shown(&fill(&bytes, &[]), "A1 A2 A3 E2"), "0||0|");
}

#[test]
fn tables_grow_above_and_beside_each_other() {
    let bytes = template(&[
        ("A1", "&ATV{type:'node', count:2}ATV&"),
        ("B1", VALUES),
        ("A2", "&ATV{id:'a', count:2}ATV&"),
        ("A3", "=SUM(A1:A2)"),
    ]);
    assert_eq!(shown(&fill(&bytes, &numbers([1, 2, 3])), "A1 A2 A3 B3 A4 A5 A6"), "1|2||3|1|2|6");
}

#[test]
fn right_and_overwrite_insert_nothing() {
    let bytes = template(&[
        ("A1", "&ATV{id:'a', type:'query', fill:'right'}ATV&"),
        ("A2", "&ATV{id:'a', formula:'A1*2'}ATV&"),
        ("A3", "&ATV{id:'a', fill:'overwrite'}ATV&"),
        ("A4", "old"),
        ("A6", "=SUM(A3:A5)"),
    ]);
    assert_eq!(shown(&fill(&bytes, &numbers([1, 2, 3])), "A1 C1 C2 A3 A4 A5 A6"), "1|3|6|1|2|3|6");
}

#[test]
fn rows_are_sorted_before_they_are_counted() {
    let bytes =
        template(&[("A1", "&ATV{type:'node', sortfield:'value', sortorder:'desc', count:3}ATV&")]);
    let mut rows = numbers([2, 10, 1, 7]);
    rows.insert(0, Row::from([("value".into(), None)]));
    assert_eq!(shown(&fill(&bytes, &rows), "A1 A2 A3 A4"), "10|7|2|");
}

#[test]
fn text_stays_text_and_nothing_stays_empty() {
    let texts = ["=1+1", " 007 ", "<a&b>\n\"c\"", "&ATV{id:'a'}ATV&", "bell\u{7}_x0041_"];
    let mut rows: Vec<Row> = texts.iter().map(|text| row([("value", (*text).into())])).collect();
    rows.extend(
        [Value::LargeInt(u64::MAX), true.into(), f64::NAN.into()].map(|one| row([("value", one)])),
    );
    rows.push(Row::from([("value".into(), None)]));
    let quoting = "&ATV{id:'a', formula:'{value}'}ATV&";
    let filled =
        fill(&template(&[("A1", VALUES), ("B1", quoting), ("A2", "=COUNTA(A1:A1)")]), &rows);
    for (index, text) in (1..).zip(texts) {
        assert_eq!(cell(&filled, &format!("A{index}")), Data::String(text.into()));
        assert_eq!(formula(&filled, &format!("A{index}")), "");
    }
    assert_eq!(shown(&filled, "B1 B3"), "=1+1|<a&b>\n\"c\"");
    assert_eq!(shown(&filled, "A6 A7 A8 A9 B9 A10"), "18446744073709551615|true||||7");
}

#[test]
fn times_become_dates_in_the_zone_that_is_asked_for() {
    let bytes = template(&[
        ("A1", "&ATV{id:'a', type:'meta', field:'time'}ATV&"),
        ("B1", "&ATV{id:'a', field:'time', fieldtype:'utctime'}ATV&"),
        ("C1", "&ATV{id:'a', field:'ms', fieldtype:'utctime'}ATV&"),
        ("D1", "&ATV{id:'a', field:'iso', fieldtype:'localtime'}ATV&"),
        ("E1", "=HOUR(NOW())"),
    ]);
    let rows = [row([
        ("time", Value::Time(time())),
        ("ms", time().as_millisecond().into()),
        ("iso", "2026-07-01T04:00:00Z".into()),
    ])];
    let serial = |xlsx: &[u8], name| match cell(xlsx, name) {
        Data::DateTime(date) => date.as_f64(),
        other => panic!("{name} is {other:?}"),
    };
    let filled = fill(&bytes, &rows);
    assert!((serial(&filled, "A1") - (46091.0 + 7.0 / 24.0)).abs() < 1e-9);
    assert_eq!(
        ["B1", "C1", "D1"].map(|name| serial(&filled, name)),
        [46091.25, 46091.25, 46204.25]
    );
    assert_eq!(shown(&filled, "E1"), "7");
    let from_1904 =
        patched(&bytes, "xl/workbook.xml", "<workbookPr ", "<workbookPr date1904=\"1\" ");
    assert_eq!(serial(&fill(&from_1904, &rows), "B1"), 46091.25 - 1462.0);
}

#[test]
fn markers_among_words_repeat_only_in_their_own_table() {
    let words = "&ATV{id:'a'}ATV& at &ATV{id:'a', field:'time'}ATV&.";
    let bytes = template_with(&[("A1", words), ("A2", VALUES)], |sheet| {
        sheet.write_with_format(1, 1, words, &Format::new().set_num_format("0.0"))
    });
    let rows =
        [1.26, 2.0].map(|value| row([("value", value.into()), ("time", Value::Time(time()))]));
    assert_eq!(
        shown(&fill(&bytes, &rows), "A1 B2 B3"),
        "1.26 at 2026-03-10 07:00.|1.3 at 2026-03-10 07:00.|2.0 at 2026-03-10 07:00."
    );
}

#[test]
fn what_cannot_grow_is_refused() {
    let refusal =
        |bytes: &[u8], count| try_fill(bytes, &numbers(0..count)).unwrap_err().to_string();
    let merged = template_with(&[], |sheet| sheet.merge_range(0, 0, 1, 1, VALUES, &Format::new()));
    assert_has(&refusal(&merged, 2), &["Sheet1!A1", "A1:B2, which merges several rows"]);
    assert_has(&refusal(&template(&[("A1", VALUES)]), 100_001), &["Sheet1!A1: 100001 rows"]);
    assert_has(&refusal(&template(&[("A1", VALUES), ("A1048576", "x")]), 2), &["rows of a sheet"]);
    let wide = template_with(&[("A1", VALUES)], |sheet| sheet.write_row(0, 1, 0..1000));
    assert_has(&refusal(&wide, 3000), &["more than 2000000 cells"]);
    let right = template(&[("A1", "&ATV{type:'node', fill:'right'}ATV&")]);
    assert_has(&refusal(&right, 16_385), &["Sheet1!A1", "over the edge"]);
}
