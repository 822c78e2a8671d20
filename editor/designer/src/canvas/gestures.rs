//! What the pointer does with each tool. A press starts a gesture, a release commits it as one
//! step, and Escape gives it up. Until then only the scene changes, not the document.

use kurbo::{Affine, BezPath, Point, Rect, Shape, Vec2};
use mimic_model::display::{Kind, Object, ObjectId, Prop};
use mimic_scene::Placement;

use super::contours::{self, Contour, Knot};
use super::snapping::Snapper;
use super::transform::Joint;
use super::{Edit, Sheet, Tool};

/// In points on screen.
const GRIP_REACH: f64 = 7.0;
const TURN_GRIP_DISTANCE: f64 = 24.0;
const SHORTEST_DRAG: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Keys {
    pub(crate) shift: bool,
    pub(crate) control: bool,
    pub(crate) alt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Grip {
    /// Where on the box: 0, ½ or 1 across and down.
    Size(f64, f64),
    Turn,
    /// By contour and position.
    Knot(usize, usize),
    /// A knot's, and which of its two.
    Handle(usize, usize, usize),
}

enum Work {
    /// With no grip it moves them.
    Transform {
        grip: Option<Grip>,
        around: Placement,
        objects: Vec<Object>,
        joints: Vec<Joint>,
    },
    Reshape {
        grip: Grip,
        object: Object,
        contours: Vec<Contour>,
    },
    Marquee {
        kept: Vec<ObjectId>,
    },
    Drag(Kind),
    Trace {
        knots: Vec<Knot>,
        is_pulling: bool,
    },
}

pub(super) struct Gesture {
    work: Work,
    from: Point,
    to: Point,
    has_moved: bool,
    snapper: Option<Snapper>,
    /// The objects as it has them now.
    result: Vec<Object>,
}

/// What a gesture adds to the picture, on the display.
#[derive(Default)]
pub(crate) struct Sketch {
    pub(crate) outline: Option<BezPath>,
    pub(crate) guides: [Option<f64>; 2],
    pub(crate) ports: Vec<Point>,
}

/// `to`, in steps of 15° from `from`.
fn in_steps(from: Point, to: Point) -> Point {
    let step = 15f64.to_radians();
    let direction = Vec2::from_angle(((to - from).angle() / step).round() * step);
    from + direction * direction.dot(to - from)
}

fn grip_point(around: Placement, across: f64, down: f64) -> Point {
    around.frame.origin() + Vec2::new(around.frame.width() * across, around.frame.height() * down)
}

/// What dragging a size grip to `to` does, on the display.
fn resizing(around: Placement, (across, down): (f64, f64), to: Point, keeps_ratio: bool) -> Affine {
    let (held, grip, to) = (
        grip_point(around, 1.0 - across, 1.0 - down),
        grip_point(around, across, down),
        around.transform.inverse() * to,
    );
    let factor = |to: f64, grip: f64, held: f64| {
        ((grip - held).abs() > 1e-6)
            .then(|| ((to - held) / (grip - held)).max(1.0 / (grip - held).abs().max(1.0)))
    };
    let (x, y) = match (factor(to.x, grip.x, held.x), factor(to.y, grip.y, held.y)) {
        (x, y) if keeps_ratio => {
            x.into_iter().chain(y).reduce(f64::max).map_or((1.0, 1.0), |both| (both, both))
        }
        (x, y) => (x.unwrap_or(1.0), y.unwrap_or(1.0)),
    };
    around.transform
        * Affine::translate(held.to_vec2())
        * Affine::scale_non_uniform(x, y)
        * Affine::translate(-held.to_vec2())
        * around.transform.inverse()
}

impl Sheet {
    /// The selected shape's contours on the display, while its points can be dragged.
    pub(crate) fn editable_contours(&mut self) -> Vec<Contour> {
        let is_line = self
            .only_selected()
            .is_some_and(|object| matches!(object.kind, Kind::Line | Kind::Polyline | Kind::Pipe));
        let dragged = self.gesture.as_ref().and_then(|gesture| gesture.result.first().cloned());
        let object = dragged.or_else(|| self.only_selected().cloned()).filter(|object| {
            !self.is_locked(object.id)
                && (self.tool == Tool::Points || (is_line && self.tool == Tool::Select))
        });
        object
            .and_then(|object| {
                Some(contours::of(
                    &(self.scene.member_space(object.parent) * self.scene.centre_line(&object)?),
                ))
            })
            .unwrap_or_default()
    }

    /// On the display; the first that is near the pointer wins.
    pub(crate) fn grips(&mut self) -> Vec<(Grip, Point)> {
        let (mut grips, contours) = (Vec::new(), self.editable_contours());
        for (which, contour) in contours.iter().enumerate() {
            for (at, knot) in contour.knots.iter().enumerate() {
                grips.push((Grip::Knot(which, at), knot.at));
                let handles =
                    knot.handles.iter().enumerate().filter(|_| self.knot == Some((which, at)));
                grips.extend(handles.filter_map(|(side, handle)| {
                    Some((Grip::Handle(which, at, side), (*handle)?))
                }));
            }
        }
        let can_change =
            self.selected().any(|object| !self.is_locked(object.id) && object.kind != Kind::Slice);
        if let Some(around) = self
            .selection_box()
            .filter(|_| self.tool == Tool::Select && can_change && contours.is_empty())
        {
            let size = around.bounds().size();
            let is_roomy =
                |share: f64, side: f64| share != 0.5 || side > self.reach(4.0 * GRIP_REACH);
            let places = [0.0, 1.0, 0.5]
                .into_iter()
                .flat_map(|x| [0.0, 1.0, 0.5].map(|y| (x, y)))
                .filter(|&(x, y)| {
                    (x, y) != (0.5, 0.5) && is_roomy(x, size.width) && is_roomy(y, size.height)
                });
            grips.extend(
                places
                    .map(|(x, y)| (Grip::Size(x, y), around.transform * grip_point(around, x, y))),
            );
            let top = around.transform * grip_point(around, 0.5, 0.0);
            let up = (top
                - around.transform * (grip_point(around, 0.5, 0.0) + Vec2::new(0.0, 1.0)))
            .normalize();
            grips.push((Grip::Turn, top + up * self.reach(TURN_GRIP_DISTANCE)));
        }
        grips
    }

    pub(crate) fn grip_at(&mut self, point: Point) -> Option<Grip> {
        let reach = self.reach(GRIP_REACH);
        // The grips of a small object would cover it, and leave no place to move or open it by.
        let is_in_small =
            self.selection_box().map(|around| around.bounds()).is_some_and(|bounds| {
                bounds.size().min_side() < 4.0 * reach && bounds.inset(-reach / 7.0).contains(point)
            });
        self.grips()
            .into_iter()
            .filter(|(grip, _)| !(is_in_small && matches!(grip, Grip::Size(..))))
            .filter(|(_, at)| at.distance(point) <= reach)
            .min_by(|a, b| a.1.distance(point).total_cmp(&b.1.distance(point)))
            .map(|(grip, _)| grip)
    }

    /// What a click would select: a member of the entered group, or else of the nearest group round that.
    pub(crate) fn object_at(&self, point: Point) -> Option<ObjectId> {
        let open: Vec<_> = self
            .entered
            .into_iter()
            .flat_map(|group| self.lineage(group))
            .map(|group| Some(group.id))
            .chain([None])
            .collect();
        let leaf = self
            .scene
            .objects_at(self.scene.camera().transform() * point)
            .into_iter()
            .find(|&id| !self.is_locked(id))?;
        self.lineage(leaf).find(|object| open.contains(&object.parent)).map(|object| object.id)
    }

    /// The selected object's, on the display.
    pub(crate) fn motion_path(&self) -> Option<BezPath> {
        let object = self.only_selected()?;
        let track = object.get(Prop::Track).path()?;
        let start = track.elements().first()?.end_point()?;
        let space = self.scene.member_space(object.parent);
        Some(
            space
                * Affine::translate(
                    space.inverse() * self.scene.placement(object.id)?.centre() - start,
                )
                * &**track,
        )
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.gesture.is_some()
    }

    pub(crate) fn sketch(&self) -> Sketch {
        let Some(Gesture { work, from, to, has_moved, snapper, .. }) = &self.gesture else {
            return Sketch {
                ports: if self.tool.joins() { self.ports_in_view() } else { Vec::new() },
                ..Sketch::default()
            };
        };
        let outline = match work {
            Work::Trace { knots, is_pulling } => {
                let knots =
                    knots.iter().copied().chain((!is_pulling).then(|| Knot::corner(*to))).collect();
                Some(contours::path(&[Contour { knots, is_closed: false }]))
            }
            _ if !has_moved => None,
            Work::Drag(Kind::Line) => Some(kurbo::Line::new(*from, *to).to_path(0.1)),
            Work::Drag(Kind::Ellipse | Kind::Arc) => {
                Some(Rect::from_points(*from, *to).to_ellipse().to_path(0.1))
            }
            Work::Drag(_) | Work::Marquee { .. } => {
                Some(Rect::from_points(*from, *to).to_path(0.1))
            }
            Work::Transform { .. } | Work::Reshape { .. } => None,
        };
        snapper.as_ref().map_or(
            Sketch { outline: outline.clone(), ..Sketch::default() },
            |snapper| Sketch { outline, guides: snapper.guides, ports: snapper.ports.clone() },
        )
    }

    fn begin(&mut self, work: Work, from: Point, snapper: Option<Snapper>) {
        self.gesture =
            Some(Gesture { work, from, to: from, has_moved: false, snapper, result: Vec::new() });
    }

    fn begin_transform(&mut self, grip: Option<Grip>, point: Point) {
        let objects = self.movable();
        if let Some(around) = self.selection_box() {
            self.begin(Work::Transform { grip, around, objects, joints: Vec::new() }, point, None);
        }
    }

    fn press_to_select(&mut self, point: Point, keys: Keys) {
        match self.grip_at(point) {
            Some(grip @ (Grip::Knot(which, at) | Grip::Handle(which, at, _))) => {
                self.knot = Some((which, at));
                if let Some((object, contours)) = self.shape() {
                    self.begin(Work::Reshape { grip, object, contours }, point, None);
                }
                return;
            }
            Some(grip) => return self.begin_transform(Some(grip), point),
            None => self.knot = None,
        }
        let is_adding = keys.shift || keys.control;
        let Some(id) = self.object_at(point) else {
            if !is_adding {
                (self.selection, self.entered) = (
                    Vec::new(),
                    self.entered.filter(|&group| {
                        self.bounds_of([group]).is_some_and(|bounds| bounds.contains(point))
                    }),
                );
            }
            return self.begin(Work::Marquee { kept: self.selection.clone() }, point, None);
        };
        let is_beside = self.object(id).is_some_and(|object| object.parent == self.entered);
        match self.selection.contains(&id) {
            true if keys.control => return self.selection.retain(|each| *each != id),
            true => {}
            false if is_adding && is_beside => self.selection.push(id),
            false => self.select(vec![id]),
        }
        self.begin_transform(None, point);
    }

    /// With a button down or not.
    pub(crate) fn point(&mut self, point: Point, keys: Keys) {
        let Some(mut gesture) = self.gesture.take() else { return };
        gesture.has_moved |= point.distance(gesture.from) > self.reach(SHORTEST_DRAG);
        if gesture.has_moved {
            self.drag(&mut gesture, point, keys);
        }
        self.gesture = Some(gesture);
    }

    fn drag(
        &mut self,
        Gesture { work, from, to, snapper, result, .. }: &mut Gesture,
        point: Point,
        keys: Keys,
    ) {
        if let (None, Work::Transform { objects, joints, .. }) = (&snapper, &mut *work) {
            *joints = self.joints(objects);
        }
        let snapper =
            snapper.get_or_insert_with(|| self.snapper(matches!(work, Work::Reshape { .. })));
        let mut aimed = |last: Point| {
            let snapped = snapper.point(point, keys.alt);
            if keys.shift { in_steps(last, snapped) } else { snapped }
        };
        match work {
            Work::Marquee { kept } => {
                let (area, inside) =
                    (Rect::from_points(*from, point), |area: Rect, bounds: Rect| {
                        area.union(bounds) == area
                    });
                let caught = self.siblings().filter(|(object, placement)| {
                    inside(area, placement.bounds())
                        && !self.is_locked(object.id)
                        && !kept.contains(&object.id)
                });
                (self.selection, *to) = (
                    kept.iter().copied().chain(caught.map(|(object, _)| object.id)).collect(),
                    point,
                );
            }
            Work::Drag(Kind::Line) => *to = aimed(*from),
            Work::Drag(_) => {
                let size = snapper.point(point, keys.alt) - *from;
                let side = size.x.abs().max(size.y.abs());
                *to = *from
                    + if keys.shift {
                        Vec2::new(side.copysign(size.x), side.copysign(size.y))
                    } else {
                        size
                    };
            }
            Work::Trace { knots, is_pulling } => match knots.last_mut() {
                Some(last) if *is_pulling => {
                    last.handles = [Some(last.at - (point - last.at)), Some(point)]
                }
                last => *to = aimed(last.map_or(point, |last| last.at)),
            },
            Work::Reshape { grip, object, contours } => {
                let (space, mut contours) =
                    (self.scene.member_space(object.parent), contours.clone());
                match *grip {
                    Grip::Handle(which, at, side) => {
                        contours[which].knots[at].handles[side] = Some(space.inverse() * point)
                    }
                    Grip::Knot(which, at) => {
                        let neighbour =
                            space * contours[which].knots[if at == 0 { 1 } else { at - 1 }].at;
                        contours[which].knots[at].move_to(space.inverse() * aimed(neighbour));
                    }
                    Grip::Size(..) | Grip::Turn => {}
                }
                *result = vec![contours::reshaped(object, &contours)];
            }
            Work::Transform { grip, around, objects, joints } => {
                let change = match *grip {
                    Some(Grip::Size(across, down)) => resizing(
                        *around,
                        (across, down),
                        snapper.point(point, keys.alt),
                        keys.shift,
                    ),
                    Some(_) => {
                        let (centre, own) = (
                            around.centre(),
                            objects
                                .first()
                                .filter(|_| objects.len() == 1)
                                .map_or(0.0, |only| only.get(Prop::Rotation).number()),
                        );
                        let (angle, step) = (
                            ((point - centre).angle() - (*from - centre).angle()).to_degrees(),
                            if keys.shift { 15.0 } else { 1.0 },
                        );
                        Affine::rotate_about(
                            (((own + angle) / step).round() * step - own).to_radians(),
                            centre,
                        )
                    }
                    None => {
                        let by = point - *from;
                        let by = by + snapper.area(around.bounds() + by, keys.alt);
                        Affine::translate(if !keys.shift {
                            by
                        } else if by.x.abs() > by.y.abs() {
                            Vec2::new(by.x, 0.0)
                        } else {
                            Vec2::new(0.0, by.y)
                        })
                    }
                };
                *result = self.carried(objects, joints, change);
            }
        }
        self.preview(result.clone());
    }

    /// Gives up the gesture; with none, steps out: of the tool, of the group, of the selection.
    pub(crate) fn escape(&mut self) {
        match (self.gesture.take(), self.entered) {
            (Some(gesture), _) => self.preview(
                gesture
                    .result
                    .iter()
                    .filter_map(|object| self.object(object.id).cloned())
                    .collect(),
            ),
            (None, _) if self.tool != Tool::Select => self.tool = Tool::Select,
            (None, group) => self.select(group.into_iter().collect()),
        }
    }

    pub(crate) fn take_tool(&mut self, tool: Tool) {
        if self.is_busy() {
            self.escape();
        }
        self.tool = tool;
    }
}

impl Edit<'_> {
    pub(crate) fn press(&mut self, point: Point, keys: Keys) {
        let (tool, sheet) = (self.sheet.tool, &mut *self.sheet);
        let pulls = matches!(tool, Tool::Track | Tool::Draw(Kind::Path));
        sheet.point(point, keys);
        let reach = sheet.reach(GRIP_REACH);
        match (tool, &mut sheet.gesture) {
            (
                _,
                Some(Gesture {
                    work: Work::Trace { knots, is_pulling },
                    from,
                    to,
                    has_moved,
                    snapper,
                    ..
                }),
            ) => {
                let closes = knots.len() > 2 && knots[0].at.distance(point) <= reach;
                let is_on_port = *has_moved
                    && snapper.as_ref().is_some_and(|snapper| snapper.ports.contains(to));
                // A port is seldom on the grid, and the last stretch is meant to be square.
                if let [_, .., last] = &mut knots[..]
                    && is_on_port
                {
                    let near =
                        |own: f64, port: f64| if (own - port).abs() <= reach { port } else { own };
                    last.move_to(Point::new(near(last.at.x, to.x), near(last.at.y, to.y)));
                }
                knots.extend((!closes).then(|| Knot::corner(*to)));
                (*from, *has_moved, *is_pulling) = (point, false, pulls);
                if closes || is_on_port {
                    self.finish_trace(closes);
                }
            }
            (Tool::Select | Tool::Points, _) => sheet.press_to_select(point, keys),
            (Tool::Pan, _) => {}
            (Tool::Draw(_) | Tool::Track, _) => {
                if tool != Tool::Track {
                    sheet.selection.clear();
                }
                let mut snapper = sheet.snapper(tool.joins());
                let start = snapper.point(point, keys.alt);
                let work = match tool {
                    Tool::Draw(kind) if !tool.traces() => Work::Drag(kind),
                    _ => Work::Trace { knots: vec![Knot::corner(start)], is_pulling: pulls },
                };
                sheet.gesture = Some(Gesture {
                    work,
                    from: start,
                    to: start,
                    has_moved: false,
                    snapper: Some(snapper),
                    result: Vec::new(),
                });
                if tool.traces() {
                    sheet.gesture.iter_mut().for_each(|gesture| gesture.from = point);
                }
            }
        }
    }

    pub(crate) fn release(&mut self) {
        if let Some(Gesture { work: Work::Trace { is_pulling, .. }, .. }) = &mut self.sheet.gesture
        {
            *is_pulling = false;
            return;
        }
        let Some(Gesture { work, from, to, has_moved, result, .. }) = self.sheet.gesture.take()
        else {
            return;
        };
        match work {
            Work::Drag(kind) => {
                let has_size =
                    if kind == Kind::Line { from != to } else { from.x != to.x && from.y != to.y };
                self.create_dragged(kind, from, Some(to).filter(|_| has_moved && has_size));
            }
            Work::Transform { grip: None, .. } => self.replace("Move", result),
            Work::Transform { grip: Some(Grip::Turn), .. } => self.replace("Rotate", result),
            Work::Transform { .. } => self.replace("Resize", result),
            Work::Reshape { .. } => self.replace("Move a point", result),
            Work::Marquee { .. } | Work::Trace { .. } => {}
        }
    }

    /// False when nothing is being traced.
    pub(crate) fn finish_trace(&mut self, is_closed: bool) -> bool {
        let Some(Gesture { work: Work::Trace { knots, .. }, .. }) =
            self.sheet.gesture.take_if(|gesture| matches!(gesture.work, Work::Trace { .. }))
        else {
            return false;
        };
        self.create_traced(self.sheet.tool, knots, is_closed);
        true
    }

    /// Goes into what is selected. Gives the name of a symbol that should be opened.
    pub(crate) fn double_click(&mut self, point: Point) -> Option<String> {
        if self.finish_trace(false)
            || matches!(self.sheet.grip_at(point), Some(Grip::Knot(..) | Grip::Handle(..)))
        {
            return None;
        }
        let object =
            self.sheet.only_selected().filter(|object| !self.sheet.is_locked(object.id))?.clone();
        match object.kind {
            Kind::Symbol => return Some(object.get(Prop::Symbol).text().to_owned()),
            Kind::Text | Kind::Button => self.sheet.typing = Some(object.id),
            Kind::Group => {
                (self.sheet.entered, self.sheet.selection) = (Some(object.id), Vec::new());
                self.sheet.select(self.sheet.object_at(point).into_iter().collect());
            }
            _ if (self.sheet.tool == Tool::Points || Prop::Points.applies_to(object.kind))
                && self.add_point(point) =>
            {
                self.sheet.tool = Tool::Points
            }
            _ if self.sheet.shape().is_some() => self.sheet.tool = Tool::Points,
            _ => {}
        }
        None
    }
}
