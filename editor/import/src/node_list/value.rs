//! A node's data type and its initial value.

use mimic_model::{Tag, TagType, Value, quote};

use super::{TYPE, VALUE, time};
use crate::read::table::{Numbers, Row};
use crate::read::text::word_key;

#[derive(Clone, Copy)]
pub enum DataType {
    Folder,
    Boolean,
    /// With its lowest and highest value.
    Whole(i64, u64),
    Real,
    Text,
    Time,
}

const TYPES: [(&str, DataType); 15] = [
    ("folder", DataType::Folder),
    ("object", DataType::Folder),
    ("boolean", DataType::Boolean),
    ("sbyte", DataType::Whole(i8::MIN as i64, i8::MAX as u64)),
    ("byte", DataType::Whole(0, u8::MAX as u64)),
    ("int16", DataType::Whole(i16::MIN as i64, i16::MAX as u64)),
    ("uint16", DataType::Whole(0, u16::MAX as u64)),
    ("int32", DataType::Whole(i32::MIN as i64, i32::MAX as u64)),
    ("uint32", DataType::Whole(0, u32::MAX as u64)),
    ("int64", DataType::Whole(i64::MIN, i64::MAX as u64)),
    ("uint64", DataType::Whole(0, u64::MAX)),
    ("float", DataType::Real),
    ("double", DataType::Real),
    ("string", DataType::Text),
    ("datetime", DataType::Time),
];

/// The widest of each kind.
pub fn usual_word(kind: TagType) -> &'static str {
    match kind {
        TagType::Bool => "boolean",
        TagType::Int => "int64",
        TagType::Float => "double",
        TagType::Text => "string",
        TagType::Time => "datetime",
    }
}

/// The one that the tag came with, while that still fits it.
pub fn word_of(tag: &Tag) -> &'static str {
    let number = tag.initial.as_ref().and_then(Value::as_integer).unwrap_or(0);
    let fits = |own: DataType| match own {
        DataType::Whole(low, high) if !(i128::from(low)..=high.into()).contains(&number) => false,
        _ => own.tag_type() == Some(tag.kind),
    };
    let wanted =
        [tag.unconverted.get(TYPE).map_or("", String::as_str), usual_word(tag.kind), "uint64"];
    let known = |word| TYPES.iter().find(|(name, own)| *name == word && fits(*own));
    wanted.into_iter().find_map(known).map_or(usual_word(tag.kind), |(name, _)| name)
}

impl DataType {
    pub fn of(row: &Row<'_>) -> Result<Self, String> {
        let word = row.required(TYPE)?;
        let key = word_key(word);
        TYPES.iter().find(|(name, _)| *name == key).map(|(_, found)| *found).ok_or_else(|| {
            let names = TYPES.map(|(name, _)| name);
            format!("{TYPE} {} is not one of {}", quote(word), names.join(", "))
        })
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Whole(..) | Self::Real)
    }

    pub fn tag_type(self) -> Option<TagType> {
        match self {
            Self::Folder => None,
            Self::Boolean => Some(TagType::Bool),
            Self::Whole(..) => Some(TagType::Int),
            Self::Real => Some(TagType::Float),
            Self::Text => Some(TagType::Text),
            Self::Time => Some(TagType::Time),
        }
    }

    pub fn initial(self, row: &Row<'_>, numbers: Numbers) -> Result<Option<Value>, String> {
        Ok(match self {
            Self::Folder => None,
            Self::Boolean => row.truth(VALUE)?.map(Value::Bool),
            Self::Whole(lowest, highest) => match row.whole::<i128>(VALUE, numbers)? {
                Some(number) if number < lowest.into() || number > highest.into() => {
                    return Err(format!(
                        "{VALUE}: {number} is outside its {TYPE}'s {lowest} to {highest}"
                    ));
                }
                number => number.and_then(Value::from_integer),
            },
            Self::Real => row.number(VALUE, numbers)?.map(Value::Float),
            Self::Text => row.text(VALUE).map(mimic_model::spreadsheet::unguarded).map(Value::from),
            Self::Time => {
                let time = row.text(VALUE).map(time::parse).transpose();
                time.map_err(|cause| format!("{VALUE}: {cause}"))?
            }
        })
    }
}
