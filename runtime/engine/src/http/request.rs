//! The parts of a request, from its URL and its form body.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use axum::http::request::Parts;
use axum::http::{Method, StatusCode, header};
use base64::Engine as _;
use mimic_model::TagPath;

use super::Fault;

const LARGEST_BODY: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Call {
    pub(super) head: Parts,
    pub(super) address: IpAddr,
    pub(super) origin: String,
    path: String,
    parameters: HashMap<String, String>,
}

impl Call {
    pub(super) async fn read(
        request: axum::extract::Request,
        peer: SocketAddr,
    ) -> Result<Self, Fault> {
        let (head, body) = request.into_parts();
        if !matches!(head.method, Method::GET | Method::POST) {
            return Err(Fault::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "InvalidRequestError",
                "use GET or POST",
            ));
        }
        let too_large = |_| {
            Fault::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "InvalidRequestError",
                "a request body is at most 1 MiB",
            )
        };
        let too_slow = |_| {
            let message = "the request's body did not come in time";
            Fault::new(StatusCode::REQUEST_TIMEOUT, "InvalidRequestError", message)
        };
        let body = tokio::time::timeout(PATIENCE, axum::body::to_bytes(body, LARGEST_BODY));
        let body = body.await.map_err(too_slow)?.map_err(too_large)?;
        let mut parameters = HashMap::new();
        for (name, value) in [head.uri.query().unwrap_or_default().as_bytes(), &body]
            .into_iter()
            .flat_map(url::form_urlencoded::parse)
        {
            // Two values for one command leave no way to know which was meant.
            if parameters
                .insert(name.to_string(), value.to_string())
                .is_some_and(|earlier| earlier != value)
            {
                return Err(Fault::bad_request(format!(
                    "the parameter {} has two values",
                    mimic_model::quote(&name)
                )));
            }
        }
        let path =
            percent_encoding::percent_decode_str(head.uri.path()).decode_utf8_lossy().into_owned();
        Ok(Self {
            head,
            address: peer.ip(),
            origin: format!("http {}", peer.ip()),
            path,
            parameters,
        })
    }

    pub(super) fn optional(&self, name: &str) -> Option<&str> {
        self.parameters.get(name).map(String::as_str)
    }

    pub(super) fn required(&self, name: &str) -> Result<&str, Fault> {
        self.optional(name)
            .ok_or_else(|| Fault::bad_request(format!("the parameter {name} is missing")))
    }

    /// The name and password of its Basic header.
    pub(super) fn credentials(&self) -> Option<(String, String)> {
        let (scheme, code) =
            self.head.headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
        let text =
            String::from_utf8(base64::prelude::BASE64_STANDARD.decode(code.trim()).ok()?).ok()?;
        let (name, password) =
            text.split_once(':').filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
        Some((name.to_owned(), password.to_owned()))
    }

    /// The node in the URL.
    pub(super) fn node(&self) -> Result<TagPath, Fault> {
        TagPath::root().join(&self.path).map_err(|_| Fault::no_node(&self.path))
    }
}
