//! The projects that are built into the binary.

use anyhow::Result;
use include_dir::{Dir, include_dir};
use mimic_model::{Project, store};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Demo {
    /// A treatment works, over Modbus TCP
    #[default]
    Waterworks,
    /// A 110/20 kV substation, over IEC 104
    Substation,
    /// Every object, style, binding and symbol
    Gallery,
}

impl Demo {
    pub fn name(self) -> &'static str {
        ["waterworks", "substation", "gallery"][self as usize]
    }

    /// Its title, and what it shows.
    pub fn words(self) -> (&'static str, &'static str) {
        [
            ("Waterworks", "Intake, pumps, filters and a reservoir, over Modbus TCP."),
            ("Substation", "A 110/20 kV one-line diagram with bay details, over IEC 104."),
            ("Gallery", "Every object, style, binding and symbol."),
        ][self as usize]
    }

    pub fn project(self) -> Result<Project> {
        static FOLDERS: [Dir<'_>; 3] = [
            include_dir!("$CARGO_MANIFEST_DIR/../samples/waterworks"),
            include_dir!("$CARGO_MANIFEST_DIR/../samples/substation"),
            include_dir!("$CARGO_MANIFEST_DIR/../samples/gallery"),
        ];
        let folder = &FOLDERS[self as usize];
        let files = folder.files().chain(folder.dirs().flat_map(Dir::files));
        let files = files.map(|file| {
            (file.path().to_string_lossy().replace('\\', "/"), file.contents().to_vec())
        });
        Ok(store::from_files(&files.collect())?.0)
    }

    /// Starts its simulator, if it has one, and gives that one's port.
    pub async fn start_plant(self) -> std::io::Result<Option<u16>> {
        use mimic_drivers::simulators::{substation, waterworks};
        Ok(match self {
            Self::Waterworks => Some(waterworks::start().await?.port()),
            Self::Substation => Some(substation::start().await?.port()),
            Self::Gallery => None,
        })
    }
}
