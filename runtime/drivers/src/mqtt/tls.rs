//! TLS to a broker, which often wants no certificate of ours.

use std::path::Path;
use std::sync::Arc;

use mimic_model::device::mqtt::Broker;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::Lost;
use crate::socket::Stream;

pub(super) struct Tls {
    connector: TlsConnector,
    name: ServerName<'static>,
}

fn unreadable(file: &Path, what: &str, cause: impl std::fmt::Display) -> Lost {
    Lost(format!("no {what} can be read from the PEM file {}: {cause}", file.display()))
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, Lost> {
    let all = CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match all.map_err(|cause| unreadable(file, "certificate", cause))? {
        none if none.is_empty() => Err(unreadable(file, "certificate", "it has none")),
        all => Ok(all),
    }
}

fn failed(cause: impl std::fmt::Display) -> Lost {
    Lost(format!("TLS failed: {cause}"))
}

impl Tls {
    /// The files are read for each connection, so a renewed certificate needs no restart.
    #[expect(deprecated, reason = "ring builds everywhere")]
    pub(super) fn read(broker: &Broker, folder: &Path) -> Result<Self, Lost> {
        let mut issuers = RootCertStore::empty();
        issuers.add_parsable_certificates(certificates(&folder.join(&broker.authority))?);
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(failed)?
            .with_root_certificates(issuers);
        let config = if broker.certificate.is_empty() {
            builder.with_no_client_auth()
        } else {
            let chain = certificates(&folder.join(&broker.certificate))?;
            let file =
                folder.join(if broker.key.is_empty() { &broker.certificate } else { &broker.key });
            let key = PrivateKeyDer::from_pem_file(&file)
                .map_err(|cause| unreadable(&file, "unencrypted private key", cause))?;
            builder.with_client_auth_cert(chain, key).map_err(failed)?
        };
        let name = if broker.peer_name.is_empty() { &broker.host } else { &broker.peer_name };
        let name = ServerName::try_from(name.clone())
            .map_err(|_| Lost(format!("{name} is not a name that a certificate can have")))?;
        Ok(Self { connector: Arc::new(config).into(), name })
    }

    pub(super) async fn connect(self, stream: TcpStream) -> Result<impl Stream + use<>, Lost> {
        self.connector.connect(self.name, stream).await.map_err(failed)
    }
}
