use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::*;

fn berlin() -> TimeZone {
    TimeZone::get("Europe/Berlin").unwrap()
}

fn coming(schedule: &str, from: &str, count: usize) -> Vec<String> {
    let (schedule, zone) = (schedule.parse::<Schedule>().unwrap(), berlin());
    let next = |time: &Timestamp| schedule.next_after(*time, &zone);
    let times: Vec<_> =
        std::iter::successors(next(&from.parse().unwrap()), next).take(count).collect();
    for time in &times {
        assert_eq!(schedule.last_until(*time, &zone), Some(*time));
    }
    let local = |time: &Timestamp| time.to_zoned_datetime(zone.clone());
    times.iter().map(|time| local(time).strftime("%a %F %R%z").to_string()).collect()
}

#[test]
fn a_schedule_names_weekdays_days_months_and_times() {
    assert_eq!(
        coming("Fri-Mon 06:00, 18:00", "2026-01-05T06:00:00Z", 3),
        ["Mon 2026-01-05 18:00+0100", "Fri 2026-01-09 06:00+0100", "Fri 2026-01-09 18:00+0100"]
    );
    assert_eq!(
        coming("last 23:30; March 1-7 sunday 2:00", "2028-02-01T00:00:00Z", 3),
        ["Tue 2028-02-29 23:30+0100", "Sun 2028-03-05 02:00+0100", "Fri 2028-03-31 23:30+0200"]
    );
    assert_eq!(coming("", "2028-02-01T00:00:00Z", 1), [""; 0]);
}

#[test]
fn a_clock_change_neither_drops_nor_repeats_a_daily_time() {
    assert_eq!(
        coming("02:30", "2026-03-28T12:00:00Z", 2),
        ["Sun 2026-03-29 03:30+0200", "Mon 2026-03-30 02:30+0200"]
    );
    assert_eq!(
        coming("02:30", "2026-10-24T12:00:00Z", 2),
        ["Sun 2026-10-25 02:30+0200", "Mon 2026-10-26 02:30+0100"]
    );
    assert_eq!(
        coming("*:30", "2026-10-25T00:00:00Z", 3),
        ["Sun 2026-10-25 02:30+0200", "Sun 2026-10-25 02:30+0100", "Sun 2026-10-25 03:30+0100"]
    );
    assert_eq!(
        coming("*:30", "2026-03-29T00:00:00Z", 3),
        ["Sun 2026-03-29 01:30+0100", "Sun 2026-03-29 03:30+0200", "Sun 2026-03-29 04:30+0200"]
    );
}

#[test]
fn a_wrong_schedule_names_its_word() {
    for (text, fault) in [
        ("Mon 24:00", "\"24:00\" is no time"),
        ("Mo 06:00", "\"Mo\" is no time"),
        ("0 6 * * *", "\"0\" is no time"),
        ("Mon", "has no time of day"),
        ("Feb 30 06:00", "never comes"),
    ] {
        assert!(text.parse::<Schedule>().unwrap_err().contains(fault), "{text}");
    }
}

#[test]
fn times_are_counted_on_the_local_calendar() {
    let now = "2026-03-30T08:20:10Z".parse().unwrap();
    for (text, expected) in [
        ("now - 90m", "2026-03-30T06:50:10Z"),
        ("day", "2026-03-29T22:00:00Z"),
        ("day-1d", "2026-03-28T23:00:00Z"),
        ("day-1d+6h", "2026-03-29T05:00:00Z"),
        ("Month-1mo", "2026-01-31T23:00:00Z"),
        ("year", "2025-12-31T23:00:00Z"),
        ("2026-01-31", "2026-01-30T23:00:00Z"),
        ("2026-01-31 08:00", "2026-01-31T07:00:00Z"),
        ("2026-01-31T08:00Z", "2026-01-31T08:00:00Z"),
    ] {
        assert_eq!(moment(text, now, &berlin()).unwrap().to_string(), expected, "{text}");
    }
    for text in ["", "yesterday", "day-", "day-1x", "now+4000000000y", "day-é"] {
        assert!(moment(text, now, &berlin()).is_err(), "{text}");
    }
    let day = moment("day-1d", now, &berlin()).unwrap()..moment("day", now, &berlin()).unwrap();
    assert_eq!("60m".parse::<Every>().unwrap().edges(&day, &berlin()).unwrap().len(), 23 + 1);
    assert!(Every::Seconds(1).edges(&(Timestamp::MIN..now), &berlin()).is_err());
}

