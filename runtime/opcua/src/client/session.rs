//! From an address to a session: the endpoint, the trust decision and the log-on.

use std::sync::Arc;

use mimic_engine::Traffic;
use mimic_model::device::opcua::{Policy, Security, Settings};
use opcua_crypto::{
    SecurityPolicy, create_signature_data, legacy_encrypt_secret, random, verify_signature_data,
};
use opcua_types::{
    ActivateSessionRequest, AnonymousIdentityToken, ApplicationType, ByteString,
    CreateSessionRequest, EndpointDescription, ExtensionObject, GetEndpointsRequest,
    MessageSecurityMode, SignatureData, StatusCode, UserNameIdentityToken, UserTokenPolicy,
    UserTokenType, VariableId, Variant,
};

use super::channel::{Channel, Protection};
use super::nodes::value_of;
use super::services::Limit;
use crate::certificate::Own;
use crate::values::value_from;
use crate::vault::aside;
use crate::wire::{LONGEST_MESSAGE, POLICIES};
use crate::{Certificate, Fault, PRODUCT, Vault};

/// A session that has lost its connection takes up room in the server for so long.
const SESSION_TIMEOUT_MS: f64 = 30_000.0;

/// One session on one connection. It never reconnects.
pub struct Client {
    pub(super) channel: Channel,
    pub(super) traffic: Arc<Traffic>,
    pub(super) namespaces: Vec<String>,
    pub(super) limits: Limits,
    /// The certificate that the session relies on, if any.
    pub(super) server: Option<Certificate>,
}

pub(super) struct Limits {
    pub(super) read: Limit,
    pub(super) translate: Limit,
    pub(super) monitor: Limit,
    pub(super) in_subscription: usize,
}

impl Limits {
    fn stated([read, translate, monitor, in_subscription]: [usize; 4]) -> Self {
        let [read, translate, monitor] = [read, translate, monitor].map(Limit::stated);
        let in_subscription = if in_subscription == 0 { usize::MAX } else { in_subscription };
        Self { read, translate, monitor, in_subscription }
    }
}

fn policy_of(endpoint: &EndpointDescription) -> SecurityPolicy {
    SecurityPolicy::from_uri(endpoint.security_policy_uri.as_ref())
}

/// Never one that is weaker or other than the settings say.
fn choose<'a>(
    settings: &Settings,
    all: &'a [EndpointDescription],
) -> Result<&'a EndpointDescription, Fault> {
    let (mode, policies) = match (settings.security, settings.policy) {
        (Security::None, _) => (MessageSecurityMode::None, &[SecurityPolicy::None][..]),
        (security, policy) => (
            if security == Security::Sign {
                MessageSecurityMode::Sign
            } else {
                MessageSecurityMode::SignAndEncrypt
            },
            match policy {
                Policy::Best => &POLICIES[..],
                Policy::Aes256 => &POLICIES[..1],
                Policy::Aes128 => &POLICIES[1..2],
                Policy::Basic256Sha256 => &POLICIES[2..],
            },
        ),
    };
    let binary = || all.iter().filter(|each| each.endpoint_url.as_ref().starts_with("opc.tcp"));
    let offering =
        |&policy| binary().find(|each| (each.security_mode, policy_of(each)) == (mode, policy));
    policies.iter().find_map(offering).ok_or_else(|| {
        let describe = |each: &EndpointDescription| {
            let policy = each.security_policy_uri.as_ref().rsplit('#').next().unwrap_or_default();
            match each.security_mode {
                MessageSecurityMode::SignAndEncrypt => format!("encrypt with {policy}"),
                MessageSecurityMode::Sign => format!("sign with {policy}"),
                _ => "none".to_owned(),
            }
        };
        let offered: std::collections::BTreeSet<_> = binary().map(describe).collect();
        let offered = crate::fault::printable(&Vec::from_iter(offered).join(", "));
        let (security, policy) = (settings.security, settings.policy);
        Fault::local(format!("the server does not offer security={security} with policy={policy}; it offers: {offered}"))
    })
}

