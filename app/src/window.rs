//! The only place that knows how a window is made and shown.

use anyhow::{Result, anyhow, bail};
use eframe::egui_wgpu::RenderState;
use mimic_designer::Surfaces;
use mimic_scene::paint::GpuPainter;
use mimic_scene::{Damage, Scene};
use mimic_viewer::{CpuSurface, Station, StationSetup, Surface};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Renderer {
    Gpu,
    Cpu,
}

#[derive(clap::Args, Default)]
pub struct WindowOptions {
    /// The display to open first [default: the project's start display]
    #[arg(long, value_name = "NAME")]
    pub display: Option<String>,
    /// Fill the screen; F11 switches
    #[arg(long)]
    pub fullscreen: bool,
    #[command(flatten)]
    pub painting: Painting,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Painting {
    /// Which painter draws the display [default: gpu when the machine has one]
    #[arg(long, value_enum)]
    renderer: Option<Renderer>,
}

pub fn has_screen() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    cfg!(any(windows, target_os = "macos")) || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")
}

impl WindowOptions {
    /// Before the engine starts, so that no device is contacted for nothing.
    pub fn verify(&self, project: &mimic_model::Project) -> Result<()> {
        if let Some(name) = self.display.as_ref().filter(|name| project.display(name).is_none()) {
            bail!(project.no_such_display(name));
        }
        require_screen()
    }

    /// Returns when the window is closed.
    pub fn open(&self, setup: StationSetup) -> Result<()> {
        let title = format!("{} - Mimicboard", setup.project.settings.name);
        self.painting.show(&title, self.fullscreen, |context, surfaces| {
            let mut station = Station::new(context, setup, surfaces());
            Box::new(move |ui| station.ui(ui))
        })
    }
}

pub fn require_screen() -> Result<()> {
    if !has_screen() {
        bail!(
            "there is no screen: neither DISPLAY nor WAYLAND_DISPLAY is set. `mimicboard serve` and `mimicboard render` need none"
        );
    }
    Ok(())
}

type Content = Box<dyn FnMut(&mut egui::Ui)>;

impl Painting {
    /// Returns when the window is closed.
    pub fn show(
        self,
        title: &str,
        fullscreen: bool,
        content: impl FnOnce(&egui::Context, Surfaces) -> Content,
    ) -> Result<()> {
        let viewport = egui::ViewportBuilder::default()
            .with_title(title)
            .with_app_id("mimicboard")
            .with_icon(icon().unwrap_or_default())
            .with_inner_size([1600.0, 940.0])
            .with_min_inner_size([720.0, 400.0])
            .with_fullscreen(fullscreen);
        // Dithering would change the display's colours.
        let options = eframe::NativeOptions { viewport, dithering: false, ..Default::default() };
        let create = |creation: &eframe::CreationContext<'_>| {
            let state = creation.wgpu_render_state.clone();
            let surfaces = std::rc::Rc::new(move || self.surface(state.as_ref()));
            Ok(Box::new(Window(content(&creation.egui_ctx, surfaces))) as Box<dyn eframe::App>)
        };
        let remedy = "Without a GPU, a software driver such as mesa-vulkan-drivers is needed";
        eframe::run_native("Mimicboard", options, Box::new(create))
            .map_err(|cause| anyhow!("the window cannot be opened: {cause}. {remedy}"))
    }

    fn surface(self, state: Option<&RenderState>) -> Box<dyn Surface> {
        let is_hardware =
            |state: &RenderState| state.adapter.get_info().device_type != wgpu::DeviceType::Cpu;
        match state.filter(|state| {
            self.renderer.map_or(is_hardware(state), |chosen| chosen == Renderer::Gpu)
        }) {
            Some(state) => Box::new(GpuSurface {
                painter: GpuPainter::new(&state.device, &state.queue),
                state: state.clone(),
                shown: None,
            }),
            None => Box::new(CpuSurface::default()),
        }
    }
}

fn icon() -> Option<egui::IconData> {
    eframe::icon_data::from_png_bytes(include_bytes!("../../assets/icon.png")).ok()
}

struct Window(Content);

impl eframe::App for Window {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        (self.0)(ui);
    }
}

struct GpuSurface {
    painter: GpuPainter,
    state: RenderState,
    shown: Option<(wgpu::TextureView, egui::TextureId)>,
}

impl Surface for GpuSurface {
    fn paint(
        &mut self,
        _: &egui::Context,
        scene: &Scene,
        damage: &Damage,
    ) -> Option<egui::TextureId> {
        let (picture, mut renderer) =
            (self.painter.paint(scene, damage), self.state.renderer.write());
        if let Some((_, replaced)) = self.shown.take_if(|(shown, _)| shown != picture) {
            renderer.free_texture(&replaced);
        }
        let register = || {
            (
                picture.clone(),
                renderer.register_native_texture(
                    &self.state.device,
                    picture,
                    wgpu::FilterMode::Nearest,
                ),
            )
        };
        Some(self.shown.get_or_insert_with(register).1)
    }
}

impl Drop for GpuSurface {
    fn drop(&mut self) {
        if let Some((_, texture)) = &self.shown {
            self.state.renderer.write().free_texture(texture);
        }
    }
}