#[test]
fn a_pattern_is_a_tag_a_folder_or_a_glob() {
    let mut project = Project::default();
    let paths = ["/a/p1/flow", "/a/p2/flow", "/a/p2/on", "/ab", "/why?"];
    project.tags.extend(paths.map(|path| (path.parse().unwrap(), Default::default())));
    for (pattern, expected) in [
        ("/a", &paths[..3]),
        ("/a/", &paths[..3]),
        ("/a/p?/flow", &paths[..2]),
        ("*flow", &paths[..2]),
        ("/a*", &paths[..4]),
        ("/why?", &paths[4..]),
        ("/", &paths[..]),
        ("", &[]),
        ("a", &[]),
    ] {
        let found = project.tags_matching(pattern);
        assert_eq!(found.iter().map(TagPath::as_str).collect::<Vec<_>>(), expected, "{pattern}");
    }
}

#[test]
fn a_rename_mends_scripts_and_their_triggers() {
    let mut project = Project::default();
    project.tags.insert("/a/p/flow".parse().unwrap(), Default::default());
    let source =
        r#"f("/a/p/flow", "g:/a/*/flow", `/a/${n}/flow`, "/a/" + n, "/ab", "a/p"); // "/a""#;
    project.scripts.insert("S".into(), source.into());
    let settings = ScriptSettings { on_change: vec!["/a/*".into()], ..Default::default() };
    project.settings.scripts.insert("S".into(), settings);
    let rename = crate::rename::Rename::Tags("/a".parse().unwrap(), "/x/y".parse().unwrap());
    let review = rename.review(&project).unwrap();
    assert_eq!(
        &*review.renamed.scripts["S"],
        r#"f("/x/y/p/flow", "g:/x/y/*/flow", `/x/y/${n}/flow`, "/x/y/" + n, "/ab", "a/p"); // "/a""#
    );
    assert_eq!(review.renamed.settings.scripts["S"].on_change, ["/x/y/*"]);
    assert_eq!((review.mended.len(), review.stranded), (1, vec![]));
}

#[test]
fn scripts_reports_and_their_settings_are_saved_and_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let (mut store, mut project) = crate::store::ProjectFolder::create(folder.path()).unwrap();
    project.scripts.insert("Süd 1.2".into(), "print(1);\n".into());
    project.reports.insert("Daily".into(), [1, 2, 3].into());
    let parameters =
        vec![Parameter { name: "n".into(), default: Some(1.into()), ..Default::default() }];
    let settings =
        ScriptSettings { on_alarm: Some(String::new()), parameters, ..Default::default() };
    project.settings.scripts.insert("Süd 1.2".into(), settings);
    project.settings.reports.entry("Daily".into()).or_default().schedule = "00:05".into();
    project.settings.script_folders.entry("out".into()).or_default().path = "exports".into();
    store.save(&project).unwrap();
    // Excel keeps such a file beside one that it has open.
    std::fs::write(folder.path().join("reports/~$Daily.xlsx"), "").unwrap();
    assert_eq!(crate::store::load(folder.path()).unwrap().0, project);

    project.scripts.clear();
    store.save(&project).unwrap();
    assert!(!folder.path().join("scripts/Süd 1.2.rhai").exists());
    project.scripts.insert("../out".into(), "".into());
    assert!(store.save(&project).unwrap_err().to_string().contains("a name cannot hold"));
}

#[test]
fn a_renamed_script_is_still_imported_and_run() {
    let mut project = Project::default();
    project
        .scripts
        .insert("A".into(), "import \"A\" as a; scripts::run( \"A\"); print(\"A\")".into());
    crate::rename::rename_script(&mut project, "A", "B c");
    assert_eq!(
        &*project.scripts["B c"],
        "import \"B c\" as a; scripts::run( \"B c\"); print(\"A\")"
    );
}
