//! A device that is not there: memory that takes commands, and generators.

use std::collections::HashMap;
use std::f64::consts::TAU;

use jiff::Timestamp;
use mimic_engine::{DevicePort, Reading};
use mimic_model::device::virtual_device::{Generator, Settings, Shape};
use mimic_model::device::{ReadAddress, WriteAddress};
use mimic_model::{Quality, TagType, Value};
use tokio::time::{Instant, MissedTickBehavior};

use crate::timing::milliseconds;
use crate::{Ended, Misaddressed};

/// `share` is its last place in its range, from 0 to 1.
fn advance(&Generator { shape, low, high, pace }: &Generator, share: f64, seconds: f64) -> f64 {
    match shape {
        Shape::Sine => 0.5 + 0.5 * (TAU * seconds / pace).sin(),
        Shape::Sawtooth => (seconds / pace).fract(),
        Shape::Random => fastrand::f64(),
        Shape::Walk => {
            (share + (2.0 * fastrand::f64() - 1.0) * pace / (high - low)).clamp(0.0, 1.0)
        }
    }
}

pub(crate) async fn serve(port: &DevicePort, settings: &Settings) -> Ended {
    let (mut cells, mut generators) = (HashMap::<_, Vec<_>>::new(), Vec::new());
    for point in &port.points {
        match &point.address {
            ReadAddress::Memory(name) => cells.entry(name).or_default().push(point.tag),
            ReadAddress::Generator(own) => generators.push((
                point.tag,
                own,
                port.with_tag(point.tag, |tag| tag.kind == TagType::Bool),
                0.5,
            )),
            _ => {}
        }
    }
    let store = |tags: &[_], raw: Value| {
        let time = Timestamp::now();
        port.publish(tags.iter().map(|&tag| Reading {
            tag,
            raw: raw.clone(),
            quality: Quality::Good,
            time,
        }));
    };
    let mut commands = port.online();
    for tags in cells.values() {
        let stated = tags.iter().find(|&&tag| port.with_tag(tag, |tag| tag.initial.is_some()));
        store(
            tags,
            port.with_tag(*stated.unwrap_or(&tags[0]), |tag| {
                tag.raw_from_value(&tag.initial_value())
            }),
        );
    }
    let (began, mut scans) =
        (Instant::now(), tokio::time::interval(milliseconds(settings.scan_ms)));
    scans.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        tokio::select! {
            _ = scans.tick(), if !generators.is_empty() => {
                let (seconds, time) = (began.elapsed().as_secs_f64(), Timestamp::now());
                let moving = generators.iter_mut().filter(|(tag, ..)| !port.is_held(*tag));
                port.publish(moving.map(|(tag, own, is_bool, share)| {
                    *share = advance(own, *share, seconds);
                    let raw = if *is_bool { Value::Bool(*share > 0.5) } else { Value::Float(own.low + (own.high - own.low) * *share) };
                    Reading { tag: *tag, raw, quality: Quality::Simulated, time }
                }));
            }
            command = commands.next() => {
                let WriteAddress::Memory(name) = &command.address else {
                    command.finish_misaddressed();
                    continue;
                };
                port.traffic.note(0, &format!("Memory {name} is written"));
                store(cells.get(name).map_or(&[], Vec::as_slice), command.raw.clone());
                command.finish(Ok(()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::rig::Rig;

    fn start(tags: &str) -> Rig {
        let rig = Rig::new("virtual://", tags);
        let port = rig.port.clone();
        tokio::spawn(async move { serve(&port, &Settings::default()).await });
        rig
    }

    #[tokio::test(start_paused = true)]
    async fn each_generator_keeps_its_shape() {
        let rig = start(
            "'/sine' = { type = 'int', read = 'sine -10 10 2' }\n'/saw' = { read = 'sawtooth 0 8 2' }\n\
            '/walk' = { read = 'walk 0 3 0.5' }\n'/random' = { read = 'random 5 6' }",
        );
        let mut rows = Vec::new();
        tokio::time::sleep(Duration::from_millis(100)).await;
        for _ in 0..200 {
            let number =
                |path| rig.shows(path).strip_suffix(" simulated").unwrap().parse::<f64>().unwrap();
            rows.push(["/sine", "/saw", "/walk", "/random"].map(number));
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        let first: Vec<_> = rows[..5].iter().map(|row| [row[0], row[1]]).collect();
        assert_eq!(first, [[0.0, 0.0], [10.0, 2.0], [0.0, 4.0], [-10.0, 6.0], [0.0, 0.0]]);
        assert!(
            rows.iter().all(|row| (0.0..=3.0).contains(&row[2]) && (5.0..=6.0).contains(&row[3]))
        );
        assert!(
            rows.windows(2)
                .all(|pair| (pair[0][2] - pair[1][2]).abs() < 0.501 && pair[0][3] != pair[1][3])
        );
        assert!(rows.iter().any(|row| row[2] != rows[0][2]));
    }

    #[tokio::test]
    async fn tags_with_one_cell_of_memory_follow_each_other() {
        let rig = start(
            "'/command' = { write = 'memory a' }\n'/state' = { read = 'memory a', scale = 2.0, initial = 6 }",
        );
        tokio::task::yield_now().await;
        assert_eq!(rig.shows("/state"), "6 good");
        assert_eq!(
            (rig.command("/command", 5.0).await, rig.shows("/state")),
            (Ok(()), "10 good".to_owned())
        );
    }
}
