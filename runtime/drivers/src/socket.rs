//! A TCP connection on which nothing waits for ever.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::Lost;

pub(crate) struct Socket {
    stream: TcpStream,
    send_timeout: Duration,
}

impl Socket {
    pub(crate) async fn connect(
        host: &str,
        port: u16,
        patience: Duration,
        send_timeout: Duration,
    ) -> Result<Self, Lost> {
        match timeout(patience, TcpStream::connect((host, port))).await {
            Ok(Ok(stream)) => Ok(Self::new(stream, send_timeout)),
            Ok(Err(cause)) => Err(Lost(format!("cannot connect to {host}:{port}: {cause}"))),
            Err(_) => {
                Err(Lost(format!("cannot connect to {host}:{port}: no answer in {patience:?}")))
            }
        }
    }

    pub(crate) fn new(stream: TcpStream, send_timeout: Duration) -> Self {
        // Without it the link is only slower.
        let _ = stream.set_nodelay(true);
        Self { stream, send_timeout }
    }

    pub(crate) async fn send(&mut self, bytes: &[u8]) -> Result<(), Lost> {
        match timeout(self.send_timeout, self.stream.write_all(bytes)).await {
            Ok(sent) => sent.map_err(|cause| Lost(format!("the connection broke: {cause}"))),
            Err(_) => Err(Lost("the device takes no more data".to_owned())),
        }
    }

    /// Appends what arrives next. Safe to cancel.
    pub(crate) async fn receive(&mut self, into: &mut Vec<u8>) -> Result<(), Lost> {
        into.reserve(4096);
        match self.stream.read_buf(into).await {
            Ok(0) => Err(Lost("the device closed the connection".to_owned())),
            Ok(_) => Ok(()),
            Err(cause) => Err(Lost(format!("the connection broke: {cause}"))),
        }
    }
}

impl Drop for Socket {
    /// A normal close would leave the system retransmitting an unsent command after we have given
    /// the link up; a reset discards it.
    fn drop(&mut self) {
        let _ = self.stream.set_zero_linger();
    }
}
