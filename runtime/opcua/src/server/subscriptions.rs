//! A session's subscriptions, and the publish requests that wait for them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use opcua_core::{RequestMessage, ResponseMessage};
use opcua_types::{
    CreateSubscriptionResponse, DataChangeNotification, DateTime, ExtensionObject,
    ModifySubscriptionResponse, MonitoredItemCreateResult, MonitoredItemModifyResult,
    NotificationMessage, PublishRequest, PublishResponse, RepublishResponse, ResponseHeader,
    ServiceFault, StatusChangeNotification, StatusCode, SubscriptionAcknowledgement,
};

use super::items::{Items, LONGEST_MS, SHORTEST_MS};
use super::space::Space;
use super::{MOST_OPERATIONS, listed, results};

/// In a session.
pub(super) const MOST_ITEMS: usize = 100_000;
const MOST_SUBSCRIPTIONS: usize = 100;
const MOST_REQUESTS: usize = 128;
const MOST_NOTIFICATIONS: usize = 2000;
const MOST_UNACKNOWLEDGED: usize = 8;

struct Pace {
    interval_ms: f64,
    keep_alive: u32,
    lifetime: u32,
    most: usize,
}

struct Subscription {
    pace: Pace,
    is_enabled: bool,
    items: Items,
    next_cycle: Instant,
    quiet_cycles: u32,
    /// Cycles without a publish request.
    lonely_cycles: u32,
    /// Since when it has waited to send something.
    due_since: Option<Instant>,
    next_number: u32,
    unacknowledged: VecDeque<NotificationMessage>,
}

struct Waiting {
    request: u32,
    handle: u32,
    until: Option<Instant>,
    acknowledged: Vec<StatusCode>,
}

#[derive(Default)]
pub(super) struct Subscriptions {
    all: BTreeMap<u32, Subscription>,
    waiting: VecDeque<Waiting>,
}

impl Pace {
    fn revised(interval_ms: f64, keep_alive: u32, lifetime: u32, most: u32) -> Self {
        let interval_ms =
            if interval_ms > SHORTEST_MS { interval_ms.min(LONGEST_MS) } else { SHORTEST_MS };
        let keep_alive =
            if keep_alive == 0 { 10 } else { keep_alive }.min((LONGEST_MS / interval_ms) as u32);
        let most =
            if most == 0 { MOST_NOTIFICATIONS } else { MOST_NOTIFICATIONS.min(most as usize) };
        Self { interval_ms, keep_alive, lifetime: lifetime.max(3 * keep_alive), most }
    }

    fn interval(&self) -> Duration {
        Duration::from_secs_f64(self.interval_ms / 1000.0)
    }
}

impl Subscription {
    fn new(pace: Pace, is_enabled: bool) -> Self {
        Self {
            next_cycle: Instant::now() + pace.interval(),
            // The first cycle says that it works.
            quiet_cycles: pace.keep_alive,
            pace,
            is_enabled,
            items: Items::default(),
            lonely_cycles: 0,
            due_since: None,
            next_number: 1,
            unacknowledged: VecDeque::new(),
        }
    }

    fn has_expired(&self) -> bool {
        self.lonely_cycles > self.pace.lifetime
    }

    fn cycle(&mut self, now: Instant, has_requests: bool) {
        self.next_cycle = (self.next_cycle + self.pace.interval()).max(now);
        self.quiet_cycles = self.quiet_cycles.saturating_add(1);
        self.lonely_cycles = self.lonely_cycles.saturating_add((!has_requests).into());
        if self.has_expired() {
            self.items = Items::default();
        }
        if self.quiet_cycles >= self.pace.keep_alive || (self.is_enabled && self.items.has_news()) {
            self.due_since.get_or_insert(now);
        }
    }

    /// With how many changes it has. One with nothing in it only shows that all is well.
    fn next_message(&mut self) -> (NotificationMessage, usize) {
        let news = self.items.take_news(if self.is_enabled { self.pace.most } else { 0 });
        let count = news.len();
        let content = match count {
            _ if self.has_expired() => {
                Some(ExtensionObject::from_message(StatusChangeNotification {
                    status: StatusCode::BadTimeout,
                    ..Default::default()
                }))
            }
            0 => None,
            _ => Some(ExtensionObject::from_message(DataChangeNotification {
                monitored_items: Some(news),
                diagnostic_infos: None,
            })),
        };
        let message = NotificationMessage {
            sequence_number: self.next_number,
            publish_time: DateTime::now(),
            notification_data: Some(content.into_iter().collect()),
        };
        if count > 0 {
            self.next_number = self.next_number.checked_add(1).unwrap_or(1);
            self.unacknowledged
                .drain(..self.unacknowledged.len().saturating_sub(MOST_UNACKNOWLEDGED - 1));
            self.unacknowledged.push_back(message.clone());
        }
        self.quiet_cycles = 0;
        self.due_since = (self.is_enabled && self.items.has_news()).then(Instant::now);
        (message, count)
    }
}

