//! One open display: its scene, what is selected in it, and the part that is in view.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use kurbo::{Affine, Point, Rect, Vec2};
use mimic_model::display::{Display, Object, ObjectId, Prop};
use mimic_model::{Color, Project, Sample, TagPath, Value};
use mimic_scene::{Placement, Scene};

use super::Tool;
use super::gestures::Gesture;

const SCALES: (f64, f64) = (0.02, 64.0);

pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) display: Arc<Display>,
    pub(crate) scene: Scene,
    /// The project that the scene shows.
    shown: Project,
    positions: HashMap<ObjectId, usize>,
    pasteboard: Color,
    /// What tags show in place of their initial values, while a binding is tried out.
    tried: HashMap<TagPath, Sample>,

    /// All are members of `entered`.
    pub(crate) selection: Vec<ObjectId>,
    pub(crate) entered: Option<ObjectId>,
    /// Where new objects go; empty is the default layer.
    pub(crate) layer: String,
    pub(crate) tool: Tool,
    pub(super) gesture: Option<Gesture>,
    /// The selected knot, by contour and position.
    pub(crate) knot: Option<(usize, usize)>,
    /// The text that is being edited in place.
    pub(crate) typing: Option<ObjectId>,
    pub(crate) snaps_to_grid: bool,
    pub(crate) snaps_to_objects: bool,

    centre: Point,
    /// Points on screen for each unit.
    scale: f64,
    /// Until the view is moved, it keeps the page fitted.
    fits_page: bool,
    size: [u32; 2],
    density: f64,
}

fn build(project: &Project, name: &str, pasteboard: Color) -> Result<Scene, String> {
    let mut scene =
        Scene::open(Arc::new(project.clone()), name, &Default::default()).or_else(|_| {
            // A parameter with a wrong default must not lock its display out of the designer.
            let mut project = project.clone();
            project
                .displays
                .entry(name.to_owned())
                .and_modify(|display| Arc::make_mut(display).parameters.clear());
            Scene::open(Arc::new(project), name, &Default::default())
        })?;
    scene.begin_editing(pasteboard);
    Ok(scene)
}

/// An even second: flashes stand at their first colour.
fn still_time() -> Timestamp {
    Timestamp::from_second(Timestamp::now().as_second() & !1).unwrap_or_default()
}

impl Sheet {
    pub(crate) fn open(project: &Project, name: &str, pasteboard: Color) -> Result<Self, String> {
        let display =
            project.displays.get(name).cloned().ok_or_else(|| project.no_such_display(name))?;
        let mut sheet = Self {
            name: name.to_owned(),
            scene: build(project, name, pasteboard)?,
            size: [display.width, display.height],
            display,
            shown: project.clone(),
            positions: HashMap::new(),
            pasteboard,
            tried: HashMap::new(),
            selection: Vec::new(),
            entered: None,
            layer: String::new(),
            tool: Tool::Select,
            gesture: None,
            knot: None,
            typing: None,
            snaps_to_grid: true,
            snaps_to_objects: true,
            centre: Point::ZERO,
            scale: 1.0,
            fits_page: true,
            density: 1.0,
        };
        sheet.take_new_scene();
        Ok(sheet)
    }

    fn take_new_scene(&mut self) {
        self.positions =
            self.display.objects.iter().enumerate().map(|(at, object)| (object.id, at)).collect();
        self.aim();
        self.scene.take_steady_values(&self.tried, still_time());
        self.entered = self.entered.filter(|group| self.positions.contains_key(group));
        let selection = std::mem::take(&mut self.selection);
        self.selection = selection
            .into_iter()
            .filter(|&id| self.object(id).is_some_and(|object| object.parent == self.entered))
            .collect();
        if !self.display.layers.iter().any(|layer| layer.name == self.layer) {
            self.layer.clear();
        }
    }

