//! A station's frames, up to their meshes: a trend of a year, and a list in a flood.
//!
//! `cargo bench -p mimic-viewer`

use std::error::Error;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use mimic_engine::{Command, DataFolder, Engine, Identity, Plant};
use mimic_history::{Batch, History, SqliteHistory};
use mimic_model::{Project, Role, Sample, store};
use mimic_viewer::{CpuSurface, Station, StationSetup};

type Outcome<T> = Result<T, Box<dyn Error>>;

const YEAR: i64 = 365 * 86_400;
/// A trend with its pen has more shapes than this, and one without has far fewer.
const SHAPES_OF_A_PEN: usize = 1500;

fn project() -> Outcome<Project> {
    let alarm = |number| {
        format!(
            "'/a/{number}' = {{ alarms = [{{ when = 'expression', expression = '{{/go}}' }}] }}\n"
        )
    };
    let whole = "[[object]]\nid = 1\nwidth = 1920\nheight = 1080\n";
    let files = [
        (
            "tags.toml",
            (0..10_000).map(alarm).collect::<String>()
                + "'/go' = { type = 'bool' }\n'/pen' = { log = true }",
        ),
        (
            "displays/year.toml",
            format!("{whole}kind = 'trend'\npens = '{{/pen}}'\nspan_s = {YEAR}"),
        ),
        ("displays/flood.toml", format!("{whole}kind = 'alarm-list'")),
    ];
    Ok(store::from_files(&files.map(|(name, text)| (name.to_owned(), text.into())).into())?.0)
}

fn store_a_year(file: &Path) -> Outcome<()> {
    let (history, series, end) =
        (SqliteHistory::open(file)?, Arc::<str>::from("/pen"), Timestamp::now());
    let time = |second: i64| end - SignedDuration::from_secs(YEAR - second);
    for day in (0..YEAR).step_by(86_400) {
        let sample = |second: i64| {
            (
                series.clone(),
                Sample::good(
                    (2000.0 + 1500.0 * (second as f64 / 9e4).sin()).round() / 10.0,
                    time(second),
                ),
            )
        };
        history.write(&Batch {
            now: time(day + 86_400),
            samples: (day..day + 86_400).map(sample).collect(),
            ..Batch::default()
        })?;
    }
    Ok(())
}

/// Gives how many shapes it had.
fn frame(context: &egui::Context, station: &mut Station) -> usize {
    let screen = egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1920.0, 1080.0));
    let mut output = context
        .run_ui(egui::RawInput { screen_rect: Some(screen), ..Default::default() }, |ui| {
            station.ui(ui)
        });
    output.textures_delta.clear();
    let count = output.shapes.len();
    std::hint::black_box(context.tessellate(output.shapes, 1.0));
    count
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    println!("{what}: median {:.1?}, worst {:.1?}", times[times.len() / 2], times[times.len() - 1]);
}

fn main() -> Outcome<()> {
    let (folder, project, context) =
        (tempfile::tempdir()?, Arc::new(project()?), egui::Context::default());
    store_a_year(&folder.path().join("history.db"))?;
    let runtime = tokio::runtime::Runtime::new()?;
    let _entered = runtime.enter();
    let (engine, _) = Engine::start(&project, DataFolder::open(folder.path())?);
    let open = |display: &str| {
        let mut setup = StationSetup {
            is_in_designer: true,
            ..StationSetup::new(engine.clone(), folder.path())
        };
        setup.heads.first_display = Some(display.to_owned());
        Station::new(&context, setup, CpuSurface::maker())
    };

    let mut times = Vec::new();
    for _ in 0..9 {
        let (start, mut station) = (Instant::now(), open("year"));
        (0..10_000)
            .find(|_| frame(&context, &mut station) > SHAPES_OF_A_PEN)
            .ok_or("the pen was never drawn")?;
        times.push(start.elapsed());
    }
    report("From opening a display to a year of one pen", times);

    let (mut times, mut station) = (Vec::new(), open("flood"));
    frame(&context, &mut station);
    for turn in 0..21 {
        let by = Identity { name: "bench".to_owned(), title: String::new(), role: Role::Operator };
        engine
            .command(Command::new("/go".parse()?, (turn % 2 == 0).into(), by, ""), Box::new(drop));
        std::thread::sleep(Duration::from_secs(1));
        let start = Instant::now();
        frame(&context, &mut station);
        times.push(start.elapsed());
    }
    if engine.alarms().iter().filter(|row| row.state.is_active()).count() != 10_000 {
        return Err("the flood did not come".into());
    }
    report("A frame of the alarm list after 10,000 alarms changed", times);
    Ok(())
}
