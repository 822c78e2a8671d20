use std::path::PathBuf;

use anyhow::Result;
use mimic_model::{Tag, TagPath, TagType, Value, store};
use serde::Serialize;

use crate::output;

/// Print the tag table
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard tags plant --json")]
pub struct Tags {
    /// The project folder
    dir: PathBuf,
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
}

impl<'a> Row<'a> {
    fn new((path, tag): (&'a TagPath, &'a Tag)) -> Self {
        let initial = match tag.initial_value() {
            Value::LargeInt(number) => number.into(),
            other => serde_json::json!(other),
        };
        Self {
            path,
            kind: tag.kind,
            description: &tag.description,
            initial,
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
        }
    }
}

impl Tags {
    pub fn run(self) -> Result<()> {
        let (project, _) = store::load(&self.dir)?;
        if self.json {
            return output::print_json(&project.tags.iter().map(Row::new).collect::<Vec<_>>());
        }
        let mut rows = vec![["PATH", "TYPE", "UNIT", "SOURCE", "DESCRIPTION"].map(str::to_owned)];
        rows.extend(project.tags.iter().map(|(path, tag)| {
            let cells = [path.as_str(), tag.kind.word(), &tag.unit, &source(tag), &tag.description];
            cells.map(|cell| cell.replace(char::is_control, " "))
        }));
        let width = |column: usize| {
            rows.iter().map(|row| row[column].chars().count().min(60)).max().unwrap_or_default()
        };
        let widths = [width(0), width(1), width(2), width(3), 0];
        output::print(rows.iter().map(|row| {
            let line: String =
                row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
            line.trim_end().to_owned()
        }))
    }
}

fn source(tag: &Tag) -> String {
    match (tag.device.as_str(), tag.read.as_str()) {
        _ if tag.placeholder => "placeholder".to_owned(),
        ("", _) => format!("memory = {}", tag.initial_value()),
        (device, "") => format!("{device} writes {}", tag.write),
        (device, read) => format!("{device} {read}"),
    }
}
