//! A device's points as monitored items, in as many subscriptions as the server needs.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mimic_engine::{DevicePort, PointId, Reading};
use mimic_model::device::ReadAddress;
use mimic_model::device::opcua::{Settings, Source};
use mimic_model::{Quality, Sample};
use opcua_types::{
    CreateMonitoredItemsRequest, CreateSubscriptionRequest, DataChangeNotification,
    DeleteMonitoredItemsRequest, MonitoredItemCreateRequest, MonitoredItemNotification,
    MonitoringMode, MonitoringParameters, NodeId, PublishRequest, StatusChangeNotification,
    StatusCode, SubscriptionAcknowledgement, TimestampsToReturn,
};

use super::Client;
use super::nodes::value_of;
use crate::Fault;
use crate::fault::name_of;
use crate::values::{quality_from, sample_from};

const LOOK_AT_DEMAND: Duration = Duration::from_millis(200);
/// So that paging between displays, or saving the project, does not interrupt a value.
const KEPT_UNWATCHED: Duration = Duration::from_secs(5);
/// A node that is missing may come with the next download to the controller.
const TRY_AGAIN: Duration = Duration::from_secs(10);
const MOST_NOTIFICATIONS: u32 = 10_000;
const KEEP_ALIVE_MS: u32 = 1000;
const LIFETIME_MS: u32 = 60_000;
const MOST_REFUSALS_NOTED: usize = 10;

/// An item's handle is its position in `items`.
pub(super) struct Monitored<'a> {
    client: &'a Client,
    port: &'a DevicePort,
    settings: &'a Settings,
    items: Vec<Item<'a>>,
    first_subscription: u32,
    /// The longest that a sound subscription may be silent.
    silence_ms: AtomicU64,
}

struct Item<'a> {
    point: PointId,
    source: &'a Source,
    /// What still arrives for one that was given up must not make it good again.
    is_wanted: AtomicBool,
}

#[derive(Clone, Copy)]
enum State {
    Idle,
    Refused { at: Instant, status: StatusCode },
    Live { subscription: usize, id: u32, watched_at: Instant },
}

struct Subscription {
    id: u32,
    room: usize,
    items: usize,
}

struct Placement {
    states: Vec<State>,
    subscriptions: Vec<Subscription>,
}

impl<'a> Monitored<'a> {
    pub(super) async fn new(
        client: &'a Client,
        port: &'a DevicePort,
        settings: &'a Settings,
    ) -> Result<Self, Fault> {
        let items = port.points.iter().filter_map(|point| match &point.address {
            ReadAddress::OpcUa(source) => {
                Some(Item { point: point.tag, source, is_wanted: false.into() })
            }
            _ => None,
        });
        let mut monitored = Self {
            client,
            port,
            settings,
            items: items.collect(),
            first_subscription: 0,
            silence_ms: 0.into(),
        };
        monitored.first_subscription = monitored.subscribe().await?;
        Ok(monitored)
    }

    async fn subscribe(&self) -> Result<u32, Fault> {
        let interval = self.settings.publish_ms;
        let request = CreateSubscriptionRequest {
            requested_publishing_interval: interval.into(),
            requested_lifetime_count: LIFETIME_MS.div_ceil(interval).max(10),
            requested_max_keep_alive_count: KEEP_ALIVE_MS.div_ceil(interval),
            max_notifications_per_publish: MOST_NOTIFICATIONS,
            publishing_enabled: true,
            ..Default::default()
        };
        let made = self.client.channel.ask(request).await?;
        // Servers differ by a cycle or two in how they count.
        let silence =
            made.revised_publishing_interval * (f64::from(made.revised_max_keep_alive_count) + 2.0);
        self.silence_ms.fetch_max((silence as u64).min(3_600_000), Relaxed);
        Ok(made.subscription_id)
    }

