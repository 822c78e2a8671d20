//! TLS in which only the server shows a certificate.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::ServerCertVerifier;
use rustls::{ClientConfig, ServerConfig};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tokio_rustls::{TlsAcceptor, TlsConnector};

pub use super::provider;
use super::{Trust, certificates, failed, private_key, server_name};
use crate::Lost;

/// `authority` has the server's certificate, or its issuer's. Without one, the system's issuers are trusted.
pub async fn connect(
    stream: TcpStream,
    host: &str,
    authority: Option<&Path>,
) -> Result<TlsStream<TcpStream>, Lost> {
    let trust: Arc<dyn ServerCertVerifier> = match authority {
        Some(file) => Trust::read(file.to_owned(), Some(host))?,
        None => Arc::new(rustls_platform_verifier::Verifier::new(provider()).map_err(failed)?),
    };
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(failed)?;
    let config = builder.dangerous().with_custom_certificate_verifier(trust).with_no_client_auth();
    TlsConnector::from(Arc::new(config)).connect(server_name(host)?, stream).await.map_err(failed)
}

pub fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, Lost> {
    let builder = ServerConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(failed)?;
    let config = builder
        .with_no_client_auth()
        .with_single_cert(certificates(certificate.to_owned())?, private_key(key)?);
    let misfit = |cause| {
        Lost(format!(
            "the key in {} does not suit the certificate in {}: {cause}",
            key.display(),
            certificate.display()
        ))
    };
    Ok(Arc::new(config.map_err(misfit)?).into())
}
