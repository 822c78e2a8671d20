//! The station's panels: the banner, the page that covers the display, and those inside the display.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use egui::{Align, Layout, Rect, Ui, UiBuilder, pos2};
use egui_phosphor::regular as icons;
use mimic_engine::alarms::{AlarmOrder, AlarmRow, Handling};
use mimic_model::chart::ChartKind;
use mimic_model::display::Page;
use mimic_model::{Project, Role, TagPath};
use mimic_scene::{Inset, NodeId, PlacedInset, Scene};

use crate::dialogs::{Dialog, Question};
use crate::head::Location;
use crate::horn::Horn;
use crate::panels::{Banner, Desk, Opening, Panel, Request, worded};
use crate::theme::{self, UNIT};
use crate::{Job, Station, export};

#[derive(Default)]
pub(crate) struct Pages {
    banner: Banner,
    pub(crate) horn: Option<Arc<Horn>>,
    pub(crate) open: Option<(Opening, Panel)>,
    pub(crate) embedded: HashMap<NodeId, (Inset, Panel)>,
    requests: Vec<Request>,
    finding: Option<Job<Result<String, String>>>,
}

/// The first that shows the tag, the start display before the others.
fn display_of(project: &Arc<Project>, tag: &TagPath) -> Result<String, String> {
    let shows = |name: &&str| {
        Scene::open(project.clone(), name, &Default::default())
            .is_ok_and(|scene| scene.tags().contains(tag))
    };
    project
        .start_display()
        .into_iter()
        .chain(project.screens())
        .find(shows)
        .map(str::to_owned)
        .ok_or_else(|| format!("no display shows {tag}"))
}

impl Station {
    pub(crate) fn open_page(&mut self, opening: Opening) -> Result<(), String> {
        let panel = Panel::open(&opening, &self.project)?;
        self.pages.open = Some((opening, panel));
        (self.wake)();
        Ok(())
    }

    /// Fills `ui` from the right.
    fn page_buttons(&mut self, ui: &mut Ui) {
        let mut chosen = None;
        let mut offer = |ui: &mut Ui, text: &str, page: Page, name: &str| {
            chosen = ui.button(text).clicked().then(|| Opening::of(page, name)).or(chosen.take())
        };
        let charts = ui.add(theme::quiet_button((theme::icon(icons::CHART_LINE), "Trends")));
        egui::Popup::menu(&charts).align(egui::RectAlign::TOP_END).gap(2.0 * UNIT).show(|ui| {
            egui::ScrollArea::vertical().max_height(100.0 * UNIT).show(ui, |ui| {
                for (name, chart) in &self.project.settings.charts {
                    offer(
                        ui,
                        name,
                        match chart.kind {
                            ChartKind::Trend => Page::Trend,
                            ChartKind::XyPlot => Page::XyPlot,
                            ChartKind::List => Page::List,
                        },
                        name,
                    );
                }
            });
            if !self.project.settings.charts.is_empty() {
                ui.separator();
            }
            offer(ui, "A new trend", Page::Trend, "");
            offer(ui, "A new X-Y plot", Page::XyPlot, "");
        });
        for (glyph, text, page) in [
            (icons::CHART_BAR, "Report", Page::AlarmReport),
            (icons::LIST_BULLETS, "Events", Page::Events),
            (icons::BELL, "Alarms", Page::Alarms),
        ] {
            let is_open = self.pages.open.as_ref().is_some_and(|(opening, _)| opening.page == page);
            let button = ui
                .add(theme::quiet_button((theme::icon(glyph), text)).frame_when_inactive(is_open));
            button.widget_info(|| {
                egui::WidgetInfo::selected(egui::WidgetType::Button, true, is_open, text)
            });
            match button.clicked() {
                true if is_open => self.pages.open = None,
                true => chosen = Some(Opening::of(page, "")),
                false => {}
            }
        }
        self.pages.requests.extend(chosen.map(Request::Show));
    }

