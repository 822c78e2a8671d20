//! How the frames travel.

use serde::{Deserialize, Serialize};

pub use crate::device::Parity;
use crate::device::{SerialLine, validate_endpoint, within};
use crate::quote;

/// 104. Times are in seconds. An outstation's `host` is the address that it listens at.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Network {
    pub host: String,
    pub port: u16,
    pub k: u16,
    pub w: u16,
    pub t0: u32,
    pub t1: u32,
    pub t2: u32,
    pub t3: u32,
    pub keepalive_s: u32,
    pub keepalive_interval_s: u32,
    pub keepalive_count: u32,
    pub cot_size: u8,
    pub ca_size: u8,
    pub ioa_size: u8,
    pub tls: bool,
    pub certificate: String,
    pub key: String,
    pub authority: String,
    pub peer_name: String,
}

impl Default for Network {
    fn default() -> Self {
        let [host, certificate, key, authority, peer_name] = Default::default();
        Self {
            host,
            port: 2404,
            k: 12,
            w: 8,
            t0: 30,
            t1: 15,
            t2: 10,
            t3: 20,
            keepalive_s: 0,
            keepalive_interval_s: 5,
            keepalive_count: 3,
            cot_size: 2,
            ca_size: 2,
            ioa_size: 3,
            tls: false,
            certificate,
            key,
            authority,
            peer_name,
        }
    }
}

/// 101, on the port `serial` or else over TCP.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    pub serial: String,
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
    pub host: String,
    pub port: u16,
    pub balanced: bool,
    pub link_address: u16,
    pub link_size: u8,
    pub timeout_ms: u32,
    pub retries: u8,
    pub poll_ms: u32,
    pub idle_s: u32,
    pub cot_size: u8,
    pub ca_size: u8,
    pub ioa_size: u8,
}

impl Default for Line {
    fn default() -> Self {
        let [serial, host] = Default::default();
        Self {
            serial,
            baud: 9600,
            parity: Parity::Even,
            stop_bits: 1,
            host,
            port: 2405,
            balanced: false,
            link_address: 1,
            link_size: 1,
            timeout_ms: 1000,
            retries: 2,
            poll_ms: 200,
            idle_s: 10,
            cot_size: 1,
            ca_size: 1,
            ioa_size: 2,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Medium<'a> {
    Network(&'a Network),
    Line(&'a Line),
}

impl Line {
    /// All that the devices on one line must agree on.
    pub fn shared(&self) -> Self {
        Self { link_address: 0, cot_size: 0, ca_size: 0, ioa_size: 0, ..self.clone() }
    }

    pub fn serial_line(&self) -> SerialLine {
        let Self { baud, parity, stop_bits, .. } = *self;
        SerialLine { serial: self.serial.clone(), baud, parity, stop_bits }
    }

    fn validate(&self) -> Result<(), String> {
        self.serial_line().validate(&self.host, self.port)?;
        within("link_size", self.link_size, u8::from(!self.balanced), 2)?;
        within(
            "link_address",
            self.link_address,
            0,
            if self.link_size == 1 { 254 } else { 65_534 },
        )?;
        within("timeout_ms", self.timeout_ms, 10, 120_000)?;
        within("retries", self.retries, 0, 20)?;
        within("poll_ms", self.poll_ms, 1, 3_600_000)?;
        within("idle_s", self.idle_s, 1, 86_400)
    }
}

impl Network {
    fn validate(&self) -> Result<(), String> {
        validate_endpoint(&self.host, self.port)?;
        within("k", self.k, 1, 32767)?;
        within("w", self.w, 1, 32767)?;
        within("t0", self.t0, 1, 255)?;
        within("t1", self.t1, 1, 255)?;
        within("t2", self.t2, 1, 255)?;
        within("t3", self.t3, 1, 172_800)?;
        within("keepalive_s", self.keepalive_s, 0, 32767)?;
        within("keepalive_interval_s", self.keepalive_interval_s, 1, 32767)?;
        within("keepalive_count", self.keepalive_count, 1, 127)?;
        match (self.tls, self.certificate.is_empty(), self.authority.is_empty()) {
            (true, true, _) => Err("tls needs certificate, the PEM file that this end shows".to_owned()),
            (true, _, true) => Err("tls needs authority, the PEM file with the other end's certificate or its issuer's".to_owned()),
            _ => Ok(()),
        }
    }
}

impl Medium<'_> {
    /// Of the cause, the common address and the object address.
    pub fn sizes(self) -> [u8; 3] {
        match self {
            Self::Network(Network { cot_size, ca_size, ioa_size, .. })
            | Self::Line(Line { cot_size, ca_size, ioa_size, .. }) => {
                [*cot_size, *ca_size, *ioa_size]
            }
        }
    }

    /// `None` for 104.
    pub fn link_size(self) -> Option<u8> {
        if let Self::Line(line) = self { Some(line.link_size) } else { None }
    }

    /// The serial port, or the host and the port.
    pub fn place(self) -> String {
        match self {
            Self::Line(line) if !line.serial.is_empty() => line.serial.clone(),
            Self::Network(Network { host, port, .. }) | Self::Line(Line { host, port, .. }) => {
                format!("{host}:{port}")
            }
        }
    }

    pub(super) fn validate(self) -> Result<(), String> {
        match self {
            Self::Network(network) => network.validate()?,
            Self::Line(line) => line.validate()?,
        }
        let mut sizes =
            ["cot_size", "ca_size", "ioa_size"].into_iter().zip(self.sizes()).zip([2, 2, 3]);
        sizes.try_for_each(|((name, size), most)| within(name, size, 1, most))
    }
}

/// `rtu2`, `rtu2:2405`, `::1` or `[::1]:2405`.
pub fn host_and_port(text: &str, usual_port: u16) -> Result<(&str, u16), String> {
    let text = text.trim();
    let (host, port) = match text
        .rsplit_once(':')
        .filter(|(host, _)| host.ends_with(']') || !host.contains(':'))
    {
        Some((host, port)) => (
            host,
            port.parse().map_err(|_| format!("{} has no port after its colon", quote(text)))?,
        ),
        None => (text, usual_port),
    };
    let host = host.trim_matches(['[', ']']);
    validate_endpoint(host, 1).map(|()| (host, port))
}
