//! Time, output, and other scripts.

use mimic_model::Quality;

use super::arguments::Content;
use super::{Arguments, Body, Function, Group};
use crate::{Data, Map, Outcome};

const LARGEST_OUTPUT: usize = 256 << 20;
const RUN: &str = "scripts::run";

pub(super) const GROUP: Group = Group {
    heading: "General",
    about: "Wherever a time is wanted, a text will do as `time` reads it.",
    functions: &[
        Function {
            signature: "now()",
            about: "The present time. In a report's script, the report's time.",
            example: (r#"now() - time("now-1h") > 3599"#, "true"),
            body: Body::Run(|run, _| Ok(run.now().into())),
        },
        Function {
            signature: "time(text)",
            about: "A local date and time, one with an offset, or the start of this `minute`, `hour`, `day`, `week`, `month` or `year`. Those and `now` take offsets in `s`, `m`, `h`, `d`, `w`, `mo` and `y`: `day-1d+6h` is yesterday at six.",
            example: (r#"time("2026-03-01 08:00+01:00") + 90"#, r#""2026-03-01T07:01:30Z""#),
            body: Body::Run(|_, given| Ok(Data::Time(given.take()?))),
        },
        Function {
            signature: "sleep(seconds)",
            about: "Waits. The time counts towards the script's limit.",
            example: ("let began = now();\nsleep(0.1);\nnow() - began >= 0.1", "true"),
            body: Body::Run(|run, given| {
                run.wait_until(given.take()?, || false).map(|_| Data::Nothing)
            }),
        },
        Function {
            signature: "output(content)",
            about: "Adds a text or bytes to the output file. The designer asks where to save it, and `mimicboard script` takes `-o`.",
            example: (r#"output("tag,unit\n")"#, "null"),
            body: Body::Run(|run, given| {
                let (Content(bytes), output) = (given.take()?, run.output.get_or_insert_default());
                if output.len() + bytes.len() > LARGEST_OUTPUT {
                    return Err(format!("the output is at most {} MiB", LARGEST_OUTPUT >> 20));
                }
                output.extend(bytes);
                Ok(Data::Nothing)
            }),
        },
        Function {
            signature: "scripts::run(name, arguments?)",
            about: "Runs another script of the project, with this one's rights and limits, and gives its last value.",
            example: (r#"scripts::run("Double", #{ number: 21 })"#, "42"),
            body: Body::Script,
        },
        Function {
            signature: "is_good(sample)",
            about: "Whether a sample, or a quality, is current: good, forced or simulated.",
            example: (r#"tags::read("/tank/level").is_good()"#, "true"),
            body: Body::Pure(|given| Ok(quality(given)?.is_current().into())),
        },
        Function {
            signature: "is_uncertain(sample)",
            about: "Whether it is stale or unknown.",
            example: (r#"is_uncertain("stale")"#, "true"),
            body: Body::Pure(|given| {
                Ok(matches!(quality(given)?, Quality::Stale | Quality::Unknown).into())
            }),
        },
        Function {
            signature: "is_bad(sample)",
            about: "Whether it is invalid or bad.",
            example: (r#"is_bad(#{ value: 1, quality: "stale" })"#, "false"),
            body: Body::Pure(|given| Ok((quality(given)? >= Quality::Invalid).into())),
        },
    ],
};

fn quality(given: &mut Arguments) -> Outcome<Quality> {
    match given.take()? {
        Data::Map(mut sample) => sample.remove("quality").unwrap_or_default(),
        word => word,
    }
    .to_string()
    .parse()
}

pub(crate) fn script_to_run(values: Vec<Data>) -> Outcome<(String, Map)> {
    let read = |given: &mut Arguments| {
        Ok((given.take()?, given.take::<Option<Map>>()?.unwrap_or_default()))
    };
    super::function(RUN).ok_or(RUN)?.apply(values, Default::default(), read)
}
