//! The slim bar: navigation, the display's name, marked objects, links, the user and the clock.

use egui::{Align, Layout, Popup, RichText, ScrollArea, Ui};
use egui_phosphor::regular as icons;
use mimic_model::display::{Page, ViewerCommand};
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_model::{TagPath, format};

use crate::Station;
use crate::dialogs::Question;
use crate::panels::Opening;
use crate::showing::Location;
use crate::theme::{self, UNIT, icon, icon_button, quiet_button, strong};

const LIST_HEIGHT: f32 = 120.0 * UNIT;
const MOST_LISTED: usize = 200;

/// A button that opens a list below it.
fn drop_down<'a>(ui: &mut Ui, content: impl egui::IntoAtoms<'a>, list: impl FnOnce(&mut Ui)) {
    let button = ui.add(quiet_button(content).truncate());
    Popup::menu(&button).gap(2.0 * UNIT).show(|ui| {
        ui.spacing_mut().button_padding = egui::vec2(2.0 * UNIT, UNIT);
        ui.spacing_mut().item_spacing.y = UNIT;
        ui.set_min_width(50.0 * UNIT);
        ScrollArea::vertical().max_height(LIST_HEIGHT).show(ui, list);
    });
}

/// A name, and a wrapped line under it.
fn entry(ui: &mut Ui, name: &str, detail: RichText) {
    ui.set_width(theme::DIALOG_WIDTH);
    ui.add(egui::Label::new(strong(name)).wrap());
    ui.add(egui::Label::new(detail).wrap());
    ui.add_space(UNIT);
}

