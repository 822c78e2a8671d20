//! How many changing values a second one IEC 104 link brings into the tags, and into c104's points beside it.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use mimic_drivers::Source;
use mimic_engine::{DataFolder, Engine, Plant};
use mimic_model::device::Device;
use mimic_model::{Project, Tag};
use mimic_protocols::iec60870::{
    Asdu, FieldSizes, Link, LinkEvent, LinkSettings, Reader, TimeTag, Type, cause,
};

type Outcome<T> = Result<T, Box<dyn Error>>;

const POINTS: u32 = 9600;
const LENGTH: Duration = Duration::from_secs(4);

/// Two rounds of full frames, so that each value differs from the last. They have seven digits, as measurements do.
fn frames(kind: &Type) -> (Vec<Vec<u8>>, usize) {
    let (reader, sizes, time) = (
        Reader::of(kind),
        FieldSizes::IEC_104,
        TimeTag::of(jiff::Timestamp::now(), &jiff::tz::TimeZone::UTC),
    );
    let object = |at: u32| {
        let mut object = kind.object(1 + at % POINTS);
        reader.value.map(|field| field.write_nearest(&mut object.data, f64::from(at).sqrt()));
        reader.set_time(&mut object.data, time);
        object
    };
    let (objects, room): (Vec<_>, _) =
        ((0..2 * POINTS).map(object).collect(), sizes.room(Link::LONGEST_ASDU, kind.size()));
    (
        objects
            .chunks(room)
            .map(|own| Asdu::new(kind.id, cause::SPONTANEOUS, 1, own.to_vec()).encode(sizes))
            .collect(),
        room,
    )
}

/// Sends as fast as the usual windows allow, and counts the values that are acknowledged.
fn flood(mut stream: TcpStream, kind: &Type) -> Outcome<usize> {
    let ((frames, room), mut link) =
        (frames(kind), Link::accepted(LinkSettings::default(), Instant::now()));
    let (mut next, mut began, mut values, mut bytes) =
        (frames.iter().cycle(), None::<Instant>, 0, [0; 4096]);
    stream.set_nodelay(true)?;
    while began.is_none_or(|began| began.elapsed() < LENGTH) {
        let count @ 1.. = stream.read(&mut bytes)? else { return Err("the master left".into()) };
        link.receive(&bytes[..count], Instant::now())?;
        while let Some(event) = link.next_event() {
            match event {
                LinkEvent::Started => began = Some(Instant::now()),
                LinkEvent::Delivered(count) => values += count * room,
                _ => {}
            }
        }
        while link.can_send() && next.next().is_some_and(|frame| link.send(frame, Instant::now())) {
        }
        stream.write_all(&link.take_output().0)?;
    }
    Ok(values)
}

fn ours(listener: &TcpListener, kind: &Type) -> Outcome<usize> {
    let (mut project, data) = (Project::default(), tempfile::tempdir()?);
    project.devices.insert(
        "rtu".to_owned(),
        Device::from_url(&format!("iec104://{}", listener.local_addr()?))?,
    );
    for address in 1..=POINTS {
        project.tags.insert(
            format!("/p{address}").parse()?,
            Tag::default().with(|tag| {
                tag.device = "rtu".to_owned();
                tag.read = address.to_string();
            }),
        );
    }
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let _entered = runtime.enter();
    let (engine, ports) = Engine::start(&project, DataFolder::open(data.path())?);
    mimic_drivers::start(&engine, ports, Source::Devices);
    let acknowledged = flood(listener.accept()?.0, kind)?;
    Ok(acknowledged.min(engine.links()[0].values as usize))
}

fn c104(listener: &TcpListener, kind: &Type) -> Outcome<usize> {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut command = Command::new(root.join(".venv/bin/python"));
    command
        .arg(root.join("tests/peers/iec104_client.py"))
        .arg(listener.local_addr()?.port().to_string());
    let mut client = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|cause| format!("c104: {cause}; scripts/test installs it"))?;
    let mut orders = client.stdin.take().ok_or("no input")?;
    writeln!(orders, r#"{{"do": "connect", "points": [[1, {POINTS}, {}]]}}"#, kind.id)?;
    let acknowledged = flood(listener.accept()?.0, kind);
    writeln!(orders, r#"{{"do": "get", "address": 2}}"#)?;
    let held =
        BufReader::new(client.stdout.take().ok_or("no output")?).lines().nth(1).transpose()?;
    client.kill().and_then(|()| client.wait())?;
    held.filter(|held| !held.starts_with("[0.0")).ok_or("c104's points got no values")?;
    acknowledged
}

fn main() -> Outcome<()> {
    for kind in [13, 36].into_iter().filter_map(Type::standard) {
        let rate = |master: fn(&TcpListener, &Type) -> Outcome<usize>| {
            Outcome::Ok(
                master(&TcpListener::bind("127.0.0.1:0")?, kind)? as f64 / LENGTH.as_secs_f64(),
            )
        };
        println!("{}: {:.0} values a second; c104 {:.0}", kind.title, rate(ours)?, rate(c104)?);
    }
    Ok(())
}
