//! `render`, with its SVG and PDF held against independent readers.

use std::process::Command;

use crate::support::folder::repository;
use crate::support::process::tool;
use crate::support::{Folder, Picture};

fn tank() -> Folder {
    let display = "width = 400\nheight = 300\nview = [{ name = 'Tank', x = 100, y = 50, width = 100, height = 200 }]\n\
        [[object]]\nid = 1\nkind = 'rectangle'\nx = 100\ny = 50\nwidth = 100\nheight = 200\nfill = 'blue'\nline = 'none'\nbind.level = '{/a=b}'\n\
        [[object]]\nid = 2\nkind = 'text'\nx = 220\ny = 50\ntext = '</text><script>&'";
    Folder::with_project(&[
        ("tags.toml", "'/a=b' = { initial = 10 }"),
        ("displays/main.toml", display),
    ])
}

#[test]
fn render_takes_values_qualities_sizes_and_views() {
    let folder = tank();
    let render = |more: &[&str]| {
        folder.run(&[&["render", "p", "main", "-o", "out.png"], more].concat()).exits(0);
        let picture = Picture::open(&folder.path("out.png"));
        (
            picture.width,
            picture.height,
            picture.count(0x0000FF),
            picture.count(crate::support::picture::MARK) > 0,
        )
    };
    assert_eq!(render(&[]), (400, 300, 2000, false));
    assert_eq!(render(&["--set", "/a=b=75", "--quality", "/a=b=stale"]), (400, 300, 15_000, true));
    assert_eq!(render(&["--scale", "2"]), (800, 600, 8000, false));
    assert_eq!(render(&["--view", "Tank", "--width", "50"]), (50, 100, 500, false));

    for (more, code, words) in [
        (["main", "-o", "out.gif", "--scale=1"], 2, ".png, .svg or .pdf"),
        (["main", "-o", "x.png", "--set=/a=b=full"], 2, "not a number"),
        (["main", "-o", "x.png", "--set=/c=1"], 2, "no tag /c"),
        (["main", "-o", "x.png", "--scale=1000"], 2, "pixels a side"),
        (["mian", "-o", "x.png", "--scale=1"], 1, "did you mean \"main\""),
    ] {
        assert!(
            folder.run(&[&["render", "p"], &more[..]].concat()).exits(code).stderr.contains(words),
            "{words}"
        );
    }
    assert!(!folder.path("x.png").exists());
}

#[test]
fn words_stay_words_in_svg_and_pdf() {
    let folder = tank();
    for file in ["out.svg", "out.pdf"] {
        folder.run(&["render", "p", "main", "-o", file]).exits(0);
    }
    assert!(folder.read("out.svg").contains(">&lt;/text&gt;&lt;script&gt;&amp;</text>"));
    assert_eq!(
        tool(Command::new("pdftotext").arg(folder.path("out.pdf")).arg("-")).trim(),
        "</text><script>&"
    );
}

#[test]
fn svg_and_pdf_look_like_the_png() {
    let (folder, gallery) = (Folder::new(), repository().join("samples/gallery"));
    for display in ["Objects", "Styles", "Bindings", "Electrical"] {
        for file in ["ours.png", "ours.svg", "ours.pdf"] {
            folder
                .run(&[
                    "render",
                    gallery.to_str().unwrap(),
                    display,
                    "-o",
                    file,
                    "--time",
                    "2026-01-31T08:00:00Z",
                ])
                .exits(0);
        }
        tool(
            Command::new("rsvg-convert")
                .current_dir(folder.path(""))
                .args(["ours.svg", "-o", "svg.png"]),
        );
        tool(Command::new("pdftocairo").current_dir(folder.path("")).args([
            "-png",
            "-r",
            "96",
            "-singlefile",
            "ours.pdf",
            "pdf",
        ]));
        let ours = Picture::open(&folder.path("ours.png"));
        let [svg, pdf] = ["svg.png", "pdf.png"]
            .map(|file| ours.share_unlike(&Picture::open(&folder.path(file)), 80));
        println!("{display}: {svg} of the SVG and {pdf} of the PDF differ");
        assert!(svg < 0.001 && pdf < 0.005, "{display}: {svg} {pdf}");
    }
}
