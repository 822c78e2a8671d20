//! What the data folder holds for OPC UA: our certificates, trust decisions and passwords.
//! Every call waits for the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use mimic_engine::DataFolder;
use mimic_model::device::Link;
use mimic_model::device::opcua::{ServerSettings, Settings};
use mimic_model::quote;
use opcua_types::StatusCode;

use crate::certificate::Own;
use crate::{Certificate, Fault};

const TRUSTED: &str = "trusted";
const WAITING: &str = "waiting";
const PASSWORDS: &str = "opcua-passwords.json";
/// Anyone who can reach a server can show it certificates.
const MOST_WAITING: usize = 20;
const SHORTEST_THUMBPRINT: usize = 8;

#[derive(Clone, Debug)]
pub struct Vault(PathBuf);

/// The certificate of another end.
#[derive(Clone, Debug)]
pub struct Known {
    pub certificate: Certificate,
    /// Otherwise it waits for a decision.
    pub is_trusted: bool,
}

/// The trust decisions about the server at one address, or about our servers' clients. No server can
/// pass for another, and a device keeps them when it is renamed.
#[derive(Clone)]
pub(crate) struct Decisions(PathBuf);

/// Whole or not at all, and readable by its owner alone.
pub(crate) fn write(file: &Path, bytes: &[u8]) -> Result<(), Fault> {
    let attempt = || {
        let folder = file.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut fresh = tempfile::NamedTempFile::new_in(folder)?;
        io::Write::write_all(&mut fresh, bytes)?;
        fresh.as_file().sync_all()?;
        fresh.persist(file).map(drop).map_err(|refused| refused.error)
    };
    attempt()
        .map_err(|cause| Fault::local(format!("{} cannot be written: {cause}", file.display())))
}

fn remove(file: &Path) -> Result<(), Fault> {
    match fs::remove_file(file) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Fault::local(format!("{} cannot be deleted: {cause}", file.display())))
        }
        _ => Ok(()),
    }
}

/// For a task, which must not wait for the disk itself.
pub(crate) async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Fault> + Send + 'static,
) -> Result<T, Fault> {
    let ended = |cause| Fault::new(StatusCode::BadInternalError, format!("{cause}"));
    tokio::task::spawn_blocking(work).await.map_err(ended)?
}

impl Decisions {
    fn file(&self, shelf: &str, certificate: &Certificate) -> PathBuf {
        self.0.join(shelf).join(certificate.thumbprint() + ".der")
    }

    /// The oldest first.
    fn files(&self, shelf: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.0.join(shelf)).into_iter().flatten().flatten();
        let mut files: Vec<_> = entries.map(|entry| entry.path()).collect();
        files.retain(|file| file.extension().is_some_and(|end| end == "der"));
        files.sort_by_cached_key(|file| fs::metadata(file).and_then(|about| about.modified()).ok());
        files
    }

    /// One that is not trusted is kept for a decision.
    pub(crate) async fn check(&self, certificate: &Certificate) -> Result<(), Fault> {
        let (decisions, certificate) = (self.clone(), certificate.clone());
        aside(move || decisions.check_now(&certificate)).await
    }

    fn check_now(&self, certificate: &Certificate) -> Result<(), Fault> {
        if fs::read(self.file(TRUSTED, certificate)).is_ok_and(|der| der == certificate.der) {
            return Ok(());
        }
        let file = self.file(WAITING, certificate);
        if !file.exists() {
            let waiting = self.files(WAITING);
            waiting.iter().rev().skip(MOST_WAITING - 1).try_for_each(|old| remove(old))?;
            write(&file, &certificate.der)?;
        }
        Err(Fault::untrusted(&certificate.thumbprint()))
    }
}

impl Vault {
    pub fn of(data_folder: &Path) -> Self {
        Self(data_folder.to_owned())
    }

    fn folder(&self) -> PathBuf {
        self.0.join(DataFolder::CERTIFICATES).join("opcua")
    }

    pub(crate) fn about_server(&self, settings: &Settings) -> Decisions {
        let host = settings.host.to_lowercase().replace([':', '/', '\\'], "+");
        Decisions(self.folder().join("servers").join(format!("{host}_{}", settings.port)))
    }

    pub(crate) fn about_clients(&self, settings: &ServerSettings) -> Decisions {
        Decisions(self.folder().join("clients").join(settings.port.to_string()))
    }

    fn decisions(&self, link: &Link) -> Result<Decisions, Fault> {
        match link {
            Link::OpcUa(settings) => Ok(self.about_server(settings)),
            Link::OpcUaServer(settings) => Ok(self.about_clients(settings)),
            _ => Err(Fault::local("it is no OPC UA device")),
        }
    }

    pub(crate) fn own_client(&self) -> Result<Own, Fault> {
        Own::in_folder(&self.folder().join("our-client"), "client", Vec::new())
    }

