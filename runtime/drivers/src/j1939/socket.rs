//! A SocketCAN interface, read by a thread of its own. Nothing is ever sent on it.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use mimic_model::Quality;
use mimic_protocols::j1939::Frame;
use socketcan::{CanFrame, CanSocket, EmbeddedFrame, Frame as _, Socket};
use tokio::sync::mpsc;

use crate::Lost;

/// The thread ends within this time of its driver.
const LOOK_UP_EVERY: Duration = Duration::from_millis(200);

pub(super) struct CanBus(mpsc::Receiver<Result<(Frame, Duration), Lost>>);

impl CanBus {
    pub(super) fn open(interface: &str) -> Result<Self, Lost> {
        let socket = CanSocket::open(interface)
            .and_then(|socket| socket.set_read_timeout(LOOK_UP_EVERY).map(|()| socket))
            .map_err(|cause| Lost(format!("cannot open the CAN interface {interface}: {cause}")))?;
        let ((frames, receiver), opened) = (mpsc::channel(1024), Instant::now());
        std::thread::spawn(move || {
            while !frames.is_closed() {
                _ = frames.blocking_send(match socket.read_frame() {
                    Ok(CanFrame::Data(frame)) if frame.is_extended() => Ok((
                        Frame { id: frame.raw_id(), data: frame.data().into() },
                        opened.elapsed(),
                    )),
                    Err(cause)
                        if !matches!(
                            cause.kind(),
                            ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                        ) =>
                    {
                        Err(Lost(format!("the CAN interface failed: {cause}")))
                    }
                    _ => continue,
                });
            }
        });
        Ok(Self(receiver))
    }
}

impl super::Bus for CanBus {
    const QUALITY: Quality = Quality::Good;

    async fn next(&mut self) -> Result<Option<(Frame, Duration)>, Lost> {
        self.0
            .recv()
            .await
            .unwrap_or(Err(Lost("the CAN interface's reader has ended".to_owned())))
            .map(Some)
    }
}
