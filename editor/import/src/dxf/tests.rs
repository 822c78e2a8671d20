use kurbo::Shape;
use mimic_model::Severity;
use mimic_model::display::{Kind, Prop};

use crate::drawing::tests::*;
use crate::tests::{assert_finding, imported};

const SAMPLE: &str = include_str!("../../../../samples/drawings/site.dxf");

/// From codes and values with spaces between them. A frame of 200 by 100 comes last, so that a
/// point `x y` of the drawing lies at `x + 0.5, 100.5 - y`.
fn dxf(blocks: &str, entities: &str) -> String {
    let text = format!(
        "0 SECTION 2 BLOCKS {blocks} 0 ENDSEC 0 SECTION 2 ENTITIES {entities} \
        0 LINE 11 200 21 100 0 ENDSEC 0 EOF"
    );
    text.split_whitespace().collect::<Vec<_>>().join("\n")
}

#[test]
fn a_survey_drawing_keeps_its_size_layers_and_styles() {
    let (display, report) = drawn(SAMPLE);
    assert_eq!((display.width, display.height, report.findings), (402, 202, vec![]));
    let layers: Vec<_> =
        display.layers.iter().map(|layer| (&*layer.name, layer.disabled)).collect();
    assert_eq!(layers, [("Fence", false), ("Tanks", false), ("Pipes", false), ("Survey", true)]);
    assert_eq!(written(&display.objects[0], Prop::DashPattern), "8 4");
    assert_eq!(frame(&display.objects[1]), [30.94, 50.94, 100.0, 100.0]);
    let texts = display.objects.iter().filter(|object| object.kind == Kind::Text);
    assert_eq!(
        texts.map(|text| written(text, Prop::Text)).collect::<Vec<_>>(),
        ["Süd 1", "Buffer", "20 °C", "V-1"]
    );
    let valve = named(&display, "Valve");
    let body = &display.objects[valve.id.0 as usize];
    assert_eq!((&*valve.layer, &*written(body, Prop::Fill)), ("Pipes", "#FF0000"));
    assert_eq!(written(named(&display, "TAG"), Prop::TextColor), "#0000FF");
}

#[test]
fn curves_lie_where_the_format_says() {
    for (entity, [x0, y0, x1, y1]) in [
        ("0 LWPOLYLINE 70 1 10 50 20 50 42 1 10 90 20 50", [50.0, 30.0, 90.0, 50.0]),
        ("0 ELLIPSE 10 50 20 50 11 40 21 0 40 0.5 41 0 42 1.5707963", [50.0, 50.0, 90.0, 70.0]),
        (
            "0 ELLIPSE 10 50 20 50 11 40 21 0 40 0.5 41 0 42 1.5707963 230 -1",
            [50.0, 30.0, 90.0, 50.0],
        ),
        (
            "0 SPLINE 71 2 40 0 40 0 40 0 40 1 40 1 40 1 10 0 20 0 10 50 20 80 10 100 20 0",
            [0.0, 0.0, 100.0, 40.0],
        ),
        ("0 SPLINE 11 0 21 0 11 50 21 80 11 100 21 0", [0.0, 0.0, 100.0, 80.0]),
        (
            "0 HATCH 70 1 91 1 92 1 93 1 72 2 10 50 20 50 40 20 50 0 51 180 73 0",
            [30.0, 30.0, 70.0, 50.0],
        ),
    ] {
        let object = &drawn(dxf("", entity)).0.objects[0];
        let size = object.get(Prop::Path).path().unwrap().bounding_box().size();
        let found = [frame(object)[0] - 0.5, 100.5 - frame(object)[1], size.width, size.height];
        assert_eq!(found.map(f64::round), [x0, y1, x1 - x0, y1 - y0], "{entity}");
    }
    let arc = &drawn(dxf("", "0 ARC 10 -50 20 50 40 20 50 0 51 90 230 -1 62 30")).0.objects[0];
    assert_eq!(frame(arc), [30.5, 30.5, 40.0, 40.0]);
    assert_eq!(
        [Prop::ArcStart, Prop::ArcSweep].map(|prop| arc.get(prop).number().round()),
        [270.0, 90.0]
    );
    assert_eq!(written(arc, Prop::Line), "#FF7F00");
}

