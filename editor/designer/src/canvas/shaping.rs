//! Editing points, and combining, splitting and simplifying shapes.

use kurbo::{Line, ParamCurveNearest, Point};
use mimic_model::Color;
use mimic_model::display::{Kind, Object, Prop};

use super::contours::{self, Contour, Knot};
use super::{Edit, Sheet, tree};

/// How far simplifying may move a line, in units.
const SIMPLIFY_WITHIN: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PointEdit {
    Add,
    Delete,
    OneHandle,
    TwoHandles,
    Straighten,
    Open,
    Close,
    Detach,
}

impl Sheet {
    /// The one selected shape, and its contours in its parent's coordinates.
    pub(crate) fn shape(&mut self) -> Option<(Object, Vec<Contour>)> {
        let object = self.only_selected().filter(|object| !self.is_locked(object.id))?.clone();
        let contours = contours::of(&self.scene.centre_line(&object)?);
        Some((object, contours))
    }
}

fn edit_knot(
    contours: &mut Vec<Contour>,
    which: usize,
    at: usize,
    edit: PointEdit,
) -> Result<Option<usize>, &'static str> {
    let (has_others, contour) = (contours.len() > 1, &mut contours[which]);
    let (count, here) = (contour.knots.len(), contour.knots[at].at);
    let neighbour = |step: usize, is_there: bool| {
        Some(contour.knots[(at + step) % count].at).filter(|_| contour.is_closed || is_there)
    };
    let (before, after) = (neighbour(count - 1, at > 0), neighbour(1, at + 1 < count));
    let direction = (after.unwrap_or(here) - before.unwrap_or(here)).normalize();
    let handle = |other: Option<Point>, side: f64| {
        other
            .map(|other| here + direction * side * here.distance(other) / 3.0)
            .filter(|handle| handle.is_finite())
    };
    match edit {
        PointEdit::Add => {
            let piece = if after.is_some() { at } else { at - 1 };
            contour.divide(piece, 0.5);
            return Ok(Some(piece + 1));
        }
        PointEdit::Delete if count > 2 => drop(contour.knots.remove(at)),
        PointEdit::Delete if has_others => drop(contours.remove(which)),
        PointEdit::Delete => {
            return Err("A line needs two points. To remove it, delete the object.");
        }
        PointEdit::OneHandle if after.is_some() => {
            contour.knots[at].handles = [None, handle(after, 1.0)]
        }
        PointEdit::OneHandle | PointEdit::TwoHandles => {
            contour.knots[at].handles = [handle(before, -1.0), handle(after, 1.0)]
        }
        PointEdit::Straighten => contour.knots[at].handles = [None; 2],
        PointEdit::Close => contour.is_closed = true,
        PointEdit::Open | PointEdit::Detach if contour.is_closed => {
            contour.knots.rotate_left(at);
            contour.knots.extend((edit == PointEdit::Detach).then_some(contour.knots[0]));
            contour.is_closed = false;
            return Ok(Some(0));
        }
        PointEdit::Open => return Err("It is open already."),
        PointEdit::Detach if before.is_some() && after.is_some() => {
            let rest = contour.knots[at..].to_vec();
            contour.knots.truncate(at + 1);
            contours.insert(which + 1, Contour { knots: rest, is_closed: false });
        }
        PointEdit::Detach => return Err("This point is an end already."),
    }
    Ok((edit != PointEdit::Delete).then_some(at))
}

/// Joins open contours whose ends meet.
fn joined(mut loose: Vec<Contour>) -> Vec<Contour> {
    let mut done: Vec<Contour> = Vec::new();
    while let Some(mut contour) = loose.pop() {
        for _ in 0..2 {
            while let Some(end) =
                contour.knots.last().map(|knot| knot.at).filter(|_| !contour.is_closed)
            {
                let meets = |knot: Option<&Knot>| {
                    knot.is_some_and(|knot| knot.at.distance(end) <= SIMPLIFY_WITHIN)
                };
                let Some(at) = loose.iter().position(|other| {
                    !other.is_closed && (meets(other.knots.first()) || meets(other.knots.last()))
                }) else {
                    break;
                };
                let mut next = loose.remove(at);
                if !meets(next.knots.first()) {
                    next.reverse();
                }
                next.knots[0].handles[0] = contour.knots.pop().and_then(|knot| knot.handles[0]);
                contour.knots.append(&mut next.knots);
            }
            contour.reverse();
        }
        done.insert(0, contour);
    }
    done
}

/// Drops each corner that lies near the line between the knots that stay round it.
fn simplified(contour: &Contour) -> Contour {
    let knots = &contour.knots;
    let is_curved = |at: usize| {
        knots[at].handles != [None; 2]
            || knots[at - 1].handles[1].is_some()
            || knots[at + 1].handles[0].is_some()
    };
    let (mut kept, mut stretches) = (vec![false; knots.len()], vec![(0, knots.len() - 1)]);
    while let Some((first, last)) = stretches.pop() {
        (kept[first], kept[last]) = (true, true);
        let chord = Line::new(knots[first].at, knots[last].at);
        let distance = |at: usize| {
            if is_curved(at) {
                f64::INFINITY
            } else {
                chord.nearest(knots[at].at, 0.01).distance_sq.sqrt()
            }
        };
        if let Some(at) = (first + 1..last)
            .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .filter(|&at| distance(at) > SIMPLIFY_WITHIN)
        {
            stretches.extend([(first, at), (at, last)]);
        }
    }
    Contour {
        knots: knots
            .iter()
            .zip(kept)
            .filter(|(_, is_kept)| *is_kept)
            .map(|(knot, _)| *knot)
            .collect(),
        ..*contour
    }
}

