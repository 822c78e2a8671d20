//! Networks of the library's symbols, and of plain shapes.

use super::*;

const TAGS: &str = "'/a' = { type = 'bool', initial = true }\n'/b' = { type = 'bool', initial = true }\n'/earth' = { type = 'bool' }\n\
    '/double' = { type = 'int', initial = 2, states = ['Moving', 'Open', 'Closed', 'Faulty'] }\n\
    '/whole' = { type = 'int', initial = 1, states = ['Open', 'Closed'] }\n'/faulty' = { type = 'int', initial = 3, states = ['0', '1', '2', '3'] }";

fn network(objects: &[String]) -> Scene {
    let page = page("network = true", &objects.iter().map(String::as_str).collect::<Vec<_>>());
    open(
        project(&[
            ("tags.toml", TAGS),
            ("displays/main.toml", &page.replace("= 200\nheight = 100", "= 600\nheight = 600")),
        ]),
        "main",
    )
}

fn line(name: &str, points: &str) -> String {
    format!("kind = 'polyline'; name = '{name}'; points = '{points}'; line_width = 4")
}

fn pipe(name: &str, points: &str) -> String {
    format!("kind = 'pipe'; name = '{name}'; points = '{points}'")
}

/// With its first port at this place.
fn symbol(name: &str, [x, y]: [i32; 2], more: &str) -> String {
    let [left, top] = mimic_model::library::symbol(name).unwrap().ports[0];
    format!("kind = 'symbol'; symbol = '{name}'; x = {}; y = {}; {more}", x - left, y - top)
}

fn shape(part: &str, [x, y]: [i32; 2], more: &str) -> String {
    format!(
        "kind = 'rectangle'; network = '{part}'; x = {x}; y = {y}; width = 30; height = 30; {more}"
    )
}

impl Scene {
    fn states(&self, names: &str) -> String {
        let of = |name| {
            self.network_states(self.named(name).unwrap().node())
                .iter()
                .map(|it| it.word())
                .collect::<Vec<_>>()
                .join("+")
        };
        names.split(' ').map(of).collect::<Vec<_>>().join(" ")
    }
}

/// Two infeeds, each through a breaker, on one bar with a transformer and an earth switch.
fn station() -> Vec<String> {
    vec![
        symbol("electrical/grid", [100, 70], ""),
        symbol("electrical/breaker", [100, 70], "args.tag = '/a'"),
        symbol("electrical/grid", [300, 70], ""),
        symbol("electrical/disconnector", [300, 70], "args.tag = '/double'"),
        line("bar", "100,134 100,200 300,200 300,134"),
        line("down", "200,200 200,300"),
        symbol("electrical/transformer", [200, 300], ""),
        line("low", "200,420 200,480"),
        symbol("electrical/earth-switch", [200, 480], "args.tag = '/earth'"),
        line("crossing", "150,250 250,250"),
    ]
}

#[test]
fn a_part_is_dead_only_when_every_way_to_it_is_known_to_be_open() {
    let mut scene = network(&station());
    assert_eq!(scene.states("bar low crossing"), "live live ");
    for (a, quality, double, wanted) in [
        (false, Quality::Good, 2, "live"),
        (false, Quality::Good, 1, "dead"),
        (false, Quality::Forced, 1, "unknown"),
        (false, Quality::Good, 0, "unknown"),
        (false, Quality::Good, 3, "unknown"),
        (false, Quality::Stale, 1, "unknown"),
        (true, Quality::Bad, 1, "unknown"),
        (false, Quality::Bad, 2, "live"),
    ] {
        scene.give("/a", a, quality);
        scene.give("/double", double, Quality::Good);
        assert_eq!(scene.states("bar low"), format!("{wanted} {wanted}"), "{a} {quality} {double}");
    }
    let colors = Project::default().settings.network;
    assert_eq!(scene.at(150, 200), colors.live);
    scene.give("/a", false, Quality::Good);
    scene.give("/double", 1, Quality::Good);
    assert_eq!([scene.at(150, 200), scene.at(100, 75)], [colors.dead, colors.live]);
    scene.give("/earth", true, Quality::Good);
    assert_eq!(scene.states("bar low"), "dead earthed");
    scene.give("/earth", false, Quality::Invalid);
    assert_eq!(scene.states("bar low"), "dead unknown");
}

