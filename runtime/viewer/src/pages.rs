//! The station's panels: the banner, the page that covers the display, and those inside the display.

use std::sync::atomic::Ordering;

use egui::{Align, Layout, Ui, UiBuilder};
use egui_phosphor::regular as icons;
use mimic_engine::alarms::AlarmOrder;
use mimic_model::Role;
use mimic_model::chart::ChartKind;
use mimic_model::display::{Destination, Page};
use mimic_scene::PlacedInset;

use crate::overlays::Lens;
use crate::pane::{Frame, Target};
use crate::panels::{Desk, Opening, Panel, Request, displays_of, worded};
use crate::showing::Location;
use crate::theme::{self, UNIT};
use crate::{Job, Station, export};

impl Station {
    /// Lends `work` a desk, and does what it asked for.
    pub(crate) fn with_desk(&mut self, title: &str, work: impl FnOnce(&mut Self, &mut Desk<'_>)) {
        let (project, plant, user, mut requests) =
            (self.project.clone(), self.plant.clone(), self.user.clone(), Vec::new());
        let wake = &self.heads.all[self.pane().head].wake.clone();
        work(
            self,
            &mut Desk {
                project: &project,
                plant: &plant,
                user: user.as_ref(),
                wake,
                requests: &mut requests,
                title,
            },
        );
        requests.into_iter().for_each(|request| self.attempt(|station| station.fulfil(request)));
    }

    /// Fills `ui` from the right.
    fn page_buttons(&mut self, ui: &mut Ui) {
        let mut chosen = None;
        let mut offer = |ui: &mut Ui, text: &str, page: Page, name: &str| {
            chosen = ui.button(text).clicked().then(|| Opening::of(page, name)).or(chosen.take())
        };
        let is_replaying = self.is_replaying();
        if self.expect_live().is_ok() {
            let button =
                theme::quiet_button((theme::icon(icons::CLOCK_COUNTER_CLOCKWISE), "Replay"))
                    .frame_when_inactive(is_replaying);
            match theme::named(ui.add(button), "Replay").clicked() {
                true if is_replaying => self.replay = None,
                true => self.attempt(|station| station.start_replay(None)),
                false => {}
            }
        }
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
            (icons::LIST_CHECKS, "Maneuvers", Page::Maneuvers),
            (icons::FILE_TEXT, "Reports", Page::Report),
            (icons::CHART_BAR, "Statistics", Page::AlarmReport),
            (icons::LIST_BULLETS, "Events", Page::Events),
            (icons::BELL, "Alarms", Page::Alarms),
        ] {
            let is_of_present = matches!(page, Page::Report | Page::Maneuvers);
            if (page == Page::Report && self.project.reports.is_empty())
                || (is_of_present && self.past.is_some())
            {
                continue;
            }
            let is_open =
                self.pane().page.as_ref().is_some_and(|(opening, _)| opening.page == page);
            let button = ui
                .add(theme::quiet_button((theme::icon(glyph), text)).frame_when_inactive(is_open));
            button.widget_info(|| {
                egui::WidgetInfo::selected(egui::WidgetType::Button, true, is_open, text)
            });
            match button.clicked() {
                true if is_open => self.pane_mut().page = None,
                true => chosen = Some(Opening::of(page, "")),
                false => {}
            }
        }
        chosen.into_iter().for_each(|opening| self.attempt(|station| station.open_page(opening)));
    }

    pub(crate) fn banner(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.x = UNIT;
        if self.is_replaying() || self.past.is_some() {
            let (words, area) = (if self.past.is_some() { "THEN" } else { "LIVE" }, ui.max_rect());
            let color = if self.past.is_some() {
                theme::overlay::REPLAY
            } else {
                theme::palette(ui).success
            };
            let label = egui::Label::new(theme::strong(words).color(egui::Color32::WHITE));
            let badge =
                area.with_max_x(area.min.x + 13.0 * UNIT).shrink2(egui::vec2(0.0, 1.5 * UNIT));
            ui.painter().rect_filled(badge, UNIT, color);
            ui.place(badge, label);
            ui.scope_builder(
                UiBuilder::new().max_rect(area.with_min_x(badge.max.x + 2.0 * UNIT)),
                |ui| self.banner_line(ui),
            );
        } else {
            self.banner_line(ui);
        }
    }

