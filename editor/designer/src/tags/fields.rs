//! A tag's fields as text, which is how tables, forms and spreadsheets all see them.

use mimic_model::{Tag, TagType};

use crate::widgets::values::parse_number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Type,
    Description,
    Device,
    Read,
    Write,
    Unit,
    Min,
    Max,
    Scale,
    Offset,
    Format,
    States,
    Initial,
    Disabled,
    Calc,
    CalcEvery,
    Log,
    LogDeadband,
    KeepDays,
    Display,
    Help,
    Area,
    Retain,
    Secret,
    Indirect,
    Webhook,
}

/// Each with its heading, an example, and its column's width in units.
pub(super) const FIELDS: [(Field, &str, &str, f32); 26] = [
    (Field::Type, "Type", "", 15.0),
    (Field::Description, "Description", "", 46.0),
    (Field::Device, "Device", "", 22.0),
    (Field::Read, "Read", "", 38.0),
    (Field::Write, "Write", "", 32.0),
    (Field::Unit, "Unit", "", 15.0),
    (Field::Min, "Min", "0", 15.0),
    (Field::Max, "Max", "100", 15.0),
    (Field::Scale, "Scale", "1", 16.0),
    (Field::Offset, "Offset", "0", 16.0),
    (Field::Format, "Format", "such as 0.0", 18.0),
    (Field::States, "States", "such as Stopped | Running", 36.0),
    (Field::Initial, "Initial", "", 16.0),
    (Field::Disabled, "Disabled", "", 19.0),
    (Field::Calc, "Calculation", "", 50.0),
    (Field::CalcEvery, "Every (s)", "5", 19.0),
    (Field::Log, "Log", "", 13.0),
    (Field::LogDeadband, "Log deadband", "0", 28.0),
    (Field::KeepDays, "Keep (days)", "As the project", 24.0),
    (Field::Display, "Display", "The first that shows it", 30.0),
    (Field::Help, "Help display", "None", 30.0),
    (Field::Area, "Area", "Its folder", 30.0),
    (Field::Retain, "Retain", "", 16.0),
    (Field::Secret, "Secret", "", 16.0),
    (Field::Indirect, "Indirect", "", 18.0),
    (Field::Webhook, "Webhook", "A URL that gets each change", 40.0),
];

impl Field {
    pub(super) fn heading(self) -> &'static str {
        FIELDS[self as usize].1
    }

    pub(super) fn get(self, tag: &Tag) -> String {
        let number =
            |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let flag = |is_on: bool| if is_on { "true" } else { "" }.to_owned();
        match self {
            Self::Type => tag.kind.to_string(),
            Self::Description => tag.description.clone(),
            Self::Device => tag.device.clone(),
            Self::Read => tag.read.clone(),
            Self::Write => tag.write.clone(),
            Self::Unit => tag.unit.clone(),
            Self::Min => number(tag.min),
            Self::Max => number(tag.max),
            Self::Scale => number(tag.scale),
            Self::Offset => number(tag.offset),
            Self::Format => tag.format.clone(),
            Self::States => tag.states.join(" | "),
            Self::Initial => tag.initial.as_ref().map(ToString::to_string).unwrap_or_default(),
            Self::Disabled => flag(tag.disabled),
            Self::Calc => tag.calc.clone(),
            Self::CalcEvery => number(tag.calc_s),
            Self::Log => flag(tag.log),
            Self::Area => tag.area.clone(),
            Self::Retain => flag(tag.retain),
            Self::Secret => flag(tag.secret),
            Self::Indirect => flag(tag.indirect),
            Self::LogDeadband => number(tag.log_deadband),
            Self::Display => tag.display.clone(),
            Self::Help => tag.help.clone(),
            Self::Webhook => tag.webhook.clone(),
            Self::KeepDays => number(tag.keep_days.map(f64::from)),
        }
    }

    pub(super) fn set(self, tag: &mut Tag, text: &str) -> Result<(), String> {
        let (trimmed, given) =
            (text.trim().to_owned(), Some(text.trim()).filter(|text| !text.is_empty()));
        let number = || given.map(parse_number).transpose();
        let flag =
            || given.map_or(Ok(false), |word| TagType::Bool.parse(word).map(|value| value.is_on()));
        match self {
            // What the text cannot tell apart stays as it is.
            _ if self.get(tag) == text => {}
            Self::Type => {
                tag.kind =
                    given.map_or(Ok(TagType::default()), |word| word.to_lowercase().parse())?
            }
            Self::Description => tag.description = trimmed,
            Self::Device => tag.device = trimmed,
            Self::Read => tag.read = trimmed,
            Self::Write => tag.write = trimmed,
            Self::Unit => tag.unit = trimmed,
            Self::Min => tag.min = number()?,
            Self::Max => tag.max = number()?,
            Self::Scale => tag.scale = number()?,
            Self::Offset => tag.offset = number()?,
            Self::Format => tag.format = trimmed,
            Self::States => {
                tag.states = given
                    .into_iter()
                    .flat_map(|words| words.split('|'))
                    .map(|word| word.trim().to_owned())
                    .collect()
            }
            Self::Initial => {
                tag.initial = given.map(|text| tag.accept(&text.into())).transpose()?
            }
            Self::Disabled => tag.disabled = flag()?,
            Self::Calc => tag.calc = given.map_or(trimmed, |_| text.to_owned()),
            Self::CalcEvery => tag.calc_s = number()?,
            Self::Log => tag.log = flag()?,
            Self::Area => tag.area = trimmed,
            Self::Retain => tag.retain = flag()?,
            Self::Secret => tag.secret = flag()?,
            Self::Indirect => tag.indirect = flag()?,
            Self::LogDeadband => tag.log_deadband = number()?,
            Self::Display => tag.display = trimmed,
            Self::Help => tag.help = trimmed,
            Self::Webhook => tag.webhook = trimmed,
            Self::KeepDays => {
                tag.keep_days = given
                    .map(|days| days.parse().map_err(|_| "give a whole number of days".to_owned()))
                    .transpose()?
            }
        }
        Ok(())
    }
}
