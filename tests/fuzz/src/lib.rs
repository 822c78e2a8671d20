//! What must hold for any bytes from a link, as seeded tests and as a fuzz target.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use mimic_protocols::iec60870::*;
use mimic_protocols::{dnp3, j1939, modbus};

const LONGEST_ASDU: usize = 249;

/// The first byte chooses the field sizes and the mode. The rest are pieces, each behind its length,
/// and each is taken as a frame, as an ASDU and as a typed message.
pub fn iec60870(bytes: &[u8]) {
    let Some((&choice, mut rest)) = bytes.split_first() else { return };
    let mut pieces = Vec::new();
    while let Some(&length) = rest.split_off_first() {
        pieces.extend(rest.split_off(..rest.len().min(length.into())));
    }
    let framing = Framing::new(
        [2 - choice % 2, 2 - choice / 2 % 2, 3 - choice / 4 % 3],
        (choice >= 128).then_some(choice / 16 % 3),
    );
    let now = Now { instant: Instant::now(), time: Timestamp::constant(1_769_862_600, 0) };
    pieces.iter().for_each(|piece| decoders(piece, framing, now));
    links(&pieces, framing, choice / 32 % 4, now);
    roles(&pieces, framing.sizes, now);
}

fn decoders(bytes: &[u8], framing: Framing, now: Now) {
    let (types, sizes) = (Types::STANDARD, framing.sizes);
    if let Ok(asdu) = Asdu::decode(bytes, sizes, types) {
        assert_eq!(asdu.encode(sizes), bytes, "an ASDU is encoded as it came");
    }
    let mut is_shown = vec![false; bytes.len()];
    framing.details(bytes, types).into_iter().for_each(|detail| is_shown[detail.bytes].fill(true));
    assert!(!is_shown.contains(&false), "each byte belongs to a field");
    framing.dissect(bytes, types).objects(types);
    let others = framing.asdu_details(bytes, types).into_iter().chain(
        [true, false]
            .into_iter()
            .flat_map(|is_request| {
                [modbus::tcp_gist(bytes, is_request), modbus::rtu_gist(bytes, is_request)]
            })
            .chain([dnp3::gist(bytes), j1939::gist(bytes)])
            .flat_map(|gist| gist.details),
    );
    others.for_each(|detail| assert!(bytes.get(detail.bytes).is_some()));
    TimeTag::decode(bytes).timestamp(&TimeZone::UTC, now.time);
    let text = String::from_utf8_lossy(bytes);
    let _ = mimic_protocols::from_hex(&text);
    if let Ok(asdu) = text.parse().and_then(|message: Message| {
        message.compose(types, sizes, (1, 0), &TimeZone::UTC, now.time)
    }) {
        assert!(
            asdu.type_id == type_id::SEGMENT
                || Asdu::decode(&asdu.encode(sizes), sizes, types).is_ok(),
            "what is composed can be read"
        );
    }
}

fn says_only_frames(traced: Vec<Traced>, framing: Framing) {
    traced
        .iter()
        .filter(|frame| frame.is_sent)
        .for_each(|frame| assert_eq!(framing.frame_length(&frame.bytes), Ok(frame.bytes.len())));
}

fn links(pieces: &[&[u8]], framing: Framing, mode: u8, now: Now) {
    let moments = (0..).map(|step| now.instant + Duration::from_millis(400 * step));
    let Some(address_size) = framing.link_address else {
        let mut link = if mode.is_multiple_of(2) { Link::accepted } else { Link::connected }(
            LinkSettings::default(),
            now.instant,
        );
        for (piece, at) in pieces.iter().zip(moments) {
            let outcome = link.receive(piece, at).and_then(|()| link.tick(at));
            let _ = link.send(piece, at);
            says_only_frames(link.take_output().1, framing);
            if outcome.is_err() {
                break;
            }
        }
        return;
    };
    let mode = [
        LineMode::Polling,
        LineMode::Polled,
        LineMode::Balanced { is_controlling: true },
        LineMode::Balanced { is_controlling: false },
    ][usize::from(mode)];
    let [timeout, idle] = [Duration::from_secs(1); 2];
    let mut line = Line::new(LineSettings {
        mode,
        address_size,
        timeout,
        retries: 1,
        poll: Some(Duration::ZERO),
        idle,
        byte_time: Duration::ZERO,
    });
    assert_eq!(line.attach(1, now.instant), Ok(()));
    line.tick(now.instant);
    for (piece, at) in pieces.iter().zip(moments) {
        line.receive(piece, at);
        while line.next_event(1).is_some() {}
        let _ = line.send(1, piece.to_vec(), at);
        line.tick(at);
        assert!(line.deadline(at).is_none_or(|next| next > at), "it never spins");
        says_only_frames(line.take_output().1, framing);
    }
}

