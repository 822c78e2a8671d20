//! The menus, the toolbar, the tabs and the status bar.

use egui::{Align, Layout, RichText, Ui};
use egui_phosphor::regular as icons;
use mimic_model::Severity;
use mimic_viewer::theme::{self, CONTROL_HEIGHT, UNIT};

use super::commands::{self, Item};
use super::{Command, Designer, Request, Tab};
use crate::widgets;

impl Designer {
    pub(super) fn menu(&mut self, ui: &mut Ui, groups: &[&[Item]]) {
        theme::compact(ui.style_mut());
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.set_min_width(56.0 * UNIT);
        for (at, group) in groups.iter().enumerate() {
            if at > 0 {
                ui.separator();
            }
            for item in *group {
                let step = if let Command::Retrace { backwards } = item.command {
                    self.document.next_step(backwards)
                } else {
                    None
                };
                let text =
                    step.map_or(item.name.to_owned(), |step| format!("{}: {step}", item.name));
                let right =
                    if self.is_on(item.command) && matches!(item.command, Command::Switch(_)) {
                        format!("{}  ✓", item.keys)
                    } else {
                        item.keys.to_owned()
                    };
                let response = ui.add_enabled(
                    self.allows(item.command),
                    theme::quiet_button(text).shortcut_text(right),
                );
                self.requests.extend(
                    widgets::named(response, item.name)
                        .clicked()
                        .then_some(Request::Run(item.command)),
                );
            }
        }
    }

    fn scripts_menu(&mut self, ui: &mut Ui) {
        theme::compact(ui.style_mut());
        ui.set_min_width(56.0 * UNIT);
        let listed: Vec<_> =
            self.document.project().settings.scripts.iter().filter(|(_, it)| it.menu).collect();
        if listed.is_empty() {
            widgets::advice(
                ui,
                "An engine script that is marked \"In the menu\" stands here, and works on the project.",
            );
        }
        for (name, script) in listed {
            let mut response =
                ui.add_enabled(self.trial.is_none(), theme::quiet_button(name.as_str()));
            if !script.description.is_empty() {
                response = response.on_hover_text(&script.description);
            }
            self.requests.extend(response.clicked().then(|| Request::Script(name.clone())));
        }
    }

    fn buttons(&mut self, ui: &mut Ui, items: &[Item]) {
        for item in items {
            let response = ui.add_enabled_ui(self.allows(item.command), |ui| {
                widgets::toggle(ui, self.is_on(item.command), item.glyph, &item.tip())
            });
            self.requests.extend(response.inner.clicked().then_some(Request::Run(item.command)));
        }
    }

