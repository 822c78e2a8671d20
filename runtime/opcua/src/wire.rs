//! Messages over TCP in a secure channel, for both ends.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use opcua_core::Message;
use opcua_core::comms::chunker::Chunker;
use opcua_core::comms::message_chunk::{MessageChunk, MessageIsFinalType};
use opcua_core::comms::secure_channel::{Role, SecureChannel};
use opcua_core::comms::security_header::SecurityHeader;
use opcua_core::comms::sequence_number::SequenceNumberHandle;
use opcua_core::comms::tcp_types::ErrorMessage;
use opcua_core::sync::RwLock;
use opcua_crypto::{CertificateStore, SecurityPolicy};
use opcua_types::{
    ContextOwned, DecodingOptions, NamespaceMap, SimpleBinaryDecodable, SimpleBinaryEncodable,
    StatusCode,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::Fault;
use crate::certificate::Own;
use crate::fault::{name_of, printable};

pub(crate) const LONGEST_CHUNK: usize = 65_535;
pub(crate) const LONGEST_MESSAGE: usize = 16 << 20;
const SHORTEST_CHUNK_LIMIT: usize = 8192;
const HEADER: usize = 8;

/// The strongest first. Those with SHA-1 are withdrawn from the standard.
pub(crate) const POLICIES: [SecurityPolicy; 3] = [
    SecurityPolicy::Aes256Sha256RsaPss,
    SecurityPolicy::Aes128Sha256RsaOaep,
    SecurityPolicy::Basic256Sha256,
];

pub(crate) struct Wire {
    stream: TcpStream,
    pub(crate) channel: SecureChannel,
    pub(crate) longest_incoming: usize,
    incoming: Vec<u8>,
    chunks: Vec<MessageChunk>,
    last_received: Option<u32>,
    outgoing: Vec<u8>,
    next_sent: SequenceNumberHandle,
    /// The other end's: bytes in a chunk, bytes in a message, and chunks. 0 is no limit.
    limits: [usize; 3],
}

pub(crate) struct Received<M> {
    pub(crate) request: u32,
    /// A message that cannot be decoded leaves the channel sound.
    pub(crate) message: Result<M, Fault>,
}

fn violation(words: &str) -> Fault {
    Fault::new(StatusCode::BadSecurityChecksFailed, words)
}

/// The library indexes by lengths that the other end gives.
pub(crate) fn guarded<T, E: Into<Fault>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, Fault> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(Into::into),
        Err(_) => Err(Fault::new(StatusCode::BadDecodingError, "a message is malformed")),
    }
}

impl Wire {
    pub(crate) fn new(stream: TcpStream, role: Role, own: Option<&Own>) -> Self {
        // A reset discards what is unsent, so that the system cannot deliver a command late.
        let _ = (stream.set_nodelay(true), stream.set_zero_linger());
        let options = DecodingOptions {
            max_message_size: LONGEST_MESSAGE,
            max_chunk_count: 0,
            max_string_length: 1 << 20,
            max_byte_string_length: LONGEST_MESSAGE,
            max_array_length: 200_000,
            ..DecodingOptions::default()
        };
        let context = ContextOwned::new_default(NamespaceMap::new(), options);
        let no_store = CertificateStore::new(Path::new("\0"));
        let mut channel = SecureChannel::new(
            Arc::new(RwLock::new(no_store)),
            role,
            Arc::new(RwLock::new(context)),
        );
        channel.set_cert(own.map(|own| own.certificate.x509.clone()));
        channel.set_private_key(own.map(|own| own.key.clone()));
        Self {
            stream,
            channel,
            longest_incoming: LONGEST_MESSAGE,
            incoming: Vec::new(),
            chunks: Vec::new(),
            last_received: None,
            outgoing: Vec::new(),
            next_sent: SequenceNumberHandle::new(true),
            limits: [SHORTEST_CHUNK_LIMIT, 0, 0],
        }
    }

    /// As the other end's greeting gives them.
    pub(crate) fn respect(&mut self, chunk: u32, message: u32, chunks: u32) {
        let message = if message == 0 { LONGEST_MESSAGE } else { message as usize };
        let chunk = (chunk as usize).clamp(SHORTEST_CHUNK_LIMIT, LONGEST_CHUNK);
        self.limits = [chunk, message.min(LONGEST_MESSAGE), chunks as usize];
    }

    pub(crate) fn unsent(&self) -> usize {
        self.outgoing.len()
    }

