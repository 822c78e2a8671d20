//! Windows metafiles. `wmf` and `emf` read the records, and `gdi` carries them out.
//!
//! A metafile has no lines, so a finding gives the number of its record.

pub mod emf;
mod fields;
mod gdi;
pub mod wmf;

use crate::read::binary::CutOff;
use crate::report::Fault;

/// Why a record is not carried out.
enum Trouble {
    /// Its name.
    Unsupported(String),
    Damaged,
    /// Ends the whole file.
    Fatal(Fault),
}

impl From<CutOff> for Trouble {
    fn from(_: CutOff) -> Self {
        Self::Damaged
    }
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Fatal(fault)
    }
}

type Played = Result<(), Trouble>;

fn cut_off(record: usize) -> Fault {
    Fault::at(
        record,
        format!("the file is cut off or damaged in record {record}; export or copy it again"),
    )
}

#[cfg(test)]
mod tests;
