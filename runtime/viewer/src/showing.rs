//! A pane's display: what it shows, where it has been, and its feed of live values.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::SignedDuration;
use mimic_engine::{Plant, Reality, Subscription, Wake};
use mimic_model::display::Moment;
use mimic_model::expr::Aggregate;
use mimic_model::{Project, Quality, Sample, TagPath, Value};
use mimic_scene::{NodeId, Scene, ScriptJob};

use crate::panels::Polled;
use crate::remote_images::RemoteImages;

const LONGEST_HISTORY: usize = 200;
const AGGREGATE_EVERY: Duration = Duration::from_secs(2);
/// What is newer may not be stored yet.
const HISTORY_LAG: SignedDuration = SignedDuration::from_secs(1);

type AggregateKey = (TagPath, Aggregate, u32);

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Location {
    pub(crate) display: String,
    pub(crate) view: String,
    pub(crate) arguments: BTreeMap<String, Value>,
}

impl Location {
    pub(crate) fn of(display: &str) -> Self {
        Self { display: display.to_owned(), ..Self::default() }
    }

    /// With what tells it from other openings of its display.
    pub(crate) fn label(&self) -> String {
        let details = self.arguments.values().map(ToString::to_string).chain([self.view.clone()]);
        [self.display.clone()]
            .into_iter()
            .chain(details)
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join("  ")
    }
}

/// The locations before and after the present one.
#[derive(Default)]
pub(crate) struct History {
    pub(crate) back: Vec<Location>,
    pub(crate) forward: Vec<Location>,
}

impl History {
    pub(crate) fn towards(&mut self, backwards: bool) -> &mut Vec<Location> {
        if backwards { &mut self.back } else { &mut self.forward }
    }

    pub(crate) fn leave(&mut self, location: Location) {
        self.forward.clear();
        self.back.drain(..(self.back.len() + 1).saturating_sub(LONGEST_HISTORY));
        self.back.push(location);
    }
}

/// A display for as long as it is open.
pub(crate) struct Showing {
    pub(crate) location: Location,
    pub(crate) scene: Scene,
    /// Until the operator pans or zooms, the view is fitted to the window again when that changes.
    pub(crate) follows_view: bool,
    feed: Option<(Box<dyn Subscription>, usize)>,
    remote_images: RemoteImages,
    aggregates: Polled<usize, Vec<(AggregateKey, Sample)>>,
    /// For each node whose scripts have begun: when `while_showing` is next due. `None` while it runs.
    scripts_due: HashMap<NodeId, Option<Instant>>,
    shown: Vec<NodeId>,
    wake: Wake,
}

impl Showing {
    pub(crate) fn open(
        project: &Arc<Project>,
        location: Location,
        wake: Wake,
    ) -> Result<Self, String> {
        let scene = Scene::open(project.clone(), &location.display, &location.arguments)?;
        let remote_images = RemoteImages::new(wake.clone());
        Ok(Self {
            location,
            scene,
            follows_view: true,
            feed: None,
            remote_images,
            aggregates: Polled::default(),
            scripts_due: HashMap::new(),
            shown: Vec::new(),
            wake,
        })
    }

    /// Goes on as `old` stood, with no new run of the scripts for showing.
    pub(crate) fn take_over_from(&mut self, old: &Self) {
        old.scene
            .switchable_layers()
            .for_each(|(name, is_on)| self.scene.switch_layer(name, is_on));
        if !old.follows_view && old.scene.page() == self.scene.page() {
            self.scene.set_camera(old.scene.camera());
            self.follows_view = false;
        }
        self.shown = self.scene.scripted(Moment::Show).into_iter().map(|(node, _)| node).collect();
    }

