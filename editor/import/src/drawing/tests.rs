//! What the tests of the drawing formats share.

use mimic_model::display::{Display, Kind, Object, Prop};
use mimic_model::store::ProjectFolder;
use mimic_model::{Project, Severity};

use crate::Report;
use crate::tests::{assert_sound, import_into, imported};

#[track_caller]
pub fn drawn(file: impl AsRef<[u8]>) -> (Display, Report) {
    let (project, report) = imported(&[file]);
    let display = project.display("0").unwrap_or_else(|| panic!("{report:#?}"));
    ((*display).clone(), report)
}

#[track_caller]
pub fn assert_refused(file: impl AsRef<[u8]>, line: Option<usize>, cause: &str) {
    let (project, report) = imported(&[file]);
    assert_eq!(project, Project::named("test"));
    let [finding] = &report.findings[..] else { panic!("{report:#?}") };
    assert!(
        finding.is_error() && finding.line == line && finding.message.contains(cause),
        "{finding:?}"
    );
}

pub fn kinds(display: &Display) -> Vec<Kind> {
    display.objects.iter().map(|object| object.kind).collect()
}

#[track_caller]
pub fn named<'a>(display: &'a Display, name: &str) -> &'a Object {
    display.objects.iter().find(|object| object.name == name).unwrap()
}

pub fn frame(object: &Object) -> [f64; 4] {
    [Prop::X, Prop::Y, Prop::Width, Prop::Height].map(|prop| object.get(prop).number())
}

/// As its file has it.
pub fn written(object: &Object, prop: Prop) -> String {
    prop.info().kind.write(object.get(prop)).to_string()
}

/// Each mutant is refused with an error, or gives a project that passes `check` and can be saved.
pub fn assert_survives(original: &[u8], mutate: fn(&[u8], &mut fastrand::Rng) -> Vec<u8>) {
    let (mut random, scratch) = (fastrand::Rng::with_seed(11), tempfile::tempdir().unwrap());
    let mut taken = 0;
    for round in 0..150 {
        let mut project = Project::named("test");
        let report = import_into(&mut project, &[mutate(original, &mut random)]);
        let has = |words| report.findings.iter().any(|found| found.message.contains(words));
        assert!(!has("library failed"), "round {round}");
        assert!(report.files == 1 || report.findings[0].severity == Severity::Error);
        assert_sound(&project);
        taken += report.files;
        if report.files == 1 && round % 10 == 0 {
            let root = scratch.path().join(round.to_string());
            ProjectFolder::create(&root).unwrap().0.save(&project).unwrap();
            assert_eq!(ProjectFolder::open(&root).unwrap().1, project);
        }
    }
    assert!(taken > 30, "only {taken} mutants got past the first check");
}

/// Puts an awkward number in the place of a few others.
pub fn with_odd_numbers(original: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    const ODD: &[&str] = &["0", "-1", "1e-30", "1e30", "99999999", "2", "0.0001", "32768"];
    if random.u8(..3) == 0 {
        return crate::tests::mutated(original, random);
    }
    let runs = original
        .chunk_by(|a, b| (a.is_ascii_digit() || *a == b'.') == (b.is_ascii_digit() || *b == b'.'));
    let mutate = |run: &'_ [u8]| match run[0].is_ascii_digit() && random.u8(..100) == 0 {
        true => random.choice(ODD).unwrap().as_bytes().to_vec(),
        false => run.to_vec(),
    };
    runs.flat_map(mutate).collect()
}
