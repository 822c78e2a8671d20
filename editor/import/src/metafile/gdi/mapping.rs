//! From logical coordinates through the window and the viewport to the page.

use kurbo::{Affine, Point, Vec2};

const TEXT: u32 = 1;
const ISOTROPIC: u32 = 7;
const ANISOTROPIC: u32 = 8;

#[derive(Clone)]
pub struct Mapping {
    pub world: Affine,
    pub window_origin: Point,
    pub viewport_origin: Point,
    pub device_to_page: Affine,
    window: Vec2,
    viewport: Vec2,
    mode: u32,
    pixels_per_mm: Vec2,
}

impl Mapping {
    pub fn new(device_to_page: Affine, pixels_per_mm: Vec2) -> Self {
        let (origin, unit) = (Point::ZERO, Vec2::new(1.0, 1.0));
        Self {
            world: Affine::IDENTITY,
            window_origin: origin,
            viewport_origin: origin,
            device_to_page,
            window: unit,
            viewport: unit,
            mode: TEXT,
            pixels_per_mm,
        }
    }

    /// With the window stretched over a page of that size.
    pub fn stretched_over(page: Vec2, pixels_per_mm: f64) -> Self {
        let plain = Self::new(Affine::IDENTITY, Vec2::new(pixels_per_mm, pixels_per_mm));
        Self { window: page, viewport: page, mode: ANISOTROPIC, ..plain }
    }

    pub fn set_mode(&mut self, mode: u32) {
        let up = |mm: f64| Vec2::new(mm * self.pixels_per_mm.x, -mm * self.pixels_per_mm.y);
        let fixed = match mode {
            TEXT => Some(Vec2::new(1.0, 1.0)),
            2..=6 => Some(up([0.1, 0.01, 0.254, 0.0254, 25.4 / 1440.0][mode as usize - 2])),
            ISOTROPIC | ANISOTROPIC => None,
            _ => return,
        };
        self.mode = mode;
        if let Some(scale) = fixed {
            (self.window, self.viewport) = (Vec2::new(1.0, 1.0), scale);
        }
    }

    fn takes(&self, extent: Vec2) -> bool {
        self.mode >= ISOTROPIC && extent.x.is_normal() && extent.y.is_normal()
    }

    pub fn set_window(&mut self, extent: Vec2) {
        self.window = if self.takes(extent) { extent } else { self.window };
    }

    pub fn set_viewport(&mut self, extent: Vec2) {
        self.viewport = if self.takes(extent) { extent } else { self.viewport };
    }

    pub fn scale_window(&mut self, by: Vec2) {
        self.set_window(Vec2::new(self.window.x * by.x, self.window.y * by.y));
    }

    pub fn scale_viewport(&mut self, by: Vec2) {
        self.set_viewport(Vec2::new(self.viewport.x * by.x, self.viewport.y * by.y));
    }

    pub fn to_page(&self) -> Affine {
        let (mut x, mut y) = (self.viewport.x / self.window.x, self.viewport.y / self.window.y);
        if self.mode == ISOTROPIC {
            let least = x.abs().min(y.abs());
            (x, y) = (least.copysign(x), least.copysign(y));
        }
        self.device_to_page
            * Affine::scale_non_uniform(x, y).then_translate(self.viewport_origin.to_vec2())
            * self.world.then_translate(-self.window_origin.to_vec2())
    }

    /// Whether the window's x axis runs to the left. Text does not follow it.
    pub fn runs_leftwards(&self) -> bool {
        self.viewport.x / self.window.x < 0.0
    }
}
