//! The faceplate that every tag has.

use egui::{Align, Color32, Layout, RichText, Ui};
use egui_phosphor::regular as icons;
use jiff::Timestamp;
use mimic_engine::alarms::Handling;
use mimic_engine::operations::{Operations, Remark};
use mimic_model::alarm::Band;
use mimic_model::display::Page;
use mimic_model::{Quality, Sample, Tag, TagPath, format, system_tags};
use mimic_scene::Cause;

use super::alarm_list::state_words;
use super::sparkline::Sparkline;
use super::tag_menu::{
    alarms_of, can_be_forced, command_tags, controls, displays_of, its_list, release, remove_note,
    unblock,
};
use super::{Desk, Opening, Request, ago, facts, fault, list_line, reading, sign};
use crate::Job;
use crate::dialogs::{Question, RemarkKind};
use crate::showing::Location;
use crate::theme::{self, UNIT};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Section {
    #[default]
    Trend,
    Alarms,
    Notes,
    Displays,
}

pub(crate) struct Faceplate {
    path: TagPath,
    section: Section,
    /// Wakes the window when the value changes.
    feed: Option<Box<dyn mimic_engine::Subscription>>,
    sparkline: Sparkline,
    displays: Option<Vec<String>>,
    search: Option<Job<Vec<String>>>,
}

fn source(tag: &Tag) -> Vec<(&'static str, String)> {
    let address = |address: &String| {
        if address.is_empty() { String::new() } else { format!("{}, {address}", tag.device) }
    };
    let place = match (tag.calc.as_str(), tag.device.as_str()) {
        ("", "") => "In memory".to_owned(),
        ("", _) => address(&tag.read),
        (calc, _) => calc.to_owned(),
    };
    [("Source", place), ("Command", address(&tag.write))]
        .into_iter()
        .filter(|(_, text)| !text.is_empty())
        .collect()
}

/// A remark in a tinted box, with the button that takes it away.
fn card(
    ui: &mut Ui,
    desk: &mut Desk<'_>,
    (glyph, color): (&str, Color32),
    heading: &str,
    remark: &Remark,
    (verb, removal): (&str, Result<Question, String>),
) {
    let frame = egui::Frame::new()
        .fill(color.gamma_multiply(0.14))
        .corner_radius(UNIT)
        .inner_margin(2.0 * UNIT);
    frame.show(ui, |ui| {
        ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
            desk.offer(ui, egui::Button::new(verb), removal.map(Request::Ask));
            ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
                ui.label(theme::icon(glyph).color(color));
                ui.vertical(|ui| {
                    (!heading.is_empty()).then(|| ui.label(theme::strong(heading).color(color)));
                    ui.add(egui::Label::new(&remark.text).wrap());
                    ui.label(
                        RichText::new(format!(
                            "{}, {}",
                            remark.user,
                            format::time(remark.time, "%Y-%m-%d %H:%M")
                        ))
                        .small()
                        .weak(),
                    );
                });
            });
        });
    });
}

