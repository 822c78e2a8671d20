//! The error replies.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use crate::{Failure, NotDone};

#[derive(Debug)]
pub(super) struct Fault {
    pub(super) status: StatusCode,
    pub(super) result: &'static str,
    pub(super) message: String,
}

impl Fault {
    pub(super) fn new(
        status: StatusCode,
        result: &'static str,
        message: impl Into<String>,
    ) -> Self {
        Self { status, result, message: message.into() }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "InvalidRequestError", message)
    }

    pub(super) fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "AuthenticationError", message)
    }

    pub(super) fn busy(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "BusyError", message)
    }

    pub(super) fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, "PermissionError", message)
    }

    pub(super) fn no_node(path: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, "InvalidNodeError", format!("Invalid node ({path})"))
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        let body = serde_json::json!({ "result": self.result, "message": self.message });
        (self.status, axum::Json(body)).into_response()
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        let (status, result) = match &failure {
            Failure::NotAllowed(cause) => return Self::forbidden(cause),
            Failure::NoSuchTag(path) => return Self::no_node(path.as_str()),
            Failure::ReadOnly(_) => (StatusCode::CONFLICT, "ReadOnlyError"),
            Failure::Interlocked(_) => (StatusCode::CONFLICT, "InterlockedError"),
            Failure::Blocked(_) => (StatusCode::CONFLICT, "BlockedError"),
            Failure::Busy(_) => (StatusCode::CONFLICT, "InProgressError"),
            Failure::NoFeedback(_) | Failure::Superseded => {
                (StatusCode::CONFLICT, "NoFeedbackError")
            }
            Failure::BadValue(_) => (StatusCode::BAD_REQUEST, "InvalidValueError"),
            // Not 5xx, which proxies and client libraries repeat by themselves.
            Failure::NotSent(_) => (StatusCode::CONFLICT, "NotSentError"),
            Failure::Rejected(_) => (StatusCode::CONFLICT, "RejectedError"),
            Failure::Unconfirmed(_) => (StatusCode::CONFLICT, "UnconfirmedError"),
        };
        Self::new(status, result, failure.to_string())
    }
}

impl From<NotDone> for Fault {
    fn from(refusal: NotDone) -> Self {
        match refusal {
            NotDone::Unknown(cause) => {
                Self::new(StatusCode::NOT_FOUND, "InvalidScriptError", cause)
            }
            NotDone::NotAllowed(cause) => Self::forbidden(cause),
            NotDone::BadArguments(cause) => Self::bad_request(cause),
            NotDone::Busy(cause) => Self::new(StatusCode::CONFLICT, "InProgressError", cause),
            NotDone::Failed(cause) => Self::new(StatusCode::CONFLICT, "ScriptError", cause),
        }
    }
}