impl Subscriptions {
    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(super) fn tick(&mut self, space: &mut Space) {
        let now = Instant::now();
        for subscription in self.all.values_mut() {
            subscription.items.sample(space, now);
            if now >= subscription.next_cycle {
                subscription.cycle(now, !self.waiting.is_empty());
            }
        }
    }

    /// The request, its answer, and how many changes are in it.
    pub(super) fn next_publication(&mut self) -> Option<(u32, ResponseMessage, usize)> {
        let is_overdue = self.waiting.front()?.until.is_some_and(|until| Instant::now() > until);
        if is_overdue || self.all.is_empty() {
            let Waiting { request, handle, .. } = self.waiting.pop_front()?;
            let status =
                if is_overdue { StatusCode::BadTimeout } else { StatusCode::BadNoSubscription };
            return Some((request, ServiceFault::new(handle, status).into(), 0));
        }
        let due = self.all.iter_mut().filter(|(_, each)| each.due_since.is_some());
        let (&subscription_id, subscription) = due.min_by_key(|(_, each)| each.due_since)?;
        let (Waiting { request, handle, acknowledged, .. }, (notification_message, count)) =
            (self.waiting.pop_front()?, subscription.next_message());
        let response = PublishResponse {
            response_header: ResponseHeader::new_good(handle),
            subscription_id,
            available_sequence_numbers: Some(
                subscription.unacknowledged.iter().map(|each| each.sequence_number).collect(),
            ),
            more_notifications: subscription.due_since.is_some(),
            notification_message,
            results: Some(acknowledged),
            diagnostic_infos: None,
        };
        if subscription.has_expired() {
            self.all.remove(&subscription_id);
        }
        Some((request, response.into(), count))
    }

    fn get(&mut self, id: u32) -> Result<&mut Subscription, StatusCode> {
        self.all
            .get_mut(&id)
            .filter(|each| !each.has_expired())
            .ok_or(StatusCode::BadSubscriptionIdInvalid)
    }

    fn acknowledge(&mut self, said: &SubscriptionAcknowledgement) -> Result<(), StatusCode> {
        let sent = &mut self.get(said.subscription_id)?.unacknowledged;
        let at = sent.iter().position(|message| message.sequence_number == said.sequence_number);
        at.and_then(|at| sent.remove(at)).map(drop).ok_or(StatusCode::BadSequenceNumberUnknown)
    }

    fn wait(&mut self, request: u32, asked: PublishRequest) -> Result<(), StatusCode> {
        let said = asked.subscription_acknowledgements.unwrap_or_default();
        if self.waiting.len() >= MOST_REQUESTS {
            return Err(StatusCode::BadTooManyPublishRequests);
        } else if said.len() > MOST_OPERATIONS {
            return Err(StatusCode::BadTooManyOperations);
        }
        let acknowledged = said
            .iter()
            .map(|each| self.acknowledge(each).err().unwrap_or(StatusCode::Good))
            .collect();
        self.all
            .values_mut()
            .filter(|each| !each.has_expired())
            .for_each(|each| each.lonely_cycles = 0);
        let (handle, patience_ms) =
            (asked.request_header.request_handle, asked.request_header.timeout_hint);
        let until =
            (patience_ms > 0).then(|| Instant::now() + Duration::from_millis(patience_ms.into()));
        self.waiting.push_back(Waiting { request, handle, until, acknowledged });
        Ok(())
    }

