//! Random edits of every kind.

use fastrand::Rng;
use kurbo::{Affine, Point, Vec2};
use mimic_model::device::{Device, Link, modbus};
use mimic_model::display::{Binding, Kind, Layer, Prop};
use mimic_model::rename::{Rename, rename_display};
use mimic_model::template::Template;
use mimic_model::{Color, Tag, store};

use super::{Desk, path};
use crate::canvas::{Clipping, Edge, Keys, Order, PointEdit, Sheet, TagForm, Tool};

fn pick<T: Copy>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())]
}

fn somewhere(random: &mut Rng) -> Point {
    Point::new(random.f64() * 400.0, random.f64() * 300.0)
}

fn with_pointer(desk: &mut Desk, random: &mut Rng) {
    let keys = Keys { shift: random.u8(..4) == 0, control: false, alt: random.bool() };
    if random.bool() {
        let kinds = [
            Kind::Rectangle,
            Kind::Ellipse,
            Kind::Arc,
            Kind::Line,
            Kind::Polygon,
            Kind::Path,
            Kind::Pipe,
            Kind::Text,
            Kind::Button,
            Kind::Pie,
            Kind::Trend,
        ];
        desk.sheet.take_tool(Tool::Draw(pick(random, &kinds)));
        while desk.sheet.tool != Tool::Select {
            desk.drag(somewhere(random), somewhere(random), keys);
            if random.bool() {
                desk.edit().finish_trace(random.bool());
            }
        }
    } else {
        desk.sheet.take_tool(pick(random, &[Tool::Select, Tool::Points]));
        let grip = random.choice(desk.sheet.grips()).map(|(_, at)| at);
        desk.drag(grip.unwrap_or(somewhere(random)), somewhere(random), keys);
    }
}

fn on_selection(desk: &mut Desk, random: &mut Rng) -> Result<(), String> {
    use PointEdit::*;
    let mut edit = desk.edit();
    match random.u8(..19) {
        0 => edit.delete(),
        1 => edit.duplicate(),
        2 | 3 => edit.group()?,
        4 => edit.ungroup()?,
        5 => edit
            .reorder(pick(random, &[Order::Front, Order::Forward, Order::Backward, Order::Back])),
        6 => edit.align(Edge(random.bool(), 0.5)),
        7 => edit.distribute(random.bool())?,
        8 => edit.turn_selection(
            "Turn",
            pick(random, &[Affine::FLIP_X, Affine::FLIP_Y, Affine::rotate(1.0)]),
        ),
        9 => edit.toggle_lock(),
        10 => edit.combine()?,
        11 => edit.split()?,
        12 => edit.simplify()?,
        13 => edit.convert(pick(random, &[Kind::Path, Kind::Pipe]))?,
        14 => {
            edit.sheet.knot = Some((0, random.usize(..3)));
            edit.edit_point(pick(
                random,
                &[Add, Delete, OneHandle, TwoHandles, Straighten, Open, Close, Detach],
            ))?;
        }
        15 => edit.make_symbol(&format!("Symbol {}", random.u8(..)))?,
        16 => edit.change_selected("Colour", |object| object.set(Prop::Fill, Color::hex(0x123456))),
        17 => edit.change_selected("Bind", |object| {
            drop(object.bindings.insert(Prop::Visible, Binding::direct("{/a/running}")))
        }),
        _ => {
            let text = edit.sheet.copy().ok_or("nothing")?.to_text().unwrap();
            edit.paste(Clipping::from_text(&text).unwrap(), Vec2::ZERO);
        }
    }
    Ok(())
}

