//! A device from a URL such as `modbus-tcp://host:502?unit=1`.

use std::collections::BTreeMap;

use super::{Device, Link};
use crate::quote;

impl Link {
    /// The query takes any setting of the protocol, by its name in `devices.toml`. It is not validated.
    pub fn from_url(text: &str) -> Result<Self, String> {
        // What stands before an `@` may be a password.
        let shown = text.rsplit_once('@').map_or(text.to_owned(), |(_, rest)| format!("…@{rest}"));
        let url = url::Url::parse(text.trim())
            .map_err(|cause| format!("{} is not a URL: {cause}", quote(&shown)))?;
        let Some(mut link) =
            Self::protocols().into_iter().find(|link| link.scheme() == url.scheme())
        else {
            let schemes = Self::protocols().map(|link| format!("{}://", link.scheme()));
            return Err(format!(
                "{}:// is not supported; use {}",
                url.scheme(),
                schemes.join(", ")
            ));
        };
        let (mut given, path) = (
            BTreeMap::<String, String>::new(),
            percent_encoding::percent_decode_str(url.path()).decode_utf8_lossy(),
        );
        let key = |names: &[&str]| {
            (*names.iter().find(|name| link.get(name).is_some()).unwrap_or(&names[0])).to_owned()
        };
        given.extend(
            url.host_str().map(|host| {
                (key(&["host", "interface"]), host.trim_matches(['[', ']']).to_owned())
            }),
        );
        given.extend(url.port().map(|port| ("port".to_owned(), port.to_string())));
        given.extend(
            (path.len() > 1)
                .then(|| (key(&["serial", "path", "chip", "replay"]), path.into_owned())),
        );
        if url.password().is_some() {
            return Err("a URL takes no password, since it is saved in the project; \
                        use `mimicboard opcua password`, or for a broker `mimicboard device password`"
                .to_owned());
        }
        let user = percent_encoding::percent_decode_str(url.username()).decode_utf8_lossy();
        given.extend((!user.is_empty()).then(|| ("user".to_owned(), user.into_owned())));
        for (key, value) in url.query_pairs() {
            // A list may be given entry by entry.
            given
                .entry(key.into_owned())
                .and_modify(|earlier| earlier.extend([",", &value]))
                .or_insert_with(|| value.to_string());
        }
        for (key, value) in given {
            link = link.with(&key, &value)?;
        }
        Ok(link)
    }

    pub fn to_url(&self) -> String {
        let (usual, mut query) =
            (self.defaults(), url::form_urlencoded::Serializer::new(String::new()));
        let changed = self
            .settings()
            .map(|(setting, _)| setting.key)
            .filter(|key| self.get(key) != usual.get(key));
        query.extend_pairs(changed.filter_map(|key| Some((key, self.get(key)?))));
        format!("{}://?{}", self.scheme(), query.finish())
    }
}

impl Device {
    pub fn from_url(text: &str) -> Result<Self, String> {
        let link = Link::from_url(text)?;
        link.validate().map(|()| Self::new(link))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_query_sets_settings_and_typos_are_refused() {
        for (url, expected) in [
            (
                "iec104://[::1]:2405?ca=7&t3=5&standby=a&standby=b:1",
                &[
                    ("host", "::1"),
                    ("port", "2405"),
                    ("ca", "7"),
                    ("t3", "5"),
                    ("standby", "a, b:1"),
                ][..],
            ),
            (
                "iec101:///dev/tty%20A?parity=none&balanced",
                &[
                    ("serial", "/dev/tty A"),
                    ("parity", "none"),
                    ("balanced", "true"),
                    ("ioa_size", "2"),
                ],
            ),
            (
                "modbus-rtu:///dev/ttyS1?unit=3&parity=even",
                &[("serial", "/dev/ttyS1"), ("unit", "3")],
            ),
            ("dnp3://rtu?master=3&outstation=1024", &[("port", "20000"), ("outstation", "1024")]),
            ("j1939://can1", &[("interface", "can1")]),
            ("j1939:trip.log?repeat", &[("replay", "trip.log"), ("repeat", "true")]),
            ("gpio:///dev/gpiochip4", &[("chip", "/dev/gpiochip4")]),
            ("virtual://", &[("scan_ms", "500")]),
            ("iec101-outstation:COM3", &[("serial", "COM3"), ("host", "")]),
            (
                "iec104-outstation://0.0.0.0?masters=10.0.0.1+10.0.1.0/24,::1",
                &[("masters", "10.0.0.1 10.0.1.0/24, ::1")],
            ),
        ] {
            let link = Device::from_url(url).unwrap().link;
            expected.iter().for_each(|(key, value)| {
                assert_eq!(link.get(key).as_deref(), Some(*value), "{url}")
            });
            assert_eq!(
                (link.unknown().unwrap().len(), Link::from_url(&link.to_url())),
                (0, Ok(link.clone()))
            );
        }
        for (url, cause) in [
            ("modbus-tcp://localhost?unt=1", "did you mean \"unit\""),
            ("modbus-tcp://localhost?unit=300", "300"),
            ("iec104://localhost?tls=true", "needs certificate"),
            ("iec104://localhost?time_zone=Mars", "Mars"),
            ("iec104-outstation://localhost?masters=scada", "not an IP address"),
            ("iec101://", "either serial"),
            ("modbus-rtu://gateway?unit=0", "from 1"),
        ] {
            assert!(Device::from_url(url).unwrap_err().contains(cause), "{url}");
        }
    }
}
