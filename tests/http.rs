//! Users, keys and the shape of the HTTP API.

use serde_json::json;

use crate::support::Folder;
use crate::support::api::{GOOD, PASSWORD};

fn project() -> Folder {
    let tags = "'/north/Süd 1' = { initial = 2.5, format = '0.00', max = 10 }\n'/north/note' = { type = 'text', initial = '<b>&' }";
    Folder::with_project(&[("tags.toml", tags)])
}

const LEVEL: &str = "/north/S%C3%BCd%201";

#[test]
fn without_a_key_or_the_role_nothing_is_read_or_written() {
    let folder = project();
    folder.add_user("guest", "viewer", "look").exits(0);
    let api = folder.serve();
    let (viewer, closed) = (api.open("guest", "look"), api.open("shift", PASSWORD));
    let nameless = api.call("GET", "/", &[("q", "open")]).1["skey"].as_str().unwrap().to_owned();
    assert_eq!(
        api.call("GET", "/", &[("q", "close"), ("skey", &closed)]),
        (200, json!({ "result": "OK" }))
    );

    for (key, read_status, write_status) in
        [("", 401, 401), (&closed, 401, 401), (&nameless, 403, 403), (&viewer, 200, 403)]
    {
        let (status, reply) = api.call("GET", LEVEL, &[("q", "state"), ("skey", key)]);
        assert_eq!((status, reply.get("nodes").is_some()), (read_status, read_status == 200));
        assert_eq!(
            api.call("POST", LEVEL, &[("q", "set"), ("value", "9"), ("skey", key)]).0,
            write_status
        );
    }
    for (user, password) in [("shift", "wrong"), ("nobody", PASSWORD), ("shift", "")] {
        let (status, reply) = api.call("GET", "/", &[("q", "open"), ("u", user), ("p", password)]);
        assert_eq!(
            (status, &reply["result"], reply.get("skey")),
            (401, &json!("AuthenticationError"), None)
        );
    }
    assert_eq!(api.call("GET", LEVEL, &[("q", "set"), ("value", "9"), ("skey", &api.key)]).0, 405);
    assert_eq!(api.states(LEVEL)["/north/Süd 1"]["value"], "2.50");
    assert!(folder.read("p/users.toml").contains("$argon2id$"));
    assert!(
        ["log", "p/users.toml", "p.data/audit.jsonl"]
            .iter()
            .all(|file| !folder.read(file).contains(PASSWORD)
                && !folder.read(file).contains(&api.key))
    );
}

#[test]
fn replies_have_the_documented_shape() {
    let folder = project();
    let api = folder.serve();
    let (_, opened) = api.call("FORM", "/", &[("q", "open"), ("u", "shift"), ("p", PASSWORD)]);
    assert_eq!((opened["skey"].as_str().unwrap().len(), &opened["user"]), (32, &json!("shift")));
    assert_eq!(
        opened["user_rules"],
        json!({ "/": { "read": true, "write": true, "config": null, "modify": null, "upload": null } })
    );

    assert_eq!(
        [
            api.set(LEVEL, "7.125"),
            api.set(LEVEL, "11"),
            api.set(LEVEL, "NaN"),
            api.set("/south", "1")
        ],
        ["OK", "InvalidValueError", "InvalidValueError", "InvalidNodeError"]
    );
    let (_, reply) =
        api.call("GET", "/north", &[("q", "state"), ("nodes", "Süd 1!note"), ("skey", &api.key)]);
    let (level, note) = (&reply["nodes"]["/north/Süd 1"], &reply["nodes"]["/north/note"]);
    assert_eq!(
        [&level["value"], &level["unformatted_value"], &level["datatype"], &level["quality"]],
        [&json!("7.13"), &json!("7.125"), &json!(2), &json!(GOOD)]
    );
    assert_eq!(
        [&reply["result"], &note["value"], &note["datatype"]],
        [&json!("OK"), &json!("<b>&"), &json!(0)]
    );
    assert!(level["stamp"].as_f64() > note["stamp"].as_f64());

    let missing = json!({ "result": "InvalidNodeError", "message": "Invalid node (/node1)" });
    assert_eq!(api.call("GET", "/node1", &[("q", "state"), ("skey", &api.key)]), (404, missing));
    assert_eq!(api.call("GET", "/", &[("q", "dance")]).1["result"], "InvalidRequestError");
    assert_eq!(
        api.call(
            "POST",
            LEVEL,
            &[("q", "set"), ("value", "1"), ("value", "2"), ("skey", &api.key)]
        )
        .0,
        400
    );
}

#[test]
fn serve_refuses_what_is_unsafe_and_stops_cleanly() {
    let folder = project();
    assert!(folder.add_user("x", "viewer", "").exits(1).stderr.contains("password"));
    folder.add_user("x", "boss", "secret").exits(2);
    let mut api = folder.serve();
    assert!(folder.add_user("shift", "admin", "secret").exits(1).stderr.contains("already"));
    assert!(folder.run(&["serve", "p"]).exits(1).stderr.contains("another engine"));
    assert!(
        folder.run(&["serve", "p", "--listen", "0.0.0.0:0"]).exits(2).stderr.contains("--insecure")
    );
    assert!(folder.run(&["run", "p"]).exits(1).stderr.contains("no screen"));
    api.process.signal("-TERM");
    assert!(api.process.0.wait().unwrap().success());
}
