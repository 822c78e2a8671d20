use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use mimic_model::display::{Display, Kind, Object, ObjectId, Prop};
use mimic_model::store::ProjectFolder;

use crate::demos::Demo;
use crate::output;

/// Make a new project
#[derive(clap::Args)]
#[command(after_help = "Example:\n  mimicboard new plant --from waterworks")]
pub struct New {
    /// The folder to make it in
    dir: PathBuf,
    /// Start from a copy of a demo
    #[arg(long, value_enum, value_name = "DEMO")]
    from: Option<Demo>,
}

impl New {
    pub fn run(self) -> Result<()> {
        let (mut folder, mut project) = ProjectFolder::create(&self.dir)?;
        let name = project.settings.name.clone();
        match self.from {
            Some(demo) => project = demo.project()?,
            None => {
                let title = Object::new(ObjectId(1), Kind::Text)
                    .with(Prop::X, 40.0)
                    .with(Prop::Y, 32.0)
                    .with(Prop::Text, name.as_str());
                let objects = vec![title.with(Prop::FontSize, 28.0).with(Prop::Bold, true)];
                project.displays.insert(
                    "Overview".to_owned(),
                    Arc::new(Display { objects, ..Display::default() }),
                );
            }
        }
        project.settings.name = name;
        folder.save(&project)?;
        let (dir, flag) =
            (self.dir.display(), if project.devices.is_empty() { "" } else { " --simulate" });
        output::print([format!(
            "Made the project {dir}. See it with `mimicboard run {dir}{flag}`."
        )])
    }
}
