//! Against egui's own wgpu renderer, and repainted parts against whole frames.

use egui::{Color32, ColorImage, Context, Rect, TextureHandle, TextureOptions, Ui, pos2, vec2};
use egui_kittest::TestRenderer;

use crate::compositor::{Compositor, Frame};
use crate::region::Region;
use crate::textures::{Textures, WHOLE};
use crate::window::picture;

struct Sample {
    context: Context,
    textures: Textures,
    compositor: Compositor,
    pictures: [TextureHandle; 2],
    scale: f32,
}

/// A large one is opaque, as a display is, and so hides what is under it.
fn noise(size: [usize; 2], random: &mut fastrand::Rng) -> ColorImage {
    let least_alpha = if size[0] > 20 { 255 } else { 200 };
    let mut color = |_| {
        Color32::from_rgba_unmultiplied(random.u8(..), random.u8(..), 90, random.u8(least_alpha..))
    };
    ColorImage::new(size, (0..size[0] * size[1]).map(&mut color).collect())
}

fn widgets(ui: &mut Ui, pictures: &[TextureHandle; 2], step: u32) {
    egui::CentralPanel::default().show(ui, |ui| {
        ui.heading(format!("Level {}", step / 3));
        _ = (ui.button("Close"), ui.checkbox(&mut (step % 4 == 1), "Tagged"));
        ui.add(egui::Slider::new(&mut (step / 2 % 10), 0..=10));
        let painter = ui.painter();
        // At a whole scale it is shown texel for texel, since the test renderer smooths every texture.
        painter.image(
            pictures[0].id(),
            Rect::from_min_size(
                pos2(320.0, 16.0),
                egui::Vec2::splat(256.0 / ui.pixels_per_point().floor()),
            ),
            WHOLE,
            Color32::WHITE,
        );
        painter.image(
            pictures[1].id(),
            Rect::from_min_size(pos2(20.5, 290.0), vec2(150.0, 90.0)),
            WHOLE,
            Color32::LIGHT_RED,
        );
        let clipped = painter.with_clip_rect(Rect::from_min_size(
            pos2(10.0, 120.0),
            vec2(100.0 + (step / 5) as f32, 99.0),
        ));
        clipped.circle(
            pos2(70.0, 170.0),
            60.0,
            Color32::from_white_alpha(60),
            (3.0, Color32::GOLD),
        );
        clipped.line_segment([pos2(-1e6, 0.0), pos2(200.0, 200.0)], (1.0, Color32::RED));
    });
    if step % 7 < 4 {
        egui::Window::new("Question")
            .fixed_pos((200.0, 220.0))
            .show(ui.ctx(), |ui| ui.label("Open the breaker?"));
    }
}

impl Sample {
    fn new(scale: f32, random: &mut fastrand::Rng) -> Self {
        let context = Context::default();
        context.set_pixels_per_point(scale);
        let pictures = [(256, TextureOptions::NEAREST), (20, TextureOptions::LINEAR)]
            .map(|(side, options)| context.load_texture("", noise([side; 2], random), options));
        Self {
            context,
            textures: Textures::default(),
            compositor: Compositor::default(),
            pictures,
            scale,
        }
    }

    fn output(&self, step: u32) -> egui::FullOutput {
        let screen_rect = Some(Rect::from_min_size(pos2(0.0, 0.0), vec2(600.0, 400.0)));
        let input = egui::RawInput { screen_rect, time: Some(step.into()), ..Default::default() };
        self.context.run_ui(input, |ui| widgets(ui, &self.pictures, step))
    }

    fn take<T>(
        &mut self,
        mut output: egui::FullOutput,
        then: impl FnOnce(&Frame<'_>, &Compositor, Region) -> T,
    ) -> T {
        self.compositor.note(&self.textures.update(&mut output.textures_delta));
        let primitives = &self.context.tessellate(output.shapes, self.scale);
        let size = [600.0, 400.0].map(|side| (side * self.scale) as usize);
        let frame =
            Frame { primitives, textures: &self.textures, size, pixels_per_point: self.scale };
        let changed = self.compositor.advance(&frame);
        then(&frame, &self.compositor, changed)
    }
}

#[test]
fn it_draws_what_wgpu_draws() {
    for scale in [1.0, 2.0] {
        let (mut sample, mut wgpu) = (
            Sample::new(scale, &mut fastrand::Rng::with_seed(1)),
            egui_kittest::wgpu::WgpuTestRenderer::new(),
        );
        for step in 0..4 {
            let output = sample.output(step);
            wgpu.handle_delta(&mut output.textures_delta.clone());
            let theirs = (step == 3).then(|| wgpu.render(&sample.context, &output).unwrap());
            let ours = sample.take(output, |frame, _, _| picture(frame));
            let Some(theirs) = theirs else { continue };
            assert_eq!(ours.size, [theirs.width() as usize, theirs.height() as usize]);
            let differs = |(ours, theirs): &(&Color32, &[u8])| {
                (0..3).any(|at| ours[at].abs_diff(theirs[at]) > 4)
            };
            let unlike = ours.pixels.iter().zip(theirs.as_raw().chunks(4)).filter(differs).count();
            assert!(unlike < 40, "{unlike} pixels differ at {scale}");
        }
    }
}

#[test]
fn buffers_of_either_age_end_up_as_the_whole_frame() {
    for (scale, buffer_count) in [(1.0, 1), (1.25, 2), (1.5, 1)] {
        let mut random = fastrand::Rng::with_seed(5);
        let (mut sample, mut buffers) =
            (Sample::new(scale, &mut random), vec![Vec::new(); buffer_count]);
        for step in 0..40 {
            let at = random.usize(..2);
            let origin = [0; 2].map(|_| random.usize(..sample.pictures[at].size()[0] - 9));
            let options = [TextureOptions::NEAREST, TextureOptions::LINEAR][at];
            sample.pictures[at].set_partial(
                origin,
                noise([random.usize(1..9), 4], &mut random),
                options,
            );
            sample.take(sample.output(step), |frame, compositor, changed| {
                let mut whole = vec![0; frame.size[0] * frame.size[1]];
                frame.draw(&frame.whole(), &mut whole);
                if !changed.is_empty() {
                    buffers.rotate_left(1);
                    let age = if buffers[0].is_empty() { 0 } else { buffer_count as u8 };
                    buffers[0].resize(whole.len(), 1);
                    frame.draw(&compositor.stale_in(frame, age), &mut buffers[0]);
                }
                assert!(buffers[0] == whole, "step {step} at {scale}");
            });
        }
    }
}

#[test]
fn only_the_tiles_that_change_are_drawn() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut sample = Sample::new(1.0, &mut random);
    let changed = |sample: &mut Sample| {
        sample.take(sample.output(4), |_, _, changed| {
            changed.areas().map(|area| (area.x, area.y)).collect::<Vec<_>>()
        })
    };
    assert_eq!(changed(&mut sample), [(0..600, 0..400)]);
    (0..3).for_each(|_| drop(changed(&mut sample)));
    assert_eq!(changed(&mut sample), []);
    for origin in [[0, 0], [240, 240]] {
        sample.pictures[0].set_partial(
            origin,
            noise([16, 16], &mut random),
            TextureOptions::NEAREST,
        );
    }
    assert_eq!(changed(&mut sample), [(320..336, 16..32), (560..576, 256..272)]);
}
