use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use jiff::Timestamp;
use kurbo::Size;
use mimic_model::{Project, Quality, Sample, TagPath, Value, quote, store};
use mimic_scene::{Camera, Cause, Scene, paint};

use super::WrongCall;
use crate::output;

const MOST_PIXELS: f64 = 100e6;

/// Draw a display to a file. It needs no screen and no GPU, and contacts nothing
#[derive(clap::Args)]
#[command(
    after_help = "Tags hold their initial values, as good.\n\nExample:\n  mimicboard render plant Overview -o overview.png --set /tank/level=80"
)]
pub struct Render {
    /// The project folder
    dir: PathBuf,
    display: String,
    /// A .png, .svg or .pdf file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Give a tag another value
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// Give a tag another quality: forced, simulated, stale, unknown, invalid or bad
    #[arg(long, value_name = "PATH=QUALITY")]
    quality: Vec<String>,
    /// Give the display a parameter
    #[arg(long, value_name = "NAME=VALUE")]
    arg: Vec<String>,
    /// Draw this view, not the whole page
    #[arg(long, value_name = "NAME")]
    view: Option<String>,
    /// In pixels; alone, the height follows
    #[arg(long)]
    width: Option<u32>,
    /// In pixels; alone, the width follows
    #[arg(long)]
    height: Option<u32>,
    /// Times its own size
    #[arg(long, conflicts_with_all = ["width", "height"])]
    scale: Option<f64>,
    /// The moment for now() and for flashing, such as 2026-01-31T08:00:00Z
    #[arg(long)]
    time: Option<Timestamp>,
}

type Painter = fn(&Scene) -> Result<Vec<u8>, String>;

impl Render {
    pub fn run(self) -> Result<()> {
        let painter = self.painter()?;
        let project = Arc::new(store::load(&self.dir)?.0);
        // An even second starts the flash cycle, where everything shows its own colour.
        let now = self.time.unwrap_or_else(|| {
            Timestamp::from_second(Timestamp::now().as_second() & !1).unwrap_or_default()
        });
        let samples = self.samples(&project, now).map_err(WrongCall)?;
        let argument = |pair: &String| {
            pair.split_once('=').map(|(name, value)| (name.to_owned(), Value::from(value)))
        };
        let arguments = self
            .arg
            .iter()
            .map(argument)
            .collect::<Option<_>>()
            .ok_or(WrongCall("--arg takes NAME=VALUE".to_owned()))?;

        mimic_model::format::use_zone_of(&project.settings);
        let mut scene =
            Scene::open(project, &self.display, &arguments).map_err(|cause| anyhow!(cause))?;
        scene.set_camera(self.camera(&scene).map_err(WrongCall)?);
        scene.settle(&samples, now);
        for trouble in scene.troubles().filter(|trouble| trouble.cause == Cause::Failed) {
            output::say(format_args!("warning: {} is marked: {}", trouble.object, trouble.detail));
        }
        let bytes = painter(&scene).map_err(|cause| anyhow!(cause))?;
        output::write_file(&self.output, bytes)
    }

    fn painter(&self) -> Result<Painter, WrongCall> {
        match self.output.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Ok(|scene| paint::picture(scene).to_png()),
            Some("svg") => Ok(|scene| paint::svg(scene).map(String::into_bytes)),
            Some("pdf") => Ok(paint::pdf),
            _ => {
                Err(WrongCall(format!("{} must end in .png, .svg or .pdf", self.output.display())))
            }
        }
    }

    fn samples(
        &self,
        project: &Project,
        now: Timestamp,
    ) -> Result<HashMap<TagPath, Sample>, String> {
        let mut samples = HashMap::new();
        for pair in &self.set {
            let (path, tag, value) =
                split(project, pair).map_err(|cause| format!("--set: {cause}"))?;
            let value =
                tag.accept(&value.into()).map_err(|cause| format!("--set {path}: {cause}"))?;
            samples.insert(path, Sample::good(value, now));
        }
        for pair in &self.quality {
            let (path, tag, quality) =
                split(project, pair).map_err(|cause| format!("--quality: {cause}"))?;
            let quality = quality.parse().map_err(|cause| format!("--quality {path}: {cause}"))?;
            let first = || Sample {
                value: (quality != Quality::Unknown).then(|| tag.initial_value()),
                quality,
                time: now,
            };
            samples.entry(path).or_insert_with(first).quality = quality;
        }
        Ok(samples)
    }

    fn camera(&self, scene: &Scene) -> Result<Camera, String> {
        let view = |name: &String| {
            scene
                .display()
                .view(name)
                .map(|view| view.rect())
                .ok_or_else(|| format!("the display has no view {}", quote(name)))
        };
        let part = self.view.as_ref().map_or(Ok(scene.page().to_rect()), view)?;
        let size = match (self.width.map(f64::from), self.height.map(f64::from)) {
            (Some(width), Some(height)) => Size::new(width, height),
            (Some(width), None) => part.size() * (width / part.width()),
            (None, Some(height)) => part.size() * (height / part.height()),
            (None, None) => part.size() * self.scale.unwrap_or(1.0),
        }
        .round();
        if !(size.min_side() >= 1.0
            && size.max_side() <= paint::LARGEST_SIDE.into()
            && size.area() <= MOST_PIXELS)
        {
            let limits = format!(
                "1 to {} pixels a side and at most {} million in all",
                paint::LARGEST_SIDE,
                MOST_PIXELS / 1e6
            );
            return Err(format!(
                "the picture would be {} x {}, and must be {limits}; use --width or --scale",
                size.width, size.height
            ));
        }
        let mut camera =
            Camera::fitting(scene.page(), [size.width as u32, size.height as u32]).showing(part);
        camera.density = (size.width / part.width()).min(size.height / part.height()).max(1.0);
        Ok(camera)
    }
}

/// Both a path and a value may hold `=`, so it splits where the front is a tag.
fn split<'a>(
    project: &Project,
    pair: &'a str,
) -> Result<(TagPath, mimic_model::Tag, &'a str), String> {
    let known = |(at, _)| {
        let path = pair[..at].parse().ok()?;
        let tag = project.tag(&path)?.into_owned();
        Some((path, tag, &pair[at + 1..]))
    };
    pair.match_indices('=').find_map(known).ok_or_else(|| {
        match pair.split_once('=').map(|(path, _)| path.parse()) {
            Some(Ok(path)) => project.no_such_tag(&path),
            Some(Err(cause)) => cause,
            None => format!("{} has no =", quote(pair)),
        }
    })
}
