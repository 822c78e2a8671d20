//! A J1939 listener, on a CAN bus or on a log of one.

mod replay;
#[cfg(target_os = "linux")]
mod socket;

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use mimic_engine::{DevicePort, Direction, PointId, Reading};
use mimic_model::device::ReadAddress;
use mimic_model::device::j1939::{Coding, Field, Parameter, Settings};
use mimic_model::{Quality, Value};
use mimic_protocols::j1939::{Bits, Frame, Listener, Message, is_valid};
use tokio::time::Instant;

use crate::timing::milliseconds;
use crate::{Ended, Lost};

const LOOK_FOR_STALE: Duration = Duration::from_millis(100);

trait Bus {
    /// Of its values.
    const QUALITY: Quality;

    /// With its time on the bus; `None` at the end of a log. Safe to cancel.
    fn next(&mut self) -> impl Future<Output = Result<Option<(Frame, Duration)>, Lost>> + Send;
}

pub(crate) async fn serve(port: &DevicePort, settings: &Settings, data: &Path) -> Ended {
    if !settings.replay.is_empty() {
        let log =
            replay::Replay::start(data.join(&settings.replay), settings, port.traffic.clone());
        return listen(port, settings, log).await;
    }
    #[cfg(target_os = "linux")]
    return listen(port, settings, socket::CanBus::open(&settings.interface)?).await;
    #[cfg(not(target_os = "linux"))]
    Err(Lost("a CAN bus needs Linux; here, only a log can be replayed".to_owned()))
}

struct Watched<'a> {
    tag: PointId,
    parameter: &'a Parameter,
    stale_at: Option<Instant>,
}

fn read(field: Field, data: &[u8]) -> Option<u64> {
    Bits {
        start: field.start.into(),
        length: field.length.into(),
        is_big_endian: field.is_big_endian,
    }
    .read(data)
}

fn is_in(parameter: &Parameter, message: &Message) -> bool {
    parameter.source.is_none_or(|source| source == message.source)
        && parameter
            .when
            .is_none_or(|(field, value)| read(field, &message.data) == Some(value.into()))
}

/// Or why the message holds none.
fn value(&Parameter { field, coding, .. }: &Parameter, data: &[u8]) -> Result<Value, Quality> {
    if coding == Coding::Text {
        let rest = data.get(usize::from(field.start / 8)..).ok_or(Quality::Invalid)?;
        let own = &rest[..rest.len().min(usize::from(field.length / 8))];
        return match own.first() {
            None => Err(Quality::Invalid),
            Some(0 | 0xFF) => Err(Quality::Bad),
            Some(_) => Ok(crate::text_of(
                own.split(|byte| matches!(byte, b'*' | 0xFF)).next().unwrap_or(own),
            )),
        };
    }
    let (number, unused) =
        (read(field, data).ok_or(Quality::Invalid)?, 64 - u32::from(field.length));
    Ok(match coding {
        Coding::Standard if !is_valid(number, field.length.into()) => return Err(Quality::Bad),
        Coding::Signed => Value::Int((number as i64) << unused >> unused),
        Coding::Float if field.length == 32 => {
            Value::Float(mimic_protocols::widen(f32::from_bits(number as u32)))
        }
        Coding::Float => Value::Float(f64::from_bits(number)),
        _ => i64::try_from(number).map_or(Value::LargeInt(number), Value::Int),
    })
}

async fn listen<B: Bus>(port: &DevicePort, settings: &Settings, mut bus: B) -> Ended {
    let lasts =
        |parameter: &Parameter| milliseconds(parameter.stale_ms.unwrap_or(settings.stale_ms));
    let (mut by_pgn, mut longest_silence) =
        (HashMap::<_, Vec<_>>::new(), milliseconds(settings.stale_ms));
    for point in &port.points {
        let ReadAddress::J1939(parameter) = &point.address else { continue };
        by_pgn.entry(parameter.pgn).or_default().push(Watched {
            tag: point.tag,
            parameter,
            stale_at: None,
        });
        longest_silence = longest_silence.max(lasts(parameter));
    }
    let (mut listener, mut looks) = (Listener::default(), tokio::time::interval(LOOK_FOR_STALE));
    let (mut last_frame, mut commands) = (Instant::now(), None);
    loop {
        let next = tokio::select! {
            biased;
            now = looks.tick() => {
                let overdue = by_pgn.values_mut().flatten().filter_map(|own| own.stale_at.take_if(|at| *at <= now).map(|_| own.tag));
                port.degrade(overdue, Quality::Stale);
                // A log that was lost would start again.
                if B::QUALITY == Quality::Good && now > last_frame + longest_silence {
                    return Err(Lost(format!("nothing has come on {} for {longest_silence:?}", settings.interface)));
                }
                continue;
            }
            next = bus.next() => next?,
        };
        let Some((frame, bus_time)) = next else {
            port.offline("the log has ended");
            return std::future::pending().await;
        };
        last_frame = Instant::now();
        commands.get_or_insert_with(|| port.online());
        port.traffic.record(0, [(Direction::Received, frame.to_bytes())]);
        let Some(message) = listener.take(frame, bus_time) else { continue };
        let (mut readings, time) = (Vec::new(), Timestamp::now());
        for own in by_pgn
            .get_mut(&message.pgn)
            .into_iter()
            .flatten()
            .filter(|own| is_in(own.parameter, &message))
        {
            own.stale_at = Some(last_frame + lasts(own.parameter));
            match value(own.parameter, &message.data) {
                Ok(raw) => readings.push(Reading { tag: own.tag, raw, quality: B::QUALITY, time }),
                Err(quality) => port.mark([own.tag], quality),
            }
        }
        port.publish(readings);
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::mpsc::{Receiver, channel};
    use tokio::time::sleep;

    use super::*;
    use crate::rig::Rig;

    impl Bus for Receiver<Frame> {
        const QUALITY: Quality = Quality::Good;

        async fn next(&mut self) -> Result<Option<(Frame, Duration)>, Lost> {
            Ok(self.recv().await.map(|frame| (frame, Duration::ZERO)))
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_value_is_good_only_while_its_own_sender_gives_one() {
        let rig = Rig::new(
            "j1939://can0",
            "'/speed' = { read = 'pgn 61444 bit 24 length 16 from 0 stale 300', scale = 0.125 }",
        );
        let ((bus, frames), port) = (channel(8), rig.port.clone());
        let driver = tokio::spawn(async move { listen(&port, &Settings::default(), frames).await });
        for (source, data, wait, expected) in [
            (0, &[0, 0, 0, 0x68, 0x13][..], 10, "621 good"),
            (1, &[0, 0, 0, 0, 0], 10, "621 good"),
            (1, &[0, 0, 0, 0, 0], 400, "621 stale"),
            (0, &[0, 0, 0, 0xFF, 0xFF], 10, "621 bad"),
            (0, &[0, 0, 0, 8, 0], 10, "1 good"),
            (0, &[0, 0, 0, 8], 10, "1 invalid"),
        ] {
            bus.send(Frame { id: 0x0CF0_0400 | source, data: data.into() }).await.unwrap();
            sleep(Duration::from_millis(wait)).await;
            assert_eq!(rig.shows("/speed"), expected);
        }
        assert!(driver.await.unwrap().unwrap_err().0.contains("nothing has come"));
    }
}
