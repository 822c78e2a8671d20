//! The HTTP API: `/PATH?q=open`, `close`, `state`, `history`, `set` and `run`.

mod fault;
mod history;
mod keys;
mod queries;
mod request;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::{ConnectInfo, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tokio::net::TcpListener;

use crate::Engine;
use fault::Fault;
use request::Call;

struct Api {
    engine: Arc<Engine>,
    keys: keys::Keys,
}

/// Runs until it is dropped.
pub async fn serve(engine: Arc<Engine>, listener: TcpListener) -> std::io::Result<()> {
    let router = axum::Router::new()
        .fallback(respond)
        .with_state(Arc::new(Api { engine, keys: keys::Keys::default() }));
    axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await
}

async fn respond(
    State(api): State<Arc<Api>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: axum::extract::Request,
) -> Response {
    let answer = async { api.answer(&Call::read(request, peer).await?).await };
    let (status, body) = match answer.await {
        Ok(mut fields) => {
            fields["result"] = json!("OK");
            (StatusCode::OK, fields)
        }
        Err(Fault { status, result, message }) => {
            (status, json!({ "result": result, "message": message }))
        }
    };
    // A cached reply would be a frozen value.
    (
        status,
        [(header::CACHE_CONTROL, "no-store"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")],
        axum::Json(body),
    )
        .into_response()
}