    fn banner_line(&mut self, ui: &mut Ui) {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            self.page_buttons(ui);
            ui.separator();
            let alarms = self.plant.alarms();
            if let Some(horn) = self.horn.as_ref().filter(|horn| horn.sounds(&alarms)) {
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
            self.with_desk("", |station, desk| {
                let head = station.pane().head;
                station
                    .heads
                    .window_of(head)
                    .into_iter()
                    .for_each(|window| window.banner.show(ui, desk))
            });
        });
    }

    pub(crate) fn page(&mut self, ui: &mut Ui) {
        let Some((opening, _)) = &self.pane().page else { return };
        let (title, is_main) = (opening.title(&self.project), self.pane().frame == Frame::Main);
        let area = ui.max_rect().shrink(if is_main { 3.0 } else { 2.0 } * UNIT);
        let mut inner = ui.new_child(UiBuilder::new().id_salt(&title).max_rect(area));
        // A pop-up has its title already.
        self.with_desk(if is_main { &title } else { "" }, |station, desk| {
            station.pane_mut().page.iter_mut().for_each(|(_, panel)| panel.show(&mut inner, desk))
        });
    }

    pub(crate) fn insets(&mut self, ui: &mut Ui, lens: Lens) {
        let (visit, canvas, mut kept) =
            (self.pane().visit, lens.area, std::mem::take(&mut self.pane_mut().embedded));
        for PlacedInset { node, area, title, fill, inset } in
            self.scene().map(|scene| scene.insets()).unwrap_or_default()
        {
            let area = lens.on_screen(area).shrink(1.0);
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
                self.with_desk(&title, |_, desk| panel.show(&mut inner, desk));
            }
            if self.pane().visit != visit {
                return;
            }
            self.pane_mut().embedded.insert(node, (inset, panel));
        }
    }

    /// What it opens takes the head's whole room, also when a pop-up asked for it.
    pub(crate) fn fulfil(&mut self, request: Request) -> Result<(), String> {
        let head = self.pane().head;
        let on_head =
            |station: &mut Self, target| station.open(target, None, u8::try_from(head + 1).ok());
        (self.wake)();
        self.note_request(&request);
        // What the live banner leads to must be seen.
        if self.is_replaying() && matches!(request, Request::GoTo(..) | Request::Open(_)) {
            self.replay = None;
        }
        match request {
            Request::Replay(time) => self.start_replay(Some(time))?,
            Request::Handle(handling, alarms, comment) => {
                let (by, done) = (
                    self.identity()?,
                    self.commands.track(&worded(handling.word()), true, self.wake.clone()),
                );
                self.plant.handle_alarms(
                    AlarmOrder { alarms, handling, by, comment },
                    Box::new(|outcome| done(outcome.map(|()| String::new()))),
                );
            }
            Request::Ask(question) => {
                self.require(Role::Operator, "this")?;
                self.open_dialog(question);
                self.dialogs.last_mut().into_iter().for_each(|asked| asked.is_of_panel = true);
            }
            Request::Send(order) => self.send(order)?,
            Request::Instruct(title, instruction) => {
                let (by, done) =
                    (self.identity()?, self.commands.track(title, true, self.wake.clone()));
                self.plant.instruct(
                    instruction,
                    by,
                    Box::new(|outcome| done(outcome.map(|()| String::new()))),
                );
            }
            Request::Start(task) => self.start_task(task)?,
            Request::OpenFile(file) => self.open_archived(file)?,
            Request::Copy(files) => {
                for file in files {
                    let archive = self.plant.automation()?;
                    self.save(move |folder| {
                        let file = archive.fetch(&file)?;
                        let part = |part: Option<&std::ffi::OsStr>| {
                            part.unwrap_or_default().to_string_lossy().into_owned()
                        };
                        let bytes = std::fs::read(&file)
                            .map_err(|cause| format!("{}: {cause}", file.display()))?;
                        export::write_bytes(
                            folder,
                            &part(file.file_stem()),
                            &part(file.extension()),
                            &bytes,
                        )
                    });
                }
            }
            Request::Open(location) => on_head(self, Target::Display(location))?,
            Request::GoTo(_, display) if !display.is_empty() => {
                on_head(self, Target::Display(Location::of(&display)))?
            }
            Request::GoTo(tag, _) => {
                let project = self.project.clone();
                let first = move || {
                    displays_of(&project, &tag)
                        .next()
                        .ok_or_else(|| format!("no display shows {tag}"))
                };
                self.finding = Some(Job::start(&self.context, move || (head, first())));
            }
            Request::Show(opening) if opening.page == Page::TagForm => {
                self.open(Target::Page(opening), Some(Destination::Window), None)?
            }
            Request::Show(opening) => on_head(self, Target::Page(opening))?,
            Request::Export(noun, rows) => {
                self.save(move |folder| export::write(folder, noun, rows))
            }
            Request::SaveTraffic(device, recording, format) => self.save(move |folder| {
                export::write_bytes(
                    folder,
                    &mimic_model::store::file_stem(&device),
                    format.word(),
                    &recording.to_bytes(format)?,
                )
            }),
        }
        Ok(())
    }

    /// Off the window's thread, into the folder for exports.
    fn save(
        &mut self,
        write: impl FnOnce(&std::path::Path) -> Result<std::path::PathBuf, String> + Send + 'static,
    ) {
        let (done, folder) =
            (self.commands.track("Export", false, self.wake.clone()), self.exports.clone());
        std::thread::spawn(move || {
            done(write(&folder).map(|path| format!("Saved as {}", path.display())))
        });
    }
}
