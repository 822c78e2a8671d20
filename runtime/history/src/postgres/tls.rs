//! TLS by `sslmode`, with the meanings that PostgreSQL's own programs give it.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SslMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

impl std::str::FromStr for SslMode {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        Ok(match word {
            "disable" => Self::Disable,
            "prefer" => Self::Prefer,
            "require" => Self::Require,
            "verify-ca" => Self::VerifyCa,
            "verify-full" => Self::VerifyFull,
            _ => return Err("sslmode is disable, prefer, require, verify-ca or verify-full".into()),
        })
    }
}

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but builds with no more than a C compiler"
)]
pub fn connector(mode: SslMode, roots: Option<&Path>) -> Result<MakeRustlsConnect, String> {
    let issuers = match (mode, roots) {
        (SslMode::Disable, _) | (SslMode::Prefer | SslMode::Require, None) => None,
        (_, Some(file)) => Some(read_issuers(file)?),
        // Anyone can have a certificate from a public issuer.
        (SslMode::VerifyCa, None) => return Err("sslmode=verify-ca needs sslrootcert".to_owned()),
        (SslMode::VerifyFull, None) => {
            let mut issuers = RootCertStore::empty();
            issuers.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            Some(issuers)
        }
    };
    let provider = crypto::ring::default_provider();
    let algorithms = provider.signature_verification_algorithms;
    let trust = Trust { issuers, checks_name: mode == SslMode::VerifyFull, algorithms };
    let config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(|cause| cause.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(trust))
        .with_no_client_auth();
    Ok(MakeRustlsConnect::new(config))
}

fn read_issuers(file: &Path) -> Result<RootCertStore, String> {
    let fault = |cause: &dyn std::fmt::Display| format!("sslrootcert {}: {cause}", file.display());
    let mut issuers = RootCertStore::empty();
    for certificate in CertificateDer::pem_file_iter(file).map_err(|cause| fault(&cause))? {
        issuers.add(certificate.map_err(|cause| fault(&cause))?).map_err(|cause| fault(&cause))?;
    }
    if issuers.is_empty() { Err(fault(&"it has no certificate")) } else { Ok(issuers) }
}

#[derive(Debug)]
struct Trust {
    /// `None` takes any certificate.
    issuers: Option<RootCertStore>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        between: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(issuers) = &self.issuers {
            let (own, algorithms) = (ParsedCertificate::try_from(own)?, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(&own, issuers, between, now, algorithms)?;
            if self.checks_name {
                verify_server_name(&own, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