impl Station {
    pub(crate) fn top_bar(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.x = UNIT;
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            // A clock that ticks shows that the window is alive. Its box keeps the rest from shifting.
            let clock = egui::Label::new(format::time(self.plant.now(), "%Y-%m-%d  %H:%M:%S"));
            ui.allocate_ui_with_layout(
                egui::vec2(37.0 * UNIT, theme::CONTROL_HEIGHT),
                Layout::left_to_right(Align::Center),
                |ui| {
                    ui.set_width(37.0 * UNIT);
                    ui.add(clock);
                },
            );
            ui.add_space(2.0 * UNIT);
            if self.past.is_some() {
                self.last_event(ui);
            } else {
                self.user_menu(ui);
                self.links(ui);
                self.overrides(ui);
            }
            self.marked_objects(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.shrink_clip_rect(ui.max_rect());
                self.navigation(ui)
            });
        });
    }

    fn navigation(&mut self, ui: &mut Ui) {
        self.head_tabs(ui);
        let buttons = [
            (
                ViewerCommand::Back,
                !self.pane().history.back.is_empty() || self.pane().page.is_some(),
                icons::ARROW_LEFT,
                "Back",
                "Alt+Left",
            ),
            (
                ViewerCommand::Forward,
                !self.pane().history.forward.is_empty(),
                icons::ARROW_RIGHT,
                "Forward",
                "Alt+Right",
            ),
            (
                ViewerCommand::Home,
                self.heads.all[self.pane().head].home.is_some(),
                icons::HOUSE,
                "Home",
                "Alt+Home",
            ),
            (
                ViewerCommand::ZoomFit,
                self.pane().showing.is_some(),
                icons::FRAME_CORNERS,
                "Fit the page",
                "Ctrl+0",
            ),
        ];
        for (command, is_enabled, glyph, name, shortcut) in buttons {
            if icon_button(ui, is_enabled, glyph, name, shortcut).clicked() {
                self.attempt(|station| station.obey(command));
            }
        }
        if icon_button(
            ui,
            true,
            icons::MAGNIFYING_GLASS,
            "Find a display, tag or favourite",
            "Ctrl+F",
        )
        .clicked()
        {
            self.open_dialog(Question::find());
        }
        let more = icon_button(ui, true, icons::DOTS_THREE, "More", "");
        Popup::menu(&more).gap(2.0 * UNIT).show(|ui| self.more(ui));
        self.views_and_layers(ui);
        ui.add_space(2.0 * UNIT);
        // The display's name matters more.
        if ui.available_width() > 80.0 * UNIT {
            ui.add(egui::Label::new(RichText::new(&self.project.settings.name).weak()).truncate());
        }
        let (project, current) = (
            self.project.clone(),
            self.pane().showing.as_ref().map(|showing| showing.location.clone()),
        );
        let Some(location) = current else { return };
        let current = location.display.clone();
        drop_down(ui, (strong(&current), icon(icons::CARET_DOWN).size(12.0)), |ui| {
            for name in project.screens() {
                if self.may_open(name).is_ok()
                    && ui.selectable_label(name == current, name).clicked()
                {
                    self.attempt(|station| station.navigate(Location::of(name)));
                }
            }
        });
        let mut favourites = self.favourites();
        let (glyph, name) = match favourites.contains(&location) {
            true => (icons::STAR_HALF, "Remove from the favourites"),
            false => (icons::STAR, "Add to the favourites"),
        };
        if icon_button(ui, true, glyph, name, "").clicked() {
            let was_one = favourites.extract_if(.., |each| *each == location).count() > 0;
            favourites.extend((!was_one).then_some(location));
            self.keep_favourites(&favourites);
        }
    }

    /// For the heads that have no monitor of their own.
    fn head_tabs(&mut self, ui: &mut Ui) {
        let (here, shown) = (self.heads.here(&self.context), self.pane().head);
        if here.len() > 1 {
            let is_crowded = here.len() > 3;
            for head in here {
                let name = format!("Head {}", head + 1);
                let button = quiet_button(if is_crowded { &name[5..] } else { &name })
                    .selected(head == shown)
                    .frame_when_inactive(head == shown);
                if theme::named(ui.add(button), &name)
                    .on_hover_text("These heads share this window")
                    .clicked()
                {
                    self.attempt(|station| station.show_head(head));
                }
            }
            self.go_to_head(shown);
            ui.separator();
        }
    }

    fn more(&mut self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.y = UNIT;
        ui.set_min_width(64.0 * UNIT);
        let item = |ui: &mut Ui, is_on: bool, glyph: &str, text: &str, keys: &str| {
            let button = egui::Button::new((icon(glyph), text)).shortcut_text(keys).selected(is_on);
            theme::named(ui.add(button), text).clicked()
        };
        self.pane_mut().overlays.awaits_box ^= item(
            ui,
            self.pane().overlays.awaits_box,
            icons::SELECTION_PLUS,
            "Zoom to a box",
            "Shift+drag",
        );
        self.highlights ^=
            item(ui, self.highlights, icons::HAND_TAP, "Show what can be clicked", "Ctrl+H");
        if item(ui, self.keyboard.is_on(), icons::KEYBOARD, "Keyboard on the screen", "") {
            self.keyboard.switch(!self.keyboard.is_on(), &self.locals);
        }
        ui.separator();
        for (glyph, page) in [
            (icons::PLUGS, Page::Devices),
            (icons::LOCK_KEY, Page::Overrides),
            (icons::CODE, Page::Script),
            (icons::SCROLL, Page::Audit),
        ] {
            let opening = Opening::of(page, "");
            if item(ui, false, glyph, &opening.title(&self.project), "") {
                self.attempt(|station| station.open_page(opening));
            }
        }
        ui.separator();
        for (glyph, text, keys, command) in [
            (icons::PRINTER, "Print to PDF", "Ctrl+P", ViewerCommand::Print),
            (icons::CORNERS_OUT, "Full screen", "F11", ViewerCommand::FullScreen),
            (icons::SIGN_OUT, "Exit", "", ViewerCommand::Exit),
        ] {
            if item(ui, false, glyph, text, keys) {
                self.attempt(|station| station.obey(command));
            }
        }
    }

    /// Forces, blocks and running maneuvers must not be forgotten.
    fn overrides(&mut self, ui: &mut Ui) {
        let (operations, palette) = (self.plant.operations(), theme::palette(ui));
        let counts = [(operations.blocks.len(), "blocked"), (operations.forces.len(), "forced")];
        let words: Vec<_> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, word)| format!("{count} {word}"))
            .collect();
        let running = operations.running().next().map(|(name, _)| {
            (
                icons::PLAY_CIRCLE,
                palette.under_way,
                "Maneuver running".to_owned(),
                Opening::of(Page::Maneuvers, name),
            )
        });
        let set = (!words.is_empty()).then(|| {
            (icons::LOCK_KEY, palette.accent, words.join(", "), Opening::of(Page::Overrides, ""))
        });
        for (glyph, color, text, opening) in set.into_iter().chain(running) {
            if theme::named(ui.add(quiet_button((icon(glyph).color(color), &text))), &text)
                .clicked()
            {
                self.attempt(|station| station.open_page(opening));
            }
        }
    }

    fn views_and_layers(&mut self, ui: &mut Ui) {
        let Ok(scene) = self.scene() else { return };
        let (display, layers) = (
            scene.display().clone(),
            scene.switchable_layers().map(|(name, on)| (name.to_owned(), on)).collect::<Vec<_>>(),
        );
        if !display.views.is_empty() {
            drop_down(ui, (icon(icons::CROP), "Views"), |ui| {
                display
                    .views
                    .iter()
                    .filter(|view| ui.button(&view.name).clicked())
                    .for_each(|view| self.show_view(Some(view.rect())));
            });
        }
        if !layers.is_empty() {
            drop_down(ui, (icon(icons::STACK), "Layers"), |ui| {
                for (name, mut on) in layers {
                    if ui.checkbox(&mut on, &name).changed() {
                        self.attempt(|station| {
                            station.scene().map(|scene| scene.switch_layer(&name, on))
                        });
                    }
                }
            });
        }
    }

    fn marked_objects(&mut self, ui: &mut Ui) {
        let (Some(showing), color) = (&self.pane().showing, theme::palette(ui).untrusted) else {
            return;
        };
        let count = showing.scene.marked_count();
        if count > 0 {
            drop_down(
                ui,
                (
                    icon(icons::SELECTION).color(color),
                    RichText::new(format!("{count} marked")).color(color),
                ),
                |ui| {
                    for trouble in showing.scene.troubles().take(MOST_LISTED) {
                        entry(
                            ui,
                            &format!("{}   {}", trouble.cause.letter(), trouble.object),
                            RichText::new(trouble.detail).weak(),
                        );
                    }
                    if count > MOST_LISTED {
                        ui.weak(format!("and {} more", count - MOST_LISTED));
                    }
                },
            );
        }
    }

    fn links(&mut self, ui: &mut Ui) {
        if let Some(cause) = self.plant.engine_fault() {
            let danger = theme::palette(ui).danger;
            let label = (icon(icons::PLUGS).color(danger), strong("No engine").color(danger));
            let detail = format!(
                "{} The station keeps trying, and sends no command until it is back.",
                crate::sentence(&cause)
            );
            return drop_down(ui, label, |ui| {
                entry(ui, "The engine is lost", RichText::new(detail).weak())
            });
        }
        let read = |path: Option<TagPath>| self.plant.read(&path?)?.value;
        let status = |name: &str| {
            read(system_tags::device_status(name)).as_ref().and_then(DeviceStatus::from_value)
        };
        let devices: Vec<_> = self
            .project
            .devices
            .keys()
            .map(|name| (name, status(name).unwrap_or(DeviceStatus::Connecting)))
            .collect();
        let count = |wanted| devices.iter().filter(|(_, status)| *status == wanted).count();
        let (palette, total) = (theme::palette(ui), devices.len());
        let (glyph, color, summary) =
            match (count(DeviceStatus::Offline), count(DeviceStatus::Online)) {
                _ if total == 0 => return,
                _ if self.is_simulated => (icons::FLASK, palette.untrusted, "Simulated".to_owned()),
                (0, online) => {
                    (icons::PLUGS_CONNECTED, palette.text, format!("{online} of {total} online"))
                }
                (offline, _) => {
                    (icons::PLUGS, palette.danger, format!("{offline} of {total} offline"))
                }
            };
        let mut wants_page = false;
        drop_down(ui, (icon(glyph).color(color), RichText::new(summary).color(color)), |ui| {
            for (name, status) in &devices {
                let detail = match read(system_tags::device_error(name))
                    .filter(|_| *status == DeviceStatus::Offline)
                {
                    Some(fault) => RichText::new(format!("Offline: {fault}")).color(palette.danger),
                    None => RichText::new(status.word()).weak(),
                };
                entry(ui, name, detail);
            }
            wants_page = ui.button("Counters, errors and telegrams").clicked();
        });
        if wants_page {
            self.attempt(|station| station.open_page(Opening::of(Page::Devices, "")));
        }
    }

    fn user_menu(&mut self, ui: &mut Ui) {
        let mut command = None;
        match self.user.clone() {
            None => {
                command = ui
                    .add(quiet_button((icon(icons::SIGN_IN), "View only: log on")))
                    .clicked()
                    .then_some(ViewerCommand::LogOn)
            }
            Some(user) => drop_down(ui, (icon(icons::USER_CIRCLE), user.title), |ui| {
                if self.project.users.is_empty() {
                    entry(
                        ui,
                        "Anyone at this station can operate",
                        RichText::new("Add a user in the designer to require a log-on.").weak(),
                    );
                    return;
                }
                ui.weak(format!("Role: {}", user.role));
                let offered = [
                    ("Change password…", ViewerCommand::ChangePassword),
                    ("Change user…", ViewerCommand::LogOn),
                    ("Log off", ViewerCommand::LogOff),
                ];
                command = offered
                    .into_iter()
                    .filter(|(text, _)| ui.button(*text).clicked())
                    .map(|(_, command)| command)
                    .last();
            }),
        }
        if let Some(command) = command {
            self.attempt(|station| station.obey(command));
        }
    }
}
