//! The endpoints that are offered, and who may have a session.

use std::net::IpAddr;
use std::time::Duration;

use mimic_engine::Identity;
use mimic_model::device::opcua::{Security, endpoint_url};
use opcua_crypto::{
    SecurityPolicy, create_signature_data, legacy_decrypt_secret, random, verify_signature_data,
};
use opcua_types::{
    ActivateSessionRequest, ActivateSessionResponse, AnonymousIdentityToken,
    ApplicationDescription, ApplicationType, ByteString, CreateSessionRequest,
    CreateSessionResponse, EndpointDescription, MessageSecurityMode, NodeId, ResponseHeader,
    SignatureData, StatusCode, UserNameIdentityToken, UserTokenPolicy, UserTokenType,
};
use tokio::sync::oneshot;

use super::Server;
use crate::certificate::Own;
use crate::wire::{LONGEST_MESSAGE, POLICIES, guarded};
use crate::{Certificate, Fault};

const NONCE_LENGTH: usize = 32;
const LONGEST_SECRET: usize = 2048;

/// The other end of a connection.
pub(super) struct Peer {
    pub(super) address: IpAddr,
    pub(super) policy: SecurityPolicy,
    pub(super) mode: MessageSecurityMode,
    /// That of its secure channel, which is trusted.
    pub(super) certificate: Option<Certificate>,
}

impl Peer {
    pub(super) fn at(address: IpAddr) -> Self {
        Self {
            address,
            policy: SecurityPolicy::None,
            mode: MessageSecurityMode::None,
            certificate: None,
        }
    }
}

/// What a client needs to activate its session, and to use it.
pub(super) struct Ticket {
    pub(super) token: NodeId,
    pub(super) timeout: Duration,
    nonce: ByteString,
}

impl Server {
    /// The strongest first.
    fn offered(&self) -> Vec<(SecurityPolicy, MessageSecurityMode)> {
        let mut all = POLICIES.map(|policy| (policy, MessageSecurityMode::SignAndEncrypt)).to_vec();
        if self.settings.security >= Security::Sign {
            all.extend(POLICIES.map(|policy| (policy, MessageSecurityMode::Sign)));
        }
        if self.settings.security == Security::None {
            all.push((SecurityPolicy::None, MessageSecurityMode::None));
        }
        all
    }

    pub(super) fn offers(&self, policy: SecurityPolicy, mode: MessageSecurityMode) -> bool {
        self.offered().contains(&(policy, mode))
    }

    /// The URL by which the client came is the one that is known to work for it.
    fn url(&self, asked: &str) -> String {
        match asked.starts_with("opc.tcp://") && asked.len() < 1024 {
            true => asked.to_owned(),
            false => endpoint_url(&self.settings.host, self.settings.port, ""),
        }
    }

    pub(super) fn description(&self, asked: &str) -> ApplicationDescription {
        let discovery_urls = Some(vec![self.url(asked).into()]);
        ApplicationDescription {
            discovery_urls,
            ..Own::description(Some(&self.own), ApplicationType::Server)
        }
    }

    pub(super) fn endpoints(&self, asked: &str) -> Vec<EndpointDescription> {
        let endpoint = |(security_level, (policy, security_mode)): (u8, (SecurityPolicy, _))| {
            // A password is encrypted even where nothing else is.
            let for_password = if policy == SecurityPolicy::None {
                SecurityPolicy::Basic256Sha256
            } else {
                policy
            };
            let mut tokens = vec![UserTokenPolicy {
                policy_id: "password".into(),
                token_type: UserTokenType::UserName,
                security_policy_uri: for_password.to_uri().into(),
                ..Default::default()
            }];
            tokens.extend(self.settings.anonymous.then(UserTokenPolicy::anonymous));
            EndpointDescription {
                endpoint_url: self.url(asked).into(),
                server: self.description(asked),
                server_certificate: self.own.certificate.bytes(),
                security_mode,
                security_policy_uri: policy.to_uri().into(),
                user_identity_tokens: Some(tokens),
                transport_profile_uri: opcua_types::profiles::TRANSPORT_PROFILE_URI_BINARY.into(),
                security_level,
            }
        };
        (0..10).rev().zip(self.offered()).map(endpoint).collect()
    }

    pub(super) fn origin(&self, peer: &Peer) -> String {
        format!("{} {}", self.port.name, peer.address)
    }

