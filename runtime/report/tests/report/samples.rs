//! The templates that come with the program.

use mimic_model::Value;
use mimic_report::{Kind, Request, Row, Template, starter_template};

use crate::tools::*;

pub const DAILY: &[u8] = include_bytes!("../../../../samples/waterworks/reports/Daily.xlsx");

/// Each tag has the values 1 to 24, and there are 70 alarms.
pub fn a_day(request: &Request) -> Result<Vec<Row>, String> {
    let count = match request.kind {
        Kind::Query => 24,
        Kind::Alarm => 70,
        Kind::Node | Kind::Meta => 1,
    };
    let value = |field: &str, index: i64| match field {
        "time" | "day_before" => Value::Time(time() + jiff::SignedDuration::from_hours(index - 1)),
        "value" | "severity" => index.into(),
        _ => format!("a {field}").as_str().into(),
    };
    let row = |index| {
        request.fields.iter().map(|field| (field.clone(), Some(value(field, index)))).collect()
    };
    Ok((1..=count).map(row).collect())
}

fn printed(template: &[u8], source: fn(&Request) -> Result<Vec<Row>, String>) -> Vec<String> {
    let filled =
        Template::read(template).unwrap().fill(&mut { source }, &jiff::tz::TimeZone::UTC, time());
    let pages = pages(&filled.unwrap(), &options(""));
    assert!(pages.iter().all(|page| !page.contains(['#', '{'])), "{pages:?}");
    pages
}

#[test]
fn the_demo_report_has_its_day_on_one_page_and_its_alarms_after() {
    let pages = printed(DAILY, a_day);
    assert_eq!(pages.len(), 3);
    assert_has(
        &pages[0],
        &["Tuesday 10 March 2026", "300 m³ 300 m³ 1.00 mg/l 70", "Highest 24 24 0 24.0"],
    );
    assert_has(&pages[2], &["Time Tag Message", "in the day: 70", "Page 3 of 3"]);
    assert_eq!(printed(DAILY, |_| Ok(Vec::new())).len(), 2);
}

#[test]
fn the_demo_report_reads_tags_that_are_logged() {
    let tags = include_str!("../../../../samples/waterworks/tags.toml");
    let template = Template::read(DAILY).unwrap();
    let queries: Vec<_> =
        template.requests().iter().filter(|one| one.kind == Kind::Query).collect();
    assert_eq!(queries.len(), 6);
    for tag in queries.iter().map(|query| query.data["tag"].to_string()) {
        assert!(
            tags.lines().any(|line| line.starts_with(&tag) && line.contains("log = true")),
            "{tag}"
        );
    }
}

#[test]
fn the_starter_reports_the_tags_that_it_is_given() {
    let tags = ["/a/level".to_owned(), "/it's \"odd\" ’, }ATV&".to_owned()];
    let bytes = starter_template(&tags).unwrap();
    let template = Template::read(&bytes).unwrap();
    let queries = template.requests().iter().filter(|request| request.kind == Kind::Query);
    assert!(queries.map(|query| query.data["tag"].as_str().unwrap()).eq(&tags));
    assert_has(
        &printed(&bytes, a_day)[0],
        &["a report", "Average 12.50 12.50", "Highest hour 24.00"],
    );
    assert_has(
        &printed(&starter_template(&[]).unwrap(), a_day)[0],
        &["a path a description a text"],
    );
    assert!(starter_template(&vec!["/a".to_owned(); 25]).is_err());
}
