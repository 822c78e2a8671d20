//! A device's one connection: its values, its commands, and the proof that the server is alive.

use std::convert::Infallible;
use std::time::Duration;

use mimic_engine::{Commands, DevicePort};
use mimic_model::device::opcua::Settings;
use opcua_types::{ServerState, StatusCode, VariableId};

use super::Client;
use super::monitored::Monitored;
use super::nodes::value_of;
use crate::values::value_from;
use crate::{Fault, Vault};

const HEARTBEAT: Duration = Duration::from_secs(1);

pub(crate) async fn serve(
    port: &DevicePort,
    settings: &Settings,
    vault: &Vault,
) -> Result<Infallible, Fault> {
    let client = Client::connect(settings, vault, port.traffic.clone()).await?;
    check_state(&client).await?;
    let monitored = Monitored::new(&client, port, settings).await?;
    let commands = port.online();
    tokio::select! {
        // First, so that a command learns the cause of the end.
        biased;
        never = obey(&client, commands) => match never {},
        fault = client.channel.ending() => Err(fault),
        ended = monitored.take_notifications() => ended,
        ended = monitored.follow_demand() => ended,
        ended = keep_checking(&client, settings, vault) => ended,
    }
}

async fn obey(client: &Client, mut commands: Commands) -> Infallible {
    loop {
        let command = commands.next().await;
        let outcome = client.carry_out(&command).await;
        command.finish(outcome);
    }
}

/// A server that is failed or suspended may go on answering, with values that stand still.
async fn check_state(client: &Client) -> Result<(), Fault> {
    let state = client.attribute(value_of(VariableId::Server_ServerStatus_State.into())).await?;
    let number = state.value.as_ref().and_then(|state| value_from(state)?.as_integer());
    match number.and_then(|number| ServerState::try_from(i32::try_from(number).ok()?).ok()) {
        None | Some(ServerState::Running) => Ok(()),
        Some(other) => {
            Err(Fault::new(StatusCode::BadServerHalted, format!("the server's state is {other:?}")))
        }
    }
}

async fn keep_checking(
    client: &Client,
    settings: &Settings,
    vault: &Vault,
) -> Result<Infallible, Fault> {
    let decisions = vault.about_server(settings);
    loop {
        tokio::time::sleep(HEARTBEAT).await;
        check_state(client).await?;
        if let Some(server) = &client.server {
            decisions.check(server).await?;
        }
    }
}
