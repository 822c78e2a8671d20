use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use mimic_drivers::{Probe, mqtt};
use mimic_engine::DataFolder;
use mimic_model::device::Device;
use mimic_model::store::{self, ProjectFolder};
use mimic_model::system_tags::DeviceStatus;
use mimic_model::{Project, Quality, TagPath, did_you_mean};
use serde_json::json;

use crate::output;

const EXAMPLE: &str = "Examples:\n  mimicboard device add plant plc \"modbus-tcp://plc1:502?unit=1&scan_ms=250\"\n  \
    mimicboard device add plant rtu \"iec104://rtu1:2404?ca=1\"\n  \
    mimicboard device add plant bay \"iec101:///dev/ttyUSB0?baud=9600&link_address=3\"\n  \
    mimicboard device add plant meter \"modbus-rtu:///dev/ttyUSB1?baud=19200&unit=3\"\n  \
    mimicboard device add plant line \"opc.tcp://line1:4840\"\n  \
    mimicboard device add plant well \"dnp3://well1:20000?master=1&outstation=10\"\n  \
    mimicboard device add plant north \"sparkplug://broker1?group=water&node=north\"\n  \
    mimicboard device add plant engine j1939://can0\n  \
    mimicboard device add plant centre \"iec104-outstation://0.0.0.0:2404?masters=10.0.0.5\"";

/// Manage field devices
#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLE)]
pub enum DeviceCommand {
    /// Add a device, or complete one that an import left as a placeholder
    #[command(after_help = EXAMPLE)]
    Add {
        /// The project folder
        dir: PathBuf,
        #[arg(value_parser = |name: &str| TagPath::check_level(name).map(|()| name.to_owned()))]
        name: String,
        /// The query takes any setting of the protocol
        // Not parsed by clap, whose refusal would repeat a password in it.
        url: String,
    },
    /// Connect to a device and show its tags' values; no command is sent. Fails unless it is online and all are current
    #[command(after_help = "Example:\n  mimicboard device test plant plc")]
    Test {
        /// The project folder
        dir: PathBuf,
        name: String,
        /// The longest wait for the values
        #[arg(long, value_name = "SECONDS", default_value_t = 10)]
        wait: u16,
        /// Where the device's certificates and secrets are [default: DIR.data]
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
        /// Print one JSON document
        #[arg(long)]
        json: bool,
    },
    /// Keep the password of an MQTT or Sparkplug device's user in the data folder
    #[command(
        after_help = "Example:\n  mimicboard device password plant north --password-stdin < password.txt"
    )]
    Password {
        /// The project folder
        dir: PathBuf,
        name: String,
        /// Read the password from the first line of standard input
        #[arg(long, required_unless_present = "forget", conflicts_with = "forget")]
        password_stdin: bool,
        /// Delete it
        #[arg(long)]
        forget: bool,
        /// Where the device's certificates and secrets are [default: DIR.data]
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
    },
}

impl DeviceCommand {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Add { dir, name, url } => add(&dir, name, url).map(|()| ExitCode::SUCCESS),
            Self::Test { dir, name, wait, data, json } => {
                let data = data.unwrap_or_else(|| DataFolder::beside(&dir));
                test(&dir, &name, &data, Duration::from_secs(wait.into()), json)
            }
            Self::Password { dir, name, forget, data, .. } => {
                let data = data.unwrap_or_else(|| DataFolder::beside(&dir));
                keep_password(&dir, &name, &data, forget).map(|()| ExitCode::SUCCESS)
            }
        }
    }
}

fn add(dir: &Path, name: String, url: String) -> Result<()> {
    let device = Device::from_url(&url).map_err(super::WrongCall)?;
    let (mut folder, mut project) = ProjectFolder::open(dir)?;
    match project.devices.get_mut(&name) {
        None => drop(project.devices.insert(name.clone(), device)),
        Some(known) if known.is_placeholder() => known.link = device.link,
        Some(_) => bail!(
            "the project already has a device {name}; change it in devices.toml, or choose another name"
        ),
    }
    folder.save(&project)?;
    output::print([format!("Added the device {name}.")])
}

fn find<'a>(project: &'a Project, name: &str) -> Result<&'a Device> {
    let hint = || did_you_mean(name, project.devices.keys().map(String::as_str));
    project.devices.get(name).with_context(|| format!("there is no device {name}{}", hint()))
}

fn keep_password(dir: &Path, name: &str, data: &Path, forget: bool) -> Result<()> {
    let project = store::load(dir)?.0;
    let link = &find(&project, name)?.link;
    let Some(broker) = link.broker() else {
        bail!("{name} has no broker; its protocol is: {}", link.protocol());
    };
    if broker.user.is_empty() {
        bail!("{name} logs on anonymously; give it a user first");
    }
    let password = (!forget).then(super::user::read_password).transpose()?;
    mqtt::set_password(data, broker, password.as_deref())?;
    let verb = if forget { "Forgot" } else { "Kept" };
    output::print([format!("{verb} the password of {} at {}.", broker.user, broker.place())])
}

fn test(dir: &Path, name: &str, data: &Path, wait: Duration, as_json: bool) -> Result<ExitCode> {
    let (project, began) = (store::load(dir)?.0, Instant::now());
    let device = find(&project, name)?;
    let probe = Probe::start(name, device, &project.tags, data).map_err(|cause| anyhow!(cause))?;
    let tags = probe.project().tags.clone();
    let report = loop {
        let report = probe.report().context("the test has no device")?;
        let is_settled = match report.status {
            DeviceStatus::Online => {
                tags.keys().all(|path| probe.read(path).quality != Quality::Unknown)
            }
            status => status == DeviceStatus::Offline,
        };
        if is_settled || began.elapsed() > wait {
            break report;
        }
        std::thread::sleep(Duration::from_millis(50));
    };
    let read: Vec<_> = tags.iter().map(|(path, tag)| (path, tag, probe.read(path))).collect();
    let (status, fault) =
        (report.status.word().to_lowercase(), report.last_fault.map(|(_, fault)| fault));
    if as_json {
        let each = read.iter().map(|(path, tag, sample)| {
            json!({ "path": path, "address": tag.read, "value": sample.value.as_ref().filter(|_| !tag.secret), "quality": sample.quality })
        });
        output::print_json(
            &json!({ "device": name, "status": status, "error": fault, "tags": each.collect::<Vec<_>>() }),
        )?;
    } else {
        let cause = fault.map(|fault| format!(": {fault}")).unwrap_or_default();
        output::print([format!("{name} ({}) is {status}{cause}", device.link.summary())])?;
        let rows = read.iter().map(|(path, tag, sample)| {
            vec![path.to_string(), probe.shown(path), sample.quality.to_string(), tag.read.clone()]
        });
        output::print_table(
            &rows.filter(|_| report.status == DeviceStatus::Online).collect::<Vec<_>>(),
        )?;
    }
    let is_sound = report.status == DeviceStatus::Online
        && read.iter().all(|(.., sample)| sample.quality.is_current());
    Ok(if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
