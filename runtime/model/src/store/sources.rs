//! Where each part of a loaded project stands in its files.

use std::collections::BTreeMap;

use crate::TagPath;

#[derive(Debug, Default)]
pub struct Sources {
    pub(crate) tags: BTreeMap<TagPath, usize>,
    pub(crate) devices: BTreeMap<String, usize>,
    pub(crate) users: BTreeMap<String, usize>,
    pub(crate) displays: BTreeMap<String, DisplaySource>,
}

#[derive(Debug)]
pub(crate) struct DisplaySource {
    pub(crate) file: String,
    /// The line of each object.
    pub(crate) lines: Vec<usize>,
}
