//! An IEC 104 outstation for a simulated plant: interrogation, spontaneous changes, double commands.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use mimic_protocols::iec60870::{
    Asdu, Element, FieldSizes, Flags, Link, LinkEvent, LinkSettings, Measured, Object, cause,
    type_id,
};
use tokio::net::TcpListener;

use crate::Ended;
use crate::iec104::time_tag;
use crate::socket::Socket;

const COMMON_ADDRESS: u16 = 1;
const STEP: Duration = Duration::from_millis(250);
/// So many of the longest objects fit in a frame.
const OBJECTS_A_FRAME: usize = 16;

pub(super) trait Process: Send + 'static {
    fn advance(&mut self, seconds: f64);

    /// By object address.
    fn points(&self) -> BTreeMap<u32, Measured>;

    /// Whether it may be done. With `select` it is only asked.
    fn operate(&mut self, address: u32, on: bool, select: bool) -> bool;
}

/// One master at a time; the process stands still between them.
pub(super) async fn serve(listener: TcpListener, mut process: impl Process) {
    while let Ok((stream, _)) = listener.accept().await {
        let Err(ended) = converse(Socket::new(stream, Duration::from_secs(5)), &mut process).await;
        tracing::debug!("the simulated station lost its master: {ended}");
    }
}

async fn converse(mut socket: Socket, process: &mut impl Process) -> Ended {
    let mut link = Link::accepted(LinkSettings::default(), Instant::now());
    let (mut steps, mut received) = (tokio::time::interval(STEP), Vec::new());
    let (mut reported, mut waiting) = (process.points(), VecDeque::new());
    loop {
        tokio::select! {
            arrived = socket.receive(&mut received) => {
                arrived?;
                for event in link.receive(&std::mem::take(&mut received), Instant::now())? {
                    if let LinkEvent::Asdu(bytes) = event {
                        waiting.extend(answer(Asdu::decode(&bytes, FieldSizes::IEC_104)?, process));
                    }
                }
            }
            _ = steps.tick() => {
                link.tick(Instant::now())?;
                process.advance(STEP.as_secs_f64());
                if waiting.is_empty() {
                    let before = std::mem::replace(&mut reported, process.points());
                    waiting.extend(frames(reported.iter().filter(|(address, value)| before.get(address) != Some(value)), cause::SPONTANEOUS));
                }
            }
        }
        while link.can_send()
            && waiting.pop_front().is_some_and(|asdu: Asdu| {
                link.send(asdu.encode(FieldSizes::IEC_104), Instant::now())
            })
        {}
        socket.send(&link.take_output()).await?;
    }
}

fn answer(request: Asdu, process: &mut impl Process) -> Vec<Asdu> {
    let reply = |cause, negative| Asdu { cause, negative, ..request.clone() };
    match (request.type_id, request.objects.first().map(|object| (object.address, object.element)))
    {
        _ if request.common_address != COMMON_ADDRESS => vec![reply(cause::UNKNOWN_STATION, true)],
        _ if request.cause != cause::ACTIVATION => vec![reply(cause::UNKNOWN_CAUSE, true)],
        (type_id::INTERROGATION, _) => [
            vec![reply(cause::CONFIRMATION, false)],
            frames(process.points().iter(), cause::INTERROGATED),
            vec![reply(cause::TERMINATION, false)],
        ]
        .concat(),
        (type_id::DOUBLE_COMMAND, Some((address, Element::Command { state, select, .. }))) => {
            vec![reply(
                cause::CONFIRMATION,
                !(matches!(state, 1 | 2) && process.operate(address, state == 2, select)),
            )]
        }
        _ => vec![reply(cause::UNKNOWN_TYPE, true)],
    }
}

/// Changes carry a time tag; answers to an interrogation do not.
fn frames<'a>(points: impl Iterator<Item = (&'a u32, &'a Measured)>, cause: u8) -> Vec<Asdu> {
    let time = (cause == cause::SPONTANEOUS).then(|| time_tag(Timestamp::now()));
    let mut by_type: BTreeMap<u8, Vec<Object>> = BTreeMap::new();
    for (&address, &value) in points {
        let plain = match value {
            Measured::Single(_) => type_id::SINGLE_POINT,
            Measured::Double(_) => type_id::DOUBLE_POINT,
            Measured::Step { .. } => type_id::STEP_POSITION,
            Measured::Normalised(_) => type_id::NORMALISED,
            Measured::Scaled(_) => type_id::SCALED,
            Measured::Float(_) => type_id::FLOAT,
        };
        let object = Object { address, element: Element::Measured(value, Flags::default()), time };
        by_type
            .entry(time.and(type_id::with_time(plain)).unwrap_or(plain))
            .or_default()
            .push(object);
    }
    by_type
        .iter()
        .flat_map(|(&id, objects)| {
            objects
                .chunks(OBJECTS_A_FRAME)
                .map(move |chunk| Asdu::new(id, cause, COMMON_ADDRESS, chunk.to_vec()))
        })
        .collect()
}
