//! Subscriptions over HTTP, in each of their modes.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value as Json, json};

use crate::support::api::{GOOD, PASSWORD};
use crate::support::process::tool;
use crate::support::{Api, Folder, Process, until};

const TAGS: &str = "'/r1' = { type = 'int' }\n'/r2' = { type = 'text' }\n'/r1/below' = { type = 'bool' }\n'/in/it' = { format = '0.0' }\n";

fn serve() -> (Folder, Api) {
    let folder = Folder::with_project(&[("tags.toml", TAGS)]);
    let api = folder.serve();
    (folder, api)
}

fn words(reply: &Json) -> String {
    let word = |it: &Json| {
        format!("{}={}", it["path"].as_str().unwrap(), it["value"].as_str().unwrap_or("none"))
    };
    reply["events"].as_array().unwrap().iter().map(word).collect::<Vec<_>>().join(" ")
}

fn pending(api: &Api) -> String {
    words(&api.get("/", &[("q", "events")]).1)
}

fn lines(api: &Api, query: &str) -> (Process, impl Iterator<Item = String> + use<>) {
    let mut curl =
        Process::start(api.curl(query).args(["--max-time", "60"]).stdout(Stdio::piped()));
    let lines = BufReader::new(curl.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    (curl, lines)
}

#[test]
fn a_key_gets_every_change_of_what_it_subscribed_to_and_nothing_else() {
    let (_folder, api) = serve();
    api.get("/", &[("q", "sub"), ("paths", "/r1!/r2")]);
    assert_eq!(api.get("/in", &[("q", "sub"), ("nodes", "it")]).1["subscribed"], 3);
    assert_eq!(pending(&api), "/r1=0 /r2= /in/it=0.0");
    for (path, value) in
        [("/r1", "1"), ("/r1/below", "1"), ("/r1", "2"), ("/r2", "ä\n"), ("/in/it", "2.25")]
    {
        assert_eq!(api.set(path, value), "OK");
    }
    let reply = api.get("/", &[("q", "events"), ("m", "simple")]).1;
    assert_eq!(words(&reply), "/r1=1 /r1=2 /r2=ä\n /in/it=2.3");
    let fields = ["id", "kind", "quality", "unformatted_value", "datatype"]
        .map(|name| &reply["events"][3][name]);
    assert_eq!(json!(fields), json!([7, 101, GOOD, "2.25", 2]));

    api.get("/r1", &[("q", "unsub")]);
    api.get("/", &[("q", "unsub"), ("nodes", "/r2")]);
    ["/r1", "/r2", "/in/it"].into_iter().for_each(|path| drop(api.set(path, "5")));
    assert_eq!(api.get("/", &[("q", "sub"), ("paths", "/r1!/nowhere")]).0, 404);
    let other = api.open("shift", PASSWORD);
    assert_eq!(words(&api.call("GET", "/", &[("q", "events"), ("skey", &other)]).1), "");
    assert_eq!([pending(&api), pending(&api)], ["/in/it=5.0", ""]);
    for (name, value) in [("m", "soon"), ("t", "-1"), ("t", "1e99"), ("k", "NaN")] {
        assert_eq!(api.get("/", &[("q", "events"), (name, value)]).0, 400);
    }
    assert_eq!(api.call("GET", "/r1", &[("q", "sub")]).0, 401);
}

#[test]
fn a_blocking_call_waits_for_a_change_or_its_time() {
    let (_folder, api) = serve();
    api.get("/r1", &[("q", "sub")]);
    pending(&api);
    assert_eq!(words(&api.get("/", &[("q", "events"), ("m", "block"), ("t", "0.2")]).1), "");
    let (_curl, mut reply) = lines(&api, "/?q=events&m=block&t=3600");
    std::thread::sleep(std::time::Duration::from_millis(500));
    api.set("/r1", "8");
    assert_eq!(words(&reply.next().unwrap().parse().unwrap()), "/r1=8");
}

#[test]
fn streams_give_changes_and_signs_of_life_and_end_with_their_time_or_their_key() {
    let (_folder, api) = serve();
    api.get("/r2", &[("q", "sub")]);
    let whole = tool(&mut api.curl("/?q=events&m=stream&t=1&k=0.2"));
    let replies: Vec<_> = whole.lines().map(|line| words(&line.parse().unwrap())).collect();
    assert_eq!(replies[..2], ["/r2=", ""]);

    let (mut curl, mut stream) = lines(&api, "/?q=events.sse&t=3600&k=0.2");
    assert_eq!(stream.next().unwrap(), ": keep-alive");
    api.set("/r2", "two\n\ndata: lines");
    assert_eq!(stream.find(|line| line.starts_with("id")).unwrap(), "id: 2");
    let event: Json = stream.next().unwrap().strip_prefix("data: ").unwrap().parse().unwrap();
    assert_eq!(event["value"], "two\n\ndata: lines");

    // A browser that has missed that event says so as it comes back.
    let again = tool(api.curl("/?q=events.sse&t=0").args(["--header", "Last-Event-ID: 1"]));
    let is_told = |text: &str| text.starts_with("id: 3");
    assert!(is_told(&again) || stream.any(|line| is_told(&line)));
    api.get("/", &[("q", "close")]);
    assert!(stream.all(|line| !line.starts_with("id: 4")) && curl.0.wait().unwrap().success());
}

#[test]
fn a_subscription_outlives_a_change_of_the_project_and_hears_of_a_tag_that_is_gone() {
    let (folder, api) = serve();
    api.get("/", &[("q", "sub"), ("paths", "/r1!/r2")]);
    pending(&api);
    folder.write("p/tags.toml", "'/a' = {}\n'/r1' = { type = 'int' }");
    until(|| api.get("/a", &[("q", "state")]).0, |status| *status == 200);
    api.set("/r1", "3");
    assert_eq!(pending(&api), "/r2=none /r1=3");
}
