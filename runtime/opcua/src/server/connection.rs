//! One client's connection: its secure channel, and its one session, which ends with it.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use opcua_core::comms::secure_channel::Role;
use opcua_core::comms::tcp_types::{AcknowledgeMessage, ErrorMessage, HelloMessage};
use opcua_core::{Message, RequestMessage, ResponseMessage};
use opcua_crypto::SecurityPolicy;
use opcua_types::{
    ChannelSecurityToken, CloseSessionResponse, DateTime, FindServersResponse,
    GetEndpointsResponse, MessageSecurityMode, OpenSecureChannelRequest, OpenSecureChannelResponse,
    ResponseHeader, ServiceFault, StatusCode,
};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout};

use super::Server;
use super::log_on::{Peer, Ticket};
use super::session::Session;
use crate::fault::name_of;
use crate::wire::{LONGEST_CHUNK, LONGEST_MESSAGE, Received, Wire};
use crate::{Certificate, Fault};

/// For a client without a session, all in all; and for any to take what it is sent.
const PATIENCE: Duration = Duration::from_secs(30);
const FAREWELL: Duration = Duration::from_millis(500);
const LONGEST_BEFORE_LOG_ON: usize = 128 << 10;
const MOST_UNSENT: usize = 1 << 20;
const TICK: Duration = Duration::from_millis(25);
const CHECK: Duration = Duration::from_secs(1);

struct Connection {
    server: Arc<Server>,
    number: u32,
    wire: Wire,
    peer: Peer,
    token_expires: Option<Instant>,
    /// It ends then, unless a session is in use.
    given_up_at: Instant,
    ticket: Option<Ticket>,
    session: Option<Session>,
}

pub(super) async fn serve(server: Arc<Server>, stream: TcpStream, address: IpAddr, number: u32) {
    let mut wire = Wire::new(stream, Role::Server, Some(&server.own));
    wire.longest_incoming = LONGEST_BEFORE_LOG_ON;
    let mut connection = Connection {
        server,
        number,
        wire,
        peer: Peer::at(address),
        token_expires: None,
        given_up_at: Instant::now() + PATIENCE,
        ticket: None,
        session: None,
    };
    connection.note(&format!("Connection from {address}"));
    let Err(fault) = connection.run().await;
    // At once, so that no write that still waits is carried out.
    connection.session = None;
    connection.note(&format!("Connection from {address} ended: {fault}"));
    if fault.status.is_bad() {
        connection.wire.queue_plain(&ErrorMessage::new(fault.status, ""));
    }
    let _ = timeout(FAREWELL, connection.wire.close()).await;
}

async fn finished(session: &mut Option<Session>) -> (u32, ResponseMessage) {
    match session {
        Some(session) => session.finished().await,
        None => std::future::pending().await,
    }
}

fn overdue(what: &str) -> Fault {
    Fault::new(StatusCode::BadTimeout, what)
}

impl Connection {
    fn note(&self, words: &str) {
        self.server.port.traffic.note(self.number, words);
    }

    async fn run(&mut self) -> Result<Infallible, Fault> {
        let hello = timeout(PATIENCE, self.wire.plain::<HelloMessage>(b"HEL")).await;
        let hello = hello.map_err(|_| overdue("it sent no greeting"))??;
        self.wire.respect(hello.receive_buffer_size, hello.max_message_size, hello.max_chunk_count);
        let [takes, sends] = [hello.send_buffer_size, hello.receive_buffer_size]
            .map(|size| size.clamp(8192, LONGEST_CHUNK as u32));
        self.wire.queue_plain(&AcknowledgeMessage::new(0, takes, sends, LONGEST_MESSAGE as u32, 0));
        let (mut ticked, mut checked) = (Instant::now(), Instant::now());
        loop {
            if self.wire.unsent() > MOST_UNSENT {
                timeout(PATIENCE, self.wire.flush())
                    .await
                    .map_err(|_| overdue("it takes no more data"))??;
            }
            let is_subscribed = self.session.as_ref().is_some_and(Session::is_subscribed);
            tokio::select! {
                biased;
                () = sleep_until(checked + CHECK) => {
                    self.check().await?;
                    checked = Instant::now();
                }
                () = sleep_until(ticked + TICK), if is_subscribed => {
                    self.session.iter_mut().try_for_each(Session::tick)?;
                    ticked = Instant::now();
                }
                (request, response) = finished(&mut self.session) => self.answer(request, response)?,
                received = self.wire.next() => self.take(received?).await?,
            }
            while let Some((request, response)) =
                self.session.as_mut().and_then(Session::next_publication)
            {
                // If it is too large, the client must not go on as if nothing had changed.
                self.wire.queue(request, &response)?;
            }
        }
    }

