//! The designer's window: its layout, its commands and its dialogs.

mod bars;
mod commands;
mod deploying;
mod dialogs;
mod drops;
mod files;
mod importing;
mod keeping;
mod keys;
mod layout;
mod naming;
mod obey;
mod overlay;
mod renaming;
mod start;
mod studio;
mod trial;
mod view;

use std::collections::BTreeMap;
use std::path::PathBuf;

use egui::Ui;
use egui_phosphor::regular as icons;
use mimic_model::check::Place;
use mimic_model::display::Moment;
use mimic_model::{Color, Severity};
use mimic_viewer::{Surfaces, theme};

use crate::automation::{MenuRun, ReportsPage, ScriptsPage};
use crate::canvas::{Edit, Sheet};
use crate::document::Document;
use crate::panels::{Animated, AnimationEditor, Outline, Reports, TagBrowser, Thumbnails};
use crate::references::{Index, ReferencesPage, ViewsPage};
use crate::tags::{TagTable, Templates};
pub(crate) use commands::Command;
use dialogs::Dialog;
pub use importing::import_report;
use keeping::{Keeping, Opened};
pub(crate) use naming::Naming;
pub use start::Demo;
pub use studio::{Studio, StudioSetup};
pub(crate) use view::Lens;

/// What a panel asks of the window.
pub(crate) enum Request {
    Run(Command),
    Open(String),
    Reveal(Place),
    References(mimic_model::xref::Query),
    Animate(Animated),
    Name(Naming),
    /// A symbol, in the middle of the view.
    Place(String),
    Complain(String),
    /// One from the Scripts menu.
    Script(String),
    /// The IEC test bench, set up for this link.
    Bench(Option<Box<mimic_model::device::Link>>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Table {
    Tags,
    Devices,
    Templates,
    Charts,
    Maneuvers,
    Scripts,
    Reports,
    Users,
    Views,
    Tests,
    Changes,
    References,
    Settings,
}

impl Table {
    pub(crate) const ALL: [Self; 13] = [
        Self::Tags,
        Self::Devices,
        Self::Templates,
        Self::Charts,
        Self::Maneuvers,
        Self::Scripts,
        Self::Reports,
        Self::Users,
        Self::Views,
        Self::Tests,
        Self::Changes,
        Self::References,
        Self::Settings,
    ];

    pub(crate) fn name(self) -> &'static str {
        [
            "Tags",
            "Devices",
            "Templates",
            "Trends and lists",
            "Maneuvers",
            "Engine scripts",
            "Reports",
            "Users and rights",
            "Views of tags",
            "Display tests",
            "Changes",
            "Cross references",
            "Settings",
        ][self as usize]
    }

    pub(crate) fn icon(self) -> &'static str {
        [
            icons::TAG,
            icons::PLUGS,
            icons::COPY,
            icons::CHART_LINE,
            icons::LIST_CHECKS,
            icons::CODE,
            icons::FILE_TEXT,
            icons::USERS,
            icons::FUNNEL,
            icons::FLASK,
            icons::GIT_DIFF,
            icons::TREE_STRUCTURE,
            icons::GEAR,
        ][self as usize]
    }
}

#[derive(Clone, PartialEq)]
enum Tab {
    Display(String),
    Table(Table),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    Start,
    Quit,
}

/// What the panels remember.
#[derive(Default)]
struct Panels {
    browser: layout::Browser,
    display_filter: String,
    symbol_filter: String,
    tag_browser: TagBrowser,
    outline: Outline,
    reports: Reports,
    hides_reports: bool,
    animations: AnimationEditor,
    script: Option<Moment>,
    tag_table: TagTable,
    devices: crate::tags::Devices,
    chart: String,
    maneuver: String,
    scripts: ScriptsPage,
    templates_of_reports: ReportsPage,
    users: crate::tags::Users,
    templates: Templates,
    tests: crate::review::TestsPage,
    changes: crate::review::ChangesPage,
    index: Index,
    references: ReferencesPage,
    views: ViewsPage,
    target: deploying::Target,
}

/// One open project.
struct Designer {
    context: egui::Context,
    surfaces: Surfaces,
    root: PathBuf,
    document: Document,
    keeping: Keeping,
    tabs: Vec<Tab>,
    current: Option<Tab>,
    sheets: BTreeMap<String, Sheet>,
    view: view::View,
    panels: Panels,
    thumbnails: Thumbnails,
    requests: Vec<Request>,
    dialog: Option<Dialog>,
    reading: Option<files::Reading>,
    exporting: Option<mimic_viewer::Job<Result<String, String>>>,
    trial: Option<trial::Trial>,
    /// The last thing said, until the next click.
    notice: Option<(Severity, String)>,
    repoints_next_paste: bool,
    /// The last click was in an editor that floats, so keys are not for the canvas.
    is_in_editor: bool,
    modifiers: egui::Modifiers,
    focus: Option<egui::Id>,
    exit: Option<Exit>,
    /// The command line of a bench that is to be opened.
    bench: Option<Vec<std::ffi::OsString>>,
}

