//! The monitored items of one subscription: sampling, filters and queues.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use mimic_model::{Tag, TagPath};
use opcua_types::{
    AttributeId, DataChangeFilter, DataChangeTrigger, DataValue, DeadbandType,
    MonitoredItemCreateRequest, MonitoredItemCreateResult, MonitoredItemModifyRequest,
    MonitoredItemModifyResult, MonitoredItemNotification, MonitoringMode, MonitoringParameters,
    ReadValueId, StatusCode, TimestampsToReturn, Variant,
};

use super::space::{Place, Space, in_range};
use crate::values::stamped;

pub(super) const SHORTEST_MS: f64 = 25.0;
pub(super) const LONGEST_MS: f64 = 3_600_000.0;
/// For what is no tag's value, and so must be looked at.
const POLL: Duration = Duration::from_millis(500);
const LONGEST_QUEUE: u32 = 32;

struct Rules {
    handle: u32,
    sampling_ms: f64,
    queue: u32,
    discards_oldest: bool,
    only_status: bool,
    deadband: f64,
    timestamps: TimestampsToReturn,
}

struct Item {
    wanted: ReadValueId,
    /// If it is a tag's value.
    path: Option<TagPath>,
    mode: MonitoringMode,
    rules: Rules,
    /// It waits for the sampling interval to pass.
    fresh: Option<DataValue>,
    next_sample: Instant,
    last: Option<DataValue>,
    queue: VecDeque<DataValue>,
}

#[derive(Default)]
pub(super) struct Items {
    all: BTreeMap<u32, Item>,
    last_id: u32,
    /// With the item at each of its positions.
    feed: Option<(Box<dyn mimic_engine::Subscription>, Vec<u32>)>,
    is_feed_outdated: bool,
    polled: Vec<u32>,
    polled_at: Option<Instant>,
    with_fresh: BTreeSet<u32>,
    /// Those with something to report, in the order in which they came to have it.
    to_report: VecDeque<u32>,
}

impl Rules {
    fn of(
        asked: &MonitoringParameters,
        tag: Option<&Tag>,
        timestamps: TimestampsToReturn,
        publishing_ms: f64,
    ) -> Result<Self, StatusCode> {
        let filter = asked.filter.inner_as::<DataChangeFilter>();
        if filter.is_none() && !asked.filter.is_null() {
            return Err(StatusCode::BadMonitoredItemFilterUnsupported);
        }
        let span = tag.and_then(|tag| Some(tag.max? - tag.min?));
        let deadband =
            match filter.map_or((0, 0.0), |filter| (filter.deadband_type, filter.deadband_value)) {
                (0, _) => Some(0.0),
                (kind, band) if kind == DeadbandType::Absolute as u32 => Some(band),
                (kind, percent) if kind == DeadbandType::Percent as u32 && percent <= 100.0 => {
                    span.map(|span| span * percent / 100.0)
                }
                _ => None,
            };
        let sampling_ms =
            if asked.sampling_interval >= 0.0 { asked.sampling_interval } else { publishing_ms };
        Ok(Self {
            handle: asked.client_handle,
            sampling_ms: sampling_ms.clamp(SHORTEST_MS, LONGEST_MS),
            queue: asked.queue_size.clamp(1, LONGEST_QUEUE),
            discards_oldest: asked.discard_oldest,
            only_status: filter.is_some_and(|filter| filter.trigger == DataChangeTrigger::Status),
            deadband: deadband
                .filter(|band| *band >= 0.0)
                .ok_or(StatusCode::BadDeadbandFilterInvalid)?,
            timestamps,
        })
    }

    /// A change of status always is.
    fn is_news(&self, last: &DataValue, next: &DataValue) -> bool {
        let number = |data: &DataValue| data.value.as_ref().and_then(Variant::as_f64);
        match number(last).zip(number(next)).filter(|_| self.deadband > 0.0) {
            _ if last.status != next.status => true,
            _ if self.only_status => false,
            Some((last, next)) => (next - last).abs() > self.deadband,
            None => last.value != next.value,
        }
    }
}

impl Item {
    fn is_due(&self) -> bool {
        self.mode == MonitoringMode::Reporting && !self.queue.is_empty()
    }

    fn sample(&mut self, data: DataValue, now: Instant) {
        if self.last.as_ref().is_some_and(|last| !self.rules.is_news(last, &data)) {
            return;
        }
        self.next_sample = now + Duration::from_secs_f64(self.rules.sampling_ms / 1000.0);
        self.last = Some(data.clone());
        let (most, discards_oldest) = (self.rules.queue as usize, self.rules.discards_oldest);
        let overflows = self.queue.len() >= most;
        while self.queue.len() >= most {
            let _ = if discards_oldest { self.queue.pop_front() } else { self.queue.pop_back() };
        }
        self.queue.push_back(stamped(data, self.rules.timestamps));
        let after_gap =
            if discards_oldest { self.queue.front_mut() } else { self.queue.back_mut() };
        if let Some(data) = after_gap.filter(|_| overflows && most > 1) {
            data.status = Some(
                data.status()
                    .set_info_type(opcua_types::StatusCodeInfoType::DataValue)
                    .set_overflow(true),
            );
        }
    }
}

