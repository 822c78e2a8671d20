//! Stand-ins for a plant.

pub(crate) mod made_up;
mod modbus_server;
pub mod waterworks;
