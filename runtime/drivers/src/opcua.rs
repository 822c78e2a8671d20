//! OPC UA devices, which have a crate of their own.

use std::sync::Arc;

use mimic_engine::DevicePort;

use crate::supervisor::Context;
use crate::{Ended, Lost};

pub(crate) async fn serve(_port: Arc<DevicePort>, context: Context) -> Ended {
    Err(Lost(format!("there is no driver for {}", context.data.display())))
}
