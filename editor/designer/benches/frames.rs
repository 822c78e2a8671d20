//! The time of a whole frame of the designer, up to the meshes, with no painting.
//!
//! `cargo bench -p mimic-designer`

use std::error::Error;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, PointerButton, Pos2, RawInput, Rect, pos2, vec2};
use mimic_designer::{Studio, StudioSetup};
use mimic_model::display::{Binding, Display, Kind, Object, ObjectId, Prop};
use mimic_model::store::ProjectFolder;
use mimic_model::{Tag, TagPath};
use mimic_scene::{Damage, Scene};
use mimic_viewer::Surface;

type Outcome<T> = Result<T, Box<dyn Error>>;

const OBJECTS: u32 = 10_000;
const TAGS: u32 = 100_000;

struct Unpainted;

impl Surface for Unpainted {
    fn paint(&mut self, _: &egui::Context, _: &Scene, _: &Damage) -> Option<egui::TextureId> {
        None
    }
}

fn tag_path(number: u32) -> Result<TagPath, String> {
    format!("/area {}/unit {}/signal {number}", number / 5000, number / 50).parse()
}

/// The objects tile the page, and each is bound to a tag of its own.
fn write_project(root: &std::path::Path) -> Outcome<()> {
    let (mut folder, mut project) = ProjectFolder::create(root)?;
    for number in 0..TAGS {
        let description = format!("Pressure after pump {number}");
        project
            .tags
            .insert(tag_path(number)?, Tag::default().with(|tag| tag.description = description));
    }
    let mut display = Display { width: 4000, height: 2000, ..Display::default() };
    for number in 0..OBJECTS {
        let (x, y) = (f64::from(number % 100 * 40), f64::from(number / 100 * 20));
        let (kind, prop) = if number % 2 == 0 {
            (Kind::Rectangle, Prop::Level)
        } else {
            (Kind::Button, Prop::Text)
        };
        let mut object = Object::new(ObjectId(number + 1), kind)
            .with(Prop::X, x)
            .with(Prop::Y, y)
            .with(Prop::Width, 40.0)
            .with(Prop::Height, 20.0);
        object.bindings.insert(prop, Binding::direct(format!("{{{}}}", tag_path(number)?)));
        display.objects.push(object);
    }
    project.displays.insert("Large".to_owned(), Arc::new(display));
    Ok(folder.save(&project)?)
}

struct Window {
    context: egui::Context,
    studio: Studio,
    title: String,
}

impl Window {
    fn frame(&mut self, events: impl IntoIterator<Item = Event>) -> Duration {
        let input = RawInput {
            screen_rect: Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0))),
            events: events.into_iter().collect(),
            ..RawInput::default()
        };
        let start = Instant::now();
        let mut output = self.context.run_ui(input, |ui| self.studio.ui(ui));
        std::hint::black_box(self.context.tessellate(std::mem::take(&mut output.shapes), 1.0));
        let time = start.elapsed();
        output.textures_delta.clear();
        for command in output.viewport_output.values().flat_map(|viewport| &viewport.commands) {
            if let egui::ViewportCommand::Title(title) = command {
                self.title.clone_from(title);
            }
        }
        time
    }

    /// Lets the checks in the background end.
    fn rest(&mut self) {
        for _ in 0..30 {
            self.frame([]);
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    fn button(&mut self, pos: Pos2, pressed: bool) -> Duration {
        self.frame([Event::PointerMoved(pos)]);
        self.frame([Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        }])
    }
}

fn key(modifiers: Modifiers, key: Key) -> [Event; 2] {
    [true, false].map(|pressed| Event::Key {
        key,
        physical_key: None,
        pressed,
        repeat: false,
        modifiers,
    })
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    let [median, high, worst] =
        [50, 95, 100].map(|percent| times[(times.len() - 1) * percent / 100].as_secs_f64() * 1e3);
    println!("{what:<44} median {median:6.2} ms   95 % {high:6.2} ms   worst {worst:6.2} ms");
}

fn drag(window: &mut Window) -> Outcome<()> {
    let (mut presses, mut moves, mut releases) = (Vec::new(), Vec::new(), Vec::new());
    for turn in 0..5u8 {
        let start = pos2(700.0 + 100.0 * f32::from(turn), 400.0);
        presses.push(window.button(start, true));
        moves.extend((1..=100u8).map(|step| {
            window.frame([Event::PointerMoved(start + vec2(1.0, 2.0) * f32::from(step))])
        }));
        releases.push(window.button(start + vec2(100.0, 200.0), false));
        window.rest();
    }
    if !window.title.starts_with('•') {
        return Err("the drags moved nothing".into());
    }
    report("Press among 10,000 objects", presses);
    report("Drag among 10,000 objects", moves);
    report("Release, which makes the undo step", releases);
    Ok(())
}

fn filter(window: &mut Window) -> Outcome<()> {
    report("Open the table of 100,000 tags", vec![window.frame(key(Modifiers::COMMAND, Key::T))]);
    window.rest();
    window.frame(key(Modifiers::COMMAND, Key::F));
    window.frame([]);
    if !window.context.text_edit_focused() {
        return Err("the filter has no focus".into());
    }
    let mut times = Vec::new();
    for words in ["pressure 4711", "area 12/unit", "signal 99999", "nothing"] {
        times.extend(words.chars().map(|letter| window.frame([Event::Text(letter.into())])));
        times.extend(words.chars().map(|_| window.frame(key(Modifiers::NONE, Key::Backspace))));
    }
    report("A keystroke in the filter of 100,000 tags", times);
    Ok(())
}

fn main() -> Outcome<()> {
    let (scratch, context) = (tempfile::tempdir()?, egui::Context::default());
    let root = scratch.path().join("large");
    write_project(&root)?;
    let setup = StudioSetup {
        open_bench: |_| Ok(()),
        surfaces: Rc::new(|| Box::new(Unpainted)),
        demos: Vec::new(),
        recent_file: None,
    };
    let mut window = Window { studio: Studio::new(&context, setup), context, title: String::new() };
    window.studio.open(&root);
    (0..100)
        .find(|_| {
            window.rest();
            window.title.contains("large")
        })
        .ok_or("the project did not open")?;
    drag(&mut window)?;
    filter(&mut window)
}