    /// Brings the scene up to date; in place, when only properties changed.
    pub(crate) fn follow(&mut self, project: &Project) {
        let Some(display) = project.displays.get(&self.name).cloned() else { return };
        let others = |project: &Project| {
            project
                .displays
                .iter()
                .filter(|(name, _)| **name != self.name)
                .map(|(_, display)| Arc::as_ptr(display))
                .collect::<Vec<_>>()
        };
        let images = |project: &Project| {
            project.images.values().map(|image| image.as_ptr()).collect::<Vec<_>>()
        };
        let is_alone = project.tags.is(&self.shown.tags)
            && others(project) == others(&self.shown)
            && images(project) == images(&self.shown)
            && project.devices.keys().eq(self.shown.devices.keys());
        if is_alone && Arc::ptr_eq(&display, &self.display) {
            return;
        }
        let changed: Vec<_> = self
            .display
            .objects
            .iter()
            .zip(&display.objects)
            .filter(|(old, new)| old != new)
            .collect();
        let is_restyled = |(old, new): &(&Object, &Object)| {
            old.is_restyled(new) && old.get(Prop::Symbol) == new.get(Prop::Symbol)
        };
        let is_in_place = is_alone
            && display.objects.len() == self.display.objects.len()
            && changed.iter().all(is_restyled)
            && display.head() == self.display.head();
        let restyled: Option<Vec<Object>> =
            is_in_place.then(|| changed.into_iter().map(|(_, new)| new.clone()).collect());
        (self.display, self.shown) = (display, project.clone());
        match restyled {
            Some(objects) => self.preview(objects),
            None => self.rebuild(),
        }
    }

    fn rebuild(&mut self) {
        if let Ok(scene) = build(&self.shown, &self.name, self.pasteboard) {
            self.scene = scene;
        }
        self.take_new_scene();
    }

    pub(crate) fn set_pasteboard(&mut self, pasteboard: Color) {
        if std::mem::replace(&mut self.pasteboard, pasteboard) != pasteboard {
            self.rebuild();
        }
    }

    pub(crate) fn tried(&self, path: &TagPath) -> Option<&Value> {
        self.tried.get(path)?.value.as_ref()
    }

    /// Changes only this picture.
    pub(crate) fn try_value(&mut self, path: TagPath, value: Value) {
        self.tried.insert(path, Sample::good(value, still_time()));
        self.scene.take_steady_values(&self.tried, still_time());
    }

    pub(crate) fn end_trying(&mut self) {
        if !std::mem::take(&mut self.tried).is_empty() {
            self.scene.take_steady_values(&self.tried, still_time());
        }
    }

    /// Shows objects as a gesture has them, without changing the document.
    pub(super) fn preview(&mut self, objects: Vec<Object>) {
        objects.into_iter().for_each(|object| self.scene.restyle(object));
        self.scene.update(still_time());
    }

    pub(crate) fn project(&self) -> &Project {
        &self.shown
    }

    pub(crate) fn position(&self, id: ObjectId) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    pub(crate) fn object(&self, id: ObjectId) -> Option<&Object> {
        self.display.objects.get(self.position(id)?)
    }

    pub(crate) fn selected(&self) -> impl Iterator<Item = &Object> {
        self.selection.iter().filter_map(|&id| self.object(id))
    }

    pub(crate) fn only_selected(&self) -> Option<&Object> {
        self.selected().next().filter(|_| self.selection.len() == 1)
    }

    /// Itself, then its group, and so on out.
    pub(crate) fn lineage(&self, id: ObjectId) -> impl Iterator<Item = &Object> {
        std::iter::successors(self.object(id), |object| self.object(object.parent?))
    }

    pub(crate) fn is_locked(&self, id: ObjectId) -> bool {
        let is_in_locked_layer = |object: &Object| {
            object.parent.is_none()
                && self.display.layer_of(object).is_some_and(|at| self.display.layers[at].locked)
        };
        self.lineage(id).any(|object| object.locked || is_in_locked_layer(object))
    }

