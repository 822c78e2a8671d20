//! The picture of a bitmap object.

use std::io::Cursor;

use image::{ImageFormat, ImageReader};
use mimic_model::display::{Object, Prop};
use mimic_model::{quote, store};

use super::conversion::Conversion;
use crate::limits;
use crate::read::xml::Element;
use crate::source::file_name;

pub fn fill_in(
    element: &Element<'_>,
    object: &mut Object,
    conversion: &mut Conversion<'_>,
) -> Result<(), String> {
    let (wanted, neighbours) =
        (element.text_of("SourceImage").unwrap_or_default(), conversion.application.neighbours);
    let name = file_name(wanted);
    let file = neighbours.find(conversion.file, wanted);
    let file = file.ok_or_else(|| {
        format!("there is no picture {}; put it beside the XML file", quote(name))
    })?;
    let (bytes, extension) = neighbours.read(&file).and_then(shown_form).map_err(|cause| {
        format!("the picture {} cannot be read ({cause}); save it as PNG", quote(name))
    })?;
    // Two folders may each have a picture of that name.
    let stem = store::file_stem(name.rsplit_once('.').map_or(name, |(stem, _)| stem));
    let own = format!("{stem}-{}.{extension}", crate::fingerprint(&bytes));
    object.set(Prop::Source, own.as_str());
    conversion.needs.images.insert(own, bytes.into());
    Ok(())
}

/// The bytes that a display can show, and their extension.
fn shown_form(bytes: Vec<u8>) -> Result<(Vec<u8>, &'static str), String> {
    let fits = |width: u32, height: u32| match width.max(height) {
        _ if width.min(height) == 0 => Err("it is empty".to_owned()),
        side if side > limits::IMAGE_SIDE => {
            Err(format!("it is more than {} pixels a side", limits::IMAGE_SIDE))
        }
        _ => Ok(()),
    };
    let known = image::guess_format(&bytes);
    if known.is_err()
        && let Ok(mut pcx) = pcx::Reader::new(Cursor::new(&bytes))
    {
        let (width, height) = (u32::from(pcx.width()), u32::from(pcx.height()));
        fits(width, height)?;
        let (mut picture, mut png) = (image::RgbImage::new(width, height), Cursor::new(Vec::new()));
        pcx.read_rgb_pixels(&mut picture).map_err(|cause| cause.to_string())?;
        picture.write_to(&mut png, ImageFormat::Png).map_err(|cause| cause.to_string())?;
        return Ok((png.into_inner(), "png"));
    }
    // TGA has no signature, so it is what remains.
    let format = known.unwrap_or(ImageFormat::Tga);
    let size = ImageReader::with_format(Cursor::new(&bytes), format).into_dimensions();
    size.map_err(|cause| cause.to_string()).and_then(|(width, height)| fits(width, height))?;
    Ok((bytes, format.extensions_str().first().unwrap_or(&"img")))
}
