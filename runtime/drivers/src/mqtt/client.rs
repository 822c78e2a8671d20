//! One connection to a broker. It never reconnects, and never sends anything again.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use mimic_engine::{DevicePort, Direction};
use mimic_model::device::mqtt::Broker;
use mimic_protocols::mqtt::{
    self, Connect, ConnectReturnCode, LastWill, Packet, Publish, QoS, Reader, SubscribeReasonCode,
};
use tokio::time::timeout;

use super::tls::Tls;
use super::{aside, secrets};
use crate::Lost;
use crate::socket::{Socket, dial};
use crate::supervisor::Context;
use crate::timing::{milliseconds, seconds, sleep_until};

/// The frame log keeps whole packets, so a longer one is only noted.
const LONGEST_LOGGED: usize = 60_000;

/// Who we are to the broker, where a later connection must take the place of an earlier one.
pub(super) struct Presence {
    pub(super) client_id: String,
    /// We never say goodbye, so the broker publishes it however the connection ends.
    pub(super) will: LastWill,
}

pub(super) struct Client<'a> {
    port: &'a DevicePort,
    socket: Socket,
    reader: Reader,
    ping_every: Duration,
    patience: Duration,
    next_ping: Instant,
    /// When each unanswered one is overdue.
    pings: VecDeque<Instant>,
    pings_answered: u64,
    /// The filters that await their answer, and when it is overdue.
    subscribing: Option<(Vec<String>, Instant)>,
    last_id: u16,
}

fn refusal(code: ConnectReturnCode, lacks_password: bool) -> Lost {
    let cause = match code {
        ConnectReturnCode::RefusedProtocolVersion => "it does not speak MQTT 3.1.1",
        ConnectReturnCode::BadClientId => "it does not take the client ID; set client_id",
        ConnectReturnCode::ServiceUnavailable => "it is not in service",
        _ if lacks_password => "no password is kept; use `mimicboard device password`",
        _ => "it does not take the user or the password",
    };
    Lost(format!("the broker refused us: {cause}"))
}

impl<'a> Client<'a> {
    pub(super) async fn connect(
        port: &'a DevicePort,
        broker: &Broker,
        context: &Context,
        presence: Option<Presence>,
    ) -> Result<Self, Lost> {
        let (own, data, folder) =
            (broker.clone(), context.data.clone(), context.certificates.clone());
        let (tls, password) = aside(move || {
            let password = (!own.user.is_empty()).then(|| secrets::password(&data, &own));
            (own.tls.then(|| Tls::read(&own, &folder)), password)
        })
        .await?;
        let (tls, password) = (tls.transpose()?, password.transpose()?);
        let mut hello = Connect::new(format!("mimicboard{:012x}", fastrand::u64(..1 << 48)));
        hello.keep_alive = broker.ping_s;
        if !context.is_test {
            if let Some(Presence { client_id, will }) = presence {
                (hello.client_id, hello.last_will) = (client_id, Some(will));
            }
            if !broker.client_id.is_empty() {
                hello.client_id.clone_from(&broker.client_id);
            }
        }
        let patience = milliseconds(broker.timeout_ms);
        let stream = dial(&broker.host, broker.port, None, patience).await?;
        let greeting = async {
            let socket = match tls {
                Some(tls) => Socket::new(tls.connect(stream).await?, patience),
                None => Socket::new(stream, patience),
            };
            let ping_every = seconds(broker.ping_s.into());
            let mut client = Self {
                port,
                socket,
                reader: Reader::default(),
                ping_every,
                patience,
                next_ping: Instant::now() + ping_every,
                pings: VecDeque::new(),
                pings_answered: 0,
                subscribing: None,
                last_id: 1,
            };
            // The frame log gets it without the password.
            hello.set_login(broker.user.as_str(), "");
            client.record(Direction::Sent, mqtt::connect(&hello)?);
            let lacks_password = password == Some(None);
            hello.set_login(broker.user.clone(), password.flatten().unwrap_or_default());
            client.socket.send(&mqtt::connect(&hello)?).await?;
            loop {
                match client.take()? {
                    None => client.receive().await?,
                    Some(Packet::ConnAck(answer)) if answer.code != ConnectReturnCode::Success => {
                        return Err(refusal(answer.code, lacks_password));
                    }
                    Some(Packet::ConnAck(answer)) if !answer.session_present => return Ok(client),
                    Some(_) => return Err(Lost("the broker began no clean session".to_owned())),
                }
            }
        };
        let silent = |_| Lost(format!("the broker has not answered in {patience:?}"));
        timeout(patience, greeting).await.map_err(silent)?
    }

    fn record(&self, direction: Direction, bytes: Vec<u8>) {
        match bytes.len() {
            ..=LONGEST_LOGGED => self.port.traffic.record(0, [(direction, bytes)]),
            length => self.note(&format!("A packet of {length} bytes was {direction}")),
        }
    }

