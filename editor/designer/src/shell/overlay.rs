//! What is drawn round and over the display: rulers, grid, grips, guides and the navigator.

use egui::{Align2, Color32, Painter, Pos2, Rect, Sense, Stroke, StrokeKind, Ui, Vec2, pos2, vec2};
use kurbo::{BezPath, PathEl, Point, Shape};
use mimic_viewer::theme::overlay::{GRID, GRIP, GUIDE, SELECTION};
use mimic_viewer::theme::{self, UNIT};

use super::view::{Lens, WHOLE};
use crate::canvas::{Grip, Sheet};
use crate::panels::Thumbnails;

pub(super) const RULER: f32 = 5.0 * UNIT;
/// In a larger selection only the box round it all is drawn.
const MOST_OUTLINED: usize = 300;

/// The multiples of `step` from `from` to `to`.
fn steps(from: f64, to: f64, step: f64) -> impl Iterator<Item = f64> {
    ((from / step).ceil() as i64..=(to / step).floor() as i64).map(move |count| count as f64 * step)
}

/// `unit` times 1, 2, 5, 10 and so on, until it is at least `least`.
fn round_step(unit: f64, least: f64) -> f64 {
    (0..12)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| unit * digit * 10f64.powi(power)))
        .find(|step| *step >= least)
        .unwrap_or(least)
}

pub(super) fn rulers(ui: &Ui, whole: Rect, sheet: &Sheet, lens: Lens) {
    let (palette, seen, step) =
        (theme::palette(ui), sheet.in_view(), round_step(1.0, sheet.reach(56.0)));
    let (top, left) = (
        ui.painter_at(whole.with_min_x(lens.area.min.x).with_max_y(lens.area.min.y)),
        ui.painter_at(whole.with_min_y(lens.area.min.y).with_max_x(lens.area.min.x)),
    );
    if let Some(selected) = sheet.selection_box().map(|around| lens.rect(around.bounds())) {
        top.rect_filled(
            Rect::from_x_y_ranges(selected.x_range(), whole.y_range()),
            0.0,
            ui.visuals().selection.bg_fill,
        );
        left.rect_filled(
            Rect::from_x_y_ranges(whole.x_range(), selected.y_range()),
            0.0,
            ui.visuals().selection.bg_fill,
        );
    }
    let label = |at: f64| {
        top.layout_no_wrap(at.to_string(), egui::FontId::proportional(10.0), palette.muted)
    };
    for at in steps(seen.x0 - step, seen.x1, step) {
        let x = lens.on_screen(Point::new(at, 0.0)).x;
        top.vline(x, lens.area.min.y - 2.0 * UNIT..=lens.area.min.y, (1.0, palette.border));
        top.galley(pos2(x + 3.0, whole.min.y + 3.0), label(at), palette.muted);
    }
    for at in steps(seen.y0, seen.y1 + step, step) {
        let y = lens.on_screen(Point::new(0.0, at)).y;
        left.hline(lens.area.min.x - 2.0 * UNIT..=lens.area.min.x, y, (1.0, palette.border));
        left.add(
            egui::epaint::TextShape::new(
                pos2(whole.min.x + 3.0, y - 3.0),
                label(at),
                palette.muted,
            )
            .with_angle(-std::f32::consts::FRAC_PI_2),
        );
    }
}

pub(super) fn grid(painter: &Painter, sheet: &Sheet, lens: Lens) {
    let part = sheet.in_view().intersect(sheet.scene.page().to_rect());
    let (step, area) =
        (round_step(sheet.display.grid.max(1).into(), sheet.reach(16.0)), lens.rect(part));
    steps(part.x0, part.x1, step).for_each(|x| {
        _ = painter.vline(lens.on_screen(Point::new(x, 0.0)).x, area.y_range(), (1.0, GRID))
    });
    steps(part.y0, part.y1, step).for_each(|y| {
        _ = painter.hline(area.x_range(), lens.on_screen(Point::new(0.0, y)).y, (1.0, GRID))
    });
}

pub(super) fn trace(painter: &Painter, lens: Lens, path: &BezPath, stroke: Stroke) {
    let mut lines: Vec<Vec<Pos2>> = Vec::new();
    kurbo::flatten(lens.to_screen * path, 0.25, |element| match (element, lines.last_mut()) {
        (PathEl::LineTo(to), Some(line)) => line.push(pos2(to.x as f32, to.y as f32)),
        (PathEl::ClosePath, Some(line)) => line.push(line[0]),
        (PathEl::MoveTo(to), _) => lines.push(vec![pos2(to.x as f32, to.y as f32)]),
        _ => {}
    });
    lines.into_iter().for_each(|line| _ = painter.line(line, stroke));
}

