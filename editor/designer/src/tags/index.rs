//! Finds tags among a hundred thousand within a frame.

use std::collections::BTreeMap;

use mimic_model::{Shared, Tag, TagPath};

type Tags = Shared<BTreeMap<TagPath, Tag>>;

#[derive(Default)]
pub(crate) struct TagIndex {
    tags: Tags,
    paths: Vec<TagPath>,
    /// What is searched of each tag, in lower case, end to end so that it stays in the cache.
    text: String,
    line_ends: Vec<usize>,
    filter: Option<String>,
    found: Vec<usize>,
}

impl TagIndex {
    /// True when what it lists may have changed. `filter` is in lower case.
    pub(crate) fn refresh(&mut self, tags: &Tags, filter: &str) -> bool {
        if !self.tags.is(tags) {
            *self = Self {
                tags: tags.clone(),
                paths: tags.keys().cloned().collect(),
                ..Self::default()
            };
            for (path, tag) in tags {
                for part in [path.as_str(), &tag.description, &tag.device, &tag.read] {
                    self.text.push_str(&part.to_lowercase());
                    self.text.push('\n');
                }
                self.line_ends.push(self.text.len());
            }
        }
        let known = match self.filter.replace(filter.to_owned()) {
            Some(before) if before == filter => return false,
            // The words that were finished have been looked for already.
            Some(before) if filter.starts_with(&before) => before.rfind(' ').unwrap_or(0),
            _ => {
                self.found = (0..self.paths.len()).collect();
                0
            }
        };
        // The last word is the likeliest to rule a tag out.
        let words: Vec<_> =
            filter[known..].split_whitespace().rev().map(memchr::memmem::Finder::new).collect();
        let mut found = std::mem::take(&mut self.found);
        found.retain(|&at| words.iter().all(|word| word.find(self.line(at).as_bytes()).is_some()));
        self.found = found;
        true
    }

    fn line(&self, at: usize) -> &str {
        &self.text[at.checked_sub(1).map_or(0, |before| self.line_ends[before])..self.line_ends[at]]
    }

    pub(super) fn lists(&self, path: &TagPath) -> bool {
        let Ok(at) = self.paths.binary_search(path) else { return false };
        let line = self.line(at);
        self.filter
            .iter()
            .flat_map(|filter| filter.split_whitespace())
            .all(|word| line.contains(word))
    }

    pub(crate) fn len(&self) -> usize {
        self.found.len()
    }

    pub(crate) fn path(&self, row: usize) -> &TagPath {
        &self.paths[self.found[row]]
    }

    /// The order holds until the tags or the filter change.
    pub(super) fn sort<K: Ord>(&mut self, is_reversed: bool, key: impl Fn(&Tag) -> K) {
        let tags: Vec<&Tag> = self.tags.values().collect();
        self.found.sort_by_cached_key(|&at| (key(tags[at]), at));
        if is_reversed {
            self.found.reverse();
        }
    }
}
