//! Puts historical metrics into our history, past the live values and the alarms.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use mimic_engine::Plant;
use mimic_model::device::mqtt::Metric;
use mimic_model::{Quality, Sample, Tag, Value};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::task::JoinHandle;

use crate::mqtt::past::{self, Told};
use crate::mqtt::read_as;

/// In messages.
const MOST_WAITING: usize = 256;

/// By device and name, before scaling.
pub(super) type Samples = Vec<((String, String), Sample)>;

/// Dropping it lets it store what it has.
pub(super) struct Archive {
    queue: Option<Sender<Samples>>,
    writer: JoinHandle<Result<(), String>>,
}

fn scaled(tag: &Tag, sample: &Sample) -> Sample {
    let scale = |raw: &Value| tag.value_from_raw(&read_as(raw.clone(), tag.kind)?).ok();
    match sample.value.as_ref().map(scale) {
        Some(None) => Sample { value: None, quality: Quality::Invalid, time: sample.time },
        value => Sample { value: value.flatten(), ..sample.clone() },
    }
}

fn write(
    plant: &Weak<dyn Plant>,
    device: &str,
    mut queue: Receiver<Samples>,
    is_complete: bool,
) -> Result<(), String> {
    let (mut waiting, mut last) = (Vec::new(), HashMap::<Arc<str>, Sample>::new());
    // All that waits goes into one write, so a slow disk catches up.
    while queue.blocking_recv_many(&mut waiting, MOST_WAITING) > 0 {
        let mut by_metric = HashMap::<_, Vec<_>>::new();
        for (metric, sample) in waiting.drain(..).flatten() {
            by_metric.entry(metric).or_default().push(sample);
        }
        let (project, history) = {
            let plant = plant.upgrade().ok_or("the engine stops")?;
            (plant.project(), plant.history().map_err(|cause| cause.to_string())?)
        };
        let logged = project.tags.iter().filter(|(_, tag)| tag.log && !tag.disabled);
        let told = logged.filter(|(_, tag)| tag.device == device).filter_map(|(path, tag)| {
            let Metric { device, name, .. } = tag.read.parse().ok()?;
            let mut samples: Vec<_> =
                by_metric.get(&(device, name))?.iter().map(|own| scaled(tag, own)).collect();
            samples.sort_by_key(|sample| sample.time);
            samples.dedup();
            let series: Arc<str> = path.as_str().into();
            let before = last.insert(series.clone(), samples.last()?.clone());
            // The node may have begun again.
            let before = before.filter(|own| own.time <= samples[0].time);
            Some(Told { series, samples, before })
        });
        past::store(&*history, &told.collect::<Vec<_>>(), is_complete)
            .map_err(|cause| cause.to_string())?;
    }
    Ok(())
}

impl Archive {
    /// A node's account `is_complete` if it also tells of its own gaps.
    pub(super) fn open(plant: Weak<dyn Plant>, device: String, is_complete: bool) -> Self {
        let (queue, waiting) = mpsc::channel(MOST_WAITING);
        let writer = tokio::task::spawn_blocking(move || {
            write(&plant, &device, waiting, is_complete).inspect_err(|cause| {
                tracing::warn!("the back-fill of device {device} cannot be stored: {cause}")
            })
        });
        Self { queue: Some(queue), writer }
    }

    /// It never waits, since live values would wait too. False if they were not taken.
    pub(super) fn add(&self, samples: Samples) -> bool {
        self.queue.as_ref().is_some_and(|queue| queue.try_send(samples).is_ok())
    }

    pub(super) fn close(&mut self) {
        self.queue = None;
    }

    /// Once it is closed and all is stored, or it has failed. Safe to cancel.
    pub(super) async fn end(open: &mut Option<Self>) -> Result<(), String> {
        let Some(own) = open else { return std::future::pending().await };
        let outcome = (&mut own.writer).await;
        *open = None;
        outcome.map_err(|cause| cause.to_string())?
    }
}
