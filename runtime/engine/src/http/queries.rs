//! What each value of `q` does.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use axum::http::{Method, StatusCode};
use axum::response::Response;
use mimic_model::{Quality, Role, Sample, Tag, TagPath, TagType, Value, format, quote};
use serde_json::{Value as Json, json};
use tokio::sync::oneshot;

use super::formats::{self, Format};
use super::{Api, Call, Fault, ok};
use crate::table::TagTable;
use crate::{Command, Failure, Finished, Identity, NotDone, Plant, Reply, TagId, Task};

fn reply<T: Send + 'static>() -> (Reply<T>, oneshot::Receiver<T>) {
    let (sender, receiver) = oneshot::channel();
    (Box::new(move |answer| drop(sender.send(answer))), receiver)
}

impl Api {
    pub(super) async fn answer(self: &Arc<Self>, call: Call) -> Result<Response, Fault> {
        let q = match (call.optional("q"), call.head.uri.path()) {
            (None, "/health") => return self.health(),
            (None, "/metrics") => return self.metrics(&call).await,
            _ => call.required("q")?,
        };
        match q {
            "open" => self.open(&call).await.map(ok),
            "close" => self.close(&call).map(ok),
            "sub" | "unsub" => self.subscribe(&call, q == "sub"),
            "events" | "events.sse" => self.events(&call, q != "events").await,
            "state" => formats::render(
                Format::of(&call, &[Format::Json, Format::Xml])?,
                self.state(&call)?,
                "",
            ),
            "history" => self.history(&call).await,
            "set" => self.set(&call).await.map(ok),
            "run" => self.run(&call).await.map(ok),
            "station" => self.socket(call, true).await,
            "deploy" => self.socket(call, false).await,
            other => Err(Fault::bad_request(format!(
                "q is {}; it must be open, close, sub, unsub, events, events.sse, state, history, set or run",
                quote(other)
            ))),
        }
    }

    pub(super) fn user(&self, call: &Call) -> Result<Identity, Fault> {
        self.holder(call.optional("skey"))
    }

    pub(super) fn holder(&self, key: Option<&str>) -> Result<Identity, Fault> {
        let holder = self.keys.holder(key, Instant::now())?;
        let user = holder
            .ok_or_else(|| Fault::forbidden("this session has no user; open one with u and p"))?;
        let role = self
            .engine
            .hub
            .users
            .role_of(&user, &self.engine.project())
            .map_err(Fault::forbidden)?;
        Ok(Identity { role, ..user })
    }

    pub(super) async fn log_on(
        &self,
        name: &str,
        password: &str,
        origin: &str,
    ) -> Result<Identity, Fault> {
        let (done, verdict) = reply();
        self.engine.log_on(name, password, origin, done);
        verdict
            .await
            .map_err(|_| Fault::busy("the engine is stopping"))?
            .map_err(Fault::unauthorized)
    }

    async fn open(&self, call: &Call) -> Result<Json, Fault> {
        let password = call.optional("p").unwrap_or_default();
        let given = call.optional("u").map(|name| (name.to_owned(), password.to_owned()));
        let identity = match given.or_else(|| call.credentials()) {
            Some((name, password)) => Some(self.log_on(&name, &password, &call.origin).await?),
            None => None,
        };
        let user = identity.as_ref();
        let may = |least: Role| user.is_some_and(|user| user.role >= least).then_some(true);
        let (read, engineer, project) =
            (may(Role::Viewer), may(Role::Engineer), self.engine.project());
        let rules = |folder: &TagPath| {
            let write = user
                .is_some_and(|user| self.engine.hub.may_operate(user, folder).is_ok())
                .then_some(true);
            (
                folder.to_string(),
                json!({ "read": read, "write": write, "config": engineer, "modify": engineer, "upload": engineer }),
            )
        };
        let folders = project.settings.access.folders.keys().filter(|_| user.is_some());
        let rules =
            Json::Object([&TagPath::root()].into_iter().chain(folders).map(rules).collect());
        Ok(json!({
            "skey": self.keys.open(identity.clone(), Instant::now())?,
            "user": user.map(|user| &user.name),
            "user_title": user.map(|user| &user.title),
            "user_rules": rules,
        }))
    }

    fn close(&self, call: &Call) -> Result<Json, Fault> {
        self.keys.holder(call.optional("skey"), Instant::now())?;
        self.keys.close(call.required("skey")?);
        Ok(json!({}))
    }

    /// The tags that a call reads, in its order, if it may; with the table that they are in.
    pub(super) fn nodes(&self, call: &Call) -> Result<(Arc<TagTable>, Vec<TagId>), Fault> {
        self.user(call)?;
        let (base, table) = (call.node()?, self.engine.hub.version().table.clone());
        let (mut ids, mut seen) = (Vec::new(), HashSet::new());
        let (nodes, names) = (call.optional("nodes"), call.optional("tag"));
        let listed =
            nodes.or(names.is_none().then_some("")).into_iter().flat_map(|it| it.split('!'));
        for relative in listed.filter(|relative| seen.insert(*relative)) {
            let path = base.join(relative).map_err(|_| Fault::no_node(relative))?;
            ids.extend(Self::tags_at(&table, &path)?);
        }
        if let Some(names) = names {
            ids.extend(Self::tags_named(&table, &base, names)?);
        }
        Ok((table, ids))
    }

