//! Asks for the rows of each request, and checks and sorts them.

use std::cmp::Ordering;

use mimic_model::{Value, did_you_mean, quote};

use crate::error::{ReportError, Result};
use crate::limits::ROWS_OF_A_REQUEST;
use crate::{Request, Row, Template};

pub fn ask(
    template: &Template,
    source: &mut dyn FnMut(&Request) -> Result<Vec<Row>, String>,
) -> Result<Vec<Vec<Row>>> {
    let mut answers = Vec::new();
    for (request, leader) in template.requests().iter().zip(&template.leaders) {
        let failed = |cause| ReportError::at(&request.place, cause);
        let mut rows = match source(request) {
            Err(_) if leader.is_optional => Vec::new(),
            answer => answer.map_err(failed)?,
        };
        let by_value = leader.descends.map(|_| leader.field.as_str());
        if let Some(field) = leader.sort_field.as_deref().or(by_value) {
            check_field(&rows, field).or_else(|cause| match leader.is_optional {
                true => Ok(()),
                false => Err(failed(cause)),
            })?;
            rows.sort_by(|a, b| match (value(a, field), value(b, field)) {
                (Some(a), Some(b)) if leader.descends == Some(true) => order(b, a),
                (Some(a), Some(b)) => order(a, b),
                (a, b) => a.is_none().cmp(&b.is_none()),
            });
        }
        answers.push(rows);
    }
    for slot in &template.slots {
        let failed =
            |cause| ReportError::at(template.book.sheets[slot.sheet].place(slot.at), cause);
        for bound in slot.markers() {
            let rows = &answers[bound.request];
            let count = rows.len().min(bound.count);
            if count > ROWS_OF_A_REQUEST && slot.alone().is_some() {
                return Err(failed(format!(
                    "{count} rows are more than the {ROWS_OF_A_REQUEST} allowed"
                )));
            }
            if !(bound.marker.is_optional || template.leaders[bound.request].is_optional) {
                let mut fields = bound.marker.fields().into_iter();
                fields.try_for_each(|field| check_field(rows, field)).map_err(failed)?;
            }
        }
    }
    Ok(answers)
}

/// Infinities and NaN are absent too, since a cell cannot hold them.
pub fn value<'a>(row: &'a Row, field: &str) -> Option<&'a Value> {
    row.get(field)?.as_ref().filter(|value| value.as_number().is_none_or(f64::is_finite))
}

fn check_field(rows: &[Row], field: &str) -> Result<(), String> {
    let Some(first) = rows.first().filter(|_| !rows.iter().any(|row| row.contains_key(field)))
    else {
        return Ok(());
    };
    let known: Vec<&str> = first.keys().map(String::as_str).collect();
    let hint = did_you_mean(field, known.iter().copied());
    Err(format!("there is no field {} among {}{hint}", quote(field), known.join(", ")))
}

/// Numbers, then times, then texts.
fn order(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Time(a), Value::Time(b)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => {
            a.chars().flat_map(char::to_lowercase).cmp(b.chars().flat_map(char::to_lowercase))
        }
        _ => match (a.as_number(), b.as_number()) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            (left, right) => {
                let is_text = |value: &Value| matches!(value, Value::Text(_));
                (left.is_none(), is_text(a)).cmp(&(right.is_none(), is_text(b)))
            }
        },
    }
}
