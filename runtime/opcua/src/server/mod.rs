//! Our server: the tag tree and its history, under the project's users and the command gate.

mod browse;
mod connection;
mod history;
mod items;
mod log_on;
mod session;
mod space;
mod standard;
mod subscriptions;
mod writing;

use std::convert::Infallible;
use std::sync::{Arc, Weak};
use std::time::Duration;

use mimic_engine::{DevicePort, Plant};
use mimic_model::device::opcua::ServerSettings;
use opcua_types::{DateTime, StatusCode};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;

use crate::certificate::Own;
use crate::vault::{Decisions, aside};
use crate::{Fault, Vault};

/// The most items in one request, for most services and for those with long answers.
const MOST_OPERATIONS: usize = 10_000;
const MOST_LONG_OPERATIONS: usize = 100;
/// Besides the sessions: those that ask for the endpoints, or have not logged on yet.
const SPARE_CONNECTIONS: usize = 32;

/// What its connections share.
struct Server {
    port: Arc<DevicePort>,
    settings: ServerSettings,
    plant: Weak<dyn Plant>,
    own: Own,
    decisions: Decisions,
    started: DateTime,
    seats: Arc<Semaphore>,
}

impl Server {
    fn plant(&self) -> Result<Arc<dyn Plant>, StatusCode> {
        self.plant.upgrade().ok_or(StatusCode::BadServerHalted)
    }
}

fn listed<T>(items: Option<Vec<T>>, most: usize) -> Result<Vec<T>, StatusCode> {
    match items.unwrap_or_default() {
        items if items.is_empty() => Err(StatusCode::BadNothingToDo),
        items if items.len() > most => Err(StatusCode::BadTooManyOperations),
        items => Ok(items),
    }
}

/// The response with one result for each item of its request.
macro_rules! results {
    ($response:ident, $header:expr, $results:expr) => {
        opcua_core::ResponseMessage::from(opcua_types::$response {
            response_header: opcua_types::ResponseHeader::new_good(&$header),
            results: Some($results),
            diagnostic_infos: None,
        })
    };
}
use results;

pub(crate) async fn serve(
    port: Arc<DevicePort>,
    settings: &ServerSettings,
    plant: Weak<dyn Plant>,
    vault: Vault,
) -> Result<Infallible, Fault> {
    let (decisions, wanted) = (vault.about_clients(settings), settings.clone());
    let own = aside(move || vault.own_server(&wanted)).await?;
    let (host, number) = (settings.host.as_str(), settings.port);
    let listener = TcpListener::bind((host, number)).await;
    let listener = listener
        .map_err(|cause| Fault::local(format!("cannot listen at {host}:{number}: {cause}")))?;
    drop(port.online());
    let seats = Arc::new(Semaphore::new(settings.sessions.into()));
    let server = Arc::new(Server {
        port,
        settings: settings.clone(),
        plant,
        own,
        decisions,
        started: DateTime::now(),
        seats,
    });
    let (mut connections, mut count) = (JoinSet::new(), 0_u32);
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // Such as a lack of handles, which passes.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        count = count.checked_add(1).unwrap_or(1);
        if connections.len() < usize::from(settings.sessions) + SPARE_CONNECTIONS {
            connections.spawn(connection::serve(
                server.clone(),
                stream,
                peer.ip().to_canonical(),
                count,
            ));
        } else {
            server
                .port
                .traffic
                .note(count, &format!("Refused {peer}: there are too many connections"));
        }
    }
}
