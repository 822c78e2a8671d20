use std::time::Duration;

use super::*;
use crate::hex;

fn frames(source: u8, destination: u8, data: &[u8]) -> Vec<Frame> {
    let id = |pgn: u32| 7 << 26 | (pgn | u32::from(destination)) << 8 | u32::from(source);
    let (kind, [low, high]) =
        (if destination == 255 { 32 } else { 16 }, (data.len() as u16).to_le_bytes());
    let first = Frame {
        id: id(0xEC00),
        data: vec![kind, low, high, data.len().div_ceil(7) as u8, 255, 0xCA, 0xFE, 0],
    };
    let packet = |(part, number): (&[u8], u8)| Frame {
        id: id(0xEB00),
        data: [&[number], part, &[255; 7][part.len()..]].concat(),
    };
    [first].into_iter().chain(data.chunks(7).zip(1..=255).map(packet)).collect()
}

#[test]
fn interleaved_transfers_arrive_whole_and_one_with_a_gap_or_a_pause_never() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let data: Vec<Vec<u8>> =
            (0..4).map(|_| (0..random.usize(9..=300)).map(|_| random.u8(..)).collect()).collect();
        let mut queues: Vec<_> = (0..4)
            .map(|at| frames(at, [255, 9][usize::from(at % 2)], &data[usize::from(at)]))
            .collect();
        let (broken, mut listener, mut whole) =
            (random.usize(..4), Listener::default(), Vec::new());
        let lost = random.usize(..queues[broken].len());
        queues[broken].remove(lost);
        while let Some(queue) =
            random.choice(queues.iter_mut().filter(|queue| !queue.is_empty()).collect::<Vec<_>>())
        {
            whole.extend(listener.take(queue.remove(0), Duration::ZERO));
        }
        whole.sort_by_key(|message| message.source);
        let expected = (0..4).filter(|&at| at != broken).map(|at| Message {
            pgn: 0xFECA,
            source: at as u8,
            data: data[at].clone(),
        });
        assert_eq!(whole, expected.collect::<Vec<_>>());
    }
    let mut listener = Listener::default();
    let mut slowly = frames(0, 255, &[1; 9]).into_iter().zip([0, 1, 3]);
    assert!(
        slowly.all(|(frame, second)| listener.take(frame, Duration::from_secs(second)).is_none())
    );
}

#[test]
fn any_frames_give_no_message_beyond_the_longest() {
    let (mut random, mut listener, mut long) =
        (fastrand::Rng::with_seed(2), Listener::default(), 0);
    for _ in 0..200_000 {
        let id = random.choice([0xECFF00, 0xEBFF00, 0xEC0100, 0xEB0100, 0xEC0001]).unwrap();
        let mut byte = |_| random.choice([0, 0, 1, 1, 2, 2, 9, 16, 17, 32, 255]).unwrap();
        let mut data: Vec<_> = (0..8).map(&mut byte).collect();
        data.truncate(random.usize(..80));
        if let Some(message) = listener.take(Frame { id, data }, Duration::ZERO) {
            assert!(message.data.len() <= 1785);
            long += 1;
        }
    }
    assert!(long > 0);
}

#[test]
fn bits_agree_with_whole_numbers_in_either_order() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..2000 {
        let (number, lowest) = (random.u64(..), random.usize(..64));
        let length = random.usize(1..=64 - lowest);
        let expected = Some(number >> lowest & u64::MAX >> (64 - length));
        assert_eq!(
            Bits { start: lowest, length, is_big_endian: false }.read(&number.to_le_bytes()),
            expected
        );
        let highest = lowest + length - 1;
        let start = (7 - highest / 8) * 8 + highest % 8;
        assert_eq!(
            Bits { start, length, is_big_endian: true }.read(&number.to_be_bytes()),
            expected
        );
    }
    assert_eq!(Bits { start: 4, length: 8, is_big_endian: false }.read(&[0]), None);
    for (length, highest) in [(2, 1), (4, 13), (8, 250), (16, 0xFAFF), (32, 0xFAFF_FFFF)] {
        assert!(is_valid(highest, length) && !is_valid(highest + 1, length), "{length}");
    }
}

#[test]
fn a_log_is_read_in_each_of_candumps_forms() {
    for line in [
        "\u{FEFF}(1.5) can0 0CF00400#F07D\r",
        "(1.500000) can0 0cf00400#f0.7d R",
        " (001.500000)  can0  0CF00400   [2]  F0 7D   '.}'",
    ] {
        let frame = Frame { id: 0x0CF0_0400, data: hex("F0 7D") };
        let entry = LogEntry {
            time: Some(Duration::from_millis(1500)),
            interface: "can0".to_owned(),
            frame,
        };
        assert_eq!(read_log_line(line), Ok(Some(entry)), "{line}");
    }
    for other in [
        "",
        "(1) can0 123#00",
        "(1) can0 0CF00400#R",
        "(1) can0 0CF00400##1AA",
        "(1) can0 20000004#00",
    ] {
        assert_eq!(read_log_line(other), Ok(None), "{other}");
    }
    for wrong in
        ["(1) can0 0CF00400#F", "(-1) can0 0CF00400#", "can0 0CF00400 [8] 00", "time,id,data"]
    {
        assert!(read_log_line(wrong).is_err(), "{wrong}");
    }
}

#[test]
fn any_frame_comes_back_from_its_log_line_and_a_damaged_line_gives_no_impossible_frame() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..5000 {
        let frame = Frame {
            id: random.u32(..1 << 29),
            data: (0..random.usize(..=8)).map(|_| random.u8(..)).collect(),
        };
        let line = format!(
            "({}.25) can0 {:08X}#{}",
            random.u32(..),
            frame.id,
            crate::to_hex(&frame.data).replace(' ', "")
        );
        assert_eq!(read_log_line(&line).unwrap().unwrap().frame, frame);
        let mut damaged: Vec<_> = line.chars().collect();
        damaged.insert(
            random.usize(..damaged.len()),
            random.choice("#[ 9é(F-e".chars().collect::<Vec<_>>()).unwrap(),
        );
        let read = read_log_line(&String::from_iter(damaged)).ok().flatten();
        assert!(read.is_none_or(|entry| entry.frame.id < 1 << 29 && entry.frame.data.len() <= 8));
    }
}
