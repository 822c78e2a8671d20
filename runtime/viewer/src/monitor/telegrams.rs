//! The list of telegrams, decoded or raw.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use egui::{Align2, Key, Ui};
use mimic_engine::{Direction, Telegram};
use mimic_model::format;
use mimic_protocols::to_hex;
use mimic_traffic::{Decoder, Filter, Recording};

use crate::panels::grid::{self, Column};
use crate::theme::{self, UNIT};

/// Of each frame, so that a new filter on a long recording does not freeze the window.
const FILTERING: Duration = Duration::from_millis(8);
const DECODED: [Column<'_>; 8] = [
    ("No.", 13.0),
    ("Time", 24.0),
    ("", 6.0),
    ("Frame", 27.0),
    ("CA", 10.0),
    ("Type", 22.0),
    ("Cause", 25.0),
    ("Content", 0.0),
];
const RAW: [Column<'_>; 5] =
    [("No.", 13.0), ("Time", 24.0), ("", 6.0), ("Length", 14.0), ("Bytes", 0.0)];

#[derive(Default)]
pub(super) struct List {
    /// The numbers of those that the filter admits, and of the first that it has not seen.
    admitted: VecDeque<usize>,
    unseen: usize,
    pub(super) selected: Option<usize>,
}

pub(super) fn clock(telegram: &Telegram) -> String {
    format::time(telegram.time, "%H:%M:%S%.3f")
}

fn copy_menu(ui: &mut Ui, decoder: &Decoder, telegram: &Telegram) {
    let hex = to_hex(&telegram.bytes);
    let forms = [
        ("Copy as hex", hex.clone()),
        ("Copy without spaces", hex.replace(' ', "")),
        ("Copy as an array", format!("[0x{}]", hex.replace(' ', ", 0x"))),
        ("Copy as text", decoder.line(telegram).cells().join("\t")),
        ("Copy as JSON", decoder.entry(telegram).to_string()),
    ];
    for (name, text) in forms {
        if ui.add(theme::quiet_button(name)).clicked() {
            ui.ctx().copy_text(text);
        }
    }
}

impl List {
    pub(super) fn look_anew(&mut self) {
        (self.admitted, self.unseen) = Default::default();
    }

    pub(super) fn count(&self) -> usize {
        self.admitted.len()
    }

    fn catch_up(&mut self, ui: &Ui, recording: &Recording, filter: &Filter) {
        let (began, kept) = (Instant::now(), recording.numbers());
        self.admitted.drain(..self.admitted.partition_point(|&number| number < kept.start));
        for number in self.unseen.max(kept.start)..kept.end {
            if number % 64 == 0 && began.elapsed() > FILTERING {
                break;
            }
            self.admitted.extend(
                recording
                    .get(number)
                    .filter(|telegram| filter.admits(&recording.decoder, telegram))
                    .map(|_| number),
            );
            self.unseen = number + 1;
            if number + 1 == kept.end {
                // The count above the list was drawn before this.
                ui.ctx().request_repaint();
            }
        }
        if self.unseen.max(kept.start) < kept.end {
            ui.ctx().request_repaint();
        }
    }

    fn take_keys(&mut self, ui: &Ui, recording: &Recording) {
        let Some(number) = self.selected.filter(|_| !ui.ctx().egui_wants_keyboard_input()) else {
            return;
        };
        let step = ui.input(|input| {
            isize::from(input.key_pressed(Key::ArrowDown))
                - isize::from(input.key_pressed(Key::ArrowUp))
        });
        let next = self
            .admitted
            .binary_search(&number)
            .ok()
            .and_then(|at| self.admitted.get(at.checked_add_signed(step)?));
        self.selected = next.copied().or(self.selected);
        if let Some(telegram) = recording
            .get(number)
            .filter(|_| ui.input(|input| input.events.contains(&egui::Event::Copy)))
        {
            ui.ctx().copy_text(to_hex(&telegram.bytes));
        }
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        recording: &Recording,
        filter: &Filter,
        is_raw: bool,
    ) {
        self.catch_up(ui, recording, filter);
        self.take_keys(ui, recording);
        let (palette, decoder) = (theme::palette(ui), &recording.decoder);
        let (mut others, [frame, station, kind]) = (DECODED, decoder.headings());
        for (at, heading, width) in
            [(3, frame, 22.0), (4, station, 20.0), (5, kind, 44.0), (6, "", 0.0)]
        {
            others[at] = (heading, if heading.is_empty() { 0.01 } else { width });
        }
        let columns: &[Column<'_>] = if is_raw {
            &RAW
        } else if decoder.framing.is_some() {
            &DECODED
        } else {
            &others
        };
        let empty = if recording.numbers().is_empty() {
            "No telegram so far."
        } else {
            "The filter admits none."
        };
        grid::show_log(ui, columns, self.admitted.len(), empty, |ui, row| {
            let number = self.admitted[row.row];
            let Some(telegram) = recording.get(number) else { return };
            let (line, area) = (decoder.line(telegram), row.response.rect);
            if self.selected == Some(number) {
                ui.painter().rect_filled(area, 0, ui.visuals().selection.bg_fill);
            }
            let (arrow, ink) = match telegram.direction {
                Direction::Sent => ("→", palette.accent),
                Direction::Received => ("←", palette.text),
                Direction::Note => ("", palette.muted),
            };
            let (ink, mut texts) = (
                if line.is_fault { palette.danger } else { ink },
                vec![number.to_string(), clock(telegram), arrow.to_owned()],
            );
            match (telegram.direction, row.cells) {
                (Direction::Note, [first, time, _, rest, ..]) => {
                    let cells = [*first, *time, rest.with_max_x(area.max.x)];
                    return grid::Line { cells: &cells, ..row }.write(
                        ui,
                        &[&texts[0], &texts[1], &line.content],
                        ink,
                    );
                }
                (_, [.., bytes]) if is_raw => {
                    texts.push(telegram.bytes.len().to_string());
                    ui.painter().with_clip_rect(bytes.intersect(ui.clip_rect())).text(
                        bytes.left_center() + egui::vec2(UNIT, 0.0),
                        Align2::LEFT_CENTER,
                        to_hex(&telegram.bytes),
                        theme::fixed_font(),
                        ink,
                    );
                }
                _ => texts.extend(line.cells().map(str::to_owned)),
            }
            row.write(ui, &texts, ink);
            if row.response.clicked() || row.response.secondary_clicked() {
                self.selected = Some(number);
                ui.ctx().request_repaint();
            }
            row.response.context_menu(|ui| copy_menu(ui, decoder, telegram));
        });
    }
}