#[test]
fn a_dot_joins_a_crossing_a_hidden_switch_counts_and_a_network_without_a_source_is_unknown() {
    let mut objects = station();
    objects[1].push_str("; visible = false");
    objects[2].push_str("network = 'none'");
    objects.push(
        "kind = 'ellipse'; network = 'body'; x = 195; y = 245; width = 10; height = 10".into(),
    );
    assert_eq!(network(&objects).states("bar crossing"), "live live");
    objects[0].push_str("network = 'none'");
    let scene = network(&objects);
    assert_eq!(scene.states("bar crossing"), "unknown unknown");
    let faults: Vec<_> = scene.network_faults().into_iter().map(|it| it.1).collect();
    assert!(
        faults.contains(&"its end at 150, 250 joins nothing".into())
            && faults.contains(&"its network has no source".into())
    );
}

#[test]
fn a_switch_that_is_laid_on_a_line_cuts_it_and_reads_a_double_point_as_one() {
    let switch = shape("switch", [85, 100], "bind.conducts = '{/double}'");
    let mut scene =
        network(&[shape("source", [85, 0], ""), line("whole", "100,20 100,300"), switch]);
    for (position, wanted) in
        [(2, "live"), (1, "dead+live"), (0, "unknown+live"), (3, "unknown+live")]
    {
        scene.give("/double", position, Quality::Good);
        assert_eq!((scene.states("whole"), scene.letters()), (wanted.into(), String::new()));
    }
    scene.give("/double", 1, Quality::Good);
    let colors = Project::default().settings.network;
    assert_eq!([scene.at(100, 60), scene.at(100, 200)], [colors.live, colors.dead]);
}

#[test]
fn only_a_way_from_an_inlet_to_an_outlet_flows() {
    let mut scene = network(&[
        shape("inlet", [0, 85], ""),
        pipe("main", "20,100 500,100"),
        symbol("process/pump", [60, 100], "args.running = '/a'"),
        pipe("branch", "200,100 200,300 300,300"),
        symbol("process/valve-three-way", [300, 300], "args.open = '/b'"),
        pipe("straight", "364,300 500,300"),
        pipe("side", "332,272 332,200 500,200"),
        pipe("blind", "200,250 100,250"),
        shape("outlet", [490, 185], ""),
        shape("tank", [490, 285], ""),
        line("leader", "500,300 580,380"),
    ]);
    assert_eq!(
        scene.states("main branch straight side blind leader"),
        "still+flowing flowing flowing still still "
    );
    assert!(scene.next_change().is_some());
    scene.give("/b", false, Quality::Good);
    assert_eq!(scene.states("straight side"), "still flowing");
    scene.give("/a", true, Quality::Bad);
    assert_eq!(
        (scene.states("branch straight side"), scene.next_change()),
        ("unknown still unknown".into(), None)
    );
    scene.give("/a", false, Quality::Good);
    assert_eq!(scene.states("main branch side"), "still still still");
}

#[test]
fn what_may_be_live_is_not_left_dark() {
    let (grid, breaker) = (symbol("electrical/grid", [100, 70], ""), |tag| {
        symbol("electrical/breaker", [100, 70], &format!("args.tag = '{tag}'"))
    });
    let bar = |more| symbol("electrical/busbar", [100, 134], &format!("name = 'x'; {more}"));
    for (objects, wanted) in [
        (vec![breaker("/whole"), line("x", "100,134 100,200")], "live"),
        (
            vec![
                shape("switch", [85, 70], "bind.conducts = '{/faulty} == 2'"),
                line("x", "100,100 100,200"),
            ],
            "unknown",
        ),
        (vec![breaker("/earth"), bar("args.live = '/a'")], "unknown"),
        (vec![breaker("/earth"), bar("args.live = '/earth'")], "dead"),
        (vec![breaker("/earth"), bar("")], "dead"),
        (vec![line("up", "100,70 100,100"), line("x", "100,108 100,200")], "unknown"),
        (vec![line("up", "100,70 100,100"), line("x", "100,120 100,200")], ""),
        (vec![shape("body", [85, 70], ""), line("x", "40,90 200,90")], "unknown"),
        (vec![shape("body", [85, 70], ""), shape("body", [115, 70], "name = 'x'")], "live"),
    ] {
        assert_eq!(
            network(&[vec![grid.clone()], objects.clone()].concat()).states("x"),
            wanted,
            "{objects:?}"
        );
    }
}
