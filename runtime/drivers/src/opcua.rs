//! OPC UA devices, which have a crate of their own.

use std::sync::Arc;

use mimic_engine::DevicePort;

use crate::supervisor::Context;
use crate::{Ended, Lost};

pub(crate) async fn serve(port: Arc<DevicePort>, context: Context) -> Ended {
    let vault = mimic_opcua::Vault::of(&context.data);
    mimic_opcua::serve(port, context.plant, vault).await.map_err(|fault| Lost(fault.to_string()))
}
