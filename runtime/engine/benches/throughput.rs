//! The whole way from a driver to the disk: a flood of alarms, and a stream of logged samples.
//!
//! `cargo bench -p mimic-engine`

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{DataFolder, DevicePort, Engine, Plant, Reading};
use mimic_model::alarm::Alarm;
use mimic_model::device::{Device, Link, modbus};
use mimic_model::{Project, Quality, Tag, system_tags};

type Outcome<T> = Result<T, Box<dyn Error>>;

const TAGS: usize = 10_000;
const LIMIT: i64 = 5000;
/// Each sets every tag.
const ROUNDS_A_SECOND: u32 = 25;
const ROUNDS: u32 = 30 * ROUNDS_A_SECOND;

fn project() -> Outcome<Project> {
    let mut project = Project::default();
    project
        .devices
        .insert("plc".to_owned(), Device::new(Link::ModbusTcp(modbus::Settings::default())));
    for number in 0..TAGS {
        let alarms = vec![Alarm { limit: Some(LIMIT as f64), ..Alarm::default() }];
        let tag = Tag::default().with(|tag| {
            tag.device = "plc".to_owned();
            tag.read = format!("holding {number}");
            tag.log = true;
            tag.alarms = alarms;
        });
        project.tags.insert(format!("/area {}/level {number}", number / 100).parse()?, tag);
    }
    Ok(project)
}

fn publish(port: &DevicePort, value: i64) {
    let time = Timestamp::now();
    port.publish(port.points.iter().map(|point| Reading {
        tag: point.tag,
        raw: value.into(),
        quality: Quality::Good,
        time,
    }));
}

fn wait_for(mut is_done: impl FnMut() -> Outcome<bool>) -> Outcome<()> {
    let start = Instant::now();
    while !is_done()? {
        if start.elapsed() > Duration::from_secs(60) {
            return Err("it never came".into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}

fn stream(engine: &Engine, port: &DevicePort, project: &Project) -> Outcome<()> {
    let (start, history) = (Instant::now(), engine.history()?);
    for round in 0..ROUNDS {
        std::thread::sleep(
            (Duration::from_secs(round.into()) / ROUNDS_A_SECOND).saturating_sub(start.elapsed()),
        );
        publish(port, round.into());
    }
    let stored = |path: &str| {
        history
            .raw(path, Timestamp::MIN..Timestamp::MAX, 100_000, None)
            .map(|page| page.samples.len())
    };
    let (given, last) = (start.elapsed(), project.tags.keys().next_back().ok_or("no tags")?);
    wait_for(|| Ok(stored(last.as_str())? == ROUNDS as usize))?;
    let took = start.elapsed();
    let total = project.tags.keys().map(|path| stored(path.as_str())).sum::<Result<usize, _>>()?;
    let lost = engine.read(&system_tags::CHANGES_LOST.parse()?).and_then(|sample| sample.value);
    println!(
        "{total} of {} samples stored: {:.0} a second, the last {:.0?} after it came; lost: {lost:?}",
        TAGS * ROUNDS as usize,
        total as f64 / took.as_secs_f64(),
        took - given
    );
    Ok(())
}

fn flood(engine: &Engine, port: &DevicePort) -> Outcome<()> {
    let (start, history) = (Instant::now(), engine.history()?);
    publish(port, LIMIT);
    wait_for(|| Ok(engine.alarms().iter().filter(|row| row.state.is_active()).count() == TAGS))?;
    let listed = start.elapsed();
    wait_for(|| Ok(history.events(Timestamp::MIN..Timestamp::MAX, 2 * TAGS, None)?.len() == TAGS))?;
    println!(
        "{TAGS} alarms at once: listed after {listed:.0?}, journalled after {:.0?}",
        start.elapsed()
    );
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let (folder, project) = (tempfile::tempdir()?, project()?);
    let (engine, ports) = Engine::start(&project, DataFolder::open(folder.path())?);
    let port: &Arc<DevicePort> = ports.first().ok_or("no device")?;
    stream(&engine, port, &project)?;
    flood(&engine, port)
}
