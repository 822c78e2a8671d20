//! One connection: it matches answers to requests, and ends at the first that is overdue.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use mimic_engine::Traffic;
use mimic_model::device::opcua::Settings;
use opcua_core::comms::secure_channel::Role;
use opcua_core::comms::tcp_types::{AcknowledgeMessage, HelloMessage};
use opcua_core::{RequestMessage, ResponseMessage};
use opcua_crypto::SecurityPolicy;
use opcua_types::{
    ChannelSecurityToken, CloseSecureChannelRequest, CloseSessionRequest, DateTime,
    MessageSecurityMode, NodeId, OpenSecureChannelRequest, RequestHeader, SecurityTokenRequestType,
    StatusCode,
};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep_until, timeout};

use super::services::Service;
use crate::certificate::Own;
use crate::fault::name_of;
use crate::wire::{LONGEST_CHUNK, LONGEST_MESSAGE, Received, Wire};
use crate::{Certificate, Fault};

const TOKEN_LIFETIME_MS: u32 = 3_600_000;
const MOST_WAITING: usize = 16;
const FAREWELL: Duration = Duration::from_millis(400);

pub(super) struct Protection<'a> {
    pub(super) policy: SecurityPolicy,
    pub(super) mode: MessageSecurityMode,
    pub(super) own: &'a Own,
    pub(super) server: &'a Certificate,
}

type Reply = oneshot::Sender<Result<ResponseMessage, Fault>>;

/// Dropping it closes its session and the connection.
pub(super) struct Channel {
    requests: mpsc::Sender<(RequestMessage, Reply)>,
    ended: watch::Receiver<Option<Fault>>,
    pub(super) session: NodeId,
    pub(super) patience: Duration,
}

struct Awaited {
    service: &'static str,
    since: Instant,
    patience: Duration,
    reply: Option<Reply>,
}

struct Exchange {
    wire: Wire,
    traffic: Arc<Traffic>,
    patience: Duration,
    awaited: HashMap<u32, Awaited>,
    last_request: u32,
    renew_at: Option<Instant>,
    session: NodeId,
}

fn header(session: &NodeId, patience: Duration) -> RequestHeader {
    RequestHeader {
        authentication_token: session.clone(),
        timestamp: DateTime::now(),
        request_handle: 1,
        timeout_hint: patience.as_millis().try_into().unwrap_or(u32::MAX),
        ..Default::default()
    }
}

impl Channel {
    pub(super) async fn open(
        settings: &Settings,
        protection: Option<Protection<'_>>,
        traffic: Arc<Traffic>,
    ) -> Result<Self, Fault> {
        let patience = Duration::from_millis(settings.timeout_ms.into());
        let (host, port) = (settings.host.as_str(), settings.port);
        let opening = async {
            let stream = TcpStream::connect((host, port)).await;
            let stream = stream
                .map_err(|cause| Fault::new(StatusCode::BadNotConnected, cause.to_string()))?;
            let mut wire =
                Wire::new(stream, Role::Client, protection.as_ref().map(|with| with.own));
            if let Some(Protection { policy, mode, server, .. }) = protection {
                wire.channel.set_security_policy(policy);
                wire.channel.set_security_mode(mode);
                wire.channel.set_remote_cert(Some(server.x509.clone()));
            }
            wire.queue_plain(&HelloMessage::new(
                &settings.url(),
                LONGEST_CHUNK,
                LONGEST_CHUNK,
                LONGEST_MESSAGE,
                0,
            ));
            let limits: AcknowledgeMessage = wire.plain(b"ACK").await?;
            wire.respect(
                limits.receive_buffer_size,
                limits.max_message_size,
                limits.max_chunk_count,
            );
            let mut exchange = Exchange {
                wire,
                traffic,
                patience,
                awaited: HashMap::new(),
                last_request: 0,
                renew_at: None,
                session: NodeId::null(),
            };
            exchange.ask_for_token(SecurityTokenRequestType::Issue)?;
            while exchange.renew_at.is_none() {
                let received = exchange.wire.next().await?;
                exchange.take(received)?;
            }
            Ok(exchange)
        };
        let silent =
            |_| Err(Fault::new(StatusCode::BadTimeout, format!("no answer in {patience:?}")));
        let exchange = timeout(patience, opening).await.unwrap_or_else(silent);
        let mut exchange =
            exchange.map_err(|fault| fault.during(format!("cannot connect to {host}:{port}")))?;
        let ((requests, waiting), (end, ended)) =
            (mpsc::channel(MOST_WAITING), watch::channel(None));
        tokio::spawn(async move {
            let fault = exchange.run(waiting).await.err();
            end.send_replace(fault);
        });
        Ok(Self { requests, ended, session: NodeId::null(), patience })
    }

    pub(super) fn is_open(&self) -> bool {
        !self.requests.is_closed()
    }

    pub(super) async fn ending(&self) -> Fault {
        let mut ended = self.ended.clone();
        let fault = ended.wait_for(Option::is_some).await.ok().and_then(|fault| fault.clone());
        fault.unwrap_or_else(|| {
            Fault::new(StatusCode::BadConnectionClosed, "the connection was closed")
        })
    }

    /// Waits until the server has been told.
    pub(super) async fn close(self) {
        let Self { requests, mut ended, .. } = self;
        drop(requests);
        let _ = ended.changed().await;
    }

    pub(super) async fn ask<S: Service>(&self, request: S) -> Result<S::Response, Fault> {
        self.ask_within(request, self.patience).await
    }

