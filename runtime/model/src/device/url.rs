//! A device from a URL such as `modbus-tcp://host:502?unit=1`.

use super::{Device, Link};
use crate::quote;

impl Device {
    /// The query takes any setting of the protocol, by its name in `devices.toml`.
    pub fn from_url(text: &str) -> Result<Self, String> {
        let url = url::Url::parse(text)
            .map_err(|cause| format!("{} is not a URL: {cause}", quote(text)))?;
        if !matches!(url.scheme(), "modbus-tcp" | "iec104") {
            return Err(format!(
                "{}:// is not supported; use modbus-tcp:// or iec104://",
                url.scheme()
            ));
        }
        let mut table = toml::Table::new();
        for (key, value) in url.query_pairs() {
            let number = value
                .parse()
                .map_err(|_| format!("{key} is {}; it must be a whole number", quote(&value)))?;
            table.insert(key.into_owned(), toml::Value::Integer(number));
        }
        table.insert("protocol".into(), url.scheme().into());
        table.insert(
            "host".into(),
            url.host_str().unwrap_or_default().trim_matches(['[', ']']).into(),
        );
        if let Some(port) = url.port() {
            table.insert("port".into(), i64::from(port).into());
        }
        let link: Link =
            table.try_into().map_err(|cause: toml::de::Error| cause.message().to_owned())?;
        if let Some(key) = link.unknown().keys().next() {
            return Err(format!("{}:// has no setting {}", url.scheme(), quote(key)));
        }
        link.validate()?;
        Ok(Self::new(link))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_query_sets_settings_and_typos_are_refused() {
        let Link::Iec104(settings) =
            Device::from_url("iec104://[::1]:2405?ca=7&t3=5").unwrap().link
        else {
            panic!()
        };
        assert_eq!(
            (settings.host.as_str(), settings.port, settings.ca, settings.t3),
            ("::1", 2405, 7, 5)
        );
        assert!(Device::from_url("modbus-tcp://localhost?unt=1").unwrap_err().contains("unt"));
        assert!(Device::from_url("modbus-tcp://localhost?unit=300").unwrap_err().contains("300"));
    }
}