    /// An aggregate is no better than its tag is now.
    pub(crate) fn follow_history(&mut self, context: &egui::Context, plant: &Arc<dyn Plant>) {
        let keys = self.scene.aggregates();
        if keys.is_empty() {
            return;
        }
        let (reality, now) = (plant.reality(), plant.now());
        let question = || {
            let (keys, plant) = (keys.clone(), plant.clone());
            let end = if reality == Reality::Live { now - HISTORY_LAG } else { now };
            move |history: &dyn mimic_history::History| {
                let one = |key: AggregateKey| {
                    let edges = [end - SignedDuration::from_secs(key.2.into()), end];
                    let sample = history
                        .aggregate(key.0.as_str(), &edges, key.1)?
                        .pop()
                        .unwrap_or(Sample::UNKNOWN);
                    let quality = plant
                        .read(&key.0)
                        .map_or(Quality::Unknown, |present| present.quality.max(sample.quality));
                    Ok((key, Sample { quality, ..sample }))
                };
                keys.into_iter().map(one).collect()
            }
        };
        if reality == Reality::Test {
            let answer = plant.history().and_then(|history| question()(&*history));
            self.aggregates.answer = Some(answer.map_err(|cause| cause.to_string()));
        } else {
            self.aggregates.poll(context, plant, keys.len(), Some(AGGREGATE_EVERY), question);
        }
        match &self.aggregates.answer {
            Some(Ok(answers)) => answers
                .iter()
                .for_each(|(key, sample)| self.scene.set_aggregate(key, sample.clone())),
            _ => keys.iter().for_each(|key| self.scene.set_aggregate(key, Sample::UNKNOWN)),
        }
    }

    /// Takes in what changed, and says how soon it must be called again.
    pub(crate) fn update(&mut self, plant: &dyn Plant) -> Option<Duration> {
        self.remote_images.deliver(&mut self.scene);
        loop {
            let wanted = self.scene.tags().len();
            self.feed.take_if(|(_, subscribed)| *subscribed != wanted);
            let (feed, _) = self.feed.get_or_insert_with(|| {
                (plant.subscribe(self.scene.tags(), self.wake.clone()), wanted)
            });
            feed.take_changes()
                .into_iter()
                .for_each(|(position, state)| self.scene.set_tag(position, state));
            self.scene.update(plant.now());
            // A bound symbol can bring in more tags.
            if self.scene.tags().len() == wanted {
                break;
            }
        }
        // A camera's picture is of the present, and only the present's clock moves by itself.
        (plant.reality() == Reality::Live).then_some(())?;
        self.scene.next_change().into_iter().chain(self.remote_images.request(&self.scene)).min()
    }

    pub(crate) fn next_script(&self, now: Instant) -> Option<Duration> {
        let due = self.scripts_due.values().flatten().min()?;
        Some(due.saturating_duration_since(now))
    }

    pub(crate) fn due_scripts(&mut self, now: Instant) -> Vec<ScriptJob> {
        let mut due = Vec::new();
        let to_show: Vec<_> =
            self.scene.scripted(Moment::Show).into_iter().map(|(node, _)| node).collect();
        if to_show != self.shown {
            due.extend(to_show.iter().map(|&node| (node, Moment::Show)));
            self.shown = to_show;
        }
        // What repeats must see what the script for showing has done.
        let first = |node: &NodeId, period: &Duration| {
            if self.shown.contains(node) { now + *period } else { now }
        };
        let repeating = self.scene.scripted(Moment::Showing);
        self.scripts_due = repeating
            .iter()
            .map(|(node, period)| {
                (*node, self.scripts_due.get(node).copied().unwrap_or(Some(first(node, period))))
            })
            .collect();
        for (node, _) in repeating {
            if self
                .scripts_due
                .get_mut(&node)
                .is_some_and(|at| at.take_if(|at| *at <= now).is_some())
            {
                due.push((node, Moment::Showing));
            }
        }
        due.into_iter()
            .filter_map(|(node, moment)| self.scene.display_script(node, moment))
            .collect()
    }

    /// The wait counts from the end of a run, so that runs never pile up. After a failure it is
    /// longer, so that a runaway script leaves time for the others.
    pub(crate) fn repeat_later(&mut self, node: NodeId, has_failed: bool, now: Instant) {
        if let Some((_, period)) =
            self.scene.scripted(Moment::Showing).into_iter().find(|(each, _)| *each == node)
        {
            self.scripts_due.insert(
                node,
                Some(now + if has_failed { period.max(Duration::from_secs(5)) } else { period }),
            );
        }
    }

    pub(crate) fn hide_scripts(&mut self) -> Vec<ScriptJob> {
        self.scene
            .scripted(Moment::Hide)
            .into_iter()
            .filter_map(|(node, _)| self.scene.display_script(node, Moment::Hide))
            .collect()
    }
}
