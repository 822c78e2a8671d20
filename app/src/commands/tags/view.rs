//! Which tags to print.

use anyhow::Result;
use mimic_model::tag_view::{Grade, TagView};
use mimic_model::{Project, TagPath};

use crate::commands::word_of;

#[derive(clap::Args)]
pub struct ViewOptions {
    /// Only the tags of this saved view; the options below narrow it further
    #[arg(long, value_name = "NAME")]
    view: Option<String>,
    /// Only those under this folder
    #[arg(long, value_name = "PATH")]
    folder: Option<TagPath>,
    /// Only those with alarms
    #[arg(long)]
    alarms: bool,
    /// Only those that are calculated, or that a script or a calculation uses
    #[arg(long)]
    scripts: bool,
    /// Only those with an address on a device
    #[arg(long)]
    mirrors: bool,
    /// Only those of this quality; it needs --live
    #[arg(long, value_parser = word_of::<Grade>(Grade::WORDS))]
    quality: Option<Grade>,
}

impl ViewOptions {
    pub fn view(&self, project: &Project) -> Result<TagView> {
        let saved = self.view.as_ref().map(|name| project.tag_view(name).cloned()).transpose();
        let saved = saved.map_err(anyhow::Error::msg)?.unwrap_or_default();
        if let Some(folder) = self.folder.as_ref().filter(|folder| !project.has_tags_in(folder)) {
            anyhow::bail!("there is no tag in {folder}");
        }
        Ok(TagView {
            folder: self.folder.clone().or(saved.folder),
            alarms: self.alarms || saved.alarms,
            scripts: self.scripts || saved.scripts,
            mirrors: self.mirrors || saved.mirrors,
            quality: self.quality.or(saved.quality),
            unknown: saved.unknown,
        })
    }
}
