//! Hit tests, hover and press, and which actions respond.

use kurbo::Point;

use super::*;

const ACT: &str = "action = [{ do = 'toggle', tag = '/a' }]";

fn picked(scene: &mut Scene, x: f64, y: f64) -> String {
    scene.pick(Point::new(x, y)).map(|offer| offer.name).unwrap_or_default()
}

#[test]
fn clicks_follow_the_shape_its_transform_and_its_clip() {
    let mut scene = scene(
        "",
        &[
            &format!("kind = 'ellipse'; name = 'disc'; width = 40; height = 40; {ACT}"),
            "kind = 'text'; text = 'Over it'",
            &format!(
                "kind = 'rectangle'; name = 'ring'; x = 50; width = 40; height = 40; hit_area = 'outline'; {ACT}"
            ),
            &format!(
                "kind = 'line'; name = 'turned'; x = 100; y = 20; points = '0,0 40,0'; rotation = 90; {ACT}"
            ),
            &format!("kind = 'group'; name = 'group'; y = 50; clip = 'M0,0 H20 V40 H0'; {ACT}"),
            "kind = 'rectangle'; parent = 5; width = 40; height = 40",
            &format!(
                "kind = 'rectangle'; name = 'hidden'; x = 50; y = 50; width = 40; height = 40; visible = false; {ACT}"
            ),
        ],
    );
    let places =
        [(20, 12), (2, 38), (52, 20), (70, 20), (122, 36), (136, 20), (10, 70), (30, 70), (70, 70)];
    assert_eq!(
        places.map(|(x, y)| picked(&mut scene, x.into(), y.into())),
        ["disc", "", "ring", "", "turned", "", "group", "", ""]
    );
}

#[test]
fn an_action_responds_only_when_it_is_known_not_to_be_disabled() {
    let square = "kind = 'rectangle'; width = 40; height = 40";
    for guard in [
        "action = [{ do = 'toggle', tag = '/a', disabled = '{/b} > 0' }]".to_owned(),
        format!("bind.enabled = '{{/b}} == 0'; {ACT}"),
    ] {
        let mut scene = scene(
            "",
            &[&format!("{square}; name = 'under'; {ACT}"), &format!("{square}; {guard}")],
        );
        for (value, quality, actions) in
            [(0.0, Quality::Good, 1), (1.0, Quality::Good, 0), (0.0, Quality::Stale, 0)]
        {
            scene.give("/b", value, quality);
            let offer = scene.pick(Point::new(9.0, 9.0)).unwrap();
            assert_eq!((offer.name.as_str(), offer.actions.len()), ("", actions), "{guard}");
        }
    }
}

#[test]
fn each_use_of_a_symbol_has_its_own_hover_press_and_tag() {
    let part = |x, when| {
        format!(
            "kind = 'rectangle'; x = {x}; width = 40; height = 40; fill = 'blue'; bind.fill = {{ value = '\"red\"', when = '{when}' }}; action = [{{ do = 'toggle', tag = '$tag' }}]"
        )
    };
    let symbol = page(
        "symbol = true\nparameter = [{ name = 'tag', type = 'tag' }]",
        &[&part(0, "hover"), &part(50, "press")],
    );
    let main = page(
        "",
        &[
            "kind = 'symbol'; symbol = 's'; args.tag = '/a'",
            "kind = 'symbol'; y = 50; symbol = 's'; args.tag = '/b'",
        ],
    );
    let mut scene =
        open(project(&[("displays/s.toml", &symbol), ("displays/main.toml", &main)]), "main");
    for (x, y, is_down, expected) in [
        (20, 20, false, [RED, BLUE, BLUE, BLUE]),
        (70, 70, false, [BLUE; 4]),
        (70, 70, true, [BLUE, BLUE, BLUE, RED]),
        (70, 20, true, [BLUE; 4]),
    ] {
        scene.set_pointer(Some(Point::new(x.into(), y.into())), is_down);
        scene.update(at_ms(0));
        assert_eq!([(20, 20), (70, 20), (20, 70), (70, 70)].map(|(x, y)| scene.at(x, y)), expected);
    }
    let offer = scene.pick(Point::new(20.0, 70.0)).unwrap();
    assert_eq!(
        scene.tag_path(offer.node, offer.actions[0].effect.tag().unwrap()).unwrap().as_str(),
        "/b"
    );
}
