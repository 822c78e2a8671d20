//! Three switches on c104: one that answers, one that never moves, and one with a pulsed command tag.

use serde_json::json;

use super::{Folder, Peer};

pub const TAGS: &str = "\
'/bay/q0' = { type = 'int', states = ['Moving', 'Open', 'Closed', 'Faulty'], device = 'rtu', read = '1', write = 'double 11 select', \
    control = { feedback = './q0', result = './result' }, alarms = [{ when = 'state', limit = 1 }] }
'/bay/stuck' = { type = 'bool', states = ['Open', 'Closed'], device = 'rtu', read = '2', write = 'single 12', \
    control = { feedback = './stuck', timeout_s = 0.5, result = './result' } }
'/bay/q8' = { type = 'bool', states = ['Open', 'Closed'], device = 'rtu', read = '3' }
'/bay/q8_close' = { type = 'bool', states = ['Close', 'Close'], device = 'rtu', write = 'single 13', \
    control = { operation = 'pulse-on', pulse_ms = 1000, feedback = './q8' }, interlocks = [{ when = '{./q0} != 1', reason = 'Q0 is closed' }] }
'/bay/locked' = { type = 'bool' }
'/bay/result' = { type = 'int', initial = 9 }
";

/// Q0 and the stuck one start closed, and Q8 open.
pub fn bay(settings: &str) -> (Folder, Peer) {
    let point = |address: u32, kind: u8, value: u8| json!({ "do": "set", "address": address, "type": kind, "value": value });
    let peer = Peer::iec104(vec![
        point(1, 3, 2),
        point(2, 1, 1),
        point(3, 1, 0),
        json!({ "do": "control", "address": 11, "type": 46, "select": true, "feedback": { "address": 1, "type": 3 } }),
        json!({ "do": "control", "address": 12, "type": 45 }),
        json!({ "do": "control", "address": 13, "type": 45, "feedback": { "address": 3, "type": 1, "value": 1 } }),
    ]);
    let device = format!("[rtu]\nprotocol = 'iec104'\nhost = '127.0.0.1'\nport = {}\n", peer.port);
    let settings = format!("format = 1\n{settings}");
    let files = [
        ("project.toml", &*settings),
        ("tags.toml", TAGS),
        ("devices.toml", &device),
        ("displays/a.toml", ""),
    ];
    (Folder::with_project(&files), peer)
}

impl Peer {
    /// Each command that c104 has carried out, as address=state.
    pub fn heard(&mut self) -> String {
        let all = self.ask(json!({ "do": "commands" }));
        let each = all
            .as_array()
            .unwrap()
            .iter()
            .map(|command| format!("{}={}", command["address"], command["state"]));
        each.collect::<Vec<_>>().join(" ")
    }
}
