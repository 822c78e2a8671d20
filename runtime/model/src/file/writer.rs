//! Writes TOML with one line for each key, so that a small change is a small diff.

use std::fmt::Write;

use serde::Serialize;
use toml_writer::ToTomlKey;

#[derive(Default)]
pub(super) struct Writer {
    pub(super) text: String,
}

pub(super) type Written<T = ()> = Result<T, toml::ser::Error>;

impl Writer {
    pub(super) fn section(&mut self, name: &str) {
        self.heading(&format!("[{}]", name.to_toml_key()));
    }

    /// `[name.part]`
    pub(super) fn subsection(&mut self, name: &str, part: &str) {
        self.heading(&format!("[{}.{}]", name.to_toml_key(), part.to_toml_key()));
    }

    /// One more element of the list `name`.
    pub(super) fn element(&mut self, name: &str) {
        self.heading(&format!("[[{name}]]"));
    }

    fn heading(&mut self, heading: &str) {
        let gap = if self.text.is_empty() { "" } else { "\n" };
        let _ = writeln!(self.text, "{gap}{heading}");
    }

    pub(super) fn entry(&mut self, key: &str, value: impl Serialize) -> Written {
        self.line(key, &toml::Value::try_from(value)?);
        Ok(())
    }

    /// One line for each element.
    pub(super) fn list(&mut self, key: &str, elements: &[impl Serialize]) -> Written {
        let _ = writeln!(self.text, "{} = [", key.to_toml_key());
        for element in elements {
            let _ = writeln!(self.text, "    {},", toml::Value::try_from(element)?);
        }
        self.text.push_str("]\n");
        Ok(())
    }

    /// `table.key = value`
    pub(super) fn member(&mut self, table: &str, key: &str, value: impl Serialize) -> Written {
        let _ = write!(self.text, "{table}.");
        self.entry(key, value)
    }

    pub(super) fn entries(&mut self, table: &toml::Table) {
        for (key, value) in table {
            self.line(key, value);
        }
    }

    fn line(&mut self, key: &str, value: &toml::Value) {
        let _ = writeln!(self.text, "{} = {value}", key.to_toml_key());
    }
}

/// The fields of `value` that differ from those of `defaults`.
pub(super) fn without_defaults(
    value: impl Serialize,
    defaults: impl Serialize,
) -> Written<toml::Table> {
    let (mut table, defaults) = (toml::Table::try_from(value)?, toml::Table::try_from(defaults)?);
    table.retain(|key, value| defaults.get(key) != Some(value));
    Ok(table)
}
