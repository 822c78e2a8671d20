//! What went wrong: a status for the other end, and words for people.

use opcua_types::StatusCode;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{words}")]
pub struct Fault {
    pub(crate) status: StatusCode,
    words: String,
    is_about_trust: bool,
}

impl Fault {
    pub(crate) fn new(status: StatusCode, words: impl Into<String>) -> Self {
        Self { status, words: words.into(), is_about_trust: false }
    }

    /// The other end's certificate waits in the vault for a decision.
    pub fn is_about_trust(&self) -> bool {
        self.is_about_trust
    }

    pub(crate) fn untrusted(thumbprint: &str) -> Self {
        let words = format!(
            "its certificate {thumbprint} is not trusted; decide in the designer, or with `mimicboard opcua trust`"
        );
        Self { status: StatusCode::BadCertificateUntrusted, words, is_about_trust: true }
    }

    /// Of our own files or settings.
    pub(crate) fn local(words: impl Into<String>) -> Self {
        Self::new(StatusCode::BadConfigurationError, words)
    }

    pub(crate) fn during(self, what: impl std::fmt::Display) -> Self {
        Self { words: format!("{what}: {}", self.words), ..self }
    }
}

impl From<StatusCode> for Fault {
    fn from(status: StatusCode) -> Self {
        Self::new(status, name_of(status))
    }
}

impl From<opcua_types::Error> for Fault {
    fn from(error: opcua_types::Error) -> Self {
        Self::new(error.status(), printable(&error.to_string()))
    }
}

impl From<std::io::Error> for Fault {
    fn from(cause: std::io::Error) -> Self {
        Self::new(StatusCode::BadConnectionClosed, format!("the connection broke: {cause}"))
    }
}

/// Without the bits that only inform.
pub(crate) fn plain(status: StatusCode) -> StatusCode {
    StatusCode::from(status.bits() & 0xFFFF_0000)
}

pub(crate) fn name_of(status: StatusCode) -> String {
    match plain(status).validate() {
        Ok(()) => plain(status).to_string(),
        Err(_) => format!("status {:#010X}", status.bits()),
    }
}

/// The other end's words, fit for one line of a log.
pub(crate) fn printable(text: &str) -> String {
    text.chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
