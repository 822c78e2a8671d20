//! TLS in which both ends show a certificate.

pub mod https;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mimic_model::device::iec::Network;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{
    ClientConfig, DigitallySignedStruct, DistinguishedName, Error, RootCertStore, ServerConfig,
    SignatureScheme,
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::Lost;
use crate::socket::Stream;

const ANY_NAME: &str = "*";

/// Field devices often have a certificate that they signed themselves, so the one in the file is taken as it is.
#[derive(Debug)]
struct Trust {
    listed: Vec<CertificateDer<'static>>,
    issuers: Arc<RootCertStore>,
    name: Option<ServerName<'static>>,
    provider: Arc<CryptoProvider>,
}

pub(crate) struct Credentials {
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
    trust: Arc<Trust>,
}

fn unreadable(path: &Path, what: &str, cause: impl std::fmt::Display) -> Lost {
    Lost(format!("no {what} can be read from the PEM file {}: {cause}", path.display()))
}

fn certificates(path: PathBuf) -> Result<Vec<CertificateDer<'static>>, Lost> {
    let all = CertificateDer::pem_file_iter(&path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match all.map_err(|cause| unreadable(&path, "certificate", cause))? {
        none if none.is_empty() => Err(unreadable(&path, "certificate", "it has none")),
        all => Ok(all),
    }
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, Lost> {
    PrivateKeyDer::from_pem_file(path)
        .map_err(|cause| unreadable(path, "unencrypted private key", cause))
}

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with no more than a C compiler"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn server_name(name: &str) -> Result<ServerName<'static>, Lost> {
    name.to_owned()
        .try_into()
        .map_err(|_| Lost(format!("{name} is not a name that a certificate can have")))
}

fn failed(cause: impl std::fmt::Display) -> Lost {
    Lost(format!("TLS failed: {cause}"))
}

impl Credentials {
    /// They are read for each connection, so a renewed certificate needs no restart. `host` is the
    /// name that is expected unless the settings give another.
    pub(crate) fn read(
        settings: &Network,
        folder: &Path,
        host: Option<&str>,
    ) -> Result<Self, Lost> {
        let key_file = folder.join(if settings.key.is_empty() {
            &settings.certificate
        } else {
            &settings.key
        });
        let (chain, key) =
            (certificates(folder.join(&settings.certificate))?, private_key(&key_file)?);
        let name = Some(settings.peer_name.as_str())
            .filter(|name| !name.is_empty())
            .or(host)
            .filter(|name| *name != ANY_NAME);
        Ok(Self { chain, key, trust: Trust::read(folder.join(&settings.authority), name)? })
    }

    pub(crate) async fn connect(
        self,
        stream: TcpStream,
        host: &str,
    ) -> Result<impl Stream + use<>, Lost> {
        let builder = ClientConfig::builder_with_provider(self.trust.provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(failed)?;
        let config = builder
            .dangerous()
            .with_custom_certificate_verifier(self.trust)
            .with_client_auth_cert(self.chain, self.key)
            .map_err(failed)?;
        TlsConnector::from(Arc::new(config))
            .connect(server_name(host)?, stream)
            .await
            .map_err(failed)
    }

    pub(crate) async fn accept(self, stream: TcpStream) -> Result<impl Stream + use<>, Lost> {
        let builder = ServerConfig::builder_with_provider(self.trust.provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(failed)?;
        let mut config = builder
            .with_client_cert_verifier(self.trust)
            .with_single_cert(self.chain, self.key)
            .map_err(failed)?;
        // No session is ever resumed, and some field stacks stumble over a ticket.
        config.send_tls13_tickets = 0;
        TlsAcceptor::from(Arc::new(config)).accept(stream).await.map_err(failed)
    }
}

impl Trust {
    fn read(authority: PathBuf, name: Option<&str>) -> Result<Arc<Self>, Lost> {
        let (listed, mut issuers) = (certificates(authority)?, RootCertStore::empty());
        issuers.add_parsable_certificates(listed.iter().cloned());
        let name = name.map(server_name).transpose()?;
        Ok(Arc::new(Self { listed, issuers: issuers.into(), name, provider: provider() }))
    }

    fn verify(
        &self,
        own: &CertificateDer<'_>,
        chain: impl FnOnce(&ParsedCertificate<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.listed.iter().any(|listed| listed == own) {
            return Ok(());
        }
        let parsed = ParsedCertificate::try_from(own)?;
        chain(&parsed)?;
        self.name.as_ref().map_or(Ok(()), |name| verify_server_name(&parsed, name))
    }
}

macro_rules! usual_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            message: &[u8],
            own: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            verify_tls12_signature(
                message,
                own,
                signed,
                &self.provider.signature_verification_algorithms,
            )
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            own: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            verify_tls13_signature(
                message,
                own,
                signed,
                &self.provider.signature_verification_algorithms,
            )
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            self.provider.signature_verification_algorithms.supported_schemes()
        }
    };
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        between: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let algorithms = self.provider.signature_verification_algorithms.all;
        self.verify(own, |parsed| {
            verify_server_cert_signed_by_trust_anchor(
                parsed,
                &self.issuers,
                between,
                now,
                algorithms,
            )
        })?;
        Ok(ServerCertVerified::assertion())
    }

    usual_signatures!();
}

impl ClientCertVerifier for Trust {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        own: &CertificateDer<'_>,
        between: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.verify(own, |_| {
            let usual = WebPkiClientVerifier::builder_with_provider(
                self.issuers.clone(),
                self.provider.clone(),
            )
            .build();
            usual
                .map_err(|cause| Error::General(cause.to_string()))?
                .verify_client_cert(own, between, now)
                .map(drop)
        })?;
        Ok(ClientCertVerified::assertion())
    }

    usual_signatures!();
}
