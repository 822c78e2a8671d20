//! From where things lie to how they are joined: an end or a port joins what it touches, and a crossing joins nothing.

use std::collections::BTreeMap;
use std::ops::Range;

use kurbo::{ParamCurve, ParamCurveNearest, Point, Rect};
use mimic_model::display::Part;
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, RTree};

use super::graph::{Gate, Graph, Passage};
use super::parts::{Piece, TOUCH, Wire};

/// A body no larger than this is a dot, which joins lines that cross under it.
const LARGEST_DOT: f64 = 24.0;

/// An end this near to a network was meant to join it.
const NEAR_MISS: f64 = 10.0;

/// A part of an object that has one state.
pub(super) struct Stretch {
    pub(super) node: usize,
    pub(super) line: usize,
    /// Empty for a body.
    pub(super) along: Range<f64>,
    /// In the direction of flow.
    pub(super) ends: [usize; 2],
}

#[derive(Default)]
pub(super) struct Wiring {
    pub(super) graph: Graph,
    /// By node. Only those that are joined to a source, a switch or the like.
    pub(super) stretches: Vec<Stretch>,
    pub(super) loose_ends: Vec<(usize, Point)>,
}

struct End {
    at: Point,
    vertex: usize,
    wire: Option<usize>,
    /// For an end that ought to touch something: whose it is.
    owner: Option<usize>,
    /// For a port of what can stop the way: a line that runs on under it is stopped too.
    covers: Option<(Rect, Passage)>,
}

#[derive(Default)]
struct Builder {
    graph: Graph,
    ends: Vec<End>,
    is_touched: std::collections::HashSet<usize>,
    /// By wire: how far along, where, and the vertex.
    cuts: Vec<Vec<(f64, Point, usize)>>,
    covers: Vec<Vec<(Rect, Passage)>>,
    stretches: Vec<Stretch>,
}

fn corners(area: Rect) -> AABB<[f64; 2]> {
    AABB::from_corners([area.x0, area.y0], [area.x1, area.y1])
}

fn is_active(part: Part) -> bool {
    !matches!(part, Part::Auto | Part::Body)
}

impl Builder {
    fn add_wire(&mut self, at: usize, wire: &Wire) {
        let mut cuts = Vec::new();
        for &(point, along) in [wire.points.first(), wire.points.last()].into_iter().flatten() {
            let (vertex, owner) =
                (self.graph.vertex(), (!wire.is_in_equipment).then_some(wire.node));
            self.ends.push(End { at: point, vertex, wire: Some(at), owner, covers: None });
            cuts.push((along, point, vertex));
        }
        self.cuts.push(cuts);
        self.covers.push(Vec::new());
    }

    /// Gives its vertex.
    fn add_piece(&mut self, Piece { node, part, area, ports }: &Piece) -> usize {
        let (middle, is_gate) = (self.graph.vertex(), matches!(part, Part::Switch | Part::Valve));
        let passage = |gate: Option<Gate>| Passage {
            gate,
            is_coupled: *part == Part::Transformer,
            is_one_way: false,
        };
        let own = passage(is_gate.then_some((*node, false)));
        let is_between = is_gate || matches!(part, Part::Transformer | Part::Auto);
        let between = ports
            .iter()
            .map(|it| Rect::from_points(*it, *it))
            .reduce(|a, b| a.union(b))
            .filter(|_| is_between);
        for (number, &at) in ports.iter().enumerate() {
            let vertex = self.graph.vertex();
            let way = match number {
                0 if *part == Part::Valve && ports.len() == 3 => passage(None),
                2 if *part == Part::Valve && ports.len() == 3 => passage(Some((*node, true))),
                _ => own,
            };
            self.graph.link(vertex, middle, way);
            self.ends.push(End {
                at,
                vertex,
                wire: None,
                owner: None,
                covers: between.map(|it| (it, own)),
            });
        }
        if *part == Part::Body && ports.is_empty() && area.size().max_side() <= LARGEST_DOT {
            self.ends.push(End {
                at: area.center(),
                vertex: middle,
                wire: None,
                owner: None,
                covers: None,
            });
        }
        if matches!(part, Part::Body | Part::Source | Part::Transformer) {
            self.stretches.push(Stretch {
                node: *node,
                line: 0,
                along: 0.0..0.0,
                ends: [middle; 2],
            });
        }
        self.graph.parts.push((middle, *part, *node));
        middle
    }