fn on_project(desk: &mut Desk, random: &mut Rng) {
    let (name, mut edit) = (format!("n{}", random.u32(..)), desk.edit());
    match random.u8(..4) {
        0 => return edit.place_symbol("process/pump", Some(&path("/a")), somewhere(random)),
        1 => {
            return edit.place_tag(
                &path("/b/speed"),
                pick(random, &TagForm::ALL).0,
                somewhere(random),
            );
        }
        2 => {
            return edit.change("Layer", |display| {
                display.layers.push(Layer { name, ..Layer::default() })
            });
        }
        _ => {}
    }
    let project = edit.document.edit("Project");
    let tag = random.choice(project.tags.keys()).cloned().unwrap();
    match random.u8(..7) {
        0 => drop(Rename::Tags(tag, path(&format!("/{name}"))).apply(project)),
        1 => drop(project.tags.insert(path(&format!("/{name}")), Tag::default())),
        2 => drop(project.devices.insert(
            name,
            Device::new(Link::ModbusTcp(modbus::Settings {
                host: "localhost".into(),
                ..Default::default()
            })),
        )),
        3 => project.settings.palette.push(Color::hex(random.u32(..0xFF_FFFF))),
        4 => drop(project.images.insert(format!("{name}.png"), name.as_bytes().into())),
        5 => {
            let (tags, uses) = (
                [(path("/x"), Tag::default())].into(),
                [(path(&format!("/{name}")), Default::default())].into(),
            );
            project.set_template("Pump", Template { tags, uses, ..Default::default() });
        }
        _ => {
            if let Some(old) = project.displays.keys().find(|name| *name != "Main").cloned() {
                rename_display(project, &old, &name);
            }
        }
    }
}

fn edit_at_random(desk: &mut Desk, random: &mut Rng) {
    if let Some(first) =
        random.choice(&desk.sheet.display.objects).cloned().filter(|_| random.bool())
    {
        let others = desk.sheet.display.objects.iter().filter(|other| {
            other.parent == first.parent && other.id != first.id && random.u8(..4) == 0
        });
        desk.sheet.select([first.id].into_iter().chain(others.map(|other| other.id)).collect());
    }
    match random.u8(..10) {
        0..3 => with_pointer(desk, random),
        3..8 => drop(on_selection(desk, random)),
        8 => on_project(desk, random),
        _ => desk.retrace(random.bool()),
    }
}

#[test]
fn any_edits_undone_restore_the_files_byte_for_byte() {
    for seed in 0..10 {
        let (mut random, mut desk) = (Rng::with_seed(seed), Desk::new());
        (0..10).for_each(|_| edit_at_random(&mut desk, &mut random));
        let mut desk = Desk::with(desk.document.project().clone());
        let files = |desk: &Desk| {
            store::to_files(desk.document.project())
                .unwrap_or_else(|cause| panic!("seed {seed}: {cause}"))
        };
        let before = files(&desk);
        for step in 0..50 {
            edit_at_random(&mut desk, &mut random);
            desk.edit();
            // What is on screen is what a save would give back.
            let (reread, _) = store::from_files(&files(&desk))
                .unwrap_or_else(|cause| panic!("seed {seed}, step {step}: {cause}"));
            assert_eq!(
                reread.displays,
                desk.document.project().displays,
                "seed {seed}, step {step}"
            );
            let fresh = Sheet::open(&reread, "Main", Color::WHITE).unwrap();
            for object in fresh.display.objects.iter().filter(|_| step % 4 == 0) {
                let [kept, built] = [&desk.sheet, &fresh]
                    .map(|sheet| sheet.bounds_of([object.id]).unwrap_or_default());
                assert!(
                    kept.center().distance(built.center()) < 0.01,
                    "seed {seed}, step {step}: {kept:?}, not {built:?}, for {object:?}"
                );
            }
        }
        let retrace_all = |desk: &mut Desk, backwards| {
            while desk.document.next_step(backwards).is_some() {
                desk.retrace(backwards);
            }
            files(desk)
        };
        let after = retrace_all(&mut desk, false);
        assert!(after != before, "seed {seed} changed nothing");
        assert!(retrace_all(&mut desk, true) == before, "seed {seed}: undo");
        assert!(retrace_all(&mut desk, false) == after, "seed {seed}: redo");
    }
}
