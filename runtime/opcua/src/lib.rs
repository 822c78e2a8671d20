//! The OPC UA client and server, behind the engine's device interface.
//!
//! async-opcua gives the types, their encoding and the cryptography. Sessions and subscriptions are
//! our own, so that nothing reconnects or repeats by itself, and every change of quality is passed on.

mod certificate;
pub mod client;
mod fault;
mod server;
mod values;
mod vault;
mod wire;

use std::convert::Infallible;
use std::sync::{Arc, Weak};

use mimic_engine::{DevicePort, Plant};
use mimic_model::device::Link;
use opcua_types::StatusCode;

pub use certificate::Certificate;
pub use fault::Fault;
pub use vault::{Known, Vault};

const PRODUCT: &str = "Mimicboard";
const PRODUCT_URI: &str = "urn:mimicboard";

/// Serves one connection of a client, or a server for as long as it can listen.
pub async fn serve(
    port: Arc<DevicePort>,
    plant: Weak<dyn Plant>,
    vault: Vault,
) -> Result<Infallible, Fault> {
    match &port.device.link {
        Link::OpcUa(settings) => client::serve(&port, settings, &vault).await,
        Link::OpcUaServer(settings) => server::serve(port.clone(), settings, plant, vault).await,
        _ => Err(Fault::new(StatusCode::BadConfigurationError, "it is no OPC UA device")),
    }
}
