//! A text file, such as a procedure. It needs no other program, so a kiosk can show it.

use std::io::Read;

use egui::Ui;

use super::{Desk, Polled, toolbar};

const LARGEST_BYTES: u64 = 256 << 10;

pub(crate) struct Document {
    path: String,
    text: Polled<(), String>,
}

/// As its byte-order mark says; otherwise UTF-8, or failing that, Windows' western code page.
fn read(path: &str) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    if std::fs::File::open(path)?.take(LARGEST_BYTES + 1).read_to_end(&mut bytes)? as u64
        > LARGEST_BYTES
    {
        return Err(std::io::Error::other(format!(
            "a station shows at most {} KiB of text",
            LARGEST_BYTES >> 10
        )));
    }
    let guess =
        if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    Ok(guess.decode(&bytes).0.replace('\r', ""))
}

impl Document {
    pub(super) fn new(path: &str) -> Self {
        Self { path: path.to_owned(), text: Polled::default() }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let path = self.path.clone();
        self.text.ask(ui.ctx(), (), None, || {
            move || read(&path).map_err(|cause| format!("cannot show {path}: {cause}"))
        });
        if !desk.title.is_empty() {
            toolbar(ui, desk.title, "", |_| {});
        }
        let Some(text) = self.text.shown(ui) else { return };
        egui::ScrollArea::vertical()
            .auto_shrink(false)
            .show(ui, |ui| ui.add(egui::Label::new(text).wrap()));
    }
}
