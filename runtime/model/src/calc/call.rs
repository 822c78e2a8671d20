//! The functions over time: `func.integrate('/flow', period: :day, mode: :realtime)`.

use super::{Context, Formula, Period};
use crate::expr::Aggregate;
use crate::{TagPath, did_you_mean, quote};

/// A call is replaced by the local variable of this name and its position.
pub(super) const STAND_IN: &str = "func ";
const PREFIX: &str = "func.";
const LONGEST_PERIOD: f64 = 3653.0 * 86_400.0;

/// Each with its arguments in order.
const FUNCTIONS: [(&str, &[&str]); 10] = [
    ("active_alarms_count", &["group"]),
    ("active_alarms_duration", &["group", "unacked_only"]),
    ("alarm_history_avg_duration", &["group", "period"]),
    ("alarm_history_count", &["group", "period"]),
    ("avg", &["expr", "period"]),
    ("integrate", &["ref", "period", "units", "mode"]),
    ("prev_period_value", &["ref", "period", "mode"]),
    ("pulse_count", &["ref", "period", "mode"]),
    ("rate_of_change", &["expr", "period"]),
    ("runtime", &["ref", "period", "units", "mode"]),
];

crate::word_enum! {
    Mode { Previous = "previous", Current = "current", Realtime = "realtime" }
}

crate::word_enum! {
    Pick { First = "first", Last = "last", Delay = "delay", Average = "avg", Difference = "diff" }
}

/// What a function reads from the history. The engine logs it for that.
#[derive(Clone)]
pub enum Series {
    Tag(TagPath),
    /// With the name that it is logged under.
    Expression(String, Formula),
}

impl Series {
    pub fn name(&self) -> &str {
        match self {
            Self::Tag(path) => path.as_str(),
            Self::Expression(name, _) => name,
        }
    }
}

/// Something that adds up over a rounded period.
#[derive(Clone)]
pub struct Sum {
    pub series: Series,
    pub aggregate: Aggregate,
    pub period: Period,
    /// The result is divided by so many seconds.
    pub unit: i64,
    pub mode: Mode,
}

#[derive(Clone)]
pub enum Call {
    ActiveAlarms(TagPath),
    ActiveDuration {
        group: TagPath,
        until_acknowledged: bool,
    },
    /// Over so many seconds back.
    PastDuration(TagPath, i64),
    PastAlarms(TagPath, i64),
    Running(Series, Aggregate, i64),
    Sum(Sum),
    Previous(Series, Period, Pick),
    Change(Series, Period),
}

impl Call {
    pub fn series(&self) -> Option<&Series> {
        match self {
            Self::Running(series, ..)
            | Self::Sum(Sum { series, .. })
            | Self::Previous(series, ..)
            | Self::Change(series, _) => Some(series),
            _ => None,
        }
    }
}

/// Each character outside strings and tags, with its position.
fn code_characters(source: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut closer, mut is_escaped) = (None, false);
    source.char_indices().filter(move |&(at, c)| {
        let was_inside = closer.is_some();
        closer = match closer {
            Some(end) if c == end && !is_escaped => None,
            Some(end) => Some(end),
            None if c == '{' && source[at + 1..].starts_with(['/', '.', '?']) => Some('}'),
            None => Some(c).filter(|c| matches!(c, '"' | '\'' | '`')),
        };
        is_escaped = c == '\\' && !is_escaped && closer != Some('}');
        !was_inside && closer.is_none()
    })
}

