//! `mimicboard import` with drawings

use std::fs;
use std::io::Cursor;
use std::process::Command;

use serde_json::json;

use crate::support::Folder;
use crate::support::folder::repository;

fn sample(name: &str) -> String {
    repository().join("samples/drawings").join(name).to_string_lossy().into_owned()
}

fn svg(body: &str) -> String {
    format!("<svg xmlns='http://www.w3.org/2000/svg' width='240' height='120'>\n{body}</svg>")
}

/// Four colours, one in each quarter.
fn quarters_png() -> Vec<u8> {
    let colors = [[200, 0, 0], [0, 160, 0], [0, 0, 200], [220, 200, 0]];
    let pixels: Vec<u8> =
        (0..64 * 64).flat_map(|at| colors[at % 64 / 32 + at / 2048 * 2]).collect();
    let mut bytes = Vec::new();
    let picture = image::RgbImage::from_raw(64, 64, pixels).unwrap();
    picture.write_to(&mut Cursor::new(&mut bytes), image::ImageFormat::Png).unwrap();
    bytes
}

fn pixels(folder: &Folder, name: &str) -> Vec<[u8; 3]> {
    image::open(folder.path(name)).unwrap().into_rgb8().pixels().map(|pixel| pixel.0).collect()
}

/// The percent of pixels in which two pictures plainly differ.
fn difference(folder: &Folder, ours: &str, theirs: &str) -> f64 {
    let (ours, theirs) = (pixels(folder, ours), pixels(folder, theirs));
    assert_eq!(ours.len(), theirs.len());
    let differs = |(a, b): &(&[u8; 3], [u8; 3])| (0..3).any(|at| a[at].abs_diff(b[at]) > 32);
    100.0 * ours.iter().zip(theirs).filter(differs).count() as f64 / ours.len() as f64
}

#[test]
fn an_imported_svg_looks_as_librsvg_draws_it() {
    let folder = Folder::new();
    folder.write("four colours.png", quarters_png());
    let image = |rest| format!("<image href='four%20colours.png' width='60' height='50' {rest}/>");
    let drawings = [
        ("sample", fs::read_to_string(sample("tank-farm.svg")).unwrap()),
        (
            "images",
            svg(&[
                image("preserveAspectRatio='xMinYMin slice'"),
                image("transform='translate(140 30) rotate(30) scale(-1 1)'"),
                image("transform='translate(150 40) skewX(25)' opacity='0.6'"),
            ]
            .concat()),
        ),
        (
            "clips",
            svg(
                "<clipPath id='a'><path clip-rule='evenodd' d='M9 9H110V110H9ZM30 30H90V90H30Z'/></clipPath>\
            <clipPath id='b'><circle cx='100' cy='60' r='70'/></clipPath>\
            <g clip-path='url(#a)'><rect width='240' height='120' clip-path='url(#b)'/></g>",
            ),
        ),
        (
            "strokes",
            svg("<linearGradient id='g' x2='0.4' spreadMethod='reflect'><stop stop-color='red'/>\
            <stop offset='1' stop-color='blue' stop-opacity='0'/></linearGradient>\
            <circle cx='50' cy='60' r='35' stroke='url(#g)' stroke-width='20' paint-order='stroke'/>\
            <path d='M50 20H70V90' transform='scale(2 1)' fill='none' stroke='teal' stroke-width='9'/>\
            <path d='M180 9V110' stroke='red' stroke-width='20' stroke-dasharray='20' stroke-dashoffset='9'/>\
            <path d='M215 60h0' stroke='black' stroke-width='30' stroke-linecap='round'/>"),
        ),
        (
            "effects",
            svg("<filter id='f'><feGaussianBlur stdDeviation='3'/></filter>\
            <mask id='m'><circle cx='150' cy='50' r='35' fill='white'/></mask>\
            <g transform='translate(20 9)'><rect width='70' height='70' transform='rotate(9)' filter='url(#f)'/>\
            <rect x='110' width='60' height='70' fill='green' mask='url(#m)'/></g>"),
        ),
        (
            "words",
            svg("<g font-family='Liberation Serif' font-size='30'>\
            <text transform='translate(110 30) rotate(-15)' text-anchor='end'>Pump</text>\
            <text transform='translate(20 80) rotate(9) scale(1.4 1)'>Wide</text>\
            <text transform='translate(230 100) scale(-1 1)' font-style='italic'>Left</text></g>"),
        ),
    ];
    for (name, text) in drawings {
        let file = format!("{name}.svg");
        folder.write(&file, text);
        folder.run(&["import", &file, "--into", "p"]).exits(0);
        folder.run(&["render", "p", name, "-o", "ours.png", "--scale", "2"]).exits(0);
        let mut reference = Command::new("rsvg-convert");
        reference
            .args(["-b", "white", "-z", "2", "-o", "theirs.png", &file])
            .current_dir(folder.path(""));
        assert!(reference.status().expect("rsvg-convert, of librsvg2-bin, is needed").success());
        let percent = difference(&folder, "ours.png", "theirs.png");
        assert!(percent < 0.7, "{name}: {percent}% of the pixels differ");
    }
}

