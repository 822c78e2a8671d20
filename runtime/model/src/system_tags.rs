//! The tags that the engine keeps for every project, under `/$system`.

use crate::alarm::{Alarm, Condition};
use crate::device::Device;
use crate::{Tag, TagPath, TagType};

pub const FOLDER: &str = "$system";
pub const ACTIVE_ALARMS: &str = "/$system/alarms/active";
pub const UNACKNOWLEDGED_ALARMS: &str = "/$system/alarms/unacknowledged";
/// Rises whenever a list of alarms would change.
pub const ALARM_CHANGES: &str = "/$system/alarms/changes";
/// Why the history cannot be written; empty while it can.
pub const HISTORY_FAULT: &str = "/$system/history/fault";
/// Changes that a full queue had no room for, and whether that happened in the last minute.
pub const CHANGES_LOST: &str = "/$system/history/lost";
pub const OVERFLOW: &str = "/$system/history/overflow";
/// Rises whenever forces, blocks, notes, maneuvers or their progress change.
pub const OPERATION_CHANGES: &str = "/$system/operations/changes";
/// How the last maneuver that did not succeed ended.
pub const MANEUVER_FAULT: &str = "/$system/operations/maneuver";
/// The last output whose release, or the end of whose pulse, failed.
pub const RELEASE_FAULT: &str = "/$system/operations/release";
/// The last failure of a script that nobody had asked for, or that passed a limit; and of a scheduled report.
pub const SCRIPT_FAULT: &str = "/$system/scripts/fault";
pub const REPORT_FAULT: &str = "/$system/reports/fault";
/// The last webhook that could not be delivered.
pub const WEBHOOK_FAULT: &str = "/$system/webhooks/fault";
/// Why the saved project was not taken up; empty when it was.
pub const PROJECT_FAULT: &str = "/$system/project/fault";
/// What an outstation has besides its status: the events that it dropped, whether a queue that dropped
/// some is still not empty, and how far a master's clock was ahead of ours.
pub const EVENTS_LOST: &str = "lost";
pub const QUEUE_OVERFLOW: &str = "overflow";
pub const CLOCK_OFFSET: &str = "clock_offset";
pub const LOST_DEVICE_SEVERITY: u16 = 700;

/// The values of a device's status tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum DeviceStatus {
    Connecting = 0,
    Online = 1,
    Offline = 2,
    Disabled = 3,
}

impl DeviceStatus {
    const WORDS: [&str; 4] = ["Connecting", "Online", "Offline", "Disabled"];

    pub fn from_value(value: &crate::Value) -> Option<Self> {
        let all = [Self::Connecting, Self::Online, Self::Offline, Self::Disabled];
        all.into_iter().find(|status| value.as_integer() == Some(*status as i128))
    }

    pub fn word(self) -> &'static str {
        Self::WORDS[self as usize]
    }

    pub fn tag() -> Tag {
        Tag::new(TagType::Int).with(|tag| tag.states = Self::WORDS.map(str::to_owned).into())
    }
}

pub fn is_system(path: &TagPath) -> bool {
    path.levels().next() == Some(FOLDER)
}

pub fn of_link(device: &str, name: &str) -> Option<TagPath> {
    TagPath::from_levels([FOLDER, "devices", device, name]).ok()
}

pub fn device_status(device: &str) -> Option<TagPath> {
    of_link(device, "status")
}

/// Why the device was last offline.
pub fn device_error(device: &str) -> Option<TagPath> {
    of_link(device, "error")
}

