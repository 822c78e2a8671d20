//! Symbols, layers, flashing, text and bindings.

use kurbo::Point;

use super::*;

const SQUARE: &str = "kind = 'rectangle'; width = 20; height = 20; line = 'none'";

#[test]
fn one_faceplate_on_500_folders_shows_500_pumps_and_is_stored_once() {
    let tags = |pump: u32| {
        let members = [
            ("running", "bool", pump % 2),
            ("run", "bool", 0),
            ("speed", "int", pump),
            ("current", "int", 0),
            ("set_point", "int", 0),
        ];
        members
            .map(|(member, kind, initial)| {
                format!(
                    "'/p{pump}/{member}' = {{ type = '{kind}', initial = {initial}, max = 500 }}\n"
                )
            })
            .concat()
    };
    let place = |pump: u32| {
        let (x, y) = (pump % 25 * 160, pump / 25 * 160);
        format!(
            "[[object]]\nid = {pump}\nkind = 'symbol'\nx = {x}\ny = {y}\nwidth = 160\nheight = 160\nsymbol = 'faceplate/pump'\nargs = {{ folder = '/p{pump}', label = 'Pump' }}\n"
        )
    };
    let display: String = ["width = 4000\nheight = 3200\n".to_owned()]
        .into_iter()
        .chain((0..500).map(place))
        .collect();
    let project = project(&[
        ("tags.toml", &(0..500).map(tags).collect::<String>()),
        ("displays/main.toml", &display),
    ]);
    assert_eq!(
        (
            project.displays.len(),
            project.displays["main"].objects.len(),
            mimic_model::check::problems(&project)
        ),
        (1, 500, vec![])
    );

    let scene = open(project, "main");
    let picture = scene.picture();
    let tile = |pump: u32| {
        (0..160)
            .flat_map(|row| {
                &picture.pixels[(4 * ((pump / 25 * 160 + row) * 4000 + pump % 25 * 160)) as usize..]
                    [..640]
            })
            .copied()
            .collect::<Vec<u8>>()
    };
    assert_eq!((0..500).map(tile).collect::<std::collections::HashSet<_>>().len(), 500);
    assert_eq!(scene.letters(), "");
    // All that differs between them is one number each.
    let (objects, figures) = scene.census();
    assert!(objects > 20_000 && figures < 600, "{objects} objects, {figures} figures");
}

#[test]
fn parameters_and_folders_reach_through_eight_symbols() {
    let level = |depth: u32| {
        let inner = format!(
            "kind = 'symbol'; x = 10; symbol = 'level{}'; args.unit = '$unit/x'; args.color = {{ value = '{{$color}}' }}",
            depth + 1
        );
        let last =
            format!("{SQUARE}; bind.fill = '{{$color}}'; bind.y = '{{$unit}} + {{./offset}}'");
        let head = "symbol = true\nparameter = [{ name = 'unit', type = 'tag' }, { name = 'color', type = 'color' }]";
        (
            format!("displays/level{depth}.toml"),
            page(head, &[if depth < 8 { &inner } else { &last }]),
        )
    };
    let main = page(
        "folder = '/plant'",
        &[
            "kind = 'symbol'; symbol = 'level1'; args.unit = '../plant'; args.color = { value = '{/on}', states = [[true, 'red'], [false, 'blue']] }",
        ],
    );
    let levels: Vec<_> = (1..=8).map(level).collect();
    let tags = "'/on' = { type = 'bool' }\n'/plant/offset' = { initial = 10 }\n'/plant/x/x/x/x/x/x/x' = { initial = 30 }";
    let files: Vec<_> = levels
        .iter()
        .map(|(name, text)| (name.as_str(), text.as_str()))
        .chain([("tags.toml", tags), ("displays/main.toml", &main)])
        .collect();
    let mut scene = open(project(&files), "main");
    assert_eq!(
        (scene.at(71, 41), scene.at(69, 39), scene.letters()),
        (BLUE, GROUND, String::new())
    );
    scene.give("/on", true, Quality::Stale);
    assert_eq!((scene.at(71, 41), scene.letters()), (RED, "S".to_owned()));
}

#[test]
fn layers_order_switch_zoom_and_stay_fixed() {
    let head = "layer = [{ name = 'back', default = true }, { name = 'front', switchable = true }, { name = 'close', min_zoom = 150 },\
        { name = 'pinned', fixed = true }, { name = 'live', visible = '{/a} > 0' }, { name = 'off', disabled = true }]";
    let on = |layer: &str, color: &str, x: u32| {
        format!("{SQUARE}; layer = '{layer}'; fill = '{color}'; x = {x}")
    };
    let objects = [
        on("front", "red", 0),
        on("", "blue", 0),
        on("close", "red", 40),
        on("pinned", "blue", 180),
        on("live", "red", 60),
        on("off", "red", 20),
    ];
    let mut scene = scene(head, &objects.each_ref().map(String::as_str));
    let row = |scene: &Scene| [10, 30, 50, 70, 90, 190].map(|x| scene.at(x, 10));
    assert_eq!(row(&scene), [RED, GROUND, GROUND, GROUND, GROUND, BLUE]);
    scene.switch_layer("front", false);
    scene.switch_layer("off", true);
    scene.give("/a", 1.0, Quality::Good);
    assert_eq!(row(&scene), [BLUE, GROUND, GROUND, RED, GROUND, BLUE]);
    scene.set_camera(scene.camera().zoomed(2.0, Point::ZERO, [25.0, 800.0]));
    scene.update(at_ms(0));
    assert_eq!(row(&scene), [BLUE, BLUE, GROUND, GROUND, RED, BLUE]);
}

