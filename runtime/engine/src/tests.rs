use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use jiff::Timestamp;
use mimic_model::{Quality, Role, Value, store};
use tokio::sync::oneshot;

use super::*;

struct Rig {
    engine: Arc<Engine>,
    port: Arc<DevicePort>,
    data: tempfile::TempDir,
}

impl Rig {
    fn new() -> Self {
        let tags = "'/limit' = { type = 'int', initial = 5, min = 0, max = 10 }\n\
            '/later' = { placeholder = true }\n\
            '/speed' = { device = 'plc', read = 'holding 0', write = 'holding 0', scale = 0.5 }\n\
            '/typo' = { device = 'plc', read = 'holdng 0' }\n\
            '/up' = { type = 'bool', device = 'plc', read = 'status' }";
        let files = [
            ("tags.toml", tags),
            ("devices.toml", "[plc]\nprotocol = 'modbus-tcp'\nhost = 'localhost'"),
        ];
        let (project, _) =
            store::from_files(&files.map(|(name, text)| (name.to_owned(), text.into())).into())
                .unwrap();
        let data = tempfile::tempdir().unwrap();
        let (engine, mut ports) = Engine::start(&project, DataFolder::open(data.path()).unwrap());
        Self { engine, port: ports.remove(0), data }
    }

    fn read(&self, path: &str) -> (Option<Value>, Quality) {
        let sample = self.engine.read(&path.parse().unwrap()).unwrap();
        (sample.value, sample.quality)
    }

    fn publish(&self, raw: impl Into<Value>) {
        self.port.publish([Reading {
            tag: self.port.points[0].tag,
            raw: raw.into(),
            quality: Quality::Good,
            time: Timestamp::now(),
        }]);
    }

    fn command(
        &self,
        role: Role,
        path: &str,
        value: impl Into<Value>,
    ) -> oneshot::Receiver<Outcome> {
        let (sender, receiver) = oneshot::channel();
        let by = Identity { name: "shift".to_owned(), title: String::new(), role };
        let command = Command::new(path.parse().unwrap(), value.into(), by, "test");
        self.engine.command(command, Box::new(|outcome| drop(sender.send(outcome))));
        receiver
    }
}

#[tokio::test]
async fn nothing_is_good_until_its_source_says_so() {
    let rig = Rig::new();
    assert_eq!(rig.read("/limit"), (Some(5.into()), Quality::Good));
    assert_eq!(
        [rig.read("/later"), rig.read("/speed")],
        [(None, Quality::Unknown), (None, Quality::Unknown)]
    );
    assert_eq!(rig.read("/typo"), (None, Quality::Invalid));

    let _commands = rig.port.online();
    rig.publish(7);
    assert_eq!(
        [rig.read("/speed"), rig.read("/up")],
        [(Some(3.5.into()), Quality::Good), (Some(true.into()), Quality::Good)]
    );
    rig.publish(f64::NAN);
    assert_eq!(rig.read("/speed"), (Some(3.5.into()), Quality::Invalid));

    rig.port.offline("unplugged");
    let _commands = rig.port.online();
    assert_eq!(rig.read("/speed"), (Some(3.5.into()), Quality::Bad));
    assert_eq!(rig.read("/$system/devices/plc/error").0, Some("unplugged".into()));
}

#[tokio::test]
async fn a_subscriber_is_woken_once_and_gets_the_latest_value() {
    let (rig, wakes) = (Rig::new(), Arc::new(AtomicUsize::new(0)));
    let counter = wakes.clone();
    let paths = ["/absent", "/speed"].map(|path| path.parse().unwrap());
    let mut watch =
        rig.engine.subscribe(&paths, Arc::new(move || _ = counter.fetch_add(1, Ordering::SeqCst)));
    assert_eq!(watch.take_changes().len(), 1);

    (1..=100).for_each(|raw| rig.publish(raw));
    let changes = watch.take_changes();
    assert_eq!(
        (changes.len(), changes[0].0, &changes[0].1.sample.value),
        (1, 1, &Some(50.0.into()))
    );
    assert_eq!(changes[0].1.previous.value, Some(49.5.into()));
    rig.publish(100);
    assert_eq!(watch.take_changes(), []);
    drop(watch);
    rig.publish(1);
    assert_eq!(wakes.load(Ordering::SeqCst), 1);
}

#[tokio::test]
async fn the_gate_checks_role_tag_type_and_range() {
    let rig = Rig::new();
    let outcome = async |role, path, value: &str| rig.command(role, path, value).await.unwrap();
    assert!(matches!(outcome(Role::Viewer, "/limit", "1").await, Err(Failure::NotAllowed(_))));
    assert!(matches!(outcome(Role::Admin, "/nothing", "1").await, Err(Failure::NoSuchTag(_))));
    for path in ["/up", "/$system/devices/plc/status"] {
        assert!(matches!(outcome(Role::Admin, path, "1").await, Err(Failure::ReadOnly(_))));
    }
    for value in ["11", "-1", "2.5", "many"] {
        assert!(matches!(outcome(Role::Admin, "/limit", value).await, Err(Failure::BadValue(_))));
    }
    assert_eq!(rig.read("/limit").0, Some(5.into()));
    assert_eq!(outcome(Role::Operator, "/later", "10").await, Ok(()));
    assert_eq!(rig.read("/later"), (Some(10.0.into()), Quality::Good));
}

#[tokio::test]
async fn a_command_never_crosses_a_lost_link() {
    let rig = Rig::new();
    assert!(matches!(rig.command(Role::Operator, "/speed", 1).await, Ok(Err(Failure::NotSent(_)))));

    let mut commands = rig.port.online();
    let (taken, waiting) =
        (rig.command(Role::Operator, "/speed", 2), rig.command(Role::Operator, "/speed", 3));
    let in_flight = commands.next().await;
    assert_eq!(in_flight.raw, Value::Float(4.0));
    drop((in_flight, commands));
    rig.port.offline("unplugged");
    let mut commands = rig.port.online();
    assert!(matches!(taken.await, Ok(Err(Failure::Unconfirmed(_)))));
    assert!(matches!(waiting.await, Ok(Err(Failure::NotSent(_)))));

    let fresh = rig.command(Role::Operator, "/speed", 5);
    let next = commands.next().await;
    assert_eq!(next.raw, Value::Float(10.0));
    let audit = std::fs::read_to_string(rig.data.path().join("audit.jsonl")).unwrap();
    assert!(
        audit
            .lines()
            .last()
            .is_some_and(|line| line.contains("\"sending\"") && line.contains("\"value\":\"5\"")),
        "{audit}"
    );
    next.finish(Ok(()));
    assert_eq!(fresh.await, Ok(Ok(())));
}

#[tokio::test]
async fn one_engine_holds_a_data_folder() {
    let rig = Rig::new();
    assert!(matches!(DataFolder::open(rig.data.path()), Err(DataFolderError::InUse(_))));
}
