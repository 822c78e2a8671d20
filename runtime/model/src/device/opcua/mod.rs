//! OPC UA: the settings of our client and of our server.

mod address;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::setting::settings;
use super::{ReadAddress, Setting, WriteAddress, validate_endpoint, within};
use crate::{UnknownKeys, quote};
pub use address::{Argument, Identifier, Namespace, Node, NodeId, Source, Target};

/// Those that no other protocol has.
pub(super) const SETTINGS: &[Setting] = settings! {
    "" {
        path "Path" "What follows the port in the server's URL, if anything";
        security "Security" "`encrypt` signs and encrypts, `sign` only signs, and `none` does neither. A server also offers what is stronger";
        user "User" "Without one, the log-on is anonymous. The password is kept in the data folder";
        anonymous "Anonymous" "Let clients read without logging on. They can never write";
        publish_ms "Publish (ms)" "Between the server's reports of changes";
    }
    "Subscription" {
        sample_ms "Sample (ms)" "How often the server looks at a value; 0 is as often as it can";
        changes_kept "Changes kept" "Of one value, between two reports";
    }
    "Secure channel" {
        policy "Policy" "`best` is the strongest that the server offers of `aes256`, `aes128` and `basic256sha256`";
        host_names "Other names" "Further names and addresses by which clients reach this machine. They go into the certificate when it is made";
        sessions "Sessions" "The most at one time";
    }
};

/// The words that a setting takes, if it is a choice.
pub(super) fn choices(key: &str) -> Option<&'static [&'static str]> {
    match key {
        "security" => Some(Security::WORDS),
        "policy" => Some(Policy::WORDS),
        _ => None,
    }
}

crate::word_enum! {
    /// From the strongest to the weakest.
    Security { Encrypt = "encrypt", Sign = "sign", None = "none" }
}

crate::word_enum! {
    Policy { Best = "best", Aes256 = "aes256", Aes128 = "aes128", Basic256Sha256 = "basic256sha256" }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub host: String,
    pub port: u16,
    pub path: String,
    pub security: Security,
    pub policy: Policy,
    pub user: String,
    pub publish_ms: u32,
    pub sample_ms: u32,
    pub changes_kept: u32,
    pub timeout_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            host: String::new(),
            port: 4840,
            path: String::new(),
            security: Security::Encrypt,
            policy: Policy::Best,
            user: String::new(),
            publish_ms: 250,
            sample_ms: 250,
            changes_kept: 10,
            timeout_ms: 5000,
            unknown: UnknownKeys::new(),
        }
    }
}

/// An IPv6 address gets its brackets.
pub fn endpoint_url(host: &str, port: u16, path: &str) -> String {
    let host = if host.contains(':') { format!("[{host}]") } else { host.to_owned() };
    let slash = if path.is_empty() || path.starts_with('/') { "" } else { "/" };
    format!("opc.tcp://{host}:{port}{slash}{path}")
}

impl Settings {
    pub fn url(&self) -> String {
        endpoint_url(&self.host, self.port, &self.path)
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        if self.path.contains(char::is_control) {
            return Err(format!("path is {}; it must be printable", quote(&self.path)));
        }
        within("publish_ms", self.publish_ms, 10, 60_000)?;
        within("sample_ms", self.sample_ms, 0, 3_600_000)?;
        within("changes_kept", self.changes_kept, 1, 10_000)?;
        within("timeout_ms", self.timeout_ms, 100, 120_000)
    }

    fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        Ok(ReadAddress::OpcUa(Arc::new(text.parse()?)))
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        Ok(WriteAddress::OpcUa(Arc::new(text.parse()?)))
    }

    fn examples(&self) -> [&'static str; 2] {
        ["ns=2;s=Tank.Level", "ns=2;s=Pump.Run"]
    }

    fn uses(&self, key: &str) -> bool {
        key != "policy" || self.security != Security::None
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServerSettings {
    pub host: String,
    pub port: u16,
    /// The weakest that is offered.
    pub security: Security,
    pub anonymous: bool,
    pub host_names: Vec<String>,
    pub sessions: u16,
    pub command_timeout_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            host: "127.0.0.1".to_owned(),
            port: 4840,
            security: Security::Encrypt,
            anonymous: false,
            host_names: Vec::new(),
            sessions: 20,
            command_timeout_ms: 5000,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for ServerSettings {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        if let Some(name) = self.host_names.iter().find(|name| validate_endpoint(name, 1).is_err())
        {
            return Err(format!("host_names has {}, which is no name or address", quote(name)));
        }
        within("sessions", self.sessions, 1, 1000)?;
        within("command_timeout_ms", self.command_timeout_ms, 100, 60_000)
    }

    fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn examples(&self) -> [&'static str; 2] {
        ["", ""]
    }
}

#[cfg(test)]
mod tests {
    use crate::device::{Device, Link};

    #[test]
    fn a_url_is_secure_unless_told_and_never_takes_a_password() {
        let link = Device::from_url("opc.tcp://anna@[::1]:4841/ua/plant").unwrap().link;
        let Link::OpcUa(settings) = &link else { panic!("{link:?}") };
        assert_eq!(settings.url(), "opc.tcp://[::1]:4841/ua/plant");
        assert_eq!((settings.security.word(), settings.user.as_str()), ("encrypt", "anna"));
        for url in ["opc.tcp://anna:hunter2@plc", "opc.tcp://anna:hunter2@plc:x"] {
            assert!(!Device::from_url(url).unwrap_err().contains("hunter2"));
        }
        assert!(Device::from_url("opc.tcp://plc?security=off").unwrap_err().contains("none"));
    }
}
