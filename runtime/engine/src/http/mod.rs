//! The HTTP API: `/PATH?q=…`, and `/health` and `/metrics`.

mod connections;
mod events;
mod fault;
mod formats;
mod history;
mod keys;
mod monitoring;
mod queries;
mod request;
mod sockets;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value as Json, json};
use tokio::sync::Semaphore;

use crate::Engine;
use crate::station::Stations;
pub use connections::serve;
pub use events::state_fields;
use fault::Fault;
use request::Call;

/// Each takes a core, and the rest wait.
const HISTORIES_AT_ONCE: usize = 2;

struct Api {
    engine: Arc<Engine>,
    keys: keys::Keys,
    clients: connections::Clients,
    stations: Arc<Stations>,
    histories: Arc<Semaphore>,
    began: std::time::Instant,
}

fn ok(mut fields: Json) -> Response {
    fields["result"] = json!("OK");
    axum::Json(fields).into_response()
}

impl Api {
    fn new(engine: Arc<Engine>) -> Self {
        let (keys, clients, stations) = Default::default();
        Self {
            engine,
            keys,
            clients,
            stations,
            histories: Semaphore::new(HISTORIES_AT_ONCE).into(),
            began: std::time::Instant::now(),
        }
    }

    async fn respond(
        self: Arc<Self>,
        peer: SocketAddr,
        request: axum::extract::Request,
    ) -> Response {
        let answer = async {
            self.clients.admit_request(peer.ip())?;
            self.answer(Call::read(request, peer).await?).await
        };
        let mut response = answer.await.unwrap_or_else(IntoResponse::into_response);
        // A cached reply would be a frozen value.
        for (name, value) in
            [(header::CACHE_CONTROL, "no-store"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")]
        {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    }
}