    /// One request at a time, so that the changes keep their order.
    pub(super) async fn take_notifications(&self) -> Result<Infallible, Fault> {
        let (mut last_numbers, mut acknowledgement) = (HashMap::new(), None);
        let mut last_heard = HashMap::new();
        loop {
            let request = PublishRequest {
                subscription_acknowledgements: Some(acknowledgement.take().into_iter().collect()),
                ..Default::default()
            };
            let patience =
                self.client.channel.patience + Duration::from_millis(self.silence_ms.load(Relaxed));
            let response = self.client.channel.ask_within(request, patience).await?;
            let (subscription_id, message) =
                (response.subscription_id, response.notification_message);
            // The others' reports must not hide that one has fallen silent, with its values standing still.
            last_heard.insert(subscription_id, Instant::now());
            if last_heard
                .values()
                .any(|heard| heard.elapsed() > patience * (1 + last_heard.len() as u32))
            {
                return Err(Fault::new(StatusCode::BadTimeout, "a subscription has fallen silent"));
            }
            let (sequence_number, notifications) =
                (message.sequence_number, message.notification_data.unwrap_or_default());
            if notifications.is_empty() {
                continue;
            }
            if let Some(change) =
                notifications.iter().find_map(|each| each.inner_as::<StatusChangeNotification>())
            {
                return Err(Fault::from(change.status).during("the server ended the subscription"));
            }
            // A new connection reads everything again, so no value stays behind.
            let last = last_numbers.insert(subscription_id, sequence_number);
            if last.is_some_and(|last: u32| last.checked_add(1).unwrap_or(1) != sequence_number) {
                return Err(Fault::new(
                    StatusCode::BadDataLost,
                    "the server skipped a report of changes",
                ));
            }
            acknowledgement =
                Some(SubscriptionAcknowledgement { subscription_id, sequence_number });
            let changes =
                notifications.iter().filter_map(|each| each.inner_as::<DataChangeNotification>());
            changes
                .filter_map(|each| each.monitored_items.as_ref())
                .for_each(|all| self.deliver(all));
        }
    }

    fn deliver(&self, changes: &[MonitoredItemNotification]) {
        let mut readings = Vec::with_capacity(changes.len());
        for change in changes {
            let item = self.items.get(change.client_handle as usize);
            let Some(item) = item.filter(|item| item.is_wanted.load(Relaxed)) else { continue };
            match sample_from(&change.value, item.source.element) {
                Sample { value: Some(raw), quality, time } => {
                    readings.push(Reading { tag: item.point, raw, quality, time })
                }
                Sample { quality, .. } => {
                    self.port.publish(std::mem::take(&mut readings));
                    self.port.mark([item.point], quality);
                }
            }
        }
        self.port.publish(readings);
        let count = |test: fn(&StatusCode) -> bool| {
            changes.iter().filter(|each| test(&each.value.status())).count()
        };
        let mut words = format!("Published: {} changed", changes.len());
        for (count, what) in [
            (count(|status| !status.is_good()), "not good"),
            (count(StatusCode::overflow), "after lost changes"),
        ] {
            words.extend((count > 0).then(|| format!(", {count} {what}")));
        }
        self.port.traffic.note(0, &words);
    }

    pub(super) async fn follow_demand(&self) -> Result<Infallible, Fault> {
        let first = Subscription {
            id: self.first_subscription,
            room: self.client.limits.in_subscription,
            items: 0,
        };
        let mut placement =
            Placement { states: vec![State::Idle; self.items.len()], subscriptions: vec![first] };
        let mut is_first = true;
        loop {
            if let Some(unwatched) = self.port.unwatched() {
                let (now, mut wanted, mut unwanted) = (Instant::now(), Vec::new(), Vec::new());
                for (at, state) in placement.states.iter_mut().enumerate() {
                    match (state, unwatched.binary_search(&self.items[at].point).is_err()) {
                        (State::Idle, true) => wanted.push(at),
                        (State::Refused { at: then, .. }, true) if now - *then > TRY_AGAIN => {
                            wanted.push(at)
                        }
                        (State::Live { watched_at, .. }, true) => *watched_at = now,
                        (State::Live { watched_at, .. }, false)
                            if now - *watched_at > KEPT_UNWATCHED =>
                        {
                            unwanted.push(at)
                        }
                        _ => {}
                    }
                }
                if std::mem::take(&mut is_first) {
                    // The link is sound now, whatever the last one left.
                    self.port.mark(unwatched, Quality::Unknown);
                }
                self.remove(&unwanted, &mut placement).await?;
                self.add(&wanted, &mut placement).await?;
            }
            tokio::time::sleep(LOOK_AT_DEMAND).await;
        }
    }

    async fn remove(&self, items: &[usize], placement: &mut Placement) -> Result<(), Fault> {
        let mut ids = HashMap::<_, Vec<_>>::new();
        for &at in items {
            self.items[at].is_wanted.store(false, Relaxed);
            self.port.degrade([self.items[at].point], Quality::Stale);
            if let State::Live { subscription, id, .. } =
                std::mem::replace(&mut placement.states[at], State::Idle)
            {
                ids.entry(subscription).or_default().push(id);
            }
        }
        for (subscription, ids) in ids {
            let subscription = &mut placement.subscriptions[subscription];
            subscription.items -= ids.len();
            let request = DeleteMonitoredItemsRequest {
                subscription_id: subscription.id,
                ..Default::default()
            };
            self.client.ask_in_batches(request, &ids, &self.client.limits.monitor).await?;
        }
        Ok(())
    }

