//! `q=sub`, `unsub`, `events` and `events.sse`.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use mimic_model::{Project, Sample, TagPath, quote};
use serde_json::{Value as Json, json};
use tokio::time::Instant;

use super::queries::state_of;
use super::{Api, Call, Fault, ok};
use crate::{ChangeQueue, Plant, locked};

const STATE_CHANGE: u32 = 101;
const MOST_TAGS: usize = 100_000;
const MOST_IN_A_REPLY: usize = 10_000;
const SECONDS: std::ops::RangeInclusive<f64> = 0.0..=86_400.0;
/// A reader that waits looks so often whether its key still holds, which keeps that alive.
const LOOK_EVERY: Duration = Duration::from_secs(5);

/// What one key has subscribed to.
#[derive(Default)]
pub(super) struct Events {
    pub(super) queue: Arc<ChangeQueue>,
    count: AtomicU64,
}

/// The fields of a node, and its `path`.
pub fn state_fields(project: &Project, path: &TagPath, sample: &Sample) -> Json {
    let mut fields = state_of(&project.tag(path).unwrap_or_default(), sample);
    fields["path"] = json!(path);
    fields
}

struct Reader {
    api: Arc<Api>,
    key: String,
    events: Arc<Events>,
}

#[derive(Default)]
struct Taken {
    events: Vec<Json>,
    lost: u64,
}

impl Taken {
    fn fields(self) -> Json {
        json!({ "result": "OK", "events": self.events, "lost": self.lost })
    }
}

impl Reader {
    /// As soon as there is any, or at `deadline`.
    async fn take(&self, deadline: Instant) -> Result<Taken, Fault> {
        loop {
            self.api.holder(Some(&self.key))?;
            let ((changes, lost), project) =
                (self.events.queue.take(MOST_IN_A_REPLY), self.api.engine.project());
            if !changes.is_empty() || Instant::now() >= deadline {
                let event = |(path, sample): (TagPath, Sample)| {
                    let mut event = state_fields(&project, &path, &sample);
                    (event["id"], event["kind"]) = (
                        json!(self.events.count.fetch_add(1, Ordering::Relaxed) + 1),
                        json!(STATE_CHANGE),
                    );
                    event
                };
                return Ok(Taken { events: changes.into_iter().map(event).collect(), lost });
            }
            let _ = tokio::time::timeout_at(
                deadline.min(Instant::now() + LOOK_EVERY),
                self.events.queue.arrival(),
            )
            .await;
        }
    }

    /// It is read only as fast as the client takes it, and ends with its key.
    fn stream(
        self,
        [length, keep_alive]: [Duration; 2],
        kind: &'static str,
        write: fn(Taken) -> String,
    ) -> Response {
        let end = Instant::now() + length;
        let parts = futures_util::stream::unfold(
            (self, Duration::ZERO),
            move |(reader, patience)| async move {
                let deadline = Some(end.min(Instant::now() + patience))
                    .filter(|_| patience.is_zero() || Instant::now() < end)?;
                let part = write(reader.take(deadline).await.ok()?);
                Some((Ok::<_, Infallible>(part), (reader, keep_alive)))
            },
        );
        ([(header::CONTENT_TYPE, kind)], Body::from_stream(parts)).into_response()
    }
}

fn server_sent(Taken { events, lost }: Taken) -> String {
    let lost = (lost > 0).then(|| format!("event: lost\ndata: {lost}\n\n"));
    let all: String = lost
        .into_iter()
        .chain(events.iter().map(|it| format!("id: {}\ndata: {it}\n\n", it["id"])))
        .collect();
    if all.is_empty() { ": keep-alive\n\n".to_owned() } else { all }
}

fn seconds(call: &Call, name: &str, usual: f64) -> Result<Duration, Fault> {
    let read = |text: &str| {
        let fault = || {
            Fault::bad_request(format!(
                "{name} is {}; it must be from 0 to 86400 seconds",
                quote(text)
            ))
        };
        text.parse().ok().filter(|seconds| SECONDS.contains(seconds)).ok_or_else(fault)
    };
    Ok(Duration::from_secs_f64(call.optional(name).map_or(Ok(usual), read)?))
}

