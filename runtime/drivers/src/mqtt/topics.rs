//! Plain topics as a device: a payload, or a part of one in JSON, is a value.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{DeviceCommand, DevicePort, Failure, PointId, Reading};
use mimic_model::device::mqtt::{Field, Settings};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Quality, Value};
use mimic_protocols::mqtt::{Publish, QoS};
use serde_json::{Value as Json, json};

use super::awaited::Awaited;
use super::client::Client;
use super::read_as;
use crate::supervisor::Context;
use crate::timing::{milliseconds, seconds, sleep_until};
use crate::{Ended, Lost, Misaddressed, next_command};

/// Between two searches for values that have grown old.
const SHORTEST_SWEEP: Duration = Duration::from_millis(100);

struct Watched<'a> {
    tag: PointId,
    pointer: &'a str,
    /// A message has had it, on this connection.
    is_known: bool,
    fresh_until: Option<Instant>,
}

enum Evidence {
    /// The tag's read address shows this, after scaling.
    Shown(PointId, Value),
    Ping(u64),
}

struct Driver<'a> {
    port: &'a DevicePort,
    settings: &'a Settings,
    topics: HashMap<&'a str, Vec<Watched<'a>>>,
    awaited: Awaited<Evidence>,
    next_sweep: Option<Instant>,
}

fn plain(json: &Json) -> Option<Value> {
    match json {
        Json::Bool(is_on) => Some(Value::Bool(*is_on)),
        Json::String(text) => Some(text.as_str().into()),
        Json::Number(number) => {
            number.as_i128().and_then(Value::from_integer).or(number.as_f64().map(Value::Float))
        }
        _ => None,
    }
}

/// With a pointer, the objects that lead to the value.
fn payload(field: &Field, value: &Value) -> Vec<u8> {
    if field.pointer.is_empty() {
        return value.to_string().into();
    }
    let inner = if let Value::LargeInt(number) = value { json!(number) } else { json!(value) };
    let keys = field.pointer[1..].rsplit('/').map(|key| key.replace("~1", "/").replace("~0", "~"));
    keys.fold(inner, |inner, key| json!({ key: inner })).to_string().into()
}

pub(crate) async fn serve(port: &DevicePort, settings: &Settings, context: &Context) -> Ended {
    let mut topics = HashMap::<_, Vec<_>>::new();
    for point in &port.points {
        let ReadAddress::Mqtt(field) = &point.address else { continue };
        let watched =
            Watched { tag: point.tag, pointer: &field.pointer, is_known: false, fresh_until: None };
        topics.entry(field.topic.as_str()).or_default().push(watched);
    }
    let mut client = Client::connect(port, &settings.broker, context, None).await?;
    client.subscribe(topics.keys().map(|&own| own.to_owned()).collect(), QoS::AtMostOnce).await?;
    let awaited = Awaited::new(milliseconds(settings.confirm_ms));
    let (mut driver, mut commands) =
        (Driver { port, settings, topics, awaited, next_sweep: None }, None);
    loop {
        while let Some(message) = client.next().await? {
            driver.take(&message);
        }
        if commands.is_none() && client.is_subscribed() {
            commands = Some(port.online());
        }
        driver.awaited.settle(|evidence| {
            matches!(evidence, Evidence::Ping(ping) if client.has_passed(*ping)).then_some(Ok(()))
        });
        driver.awaited.expire();
        driver.sweep();
        let deadline = driver.next_sweep.into_iter().chain(driver.awaited.deadline()).min();
        tokio::select! {
            more = client.wait() => more?,
            command = next_command(&mut commands), if driver.awaited.has_room() => {
                driver.command(&mut client, command).await?
            }
            () = sleep_until(deadline) => {}
        }
    }
}

impl Driver<'_> {
    fn take(&mut self, message: &Publish) {
        let Some(points) = self.topics.get_mut(message.topic.as_str()) else { return };
        // Nothing says how old a retained message is.
        let is_live = !message.retain && !message.dup;
        let quality = if is_live { Quality::Good } else { Quality::Stale };
        let (time, until) = (Timestamp::now(), Instant::now() + seconds(self.settings.max_age_s));
        let document = LazyCell::new(|| serde_json::from_slice::<Json>(&message.payload).ok());
        let (mut readings, mut invalid) = (Vec::new(), Vec::new());
        for point in points.iter_mut().filter(|point| is_live || !point.is_known) {
            let found = match point.pointer {
                "" => std::str::from_utf8(&message.payload).ok().map(Value::from),
                pointer => match document.as_ref().map(|all| all.pointer(pointer)) {
                    // Many devices send only what has changed; the rest goes on ageing.
                    Some(None) if point.is_known => continue,
                    part => part.flatten().and_then(plain),
                },
            };
            let tag = point.tag;
            let Some(raw) =
                found.and_then(|raw| read_as(raw, self.port.with_tag(tag, |own| own.kind)))
            else {
                invalid.push(tag);
                continue;
            };
            point.is_known = true;
            if is_live {
                point.fresh_until = Some(until);
                self.next_sweep.get_or_insert(until);
            }
            readings.push(Reading { tag, raw, quality, time });
        }
        let shown: Vec<_> = readings.iter().map(|own| (own.tag, own.raw.clone())).collect();
        self.port.publish(readings);
        self.port.mark(invalid, Quality::Invalid);
        self.awaited.settle(|evidence| {
            let Evidence::Shown(point, wanted) = evidence else { return None };
            let (_, raw) = shown.iter().find(|(tag, _)| is_live && tag == point)?;
            let value = self.port.with_tag(*point, |tag| tag.value_from_raw(raw)).ok()?;
            value.same_as(wanted).then_some(Ok(()))
        });
    }

    fn sweep(&mut self) {
        let now = Instant::now();
        if self.next_sweep.is_none_or(|at| at > now) {
            return;
        }
        let points = self.topics.values_mut().flatten();
        let old: Vec<_> = points
            .filter_map(|point| point.fresh_until.take_if(|until| *until <= now).map(|_| point.tag))
            .collect();
        self.port.degrade(old, Quality::Stale);
        let next = self.topics.values().flatten().filter_map(|point| point.fresh_until).min();
        self.next_sweep = next.map(|at| at.max(now + SHORTEST_SWEEP));
    }

    async fn command(
        &mut self,
        client: &mut Client<'_>,
        command: DeviceCommand,
    ) -> Result<(), Lost> {
        let WriteAddress::Mqtt(field) = &command.address else {
            command.finish_misaddressed();
            return Ok(());
        };
        let shown = command.point.filter(|_| !self.settings.broker_confirms).and_then(|point| {
            let value = self.port.with_tag(point, |tag| tag.value_from_raw(&command.raw)).ok()?;
            Some(Evidence::Shown(point, value))
        });
        let refusal = if self.topics.contains_key(field.topic.as_str()) {
            format!("{} is also read, so the command would pass for a value", field.topic)
        } else if shown.is_none() && !self.settings.broker_confirms {
            "nothing could confirm it; give the tag a read address, or set broker_confirms"
                .to_owned()
        } else {
            client.publish(&field.topic, payload(field, &command.raw)).await?;
            let evidence = match shown {
                Some(shown) => shown,
                None => Evidence::Ping(client.ping().await?),
            };
            self.awaited.add(command, evidence);
            return Ok(());
        };
        command.finish(Err(Failure::NotSent(refusal)));
        Ok(())
    }
}
