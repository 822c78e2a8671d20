//! The template that a new report starts from: a day by the hour, with a chart, and its alarms.

use rust_xlsxwriter::{
    Chart, ChartEmptyCells, ChartFont, ChartFormat, ChartLegendPosition, ChartLine, ChartSolidFill,
    ChartType, Format, FormatAlign, FormatBorder, Workbook, Worksheet, XlsxError,
    column_number_to_name,
};

use crate::error::ReportError;

const MOST_TAGS: usize = 24;
const MOST_UPRIGHT: usize = 9;

const NAVY: &str = "#17375E";
const GREY: &str = "#5F6B7A";
const RULE: &str = "#D9DFE7";
const PALE: &str = "#EAF0F7";
const SERIES_COLORS: [&str; 6] = ["#2F6FB5", "#E08A1E", "#2E9A78", "#B5484B", "#7A5FB0", "#5F6B7A"];

/// The day sheet's rows, from 0.
const CHART_ROW: u32 = 3;
const HEADING_ROW: u32 = 5;
const DATA_ROW: u32 = 7;

/// In pixels.
const PAGE_WIDTH: u32 = 680;
const TIME_WIDTH: u32 = 80;
const CHART_HEIGHT: u32 = 250;

/// A daily report of these tags. With none, it lists the values of all tags instead.
pub fn starter_template(tag_paths: &[String]) -> Result<Vec<u8>, ReportError> {
    if tag_paths.len() > MOST_TAGS {
        let count = tag_paths.len();
        return Err(ReportError::new(format!(
            "a new report takes at most {MOST_TAGS} tags, not {count}"
        )));
    }
    workbook(tag_paths).map_err(ReportError::new)
}

fn workbook(tags: &[String]) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    // Column widths are counted in this font, and Calibri is missing on many machines.
    workbook.set_default_format(&Format::new().set_font_name("Arial").set_font_size(10), 19, 64)?;
    let sheet = workbook.add_worksheet().set_name("Day")?;
    if tags.is_empty() {
        let columns = [
            ("Tag", "path", 220),
            ("Description", "description", 260),
            ("Value", "text", 120),
            ("Quality", "quality", 80),
        ];
        list(sheet, "id:'tags', type:'node', data:'/**'", &columns)?;
    } else {
        hours(sheet, tags)?;
    }
    heading(sheet, "&ATV{id:'about', type:'meta', field:'report'}ATV&", tags.len().max(3) as u16)?;

    let sheet = workbook.add_worksheet().set_name("Alarms")?;
    let columns = [
        ("Time", "time", 70),
        ("Tag", "tag", 170),
        ("Message", "message", 260),
        ("Event", "event", 100),
        ("User", "user", 80),
    ];
    list(sheet, "id:'alarms', type:'alarm', sortfield:'time'", &columns)?;
    heading(sheet, "Alarms", 4)?;
    workbook.save_to_buffer()
}

fn marker(keys: &str) -> String {
    format!("&ATV{{{keys}}}ATV&")
}

fn plain() -> Format {
    Format::new().set_font_name("Arial").set_font_size(9).set_align(FormatAlign::VerticalCenter)
}

fn title_cell() -> Format {
    plain().set_bold().set_font_color("#FFFFFF").set_background_color(NAVY).set_text_wrap()
}

fn data_cell() -> Format {
    plain().set_border_bottom(FormatBorder::Thin).set_border_bottom_color(RULE)
}

/// The title, the project and the day, and the page setup.
fn heading(sheet: &mut Worksheet, title: &str, last_column: u16) -> Result<(), XlsxError> {
    let large = plain().set_font_size(20).set_bold().set_font_color(NAVY);
    let small = plain().set_font_size(11).set_font_color(GREY);
    let day = small
        .clone()
        .set_num_format("[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy")
        .set_align(FormatAlign::Left);
    sheet.merge_range(0, 0, 0, last_column, title, &large)?.set_row_height(0, 30)?;
    sheet.merge_range(1, 0, 1, last_column, &marker("id:'about', field:'project'"), &small)?;
    sheet.merge_range(2, 0, 2, last_column, &marker("id:'about', field:'day_before'"), &day)?;
    sheet.set_screen_gridlines(false).set_paper_size(9).set_print_fit_to_pages(1, 0);
    sheet.set_margins(0.6, 0.6, 0.6, 0.75, 0.3, 0.4);
    sheet.set_footer("&L&\"Arial,Regular\"&8&K5F6B7A&A&R&\"Arial,Regular\"&8&K5F6B7APage &P of &N");
    Ok(())
}

/// A table of one request. A column has a heading, a field and a width in pixels.
fn list(
    sheet: &mut Worksheet,
    request: &str,
    columns: &[(&str, &str, u32)],
) -> Result<(), XlsxError> {
    let id = request.split(',').next().unwrap_or(request);
    for (column, (title, field, width)) in (0..).zip(columns) {
        let keys = format!("{}, field:'{field}'", if column == 0 { request } else { id });
        let look = data_cell().set_align(FormatAlign::Left);
        let look =
            if *field == "time" { look.set_num_format("hh:mm:ss") } else { look.set_text_wrap() };
        sheet.set_column_width_pixels(column, *width)?.write_with_format(
            4,
            column,
            *title,
            &title_cell(),
        )?;
        sheet.write_with_format(5, column, marker(&keys), &look)?;
    }
    sheet.set_row_height(4, 20)?.set_repeat_rows(4, 4)?.set_freeze_panes(5, 0)?;
    Ok(())
}

