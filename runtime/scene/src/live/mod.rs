//! One open display, kept up to date.

mod build;
mod damage;
mod editing;
mod equipment;
mod inputs;
mod insets;
mod marks;
mod network;
mod node;
mod pending;
mod pointer;
mod refresh;
mod rule;
mod scripts;
mod seen;
mod still;
mod template;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use kurbo::{Rect, Size};
use mimic_model::display::{Display, Layer, Prop};
use mimic_model::expr::{Aggregate, Scope};
use mimic_model::{Color, Project, Quality, Sample, TagPath, TagState, Value};

use crate::lower::Images;
use crate::{Bitmap, Camera};
pub use damage::Damage;
pub use editing::Placement;
use inputs::Inputs;
pub use insets::{Inset, PlacedInset};
pub use marks::{Cause, Trouble};
pub use network::NetworkState;
use node::{LiveBinding, Node};
use pending::Pending;
pub use pointer::Offer;
pub use scripts::{ScriptJob, ScriptOutcome};
pub use seen::Seen;
use template::Templates;

/// One use of an object. It stops meaning anything when a bound symbol changes the scene's tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    generation: u32,
    index: usize,
}

/// Slots of [`Inputs`] stand for arguments that are bound.
type LiveScope = Scope<usize>;

pub struct Scene {
    project: Arc<Project>,
    name: String,
    display: Arc<Display>,
    scope: Arc<LiveScope>,
    templates: Templates,
    inputs: Inputs,
    images: Images,

    /// Parents before their members, back to front. The first is the display itself.
    nodes: Vec<Node>,
    /// For each node, the pixels of its figure and of its box. They stand apart so that a search is quick.
    extents: Vec<Rect>,
    /// The few nodes that a station looks after in each frame: embedded displays, insets and remote images.
    tended: Vec<usize>,
    bindings: Vec<LiveBinding>,
    generation: u32,
    /// What bound symbols show, by the route to each.
    symbol_choices: HashMap<Vec<usize>, String>,
    /// The operator's choices, by layer name.
    layer_choices: HashMap<String, bool>,

    /// Nodes to place again, and those of them that need a new figure too.
    stale_nodes: Pending,
    stale_figures: Pending,
    stale_marks: Pending,
    flashing: BTreeSet<usize>,
    flowing: BTreeSet<usize>,
    /// Those that look different under the pointer.
    pointer_aware: Vec<usize>,
    is_pointer_down: bool,
    marks: marks::Marks,
    network: network::Network,

    /// `Some` while it is being edited.
    editing: Option<editing::Editing>,
    shows_marks: bool,
    marks_simulated: bool,
    camera: Camera,
    now: Timestamp,
    damage: Damage,
}

impl Scene {
    /// The local variables that hold the name, the full name and the role of who is logged on.
    pub const USER_VARIABLES: [&str; 3] = ["$user", "$user_title", "$role"];

