//! Which column of a Devices table is which setting, for import and export alike.

use mimic_model::device::Link;
use mimic_model::device::iec::{Medium, Network, Parity};
use mimic_model::quote;

use super::{EXTRA, Fields};
use crate::read::text::word_key;

/// The names of a column, the usual one first, and the setting.
type Column = (&'static [&'static str], &'static str);

const COLUMNS: [Column; 34] = [
    (&["ip", "host"], "host"),
    (&["port"], "port"),
    (&["id"], "unit"),
    (&["scan_rate_ms"], "scan_ms"),
    (&["device"], "serial"),
    (&["baudrate"], "baud"),
    (&["stopbits"], "stop_bits"),
    (&["parity"], "parity"),
    (&["link_address"], "link_address"),
    (&["link_size"], "link_size"),
    (&["scan_rate_ms"], "poll_ms"),
    (&["timeout_ms", "timeout"], "timeout_ms"),
    (&["retry_count"], "retries"),
    (&["asdu_address"], "ca"),
    (&["asdu_size"], "ca_size"),
    (&["cot_size"], "cot_size"),
    (&["ioa_size"], "ioa_size"),
    (&["originator"], "originator"),
    (&["swt"], "k"),
    (&["rwt"], "w"),
    (&["t0"], "t0"),
    (&["t1"], "t1"),
    (&["t2"], "t2"),
    (&["t3"], "t3"),
    (&["gi_interval_sec"], "interrogation_s"),
    (&["time_sync_interval_sec"], "clock_sync_s"),
    (&["time_sync"], "clock_sync"),
    (&["message_size"], "longest_frame"),
    (&["cache_size"], "queue"),
    (&["command_timeout_ms"], "command_timeout_ms"),
    (&["command_age_ms"], "command_age_ms"),
    (&["tls"], "tls"),
    (&["tls_local_certificate"], "certificate"),
    (&["tls_private_key"], "key"),
];
const AUTHORITY: Column = (&["tls_peer_certificate"], "authority");
/// In place of the first: a slave's `host` is where its master is.
const OF_A_SLAVE: [Column; 2] = [(&["bind_address"], "host"), (&["host", "ip"], "masters")];

const PROTOCOLS: [(&str, &str); 6] = [
    ("modbus-tcp", "Modbus TCP"),
    ("modbus-rtu", "Modbus RTU"),
    ("iec104", "IEC 60870-5-104 master"),
    ("iec101", "IEC 60870-5-101 master"),
    ("iec104-outstation", "IEC 60870-5-104 slave"),
    ("iec101-outstation", "IEC 60870-5-101 slave"),
];

/// Those that its protocol has a setting for, with the setting's value.
pub fn columns(link: &Link) -> Vec<(Column, String)> {
    let first: &[Column] = if link.serves() { &OF_A_SLAVE } else { &COLUMNS[..1] };
    first
        .iter()
        .chain(&COLUMNS[1..])
        .chain([&AUTHORITY])
        .filter_map(|column| Some((*column, link.get(column.1)?)))
        .collect()
}

pub fn protocol_name(link: &Link) -> Option<&'static str> {
    PROTOCOLS.iter().find(|(scheme, _)| *scheme == link.scheme()).map(|(_, name)| *name)
}

fn protocol(name: &str) -> Option<Link> {
    let key = |name: &str| {
        word_key(name).replace("608705", "").replace("master", "").replace("outstation", "slave")
    };
    Link::protocols()
        .into_iter()
        .find(|link| protocol_name(link).is_some_and(|own| key(own) == key(name)))
}

fn cell(
    fields: &Fields<'_>,
    column: &'static str,
    key: &str,
    old: &str,
) -> Result<Option<String>, String> {
    let row = &fields.row;
    Ok(match key {
        "parity" => row.text(column).map(|text| {
            Parity::WORDS
                .iter()
                .find(|word| word.starts_with(&text.to_lowercase()))
                .map_or(text, |word| word)
                .to_owned()
        }),
        // Redundant hosts of one master.
        "masters" => row.text(column).map(|text| {
            text.split([' ', ',', ';', '\n', '\r'])
                .filter(|host| !host.is_empty())
                .collect::<Vec<_>>()
                .join(" ")
        }),
        "host" | "serial" | "certificate" | "key" | "authority" => {
            row.text(column).map(str::to_owned)
        }
        _ if old.parse::<bool>().is_ok() => row.truth(column)?.map(|is_on| is_on.to_string()),
        _ => fields.whole::<i64>(column)?.map(|number| number.to_string()),
    })
}

/// `None` for a protocol without a driver. Settings that the row lacks stay as they are in `old`.
pub fn read(fields: &Fields<'_>, old: &Link) -> Result<Option<Link>, String> {
    let row = &fields.row;
    let Some(fresh) = protocol(row.required("protocol")?) else { return Ok(None) };
    let is_new = fresh.scheme() != old.scheme();
    let mut link = if is_new { fresh } else { old.clone() };
    let is_on_a_network = link.get("serial").is_none() || row.peek("device").is_none();
    if is_new && link.serves() && is_on_a_network {
        row.peek_text(row.either(&["host", "ip"]))
            .ok_or("host is empty; give the addresses that the master may come from")?;
        link = link.with("host", "0.0.0.0")?;
    }
    for ((names, key), old) in columns(&link) {
        let column = row.either(names);
        if let Some(text) = cell(fields, column, key, &old)? {
            link = link.with(key, &text).map_err(|cause| cause.replacen(key, column, 1))?;
        }
    }
    for line in row.text(EXTRA).into_iter().flat_map(|text| text.split('&')) {
        let (key, value) = line
            .split_once('=')
            .ok_or_else(|| format!("{EXTRA}: {} is not setting=value", quote(line)))?;
        link = link.with(key.trim(), value)?;
    }
    if link.get("serial").is_none() && link.get("host").is_some_and(|host| host.is_empty()) {
        return Err("ip is empty".to_owned());
    } else if link.get("serial").is_some()
        && fields.whole::<u8>("databits")?.is_some_and(|bits| bits != 8)
    {
        return Err("databits must be 8".to_owned());
    } else if link.get("tls").is_none() && row.truth("tls")? == Some(true) {
        return Err("tls is on, and this protocol's driver would connect without it".to_owned());
    }
    if let Some(Medium::Network(&Network { t1, t2, .. })) =
        link.iec().map(|iec| iec.medium).filter(|_| link.validate().is_ok())
        && t2 >= t1
    {
        if row.peek("t2").is_some() {
            return Err(format!("t2 ({t2}) must be less than t1 ({t1})"));
        }
        link = link.with("t2", &(t1 * 2 / 3).max(1).to_string())?;
    }
    link.validate().map(|()| Some(link))
}

/// What works as the row has it, and is likely a slip.
pub fn doubts(link: &Link) -> Vec<String> {
    let iec = link.iec();
    let own = match (iec.map(|iec| iec.medium), link.get("serial")) {
        (Some(Medium::Network(Network { t1, t3, .. })), _) if t1 >= t3 => {
            Some(format!("t1 ({t1}) should be less than t3 ({t3})"))
        }
        (_, Some(serial)) if serial.to_lowercase().starts_with("port") => Some(format!(
            "{serial} is the gateway's name for its port; give this machine's, such as /dev/ttyUSB0 or COM3"
        )),
        _ => None,
    };
    own.into_iter().chain(iec.and_then(|iec| iec.doubt())).collect()
}