fn token_policy<'a>(
    settings: &Settings,
    endpoint: &'a EndpointDescription,
) -> Result<&'a UserTokenPolicy, Fault> {
    let (kind, words) = match settings.user.is_empty() {
        true => (
            UserTokenType::Anonymous,
            "the server takes no anonymous log-on; give the device a user",
        ),
        false => (
            UserTokenType::UserName,
            "the server takes no user name and password, or with security=sign only an unencrypted one",
        ),
    };
    // The endpoints come unsigned, so their word alone must not put a password on a signed channel in the clear.
    let is_known = |uri: &str| match SecurityPolicy::from_uri(uri) {
        _ if uri.is_empty() => true,
        SecurityPolicy::None => settings.security != Security::Sign,
        policy => policy != SecurityPolicy::Unknown,
    };
    let mut offered = endpoint.user_identity_tokens.iter().flatten();
    offered
        .find(|each| {
            each.token_type == kind
                && (settings.user.is_empty() || is_known(each.security_policy_uri.as_ref()))
        })
        .ok_or_else(|| Fault::local(words))
}

/// Servers keep the reason to themselves, and this is the usual one.
fn with_hint(fault: Fault, own: Option<&Own>) -> Fault {
    let is_refusal = matches!(
        fault.status,
        StatusCode::BadSecurityChecksFailed
            | StatusCode::BadCertificateUntrusted
            | StatusCode::BadConnectionClosed
    );
    match own.filter(|_| is_refusal) {
        Some(own) => Fault::new(
            fault.status,
            format!(
                "{fault}; does the server trust our certificate, {}?",
                own.certificate.thumbprint()
            ),
        ),
        None => fault,
    }
}

impl Client {
    /// A certificate that is not trusted is left in the vault for a decision.
    pub async fn connect(
        settings: &Settings,
        vault: &Vault,
        traffic: Arc<Traffic>,
    ) -> Result<Self, Fault> {
        let discovery = Channel::open(settings, None, traffic.clone()).await?;
        let asked =
            GetEndpointsRequest { endpoint_url: settings.url().into(), ..Default::default() };
        let endpoints = discovery.ask(asked).await?.endpoints.unwrap_or_default();
        discovery.close().await;
        let endpoint = choose(settings, &endpoints)?;
        let (policy, token) = (policy_of(endpoint), token_policy(settings, endpoint)?);
        let (is_secured, uri) =
            (policy != SecurityPolicy::None, token.security_policy_uri.as_ref());
        let hides_password = !settings.user.is_empty()
            && !uri.is_empty()
            && SecurityPolicy::from_uri(uri) != SecurityPolicy::None;
        let server = (is_secured || hides_password)
            .then(|| Certificate::parse(endpoint.server_certificate.as_ref()));
        let server =
            server.transpose().map_err(|fault| fault.during("the server's certificate"))?;
        if let Some(server) = &server {
            vault.about_server(settings).check(server).await?;
            if is_secured
                && !server.x509.key_length().is_ok_and(|bits| policy.is_valid_keylength(bits))
            {
                return Err(Fault::local(format!(
                    "the server's key has the wrong length for {policy}"
                )));
            }
        }
        let (files, account) = (vault.clone(), settings.clone());
        let (own, password) = aside(move || {
            let password = (!account.user.is_empty()).then(|| {
                files.password(&account)?.ok_or_else(|| {
                    Fault::local(format!(
                        "there is no password for {}; set it in the designer, or with `mimicboard opcua password`",
                        account.user
                    ))
                })
            });
            Ok((is_secured.then(|| files.own_client()).transpose()?, password.transpose()?))
        })
        .await?;
        let log_on = LogOn {
            settings,
            endpoint,
            token,
            own: own.as_ref(),
            server: server.as_ref(),
            password,
        };
        let channel =
            log_on.open(traffic.clone()).await.map_err(|fault| with_hint(fault, own.as_ref()))?;
        traffic.note(
            0,
            &format!("Session open, with security {} and policy {policy}", settings.security),
        );
        let mut client = Self {
            channel,
            traffic,
            namespaces: Vec::new(),
            limits: Limits::stated([0; 4]),
            server,
        };
        client.learn_the_server().await?;
        Ok(client)
    }