    pub(crate) fn banner(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.x = UNIT;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            self.page_buttons(ui);
            ui.separator();
            let alarms = self.plant.alarms();
            if let Some(horn) = self.pages.horn.as_ref().filter(|horn| horn.sounds(&alarms)) {
                if theme::icon_button(ui, true, icons::SPEAKER_HIGH, "Silence the horn", "F9")
                    .clicked()
                    || ui.input(|input| input.key_pressed(egui::Key::F9))
                {
                    horn.silence(&alarms);
                }
                if horn.has_failed.load(Ordering::Relaxed) {
                    ui.colored_label(theme::palette(ui).danger, "No sound").on_hover_text(
                        "The horn needs a sound device, and on Linux paplay, pw-play or aplay",
                    );
                }
            }
            self.pages.banner.show(
                ui,
                &mut Desk {
                    project: &self.project,
                    plant: &self.plant,
                    requests: &mut self.pages.requests,
                    title: "",
                },
            );
        });
    }

    pub(crate) fn page(&mut self, ui: &mut Ui) {
        let Some((opening, panel)) = &mut self.pages.open else { return };
        let title = match opening.page {
            Page::Trend | Page::XyPlot | Page::List if !opening.name.is_empty() => {
                opening.name.clone()
            }
            Page::XyPlot => "X-Y plot".to_owned(),
            page => worded(page.word()),
        };
        let mut inner = ui
            .new_child(UiBuilder::new().id_salt(&title).max_rect(ui.max_rect().shrink(3.0 * UNIT)));
        panel.show(
            &mut inner,
            &mut Desk {
                project: &self.project,
                plant: &self.plant,
                requests: &mut self.pages.requests,
                title: &title,
            },
        );
    }

    /// `canvas` is where the scene's pixels lie.
    pub(crate) fn insets(&mut self, ui: &mut Ui, canvas: Rect) {
        let Some(showing) = &self.showing else { return };
        let (mut kept, density) =
            (std::mem::take(&mut self.pages.embedded), f64::from(ui.pixels_per_point()));
        for PlacedInset { node, area, title, fill, inset } in showing.scene.insets() {
            let corner = |x: f64, y: f64| {
                canvas.min + pos2((x / density) as f32, (y / density) as f32).to_vec2()
            };
            let area =
                Rect::from_min_max(corner(area.x0, area.y0), corner(area.x1, area.y1)).shrink(1.0);
            let (_, mut panel) = kept
                .remove(&node)
                .filter(|(old, _)| *old == inset)
                .unwrap_or_else(|| (inset.clone(), Panel::embedded(&inset, &self.project)));
            if area.intersects(canvas) && area.is_positive() {
                let [red, green, blue, alpha] = fill.0;
                let is_dark =
                    alpha > 0 && u32::from(red) + u32::from(green) + u32::from(blue) < 384;
                let mut style =
                    egui::Style::clone(&ui.ctx().style_of(egui::Theme::from_dark_mode(is_dark)));
                theme::compact(&mut style);
                // egui would fade to the colour of the window.
                style.spacing.scroll.fade.strength = 0.0;
                let mut inner = ui.new_child(
                    UiBuilder::new()
                        .id_salt(node)
                        .max_rect(area.shrink2(egui::vec2(2.0 * UNIT, UNIT)))
                        .style(style),
                );
                inner.set_clip_rect(area.intersect(canvas));
                // It takes the pointer from the display, and covers the words that hold its place.
                inner.interact(area, inner.id().with("ground"), egui::Sense::click_and_drag());
                inner.painter().rect_filled(
                    area,
                    0.0,
                    if alpha == 0 {
                        theme::palette(&inner).panel
                    } else {
                        egui::Color32::from_rgb(red, green, blue)
                    },
                );
                panel.show(
                    &mut inner,
                    &mut Desk {
                        project: &self.project,
                        plant: &self.plant,
                        requests: &mut self.pages.requests,
                        title: &title,
                    },
                );
            }
            self.pages.embedded.insert(node, (inset, panel));
        }
    }

    pub(crate) fn fulfil_requests(&mut self) {
        if let Some(found) = Job::finished(&mut self.pages.finding) {
            self.attempt(|station| station.navigate(Location::of(&found?)));
        }
        for request in std::mem::take(&mut self.pages.requests) {
            (self.wake)();
            self.attempt(|station| station.fulfil(request));
        }
    }

    fn fulfil(&mut self, request: Request) -> Result<(), String> {
        match request {
            Request::Handle(_, _, _)
                if self.user.as_ref().is_none_or(|user| user.role < Role::Operator) =>
            {
                return Err("log on as an operator first".to_owned());
            }
            Request::Handle(handling, alarms, true) => self.dialogs.push_back((
                Dialog::new(Question::Handle { handling, alarms, comment: String::new() }),
                None,
            )),
            Request::Handle(handling, alarms, false) => {
                self.handle_alarms(handling, alarms, String::new())?
            }
            Request::GoTo(_, display) if !display.is_empty() => {
                self.navigate(Location::of(&display))?
            }
            Request::GoTo(tag, _) => {
                let project = self.project.clone();
                self.pages.finding =
                    Some(Job::start(&self.context, move || display_of(&project, &tag)));
            }
            Request::Show(opening) => self.open_page(opening)?,
            Request::Export(noun, rows) => {
                let (done, folder) =
                    (self.commands.track("Export", false, self.wake.clone()), self.exports.clone());
                std::thread::spawn(move || {
                    done(
                        export::write(&folder, noun, rows)
                            .map(|path| format!("Saved as {}", path.display())),
                    )
                });
            }
        }
        Ok(())
    }

    pub(crate) fn handle_alarms(
        &mut self,
        handling: Handling,
        alarms: Vec<Arc<AlarmRow>>,
        comment: String,
    ) -> Result<(), String> {
        let by = self.user.clone().ok_or("log on first")?;
        let done = self.commands.track(&worded(handling.word()), true, self.wake.clone());
        self.plant.handle_alarms(
            AlarmOrder { alarms, handling, by, comment },
            Box::new(|outcome| done(outcome.map(|()| String::new()))),
        );
        Ok(())
    }
}