    async fn check(&mut self) -> Result<(), Fault> {
        let now = Instant::now();
        if now > self.given_up_at {
            return Err(overdue("it has no session in use"));
        }
        if self.token_expires.is_some_and(|expiry| now > expiry) {
            return Err(overdue("it did not renew its secure channel"));
        }
        if let Some(certificate) = &self.peer.certificate {
            self.server.decisions.check(certificate).await?;
        }
        self.session.iter().try_for_each(Session::check_user)
    }

    fn answer(&mut self, request: u32, response: ResponseMessage) -> Result<(), Fault> {
        match self.wire.queue(request, &response) {
            Ok(()) => {
                let status = name_of(response.response_header().service_result);
                self.note(&format!("Answered {}: {status}", response.type_name()));
                Ok(())
            }
            Err(fault) if matches!(response, ResponseMessage::ServiceFault(_)) => Err(fault),
            Err(fault) => self
                .answer(request, ServiceFault::new(response.request_handle(), fault.status).into()),
        }
    }

    async fn take(
        &mut self,
        Received { request, message }: Received<RequestMessage>,
    ) -> Result<(), Fault> {
        let message = match message {
            Ok(RequestMessage::OpenSecureChannel(opening)) => {
                let response = self.open(&opening).await?;
                return self.answer(request, response.into());
            }
            _ if self.token_expires.is_none() => {
                return Err(StatusCode::BadTcpSecureChannelUnknown.into());
            }
            Ok(RequestMessage::CloseSecureChannel(_)) => {
                return Err(Fault::new(StatusCode::Good, "the client closed it"));
            }
            Ok(message) => message,
            Err(fault) => return self.answer(request, ServiceFault::new(0, fault.status).into()),
        };
        let handle = message.request_handle();
        if !matches!(message, RequestMessage::Publish(_)) {
            self.note(&format!("Received {}", message.type_name()));
        }
        match self.respond(request, message).await {
            Ok(None) => Ok(()),
            Ok(Some(response)) => self.answer(request, response),
            Err(fault) => {
                self.note(&format!("Refused: {fault}"));
                self.answer(request, ServiceFault::new(handle, fault.status).into())
            }
        }
    }