    fn touch(&mut self, one: usize, other: usize) {
        if one != other {
            self.graph.join(one, other);
            self.is_touched.extend([one, other]);
        }
    }

    fn join_ends_to_wires(&mut self, wires: &[Wire]) {
        let pieces = wires.iter().enumerate().flat_map(|(at, wire)| {
            let pairs = wire
                .points
                .windows(2)
                .enumerate()
                .filter(|(_, pair)| pair[0].0.distance(pair[1].0) > 1e-9);
            pairs.map(move |(piece, pair)| {
                GeomWithData::new(
                    Line::new([pair[0].0.x, pair[0].0.y], [pair[1].0.x, pair[1].0.y]),
                    (at, piece),
                )
            })
        });
        let (tree, farthest) = (
            RTree::bulk_load(pieces.collect()),
            wires.iter().map(|it| it.reach).fold(0.0, f64::max),
        );
        for end in std::mem::take(&mut self.ends) {
            let mut nearest = BTreeMap::<usize, (f64, f64, Point)>::new();
            for &GeomWithData { data: (at, piece), .. } in
                tree.locate_within_distance([end.at.x, end.at.y], farthest * farthest)
            {
                let [(from, start), (to, stop)] = [piece, piece + 1].map(|it| wires[at].points[it]);
                let line = kurbo::Line::new(from, to);
                let found = line.nearest(end.at, 1e-6);
                let is_nearer = nearest.get(&at).is_none_or(|known| found.distance_sq < known.0);
                if Some(at) != end.wire && found.distance_sq <= wires[at].reach.powi(2) && is_nearer
                {
                    nearest.insert(
                        at,
                        (found.distance_sq, start + found.t * (stop - start), line.eval(found.t)),
                    );
                }
            }
            for (at, (_, along, point)) in nearest {
                self.cuts[at].push((along, point, end.vertex));
                self.covers[at].extend(end.covers.filter(|_| !wires[at].is_in_equipment));
                self.is_touched.insert(end.vertex);
            }
            self.ends.push(end);
        }
    }

    /// `bodies` take whatever ends inside them.
    fn join_ends_to_others(&mut self, bodies: Vec<(Rect, usize)>) {
        let points =
            self.ends.iter().map(|end| GeomWithData::new([end.at.x, end.at.y], end.vertex));
        let tree = RTree::bulk_load(points.collect());
        let ports = self
            .ends
            .iter()
            .filter(|end| end.wire.is_none())
            .map(|end| (Rect::from_points(end.at, end.at), end.vertex));
        for (area, vertex) in ports.chain(bodies).collect::<Vec<_>>() {
            tree.locate_in_envelope(&corners(area.inflate(TOUCH, TOUCH)))
                .for_each(|other| self.touch(vertex, other.data));
        }
    }

    fn join_bodies(&mut self, bodies: &[(Rect, usize)]) {
        let boxed = |&(area, vertex): &(Rect, usize)| {
            GeomWithData::new(Rectangle::from_aabb(corners(area)), vertex)
        };
        let tree = RTree::bulk_load(bodies.iter().map(boxed).collect());
        for &(area, vertex) in bodies {
            tree.locate_in_envelope_intersecting(&corners(area.inflate(TOUCH, TOUCH)))
                .for_each(|other| self.touch(vertex, other.data));
        }
    }

