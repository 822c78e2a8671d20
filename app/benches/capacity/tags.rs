//! The memory of many tags, and what a change costs from a driver's port to its alarm.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{DataFolder, DevicePort, Engine, Plant, Reading};
use mimic_model::device::Device;
use mimic_model::store::{self, ProjectFolder};
use mimic_model::{Project, Quality, Tag, TagPath, system_tags};

use crate::{Outcome, Usage};

const CHANGES: usize = 5_000_000;
const LIMIT: i64 = 5000;

pub fn path(device: usize, number: usize) -> Outcome<TagPath> {
    Ok(format!("/plc{device:03}/level {number:04}").parse()?)
}

/// Each URL becomes a device with so many registers.
pub fn plant(urls: impl IntoIterator<Item = String>, each: usize) -> Outcome<Project> {
    let mut project = Project::default();
    for (at, url) in urls.into_iter().enumerate() {
        let device = format!("plc{at}");
        for number in 0..each {
            let tag = Tag::default().with(|tag| {
                tag.device = device.clone();
                tag.read = format!("holding {number}");
            });
            project.tags.insert(path(at, number)?, tag);
        }
        project.devices.insert(device, Device::from_url(&url)?);
    }
    Ok(project)
}

/// In blocks, as a scan brings them.
pub fn publish(port: &DevicePort, value: i64) {
    for block in port.points.chunks(125) {
        let time = Timestamp::now();
        port.publish(block.iter().map(|point| Reading {
            tag: point.tag,
            raw: value.into(),
            quality: Quality::Good,
            time,
        }));
    }
}

/// Written line by line, so that making it leaves nothing in this process's memory.
fn write_project(root: &Path, count: usize, has_alarms: bool) -> Outcome<()> {
    let urls = vec!["modbus-tcp://127.0.0.1".to_owned(); count / 1000];
    ProjectFolder::create(root)?.0.save(&plant(urls, 0)?)?;
    let mut file = BufWriter::new(File::create(root.join("tags.toml"))?);
    let alarms = if has_alarms {
        format!(", alarms = [{{ when = 'high', limit = {LIMIT} }}]")
    } else {
        String::new()
    };
    for (device, number) in (0..count).map(|at| (at / 1000, at % 1000)) {
        let own = format!(
            r#"description = "Level of tank {number} at site {device}", read = "holding {number}""#
        );
        let common = format!(
            r#"device = "plc{device}", unit = "m", min = 0, max = 9000, format = "0.0"{alarms}"#
        );
        writeln!(file, r#""{}" = {{ {own}, {common} }}"#, path(device, number)?)?;
    }
    Ok(file.flush()?)
}

pub fn run(count: usize, has_alarms: bool) -> Outcome<()> {
    let (root, folder) = (tempfile::tempdir()?, tempfile::tempdir()?);
    write_project(root.path(), count, has_alarms)?;
    let began = Instant::now();
    let (project, _) = store::load(root.path())?;
    let (engine, ports) = Engine::start(&project, DataFolder::open(folder.path())?);
    let started = began.elapsed();
    ports.iter().for_each(|port| publish(port, 0));
    let before = Usage::own()?;
    for round in 1..=CHANGES / count {
        // At a million a second, so that the alarms' queue is not what is measured.
        let due = Duration::from_micros(((round - 1) * count) as u64);
        std::thread::sleep(due.saturating_sub(before.at.elapsed()));
        ports.iter().for_each(|port| publish(port, round as i64));
    }
    let last = ports.last().ok_or("no device")?;
    let raw = LIMIT.into();
    last.publish([Reading {
        tag: last.points[0].tag,
        raw,
        quality: Quality::Good,
        time: Timestamp::now(),
    }]);
    while has_alarms && !engine.alarms().iter().any(|row| row.state.is_active()) {
        if before.at.elapsed() > Duration::from_secs(60) {
            return Err("the last change raised no alarm".into());
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    let after = Usage::own()?;
    let lost = engine.read(&system_tags::CHANGES_LOST.parse()?).and_then(|sample| sample.value);
    println!(
        "{count} tags{}: loaded and started in {started:.2?}, {:.0} MiB, at most {:.0}, {:.0} changes in a second of one core; lost: {lost:?}",
        if has_alarms { " with limit alarms" } else { "" },
        after.mebibytes,
        after.peak_mebibytes,
        CHANGES as f64 / (after.cpu_seconds - before.cpu_seconds)
    );
    Ok(())
}
