//! Random displays through a save and a load.

use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::display::*;
use crate::{Color, Role, Value};

fn text(random: &mut Rng) -> String {
    let pieces = [
        "a",
        " ",
        "\"",
        "'",
        "'''",
        "\\",
        "\n",
        "\r\n",
        "\t",
        "\u{7}",
        "é",
        "水",
        "#",
        "{/x}",
        "[[object]]",
        "=",
        ".",
    ];
    (0..random.usize(0..5)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

fn number(random: &mut Rng) -> f64 {
    [random.f64() * 2000.0 - 1000.0, random.i32(-9..999).into(), random.f64() * 1e-9]
        [random.usize(..3)]
}

fn color(random: &mut Rng) -> Color {
    Color([0, 1, 2, 3].map(|_| [0, 255, random.u8(..)][random.usize(..3)]))
}

fn plain(random: &mut Rng) -> Value {
    [
        Value::from(random.bool()),
        random.i64(..).into(),
        number(random).into(),
        text(random).as_str().into(),
    ][random.usize(..4)]
    .clone()
}

fn property(random: &mut Rng, prop: Prop) -> PropValue {
    let point = |random: &mut Rng| kurbo::Point::new(number(random), number(random));
    match prop.info().kind {
        PropType::Bool => random.bool().into(),
        PropType::Number { .. } => number(random).into(),
        PropType::Color => color(random).into(),
        PropType::Text => text(random).as_str().into(),
        PropType::Choice(words) => PropValue::Choice(random.u8(..words.len() as u8)),
        PropType::Points => {
            (0..random.usize(..5)).map(|_| point(random)).collect::<Vec<_>>().into()
        }
        PropType::Numbers => {
            PropValue::Numbers((0..random.usize(..7)).map(|_| number(random)).collect())
        }
        PropType::Stops => PropValue::Stops(
            (0..random.usize(..4)).map(|_| (number(random), color(random))).collect(),
        ),
        PropType::Path => {
            let mut path = kurbo::BezPath::new();
            path.move_to(point(random));
            path.curve_to(point(random), point(random), point(random));
            path.close_path();
            path.into()
        }
    }
}

fn argument(random: &mut Rng) -> Argument {
    if random.bool() { Argument::Fixed(plain(random)) } else { Argument::Bound(binding(random)) }
}

fn binding(random: &mut Rng) -> Binding {
    let otherwise = random.bool().then(|| plain(random));
    let mapping = match random.u8(..5) {
        0 => Mapping::Direct,
        1 => Mapping::Range {
            from: [number(random), number(random)],
            to: [plain(random), plain(random)],
        },
        2 => Mapping::States {
            rows: (0..random.usize(..3)).map(|_| (plain(random), plain(random))).collect(),
            otherwise,
        },
        3 => Mapping::Thresholds {
            rows: (0..random.usize(..3)).map(|_| (number(random), plain(random))).collect(),
            otherwise,
        },
        _ => Mapping::Flowchart { yes: Box::new(argument(random)), no: Box::new(argument(random)) },
    };
    Binding {
        when: When::ALL[random.usize(..3)],
        fast: random.u8(..4) == 0,
        ..Binding::new(text(random), mapping)
    }
}

fn action(random: &mut Rng) -> Action {
    let (tag, more) = (text(random), text(random));
    let effect = match random.u8(..9) {
        0 => Effect::Write { tag, value: more },
        1 => Effect::Momentary { tag, reverse: random.bool() },
        2 => Effect::Prompt { tag, message: more, min: Some(number(random)), max: None },
        3 => Effect::Slide { tag, from: Side::Left, length: number(random), min: 0.0, max: 1.0 },
        4 => Effect::TagMenu { tag, parts: TagMenuPart::ALL[..random.usize(..3)].to_vec() },
        5 => Effect::Open {
            display: tag,
            view: more,
            arguments: [(text(random), plain(random))].into(),
            destination: Some(Destination::Inset),
            head: Some(2),
        },
        6 => Effect::System { program: tag, arguments: vec![more] },
        7 => Effect::Viewer { command: ViewerCommand::Print },
        _ => Effect::Menu {
            items: vec![MenuItem {
                label: tag,
                action: random.bool().then(|| Box::new(action(random))),
                unknown: Default::default(),
            }],
        },
    };
    let on = Trigger::ALL[random.usize(..Trigger::ALL.len())];
    Action {
        on,
        button: Button::ALL[random.usize(..3)],
        confirm: random.bool(),
        role: random.bool().then_some(Role::Admin),
        disabled: text(random),
        ..Action::new(effect)
    }
}

fn display(random: &mut Rng) -> Display {
    let mut display = Display {
        description: text(random),
        background: color(random),
        on_show: text(random),
        ports: vec![[1, random.i32(..)]],
        network: true,
        ..Display::default()
    };
    display.layers.push(Layer {
        name: text(random),
        fixed: random.bool(),
        min_zoom: Some(number(random)),
        visible: text(random),
        ..Layer::default()
    });
    display.defaults.insert(text(random), plain(random));
    for id in 0..random.u32(1..25) {
        let kind = Kind::ALL[random.usize(..Kind::ALL.len())];
        let holder = display
            .objects
            .iter()
            .rfind(|object| object.kind == kind.holder())
            .map(|object| object.id);
        let mut object = Object::new(
            ObjectId(id),
            if kind == Kind::Slice && holder.is_none() { Kind::Pie } else { kind },
        );
        (object.name, object.layer, object.parent) = (text(random), text(random), holder);
        for &prop in Prop::ALL.iter().filter(|prop| prop.applies_to(kind)) {
            match random.u8(..20) {
                0..4 => object.set(prop, property(random, prop)),
                4 if prop.applies_to(object.kind) => {
                    drop(object.bindings.insert(prop, binding(random)))
                }
                _ => {}
            }
        }
        object.arguments.extend((0..random.usize(..2)).map(|_| (text(random), argument(random))));
        object.unconverted.extend((0..random.usize(..2)).map(|_| (text(random), text(random))));
        object.actions.extend((0..random.usize(..3)).map(|_| action(random)));
        display.objects.push(object);
    }
    display
}

fn saved(display: &Display) -> String {
    file::display::write("A", display).unwrap()
}

#[test]
fn save_load_save_is_byte_identical() {
    for seed in 0..150 {
        let original = display(&mut Rng::with_seed(seed));
        let text = saved(&original);
        let (project, _) =
            from_files(&[("displays/a.toml".to_owned(), text.clone().into_bytes())].into())
                .unwrap_or_else(|fault| panic!("{fault}\n{text}"));
        assert_eq!(*project.displays["A"], original, "seed {seed}");
        assert_eq!(saved(&project.displays["A"]), text, "seed {seed}");
    }
}

#[test]
fn moving_one_object_changes_at_most_two_lines() {
    for seed in 0..40 {
        let (random, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (mut store, mut project) = ProjectFolder::create(folder.path()).unwrap();
        project.displays.insert("A".to_owned(), Arc::new(display(random)));
        store.save(&project).unwrap();
        let read = || std::fs::read_to_string(folder.path().join("displays/a.toml")).unwrap();
        let before = read();

        let (mut store, mut project) = ProjectFolder::open(folder.path()).unwrap();
        let objects = &mut Arc::make_mut(project.displays.get_mut("A").unwrap()).objects;
        let moved = random
            .choice(
                objects.iter_mut().filter(|object| object.kind != Kind::Slice).collect::<Vec<_>>(),
            )
            .unwrap();
        moved.set(Prop::X, 5000.5);
        moved.set(Prop::Y, 0.0);
        store.save(&project).unwrap();

        let after = read();
        let same_start = before.lines().zip(after.lines()).take_while(|(a, b)| a == b).count();
        let same_end =
            before.lines().rev().zip(after.lines().rev()).take_while(|(a, b)| a == b).count();
        assert!(
            before != after
                && [&before, &after]
                    .iter()
                    .all(|text| text.lines().count() <= same_start + same_end + 2),
            "seed {seed}"
        );
    }
}
