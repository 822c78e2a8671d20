//! Many Modbus devices on a one-second scan, beside one that never answers.

use std::net::TcpListener;
use std::time::Duration;

use mimic_drivers::Source;
use mimic_engine::{DataFolder, Engine, Plant};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::{Outcome, Usage, tags};

const EACH: usize = 200;
const LENGTH: Duration = Duration::from_secs(10);

/// Every register differs from what it was in the last answer.
async fn answer(mut stream: tokio::net::TcpStream) -> std::io::Result<()> {
    let mut request = [0; 12];
    loop {
        stream.read_exact(&mut request).await?;
        let bytes = 2 * request[11];
        let head = [request[0], request[1], 0, 0, 0, bytes + 3, request[6], request[7], bytes];
        stream.write_all(&[&head[..], &vec![request[1]; bytes.into()]].concat()).await?;
    }
}

pub fn run(count: usize) -> Outcome<()> {
    let (live, dead) = (TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?);
    let url = |listener: &TcpListener| {
        Outcome::Ok(format!("modbus-tcp://{}?scan_ms=1000", listener.local_addr()?))
    };
    let urls = std::iter::repeat_n(url(&live)?, count).chain([url(&dead)?]);
    let (project, folder) = (tags::plant(urls, EACH)?, tempfile::tempdir()?);
    live.set_nonblocking(true)?;
    let live = tokio::net::TcpListener::from_std(live)?;
    tokio::spawn(async move {
        while let Ok((stream, _)) = live.accept().await {
            tokio::spawn(answer(stream));
        }
    });
    let (engine, ports) = Engine::start(&project, DataFolder::open(folder.path())?);
    mimic_drivers::start(&engine, ports, Source::Devices);
    std::thread::sleep(Duration::from_millis(4500));
    let (before, links) = (Usage::own()?, engine.links());
    std::thread::sleep(LENGTH);
    let mut scans: Vec<_> = engine
        .links()
        .iter()
        .zip(links)
        .map(|(now, then)| (now.values - then.values) / EACH as u64)
        .collect();
    let after = Usage::own()?;
    scans.sort_unstable();
    println!(
        "{count} devices of {EACH} tags: the slowest had {} scans in {LENGTH:?}, and the dead one {}; {:.1} % of a core with their server, {:.0} MiB",
        scans[1],
        scans[0],
        100.0 * after.cores_since(&before),
        after.mebibytes
    );
    Ok(())
}
