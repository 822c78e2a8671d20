//! Values to and from SQL.

use mimic_model::Value;
use rusqlite::types::{Value as Cell, ValueRef};

use crate::sqlite::time_text;

pub fn to_sql(value: Option<&Value>) -> Cell {
    match value {
        None => Cell::Null,
        Some(Value::Bool(on)) => Cell::Integer((*on).into()),
        Some(Value::Int(number)) => Cell::Integer(*number),
        Some(Value::LargeInt(number)) => Cell::Real(*number as f64),
        Some(Value::Float(number)) => Cell::Real(*number),
        Some(Value::Text(text)) => Cell::Text(text.to_string()),
        Some(Value::Time(time)) => Cell::Text(time_text::format(*time)),
    }
}

pub fn from_sql(cell: ValueRef) -> Option<Value> {
    match cell {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(Value::Int(number)),
        ValueRef::Real(number) => number.is_finite().then_some(Value::Float(number)),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            let text = String::from_utf8_lossy(bytes);
            Some(time_text::parse(&text).map_or_else(|| Value::from(&*text), Value::Time))
        }
    }
}
