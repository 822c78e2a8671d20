//! Images from the project and from a URL.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use kurbo::{Affine, Rect, Shape, Size};
use mimic_model::display::{ImageFit, Kind, Prop};
use mimic_model::{Color, Project, Quality, format};

use super::geometry::stretch;
use super::{Lowering, label};
use crate::Bitmap;
use crate::draw::{Outline, Paint, Texture};
use crate::text::{Paragraph, Style};

pub(crate) struct Images {
    project: Arc<Project>,
    /// By file and transparent colour.
    decoded: HashMap<(String, Color), Result<Arc<Bitmap>, String>>,
    /// By URL.
    pub(crate) remote: HashMap<String, Remote>,
}

#[derive(Default)]
pub(crate) struct Remote {
    /// The last that arrived, and when.
    pub(crate) picture: Option<(Arc<Bitmap>, Timestamp)>,
    /// Why the last fetch failed.
    pub(crate) failure: Option<String>,
}

impl Images {
    pub(crate) fn new(project: Arc<Project>) -> Self {
        Self { project, decoded: HashMap::new(), remote: HashMap::new() }
    }

    pub(crate) fn remote_quality(&self, url: &str) -> Quality {
        match self
            .remote
            .get(url)
            .map(|remote| (remote.picture.is_some(), remote.failure.is_some()))
        {
            Some((true, false)) => Quality::Good,
            Some((true, true)) => Quality::Stale,
            Some((false, true)) => Quality::Bad,
            _ => Quality::Unknown,
        }
    }

    pub(super) fn file(&mut self, name: &str, transparent: Color) -> Result<Arc<Bitmap>, String> {
        let decode = || {
            let bytes =
                self.project.images.get(name).ok_or_else(|| self.project.no_such_image(name))?;
            Ok(keyed(
                Arc::new(Bitmap::decode(bytes).map_err(|cause| format!("{name}: {cause}"))?),
                transparent,
            ))
        };
        self.decoded.entry((name.to_owned(), transparent)).or_insert_with(decode).clone()
    }
}

fn keyed(bitmap: Arc<Bitmap>, transparent: Color) -> Arc<Bitmap> {
    if transparent.is_none() { bitmap } else { Arc::new(bitmap.without(transparent)) }
}

impl Lowering<'_> {
    pub(super) fn picture(&mut self) {
        let (source, transparent) =
            (self.props.text(Prop::Source), self.props.color(Prop::Transparent));
        if self.props.object.kind == Kind::Image {
            return match self.images.file(source, transparent) {
                Ok(bitmap) => self.fitted(bitmap),
                Err(fault) => {
                    self.placeholder(source);
                    self.figure.fault = Some(fault);
                }
            };
        }
        let remote = self.images.remote.get(source);
        let failure = remote.and_then(|remote| remote.failure.clone());
        match remote.and_then(|remote| remote.picture.clone()) {
            None => self.placeholder(failure.as_deref().unwrap_or("No picture yet")),
            Some((bitmap, time)) => {
                self.fitted(keyed(bitmap, transparent));
                if failure.is_some() {
                    self.caption(&format!(
                        "Old picture, from {}",
                        format::time(time, "%Y-%m-%d %H:%M:%S")
                    ));
                }
            }
        }
    }

    fn fitted(&mut self, bitmap: Arc<Bitmap>) {
        let own = Size::new(bitmap.width.into(), bitmap.height.into());
        let frame = self.take_box(own.to_rect());
        let fit = self.props.choice(Prop::Fit);
        let place = match fit {
            ImageFit::Stretch => frame,
            ImageFit::Center => Rect::from_center_size(frame.center(), own),
            ImageFit::Tile => frame.with_size(own),
            ImageFit::Contain => Rect::from_center_size(
                frame.center(),
                own * (frame.width() / own.width).min(frame.height() / own.height),
            ),
        };
        if !place.is_zero_area() {
            let repeats = fit == ImageFit::Tile;
            let texture =
                Texture { bitmap, transform: stretch(own.to_rect(), place), repeats, smooth: true };
            self.figure.fill(
                Outline::of(if repeats { frame } else { frame.intersect(place) }),
                Paint::Texture(texture),
            );
        }
        self.outline(frame.to_path(0.1), Some(Outline::of(frame)));
    }

    fn caption(&mut self, text: &str) {
        let frame = self.figure.frame;
        let paragraph = Paragraph::new(text, "", Style::default(), 13.0, Some(frame.width() - 8.0));
        let strip = Rect { y0: frame.y1 - paragraph.size().height - 8.0, ..frame };
        self.figure.solid(strip, Color::BLACK.faded(0.7));
        label::set(&mut self.figure, paragraph, strip, (0.5, 0.5), Affine::IDENTITY, Color::WHITE);
    }
}