#[test]
fn the_samples_import_cleanly_and_a_second_import_changes_no_byte() {
    let folder = Folder::new();
    let import = || folder.run(&["import", &sample(""), "--into", "p", "--json"]).exits(0).json();
    let (first, before) = (import(), folder.snapshot("p"));
    assert_eq!((&first["displays"], &first["findings"]), (&json!(2), &json!([])));
    assert_eq!(folder.run(&["check", "p", "--json"]).exits(0).json()["findings"], json!([]));
    assert!(import() == first && folder.snapshot("p") == before);
}

#[test]
fn flags_choose_move_and_scale_the_layers_of_a_dxf() {
    let (folder, site) = (Folder::new(), sample("site.dxf"));
    let import = |flags: &[&str]| folder.run(&[&["import", &site, "--into", "p"], flags].concat());
    import(&["--layers", "fence", "--scale", "2x3", "--offset", "10,20"]).exits(0);
    let display = folder.read("p/displays/site.toml");
    assert!(
        display.contains("width = 811\nheight = 621") && display.contains("x = 10.5\ny = 20.5"),
        "{display}"
    );
    assert_eq!(display.matches("[[object]]").count(), 1);

    let said = import(&["--layers", "Pipe"]).exits(1).stdout;
    assert!(said.contains("\"Pipes\"") && folder.read("p/displays/site.toml") == display, "{said}");
    assert!(import(&["--scale", "1000"]).exits(1).stdout.contains("smaller --scale"));
    import(&["--scale", "0"]).exits(2);
    import(&["--offset", "5"]).exits(2);
}

#[test]
fn simplifying_joins_segments_and_keeps_the_picture() {
    let folder = Folder::new();
    let draw = |picture, flags: &[&str]| {
        let import = ["import", &sample("site.dxf"), "--into", "p", "--layers", "Pipes"];
        let said = folder.run(&[&import, flags].concat()).exits(0).stdout;
        folder.run(&["render", "p", "site", "-o", picture]).exits(0);
        said
    };
    draw("plain.png", &[]);
    let said = draw("simple.png", &["--simplify"]);
    assert!(said.contains("from 5 to 2 shapes"), "{said}");
    assert!(difference(&folder, "plain.png", "simple.png") < 0.2);
}

#[test]
fn an_svg_reads_images_only_from_its_own_folder() {
    let folder = Folder::new();
    folder.write("outside.png", quarters_png());
    let mut links = vec![
        "../outside.png".to_owned(),
        "%2E%2E/outside.png".to_owned(),
        folder.path("outside.png").to_string_lossy().into_owned(),
        "http://127.0.0.1:9/outside.png".to_owned(),
    ];
    fs::create_dir(folder.path("art")).unwrap();
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../outside.png", folder.path("art/link.png")).unwrap();
        links.push("link.png".to_owned());
    }
    let images: Vec<_> = links.iter().map(|link| format!("<image href='{link}'/>")).collect();
    folder.write("art/a.svg", svg(&images.join("\n")));
    let said = folder.run(&["import", "art/a.svg", "--into", "p"]).exits(0).stdout;
    assert_eq!(said.matches("own folder").count(), links.len(), "{said}");
    assert_eq!(folder.read("p/displays/a.toml").matches("\"placeholder\"").count(), links.len());
    assert!(!folder.path("p/images").exists());
}

#[test]
fn drawings_of_one_name_are_both_kept() {
    let folder = Folder::new();
    folder.write("site.svg", svg("<rect width='9' height='9'/>"));
    let said =
        folder.run(&["import", &sample("site.dxf"), "site.svg", "--into", "p"]).exits(0).stdout;
    assert!(said.contains("\"site (2)\"") && said.contains("Imported 2 displays"), "{said}");
}
