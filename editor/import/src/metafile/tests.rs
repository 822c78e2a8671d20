use image::Rgba;
use kurbo::Shape;
use mimic_model::Severity;
use mimic_model::display::{Kind, Prop};

use crate::drawing::tests::*;
use crate::tests::{assert_finding, imported};

/// Two inches by one, in a window of 1920 by 960.
fn wmf(records: &[(u16, &[i16])]) -> Vec<u8> {
    let mut words =
        vec![0xCDD7, 0x9AC6, 0, 0, 0, 2880, 1440, 1440, 0, 0, 0, 1, 9, 0x300, 0, 0, 4, 0, 0, 0];
    for (function, fields) in
        [(0x020C, &[960, 1920][..])].iter().chain(records).chain(&[(0, &[][..])])
    {
        words.extend([3 + fields.len() as u16, 0, *function]);
        words.extend(fields.iter().map(|&field| field as u16));
    }
    words.into_iter().flat_map(u16::to_le_bytes).collect()
}

/// 192 by 96 pixels of a device with 96 to the inch.
fn emf(records: &[(i32, &[i32])]) -> Vec<u8> {
    let header = [
        0,
        0,
        191,
        95,
        0,
        0,
        5080,
        2540,
        0x464D_4520,
        0x1_0000,
        0,
        0,
        9,
        0,
        0,
        0,
        960,
        960,
        254,
        254,
    ];
    let mut numbers = Vec::new();
    for (kind, fields) in [(1, &header[..])].iter().chain(records).chain(&[(14, &[0, 0, 20][..])]) {
        numbers.extend([*kind, 8 + 4 * fields.len() as i32]);
        numbers.extend(*fields);
    }
    numbers.into_iter().flat_map(i32::to_le_bytes).collect()
}

fn word(letters: &[u8; 2]) -> i16 {
    i16::from_le_bytes(*letters)
}

fn float(number: f32) -> i32 {
    number.to_bits() as i32
}

fn pump_wmf() -> Vec<u8> {
    wmf(&[
        (0x02FC, &[0, 0xFF, 0, 0]),
        (0x02FA, &[0, 30, 0, 0, 0xFF]),
        (0x012D, &[0]),
        (0x012D, &[1]),
        (0x041B, &[500, 700, 200, 100]),
        (0x01F0, &[0]),
        (0x02FC, &[2, 0, 0, 4]),
        (0x012D, &[0]),
        (0x061C, &[100, 200, 500, 1500, 200, 900]),
        (0x0817, &[0, 200, 200, 400, 400, 400, 0, 0]),
        (0x0214, &[0, 0]),
        (0x0213, &[0, 100]),
        (0x0213, &[100, 100]),
        (
            0x02FB,
            &[
                -120,
                0,
                900,
                0,
                700,
                0,
                word(b"\0\xCC"),
                0,
                0,
                word(b"Ar"),
                word(b"ia"),
                word(b"l\0"),
            ],
        ),
        (0x012D, &[2]),
        (0x0102, &[1]),
        (0x0521, &[2, word(b"\xC4\xE0"), 800, 100]),
        (0x0419, &[0, 0, 5, 5]),
    ])
}

#[test]
fn a_wmf_is_drawn_with_the_objects_that_it_selects() {
    let (display, report) = drawn(pump_wmf());
    assert_eq!((display.width, display.height), (192, 96));
    let [plain, round, arc, line, text, lost] = &display.objects[..] else { panic!("{display:?}") };
    assert_eq!(frame(plain), [10.0, 20.0, 60.0, 30.0]);
    assert_eq!(
        [Prop::Fill, Prop::Line, Prop::LineWidth].map(|prop| written(plain, prop)),
        ["#FF0000", "#0000FF", "3"]
    );
    assert_eq!(
        [Prop::Hatch, Prop::Radius, Prop::RadiusY].map(|prop| written(round, prop)),
        ["cross", "10", "5"]
    );
    assert_eq!(
        [Prop::ArcStart, Prop::ArcSweep].map(|prop| arc.get(prop).number().round()),
        [90.0, -90.0]
    );
    assert_eq!(written(line, Prop::Points), "0,0 10,0 10,10");
    assert_eq!(
        [Prop::Text, Prop::FontSize, Prop::Rotation].map(|prop| written(text, prop)),
        ["Да", "12", "-90"]
    );
    assert_eq!(lost.kind, Kind::Placeholder);
    assert_finding(&report, Severity::Warning, 19, "flood fill");

    let (plain_file, _) = drawn(&pump_wmf()[22..]);
    assert_eq!(
        (plain_file.width, frame(&plain_file.objects[0])),
        (1920, [100.0, 200.0, 600.0, 300.0])
    );
}