    async fn add(&self, items: &[usize], placement: &mut Placement) -> Result<(), Fault> {
        let nodes: Vec<_> = items.iter().map(|&at| &self.items[at].source.node).collect();
        let (mut waiting, mut refused) = (Vec::new(), Vec::new());
        for (&at, node) in items.iter().zip(self.client.resolve(&nodes).await?) {
            match node {
                Some(node) => waiting.push((at, node)),
                None => refused.push((at, StatusCode::BadNodeIdUnknown)),
            }
        }
        while !waiting.is_empty() {
            let Some(subscription) = self.with_room(placement).await? else {
                refused.extend(
                    waiting.drain(..).map(|(at, _)| (at, StatusCode::BadTooManyMonitoredItems)),
                );
                break;
            };
            let own = &mut placement.subscriptions[subscription];
            let count =
                waiting.len().min(own.room - own.items).min(self.client.limits.monitor.get());
            let batch: Vec<_> = waiting.drain(..count).collect();
            let results = self.create(own.id, &batch).await?;
            own.items += results.iter().flatten().count();
            for ((at, node), result) in batch.into_iter().zip(results) {
                match result {
                    Ok(id) => {
                        placement.states[at] =
                            State::Live { subscription, id, watched_at: Instant::now() }
                    }
                    Err(StatusCode::BadTooManyMonitoredItems) if own.items > 0 => {
                        own.room = own.items;
                        waiting.push((at, node));
                    }
                    Err(status @ StatusCode::BadTooManyMonitoredItems) => {
                        refused.extend(
                            waiting.drain(..).map(|(at, _)| (at, status)).chain([(at, status)]),
                        );
                    }
                    Err(status) => refused.push((at, status)),
                }
            }
        }
        self.refuse(refused, placement);
        Ok(())
    }

    /// `None` if all are full, and the server has no more.
    async fn with_room(&self, placement: &mut Placement) -> Result<Option<usize>, Fault> {
        if let Some(at) = placement.subscriptions.iter().position(|each| each.items < each.room) {
            return Ok(Some(at));
        }
        match self.subscribe().await {
            Ok(id) => placement.subscriptions.push(Subscription {
                id,
                room: self.client.limits.in_subscription,
                items: 0,
            }),
            Err(fault) if fault.status == StatusCode::BadTooManySubscriptions => return Ok(None),
            Err(fault) => return Err(fault),
        }
        Ok(Some(placement.subscriptions.len() - 1))
    }

    async fn create(
        &self,
        subscription_id: u32,
        batch: &[(usize, NodeId)],
    ) -> Result<Vec<Result<u32, StatusCode>>, Fault> {
        let item = |(at, node): &(usize, NodeId)| {
            // Its first value may overtake the answer.
            self.items[*at].is_wanted.store(true, Relaxed);
            MonitoredItemCreateRequest {
                item_to_monitor: value_of(node.clone()),
                monitoring_mode: MonitoringMode::Reporting,
                requested_parameters: MonitoringParameters {
                    client_handle: *at as u32,
                    sampling_interval: self.settings.sample_ms.into(),
                    queue_size: self.settings.changes_kept,
                    discard_oldest: true,
                    ..Default::default()
                },
            }
        };
        let items: Vec<_> = batch.iter().map(item).collect();
        let request = CreateMonitoredItemsRequest {
            subscription_id,
            timestamps_to_return: TimestampsToReturn::Both,
            ..Default::default()
        };
        match self.client.ask_in_batches(request, &items, &self.client.limits.monitor).await {
            Ok(results) => Ok(results
                .into_iter()
                .map(|made| {
                    if made.status_code.is_bad() {
                        Err(made.status_code)
                    } else {
                        Ok(made.monitored_item_id)
                    }
                })
                .collect()),
            Err(fault) if fault.status == StatusCode::BadTooManyMonitoredItems => {
                Ok(vec![Err(fault.status); batch.len()])
            }
            Err(fault) => Err(fault),
        }
    }

    fn refuse(&self, refused: Vec<(usize, StatusCode)>, placement: &mut Placement) {
        let mut news = 0;
        for (at, status) in refused {
            let item = &self.items[at];
            item.is_wanted.store(false, Relaxed);
            let before = std::mem::replace(
                &mut placement.states[at],
                State::Refused { at: Instant::now(), status },
            );
            self.port.mark([item.point], quality_from(status));
            if !matches!(before, State::Refused { status: old, .. } if old == status) {
                news += 1;
                if news <= MOST_REFUSALS_NOTED {
                    let words =
                        format!("{} cannot be monitored: {}", item.source.node, name_of(status));
                    self.port.traffic.note(0, &words);
                    tracing::warn!("device {}: {words}", self.port.name);
                }
            }
        }
        if news > MOST_REFUSALS_NOTED {
            tracing::warn!(
                "device {}: nor can {} more nodes",
                self.port.name,
                news - MOST_REFUSALS_NOTED
            );
        }
    }
}
