use mimic_model::Quality::{Bad, Good, Invalid, Stale, Unknown};

use super::*;

fn calculating(calcs: &[&str]) -> Bench {
    Bench::new(
        &calcs
            .iter()
            .enumerate()
            .map(|(at, calc)| format!("'/c{at}' = {{ calc = \"{calc}\" }}\n"))
            .collect::<String>(),
    )
}

impl Bench {
    fn results<const N: usize>(&self) -> [f64; N] {
        std::array::from_fn(|at| {
            let (number, quality) = self.read(&format!("/c{at}"));
            assert_eq!(quality, Good, "/c{at} is {number}");
            number
        })
    }
}

#[test]
fn a_result_has_the_worst_quality_of_its_inputs() {
    let mut bench = calculating(&["{/c1} * 2", "{/x} / {/y}"]);
    assert_eq!(bench.set(1, "/x", 6).read("/c0").1, Unknown);
    assert_eq!(bench.set(2, "/y", 4).results(), [3.0, 1.5]);
    assert_eq!(bench.give(&[("/y", 4.into(), Bad)]).read("/c0"), (3.0, Bad));
    assert_eq!(bench.set(3, "/y", 0).read("/c0"), (3.0, Invalid));
}

#[test]
fn changes_that_come_together_are_seen_together_and_none_is_skipped() {
    let mut bench =
        Bench::new("'/gap' = { calc = '{/x} - {/y}', alarms = [{ when = 'high', limit = 1 }] }");
    bench
        .give(&[("/x", 0.into(), Good), ("/y", 0.into(), Good)])
        .run_to(1)
        .give(&[("/x", 9.into(), Good), ("/y", 9.into(), Good)]);
    assert_eq!(bench.journal(2), "");
    assert_eq!(
        bench.give(&[("/x", 20.into(), Good), ("/x", 9.into(), Good)]).journal(3),
        "2 raised, 2 cleared"
    );
}

#[test]
fn sums_cover_the_local_day_of_twenty_five_hours() {
    let mut bench = calculating(&[
        "func.integrate('/x', period: :day, units: :hour, mode: :previous)",
        "func.integrate({/x}.ref, units: :minute, mode: :realtime)",
        "func.integrate('/x', mode: :current)",
        "func.integrate('/x', period: 3600, units: :second)",
        "func.runtime('/on')",
        "func.runtime('/on', period: :hourly, units: :second, mode: :current)",
        "func.pulse_count('/on')",
        "func.pulse_count('/on', period: :day, mode: :current)",
    ]);
    bench.set(0, "/x", 10).set(0, "/on", false);
    for (hour, is_on) in [(1, true), (4, false), (20, true), (21, false), (24, true)] {
        bench.set(hour * HOUR, "/on", is_on);
    }
    bench
        .set(24 * HOUR, "/x", 40)
        .set(26 * HOUR, "/on", false)
        .set(27 * HOUR, "/x", 10)
        .set(27 * HOUR + 600, "/on", true)
        .run_to(27 * HOUR + 1800);
    // Yesterday: 24 h of 10, and one of 40. Today so far: 2 h of 40 and half an hour of 10, of 24 h.
    assert_eq!(
        bench.results(),
        [280.0, 85.0 * 60.0, 85.0 / 2.5 * 24.0, 40.0 * 3600.0, 5.0, 1200.0, 3.0, 1.0]
    );
}

#[test]
fn the_previous_period_gives_its_first_last_delayed_average_and_difference() {
    let modes = ["first", "last", "delay", "avg", "diff"]
        .map(|mode| format!("func.prev_period_value('/x', period: :day, mode: :{mode})"));
    let mut bench = calculating(&modes.each_ref().map(String::as_str));
    // At 06:30 local time. A day earlier it was 06:30 too, 7.5 hours after the start.
    bench
        .series(
            "/x",
            &[
                (0, 100.0),
                (5 * HOUR, 200.0),
                (7 * HOUR, 300.0),
                (20 * HOUR, 400.0),
                (26 * HOUR, 999.0),
            ],
        )
        .run_to(31 * HOUR + 1800);
    assert_eq!(
        bench.results(),
        [100.0, 400.0, 300.0, (500.0 + 400.0 + 3900.0 + 2000.0) / 25.0, 300.0]
    );
}

#[test]
fn averages_and_rates_take_any_expression() {
    let mut bench = calculating(&[
        "func.avg({/x} + {/y}, 100)",
        "func.rate_of_change({/x} * 2, period: 60)",
        "func.rate_of_change({/x})",
        "{/x}.maximum(50)",
    ]);
    bench
        .set(0, "/y", 1)
        .series("/x", &[(0, 5.0), (HOUR, 10.0), (HOUR + 75, 30.0)])
        .run_to(HOUR + 100);
    assert_eq!(bench.results(), [0.75 * 11.0 + 0.25 * 31.0, 40.0, 25.0, 30.0]);
    assert_eq!(bench.give(&[("/x", 30.into(), Bad)]).run_to(HOUR + 101).read("/c0").1, Bad);
}

