//! The lines that candump writes: `(1700000000.123456) can0 0CF00400#F07DE10000FFFFFF`, or as on the screen.

use std::time::Duration;

use super::Frame;
use crate::from_hex;

#[derive(Clone, Debug, PartialEq)]
pub struct LogEntry {
    pub time: Option<Duration>,
    pub interface: String,
    pub frame: Frame,
}

/// `None` for an empty line, a comment, or a frame that is not J1939's.
pub fn read_log_line(line: &str) -> Result<Option<LogEntry>, String> {
    let line = line.trim_start_matches('\u{FEFF}').trim();
    if line.is_empty() || line.starts_with('#') {
        return Ok(None);
    }
    let (time, rest) = match line.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
        Some((seconds, rest)) => {
            let time = seconds
                .trim()
                .parse()
                .ok()
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            (Some(time.ok_or("its time is not in seconds; record with candump -l")?), rest)
        }
        None => (None, line),
    };
    let wrong = || "it is not like (1700000000.123456) can0 0CF00400#F07DE10000FFFFFF".to_owned();
    let words: Vec<_> = rest.split_whitespace().collect();
    let (interface, id, data) = match words[..] {
        [interface, both, ..] if let Some((id, data)) = both.split_once('#') => {
            (interface, id, data.replace('.', ""))
        }
        [_, _, _, "remote", ..] => return Ok(None),
        [interface, id, count, ref bytes @ ..] => {
            let count = count.trim_matches(['[', ']']).parse().map_err(|_| wrong())?;
            (interface, id, bytes.get(..count).ok_or_else(wrong)?.concat())
        }
        _ => return Err(wrong()),
    };
    let number = u32::from_str_radix(id, 16).map_err(|_| wrong())?;
    // Short identifiers, error frames, remote requests and CAN FD.
    if id.len() <= 3 || number >> 29 != 0 || data.starts_with(['R', 'r', '#']) {
        return Ok(None);
    }
    let data = from_hex(data.split('_').next().unwrap_or_default())?;
    let entry =
        LogEntry { time, interface: interface.to_owned(), frame: Frame { id: number, data } };
    Ok(Some(entry).filter(|entry| entry.frame.data.len() <= 8))
}
