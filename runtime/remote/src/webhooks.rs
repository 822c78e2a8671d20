//! Posts each change of a tag to the URL in its `webhook`. Each URL has its own queue, so one that is down delays no other.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use mimic_engine::{ChangeQueue, Engine, Plant, http};
use mimic_model::{Project, Quality, Sample, TagPath, format, system_tags};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use ureq::tls::{RootCerts, TlsConfig};

const TIMEOUT: Duration = Duration::from_secs(10);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A receiver that restarts is not worth an alarm.
const FAILURES_BEFORE_ALARM: u32 = 3;

/// It trusts the system's issuers of certificates.
pub fn web_agent(timeout: Duration) -> ureq::config::ConfigBuilder<ureq::typestate::AgentScope> {
    let provider = mimic_drivers::https::provider();
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(provider);
    ureq::Agent::config_builder().timeout_global(Some(timeout)).tls_config(tls.build())
}

fn form(project: &Project, path: &TagPath, sample: &Sample) -> Vec<(&'static str, String)> {
    let fields = http::state_fields(project, path, sample);
    let text = |name: &str| match &fields[name] {
        serde_json::Value::Null => String::new(),
        other => other.as_str().map_or_else(|| other.to_string(), str::to_owned),
    };
    // Receivers expect these two the other way round from the rest of the API.
    let quality = match sample.quality {
        Quality::Forced => "4".to_owned(),
        Quality::Simulated => "5".to_owned(),
        _ => text("quality"),
    };
    let own =
        [("q", "remote_update".to_owned()), ("quality", quality), ("raw_stamp", text("stamp"))];
    let shared = ["path", "value", "unformatted_value", "datatype", "quality_name"]
        .map(|name| (name, text(name)));
    own.into_iter()
        .chain(shared)
        .chain([("stamp", format::time(sample.time, "%Y-%m-%d %H:%M:%S %z"))])
        .collect()
}

struct Receiver {
    engine: Arc<Engine>,
    url: String,
    agent: ureq::Agent,
    failures: u32,
}

impl Receiver {
    /// A URL may have a token in it, so only its host is named.
    fn complain(&self, cause: &str) {
        let host = url::Url::parse(&self.url)
            .map(|url| url.origin().ascii_serialization())
            .unwrap_or_default();
        tracing::warn!("the webhook at {host}: {cause}");
        self.engine.raise(system_tags::WEBHOOK_FAULT, format!("{host}: {cause}"));
    }

    /// Until it is taken, or refused for good.
    async fn deliver(&mut self, form: Vec<(&'static str, String)>) {
        let mut pause = FIRST_PAUSE;
        loop {
            let (request, form) = (self.agent.post(&self.url), form.clone());
            let post = move || {
                request
                    .send_form(form)
                    .map(|mut reply| (reply.status(), reply.body_mut().read_to_vec()).0)
            };
            let (cause, is_final) = match tokio::task::spawn_blocking(post).await {
                Ok(Ok(status)) if status.is_success() => return self.failures = 0,
                Ok(Ok(status)) => {
                    (format!("it answers {status}"), !matches!(status.as_u16(), 408 | 429 | 500..))
                }
                Ok(Err(ureq::Error::Io(cause))) => (cause.to_string(), false),
                Ok(Err(ureq::Error::Timeout(_))) => ("it does not answer".to_owned(), false),
                _ => ("it cannot be reached".to_owned(), false),
            };
            let before = self.failures;
            self.failures = before.saturating_add(if is_final { FAILURES_BEFORE_ALARM } else { 1 });
            if before < FAILURES_BEFORE_ALARM && self.failures >= FAILURES_BEFORE_ALARM {
                self.complain(&cause);
            }
            if is_final {
                return;
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    async fn serve(mut self, queue: Arc<ChangeQueue>) {
        let mut complained: Option<tokio::time::Instant> = None;
        loop {
            let (mut changes, lost) = queue.take(1);
            if lost > 0 && complained.is_none_or(|at| at.elapsed() > LONGEST_PAUSE) {
                complained = Some(tokio::time::Instant::now());
                self.complain(&format!("{lost} changes gave way to later ones"));
            }
            match changes.pop() {
                Some((path, sample)) => {
                    self.deliver(form(&self.engine.project(), &path, &sample)).await
                }
                None => queue.arrival().await,
            }
        }
    }
}

/// Runs until it is dropped, through every version of the project.
pub async fn post_changes(engine: Arc<Engine>) {
    let (news, mut receivers) = (
        Arc::new(Notify::new()),
        BTreeMap::<String, (Arc<ChangeQueue>, HashSet<TagPath>, JoinSet<()>)>::new(),
    );
    let wake = news.clone();
    let mut versions = engine.subscribe(&[], Arc::new(move || wake.notify_one()));
    loop {
        versions.take_changes();
        let mut wanted = BTreeMap::<String, HashSet<TagPath>>::new();
        for (path, tag) in
            engine.project().tags.iter().filter(|(_, tag)| !tag.webhook.is_empty() && !tag.disabled)
        {
            wanted.entry(tag.webhook.clone()).or_default().insert(path.clone());
        }
        receivers.retain(|url, _| wanted.contains_key(url));
        for (url, paths) in wanted {
            let (queue, followed, task) = receivers.entry(url.clone()).or_default();
            engine.unfollow(queue, followed.difference(&paths).cloned().collect());
            engine.follow(queue, &paths.difference(followed).cloned().collect::<Vec<_>>());
            *followed = paths;
            if task.is_empty() {
                let agent = web_agent(TIMEOUT)
                    .http_status_as_error(false)
                    .max_redirects(0)
                    .build()
                    .new_agent();
                task.spawn(
                    Receiver { engine: engine.clone(), url, agent, failures: 0 }
                        .serve(queue.clone()),
                );
            }
        }
        news.notified().await;
    }
}