fn roles(pieces: &[&[u8]], sizes: FieldSizes, now: Now) {
    let second = Duration::from_secs(1);
    let settings = OutstationSettings {
        sizes,
        zone: TimeZone::UTC,
        station: 1,
        masters: 1,
        queue: 3,
        longest_asdu: LONGEST_ASDU,
        cycle: second,
        command_timeout: second,
        command_age: Some(second),
        accepts_clock: true,
    };
    let served = |kind: &'static Type| Served {
        station: 1,
        address: kind.id.into(),
        kind,
        group: Some(1),
        is_interrogated: true,
        is_cyclic: true,
        is_spontaneous: true,
        deadband: 0.0,
    };
    let control = |kind: &'static Type| Controlled {
        station: 1,
        address: 1,
        kind,
        selection: (kind.id.is_multiple_of(2)).then_some(second),
    };
    let (points, controls) = (
        [1, 21, 36, 37, 38].into_iter().filter_map(Type::standard).map(served),
        (45..=51).filter_map(Type::standard).map(control),
    );
    let mut station = Outstation::new(settings, points.collect(), controls.collect(), now.instant);
    let schedules = [Duty::Interrogate(None), Duty::ReadCounters(None), Duty::Read(1), Duty::Test]
        .map(|duty| Schedule { station: 1, duty, every: Some(second) });
    let mut master = Master::<()>::new(
        MasterSettings {
            sizes,
            originator: 0,
            zone: TimeZone::UTC,
            is_serial: false,
            schedules: schedules.into(),
            confirmation_timeout: second,
        },
        now.instant,
    );
    let file = FileName { station: 1, address: 1, name: 1 };
    let mut transfers: Vec<_> = Transfer::upload(file, vec![1; 300], sizes, LONGEST_ASDU)
        .into_iter()
        .chain([Transfer::download(file), Transfer::directory(1, 0)])
        .collect();
    station.set_started(0, true);
    for (step, piece) in pieces.iter().filter(|piece| piece.len() <= LONGEST_ASDU).enumerate() {
        let now = now + Duration::from_millis(400 * step as u64);
        master.next(now);
        let _ = (master.receive(piece, now.instant), station.receive(0, piece, now));
        if let Ok(asdu) = Asdu::decode(piece, sizes, Types::STANDARD) {
            transfers.retain_mut(|transfer| transfer.receive(&asdu) == Ok(None));
        }
        station.update(step % 5, Some(piece.len() as f64), Flags(0), now.time);
        station.tick(now.instant);
        for event in station.take_events() {
            if let OutstationEvent::Command { ticket, value, .. } = event {
                assert!(
                    (45..=64).contains(&piece[0])
                        && piece[2] == cause::ACTIVATION
                        && value.as_f64().is_finite(),
                    "only an activation commands"
                );
                station.report(ticket, Progress::Ended(Ok(())), now.instant);
            }
        }
        for answer in std::iter::from_fn(|| station.next(0)).take(12) {
            assert!(
                answer.len() <= LONGEST_ASDU
                    && Asdu::decode(&answer, sizes, Types::STANDARD).is_ok(),
                "an answer can be read"
            );
        }
        station.delivered(0, piece.len() % 4);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn any_asdu(random: &mut fastrand::Rng, sizes: FieldSizes) -> Asdu {
        let all: Vec<_> = Types::STANDARD.all().collect();
        let (kind, first, is_sequence) =
            (all[random.usize(..all.len())], random.u32(..3), random.bool());
        let count = if kind.id == type_id::SEGMENT || random.bool() {
            1
        } else {
            random.usize(1..=sizes.room(LONGEST_ASDU, kind.size()))
        };
        let objects = (0..count as u32).map(|at| kind.object(first + at)).map(|mut object| {
            if kind.id != type_id::SEGMENT && random.bool() {
                random.fill(&mut object.data);
            }
            object
        });
        let objects = objects.collect();
        Asdu {
            is_sequence,
            ..Asdu::new(kind.id, [3, 5, 6, 6, 7, 8, 10, 13][random.usize(..8)], 1, objects)
        }
    }

    #[test]
    fn every_type_comes_back_under_every_field_size() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let sizes =
                Framing::new([random.u8(1..=2), random.u8(1..=2), random.u8(1..=3)], None).sizes;
            let asdu = any_asdu(&mut random, sizes);
            assert_eq!(Asdu::decode(&asdu.encode(sizes), sizes, Types::STANDARD), Ok(asdu));
        }
    }

    #[test]
    fn damaged_conversations_break_nothing() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..1500 {
            // Each has the field sizes of 104.
            let is_line = random.bool();
            let mut input = vec![if is_line {
                [156, 168, 204, 252][random.usize(..4)]
            } else {
                [0, 36][random.usize(..2)]
            }];
            for number in 0..8u8 {
                let asdu = any_asdu(&mut random, FieldSizes::IEC_104).encode(FieldSizes::IEC_104);
                let size = usize::from(input[0] / 16 % 3);
                let body = [&[random.u8(..) & 0xFB][..], &[1, 0][..size], &asdu].concat();
                let sum = body.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
                let mut piece = match (random.u8(..3), is_line) {
                    (0, _) => asdu,
                    (_, true) => {
                        [&[0x68, body.len() as u8, body.len() as u8, 0x68][..], &body, &[sum, 0x16]]
                            .concat()
                    }
                    _ if number == 0 => vec![0x68, 4, 7 + 4 * u8::from(input[0] > 0), 0, 0, 0],
                    _ => [&[0x68, 4 + asdu.len() as u8, 2 * (number - 1), 0, 0, 0][..], &asdu]
                        .concat(),
                };
                let at = random.usize(..piece.len());
                match random.u8(..6) {
                    0 => piece[at] = random.u8(..),
                    1 => piece.truncate(at),
                    _ => {}
                }
                piece.truncate(255);
                input.extend([piece.len() as u8].into_iter().chain(piece));
            }
            iec60870(&input);
        }
    }
}
