mod behaviour;
mod every_property;
mod faults;
mod network;
mod painters;
mod pointer;

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use mimic_model::{Color, Project, Quality, Sample, Value, store};

use crate::{Bitmap, Scene, paint};

const GROUND: Color = Color::hex(0xD9DCDF);
const RED: Color = Color::hex(0xFF0000);
const BLUE: Color = Color::hex(0x0000FF);

fn at_ms(milliseconds: i64) -> Timestamp {
    Timestamp::from_millisecond(1_800_000_000_000 + milliseconds).unwrap()
}

/// A display file of 200 x 100 with these objects, numbered from 1.
fn page(head: &str, objects: &[&str]) -> String {
    let objects: String = objects
        .iter()
        .zip(1..)
        .map(|(object, id)| format!("[[object]]\nid = {id}\n{}\n", object.replace("; ", "\n")))
        .collect();
    format!("width = 200\nheight = 100\n{head}\n{objects}")
}

fn project(files: &[(&str, &str)]) -> Project {
    store::from_files(
        &files.iter().map(|(name, text)| ((*name).to_owned(), text.as_bytes().to_vec())).collect(),
    )
    .unwrap()
    .0
}

/// With initial values.
fn open(project: impl Into<Arc<Project>>, name: &str) -> Scene {
    let mut scene = Scene::open(project.into(), name, &Default::default()).unwrap();
    scene.settle(&HashMap::new(), at_ms(0));
    scene
}

/// With the float tags `/a` and `/b`.
fn scene(head: &str, objects: &[&str]) -> Scene {
    open(
        project(&[
            ("tags.toml", "'/a' = { unit = 'bar' }\n'/b' = {}"),
            ("displays/main.toml", &page(head, objects)),
        ]),
        "main",
    )
}

impl Scene {
    fn give(&mut self, path: &str, value: impl Into<Value>, quality: Quality) {
        let position = self.tags().iter().position(|each| each.as_str() == path).unwrap();
        self.set_tag(
            position,
            Sample { value: Some(value.into()), quality, time: at_ms(0) }.into(),
        );
        self.update(at_ms(0));
    }

    fn picture(&self) -> Bitmap {
        paint::picture(self)
    }

    fn at(&self, x: u32, y: u32) -> Color {
        self.picture().pixel(x, y)
    }

    fn letters(&self) -> String {
        self.troubles().map(|trouble| trouble.cause.letter()).collect()
    }
}

/// The share of pixels in which some channel differs by more than `tolerance`.
fn share_unlike(a: &[u8], b: &[u8], tolerance: u8) -> f64 {
    assert_eq!(a.len(), b.len());
    let unlike = a
        .chunks(4)
        .zip(b.chunks(4))
        .filter(|(a, b)| a != b && a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > tolerance));
    4.0 * unlike.count() as f64 / a.len() as f64
}
