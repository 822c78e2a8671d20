//! Small pictures of symbols and displays, drawn off the UI thread.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use egui::{ColorImage, TextureHandle};
use mimic_model::display::{Display, ParameterType};
use mimic_model::{Color, Project, Tag, TagType, Value};
use mimic_scene::{Bitmap, Camera, Scene, paint};
use mimic_viewer::Job;

const LONGEST_SIDE: f64 = 256.0;

type Drawn = Vec<(String, Arc<Display>, Option<Bitmap>)>;

#[derive(Default)]
pub(crate) struct Thumbnails {
    /// With the display as it was drawn.
    known: HashMap<String, (Arc<Display>, Option<TextureHandle>)>,
    wanted: BTreeMap<String, Arc<Display>>,
    job: Option<Job<Drawn>>,
}

impl Thumbnails {
    /// The last that was drawn; a newer one follows when the display has changed.
    pub(crate) fn get(&mut self, project: &Project, name: &str) -> Option<TextureHandle> {
        let (display, known) = (project.display(name)?, self.known.get(name));
        if !known.is_some_and(|(drawn, _)| Arc::ptr_eq(drawn, &display)) {
            self.wanted.insert(name.to_owned(), display);
        }
        known?.1.clone()
    }

    pub(crate) fn work(&mut self, context: &egui::Context, project: &Project) {
        for (name, display, picture) in Job::finished(&mut self.job).into_iter().flatten() {
            let image = picture.map(|picture| {
                ColorImage::from_rgba_premultiplied(
                    [picture.width as usize, picture.height as usize],
                    &picture.pixels,
                )
            });
            self.wanted.remove(&name);
            self.known.insert(
                name,
                (
                    display,
                    image.map(|image| context.load_texture("thumbnail", image, Default::default())),
                ),
            );
        }
        if self.job.is_none() && !self.wanted.is_empty() {
            let (wanted, project) = (std::mem::take(&mut self.wanted), project.clone());
            self.job = Some(Job::start(context, move || {
                wanted
                    .into_iter()
                    .map(|(name, display)| {
                        (name.clone(), display.clone(), draw(&project, &name, &display))
                    })
                    .collect()
            }));
        }
    }
}

/// A symbol gets made-up tags that show it running, closed or two thirds full.
fn draw(project: &Project, name: &str, display: &Display) -> Option<Bitmap> {
    const SAMPLE: &str = "/Sample";
    let needs_tag = |each: &&mimic_model::display::Parameter| {
        each.kind == ParameterType::Tag && each.default.is_none() && each.test.is_none()
    };
    let arguments: BTreeMap<String, Value> = display
        .parameters
        .iter()
        .filter(needs_tag)
        .map(|each| (each.name.clone(), SAMPLE.into()))
        .collect();
    let mut project = project.clone();
    if !arguments.is_empty() {
        let tag = Tag::new(TagType::Int).with(|tag| {
            tag.initial = Some(2.into());
            tag.max = Some(3.0);
            tag.description = "Label".to_owned();
        });
        let members = ["", "/running", "/open", "/in_service", "/speed", "/current", "/set_point"];
        project.tags = members
            .iter()
            .filter_map(|member| Some((format!("{SAMPLE}{member}").parse().ok()?, tag.clone())))
            .collect::<BTreeMap<_, _>>()
            .into();
    }
    if display.is_symbol {
        project.displays.insert(
            name.to_owned(),
            Arc::new(Display { background: Color::NONE, ..display.clone() }),
        );
    }
    still_picture(Arc::new(project), name, &arguments, |_| LONGEST_SIDE)
}

/// With its tags at their initial values. `side` turns the page's longest side into the picture's.
pub(crate) fn still_picture(
    project: Arc<Project>,
    name: &str,
    arguments: &BTreeMap<String, Value>,
    side: impl Fn(f64) -> f64,
) -> Option<Bitmap> {
    let mut scene = Scene::open(project, name, arguments).ok()?;
    let longest = scene.page().max_side();
    let size = (scene.page() * (side(longest) / longest)).ceil();
    scene.set_camera(Camera::fitting(scene.page(), [size.width as u32, size.height as u32]));
    scene.hide_marks();
    scene.take_steady_values(&HashMap::new(), jiff::Timestamp::now());
    Some(paint::picture(&scene))
}
