//! The history, through `q=history`.

use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::support::api::{GOOD, PASSWORD};
use crate::support::{Api, Folder, becomes, until};

const TAGS: &str =
    "'/a' = { type = 'int', log = true }\n'/b' = { type = 'int', log = true, calc = '{/a} * 10' }";

fn history(api: &Api, query: &[(&str, &str)]) -> Json {
    api.call("GET", "/", &[&[("q", "history"), ("skey", &api.key)], query].concat()).1
}

/// The oldest first.
fn column(reply: &Json, key: &str) -> Json {
    reply["states"].as_array().unwrap().iter().rev().map(|state| state[key].clone()).collect()
}

fn set_apart(api: &Api, values: &[&str]) {
    for value in values {
        assert_eq!(api.set("/a", value), "OK");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn states_come_raw_paged_tabulated_at_intervals_and_aggregated() {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    let api = folder.serve();
    set_apart(&api, &["5", "9", "7"]);
    let all = until(
        || history(&api, &[("nodes", "b!a"), ("period", "600")]),
        |reply| reply["count"] == 8,
    );
    assert_eq!(column(&all, "value"), json!([0, 0, 50, 5, 90, 9, 70, 7]));
    assert_eq!(
        [
            &all["result"],
            &all["states"][0]["path"],
            &all["states"][0]["quality"],
            &all["states"][0]["datatype"]
        ],
        [&json!("OK"), &json!("/a"), &json!(1), &json!(1)]
    );
    assert_eq!(
        column(&history(&api, &[("nodes", "b!a"), ("table", "1")]), "values"),
        json!([[0, 0], [50, 5], [90, 9], [70, 7]])
    );

    let (mut paged, mut from) = (Vec::new(), Some("0_0".to_owned()));
    while let Some(bookmark) = from {
        let page = history(&api, &[("nodes", "b!a"), ("limit", "3"), ("from", &bookmark)]);
        paged.extend(column(&page, "value").as_array().unwrap().clone());
        from = page["next"].as_str().map(str::to_owned);
    }
    assert_eq!(json!(paged), column(&all, "value"));

    let stamps = column(&all, "stamp");
    let (first, last) =
        (stamps[0].as_f64().unwrap().floor(), stamps[7].as_f64().unwrap().ceil() + 1.0);
    let (t1, t2) = ((first - 1.0).to_string(), last.to_string());
    let regular = |more: (&str, &str)| {
        column(
            &history(&api, &[("nodes", "a"), ("t1", &t1), ("t2", &t2), ("interval", "1"), more]),
            "values",
        )
        .as_array()
        .unwrap()
        .clone()
    };
    until(
        || regular(("interpolate", "1")),
        |rows| rows[0] == json!([null]) && rows.last() == Some(&json!([7])),
    );
    assert_eq!(
        regular(("aggregate", "maximum")).iter().filter_map(|row| row[0].as_f64()).reduce(f64::max),
        Some(9.0)
    );

    for wrong in [
        &[("t1", "9"), ("t2", "1")][..],
        &[("interpolate", "1")],
        &[("interpolate", "1"), ("interval", "0.001")],
        &[("period", "NaN")],
        &[("aggregate", "best"), ("interval", "60")],
    ] {
        assert_eq!(history(&api, wrong)["result"], "InvalidRequestError", "{wrong:?}");
    }
    assert!(api.call("GET", "/a", &[("q", "history")]).1["states"].is_null());
}

#[test]
fn what_was_stored_survives_a_kill_and_the_downtime_is_a_gap() {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    let api = folder.serve();
    set_apart(&api, &["5", "6"]);
    becomes(|| history(&api, &[("nodes", "a")])["count"].clone(), json!(3));
    drop(api);
    let api = Api::start(&folder, folder.command(&["serve", "p"]), "shift", PASSWORD);
    let reply = until(|| history(&api, &[("nodes", "a")]), |reply| reply["count"] == 5);
    assert_eq!(
        (column(&reply, "value"), column(&reply, "quality")),
        (json!([0, 5, 6, null, 0]), json!([1, 1, 1, 0, 1]))
    );
}

#[test]
fn a_history_that_cannot_be_written_is_an_alarm_stops_nothing_and_catches_up() {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    std::fs::create_dir_all(folder.path("p.data/history.db")).unwrap();
    let api = folder.serve();
    api.shows("/$system/alarms/active", "1", GOOD);
    set_apart(&api, &["5", "6"]);
    api.shows("/b", "60", GOOD);
    assert_eq!(history(&api, &[])["result"], "HistoryError");
    std::fs::remove_dir(folder.path("p.data/history.db")).unwrap();
    api.shows("/$system/alarms/active", "0", GOOD);
    assert_eq!(column(&history(&api, &[("nodes", "a")]), "value"), json!([0, 5, 6]));
}
