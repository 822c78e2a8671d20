use mimic_report::{PdfOptions, check_locale, to_pdf};
use rust_xlsxwriter::{
    Chart, ChartType, ConditionalFormatCell, ConditionalFormatCellRule, Format, Image, Workbook,
};

use crate::tools::*;

const PICTURE: &[u8] = include_bytes!("../../../../assets/icon.png");

/// How many pixels of the first page have this colour, at one to a point.
fn area_of(xlsx: &[u8], color: [u8; 3]) -> usize {
    let picture = poppler("pdftoppm -r 72 -l 1 -", &to_pdf(xlsx, &options("")).unwrap());
    picture.rchunks_exact(3).filter(|pixel| *pixel == color).count()
}

#[test]
fn a_long_table_repeats_its_heading_and_numbers_its_pages() {
    let cells = [("A1", "Title"), ("A2", "Flow"), ("A3", VALUES), ("A4", "=SUM(A3:A3)")];
    let bytes = template_with(&cells, |sheet| {
        sheet.set_footer("&L&F && &A&R&D, &P of &N").set_repeat_rows(1, 1)
    });
    let pages = pages(&fill(&bytes, &numbers(1..=100)), &options(""));
    assert_eq!(pages.len(), 3);
    assert!(pages[0].starts_with("Title Flow 1 2 "), "{}", pages[0]);
    assert!(pages[1].starts_with("Flow 47 48 "), "{}", pages[1]);
    assert!(pages[2].ends_with("100 5050 Test & Sheet1 10/03/2026, 3 of 3"), "{}", pages[2]);
}

#[test]
fn breaks_the_print_area_and_hidden_lines_decide_what_is_on_a_page() {
    let cells = [
        ("A1", "a"),
        ("B1", "hidden"),
        ("C1", "b"),
        ("D1", "outside"),
        ("A2", "hidden"),
        ("A3", "c"),
    ];
    let bytes = template_with(&cells, |sheet| {
        sheet
            .set_column_hidden(1)?
            .set_row_hidden(1)?
            .set_page_breaks(&[2])?
            .set_print_area(0, 0, 2, 2)
    });
    assert_eq!(pages(&bytes, &options("")), ["a b", "c"]);
}

#[test]
fn a_wide_sheet_is_cut_unless_it_is_fitted() {
    let cells = [("A1", "left"), ("P1", "right")];
    assert_eq!(pages(&template(&cells), &options("")), ["left", "right"]);
    let fitted = template_with(&cells, |sheet| Ok(sheet.set_print_fit_to_pages(1, 0)));
    assert_eq!(pages(&fitted, &options("")), ["left right"]);
    let large = template_with(&cells, |sheet| Ok(sheet.set_paper_size(8).set_landscape()));
    let info = poppler("pdfinfo -", &to_pdf(&large, &options("")).unwrap());
    assert_has(&String::from_utf8_lossy(&info), &["1190.55 x 841.89", "Test"]);
}

#[test]
fn numbers_and_dates_follow_the_locale() {
    let bytes = template_with(&[("A3", "=TEXT(A2,\"mmmm\")")], |sheet| {
        sheet.set_column_width(0, 20)?.write_with_format(
            0,
            0,
            1234.5,
            &Format::new().set_num_format("#,##0.00"),
        )?;
        sheet.write_with_format(1, 0, 46091.25, &Format::new().set_num_format_index(22))
    });
    assert_eq!(pages(&bytes, &options("de-DE")), ["1.234,50 10.03.2026 06:00 März"]);
    assert_eq!(pages(&bytes, &options("en-US")), ["1,234.50 3/10/2026 06:00 March"]);
    for known in ["", "fr", "pt-BR", "ru_RU", "sv", "el", "pl", "de-CH"] {
        assert_eq!(check_locale(known), Ok(()));
    }
    assert_has(&check_locale("xx-YY").unwrap_err().to_string(), &["\"xx-YY\" is not a locale"]);
    assert_has(&check_locale("ja-JP").unwrap_err().to_string(), &["fonts lack the letters"]);
}

#[test]
fn sheets_are_chosen_by_name() {
    let mut book = Workbook::new();
    for name in ["One", "Two", "Three"] {
        put(
            book.add_worksheet().set_name(name).unwrap().set_hidden(name == "Two"),
            &[("A1", name)],
        );
    }
    let bytes = book.save_to_buffer().unwrap();
    let only = |names: &[&str]| PdfOptions {
        sheets: names.iter().map(|name| (*name).into()).collect(),
        ..options("")
    };
    assert_eq!(pages(&bytes, &only(&[])), ["One", "Three"]);
    assert_eq!(pages(&bytes, &only(&["two", "One"])), ["Two", "One"]);
    assert_has(
        &to_pdf(&bytes, &only(&["Thre"])).unwrap_err().to_string(),
        &["did you mean \"Three\""],
    );
    assert_has(&to_pdf(&template(&[]), &only(&[])).unwrap_err().to_string(), &["nothing to print"]);
}