    pub(super) fn menu_bar(&mut self, ui: &mut Ui) {
        egui::MenuBar::new().ui(ui, |ui| {
            ui.spacing_mut().button_padding.x = 2.0 * UNIT;
            for (name, groups) in commands::MENUS {
                let response = ui.menu_button(name, |ui| self.menu(ui, groups)).response;
                widgets::named(response, &format!("{name} menu"));
            }
            widgets::named(
                ui.menu_button("Scripts", |ui| self.scripts_menu(ui)).response,
                "Scripts menu",
            );
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let palette = theme::palette(ui);
                for (text, glyph, is_run) in
                    [("Run", icons::PLAY, true), ("Design", icons::PENCIL_RULER, false)]
                {
                    let is_on = self.trial.is_some() == is_run;
                    let (fill, ink) = if is_on {
                        (palette.accent, palette.on_accent)
                    } else {
                        (palette.control, palette.text)
                    };
                    let button = egui::Button::new((
                        theme::icon(glyph).size(14.0).color(ink),
                        theme::strong(text).color(ink),
                    ))
                    .fill(fill);
                    let is_clicked = widgets::named(ui.add(button), text)
                        .on_hover_text(format!("{text}  (F5)"))
                        .clicked();
                    self.requests.extend(
                        (is_clicked && !is_on)
                            .then_some(Request::Run(Command::Run { on_devices: false })),
                    );
                }
                ui.add_space(2.0 * UNIT);
                let state = if self.is_unsaved() { "Unsaved changes" } else { "All saved" };
                ui.weak(state);
                ui.add(
                    egui::Label::new(theme::strong(&self.document.project().settings.name))
                        .truncate(),
                )
                .on_hover_text(self.root.display().to_string());
            });
        });
    }

    pub(super) fn toolbar(&mut self, ui: &mut Ui) {
        ui.spacing_mut().interact_size.y = CONTROL_HEIGHT;
        ui.horizontal(|ui| {
            let save: Vec<_> = commands::all()
                .filter(|item| matches!(item.command, Command::Save))
                .chain(commands::RETRACE)
                .copied()
                .collect();
            for (at, group) in [&save[..]]
                .into_iter()
                .chain(commands::TOOLS.1.iter().copied())
                .chain([commands::ALIGN, &commands::OBJECT.1[0][..1]])
                .enumerate()
            {
                if at > 0 {
                    ui.separator();
                }
                self.buttons(ui, group);
            }
        });
    }

    pub(super) fn tab_strip(&mut self, ui: &mut Ui) {
        let (palette, area) = (
            theme::palette(ui),
            egui::ScrollArea::horizontal()
                .scroll_bar_visibility(egui::scroll_area::ScrollBarVisibility::AlwaysHidden),
        );
        area.show(ui, |ui| {
            ui.horizontal(|ui| {
                for tab in self.tabs.clone() {
                    let (name, is_current) = (
                        match &tab {
                            Tab::Display(name) => name,
                            Tab::Table(table) => table.name(),
                        },
                        self.current.as_ref() == Some(&tab),
                    );
                    egui::Frame::new()
                        .corner_radius(UNIT)
                        .fill(if is_current { palette.control } else { palette.panel })
                        .show(ui, |ui| {
                            ui.spacing_mut().item_spacing.x = 0.0;
                            let response = widgets::named(
                                ui.add(theme::quiet_button(if is_current {
                                    theme::strong(name)
                                } else {
                                    RichText::new(name).weak()
                                })),
                                &format!("{name} tab"),
                            );
                            if response.clicked() {
                                self.current = Some(tab.clone());
                            }
                            if widgets::small(ui, icons::X, &format!("Close {name}  (Ctrl+W)"))
                                || response.middle_clicked()
                            {
                                self.close(&tab);
                            }
                        });
                }
            });
        });
    }

    pub(super) fn status_bar(&mut self, ui: &mut Ui) {
        ui.allocate_ui_with_layout(
            egui::vec2(ui.available_width(), theme::ROW_HEIGHT),
            Layout::right_to_left(Align::Center),
            |ui| {
                let shown = self
                    .sheet()
                    .filter(|_| self.trial.is_none())
                    .map(|sheet| (sheet.scale(), sheet.tool.hint()));
                if let Some((scale, _)) = shown {
                    self.buttons(ui, commands::ZOOM);
                    ui.weak(format!("{:.0} %", scale * 100.0));
                    ui.add_space(2.0 * UNIT);
                    self.view
                        .pointer
                        .map(|point| ui.weak(format!("{:.0}, {:.0}", point.x, point.y)));
                }
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    if self.reading.is_some() {
                        ui.spinner();
                        ui.label("Reading files…");
                        self.reading.take_if(|_| ui.button("Cancel").clicked());
                        return;
                    }
                    let text = match &self.notice {
                        Some((Severity::Note, text)) => RichText::new(text),
                        Some((_, text)) => theme::strong(text).color(theme::palette(ui).danger),
                        None => RichText::new(
                            self.trial
                                .as_ref()
                                .map_or(shown.map_or("", |(_, hint)| hint), |trial| trial.hint()),
                        )
                        .weak(),
                    };
                    ui.add(egui::Label::new(text).truncate());
                });
            },
        );
    }
}
