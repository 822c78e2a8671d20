//! The API's replies as XML, CSV and PDF, and what a supervisor asks.

use std::process::Command;

use serde_json::{Value as Json, json};

use crate::support::api::PASSWORD;
use crate::support::peer::{free_port, python};
use crate::support::process::tool;
use crate::support::{Api, Folder, until};

const TAGS: &str = "'/a/level' = { log = true, alarms = [{ when = 'high', limit = 5 }] }\n'/b/deep/level' = { initial = 4 }\n'/a/<\"note\">' = { type = 'text', log = true }";

fn parsed(folder: &Folder, kind: &str, curl: &mut Command) -> Json {
    tool(curl.arg("--output").arg(folder.path("reply")));
    tool(python("read_reply.py").arg(kind).arg(folder.path("reply"))).parse().unwrap()
}

/// The child of an element that has this name.
fn child<'a>(children: &'a Json, name: &str) -> &'a Json {
    &children.as_array().unwrap().iter().find(|child| child[0] == name).unwrap()[2]
}

fn logged() -> (Folder, Api) {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    let api = folder.serve();
    for (path, value) in [("/a/level", "7.5"), ("/a/%3C%22note%22%3E", "=1+1,\u{1}<b>&")] {
        assert_eq!(api.set(path, value), "OK");
    }
    until(|| api.get("/a", &[("q", "history")]).1["count"].take(), |count| *count == 4);
    (folder, api)
}

#[test]
fn states_come_as_xml_and_by_the_names_of_tags() {
    let (folder, api) = logged();
    let named = |path, names| {
        api.get(path, &[("q", "state"), ("tag", names)]).1["nodes"]
            .as_object()
            .map(|it| it.keys().cloned().collect::<Vec<_>>().join(" "))
    };
    assert_eq!(named("/", "level").unwrap(), "/a/level /b/deep/level");
    assert_eq!(
        [named("/b", "level!level"), named("/b", "level!<\"note\">")],
        [Some("/b/deep/level".to_owned()), None]
    );

    let reply = parsed(&folder, "xml", &mut api.curl("/a?q=state&f=xml"));
    let note = &child(&reply, "nodes")[0];
    assert_eq!(
        json!([child(&reply, "result"), note[1], child(&note[2], "value")]),
        json!(["OK", "/a/<\"note\">", "=1+1,\u{FFFD}<b>&"])
    );
    assert_eq!(
        api.get("/a", &[("q", "state"), ("f", "pdf")]).1["message"],
        "f must be one of json, xml"
    );
}

#[test]
fn a_history_comes_as_xml_csv_and_pdf() {
    let (folder, api) = logged();
    let reply = parsed(&folder, "xml", &mut api.curl("/a/level?q=history&f=xml"));
    assert_eq!(
        [child(&reply, "count"), child(&child(&reply, "states")[0][2], "value")],
        ["2", "7.5"]
    );

    let cells = |query: &str| {
        let text = tool(&mut api.curl(&format!("/a?q=history&f=csv&{query}")));
        text.lines().map(|line| line.splitn(3, ',').last().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(
        cells("nodes=level"),
        ["path,value,quality", "/a/level,7.5,good", "/a/level,0.0,good"]
    );
    assert_eq!(cells("table=1")[..2], ["\"/a/<\"\"note\"\">\",/a/level", "\"'=1+1,\u{1}<b>&\","]);
    until(
        || cells("nodes=level&interpolate=1&interval=1&period=3")[1].clone(),
        |latest| latest == "7.5",
    );

    tool(api.curl("/a?q=history&f=pdf&table=1").arg("--output").arg(folder.path("history.pdf")));
    let text = tool(Command::new("pdftotext").arg(folder.path("history.pdf")).arg("-"));
    assert!(
        ["History of Test", "/a/level", "7.5", "=1+1,", "Page 1 of 1"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn health_is_open_to_all_and_metrics_to_users() {
    let url = format!("modbus-tcp://127.0.0.1:{}", free_port());
    let folder = Folder::with_devices(TAGS, &[("dead", &url)]);
    let api = folder.serve();
    api.set("/a/level", "9");
    until(|| api.call("GET", "/health", &[]), |reply| *reply == (200, json!({ "result": "OK" })));
    assert_eq!(api.call("GET", "/metrics", &[]).0, 401);
    let scrape = |password: &str| {
        let mut curl = Command::new("curl");
        curl.args([
            "--silent",
            "--noproxy",
            "*",
            "--user",
            &format!("shift:{password}"),
            &format!("{}/metrics", api.base),
        ]);
        curl
    };
    let names = ["tags", "healthy", "alarms_active", "device_online dead", "http_keys"];
    let look = || {
        let all = parsed(&folder, "metrics", &mut scrape(PASSWORD));
        names.map(|name| all[format!("mimicboard_{name}")].as_f64())
    };
    until(look, |seen| *seen == [3.0, 1.0, 2.0, 0.0, 1.0].map(Some));
    assert!(tool(&mut scrape("wrong")).contains("AuthenticationError"));
}
