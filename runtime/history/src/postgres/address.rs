//! Where a history is: a URL, and the name of one engine's part of that database.

use std::fmt;
use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use url::{Host, Url};

use super::passfile;
use super::tls::SslMode;

const EXAMPLE: &str = "postgres://user@host/database";
const LONGEST_NAME: usize = 50;

/// It has no `Debug`, and shows no password.
#[derive(Clone)]
pub struct Address {
    /// Without the password.
    url: Url,
    name: String,
    password: Option<String>,
    passfile: Option<PathBuf>,
    pub(super) host: String,
    pub(super) port: u16,
    pub(super) user: String,
    pub(super) database: String,
    pub(super) ssl_mode: SslMode,
    pub(super) root_certificates: Option<PathBuf>,
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Address {
    /// A fault never quotes `text`, which may have a password in it.
    pub fn new(text: &str, name: &str) -> Result<Self, String> {
        let is_plain = |letter| matches!(letter, b'a'..=b'z' | b'0'..=b'9' | b'_');
        if !(1..=LONGEST_NAME).contains(&name.len()) || !name.bytes().all(is_plain) {
            return Err(format!("a history's name has 1 to {LONGEST_NAME} of a-z, 0-9 and _"));
        }
        let wrong = |cause: &str| format!("the URL {cause}; it should be like {EXAMPLE}");
        let mut url = Url::parse(text).map_err(|cause| wrong(&format!("is faulty ({cause})")))?;
        if !matches!(url.scheme(), "postgres" | "postgresql") {
            return Err(wrong("is not one of PostgreSQL"));
        }
        // Part of a password would be taken for something that may be shown.
        if url.fragment().is_some() || url[url::Position::BeforePath..].contains('@') {
            return Err(wrong("needs %40, %2F, %3F and %23 for the @, /, ? and # in a password"));
        }
        let password = url.password().map(decoded);
        let query = url.query().unwrap_or_default().to_owned();
        let _ = url.set_password(None);
        let mut address = Self {
            name: name.to_owned(),
            password,
            passfile: None,
            host: match url.host().ok_or_else(|| wrong("has no host"))? {
                Host::Ipv6(address) => address.to_string(),
                host => decoded(&host.to_string()),
            },
            port: url.port().unwrap_or(5432),
            user: decoded(url.username()),
            database: decoded(url.path().trim_start_matches('/')),
            ssl_mode: SslMode::Prefer,
            root_certificates: None,
            url,
        };
        if address.user.is_empty() || address.database.is_empty() {
            return Err(wrong("needs a user and a database"));
        }
        address.take_parameters(&query)?;
        Ok(address)
    }

    fn take_parameters(&mut self, query: &str) -> Result<(), String> {
        let mut shown = Vec::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            // The URL is remembered, and may next be used from another folder.
            let file = || match PathBuf::from(decoded(value)) {
                path if path.is_absolute() => Ok(Some(path)),
                _ => Err(format!("{key} in the URL must be an absolute path")),
            };
            match key {
                "password" => {
                    self.password = Some(decoded(value));
                    continue;
                }
                "sslmode" => self.ssl_mode = value.parse()?,
                "sslrootcert" => self.root_certificates = file()?,
                "passfile" => self.passfile = file()?,
                _ => {
                    let known = "sslmode, sslrootcert, passfile and password";
                    return Err(format!("the URL can have only the parameters {known}"));
                }
            }
            shown.push(pair);
        }
        self.url.set_query(Some(&*shown.join("&")).filter(|query| !query.is_empty()));
        Ok(())
    }

    /// The name that a project has unless another is chosen.
    pub fn name_for(project: &str) -> String {
        let words = project.split(|letter: char| !letter.is_ascii_alphanumeric());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let mut name = words.join("_").to_ascii_lowercase();
        name.truncate(LONGEST_NAME);
        if name.is_empty() { "plant".to_owned() } else { name }
    }

    /// Without the password.
    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// But for the password.
    pub fn is_same(&self, other: &Self) -> bool {
        (&self.url, &self.name) == (&other.url, &other.name)
    }

    /// It needs no quoting.
    pub(super) fn schema(&self) -> String {
        format!("mimic_{}", self.name)
    }

    /// Looked up for each connection, so that a passfile can change while the engine runs.
    pub(super) fn password(&self) -> Option<String> {
        let from_file = || {
            let file = self.passfile.clone().or_else(passfile::usual)?;
            passfile::look_up(
                &file,
                [&self.host, &self.port.to_string(), &self.database, &self.user],
            )
        };
        let from_environment = || std::env::var("PGPASSWORD").ok().filter(|it| !it.is_empty());
        self.password.clone().or_else(from_environment).or_else(from_file)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} at {}", self.name, &self.url[..url::Position::AfterPath])
    }
}
