//! From the words of a line to its step.

use std::time::Duration;

use super::step::{Aspect, Expectation, Step};
use super::words::Word;
use crate::display::Prop;
use crate::{Quality, automation, did_you_mean, quote};

const LONGEST_WAIT: f64 = 86_400.0;
const NETWORK_STATES: [&str; 6] = ["live", "dead", "earthed", "unknown", "flowing", "still"];

/// Each verb, and what follows it.
pub const FORMS: [(&str, &str); 21] = [
    ("open", "DISPLAY, and any PARAMETER=VALUE"),
    ("set", "TAG VALUE, and perhaps a quality"),
    ("quality", "TAG QUALITY"),
    ("wait", "a time, such as 5 s"),
    ("log", "on NAME, or off"),
    ("click", "OBJECT"),
    ("double-click", "OBJECT"),
    ("right-click", "OBJECT"),
    ("press", "OBJECT"),
    ("hover", "OBJECT"),
    ("release", "nothing"),
    ("slide", "OBJECT NUMBER"),
    ("key", "a key, such as Ctrl+F5"),
    ("choose", "the label in a menu"),
    ("confirm", "nothing"),
    ("cancel", "nothing"),
    ("enter", "VALUE"),
    ("command", "TAG VALUE"),
    ("acknowledge", "TAG"),
    ("picture", "a caption"),
    ("expect", "such as \"Pump\" text Running, command TAG VALUE, or alarm TAG STATE"),
];

fn duration(written: &str) -> Result<Duration, String> {
    let (number, unit) =
        written.split_at(written.find(char::is_alphabetic).unwrap_or(written.len()));
    let unit = [("ms", 0.001), ("s", 1.0), ("min", 60.0), ("h", 3600.0)]
        .into_iter()
        .find(|it| it.0.eq_ignore_ascii_case(unit));
    let seconds = number.parse::<f64>().ok().zip(unit).map(|(number, (_, size))| number * size);
    let seconds = seconds.filter(|it| (0.0..=LONGEST_WAIT).contains(it));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "a wait is a number with ms, s, min or h, and at most 24 h".to_owned())
}

fn word<T: std::str::FromStr<Err = String>>(text: &str) -> Result<T, String> {
    text.to_lowercase().parse()
}

fn aspect(key: &str, rest: &[&str]) -> Result<Option<Aspect>, String> {
    Ok(Some(match (key, rest) {
        ("visible" | "hidden", []) => Aspect::Visible(key == "visible"),
        ("enabled" | "disabled", []) => Aspect::Enabled(key == "enabled"),
        ("unmarked", []) => Aspect::Unmarked,
        ("marked", []) => Aspect::Marked(None),
        ("marked", [quality]) => Aspect::Marked(Some(word(quality)?)),
        (state, []) if NETWORK_STATES.contains(&state) => Aspect::Network(state.to_owned(), false),
        ("partly", [state]) if NETWORK_STATES.contains(state) => {
            Aspect::Network((*state).to_owned(), true)
        }
        (name, [value]) => {
            let unknown = || {
                format!(
                    "there is no property {}{}",
                    quote(name),
                    did_you_mean(name, Prop::ALL.iter().map(|it| it.name()))
                )
            };
            let prop = Prop::named(name).ok_or_else(unknown)?;
            prop.info().kind.read(&(*value).into())?;
            Aspect::Property(prop, (*value).to_owned())
        }
        _ => return Ok(None),
    }))
}