    /// Its tags are unknown until they are set. It starts at its own size.
    pub fn open(
        project: Arc<Project>,
        name: &str,
        arguments: &BTreeMap<String, Value>,
    ) -> Result<Self, String> {
        let display = project.display(name).ok_or_else(|| project.no_such_display(name))?;
        let mut scene = Self {
            name: name.to_owned(),
            scope: Arc::new(Scope::opened(&display, arguments)?),
            templates: Templates::default(),
            inputs: Inputs::new(project.clone()),
            images: Images::new(project.clone()),
            nodes: Vec::new(),
            extents: Vec::new(),
            tended: Vec::new(),
            bindings: Vec::new(),
            generation: 0,
            symbol_choices: HashMap::new(),
            layer_choices: HashMap::new(),
            stale_nodes: Pending::default(),
            stale_figures: Pending::default(),
            stale_marks: Pending::default(),
            flashing: BTreeSet::new(),
            flowing: BTreeSet::new(),
            pointer_aware: Vec::new(),
            is_pointer_down: false,
            marks: marks::Marks::default(),
            network: network::Network::default(),
            camera: Camera::fitting(
                Size::new(display.width.into(), display.height.into()),
                [display.width, display.height],
            ),
            editing: None,
            shows_marks: true,
            marks_simulated: true,
            now: Timestamp::UNIX_EPOCH,
            damage: Damage::All,
            display,
            project,
        };
        Self::USER_VARIABLES
            .iter()
            .for_each(|name| scene.set_local(name, "".into(), Quality::Good));
        scene.build();
        Ok(scene)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn display(&self) -> &Arc<Display> {
        &self.display
    }

    pub fn page(&self) -> Size {
        Size::new(self.display.width.into(), self.display.height.into())
    }

    pub(crate) fn background(&self) -> Color {
        self.editing.as_ref().map_or(self.display.background, |editing| editing.pasteboard)
    }

    /// The tags that it needs. The list only ever grows, which an update can make it do.
    pub fn tags(&self) -> &[TagPath] {
        self.inputs.tag_paths()
    }

    /// `position` counts in [`Self::tags`].
    pub fn set_tag(&mut self, position: usize, state: TagState) {
        self.inputs.set_tag(position, state);
    }

    pub fn set_local(&mut self, name: &str, value: Value, quality: Quality) {
        self.inputs.set_local(name, value, quality);
    }

    /// What it needs from history: a tag, what to make of it, and over how many seconds.
    pub fn aggregates(&self) -> Vec<(TagPath, Aggregate, u32)> {
        self.inputs.aggregates()
    }

    pub fn set_aggregate(&mut self, key: &(TagPath, Aggregate, u32), sample: Sample) {
        self.inputs.set_aggregate(key, sample);
    }

    /// The URL of each remote image that is showing, and how often to fetch it.
    pub fn remote_images(&self) -> Vec<(String, Duration)> {
        let showing = self
            .remote_image_nodes()
            .filter(|&index| self.nodes[index].is_visible)
            .map(|index| self.props(index))
            .filter(|props| !props.text(Prop::Source).is_empty());
        showing
            .map(|props| {
                (
                    props.text(Prop::Source).to_owned(),
                    Duration::from_secs_f64(props.number(Prop::RefreshSeconds)),
                )
            })
            .collect()
    }

    /// After a failure the last picture stays, marked as old.
    pub fn set_remote_image(&mut self, url: &str, fetched: Result<Bitmap, String>, now: Timestamp) {
        let remote = self.images.remote.entry(url.to_owned()).or_default();
        match fetched {
            Ok(bitmap) => (remote.picture, remote.failure) = (Some((Arc::new(bitmap), now)), None),
            Err(cause) => remote.failure = Some(cause),
        }
        let users: Vec<_> = self
            .remote_image_nodes()
            .filter(|&index| self.props(index).text(Prop::Source) == url)
            .collect();
        users.into_iter().for_each(|index| self.redraw(index));
    }

    pub fn camera(&self) -> Camera {
        self.camera
    }

    pub fn set_camera(&mut self, camera: Camera) {
        if camera != self.camera {
            (self.camera, self.damage) = (camera, Damage::All);
            (0..self.nodes.len()).for_each(|index| self.replace(index));
        }
    }

    /// The layers that an operator may switch, and whether each is on.
    pub fn switchable_layers(&self) -> impl Iterator<Item = (&str, bool)> {
        self.display
            .layers
            .iter()
            .filter(|layer| layer.switchable)
            .map(|layer| (layer.name.as_str(), self.is_layer_on(layer)))
    }

    pub fn switch_layer(&mut self, name: &str, on: bool) {
        self.layer_choices.insert(name.to_owned(), on);
        self.members(0).collect::<Vec<_>>().into_iter().for_each(|index| self.replace(index));
    }

    fn is_layer_on(&self, layer: &Layer) -> bool {
        self.layer_choices
            .get(&layer.name)
            .filter(|_| layer.switchable)
            .copied()
            .unwrap_or(!layer.disabled)
    }

    /// Where the first object of that name is on screen, in pixels, when it shows.
    pub fn find(&self, name: &str) -> Option<Rect> {
        let node = (0..self.nodes.len())
            .find(|&index| self.nodes[index].is_visible && self.props(index).object.name == name)?;
        Some(self.nodes[node].transform.transform_rect_bbox(self.nodes[node].frame))
    }

    /// The pixels that changed since the last call.
    pub fn take_damage(&mut self) -> Damage {
        std::mem::take(&mut self.damage)
    }

    /// How many objects it shows, and how many distinct figures they need.
    pub fn census(&self) -> (usize, usize) {
        let figures: Vec<_> =
            self.nodes.iter().filter_map(|node| node.figure.as_ref()).map(Arc::as_ptr).collect();
        (figures.len(), figures.into_iter().collect::<BTreeSet<_>>().len())
    }
}
