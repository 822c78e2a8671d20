//! Many stations on one engine, which is a process of its own. Each station watches every tag.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_engine::{DataFolder, Engine, Plant, users};
use mimic_model::{Role, TagPath, User};
use mimic_remote::{Login, RemotePlant};

use crate::tags::{plant, publish};
use crate::{CASE, Outcome, Usage};

const TAGS: usize = 10_000;
const DEVICES: usize = 10;
const SECONDS: usize = 20;
const NAME: &str = "desk";

/// Changes each tag once a second, a device at a time.
pub fn engine(tags: usize) -> Outcome<()> {
    let mut project = plant(vec!["modbus-tcp://127.0.0.1".to_owned(); DEVICES], tags / DEVICES)?;
    let password_hash = users::hash_password(NAME)?;
    let user = User {
        role: Role::Viewer,
        title: String::new(),
        password_hash,
        unknown: Default::default(),
    };
    project.users.insert(NAME.to_owned(), user);
    let folder = std::env::args_os().nth(1).ok_or("no data folder")?;
    let (engine, ports) = Engine::start(&project, DataFolder::open(folder.as_ref())?);
    let listener =
        tokio::runtime::Handle::current().block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
    println!("http://{}", listener.local_addr()?);
    tokio::spawn(mimic_engine::http::serve(engine, listener, None));
    let began = Instant::now();
    for step in 0.. {
        std::thread::sleep(
            (Duration::from_secs(1) * step / DEVICES as u32).saturating_sub(began.elapsed()),
        );
        publish(&ports[step as usize % DEVICES], i64::from(step) / DEVICES as i64);
    }
    Ok(())
}

/// How long it takes until every station is so.
fn time_until(
    stations: &[Arc<RemotePlant>],
    path: &TagPath,
    is_current: bool,
) -> Outcome<Duration> {
    let began = Instant::now();
    while stations
        .iter()
        .any(|it| it.read(path).is_none_or(|it| it.quality.is_current() != is_current))
    {
        if began.elapsed() > Duration::from_secs(60) {
            return Err("a station did not follow its engine".into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(began.elapsed())
}

fn measure(engine: &mut Child, count: usize) -> Outcome<()> {
    let address = BufReader::new(engine.stdout.take().ok_or("no output")?)
        .lines()
        .next()
        .ok_or("no address")??;
    let login = Login {
        address: address.parse()?,
        user: NAME.to_owned(),
        password: NAME.to_owned(),
        authority: None,
    };
    let attach = |_| {
        tokio::runtime::Handle::current()
            .block_on(RemotePlant::attach(login.clone()))
            .map_err(|it| it.cause)
    };
    let stations = (0..count).map(attach).collect::<Result<Vec<_>, _>>()?;
    let paths: Vec<_> = stations[0].project().tags.keys().cloned().collect();
    let mut views: Vec<_> =
        stations.iter().map(|it| it.subscribe(&paths, Arc::new(|| ()))).collect();
    views.iter_mut().for_each(|view| drop(view.take_changes()));
    let before = [Usage::of(engine.id())?, Usage::own()?];
    let (mut ages, mut changes, mut skipped) = (Vec::new(), 0, 0);
    let mut last = vec![vec![None; paths.len()]; count];
    while before[0].at.elapsed().as_secs() < SECONDS as u64 {
        for (view, last) in views.iter_mut().zip(&mut last) {
            let taken = view.take_changes();
            ages.extend(
                taken.iter().map(|(_, it)| Timestamp::now().duration_since(it.sample.time)).take(1),
            );
            for (at, state) in taken {
                let value = state
                    .sample
                    .value
                    .and_then(|it| it.as_number())
                    .filter(|_| state.sample.quality.is_current());
                let old = std::mem::replace(&mut last[at], value);
                skipped +=
                    usize::from(value.is_none() || old.is_some_and(|old| Some(old + 1.0) != value));
                changes += 1;
            }
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    let after = [Usage::of(engine.id())?, Usage::own()?];
    ages.sort();
    let [median, worst] = [ages.len() / 2, ages.len().saturating_sub(1)]
        .map(|at| ages.get(at).map_or(-1, |it| it.as_millis()));
    let [of_engine, of_stations] = [0, 1].map(|at| 100.0 * after[at].cores_since(&before[at]));
    println!(
        "{count} stations: each saw {} changes a second, {skipped} skipped or stale, {median} ms old at the median and {worst} at worst; \
         the engine {of_engine:.1} % of a core and {:.0} MiB, each station {:.1} %",
        changes / count / SECONDS,
        after[0].mebibytes,
        of_stations / count as f64
    );
    let signal = |name: &str| Command::new("kill").arg(name).arg(engine.id().to_string()).status();
    let stale = signal("-STOP").map(|_| time_until(&stations, &paths[0], false))??;
    let back = signal("-CONT").map(|_| time_until(&stations, &paths[0], true))??;
    println!(
        "a frozen engine is stale on all in {stale:.2?}, and live again {back:.2?} after it thaws"
    );
    Ok(())
}

pub fn run(count: usize) -> Outcome<()> {
    let (folder, mut command) = (tempfile::tempdir()?, Command::new(std::env::current_exe()?));
    let mut engine = command
        .arg(folder.path())
        .env(CASE, format!("engine {TAGS}"))
        .stdout(Stdio::piped())
        .spawn()?;
    let measured = measure(&mut engine, count);
    engine.kill().and_then(|()| engine.wait())?;
    measured
}
