//! What a marker's `type` and `data` ask for.

use jiff::Timestamp;
use mimic_engine::alarms::Transition;
use mimic_history::Span;
use mimic_model::alarm::AlarmFilter;
use mimic_model::rename::Step;
use mimic_model::{Project, TagPath, did_you_mean, quote};
use mimic_report::{Kind, Request};
use serde::{Deserialize, Serialize};

use crate::api::{Options, Reading};
use crate::data::map;
use crate::{Data, Map, Outcome, Script};

const OF_TAGS: [&str; 9] =
    ["path", "tag", "name", "description", "unit", "value", "text", "quality", "time"];
const OF_ALARMS: [&str; 11] = [
    "time", "event", "alarm", "tag", "area", "category", "severity", "message", "value", "user",
    "comment",
];
const OF_REPORT: [&str; 6] = ["report", "project", "time", "day_before", "made", "by"];

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Type {
    Node,
    Query,
    Alarm,
    Meta,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Wanted {
    pub(super) id: String,
    pub(super) fields: Vec<String>,
    kind: Type,
    data: Data,
}

impl Wanted {
    pub(crate) fn of(request: &Request) -> Self {
        let kind = match request.kind {
            Kind::Node => Type::Node,
            Kind::Query => Type::Query,
            Kind::Alarm => Type::Alarm,
            Kind::Meta => Type::Meta,
        };
        Self {
            id: request.id.clone(),
            fields: request.fields.clone(),
            kind,
            data: request.data.clone().into(),
        }
    }
}

pub(super) enum Source {
    Tags(Vec<TagPath>),
    History {
        tags: Vec<TagPath>,
        reading: Reading,
        scale: Option<f64>,
    },
    /// Without a span, those that were active at the report's time.
    Alarms {
        span: Option<Span>,
        filter: AlarmFilter,
        events: Vec<Transition>,
    },
    Report,
    Script(Box<Script>, Map),
}

/// A rename cannot reach into a workbook, so a name that is gone is followed to where it went.
fn tags(project: &Project, patterns: Vec<String>) -> Outcome<Vec<TagPath>> {
    let steps: Vec<_> = project.settings.moves.iter().map(|it| it.forward()).collect();
    let of_pattern = |pattern: String| {
        let mut found = project.tags_matching(&pattern);
        if let Some(old) = pattern.parse().ok().filter(|_| found.is_empty()) {
            found = project.tags_matching(Step::follow(&steps, &old).as_str());
        }
        match pattern.parse() {
            _ if !found.is_empty() => Ok(found),
            Ok(path) if !pattern.contains(['*', '?']) => Err(project.no_such_tag(&path)),
            Ok(_) => Err(format!("no tag fits {}", quote(&pattern))),
            _ => Err(format!("no tag fits {}; a path starts with /", quote(&pattern))),
        }
    };
    Ok(patterns.into_iter().map(of_pattern).collect::<Outcome<Vec<_>>>()?.concat())
}

impl Source {
    pub(super) fn of(project: &Project, wanted: &Wanted, time: Timestamp) -> Outcome<Self> {
        let options = |main: &str, keys: &[&str]| {
            let given = match wanted.data.clone() {
                Data::Map(given) => given,
                Data::Nothing => Map::new(),
                Data::Text(word) if word == "active" => map! { active: true },
                alone => [(main.to_owned(), alone)].into(),
            };
            Options::of(given, keys, time)
        };
        let (source, fields) = match wanted.kind {
            Type::Node => (
                Self::Tags(tags(project, options("tag", &["tag"])?.need("tag")?)?),
                OF_TAGS.to_vec(),
            ),
            Type::Query => {
                let mut options =
                    options("tag", &["tag", "from", "to", "aggregate", "every", "scale"])?;
                let (tags, reading) = (
                    tags(project, options.need("tag")?)?,
                    Reading::of(&mut options, "day-1d", "day")?,
                );
                (
                    Self::History { tags, reading, scale: options.get("scale")? },
                    [&OF_TAGS[..], &["end", "good_percent"]].concat(),
                )
            }
            Type::Alarm => {
                let mut options = options("filter", &["active", "from", "to", "filter", "event"])?;
                let span = (!options.or_default::<bool>("active")?)
                    .then_some(options.span("day-1d", "day")?);
                let events = options
                    .or_default::<Vec<String>>("event")?
                    .iter()
                    .map(|it| it.parse())
                    .collect::<Outcome<_>>()?;
                (
                    Self::Alarms {
                        span,
                        filter: options.or_default::<String>("filter")?.parse()?,
                        events,
                    },
                    OF_ALARMS.to_vec(),
                )
            }
            Type::Meta if wanted.data == Data::Nothing => (Self::Report, OF_REPORT.to_vec()),
            Type::Meta => {
                let mut options = options("script", &["script", "args"])?;
                let script = Script::named(project, &options.need::<String>("script")?)?;
                let arguments = script.arguments(options.or_default("args")?)?;
                return Ok(Self::Script(script.into(), arguments));
            }
        };
        match wanted.fields.iter().find(|field| !fields.contains(&field.as_str())) {
            Some(field) => {
                let hint = did_you_mean(field, fields.iter().copied());
                Err(format!("there is no field {} among {}{hint}", quote(field), fields.join(", ")))
            }
            None => Ok(source),
        }
    }
}
