//! Walks the property descriptions, and binds each on every kind of object that has it.

use kurbo::Point;
use mimic_model::Tag;
use mimic_model::display::{Binding, Kind, Prop, PropType};

use super::*;

/// An object in which every property can make a difference, once `needs` is added.
fn base(kind: Kind) -> &'static str {
    match kind {
        Kind::Line => "points = '0,0 60,30'; line_width = 4",
        Kind::Polyline | Kind::Pipe => "points = '0,40 30,0 60,30 70,0'",
        Kind::Polygon => "points = '30,0 48,50 0,18 60,18 12,44'",
        Kind::Path => "path = 'M30,0 L48,50 L0,18 L60,18 L12,44 L22,22'",
        Kind::Arc => "width = 70; height = 50; arc_sweep = 250; arc_close = 'pie'",
        Kind::Text | Kind::Button => {
            "width = 70; height = 50; fill = 'silver'; line = 'black'; text = 'Some words here'"
        }
        Kind::Image => "width = 70; height = 50; source = 'a.png'; line = 'black'",
        Kind::RemoteImage => {
            "width = 70; height = 50; source = 'http://localhost/a'; line = 'black'"
        }
        Kind::Pie => "width = 130; height = 60; font_size = 10",
        Kind::Slice => "text = 'One'",
        Kind::Group => "",
        Kind::Symbol => {
            "symbol = 'process/pump-centrifugal'; args.running = '/other'; width = 48; height = 60"
        }
        Kind::Rectangle | Kind::Ellipse => "width = 70; height = 50",
        _ => "width = 70; height = 50; text = 'Title'",
    }
}

fn needs(prop: Prop, kind: Kind) -> &'static str {
    use Prop::*;
    match prop {
        AnchorX | AnchorY => "size_x = 50; size_y = 50",
        PivotX | PivotY => "rotation = 40",
        Track => "track_position = 50",
        TrackPosition | TrackTurn => "track = 'M0,0 L30,20'",
        Padding => "align = 'left'",
        RadiusY => "radius = 10",
        FlowColor => "flow = 10",
        ButtonStyle => "latched = true",
        Latched => "button_style = 'latch'",
        Fill2 | FillAngle | FillStops | FillTransform if kind != Kind::Pipe => {
            "fill_style = 'linear'"
        }
        FillSpread => "fill_style = 'linear'; fill_transform = '10 0 0 10 0 0'",
        Hatch => "fill_style = 'hatch'",
        FillX | FillY => "fill_style = 'radial'",
        FillIndent => "fill_style = 'pipe-flange'",
        FillImage => "fill_style = 'image'; fill_image = 'a.png'",
        LevelFrom | EmptyColor => "level = 40",
        Cap => "line_width = 4; dash = 'dash'",
        Join | MitreLimit | Compound => "line_width = 9",
        StartHead | EndHead | StartHeadSize | EndHeadSize if kind == Kind::Arc => {
            "arc_close = 'open'; start_head = 'arrow'; end_head = 'arrow'"
        }
        StartHeadSize | EndHeadSize => "start_head = 'arrow'; end_head = 'arrow'",
        Format if kind == Kind::Pie => "key_style = 'value'",
        Format => "bind.text = '12.345'",
        FillFlashColor => "fill_flash = 'two-color'",
        Fill2FlashColor if kind == Kind::Pipe => "fill_flash = 'two-color'",
        Fill2FlashColor => "fill_flash = 'two-color'; fill_style = 'linear'",
        LineFlashColor | FlashOffset => "line_flash = 'two-color'",
        TextFlashColor => "text_flash = 'two-color'",
        _ => "",
    }
}

fn other_value(prop: Prop, kind: Kind) -> Value {
    match (prop, prop.info().kind) {
        (Prop::Symbol, _) => "process/fan".into(),
        (Prop::Source | Prop::FillImage, _) => "b.png".into(),
        (Prop::Font, _) => "Courier New".into(),
        (Prop::Format, _) => "0.00".into(),
        (Prop::Transparent, _) => "red".into(),
        (Prop::FlashOffset, _) => 2.into(),
        (Prop::MitreLimit, _) => 1.into(),
        (Prop::FillTransform, _) => "9 0 0 9 20 0".into(),
        (Prop::Align, _) => "right".into(),
        (Prop::VerticalAlign | Prop::KeyPosition, _) => "bottom".into(),
        (Prop::ArcClose, _) => "chord".into(),
        (_, PropType::Choice(_)) => {
            if matches!(prop, Prop::StartHead | Prop::EndHead) { 5 } else { 1 }.into()
        }
        (_, PropType::Bool) => (!prop.default_for(kind).is_on()).into(),
        (_, PropType::Number { .. }) => 23.into(),
        (_, PropType::Color) => "#00AA55".into(),
        (_, PropType::Text) => "Other".into(),
        (_, PropType::Points) => "0,0 20,40 50,5".into(),
        (_, PropType::Path) => "M0,0 L20,40 L50,5".into(),
        (_, PropType::Numbers) => "5 5".into(),
        (_, PropType::Stops) => "0 red, 100 blue".into(),
    }
}

