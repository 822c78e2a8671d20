//! The images that a drawing embeds, or links to within its own folder.

use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path};
use std::sync::Arc;

use data_url::DataUrl;
use image::ImageFormat;
use resvg::usvg::ImageKind;

use super::document;
use crate::drawing::context::{self, Context};
use crate::limits;
use crate::read::{text, xml};

pub struct Images<'a> {
    /// By the key that takes the place of the link.
    pub loaded: HashMap<String, ImageKind>,
    outcomes: HashMap<&'a str, Result<String, String>>,
    folder: Option<&'a Path>,
    is_nested: bool,
    linked_bytes: u64,
}

impl<'a> Images<'a> {
    pub fn new(folder: Option<&'a Path>, is_nested: bool) -> Self {
        Self {
            loaded: HashMap::new(),
            outcomes: HashMap::new(),
            folder,
            is_nested,
            linked_bytes: 0,
        }
    }

    /// Returns its key.
    pub fn load(
        &mut self,
        link: &'a str,
        line: usize,
        context: &mut Context,
    ) -> Result<String, String> {
        if let Some(outcome) = self.outcomes.get(link) {
            return outcome.clone();
        }
        let bytes = match DataUrl::process(link) {
            Ok(url) => url
                .decode_to_vec()
                .map(|(bytes, _)| bytes)
                .map_err(|_| "its base64 is damaged".to_owned()),
            Err(_) => self.read_linked(link),
        };
        let outcome = bytes.and_then(|bytes| self.understand(bytes, line, context)).map(|kind| {
            let key = format!("image-{}", self.loaded.len());
            self.loaded.insert(key.clone(), kind);
            key
        });
        self.outcomes.insert(link, outcome.clone());
        outcome
    }

    fn read_linked(&mut self, link: &str) -> Result<Vec<u8>, String> {
        const OUTSIDE: &str =
            "only files in the drawing's own folder are read, so embed it or move it there";
        let name =
            percent_encoding::percent_decode_str(link).decode_utf8_lossy().replace('\\', "/");
        let is_downward = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if name.contains(':') || !Path::new(&name).components().all(is_downward) {
            return Err(OUTSIDE.to_owned());
        }
        let folder = self.folder.ok_or(
            "links are not followed from a zip or an image, so embed it or unpack the zip",
        )?;
        let unreadable = |cause| format!("it cannot be read: {cause}");
        let path = fs::canonicalize(folder.join(name)).map_err(unreadable)?;
        // A symbolic link may still lead out.
        if !path.starts_with(fs::canonicalize(folder).map_err(unreadable)?) || !path.is_file() {
            return Err(OUTSIDE.to_owned());
        }
        self.linked_bytes += fs::metadata(&path).map_err(unreadable)?.len();
        if self.linked_bytes > limits::FILE_BYTES {
            return Err(format!("a drawing links to at most {} MiB", limits::FILE_BYTES >> 20));
        }
        fs::read(path).map_err(unreadable)
    }

    fn understand(
        &self,
        bytes: Vec<u8>,
        line: usize,
        context: &mut Context,
    ) -> Result<ImageKind, String> {
        let Ok(format) = image::guess_format(&bytes) else {
            return self.nested_drawing(&bytes, line, context);
        };
        if format == ImageFormat::WebP {
            return Ok(ImageKind::WEBP(Arc::new(bytes)));
        }
        let picture = context::decode(&bytes, context)?;
        Ok(match format {
            ImageFormat::Png => ImageKind::PNG(Arc::new(bytes)),
            ImageFormat::Jpeg => ImageKind::JPEG(Arc::new(bytes)),
            _ => ImageKind::PNG(Arc::new(context::png(&picture)?)),
        })
    }

    fn nested_drawing(
        &self,
        bytes: &[u8],
        line: usize,
        context: &mut Context,
    ) -> Result<ImageKind, String> {
        let text = text::decode(bytes, None).content;
        if xml::root_name(&text) != Some("svg") {
            return Err("it is not a PNG, JPEG, GIF, BMP, TIFF, WebP or SVG image".to_owned());
        }
        if self.is_nested {
            return Err("drawings are images of each other at most one deep".to_owned());
        }
        let outer = std::mem::take(&mut context.remarks);
        let parsed = document::parse(&text, None, true, context);
        let inner = std::mem::replace(&mut context.remarks, outer);
        context.remarks.absorb(inner, line);
        parsed.map(|(tree, _)| ImageKind::SVG(tree)).map_err(|fault| fault.message)
    }
}