/// The arguments after an opening bracket, and what follows the closing one.
fn split_arguments(inside: &str) -> Option<(Vec<&str>, &str)> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (at, c) in code_characters(inside) {
        match c {
            ',' | ')' if depth == 0 => {
                arguments
                    .extend(Some(inside[start..at].trim()).filter(|argument| !argument.is_empty()));
                start = at + 1;
                if c == ')' {
                    return Some((arguments, &inside[start..]));
                }
            }
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

/// The source with a stand-in for each call, and the calls.
pub(super) fn lift(source: &str, context: &mut Context<'_>) -> Result<(String, Vec<Call>), String> {
    let (mut code, mut calls, mut rest) = (String::new(), Vec::new(), source);
    while let Some((at, _)) = code_characters(rest).find(|&(at, _)| rest[at..].starts_with(PREFIX))
    {
        let unfinished = || format!("{} is not a whole call", quote(&rest[at..]));
        let (name, inside) = rest[at + PREFIX.len()..].split_once('(').ok_or_else(unfinished)?;
        let (given, after) = split_arguments(inside).ok_or_else(unfinished)?;
        let call = Arguments::of(name.trim(), &given, context)
            .and_then(|mut arguments| arguments.call(name.trim()));
        code.push_str(&format!("{}{{@{STAND_IN}{}}}", &rest[..at], calls.len()));
        calls.push(call.map_err(|cause| format!("{PREFIX}{}: {cause}", name.trim()))?);
        rest = after;
    }
    Ok((code + rest, calls))
}

struct Arguments<'a, 'b> {
    given: Vec<(&'a str, &'a str)>,
    context: &'a mut Context<'b>,
}

/// `:day`, `"day"` and `'day'` are the same.
fn bare(word: &str) -> &str {
    word.trim_start_matches(':').trim_matches(['"', '\''])
}

impl<'a, 'b> Arguments<'a, 'b> {
    fn of(
        function: &str,
        written: &[&'a str],
        context: &'a mut Context<'b>,
    ) -> Result<Self, String> {
        let known = FUNCTIONS.iter().find(|(name, _)| *name == function);
        let (_, names) = known.ok_or_else(|| {
            format!(
                "there is no such function{}",
                did_you_mean(function, FUNCTIONS.map(|(name, _)| name))
            )
        })?;
        let mut given = Vec::new();
        for (position, argument) in written.iter().enumerate() {
            let named = argument.split_once(':').filter(|(name, _)| {
                !name.is_empty() && name.chars().all(|c| c.is_ascii_alphabetic() || c == '_')
            });
            let pair = named
                .map(|(name, value)| (name, value.trim()))
                .or(names.get(position).map(|name| (*name, *argument)));
            let pair = pair.filter(|(name, _)| {
                names.contains(name) && given.iter().all(|(other, _)| other != name)
            });
            given.push(pair.ok_or_else(|| {
                format!("{} is out of place; it takes {}", quote(argument), names.join(", "))
            })?);
        }
        Ok(Self { given, context })
    }

    fn optional(&self, name: &str) -> Option<&'a str> {
        self.given.iter().find(|(each, _)| *each == name).map(|(_, value)| *value)
    }

    fn required(&self, name: &str) -> Result<&'a str, String> {
        self.optional(name).ok_or_else(|| format!("the argument {name} is missing"))
    }

    /// `'/a'`, `{/a}.ref` or `{/a}`.
    fn path(&self, written: &str) -> Option<TagPath> {
        let braced = written
            .strip_suffix(".ref")
            .unwrap_or(written)
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        self.context
            .scope()
            .path(
                braced.or(Some(bare(written)).filter(|inside| inside.len() + 2 == written.len()))?,
            )
            .ok()
    }

    fn group(&self) -> Result<TagPath, String> {
        let written = self.required("group")?;
        let group =
            self.path(written).ok_or_else(|| format!("{} is not a folder", quote(written)))?;
        let is_there = crate::system_tags::is_system(&group)
            || self.context.project.tags.keys().any(|path| path.is_within(&group));
        if is_there { Ok(group) } else { Err(format!("there is no tag in {group}")) }
    }

    fn series(&mut self, name: &str) -> Result<Series, String> {
        let written = self.required(name)?;
        match self.path(written) {
            Some(path) if self.context.project.tag(&path).is_none() => {
                Err(self.context.project.no_such_tag(&path))
            }
            Some(path)
                if self
                    .context
                    .project
                    .tag(&path)
                    .is_some_and(|tag| tag.kind == crate::TagType::Text) =>
            {
                Err(format!("{path} is text, not a number"))
            }
            Some(path) => Ok(Series::Tag(path)),
            // Refused before it is read, so that nesting costs no stack.
            None if written.contains(PREFIX) => {
                Err("one function cannot stand inside another; use a second tag".to_owned())
            }
            None => Ok(Series::Expression(
                format!("{} {{{written}}}", self.context.owner),
                self.context.plain(written)?,
            )),
        }
    }

    fn period(&mut self, name: &str, otherwise: Option<Period>) -> Result<Period, String> {
        if let Some(usual) = otherwise.filter(|_| self.optional(name).is_none()) {
            return Ok(usual);
        }
        let written = self.required(name)?;
        let fixed = self
            .context
            .compiler
            .compile(written)
            .ok()
            .filter(|expression| expression.references.is_empty());
        let seconds = fixed.and_then(|expression| expression.evaluate(&[]).ok()??.as_number());
        let counted = seconds
            .filter(|seconds| (1.0..=LONGEST_PERIOD).contains(seconds))
            .map(|seconds| Period::Seconds(seconds as i64));
        let wrong = || {
            format!(
                "{name} is {}; give seconds, or :second, :minute, :hour, :day, :week, :week_sunday or :month",
                quote(written)
            )
        };
        Period::named(bare(written)).or(counted).ok_or_else(wrong)
    }

    fn sum(&mut self, aggregate: Aggregate) -> Result<Call, String> {
        let unit = if aggregate == Aggregate::Rises {
            1
        } else {
            self.period("units", Some(Period::Seconds(3600)))?.seconds()
        };
        let mode =
            match self.optional("mode").map_or(Ok(Mode::Previous), |word| bare(word).parse())? {
                // Only an integral is projected to the end of its period.
                Mode::Current if aggregate != Aggregate::Total => Mode::Realtime,
                mode => mode,
            };
        Ok(Call::Sum(Sum {
            series: self.series("ref")?,
            aggregate,
            period: self.period("period", Some(Period::Day))?,
            unit,
            mode,
        }))
    }

    fn call(&mut self, function: &str) -> Result<Call, String> {
        Ok(match function {
            "active_alarms_count" => Call::ActiveAlarms(self.group()?),
            "active_alarms_duration" => {
                let flag = self
                    .optional("unacked_only")
                    .map(|word| crate::TagType::Bool.parse(word))
                    .transpose()?;
                Call::ActiveDuration {
                    group: self.group()?,
                    until_acknowledged: flag.is_some_and(|flag| flag.is_on()),
                }
            }
            "alarm_history_avg_duration" => Call::PastDuration(
                self.group()?,
                self.period("period", Some(Period::Day))?.seconds(),
            ),
            "alarm_history_count" => {
                Call::PastAlarms(self.group()?, self.period("period", Some(Period::Day))?.seconds())
            }
            "avg" => Call::Running(
                self.series("expr")?,
                Aggregate::Average,
                self.period("period", None)?.seconds(),
            ),
            "integrate" => self.sum(Aggregate::Total)?,
            "prev_period_value" => Call::Previous(
                self.series("ref")?,
                self.period("period", None)?,
                bare(self.required("mode")?).parse()?,
            ),
            "pulse_count" => self.sum(Aggregate::Rises)?,
            "rate_of_change" => Call::Change(
                self.series("expr")?,
                self.period("period", Some(Period::Seconds(3600)))?,
            ),
            _ => self.sum(Aggregate::OnSeconds)?,
        })
    }
}
