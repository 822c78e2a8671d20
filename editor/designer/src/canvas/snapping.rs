//! Where a dragged point settles: on a port, in line with another object, or on the grid.

use kurbo::{Point, Rect, Vec2};

use super::Sheet;

/// In points on screen.
const PULL: f64 = 6.0;
const PORT_PULL: f64 = 10.0;

/// Gathered once for a gesture, so that each frame only searches.
pub(super) struct Snapper {
    /// The edges and middles of the other objects and the page, across and down.
    lines: [Vec<f64>; 2],
    pub(super) ports: Vec<Point>,
    grid: Option<f64>,
    unit: f64,
    /// The lines that held it last time.
    pub(super) guides: [Option<f64>; 2],
}

fn lines_of(area: Rect) -> [[f64; 3]; 2] {
    [[area.x0, area.center().x, area.x1], [area.y0, area.center().y, area.y1]]
}

impl Sheet {
    pub(super) fn on_grid(&self, point: Point) -> Point {
        let step = if self.snaps_to_grid { f64::from(self.display.grid.max(1)) } else { 1.0 };
        ((point.to_vec2() / step).round() * step).to_point()
    }

    pub(super) fn ports_in_view(&self) -> Vec<Point> {
        let view = self.in_view();
        self.display
            .objects
            .iter()
            .flat_map(|object| self.ports_of(object))
            .filter(|&port| view.contains(port))
            .collect()
    }

    /// What is in view, without the selection.
    pub(super) fn snapper(&self, with_ports: bool) -> Snapper {
        let (view, mut lines) = (self.in_view(), [Vec::new(), Vec::new()]);
        let ports = if with_ports { self.ports_in_view() } else { Vec::new() };
        let chosen: std::collections::BTreeSet<_> = self.selection.iter().collect();
        let others = self
            .scene
            .member_bounds(self.entered)
            .filter(|(id, bounds)| !chosen.contains(id) && bounds.overlaps(view));
        for area in others
            .map(|(_, bounds)| bounds)
            .chain([self.scene.page().to_rect()])
            .filter(|_| self.snaps_to_objects)
        {
            lines.iter_mut().zip(lines_of(area)).for_each(|(lines, new)| lines.extend(new));
        }
        for port in &ports {
            lines.iter_mut().zip([port.x, port.y]).for_each(|(lines, new)| lines.push(new));
        }
        Snapper {
            lines,
            ports,
            grid: self.snaps_to_grid.then(|| self.display.grid.max(1).into()),
            unit: self.reach(1.0),
            guides: [None; 2],
        }
    }
}

impl Snapper {
    /// How far to move so that one of `own` is on a line; failing that, the first on the grid.
    fn pull(&mut self, axis: usize, own: &[f64]) -> f64 {
        let near = own
            .iter()
            .flat_map(|&value| self.lines[axis].iter().map(move |&line| (line - value, line)));
        let best = near
            .filter(|(by, _)| by.abs() <= PULL * self.unit)
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        self.guides[axis] = best.map(|(_, line)| line);
        let step = self.grid.unwrap_or(1.0);
        best.map_or((own[0] / step).round() * step - own[0], |(by, _)| by)
    }

    pub(super) fn port_near(&self, point: Point) -> Option<Point> {
        self.ports
            .iter()
            .copied()
            .filter(|port| port.distance(point) <= PORT_PULL * self.unit)
            .min_by(|a, b| a.distance(point).total_cmp(&b.distance(point)))
    }

    pub(super) fn point(&mut self, point: Point, is_free: bool) -> Point {
        self.guides = [None; 2];
        match self.port_near(point) {
            _ if is_free => point,
            Some(port) => port,
            None => point + Vec2::new(self.pull(0, &[point.x]), self.pull(1, &[point.y])),
        }
    }

    /// How much further to move a box.
    pub(super) fn area(&mut self, area: Rect, is_free: bool) -> Vec2 {
        let [across, down] = lines_of(area);
        self.guides = [None; 2];
        if is_free { Vec2::ZERO } else { Vec2::new(self.pull(0, &across), self.pull(1, &down)) }
    }
}