#[test]
fn no_stale_or_cut_number_is_printed() {
    let bytes = template_with(&[("A1", "=BESSELJ(1,2)"), ("A2", "=1+1")], |sheet| {
        sheet.write_with_format(2, 0, 1e18, &Format::new().set_num_format("0"))
    });
    assert_eq!(pages(&bytes, &options("")), ["#CALC! 2 #######"]);
    let saved_by_excel = patched(&bytes, "xl/workbook.xml", " fullCalcOnLoad=\"1\"", "");
    assert_eq!(pages(&saved_by_excel, &options("")), ["777 2 #######"]);
    assert_eq!(pages(&fill(&saved_by_excel, &[]), &options("")), ["#CALC! 2 #######"]);
}

#[test]
fn wrapped_text_makes_its_row_taller() {
    let look = Format::new().set_text_wrap().set_background_color("#00FF00");
    let green = |text| {
        area_of(
            &template_with(&[], |sheet| sheet.write_with_format(0, 0, text, &look)),
            [0, 255, 0],
        )
    };
    assert!(green("Several short words wrap") > 3 * green("Several"));
}

#[test]
fn rich_text_keeps_its_fonts_through_filling() {
    let (plain, red) = (Format::new(), Format::new().set_font_color("#FF0000").set_font_size(40));
    let bytes = template_with(&[("A1", VALUES)], |sheet| {
        sheet
            .set_row_height(1, 60)?
            .write_rich_string(1, 0, &[(&plain, "Flow "), (&red, "HIGH")])?
            .set_print_area(0, 0, 1, 5)
    });
    assert!(area_of(&fill(&bytes, &numbers([1, 2])), [255, 0, 0]) > 100);
}

#[test]
fn a_conditional_fill_covers_the_cells_that_meet_it() {
    let rule = ConditionalFormatCell::new().set_rule(ConditionalFormatCellRule::GreaterThan(5));
    let rule = rule.set_format(Format::new().set_background_color("#FF0000"));
    let bytes =
        template_with(&[("A1", VALUES)], |sheet| sheet.add_conditional_format(0, 0, 0, 0, &rule));
    let cells = area_of(&fill(&bytes, &numbers([1, 6, 2, 9])), [255, 0, 0]) as f64 / (48.0 * 15.0);
    assert_eq!(cells.round(), 2.0);
}

#[test]
fn charts_draw_their_values_in_proportion() {
    for kind in [ChartType::Column, ChartType::Bar, ChartType::Pie] {
        let mut chart = Chart::new(kind);
        chart.legend().set_hidden();
        chart.title().set_name("Volumes");
        chart.add_series().set_values("Sheet1!$A$1:$A$2").set_point_colors(&["#FF0000", "#0000FF"]);
        let bytes = template_with(&[("A1", VALUES)], |sheet| sheet.insert_chart(2, 0, &chart));
        let filled = fill(&bytes, &numbers([10, 30]));

        let ratio = area_of(&filled, [0, 0, 255]) as f64 / area_of(&filled, [255, 0, 0]) as f64;
        assert!((2.9..3.2).contains(&ratio), "{ratio}");
        assert_has(&pages(&filled, &options(""))[0], &["Volumes"]);
    }
}

#[test]
fn a_chart_on_its_own_sheet_fills_a_landscape_page() {
    let (mut book, mut chart) = (Workbook::new(), Chart::new(ChartType::Area));
    chart.add_series().set_name("Level").set_values("Sheet1!$A$1");
    put(book.add_worksheet(), &[("A1", VALUES)]);
    book.add_chartsheet().insert_chart(0, 0, &chart).unwrap();
    let filled = fill(&book.save_to_buffer().unwrap(), &numbers([10, 30]));
    assert_has(&pages(&filled, &options(""))[1], &["Level", "30"]);
    let info = poppler("pdfinfo -f 2 -l 2 -", &to_pdf(&filled, &options("")).unwrap());
    assert_has(&String::from_utf8_lossy(&info), &["841.89 x 595.276"]);
}

#[test]
fn a_picture_is_printed_and_an_unknown_chart_says_that_it_is_not() {
    let mut radar = Chart::new(ChartType::Radar);
    radar.add_series().set_values("Sheet1!$A$1:$A$3");
    let bytes = template_with(&[], |sheet| {
        sheet.insert_image(20, 0, &Image::new_from_buffer(PICTURE)?)?.insert_chart(0, 0, &radar)
    });
    assert_eq!(pages(&bytes, &options("")), ["This kind of chart is not printed"]);
    let list = poppler("pdfimages -list -", &to_pdf(&bytes, &options("")).unwrap());
    assert_has(&String::from_utf8_lossy(&list), &[" image "]);
}