#[test]
fn alarms_are_counted_and_timed_by_folder() {
    let alarm = "{ placeholder = true, alarms = [{ when = 'high', limit = 1 }] }";
    let calcs = [
        "active_alarms_count('/site')",
        "active_alarms_duration({/site}.ref)",
        "active_alarms_duration('/site', true)",
        "alarm_history_count('/site', 100 * 9)",
        "alarm_history_avg_duration('/site')",
    ];
    let calcs: String = calcs
        .iter()
        .enumerate()
        .map(|(at, calc)| format!("'/c{at}' = {{ calc = \"func.{calc}\" }}\n"))
        .collect();
    let mut bench = Bench::new(&format!(
        "'/site/a' = {alarm}\n'/site/b' = {alarm}\n'/site2/c' = {alarm}\n{calcs}"
    ));
    bench
        .set(0, "/site2/c", 5)
        .series("/site/a", &[(10, 5.0), (40, 0.0), (200, 5.0), (270, 0.0), (600, 5.0)]);
    bench.handle(650, Handling::Acknowledge).set(900, "/site/b", 5).run_to(1000);
    assert_eq!(
        bench.results(),
        [2.0, (400.0 + 100.0) / 2.0, (50.0 + 100.0) / 2.0, 3.0, (30.0 + 70.0) / 2.0]
    );
}

#[test]
fn a_restart_costs_only_the_time_that_it_took_and_a_long_one_is_marked() {
    let mut bench = calculating(&[
        "func.integrate('/x', units: :second, mode: :realtime)",
        "func.pulse_count('/on', mode: :current)",
    ]);
    bench.set(0, "/x", 2).set(0, "/on", false).set(10, "/on", true).run_to(1000).start_at(1010);
    bench.set(1010, "/x", 3).set(1010, "/on", true).run_to(2000);
    assert_eq!(bench.results(), [2.0 * 1000.0 + 3.0 * 990.0, 1.0]);
    bench.start_at(3000);
    assert_eq!(bench.set(3000, "/x", 0).run_to(3100).read("/c0"), (4970.0, Stale));
}

#[test]
fn a_difference_needs_both_its_ends_and_an_average_nearly_all_its_time() {
    let mut bench = calculating(&[
        "func.prev_period_value('/x', 100, :diff)",
        "func.prev_period_value('/x', 100, :avg)",
        "func.avg({/x}, 100)",
    ]);
    bench.series("/x", &[(80, 5.0), (90, 7.0)]).run_to(110);
    assert_eq!(["/c0", "/c1"].map(|path| bench.read(path)), [(2.0, Stale), (6.0, Stale)]);
    bench.start_at(190);
    bench.set(190, "/x", 17).run_to(200);
    assert_eq!(
        ["/c0", "/c1", "/c2"].map(|path| bench.read(path)),
        [(10.0, Good), (12.0, Stale), (12.0, Stale)]
    );
}

#[test]
fn logging_keeps_to_its_deadband_and_its_retention() {
    let mut bench = Bench::new(
        "'/x' = { placeholder = true, log = true, log_deadband = 1, keep_days = 1 }\n'/y' = { placeholder = true, log = true }",
    );
    bench
        .series("/x", &[(1, 10.0), (2, 10.6), (3, 11.2), (4, 10.5)])
        .give(&[("/x", 10.5.into(), Bad)])
        .set(5, "/x", 10.5)
        .run_to(6);
    let stored = |bench: &Bench, series| {
        bench.history().raw(series, at(0)..Timestamp::MAX, 100_000, None).unwrap().samples
    };
    let kept: Vec<_> = stored(&bench, "/x")
        .into_iter()
        .map(|sample| (sample.value.unwrap().as_number().unwrap(), sample.quality))
        .collect();
    assert_eq!(kept, [(10.0, Good), (11.2, Good), (10.5, Bad), (10.5, Good)]);

    for turn in 0..20_000 {
        bench.now = at(10 + turn * 30);
        bench.give(&[("/x", (turn * 2).into(), Good), ("/y", turn.into(), Good)]);
    }
    bench.run_to(600_010);
    crate::monitor::threads::forget(
        bench.history(),
        &bench.monitor.mirror.table,
        &bench.project.settings,
        bench.now,
    )
    .unwrap();
    let [x, y] = ["/x", "/y"].map(|series| stored(&bench, series));
    assert!(
        y.len() == 20_000 && x.len() < 10_000 && x[0].time <= at(600_010 - 24 * HOUR),
        "{} and {}",
        x.len(),
        y.len()
    );
}

#[test]
fn samples_that_find_no_room_leave_a_gap() {
    let sample = |second: i64| ("/x".into(), Sample::good(second, at(second)));
    let mut batch =
        mimic_history::Batch { samples: (0..10).map(sample).collect(), ..Default::default() };
    assert_eq!(crate::monitor::logging::thin(&mut batch), 4);
    assert_eq!(
        batch.samples,
        [("/x".into(), Sample { time: at(0), ..Sample::UNKNOWN })]
            .into_iter()
            .chain((4..10).map(sample))
            .collect::<Vec<_>>()
    );
}
