//! The symbols that are built into the binary. Each is read when it is first used.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, OnceLock};

use include_dir::{Dir, include_dir};

use crate::display::Display;
use crate::file::{self, Reader};

static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../assets/symbols");

struct Entry {
    text: &'static str,
    read: OnceLock<Option<Arc<Display>>>,
}

/// `process/pump.toml` is the symbol `process/pump`.
static SYMBOLS: LazyLock<BTreeMap<String, Entry>> = LazyLock::new(|| {
    let entry = |file: &'static include_dir::File<'_>| {
        let name = file.path().to_str()?.strip_suffix(".toml")?.replace('\\', "/");
        Some((name, Entry { text: file.contents_utf8()?, read: OnceLock::new() }))
    };
    FILES.dirs().flat_map(Dir::files).filter_map(entry).collect()
});

pub fn names() -> impl Iterator<Item = &'static str> {
    SYMBOLS.keys().map(String::as_str)
}

pub fn symbol(name: &str) -> Option<Arc<Display>> {
    let entry = SYMBOLS.get(name)?;
    let read = || {
        Some(Arc::new(
            file::display::read(&mut Reader::new(name, entry.text, &mut Vec::new()))?.display,
        ))
    };
    entry.read.get_or_init(read).clone()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Project, check};

    #[test]
    fn every_symbol_reads_and_passes_check() {
        let mut project = Project::default();
        for (name, entry) in SYMBOLS.iter() {
            let mut findings = Vec::new();
            file::display::read(&mut Reader::new(name, entry.text, &mut findings));
            assert_eq!(findings, []);
            let symbol = symbol(name).unwrap();
            assert!(symbol.is_symbol && !symbol.description.is_empty(), "{name}");
            project.displays.insert(name.clone(), symbol);
        }
        assert_eq!(check::problems(&project), []);
        assert!(project.displays.len() >= 60);
    }
}
