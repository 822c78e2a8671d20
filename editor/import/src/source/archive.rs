//! Zips. They are read in memory, so that an entry's name is only ever a label.

use std::io::{self, Cursor, Read, Write};

use mimic_model::Severity;
use zip::ZipArchive;

use super::{Batch, Origin, is_litter, too_large};
use crate::limits;
use crate::report::Fault;

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    size: u64,
}

impl<'a> Archive<'a> {
    /// Refuses one that is too large by its own account, before anything is unpacked.
    pub fn open(bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut size = 0u64;
        for index in 0..zip.len().min(limits::ZIP_ENTRIES) {
            size = size.saturating_add(zip.by_index_raw(index).map_err(damaged)?.size());
        }
        if zip.len() > limits::ZIP_ENTRIES || size > limits::UNPACKED_BYTES {
            return Err(Fault::whole(format!(
                "a zip or workbook holds at most {} files and unpacks to at most {} MiB; split it",
                limits::ZIP_ENTRIES,
                limits::UNPACKED_BYTES >> 20
            )));
        }
        Ok(Self { zip, size })
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(name).is_some()
    }

    /// Holds every entry to the size that it claims, for a reader that would not.
    pub fn verify_sizes(&mut self) -> Result<(), Fault> {
        (0..self.zip.len()).try_for_each(|index| self.unpack(index, &mut io::sink()))
    }

    fn unpack(&mut self, index: usize, out: &mut impl Write) -> Result<(), Fault> {
        let entry = self.zip.by_index(index).map_err(damaged)?;
        let claimed = entry.size();
        if io::copy(&mut entry.take(claimed + 1), out).map_err(damaged)? > claimed {
            return Err(damaged("an entry is larger than it claims"));
        }
        Ok(())
    }

    /// The name, position and size of each file worth a look, by name.
    fn files(&mut self) -> Result<Vec<(String, usize, u64)>, Fault> {
        let mut files = Vec::new();
        for index in 0..self.zip.len() {
            let entry = self.zip.by_index_raw(index).map_err(damaged)?;
            let name = entry.name().map_err(damaged)?.replace(char::is_control, " ");
            if !entry.is_dir() && !name.split(['/', '\\']).any(is_litter) {
                files.push((name, index, entry.size()));
            }
        }
        files.sort();
        Ok(files)
    }
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::whole(format!(
        "the zip or workbook cannot be unpacked: {cause}; copy or save it again, without a password"
    ))
}

impl Batch {
    pub(super) fn add_archive(
        &mut self,
        file: &str,
        bytes: &[u8],
        origin: Origin,
    ) -> Result<(), Fault> {
        let zips = match origin {
            Origin::Named => 1,
            Origin::Found { zips } => zips + 1,
        };
        if zips > limits::ZIP_DEPTH {
            let message = format!("zips nest at most {} deep; unpack this one", limits::ZIP_DEPTH);
            return Err(Fault::whole(message));
        }
        let mut archive = Archive::open(bytes)?;
        self.spend(archive.size)?;
        let files = archive.files()?;
        self.expect_something(file, origin, |batch| {
            for (name, index, size) in files {
                let (name, mut bytes) = (format!("{file}/{name}"), Vec::new());
                if size > limits::FILE_BYTES {
                    batch.log(&name).add(Severity::Warning, None, too_large());
                } else if let Err(fault) = archive.unpack(index, &mut bytes) {
                    batch.log(&name).add(Severity::Error, None, fault.message);
                } else {
                    batch.add_bytes(&name, &bytes, Origin::Found { zips });
                }
            }
        });
        Ok(())
    }
}
