//! Checks of alarms, interlocks, calculated tags, logging and charts.

use super::{Place, Problems};
use crate::alarm::Alarm;
use crate::calc::{Calculations, Context};
use crate::chart::{Chart, ChartKind, MOST_PENS, SPANS};
use crate::expr::Compiler;
use crate::{Project, Severity, Tag, quote};

pub(super) fn check(project: &Project, problems: &mut Problems) {
    if let Err(cause) = project.settings.zone() {
        problems.add(Severity::Error, &Place::Settings, cause);
    }
    for (path, fault) in Calculations::of(project).faults {
        problems.add(
            Severity::Error,
            &Place::Tag(path.clone()),
            format!("tag {path}: calc: {fault}"),
        );
    }
    let mut compiler = Compiler::default();
    for (owner, tag) in &project.tags {
        for interlock in &tag.interlocks {
            let (place, subject) = (Place::Tag(owner.clone()), format!("tag {owner}: interlock"));
            let faults = [
                Context { project, owner, compiler: &mut compiler }.plain(&interlock.when).err(),
                interlock.value.as_ref().and_then(|value| tag.accept(value).err()),
            ];
            faults.into_iter().flatten().for_each(|cause| {
                problems.add(Severity::Error, &place, format!("{subject}: {cause}"))
            });
            problems.unknown_keys(&place, &subject, &interlock.unknown);
        }
        for (at, alarm) in tag.alarms.iter().enumerate() {
            let (place, subject) =
                (Place::Tag(owner.clone()), format!("tag {owner}: alarm {}", alarm.label()));
            let is_twin = tag.alarms[..at].iter().any(|other| other.label() == alarm.label());
            let fault = match is_twin {
                true => Err("the tag has two of these; give one a name".to_owned()),
                false => {
                    alarm_fault(alarm, tag, Context { project, owner, compiler: &mut compiler })
                }
            };
            if let Err(cause) = fault {
                problems.add(Severity::Error, &place, format!("{subject}: {cause}"));
            }
            problems.unknown_keys(&place, &subject, &alarm.unknown);
        }
    }
    for (name, chart) in &project.settings.charts {
        let (place, subject) = (Place::Chart(name.clone()), format!("chart {}", quote(name)));
        if let Err(cause) = chart_fault(project, chart) {
            problems.add(Severity::Error, &place, format!("{subject}: {cause}"));
        }
        for pen in chart
            .pens
            .iter()
            .filter(|pen| project.tags.get(pen.tag.as_str()).is_some_and(|tag| !tag.log))
        {
            problems.add(
                Severity::Warning,
                &place,
                format!("{subject}: {} is not logged", pen.tag),
            );
        }
        problems.unknown_keys(&place, &subject, &chart.unknown);
    }
}

fn alarm_fault(alarm: &Alarm, tag: &Tag, mut context: Context<'_>) -> Result<(), String> {
    alarm.validate(tag)?;
    for (key, source) in [("expression", &alarm.expression), ("suppress", &alarm.suppress)] {
        if !source.is_empty() {
            context.plain(source).map_err(|cause| format!("{key}: {cause}"))?;
        }
    }
    match alarm.display.is_empty() || context.project.displays.contains_key(&alarm.display) {
        true => Ok(()),
        false => Err(context.project.no_such_display(&alarm.display)),
    }
}

fn chart_fault(project: &Project, chart: &Chart) -> Result<(), String> {
    for pen in &chart.pens {
        let path =
            Some(&pen.tag).filter(|tag| !tag.is_empty()).ok_or("a pen has no tag yet")?.parse()?;
        project.tag(&path).ok_or_else(|| project.no_such_tag(&path))?;
        if pen.min.zip(pen.max).is_some_and(|(min, max)| min >= max) {
            return Err(format!("the min of {path} is not below its max"));
        }
    }
    match chart.kind {
        ChartKind::List if chart.query.trim().is_empty() => Err("it needs a query".to_owned()),
        ChartKind::XyPlot if chart.pens.len() < 2 => {
            Err("it needs two pens, of which the first is X".to_owned())
        }
        _ if chart.pens.len() > MOST_PENS => Err(format!("it has more than {MOST_PENS} pens")),
        _ if chart.span_s.is_some_and(|span| !SPANS.contains(&span)) => {
            Err("span_s runs from 0.1 to ten years".to_owned())
        }
        _ => Ok(()),
    }
}
