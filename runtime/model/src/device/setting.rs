//! Each setting of each protocol, by name: what URLs, forms and the reference page share.

use super::iec::{Medium, Role};
use super::protocol::carrier_uses;
use super::{Link, Parity, opcua};
use crate::{did_you_mean, quote};

#[derive(Debug)]
pub struct Setting {
    pub key: &'static str,
    pub label: &'static str,
    pub help: &'static str,
    /// Empty for those that always show.
    pub section: &'static str,
}

macro_rules! settings {
    ($($section:literal { $($key:ident $label:literal $help:literal;)+ })+) => {
        &[$($($crate::device::Setting { key: stringify!($key), label: $label, help: $help, section: $section },)+)+]
    };
}

pub(super) use settings;

const SETTINGS: &[Setting] = settings! {
    "" {
        serial "Serial port" "Such as `/dev/ttyUSB0` or `COM3`. Without one, it goes over TCP";
        baud "Baud" "With 8 data bits";
        parity "Parity" "`none`, `even` or `odd`";
        stop_bits "Stop bits" "1 or 2";
        interface "Interface" "A SocketCAN interface, such as `can0`. With a log to replay, only its frames are taken";
        replay "Replay" "A log of `candump -l`, played in place of a bus. Its values count as simulated";
        repeat "Repeat" "Play the log again and again";
        stale_ms "Stale after (ms)" "Without its message, a value turns stale. A bus that is silent for so long is lost";
        chip "Chip" "Such as `/dev/gpiochip0`";
        host "Host" "A name or an IP address. An outstation or a server listens at it; `0.0.0.0` is everywhere";
        port "Port" "";
        group "Group" "The Sparkplug group of the edge node";
        node "Edge node" "Its name in the group";
        host_id "Host ID" "Under which we say that we are online, for nodes that wait for a primary host. Only one device at a broker may have it";
        primary_host "Primary host" "The node is born only while this host is online, and then sends unasked what the host has missed";
        max_age_s "Stale after (s)" "Without a new message, a value turns stale";
        silence_s "Silence (s)" "A node that says nothing for so long is lost. With 0, only our own nodes are timed, by their heartbeat";
        confirm_ms "Confirm (ms)" "A command without evidence from the other end by then is not confirmed";
        broker_confirms "Broker confirms" "A command counts as confirmed once the broker has it. Otherwise the tag's read address must show the value";
        masters "Masters" "One entry for each master, with the IP addresses or networks that it may come from. In a form or URL, commas part the entries";
        balanced "Balanced" "Both ends send unasked. Otherwise the master polls";
        link_address "Link address" "Devices with the same port and other addresses share the line";
        unit "Unit" "The unit identifier";
        gateway "Gateway" "Devices with the same host and port share one connection, and take turns";
        master "Our address" "The master's link address";
        outstation "Its address" "The outstation's link address";
        scan_ms "Scan (ms)" "Between the starts of two scans";
        debounce_ms "Debounce (ms)" "How long an input must hold a new level";
        ca "Station (CA)" "The common address of points that name none";
        time_zone "Time zone" "Of its time tags, such as `Europe/Berlin`";
        timeout_ms "Timeout (ms)" "For an answer";
        retries "Retries" "How often an unanswered request is repeated before the link counts as lost. No command is carried out twice by it";
        max_gap "Largest gap" "The most unused registers or bits that a merged read spans";
        max_registers "Largest read" "In registers";
    }
    "Requests" {
        originator "Originator" "";
        interrogation_s "Interrogate (s)" "Between general interrogations; with 0, only when the link or the station starts";
        groups_s "Groups (s)" "Between interrogations of the groups that addresses name; with 0, only at the start";
        counters_s "Counters (s)" "Between counter interrogations, if an address has a counter's type; with 0, only at the start";
        freeze_counters "Freeze counters" "Before each counter interrogation";
        read_s "Read (s)" "Between read commands for each address that says `poll`; with 0, only at the start";
        clock_sync_s "Set clock (s)" "Between clock synchronisations; 0 is never";
        test_s "Test (s)" "Between test commands; 0 is never";
        integrity_s "Integrity (s)" "Between polls of all values; with 0, only at the start, after a restart and after lost events";
        events_ms "Events (ms)" "Between polls of classes 1 to 3; with 0, only when the outstation says that it has events";
        unsolicited "Unsolicited" "Have the outstation send events unasked";
        set_clock "Set clock" "Whenever the outstation asks for the time";
        command_timeout_s "Command (s)" "For each confirmation and termination";
    }
    "Serving" {
        backfill_h "Back-fill (h)" "How far back the history of logged tags is sent after an outage; 0 is not at all";
        queue "Queue" "The most events that wait for each master";
        serve_old "Serve old values" "Answer with the last value of a tag that is not current. Otherwise a read that includes it is refused with exception 4";
        cycle_ms "Cycle (ms)" "Between transmissions of the points that say `cyclic`";
        command_timeout_ms "Command (ms)" "A command that its source has not answered by then is confirmed negatively";
        command_age_ms "Age (ms)" "A command whose time tag is further from our clock is refused; 0 takes any";
        clock_sync "Clock sync" "Confirm it, and show the difference. The machine's clock is never set";
        longest_frame "Longest frame" "As its length byte counts";
    }
    "Link parameters" {
        standby "Standby" "More addresses of the same station, as `host` or `host:port`. After each failure the next is tried";
        bind "Local address" "To connect from, with a port if that matters";
        k "k" "The most frames sent and not acknowledged";
        w "w" "The most frames received before we acknowledge";
        t0 "t0 (s)" "For connecting";
        t1 "t1 (s)" "For an acknowledgement";
        t2 "t2 (s)" "Before we acknowledge";
        t3 "t3 (s)" "Of silence before a test frame. A frozen peer is noticed within `t3` + `t1`";
        keepalive_s "Keep-alive (s)" "Of silence before TCP probes; 0 is none";
        keepalive_interval_s "Probe every (s)" "";
        keepalive_count "Probes" "";
        client_id "Client ID" "By which the broker knows us. Without one, it is made up";
        ping_s "Ping (s)" "Between pings to the broker, and the MQTT keep-alive";
        poll_ms "Poll (ms)" "After a poll that brought nothing";
        idle_s "Idle (s)" "Of silence before a balanced or DNP3 link is tested. A polled outstation gives its master up after three times this";
        link_size "Link addr. bytes" "";
        cot_size "COT bytes" "";
        ca_size "CA bytes" "";
        ioa_size "IOA bytes" "";
    }
    "TLS" {
        tls "Use TLS" "Both ends must show a certificate; in MQTT, ours is optional";
        certificate "Certificate" "Ours, as a PEM file with its chain";
        key "Key" "Its private key; without this, it is in the same file";
        authority "Authority" "The other end's own certificate, or its issuer's; in MQTT, its issuer's";
        peer_name "Peer name" "That the other end's certificate must have. A master's default is the host, and an outstation's is `*`, any";
    }
};