fn hours(sheet: &mut Worksheet, tags: &[String]) -> Result<(), XlsxError> {
    const NUMBER: &str = "#,##0.00";
    let width = ((PAGE_WIDTH - TIME_WIDTH) / tags.len().max(3) as u32).max(85);
    let total = plain().set_bold().set_background_color(PALE);
    let unit =
        plain().set_font_color(GREY).set_background_color(PALE).set_align(FormatAlign::Right);
    let statistics = [("Average", "AVERAGE"), ("Lowest hour", "MIN"), ("Highest hour", "MAX")];
    sheet.set_column_width_pixels(0, TIME_WIDTH)?.set_column_range_width_pixels(
        1,
        tags.len().max(3) as u16,
        width,
    )?;
    sheet.write_with_format(HEADING_ROW, 0, "Hour from", &title_cell())?.write_blank(
        HEADING_ROW + 1,
        0,
        &unit,
    )?;
    let time = data_cell().set_num_format("hh:mm").set_align(FormatAlign::Left);
    sheet.write_with_format(DATA_ROW, 0, marker("id:'hours1', field:'time'"), &time)?;
    for (row, (name, _)) in (DATA_ROW + 1..).zip(statistics) {
        sheet.write_with_format(row, 0, name, &total)?;
    }
    for (column, tag) in (1..).zip(tags) {
        // As JSON, so that no path can end the string or the marker.
        let tag = serde_json::Value::from(tag.as_str()).to_string().replace('&', "\\u0026");
        let about =
            format!("id:'tag{column}', type:'node', data:{tag}, field:'description', count:1");
        let query = format!(
            "id:'hours{column}', type:'query', data:{{tag:{tag}, aggregate:'average', every:'1h'}}"
        );
        sheet.write_with_format(
            HEADING_ROW,
            column,
            marker(&about),
            &title_cell().set_align(FormatAlign::Right),
        )?;
        sheet.write_with_format(
            HEADING_ROW + 1,
            column,
            marker(&format!("id:'tag{column}', field:'unit'")),
            &unit,
        )?;
        sheet.write_with_format(
            DATA_ROW,
            column,
            marker(&query),
            &data_cell().set_num_format(NUMBER),
        )?;
        let cells = format!("{0}{1}:{0}{1}", column_number_to_name(column), DATA_ROW + 1);
        for (row, (_, function)) in (DATA_ROW + 1..).zip(statistics) {
            let formula = format!("IF(COUNT({cells})=0,\"\",{function}({cells}))");
            sheet.write_formula_with_format(
                row,
                column,
                formula.as_str(),
                &total.clone().set_num_format(NUMBER),
            )?;
        }
    }
    sheet.set_row_height_pixels(CHART_ROW, CHART_HEIGHT + 10)?.set_row_height(CHART_ROW + 1, 6)?;
    sheet.set_row_height(HEADING_ROW, 38)?.set_repeat_rows(HEADING_ROW, HEADING_ROW + 1)?;
    if tags.len() > MOST_UPRIGHT {
        sheet.set_landscape();
    }
    let mut chart = chart(tags.len());
    chart.set_width(TIME_WIDTH + width * tags.len().max(3) as u32 - 2).set_height(CHART_HEIGHT);
    sheet.insert_chart_with_offset(CHART_ROW, 0, &chart, 0, 8)?;
    Ok(())
}

fn chart(tags: usize) -> Chart {
    let (mut chart, mut font) = (Chart::new(ChartType::Line), ChartFont::new());
    font.set_name("Arial").set_size(8).set_color(GREY);
    for (column, color) in (1..).zip(SERIES_COLORS).take(tags) {
        let series = chart.add_series().set_name(("Day", HEADING_ROW, column));
        series
            .set_categories(("Day", DATA_ROW, 0, DATA_ROW, 0))
            .set_values(("Day", DATA_ROW, column, DATA_ROW, column));
        series.set_format(ChartLine::new().set_color(color).set_width(1.75));
    }
    chart.title().set_hidden();
    chart
        .show_empty_cells_as(ChartEmptyCells::Gaps)
        .legend()
        .set_position(ChartLegendPosition::Bottom)
        .set_font(&font);
    chart
        .x_axis()
        .set_text_axis(true)
        .set_num_format("hh:mm")
        .set_font(&font)
        .set_format(ChartLine::new().set_color(RULE));
    chart
        .y_axis()
        .set_num_format("General")
        .set_font(&font)
        .set_format(ChartFormat::new().set_no_line());
    chart.y_axis().set_major_gridlines_line(ChartLine::new().set_color(RULE).set_width(0.5));
    chart.chart_area().set_format(
        ChartFormat::new()
            .set_no_border()
            .set_solid_fill(ChartSolidFill::new().set_color("#FFFFFF")),
    );
    chart
}
