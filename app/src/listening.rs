//! Where the HTTP API listens, and with which certificate.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use mimic_engine::{Engine, Plant};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio_rustls::TlsAcceptor;

use crate::commands::WrongCall;
use crate::output;

#[derive(clap::Args, Default)]
pub struct ListenOptions {
    /// Serve the HTTP API and stations at this address, such as 127.0.0.1:8080; port 0 takes a free one
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    listen: Option<SocketAddr>,
    /// Speak TLS, with the certificate chain in this PEM file
    #[arg(long, value_name = "FILE", requires = "listen")]
    tls_cert: Option<PathBuf>,
    /// The PEM file with its private key [default: the certificate's]
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Allow plain HTTP beyond this machine, where passwords and keys travel unencrypted
    #[arg(long, requires = "listen")]
    pub insecure: bool,
}

fn listen_address(text: &str) -> Result<SocketAddr, String> {
    let port = text
        .strip_prefix("localhost:")
        .unwrap_or(text)
        .parse()
        .map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
    port.or_else(|_| text.parse())
        .map_err(|_| "expected an IP address and a port, such as 127.0.0.1:8080".to_owned())
}

pub struct Listener(TcpListener, Option<TlsAcceptor>);

impl ListenOptions {
    pub fn bind(&self, runtime: &Runtime) -> Result<Option<Listener>> {
        let Some(address) = self.listen else { return Ok(None) };
        if !(address.ip().is_loopback() || self.tls_cert.is_some() || self.insecure) {
            return Err(WrongCall(format!(
                "--listen {address} would take passwords over the network unencrypted; add --tls-cert, or --insecure"
            ))
            .into());
        }
        let secure =
            |chain| mimic_drivers::https::acceptor(chain, self.tls_key.as_deref().unwrap_or(chain));
        let tls = self.tls_cert.as_deref().map(secure).transpose()?;
        let bound = runtime.block_on(TcpListener::bind(address));
        Ok(Some(Listener(bound.with_context(|| format!("cannot listen on {address}"))?, tls)))
    }
}

impl Listener {
    /// Must be called inside the runtime.
    pub fn serve(self, engine: &Arc<Engine>) -> Result<()> {
        let Self(listener, tls) = self;
        let scheme = if tls.is_some() { "https" } else { "http" };
        output::say(format_args!("Listening on {scheme}://{}", listener.local_addr()?));
        if engine.project().users.is_empty() {
            output::say(
                "The project has no users, so the API will refuse everyone. Add one with `mimicboard user add`.",
            );
        }
        tokio::spawn(mimic_engine::http::serve(engine.clone(), listener, tls));
        Ok(())
    }
}