    pub(super) fn note(&self, words: &str) {
        self.port.traffic.note(0, words);
    }

    async fn send(&mut self, bytes: Vec<u8>) -> Result<(), Lost> {
        self.socket.send(&bytes).await?;
        self.record(Direction::Sent, bytes);
        Ok(())
    }

    async fn receive(&mut self) -> Result<(), Lost> {
        let mut bytes = Vec::with_capacity(16_384);
        self.socket.receive(&mut bytes).await?;
        self.reader.push(&bytes);
        Ok(())
    }

    fn take(&mut self) -> Result<Option<Packet>, Lost> {
        let Some((packet, bytes)) = self.reader.take()? else { return Ok(None) };
        self.record(Direction::Received, bytes);
        Ok(Some(packet))
    }

    /// Once for a connection.
    pub(super) async fn subscribe(&mut self, filters: Vec<String>, qos: QoS) -> Result<(), Lost> {
        if filters.is_empty() {
            return Ok(());
        }
        self.subscribing = Some((filters.clone(), Instant::now() + self.patience));
        self.send(mqtt::subscribe(filters, qos)?).await
    }

    pub(super) fn is_subscribed(&self) -> bool {
        self.subscribing.is_none()
    }

    /// At most once, and not retained.
    pub(super) async fn publish(&mut self, topic: &str, payload: Vec<u8>) -> Result<(), Lost> {
        self.send(mqtt::publish(&Publish::new(topic, QoS::AtMostOnce, payload))?).await
    }

    /// Only for a host's own state.
    pub(super) async fn retain(&mut self, topic: &str, payload: Vec<u8>) -> Result<(), Lost> {
        self.last_id = self.last_id.checked_add(1).unwrap_or(2);
        let message = Publish::new(topic, QoS::AtLeastOnce, payload);
        self.send(mqtt::publish(&Publish { retain: true, pkid: self.last_id, ..message })?).await
    }

    /// Gives a number for [`Self::has_passed`].
    pub(super) async fn ping(&mut self) -> Result<u64, Lost> {
        self.next_ping = Instant::now() + self.ping_every;
        self.pings.push_back(Instant::now() + self.patience);
        self.send(mqtt::PING.into()).await?;
        Ok(self.pings_answered + self.pings.len() as u64)
    }

    /// Whether the broker has read all that was sent before that ping.
    pub(super) fn has_passed(&self, ping: u64) -> bool {
        self.pings_answered >= ping
    }

    fn overdue_at(&self) -> Option<Instant> {
        self.pings
            .front()
            .into_iter()
            .chain(self.subscribing.as_ref().map(|own| &own.1))
            .min()
            .copied()
    }

    /// Until [`Self::next`] may have something to do. Safe to cancel.
    pub(super) async fn wait(&mut self) -> Result<(), Lost> {
        let deadline = self.overdue_at().map_or(self.next_ping, |at| at.min(self.next_ping));
        tokio::select! {
            received = self.receive() => received,
            () = sleep_until(Some(deadline)) => Ok(()),
        }
    }

    /// An answer to a ping waits behind the messages, so this also bounds how old those can be.
    fn check_alive(&self) -> Result<(), Lost> {
        let now = Instant::now();
        if now > self.next_ping + self.patience {
            Err(Lost("this program was held up, so what has come meanwhile is old".to_owned()))
        } else if self.overdue_at().is_some_and(|at| at <= now) {
            Err(Lost(format!("the broker has not answered in {:?}", self.patience)))
        } else {
            Ok(())
        }
    }

    /// The next of the messages that have arrived. It keeps the connection alive.
    pub(super) async fn next(&mut self) -> Result<Option<Publish>, Lost> {
        self.check_alive()?;
        if Instant::now() >= self.next_ping {
            self.ping().await?;
        }
        while let Some(packet) = self.take()? {
            match packet {
                Packet::Publish(message) if message.qos != QoS::ExactlyOnce => {
                    if message.qos == QoS::AtLeastOnce {
                        self.send(mqtt::acknowledge(&message)?).await?;
                    }
                    return Ok(Some(message));
                }
                Packet::PingResp => {
                    self.pings_answered += u64::from(self.pings.pop_front().is_some())
                }
                Packet::SubAck(answer) => {
                    let filters = self.subscribing.take().into_iter().flat_map(|own| own.0);
                    let mut answers = filters.zip(answer.return_codes);
                    if let Some((filter, _)) =
                        answers.find(|(_, code)| *code == SubscribeReasonCode::Failure)
                    {
                        return Err(Lost(format!("the broker does not let us read {filter}")));
                    }
                }
                Packet::PubAck(_) => {}
                _ => return Err(Lost("the broker sent a packet out of turn".to_owned())),
            }
        }
        Ok(None)
    }
}