impl Setting {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        SETTINGS.iter().chain(opcua::SETTINGS)
    }

    fn choices(&self) -> Option<&'static [&'static str]> {
        if self.key == "parity" { Some(Parity::WORDS) } else { opcua::choices(self.key) }
    }
}

/// A setting's value, as a form edits it.
#[derive(Clone, Debug, PartialEq)]
pub enum SettingValue {
    Flag(bool),
    Word(String, &'static [&'static str]),
    /// Numbers and lists too.
    Text(String),
}

fn typed_like(old: &toml::Value, key: &str, text: &str) -> Result<toml::Value, String> {
    let text = text.trim();
    let wrong = |what: &str| format!("{key} is {}; it must be {what}", quote(text));
    Ok(match old {
        toml::Value::Integer(_) => text.parse::<i64>().map_err(|_| wrong("a whole number"))?.into(),
        toml::Value::Boolean(_) if matches!(text, "true" | "1" | "") => true.into(),
        toml::Value::Boolean(_) if matches!(text, "false" | "0") => false.into(),
        toml::Value::Boolean(_) => return Err(wrong("true or false")),
        toml::Value::Array(_) => text
            .split(',')
            .map(str::trim)
            .filter(|entry| !entry.is_empty())
            .collect::<Vec<_>>()
            .into(),
        _ => text.into(),
    })
}

impl Link {
    fn table(&self) -> toml::Table {
        toml::Table::try_from(self).unwrap_or_default()
    }

    /// It is not validated, since the next setting may mend it.
    pub fn with(&self, key: &str, text: &str) -> Result<Self, String> {
        let mut table = self.table();
        let Some(old) = table.get(key).filter(|_| key != "protocol") else {
            let hint = did_you_mean(key, table.keys().map(String::as_str));
            return Err(format!("{} has no setting {}{hint}", self.scheme(), quote(key)));
        };
        let is_number = old.is_integer();
        table.insert(key.to_owned(), typed_like(old, key, text)?);
        table.try_into().map_err(|cause: toml::de::Error| match is_number {
            true => format!("{key}: {} is out of range", text.trim()),
            false => format!("{key}: {}", cause.message()),
        })
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.table().get(key).map(text_of)
    }

    /// Whether it has any effect, with the other settings as they are.
    fn uses(&self, key: &str) -> bool {
        let Some(iec) = self.iec() else { return self.other().is_none_or(|other| other.uses(key)) };
        match (key, iec.medium) {
            ("standby" | "bind", Medium::Line(_)) => false,
            ("masters", Medium::Line(line)) => carrier_uses("host", &line.serial, &line.host),
            ("poll_ms", Medium::Line(line)) => {
                !line.balanced && matches!(iec.role, Role::Master(_))
            }
            ("certificate" | "key" | "authority" | "peer_name", Medium::Network(network)) => {
                network.tls
            }
            ("keepalive_interval_s" | "keepalive_count", Medium::Network(network)) => {
                network.keepalive_s > 0
            }
            (_, Medium::Line(line)) => carrier_uses(key, &line.serial, &line.host),
            _ => true,
        }
    }

    /// Every setting that the protocol has.
    pub fn settings(&self) -> impl Iterator<Item = (&'static Setting, SettingValue)> + use<> {
        let table = self.table();
        Setting::all().filter_map(move |setting| {
            let value = match table.get(setting.key)? {
                toml::Value::Boolean(is_on) => SettingValue::Flag(*is_on),
                word if let Some(words) = setting.choices() => {
                    SettingValue::Word(text_of(word), words)
                }
                other => SettingValue::Text(text_of(other)),
            };
            Some((setting, value))
        })
    }

    /// Those that matter now.
    pub fn form(&self) -> Vec<(&'static Setting, SettingValue)> {
        self.settings().filter(|(setting, _)| self.uses(setting.key)).collect()
    }
}

fn text_of(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Array(all) => all.iter().map(text_of).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_setting_is_described() {
        for link in Link::protocols() {
            let described: Vec<_> = link.settings().map(|(setting, _)| setting.key).collect();
            assert_eq!(
                link.table()
                    .keys()
                    .filter(|key| !described.contains(&key.as_str()))
                    .collect::<Vec<_>>(),
                ["protocol"]
            );
        }
    }
}