pub(super) fn selection(painter: &Painter, sheet: &mut Sheet, lens: Lens) {
    let stroke = Stroke::new(1.0, SELECTION);
    let outline = |around: mimic_scene::Placement, stroke: Stroke| {
        trace(painter, lens, &(around.transform * around.frame.to_path(0.1)), stroke)
    };
    sheet
        .entered
        .and_then(|group| sheet.scene.placement(group))
        .into_iter()
        .for_each(|group| outline(group, Stroke::new(3.0, SELECTION.gamma_multiply(0.3))));
    if sheet.selection.len() <= MOST_OUTLINED {
        sheet
            .selection
            .iter()
            .filter_map(|&id| sheet.scene.placement(id))
            .for_each(|around| outline(around, stroke));
    }
    sheet
        .selection_box()
        .filter(|_| sheet.selection.len() > 1)
        .into_iter()
        .for_each(|around| outline(around, stroke));
    sheet
        .motion_path()
        .into_iter()
        .for_each(|path| trace(painter, lens, &path, Stroke::new(1.0, GUIDE)));
    if sheet.display.is_symbol {
        sheet.display.ports.iter().for_each(|&[x, y]| {
            _ = painter.circle_stroke(
                lens.on_screen(Point::new(x.into(), y.into())),
                UNIT,
                (1.5, GUIDE),
            )
        });
    }

    let mut knot = Pos2::ZERO;
    for (grip, at) in sheet
        .grips()
        .into_iter()
        .map(|(grip, point)| (grip, lens.on_screen(point)))
        .filter(|(_, at)| lens.area.expand(1000.0).contains(*at))
    {
        let fill = if matches!(grip, Grip::Knot(which, position) if sheet.knot == Some((which, position)))
        {
            SELECTION
        } else {
            GRIP
        };
        match grip {
            Grip::Size(..) => drop(painter.rect(
                Rect::from_center_size(at, Vec2::splat(7.0)),
                1.0,
                fill,
                stroke,
                StrokeKind::Middle,
            )),
            Grip::Turn => drop(painter.circle(at, UNIT, fill, stroke)),
            Grip::Knot(..) => {
                knot = at;
                painter.circle(at, UNIT, fill, stroke);
            }
            Grip::Handle(..) => {
                painter.line_segment([knot, at], stroke);
                painter.circle(at, 3.0, fill, stroke);
            }
        }
    }

    let sketch = sheet.sketch();
    sketch
        .outline
        .into_iter()
        .for_each(|path| trace(painter, lens, &path, Stroke::new(1.5, SELECTION)));
    sketch
        .ports
        .into_iter()
        .map(|port| lens.on_screen(port))
        .filter(|at| lens.area.contains(*at))
        .for_each(|at| _ = painter.circle(at, 3.0, GRIP, (1.5, GUIDE)));
    sketch.guides[0].map(|x| {
        painter.vline(lens.on_screen(Point::new(x, 0.0)).x, lens.area.y_range(), (1.0, GUIDE))
    });
    sketch.guides[1].map(|y| {
        painter.hline(lens.area.x_range(), lens.on_screen(Point::new(0.0, y)).y, (1.0, GUIDE))
    });
    if sheet.display.objects.is_empty() && !sheet.is_busy() {
        let advice = "Draw with a tool from the bar, or drag in a symbol, a tag or a file.";
        let ink = mimic_viewer::theme::palette_of(egui::Theme::Light).muted;
        painter.text(
            lens.area.center(),
            Align2::CENTER_CENTER,
            advice,
            egui::FontId::proportional(13.0),
            ink,
        );
    }
}

/// Shown while a part of the page is out of view.
pub(super) fn navigator(ui: &Ui, sheet: &mut Sheet, canvas: Rect, thumbnails: &mut Thumbnails) {
    let (page, seen) = (sheet.scene.page().to_rect(), sheet.in_view());
    if seen.union(page) == seen {
        return;
    }
    let scale = f64::from(40.0 * UNIT) / page.size().max_side();
    let size = vec2((page.width() * scale) as f32, (page.height() * scale) as f32);
    let area = Align2::RIGHT_BOTTOM.align_size_within_rect(size, canvas.shrink(3.0 * UNIT));
    let lens = Lens {
        area,
        to_screen: kurbo::Affine::translate((f64::from(area.min.x), f64::from(area.min.y)))
            * kurbo::Affine::scale(scale),
    };
    ui.painter().add(theme::card(ui.style(), 1).paint(area));
    thumbnails
        .get(sheet.project(), &sheet.name)
        .map(|texture| ui.painter().image(texture.id(), area, WHOLE, Color32::WHITE));
    ui.painter_at(area).rect(
        lens.rect(seen),
        0.0,
        SELECTION.gamma_multiply(0.15),
        (1.5, SELECTION),
        StrokeKind::Inside,
    );
    let response = ui.interact(area, ui.id().with("navigator"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Other, true, "Navigator"));
    if let Some(at) = response.interact_pointer_pos() {
        sheet.centre_on(lens.on_display(area.clamp(at)));
        ui.ctx().request_repaint();
    }
}
