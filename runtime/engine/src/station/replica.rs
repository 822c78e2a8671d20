//! A station's copy of the engine's tag table.

use std::sync::Arc;

use mimic_model::{Project, Quality, Sample, TagPath, TagState};

use crate::table::TagTable;
use crate::{Subscription, Wake};

#[derive(Clone)]
pub struct Replica {
    pub project: Arc<Project>,
    table: Arc<TagTable>,
    on_demand: Arc<[crate::TagId]>,
}

impl Replica {
    /// `tags` is how many the engine's table has. The same project gives the same positions.
    pub fn new(project: Project, tags: usize) -> Result<Self, String> {
        let table = Arc::new(TagTable::new(&project));
        if table.len() != tags {
            return Err("the engine is of another version of Mimicboard".to_owned());
        }
        let on_demand = table.all().filter(|(.., tag)| tag.on_demand).map(|(id, ..)| id).collect();
        Ok(Self { project: project.into(), table, on_demand })
    }

    pub fn apply(&self, states: impl IntoIterator<Item = (u32, TagState)>) {
        self.table.overwrite(states);
    }

    pub fn mark_stale(&self) {
        self.table.degrade(self.table.all().map(|(id, ..)| id), Quality::Stale);
    }

    /// Its subscriptions move over.
    pub fn give_way_to(&self, next: &Self) {
        if !Arc::ptr_eq(&self.table, &next.table) {
            self.table.give_way_to(next.table.clone());
        }
    }

    pub fn subscribe(&self, paths: &[TagPath], wake: Wake) -> Box<dyn Subscription> {
        Box::new(self.table.subscribe(paths, wake))
    }

    pub fn read(&self, path: &TagPath) -> Option<Sample> {
        self.table.ask_for(&[self.table.find(path)?]).pop()
    }

    /// For news that no tag shows.
    pub fn wake(&self) {
        self.table.wake_all();
    }

    /// Of the tags that are read only on demand.
    pub fn watched(&self) -> Vec<TagPath> {
        let idle =
            self.table.unwatched(self.on_demand.iter().map(|id| (*id, *id))).unwrap_or_default();
        let watched = self.on_demand.iter().filter(|id| idle.binary_search(id).is_err());
        watched.map(|id| self.table.path(*id).clone()).collect()
    }
}
