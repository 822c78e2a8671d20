//! Which objects belong to a network, and where they lie on the page.

use kurbo::{Affine, Point, Rect};
use mimic_model::display::{Kind, Part, Prop};

use crate::Scene;
use crate::lower::Polyline;

/// How near counts as touching, besides half a line's width.
pub(super) const TOUCH: f64 = 2.0;

/// One open line of an object.
pub(super) struct Wire {
    pub(super) node: usize,
    /// Which of the object's lines it is.
    pub(super) line: usize,
    /// Each on the page, and how far along the line it is, in the object's own units.
    pub(super) points: Vec<(Point, f64)>,
    pub(super) reach: f64,
    pub(super) is_reversed: bool,
    pub(super) is_in_equipment: bool,
}

/// Anything else. `Part::Auto` is equipment that only passes on what comes.
pub(super) struct Piece {
    pub(super) node: usize,
    pub(super) part: Part,
    pub(super) area: Rect,
    pub(super) ports: Vec<Point>,
}

fn suits(part: Part, is_of_pipes: bool) -> bool {
    is_of_pipes == matches!(part, Part::Valve | Part::Inlet | Part::Outlet | Part::Tank)
}

impl Scene {
    pub(super) fn part(&self, index: usize) -> Part {
        self.props(index).choice(Prop::Part)
    }

    fn to_page(&self, index: usize) -> Affine {
        self.camera.transform().inverse() * self.nodes[index].transform
    }

    fn own_ports(&self, index: usize) -> &[[i32; 2]] {
        self.nodes[index]
            .embedded
            .as_ref()
            .filter(|_| index > 0)
            .map_or(&[], |it| &it.display.ports)
    }

    /// A symbol with ports. One that holds another such is only a drawing of several.
    fn is_equipment(&self, index: usize) -> bool {
        !self.own_ports(index).is_empty()
            && (index + 1..self.nodes[index].end).all(|inner| self.own_ports(inner).is_empty())
    }

    fn ports_of(&self, equipment: usize) -> Vec<Point> {
        let to_page = self.to_page(equipment);
        self.own_ports(equipment)
            .iter()
            .map(|&[x, y]| to_page * Point::new(x.into(), y.into()))
            .collect()
    }

    fn wires_of(&self, node: usize, is_in_equipment: bool) -> Vec<Wire> {
        let Some((path, width)) =
            self.nodes[node].figure.as_ref().and_then(|it| it.hit.line.as_ref())
        else {
            return Vec::new();
        };
        let to_page = self.to_page(node);
        let wire = |(line, polyline): (usize, Polyline)| Wire {
            node,
            line,
            points: polyline.corners().map(|(point, along)| (to_page * point, along)).collect(),
            reach: TOUCH + width * crate::draw::scale_of(to_page) / 2.0,
            is_reversed: self.props(node).object.get(Prop::Flow).number() < 0.0,
            is_in_equipment,
        };
        let is_on_page = |wire: &Wire| {
            wire.reach < 1e9 && wire.points.iter().all(|it| it.0.to_vec2().length() < 1e9)
        };
        Polyline::all(path).into_iter().enumerate().map(wire).filter(is_on_page).collect()
    }

    fn piece(&self, node: usize, part: Part, equipment: Option<usize>) -> Option<Piece> {
        let area = self.to_page(node).transform_rect_bbox(self.nodes[node].frame);
        let Point { x, y } = area.center();
        let ports = match (equipment, part) {
            (Some(equipment), _) => self.ports_of(equipment),
            (None, Part::Switch | Part::Valve | Part::Transformer)
                if matches!(self.kind(node), Kind::Line | Kind::Polyline | Kind::Pipe) =>
            {
                let wire = self.wires_of(node, false).pop()?;
                vec![wire.points.first()?.0, wire.points.last()?.0]
            }
            (None, Part::Switch | Part::Valve | Part::Transformer) => {
                [(x, area.y0), (x, area.y1), (area.x0, y), (area.x1, y)].map(Point::from).into()
            }
            (None, _) => Vec::new(),
        };
        (area.is_finite() && ports.iter().all(|it| it.is_finite())).then_some(Piece {
            node,
            part,
            area,
            ports,
        })
    }

    /// What is hidden counts too: a layer that is off must not make anything dead.
    pub(super) fn network_parts(&self, is_of_pipes: bool) -> (Vec<Wire>, Vec<Piece>) {
        let (mut wires, mut pieces, mut index, mut equipment) =
            (Vec::new(), Vec::new(), 1, None::<usize>);
        while index < self.nodes.len() {
            let (part, kind, end) = (self.part(index), self.kind(index), self.nodes[index].end);
            equipment = equipment
                .filter(|it| index < self.nodes[*it].end)
                .or(self.is_equipment(index).then_some(index));
            let is_line = matches!(kind, Kind::Line | Kind::Polyline | Kind::Pipe);
            let is_plain =
                || (index..end).all(|inner| matches!(self.part(inner), Part::Auto | Part::None));
            match part {
                Part::None => index = end - 1,
                Part::Auto
                    if equipment == Some(index)
                        && self.own_ports(index).len() == 2
                        && is_plain() =>
                {
                    pieces.extend(self.piece(index, part, equipment));
                }
                Part::Auto if equipment.is_some() || !is_line => {}
                Part::Auto | Part::Wire if is_of_pipes != (kind == Kind::Pipe) => {}
                Part::Auto | Part::Wire => wires.extend(self.wires_of(index, equipment.is_some())),
                _ if suits(part, is_of_pipes) => pieces.extend(self.piece(index, part, equipment)),
                _ => {}
            }
            index += 1;
        }
        (wires, pieces)
    }
}