    pub(super) async fn ask_within<S: Service>(
        &self,
        mut request: S,
        patience: Duration,
    ) -> Result<S::Response, Fault> {
        *request.header() = header(&self.session, patience);
        let (reply, answer) = oneshot::channel();
        let _ = self.requests.send((request.into(), reply)).await;
        let Ok(response) = answer.await else { return Err(self.ending().await) };
        let response = response?;
        match response.response_header().service_result {
            status if status.is_bad() => Err(Fault::new(
                status,
                format!("the server answered {} with {}", S::NAME, name_of(status)),
            )),
            _ => S::response(response).ok_or_else(|| {
                Fault::new(
                    StatusCode::BadUnknownResponse,
                    format!("the answer to {} is of another kind", S::NAME),
                )
            }),
        }
    }
}

impl Exchange {
    async fn run(
        &mut self,
        mut requests: mpsc::Receiver<(RequestMessage, Reply)>,
    ) -> Result<(), Fault> {
        loop {
            let first = self.awaited.values().min_by_key(|each| each.since + each.patience);
            let overdue =
                first.map(|each| (each.since + each.patience, each.service, each.patience));
            let until = |time: Option<Instant>| async move {
                match time {
                    Some(time) => sleep_until(time).await,
                    None => std::future::pending().await,
                }
            };
            tokio::select! {
                biased;
                received = self.wire.next() => self.take(received?)?,
                () = until(overdue.map(|(due, ..)| due)) => {
                    let (service, patience) = overdue.map(|(_, a, b)| (a, b)).unwrap_or_default();
                    return Err(Fault::new(StatusCode::BadTimeout, format!("no answer to {service} in {patience:?}")));
                }
                () = until(self.renew_at) => self.ask_for_token(SecurityTokenRequestType::Renew)?,
                request = requests.recv() => match request {
                    // Its sender has given up, so it must not leave any more.
                    Some((_, reply)) if reply.is_closed() => {}
                    Some((request, reply)) => match self.send(&request) {
                        Ok(awaited) => awaited.reply = Some(reply),
                        Err(fault) => drop(reply.send(Err(fault))),
                    },
                    None => return timeout(FAREWELL, self.say_farewell()).await.unwrap_or(Ok(())),
                },
            }
        }
    }

    fn send(&mut self, request: &RequestMessage) -> Result<&mut Awaited, Fault> {
        self.last_request = self.last_request.checked_add(1).unwrap_or(1);
        self.wire.queue(self.last_request, request)?;
        let (service, header) = (request.type_name(), request.request_header());
        if !header.authentication_token.is_null() {
            self.session = header.authentication_token.clone();
        }
        if !matches!(request, RequestMessage::Publish(_)) {
            self.traffic.note(0, &format!("Sent {service}"));
        }
        let patience = Duration::from_millis(header.timeout_hint.into());
        let awaited = Awaited { service, since: Instant::now(), patience, reply: None };
        Ok(self.awaited.entry(self.last_request).insert_entry(awaited).into_mut())
    }

    fn ask_for_token(&mut self, request_type: SecurityTokenRequestType) -> Result<(), Fault> {
        self.renew_at = None;
        self.wire.channel.create_random_nonce();
        let request = OpenSecureChannelRequest {
            request_header: header(&NodeId::null(), self.patience),
            client_protocol_version: 0,
            request_type,
            security_mode: self.wire.channel.security_mode(),
            client_nonce: self.wire.channel.local_nonce_as_byte_string(),
            requested_lifetime: TOKEN_LIFETIME_MS,
        };
        self.send(&request.into()).map(drop)
    }

    fn take(
        &mut self,
        Received { request, message }: Received<ResponseMessage>,
    ) -> Result<(), Fault> {
        let Some(Awaited { service, since, reply, .. }) = self.awaited.remove(&request) else {
            return Ok(());
        };
        let status = message
            .as_ref()
            .map_or_else(|fault| fault.status, |answer| answer.response_header().service_result);
        if service != "Publish" || !status.is_good() {
            let (name, took) = (name_of(status), since.elapsed().as_millis());
            self.traffic.note(0, &format!("Answer to {service}: {name}, after {took} ms"));
        }
        match (reply, message) {
            (Some(reply), message) => drop(reply.send(message)),
            (None, Ok(ResponseMessage::OpenSecureChannel(answer))) if status.is_good() => {
                let (channel, token) = (&mut self.wire.channel, answer.security_token);
                let lifetime = Duration::from_millis(
                    token.revised_lifetime.clamp(1000, TOKEN_LIFETIME_MS).into(),
                );
                // The server's clock may be far from ours.
                channel.set_security_token(ChannelSecurityToken {
                    created_at: DateTime::now(),
                    ..token
                });
                if channel.security_policy() != SecurityPolicy::None {
                    channel.validate_secure_channel_nonce_length(&answer.server_nonce)?;
                    channel.set_remote_nonce_from_byte_string(&answer.server_nonce)?;
                    channel.derive_keys();
                }
                self.renew_at = Some(Instant::now() + lifetime * 3 / 4);
            }
            (None, _) => return Err(Fault::from(status).during("the secure channel was refused")),
        }
        Ok(())
    }

    /// Small servers have few sessions, and would keep ours until it timed out.
    async fn say_farewell(&mut self) -> Result<(), Fault> {
        if self.wire.unsent() > 0 {
            return Ok(());
        }
        let request_header = header(&self.session, FAREWELL);
        if !self.session.is_null() {
            let request_header = request_header.clone();
            self.send(&CloseSessionRequest { request_header, delete_subscriptions: true }.into())?;
            while self.wire.next::<ResponseMessage>().await?.request != self.last_request {}
        }
        self.send(&CloseSecureChannelRequest { request_header }.into())?;
        self.wire.close().await
    }
}
