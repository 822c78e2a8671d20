//! The project as it stands in the designer, saved or not, against its last commit.

use std::path::Path;
use std::sync::Arc;

use egui::{ColorImage, TextureHandle, TextureOptions, Ui};
use egui_phosphor::regular as icons;
use mimic_review::diff::{Change, Difference, How, OUTLINE_COLORS, git};
use mimic_scene::Bitmap;
use mimic_viewer::Job;
use mimic_viewer::theme::{self, UNIT};

use crate::document::Document;
use crate::shell::Request;
use crate::widgets::{self, Entry, advice};

const LAST_COMMIT: &str = "HEAD";

type Compared = Result<Arc<Difference>, String>;

#[derive(Default)]
pub(crate) struct ChangesPage {
    /// Empty for the last commit.
    against: String,
    /// The document's revision that is compared, or being compared.
    revision: Option<u64>,
    comparing: Option<Job<Compared>>,
    compared: Option<Compared>,
    chosen: usize,
    /// The display whose pictures are wanted.
    display: Option<String>,
    drawing: Option<Job<[Option<Bitmap>; 2]>>,
    pictures: [Option<TextureHandle>; 2],
    writing: Option<Job<String>>,
}

fn sign(how: How) -> (&'static str, Option<egui::Color32>) {
    let color =
        OUTLINE_COLORS.iter().find(|it| it.0 == how).map(|it| widgets::color::on_screen(it.1));
    (
        [icons::PLUS_CIRCLE, icons::MINUS_CIRCLE, icons::PENCIL_SIMPLE, icons::ARROW_RIGHT]
            [how as usize],
        color,
    )
}

impl ChangesPage {
    /// There may have been a commit meanwhile.
    pub(crate) fn forget(&mut self) {
        self.revision = None;
    }

    fn against(&self) -> &str {
        Some(self.against.trim()).filter(|it| !it.is_empty()).unwrap_or(LAST_COMMIT)
    }

    fn work(&mut self, ui: &Ui, document: &Document, root: &Path) {
        if self.comparing.is_none() && self.revision != Some(document.revision()) {
            self.revision = Some(document.revision());
            let (project, root, against) =
                (document.project().clone(), root.to_owned(), self.against().to_owned());
            let compare = move || {
                git::project_at(&root, &against)
                    .map(|old| Difference::between(&old, &project).into())
            };
            self.comparing = Some(Job::start(ui.ctx(), compare));
        }
        if let Some(compared) = Job::finished(&mut self.comparing) {
            (self.compared, self.display, self.pictures) =
                (Some(compared), None, Default::default());
        }
        if let Some(pictures) = Job::finished(&mut self.drawing) {
            let image = |it: Bitmap| {
                ColorImage::from_rgba_premultiplied(
                    [it.width as usize, it.height as usize],
                    &it.pixels,
                )
            };
            self.pictures = pictures.map(|it| {
                it.map(|it| ui.ctx().load_texture("change", image(it), TextureOptions::LINEAR))
            });
        }
    }

    fn detail(&mut self, ui: &mut Ui, difference: &Arc<Difference>, change: &Change) {
        ui.label(format!("{}: {}", change.heading(), change.sentence()));
        let own = difference.displays().find(|it| change.is_of(it));
        let displays: Vec<_> =
            own.into_iter().chain(change.affects.iter().map(String::as_str)).collect();
        if displays.len() > 1 {
            let mut display = self.display.clone().unwrap_or_default();
            if widgets::row(ui, "Display", "", |ui| {
                widgets::choose_name(ui, "Display", &mut display, "", displays.iter())
            }) {
                self.draw(ui, difference, Some(&display));
            }
        }
        if self.display.as_deref().map_or(!displays.is_empty(), |it| !displays.contains(&it)) {
            self.draw(ui, difference, displays.first().copied());
        }
        if !change.lines.is_empty() {
            let lines = egui::RichText::new(change.lines.join("\n")).font(theme::fixed_font());
            egui::ScrollArea::vertical().max_height(60.0 * UNIT).show(ui, |ui| ui.label(lines));
        }
        ui.columns(2, |columns| {
            for ((ui, picture), caption) in
                columns.iter_mut().zip(&self.pictures).zip(["Before", "After"])
            {
                let Some(picture) = picture else { continue };
                ui.label(theme::strong(caption));
                ui.add(
                    egui::Image::new(picture)
                        .max_size(ui.available_size())
                        .alt_text(format!("The display {}", caption.to_lowercase())),
                );
            }
        });
    }

    /// No larger than it shows, since the painter is the better at scaling down.
    fn draw(&mut self, ui: &Ui, difference: &Arc<Difference>, display: Option<&str>) {
        (self.display, self.pictures) = (display.map(str::to_owned), Default::default());
        let (difference, side) = (
            difference.clone(),
            f64::from((ui.available_width() / 2.0 - UNIT) * ui.pixels_per_point()),
        );
        self.drawing = self.display.clone().map(|display| {
            Job::start(ui.ctx(), move || difference.pictures(&display, side.max(16.0)))
        });
    }

    pub(crate) fn show(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        root: &Path,
        requests: &mut Vec<Request>,
    ) {
        self.work(ui, document, root);
        requests.extend(
            Job::finished(&mut self.writing)
                .and_then(|html| super::show_page(root, "changes.html", &html)),
        );
        let difference = self.compared.clone().and_then(Result::ok);
        let changes = difference.as_ref().map_or(&[][..], |it| &it.changes);
        self.chosen = self.chosen.min(changes.len().saturating_sub(1));
        let top = egui::Panel::top("changes")
            .frame(egui::Frame::central_panel(ui.style()))
            .resizable(true);
        top.default_size(ui.available_height() * 0.4).min_size(24.0 * UNIT).show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.label("Against");
                let field = widgets::line_edit(&mut self.against)
                    .hint_text("The last commit, or a revision")
                    .desired_width(50.0 * UNIT);
                if widgets::named(ui.add(field), "Revision").lost_focus()
                    | widgets::small(ui, icons::ARROWS_CLOCKWISE, "Compare again")
                {
                    self.forget();
                }
                if let Some(difference) = difference
                    .clone()
                    .filter(|it| !it.changes.is_empty() && ui.button("Open as a page").clicked())
                {
                    let against = self.against().to_owned();
                    self.writing = Some(Job::start(ui.ctx(), move || {
                        difference.html(&against, "the designer")
                    }));
                }
            });
            match &self.compared {
                None => advice(ui, "Comparing…"),
                Some(Err(cause)) => {
                    widgets::fault(ui, &format!("This needs the project to be in git: {cause}"))
                }
                Some(Ok(_)) if changes.is_empty() => advice(ui, "Nothing has changed."),
                Some(Ok(_)) => widgets::list(ui, "changes", changes.len(), |ui, at| {
                    let (change, (glyph, glyph_color)) = (&changes[at], sign(changes[at].change));
                    let text = &format!("{}: {}", change.heading(), change.sentence());
                    let response = Entry {
                        glyph,
                        glyph_color,
                        text,
                        is_selected: at == self.chosen,
                        ..Entry::default()
                    }
                    .show(ui);
                    self.chosen = if response.clicked() { at } else { self.chosen };
                    requests.extend(
                        change
                            .place
                            .clone()
                            .filter(|_| response.double_clicked())
                            .map(Request::Reveal),
                    );
                }),
            }
            ui.take_available_space();
        });
        egui::CentralPanel::default().show(ui, |ui| {
            if let Some((difference, change)) = difference.as_ref().zip(changes.get(self.chosen)) {
                self.detail(ui, difference, change);
            }
        });
    }
}
