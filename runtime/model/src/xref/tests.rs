use super::*;
use crate::tag_view::TagView;
use crate::{Severity, store};

const SETTINGS: &str = r#"format = 1
start_display = "Main"
heads = [{ display = "Detail" }]
[access]
folders."/p1" = { role = "engineer" }
displays.Detail = { role = "operator" }
[switching]
lock_suffix = "lock"
[maneuvers.Start]
steps = [{ equipment = "/m/state", send = 1 }]
[charts.Levels]
pens = [{ tag = "/charted" }]
[charts.Listed]
kind = "list"
query = "SELECT * FROM tags WHERE tag LIKE '/listed/%'"
[tag_views.First]
folder = "/p1"
"#;

const TAGS: &str = r#"
"/p1/run" = { type = "bool", interlocks = [{ when = "{/guard} > {./speed}" }], control = { feedback = "seen" } }
"/p1/seen" = { type = "bool" }
"/p1/speed" = { description = "=1+1" }
"/p1/hours" = { help = "Detail" }
"/p1/spare" = {}
"/p2/run" = { type = "bool" }
"/p2/hours" = {}
"/guard" = {}
"/sum" = { calc = "func.avg('/averaged', 60) + func.avg({/p1/speed} * 2, 60) + ({?/absent} ?? 0)" }
"/averaged" = {}
"/alarmed" = { alarms = [{ when = "high", limit = 1, suppress = "{/quiet}" }] }
"/quiet" = { type = "bool" }
"/logged" = { log = true }
"/charted" = { log = true }
"/listed/a" = {}
"/m/state" = { type = "bool" }
"/m/lock" = { type = "bool" }
"/written" = {}
"/tested/run" = { type = "bool" }
"#;

const PUMP: &str = r#"name = "Pump"
symbol = true
parameter = [{ name = "pump", type = "tag", test = "/tested" }]
[[object]]
id = 1
kind = "text"
bind.text = "{?$pump/speed} ?? {$pump}.name"
action = [
    { do = "toggle", tag = "$pump/run" },
    { do = "open", display = "Detail", args = { of = "$pump" }, button = "right" },
]"#;

const DETAIL: &str = r#"name = "Detail"
parameter = [{ name = "of", type = "tag" }]
[[object]]
id = 1
kind = "text"
bind.text = "{$of/hours} + {/sum}""#;

const MAIN: &str = r#"name = "Main"
folder = "/p1"
on_show = 'write("/written", {./seen}); open("Detail")'
[[object]]
id = 1
kind = "symbol"
symbol = "Pump"
args.pump = "/p1"
[[object]]
id = 2
kind = "symbol"
symbol = "Pump"
args.pump = "../p2"
[[object]]
id = 3
kind = "alarm-list"
filter = 'Area="P1"&Source="p1.run;/guard"'
[[object]]
id = 4
kind = "symbol"
symbol = "indicator/navigation-button"
args.display = "Detail""#;

/// `more` replaces files, or adds some.
pub(crate) fn plant(more: &[(&str, &str)]) -> Project {
    let files = [
        ("project.toml", SETTINGS),
        ("tags.toml", TAGS),
        ("displays/pump.toml", PUMP),
        ("displays/detail.toml", DETAIL),
        ("displays/main.toml", MAIN),
    ];
    let files = files.iter().chain(more).map(|&(name, text)| (name.to_owned(), text.into()));
    store::from_files(&files.collect()).unwrap().0
}

fn table(found: &CrossReferences, query: Query) -> Vec<String> {
    let line = |row| found.cells(query.report, row).collect::<Vec<_>>().join("|");
    found.rows(&query).into_iter().map(line).collect()
}

fn of_display(report: Report, name: &str) -> Query {
    Query { report, display: Some(name.to_owned()), ..Query::default() }
}

#[test]
fn tags_are_followed_through_symbols_links_and_scripts() {
    let found = CrossReferences::of(&plant(&[]));
    assert_eq!(
        table(&found, of_display(Report::Tags, "Main")),
        [
            "/p1/hours|yes|display|Main|symbol 1|binding|Pump",
            "/p1/run|yes|display|Main|symbol 1|command|Pump",
            "/p1/seen|yes|display|Main||script|",
            "/p1/speed|yes|display|Main|symbol 1|binding|Pump",
            "/p2/hours|yes|display|Main|symbol 2|binding|Pump",
            "/p2/run|yes|display|Main|symbol 2|command|Pump",
            "/written|yes|display|Main||script|",
        ]
    );
    assert!(found.findings.is_empty() && found.tags.iter().all(|each| each.exists));
}

#[test]
fn a_tag_is_unused_only_when_nothing_at_all_uses_it() {
    let found = CrossReferences::of(&plant(&[]));
    let paths = |all: &[TagPath]| all.iter().map(TagPath::as_str).collect::<Vec<_>>().join(" ");
    assert_eq!(paths(&found.unused), "/p1/spare /tested/run");
    assert_eq!(
        paths(&found.undisplayed),
        "/alarmed /averaged /charted /guard /listed/a /logged /m/lock /m/state /p1/spare /quiet /tested/run"
    );
}

#[test]
fn a_list_uses_the_tags_that_it_picks_by_name_or_folder() {
    let mut project = plant(&[]);
    for (condition, unused) in
        [("name IN ('spare', 'x')", "/tested/run"), ("folder = '/tested'", "/p1/spare")]
    {
        let query = format!("SELECT * FROM tags WHERE {condition}");
        project.settings.charts.entry("More".into()).or_default().query = query;
        assert_eq!(CrossReferences::of(&project).unused, [unused.parse().unwrap()]);
    }
}