fn pump_emf() -> Vec<u8> {
    let bitmap = [40, 1, 2, 0x18_0001, 0, 0, 0, 0, 0, 0, 0xFF_0000, 0x00_00FF];
    let stretch = [0, 0, 0, 0, 100, 10, 0, 0, 1, 2, 80, 40, 120, 8, 0, 0xCC_0020, 20, 40];
    emf(&[
        (33, &[]),
        (17, &[8]),
        (9, &[100, -100]),
        (11, &[50, 50]),
        (12, &[0, 96]),
        (35, &[float(2.0), 0, 0, float(2.0), float(20.0), 0]),
        (42, &[0, 0, 30, 20]),
        (34, &[-1]),
        (81, &[&stretch[..], &bitmap].concat()),
        (30, &[0, 0, 20, 20]),
        (43, &[2, 2, 9, 9]),
        (59, &[]),
        (27, &[0, 0]),
        (5, &[0, 0, 0, 0, 3, 0, 40, 40, 40, 40, 0]),
        (60, &[]),
        (63, &[0; 4]),
        (75, &[0, 5]),
        (84, &[0, 0, 0, 0, 1, 0, 0, 50, 60, 2, 76, 2, 50, 60, 90, 80, 0, 0x31_0050]),
    ])
}

#[test]
fn an_emf_follows_its_transforms_paths_and_clips() {
    let (project, report) = imported(&[pump_emf()]);
    let display = project.display("0").unwrap();
    assert_eq!((display.width, display.height, report.findings), (192, 96, vec![]));
    let [ellipse, image, _, clip, curve, _, text] = &display.objects[..] else {
        panic!("{display:?}")
    };
    assert_eq!(
        (frame(ellipse), frame(image)),
        ([10.0, 76.0, 30.0, 20.0], [100.0, 10.0, 20.0, 40.0])
    );
    let picture = image::load_from_memory(&project.images[image.get(Prop::Source).text()]).unwrap();
    assert_eq!(picture.into_rgba8()[(0, 0)], Rgba([0, 0, 255, 255]));
    assert_eq!(clip.get(Prop::Clip).path().unwrap().area().round(), 400.0);
    assert_eq!(
        (curve.parent, &*written(curve, Prop::Path)),
        (Some(clip.id), "M0,0 C0,40 40,40 40,0 Z")
    );
    assert_eq!((frame(text), &*written(text, Prop::Text)), ([50.0, 60.0, 0.0, 0.0], "P1"));
}

#[test]
fn emf_plus_needs_plain_records_beside_it() {
    let header = |flags: i32| [16, 0x2B46_4D45, 0x4001 | flags << 16, 12, 0];
    let (display, report) = drawn(emf(&[(70, &header(1)), (43, &[0, 0, 9, 9])]));
    assert_eq!((kinds(&display), report.findings), (vec![Kind::Rectangle], vec![]));
    for flags in [0, 1] {
        assert_refused(emf(&[(70, &header(flags))]), Some(2), "only in EMF+");
    }
}

#[test]
fn damage_names_its_record() {
    assert_refused(&pump_wmf()[..60], Some(2), "cut off");
    assert_refused(&pump_emf()[..100], Some(3), "cut off");
    assert_refused(emf(&vec![(33, &[][..]); 10_001]), Some(10_002), "at most");
    let (display, report) = drawn(emf(&[(3, &[0, 0, 0, 0, i32::MAX]), (43, &[0, 0, 9, 9])]));
    assert_finding(&report, Severity::Error, 2, "shorter");
    assert_eq!(kinds(&display), [Kind::Placeholder, Kind::Rectangle]);
}

#[test]
fn mutated_files_do_no_harm() {
    for original in [pump_wmf(), pump_emf()] {
        assert_survives(&original, |original, random| {
            let mut bytes = original.to_vec();
            for _ in 0..random.usize(1..5) {
                let values = [0, 0xFF, 0x7F, 0x80, random.u8(..)];
                bytes[random.usize(..original.len())] = random.choice(values).unwrap();
            }
            bytes
        });
    }
}
