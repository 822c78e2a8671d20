use std::sync::Arc;

use kurbo::{Affine, Point, Rect, Vec2};
use mimic_model::check;
use mimic_model::display::{Binding, Kind, Prop};

use super::{ALT, Desk, PLAIN, SHIFT, path};
use crate::canvas::{Clipping, Edge, Keys, Order, PointEdit, TagForm, Tool, fitting_symbols};

#[test]
fn a_drag_snaps_is_one_step_and_can_be_given_up() {
    let mut desk = Desk::new();
    let id = desk.draw(Kind::Rectangle, (101.0, 99.0), (201.0, 159.0));
    let drawn = Rect::new(100.0, 100.0, 200.0, 160.0);
    assert_eq!(desk.bounds(id), drawn);
    desk.drag((150.0, 130.0), (191.0, 131.0), PLAIN);
    assert_eq!(desk.bounds(id), drawn + Vec2::new(40.0, 0.0));
    desk.retrace(true);
    assert_eq!(desk.bounds(id), drawn);
    desk.drag((150.0, 130.0), (191.0, 131.0), ALT);
    assert_eq!(desk.bounds(id), drawn + Vec2::new(41.0, 1.0));

    let before = desk.document.revision();
    let mut edit = desk.edit();
    edit.press(Point::new(190.0, 130.0), PLAIN);
    edit.sheet.point(Point::new(500.0, 500.0), PLAIN);
    edit.sheet.escape();
    edit.release();
    assert_eq!((desk.bounds(id), desk.document.revision()), (drawn + Vec2::new(41.0, 1.0), before));
}

#[test]
fn shift_keeps_the_ratio_and_steps_of_fifteen_degrees() {
    let mut desk = Desk::new();
    let id = desk.draw(Kind::Ellipse, (100.0, 100.0), (200.0, 160.0));
    desk.drag((200.0, 160.0), (300.0, 170.0), SHIFT);
    assert_eq!(desk.bounds(id), Rect::new(100.0, 100.0, 300.0, 220.0));
    desk.drag((200.0, 76.0), (250.0, 76.0), SHIFT);
    assert_eq!(desk.sheet.object(id).unwrap().get(Prop::Rotation).number(), 30.0);
}

#[test]
fn clicks_and_the_marquee_select_but_pass_over_what_is_locked() {
    let mut desk = Desk::new();
    let [a, b, c] =
        [100.0, 300.0, 500.0].map(|x| desk.draw(Kind::Rectangle, (x, 100.0), (x + 100.0, 200.0)));
    desk.edit().toggle_lock();
    desk.drag((50.0, 50.0), (700.0, 300.0), PLAIN);
    assert_eq!(desk.sheet.selection, [a, b]);
    desk.click((150.0, 150.0), Keys { control: true, ..PLAIN });
    assert_eq!(desk.sheet.selection, [b]);
    desk.click((150.0, 150.0), SHIFT);
    assert_eq!(desk.sheet.selection, [b, a]);
    desk.sheet.select(vec![c]);
    desk.edit().delete();
    assert!(desk.sheet.object(c).is_some());
}

#[test]
fn members_stay_in_place_through_grouping_turning_and_ungrouping() {
    let mut desk = Desk::new();
    let ids = [
        desk.draw(Kind::Rectangle, (100.0, 100.0), (200.0, 140.0)),
        desk.draw(Kind::Line, (300.0, 200.0), (400.0, 300.0)),
    ];
    let before = ids.map(|id| desk.bounds(id));
    desk.sheet.select(ids.into());
    desk.edit().group().unwrap();
    assert_eq!(ids.map(|id| desk.bounds(id)), before);
    desk.edit().turn_selection(
        "Turn",
        Affine::rotate(90f64.to_radians()) * Affine::scale(2.0) * Affine::FLIP_X,
    );
    let turned = ids.map(|id| desk.bounds(id));
    assert_eq!(turned[0].size(), (80.0, 200.0).into());
    desk.edit().double_click(turned[0].center());
    assert_eq!(desk.sheet.selection, [ids[0]]);
    desk.sheet.escape();
    desk.edit().ungroup().unwrap();
    assert_eq!((ids.map(|id| desk.bounds(id)), desk.sheet.display.objects.len()), (turned, 2));
}

