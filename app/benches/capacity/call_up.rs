//! From the name of a display to its pixels, with every value live.

use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;
use mimic_engine::{DataFolder, Engine, Plant};
use mimic_model::store;
use mimic_scene::paint::CpuPainter;
use mimic_scene::{Camera, Scene};

use crate::{Outcome, Usage, tags};

/// Half are lamps, and half are values.
fn display(objects: usize) -> Outcome<String> {
    let (mut text, columns) =
        ("name = 'Wall'\nwidth = 1920\nheight = 1080\n".to_owned(), (objects / 2).isqrt());
    for at in 0..objects / 2 {
        let (x, y, tag) =
            (at % columns * 1900 / columns, at / columns * 1040 / columns, tags::path(0, at)?);
        text += &format!(
            "[[object]]\nid = {}\nkind = 'ellipse'\nx = {x}\ny = {y}\nwidth = 9\nheight = 9\nbind.fill = 'iif({{{tag}}} > 499, \"green\", \"red\")'\n\
            [[object]]\nid = {}\nkind = 'text'\nx = {}\ny = {y}\nfont_size = 11\nbind.text = '{{{tag}}}'\n",
            2 * at + 1,
            2 * at + 2,
            x + 12
        );
    }
    Ok(text)
}

pub fn run(objects: usize) -> Outcome<()> {
    let (folder, data) = (tempfile::tempdir()?, tempfile::tempdir()?);
    store::ProjectFolder::create(folder.path())?
        .0
        .save(&tags::plant(["modbus-tcp://127.0.0.1".to_owned()], objects / 2)?)?;
    std::fs::create_dir_all(folder.path().join("displays"))?;
    std::fs::write(folder.path().join("displays/wall.toml"), display(objects)?)?;
    let (engine, ports) =
        Engine::start(&store::load(folder.path())?.0, DataFolder::open(data.path())?);
    ports.iter().for_each(|port| tags::publish(port, 731));
    let (mut times, mut painter) = (Vec::new(), CpuPainter::default());
    for _ in 0..7 {
        let began = Instant::now();
        let mut scene = Scene::open(engine.project(), "Wall", &Default::default())?;
        scene.set_camera(Camera::fitting(scene.page(), [1920, 1080]));
        let changes = engine.subscribe(scene.tags(), Arc::new(|| ())).take_changes();
        changes.into_iter().for_each(|(position, state)| scene.set_tag(position, state));
        scene.update(Timestamp::now());
        let damage = scene.take_damage();
        std::hint::black_box(painter.paint(&scene, &damage));
        times.push(began.elapsed());
        if (scene.census().0, scene.tags().len()) != (objects, objects / 2) {
            return Err("the display is not whole".into());
        }
    }
    let first = times[0];
    times.sort();
    println!(
        "{objects} objects are called up in {:.0?}, the first time in {first:.0?}; {:.0} MiB",
        times[3],
        Usage::own()?.mebibytes
    );
    Ok(())
}