pub fn of_engine() -> impl Iterator<Item = (TagPath, Tag)> {
    let tags = [
        (ACTIVE_ALARMS, TagType::Int, "Active alarms", ""),
        (UNACKNOWLEDGED_ALARMS, TagType::Int, "Unacknowledged alarms", ""),
        (ALARM_CHANGES, TagType::Int, "Changes to the alarms", ""),
        (HISTORY_FAULT, TagType::Text, "Fault of the history", "The history cannot be written"),
        (CHANGES_LOST, TagType::Int, "Changes lost", ""),
        (OVERFLOW, TagType::Bool, "A queue is full", "Changes are being lost: a queue is full"),
        (OPERATION_CHANGES, TagType::Int, "Changes to forces, blocks, notes and maneuvers", ""),
        (MANEUVER_FAULT, TagType::Text, "Last failed maneuver", "A maneuver did not succeed"),
        (RELEASE_FAULT, TagType::Text, "Last failed release", "An output may have been left on"),
        (SCRIPT_FAULT, TagType::Text, "Last failed script", "A script failed"),
        (REPORT_FAULT, TagType::Text, "Last failed report", "A report was not made"),
        (WEBHOOK_FAULT, TagType::Text, "Last failed webhook", "A webhook is not being delivered"),
        (
            PROJECT_FAULT,
            TagType::Text,
            "Fault of the saved project",
            "The saved project was not taken up",
        ),
    ];
    tags.into_iter().filter_map(|(path, kind, description, message)| {
        let alarm = || Alarm {
            when: if matches!(
                path,
                MANEUVER_FAULT | RELEASE_FAULT | SCRIPT_FAULT | REPORT_FAULT | WEBHOOK_FAULT
            ) {
                Condition::CommandFailed
            } else {
                Condition::State
            },
            severity: Some(if matches!(path, PROJECT_FAULT | REPORT_FAULT | WEBHOOK_FAULT) {
                250
            } else {
                750
            }),
            message: message.to_owned(),
            category: "System".to_owned(),
            area: "System".to_owned(),
            ..Alarm::default()
        };
        let alarms = (!message.is_empty()).then(alarm).into_iter().collect();
        Some((
            path.parse().ok()?,
            Tag::new(kind).with(|tag| {
                tag.description = description.to_owned();
                tag.alarms = alarms;
            }),
        ))
    })
}

pub fn of_device(device: &str, settings: &Device) -> impl Iterator<Item = (TagPath, Tag)> {
    let severity = settings.alarm_severity.unwrap_or(LOST_DEVICE_SEVERITY);
    let lost = Alarm {
        when: Condition::LostDevice,
        severity: Some(severity),
        category: "Link".to_owned(),
        area: "System".to_owned(),
        ..Alarm::default()
    };
    let alarms = (severity > 0).then_some(lost).into_iter().collect();
    let status = DeviceStatus::tag().with(|tag| {
        tag.description = format!("Link to {device}");
        tag.alarms = alarms;
    });
    let error = Tag::new(TagType::Text)
        .with(|tag| tag.description = format!("Last fault of the link to {device}"));
    let overflow = Alarm {
        when: Condition::State,
        severity: Some(750),
        message: format!("{device} is losing events: the queue for a master is full"),
        category: "Link".to_owned(),
        area: "System".to_owned(),
        ..Alarm::default()
    };
    let of_outstation = [
        (
            EVENTS_LOST,
            Tag::new(TagType::Int)
                .with(|tag| tag.description = format!("Events that {device} has dropped")),
        ),
        (
            QUEUE_OVERFLOW,
            Tag::new(TagType::Bool).with(|tag| {
                tag.description = format!("A queue of {device} is full");
                tag.alarms = vec![overflow];
            }),
        ),
        (
            CLOCK_OFFSET,
            Tag::new(TagType::Float).with(|tag| {
                tag.description = format!("How far the clock of the master of {device} is ahead");
                tag.unit = "s".to_owned();
                tag.placeholder = true;
            }),
        ),
    ];
    let of_outstation = settings
        .link
        .serves()
        .then(|| of_outstation.map(|(name, tag)| (of_link(device, name), tag)));
    [(device_status(device), status), (device_error(device), error)]
        .into_iter()
        .chain(of_outstation.into_iter().flatten())
        .filter_map(|(path, tag)| Some((path?, tag)))
}
