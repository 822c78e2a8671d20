//! A client's writes become commands to the gate, one after the other.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mimic_engine::{Command, Failure, Identity};
use mimic_model::{TagType, Value};
use opcua_types::{AttributeId, NumericRange, StatusCode, WriteValue};
use tokio::sync::oneshot;

use super::Server;
use super::space::{Place, Space};
use crate::values::value_from;

pub(super) struct Writer {
    server: Arc<Server>,
    number: u32,
    origin: String,
    /// Ends when the latest request is done.
    last: Option<oneshot::Receiver<()>>,
}

fn status_of(failure: &Failure) -> StatusCode {
    match failure {
        Failure::NotAllowed(_) => StatusCode::BadUserAccessDenied,
        Failure::NoSuchTag(_) => StatusCode::BadNodeIdUnknown,
        Failure::ReadOnly(_) => StatusCode::BadNotWritable,
        Failure::BadValue(_) => StatusCode::BadOutOfRange,
        Failure::Blocked(_) | Failure::Interlocked(_) | Failure::Busy(_) => {
            StatusCode::BadInvalidState
        }
        Failure::NotSent(_) => StatusCode::BadNotConnected,
        Failure::Rejected(_) => StatusCode::BadRequestNotAllowed,
        Failure::Unconfirmed(_) | Failure::NoFeedback(_) | Failure::Superseded => {
            StatusCode::BadTimeout
        }
    }
}

fn command_for(space: &Space, write: &WriteValue, origin: &str) -> Result<Command, StatusCode> {
    let place = space.find(&write.node_id).ok_or(StatusCode::BadNodeIdUnknown)?;
    let (Place::Tag(path, tag), true) = (place, write.attribute_id == AttributeId::Value as u32)
    else {
        return Err(StatusCode::BadNotWritable);
    };
    let by = space.user.clone().ok_or(StatusCode::BadUserAccessDenied)?;
    // A command has no quality, so a doubtful value must not pass for one.
    if write.index_range != NumericRange::None || !write.value.status().is_good() {
        return Err(StatusCode::BadWriteNotSupported);
    }
    let is_number = |kind| matches!(kind, TagType::Int | TagType::Float);
    let fits = |value: &Value| {
        value.tag_type() == tag.kind || (is_number(value.tag_type()) && is_number(tag.kind))
    };
    let value = write.value.value.as_ref().and_then(value_from).filter(fits);
    Ok(Command::new(path, value.ok_or(StatusCode::BadTypeMismatch)?, by, origin))
}

impl Writer {
    pub(super) fn new(server: Arc<Server>, number: u32, origin: String) -> Self {
        Self { server, number, origin, last: None }
    }

    /// It starts when the writes that were asked for earlier are done. Nothing leaves once the client has given up.
    pub(super) fn write(
        &mut self,
        writes: Vec<WriteValue>,
        user: Option<Identity>,
        patience_ms: u32,
    ) -> impl Future<Output = Vec<StatusCode>> + use<> {
        let (done, ended) = oneshot::channel();
        let (earlier, own) = (
            self.last.replace(ended),
            Self::new(self.server.clone(), self.number, self.origin.clone()),
        );
        let given_up_at =
            (patience_ms > 0).then(|| Instant::now() + Duration::from_millis(patience_ms.into()));
        async move {
            if let Some(earlier) = earlier {
                let _ = earlier.await;
            }
            let mut results = Vec::with_capacity(writes.len());
            for write in &writes {
                results.push(
                    own.write_one(write, user.as_ref(), given_up_at)
                        .await
                        .err()
                        .unwrap_or(StatusCode::Good),
                );
            }
            drop(done);
            results
        }
    }

    async fn write_one(
        &self,
        write: &WriteValue,
        user: Option<&Identity>,
        given_up_at: Option<Instant>,
    ) -> Result<(), StatusCode> {
        let (space, now) = (Space::now(&self.server, user)?, Instant::now());
        let command = command_for(&space, write, &self.origin)?;
        if given_up_at.is_some_and(|limit| now > limit) {
            return Err(StatusCode::BadTimeout);
        }
        let limit = now + Duration::from_millis(self.server.settings.command_timeout_ms.into());
        let (path, not_after) =
            (command.path.clone(), Some(given_up_at.map_or(limit, |own| own.min(limit))));
        let outcome =
            space.plant.command_until_taken(Command { not_after, ..command }, limit).await;
        let words = outcome.as_ref().map_or_else(Failure::to_string, |()| "confirmed".to_owned());
        self.server.port.traffic.note(self.number, &format!("Write to {path}: {words}"));
        self.server.port.count_command(outcome.is_ok());
        outcome.map_err(|failure| status_of(&failure))
    }
}