    async fn open(
        &mut self,
        request: &OpenSecureChannelRequest,
    ) -> Result<OpenSecureChannelResponse, Fault> {
        let (policy, mode) = (self.wire.channel.security_policy(), request.security_mode);
        // Anyone may ask for the endpoints without security.
        let is_for_discovery = (policy, mode) == (SecurityPolicy::None, MessageSecurityMode::None);
        let is_changed = self.token_expires.is_some() && mode != self.peer.mode;
        if is_changed || !(is_for_discovery || self.server.offers(policy, mode)) {
            return Err(StatusCode::BadSecurityModeRejected.into());
        }
        (self.peer.policy, self.peer.mode) = (policy, mode);
        if !is_for_discovery {
            let certificate =
                Certificate::parse(self.wire.channel.remote_cert_as_byte_string().as_ref())?;
            if !certificate.x509.key_length().is_ok_and(|bits| policy.is_valid_keylength(bits)) {
                return Err(Fault::new(
                    StatusCode::BadCertificatePolicyCheckFailed,
                    "its key has the wrong length",
                ));
            }
            self.server.decisions.check(&certificate).await?;
            self.peer.certificate = Some(certificate);
        }
        let channel = &mut self.wire.channel;
        let token = ChannelSecurityToken {
            channel_id: self.number,
            token_id: channel.token_id().checked_add(1).unwrap_or(1),
            created_at: DateTime::now(),
            revised_lifetime: request.requested_lifetime.clamp(1000, 3_600_000),
        };
        self.token_expires = Some(
            Instant::now()
                + Duration::from_millis(token.revised_lifetime.into()) * 5 / 4
                + PATIENCE,
        );
        channel.set_security_mode(mode);
        channel.set_security_token(token.clone());
        if !is_for_discovery {
            channel.validate_secure_channel_nonce_length(&request.client_nonce)?;
            channel.set_remote_nonce_from_byte_string(&request.client_nonce)?;
            channel.create_random_nonce();
            channel.derive_keys();
        }
        Ok(OpenSecureChannelResponse {
            response_header: ResponseHeader::new_good(&request.request_header),
            server_protocol_version: 0,
            security_token: token,
            server_nonce: channel.local_nonce_as_byte_string(),
        })
    }

    /// `None` if the answer comes later.
    async fn respond(
        &mut self,
        request: u32,
        message: RequestMessage,
    ) -> Result<Option<ResponseMessage>, Fault> {
        let response_header = ResponseHeader::new_good(message.request_header());
        let token = &message.request_header().authentication_token;
        let is_ours = self.ticket.as_ref().is_some_and(|ticket| ticket.token == *token);
        let response = match (message, self.ticket.as_mut().filter(|_| is_ours)) {
            (RequestMessage::GetEndpoints(asked), _) => {
                let endpoints = Some(self.server.endpoints(asked.endpoint_url.as_ref()));
                GetEndpointsResponse { response_header, endpoints }.into()
            }
            (RequestMessage::FindServers(asked), _) => {
                let servers = Some(vec![self.server.description(asked.endpoint_url.as_ref())]);
                FindServersResponse { response_header, servers }.into()
            }
            (RequestMessage::CreateSession(_), _) if self.session.is_some() => {
                return Err(Fault::new(
                    StatusCode::BadTooManySessions,
                    "a connection has one session",
                ));
            }
            (RequestMessage::CreateSession(asked), _) => {
                let (ticket, response) =
                    self.server.create_session(&self.peer, &asked, self.number)?;
                self.ticket = Some(ticket);
                response.into()
            }
            (_, None) => return Err(StatusCode::BadSessionIdInvalid.into()),
            (RequestMessage::ActivateSession(asked), Some(ticket)) => {
                let (user, response) = self.server.activate(&self.peer, ticket, &asked).await?;
                self.given_up_at = Instant::now() + ticket.timeout;
                let name = user.as_ref().map_or("Someone anonymous", |user| &user.name).to_owned();
                match &mut self.session {
                    Some(session) => session.user = user,
                    none => {
                        *none =
                            Some(Session::new(self.server.clone(), self.number, &self.peer, user)?)
                    }
                }
                self.note(&format!("{name} logged on"));
                self.wire.longest_incoming = LONGEST_MESSAGE;
                response.into()
            }
            (RequestMessage::CloseSession(_), _) => {
                (self.ticket, self.session) = (None, None);
                CloseSessionResponse { response_header }.into()
            }
            (message, Some(ticket)) => {
                let session = self.session.as_mut().ok_or(StatusCode::BadSessionNotActivated)?;
                self.given_up_at = Instant::now() + ticket.timeout;
                return Ok(session.respond(request, message)?);
            }
        };
        Ok(Some(response))
    }
}
