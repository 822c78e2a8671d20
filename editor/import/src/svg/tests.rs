use std::io::Write;

use kurbo::Shape;
use mimic_model::display::{Kind, Prop};
use mimic_model::{Color, Severity};

use crate::drawing::tests::*;
use crate::tests::{assert_finding, imported};

const SAMPLE: &[u8] = include_bytes!("../../../../samples/drawings/tank-farm.svg");

/// `body` starts on line 2.
fn svg(body: &str) -> String {
    format!("<svg xmlns='http://www.w3.org/2000/svg' width='200' height='100'>\n{body}</svg>")
}

#[test]
fn shapes_keep_their_kind_id_and_group() {
    let (display, report) = drawn(SAMPLE);
    assert_eq!((display.width, display.height, report.findings), (640, 360, vec![]));
    let (tank, wall) = (named(&display, "tank"), named(&display, "wall"));
    assert_eq!((wall.kind, wall.parent), (Kind::Rectangle, Some(tank.id)));
    assert_eq!((frame(tank)[0], frame(wall)[0], frame(wall)[2]), (60.0, 0.0, 140.0));
    assert_eq!([Prop::Radius, Prop::LineWidth].map(|prop| wall.get(prop).number()), [28.0, 2.0]);
    assert_eq!(named(&display, "ball").kind, Kind::Ellipse);
    assert_eq!(written(named(&display, "main"), Prop::Points), "0,60 200,60 200,0 260,0");
    assert_eq!(written(named(&display, "signal"), Prop::DashPattern), "8 4");
    assert_eq!(written(named(&display, "level"), Prop::Opacity), "50");
    assert!(!named(&display, "leak").get(Prop::Visible).is_on());
    let label = [Prop::Text, Prop::Align, Prop::FontSize]
        .map(|prop| written(named(&display, "tank-name"), prop));
    assert_eq!(label, ["Süd T-101", "center", "16"]);
}

#[test]
fn what_only_resembles_a_simple_shape_stays_a_path() {
    let (display, _) = drawn(svg("<path d='M10 50A20 20 0 0 1 30 30' fill='none' stroke='red'/>\
        <path d='M0 10Q0 0 10 0Q20 0 20 10Q20 20 10 20Q0 20 0 10Z'/><path d='M0 0H9V9'/>\
        <rect width='9' height='9' transform='rotate(9)'/>"));
    assert_eq!(kinds(&display), [Kind::Arc, Kind::Path, Kind::Path, Kind::Polygon]);
    assert_eq!(frame(&display.objects[0]).map(f64::round), [10.0, 30.0, 40.0, 40.0]);
}

#[test]
fn what_is_unsupported_is_listed_at_its_line() {
    let (display, report) = drawn(svg(
        "<filter id='f'><feGaussianBlur stdDeviation='2'/></filter>
        <rect id='soft' width='20' height='20' filter='url(#f)'/>
        <foreignObject x='5' y='6' width='70' height='30'><p>Hello</p></foreignObject>
        <script>go()</script>
        <path d='M0 0L9 9L' stroke='red' style='mix-blend-mode:multiply'/>
        <use href='other.svg#pump'/>
        <text y='50' stroke='red'>Wide</text>
        <flowRoot><flowRegion><rect x='9' y='9'/></flowRegion><flowPara>Flow</flowPara></flowRoot>",
    ));
    for (line, words) in [
        (3, "filter"),
        (4, "placeholder"),
        (5, "script"),
        (6, "its data"),
        (6, "multiply"),
        (7, "other.svg"),
        (9, "flowed"),
    ] {
        assert_finding(&report, Severity::Warning, line, words);
    }
    assert_finding(&report, Severity::Note, 8, "outlines");
    assert_eq!(
        kinds(&display)[..4],
        [Kind::Group, Kind::Image, Kind::Rectangle, Kind::Placeholder]
    );
    assert!(!named(&display, "soft").get(Prop::Visible).is_on());
    assert_eq!(frame(&display.objects[3]), [5.0, 6.0, 70.0, 30.0]);
    assert!(display.objects[3].unconverted["foreignObject"].contains("Hello"));
    assert_eq!(written(display.objects.last().unwrap(), Prop::Text), "Flow");
}

