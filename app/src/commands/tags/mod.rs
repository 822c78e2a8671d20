mod reading;
mod view;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use mimic_drivers::Source;
use mimic_model::store::ProjectFolder;
use mimic_model::tag_view::TagView;
use mimic_model::{Quality, Sample, Tag, TagPath, TagType, Value, quote};
use serde::Serialize;

use super::WrongCall;
use crate::output;

/// Print the tag table
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  mimicboard tags plant --json\n  \
    mimicboard tags plant --folder /north --mirrors --quality bad --save-view \"Lost in the north\"\n  \
    mimicboard tags plant --view \"Lost in the north\" --live")]
pub struct Tags {
    /// The project folder
    dir: PathBuf,
    #[command(flatten)]
    view: view::ViewOptions,
    /// Keep these conditions in the project as a view, in place of any of that name
    #[arg(long, value_name = "NAME", conflicts_with_all = ["live", "json"])]
    save_view: Option<String>,
    /// Connect to the devices, and print each value and its quality
    #[arg(long)]
    live: bool,
    /// Contact no device; read made-up values
    #[arg(long, requires = "live")]
    simulate: bool,
    /// How long --live waits for the last tag
    #[arg(long, value_name = "SECONDS", default_value_t = 5, requires = "live")]
    wait: u16,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    path: &'a TagPath,
    #[serde(rename = "type")]
    kind: TagType,
    description: &'a str,
    initial: serde_json::Value,
    unit: &'a str,
    min: Option<f64>,
    max: Option<f64>,
    device: &'a str,
    read: &'a str,
    write: &'a str,
    scale: Option<f64>,
    offset: Option<f64>,
    placeholder: bool,
    disabled: bool,
    #[serde(flatten)]
    live: Option<Reading>,
}

#[derive(Serialize)]
struct Reading {
    value: Option<serde_json::Value>,
    quality: Quality,
}

fn json_of(value: Value) -> serde_json::Value {
    match value {
        Value::LargeInt(number) => number.into(),
        other => serde_json::json!(other),
    }
}

impl<'a> Row<'a> {
    fn new((path, tag, sample): (&'a TagPath, &'a Tag, Option<Sample>)) -> Self {
        Self {
            path,
            kind: tag.kind,
            description: &tag.description,
            initial: json_of(tag.initial_value()),
            unit: &tag.unit,
            min: tag.min,
            max: tag.max,
            device: &tag.device,
            read: &tag.read,
            write: &tag.write,
            scale: tag.scale,
            offset: tag.offset,
            placeholder: tag.placeholder,
            disabled: tag.disabled,
            live: sample.map(|it| Reading { value: it.value.map(json_of), quality: it.quality }),
        }
    }
}

impl Tags {
    pub fn run(self) -> Result<()> {
        let (mut folder, mut project) = ProjectFolder::open(&self.dir)?;
        let view = self.view.view(&project)?;
        if let Some(name) = &self.save_view {
            TagView::check_name(name)
                .map_err(|cause| WrongCall(format!("--save-view: {cause}")))?;
            project.settings.tag_views.insert(name.clone(), view);
            folder.save(&project)?;
            output::say(format_args!("Saved the view {}.", quote(name)));
            return Ok(());
        } else if view.quality.is_some() && !self.live {
            let fault =
                "only live values have a quality; add --live, which connects to the devices";
            return Err(WrongCall(fault.to_owned()).into());
        }
        let paths = view.tags(&project);
        let source = if self.simulate { Source::Simulated } else { Source::Devices };
        let patience = Duration::from_secs(self.wait.into());
        let samples = self.live.then(|| reading::read(&project, &paths, source, patience));
        let mut samples = samples.transpose()?.into_iter().flatten();
        let tags = paths.iter().filter_map(|path| project.tags.get_key_value(path));
        let listed = tags.map(|(path, tag)| (path, tag, samples.next()));
        let listed =
            listed.filter(|(.., sample)| sample.as_ref().is_none_or(|it| view.admits(it.quality)));
        if self.json {
            return output::print_json(&listed.map(Row::new).collect::<Vec<_>>());
        }
        let live = ["VALUE", "QUALITY"].into_iter().filter(|_| self.live);
        let headings =
            ["PATH"].into_iter().chain(live).chain(["TYPE", "UNIT", "SOURCE", "DESCRIPTION"]);
        let mut rows = vec![headings.map(str::to_owned).collect::<Vec<_>>()];
        rows.extend(listed.map(|(path, tag, sample)| {
            let live = sample.into_iter().flat_map(|Sample { value, quality, .. }| {
                [value.map(|value| tag.formatted(&value)).unwrap_or_default(), quality.to_string()]
            });
            let fixed =
                [tag.kind.to_string(), tag.unit.clone(), source_of(tag), tag.description.clone()];
            [path.to_string()].into_iter().chain(live).chain(fixed).collect()
        }));
        output::print_table(&rows)
    }
}

fn source_of(tag: &Tag) -> String {
    match (tag.device.as_str(), tag.read.as_str()) {
        _ if tag.placeholder => "placeholder".to_owned(),
        _ if !tag.calc.is_empty() => format!("= {}", tag.calc),
        ("", _) => format!("memory = {}", tag.initial_value()),
        (device, "") => format!("{device} writes {}", tag.write),
        (device, read) => format!("{device} {read}"),
    }
}