    /// The selected objects that may be changed, back to front.
    pub(crate) fn movable(&self) -> Vec<Object> {
        let mut objects: Vec<_> =
            self.selected().filter(|object| !self.is_locked(object.id)).cloned().collect();
        objects.sort_by_key(|object| self.position(object.id));
        objects
    }

    /// The objects beside the selection that can be picked.
    pub(crate) fn siblings(&self) -> impl Iterator<Item = (&Object, Placement)> {
        let siblings = self.display.objects.iter().filter(|object| object.parent == self.entered);
        siblings.filter_map(|object| Some((object, self.scene.placement(object.id)?)))
    }

    /// Enters their group too.
    pub(crate) fn select(&mut self, ids: Vec<ObjectId>) {
        if let Some(first) = ids.first().and_then(|&id| self.object(id)) {
            self.entered = first.parent;
        }
        if ids != self.selection {
            self.knot = None;
        }
        self.selection = ids;
    }

    pub(crate) fn select_all(&mut self) {
        self.select(
            self.siblings()
                .map(|(object, _)| object.id)
                .filter(|&id| !self.is_locked(id))
                .collect(),
        );
    }

    pub(crate) fn bounds_of(&self, ids: impl IntoIterator<Item = ObjectId>) -> Option<Rect> {
        ids.into_iter()
            .filter_map(|id| self.scene.placement(id))
            .map(|placement| placement.bounds())
            .reduce(|a, b| a.union(b))
    }

    /// One object's own box, turned with it; for several, the upright box round them.
    pub(crate) fn selection_box(&self) -> Option<Placement> {
        match self.selection[..] {
            [only] => self.scene.placement(only),
            _ => self
                .bounds_of(self.selection.iter().copied())
                .map(|frame| Placement { transform: Affine::IDENTITY, frame }),
        }
    }

    fn aim(&mut self) {
        if self.fits_page {
            self.frame(self.scene.page().to_rect());
        }
        let mut camera = self.scene.camera();
        (camera.size, camera.density) = (self.size, self.density);
        self.scene.set_camera(camera.looking_at(self.centre, self.scale * self.density));
    }

    fn frame(&mut self, part: Rect) {
        let room = |side: u32, length: f64| {
            (f64::from(side) / self.density - 48.0).max(16.0) / length.max(1.0)
        };
        self.scale = room(self.size[0], part.width())
            .min(room(self.size[1], part.height()))
            .clamp(SCALES.0, 8.0);
        self.centre = part.center();
    }

    fn look(&mut self, fits_page: bool) {
        self.fits_page = fits_page;
        self.aim();
        self.scene.update(still_time());
    }

    pub(crate) fn resize(&mut self, size: [u32; 2], density: f64) {
        if (size, density) != (self.size, self.density) {
            (self.size, self.density) = (size, density);
            self.look(self.fits_page);
        }
    }

    /// `None` is the page.
    pub(crate) fn fit(&mut self, part: Option<Rect>) {
        part.into_iter().for_each(|part| self.frame(part));
        self.look(part.is_none());
    }

    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    /// Keeps `held` where it is on screen.
    pub(crate) fn zoom(&mut self, factor: f64, held: Option<Point>) {
        let (scale, held) =
            ((self.scale * factor).clamp(SCALES.0, SCALES.1), held.unwrap_or(self.centre));
        (self.centre, self.scale) = (held + (self.centre - held) * (self.scale / scale), scale);
        self.look(false);
    }

    pub(crate) fn pan(&mut self, points: Vec2) {
        self.centre_on(self.centre - points / self.scale);
    }

    pub(crate) fn centre_on(&mut self, centre: Point) {
        self.centre = Point::new(centre.x.clamp(-1e5, 1e5), centre.y.clamp(-1e5, 1e5));
        self.look(false);
    }

    /// The part of the display that is in view.
    pub(crate) fn in_view(&self) -> Rect {
        self.scene.camera().in_view()
    }

    /// So many points on screen, in units of the display.
    pub(crate) fn reach(&self, points: f64) -> f64 {
        points / self.scale
    }
}
