//! `/health`, for a supervisor, and `/metrics`, for Prometheus.

use std::fmt::Write;
use std::sync::atomic::Ordering;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use mimic_model::system_tags::{self, DeviceStatus};
use mimic_model::{Sample, Value};
use serde_json::json;

use super::{Api, Call, Fault, ok};
use crate::{LinkReport, Plant, TaskKind};

struct Metrics(String);

impl Metrics {
    /// Each row has the values of `labels`, and its number.
    fn add<'a>(
        &mut self,
        name: &str,
        help: &str,
        labels: &[&str],
        rows: impl IntoIterator<Item = (Vec<&'a str>, f64)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ =
            write!(self.0, "# HELP mimicboard_{name} {help}\n# TYPE mimicboard_{name} {kind}\n");
        for (values, number) in rows {
            let escaped =
                |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            let pairs: Vec<_> = labels
                .iter()
                .zip(values)
                .map(|(label, it)| format!("{label}=\"{}\"", escaped(it)))
                .collect();
            let pairs =
                if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) };
            let _ = writeln!(self.0, "mimicboard_{name}{pairs} {number}");
        }
    }
}

impl Api {
    fn system(&self, path: &str) -> Sample {
        path.parse().ok().and_then(|path| self.engine.read(&path)).unwrap_or(Sample::UNKNOWN)
    }

    fn is_on(&self, path: &str) -> bool {
        self.system(path).value.is_some_and(|value| value.is_on())
    }

    /// Anyone may ask, so it names nothing of the plant. A device that is offline is no fault of the engine.
    pub(super) fn health(&self) -> Result<Response, Fault> {
        let faults = [
            (
                !self.system(system_tags::ALARM_CHANGES).quality.is_current(),
                "alarms are not being watched",
            ),
            (self.is_on(system_tags::HISTORY_FAULT), "the history cannot be written"),
            (self.is_on(system_tags::OVERFLOW), "changes are being lost"),
        ];
        match faults
            .into_iter()
            .filter_map(|(is_so, words)| is_so.then_some(words))
            .collect::<Vec<_>>()
        {
            none if none.is_empty() => Ok(ok(json!({}))),
            faults => Err(Fault::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "UnhealthyError",
                faults.join("; "),
            )),
        }
    }

    pub(super) async fn metrics(&self, call: &Call) -> Result<Response, Fault> {
        match call.credentials() {
            Some((name, password)) => {
                let project = self.engine.project();
                self.engine
                    .hub
                    .users
                    .verify(&project, &name, &password, &call.origin)
                    .await
                    .map_err(Fault::unauthorized)?
            }
            None => self.user(call)?,
        };
        let (mut out, project, links) =
            (Metrics(String::new()), self.engine.project(), self.engine.links());
        let number =
            |path| self.system(path).value.as_ref().and_then(Value::as_number).unwrap_or_default();
        for (name, help, number) in [
            ("uptime_seconds", "Since the engine started.", self.began.elapsed().as_secs_f64()),
            ("healthy", "Whether /health answers OK.", self.health().is_ok().into()),
            ("tags", "In the project.", project.tags.len() as f64),
            ("alarms_active", "Active alarms.", number(system_tags::ACTIVE_ALARMS)),
            (
                "alarms_unacknowledged",
                "Unacknowledged alarms.",
                number(system_tags::UNACKNOWLEDGED_ALARMS),
            ),
            (
                "changes_lost_total",
                "Changes that a full queue had no room for.",
                number(system_tags::CHANGES_LOST),
            ),
            ("stations", "Attached stations.", self.stations.count.load(Ordering::Relaxed) as f64),
            ("http_keys", "Open keys.", self.keys.count() as f64),
            (
                "http_connections",
                "Open connections, without the stations.",
                self.clients.connections() as f64,
            ),
            (
                "http_requests_total",
                "Requests.",
                self.clients.requests.load(Ordering::Relaxed) as f64,
            ),
            (
                "http_refusals_total",
                "Requests and connections past a limit.",
                self.clients.refusals.load(Ordering::Relaxed) as f64,
            ),
        ] {
            out.add(name, help, &[], [(Vec::new(), number)]);
        }
        type Count = fn(&LinkReport) -> u64;
        let of_links: [(_, _, Count); 5] = [
            ("device_online", "Whether its link is up.", |it| {
                (it.status == DeviceStatus::Online).into()
            }),
            ("device_values_total", "Values read.", |it| it.values),
            ("device_faults_total", "Connections that ended or failed.", |it| it.faults),
            ("device_commands_total", "Commands sent.", |it| it.commands),
            ("device_failed_commands_total", "Commands that failed.", |it| it.failed_commands),
        ];
        for (name, help, count) in of_links {
            out.add(
                name,
                help,
                &["device"],
                links.iter().map(|it| (vec![it.device.as_str()], count(it) as f64)),
            );
        }
        if let Ok(automation) = self.engine.automation() {
            let states: Vec<_> = project
                .scripts
                .keys()
                .map(|name| (name.as_str(), automation.state(TaskKind::Script, name)))
                .collect();
            out.add(
                "script_runs_total",
                "Runs.",
                &["script"],
                states.iter().map(|(name, it)| (vec![*name], it.runs as f64)),
            );
            out.add(
                "script_failures_total",
                "Runs that failed.",
                &["script"],
                states.iter().map(|(name, it)| (vec![*name], it.failures as f64)),
            );
        }
        Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], out.0)
            .into_response())
    }
}
