//! The columns of a DBDump file.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::read::text::{truth, word_key};

/// Those of one analog alarm: its state, limit, priority, disabling and inhibitor.
pub type AlarmColumns = [&'static str; 5];

macro_rules! alarm_columns {
    ($($long:literal $short:literal),+) => {[$([
        concat!($long, "AlarmState"),
        concat!($long, "AlarmValue"),
        concat!($long, "AlarmPri"),
        concat!($short, "AlarmDisable"),
        concat!($short, "AlarmInhibitor"),
    ]),+]};
}

/// In the order of `intouch::ALARMS`.
pub const ANALOG_ALARMS: [AlarmColumns; 7] = alarm_columns!("LoLo" "LoLo", "Lo" "Lo", "Hi" "Hi", "HiHi" "HiHi", "MinorDev" "MinDev", "MajorDev" "MajDev", "ROC" "Roc");
pub const DISCRETE_ALARM: AlarmColumns =
    ["AlarmState", "", "AlarmPri", "DSCAlarmDisable", "DSCAlarmInhibitor"];

pub const NUMBERS: [&str; 12] = [
    "InitialValue",
    "MinValue",
    "MaxValue",
    "MinEU",
    "MaxEU",
    "MinRaw",
    "MaxRaw",
    "Deadband",
    "LogDeadband",
    "AlarmValueDeadband",
    "AlarmDevDeadband",
    "DevTarget",
];
const OTHERS: &str = "Group Comment Logged EventLogged EventLoggingPriority RetentiveValue RetentiveAlarmParameters \
    EngUnits ROCTimeBase Conversion DConversion AccessName ItemUseTagname ItemName ReadOnly AlarmComment \
    AlarmAckModel InitialDisc OffMsg OnMsg MaxLength InitialMessage Application Topic AdviseActive DDEProtocol";

pub fn spelling(heading: &str) -> Option<&'static str> {
    static ALL: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
        let alarms = ANALOG_ALARMS
            .into_iter()
            .chain([DISCRETE_ALARM])
            .flatten()
            .filter(|name| !name.is_empty());
        alarms
            .chain(NUMBERS)
            .chain(OTHERS.split_whitespace())
            .map(|name| (word_key(name), name))
            .collect()
    });
    ALL.get(&word_key(heading)).copied()
}

/// Whether a cell that nothing has taken holds what InTouch writes for "not used".
pub fn says_nothing(column: &str, text: &str) -> bool {
    match column {
        "EventLoggingPriority" | "ROCTimeBase" | "AdviseActive" | "DDEProtocol" => true,
        "MaxLength" => text == "131",
        _ if column.ends_with("Pri") => true,
        _ => text == "0" || text.eq_ignore_ascii_case("None") || truth(text) == Ok(false),
    }
}
