//! A running `mimicboard`, and its HTTP API.

use std::fs::File;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value as Json;

use super::folder::Ran;
use super::{Folder, Process, becomes, until};

pub const PASSWORD: &str = "pa55 wörd&=";
pub const UNKNOWN: u64 = 0;
pub const GOOD: u64 = 1;
pub const BAD: u64 = 2;
pub const INVALID: u64 = 3;

pub struct Api {
    pub process: Process,
    pub key: String,
    pub base: String,
}

impl Folder {
    pub fn add_user(&self, name: &str, role: &str, typed: &str) -> Ran {
        self.run_typing(&["user", "add", "p", name, "--role", role, "--password-stdin"], typed)
    }

    pub fn run_typing(&self, arguments: &[&str], typed: &str) -> Ran {
        let mut command = self.command(arguments);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // It may have refused already, and closed its end.
        let _ = write!(child.stdin.take().unwrap(), "{typed}\r\n");
        child.wait_with_output().unwrap().into()
    }

    /// Serves the project `p`, logged on as an operator.
    pub fn serve(&self) -> Api {
        self.add_user("shift", "operator", PASSWORD).exits(0);
        Api::start(self, self.command(&["serve", "p"]), "shift", PASSWORD)
    }
}

impl Api {
    pub fn start(folder: &Folder, command: Command, user: &str, password: &str) -> Self {
        let mut api = Self::listening(folder, command, 0);
        api.key = api.open(user, password);
        api
    }

    /// With no key yet.
    pub fn listening(folder: &Folder, mut command: Command, port: u16) -> Self {
        let process = Process::start(
            command
                .args(["--listen", &format!("127.0.0.1:{port}")])
                .stderr(File::create(folder.path("log")).unwrap()),
        );
        let address = |log: &str| {
            log.split_inclusive('\n').find_map(|line| {
                Some(line.strip_prefix("Listening on ")?.strip_suffix('\n')?.to_owned())
            })
        };
        let base = address(&until(|| folder.read("log"), |log| address(log).is_some())).unwrap();
        Self { process, key: String::new(), base }
    }

    pub fn open(&self, user: &str, password: &str) -> String {
        self.call("GET", "/", &[("q", "open"), ("u", user), ("p", password)]).1["skey"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// The status, and the reply.
    pub fn call(&self, method: &str, path: &str, query: &[(&str, &str)]) -> (u16, Json) {
        let agent = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .build()
            .new_agent();
        let (url, query) = (format!("{}{path}", self.base), query.iter().copied());
        let reply = match method {
            "GET" => agent.get(url).query_pairs(query).call(),
            "POST" => agent.post(url).query_pairs(query).send_empty(),
            _ => agent.post(url).send_form(query),
        };
        let mut reply = reply.unwrap();
        (
            reply.status().as_u16(),
            serde_json::from_str(&reply.body_mut().read_to_string().unwrap()).unwrap(),
        )
    }

    /// With its key.
    pub fn get(&self, path: &str, query: &[(&str, &str)]) -> (u16, Json) {
        self.call("GET", path, &[query, &[("skey", &self.key)]].concat())
    }

    /// What curl gets for a query, with its key.
    pub fn curl(&self, query: &str) -> Command {
        let mut command = Command::new("curl");
        command.args(["--silent", "--show-error", "--no-buffer", "--noproxy", "*"]);
        command.arg(format!("{}{query}&skey={}", self.base, self.key));
        command
    }

    /// Every tag at or under `path`.
    pub fn states(&self, path: &str) -> Json {
        self.call("GET", path, &[("q", "state"), ("skey", &self.key)]).1["nodes"].take()
    }

    /// The value as text, and the quality.
    pub fn read(&self, path: &str) -> (String, u64) {
        let state = &self.states(path)[path];
        (
            state["unformatted_value"].as_str().unwrap_or_default().to_owned(),
            state["quality"].as_u64().unwrap(),
        )
    }

    #[track_caller]
    pub fn shows(&self, path: &str, value: &str, quality: u64) {
        becomes(|| (path, self.read(path)), (path, (value.to_owned(), quality)));
    }

    /// The whole reply to a command that fails.
    #[track_caller]
    pub fn refusal(&self, path: &str, value: &str) -> String {
        let reply =
            self.call("POST", path, &[("q", "set"), ("value", value), ("skey", &self.key)]).1;
        assert_ne!(reply["result"], "OK");
        reply.to_string()
    }

    /// The reply's `result`.
    pub fn set(&self, path: &str, value: &str) -> String {
        self.call("POST", path, &[("q", "set"), ("value", value), ("skey", &self.key)]).1["result"]
            .as_str()
            .unwrap()
            .to_owned()
    }
}