    /// A line that just misses a network, or runs through a body of it, must not pass for dead in its
    /// own dark colour. It becomes a network with no source.
    fn adopt_near_misses(&mut self, wires: &[Wire], bodies: &[(Rect, usize)]) {
        let is_in = self.graph.joined_to(is_active);
        let spans = |wire: &Wire| {
            wire.points.windows(2).map(|it| Rect::from_points(it[0].0, it[1].0)).collect::<Vec<_>>()
        };
        let tree = |areas: Vec<Rect>| {
            RTree::bulk_load(
                areas.into_iter().map(|it| Rectangle::from_aabb(corners(it))).collect(),
            )
        };
        let own_ends: Vec<_> =
            self.ends.iter().filter_map(|end| Some((&wires[end.wire?], end))).collect();
        let lines = own_ends.iter().filter(|it| is_in[it.1.vertex]).flat_map(|it| spans(it.0));
        let ports = self
            .ends
            .iter()
            .filter(|end| is_in[end.vertex])
            .map(|end| Rect::from_points(end.at, end.at));
        let bodies: Vec<_> = bodies.iter().filter(|it| is_in[it.1]).map(|it| it.0).collect();
        let (all, bodies) =
            (tree(lines.chain(ports).chain(bodies.clone()).collect()), tree(bodies));
        let meets = |tree: &RTree<Rectangle<[f64; 2]>>, area| {
            tree.locate_in_envelope_intersecting(&corners(area)).next().is_some()
        };
        for (wire, end) in
            own_ends.into_iter().filter(|it| !is_in[it.1.vertex] && it.1.owner.is_some())
        {
            let around = Rect::from_center_size(end.at, (2.0 * NEAR_MISS, 2.0 * NEAR_MISS));
            if meets(&all, around) || spans(wire).into_iter().any(|it| meets(&bodies, it)) {
                self.graph.parts.push((end.vertex, Part::Wire, wire.node));
            }
        }
    }

    fn cut_up(&mut self, at: usize, wire: &Wire, is_of_pipes: bool) {
        let mut cuts = std::mem::take(&mut self.cuts[at]);
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (count, mut last) = (self.stretches.len(), cuts[0]);
        for cut in cuts.into_iter().skip(1) {
            if cut.0 - last.0 <= 2.0 * wire.reach && cut.1.distance(last.1) <= wire.reach {
                self.touch(last.2, cut.2);
                continue;
            }
            let is_under = |(area, _): &&(Rect, Passage)| {
                [last.1, cut.1].iter().all(|it| area.inflate(wire.reach, wire.reach).contains(*it))
            };
            let cover = self.covers[at].iter().find(is_under).map(|it| it.1);
            let ends = if wire.is_reversed { [cut.2, last.2] } else { [last.2, cut.2] };
            self.graph.link(
                ends[0],
                ends[1],
                Passage { is_one_way: is_of_pipes, ..cover.unwrap_or_default() },
            );
            self.stretches.extend(cover.is_none().then_some(Stretch {
                node: wire.node,
                line: wire.line,
                along: last.0..cut.0,
                ends,
            }));
            last = cut;
        }
        if self.stretches.len() == count && !is_of_pipes {
            self.stretches.push(Stretch {
                node: wire.node,
                line: wire.line,
                along: 0.0..0.0,
                ends: [last.2; 2],
            });
        }
    }
}

impl Wiring {
    pub(super) fn of(wires: &[Wire], pieces: &[Piece], is_of_pipes: bool) -> Self {
        let (mut builder, mut bodies) = (Builder::default(), Vec::new());
        let mut plain_bodies = Vec::new();
        wires.iter().enumerate().for_each(|(at, wire)| builder.add_wire(at, wire));
        for piece in pieces {
            let vertex = builder.add_piece(piece);
            let is_between =
                matches!(piece.part, Part::Switch | Part::Valve | Part::Transformer | Part::Auto);
            bodies.extend((!is_between).then_some((piece.area, vertex)));
            plain_bodies.extend(
                (piece.part == Part::Body && piece.ports.is_empty())
                    .then_some((piece.area, vertex)),
            );
        }
        builder.join_ends_to_wires(wires);
        builder.join_ends_to_others(bodies.clone());
        builder.join_bodies(&plain_bodies);
        wires.iter().enumerate().for_each(|(at, wire)| builder.cut_up(at, wire, is_of_pipes));
        builder.adopt_near_misses(wires, &bodies);
        let Builder { graph, ends, is_touched, mut stretches, .. } = builder;
        let is_in_network = graph.joined_to(is_active);
        stretches.retain(|stretch| is_in_network[stretch.ends[0]]);
        stretches.sort_by_key(|stretch| stretch.node);
        let loose = ends
            .iter()
            .filter(|end| is_in_network[end.vertex] && !is_touched.contains(&end.vertex));
        Self {
            loose_ends: loose.filter_map(|end| Some((end.owner?, end.at))).collect(),
            graph,
            stretches,
        }
    }
}
