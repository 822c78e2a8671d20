use mimic_model::Project;
use mimic_model::display::{Kind, Prop};

use super::*;
use crate::Duplicates;
use crate::tests::{assert_finding, assert_sound, tag};

const FILES: [(&str, &str); 5] = [
    (
        "p.ini",
        "[Screen Convert]\nAnalog1=value,0,1500\nAnalog2=value-large,1501,9000\nDigital1=lamp\nDigital2=breaker,0,0,52\nPrefixForSwitches=Q\nPrefixForProtection=F\n",
    ),
    ("GROUP.csv", "id,name,system\n1,L1,North\n2,L2,South\n"),
    (
        "POINT.csv",
        "group,variable,type,channel,address,high,history\n1,IA,analog,A,1,9,-1\n1,IA,analog,B,1,9,0\n1,52,digital,A,2,NULL\n2,51,digital,A,3\n",
    ),
    ("dbo.FORM.csv", "id,name,system,width,height\n7,Bay,North,9000,6000\n"),
    (
        "CONTROL.csv",
        "form,type,left,top,width,group,variable\n7,Analog,150,300,900,1,IA\n7,Analog,0,0,3000,1,IA\n7,Digital,0,0,0,1,52\n7,Video,0,0\n",
    ),
];

fn imported(options: Options, change: impl Fn(&str) -> String) -> (Project, Report) {
    let (folder, mut project) = (tempfile::tempdir().unwrap(), Project::named("test"));
    for (name, text) in FILES {
        std::fs::write(folder.path().join(name), change(text)).unwrap();
    }
    let report = crate::import(&[folder.path().into()], options, &mut project);
    assert_sound(&project);
    (project, report)
}

fn paths(project: &Project) -> String {
    project.tags.keys().map(|path| path.as_str()).collect::<Vec<_>>().join(" ")
}

#[test]
fn points_become_tags_and_the_rules_choose_the_symbols() {
    let (project, report) = imported(Options::default(), str::to_owned);
    assert_eq!(paths(&project), "/North/L1/IA /North/L1/Q52 /South/L2/F51");
    let current = tag(&project, "/North/L1/IA");
    assert_eq!(
        (&*current.device, &*current.read, current.log, current.alarms[0].limit),
        ("A", "1", true, Some(9.0))
    );
    let bay = &project.displays["Bay"];
    let symbols: Vec<_> =
        bay.objects[..3].iter().map(|object| object.get(Prop::Symbol).text()).collect();
    assert_eq!(symbols, ["indicator/value", "indicator/value-large", "electrical/breaker"]);
    assert_eq!(
        (bay.width, bay.objects[0].get(Prop::Y).number(), bay.objects[3].kind),
        (600, 20.0, Kind::Placeholder)
    );
    assert_finding(&report, Severity::Warning, 3, "listed again");
    assert_finding(&report, Severity::Warning, 5, "no counterpart");
}

#[test]
fn systems_and_duplicates_are_chosen() {
    for (duplicates, alarms) in [(Duplicates::Points, 0), (Duplicates::All, 1)] {
        let options = Options {
            systems: vec!["north".into()],
            duplicates: Some(duplicates),
            ..Options::default()
        };
        let (project, _) = imported(options, str::to_owned);
        assert_eq!(paths(&project), "/North/L1/IA /North/L1/IA_B /North/L1/Q52");
        assert_eq!(tag(&project, "/North/L1/IA_B").alarms.len(), alarms);
    }
}

#[test]
fn only_displays_leaves_the_points_out() {
    let (project, report) =
        imported(Options::default(), |text| text.replace("Analog1", "DoOnlyDisplays=1\nAnalog1"));
    assert_eq!((report.displays, project.tags.len(), report.placeholders), (1, 2, 2));
}

#[test]
fn the_mapping_names_a_column_that_is_not_recognised() {
    let renamed = |text: &str| text.replace("left", "px");
    assert_finding(
        &imported(Options::default(), renamed).1,
        Severity::Error,
        1,
        "[actionview.columns.control]",
    );
    let mapping = Mapping::from_bytes("m", b"actionview.columns.control.left = 'px'").ok();
    assert_eq!(
        imported(Options { mapping, ..Options::default() }, renamed).0,
        imported(Options::default(), str::to_owned).0
    );
}

#[test]
fn ids_that_a_spreadsheet_has_rewritten_still_match() {
    let saved = |text: &str| {
        text.replace("\n1,IA", "\n1.0,IA")
            .replace("7,Analog", "7E+00,Analog")
            .replace("=Q", "=Q # switches")
    };
    assert_eq!(
        imported(Options::default(), saved).0,
        imported(Options::default(), str::to_owned).0
    );
}
