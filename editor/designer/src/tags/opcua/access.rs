//! A device's certificates and password. They are in the data folder, so a change counts at once.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use egui::{RichText, Ui};
use mimic_model::device::Link;
use mimic_model::device::opcua::Settings;
use mimic_opcua::{Certificate, Fault, Known, Vault};
use mimic_viewer::{Job, theme};

use crate::widgets::{self, advice, line_edit, named, row};

/// A certificate may turn up at any time.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Stored {
    known: Vec<Known>,
    has_password: bool,
    own: Option<(Certificate, PathBuf)>,
}

enum Change {
    Trust(Certificate),
    Forget(Certificate),
    Password(Settings, Option<String>),
}

pub(super) struct Access {
    pub(super) link: Link,
    vault: Vault,
    stored: Result<Stored, Fault>,
    looked_at: Option<Instant>,
    looking: Option<Job<Result<Stored, Fault>>>,
    changing: Option<Job<Result<(), Fault>>>,
    refusal: Option<Fault>,
    /// Looking at it makes it, so that waits to be asked for.
    wants_own: bool,
    typed: String,
}

fn with_user(link: &Link) -> Option<&Settings> {
    if let Link::OpcUa(settings) = link {
        Some(settings).filter(|own| !own.user.is_empty())
    } else {
        None
    }
}

fn describe(ui: &mut Ui, certificate: &Certificate) {
    let (thumbprint, until) = (certificate.thumbprint(), certificate.valid_until());
    let groups: Vec<_> = thumbprint.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
    let lines: Vec<_> = groups.chunks(5).map(|line| line.join(" ")).collect();
    ui.add(egui::Label::new(certificate.subject().replace(',', ", ")).wrap());
    ui.label(RichText::new(lines.join("\n")).font(theme::fixed_font()))
        .on_hover_text("Its thumbprint, by SHA-1");
    match until.map(|until| (until < jiff::Timestamp::now(), until.strftime("%F"))) {
        Some((true, day)) => widgets::fault(ui, &format!("it expired on {day}")),
        Some((false, day)) => advice(ui, &format!("Valid until {day}")),
        None => {}
    }
}

fn card(ui: &mut Ui, Known { certificate, is_trusted }: &Known) -> Option<Change> {
    let palette = theme::palette(ui);
    widgets::boxed(ui, |ui| {
        ui.take_available_width();
        ui.label(match is_trusted {
            true => theme::strong("Trusted").color(palette.success),
            false => theme::strong("Not trusted").color(palette.danger),
        });
        describe(ui, certificate);
        if !is_trusted {
            advice(ui, "Trust it only if its owner shows the same thumbprint.");
        }
        let buttons = ui.horizontal(|ui| {
            let trust = (!is_trusted && ui.button("Trust").clicked())
                .then(|| Change::Trust(certificate.clone()));
            let forget = ui.button(if *is_trusted { "Stop trusting" } else { "Discard" }).clicked();
            trust.or(forget.then(|| Change::Forget(certificate.clone())))
        });
        // A decision that is due must not hide below the form's edge.
        if !is_trusted && widgets::has_just_appeared(ui, ui.id().with("waiting")) {
            let with_frame = ui.min_rect().expand(3.0 * theme::UNIT);
            ui.scroll_to_rect_animation(with_frame, None, egui::style::ScrollAnimation::none());
        }
        buttons.inner
    })
}

impl Access {
    pub(super) fn new(link: Link, vault: Vault) -> Self {
        Self {
            link,
            vault,
            stored: Ok(Stored::default()),
            looked_at: None,
            looking: None,
            changing: None,
            refusal: None,
            wants_own: false,
            typed: String::new(),
        }
    }