    fn state(&self, call: &Call) -> Result<Json, Fault> {
        let (table, ids) = self.nodes(call)?;
        let nodes = ids
            .iter()
            .zip(table.ask_for(&ids))
            .map(|(&id, sample)| (table.path(id).to_string(), state_of(table.tag(id), &sample)));
        Ok(json!({ "nodes": Json::Object(nodes.collect()) }))
    }

    /// The tag at `path`; for a folder, every tag under it.
    fn tags_at(table: &TagTable, path: &TagPath) -> Result<Vec<TagId>, Fault> {
        let under =
            || table.all().filter(|(_, each, _)| each.is_within(path)).map(|(id, ..)| id).collect();
        let ids: Vec<TagId> = table.find(path).map_or_else(under, |id| vec![id]);
        if ids.is_empty() && !path.is_root() { Err(Fault::no_node(path.as_str())) } else { Ok(ids) }
    }

    /// Those at any depth under `base` whose last level is one of `names`.
    fn tags_named(table: &TagTable, base: &TagPath, names: &str) -> Result<Vec<TagId>, Fault> {
        let mut found: HashMap<_, Vec<_>> =
            names.split('!').map(|name| (name, Vec::new())).collect();
        for (id, path, _) in table.all().filter(|(_, path, _)| path.is_within(base)) {
            found.get_mut(path.name()).into_iter().for_each(|ids| ids.push(id));
        }
        let mut ids = Vec::new();
        for name in names.split('!') {
            match found.remove(name) {
                Some(none) if none.is_empty() => return Err(Fault::no_node(name)),
                some => ids.extend(some.into_iter().flatten()),
            }
        }
        Ok(ids)
    }

    /// The user of a call that acts. Browsers and proxies repeat and prefetch a GET.
    fn actor(&self, call: &Call) -> Result<Identity, Fault> {
        let by = self.user(call)?;
        if call.head.method != Method::POST {
            let message = format!("q={} needs POST", call.required("q")?);
            return Err(Fault::new(StatusCode::METHOD_NOT_ALLOWED, "InvalidRequestError", message));
        }
        Ok(by)
    }

    async fn run(&self, call: &Call) -> Result<Json, Fault> {
        let (by, name) = (self.actor(call)?, call.required("script")?.to_owned());
        let arguments = serde_json::from_str(call.optional("args").unwrap_or("{}"))
            .map_err(|cause| Fault::bad_request(format!("args must be a JSON object: {cause}")))?;
        let (done, outcome) = reply();
        let automation = self.engine.automation().map_err(NotDone::Unknown)?;
        automation.start(Task::Script { name, arguments }, by, &call.origin, done);
        drop(automation);
        let stopping = |_| NotDone::Failed("the engine is stopping".to_owned());
        let Finished { value, printed } = outcome.await.map_err(stopping)??;
        Ok(json!({ "value": value, "printed": printed }))
    }

    async fn set(&self, call: &Call) -> Result<Json, Fault> {
        let by = self.actor(call)?;
        let (done, outcome) = reply();
        self.engine.command(
            Command {
                password: call.optional("password").unwrap_or_default().to_owned(),
                ..Command::new(call.node()?, call.required("value")?.into(), by, &call.origin)
            },
            done,
        );
        outcome
            .await
            .unwrap_or_else(|_| Err(Failure::Unconfirmed("the engine is stopping".to_owned())))?;
        Ok(json!({}))
    }
}

pub(super) fn state_of(tag: &Tag, sample: &Sample) -> Json {
    let unformatted = |value: &Value| match value {
        Value::Bool(on) => u8::from(*on).to_string(),
        other => other.to_string(),
    };
    let formatted = |value: &Value| {
        if tag.format.is_empty() { unformatted(value) } else { format::value(value, &tag.format) }
    };
    let value = sample.value.as_ref();
    json!({
        "quality": match sample.quality {
            Quality::Unknown => 0,
            Quality::Good => 1,
            Quality::Bad | Quality::Stale => 2,
            Quality::Invalid => 3,
            Quality::Simulated => 4,
            Quality::Forced => 5,
        },
        "stamp": sample.time.as_microsecond() as f64 / 1e6,
        "value": value.map(formatted),
        "unformatted_value": value.map(unformatted),
        "datatype": match tag.kind {
            TagType::Text | TagType::Time => 0,
            TagType::Int => 1,
            TagType::Float => 2,
            TagType::Bool => 3,
        },
        "quality_name": sample.quality,
        "state": value.and_then(|value| tag.state_text(value)),
    })
}