    async fn learn_the_server(&mut self) -> Result<(), Fault> {
        let mut stated = [0; 4];
        let limits = [
            VariableId::Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            VariableId::Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
            VariableId::Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
            VariableId::Server_ServerCapabilities_MaxMonitoredItemsPerSubscription,
        ];
        // One at a time, since it is not yet known how many may be read together.
        for (limit, node) in stated.iter_mut().zip(limits) {
            let value = self.attribute(value_of(node.into())).await?.value;
            let number = value.as_ref().and_then(|value| value_from(value)?.as_integer());
            *limit = number.and_then(|number| number.try_into().ok()).unwrap_or(0);
        }
        self.limits = Limits::stated(stated);
        let uris = self.attribute(value_of(VariableId::Server_NamespaceArray.into())).await?.value;
        let text = |uri: &Variant| value_from(uri).map(|uri| uri.to_string()).unwrap_or_default();
        self.namespaces = uris.iter().filter_map(Variant::as_array).flatten().map(text).collect();
        Ok(())
    }

    pub fn is_connected(&self) -> bool {
        self.channel.is_open()
    }

    /// Dropping it does the same, as long as the runtime goes on.
    pub async fn close(self) {
        self.channel.close().await;
    }
}

struct LogOn<'a> {
    settings: &'a Settings,
    endpoint: &'a EndpointDescription,
    token: &'a UserTokenPolicy,
    /// For a secured channel.
    own: Option<&'a Own>,
    server: Option<&'a Certificate>,
    password: Option<String>,
}

impl LogOn<'_> {
    async fn open(&self, traffic: Arc<Traffic>) -> Result<Channel, Fault> {
        let (policy, mode) = (policy_of(self.endpoint), self.endpoint.security_mode);
        let ends = self.own.zip(self.server);
        let protection = ends.map(|(own, server)| Protection { policy, mode, own, server });
        let mut channel = Channel::open(self.settings, protection, traffic).await?;
        let nonce = random::byte_string(32);
        let session = CreateSessionRequest {
            client_description: Own::description(self.own, ApplicationType::Client),
            endpoint_url: self.settings.url().into(),
            session_name: PRODUCT.into(),
            client_nonce: nonce.clone(),
            client_certificate: self.own.map(|own| own.certificate.bytes()).unwrap_or_default(),
            requested_session_timeout: SESSION_TIMEOUT_MS
                .max(3.0 * f64::from(self.settings.timeout_ms)),
            max_response_message_size: LONGEST_MESSAGE as u32,
            ..Default::default()
        };
        let session = channel.ask(session).await?;
        channel.session = session.authentication_token;
        let mut client_signature = SignatureData::null();
        if let Some((own, server)) = ends {
            verify_signature_data(
                &session.server_signature,
                policy,
                &server.x509,
                &own.certificate.x509,
                nonce.as_ref(),
            )?;
            client_signature =
                create_signature_data(&own.key, policy, &server.bytes(), &session.server_nonce)?;
        }
        let user_identity_token = self.identity(&session.server_nonce)?;
        let activation =
            ActivateSessionRequest { client_signature, user_identity_token, ..Default::default() };
        match channel.ask(activation).await {
            Ok(_) => Ok(channel),
            Err(fault) => {
                channel.close().await;
                Err(fault.during("the log-on failed"))
            }
        }
    }

    fn identity(&self, nonce: &ByteString) -> Result<ExtensionObject, Fault> {
        let policy_id = self.token.policy_id.clone();
        let Some(password) = &self.password else {
            return Ok(ExtensionObject::from_message(AnonymousIdentityToken { policy_id }));
        };
        let (policy, mode) = (policy_of(self.endpoint), self.endpoint.security_mode);
        let server = self.server.map(|server| server.x509.clone());
        let hidden = legacy_encrypt_secret(
            policy,
            mode,
            self.token,
            nonce.as_ref(),
            &server,
            password.as_bytes(),
        )?;
        Ok(ExtensionObject::from_message(UserNameIdentityToken {
            policy_id,
            user_name: self.settings.user.as_str().into(),
            password: hidden.secret,
            encryption_algorithm: hidden.encryption_algorithm,
        }))
    }
}
