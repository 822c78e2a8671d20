//! Accepts connections, and holds each client to its share.

use std::collections::HashMap;
use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use super::{Api, Fault};
use crate::{Engine, locked};

/// Well within the 1,024 files that a process may usually have open.
const MOST_CONNECTIONS: usize = 512;
const MOST_OF_ONE_ADDRESS: usize = 128;
const REQUESTS_A_SECOND: f64 = 1000.0;
/// For a handshake, for the head of a request, and for a client that takes nothing of a reply.
const PATIENCE: Duration = Duration::from_secs(30);
const LARGEST_HEAD: usize = 128 << 10;

struct Client {
    connections: usize,
    /// The requests that it may still make at once, as at that time.
    allowance: (f64, Instant),
}

#[derive(Default)]
pub(super) struct Clients {
    by_address: Mutex<HashMap<IpAddr, Client>>,
    pub(super) requests: AtomicU64,
    pub(super) refusals: AtomicU64,
}

/// A connection's place, which it gives up when this is dropped.
struct Place(Arc<Api>, IpAddr);

impl Drop for Place {
    fn drop(&mut self) {
        locked(&self.0.clients.by_address)
            .entry(self.1)
            .and_modify(|client| client.connections -= 1);
    }
}

impl Clients {
    pub(super) fn connections(&self) -> usize {
        locked(&self.by_address).values().map(|client| client.connections).sum()
    }

    fn admit_connection(&self, address: IpAddr) -> bool {
        let (has_room, clients) =
            (self.connections() < MOST_CONNECTIONS, &mut *locked(&self.by_address));
        clients.retain(|_, client| {
            client.connections > 0 || client.allowance.1.elapsed() < Duration::from_secs(1)
        });
        let client = clients
            .entry(address)
            .or_insert(Client { connections: 0, allowance: (REQUESTS_A_SECOND, Instant::now()) });
        let is_admitted = has_room && client.connections < MOST_OF_ONE_ADDRESS;
        client.connections += usize::from(is_admitted);
        self.refusals.fetch_add((!is_admitted).into(), Ordering::Relaxed);
        is_admitted
    }

    pub(super) fn admit_request(&self, address: IpAddr) -> Result<(), Fault> {
        self.requests.fetch_add(1, Ordering::Relaxed);
        let clients = &mut *locked(&self.by_address);
        let Some(Client { allowance: (left, at), .. }) = clients.get_mut(&address) else {
            return Ok(());
        };
        *left = (*left
            + std::mem::replace(at, Instant::now()).elapsed().as_secs_f64() * REQUESTS_A_SECOND)
            .min(REQUESTS_A_SECOND);
        if *left < 1.0 {
            self.refusals.fetch_add(1, Ordering::Relaxed);
            let message = format!("one address may make {REQUESTS_A_SECOND} requests a second");
            return Err(Fault::new(StatusCode::TOO_MANY_REQUESTS, "RateLimitError", message));
        }
        *left -= 1.0;
        Ok(())
    }
}

async fn converse(
    api: Arc<Api>,
    peer: SocketAddr,
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) {
    let answer = hyper::service::service_fn(move |request: hyper::Request<_>| {
        let response = api.clone().respond(peer, request.map(axum::body::Body::new));
        async { Ok::<_, Infallible>(response.await) }
    });
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LARGEST_HEAD);
    let _ = builder.serve_connection(TokioIo::new(stream), answer).with_upgrades().await;
}

async fn attend(place: Place, peer: SocketAddr, stream: TcpStream, tls: Option<TlsAcceptor>) {
    let _ = stream.set_nodelay(true);
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(PATIENCE));
    match tls {
        None => converse(place.0.clone(), peer, stream).await,
        Some(tls) => {
            if let Ok(Ok(stream)) = tokio::time::timeout(PATIENCE, tls.accept(stream)).await {
                converse(place.0.clone(), peer, stream).await;
            }
        }
    }
}

/// Runs until it is dropped.
pub async fn serve(engine: Arc<Engine>, listener: TcpListener, tls: Option<TlsAcceptor>) {
    let (api, mut sweep) =
        (Arc::new(Api::new(engine)), tokio::time::interval(Duration::from_secs(60)));
    loop {
        tokio::select! {
            _ = sweep.tick() => api.keys.sweep(Instant::now()),
            accepted = listener.accept() => match accepted {
                Ok((stream, peer)) if api.clients.admit_connection(peer.ip()) => {
                    tokio::spawn(attend(Place(api.clone(), peer.ip()), peer, stream, tls.clone()));
                }
                Ok(_) => {}
                // Out of files, perhaps.
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_cannot_use_up_what_another_needs() {
        let (clients, [greedy, modest]) =
            (Clients::default(), [1, 2].map(|last| IpAddr::from([127, 0, 0, last])));
        assert_eq!(
            (0..1000).filter(|_| clients.admit_connection(greedy)).count(),
            MOST_OF_ONE_ADDRESS
        );
        let refusal = std::iter::repeat_with(|| clients.admit_request(greedy))
            .take(1_000_000)
            .find_map(Result::err);
        assert_eq!(refusal.unwrap().status, StatusCode::TOO_MANY_REQUESTS);
        assert!(clients.admit_connection(modest) && clients.admit_request(modest).is_ok());
    }
}
