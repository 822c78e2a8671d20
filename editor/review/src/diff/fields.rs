//! Words for any two things that have a form in the project's files, so that no setting is missed.

use serde::Serialize;
use serde_json::Value;

const LONGEST: usize = 120;

pub(super) struct Field {
    /// Such as `alarms 2 limit`.
    pub(super) key: String,
    pub(super) old: Option<String>,
    pub(super) new: Option<String>,
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => mimic_model::quote(text),
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
        Value::Array(all) => format!("[{}]", all.iter().map(plain).collect::<Vec<_>>().join(", ")),
        Value::Object(all) => {
            let set = all.iter().filter(|(key, value)| !value.is_null() && !is_secret(key));
            format!(
                "{{{}}}",
                set.map(|(key, value)| format!("{key} = {}", plain(value)))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        other => other.to_string(),
    }
}

pub(super) fn written(thing: &impl Serialize) -> String {
    let text = plain(&serde_json::to_value(thing).unwrap_or_default());
    text.char_indices().nth(LONGEST).map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

/// The address of a webhook is its key.
fn is_secret(key: &str) -> bool {
    key.ends_with("password_hash") || key.ends_with("webhook")
}

fn gather(key: &str, old: &Value, new: &Value, found: &mut Vec<Field>) {
    let within = |own: &dyn std::fmt::Display| format!("{key} {own}").trim_start().to_owned();
    match (old, new) {
        _ if old == new => {}
        (Value::Object(_), Value::Object(_) | Value::Null) | (Value::Null, Value::Object(_))
            if key.split(' ').count() < 2 || old.is_object() == new.is_object() =>
        {
            let keys: std::collections::BTreeSet<_> = [old, new]
                .into_iter()
                .filter_map(Value::as_object)
                .flat_map(|it| it.keys())
                .collect();
            let before = found.len();
            keys.into_iter().for_each(|own| gather(&within(own), &old[own], &new[own], found));
            // One was empty, and the other is not there.
            found.extend((found.len() == before && !key.is_empty()).then(|| Field {
                key: key.to_owned(),
                old: None,
                new: None,
            }));
        }
        (Value::Array(olds), Value::Array(news))
            if olds.iter().chain(news).any(Value::is_object) =>
        {
            let same_end = olds
                .iter()
                .rev()
                .zip(news.iter().rev())
                .take_while(|(old, new)| old == new)
                .count();
            let [olds, news] = [olds, news].map(|all| &all[..all.len() - same_end]);
            for at in 0..olds.len().max(news.len()) {
                let [old, new] = [olds, news].map(|all| all.get(at).unwrap_or(&Value::Null));
                gather(&within(&(at + 1)), old, new, found);
            }
        }
        _ => {
            let [old, new] =
                [old, new].map(|it| (!it.is_null() && !is_secret(key)).then(|| written(it)));
            found.push(Field { key: key.to_owned(), old, new });
        }
    }
}

pub(super) fn between<T: Serialize>(old: &T, new: &T) -> Vec<Field> {
    let ([old, new], mut found) =
        ([old, new].map(|it| serde_json::to_value(it).unwrap_or_default()), Vec::new());
    gather("", &old, &new, &mut found);
    found
}

impl Field {
    pub(super) fn words(&self) -> String {
        let key = self.key.replace("password_hash", "password");
        match (&self.old, &self.new) {
            (Some(old), Some(new)) if old != new => format!("now has {key} {new}, not {old}"),
            (None, Some(new)) => format!("now has {key} {new}"),
            (Some(old), None) => format!("no longer has {key} {old}"),
            _ => format!("has another {key}"),
        }
    }
}
