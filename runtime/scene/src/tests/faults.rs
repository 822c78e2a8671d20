//! What goes wrong marks its object, and harms nothing else.

use mimic_model::display::{Kind, Object, ObjectId, Prop, PropType};

use super::*;
use crate::{Cause, MARK_COLOR};

const HEALTHY: &str = "kind = 'rectangle'; x = 150; y = 30; width = 40; height = 40; bind.fill = 'iif({/a} > 0, \"red\", \"blue\")'";
const PLACE: &str = "name = 'it'; x = 20; y = 20; width = 60; height = 40";

fn has_mark_pixels(scene: &Scene) -> bool {
    let picture = scene.picture();
    (20..80).filter(|&x| (61..64).any(|y| picture.pixel(x, y) == MARK_COLOR)).count() > 20
}

#[test]
fn each_fault_marks_its_own_object_only() {
    for (object, detail) in [
        ("kind = 'symbol'; symbol = 'main'", "\"main\" contains itself"),
        ("kind = 'symbol'; symbol = 'ping'", "\"ping\" contains itself"),
        ("kind = 'symbol'; symbol = 'nothing'", "there is no display"),
        ("kind = 'symbol'; symbol = 'endless'", "on_show: line 1: it ran for too long"),
        ("kind = 'symbol'; symbol = 'greedy'", "while_showing: line 1: it used too much memory"),
        ("kind = 'symbol'; symbol = 'process/tank'", "$tag was given nothing"),
        ("kind = 'text'; bind.text = '{/missing}'", "bind.text: there is no tag /missing"),
        ("kind = 'text'; bind.text = '1 / {/b}'", "bind.text: division by zero"),
        ("kind = 'rectangle'; line = 'none'; bind.fill = '1 +'", "bind.fill: "),
        ("kind = 'rectangle'; line = 'none'; bind.fill = '{/b}'", "is not a colour"),
        (
            "kind = 'rectangle'; line = 'none'; visible = false; bind.visible = '{/missing}'",
            "no tag /missing",
        ),
        ("kind = 'image'; source = 'junk.png'", "junk.png: it is not a PNG"),
    ] {
        let symbol =
            |inner: &str| page("symbol = true", &[&format!("kind = 'symbol'; symbol = '{inner}'")]);
        let files = [
            ("tags.toml", "'/a' = {}\n'/b' = {}"),
            ("displays/main.toml", &page("", &[&format!("{object}; {PLACE}"), HEALTHY])),
            ("displays/ping.toml", &symbol("pong")),
            ("displays/pong.toml", &symbol("ping")),
            ("displays/endless.toml", "symbol = true\non_show = 'loop {}'"),
            (
                "displays/greedy.toml",
                "symbol = true\nwhile_showing = 'let a = [0]; loop { a += a }'",
            ),
            ("images/junk.png", "junk"),
        ];
        let mut scene = open(project(&files), "main");
        let troubles: Vec<_> = scene.troubles().collect();
        assert!(
            matches!(&troubles[..], [only] if only.cause == Cause::Failed && only.detail.contains(detail)),
            "{object}: {troubles:?}"
        );
        assert!(has_mark_pixels(&scene), "{object}");
        scene.give("/a", 1.0, Quality::Good);
        assert_eq!(scene.at(170, 50), RED, "{object}");
    }
}

#[test]
fn a_display_cannot_hide_a_mark() {
    let cover = "kind = 'rectangle'; width = 200; height = 100; fill = 'white'";
    for trick in [
        "opacity = 0; bind.fill = 'iif({/a}, \"red\", \"blue\")'",
        "bind.visible = '{/a}'",
        "bind.size_x = '{/a}'; bind.size_y = '{/a}'",
    ] {
        let mut scene =
            scene("", &[&format!("kind = 'rectangle'; line = 'none'; {PLACE}; {trick}"), cover]);
        for (quality, letter) in Quality::ALL
            .iter()
            .zip(["", "F", "M", "S", "U", "I", "B"])
            .chain([(&Quality::Good, "")])
        {
            scene.give("/a", 0.0, *quality);
            assert_eq!(
                (scene.letters().as_str(), has_mark_pixels(&scene)),
                (letter, !letter.is_empty()),
                "{trick}"
            );
        }
    }
}

#[test]
fn a_text_with_no_value_shows_dashes_and_not_its_own_words() {
    let text = "kind = 'text'; x = 30; y = 30; text = '88.8 bar'; format = '0.0 bar'";
    let project = project(&[
        ("tags.toml", "'/a' = {}"),
        ("displays/main.toml", &page("", &[&format!("{text}; bind.text = '{{/a}}'")])),
    ]);
    let mut scene = Scene::open(project.into(), "main", &Default::default()).unwrap();
    scene.update(at_ms(0));
    let svg = paint::svg(&scene).unwrap();
    assert!(svg.contains(">---- bar<") && !svg.contains("88.8 bar") && scene.letters() == "U");
}

#[test]
fn objects_with_extreme_properties_are_drawn_without_a_panic() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut inked = 0;
    for _ in 0..1200 {
        let kind = *random
            .choice(Kind::ALL.iter().filter(|kind| **kind != Kind::Slice).collect::<Vec<_>>())
            .unwrap();
        let mut object =
            Object::new(ObjectId(1), kind).with(Prop::Width, 50.0).with(Prop::Height, 50.0);
        for &prop in Prop::ALL.iter().filter(|prop| prop.applies_to(kind)) {
            let pool: &[&str] = match prop.info().kind {
                PropType::Bool => &["true", "false"],
                PropType::Number { .. } => {
                    &["0", "1e-300", "0.01", "1", "-1", "37", "1e6", "-1e300", "1e300"]
                }
                PropType::Color => &["none", "red", "#00000001"],
                PropType::Text => &[
                    "",
                    "\n\n",
                    "\u{202E}a\u{301}\u{200D}水\u{10FFFF}\u{2029}ب",
                    "process/tank",
                    "#0.0e0%",
                ],
                PropType::Choice(words) => words,
                PropType::Points => {
                    &["", "1,1", "1,1 1,1", "0,0 9,0 0,0", "0,0 1000000,-1000000 3,3"]
                }
                PropType::Path => &[
                    "",
                    "M1,1",
                    "M1,1 Z",
                    "M0,0 L9,9 Z L4,0",
                    "M0,0 C0,0 0,0 0,0",
                    "M0,0 C999999,0 -999999,9 9,9 Z",
                ],
                PropType::Numbers => &[
                    "0",
                    "1e-9 1e-9",
                    "-1 3",
                    "0 0 0 0 0 0",
                    "1e-5 0 0 1e-5 0 0",
                    "1e9 0 0 1e9 1e9 0",
                ],
                PropType::Stops => &["50 red", "50 red, 50 blue, 50 none", "-9 red, 900 blue"],
            };
            if random.u8(..4) == 0 {
                object.set(
                    prop,
                    prop.info()
                        .kind
                        .coerce(&pool[random.usize(..pool.len())].into())
                        .unwrap_or(prop.default_for(kind).clone()),
                );
            }
        }
        let mut project = project(&[("displays/main.toml", &page("", &[]))]);
        Arc::make_mut(project.displays.get_mut("main").unwrap()).objects.push(object);
        let mut scene = open(project, "main");
        scene.pick(kurbo::Point::new(10.0, 10.0));
        inked += usize::from(scene.picture().pixels.chunks(4).any(|pixel| pixel != GROUND.0));
        paint::pdf(&scene).unwrap();
    }
    assert!(inked > 200, "{inked}");
}