#[test]
fn blocks_are_nested_mirrored_and_repeated() {
    let blocks = "0 BLOCK 2 Dot 10 5 20 5 0 CIRCLE 10 15 20 5 40 2 62 0 0 ENDBLK \
        0 BLOCK 2 Pair 0 INSERT 2 dot 62 0 70 2 44 10 0 ENDBLK";
    let (display, _) = drawn(dxf(blocks, "0 INSERT 2 PAIR 10 100 20 50 41 -2 42 2 420 1193046"));
    assert_eq!(frame(named(&display, "PAIR"))[..2], [56.5, 46.5]);
    let dots: Vec<_> = display.objects.iter().filter(|each| each.kind == Kind::Ellipse).collect();
    assert_eq!(
        (dots.len(), frame(dots[0])[2], &*written(dots[1], Prop::Line)),
        (2, 8.0, "#123456")
    );
}

#[test]
fn a_bad_entity_becomes_a_placeholder_and_the_rest_is_kept() {
    let blocks = "0 BLOCK 2 Loop 0 INSERT 2 Loop 0 ENDBLK";
    let (display, report) =
        drawn(dxf(blocks, "0 3DSOLID 1 body 0 CIRCLE 40 wide 0 INSERT 2 Loop 0 INSERT 2 Lost"));
    assert_finding(&report, Severity::Error, 10, "contains itself");
    assert_finding(&report, Severity::Warning, 22, "3DSOLID");
    assert_finding(&report, Severity::Error, 28, "\"wide\" is not a number");
    assert_finding(&report, Severity::Error, 34, "not in the file");
    assert_eq!(display.objects[0].unconverted["3DSOLID"], "0\n3DSOLID\n1\nbody\n");
    assert_eq!(kinds(&display).last(), Some(&Kind::Line));
}

fn binary(text: &str) -> Vec<u8> {
    let mut bytes = b"AutoCAD Binary DXF\r\n\x1A\0".to_vec();
    for &[code, value] in text.lines().collect::<Vec<_>>().as_chunks().0 {
        let code: u16 = code.trim().parse().unwrap();
        bytes.extend(code.to_le_bytes());
        match code {
            10..=59 => bytes.extend(value.parse::<f64>().unwrap().to_le_bytes()),
            60..=79 | 370 => bytes.extend(value.parse::<i16>().unwrap().to_le_bytes()),
            90..=99 => bytes.extend(value.parse::<i32>().unwrap().to_le_bytes()),
            _ => bytes.extend(value.bytes().chain([0])),
        }
    }
    bytes
}

#[test]
fn every_way_of_saving_gives_the_same_project() {
    let clean = imported(&[SAMPLE]).0;
    for bytes in [
        binary(SAMPLE),
        SAMPLE.replace('\n', "\r").into(),
        SAMPLE.replace(".0\n", ",0\n").into(),
        format!("\u{FEFF}999\nA comment\n{}", SAMPLE.replace("\\U+00FC", "ü")).into(),
        SAMPLE.replace("\\U+00FC", "ü").chars().map(|c| c as u8).collect(),
    ] {
        assert_eq!(imported(&[bytes]).0, clean);
    }
    let cyrillic =
        SAMPLE.replace("AC1015", "AC1015\n9\n$DWGCODEPAGE\n3\nANSI_1251").replace("V-1", "Äà");
    let (display, _) = drawn(cyrillic.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert_eq!(written(named(&display, "TAG"), Prop::Text), "Да");
}

#[test]
fn what_is_cut_off_or_has_no_bound_is_refused() {
    let blocks = "0 BLOCK 2 A 0 POINT 0 ENDBLK 0 BLOCK 2 B 0 INSERT 2 A 70 900 0 ENDBLK";
    assert_refused(dxf(blocks, "0 INSERT 2 B 71 900"), Some(32), "expands to at most");
    assert_refused("0\nSECTION\n2\nENTITIES\n0\nLINE\n10\n1\n", Some(8), "ends before");
    assert_refused("0\nSECTION\n2\nENTITIES\nLINE\n10\n", Some(5), "not a group code");
}

#[test]
fn mutated_files_do_no_harm() {
    assert_survives(SAMPLE.as_bytes(), with_odd_numbers);
}
