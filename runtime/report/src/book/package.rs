//! The zip file around a workbook, and the relationships between its parts.

use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::Element;
use crate::error::{ReportError, Result};
use crate::limits::{FILE_BYTES, MEGABYTE, PARTS, UNPACKED_BYTES};

#[derive(Clone)]
pub struct Package {
    parts: Vec<(String, Arc<Vec<u8>>)>,
}

pub struct Relationship {
    pub id: String,
    /// The last word of its type, such as `worksheet`.
    pub kind: String,
    pub part: String,
}

impl Package {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > FILE_BYTES {
            let most = FILE_BYTES / MEGABYTE;
            return Err(ReportError::new(format!("the workbook is larger than {most} MB")));
        }
        if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(ReportError::new(
                "this is an xls file or has a password; save it as xlsx without one",
            ));
        }
        let not_xlsx = |cause| ReportError::new(format!("this is not an xlsx workbook: {cause}"));
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(not_xlsx)?;
        if archive.len() > PARTS {
            return Err(ReportError::new(format!("the workbook has more than {PARTS} parts")));
        }
        if archive.decompressed_size().is_some_and(|size| size > UNPACKED_BYTES as u128) {
            return Err(too_large());
        }
        let (mut parts, mut room) = (Vec::new(), UNPACKED_BYTES);
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).transpose().map_err(not_xlsx)?;
            let name = name.unwrap_or_default().replace('\\', "/");
            let mut content = Vec::new();
            // The directory may understate the sizes.
            let mut file = archive.by_index(index).map_err(not_xlsx)?.take(room as u64 + 1);
            file.read_to_end(&mut content).map_err(|cause| ReportError::at(&name, cause))?;
            room = room.checked_sub(content.len()).ok_or_else(too_large)?;
            if !name.ends_with('/') {
                parts.push((name, Arc::new(content)));
            }
        }
        Ok(Self { parts })
    }

    pub fn write(&self) -> Result<Vec<u8>> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in &self.parts {
            let failed = |cause: &dyn std::fmt::Display| ReportError::at(name, cause);
            zip.start_file(name, SimpleFileOptions::default()).map_err(|cause| failed(&cause))?;
            zip.write_all(content).map_err(|cause| failed(&cause))?;
        }
        Ok(zip.finish().map_err(ReportError::new)?.into_inner())
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.parts.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))
    }

    pub fn bytes(&self, name: &str) -> Result<&Arc<Vec<u8>>> {
        let found = self.position(name).map(|index| &self.parts[index].1);
        found.ok_or_else(|| ReportError::at(name, "this part is missing from the workbook"))
    }

    pub fn xml(&self, name: &str) -> Result<Element> {
        Element::parse(self.bytes(name)?).map_err(|cause| ReportError::at(name, cause))
    }

    pub fn replace(&mut self, name: &str, content: Vec<u8>) {
        if let Some(index) = self.position(name) {
            self.parts[index].1 = Arc::new(content);
        }
    }

    /// A part that `change` leaves alone keeps its bytes.
    pub fn edit(&mut self, name: &str, change: impl FnOnce(&mut Element)) -> Result<()> {
        let before = self.xml(name)?;
        let mut after = before.clone();
        change(&mut after);
        if after != before {
            self.replace(name, after.document());
        }
        Ok(())
    }

    /// Removes a part that `owner` refers to, and every mention of it.
    pub fn remove(&mut self, owner: &str, link: &Relationship) -> Result<()> {
        self.parts.retain(|(name, _)| !name.eq_ignore_ascii_case(&link.part));
        self.edit(&relationships_part(owner), |root| {
            root.children.retain(|each| each.get("Id") != Some(&link.id));
        })?;
        let name = format!("/{}", link.part);
        self.edit("[Content_Types].xml", |root| {
            root.children.retain(|each| each.get("PartName") != Some(&name));
        })
    }

    /// The parts in this file that `owner` refers to; the package's own for an empty name.
    pub fn relationships(&self, owner: &str) -> Result<Vec<Relationship>> {
        let name = relationships_part(owner);
        if self.position(&name).is_none() {
            return Ok(Vec::new());
        }
        let link = |each: &Element| {
            (each.get("TargetMode") != Some("External")).then_some(())?;
            Some(Relationship {
                id: each.get("Id")?.to_owned(),
                kind: each.get("Type")?.rsplit('/').next()?.to_owned(),
                part: resolve(owner, each.get("Target")?),
            })
        };
        Ok(self.xml(&name)?.children.iter().filter_map(link).collect())
    }

    pub fn related(&self, owner: &str, kind: &str) -> Result<Vec<String>> {
        let links = self.relationships(owner)?.into_iter().filter(|link| link.kind == kind);
        let mut parts: Vec<String> = links.map(|link| link.part).collect();
        parts.sort();
        parts.dedup();
        Ok(parts)
    }
}

fn too_large() -> ReportError {
    ReportError::new(format!("the workbook unpacks to more than {} MB", UNPACKED_BYTES / MEGABYTE))
}

fn relationships_part(owner: &str) -> String {
    match owner.rsplit_once('/') {
        Some((folder, name)) => format!("{folder}/_rels/{name}.rels"),
        None => format!("_rels/{owner}.rels"),
    }
}

fn resolve(owner: &str, target: &str) -> String {
    let mut path: Vec<&str> = owner.split('/').collect();
    path.truncate(if target.starts_with('/') { 0 } else { path.len() - 1 });
    for step in target.split('/') {
        match step {
            "" | "." => {}
            ".." => drop(path.pop()),
            name => path.push(name),
        }
    }
    path.join("/")
}
