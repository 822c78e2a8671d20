//! Which part of a display a window shows.

use kurbo::{Affine, Point, Rect, Size, Vec2};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// In pixels.
    pub size: [u32; 2],
    /// Pixels for each point of the user interface; it keeps marks the same size to the eye.
    pub density: f64,
    page: Size,
    /// The point of the display that is in the middle of the window.
    centre: Point,
    /// 1 fits the whole page.
    zoom: f64,
}

impl Camera {
    pub fn fitting(page: Size, size: [u32; 2]) -> Self {
        Self {
            size: size.map(|side| side.max(1)),
            density: 1.0,
            page,
            centre: page.to_rect().center(),
            zoom: 1.0,
        }
    }

    pub fn area(&self) -> Rect {
        Rect::new(0.0, 0.0, self.size[0].into(), self.size[1].into())
    }

    pub fn zoom_percent(&self) -> f64 {
        self.zoom * 100.0
    }

    fn scale_to_fit(&self, part: Size) -> f64 {
        (self.area().width() / part.width).min(self.area().height() / part.height)
    }

    /// From the display to pixels.
    pub fn transform(&self) -> Affine {
        let scale = self.scale_to_fit(self.page) * self.zoom;
        // Whole pixels keep edges sharp at 100 %.
        let origin = (self.area().center().to_vec2() - self.centre.to_vec2() * scale).round();
        Affine::translate(origin) * Affine::scale(scale)
    }

    /// The same window, showing the whole page.
    #[must_use]
    pub fn whole(self) -> Self {
        self.showing(self.page.to_rect())
    }

    #[must_use]
    pub fn showing(self, part: Rect) -> Self {
        Self {
            centre: part.center(),
            zoom: self.scale_to_fit(part.size()) / self.scale_to_fit(self.page),
            ..self
        }
    }

    /// The part of the display that is in the window.
    pub fn in_view(&self) -> Rect {
        self.transform().inverse().transform_rect_bbox(self.area())
    }

    /// Keeps what is under `pixel` where it is. `limits` are percents.
    #[must_use]
    pub fn zoomed(self, factor: f64, pixel: Point, limits: [f64; 2]) -> Self {
        let zoom =
            (self.zoom * factor).min(limits[1] / 100.0).max(limits[0] / 100.0).clamp(1e-3, 1e3);
        let held = self.transform().inverse() * pixel;
        Self { centre: held + (self.centre - held) * (self.zoom / zoom), zoom, ..self }
            .panned(Vec2::ZERO)
    }

    /// For an editor, which may look anywhere: `centre` is in the middle, and a unit is `scale` pixels.
    #[must_use]
    pub fn looking_at(self, centre: Point, scale: f64) -> Self {
        Self { centre, zoom: scale / self.scale_to_fit(self.page), ..self }
    }

    /// The page cannot be dragged out of sight.
    #[must_use]
    pub fn panned(self, pixels: Vec2) -> Self {
        let scale = self.scale_to_fit(self.page) * self.zoom;
        let wanted = self.centre - pixels / scale;
        let held = |wanted: f64, page: f64, window: f64| {
            let slack = (page - window / scale).max(0.0) / 2.0;
            wanted.clamp(page / 2.0 - slack, page / 2.0 + slack)
        };
        let centre = Point::new(
            held(wanted.x, self.page.width, self.area().width()),
            held(wanted.y, self.page.height, self.area().height()),
        );
        Self { centre, ..self }
    }
}
