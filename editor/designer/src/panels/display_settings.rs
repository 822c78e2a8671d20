//! A display's own settings: page, parameters, views and default styles.

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::display::{
    Border, Display, Kind, LARGEST_SIDE, Parameter, ParameterType, Prop, SIZE_PRESETS, View,
    Window, WindowStyle,
};
use mimic_model::{Color, Value};
use mimic_viewer::theme;

use crate::canvas::Edit;
use crate::names::{title, unused};
use crate::shell::{Command, Request};
use crate::widgets::code::{self, Names};
use crate::widgets::{
    self, add_button, advice, boxed, check_row, color, editable_list, number, row, section,
    text_row, values,
};

const DEFAULT_STYLES: [Prop; 7] = [
    Prop::Fill,
    Prop::Line,
    Prop::LineWidth,
    Prop::TextColor,
    Prop::Font,
    Prop::FontSize,
    Prop::PipeWidth,
];

pub(super) fn form(
    ui: &mut Ui,
    edit: &mut Edit<'_>,
    palette: &mut Vec<Color>,
    requests: &mut Vec<Request>,
) {
    let (display, project) = (edit.sheet.display.clone(), edit.document.project().clone());
    let (mut head, names) = (display.head(), Names { project: &project, display: &display });
    ui.horizontal(|ui| {
        ui.label(theme::icon(icons::MONITOR));
        ui.add(egui::Label::new(theme::strong(&edit.sheet.name)).truncate());
    });
    section(ui, "Page", true, |ui| page(ui, &mut head, palette));
    section(ui, "Window", head.window.is_some(), |ui| window(ui, &mut head.window));
    section(ui, "Views", true, |ui| views(ui, &mut head, edit));
    section(ui, "Parameters", true, |ui| parameters(ui, &mut head, palette, names));
    section(ui, "Ports", display.is_symbol, |ui| {
        advice(ui, "Where pipes and lines join it, when it is placed as a symbol.");
        editable_list(ui, "port", &mut head.ports, |ui, _, [x, y]| {
            ui.columns_const(|[left, right]| {
                number(left, "Port X", x, -1e5..=1e5) | number(right, "Port Y", y, -1e5..=1e5)
            })
        });
        head.ports.extend(add_button(ui, "Add a port").then_some([0, head.height as i32 / 2]));
    });
    section(ui, "Styles of new objects", false, |ui| {
        for prop in DEFAULT_STYLES {
            let (label, kind) = (title(prop.name()), prop.info().kind);
            let usual = kind.write(prop.default_for(Kind::Rectangle));
            let mut value = head.defaults.get(prop.name()).unwrap_or(&usual).clone();
            if row(ui, &label, "", |ui| values::value(ui, &label, kind, &mut value, palette)) {
                head.defaults.remove(prop.name());
                head.defaults.extend((value != usual).then(|| (prop.name().to_owned(), value)));
            }
        }
    });
    section(ui, "Scripts", true, |ui| {
        let count = display.scripts().count();
        requests.extend(
            ui.button(if count == 0 {
                "Write a script".to_owned()
            } else {
                format!("Edit scripts ({count})")
            })
            .clicked()
            .then_some(Request::Run(Command::Scripts)),
        );
    });
    if head != display.head() {
        edit.change("Change the display", |display| {
            *display = Display { objects: std::mem::take(&mut display.objects), ..head }
        });
    }
}

fn page(ui: &mut Ui, head: &mut Display, palette: &mut Vec<Color>) {
    text_row(ui, "Description", &mut head.description, "");
    let preset_name = |name: &str| if name.len() == 2 { name.to_uppercase() } else { title(name) };
    let preset = SIZE_PRESETS
        .iter()
        .find(|(_, width, height)| (*width, *height) == (head.width, head.height));
    let options =
        || SIZE_PRESETS.map(|(name, width, height)| ((width, height), preset_name(name))).into();
    if let Some(size) = row(ui, "Size", "", |ui| {
        widgets::choose(
            ui,
            "Size",
            &preset.map_or("Its own".to_owned(), |preset| preset_name(preset.0)),
            options,
        )
    }) {
        (head.width, head.height) = size;
    }
    for (label, side) in [("Width", &mut head.width), ("Height", &mut head.height)] {
        row(ui, label, "", |ui| number(ui, label, side, 1.0..=LARGEST_SIDE.into()));
    }
    row(ui, "Background", "", |ui| color::field(ui, "Background", &mut head.background, palette));
    check_row(
        ui,
        "Network",
        "Lines and pipes show what is live, and what flows",
        &mut head.network,
    );
    row(ui, "Grid", "", |ui| number(ui, "Grid", &mut head.grid, 1.0..=500.0));
    for (label, zoom, range) in [
        ("Least zoom", &mut head.min_zoom, 1.0..=100.0),
        ("Most zoom", &mut head.max_zoom, 100.0..=10_000.0),
    ] {
        row(ui, label, "How far an operator can zoom, in percent", |ui| {
            number(ui, label, zoom, range)
        });
    }
    let parse = |text: &str| {
        if text.is_empty() { Ok(None) } else { text.trim_end_matches('/').parse().map(Some) }
    };
    let folder = head.folder.as_ref().map(ToString::to_string).unwrap_or_default();
    if let Some(folder) = row(ui, "Folder", "Where {./x} starts", |ui| {
        widgets::parsed(ui, "Folder", &folder, "/", parse)
    }) {
        head.folder = folder;
    }
    check_row(
        ui,
        "Is a symbol",
        "Made to be placed in other displays, and not offered to operators",
        &mut head.is_symbol,
    );
}

