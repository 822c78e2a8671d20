//! Displays at rest, and what is done to their pictures.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use kurbo::Rect;
use mimic_model::{Color, Project};
use mimic_scene::{Bitmap, Camera, Scene};

/// Another processor smooths edges a little differently.
const SAME_WITHIN: u8 = 48;

/// With initial values and its parameters' test values, at its own size if that fits `longest_side`.
pub(crate) fn still(
    project: &Arc<Project>,
    name: &str,
    longest_side: f64,
) -> Result<Scene, String> {
    let display = project.display(name).ok_or_else(|| project.no_such_display(name))?;
    let arguments =
        display.parameters.iter().filter_map(|it| Some((it.name.clone(), it.test.clone()?)));
    let mut scene = Scene::open(project.clone(), name, &arguments.collect())?;
    let size = (scene.page() * (longest_side / scene.page().max_side()).min(1.0)).ceil();
    scene.set_camera(Camera::fitting(scene.page(), [size.width as u32, size.height as u32]));
    scene.hide_marks();
    scene.settle(&HashMap::new(), Timestamp::UNIX_EPOCH);
    Ok(scene)
}

/// The pixels of `area` that are in the picture, row by row.
pub(crate) fn places(picture: &Bitmap, area: Rect) -> impl Iterator<Item = (u32, u32)> + use<> {
    let area = within(picture, area);
    (area.y0 as u32..area.y1 as u32)
        .flat_map(move |y| (area.x0 as u32..area.x1 as u32).map(move |x| (x, y)))
}

fn within(picture: &Bitmap, area: Rect) -> Rect {
    area.expand().intersect(Rect::new(0.0, 0.0, picture.width.into(), picture.height.into()))
}

fn bytes_at(picture: &Bitmap, (x, y): (u32, u32)) -> std::ops::Range<usize> {
    let start = 4 * (y as usize * picture.width as usize + x as usize);
    start..start + 4
}

pub(crate) fn cropped(picture: &Bitmap, area: Rect) -> Option<Bitmap> {
    let pixels: Vec<_> = places(picture, area)
        .flat_map(|at| &picture.pixels[bytes_at(picture, at)])
        .copied()
        .collect();
    let size = within(picture, area).size();
    (!pixels.is_empty()).then(|| Bitmap::new(size.width as u32, size.height as u32, pixels))
}

/// Around `area`, and inside the picture even where `area` is not.
pub(crate) fn outline(picture: &mut Bitmap, area: Rect, color: Color) {
    let Rect { x0, y0, x1, y1 } = within(picture, area.inflate(6.0, 6.0));
    let sides = [
        (x0, y0, x1, y0 + 3.0),
        (x0, y1 - 3.0, x1, y1),
        (x0, y0, x0 + 3.0, y1),
        (x1 - 3.0, y0, x1, y1),
    ];
    for (x0, y0, x1, y1) in sides {
        for at in places(picture, Rect::new(x0, y0, x1, y1)) {
            let bytes = bytes_at(picture, at);
            picture.pixels[bytes].copy_from_slice(&color.0);
        }
    }
}

/// How many pixels differ, and the area that holds them. The pictures are of one size.
pub(crate) fn differing(one: &Bitmap, other: &Bitmap) -> (usize, Rect) {
    let pairs = one.pixels.chunks_exact(4).zip(other.pixels.chunks_exact(4)).zip(0u32..);
    let unlike = pairs.filter(|((one, other), _)| {
        one.iter().zip(*other).any(|(a, b)| a.abs_diff(*b) > SAME_WITHIN)
    });
    let areas = unlike.map(|(_, at)| {
        Rect::from_origin_size((f64::from(at % one.width), f64::from(at / one.width)), (1.0, 1.0))
    });
    areas.fold((0, Rect::ZERO), |(count, all), own| {
        (count + 1, if count == 0 { own } else { all.union(own) })
    })
}