impl Designer {
    fn new(
        context: &egui::Context,
        surfaces: Surfaces,
        Opened { folder, project, recovered }: Opened,
    ) -> Self {
        let mut designer = Self {
            context: context.clone(),
            view: view::View::new(surfaces()),
            surfaces,
            root: folder.root().to_owned(),
            keeping: Keeping::start(context, folder, &project),
            document: Document::new(project),
            tabs: Vec::new(),
            current: None,
            sheets: BTreeMap::new(),
            panels: Panels::default(),
            thumbnails: Thumbnails::default(),
            requests: Vec::new(),
            dialog: recovered.map(|recovered| Dialog::Recover(Box::new(recovered))),
            reading: None,
            exporting: None,
            trial: None,
            notice: None,
            repoints_next_paste: false,
            is_in_editor: false,
            modifiers: egui::Modifiers::NONE,
            focus: None,
            exit: None,
            bench: None,
        };
        designer.open_start_display();
        designer
    }

    fn ui(&mut self, ui: &mut Ui) {
        // Typing in one field is one step.
        let focus = ui.memory(|memory| memory.focused());
        if std::mem::replace(&mut self.focus, focus) != focus {
            self.document.settle();
        }
        if ui.input(|input| input.pointer.any_pressed()) {
            self.notice = None;
            let layer =
                self.context.pointer_interact_pos().and_then(|at| self.context.layer_id_at(at));
            self.is_in_editor = layer.is_some_and(|layer| layer.order == egui::Order::Middle);
        }
        self.is_in_editor &= self.panels.animations.is_open || self.panels.script.is_some();
        let revision = self.document.revision();
        self.take_news();
        self.take_files();
        self.take_keys();
        self.follow_document();
        self.lay_out(ui);
        self.show_dialog(ui);
        let requests = std::mem::take(&mut self.requests);
        let has_requests = !requests.is_empty();
        for request in requests {
            self.attempt(|designer| designer.fulfil(request));
        }
        if !ui.input(|input| input.pointer.any_down())
            && ui.memory(|memory| memory.focused().is_none())
        {
            self.document.settle();
        }
        self.keep();
        self.panels.reports.work(&self.context, &self.document);
        self.thumbnails.work(&self.context, self.document.project());
        if has_requests || revision != self.document.revision() {
            self.context.request_repaint();
        }
    }

    fn say(&mut self, severity: Severity, message: &str) {
        let message = mimic_viewer::sentence(message);
        self.panels.reports.log(severity, &message);
        self.notice = Some((severity, message));
        self.context.request_repaint();
    }

    /// A failure becomes a notice.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), String>) {
        if let Err(cause) = work(self) {
            self.say(Severity::Error, &cause);
        }
    }

    fn display_name(&self) -> Option<&str> {
        if let Some(Tab::Display(name)) = &self.current { Some(name) } else { None }
    }

    fn sheet(&self) -> Option<&Sheet> {
        self.sheets.get(self.display_name()?)
    }

    fn edit(&mut self) -> Result<Edit<'_>, String> {
        let name = self.display_name().unwrap_or_default().to_owned();
        let sheet = self.sheets.get_mut(&name).ok_or("Open a display first.")?;
        sheet.follow(self.document.project());
        Ok(Edit { document: &mut self.document, sheet })
    }

    fn pasteboard(&self) -> Color {
        Color(theme::palette_of(self.context.theme()).pasteboard.to_array())
    }

    fn open(&mut self, tab: Tab) -> Result<(), String> {
        if let Tab::Display(name) = &tab
            && !self.sheets.contains_key(name)
        {
            self.sheets.insert(
                name.clone(),
                Sheet::open(self.document.project(), name, self.pasteboard())?,
            );
        }
        self.tabs.extend((!self.tabs.contains(&tab)).then(|| tab.clone()));
        self.current = Some(tab);
        Ok(())
    }

    fn open_start_display(&mut self) {
        if let Some(name) = self.document.project().start_display().map(str::to_owned) {
            self.attempt(|designer| designer.open(Tab::Display(name)));
        }
    }

    fn close(&mut self, tab: &Tab) {
        self.tabs.retain(|other| other != tab);
        self.sheets.retain(|name, _| !matches!(tab, Tab::Display(closed) if closed == name));
        if self.current.as_ref() == Some(tab) {
            self.current = self.tabs.last().cloned();
        }
    }

    fn follow_document(&mut self) {
        mimic_model::format::use_zone_of(&self.document.project().settings);
        let gone: Vec<_> = self
            .sheets
            .keys()
            .filter(|name| !self.document.project().displays.contains_key(*name))
            .cloned()
            .collect();
        gone.into_iter().for_each(|name| self.close(&Tab::Display(name)));
        let pasteboard = self.pasteboard();
        if let Ok(edit) = self.edit() {
            edit.sheet.set_pasteboard(pasteboard);
        }
    }
}
