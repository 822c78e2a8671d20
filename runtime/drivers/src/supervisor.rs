//! Keeps each device's driver running: reconnects with back-off, and contains a panic.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use mimic_engine::{DataFolder, DevicePort, Engine, Plant};
use mimic_model::device::Link;
use mimic_model::device::iec::Role;
use mimic_model::system_tags::DeviceStatus;

use crate::{Ended, Lost, dnp3, gpio, iec, j1939, modbus, mqtt, simulators, virtual_device};

const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Devices,
    /// No device is contacted; values are made up, and marked so.
    Simulated,
}

/// What a driver may need besides its port.
#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) plant: Weak<dyn Plant>,
    pub(crate) data: PathBuf,
    pub(crate) certificates: PathBuf,
    /// A connection test, which must not take the place of a running engine at a broker.
    pub(crate) is_test: bool,
    /// What an edge node keeps from one connection to the next.
    pub(crate) node: Arc<tokio::sync::Mutex<mqtt::NodeMemory>>,
}

/// Must be called inside a tokio runtime; the drivers run until it stops, or their ports are retired.
pub fn start(engine: &Arc<Engine>, ports: Vec<Arc<DevicePort>>, source: Source) {
    start_with_files(engine, ports, source, engine.data_folder(), false);
}

/// Must be called inside a tokio runtime. What it gives starts drivers there, from any thread.
pub fn starter(
    engine: &Arc<Engine>,
    source: Source,
) -> impl Fn(Vec<Arc<DevicePort>>) + Send + Sync + use<> {
    let (engine, runtime) = (engine.clone(), tokio::runtime::Handle::current());
    move |ports| {
        let _entered = runtime.enter();
        start(&engine, ports, source);
    }
}

/// With the certificates and secrets of another data folder than the engine's.
pub(crate) fn start_with_files(
    engine: &Arc<Engine>,
    ports: Vec<Arc<DevicePort>>,
    source: Source,
    data: &Path,
    is_test: bool,
) {
    let context = Context {
        plant: Arc::<Engine>::downgrade(engine),
        data: data.to_owned(),
        certificates: data.join(DataFolder::CERTIFICATES),
        is_test,
        node: Arc::default(),
    };
    for port in ports {
        match (source, port.device.link.validate()) {
            _ if port.device.disabled || port.device.is_placeholder() => port.disable(),
            // A virtual device contacts nothing, and makes up better values.
            (Source::Simulated, _) if !matches!(port.device.link, Link::Virtual(_)) => {
                drop(tokio::spawn(until_retired(port.clone(), simulators::made_up::serve(port))))
            }
            (_, Err(fault)) => port.offline(&fault),
            (_, Ok(())) => {
                let context = Context { node: Arc::default(), ..context.clone() };
                tokio::spawn(until_retired(
                    port.clone(),
                    supervise(port, move |port| connect(port, context.clone())),
                ));
            }
        }
    }
}

async fn until_retired<T>(port: Arc<DevicePort>, work: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        biased;
        () = port.retirement() => None,
        result = work => Some(result),
    }
}

async fn connect(port: Arc<DevicePort>, context: Context) -> Ended {
    match (&port.device.link, port.device.link.iec().map(|iec| (iec, iec.role))) {
        (Link::ModbusTcp(settings), _) => modbus::serve(&port, settings, None).await,
        (Link::ModbusRtu(own), _) => modbus::serve(&port, &own.polling, Some(&own.line)).await,
        (Link::ModbusServer(settings), _) => modbus::server::serve(&port, settings, context).await,
        (Link::Dnp3(settings), _) => dnp3::serve(&port, settings).await,
        (Link::Mqtt(settings), _) => mqtt::topics::serve(&port, settings, &context).await,
        (Link::Sparkplug(settings), _) => mqtt::host::serve(&port, settings, &context).await,
        (Link::SparkplugNode(settings), _) => mqtt::node::serve(&port, settings, &context).await,
        (Link::J1939(settings), _) => j1939::serve(&port, settings, &context.data).await,
        (Link::Gpio(settings), _) => gpio::serve(&port, settings).await,
        (Link::Virtual(settings), _) => virtual_device::serve(&port, settings).await,
        (Link::OpcUa(_) | Link::OpcUaServer(_), _) => {
            crate::opcua::serve(port.clone(), context).await
        }
        (_, Some((iec, Role::Master(settings)))) => {
            iec::master::serve(&port, iec, settings, &context.certificates).await
        }
        (_, Some((iec, Role::Outstation(settings)))) => {
            iec::outstation::serve(&port, iec, settings, context).await
        }
        _ => Err(Lost("the device has no protocol".to_owned())),
    }
}

async fn supervise<Connection>(
    port: Arc<DevicePort>,
    connect: impl Fn(Arc<DevicePort>) -> Connection,
) where
    Connection: Future<Output = Ended> + Send + 'static,
{
    let mut pause = SHORTEST_PAUSE;
    loop {
        let began = Instant::now();
        let fault = match tokio::spawn(until_retired(port.clone(), connect(port.clone()))).await {
            Ok(Some(Err(Lost(fault)))) => fault,
            Ok(None) => return,
            Err(stopped) if stopped.is_cancelled() => return,
            Err(panic) => format!("the driver failed: {panic}"),
        };
        // A link that answers and drops at once must not be hammered either.
        if port.status() == DeviceStatus::Online && began.elapsed() > LONGEST_PAUSE {
            pause = SHORTEST_PAUSE;
        }
        port.offline(&fault);
        // The jitter keeps devices behind one gateway from all returning together.
        tokio::time::sleep(pause.mul_f64(0.8 + 0.2 * fastrand::f64())).await;
        pause = (pause * 2).min(LONGEST_PAUSE);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use mimic_model::Project;
    use mimic_model::device::Device;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_driver_that_panics_is_offline_and_retried_ever_more_slowly() {
        let mut project = Project::default();
        project
            .devices
            .insert("plc".to_owned(), Device::from_url("modbus-tcp://localhost").unwrap());
        let data = tempfile::tempdir().unwrap();
        let (_engine, ports) = Engine::start(&project, DataFolder::open(data.path()).unwrap());
        let attempts = Arc::new(Mutex::new(Vec::new()));
        let log = attempts.clone();
        tokio::spawn(supervise(ports[0].clone(), move |port| {
            log.lock().unwrap().push(tokio::time::Instant::now());
            async move {
                let _commands = port.online();
                panic!("on purpose")
            }
        }));
        tokio::time::sleep(Duration::from_secs(30)).await;

        assert_eq!(ports[0].status(), DeviceStatus::Offline);
        let pauses: Vec<_> = attempts
            .lock()
            .unwrap()
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).as_secs_f64())
            .collect();
        for (pause, most) in pauses[..7].iter().zip([0.25, 0.5, 1.0, 2.0, 4.0, 5.0, 5.0]) {
            assert!((0.79 * most..=1.01 * most).contains(pause), "{pauses:?}");
        }
    }
}
