//! MQTT: plain topics, a Sparkplug B host's view of one edge node, and our own edge node.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::protocol::Protocol;
use super::{ReadAddress, WriteAddress, validate_endpoint, within};
use crate::{Offer, Tag, TagType, UnknownKeys, quote};

const LONGEST_NAME: usize = 1000;
const DEEPEST_POINTER: usize = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Broker {
    pub host: String,
    pub port: u16,
    pub user: String,
    pub client_id: String,
    pub ping_s: u16,
    pub timeout_ms: u32,
    pub tls: bool,
    pub certificate: String,
    pub key: String,
    pub authority: String,
    pub peer_name: String,
}

impl Default for Broker {
    fn default() -> Self {
        Self {
            host: String::new(),
            port: 1883,
            user: String::new(),
            client_id: String::new(),
            ping_s: 5,
            timeout_ms: 5000,
            tls: false,
            certificate: String::new(),
            key: String::new(),
            authority: String::new(),
            peer_name: String::new(),
        }
    }
}

fn validate_text(what: &str, text: &str, forbidden: &[char]) -> Result<(), String> {
    match text.chars().find(|own| own.is_control() || forbidden.contains(own)) {
        Some(wrong) => Err(format!("{what} is {}; it cannot have {wrong:?}", quote(text))),
        None if text.len() > LONGEST_NAME => {
            Err(format!("{what} is longer than {LONGEST_NAME} bytes"))
        }
        None => Ok(()),
    }
}

/// One level of a topic.
fn validate_level(what: &str, text: &str) -> Result<(), String> {
    validate_text(what, text, &['/', '+', '#'])
}

impl Broker {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        validate_text("user", &self.user, &[])?;
        validate_text("client_id", &self.client_id, &[])?;
        if self.tls && self.authority.is_empty() {
            return Err("tls needs authority, the file of the broker's issuer".to_owned());
        }
        within("ping_s", self.ping_s, 1, 3600)?;
        within("timeout_ms", self.timeout_ms, 100, 120_000)
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    fn uses(&self, key: &str) -> bool {
        self.tls || !matches!(key, "certificate" | "key" | "authority" | "peer_name")
    }
}

/// Which edge node it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Edge {
    pub group: String,
    pub node: String,
}

impl Edge {
    fn validate(&self) -> Result<(), String> {
        if self.group.is_empty() || self.node.is_empty() {
            return Err("it needs a group and a node, as in ?group=water&node=north".to_owned());
        }
        validate_level("group", &self.group)?;
        validate_level("node", &self.node)
    }