/// Where a property has nothing to act on: an ellipse has no corners, and looks the same mirrored.
fn has_no_effect(prop: Prop, kind: Kind) -> bool {
    match prop {
        Prop::FlipX | Prop::FlipY => matches!(kind, Kind::Rectangle | Kind::Ellipse),
        Prop::Join | Prop::MitreLimit => matches!(kind, Kind::Ellipse | Kind::Line | Kind::Button),
        Prop::Enabled => kind != Kind::Button,
        Prop::Part | Prop::Conducts => true,
        Prop::Tooltip | Prop::HitArea | Prop::RepeatMs | Prop::RefreshSeconds => true,
        _ => false,
    }
}

fn quarters(color: Color) -> Bitmap {
    Bitmap::from_colors(8, 8, (0..64).map(|at| if at % 8 < 4 && at / 8 < 4 { color } else { BLUE }))
}

/// The object is named "it". With a value, `prop` is bound to a tag that holds that.
fn scene_with(prop: Prop, kind: Kind, value: Option<Value>) -> Scene {
    let lines = ["x = 40; y = 25", base(kind), needs(prop, kind)]
        .into_iter()
        .skip(usize::from(kind == Kind::Slice))
        .flat_map(|part| part.split("; "));
    let settings: std::collections::BTreeMap<_, _> =
        lines.filter_map(|line| line.split_once(" = ")).collect();
    let settings: String =
        settings.iter().map(|(key, value)| format!("; {key} = {value}")).collect();
    let (it, slice) = (
        format!("kind = '{kind}'; name = 'it'{settings}"),
        "kind = 'slice'; parent = 1; fill = 'navy'; text = 'Two'; value = 2",
    );
    let objects = match kind {
        Kind::Slice => vec![
            "kind = 'pie'; width = 180; height = 90".to_owned(),
            format!("{it}; parent = 1"),
            slice.to_owned(),
        ],
        Kind::Pie => vec![it, slice.to_owned(), slice.replace("navy", "teal").replace('2', "5")],
        Kind::Group => {
            vec![it, "kind = 'polygon'; parent = 1; points = '0,0 60,10 20,50'".to_owned()]
        }
        _ => vec![it],
    };
    let text = page("", &objects.iter().map(String::as_str).collect::<Vec<_>>());
    let mut project =
        project(&[("tags.toml", "'/other' = { type = 'bool' }"), ("displays/main.toml", &text)]);
    project.images.extend(
        [("a.png", RED), ("b.png", Color::WHITE)]
            .map(|(name, color)| (name.to_owned(), quarters(color).to_png().unwrap().into())),
    );
    if let Some(value) = value {
        let objects = &mut Arc::make_mut(project.displays.get_mut("main").unwrap()).objects;
        objects
            .iter_mut()
            .find(|object| object.name == "it")
            .unwrap()
            .bindings
            .insert(prop, Binding::direct("{/value}"));
        project.tags.insert(
            "/value".parse().unwrap(),
            Tag::new(value.tag_type()).with(|tag| tag.initial = Some(value.clone())),
        );
    }
    let mut scene = open(project, "main");
    scene.set_remote_image("http://localhost/a", Ok(quarters(RED)), at_ms(0));
    scene.set_remote_image("b.png", Ok(quarters(Color::WHITE)), at_ms(0));
    // Half way through the flash cycle, where every style of flashing differs from none.
    scene.update(at_ms(1500));
    scene
}

#[test]
fn binding_each_visual_property_changes_the_picture() {
    let mut unchanged = Vec::new();
    for &prop in Prop::ALL {
        for &kind in prop.info().of.iter().filter(|&&kind| !has_no_effect(prop, kind)) {
            let (plain, bound) = (
                scene_with(prop, kind, None),
                scene_with(prop, kind, Some(other_value(prop, kind))),
            );
            assert!(
                plain.letters().contains(&bound.letters()),
                "{prop:?} of {kind}: a mark must not be the difference"
            );
            assert!(
                !bound.letters().contains('E'),
                "{prop:?} of {kind}: {:?}",
                bound.troubles().next()
            );
            if share_unlike(&plain.picture().pixels, &bound.picture().pixels, 8) == 0.0 {
                unchanged.push((prop, kind));
            }
        }
    }
    assert_eq!(unchanged, []);
}

#[test]
fn binding_the_other_properties_changes_what_the_object_does() {
    let offer = |head: &str| {
        scene("", &[&format!("kind = 'button'; width = 50; height = 50; {head}; action = [{{ do = 'toggle', tag = '/a' }}]")]).pick(Point::new(25.0, 25.0))
    };
    assert_eq!(offer("bind.tooltip = '{/a}.formatted'").unwrap().tooltip, "0 bar");
    assert_eq!(offer("bind.hit_area = '\"outline\"'"), None);
    assert_eq!(offer("bind.enabled = '{/a}'").unwrap().actions, []);
    assert_eq!(
        offer("button_style = 'repeat'; bind.repeat_ms = '{/a} + 75'").unwrap().actions[0].every_ms,
        Some(75)
    );
    assert_eq!(
        scene_with(Prop::RefreshSeconds, Kind::RemoteImage, Some(23.into())).remote_images()[0]
            .1
            .as_secs(),
        23
    );
}