    /// True when a change has been stored.
    pub(super) fn show(&mut self, ui: &mut Ui) -> bool {
        let changed = Job::finished(&mut self.changing);
        if let Some(outcome) = &changed {
            (self.refusal, self.looking, self.looked_at) = (outcome.clone().err(), None, None);
        }
        self.look(ui.ctx());
        let mut change = None;
        if let Some(settings) = with_user(&self.link).cloned() {
            widgets::section(ui, "Log-on", true, |ui| change = self.password(ui, settings));
        }
        widgets::section(ui, "Certificates", true, |ui| {
            change = self.certificates(ui).or(change.take())
        });
        self.refusal
            .iter()
            .chain(self.stored.as_ref().err())
            .for_each(|fault| widgets::fault(ui, &fault.to_string()));
        if let Some(change) = change {
            let (vault, link) = (self.vault.clone(), self.link.clone());
            self.changing = Some(Job::start(ui.ctx(), move || match change {
                Change::Trust(certificate) => vault.trust(&link, &certificate),
                Change::Forget(certificate) => vault.forget(&link, &certificate),
                Change::Password(settings, password) => {
                    vault.set_password(&settings, password.as_deref())
                }
            }));
        }
        changed.is_some()
    }

    fn look(&mut self, context: &egui::Context) {
        if let Some(stored) = Job::finished(&mut self.looking) {
            (self.stored, self.looked_at) = (stored, Some(Instant::now()));
        }
        context.request_repaint_after(LOOK_AGAIN);
        if self.looking.is_none() && self.looked_at.is_none_or(|at| at.elapsed() >= LOOK_AGAIN) {
            let (vault, link, wants_own) = (self.vault.clone(), self.link.clone(), self.wants_own);
            self.looking = Some(Job::start(context, move || {
                Ok(Stored {
                    known: vault.known(&link)?,
                    has_password: with_user(&link)
                        .map_or(Ok(false), |own| vault.has_password(own))?,
                    own: wants_own.then(|| vault.own(&link)).transpose()?,
                })
            }));
        }
    }

    fn password(&mut self, ui: &mut Ui, settings: Settings) -> Option<Change> {
        let is_kept = self.stored.as_ref().is_ok_and(|stored| stored.has_password);
        let state = if is_kept { "The data folder has a" } else { "The data folder has no" };
        advice(ui, &format!("{state} password for {} at this server.", settings.user));
        let field = row(ui, "User's password", "It is never saved in the project", |ui| {
            named(ui.add(line_edit(&mut self.typed).password(true)), "User's password")
        });
        let is_entered =
            field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        let buttons = ui.horizontal(|ui| {
            let is_ready = !self.typed.is_empty();
            if (ui.add_enabled(is_ready, egui::Button::new("Keep the password")).clicked()
                || is_entered)
                && is_ready
            {
                return Some(Some(std::mem::take(&mut self.typed)));
            }
            (is_kept && ui.button("Forget it").clicked()).then_some(None)
        });
        buttons.inner.map(|password| Change::Password(settings, password))
    }

    fn certificates(&mut self, ui: &mut Ui) -> Option<Change> {
        let (stored, mut change) = (self.stored.as_ref().ok()?, None);
        if stored.known.is_empty() {
            advice(
                ui,
                match self.link.listens() {
                    true => "A client's certificate shows here once it has tried to connect.",
                    false => {
                        "The server's certificate shows here once you browse or test the connection."
                    }
                },
            );
        }
        for known in &stored.known {
            let id = (known.certificate.thumbprint(), known.is_trusted);
            change = ui.push_id(id, |ui| card(ui, known)).inner.or(change);
        }
        match &stored.own {
            Some((certificate, file)) => widgets::boxed(ui, |ui| {
                ui.take_available_width();
                ui.label(theme::strong("Ours, for the other end to trust"));
                describe(ui, certificate);
                let file = file.display().to_string();
                if ui.button("Copy its file's path").on_hover_text(&file).clicked() {
                    ui.ctx().copy_text(file);
                }
            }),
            None if ui
                .add_enabled(!self.wants_own, egui::Button::new("Show our certificate"))
                .clicked() =>
            {
                (self.wants_own, self.looking, self.looked_at) = (true, None, None);
            }
            None => {}
        }
        change
    }
}
