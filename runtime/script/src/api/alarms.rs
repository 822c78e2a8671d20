//! The alarms as they stand.

use std::sync::Arc;

use mimic_engine::Plant;
use mimic_engine::alarms::{AlarmOrder, AlarmRow, Alarms, Handling};
use mimic_model::alarm::AlarmFilter;
use mimic_model::{did_you_mean, quote};

use super::{Body, Function, Group};
use crate::data::map;
use crate::{Data, Map, Outcome};

pub(super) const GROUP: Group = Group {
    heading: "Alarms",
    about: "An alarm has `id`, `tag`, `message`, `area`, `category`, `severity`, `state`, `active`, `unacknowledged`, `raised`, `acknowledged`, `value`, `quality`, `user` and `comment`.",
    functions: &[
        Function {
            signature: "alarms::list(filter?)",
            about: "Those that an operator is told of, or those that an [alarm filter](alarms.md) takes.",
            example: (
                r#"alarms::list(`Source="tank"&MinSeverity="500"`).map(|it| it.id)"#,
                r#"["/tank/level {high}"]"#,
            ),
            body: Body::Run(|run, given| {
                let filter: AlarmFilter =
                    given.take::<Option<String>>()?.unwrap_or_default().parse()?;
                let alarms = run.engine()?.alarms();
                let taken = alarms
                    .iter()
                    .filter(|it| filter.state.admits(it.state) && filter.admits(it.subject()));
                Ok(taken.map(|alarm| row(alarm)).collect())
            }),
        },
        Function {
            signature: "alarms::read(id)",
            about: "One alarm, in any state.",
            example: (r#"alarms::read("/tank/level {high}").active"#, "true"),
            body: Body::Run(|run, given| {
                Ok(row(&*named(&run.engine()?.alarms(), &given.take::<String>()?)?).into())
            }),
        },
        Function {
            signature: "alarms::acknowledge(ids, comment?)",
            about: "Acknowledges one or several, and gives how many awaited that.",
            example: (
                "alarms::acknowledge(\"/tank/level {high}\", \"Seen\");\nalarms::read(\"/tank/level {high}\").state",
                r#""acknowledged""#,
            ),
            body: Body::Run(|run, given| {
                let (ids, engine): (Vec<String>, _) = (given.take()?, run.engine_to_act()?);
                let all = engine.alarms();
                let mut alarms =
                    ids.iter().map(|id| named(&all, id)).collect::<Outcome<Vec<_>>>()?;
                alarms.retain(|alarm| alarm.state.awaits_acknowledgement());
                let (count, comment) =
                    (alarms.len(), given.take::<Option<String>>()?.unwrap_or_default());
                let order = AlarmOrder {
                    alarms,
                    handling: Handling::Acknowledge,
                    by: run.by.clone(),
                    comment,
                };
                if count > 0 {
                    run.await_reply(|done| engine.handle_alarms(order, done))??;
                }
                Ok(Data::from(count))
            }),
        },
    ],
};

fn named(all: &Alarms, id: &str) -> Outcome<Arc<AlarmRow>> {
    let hint = || did_you_mean(id, all.iter().map(|alarm| &*alarm.id));
    let found = all.iter().find(|alarm| *alarm.id == *id).cloned();
    found.ok_or_else(|| format!("there is no alarm {}{}", quote(id), hint()))
}

fn row(alarm: &AlarmRow) -> Map {
    let AlarmRow {
        id,
        tag,
        message,
        area,
        category,
        severity,
        state,
        raised,
        acknowledged,
        value,
        quality,
        user,
        comment,
        ..
    } = alarm.clone();
    map! {
        id: &*id, tag: &tag, message: message, area: area, category: category, severity: i64::from(severity),
        state: state.word(), active: state.is_active(), unacknowledged: state.awaits_acknowledgement(),
        raised: raised, acknowledged: acknowledged, value: value, quality: quality, user: user, comment: comment,
    }
}