    pub(crate) fn own_server(&self, settings: &ServerSettings) -> Result<Own, Fault> {
        let is_everywhere =
            settings.host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_unspecified());
        let mut names = settings.host_names.clone();
        names.extend((!is_everywhere).then(|| settings.host.clone()));
        Own::in_folder(&self.folder().join("our-server"), "server", names)
    }

    /// What the other end must trust, and its file. It is made if there is none.
    pub fn own(&self, link: &Link) -> Result<(Certificate, PathBuf), Fault> {
        let own = match link {
            Link::OpcUaServer(settings) => self.own_server(settings),
            _ => self.own_client(),
        };
        own.map(|own| (own.certificate, own.file))
    }

    /// Those that wait come first.
    pub fn known(&self, link: &Link) -> Result<Vec<Known>, Fault> {
        let (decisions, mut all) = (self.decisions(link)?, Vec::new());
        for (shelf, is_trusted) in [(WAITING, false), (TRUSTED, true)] {
            for file in decisions.files(shelf) {
                let read = fs::read(&file).ok().and_then(|der| Certificate::parse(&der).ok());
                // Under another name it would have no effect.
                let read = read.filter(|certificate| decisions.file(shelf, certificate) == file);
                all.extend(read.map(|certificate| Known { certificate, is_trusted }));
            }
        }
        Ok(all)
    }

    /// By its thumbprint, or the start of it.
    pub fn find(&self, link: &Link, thumbprint: &str) -> Result<Certificate, Fault> {
        let wanted = thumbprint.to_lowercase().replace([':', ' '], "");
        if wanted.len() < SHORTEST_THUMBPRINT {
            return Err(Fault::local(format!(
                "give {SHORTEST_THUMBPRINT} digits of the thumbprint or more"
            )));
        }
        let mut found = self.known(link)?;
        found.retain(|known| known.certificate.thumbprint().starts_with(&wanted));
        found.dedup_by(|one, other| one.certificate.der == other.certificate.der);
        match (found.pop(), found.is_empty()) {
            (Some(known), true) => Ok(known.certificate),
            (Some(_), false) => {
                Err(Fault::local("more than one thumbprint starts so; give all of it"))
            }
            (None, _) => Err(Fault::local(format!(
                "no certificate with the thumbprint {} has been seen",
                quote(thumbprint)
            ))),
        }
    }

    pub fn trust(&self, link: &Link, certificate: &Certificate) -> Result<(), Fault> {
        let decisions = self.decisions(link)?;
        write(&decisions.file(TRUSTED, certificate), &certificate.der)?;
        remove(&decisions.file(WAITING, certificate))
    }

    /// A connection that relies on it ends within seconds.
    pub fn forget(&self, link: &Link, certificate: &Certificate) -> Result<(), Fault> {
        let decisions = self.decisions(link)?;
        [TRUSTED, WAITING].iter().try_for_each(|shelf| remove(&decisions.file(shelf, certificate)))
    }

    fn passwords(&self) -> Result<BTreeMap<String, String>, Fault> {
        let file = self.0.join(PASSWORDS);
        // The parser's own message could quote a password.
        let read = match fs::read(&file) {
            Ok(bytes) => serde_json::from_slice(&bytes)
                .map_err(|at| format!("line {} is damaged", at.line())),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(BTreeMap::new()),
            Err(cause) => Err(cause.to_string()),
        };
        read.map_err(|cause| {
            Fault::local(format!(
                "{} cannot be read: {cause}; mend it or delete it",
                file.display()
            ))
        })
    }

    /// With the address, so that a changed project cannot send the password elsewhere.
    fn account(settings: &Settings) -> String {
        format!("{}@{}:{}", settings.user, settings.host.to_lowercase(), settings.port)
    }

    pub(crate) fn password(&self, settings: &Settings) -> Result<Option<String>, Fault> {
        Ok(self.passwords()?.remove(&Self::account(settings)))
    }

    pub fn has_password(&self, settings: &Settings) -> Result<bool, Fault> {
        self.password(settings).map(|password| password.is_some())
    }

    /// `None` forgets it.
    pub fn set_password(&self, settings: &Settings, password: Option<&str>) -> Result<(), Fault> {
        let mut all = self.passwords()?;
        all.remove(&Self::account(settings));
        all.extend(password.map(|password| (Self::account(settings), password.to_owned())));
        write(&self.0.join(PASSWORDS), format!("{:#}\n", serde_json::json!(all)).as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trust_and_passwords_hold_for_one_address() {
        let folder = tempfile::tempdir().unwrap();
        let vault = Vault::of(folder.path());
        let [one, other] = [1, 2].map(|port| Settings {
            host: "::1".into(),
            port,
            user: "anna".into(),
            ..Settings::default()
        });
        let (link, certificate) =
            (Link::OpcUa(one.clone()), vault.own_client().unwrap().certificate);
        assert!(certificate.application_uri().unwrap().ends_with(":mimicboard:client"));
        assert_eq!(vault.own(&link).unwrap().0.der, certificate.der);
        let is_trusted = |settings| vault.about_server(settings).check_now(&certificate).is_ok();

        assert!(!is_trusted(&one));
        let seen = vault.find(&link, &certificate.thumbprint()[..8].to_uppercase()).unwrap();
        vault.trust(&link, &seen).unwrap();
        assert_eq!([&one, &other].map(is_trusted), [true, false]);
        vault.forget(&link, &seen).unwrap();
        assert!(!is_trusted(&one));

        vault.set_password(&one, Some("secret")).unwrap();
        assert_eq!([&one, &other].map(|each| vault.has_password(each).unwrap()), [true, false]);
    }
}
