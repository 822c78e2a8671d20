//! The parts of a request, from its URL and its form body.

use std::collections::HashMap;
use std::net::SocketAddr;

use axum::http::{Method, StatusCode};
use mimic_model::TagPath;

use super::Fault;

const LARGEST_BODY: usize = 1 << 20;

pub(super) struct Call {
    pub(super) is_post: bool,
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
        let body = axum::body::to_bytes(body, LARGEST_BODY).await.map_err(too_large)?;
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
            is_post: head.method == Method::POST,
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

    /// The node in the URL.
    pub(super) fn node(&self) -> Result<TagPath, Fault> {
        TagPath::root().join(&self.path).map_err(|_| Fault::no_node(&self.path))
    }
}
