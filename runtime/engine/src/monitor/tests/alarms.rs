use mimic_model::alarm::AlarmState::{self, *};

use super::*;
use crate::alarms::report::AlarmReport;

impl Bench {
    fn state(&self) -> AlarmState {
        self.order(Handling::Acknowledge, "").alarms[0].state
    }
}

#[test]
fn each_condition_rises_and_clears_at_its_time() {
    let cases: [(_, &[(i64, f64)], _); 10] = [
        (
            "when = 'high', limit = 80, deadband = 5",
            &[(1, 79.9), (2, 80.0), (3, 75.0), (4, 74.9), (5, 79.0)],
            "2 raised, 4 cleared",
        ),
        (
            "when = 'high-high', limit = 95",
            &[(1, 96.0), (2, 95.0), (3, 94.0)],
            "1 raised, 3 cleared",
        ),
        (
            "when = 'low', limit = 20, deadband = 2",
            &[(1, 21.0), (2, 20.0), (3, 22.0), (4, 22.1)],
            "2 raised, 4 cleared",
        ),
        ("when = 'low-low', limit = -5", &[(1, -4.0), (2, -6.0)], "2 raised"),
        (
            "when = 'high', limit = 80, on_delay_s = 10, off_delay_s = 5",
            &[(1, 90.0), (9, 70.0), (20, 90.0), (25, 91.0), (40, 70.0), (44, 90.0), (50, 70.0)],
            "30 raised, 55 cleared",
        ),
        (
            "when = 'deviation', limit = 5, deadband = 1, expression = '40 + 10'",
            &[(1, 54.0), (2, 45.0), (3, 46.0), (4, 46.5), (5, 56.0)],
            "2 raised, 4 cleared, 5 raised",
        ),
        // The 6 was replaced at 125, so it counts until 135.
        (
            "when = 'rate', limit = 5, period_s = 10",
            &[(0, 0.0), (50, 3.0), (100, 6.0), (125, 9.0), (128, 11.0)],
            "128 raised, 135 cleared",
        ),
        ("when = 'state', limit = 3", &[(1, 2.0), (2, 3.0), (3, 1.0)], "2 raised, 3 cleared"),
        (
            "when = 'expression', expression = '{./x} * 2 > 7'",
            &[(1, 3.0), (2, 4.0), (3, 3.5)],
            "2 raised, 3 cleared",
        ),
        (
            "when = 'stale', period_s = 60",
            &[(10, 1.0), (50, 2.0), (150, 3.0)],
            "110 raised, 150 cleared",
        ),
    ];
    for (alarm, values, journal) in cases {
        assert_eq!(Bench::with_alarm(alarm).series("/x", values).journal(200), journal, "{alarm}");
    }
}

#[test]
fn acknowledging_and_clearing_lead_to_normal_in_either_order() {
    let mut bench = Bench::with_alarm("when = 'high', limit = 1");
    assert_eq!(bench.set(1, "/x", 5).state(), Unacknowledged);
    assert_eq!(bench.handle(2, Handling::Acknowledge).state(), Acknowledged);
    assert_eq!(bench.set(3, "/x", 0).state(), Normal);
    assert_eq!(bench.set(4, "/x", 5).set(5, "/x", 0).state(), Cleared);
    let seen_earlier = bench.order(Handling::Acknowledge, "");
    assert_eq!(bench.set(6, "/x", 5).state(), Unacknowledged);
    assert!(bench.monitor.handle(&seen_earlier, bench.now).unwrap_err().contains("came again"));
    assert_eq!(
        bench
            .set(7, "/x", 0)
            .handle(8, Handling::Acknowledge)
            .handle(9, Handling::Acknowledge)
            .state(),
        Normal
    );
    assert_eq!(
        bench.journal(10),
        "1 raised, 2 acknowledged, 3 cleared, 4 raised, 5 cleared, 6 raised, 7 cleared, 8 acknowledged"
    );
    let last = bench.history().events(at(8)..at(9), 1, None).unwrap().remove(0);
    assert_eq!([last.user, last.comment, last.alarm], ["shift", "why", "/x {high}"]);
}

