//! One table of commands, from which menus, toolbar, shortcuts and the palette are all made.

use egui_phosphor::regular as icons;
use kurbo::Affine;
use mimic_model::display::{Kind, Prop};

use super::deploying::Errand;
use super::{Exit, Table};
use crate::canvas::{Edge, Edit, Order, PointEdit, Sheet, Tool};
use crate::panels::kind_icon;

pub(crate) type Verb = fn(&mut Edit<'_>) -> Result<(), String>;

#[derive(Clone, Copy)]
pub(crate) enum Command {
    Save,
    SaveAs,
    Import,
    Export,
    ExportWorkbook,
    Deploy(Errand),
    Bench,
    PlaceFile,
    Leave(Exit),
    NewDisplay,
    NewSymbol,
    CloseTab,
    Retrace {
        backwards: bool,
    },
    Copy {
        cuts: bool,
    },
    Paste {
        repoints: bool,
    },
    Delete,
    Duplicate,
    SelectAll,
    Tool(Tool),
    /// On the selection.
    Verb(Verb),
    Look(fn(&mut Sheet)),
    Switch(Switch),
    MakeSymbol,
    Animations,
    Scripts,
    ChooseImage(Prop),
    Table(Table),
    Run {
        on_devices: bool,
    },
    Record,
    Palette,
    FindTag,
}

#[derive(Clone, Copy)]
pub(crate) enum Switch {
    Grid,
    SnapToGrid,
    SnapToObjects,
    Reports,
    Dark,
}

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) name: &'static str,
    pub(super) glyph: &'static str,
    pub(super) keys: &'static str,
    pub(super) command: Command,
}

impl Item {
    pub(super) fn tip(&self) -> String {
        if self.keys.is_empty() {
            self.name.to_owned()
        } else {
            format!("{}  ({})", self.name, self.keys)
        }
    }
}

const fn item(
    name: &'static str,
    glyph: &'static str,
    keys: &'static str,
    command: Command,
) -> Item {
    Item { name, glyph, keys, command }
}

const fn draw(name: &'static str, keys: &'static str, kind: Kind) -> Item {
    item(name, kind_icon(kind), keys, Command::Tool(Tool::Draw(kind)))
}

const fn verb(name: &'static str, keys: &'static str, verb: Verb) -> Item {
    item(name, "", keys, Command::Verb(verb))
}

/// For a verb that cannot be refused.
macro_rules! always {
    ($($call:tt)+) => { |edit| { edit.$($call)+; Ok(()) } };
}

