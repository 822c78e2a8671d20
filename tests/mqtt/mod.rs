//! MQTT and Sparkplug B, through a mosquitto of each test's own.

mod host;
mod node;
mod sites;
mod topics;

use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};

use crate::support::peer::free_port;
use crate::support::{Api, Folder, Peer, Process, becomes, until};

struct Broker {
    port: u16,
    folder: Folder,
    process: Option<Process>,
}

impl Broker {
    fn open() -> Self {
        Self::with(Folder::new(), "allow_anonymous true")
    }

    /// File names in `settings` start in `folder`.
    fn with(folder: Folder, settings: &str) -> Self {
        let port = free_port();
        // Or, started by root, it would become a user who cannot read the folder.
        folder.write("broker.conf", format!("user root\nlistener {port} 127.0.0.1\n{settings}\n"));
        let mut broker = Self { port, folder, process: None };
        broker.start();
        broker
    }

    fn start(&mut self) {
        let mut command = Command::new("mosquitto");
        command.env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin");
        command.args(["-c", "broker.conf"]).current_dir(self.folder.path("")).stderr(Stdio::null());
        self.process = Some(Process::start(&mut command));
        becomes(|| TcpStream::connect(("127.0.0.1", self.port)).is_ok(), true);
    }

    fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    fn url(&self, scheme: &str, query: &str) -> String {
        format!("{scheme}://127.0.0.1:{}?ping_s=2&timeout_ms=3000&{query}", self.port)
    }

    fn peer(&self) -> Peer {
        Peer::at("mqtt_peer.py", self.port, Vec::new())
    }
}

/// The messages so far whose topic has `part`.
fn heard(peer: &mut Peer, part: &str) -> Vec<Json> {
    let all: Vec<Json> = serde_json::from_value(peer.ask(json!({ "do": "heard" }))).unwrap();
    all.into_iter().filter(|own| own["topic"].as_str().unwrap().contains(part)).collect()
}

/// The same project and data folder, after a restart.
fn serve_again(folder: &Folder) -> Api {
    Api::start(folder, folder.command(&["serve", "p"]), "shift", crate::support::api::PASSWORD)
}

#[track_caller]
fn has_quality(api: &Api, path: &str, quality: &str) {
    becomes(|| api.states(path)[path]["quality_name"].clone(), json!(quality));
}

#[track_caller]
fn has_fault(api: &Api, device: &str, part: &str) {
    until(|| api.read(&format!("/$system/devices/{device}/error")).0, |fault| fault.contains(part));
}

/// The good values in a tag's history with their times, the oldest first, and without repeats.
fn past(api: &Api, path: &str) -> Vec<(i64, f64)> {
    let query = [("q", "history"), ("skey", &api.key), ("period", "3600")];
    let reply = api.call("GET", path, &query).1;
    let good = reply["states"].as_array().unwrap().iter().rev().filter(|own| own["quality"] == 1);
    let mut all: Vec<_> =
        good.map(|own| (own["value"].as_i64().unwrap(), own["stamp"].as_f64().unwrap())).collect();
    all.dedup_by_key(|(value, _)| *value);
    all
}
