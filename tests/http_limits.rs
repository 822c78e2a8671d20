//! TLS, and clients that are slow, silent or greedy.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::support::api::PASSWORD;
use crate::support::wires::certificates;
use crate::support::{Api, Folder, until};

#[test]
fn tls_is_spoken_to_curl_and_to_our_own_commands_and_a_stranger_is_not_trusted() {
    let folder = Folder::with_project(&[]);
    folder.add_user("eng", "engineer", PASSWORD).exits(0);
    certificates(&folder);
    let file = |name: &str| {
        folder.path(&format!("p.data/certificates/{name}")).to_str().unwrap().to_owned()
    };
    let serve = ["serve", "p", "--tls-cert", &file("ours.pem")];
    let misfit =
        folder.run(&[&serve[..], &["--listen", "0", "--tls-key", &file("stranger.key")]].concat());
    assert!(misfit.exits(1).stderr.contains("does not suit the certificate"));

    let api = Api::listening(&folder, folder.command(&serve), 0);
    let curl = |base: &str, trusted: &str| {
        let arguments =
            ["--silent", "--noproxy", "*", "--cacert", &file(trusted), &format!("{base}/health")];
        String::from_utf8_lossy(&Command::new("curl").args(arguments).output().unwrap().stdout)
            .contains("OK")
    };
    until(|| curl(&api.base, "authority.pem"), |is_ok| *is_ok);
    assert!(
        !curl(&api.base, "stranger.pem")
            && !curl(&api.base.replace("https", "http"), "authority.pem")
    );

    let pull = |base: &str, more: &[&str]| {
        folder.run_typing(
            &[&["pull", base, "copy", "--user", "eng", "--password-stdin"], more].concat(),
            PASSWORD,
        )
    };
    for (base, more) in [
        (&*api.base, &["--ca", &file("stranger.pem")][..]),
        (&api.base, &[]),
        (&api.base.replace("127.0.0.1", "localhost"), &["--ca", &file("authority.pem")]),
    ] {
        assert!(pull(base, more).exits(1).stderr.contains("certificate"));
    }
    pull(&api.base, &["--ca", &file("authority.pem")]).exits(0);
    pull(&api.base, &["--ca", &file("ours.pem")]).exits(0);
}

#[test]
fn clients_that_trickle_or_never_read_harm_no_other() {
    let folder = Folder::with_project(&[("tags.toml", "'/text' = { type = 'text' }")]);
    let api = folder.serve();
    let connect = |words: &str| {
        let mut stream = TcpStream::connect(api.base.trim_start_matches("http://")).unwrap();
        stream.write_all(words.as_bytes()).unwrap();
        stream
    };
    let deaf = api.open("shift", PASSWORD);
    [&deaf, &api.key]
        .into_iter()
        .for_each(|key| drop(api.call("GET", "/text", &[("q", "sub"), ("skey", key)])));
    let halves = ["", "GET /?q=sta", "POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nq="];
    let _stuck: Vec<_> = (0..90).map(|at| connect(halves[at % 3])).collect();
    let _unread = connect(&format!("GET /?q=events.sse&skey={deaf} HTTP/1.1\r\n\r\n"));
    // More than the sockets between can hold.
    for round in 0..150 {
        let text = format!("{round:060000}");
        assert_eq!(
            api.call("FORM", "/text", &[("q", "set"), ("value", &text), ("skey", &api.key)]).0,
            200
        );
        let reply = api.get("/", &[("q", "events")]).1;
        assert!(reply["events"].as_array().unwrap().last().unwrap()["value"] == *text);
    }

    let mut large =
        connect("POST / HTTP/1.1\r\nConnection: close\r\nContent-Length: 1048577\r\n\r\n");
    large.write_all(&vec![b'x'; (1 << 20) + 1]).unwrap();
    let mut reply = String::new();
    large.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 413") && reply.contains("at most 1 MiB"), "{reply}");
}