#[test]
fn objects_are_ordered_aligned_and_distributed() {
    let mut desk = Desk::new();
    let ids = [(100.0, 100.0), (220.0, 300.0), (700.0, 500.0)]
        .map(|(x, y)| desk.draw(Kind::Rectangle, (x, y), (x + 100.0, y + 100.0)));
    let order =
        |desk: &Desk| desk.sheet.display.objects.iter().map(|object| object.id).collect::<Vec<_>>();
    desk.edit().reorder(Order::Back);
    assert_eq!(order(&desk), [ids[2], ids[0], ids[1]]);
    desk.edit().reorder(Order::Forward);
    assert_eq!(order(&desk), [ids[0], ids[2], ids[1]]);
    desk.sheet.select_all();
    desk.edit().align(Edge(false, 0.0));
    desk.edit().distribute(true).unwrap();
    assert_eq!(
        ids.map(|id| desk.bounds(id).origin()),
        [100.0, 400.0, 700.0].map(|x| Point::new(x, 100.0))
    );
}

#[test]
fn a_pipe_snaps_to_a_port_and_follows_its_symbol() {
    let mut desk = Desk::new();
    desk.edit().place_symbol("process/pump", Some(&path("/a")), Point::new(400.0, 400.0));
    let pump = desk.sheet.only_selected().unwrap().clone();
    let port = desk.sheet.ports_of(&pump)[0];
    let pipe =
        desk.trace(Kind::Pipe, &[(100.0, 100.0), (100.0, port.y), (port.x - 4.0, port.y + 3.0)]);
    assert_eq!(desk.corners(pipe), [[(100.0, 100.0), (100.0, port.y), port.into()]]);
    desk.sheet.select(vec![pump.id]);
    desk.edit().transform_selection("Move", Affine::translate((50.0, 20.0)));
    assert_eq!(
        desk.corners(pipe),
        [[(100.0, 100.0), (100.0, port.y + 20.0), (port.x + 50.0, port.y + 20.0)]]
    );
}

#[test]
fn a_straight_pipe_bends_squarely_when_its_symbol_moves_aside() {
    let mut desk = Desk::new();
    desk.edit().place_symbol("process/pump", Some(&path("/a")), Point::new(400.0, 400.0));
    let pump = desk.sheet.only_selected().unwrap().clone();
    let Point { x, y } = desk.sheet.ports_of(&pump)[0];
    let pipe = desk.trace(Kind::Pipe, &[(x - 200.0, y), (x, y)]);
    desk.sheet.select(vec![pump.id]);
    desk.edit().transform_selection("Move", Affine::translate((0.0, 50.0)));
    assert_eq!(
        desk.corners(pipe),
        [[(x - 200.0, y), (x - 100.0, y), (x - 100.0, y + 50.0), (x, y + 50.0)]]
    );
}

#[test]
fn points_are_added_curved_detached_and_joined_again() {
    let mut desk = Desk::new();
    let id = desk.draw(Kind::Line, (100.0, 100.0), (300.0, 100.0));
    desk.edit().double_click(Point::new(200.0, 102.0));
    desk.drag((200.0, 100.0), (200.0, 200.0), PLAIN);
    let bent = [[(100.0, 100.0), (200.0, 200.0), (300.0, 100.0)]];
    assert_eq!(desk.corners(id), bent);
    desk.edit().edit_point(PointEdit::TwoHandles).unwrap();
    assert!(desk.sheet.shape().unwrap().1[0].knots[1].handles.iter().all(Option::is_some));
    desk.edit().edit_point(PointEdit::Straighten).unwrap();
    desk.edit().edit_point(PointEdit::Detach).unwrap();
    desk.edit().split().unwrap();
    assert_eq!(desk.sheet.display.objects.len(), 2);
    desk.edit().combine().unwrap();
    desk.edit().convert(Kind::Pipe).unwrap();
    assert_eq!(desk.corners(id), bent);
    assert_eq!(
        desk.sheet.display.objects.iter().map(|object| object.kind).collect::<Vec<_>>(),
        [Kind::Pipe]
    );

    desk.sheet.knot = Some((0, 0));
    desk.edit().edit_point(PointEdit::Add).unwrap();
    assert_eq!(desk.corners(id)[0].len(), 4);
    desk.edit().simplify().unwrap();
    assert_eq!(desk.corners(id), bent);
}

