//! What the births of one edge node and its devices have declared.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use mimic_protocols::mqtt::sparkplug::{BD_SEQ, DataType, Metric, Payload};

use crate::mqtt::metrics::HEARTBEAT;

/// Of all births together.
const MOST_DECLARED: usize = 1_000_000;
const LONGEST_HEARTBEAT: Duration = Duration::from_secs(3600);

#[derive(Default)]
struct Declarations {
    metrics: HashMap<String, (DataType, Option<u64>)>,
    aliases: HashMap<u64, String>,
}

pub(super) struct Session {
    pub(super) bd_seq: Option<u64>,
    pub(super) heartbeat: Option<Duration>,
    pub(super) last_heard: Instant,
    seq: u8,
    /// By device; the node's own are under the empty name.
    born: HashMap<String, Declarations>,
    declared: usize,
}

impl Session {
    pub(super) fn begin(birth: &Payload) -> Self {
        let heartbeat = birth.number_of(HEARTBEAT).map(Duration::from_millis);
        Self {
            bd_seq: birth.number_of(BD_SEQ),
            heartbeat: heartbeat.map(|own| own.min(LONGEST_HEARTBEAT)),
            last_heard: Instant::now(),
            seq: birth.seq() as u8,
            born: HashMap::new(),
            declared: 0,
        }
    }

    /// Every message after the birth must have the next number.
    pub(super) fn count(&mut self, payload: &Payload) -> Result<(), String> {
        (self.seq, self.last_heard) = (self.seq.wrapping_add(1), Instant::now());
        match payload.seq {
            Some(seq) if seq == u64::from(self.seq) => Ok(()),
            Some(seq) => Err(format!("the node's message {seq} came in place of {}", self.seq)),
            None => Err("a message of the node has no sequence number".to_owned()),
        }
    }

    pub(super) fn declare(&mut self, device: &str, birth: &Payload) -> Result<(), String> {
        self.forget(device);
        let mut own = Declarations::default();
        for metric in &birth.metrics {
            let name = metric.name().to_owned();
            if let Some(alias) = metric.alias
                && own.aliases.insert(alias, name.clone()).is_some_and(|other| other != name)
            {
                return Err(format!("a birth gives the alias {alias} to two metrics"));
            }
            own.metrics.insert(name, (DataType(metric.datatype()), metric.alias));
        }
        self.declared += 1 + own.metrics.len();
        self.born.insert(device.to_owned(), own);
        match self.declared {
            ..=MOST_DECLARED => Ok(()),
            _ => Err(format!("the node has more than {MOST_DECLARED} metrics")),
        }
    }

    pub(super) fn forget(&mut self, device: &str) {
        self.declared -= self.born.remove(device).map_or(0, |own| 1 + own.metrics.len());
    }

    pub(super) fn is_born(&self, device: &str) -> bool {
        self.born.contains_key(device)
    }

    /// Its type and its alias.
    pub(super) fn find(&self, device: &str, name: &str) -> Option<(DataType, Option<u64>)> {
        self.born.get(device)?.metrics.get(name).copied()
    }

    /// Its name and its type.
    pub(super) fn resolve(&self, device: &str, metric: &Metric) -> Option<(&str, DataType)> {
        let own = self.born.get(device)?;
        let name = match metric.name() {
            "" => own.aliases.get(&metric.alias?)?,
            name => name,
        };
        own.metrics.get_key_value(name).map(|(name, (datatype, _))| (name.as_str(), *datatype))
    }
}
