//! What refers to cells follows when rows grow.

use rust_xlsxwriter::{
    Chart, ChartType, ConditionalFormatFormula, DataValidation, Format, Formula, Note, Table,
    TableColumn, TableFunction, Url, Workbook, XlsxError,
};

use crate::tools::*;

/// Row 2 grows.
pub fn furnished() -> Result<Vec<u8>, XlsxError> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    put(
        sheet,
        &[("A1", "Name"), ("B1", "Flow"), ("B2", VALUES), ("B3", "=SUM(B2)"), ("E2", "=B2*2")],
    );
    put(sheet, &[("A2", "&ATV{id:'a', formula:'\"n\"&{value}'}ATV&")]);
    sheet.merge_range(1, 2, 1, 3, "wide", &Format::new())?.merge_range(
        0,
        5,
        1,
        5,
        "tall",
        &Format::new(),
    )?;
    let rule = ConditionalFormatFormula::new().set_rule("=B2>AVERAGE($B$2:$B$2)");
    sheet.add_conditional_format(1, 1, 1, 1, &rule.set_format(Format::new().set_bold()))?;
    sheet.add_data_validation(
        4,
        0,
        4,
        0,
        &DataValidation::new().allow_list_formula("=$A$2:$A$3".into()),
    )?;
    sheet
        .autofilter(0, 0, 1, 1)?
        .set_print_area(0, 0, 24, 8)?
        .set_repeat_rows(0, 1)?
        .set_page_breaks(&[2])?;
    sheet.insert_note(2, 1, &Note::new("Total"))?.write_url(
        3,
        0,
        Url::new("internal:Sheet1!B3"),
    )?;
    let mut chart = Chart::new(ChartType::Column);
    chart
        .add_series()
        .set_name("Sheet1!$B$1")
        .set_categories("Sheet1!$A$2")
        .set_values("Sheet1!$B$2:$B$2");
    sheet.insert_chart(5, 0, &chart)?;
    put(
        book.add_worksheet().set_name("Sum up")?,
        &[("A1", "=Sheet1!B3+MAX(Sheet1!B2:B2)+SUM(Flows)")],
    );
    put(book.add_worksheet(), &[("A1", "untouched")]);
    book.define_name("Flows", "=Sheet1!$B$2")?.save_to_buffer()
}

#[test]
fn the_sheet_and_the_names_follow() {
    let filled = fill(&furnished().unwrap(), &numbers([5, 6, 7]));
    assert_has(
        &part(&filled, SHEET),
        &[
            "<mergeCells count=\"4\"><mergeCell ref=\"C2:D2\"/><mergeCell ref=\"C3:D3\"/>",
            "<mergeCell ref=\"F1:F4\"/>",
            "<conditionalFormatting sqref=\"B2:B4\">",
            "B2&gt;AVERAGE($B$2:$B$4)",
            "sqref=\"A7\"><formula1>$A$2:$A$5<",
            "<autoFilter ref=\"A1:B4\"/>",
            "<brk id=\"4\"",
            "<hyperlink ref=\"A6\" location=\"Sheet1!B5\"",
            "<dimension ref=\"A1:F6\"/>",
        ],
    );
    let names =
        [">Sheet1!$A$1:$I$27<", ">Sheet1!$1:$2<", ">Sheet1!$B$2:$B$4<", ">Sheet1!$A$1:$B$4<"];
    assert_has(&part(&filled, "xl/workbook.xml"), &names);
    assert_has(&part(&filled, "xl/comments1.xml"), &["ref=\"B5\""]);
    assert_has(&part(&filled, "xl/drawings/vmlDrawing1.vml"), &["<x:Row>4</x:Row>"]);
    assert_eq!(cell_of(&filled, "Sum up", "A1"), 18.0 + 7.0 + 18.0);
}

