//! The WCC Lite workbook: a Devices table, and any number of Signals tables.

mod device;
mod iec104;
mod modbus;
mod signal;

pub use device::import as import_devices;
pub use signal::import as import_signals;

use crate::read::table::{DecimalMark, Layout, Numbers, Row, Table};
use crate::report::Log;

const DEVICE_ALIAS: &str = "device_alias";
const SIGNAL_ALIAS: &str = "signal_alias";

#[rustfmt::skip]
pub const DEVICES: Layout = Layout {
    title: "a Devices table",
    required: &[DEVICE_ALIAS, "protocol"],
    optional: &[
        "name", "description", "enable", "ip", "host", "port",
        "id", "scan_rate_ms", "timeout_ms", "timeout", "retry_count",
        "asdu_address", "asdu_size", "cot_size", "ioa_size", "originator", "gi_interval_sec",
        "time_sync_interval_sec", "swt", "rwt", "t0", "t1", "t2", "t3", "tls",
    ],
    telltales: &[DEVICE_ALIAS, "scan_rate_ms", "asdu_address"],
};

#[rustfmt::skip]
pub const SIGNALS: Layout = Layout {
    title: "a Signals table",
    required: &[DEVICE_ALIAS, SIGNAL_ALIAS],
    optional: &[
        "signal_name", "enable", "log", "units", "unit", "min_value", "min", "max_value", "max",
        "multiply", "add", "bit_select", "source_device_alias", "source_signal_alias", "operation",
        "job_todo", "tag_job_todo", "number_type",
        "gi", "common_address", "function", "info_address", "data_type", "select_ms",
    ],
    telltales: &[SIGNAL_ALIAS, "signal_name"],
};

/// Why a signal has no address.
enum Refusal {
    /// The row is wrong.
    Invalid(String),
    /// The row is right, and the driver cannot do it yet.
    Unsupported(String),
}

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Self::Invalid(cause)
    }
}

/// A row, and how its table writes numbers.
struct Fields<'a> {
    row: Row<'a>,
    numbers: Numbers,
}

impl Fields<'_> {
    fn of<'a>(
        table: &'a Table,
        decimal: Option<DecimalMark>,
        log: &mut Log<'_>,
    ) -> impl Iterator<Item = Fields<'a>> + use<'a> {
        #[rustfmt::skip]
        const NUMERIC: [&str; 11] = [
            "multiply", "add", "min_value", "min", "max_value", "max",
            "port", "scan_rate_ms", "timeout_ms", "timeout", "info_address",
        ];
        let cells = table.rows().flat_map(|row| {
            NUMERIC.into_iter().filter_map(move |column| Some((row.line, row.peek(column)?)))
        });
        let numbers = Numbers::of(decimal, cells, log);
        table.rows().map(move |row| Fields { row, numbers })
    }

    fn whole<T: TryFrom<i128>>(&self, column: &str) -> Result<Option<T>, String> {
        self.row.whole(column, self.numbers)
    }

    fn number(&self, column: &str) -> Result<Option<f64>, String> {
        self.row.number(column, self.numbers)
    }

    /// An empty cell leaves the setting as it is.
    fn set<T: TryFrom<i128>>(&self, column: &str, setting: &mut T) -> Result<(), String> {
        if let Some(number) = self.whole(column)? {
            *setting = number;
        }
        Ok(())
    }

    fn set_endpoint(&self, host: &mut String, port: &mut u16) -> Result<(), String> {
        match self.row.text(self.row.either(&["ip", "host"])) {
            Some(given) => given.clone_into(host),
            None if host.is_empty() => return Err("ip is empty".to_owned()),
            None => {}
        }
        self.set("port", port)
    }

    /// Takes cells that only say that something we lack is switched off.
    fn dismiss_if_off(&self, columns: &[&str]) {
        for column in columns {
            if self.row.peek_text(column).map(crate::read::text::truth) == Some(Ok(false)) {
                self.row.text(column);
            }
        }
    }
}

#[cfg(test)]
pub mod tests;
