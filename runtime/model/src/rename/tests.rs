use super::*;
use crate::xref::tests::plant;
use crate::{check, store};

fn path(text: &str) -> TagPath {
    text.parse().unwrap()
}

fn tags(old: &str, new: &str) -> Rename {
    Rename::Tags(path(old), path(new))
}

fn text(project: &Project) -> String {
    let files = store::to_files(project).unwrap();
    assert_eq!(store::from_files(&files).unwrap().0, *project);
    files.into_values().map(|bytes| String::from_utf8(bytes).unwrap()).collect()
}

#[track_caller]
fn cleanly(rename: Rename, project: &Project) -> Review {
    let review = rename.review(project).unwrap();
    assert_eq!((&review.stranded, check::problems(&review.renamed)), (&Vec::new(), Vec::new()));
    review
}

#[test]
fn a_folder_moves_with_all_that_names_it() {
    let Review { mut renamed, moved, .. } = cleanly(tags("/p1", "/north/pump"), &plant(&[]));
    assert_eq!(moved.len(), 5);
    assert!(text(&renamed).contains(r#"{ from = "/p1", to = "/north/pump", time = "#));
    renamed.settings.moves.clear();
    let written = text(&renamed);
    assert!(!written.to_lowercase().contains("p1"), "{written}");
    for part in ["{./seen}", r#"args.pump = "/p2""#, r#"Source="north/pump/run;/guard""#] {
        assert!(written.contains(part), "{part} in {written}");
    }
}

#[test]
fn any_tag_and_display_can_be_renamed_or_is_said_to_strand_something() {
    let (project, mut stranded) = (plant(&[]), Vec::new());
    for old in project.tags.keys() {
        let review = Rename::Tags(old.clone(), path("/else/it's")).review(&project).unwrap();
        if review.stranded.is_empty() {
            assert_eq!(check::problems(&review.renamed), [], "{old}");
        }
        stranded.extend(review.stranded.into_iter().map(|problem| problem.message));
    }
    assert_eq!(
        stranded,
        [
            "chart \"Listed\" would lose /listed/a",
            "maneuver \"Start\" would lose its lock /m/lock",
            "maneuver \"Start\" would lose its lock /m/lock",
            "display \"Main\", symbol 1 would lose /p1/hours through \"Pump\"",
            "display \"Main\", symbol 1 would lose /p1/run through \"Pump\"",
            "display \"Main\", symbol 1 would lose /p1/speed through \"Pump\"",
            "display \"Main\", symbol 2 would lose /p2/hours through \"Pump\"",
            "display \"Main\", symbol 2 would lose /p2/run through \"Pump\"",
        ]
    );
    for old in project.displays.keys() {
        let review = cleanly(Rename::Display(old.clone(), "A \"new\" one".into()), &project);
        assert!(!text(&review.renamed).contains(&format!("\"{old}\"")), "{old}");
    }
}

#[test]
fn a_maneuver_that_is_found_by_the_name_of_a_folder_is_stranded() {
    let bay = "parameter = [{ name = 'bay', type = 'tag', default = '/p2' }]\n\
        object = [{ id = 1, kind = 'button', action = [{ do = 'maneuver', name = 'Start {$bay}' }] }]";
    let mut project = plant(&[("displays/bay.toml", bay)]);
    rename_maneuver(&mut project, "Start", "Start p2");
    cleanly(tags("/p2", "/south/p2"), &project);
    let stranded = tags("/p2", "/p3").review(&project).unwrap().stranded;
    assert_eq!(
        stranded.iter().map(|problem| &problem.message).collect::<Vec<_>>(),
        ["display \"bay\", button 1 would lose a maneuver that it finds by the old name"]
    );
}

#[test]
fn a_relative_path_stays_relative_where_it_can() {
    let renamed = cleanly(tags("/p1/seen", "/p1/state"), &plant(&[])).renamed;
    assert!(renamed.displays["Main"].on_show.contains("{./state}"));
    assert_eq!(renamed.tags["/p1/run"].control.as_ref().unwrap().feedback, "state");
    let renamed = tags("/p1/run", "/run").review(&plant(&[])).unwrap().renamed;
    assert_eq!(renamed.tags["/run"].interlocks[0].when, "{/guard} > {/p1/speed}");
}

#[test]
fn what_leaves_a_guarded_folder_stays_guarded() {
    let review = cleanly(tags("/p1/spare", "/open"), &plant(&[]));
    let access = &review.renamed.settings.access;
    assert!(access.may_operate("day", crate::Role::Operator, &path("/open")).is_err());
    assert_eq!(review.notes, ["/open keeps the right that it had in /p1"]);
    let review = cleanly(tags("/open", "/other/open"), &review.renamed);
    assert_eq!(review.renamed.settings.access.folders.len(), 2);
}

#[test]
fn a_name_that_is_taken_missing_or_reserved_is_refused() {
    let display = |old: &str, new: &str| Rename::Display(old.into(), new.into());
    for (rename, fault) in [
        (tags("/guard", "/sum"), "the name /sum is taken"),
        (tags("/p1", "/p2"), "taken by the folder of /p2/hours"),
        (tags("/gaurd", "/x"), "did you mean \"/guard\""),
        (tags("/guard", "/$system/x"), "reserved"),
        (tags("/", "/x"), "reserved"),
        (tags("/p1", &format!("/{}", "x".repeat(1020))), "at most 1024 bytes"),
        (display("Main", "process/pump"), "taken"),
        (display("process/pump", "Mine"), "built in"),
        (display("Main", " "), "not a display name"),
    ] {
        let said = rename.apply(&mut plant(&[])).unwrap_err();
        assert!(said.contains(fault), "{said}");
    }
}

fn after(project: &Project, renames: &[(&str, &str)]) -> Project {
    let mut project = project.clone();
    renames.iter().for_each(|(old, new)| drop(tags(old, new).apply(&mut project).unwrap()));
    project
}

/// Where the series `name` of `stored` belongs in `project`.
fn series(stored: &Project, project: &Project, name: &str) -> String {
    let steps = steps(&stored.settings.moves, project);
    steps.iter().fold(name.to_owned(), |name, step| step.series(&name).unwrap_or(name))
}

#[test]
fn stored_names_follow_chains_and_swaps_and_come_back_when_those_are_undone() {
    let first = plant(&[]);
    for (renames, last) in [
        (&[("/guard", "/a"), ("/a", "/b")][..], "/b"),
        (&[("/guard", "/t"), ("/quiet", "/guard"), ("/t", "/quiet")], "/quiet"),
        (&[("/guard", "/guard/inner")], "/guard/inner"),
    ] {
        let second = after(&first, renames);
        assert_eq!(series(&first, &second, "/guard"), last);
        assert_eq!(series(&second, &second, last), last);
        assert_eq!(series(&second, &first, last), "/guard");
        assert_eq!(series(&first, &second, "/guardian"), "/guardian");
    }
    let (once, again) = (after(&first, &[("/guard", "/a")]), after(&first, &[("/guard", "/a")]));
    assert_eq!(series(&once, &again, "/a"), "/a");
}

#[test]
fn lines_that_were_tidied_away_move_nothing() {
    let second = after(&plant(&[]), &[("/guard", "/a"), ("/a", "/b")]);
    let mut tidied = second.clone();
    tidied.settings.moves.clear();
    assert_eq!(steps(&second.settings.moves, &tidied), []);
}

#[test]
fn what_a_deleted_tag_left_is_set_aside_and_comes_back() {
    let (first, mut without) = (plant(&[]), plant(&[]));
    without.tags.remove("/logged");
    let second = after(&without, &[("/guard", "/logged")]);
    let aside = series(&first, &second, "/logged");
    assert!(aside.starts_with("/logged {before "));
    assert_eq!(series(&second, &first, &aside), "/logged");
    assert_eq!(series(&second, &first, "/logged"), "/guard");
    assert!(steps(&second.settings.moves, &first)[0].is_doubtful);
}

#[test]
fn the_series_of_an_expression_keeps_up_with_its_calculation() {
    let name = |project: &Project| {
        let (_, formula) = crate::calc::Calculations::of(project).sound.remove(0);
        formula.calls().last().unwrap().series().unwrap().name().to_owned()
    };
    let (first, second) = (plant(&[]), after(&plant(&[]), &[("/p1", "/p9"), ("/sum", "/a/sum")]));
    assert_eq!(name(&second), "/a/sum {{/p9/speed} * 2}");
    assert_eq!(series(&first, &second, &name(&first)), name(&second));
}