#[test]
fn a_chart_moves_and_gets_the_new_values() {
    let filled = fill(&furnished().unwrap(), &numbers([5, 6, 7]));
    assert_has(&part(&filled, "xl/drawings/drawing1.xml"), &["<xdr:row>7<", "<xdr:row>21<"]);
    assert_has(
        &part(&filled, "xl/charts/chart1.xml"),
        &[
            "<c:f>Sheet1!$B$1</c:f><c:strCache><c:ptCount val=\"1\"/><c:pt idx=\"0\"><c:v>Flow<",
            "<c:f>Sheet1!$A$2:$A$4</c:f><c:strCache><c:ptCount val=\"3\"/>",
            "<c:pt idx=\"2\"><c:v>n7<",
            "<c:f>Sheet1!$B$2:$B$4</c:f><c:numCache>",
            "<c:pt idx=\"1\"><c:v>6<",
        ],
    );
}

#[test]
fn parts_that_need_no_change_keep_their_bytes() {
    let bytes = furnished().unwrap();
    let (before, after) = (unzip(&bytes), unzip(&fill(&bytes, &numbers([5, 6]))));
    assert_eq!(before.len(), after.len());
    let changed = before.iter().zip(&after).filter(|(old, new)| old != new);
    let mut changed: Vec<_> = changed.map(|(old, _)| old.0.rsplit('/').next().unwrap()).collect();
    changed.sort_unstable();
    assert_eq!(
        changed.join(" "),
        "chart1.xml comments1.xml drawing1.xml sheet1.xml sheet2.xml vmlDrawing1.vml workbook.xml"
    );
}

#[test]
fn a_table_grows_and_takes_its_heading_from_a_marker() {
    let columns = [
        TableColumn::new().set_header("Flow").set_total_function(TableFunction::Sum),
        TableColumn::new().set_header("Twice").set_formula(Formula::new("Day[@Flow]*2")),
        TableColumn::new().set_header("Top &ATV{id:'a'}ATV&"),
    ];
    let table = Table::new().set_name("Day").set_columns(&columns).set_total_row(true);
    let cells = [("A2", VALUES), ("E1", "=SUM(Day[Twice])")];
    let filled = fill(
        &template_with(&cells, |sheet| sheet.add_table(0, 0, 2, 2, &table)),
        &numbers([5, 6, 7]),
    );
    assert_eq!(shown(&filled, "C1 B4 A5 E1"), "Top 5|14|18|36");
    assert_has(
        &part(&filled, "xl/tables/table1.xml"),
        &["ref=\"A1:C5\"", "ref=\"A1:C4\"", "name=\"Top 5\""],
    );
}

#[test]
fn shared_formulas_and_the_calculation_chain_are_dissolved() {
    let mut bytes = template(&[("A1", VALUES), ("A2", "=SUM(A1:A1)"), ("B1", "10"), ("B2", "=0")]);
    let link = "<Relationship Id=\"c\" Type=\"http://x/calcChain\" Target=\"calcChain.xml\"/></Rel";
    for (name, old, new) in [
        (SHEET, "<f>SUM", "<f t=\"shared\" ref=\"A2:B2\" si=\"0\">SUM"),
        (SHEET, "<f>0</f>", "<f t=\"shared\" si=\"0\"/>"),
        ("xl/_rels/workbook.xml.rels", "</Rel", link),
        ("[Content_Types].xml", "</Types>", "<Override PartName=\"/xl/calcChain.xml\"/></Types>"),
    ] {
        bytes = patched(&bytes, name, old, new);
    }
    let mut parts = unzip(&bytes);
    parts.push(("xl/calcChain.xml".into(), b"<calcChain/>".into()));
    let filled = fill(&zip(&parts), &numbers([1, 2]));
    assert_eq!(
        (formula(&filled, "B3"), shown(&filled, "A3 B3")),
        ("SUM(B1:B2)".into(), "3|20".into())
    );
    assert!(
        unzip(&filled)
            .iter()
            .all(|(_, content)| !String::from_utf8_lossy(content).contains("calcChain"))
    );
}