    /// `None` if the answer comes later.
    pub(super) fn respond(
        &mut self,
        space: &Space,
        request: u32,
        message: RequestMessage,
    ) -> Result<Option<ResponseMessage>, StatusCode> {
        static LAST_ID: AtomicU32 = AtomicU32::new(1);
        let header = message.request_header().clone();
        let response_header = ResponseHeader::new_good(&header);
        Ok(Some(match message {
            RequestMessage::Publish(asked) => return self.wait(request, *asked).map(|()| None),
            RequestMessage::Republish(asked) => {
                let mut sent = self.get(asked.subscription_id)?.unacknowledged.iter();
                let message = sent
                    .find(|message| message.sequence_number == asked.retransmit_sequence_number);
                let notification_message =
                    message.ok_or(StatusCode::BadMessageNotAvailable)?.clone();
                RepublishResponse { response_header, notification_message }.into()
            }
            RequestMessage::CreateSubscription(_) if self.all.len() >= MOST_SUBSCRIPTIONS => {
                return Err(StatusCode::BadTooManySubscriptions);
            }
            RequestMessage::CreateSubscription(asked) => {
                let pace = Pace::revised(
                    asked.requested_publishing_interval,
                    asked.requested_max_keep_alive_count,
                    asked.requested_lifetime_count,
                    asked.max_notifications_per_publish,
                );
                let response = CreateSubscriptionResponse {
                    response_header,
                    subscription_id: LAST_ID.fetch_add(1, Ordering::Relaxed),
                    revised_publishing_interval: pace.interval_ms,
                    revised_lifetime_count: pace.lifetime,
                    revised_max_keep_alive_count: pace.keep_alive,
                };
                self.all.insert(
                    response.subscription_id,
                    Subscription::new(pace, asked.publishing_enabled),
                );
                response.into()
            }
            RequestMessage::ModifySubscription(asked) => {
                let own = self.get(asked.subscription_id)?;
                own.pace = Pace::revised(
                    asked.requested_publishing_interval,
                    asked.requested_max_keep_alive_count,
                    asked.requested_lifetime_count,
                    asked.max_notifications_per_publish,
                );
                own.next_cycle = Instant::now() + own.pace.interval();
                ModifySubscriptionResponse {
                    response_header,
                    revised_publishing_interval: own.pace.interval_ms,
                    revised_lifetime_count: own.pace.lifetime,
                    revised_max_keep_alive_count: own.pace.keep_alive,
                }
                .into()
            }
            RequestMessage::SetPublishingMode(asked) => {
                let ids = listed(asked.subscription_ids, MOST_OPERATIONS)?.into_iter();
                let set = |id| {
                    self.get(id)
                        .map(|own| own.is_enabled = asked.publishing_enabled)
                        .err()
                        .unwrap_or(StatusCode::Good)
                };
                results!(SetPublishingModeResponse, header, ids.map(set).collect())
            }
            RequestMessage::DeleteSubscriptions(asked) => {
                let ids = listed(asked.subscription_ids, MOST_OPERATIONS)?.into_iter();
                let delete = |id| {
                    self.all
                        .remove(&id)
                        .map_or(StatusCode::BadSubscriptionIdInvalid, |_| StatusCode::Good)
                };
                results!(DeleteSubscriptionsResponse, header, ids.map(delete).collect())
            }
            other => self.respond_on_items(space, other)?,
        }))
    }

    fn respond_on_items(
        &mut self,
        space: &Space,
        message: RequestMessage,
    ) -> Result<ResponseMessage, StatusCode> {
        let header = message.request_header().clone();
        Ok(match message {
            RequestMessage::CreateMonitoredItems(asked) => {
                let elsewhere = self.all.iter().filter(|(id, _)| **id != asked.subscription_id);
                let room = MOST_ITEMS - elsewhere.map(|(_, each)| each.items.len()).sum::<usize>();
                let Subscription { items, pace, .. } = self.get(asked.subscription_id)?;
                let create = |item| {
                    let made = match items.len() < room {
                        true => {
                            items.create(space, item, asked.timestamps_to_return, pace.interval_ms)
                        }
                        false => Err(StatusCode::BadTooManyMonitoredItems),
                    };
                    made.unwrap_or_else(|status_code| MonitoredItemCreateResult {
                        status_code,
                        ..Default::default()
                    })
                };
                let wanted = listed(asked.items_to_create, MOST_OPERATIONS)?;
                results!(
                    CreateMonitoredItemsResponse,
                    header,
                    wanted.into_iter().map(create).collect()
                )
            }
            RequestMessage::ModifyMonitoredItems(asked) => {
                let Subscription { items, pace, .. } = self.get(asked.subscription_id)?;
                let modify = |item| {
                    let made =
                        items.modify(space, item, asked.timestamps_to_return, pace.interval_ms);
                    made.unwrap_or_else(|status_code| MonitoredItemModifyResult {
                        status_code,
                        ..Default::default()
                    })
                };
                let wanted = listed(asked.items_to_modify, MOST_OPERATIONS)?;
                results!(ModifyMonitoredItemsResponse, header, wanted.iter().map(modify).collect())
            }
            RequestMessage::SetMonitoringMode(asked) => {
                let items = &mut self.get(asked.subscription_id)?.items;
                let ids = listed(asked.monitored_item_ids, MOST_OPERATIONS)?.into_iter();
                results!(
                    SetMonitoringModeResponse,
                    header,
                    ids.map(|id| items.set_mode(id, asked.monitoring_mode)).collect()
                )
            }
            RequestMessage::DeleteMonitoredItems(asked) => {
                let items = &mut self.get(asked.subscription_id)?.items;
                let ids = listed(asked.monitored_item_ids, MOST_OPERATIONS)?.into_iter();
                results!(
                    DeleteMonitoredItemsResponse,
                    header,
                    ids.map(|id| items.delete(id)).collect()
                )
            }
            _ => return Err(StatusCode::BadServiceUnsupported),
        })
    }
}