/// Its name, and its items in groups.
pub(super) type Menu = (&'static str, &'static [&'static [Item]]);

const FILE: Menu = (
    "File",
    &[
        &[
            item("New display", "", "Ctrl+N", Command::NewDisplay),
            item("New symbol", "", "", Command::NewSymbol),
            item("Close tab", "", "Ctrl+W", Command::CloseTab),
        ],
        &[
            item("Save", icons::FLOPPY_DISK, "Ctrl+S", Command::Save),
            item("Save as…", "", "Ctrl+Shift+S", Command::SaveAs),
        ],
        &[
            item("Import…", "", "Ctrl+I", Command::Import),
            item("Export the tags…", "", "", Command::Export),
            item("Export the signal workbook…", "", "", Command::ExportWorkbook),
            item("IEC test bench", "", "", Command::Bench),
            item("Place a drawing or image…", "", "", Command::PlaceFile),
        ],
        &[
            item("Push to an engine…", "", "", Command::Deploy(Errand::Push)),
            item("Pull from an engine…", "", "", Command::Deploy(Errand::Pull)),
            item("Roll an engine back…", "", "", Command::Deploy(Errand::RollBack)),
        ],
        &[
            item("New or other project…", "", "Ctrl+O", Command::Leave(Exit::Start)),
            item("Quit", "", "Ctrl+Q", Command::Leave(Exit::Quit)),
        ],
    ],
);

pub(super) const RETRACE: &[Item] = &[
    item("Undo", icons::ARROW_U_UP_LEFT, "Ctrl+Z", Command::Retrace { backwards: true }),
    item("Redo", icons::ARROW_U_UP_RIGHT, "Ctrl+Shift+Z", Command::Retrace { backwards: false }),
];

pub(super) const CLIPBOARD: &[Item] = &[
    item("Cut", "", "Ctrl+X", Command::Copy { cuts: true }),
    item("Copy", "", "Ctrl+C", Command::Copy { cuts: false }),
    item("Paste", "", "Ctrl+V", Command::Paste { repoints: false }),
    item("Paste with other tags…", "", "Ctrl+Shift+V", Command::Paste { repoints: true }),
    item("Duplicate", "", "Ctrl+D", Command::Duplicate),
    item("Delete", "", "Delete", Command::Delete),
];

const EDIT: Menu = (
    "Edit",
    &[
        RETRACE,
        CLIPBOARD,
        &[
            item("Select all", "", "Ctrl+A", Command::SelectAll),
            item("Find a tag", "", "Ctrl+F", Command::FindTag),
            item("Find a command…", "", "Ctrl+K", Command::Palette),
        ],
    ],
);

pub(super) const TOOLS: Menu = (
    "Draw",
    &[
        &[
            item("Select", icons::CURSOR, "V", Command::Tool(Tool::Select)),
            item("Edit points", icons::BEZIER_CURVE, "A", Command::Tool(Tool::Points)),
            item("Pan", icons::HAND, "H", Command::Tool(Tool::Pan)),
        ],
        &[
            draw("Rectangle", "R", Kind::Rectangle),
            draw("Ellipse", "E", Kind::Ellipse),
            draw("Arc", "C", Kind::Arc),
            draw("Polygon", "G", Kind::Polygon),
            draw("Line", "L", Kind::Line),
            draw("Polyline", "Y", Kind::Polyline),
            draw("Path", "N", Kind::Path),
            draw("Pipe", "P", Kind::Pipe),
        ],
        &[
            draw("Text", "T", Kind::Text),
            draw("Button", "B", Kind::Button),
            draw("Image", "I", Kind::Image),
            draw("Remote image", "", Kind::RemoteImage),
        ],
        &[
            draw("Pie chart", "", Kind::Pie),
            draw("Trend", "", Kind::Trend),
            draw("X-Y plot", "", Kind::XyPlot),
            draw("List", "", Kind::List),
            draw("Alarm list", "", Kind::AlarmList),
        ],
    ],
);

pub(super) const OBJECT: Menu = (
    "Object",
    &[
        &[
            item("Animations…", icons::LIGHTNING, "Ctrl+E", Command::Animations),
            item("Make a symbol…", "", "Ctrl+Shift+K", Command::MakeSymbol),
        ],
        &[
            verb("Group", "Ctrl+G", |edit| edit.group()),
            verb("Ungroup", "Ctrl+Shift+G", |edit| edit.ungroup()),
            verb("Lock or unlock", "Ctrl+L", always!(toggle_lock())),
        ],
        &[
            verb("Bring to front", "Home", always!(reorder(Order::Front))),
            verb("Bring forward", "PageUp", always!(reorder(Order::Forward))),
            verb("Send backward", "PageDown", always!(reorder(Order::Backward))),
            verb("Send to back", "End", always!(reorder(Order::Back))),
        ],
    ],
);

pub(super) const ALIGN: &[Item] = &[
    item("Align left", icons::ALIGN_LEFT, "", Command::Verb(always!(align(Edge(true, 0.0))))),
    item(
        "Align centres",
        icons::ALIGN_CENTER_HORIZONTAL,
        "",
        Command::Verb(always!(align(Edge(true, 0.5)))),
    ),
    item("Align right", icons::ALIGN_RIGHT, "", Command::Verb(always!(align(Edge(true, 1.0))))),
    item("Align top", icons::ALIGN_TOP, "", Command::Verb(always!(align(Edge(false, 0.0))))),
    item(
        "Align middles",
        icons::ALIGN_CENTER_VERTICAL,
        "",
        Command::Verb(always!(align(Edge(false, 0.5)))),
    ),
    item("Align bottom", icons::ALIGN_BOTTOM, "", Command::Verb(always!(align(Edge(false, 1.0))))),
];

const ARRANGE: Menu = (
    "Arrange",
    &[
        ALIGN,
        &[
            verb("Distribute across", "", |edit| edit.distribute(true)),
            verb("Distribute down", "", |edit| edit.distribute(false)),
        ],
        &[
            verb("Flip left and right", "Shift+H", always!(turn_selection("Flip", Affine::FLIP_X))),
            verb("Flip top and bottom", "Shift+V", always!(turn_selection("Flip", Affine::FLIP_Y))),
            verb(
                "Rotate right",
                "Ctrl+R",
                always!(turn_selection("Rotate", Affine::rotate(90f64.to_radians()))),
            ),
            verb(
                "Rotate left",
                "Ctrl+Shift+R",
                always!(turn_selection("Rotate", Affine::rotate(-90f64.to_radians()))),
            ),
        ],
    ],
);

pub(super) const POINT: &[Item] = &[
    verb("Add a point", "Insert", |edit| edit.edit_point(PointEdit::Add)),
    verb("Delete the point", "", |edit| edit.edit_point(PointEdit::Delete)),
    verb("Curve with one handle", "", |edit| edit.edit_point(PointEdit::OneHandle)),
    verb("Curve with two handles", "", |edit| edit.edit_point(PointEdit::TwoHandles)),
    verb("Straighten", "", |edit| edit.edit_point(PointEdit::Straighten)),
    verb("Open the shape", "", |edit| edit.edit_point(PointEdit::Open)),
    verb("Close the shape", "", |edit| edit.edit_point(PointEdit::Close)),
    verb("Detach at the point", "", |edit| edit.edit_point(PointEdit::Detach)),
];

const SHAPE: Menu = (
    "Shape",
    &[
        POINT,
        &[
            verb("Combine", "", |edit| edit.combine()),
            verb("Split", "", |edit| edit.split()),
            verb("Simplify", "", |edit| edit.simplify()),
        ],
        &[
            verb("Convert to path", "", |edit| edit.convert(Kind::Path)),
            verb("Convert to pipe", "", |edit| edit.convert(Kind::Pipe)),
            verb("Draw a motion path", "", always!(sheet.take_tool(Tool::Track))),
        ],
    ],
);

pub(super) const ZOOM: &[Item] = &[
    item(
        "Zoom in",
        icons::MAGNIFYING_GLASS_PLUS,
        "Ctrl+=",
        Command::Look(|sheet| sheet.zoom(1.25, None)),
    ),
    item(
        "Zoom out",
        icons::MAGNIFYING_GLASS_MINUS,
        "Ctrl+−",
        Command::Look(|sheet| sheet.zoom(0.8, None)),
    ),
    item("Fit page", icons::CORNERS_OUT, "Ctrl+0", Command::Look(|sheet| sheet.fit(None))),
];

const VIEW: Menu = (
    "View",
    &[
        ZOOM,
        &[
            item(
                "Actual size",
                "",
                "Ctrl+1",
                Command::Look(|sheet| sheet.zoom(1.0 / sheet.scale(), None)),
            ),
            item(
                "Fit content",
                "",
                "Ctrl+2",
                Command::Look(|sheet| {
                    sheet.fit(sheet.bounds_of(sheet.display.objects.iter().map(|object| object.id)))
                }),
            ),
            item(
                "Fit selection",
                "",
                "Ctrl+3",
                Command::Look(|sheet| sheet.fit(sheet.bounds_of(sheet.selection.clone()))),
            ),
        ],
        &[
            item("Show grid", "", "", Command::Switch(Switch::Grid)),
            item("Snap to grid", "", "", Command::Switch(Switch::SnapToGrid)),
            item("Snap to objects", "", "", Command::Switch(Switch::SnapToObjects)),
            item("Bottom panel", "", "Ctrl+J", Command::Switch(Switch::Reports)),
            item("Dark theme", "", "", Command::Switch(Switch::Dark)),
        ],
    ],
);

const PROJECT: Menu = (
    "Project",
    &[
        &[
            item("Design or run", "", "F5", Command::Run { on_devices: false }),
            item("Run on real devices…", "", "Shift+F5", Command::Run { on_devices: true }),
            item("Record a display test", "", "", Command::Record),
        ],
        &[
            item("Tags", "", "Ctrl+T", Command::Table(Table::Tags)),
            item("Devices", "", "", Command::Table(Table::Devices)),
            item("Templates", "", "", Command::Table(Table::Templates)),
            item("Trends and lists", "", "", Command::Table(Table::Charts)),
            item("Maneuvers", "", "", Command::Table(Table::Maneuvers)),
            item("Engine scripts", "", "", Command::Table(Table::Scripts)),
            item("Reports", "", "", Command::Table(Table::Reports)),
            item("Users and rights", "", "", Command::Table(Table::Users)),
            item("Views of tags", "", "", Command::Table(Table::Views)),
            item("Display tests", "", "", Command::Table(Table::Tests)),
            item("Changes since the last commit", "", "", Command::Table(Table::Changes)),
            item("Cross references", "", "Ctrl+Shift+F", Command::Table(Table::References)),
            item("Settings", "", "", Command::Table(Table::Settings)),
            item("Display scripts…", "", "", Command::Scripts),
        ],
    ],
);

pub(super) const MENUS: [Menu; 8] = [FILE, EDIT, VIEW, TOOLS, OBJECT, ARRANGE, SHAPE, PROJECT];

pub(super) fn all() -> impl Iterator<Item = &'static Item> {
    MENUS.into_iter().flat_map(|(_, groups)| groups.iter().copied().flatten())
}

pub(super) fn for_keys(modifiers: egui::Modifiers, key: egui::Key) -> Option<Command> {
    let held = [
        (modifiers.command, "Ctrl+"),
        (modifiers.shift && key != egui::Key::Plus, "Shift+"),
        (modifiers.alt, "Alt+"),
    ];
    let keys: String = held
        .into_iter()
        .filter_map(|(is_held, name)| is_held.then_some(name))
        .chain([key.symbol_or_name()])
        .collect();
    let usual = match keys.as_str() {
        "Ctrl++" => "Ctrl+=",
        "Ctrl+Y" => "Ctrl+Shift+Z",
        "Backspace" => "Delete",
        keys => keys,
    };
    // The clipboard's keys arrive as events of their own.
    all()
        .find(|item| item.keys == usual)
        .map(|item| item.command)
        .filter(|command| !matches!(command, Command::Copy { .. } | Command::Paste { .. }))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn no_two_commands_share_a_name_or_keys() {
        let (mut names, mut keys) = (BTreeSet::new(), BTreeSet::new());
        for item in super::all() {
            assert!(
                names.insert(item.name) && (item.keys.is_empty() || keys.insert(item.keys)),
                "{}",
                item.name
            );
        }
    }
}
