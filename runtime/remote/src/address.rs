//! Where an engine is, and opening a WebSocket to it.

use std::path::PathBuf;
use std::time::Duration;

use base64::Engine as _;
use mimic_engine::station::wire::{LARGEST_MESSAGE, PROTOCOL};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Error;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use url::{Host, Url};

const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(crate) type Socket = WebSocketStream<Box<dyn Stream>>;

#[derive(Clone, Debug, PartialEq)]
pub struct EngineAddress(Url);

impl std::str::FromStr for EngineAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https") && url.has_host());
        match url
            .ok_or("it must be such as https://engine.example:8443 or http://127.0.0.1:8080")?
        {
            url if url.password().is_some() || !url.username().is_empty() => {
                Err("give the user and the password apart from the URL".to_owned())
            }
            url => Ok(Self(url)),
        }
    }
}

impl std::fmt::Display for EngineAddress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}{}",
            self.0.origin().ascii_serialization(),
            self.0.path().trim_end_matches('/')
        )
    }
}

impl EngineAddress {
    /// Whether a password would cross the network unencrypted.
    pub fn is_exposed(&self) -> bool {
        let is_loopback = match self.0.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            other => other == Some(Host::Domain("localhost")),
        };
        self.0.scheme() == "http" && !is_loopback
    }

    fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default().trim_matches(['[', ']'])
    }
}

#[derive(Clone)]
pub struct Login {
    pub address: EngineAddress,
    pub user: String,
    pub password: String,
    /// A PEM file with the engine's certificate, or its issuer's. Without one, the system's issuers are trusted.
    pub authority: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct NotAttached {
    pub cause: String,
    /// Trying again will not help by itself.
    pub is_refusal: bool,
}

impl NotAttached {
    pub(crate) fn lost(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_refusal: false }
    }

    pub(crate) fn refused(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_refusal: true }
    }

    fn of_handshake(error: Error) -> Self {
        let Error::Http(response) = error else {
            return Self::lost(format!("it is no engine, or speaks TLS: {error}"));
        };
        let body: serde_json::Value =
            serde_json::from_slice(response.body().as_deref().unwrap_or_default())
                .unwrap_or_default();
        let cause = body["message"]
            .as_str()
            .map_or(format!("it answered {}", response.status()), str::to_owned);
        Self { cause, is_refusal: matches!(response.status().as_u16(), 200..=404) }
    }
}

impl Login {
    async fn open(&self, purpose: &str) -> Result<Socket, NotAttached> {
        let (url, host) = (&self.address.0, self.address.host());
        let stream = TcpStream::connect((host, url.port_or_known_default().unwrap_or_default()))
            .await
            .map_err(NotAttached::lost)?;
        let _ = stream.set_nodelay(true);
        let stream: Box<dyn Stream> = match url.scheme() {
            "https" => {
                let secured =
                    mimic_drivers::https::connect(stream, host, self.authority.as_deref()).await;
                Box::new(secured.map_err(|it| NotAttached {
                    is_refusal: it.0.contains("certificate"),
                    cause: it.0,
                })?)
            }
            _ => Box::new(stream),
        };
        let target = format!(
            "{}/?q={purpose}&protocol={PROTOCOL}",
            self.address.to_string().replacen("http", "ws", 1)
        );
        let mut request = target.into_client_request().map_err(NotAttached::refused)?;
        let credentials =
            base64::prelude::BASE64_STANDARD.encode(format!("{}:{}", self.user, self.password));
        request.headers_mut().insert(
            "authorization",
            format!("Basic {credentials}").parse().map_err(NotAttached::refused)?,
        );
        let config = WebSocketConfig::default()
            .max_message_size(Some(LARGEST_MESSAGE))
            .max_frame_size(Some(LARGEST_MESSAGE));
        let opened =
            tokio_tungstenite::client_async_with_config(request, stream, Some(config)).await;
        opened.map(|(socket, _)| socket).map_err(NotAttached::of_handshake)
    }

    pub(crate) async fn connect(&self, purpose: &str) -> Result<Socket, NotAttached> {
        tokio::time::timeout(PATIENCE, self.open(purpose))
            .await
            .map_err(|_| NotAttached::lost("it does not answer"))?
    }
}
