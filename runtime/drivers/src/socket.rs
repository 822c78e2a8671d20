//! A stream of bytes on which nothing waits for ever.

use std::net::SocketAddr;
use std::time::Duration;

use mimic_model::device::SerialLine;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream, lookup_host};
use tokio::time::timeout;

use crate::Lost;
use crate::serial::Serial;

const SHORTEST_CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const FAREWELL: Duration = Duration::from_millis(500);

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub(crate) struct Socket {
    stream: Box<dyn Stream>,
    send_timeout: Duration,
}

/// A normal close would leave the system retransmitting an unsent command after we have given the
/// link up; a reset discards it. Without either option the link still works.
pub(crate) fn tuned(stream: TcpStream) -> TcpStream {
    let _ = (stream.set_nodelay(true), stream.set_zero_linger());
    stream
}

async fn dial_from(local: SocketAddr, host: &str, port: u16) -> std::io::Result<TcpStream> {
    let remote =
        lookup_host((host, port)).await?.find(|remote| remote.is_ipv4() == local.is_ipv4());
    let socket = if local.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(local).map_err(|cause| {
        std::io::Error::other(format!("the local address {local} cannot be used: {cause}"))
    })?;
    socket
        .connect(
            remote.ok_or_else(|| {
                std::io::Error::other("it has no address of the local one's kind")
            })?,
        )
        .await
}

pub(crate) async fn dial(
    host: &str,
    port: u16,
    local: Option<SocketAddr>,
    patience: Duration,
) -> Result<TcpStream, Lost> {
    let attempt = async {
        match local {
            Some(local) => dial_from(local, host, port).await,
            None => TcpStream::connect((host, port)).await,
        }
    };
    match timeout(patience, attempt).await {
        Ok(Ok(stream)) => Ok(tuned(stream)),
        Ok(Err(cause)) => Err(Lost(format!("cannot connect to {host}:{port}: {cause}"))),
        Err(_) => Err(Lost(format!("cannot connect to {host}:{port}: no answer in {patience:?}"))),
    }
}

pub(crate) async fn listen(host: &str, port: u16) -> Result<TcpListener, Lost> {
    TcpListener::bind((host, port))
        .await
        .map_err(|cause| Lost(format!("cannot listen at {host}:{port}: {cause}")))
}

/// Safe to cancel. A failure to accept, such as a lack of handles, passes.
pub(crate) async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => return (tuned(stream), peer),
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}

impl Socket {
    pub(crate) fn new(stream: impl Stream + 'static, send_timeout: Duration) -> Self {
        Self { stream: Box::new(stream), send_timeout }
    }

    /// The serial port, or without one the host.
    pub(crate) async fn open(
        line: &SerialLine,
        host: &str,
        port: u16,
        patience: Duration,
    ) -> Result<Self, Lost> {
        Ok(match line.serial.is_empty() {
            true => Self::new(
                dial(host, port, None, patience.max(SHORTEST_CONNECT_TIMEOUT)).await?,
                patience,
            ),
            false => Self::new(Serial::open(line)?, patience),
        })
    }

    pub(crate) async fn send(&mut self, bytes: &[u8]) -> Result<(), Lost> {
        if bytes.is_empty() {
            return Ok(());
        }
        let write = async {
            self.stream.write_all(bytes).await?;
            self.stream.flush().await
        };
        match timeout(self.send_timeout, write).await {
            Ok(sent) => sent.map_err(|cause| Lost(format!("the connection broke: {cause}"))),
            Err(_) => Err(Lost("the other end takes no more data".to_owned())),
        }
    }

    /// Appends what arrives next. Safe to cancel.
    pub(crate) async fn receive(&mut self, into: &mut Vec<u8>) -> Result<(), Lost> {
        into.reserve(4096);
        match self.stream.read_buf(into).await {
            Ok(0) => Err(Lost("the other end closed the connection".to_owned())),
            Ok(_) => Ok(()),
            Err(cause) => Err(Lost(format!("the connection broke: {cause}"))),
        }
    }

    /// So that what was sent last still arrives.
    pub(crate) async fn close(mut self) {
        let farewell = async {
            let _ = self.stream.shutdown().await;
            while self.receive(&mut Vec::new()).await.is_ok() {}
        };
        let _ = timeout(FAREWELL, farewell).await;
    }
}
