use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use jiff::Timestamp;
use mimic_drivers::Source;
use mimic_drivers::simulators::past;
use mimic_engine::{DataFolder, Identity, Plant, users};
use mimic_model::device::Link;
use mimic_model::store::ProjectFolder;
use mimic_model::{Project, Role, TagPath, TagType, User, format};
use mimic_scene::{Scene, paint};

use crate::demos::Demo;
use crate::listening::ListenOptions;
use crate::live::{self, Automation, Live, Setup};
use crate::output;
use crate::window::{self, WindowOptions};

const LOOPBACK: &str = "127.0.0.1";
const USER: &str = "demo";
const HEADLESS_SECONDS: u32 = 5;
const VALUES_PRINTED: usize = 5;

/// Run a bundled plant against its built-in simulator, on loopback
#[derive(clap::Args, Default)]
#[command(
    after_help = "The demo starts logged on. Its user and password are both \"demo\".\n\nExample:\n  mimicboard demo waterworks --fullscreen"
)]
pub struct RunDemo {
    #[arg(value_enum, default_value = "waterworks")]
    name: Demo,
    /// Open no window: print live values, and write a picture. The default when there is no screen
    #[arg(long)]
    headless: bool,
    /// Open your own copy of it in the designer; its simulator answers as the real devices
    #[arg(long, conflicts_with_all = ["headless", "listen"])]
    design: bool,
    /// Where the headless picture goes [default: NAME.png]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Keep its history and its reports in this folder [default: a temporary one]
    #[arg(long, value_name = "DIR", conflicts_with = "design")]
    data: Option<PathBuf>,
    #[command(flatten)]
    window: WindowOptions,
    #[command(flatten)]
    listen: ListenOptions,
}

/// Only for the devices on this machine: a copy may have been given real ones.
fn use_simulator(project: &mut Project, port: u16) {
    for device in project.devices.values_mut() {
        match &mut device.link {
            Link::ModbusTcp(settings) if settings.host == LOOPBACK => settings.port = port,
            Link::Iec104(settings) if settings.medium.host == LOOPBACK => {
                settings.medium.port = port
            }
            _ => {}
        }
    }
}

impl RunDemo {
    pub fn run(self) -> Result<()> {
        let (mut project, runtime) = (self.name.project()?, live::runtime()?);
        let port = runtime
            .block_on(self.name.start_plant())
            .context("the simulator cannot listen on loopback")?;
        if self.design {
            return self.design(project, port);
        }
        if let Some(port) = port {
            output::say(format_args!("The simulated plant answers on 127.0.0.1:{port}."));
            use_simulator(&mut project, port);
        }
        let operator = Identity {
            name: USER.to_owned(),
            title: "Demo operator".to_owned(),
            role: Role::Operator,
        };
        let password_hash = users::hash_password(USER).map_err(|cause| anyhow!(cause))?;
        project.users.insert(
            USER.to_owned(),
            User {
                role: operator.role,
                title: operator.title.clone(),
                password_hash,
                unknown: Default::default(),
            },
        );

        let scratch = tempfile::tempdir().context("the demo needs a temporary folder")?;
        let data = self.data.as_deref().unwrap_or(scratch.path());
        // A made-up past must never get into a plant's history.
        if data.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            bail!("{} is not empty; give the demo a new folder", data.display());
        }
        let add_past = |project: &Project, data: &DataFolder| {
            let now = Timestamp::now();
            let value = |path: &TagPath, time| {
                past::value(project, path, now.duration_since(time).as_secs_f64())
            };
            Ok(mimic_engine::rehearse(project, data, &past::times(now), value)?)
        };
        let setup =
            Setup { root: None, data, source: Source::Devices, automation: Automation::Running };
        let live = Live::start(runtime, project, setup, &self.listen, add_past)?;
        if self.headless || !window::has_screen() {
            return self.run_headless(&live);
        }
        self.window.verify(&live.engine.project())?;
        self.window.open(mimic_viewer::StationSetup { user: Some(operator), ..live.station() })
    }

    /// The copy is kept, since someone may draw in it all day.
    fn design(&self, demo: Project, port: Option<u16>) -> Result<()> {
        window::require_screen()?;
        let root = dirs::data_dir()
            .context("there is no home folder for the copy")?
            .join("mimicboard")
            .join(self.name.name());
        let (mut folder, mut project) = ProjectFolder::open_or_create(&root)?;
        if project.displays.is_empty() && project.tags.is_empty() {
            project = demo;
        }
        port.into_iter().for_each(|port| use_simulator(&mut project, port));
        folder.save(&project)?;
        output::say(format_args!("Your copy of the demo is {}.", root.display()));
        super::design::open(Some(&root), self.window.fullscreen, self.window.painting)
    }

    fn run_headless(&self, live: &Live) -> Result<()> {
        let reason = if self.headless { "As asked" } else { "There is no screen, so" };
        output::say(format_args!(
            "{reason} the demo runs headless for {HEADLESS_SECONDS} seconds."
        ));
        let project = live.engine.project();
        let name = self.window.display.as_deref().or(project.start_display()).unwrap_or_default();
        let mut scene = Scene::open(project.clone(), name, &Default::default())
            .map_err(|cause| anyhow!(cause))?;
        let mut feed = live.engine.subscribe(scene.tags(), std::sync::Arc::new(|| ()));
        let is_measured = |path: &&TagPath| {
            project.tag(path).is_some_and(|tag| tag.kind == TagType::Float && tag.write.is_empty())
        };
        let printed: Vec<TagPath> =
            scene.tags().iter().filter(is_measured).take(VALUES_PRINTED).cloned().collect();
        for _ in 0..HEADLESS_SECONDS {
            std::thread::sleep(Duration::from_secs(1));
            let reading = |path: &TagPath| {
                let (tag, sample) = (project.tag(path)?, live.engine.read(path)?);
                let value = sample
                    .value
                    .map_or(format::NO_VALUE.to_owned(), |value| tag.formatted_with_unit(&value));
                Some(format!(
                    "{}  {path:32} {value:>12}  {}",
                    format::time(sample.time, "%H:%M:%S"),
                    sample.quality
                ))
            };
            output::print(printed.iter().filter_map(reading).chain([String::new()]))?;
        }
        feed.take_changes()
            .into_iter()
            .for_each(|(position, state)| scene.set_tag(position, state));
        scene.update(Timestamp::now());
        let file =
            self.output.clone().unwrap_or_else(|| format!("{}.png", self.name.name()).into());
        let png = paint::picture(&scene).to_png().map_err(|cause| anyhow!(cause))?;
        std::fs::write(&file, png).with_context(|| format!("cannot write {}", file.display()))?;
        output::print([format!("Wrote the live {name} to {}", file.display())])?;
        if printed
            .iter()
            .any(|path| live.engine.read(path).is_none_or(|sample| !sample.quality.is_current()))
        {
            bail!("the simulated plant did not answer");
        }
        Ok(())
    }
}
