//! A serial port as a stream.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use mimic_model::device::{Parity, SerialLine};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_serial::{ClearBuffer, SerialPort, SerialPortBuilderExt, SerialStream, StopBits};

use crate::Lost;

/// Its flush does not wait for the wire, which would block a thread of the engine.
pub(crate) struct Serial(SerialStream);

impl Serial {
    pub(crate) fn open(line: &SerialLine) -> Result<Self, Lost> {
        let SerialLine { serial: ref path, baud, parity, stop_bits } = *line;
        let parity = match parity {
            Parity::None => tokio_serial::Parity::None,
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
        };
        let builder = tokio_serial::new(path, baud).parity(parity).stop_bits(if stop_bits == 2 {
            StopBits::Two
        } else {
            StopBits::One
        });
        let port = builder
            .open_native_async()
            .map_err(|cause| Lost(format!("cannot open the serial port {path}: {cause}")))?;
        // What arrived while it was closed may be an old command.
        let _ = port.clear(ClearBuffer::All);
        Ok(Self(port))
    }
}

impl AsyncRead for Serial {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, into)
    }
}

impl AsyncWrite for Serial {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
