//! The settings of a link, for the device page and the test bench.

use egui::Ui;
use mimic_model::device::{Link, SettingValue};

use super::{advice, check_row, choose, fault, parsed, row, section};

const LOOPBACK: &str = "127.0.0.1";
const FIRST_SERIAL_PORT: &str = if cfg!(windows) { "COM1" } else { "/dev/ttyUSB0" };

/// One that is sound as it is, at `host` or else on this machine.
pub(crate) fn placed(link: Link, host: Option<String>) -> Link {
    let host =
        host.filter(|host| !host.is_empty() && !link.listens()).unwrap_or(LOOPBACK.to_owned());
    let named = link.with("group", "plant").and_then(|link| link.with("node", "site1"));
    let link = named.unwrap_or(link);
    if let Link::Dnp3(_) = link {
        return link.with("host", &host).unwrap_or(link);
    }
    link.with("serial", FIRST_SERIAL_PORT)
        .or_else(|_| link.with("host", &host))
        .or_else(|_| link.with("interface", "can0"))
        .unwrap_or(link)
}

fn setting(
    ui: &mut Ui,
    link: &mut Link,
    (setting, value): &(&mimic_model::device::Setting, SettingValue),
) {
    let (key, label, help) = (setting.key, setting.label, setting.help);
    let changed = match *value {
        SettingValue::Flag(mut is_on) => check_row(ui, label, help, &mut is_on)
            .then(|| link.with(key, &is_on.to_string()).ok())
            .flatten(),
        SettingValue::Word(ref word, words) => {
            let options = || words.iter().map(|word| (*word, (*word).to_owned())).collect();
            row(ui, label, help, |ui| choose(ui, label, word, options))
                .and_then(|word| link.with(key, word).ok())
        }
        SettingValue::Text(ref text) => row(ui, label, help, |ui| {
            parsed(ui, label, text, if key == "serial" { "None: over TCP" } else { "" }, |typed| {
                link.with(key, typed)
            })
        }),
    };
    changed.into_iter().for_each(|changed| *link = changed);
}

/// It offers the protocols and shows the settings that `is_offered` and `is_shown` admit.
pub(crate) fn link_form(
    ui: &mut Ui,
    link: &mut Link,
    is_offered: fn(&Link) -> bool,
    is_shown: fn(&mimic_model::device::Setting) -> bool,
) {
    let options = || {
        Link::protocols()
            .into_iter()
            .filter(is_offered)
            .map(|each| (each.clone(), each.protocol().to_owned()))
            .collect()
    };
    if let Some(chosen) =
        row(ui, "Protocol", "", |ui| choose(ui, "Protocol", link.protocol(), options))
            .filter(|chosen| chosen.scheme() != link.scheme())
    {
        *link = placed(chosen, link.get("host"));
    }
    let form: Vec<_> = link.form().into_iter().filter(|(own, _)| is_shown(own)).collect();
    if form.is_empty() {
        advice(ui, "An import named this device. Choose its protocol to read its tags.");
    }
    for part in form.chunk_by(|one, next| one.0.section == next.0.section) {
        let mut fields = |ui: &mut Ui| part.iter().for_each(|each| setting(ui, link, each));
        match part[0].0.section {
            "" => fields(ui),
            heading => section(ui, heading, matches!(heading, "Requests" | "Serving"), fields),
        }
    }
    link.validate().err().into_iter().for_each(|cause| fault(ui, &cause));
}