#[test]
fn a_motion_path_belongs_to_the_selected_object() {
    let mut desk = Desk::new();
    let id = desk.draw(Kind::Ellipse, (100.0, 100.0), (140.0, 140.0));
    desk.sheet.take_tool(Tool::Track);
    [(120.0, 120.0), (320.0, 120.0)].into_iter().for_each(|point| desk.click(point, PLAIN));
    desk.edit().finish_trace(false);
    desk.edit().change_selected("Along", |object| object.set(Prop::TrackPosition, 50.0));
    assert_eq!(desk.bounds(id).center(), Point::new(220.0, 120.0));
}

/// A symbol that was made of a bound rectangle and a value, and holds an image.
fn desk_with_symbol() -> Desk {
    let mut desk = Desk::new();
    desk.draw(Kind::Rectangle, (100.0, 100.0), (200.0, 200.0));
    desk.edit().change_selected("Bind", |object| {
        drop(object.bindings.insert(Prop::Visible, Binding::direct("{/a/running}")))
    });
    desk.edit().place_tag(&path("/a/speed"), TagForm::Value, Point::new(300.0, 150.0));
    desk.document.edit("Image").images.insert(
        "logo.png".into(),
        Arc::from(&include_bytes!("../../../../../assets/icon.png")[..]),
    );
    desk.edit().place_image("logo.png", Vec2::ZERO, Point::new(400.0, 100.0));
    desk.sheet.select_all();
    let before = desk.sheet.bounds_of(desk.sheet.selection.clone());
    desk.edit().make_symbol("Unit").unwrap();
    assert_eq!(desk.sheet.bounds_of(desk.sheet.selection.clone()), before);
    desk
}

fn tags_read(desk: &Desk) -> Vec<&str> {
    let mut tags: Vec<_> = desk.sheet.scene.tags().iter().map(|tag| tag.as_str()).collect();
    tags.sort_unstable();
    tags
}

#[test]
fn a_selection_becomes_a_symbol_that_takes_another_folder() {
    let mut desk = desk_with_symbol();
    assert_eq!(tags_read(&desk), ["/a/running", "/a/speed"]);
    let id = desk.sheet.selection[0];
    desk.edit().fill_parameters(id, &path("/b")).unwrap();
    assert_eq!(tags_read(&desk), ["/b/running", "/b/speed"]);
    assert!(check::problems(desk.document.project()).is_empty());
    assert!(fitting_symbols(desk.document.project(), &path("/b")).contains(&"Unit".to_owned()));
}

#[test]
fn a_paste_into_another_project_brings_symbols_and_images_and_replaces_none() {
    let from = desk_with_symbol();
    let mut clipping = Clipping::from_text(&from.sheet.copy().unwrap().to_text().unwrap()).unwrap();
    clipping.repoint(&path("/a"), "/b");
    let mut project = super::plant();
    project.displays.insert("Unit".into(), Default::default());
    project.images.insert("logo.png".into(), Arc::from(&b"another"[..]));
    let mut to = Desk::with(project.clone());
    to.edit().paste(clipping, Vec2::ZERO);
    let after = to.document.project();
    assert_eq!(
        (&after.displays["Unit"], &after.images["logo.png"]),
        (&project.displays["Unit"], &project.images["logo.png"])
    );
    assert_eq!(after.images["2-logo.png"], from.document.project().images["logo.png"]);
    assert!(
        after.displays["Unit 2"]
            .objects
            .iter()
            .any(|object| object.get(Prop::Source).text() == "2-logo.png")
    );
    assert_eq!(tags_read(&to), ["/b/running", "/b/speed"]);
}
