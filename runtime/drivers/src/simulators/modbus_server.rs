//! A Modbus TCP server for a simulated plant.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mimic_protocols::modbus::{Exception, Frame, Reply, Request, Table};
use tokio::net::TcpListener;

use crate::Ended;
use crate::socket::Socket;

pub(super) trait Registers: Send + 'static {
    /// The whole table, from address 0.
    fn read(&self, table: Table) -> Vec<u16>;

    fn write(&mut self, table: Table, address: u16, value: u16) -> Result<(), Exception>;
}

pub(super) async fn serve(listener: TcpListener, plant: Arc<Mutex<impl Registers>>) {
    while let Ok((stream, _)) = listener.accept().await {
        tokio::spawn(converse(Socket::new(stream, Duration::from_secs(5)), plant.clone()));
    }
}

async fn converse(mut socket: Socket, plant: Arc<Mutex<impl Registers>>) -> Ended {
    let mut received = Vec::new();
    loop {
        socket.receive(&mut received).await?;
        while let Some(frame) = Frame::take(&mut received)? {
            let pdu = Request::answer(&frame.pdu, |request| {
                carry_out(&mut *plant.lock().unwrap_or_else(PoisonError::into_inner), request)
            });
            socket.send(&Frame { pdu, ..frame }.encode()).await?;
        }
    }
}

fn carry_out(plant: &mut impl Registers, request: &Request) -> Reply {
    match request {
        Request::Read { table, start, count } => {
            let wanted = usize::from(*start)..usize::from(*start) + usize::from(*count);
            plant.read(*table).get(wanted).map(<[u16]>::to_vec).ok_or(Exception::ILLEGAL_ADDRESS)
        }
        Request::WriteOne { table, address, value } => {
            plant.write(*table, *address, *value).map(|()| Vec::new())
        }
        Request::WriteMany { table, start, values } => (*start..=u16::MAX)
            .zip(values)
            .try_for_each(|(address, value)| plant.write(*table, address, *value))
            .map(|()| Vec::new()),
    }
}
