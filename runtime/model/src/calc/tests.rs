use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::*;
use crate::Tag;

fn faults(calcs: &[(&str, &str)]) -> Vec<String> {
    let mut project = Project::default();
    project.tags.extend(calcs.iter().map(|(path, calc)| {
        (path.parse().unwrap(), Tag::default().with(|tag| tag.calc = (*calc).to_owned()))
    }));
    Calculations::of(&project)
        .faults
        .into_iter()
        .map(|(path, fault)| format!("{path}: {fault}"))
        .collect()
}

#[test]
fn a_cycle_is_named_also_through_a_function() {
    let found = faults(&[
        ("/a", "{./b} + 1"),
        ("/b", "func.avg({/a} * 2, 60)"),
        ("/c", "func.avg({/d}, 60) + {/d}"),
        ("/d", "1"),
    ]);
    assert_eq!(
        found,
        ["/a: it depends on a cycle: /a > /b > /a", "/b: it depends on a cycle: /b > /a > /b"]
    );
}

#[test]
fn a_wrong_call_says_what_is_wrong() {
    let cases = [
        ("func.integrat('/x')", "did you mean \"integrate\""),
        ("func.integrate('/y')", "there is no tag /y"),
        ("func.integrate('/x', period: :fortnight)", "period is"),
        ("func.integrate('/x', colour: 1)", "out of place"),
        ("func.avg({/x})", "period is missing"),
        ("func.avg({/x}, 0)", "period is"),
        ("func.avg(func.avg({/x}, 5), 5)", "inside another"),
        ("func.avg({/x}, 5", "not a whole call"),
        ("func.active_alarms_count('/nowhere')", "no tag in /nowhere"),
        ("{@mine}", "belongs to a station"),
    ];
    for (calc, wanted) in cases {
        let found = faults(&[("/x", ""), ("/a", calc)]);
        assert!(found.len() == 1 && found[0].contains(wanted), "{calc}: {found:?}");
    }
    assert!(
        faults(&[
            ("/x (a, b)", ""),
            ("/a", "\"func.\".len() + func.runtime({/x (a, b)}.ref, 86400 * 3)")
        ])
        .is_empty()
    );
}

#[test]
fn periods_follow_the_local_clock() {
    // Berlin's clocks went forward at 01:00Z on 29 March 2026, and back at 01:00Z on Sunday 25 October.
    let cases = [
        ("Europe/Berlin", Period::Day, "03-29T12:00", "03-28T23:00", "03-29T22:00"),
        ("Europe/Berlin", Period::Day, "10-25T12:00", "10-24T22:00", "10-25T23:00"),
        ("Europe/Berlin", Period::Seconds(86_400), "10-25T12:00", "10-24T22:00", "10-25T23:00"),
        ("Europe/Berlin", Period::Seconds(3600), "10-25T00:30", "10-25T00:00", "10-25T01:00"),
        ("Europe/Berlin", Period::Seconds(3600), "10-25T01:30", "10-25T01:00", "10-25T02:00"),
        ("Europe/Berlin", Period::Seconds(8 * 3600), "10-25T03:00", "10-24T22:00", "10-25T07:00"),
        ("Europe/Berlin", Period::Week, "10-25T12:00", "10-18T22:00", "10-25T23:00"),
        ("Europe/Berlin", Period::WeekFromSunday, "10-25T12:00", "10-24T22:00", "10-31T23:00"),
        ("Europe/Berlin", Period::Month, "10-25T12:00", "09-30T22:00", "10-31T23:00"),
        ("Asia/Kolkata", Period::Seconds(3600), "10-25T12:10", "10-25T11:30", "10-25T12:30"),
    ];
    let at = |time: &str| format!("2026-{time}Z").parse::<Timestamp>().unwrap();
    for (zone, period, time, start, end) in cases {
        let zone = TimeZone::get(zone).unwrap();
        assert_eq!(period.around(at(time), &zone), Some(at(start)..at(end)), "{period:?} {time}");
        assert_eq!(period.before(at(end), &zone), Some(at(start)..at(end)), "{period:?} {time}");
    }
}
