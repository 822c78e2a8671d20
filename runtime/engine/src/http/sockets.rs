//! `q=station` and `q=deploy`: WebSockets for our own programs, which log on before they are opened.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::response::Response;
use mimic_model::Role;

use super::{Api, Call, Fault};
use crate::station::{session, wire};
use crate::{Engine, Identity};

const LARGEST_REQUEST: usize = 16 << 20;
const LONGEST_UPLOAD: Duration = Duration::from_secs(600);

/// One errand, and its answer.
async fn deploy(
    engine: Arc<Engine>,
    mut socket: WebSocket,
    by: Identity,
    origin: String,
) -> Option<()> {
    let bytes = tokio::time::timeout(LONGEST_UPLOAD, socket.recv()).await.ok()??.ok()?.into_data();
    let work = move || {
        postcard::to_stdvec(&engine.deploy(postcard::from_bytes(&bytes).ok()?, &by, &origin)).ok()
    };
    socket.send(Message::binary(tokio::task::spawn_blocking(work).await.ok()??)).await.ok()
}

impl Api {
    pub(super) async fn socket(
        &self,
        mut call: Call,
        is_for_station: bool,
    ) -> Result<Response, Fault> {
        if call.optional("protocol") != Some(wire::PROTOCOL) {
            return Err(Fault::bad_request("the engine is of another version of Mimicboard"));
        }
        let upgrade = WebSocketUpgrade::from_request_parts(&mut call.head, &()).await;
        let upgrade = upgrade.map_err(|cause| Fault::bad_request(cause.body_text()))?;
        let (name, password) =
            call.credentials().ok_or_else(|| Fault::unauthorized("give a user and a password"))?;
        let (user, engine) =
            (self.log_on(&name, &password, &call.origin).await?, self.engine.clone());
        if is_for_station && self.stations.has_room() {
            let stations = self.stations.clone();
            let upgrade = upgrade.max_message_size(LARGEST_REQUEST);
            Ok(upgrade.on_upgrade(move |socket| {
                session::serve(engine, stations, socket, user, call.address)
            }))
        } else if is_for_station {
            Err(Fault::busy("the engine has all the stations that it takes"))
        } else if user.role >= Role::Engineer {
            let upgrade = upgrade
                .max_message_size(wire::LARGEST_MESSAGE)
                .max_frame_size(wire::LARGEST_MESSAGE);
            Ok(upgrade.on_upgrade(async move |socket| {
                deploy(engine, socket, user, call.origin).await.unwrap_or_default()
            }))
        } else {
            Err(Fault::forbidden(format!("this needs an engineer, and {name} is none")))
        }
    }
}
