//! Mirrors tie a node to an address in a data source. Such a node must not pass for a memory tag,
//! which would show its initial value as good.

use mimic_model::{Severity, Tag, TagPath, quote};

use super::{BASE, List};
use crate::addresses;
use crate::read::table::Row;
use crate::read::text::trim;

/// Holds the tags whose mirror names no data source.
pub const UNKNOWN_SOURCE: &str = "unresolved-mirrors";

/// For reading, for writing, and for both.
pub const ABSOLUTE: [&str; 3] = ["MirrorInput", "MirrorOutput", "MirrorInputOutput"];
pub const RELATIVE: [&str; 3] = ["RelMirrorInput", "RelMirrorOutput", "RelMirrorInputOutput"];

pub fn has_relative(tag: &Tag) -> bool {
    RELATIVE.iter().any(|column| tag.unconverted.contains_key(*column))
}

fn split(mirror: &str) -> (&str, &str) {
    let absolute = mirror
        .split_once('/')
        .filter(|(source, address)| TagPath::check_level(source).is_ok() && !address.is_empty());
    absolute.unwrap_or((UNKNOWN_SOURCE, mirror))
}

impl List<'_, '_> {
    /// `{2:Lights, 2:Room1}` as a browse path from the nearest base at or above `path`.
    fn absolute(&self, path: &TagPath, fragment: &str) -> String {
        let project = &self.catalog.project;
        let base_at = |folder: TagPath| {
            let stored = || {
                project
                    .settings
                    .folders
                    .get(&folder)
                    .or(project.tags.get(&folder).map(|tag| &tag.unconverted))?
                    .get(BASE)
            };
            self.bases.get(&folder).or_else(stored).cloned()
        };
        let steps: Vec<_> =
            fragment.split(['{', '}', ',']).map(trim).filter(|step| !step.is_empty()).collect();
        let base = std::iter::successors(Some(path.clone()), |path| path.join("..").ok())
            .find_map(base_at);
        format!("{}/{}", base.as_deref().unwrap_or(UNKNOWN_SOURCE), steps.join("/"))
    }

    /// The input and the output that the relative mirrors of `tag` give at `path`.
    fn relative(&self, path: &TagPath, tag: &Tag) -> [Option<String>; 2] {
        let [input, output, both] = RELATIVE.map(|column| tag.unconverted.get(column));
        [both.or(input), both.or(output)].map(|fragment| Some(self.absolute(path, fragment?)))
    }

    /// For a member that a type has brought.
    pub(super) fn resolve_member(&mut self, path: &TagPath, line: usize) {
        let Some(mut tag) = self.catalog.defined(path).filter(|tag| has_relative(tag)).cloned()
        else {
            return;
        };
        if self.connect(path, self.relative(path, &tag), &mut tag, line).is_ok() {
            self.catalog.adopt(path.clone(), tag);
        }
    }

    pub(super) fn mirror(
        &mut self,
        row: &Row<'_>,
        path: &TagPath,
        tag: &mut Tag,
        had_relative: bool,
    ) -> Result<(), String> {
        for column in RELATIVE {
            tag.unconverted
                .extend(row.text(column).map(|text| (column.to_owned(), text.to_owned())));
        }
        let ([input, output, both], relative) =
            (ABSOLUTE.map(|column| row.peek_text(column)), self.relative(path, tag));
        let ((source, items), mut wanted) = (addresses::origin(tag), [None, None]);
        for (at, given) in [both.or(input), both.or(output)].into_iter().enumerate() {
            let is_spoken_of = had_relative
                || row.has(ABSOLUTE[at])
                || (row.has(ABSOLUTE[2]) && items[0] == items[1]);
            let kept =
                (!is_spoken_of && !items[at].is_empty()).then(|| format!("{source}/{}", items[at]));
            wanted[at] = given.map(str::to_owned).or(relative[at].clone()).or(kept);
        }
        let is_unchanged = |at: usize| {
            wanted[at].as_deref().map(split)
                == Some((source, items[at])).filter(|_| !items[at].is_empty())
        };
        // Empty cells end a mirror, but say nothing of a working device that the tag was given.
        let is_working =
            self.catalog.device(&tag.device).is_some_and(|(_, device)| !device.is_placeholder());
        let has_cells = input.or(output).or(both).is_some() || has_relative(tag);
        if !has_cells && (is_working || (is_unchanged(0) && is_unchanged(1))) {
            return Ok(());
        }
        // A tag has one device, so an output to another stays among the unconverted columns.
        let source = wanted.iter().flatten().next().map(|mirror| split(mirror).0.to_owned());
        let is_elsewhere =
            wanted[1].take_if(|output| Some(split(output).0) != source.as_deref()).is_some();
        let used = if both.is_some() {
            &ABSOLUTE[2..]
        } else {
            &ABSOLUTE[..2 - usize::from(is_elsewhere)]
        };
        used.iter().for_each(|column| _ = row.text(column));
        self.connect(path, wanted, tag, row.line)
    }

    fn connect(
        &mut self,
        path: &TagPath,
        mirrors: [Option<String>; 2],
        tag: &mut Tag,
        line: usize,
    ) -> Result<(), String> {
        let Some((source, _)) = mirrors.iter().flatten().next().map(|mirror| split(mirror)) else {
            (tag.device, tag.read, tag.write) = Default::default();
            tag.unconverted.retain(|key, _| !addresses::ITEMS.contains(&key.as_str()));
            return Ok(());
        };
        let items =
            mirrors.each_ref().map(|mirror| mirror.as_deref().map_or("", |mirror| split(mirror).1));
        addresses::attach(self.catalog, path, tag, source, items)?;
        let is_complete =
            self.catalog.device(&tag.device).is_some_and(|(_, device)| !device.is_placeholder());
        let warning = match source {
            // A type's member gets its base from each instance.
            _ if is_complete || path.is_root() => return Ok(()),
            UNKNOWN_SOURCE => format!(
                "the mirror names no data source, or has no {BASE} above it, so its tag stays unknown; give it one"
            ),
            _ => format!(
                "the tags of the data source {} stay unknown until it has a protocol; for OPC UA use `device add` with that name, and for any other add [[address]] rules to the mapping",
                quote(source)
            ),
        };
        let severity =
            if self.mapping.addresses.is_empty() { Severity::Warning } else { Severity::Note };
        self.summary.add(severity, line, warning);
        Ok(())
    }
}