#[test]
fn each_flash_style_keeps_its_rhythm_on_the_common_clock() {
    for (style, offset, rhythm) in [
        ("on-off", 0, "RR.."),
        ("on-off-fast", 0, "R.R."),
        ("briefly-on", 0, "R..."),
        ("briefly-off", 0, "RRR."),
        ("two-color", 0, "RRBB"),
        ("two-color-fast", 0, "RBRB"),
        ("four-color", 0, "R??B"),
        ("briefly-on", 1, "...R"),
    ] {
        let mut scene = scene(
            "",
            &[&format!(
                "{SQUARE}; fill = 'red'; fill_flash = '{style}'; fill_flash_color = 'blue'; flash_offset = {offset}"
            )],
        );
        let mut seen = |step: i64| {
            scene.update(at_ms(4000 + 500 * step + 100));
            [(RED, 'R'), (BLUE, 'B'), (GROUND, '.')]
                .into_iter()
                .find(|(color, _)| *color == scene.at(5, 5))
                .map_or('?', |(_, letter)| letter)
        };
        assert_eq!((0..4).map(&mut seen).collect::<String>(), rhythm, "{style}");
        assert_eq!(scene.next_change().unwrap().as_millis(), 400);
    }
}

#[test]
fn flow_marks_stand_still_when_the_flow_cannot_be_trusted() {
    let mut scene = scene("", &["kind = 'pipe'; y = 50; points = '0,0 200,0'; bind.flow = '{/a}'"]);
    for (quality, moves) in [(Quality::Good, true), (Quality::Bad, false)] {
        scene.give("/a", 30.0, quality);
        let before = scene.picture();
        scene.update(at_ms(250));
        assert_eq!(
            (before.pixels != scene.picture().pixels, scene.next_change().is_some()),
            (moves, moves)
        );
    }
}

#[test]
fn a_flowchart_has_the_quality_of_the_branch_that_it_takes() {
    let mut scene = scene(
        "",
        &[&format!(
            "{SQUARE}; x = 50; y = 50; bind.fill = {{ if = '{{/a}} > 0', then = {{ if = '{{/b}} > 0', then = 'red', else = 'lime' }}, else = 'blue' }}"
        )],
    );
    scene.give("/b", 1.0, Quality::Bad);
    assert_eq!((scene.at(60, 60), scene.letters()), (BLUE, String::new()));
    scene.give("/a", 1.0, Quality::Forced);
    assert_eq!((scene.at(60, 60), scene.letters()), (RED, "B".to_owned()));
}

#[test]
fn the_stand_in_fonts_have_the_widths_of_the_originals() {
    // Published advance widths of "Hi", in thousandths of an em.
    for (font, width) in
        [("Arial", 722.0 + 222.0), ("Times New Roman", 722.0 + 278.0), ("Courier New", 1200.0)]
    {
        let scene = scene(
            "",
            &[&format!(
                "kind = 'text'; name = 'it'; text = 'Hi'; font = '{font}'; font_size = 1000"
            )],
        );
        assert!((scene.find("it").unwrap().width() - width).abs() < 1.0, "{font}");
    }
}

#[test]
fn a_script_that_our_fonts_lack_comes_from_the_system() {
    let paragraph = crate::text::Paragraph::new("P1 مضخة", "Inter", Default::default(), 16.0, None);
    let runs = &paragraph.lines[0].runs;
    assert_eq!(runs.iter().map(|run| run.text.trim()).collect::<Vec<_>>(), ["P1", "مضخة"]);
    assert!(runs.iter().flat_map(|run| &run.glyphs).all(|glyph| glyph.id != 0));
}

#[test]
fn words_in_a_mirrored_group_stay_readable() {
    let text = "kind = 'text'; parent = 1; width = 100; text = 'Pump 12'; align = 'center'";
    let [plain, mirrored] = ["false", "true"]
        .map(|flip| scene("", &[&format!("kind = 'group'; flip_x = {flip}"), text]).picture());
    assert_eq!(share_unlike(&plain.pixels, &mirrored.pixels, 8), 0.0);
}

#[test]
fn every_listed_image_format_is_read_by_its_content() {
    use image::ImageFormat::*;
    for format in [Png, Jpeg, Bmp, Gif, Tiff, Tga, Ico] {
        let (picture, mut bytes) = (
            image::DynamicImage::from(image::RgbaImage::from_pixel(
                16,
                8,
                image::Rgba([0, 0, 0, 255]),
            )),
            std::io::Cursor::new(Vec::new()),
        );
        if format == Jpeg { picture.into_rgb8().into() } else { picture }
            .write_to(&mut bytes, format)
            .unwrap();
        let bitmap = Bitmap::decode(bytes.get_ref()).unwrap();
        assert_eq!(
            (bitmap.width, bitmap.height, bitmap.pixel(3, 3)),
            (16, 8, Color::BLACK),
            "{format:?}"
        );
        assert!(Bitmap::decode(&bytes.get_ref()[..12]).is_err(), "{format:?}");
    }
}