    pub(crate) fn queue_plain(&mut self, message: &impl SimpleBinaryEncodable) {
        self.outgoing.extend(message.encode_to_vec());
    }

    /// If it is too large, nothing is sent and the channel stays sound.
    pub(crate) fn queue(&mut self, request: u32, message: &impl Message) -> Result<(), Fault> {
        let ([chunk, longest, most], channel) = (self.limits, &self.channel);
        let chunks =
            Chunker::encode(self.next_sent.clone(), request, longest, chunk, channel, message)?;
        if most > 0 && chunks.len() > most {
            return Err(match channel.is_client_role() {
                true => StatusCode::BadRequestTooLarge.into(),
                false => StatusCode::BadResponseTooLarge.into(),
            });
        }
        for chunk in &chunks {
            // Padding, a signature and RSA's blocks all make it longer.
            let mut secured = vec![0; 2 * chunk.data.len() + 4096];
            let length = channel.apply_security(chunk, &mut secured)?;
            self.outgoing.extend(&secured[..length]);
        }
        self.next_sent.increment(chunks.len() as u32);
        Ok(())
    }

    /// Safe to cancel.
    pub(crate) async fn flush(&mut self) -> Result<(), Fault> {
        while !self.outgoing.is_empty() {
            let written = self.stream.write(&self.outgoing).await?;
            self.outgoing.drain(..written);
        }
        Ok(())
    }

    /// Until the other end has closed too, so that what was sent last arrives.
    pub(crate) async fn close(&mut self) -> Result<(), Fault> {
        self.flush().await?;
        self.stream.shutdown().await?;
        while self.stream.read(&mut [0; 1024]).await? > 0 {}
        Ok(())
    }

    /// Sends meanwhile. Safe to cancel.
    async fn frame(&mut self) -> Result<Vec<u8>, Fault> {
        loop {
            if let Some(&[a, b, c, _, length @ ..]) = self.incoming.first_chunk::<HEADER>() {
                let length = u32::from_le_bytes(length) as usize;
                let is_known =
                    matches!(&[a, b, c], b"HEL" | b"ACK" | b"ERR" | b"OPN" | b"MSG" | b"CLO");
                if !is_known || !(HEADER..=LONGEST_CHUNK + 1).contains(&length) {
                    let words = "the other end does not speak OPC UA, or sent too long a chunk";
                    return Err(Fault::new(StatusCode::BadTcpMessageTypeInvalid, words));
                }
                if self.incoming.len() >= length {
                    let frame: Vec<_> = self.incoming.drain(..length).collect();
                    if !frame.starts_with(b"ERR") {
                        return Ok(frame);
                    }
                    let error =
                        ErrorMessage::decode(&mut &frame[..], &self.channel.decoding_options())?;
                    let (name, reason) = (name_of(error.error), printable(error.reason.as_ref()));
                    let words = format!("the other end closed the connection with {name} {reason}");
                    return Err(Fault::new(error.error, words.trim_end()));
                }
            }
            self.incoming.reserve(LONGEST_CHUNK);
            let (mut reader, mut writer) = self.stream.split();
            tokio::select! {
                biased;
                written = writer.write(&self.outgoing), if !self.outgoing.is_empty() => {
                    self.outgoing.drain(..written?);
                }
                read = reader.read_buf(&mut self.incoming) => if read? == 0 {
                    let words = "the other end closed the connection";
                    return Err(Fault::new(StatusCode::BadConnectionClosed, words));
                },
            }
        }
    }

    /// A greeting, or the answer to one.
    pub(crate) async fn plain<M: SimpleBinaryDecodable>(
        &mut self,
        kind: &[u8],
    ) -> Result<M, Fault> {
        let frame = self.frame().await?;
        if !frame.starts_with(kind) {
            return Err(Fault::new(
                StatusCode::BadTcpMessageTypeInvalid,
                "the greeting is missing",
            ));
        }
        Ok(M::decode(&mut &frame[..], &self.channel.decoding_options())?)
    }