impl Api {
    /// A folder is a node too, but has no state of its own.
    fn named_tags(&self, call: &Call, must_exist: bool) -> Result<Vec<TagPath>, Fault> {
        let (base, project, mut tags) = (call.node()?, self.engine.project(), Vec::new());
        let listed = |name| {
            call.optional(name)
                .into_iter()
                .flat_map(|list| list.split('!'))
                .filter(|it| !it.is_empty())
        };
        let of_paths = listed("paths").map(|it| (it, base.follow(it)));
        let mut named: Vec<_> =
            listed("nodes").map(|it| (it, base.join(it))).chain(of_paths).collect();
        named.extend(named.is_empty().then(|| (base.as_str(), Ok(base.clone()))));
        for (written, path) in named {
            match path.map_err(|_| Fault::no_node(written))? {
                path if project.tag(&path).is_some() || !must_exist => tags.push(path),
                path if path.is_root() || project.has_tags_in(&path) => {}
                path => return Err(Fault::no_node(path.as_str())),
            }
        }
        Ok(tags)
    }

    fn events_of(&self, call: &Call) -> Result<Arc<Events>, Fault> {
        self.user(call)?;
        self.keys.events(call.required("skey")?)
    }

    pub(super) fn subscribe(&self, call: &Call, is_on: bool) -> Result<Response, Fault> {
        let (queue, mut tags) =
            (self.events_of(call)?.queue.clone(), self.named_tags(call, is_on)?);
        let count = || locked(&queue.paths).len();
        if !is_on {
            self.engine.unfollow(&queue, tags.into_iter().collect());
        } else if count() + tags.len() > MOST_TAGS {
            return Err(Fault::bad_request(format!(
                "a key subscribes to at most {MOST_TAGS} tags"
            )));
        } else {
            let mut seen = std::collections::HashSet::new();
            tags.retain(|path| seen.insert(path.clone()));
            self.engine.follow(&queue, &tags);
        }
        Ok(ok(json!({ "subscribed": count() })))
    }

    pub(super) async fn events(
        self: &Arc<Self>,
        call: &Call,
        is_server_sent: bool,
    ) -> Result<Response, Fault> {
        let reader = Reader {
            events: self.events_of(call)?,
            api: self.clone(),
            key: call.required("skey")?.to_owned(),
        };
        let mode = if is_server_sent { "stream" } else { call.optional("m").unwrap_or("simple") };
        let keep_alive = Some(seconds(call, "k", 15.0)?)
            .filter(|it| !it.is_zero())
            .unwrap_or(Duration::from_secs(86_400));
        let times = [
            seconds(call, "t", if mode == "block" { 15.0 } else { 300.0 })?,
            keep_alive.max(Duration::from_millis(100)),
        ];
        match mode {
            "simple" => Ok(ok(reader.take(Instant::now()).await?.fields())),
            "block" => Ok(ok(reader.take(Instant::now() + times[0]).await?.fields())),
            "stream" if is_server_sent => {
                // What went into the last connection as it broke is gone, so each tag is told anew.
                let last = call
                    .head
                    .headers
                    .get("last-event-id")
                    .and_then(|id| id.to_str().ok()?.parse::<u64>().ok());
                if last.is_some_and(|last| last != reader.events.count.load(Ordering::Relaxed)) {
                    let paths: Vec<_> =
                        locked(&reader.events.queue.paths).iter().cloned().collect();
                    self.engine.follow(&reader.events.queue, &paths);
                }
                Ok(reader.stream(times, "text/event-stream", server_sent))
            }
            "stream" => Ok(reader
                .stream(times, "application/x-ndjson", |taken| format!("{}\n", taken.fields()))),
            other => Err(Fault::bad_request(format!(
                "m is {}; it must be simple, block or stream",
                quote(other)
            ))),
        }
    }
}