impl Items {
    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn create(
        &mut self,
        space: &Space,
        asked: MonitoredItemCreateRequest,
        timestamps: TimestampsToReturn,
        publishing_ms: f64,
    ) -> Result<MonitoredItemCreateResult, StatusCode> {
        let wanted = asked.item_to_monitor;
        let (path, tag) = match space.find(&wanted.node_id).ok_or(StatusCode::BadNodeIdUnknown)? {
            Place::Tag(path, tag) if wanted.attribute_id == AttributeId::Value as u32 => {
                (Some(path), Some(tag))
            }
            _ if space.read(&wanted).status().is_bad() => return Err(space.read(&wanted).status()),
            _ => (None, None),
        };
        let rules =
            Rules::of(&asked.requested_parameters, tag.as_ref(), timestamps, publishing_ms)?;
        self.last_id = self.last_id.checked_add(1).ok_or(StatusCode::BadTooManyMonitoredItems)?;
        let result = MonitoredItemCreateResult {
            monitored_item_id: self.last_id,
            revised_sampling_interval: rules.sampling_ms,
            revised_queue_size: rules.queue,
            ..Default::default()
        };
        let (mode, next_sample) = (asked.monitoring_mode, Instant::now());
        self.all.insert(
            self.last_id,
            Item {
                wanted,
                path,
                mode,
                rules,
                fresh: None,
                next_sample,
                last: None,
                queue: VecDeque::new(),
            },
        );
        self.is_feed_outdated = true;
        Ok(result)
    }

    pub(super) fn modify(
        &mut self,
        space: &Space,
        asked: &MonitoredItemModifyRequest,
        timestamps: TimestampsToReturn,
        publishing_ms: f64,
    ) -> Result<MonitoredItemModifyResult, StatusCode> {
        let item = self
            .all
            .get_mut(&asked.monitored_item_id)
            .ok_or(StatusCode::BadMonitoredItemIdInvalid)?;
        let tag = item.path.as_ref().and_then(|path| space.project.tags.get(path));
        item.rules = Rules::of(&asked.requested_parameters, tag, timestamps, publishing_ms)?;
        (item.next_sample, self.is_feed_outdated) = (Instant::now(), true);
        Ok(MonitoredItemModifyResult {
            revised_sampling_interval: item.rules.sampling_ms,
            revised_queue_size: item.rules.queue,
            ..Default::default()
        })
    }

    pub(super) fn set_mode(&mut self, id: u32, mode: MonitoringMode) -> StatusCode {
        let Some(item) = self.all.get_mut(&id) else {
            return StatusCode::BadMonitoredItemIdInvalid;
        };
        item.mode = mode;
        if mode == MonitoringMode::Disabled {
            (item.fresh, item.last, item.queue) = (None, None, VecDeque::new());
        }
        self.is_feed_outdated = true;
        StatusCode::Good
    }

    pub(super) fn delete(&mut self, id: u32) -> StatusCode {
        self.is_feed_outdated = true;
        self.all.remove(&id).map_or(StatusCode::BadMonitoredItemIdInvalid, |_| StatusCode::Good)
    }

    /// The new one gives every value again, and the filters drop those that are no news.
    fn renew_feed(&mut self, space: &Space) {
        let active = || self.all.iter().filter(|(_, item)| item.mode != MonitoringMode::Disabled);
        let (ids, paths): (Vec<_>, Vec<_>) =
            active().filter_map(|(id, item)| Some((*id, item.path.clone()?))).unzip();
        self.feed = Some((space.plant.subscribe(&paths, Arc::new(|| ())), ids));
        self.polled = active().filter(|(_, item)| item.path.is_none()).map(|(id, _)| *id).collect();
        self.to_report = active().filter(|(_, item)| item.is_due()).map(|(id, _)| *id).collect();
        // The feed says nothing of a tag that has been deleted.
        let gone = active().filter(|(_, item)| {
            item.path.as_ref().is_some_and(|path| !space.project.tags.contains_key(path))
        });
        self.polled.extend(gone.map(|(id, _)| *id));
        self.polled_at = None;
    }

    pub(super) fn sample(&mut self, space: &mut Space, now: Instant) {
        if std::mem::take(&mut self.is_feed_outdated) {
            self.renew_feed(space);
        }
        if let Some((feed, ids)) = &mut self.feed {
            let changes = feed.take_changes();
            // They may be those of a project that has just been saved.
            space.project = space.plant.project();
            for (at, state) in changes {
                let Some(Item { path: Some(path), wanted, fresh, .. }) = self.all.get_mut(&ids[at])
                else {
                    continue;
                };
                *fresh = Some(in_range(space.shown(path, &state.sample), &wanted.index_range));
                self.with_fresh.insert(ids[at]);
            }
        }
        if self.polled_at.is_none_or(|at| now - at >= POLL) {
            self.polled_at = Some(now);
            for id in &self.polled {
                self.all.entry(*id).and_modify(|item| item.fresh = Some(space.read(&item.wanted)));
            }
            self.with_fresh.extend(&self.polled);
        }
        self.with_fresh.retain(|id| {
            let Some(item) = self.all.get_mut(id) else { return false };
            let was_due = item.is_due();
            if let Some(data) = item.fresh.take_if(|_| now >= item.next_sample) {
                item.sample(data, now);
            }
            self.to_report.extend((item.is_due() && !was_due).then_some(*id));
            item.fresh.is_some()
        });
    }

    pub(super) fn has_news(&self) -> bool {
        !self.to_report.is_empty()
    }

    pub(super) fn take_news(&mut self, most: usize) -> Vec<MonitoredItemNotification> {
        let mut news = Vec::new();
        while let Some(id) = self.to_report.front().filter(|_| news.len() < most) {
            let item = self.all.get_mut(id).filter(|item| item.is_due());
            let is_done = item.is_none_or(|item| {
                let client_handle = item.rules.handle;
                news.extend(
                    item.queue
                        .pop_front()
                        .map(|value| MonitoredItemNotification { client_handle, value }),
                );
                item.queue.is_empty()
            });
            if is_done {
                self.to_report.pop_front();
            }
        }
        news
    }
}