    fn place(&self, broker: &Broker) -> String {
        format!("{}/{} at {}", self.group, self.node, broker.place())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    #[serde(flatten)]
    pub broker: Broker,
    pub max_age_s: u32,
    pub confirm_ms: u32,
    pub broker_confirms: bool,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            broker: Broker::default(),
            max_age_s: 60,
            confirm_ms: 10_000,
            broker_confirms: false,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for Settings {
    fn validate(&self) -> Result<(), String> {
        self.broker.validate()?;
        within("max_age_s", self.max_age_s, 1, 604_800)?;
        within("confirm_ms", self.confirm_ms, 100, 120_000)
    }

    fn place(&self) -> String {
        self.broker.place()
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        Ok(ReadAddress::Mqtt(Arc::new(text.parse()?)))
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        Ok(WriteAddress::Mqtt(Arc::new(text.parse()?)))
    }

    fn examples(&self) -> [&'static str; 2] {
        ["tank/state#/level", "pump/set#/run"]
    }

    fn uses(&self, key: &str) -> bool {
        self.broker.uses(key)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HostSettings {
    #[serde(flatten)]
    pub broker: Broker,
    #[serde(flatten)]
    pub edge: Edge,
    pub host_id: String,
    pub silence_s: u32,
    pub confirm_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for HostSettings {
    fn default() -> Self {
        Self {
            broker: Broker::default(),
            edge: Edge::default(),
            host_id: String::new(),
            silence_s: 0,
            confirm_ms: 10_000,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for HostSettings {
    fn validate(&self) -> Result<(), String> {
        self.broker.validate()?;
        self.edge.validate()?;
        validate_level("host_id", &self.host_id)?;
        within("silence_s", self.silence_s, 0, 604_800)?;
        within("confirm_ms", self.confirm_ms, 100, 120_000)
    }

    fn place(&self) -> String {
        self.edge.place(&self.broker)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn read_address(&self, text: &str) -> Result<ReadAddress, String> {
        Ok(ReadAddress::Sparkplug(Arc::new(text.parse()?)))
    }

    fn write_address(&self, text: &str) -> Result<WriteAddress, String> {
        Ok(WriteAddress::Sparkplug(Arc::new(text.parse()?)))
    }

    fn examples(&self) -> [&'static str; 2] {
        ["Tank/Level", "pump1#Run"]
    }

    fn uses(&self, key: &str) -> bool {
        self.broker.uses(key)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NodeSettings {
    #[serde(flatten)]
    pub broker: Broker,
    #[serde(flatten)]
    pub edge: Edge,
    pub primary_host: String,
    pub backfill_h: u32,
    pub command_timeout_ms: u32,
    pub command_age_ms: u32,
    #[serde(flatten)]
    pub unknown: UnknownKeys,
}

impl Default for NodeSettings {
    fn default() -> Self {
        Self {
            broker: Broker::default(),
            edge: Edge::default(),
            primary_host: String::new(),
            backfill_h: 168,
            command_timeout_ms: 5000,
            command_age_ms: 5000,
            unknown: UnknownKeys::new(),
        }
    }
}

impl Protocol for NodeSettings {
    fn validate(&self) -> Result<(), String> {
        self.broker.validate()?;
        self.edge.validate()?;
        validate_level("primary_host", &self.primary_host)?;
        within("backfill_h", self.backfill_h, 0, 87_600)?;
        within("command_timeout_ms", self.command_timeout_ms, 100, 60_000)?;
        within("command_age_ms", self.command_age_ms, 0, 3_600_000)
    }

    fn place(&self) -> String {
        self.edge.place(&self.broker)
    }

    fn unknown(&self) -> &UnknownKeys {
        &self.unknown
    }

    fn examples(&self) -> [&'static str; 2] {
        ["Pump/Run", "Pump/Run"]
    }

    fn uses(&self, key: &str) -> bool {
        self.broker.uses(key)
    }
}

/// `topic`, or `topic#/json/pointer`. No topic has a `#`.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub topic: String,
    /// Empty for the whole payload.
    pub pointer: String,
}

impl FromStr for Field {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (topic, pointer) = text.split_once('#').unwrap_or((text, ""));
        if topic.is_empty() || topic.contains('+') || text.ends_with("/#") {
            return Err("it must name one topic, without wildcards".to_owned());
        } else if !pointer.is_empty() && !pointer.starts_with('/') {
            return Err("after the # comes a JSON pointer, which starts with /".to_owned());
        }
        validate_text("the topic", topic, &[])?;
        within("the pointer's depth", pointer.matches('/').count(), 0, DEEPEST_POINTER)?;
        Ok(Self { topic: topic.to_owned(), pointer: pointer.to_owned() })
    }
}

/// `name`, or `device#name`. No device has a `#`.
#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// Empty for a metric of the node itself.
    pub device: String,
    pub name: String,
    /// Only where we serve it.
    pub kind: Option<TagType>,
}

impl FromStr for Metric {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (device, name) = text.split_once('#').unwrap_or(("", text));
        validate_level("the device", device)
            .map_err(|cause| format!("{cause}; if the # is part of the name, put another first"))?;
        validate_text("the metric", name, &[])?;
        if name.is_empty() {
            return Err("it names no metric".to_owned());
        }
        Ok(Self { device: device.to_owned(), name: name.to_owned(), kind: None })
    }
}

/// A metric has one name for its value and its commands.
pub(crate) fn offered(
    tag: &Tag,
    offer: &Offer,
) -> Result<(Option<ReadAddress>, Option<WriteAddress>), String> {
    let text = if offer.read.is_empty() { &offer.write } else { &offer.read };
    let checked = text.parse().and_then(|metric: Metric| {
        let name = &metric.name;
        Err(match () {
            () if tag.secret || tag.indirect => "a secret or indirect tag is not published",
            () if !offer.write.is_empty() && offer.write != *text => {
                "the write address must be the same"
            }
            () if !metric.device.is_empty() => {
                "our node has no devices; if the # is part of the name, put another first"
            }
            () if name == "bdSeq"
                || name.starts_with("Node Control/")
                || name.starts_with("Mimicboard/") =>
            {
                "the node itself has that name"
            }
            () => return Ok(Arc::new(Metric { kind: Some(tag.kind), ..metric })),
        }
        .to_owned())
    });
    let metric = checked.map_err(|cause| format!("metric {}: {cause}", quote(text)))?;
    let write = (!offer.write.is_empty()).then(|| WriteAddress::Sparkplug(metric.clone()));
    Ok((Some(ReadAddress::Sparkplug(metric)), write))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::{Device, Link};

    #[test]
    fn urls_and_addresses_are_read_or_refused_with_a_cause() {
        let link = Device::from_url("sparkplug://anna@hub?group=water&node=north").unwrap().link;
        assert_eq!(link.summary(), "Sparkplug B, water/north at hub:1883");
        assert_eq!((link.unknown().unwrap().len(), Link::from_url(&link.to_url())), (0, Ok(link)));
        for (url, cause) in [
            ("sparkplug-node://hub?group=water", "a group and a node"),
            ("sparkplug://hub?group=a/b&node=n", "cannot have '/'"),
            ("mqtt://hub?tls", "needs authority"),
            ("mqtt://hub?max_age_s=0", "from 1"),
        ] {
            assert!(Device::from_url(url).unwrap_err().contains(cause), "{url}");
        }
        let parts = |text: &str| text.parse().map(|own: Metric| [own.device, own.name]).unwrap();
        assert_eq!([parts("p1#A/B"), parts("#Pump #1")], [["p1", "A/B"], ["", "Pump #1"]]);
        assert_eq!("a b/c#/d/0".parse::<Field>().unwrap().pointer, "/d/0");
        for wrong in ["a/+/b", "a/#", "#/a", "a#b"] {
            assert!(wrong.parse::<Field>().is_err(), "{wrong}");
        }
    }
}