    /// A server learns the policy and the certificate from the first opening. Neither ever changes,
    /// or an unsigned opening could take a secured channel over.
    fn check_opening(&mut self, frame: &[u8]) -> Result<(), Fault> {
        let (mut rest, channel) = (frame.get(HEADER + 4..).unwrap_or_default(), &mut self.channel);
        let header =
            SecurityHeader::decode_from_stream(&mut rest, true, &channel.decoding_options())?;
        let SecurityHeader::Asymmetric(header) = header else {
            return Err(violation("an opening has the wrong header"));
        };
        let policy = SecurityPolicy::from_uri(header.security_policy_uri.as_ref());
        let is_secured = policy != SecurityPolicy::None;
        if !channel.is_client_role() && self.last_received.is_none() {
            if is_secured && !POLICIES.contains(&policy) {
                return Err(StatusCode::BadSecurityPolicyRejected.into());
            }
            channel.set_security_policy(policy);
            if is_secured {
                channel.set_remote_cert_from_byte_string(&header.sender_certificate)?;
            }
        }
        let is_same_sender = header
            .sender_certificate
            .as_ref()
            .starts_with(channel.remote_cert_as_byte_string().as_ref());
        match policy == channel.security_policy() && (!is_secured || is_same_sender) {
            true if frame[3] == b'F' && self.chunks.is_empty() => Ok(()),
            true => Err(violation("an opening is not in one piece")),
            false => Err(violation("the other end changed its security policy or certificate")),
        }
    }

    /// Sends meanwhile. Safe to cancel.
    pub(crate) async fn next<M: Message>(&mut self) -> Result<Received<M>, Fault> {
        loop {
            let frame = self.frame().await?;
            let is_opening = frame.starts_with(b"OPN");
            if is_opening {
                self.check_opening(&frame)?;
            } else if self.channel.secure_channel_id() == 0 && self.last_received.is_none() {
                return Err(violation("a message came before the channel was open"));
            } else if frame.len() < 24 + self.signature_length() {
                return Err(violation("a message is cut short"));
            }
            let chunk = guarded(|| self.channel.verify_and_remove_security(frame.into()))?;
            let about = chunk.chunk_info(&self.channel)?;
            let (number, request) =
                (about.sequence_header.sequence_number, about.sequence_header.request_id);
            let follows = |last: u32| {
                number == last.wrapping_add(1) || (last > u32::MAX - 1025 && number < 1024)
            };
            if !self.last_received.replace(number).is_none_or(follows) {
                return Err(violation("a message is repeated or out of order"));
            }
            self.chunks.push(chunk);
            let length: usize = self.chunks.iter().map(|chunk| chunk.data.len().max(2048)).sum();
            let message = match about.message_header.is_final {
                _ if length > self.longest_incoming => {
                    return Err(StatusCode::BadTcpMessageTooLarge.into());
                }
                MessageIsFinalType::Intermediate => continue,
                MessageIsFinalType::FinalError => Err(Fault::new(
                    StatusCode::BadResponseTooLarge,
                    "the other end gave a message up",
                )),
                MessageIsFinalType::Final => {
                    Chunker::validate_chunks(&self.channel, &self.chunks)?;
                    guarded(|| Chunker::decode::<M>(&self.chunks, &self.channel, None))
                }
            };
            self.chunks.clear();
            return Ok(Received { request, message });
        }
    }

    fn signature_length(&self) -> usize {
        match self.channel.security_policy() {
            SecurityPolicy::None => 0,
            policy => policy.symmetric_signature_size(),
        }
    }
}

#[cfg(test)]
mod tests {
    use opcua_core::RequestMessage;
    use opcua_types::{GetEndpointsRequest, OpenSecureChannelRequest};
    use tokio::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn messages_arrive_whole_and_damage_ends_in_a_fault_or_at_most_as_many() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..600 {
            let stream = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
            let mut client = Wire::new(stream, Role::Client, None);
            let mut server = Wire::new(listener.accept().await.unwrap().0, Role::Server, None);
            let endpoint_url = "x".repeat(random.usize(..20_000)).into();
            let sent: [RequestMessage; 2] = [
                OpenSecureChannelRequest::default().into(),
                GetEndpointsRequest { endpoint_url, ..Default::default() }.into(),
            ];
            (1..).zip(&sent).for_each(|(request, message)| client.queue(request, message).unwrap());
            // The headers are at the start.
            let (is_damaged, reach) = (round % 10 > 0, client.outgoing.len().min(220));
            if is_damaged {
                client.outgoing[random.usize(..reach)] ^= random.u8(1..);
            }
            client.flush().await.unwrap();
            client.stream.shutdown().await.unwrap();
            let mut received = Vec::new();
            while let Ok(Received { message, .. }) = server.next::<RequestMessage>().await {
                received.extend(message);
            }
            assert!(
                received.len() <= sent.len() && (is_damaged || received == sent),
                "round {round}"
            );
            refused += usize::from(received.len() < sent.len());
        }
        assert!(refused > 100, "{refused}");
    }
}
