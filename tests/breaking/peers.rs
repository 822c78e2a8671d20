//! Devices that hang, trickle, talk rubbish or hang up, on each protocol over TCP.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crate::support::api::GOOD;
use crate::support::{Folder, until};

/// The quality of a generator.
const SIMULATED: u64 = 4;
/// Each with an address, and the bytes that begin a long frame of it.
const PROTOCOLS: [(&str, &str, &[u8]); 5] = [
    ("modbus-tcp", "holding 0", &[0, 1, 0, 0, 0, 250]),
    ("iec104", "1", &[0x68, 250]),
    ("dnp3", "analog 0", &[0x05, 0x64, 250]),
    ("opc.tcp", "ns=2;s=A", b"ACKF\x00\x10\x00\x00"),
    ("mqtt", "a/b", &[0x20, 0xFF, 0x10]),
];

type Manner = fn(TcpStream, &[u8]);

const MANNERS: [Manner; 4] = [
    |mut link, _| while link.read(&mut [0; 256]).is_ok_and(|count| count > 0) {},
    |mut link, start| {
        for byte in start.iter().chain(std::iter::repeat(&0)) {
            std::thread::sleep(Duration::from_millis(300));
            if link.write_all(&[*byte]).is_err() {
                return;
            }
        }
    },
    |mut link, start| {
        let mut random = fastrand::Rng::with_seed(14);
        while link.write_all(&[start, &[(); 900].map(|()| random.u8(..))].concat()).is_ok() {
            std::thread::sleep(Duration::from_millis(20));
        }
    },
    |_, _| {},
];

#[test]
fn none_of_them_gives_a_value_each_is_an_alarm_and_a_sound_device_goes_on() {
    let (folder, mut tags, mut calls) =
        (Folder::with_devices("", &[("sound", "virtual://")]), String::new(), Vec::new());
    for (scheme, address, start) in PROTOCOLS {
        for manner in MANNERS {
            let (listener, name, count) = (
                TcpListener::bind("127.0.0.1:0").unwrap(),
                format!("d{}", calls.len()),
                Arc::new(AtomicUsize::new(0)),
            );
            folder.add_device(&name, &format!("{scheme}://{}", listener.local_addr().unwrap()));
            tags += &format!("'/odd/{name}' = {{ device = '{name}', read = '{address}' }}\n");
            calls.push(count.clone());
            std::thread::spawn(move || {
                for link in listener.incoming().flatten() {
                    count.fetch_add(1, Relaxed);
                    std::thread::spawn(move || manner(link, start));
                }
            });
        }
    }
    folder.write("p/tags.toml", tags + "'/sound' = { device = 'sound', read = 'sine 0 100 10' }");
    folder.run(&["check", "p"]).exits(0);
    let api = folder.serve();
    until(|| api.read("/sound").1, |quality| *quality == SIMULATED);
    let without_fault = || {
        let odd = api.states("/odd");
        assert!(odd.as_object().unwrap().values().all(|it| it["quality"] != GOOD), "{odd}");
        assert_eq!(api.read("/sound").1, SIMULATED);
        let is_told = |at: &usize| !api.read(&format!("/$system/devices/d{at}/error")).0.is_empty();
        (0..calls.len()).filter(|at| !is_told(at)).collect::<Vec<_>>()
    };
    until(without_fault, Vec::is_empty);
    api.shows("/$system/alarms/active", &calls.len().to_string(), GOOD);
    // With back-off, a minute has room for a dozen or so.
    assert!(calls.iter().all(|count| (1..40).contains(&count.load(Relaxed))), "{calls:?}");
    assert!(!folder.read("log").contains("panicked"), "{}", folder.read("log"));
}