#[test]
fn a_clip_is_the_union_of_its_parts_within_its_own_clip() {
    let (display, _) = drawn(svg(
        "<clipPath id='a'><path d='M0 0H60V60H0Z'/><path d='M40 0V60H90V0Z'/></clipPath>\
        <clipPath id='b' clip-path='url(#a)'><rect width='200' height='30'/></clipPath>\
        <rect width='200' height='100' clip-path='url(#b)'/>",
    ));
    let shows = |point: (f64, f64)| {
        let mut clips = display.objects[..2].iter().map(|group| group.get(Prop::Clip));
        clips.all(|clip| clip.path().unwrap().contains(point.into()))
    };
    assert_eq!(
        [(50.0, 9.0), (80.0, 9.0), (99.0, 9.0), (50.0, 40.0)].map(shows),
        [true, true, false, false]
    );
}

#[test]
fn an_all_white_drawing_gets_a_dark_page() {
    let ground = |color| {
        drawn(svg(&format!("<path d='M0 0L9 9' fill='none' stroke='{color}'/>"))).0.background
    };
    assert_eq!((ground("white"), ground("red")), (Color::hex(0x23282E), Color::WHITE));
}

#[test]
fn every_way_of_saving_gives_the_same_project() {
    let text = str::from_utf8(SAMPLE).unwrap();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(SAMPLE).unwrap();
    let with_entity = text
        .replace("\"http://www.w3.org/2000/svg\"", "'&ns;'")
        .replace("<svg ", "<!DOCTYPE svg [<!ENTITY ns \"http://www.w3.org/2000/svg\">]><svg ");
    let clean = imported(&[SAMPLE]).0;
    for bytes in [
        packed.finish().unwrap(),
        with_entity.into(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect(),
        format!("\n{text}").replace('\n', "\r\n").into(),
        text.replace("xmlns=\"http://www.w3.org/2000/svg\"", "").into(),
    ] {
        assert_eq!(imported(&[bytes]).0, clean);
    }
}

#[test]
fn what_has_no_bound_is_refused() {
    let entities = |list: &str, body: &str| format!("<!DOCTYPE svg [{list}]>{}", svg(body));
    let level =
        |n: u8| format!("<g id='g{}'>{}</g>", n + 1, format!("<use href='#g{n}'/>").repeat(10));
    let link = |n: u32| format!("<clipPath id='c{n}' clip-path='url(#c{})'/>", n + 1);
    for (file, line, cause) in [
        (entities("<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", ""), 1, "not expanded"),
        (entities("<!ENTITY a SYSTEM 'notes.txt'>", "<text>&a;</text>"), 1, "not expanded"),
        (
            entities(&format!("<!ENTITY a '{}'>", "x".repeat(9000)), &"&a;".repeat(9000)),
            1,
            "at most",
        ),
        (svg(&"<g>".repeat(50_000)), 2, "nest at most"),
        (svg(&(0..1000).map(link).collect::<String>()), 2, "nest at most"),
        (
            svg(&format!("<path id='g0'/>{}", (0..12).map(level).collect::<String>())),
            2,
            "expands to at most",
        ),
        (svg("<g>\n</a>"), 3, "not well formed"),
        (svg("").replace("</svg>", "<g>"), 2, "ends before"),
        (svg("").replace("'200'", "'0'"), 1, "no size"),
    ] {
        assert_refused(file, Some(line), cause);
    }
}

#[test]
fn deep_groups_are_dissolved() {
    let open: String = (0..200).map(|level| format!("<g id='g{level}'>")).collect();
    let (display, _) =
        drawn(svg(&format!("{open}<rect width='9' height='9'/>{}", "</g>".repeat(200))));
    assert_eq!((display.objects.len(), display.objects[40].kind), (41, Kind::Rectangle));
}

#[test]
fn mutated_files_do_no_harm() {
    assert_survives(SAMPLE, with_odd_numbers);
}