impl Edit<'_> {
    pub(crate) fn edit_point(&mut self, edit: PointEdit) -> Result<(), String> {
        let (object, mut contours) = self.sheet.shape().ok_or("Select one line or shape first.")?;
        let chosen = self
            .sheet
            .knot
            .or(matches!(edit, PointEdit::Open | PointEdit::Close).then_some((0, 0)));
        let (which, at) = chosen
            .filter(|&(which, at)| {
                contours.get(which).is_some_and(|contour| at < contour.knots.len())
            })
            .ok_or("Select a point first.")?;
        self.sheet.knot = edit_knot(&mut contours, which, at, edit)?.map(|at| (which, at));
        self.replace("Edit points", vec![contours::reshaped(&object, &contours)]);
        Ok(())
    }

    /// At the place on the selected shape that is nearest to `point`. False when none is near.
    pub(super) fn add_point(&mut self, point: Point) -> bool {
        let Some((object, mut contours)) = self.sheet.shape() else { return false };
        let point = self.sheet.scene.member_space(object.parent).inverse() * point;
        let nearest = contours
            .iter()
            .enumerate()
            .filter_map(|(which, contour)| Some((contour.nearest(point)?, which)))
            .min_by(|a, b| a.0.0.total_cmp(&b.0.0));
        let reach = self.sheet.reach(8.0)
            + if object.kind == Kind::Pipe {
                object.get(Prop::PipeWidth).number() / 2.0
            } else {
                0.0
            };
        let Some(((_, piece, along), which)) =
            nearest.filter(|((distance, ..), _)| *distance <= reach)
        else {
            return false;
        };
        contours[which].divide(piece, along);
        self.replace("Add a point", vec![contours::reshaped(&object, &contours)]);
        self.sheet.knot = Some((which, piece + 1));
        true
    }

    fn shapes(&mut self) -> Result<Vec<(Object, Vec<Contour>)>, String> {
        let movable = self.sheet.movable();
        let with_contours = |object: Object| {
            self.sheet.scene.centre_line(&object).map(|line| (object, contours::of(&line)))
        };
        let shapes: Vec<_> = movable
            .into_iter()
            .filter_map(with_contours)
            .filter(|(_, contours)| !contours.is_empty())
            .collect();
        if shapes.is_empty() {
            Err("Select lines, pipes or shapes first.".to_owned())
        } else {
            Ok(shapes)
        }
    }

    /// One object, with the looks of the rearmost.
    pub(crate) fn combine(&mut self) -> Result<(), String> {
        let (objects, contours): (Vec<_>, Vec<_>) = self.shapes()?.into_iter().unzip();
        let combined = contours::reshaped(&objects[0], &joined(contours.concat()));
        self.sheet.select(vec![combined.id]);
        self.replace("Combine", vec![combined]);
        self.change("Combine", |display| tree::remove(display, &objects[1..]));
        Ok(())
    }

    pub(crate) fn split(&mut self) -> Result<(), String> {
        let shapes = self.shapes()?;
        let ids = self.change("Split", |display| {
            let mut ids = Vec::new();
            for (object, contours) in shapes {
                let fresh = (tree::fresh_id(display).0..).map(mimic_model::display::ObjectId);
                let parts = contours.chunks(1).zip([object.id].into_iter().chain(fresh)).map(
                    |(contour, id)| {
                        let mut part = contours::reshaped(&object, contour);
                        part.id = id;
                        ids.push(id);
                        part
                    },
                );
                let parts: Vec<_> = parts.collect();
                display
                    .objects
                    .iter()
                    .position(|each| each.id == object.id)
                    .map(|at| display.objects.splice(at..=at, parts).count());
            }
            ids
        });
        self.sheet.select(ids);
        Ok(())
    }

    pub(crate) fn simplify(&mut self) -> Result<(), String> {
        let simple = |(object, contours): (Object, Vec<Contour>)| {
            contours::reshaped(
                &object,
                &joined(contours).iter().map(simplified).collect::<Vec<_>>(),
            )
        };
        let objects = self.shapes()?.into_iter().map(simple).collect();
        self.replace("Simplify", objects);
        Ok(())
    }

    /// To a pipe, or to a path.
    pub(crate) fn convert(&mut self, kind: Kind) -> Result<(), String> {
        let converted = |(object, contours): (Object, Vec<Contour>)| {
            let mut other = contours::reshaped(&object, &contours).as_kind(kind);
            if kind == Kind::Pipe && other.get(Prop::Fill).color().is_none() {
                other.set(Prop::Fill, Prop::Fill.default_for(kind).clone());
            } else if kind == Kind::Path
                && (object.kind == Kind::Pipe || !Prop::Fill.applies_to(object.kind))
            {
                other.set(Prop::Fill, Color::NONE);
            }
            contours::reshaped(&other, &contours)
        };
        let objects = self.shapes()?.into_iter().map(converted).collect();
        self.replace("Convert", objects);
        Ok(())
    }
}
