//! The independent protocol servers and masters in `peers`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};

use serde_json::{Value as Json, json};

use super::Process;
use super::folder::repository;

pub struct Peer {
    pub port: u16,
    script: &'static str,
    /// Given again after a restart.
    setup: Vec<Json>,
    running: Option<(Process, BufReader<ChildStdout>)>,
}

/// Below the ports that the system hands out, so that nothing takes it while its peer is down.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU16 = AtomicU16::new(0);
    let base = 20_000 + (std::process::id() % 40) as u16 * 250;
    std::iter::repeat_with(|| base + TAKEN.fetch_add(1, Ordering::Relaxed))
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

/// One of the programs in `peers`.
pub fn python(script: &str) -> Command {
    let python = std::env::var_os("MIMICBOARD_TEST_PYTHON")
        .map_or(repository().join(".venv/bin/python"), Into::into);
    let mut command = Command::new(python);
    command.arg(repository().join("tests/peers").join(script));
    command
}

impl Peer {
    pub fn modbus(setup: Vec<Json>) -> Self {
        Self::at("modbus_server.py", free_port(), setup)
    }

    pub fn iec104(setup: Vec<Json>) -> Self {
        Self::at("iec104_server.py", free_port(), setup)
    }

    pub fn hat(setup: Vec<Json>) -> Self {
        Self::at("hat_peer.py", free_port(), setup)
    }

    /// A server listens at `port`, and a master connects to it.
    pub fn at(script: &'static str, port: u16, setup: Vec<Json>) -> Self {
        let mut peer = Self { port, script, setup, running: None };
        peer.start();
        peer
    }

    pub fn start(&mut self) {
        let mut command = python(self.script);
        command.arg(self.port.to_string());
        let mut process =
            Process::start(command.env("TZ", "UTC").stdin(Stdio::piped()).stdout(Stdio::piped()));
        let answers = BufReader::new(process.0.stdout.take().unwrap());
        self.running = Some((process, answers));
        for order in self.setup.clone().into_iter().chain([json!({ "do": "start" })]) {
            self.ask(order);
        }
    }

    /// Gives the project `p` this Modbus peer as its device `plc`.
    pub fn add_to(&self, folder: &super::Folder) {
        folder
            .run(&[
                "device",
                "add",
                "p",
                "plc",
                &format!("modbus-tcp://127.0.0.1:{}?unit=7", self.port),
            ])
            .exits(0);
    }

    pub fn stop(&mut self) {
        self.running = None;
    }

    /// Its sockets stay open, and say nothing.
    pub fn freeze(&self) {
        self.running.as_ref().unwrap().0.freeze();
    }

    pub fn thaw(&self) {
        self.running.as_ref().unwrap().0.signal("-CONT");
    }

    #[track_caller]
    pub fn ask(&mut self, order: Json) -> Json {
        let (process, answers) = self.running.as_mut().unwrap();
        writeln!(process.0.stdin.as_mut().unwrap(), "{order}").unwrap();
        let mut line = String::new();
        answers.read_line(&mut line).unwrap();
        serde_json::from_str(&line)
            .unwrap_or_else(|_| panic!("{} answered {line:?} to {order}", self.script))
    }

    /// The messages that a hat-drivers peer has had so far, with `part` in their words.
    pub fn messages_with(&mut self, part: &str) -> Vec<String> {
        let all: Vec<String> = serde_json::from_value(self.ask(json!({ "do": "heard" }))).unwrap();
        all.into_iter().filter(|line| line.contains(part)).collect()
    }

    /// The Modbus requests so far whose function is one of `functions`.
    pub fn requests(&mut self, functions: &[u64]) -> Vec<Json> {
        let all = self.ask(json!({ "do": "requests" }));
        all.as_array()
            .unwrap()
            .iter()
            .filter(|request| functions.contains(&request["function"].as_u64().unwrap()))
            .cloned()
            .collect()
    }
}
