//! Display tests, as the files in `tests` have them: a step on each line.

mod parse;
mod step;
mod words;

use crate::display::{ObjectId, Prop};
use crate::{Project, TagPath, file};
pub use parse::FORMS;
pub use step::{Aspect, Errand, Expectation, Gesture, Step};

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    /// From 1.
    pub number: usize,
    pub text: String,
    pub step: Result<Step, String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Test {
    pub title: String,
    pub line: usize,
    pub lines: Vec<Line>,
}

/// What a test can reach of an object.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Facet {
    Binding(Prop),
    Argument(String),
    /// Counted from 0, with those in menus.
    Action(usize),
}

/// With its display and its object.
pub type Spot = (String, ObjectId, Facet);

pub fn test_file(name: &str) -> String {
    format!("{}/{name}.test", file::TESTS)
}

pub fn picture_file(name: &str) -> String {
    format!("{}/{name}.png", file::TESTS)
}

fn title(line: &str) -> Option<&str> {
    let (verb, title) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
    verb.eq_ignore_ascii_case("test").then(|| title.trim())
}

/// The steps before the first title begin each test. A file with no title is one test, called `name`.
pub fn tests_in(name: &str, source: &str) -> Vec<Test> {
    let (mut common, mut tests) = (Vec::new(), Vec::<Test>::new());
    for (text, number) in source.lines().zip(1..) {
        if let Some(title) = title(text) {
            let title = if title.is_empty() { name } else { title }.to_owned();
            tests.push(Test { title, line: number, lines: common.clone() });
        } else if let Some(words) =
            Some(words::split(text)).filter(|it| !it.as_ref().is_ok_and(Vec::is_empty))
        {
            let line = Line {
                number,
                text: text.trim().to_owned(),
                step: words.and_then(|it| parse::step(&it)),
            };
            tests.last_mut().map_or(&mut common, |test| &mut test.lines).push(line);
        }
    }
    tests.extend(tests.is_empty().then(|| Test { title: name.to_owned(), line: 1, lines: common }));
    tests
}

/// What is wrong with a line, as far as that shows without running it.
pub fn fault_of(project: &Project, line: &Line) -> Option<String> {
    let step = match &line.step {
        Ok(step) => step,
        Err(fault) => return Some(fault.clone()),
    };
    let of_display = step
        .display()
        .filter(|name| project.display(name).is_none())
        .map(|name| project.no_such_display(name));
    of_display.or(step.tag().and_then(|path| project.existing_tag(path).err()))
}

/// Gives each step to `change`, and writes anew the words that it has changed.
fn mend(project: &mut Project, mut change: impl FnMut(&Step, usize, &str) -> Option<String>) {
    for source in project.tests.values_mut() {
        let mut mended = |line: &str| {
            let (words, mut line) =
                (words::split(line).ok().filter(|it| !it.is_empty())?, line.to_owned());
            let step = parse::step(&words).ok()?;
            for (at, word) in words.iter().enumerate().rev() {
                change(&step, at, &word.text)
                    .into_iter()
                    .for_each(|new| line.replace_range(word.span.clone(), &words::spelt(&new)));
            }
            Some(line)
        };
        *source = source
            .split_inclusive('\n')
            .map(|line| mended(line).unwrap_or_else(|| line.to_owned()))
            .collect::<String>()
            .into();
    }
}

pub(crate) fn follow_tags(project: &mut Project, moved: &dyn Fn(&TagPath) -> Option<TagPath>) {
    mend(project, |step, _, word| match (step, word.split_once('=')) {
        (Step::Open(..), Some((name, path))) => {
            Some(format!("{name}={}", moved(&path.parse().ok()?)?))
        }
        _ => moved(step.tag().filter(|path| path.as_str() == word)?).map(|path| path.to_string()),
    });
}

pub(crate) fn follow_displays(
    project: &mut Project,
    names: &std::collections::HashMap<String, String>,
) {
    let place = |step: &Step| if matches!(step, Step::Open(..)) { 1 } else { 2 };
    mend(project, |step, at, _| names.get(step.display().filter(|_| at == place(step))?).cloned());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rename::Rename;

    const EVERY_FORM: &str = r##"open Bay bay="/a b"
set /a 1.5
set "/a b" "say \"so\"\n\\" stale
quality /a bad
wait 0.25 s
log on operator
log off
double-click "Pump 1/#4"
release
slide "Knob" -4.5
key Ctrl+F5
choose "Start it"
confirm
cancel
enter ""
command /a Open
acknowledge /a
picture "After the trip"
expect display Bay
expect tag /a 1
expect alarm /a normal
expect alarm /a high shelved
expect command /a Open
expect no command
expect maneuver "Earth it"
expect refusal "interlocked"
expect question "Pump"
expect picture whole
expect picture part of "Pump"
expect "command" text "Ä “b”"
expect "a" fill #FF0000
expect "a" level 40.5
expect "a" hidden
expect "a" enabled
expect "a" unmarked
expect "a" marked stale
expect "a" partly flowing"##;

    fn steps(source: &str) -> Vec<Result<Step, String>> {
        tests_in("", source).remove(0).lines.into_iter().map(|line| line.step).collect()
    }

    #[test]
    fn every_step_is_written_as_it_is_read() {
        let written: Vec<_> =
            steps(EVERY_FORM).into_iter().map(|step| step.unwrap().to_string()).collect();
        assert_eq!(written.join("\n"), EVERY_FORM);
        assert_eq!(
            steps("\t# why\r\n  CLICK\u{A0}“Pump 1” \r\nWait 2min"),
            steps("click \"Pump 1\"\nwait 120 s")
        );
    }

    #[test]
    fn damaged_lines_are_faults_and_no_panic() {
        let mut random = fastrand::Rng::with_seed(13);
        let letters: Vec<_> = EVERY_FORM.chars().collect();
        for _ in 0..300 {
            let damaged: String =
                letters
                    .iter()
                    .map(|&it| {
                        if random.u8(..) < 12 { letters[random.usize(..letters.len())] } else { it }
                    })
                    .collect();
            for step in
                tests_in("", &damaged).into_iter().flat_map(|it| it.lines).flat_map(|it| it.step)
            {
                assert_eq!(steps(&step.to_string()), [Ok(step)]);
            }
        }
        for (line, fault) in [
            ("clik a", "click"),
            ("click Pump 1", "quotation marks"),
            ("wait 1e9 h", "24 h"),
            ("expect a fil red", "fill"),
            ("set \"/a 1", "not closed"),
        ] {
            assert!(steps(line)[0].as_ref().unwrap_err().contains(fault), "{line}");
        }
    }

    #[test]
    fn tests_follow_renames() {
        let mut project = Project::default();
        project.tags.insert("/a/x".parse().unwrap(), Default::default());
        project.displays.insert("open".into(), Default::default());
        project.tests.insert(
            "t".into(),
            "# /a/x\ntest /a/x\n  open open p=/a\n  set  /a/x 1\n  expect \"t\" text /a/x\n".into(),
        );
        Rename::Tags("/a".parse().unwrap(), "/b c".parse().unwrap()).apply(&mut project).unwrap();
        Rename::Display("open".into(), "New one".into()).apply(&mut project).unwrap();
        assert_eq!(
            &*project.tests["t"],
            "# /a/x\ntest /a/x\n  open \"New one\" \"p=/b c\"\n  set  \"/b c/x\" 1\n  expect \"t\" text /a/x\n"
        );
    }
}