    pub(super) fn create_session(
        &self,
        peer: &Peer,
        request: &CreateSessionRequest,
        number: u32,
    ) -> Result<(Ticket, CreateSessionResponse), Fault> {
        if !self.offers(peer.policy, peer.mode) {
            return Err(Fault::new(
                StatusCode::BadSecurityPolicyRejected,
                "a session needs security",
            ));
        }
        let mut server_signature = SignatureData::null();
        if let Some(certificate) = &peer.certificate {
            if !request.client_certificate.as_ref().starts_with(&certificate.der) {
                return Err(Fault::new(
                    StatusCode::BadSecurityChecksFailed,
                    "the session's certificate is not the channel's",
                ));
            }
            if request.client_nonce.len() < NONCE_LENGTH {
                return Err(StatusCode::BadNonceInvalid.into());
            }
            server_signature = create_signature_data(
                &self.own.key,
                peer.policy,
                &certificate.bytes(),
                &request.client_nonce,
            )?;
        }
        let timeout_ms = match request.requested_session_timeout as u64 {
            0 => 60_000,
            asked => asked.clamp(5000, 600_000),
        };
        let ticket = Ticket {
            token: NodeId::new(0, random::byte_string(NONCE_LENGTH)),
            timeout: Duration::from_millis(timeout_ms),
            nonce: random::byte_string(NONCE_LENGTH),
        };
        let response = CreateSessionResponse {
            response_header: ResponseHeader::new_good(&request.request_header),
            session_id: NodeId::new(1, number),
            authentication_token: ticket.token.clone(),
            revised_session_timeout: timeout_ms as f64,
            server_nonce: ticket.nonce.clone(),
            server_certificate: self.own.certificate.bytes(),
            server_endpoints: Some(self.endpoints(request.endpoint_url.as_ref())),
            server_software_certificates: None,
            server_signature,
            max_request_message_size: LONGEST_MESSAGE as u32,
        };
        Ok((ticket, response))
    }

    /// No user is an anonymous one.
    pub(super) async fn activate(
        &self,
        peer: &Peer,
        ticket: &mut Ticket,
        request: &ActivateSessionRequest,
    ) -> Result<(Option<Identity>, ActivateSessionResponse), Fault> {
        let nonce = &ticket.nonce;
        if let Some(certificate) = &peer.certificate {
            let ours = &self.own.certificate.x509;
            verify_signature_data(
                &request.client_signature,
                peer.policy,
                &certificate.x509,
                ours,
                nonce.as_ref(),
            )?;
        }
        let token = &request.user_identity_token;
        let is_anonymous = token.is_null() || token.inner_is::<AnonymousIdentityToken>();
        let user = match token.inner_as::<UserNameIdentityToken>() {
            Some(token) => Some(self.log_on(peer, token, nonce).await?),
            None if is_anonymous && self.settings.anonymous => None,
            None => {
                return Err(Fault::new(
                    StatusCode::BadIdentityTokenRejected,
                    "it gave no user name and password",
                ));
            }
        };
        ticket.nonce = random::byte_string(NONCE_LENGTH);
        let response = ActivateSessionResponse {
            response_header: ResponseHeader::new_good(&request.request_header),
            server_nonce: ticket.nonce.clone(),
            ..Default::default()
        };
        Ok((user, response))
    }

    async fn log_on(
        &self,
        peer: &Peer,
        token: &UserNameIdentityToken,
        nonce: &ByteString,
    ) -> Result<Identity, Fault> {
        let algorithm = token.encryption_algorithm.as_ref();
        if algorithm.is_empty() && peer.mode != MessageSecurityMode::SignAndEncrypt {
            return Err(Fault::new(
                StatusCode::BadIdentityTokenRejected,
                "its password is not encrypted",
            ));
        }
        // The old padding lets an attacker learn from whether decrypting worked.
        let is_sound = !algorithm.ends_with("rsa-1_5") && token.password.len() <= LONGEST_SECRET;
        let decrypt =
            || guarded(|| legacy_decrypt_secret(token, nonce.as_ref(), &self.own.key)).ok();
        let password = is_sound.then(decrypt).flatten().unwrap_or_default();
        let (done, verdict) = oneshot::channel();
        let name = crate::fault::printable(token.user_name.as_ref());
        let (password, done) = (
            String::from_utf8_lossy(password.as_ref()),
            Box::new(|verdict| drop(done.send(verdict))),
        );
        self.plant()?.log_on(&name, &password, &self.origin(peer), done);
        let verdict = verdict.await.map_err(|_| StatusCode::BadServerHalted)?;
        verdict.map_err(|cause| Fault::new(StatusCode::BadUserAccessDenied, cause))
    }
}