#[test]
fn an_alarm_that_is_set_aside_is_silent_and_comes_back_unacknowledged() {
    let mut bench = Bench::with_alarm("when = 'high', limit = 1, suppress = '{/on}'");
    bench.set(0, "/on", false).set(1, "/x", 5);
    assert!(
        bench
            .monitor
            .handle(&bench.order(Handling::Shelve { seconds: 5 }, " "), bench.now)
            .is_err()
    );
    // Two hours are two hours, though the clock on the wall shows one.
    assert_eq!(
        bench
            .handle(2 * HOUR, Handling::Shelve { seconds: 7200 })
            .set(8000, "/x", 0)
            .set(9000, "/x", 5)
            .state(),
        Shelved
    );
    assert_eq!(bench.run_to(4 * HOUR).state(), Unacknowledged);
    assert_eq!(
        bench
            .handle(15_000, Handling::Shelve { seconds: 900 })
            .set(15_001, "/x", 0)
            .handle(15_002, Handling::Unshelve)
            .state(),
        Normal
    );
    assert_eq!(bench.set(16_000, "/on", true).set(16_001, "/x", 5).state(), Suppressed);
    assert_eq!(
        bench.handle(16_002, Handling::TakeOutOfService).set(16_003, "/on", false).state(),
        OutOfService
    );
    assert_eq!(bench.handle(16_004, Handling::ReturnToService).state(), Unacknowledged);
    assert_eq!(
        bench
            .set(16_005, "/on", true)
            .run_to(16_006)
            .give(&[("/on", true.into(), Quality::Bad)])
            .state(),
        Unacknowledged
    );
    let journal = "1 raised, 7200 shelved, 14400 unshelved, 14400 raised, 15000 shelved, 15002 unshelved, 16000 suppressed, 16002 out-of-service, \
        16003 unsuppressed, 16004 in-service, 16004 raised, 16005 suppressed, 16006 unsuppressed, 16006 raised";
    assert_eq!(bench.journal(17_000), journal);
}

#[test]
fn a_value_that_cannot_be_trusted_neither_raises_nor_clears() {
    let mut bench = Bench::with_alarm("when = 'high', limit = 1, on_delay_s = 5");
    bench.set(1, "/x", 5).run_to(3).give(&[("/x", 5.into(), Quality::Bad)]);
    bench.set(20, "/x", 5).run_to(30).give(&[("/x", 0.into(), Quality::Stale)]);
    assert_eq!(bench.journal(60), "25 raised");
    assert_eq!(bench.order(Handling::Acknowledge, "").alarms[0].quality, Quality::Stale);
}

#[test]
fn an_alarm_that_cannot_work_is_raised_to_say_so() {
    let mut bench = Bench::with_alarm("when = 'high', limit = 1");
    bench.project.tags.get_mut("/x").unwrap().alarms[0].limit = None;
    bench.start_at(5);
    assert_eq!(bench.journal(6), "5 raised");
    assert!(bench.order(Handling::Acknowledge, "").alarms[0].message.starts_with("Not watched"));
}

#[test]
fn a_viewer_cannot_handle_alarms() {
    let mut bench = Bench::with_alarm("when = 'high', limit = 1");
    let mut order = bench.set(1, "/x", 5).order(Handling::Acknowledge, "");
    order.by.role = Role::Viewer;
    assert!(bench.monitor.handle(&order, bench.now).is_err() && bench.state() == Unacknowledged);
}

#[test]
fn every_state_survives_a_restart() {
    type Way = fn(&mut Bench) -> &mut Bench;
    let ways: [(Way, AlarmState); 6] = [
        (|bench| bench, Unacknowledged),
        (|bench| bench.handle(2, Handling::Acknowledge), Acknowledged),
        (|bench| bench.set(2, "/x", 0), Cleared),
        (|bench| bench.handle(2, Handling::Shelve { seconds: 500 }), Shelved),
        (|bench| bench.set(2, "/on", true), Suppressed),
        (|bench| bench.handle(2, Handling::TakeOutOfService), OutOfService),
    ];
    for (way, state) in ways {
        let mut bench = Bench::with_alarm("when = 'high', limit = 1, suppress = '{/on}'");
        let journal = way(bench.set(1, "/x", 5)).journal(3);
        bench.start_at(100);
        bench.set(101, "/x", if state == Cleared { 0 } else { 5 });
        assert_eq!((bench.state(), bench.journal(200)), (state, journal));
        assert_eq!(bench.journal(600).ends_with("502 unshelved, 502 raised"), state == Shelved);
    }
}

#[test]
fn the_report_finds_floods_and_frequent_chattering_and_stale_alarms() {
    let alarm = "{ placeholder = true, alarms = [{ when = 'high', limit = 1 }] }";
    let mut bench = Bench::new(&format!("'/x' = {alarm}\n'/y' = {alarm}"));
    bench.set(0, "/y", 5);
    // Eleven, five and four in three intervals, 20 s apart; then ten, which is no flood.
    for (interval, count) in [(1, 11), (2, 5), (3, 4), (5, 10)] {
        (0..count)
            .map(|turn| 600 * interval + 20 * turn)
            .for_each(|time| _ = bench.series("/x", &[(time, 5.0), (time + 1, 0.0)]));
    }
    bench.run_to(25 * HOUR);
    let report = AlarmReport::of(bench.history(), &bench.monitor.rows(), at(0)..bench.now).unwrap();
    assert_eq!((&report.rates[..7], report.rates.len()), (&[1, 11, 5, 4, 0, 10, 0][..], 150));
    assert_eq!(report.floods, [(at(600)..at(1800), 16)]);
    let lists = [report.frequent, report.chattering, report.stale].map(|tallies| {
        tallies
            .iter()
            .map(|tally| format!("{} {}", tally.tag, tally.count))
            .collect::<Vec<_>>()
            .join(", ")
    });
    assert_eq!(lists, ["/x 30, /y 1", "/x 3", "/y 25"]);
}