fn window(ui: &mut Ui, window: &mut Option<Window>) {
    let mut is_one = window.is_some();
    check_row(
        ui,
        "Is a window",
        "It has a place on a screen that it shares with other windows",
        &mut is_one,
    );
    *window = is_one.then(|| window.unwrap_or_default());
    let Some(window) = window else { return };
    row(ui, "Style", "Replace closes the windows that it touches", |ui| {
        widgets::choose_word(ui, "Window style", &mut window.style, WindowStyle::ALL)
    });
    for (label, offset) in [("Left", &mut window.x), ("Top", &mut window.y)] {
        row(ui, label, "", |ui| number(ui, label, offset, -32_000.0..=32_000.0));
    }
    row(ui, "Border", "", |ui| widgets::choose_word(ui, "Border", &mut window.border, Border::ALL));
    check_row(ui, "Title bar", "By which it can be moved", &mut window.title_bar);
    if window.title_bar {
        check_row(ui, "Close button", "", &mut window.close_button);
        check_row(ui, "Resizable", "", &mut window.resizable);
    }
    check_row(ui, "Opens at start", "Beside the start display", &mut window.home);
}

fn views(ui: &mut Ui, head: &mut Display, edit: &mut Edit<'_>) {
    let in_view = edit.sheet.in_view().round();
    let side =
        |length: f64| std::num::NonZeroU32::new(length as u32).unwrap_or(std::num::NonZeroU32::MIN);
    let framed = |view: View| View {
        x: in_view.x0 as i32,
        y: in_view.y0 as i32,
        width: side(in_view.width()),
        height: side(in_view.height()),
        ..view
    };
    let mut chosen = None;
    editable_list(ui, "view", &mut head.views, |ui, at, view| {
        let mut name = view.name.clone();
        widgets::with_buttons(
            ui,
            3,
            |ui| widgets::text(ui, "View name", &mut name, ""),
            |ui| {
                if widgets::small(ui, icons::EYE, "Look at this view") {
                    edit.sheet.fit(Some(view.rect()));
                }
                if widgets::small(ui, icons::CROP, "Make it what the canvas shows now") {
                    *view = framed(view.clone());
                }
                chosen =
                    chosen.or(widgets::toggle(ui, view.default, icons::STAR, "Open on this view")
                        .clicked()
                        .then_some(at));
            },
        );
        view.name = name;
        false
    });
    if let Some(chosen) = chosen {
        head.views
            .iter_mut()
            .enumerate()
            .for_each(|(at, view)| view.default = at == chosen && !view.default);
    }
    if add_button(ui, "Add a view") {
        let name = unused("View", |name| head.views.iter().any(|view| view.name == name));
        head.views.push(framed(View {
            name,
            default: false,
            x: 0,
            y: 0,
            width: side(1.0),
            height: side(1.0),
            unknown: Default::default(),
        }));
    }
}

fn parameters(ui: &mut Ui, head: &mut Display, palette: &mut Vec<Color>, names: Names<'_>) {
    editable_list(ui, "parameter", &mut head.parameters, |ui, _, parameter| {
        boxed(ui, |ui| {
            widgets::text(ui, "Parameter name", &mut parameter.name, "Name");
            if widgets::choose_word(ui, "Parameter type", &mut parameter.kind, ParameterType::ALL) {
                (parameter.default, parameter.test) = (None, None);
            }
            widgets::text(ui, "Parameter description", &mut parameter.description, "Description");
            let kind = values::type_of(parameter.kind);
            for (label, value) in
                [("Default", &mut parameter.default), ("Test value", &mut parameter.test)]
            {
                let mut has_one = value.is_some();
                widgets::checkbox(ui, &mut has_one, label);
                *value = has_one.then(|| value.take().unwrap_or_else(|| values::blank(kind)));
                match value {
                    Some(value) if parameter.kind == ParameterType::Tag => {
                        let mut path = value.to_string();
                        code::path(ui, label, &mut path, names);
                        *value = Value::from(path.as_str());
                    }
                    Some(value) => {
                        drop(ui.push_id(label, |ui| values::value(ui, label, kind, value, palette)))
                    }
                    None => {}
                }
            }
        });
        false
    });
    if add_button(ui, "Add a parameter") {
        let name = unused("tag", |name| {
            head.parameters.iter().any(|each| each.name == name.replace(' ', ""))
        })
        .replace(' ', "");
        head.parameters.push(Parameter::new(&name, ParameterType::Tag));
    }
}