impl Faceplate {
    pub(super) fn new(path: TagPath, section: Section) -> Self {
        Self {
            path,
            section,
            feed: None,
            sparkline: Sparkline::default(),
            displays: None,
            search: None,
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (project, path) = (desk.project, self.path.clone());
        let tag = match project.existing_tag(&path) {
            Ok(tag) => tag,
            Err(cause) => return fault(ui, &cause),
        };
        self.feed
            .get_or_insert_with(|| {
                desk.plant.subscribe(std::slice::from_ref(&path), desk.wake.clone())
            })
            .take_changes();
        let (sample, operations) =
            (desk.plant.read(&path).unwrap_or(Sample::UNKNOWN), desk.plant.operations());
        let commands = command_tags(project, &path);
        self.sparkline.note(&sample);
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing = egui::Vec2::splat(1.5 * UNIT);
            self.state(ui, desk, &tag, &sample);
            ui.add_space(UNIT);
            let others = commands.iter().filter(|command| **command != path);
            [&path]
                .into_iter()
                .chain(others)
                .for_each(|each| Self::overrides(ui, desk, &operations, each));
            self.buttons(ui, desk, &commands);
            ui.separator();
            let (alarms, notes) = (
                alarms_of(desk, &path),
                operations.notes.get(&path).map_or(&[][..], Vec::as_slice),
            );
            let counted = |word: &str, count: usize| {
                if count == 0 { word.to_owned() } else { format!("{word} ({count})") }
            };
            let tabs = [
                (Section::Trend, "Trend".to_owned()),
                (
                    Section::Alarms,
                    counted("Alarms", alarms.iter().filter(|row| row.state.is_announced()).count()),
                ),
                (Section::Notes, counted("Notes", notes.len())),
                (Section::Displays, "Shown on".to_owned()),
            ];
            ui.horizontal(|ui| {
                tabs.map(|(section, words)| ui.selectable_value(&mut self.section, section, words))
            });
            match self.section {
                Section::Trend if self.sparkline.show(ui, desk, &path, &tag) => desk
                    .requests
                    .push(Request::Show(Opening::of_tags(Page::Trend, vec![path.clone()]))),
                Section::Trend => {}
                Section::Alarms => self.alarms(ui, desk),
                Section::Notes => self.notes(ui, desk, notes),
                Section::Displays => self.displays(ui, desk),
            }
        });
    }

    fn state(&self, ui: &mut Ui, desk: &Desk<'_>, tag: &Tag, sample: &Sample) {
        let palette = theme::palette(ui);
        let (color, quality) = match sample.quality {
            Quality::Good => (palette.accent, RichText::new("Good")),
            other => (
                palette.untrusted,
                RichText::new(Cause::Untrusted(other).meaning()).color(palette.untrusted),
            ),
        };
        let value = sample
            .value
            .as_ref()
            .map_or(format::NO_VALUE.to_owned(), |value| tag.formatted_with_unit(value));
        ui.horizontal(|ui| {
            let alarms = alarms_of(desk, &self.path);
            if let Some(row) =
                alarms.iter().filter(|row| row.state.is_announced()).max_by_key(|row| row.severity)
            {
                sign::add(
                    ui,
                    Band::of(row.severity),
                    row.state.is_active(),
                    row.state.awaits_acknowledgement(),
                );
            }
            ui.add(egui::Label::new(theme::strong(value).size(26.0).color(color)).truncate());
        });
        let time = format!(
            "{} ago, at {}",
            ago(sample.time, desk.plant.now()),
            format::time(sample.time, "%H:%M:%S")
        );
        let time = Some((if sample.quality.is_current() { "Updated" } else { "Lost" }, time))
            .filter(|_| sample.value.is_some() && sample.time > Timestamp::UNIX_EPOCH);
        let rows = time.into_iter().chain([("Tag", self.path.to_string())]).chain(source(tag));
        facts(
            ui,
            [("Quality", quality)].into_iter().chain(rows.map(|(name, text)| (name, text.into()))),
        );
    }

    fn overrides(ui: &mut Ui, desk: &mut Desk<'_>, operations: &Operations, path: &TagPath) {
        let (palette, project, allowed) =
            (theme::palette(ui), desk.project, desk.may_operate(path));
        for block in operations.blocks.get(path).into_iter().flatten() {
            let removal = allowed.clone().map(|()| unblock(project, path, block));
            card(
                ui,
                desk,
                (icons::LOCK_KEY, palette.accent),
                "Blocked",
                block,
                ("Remove…", removal),
            );
        }
        if let Some(force) = operations.forces.get(path) {
            let heading = format!(
                "Forced; measured: {}",
                reading(ui, project, path, desk.plant.read_unforced(path)).text()
            );
            let removal = allowed.map(|()| release(project, path));
            card(
                ui,
                desk,
                (icons::HAND, palette.untrusted),
                &heading,
                &force.reason,
                ("Release…", removal),
            );
        }
    }

    /// The commands, with why any would be refused; then forcing and blocking.
    fn buttons(&self, ui: &mut Ui, desk: &mut Desk<'_>, commands: &[TagPath]) {
        let (mut reasons, palette) = (Vec::new(), theme::palette(ui));
        ui.horizontal_wrapped(|ui| {
            for (command, (words, question)) in commands
                .iter()
                .flat_map(|path| controls(desk, path).into_iter().map(move |each| (path, each)))
                .collect::<Vec<_>>()
            {
                let verdict = desk.may_operate(command).and(question).and_then(|question| {
                    match (&question, desk.user) {
                        (Question::Confirm(order), Some(user)) => {
                            let verdict =
                                desk.plant.consider(&order.clone().command(user.clone(), ""));
                            verdict.map(|()| question).map_err(|failure| failure.to_string())
                        }
                        _ => Ok(question),
                    }
                });
                reasons.extend(
                    verdict.as_ref().err().filter(|cause| !reasons.contains(*cause)).cloned(),
                );
                let button = egui::Button::new(theme::strong(words).color(palette.on_accent))
                    .fill(palette.accent);
                desk.offer(
                    ui,
                    button.min_size(egui::vec2(20.0 * UNIT, theme::CONTROL_HEIGHT)),
                    verdict.map(Request::Ask),
                );
            }
            let remarks = [
                ("Force…", RemarkKind::Force, can_be_forced(desk.project, &self.path)),
                (
                    "Block…",
                    RemarkKind::Block,
                    !system_tags::is_system(&self.path) && !commands.is_empty(),
                ),
            ];
            for (words, kind, _) in remarks.into_iter().filter(|(.., applies)| *applies) {
                let request = desk
                    .may_operate(&self.path)
                    .map(|()| Request::Ask(Question::remark(kind, &self.path)));
                desk.offer(ui, egui::Button::new(words), request);
            }
        });
        reasons.iter().for_each(|reason| {
            drop(ui.label(RichText::new(crate::sentence(reason)).small().weak()))
        });
    }

    fn alarms(&self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let alarms = alarms_of(desk, &self.path);
        alarms.is_empty().then(|| ui.weak("This tag has no alarms."));
        for row in alarms {
            ui.horizontal(|ui| {
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    if row.state.awaits_acknowledgement() {
                        let request = Request::Handle(
                            Handling::Acknowledge,
                            vec![row.clone()],
                            String::new(),
                        );
                        desk.offer(
                            ui,
                            egui::Button::new("Acknowledge"),
                            desk.may_operate(&self.path).map(|()| request),
                        );
                    }
                    ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                        sign::add(
                            ui,
                            Band::of(row.severity),
                            row.state.is_active(),
                            row.state.awaits_acknowledgement(),
                        );
                        ui.add(
                            egui::Label::new(format!("{}: {}", state_words(&row), row.message))
                                .truncate(),
                        );
                    });
                });
            });
        }
        desk.offer(ui, egui::Button::new("Its events"), Ok(its_list(Page::Events, &self.path)));
    }

    fn notes(&self, ui: &mut Ui, desk: &mut Desk<'_>, notes: &[Remark]) {
        let (allowed, look) =
            (desk.may_operate(&self.path), (icons::NOTE, theme::palette(ui).muted));
        let adding =
            allowed.clone().map(|()| Request::Ask(Question::remark(RemarkKind::Note, &self.path)));
        desk.offer(ui, egui::Button::new("Add a note…"), adding);
        for note in notes.iter().rev() {
            card(
                ui,
                desk,
                look,
                "",
                note,
                ("Remove…", allowed.clone().map(|()| remove_note(&self.path, note))),
            );
        }
    }

    fn displays(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        self.displays = self.displays.take().or(Job::finished(&mut self.search));
        let Some(names) = &self.displays else {
            let (project, path) = (desk.project.clone(), self.path.clone());
            self.search.get_or_insert_with(|| {
                Job::start(ui.ctx(), move || displays_of(&project, &path).collect())
            });
            return drop(ui.weak("Looking…"));
        };
        names.is_empty().then(|| ui.weak("No display shows it."));
        ui.spacing_mut().item_spacing.y = 0.0;
        let chosen =
            names.iter().filter(|name| list_line(ui, icons::MONITOR, name, "", false).clicked());
        desk.requests.extend(chosen.map(|name| Request::Open(Location::of(name))));
    }
}