/// A first word in quotation marks is always an object.
fn expectation(first: &Word, rest: &[&str]) -> Result<Option<Expectation>, String> {
    let key = if first.is_quoted { String::new() } else { first.text.to_lowercase() };
    let picture = |name: &str| automation::check_name(name).map(|()| name.to_owned());
    Ok(Some(match (key.as_str(), rest) {
        ("display", [name]) => Expectation::Display((*name).into()),
        ("tag", [tag, value]) => Expectation::Tag(tag.parse()?, (*value).into()),
        ("alarm", [tag, state]) => Expectation::Alarm(tag.parse()?, None, word(state)?),
        ("alarm", [tag, name, state]) => {
            Expectation::Alarm(tag.parse()?, Some((*name).into()), word(state)?)
        }
        ("command", [tag, value]) => Expectation::Command(tag.parse()?, (*value).into()),
        ("no", ["command"]) => Expectation::NoCommand,
        ("script" | "report" | "maneuver" | "program", [name]) => {
            Expectation::Errand(key.parse()?, (*name).into())
        }
        ("refusal", [words]) if !words.is_empty() => Expectation::Refusal((*words).into()),
        ("question", [words]) if !words.is_empty() => Expectation::Question((*words).into()),
        ("picture", [name]) => Expectation::Picture(picture(name)?, None),
        ("picture", [name, "of", object]) => {
            Expectation::Picture(picture(name)?, Some((*object).into()))
        }
        ("display" | "tag" | "alarm" | "command" | "picture", _) | (_, []) => return Ok(None),
        (_, [key, rest @ ..]) => {
            return Ok(aspect(&key.to_lowercase(), rest)?
                .map(|it| Expectation::Object(first.text.clone(), it)));
        }
    }))
}

/// `words` are not empty.
pub(super) fn step(words: &[Word]) -> Result<Step, String> {
    let (verb, rest) = (
        words[0].text.to_lowercase(),
        words[1..].iter().map(|it| it.text.as_str()).collect::<Vec<_>>(),
    );
    let misused = || match FORMS.iter().find(|form| form.0 == verb) {
        Some((_, form)) => {
            format!("after {verb} comes {form}; what has a space goes in quotation marks")
        }
        None => format!(
            "there is no step {}{}",
            quote(&verb),
            did_you_mean(&verb, FORMS.map(|it| it.0).into_iter().chain(["test"]))
        ),
    };
    Ok(match (verb.as_str(), &rest[..]) {
        ("open", [display, arguments @ ..]) => {
            let argument = |pair: &&str| {
                pair.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()))
            };
            Step::Open(
                (*display).into(),
                arguments.iter().map(argument).collect::<Option<_>>().ok_or_else(misused)?,
            )
        }
        ("set", [tag, value]) => Step::Set(tag.parse()?, Some((*value).into()), Quality::Good),
        ("set", [tag, value, quality]) => {
            Step::Set(tag.parse()?, Some((*value).into()), word(quality).map_err(|_| misused())?)
        }
        ("quality", [tag, quality]) => Step::Set(tag.parse()?, None, word(quality)?),
        ("wait", [_] | [_, _]) => Step::Wait(duration(&rest.concat())?),
        ("log", ["on", name]) => Step::LogOn((*name).into()),
        ("log", ["off"]) => Step::LogOff,
        ("click" | "double-click" | "right-click" | "press" | "hover", [object]) => {
            Step::Gesture(verb.parse()?, (*object).into())
        }
        ("release", []) => Step::Release,
        ("slide", [object, number]) => Step::Slide(
            (*object).into(),
            number.parse().ok().filter(|it: &f64| it.is_finite()).ok_or_else(misused)?,
        ),
        ("key", [key]) => Step::Key((*key).into()),
        ("choose", [label]) => Step::Choose((*label).into()),
        ("confirm", []) => Step::Confirm,
        ("cancel", []) => Step::Cancel,
        ("enter", [value]) => Step::Enter((*value).into()),
        ("command", [tag, value]) => Step::Command(tag.parse()?, (*value).into()),
        ("acknowledge", [tag]) => Step::Acknowledge(tag.parse()?),
        ("picture", caption) => Step::Picture(caption.join(" ")),
        ("expect", [_, rest @ ..]) => {
            Step::Expect(expectation(&words[1], rest)?.ok_or_else(misused)?)
        }
        _ => return Err(misused()),
    })
}
