//! What a link's telegrams say.

use jiff::tz::TimeZone;
use mimic_engine::{Direction, Telegram};
use mimic_model::device::Link;
use mimic_protocols::iec60870::{Asdu, Coding, Framing, Number, Type, Types, cause};
use mimic_protocols::{Detail, Gist, dnp3, j1939, modbus, mqtt, to_hex};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UserType {
    pub id: u8,
    pub name: String,
    /// Such as `R32 QDS CP56`.
    pub elements: String,
}

/// All that is needed to read a link's telegrams.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub link: Link,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<UserType>,
}

impl From<Link> for Setup {
    fn from(link: Link) -> Self {
        Self { link, types: Vec::new() }
    }
}

impl Setup {
    /// The first fault among the user's types.
    pub fn check_types(&self) -> Result<(), String> {
        self.types.iter().enumerate().try_for_each(|(at, UserType { id, name, elements })| {
            let is_taken = self.types[..at]
                .iter()
                .any(|other| other.id == *id || other.name.eq_ignore_ascii_case(name));
            let outcome = if is_taken {
                Err("its number or its name is taken".to_owned())
            } else {
                Type::defined(*id, name, elements).map(drop)
            };
            outcome.map_err(|cause| format!("type {id}: {cause}"))
        })
    }
}

#[derive(Clone, Debug)]
pub struct Decoder {
    pub setup: Setup,
    /// `None` for all but IEC 60870-5.
    pub framing: Option<Framing>,
    pub types: Types,
    pub zone: TimeZone,
}

/// A telegram as one row of a list.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line {
    pub frame: String,
    pub station: String,
    pub kind: String,
    pub cause: String,
    pub content: String,
    /// It is damaged, or says no.
    pub is_fault: bool,
    pub asdu: Option<Asdu>,
}

impl Line {
    pub fn cells(&self) -> [&str; 5] {
        [&self.frame, &self.station, &self.kind, &self.cause, &self.content]
    }
}

impl From<Setup> for Decoder {
    fn from(setup: Setup) -> Self {
        let iec = setup.link.iec();
        let sizes =
            |sizes: [u8; 3]| [sizes[0].clamp(1, 2), sizes[1].clamp(1, 2), sizes[2].clamp(1, 3)];
        Self {
            framing: iec.map(|iec| {
                Framing::new(
                    sizes(iec.medium.sizes()),
                    iec.medium.link_size().map(|size| size.min(2)),
                )
            }),
            zone: iec.and_then(|iec| iec.zone().ok()).unwrap_or(TimeZone::UTC),
            types: Types(
                setup
                    .types
                    .iter()
                    .filter_map(|own| Type::defined(own.id, &own.name, &own.elements).ok())
                    .collect(),
            ),
            setup,
        }
    }
}

impl Decoder {
    /// Whether it went from the station to the master.
    pub fn is_upward(&self, telegram: &Telegram) -> bool {
        telegram.direction
            == if self.setup.link.listens() { Direction::Sent } else { Direction::Received }
    }

    pub fn asdu(&self, telegram: &Telegram) -> Option<Asdu> {
        self.framing
            .filter(|_| telegram.direction != Direction::Note)?
            .dissect(&telegram.bytes, &self.types)
            .asdu
    }

    pub fn details(&self, telegram: &Telegram) -> Vec<Detail> {
        match self.framing {
            _ if telegram.direction == Direction::Note => Vec::new(),
            Some(framing) => framing.details(&telegram.bytes, &self.types),
            None => self.gist(telegram).map(|gist| gist.details).unwrap_or_default(),
        }
    }

    pub fn line(&self, telegram: &Telegram) -> Line {
        let Some(framing) = self.framing.filter(|_| telegram.direction != Direction::Note) else {
            return self.other_line(telegram);
        };
        let found = framing.dissect(&telegram.bytes, &self.types);
        let content = found.fault.clone().unwrap_or_else(|| found.objects(&self.types).join(",  "));
        let frame = found
            .link_address
            .map_or(found.control.clone(), |address| format!("{address}: {}", found.control));
        let mut line = Line { frame, content, is_fault: found.fault.is_some(), ..Line::default() };
        if let Some(asdu) = &found.asdu {
            let marks = [(asdu.negative, ", negative"), (asdu.test, ", test")]
                .map(|(is_set, mark)| if is_set { mark } else { "" });
            (line.station, line.kind, line.cause) = (
                asdu.common_address.to_string(),
                self.types.name(asdu.type_id),
                cause::name(asdu.cause) + marks.concat().as_str(),
            );
            line.is_fault |= asdu.refusal().is_some();
        }
        Line { asdu: found.asdu, ..line }
    }

