//! The designer or a station under egui_kittest, worked by mouse and keyboard alone.

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{By, NodeT, Queryable};
use mimic_designer::{Studio, StudioSetup};
use mimic_viewer::{CpuSurface, Station, StationSetup};

use super::until;

type Content = Box<dyn FnMut(&mut egui::Ui)>;

/// With what was last copied.
pub struct Window(Harness<'static, Option<Content>>, String);

#[derive(Debug)]
struct Dropped(std::path::PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &std::path::Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|cause| cause.to_string())
    }
}

/// Text that only stands beside a widget has the widget's name too.
fn widget(name: &str) -> By<'_> {
    By::new().label(name).predicate(|node| node.role() != egui::accesskit::Role::Label)
}

impl Window {
    /// The content is made in one frame and shown from the next, when its fonts are there.
    fn new(make: impl FnOnce(&egui::Context) -> Content + 'static) -> Self {
        let mut make = Some(make);
        let show = move |ui: &mut egui::Ui, content: &mut Option<Content>| match content {
            Some(content) => drop(
                ui.scope_builder(egui::UiBuilder::new().max_rect(ui.ctx().content_rect()), content),
            ),
            None => *content = make.take().map(|make| make(ui.ctx())),
        };
        Self(
            Harness::builder()
                .with_size([1600.0, 1000.0])
                .with_step_dt(0.05)
                .with_max_steps(100)
                .build_ui_state(show, None),
            String::new(),
        )
    }

    pub fn start_screen() -> Self {
        Self::new(|context| {
            let setup = StudioSetup {
                surfaces: CpuSurface::maker(),
                demos: Vec::new(),
                open_bench: |arguments| Err(format!("bench {arguments:?}")),
                recent_file: None,
            };
            let mut studio = Studio::new(context, setup);
            Box::new(move |ui| studio.ui(ui))
        })
    }

    pub fn bench(settings: mimic_bench::Settings, memory: Option<std::path::PathBuf>) -> Self {
        Self::new(|context| {
            let setup = mimic_designer::BenchSetup {
                settings,
                recording: None,
                certificates: Default::default(),
                memory,
            };
            let mut bench = mimic_designer::BenchWindow::new(context, setup);
            Box::new(move |ui| bench.ui(ui))
        })
    }

    pub fn station(setup: StationSetup) -> Self {
        Self::new(|context| {
            let mut station = Station::new(context, setup, CpuSurface::maker());
            Box::new(move |ui| station.ui(ui))
        })
    }

    pub fn designer(root: &std::path::Path) -> Self {
        let mut designer = Self::start_screen();
        designer.click("Open a project");
        designer.type_text(root.to_str().unwrap());
        designer.click("Open");
        designer.find("Canvas");
        designer
    }

    pub fn lose_focus(&mut self) {
        self.0.input_mut().focused = false;
        self.send(Event::WindowFocused(false));
    }

    pub fn send(&mut self, event: Event) {
        self.0.input_mut().events.push(event);
        self.0.step();
        for command in &self.0.output().platform_output.commands {
            if let egui::OutputCommand::CopyText(text) = command {
                self.1.clone_from(text);
            }
        }
        self.0.step();
    }

    pub fn copied(&self) -> &str {
        &self.1
    }

    /// Waits for it; of several, it is the last.
    #[track_caller]
    pub fn find(&mut self, name: &str) -> egui::Rect {
        let look = || {
            self.0.run_steps(2);
            self.0
                .query_all(widget(name))
                .last()
                .map(|node| node.rect())
                .ok_or_else(|| format!("no {name} among {:?}", self.words()))
        };
        until(look, Result::is_ok).unwrap()
    }

    /// Every name and value in the window.
    pub fn words(&self) -> Vec<String> {
        let nodes = self.0.root().children_recursive().map(|node| node.accesskit_node());
        nodes.flat_map(|node| [node.label(), node.value()]).flatten().collect()
    }

    /// Waits until the window says it.
    #[track_caller]
    pub fn sees(&mut self, part: &str) {
        let look = || {
            self.0.run_steps(2);
            self.words()
        };
        until(look, |words| words.iter().any(|text| text.contains(part)));
    }

    /// A place on the canvas, from its middle.
    pub fn on_canvas(&mut self, x: f32, y: f32) -> Pos2 {
        self.find("Canvas").center() + Vec2::new(x, y)
    }

