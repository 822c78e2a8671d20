//! What all the windows of an import can look up, and what each asks of the project in return.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, OnceLock};

use mimic_model::display::Display;
use mimic_model::{TagPath, TagType};

use crate::Mapping;
use crate::catalog::Catalog;
use crate::source::Neighbours;

/// Shared by the threads that convert windows, so nothing here changes meanwhile.
pub struct Application<'a> {
    pub catalog: &'a Catalog<'a>,
    pub mapping: &'a Mapping,
    pub neighbours: &'a Neighbours,
    /// The names of the displays that there will be, by their lower case.
    pub windows: &'a HashMap<String, String>,
    pub groups: OnceLock<HashMap<String, Group>>,
}

/// An alarm group.
#[derive(Default)]
pub struct Group {
    pub area: String,
    /// The tags that have alarms, at any depth.
    pub members: Vec<TagPath>,
}

impl Application<'_> {
    pub fn group(&self, name: &str) -> Option<&Group> {
        let all = self.groups.get_or_init(|| {
            let (project, mut groups) = (&self.catalog.project, HashMap::<_, Group>::new());
            for name in project.settings.areas.keys() {
                groups.entry(name.to_lowercase()).or_default().area =
                    crate::dbdump::whole_area(&project.settings, name);
            }
            for (path, tag) in project.tags.iter().filter(|(_, tag)| !tag.area.is_empty()) {
                let mut end = 0;
                for level in tag.area.split('/') {
                    end += level.len() + 1;
                    let group = groups.entry(level.to_lowercase()).or_default();
                    tag.area[..end - 1].clone_into(&mut group.area);
                    group.members.extend((!tag.alarms.is_empty()).then(|| path.clone()));
                }
            }
            groups
        });
        all.get(&name.to_lowercase())
    }
}

#[derive(Debug)]
pub struct TagUse {
    pub path: TagPath,
    /// The type that it seems to have.
    pub guess: TagType,
    /// The access name and item of a remote reference.
    pub remote: Option<(String, String)>,
    /// 0 until the element that it stands in is done.
    pub line: usize,
}

#[derive(Default)]
pub struct Needs {
    pub tags: Vec<TagUse>,
    /// Tags that a script points, and tags that are typed in unseen.
    pub indirect: Vec<TagPath>,
    pub secret: Vec<TagPath>,
    pub missing_windows: Vec<String>,
    pub images: BTreeMap<String, Arc<[u8]>>,
    /// Copies of symbols, with other tags and words in them.
    pub variants: BTreeMap<String, Display>,
    /// The legacy symbols met, each with the names that its instances replace.
    pub symbols: BTreeMap<String, BTreeSet<String>>,
}

impl Needs {
    /// The window's name as the project spells it.
    pub fn window(&mut self, name: &str, application: &Application<'_>) -> String {
        let found = application.windows.get(&name.trim().to_lowercase());
        self.missing_windows.extend(found.is_none().then(|| name.to_owned()));
        found.map_or(name, String::as_str).to_owned()
    }
}