    /// `None` for a note, and for a protocol that has only notes.
    fn gist(&self, telegram: &Telegram) -> Option<Gist> {
        let (bytes, is_request) = (&telegram.bytes, !self.is_upward(telegram));
        match self.setup.link {
            _ if telegram.direction == Direction::Note => None,
            Link::ModbusTcp(_) | Link::ModbusServer(_) => Some(modbus::tcp_gist(bytes, is_request)),
            Link::ModbusRtu(_) => Some(modbus::rtu_gist(bytes, is_request)),
            Link::Dnp3(_) => Some(dnp3::gist(bytes)),
            Link::J1939(_) => Some(j1939::gist(bytes)),
            _ if self.setup.link.broker().is_some() => Some(mqtt::gist(bytes)),
            _ => None,
        }
    }

    /// Of a line's frame, station and kind, where it is not IEC 60870-5. An empty one has nothing under it.
    pub fn headings(&self) -> [&'static str; 3] {
        match self.setup.link {
            Link::ModbusTcp(_) | Link::ModbusServer(_) => ["Transaction", "Unit", "Function"],
            Link::ModbusRtu(_) => ["", "Unit", "Function"],
            Link::Dnp3(_) => ["Sequence", "Addresses", "Function"],
            Link::J1939(_) => ["Identifier", "Source", "Message"],
            Link::Mqtt(_) => ["", "Topic", "Packet"],
            Link::Sparkplug(_) | Link::SparkplugNode(_) => ["Sequence", "Topic", "Packet"],
            _ => [""; 3],
        }
    }

    fn other_line(&self, telegram: &Telegram) -> Line {
        let Some(Gist { frame, station, kind, content, details }) = self.gist(telegram) else {
            let content = String::from_utf8_lossy(&telegram.bytes).replace(char::is_control, " ");
            return Line { content, ..Line::default() };
        };
        let is_fault = details.iter().any(|detail| detail.layer == "Fault");
        Line { frame, station, kind, content, is_fault, ..Line::default() }
    }

    /// What `iec decode --json` gives for a frame, and what a script gets.
    pub fn json(&self, bytes: &[u8]) -> Json {
        let Some(found) = self.framing.map(|framing| framing.dissect(bytes, &self.types)) else {
            return json!({ "hex": to_hex(bytes) });
        };
        let asdu = found.asdu.as_ref();
        let mut entry = json!({
            "format": found.format,
            "type_id": asdu.map(|asdu| asdu.type_id),
            "cot": asdu.map(|asdu| asdu.cause),
            "common_address": asdu.map(|asdu| asdu.common_address),
            "objects": asdu.map(|asdu| self.objects(asdu)).unwrap_or_default(),
            "control": found.control,
            "hex": to_hex(bytes),
        });
        let of_link = [
            ("send_sequence", found.sequence[0]),
            ("receive_sequence", found.sequence[1]),
            ("link_address", found.link_address),
        ];
        of_link
            .into_iter()
            .filter_map(|(key, number)| Some((key, number?)))
            .for_each(|(key, number)| entry[key] = number.into());
        if let Some(asdu) = asdu {
            let more = [
                ("type", self.types.name(asdu.type_id).into()),
                ("cause", cause::name(asdu.cause).into()),
                ("negative", asdu.negative.into()),
                ("test", asdu.test.into()),
                ("originator", Json::from(asdu.originator)),
            ];
            more.into_iter().for_each(|(key, value)| entry[key] = value);
        }
        found.fault.into_iter().for_each(|fault| entry["error"] = fault.into());
        entry
    }

    /// An object with no value of its own has its first field as that.
    fn objects(&self, asdu: &Asdu) -> Vec<Json> {
        let fields = self.types.get(asdu.type_id).map(Type::named_fields);
        let each = |object: &mimic_protocols::iec60870::Object| {
            let mut entry = json!({ "address": object.address, "value": fields.is_none().then(|| to_hex(&object.data)) });
            for (at, (name, field)) in fields.iter().flatten().enumerate() {
                entry[name] = match (field.coding, field.read(&object.data)) {
                    (Coding::Time | Coding::Bytes, _) => field.text(&object.data).into(),
                    (_, Number::Flag(is_on)) => is_on.into(),
                    (_, Number::Whole(number)) => number.into(),
                    (_, number) => number.as_f64().into(),
                };
                if at == 0 {
                    entry["value"] = entry[name].clone();
                }
            }
            entry
        };
        asdu.objects.iter().map(each).collect()
    }

    /// With its time and direction.
    pub fn entry(&self, telegram: &Telegram) -> Json {
        let mut entry = match telegram.direction {
            Direction::Note => json!({ "note": self.line(telegram).content }),
            _ => self.json(&telegram.bytes),
        };
        (entry["time"], entry["direction"]) =
            (telegram.time.to_string().into(), telegram.direction.word().into());
        entry
    }
}
