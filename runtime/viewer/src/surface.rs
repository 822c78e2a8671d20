//! How a scene becomes a texture for egui.

use egui::{ColorImage, TextureHandle, TextureId, TextureOptions};
use mimic_scene::paint::CpuPainter;
use mimic_scene::{Damage, Scene};

pub trait Surface {
    /// A texture of the scene at its camera's size, repainted where `damage` says.
    fn paint(
        &mut self,
        context: &egui::Context,
        scene: &Scene,
        damage: &Damage,
    ) -> Option<TextureId>;
}

/// Makes what displays are painted on.
pub type Surfaces = std::rc::Rc<dyn Fn() -> Box<dyn Surface>>;

#[derive(Default)]
pub struct CpuSurface {
    painter: CpuPainter,
    texture: Option<TextureHandle>,
}

impl CpuSurface {
    pub fn maker() -> Surfaces {
        std::rc::Rc::new(|| Box::new(Self::default()))
    }
}

impl Surface for CpuSurface {
    fn paint(
        &mut self,
        context: &egui::Context,
        scene: &Scene,
        damage: &Damage,
    ) -> Option<TextureId> {
        self.texture
            .take_if(|texture| texture.size() != scene.camera().size.map(|side| side as usize));
        for patch in
            self.painter.paint(scene, if self.texture.is_some() { damage } else { &Damage::All })
        {
            let picture = patch.picture;
            let image = ColorImage::from_rgba_premultiplied(
                [picture.width as usize, picture.height as usize],
                &picture.pixels,
            );
            match &mut self.texture {
                Some(texture) => texture.set_partial(
                    patch.origin.map(|at| at as usize),
                    image,
                    TextureOptions::NEAREST,
                ),
                None => {
                    self.texture =
                        Some(context.load_texture("display", image, TextureOptions::NEAREST))
                }
            }
        }
        self.texture.as_ref().map(TextureHandle::id)
    }
}
