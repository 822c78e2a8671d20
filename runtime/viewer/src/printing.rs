//! Prints a pane to PDF: its display as vectors, and its lists, trends and locks as they stand on the screen.

use std::time::{Duration, Instant};

use egui::{ColorImage, Event, Rect, UserData, ViewportCommand};
use mimic_model::format;
use mimic_scene::{Bitmap, paint};

use crate::overlays::Lens;
use crate::{Station, export};

const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Printing {
    visit: u64,
    since: Instant,
    /// It waits for the menu that asked for it to close.
    frames: u8,
}

impl Station {
    pub(crate) fn print(&mut self) {
        self.printing =
            Some(Printing { visit: self.pane().visit, since: Instant::now(), frames: 0 });
        self.context.request_repaint();
    }

    pub(crate) fn keep_printing(&mut self) {
        let Some(mut job) = self.printing.take() else { return };
        if !self.go_to_visit(job.visit) {
            return;
        }
        let (pane, context) = (self.pane(), self.context.clone());
        let (lens, mut screen) =
            (Lens { area: pane.area, density: context.pixels_per_point() }, None);
        let panels: Vec<Rect> = match (&pane.page, &pane.showing) {
            (None, Some(showing)) => {
                let signs = self.block_signs(lens).into_iter().map(|(sign, _)| sign);
                showing
                    .scene
                    .insets()
                    .iter()
                    .map(|inset| lens.on_screen(inset.area))
                    .chain(signs)
                    .collect()
            }
            _ => vec![pane.area],
        };
        if self.heads.host_of(pane.head) == context.viewport_id() {
            job.frames = job.frames.saturating_add(1);
            if job.frames == 2 && !panels.is_empty() {
                context.send_viewport_cmd(ViewportCommand::Screenshot(UserData::default()));
            }
            let picture = |event: &Event| {
                if let Event::Screenshot { image, .. } = event { Some(image.clone()) } else { None }
            };
            screen = context.input(|input| input.events.iter().find_map(picture));
            context.request_repaint();
        }
        match screen {
            _ if job.since.elapsed() > LONGEST_WAIT => {
                self.commands.refuse("Print", "the window gave no picture of itself".to_owned())
            }
            None if !panels.is_empty() => self.printing = Some(job),
            _ => self.attempt(|station| station.write_printout(lens, &panels, screen.as_deref())),
        }
    }

    fn write_printout(
        &mut self,
        lens: Lens,
        panels: &[Rect],
        screen: Option<&ColorImage>,
    ) -> Result<(), String> {
        let cut = |panel: &Rect| {
            let (screen, area) = (screen?, panel.intersect(lens.area));
            let held =
                |point: f32, side: usize| ((point * lens.density).round() as usize).min(side);
            let [(x0, x1), (y0, y1)] = [0, 1].map(|axis| {
                (held(area.min[axis], screen.size[axis]), held(area.max[axis], screen.size[axis]))
            });
            let part = (x0 < x1 && y0 < y1)
                .then(|| screen.region_by_pixels([x0, y0], [x1 - x0, y1 - y0]))?;
            let pixels = part.pixels.iter().flat_map(|color| color.to_array()).collect();
            Some((
                lens.to_pixel(area.min),
                Bitmap::new(part.width() as u32, part.height() as u32, pixels),
            ))
        };
        let pane = self.pane();
        let scene =
            pane.showing.as_ref().map(|showing| &showing.scene).filter(|_| pane.page.is_none());
        let title = pane.page.as_ref().map(|(opening, _)| opening.title(&self.project));
        let title = title
            .or(scene.map(|scene| scene.name().to_owned()))
            .ok_or("there is nothing to print")?;
        let (time, user) =
            (format::time(self.plant.now(), "%Y-%m-%d %H:%M:%S %Z"), self.user.as_ref());
        let time = if self.past.is_some() { format!("REPLAY of {time}") } else { time };
        let footer = [
            self.project.settings.name.as_str(),
            &title,
            &time,
            user.map_or("View only", |user| &user.title),
        ]
        .join("   ·   ");
        let area = kurbo::Rect::from_points((0.0, 0.0), lens.to_pixel(lens.area.max));
        let bytes = paint::printout(scene, area, panels.iter().filter_map(cut).collect(), &footer)?;
        let (done, folder) =
            (self.commands.track("Print", false, self.wake.clone()), self.exports.clone());
        let stem = mimic_model::store::file_stem(&title);
        std::thread::spawn(move || {
            done(
                export::write_bytes(&folder, &stem, "pdf", &bytes)
                    .map(|path| format!("Saved as {}", path.display())),
            )
        });
        Ok(())
    }
}