    pub fn button(&mut self, pos: Pos2, pressed: bool) {
        self.send(Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }

    pub fn drag(&mut self, from: Pos2, to: Pos2) {
        self.send(Event::PointerMoved(from));
        self.button(from, true);
        for at in [from.lerp(to, 0.5), to].into_iter().filter(|_| from != to) {
            self.send(Event::PointerMoved(at));
        }
        self.button(to, false);
        // So that the next click is not a double one.
        self.0.run_steps(4);
    }

    #[track_caller]
    pub fn click(&mut self, name: &str) {
        if self.find(name).max.y > 900.0 {
            self.0.query_all(widget(name)).last().unwrap().scroll_to_me();
            self.0.run_steps(10);
        }
        // A table's row is wider than the table.
        let area = self.find(name);
        let at = area.with_max_x(area.max.x.min(area.min.x + 400.0)).center();
        self.drag(at, at);
    }

    /// The last whose name has `part` in it.
    #[track_caller]
    pub fn click_row(&mut self, part: &str) {
        self.sees(part);
        let name = self.words().into_iter().rfind(|name| name.contains(part)).unwrap();
        self.click(&name);
    }

    /// As from a file manager.
    pub fn drop_file(&mut self, path: std::path::PathBuf) {
        self.0.input_mut().dropped_files.push(std::sync::Arc::new(Dropped(path)));
        self.0.run_steps(2);
    }

    pub fn double_click_canvas(&mut self, x: f32, y: f32) {
        let at = self.on_canvas(x, y);
        self.0.run_steps(20);
        self.send(Event::PointerMoved(at));
        [true, false, true, false].into_iter().for_each(|pressed| self.button(at, pressed));
    }

    pub fn click_canvas(&mut self, x: f32, y: f32) {
        let at = self.on_canvas(x, y);
        self.drag(at, at);
    }

    #[track_caller]
    pub fn drag_to_canvas(&mut self, name: &str, x: f32, y: f32) {
        let (from, to) = (self.find(name).center(), self.on_canvas(x, y));
        self.drag(from, to);
    }

    pub fn draw(&mut self, tool: &str, from: [f32; 2], to: [f32; 2]) {
        self.click(tool);
        let (from, to) = (self.on_canvas(from[0], from[1]), self.on_canvas(to[0], to[1]));
        self.drag(from, to);
    }

    pub fn press(&mut self, modifiers: Modifiers, key: Key) {
        for pressed in [true, false] {
            self.send(Event::Key { key, physical_key: None, pressed, repeat: false, modifiers });
        }
    }

    pub fn type_text(&mut self, text: &str) {
        self.send(Event::Text(text.to_owned()));
    }

    pub fn paste(&mut self, text: &str) {
        self.send(Event::Paste(text.to_owned()));
    }

    /// Replaces what a field holds.
    #[track_caller]
    pub fn fill(&mut self, name: &str, text: &str) {
        self.click(name);
        self.press(Modifiers::COMMAND, Key::A);
        self.type_text(text);
    }

    #[track_caller]
    pub fn choose(&mut self, name: &str, option: &str) {
        self.click(name);
        self.click(option);
    }

    /// A station's question takes no click in its first moment.
    #[track_caller]
    pub fn answer(&mut self, button: &str) {
        self.find(button);
        std::thread::sleep(std::time::Duration::from_millis(400));
        self.click(button);
    }

    /// On the window's own clock.
    pub fn pass(&mut self, seconds: usize) {
        self.0.run_steps(20 * seconds);
    }

    #[track_caller]
    pub fn loses(&mut self, part: &str) {
        let look = || {
            self.0.run_steps(2);
            self.words()
        };
        until(look, |words| !words.iter().any(|text| text.contains(part)));
    }

    pub fn click_at(&mut self, x: f32, y: f32, button: PointerButton) {
        let pos = Pos2::new(x, y);
        self.send(Event::PointerMoved(pos));
        for pressed in [true, false] {
            self.send(Event::PointerButton { pos, button, pressed, modifiers: Modifiers::NONE });
        }
        self.0.run_steps(14);
    }

    pub fn log_on(&mut self, name: &str, password: &str) {
        self.click_row("View only");
        self.fill("User name", name);
        self.fill("Password", password);
        self.answer("Log on");
    }

    pub fn save(&mut self) {
        self.press(Modifiers::COMMAND, Key::S);
        self.sees("All saved");
    }
}
