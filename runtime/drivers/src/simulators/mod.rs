//! Stand-ins for a plant.

mod iec104_station;
pub(crate) mod made_up;
mod modbus_server;
pub mod past;
pub mod substation;
pub mod waterworks;

use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::TcpListener;

/// On a free loopback port.
async fn listen() -> std::io::Result<(TcpListener, SocketAddr)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
    Ok((listener, address))
}

/// A slow wander between -1 and 1, different for each `period`.
fn wander(seconds: f64, period: f64) -> f64 {
    0.7 * (seconds / period).sin() + 0.3 * (2.7 * seconds / period + period).sin()
}