#[test]
fn children_are_direct_and_parents_include_heads_and_tags() {
    let found = CrossReferences::of(&plant(&[]));
    let query = Query { filter: "PLACED main".into(), ..of_display(Report::Children, "Main") };
    assert_eq!(
        table(&found, Query { sort: Some(Column::Object), is_reversed: true, ..query }),
        [
            "Main|indicator/navigation-button|yes|placed|symbol 4|",
            "Main|Pump|yes|placed|symbol 2|",
            "Main|Pump|yes|placed|symbol 1|",
        ]
    );
    assert_eq!(
        table(&found, of_display(Report::Parents, "Detail")),
        [
            "Detail|display|Main|script||",
            "Detail|display|Main|opened|symbol 1|Pump",
            "Detail|display|Main|opened|symbol 2|Pump",
            "Detail|display|Main|opened|symbol 4|indicator/navigation-button",
            "Detail|display|Pump|opened|text 1|",
            "Detail|tag|/p1/hours|help||",
            "Detail|settings||head||",
        ]
    );
}

#[test]
fn faults_and_circles_hide_nothing_and_end() {
    let odd = r#"name = "Odd"
        parameter = [{ name = "at", type = "tag", test = "/p1" }]
        on_show = 'let n = "a"; write("/" + n, 1)'
        object = [
            { id = 1, kind = "text", bind.text = "{/p1/spare} + + (" },
            { id = 2, kind = "symbol", symbol = "Odd" },
            { id = 3, kind = "symbol", symbol = "Pump", args = { pump = "/p3", stray = 1 } },
            { id = 4, kind = "button", action = [{ do = "open", display = "Odd", args.at = "$at/on" }] },
            { id = 5, kind = "button", action = [{ do = "open", display = "Gone" }] },
        ]"#;
    let found = CrossReferences::of(&plant(&[("displays/odd.toml", odd)]));
    let missing = |report| table(&found, Query { report, only_missing: true, ..Query::default() });
    assert_eq!(
        missing(Report::Tags),
        [
            "/p3/hours|no|display|Odd|symbol 3|binding|Pump",
            "/p3/run|no|display|Odd|symbol 3|command|Pump"
        ]
    );
    assert_eq!(missing(Report::Children), ["Odd|Gone|no|opened|button 5|"]);
    assert_eq!(found.unused.len(), 1);
    assert!(found.findings[0].message.ends_with("a tag whose path a script works out"));
}

fn checked(source: &str) -> Result<Vec<String>, String> {
    let mut found = CrossReferences::of(&plant(&[]));
    let outcome = HouseChecks::new("house.rhai", source).run(&mut found);
    assert!(outcome.is_ok() || found.findings.is_empty());
    outcome.map_err(|fault| fault.to_string())?;
    Ok(table(&found, Query { report: Report::Findings, ..Query::default() }))
}

#[test]
fn house_checks_see_each_display_and_place_their_findings() {
    assert_eq!(
        checked(HouseChecks::EXAMPLE).unwrap(),
        [
            "warning|/p1/run is commanded, but has no description|Main|symbol 1",
            "warning|/p2/run is commanded, but has no description|Main|symbol 2",
        ]
    );
    let source = r#"for link in display.parents {
        if link.how == "help" { error(`${link.kind} ${link.parent} > ${link.child}`) }
    }"#;
    assert_eq!(
        checked(source).unwrap(),
        [format!("{}|tag /p1/hours > Detail|Detail|", Severity::Error)]
    );
}

#[test]
fn house_checks_are_confined_and_their_faults_have_a_line() {
    for (source, fault) in [
        ("\nlet = 1", "house.rhai:2: error: Expecting name of a variable"),
        ("warning(\"x\");\n\ndisplay.nmae", "house.rhai:3: error: Unknown property 'nmae'"),
        ("fn f() {\nthrow \"no\" }\nf()", "house.rhai:2: error: no, for the display \"Detail\""),
        ("\nloop { try { loop {} } catch {} }", "house.rhai:2: error: it ran for too long"),
        ("let s = \"x\"; loop { s += s }", "it used too much memory"),
        ("sleep(100)", "sleep is not available"),
        ("import \"other\" as o;", "house.rhai:1: error"),
        ("eval(\"1\")", "house.rhai:1: error"),
    ] {
        let said = checked(source).unwrap_err();
        assert!(said.contains(fault), "{said}");
    }
}

#[test]
fn a_view_has_the_tags_that_meet_all_its_conditions() {
    let mut project = plant(&[]);
    let spare = project.tags.get_mut("/p1/spare").unwrap();
    (spare.device, spare.read) = ("plc".into(), "coil 1".into());
    let tags = |conditions: &str| {
        let tags = toml::from_str::<TagView>(conditions).unwrap().tags(&project);
        tags.iter().map(TagPath::as_str).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(tags("alarms = true"), "/alarmed");
    assert_eq!(tags("mirrors = true"), "/p1/spare");
    assert_eq!(tags("scripts = true"), "/averaged /p1/seen /p1/speed /sum /written");
    assert_eq!(tags("scripts = true\nfolder = '/p1'"), "/p1/seen /p1/speed");
    assert_eq!(
        (tags("folder = '/p'"), tags("").split(' ').count()),
        (String::new(), project.tags.len())
    );
}
