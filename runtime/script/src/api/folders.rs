//! The granted folders. Every path is opened from a handle of its folder, so neither `..` nor a link leads out.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::{Dir, Metadata, OpenOptions};
use mimic_model::automation::{Grant, glob};
use mimic_model::{did_you_mean, quote};

use crate::data::LARGEST_FILE;
use crate::{Outcome, Run};

/// In the data folder, for grants with a relative path.
const HOME: &str = "files";
const MOST_WRITTEN: u64 = 4 << 30;
const MOST_ENTRIES: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Clone)]
pub(super) struct Place {
    pub(super) root: Rc<Dir>,
    pub(super) root_path: PathBuf,
    /// The first is the grant's name.
    pub(super) levels: Vec<String>,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.levels.join("/").fmt(f)
    }
}

/// What a simulation writes must not reach the plant's real folders.
pub(super) fn is_writable(run: &Run<'_>, grant: &Grant) -> bool {
    grant.write
        && run.may_act().is_ok()
        && !(run.is_simulated() && Path::new(&grant.path).has_root())
}

impl Place {
    pub(super) fn of(run: &Run<'_>, written: &str, access: Access) -> Outcome<Self> {
        let grants = &run.project.settings.script_folders;
        let levels = written.split(['/', '\\']).filter(|level| !matches!(*level, "" | "."));
        let levels: Vec<_> = levels.map(str::to_owned).collect();
        let name =
            levels.first().filter(|_| !written.starts_with(['/', '\\'])).map_or("", String::as_str);
        let Some(grant) = grants.get(name) else {
            let hint = did_you_mean(name, grants.keys().map(String::as_str));
            return Err(format!(
                "{} does not start with the name of a folder that the project grants{hint}",
                quote(written)
            ));
        };
        grant.validate()?;
        if levels.iter().any(|level| level == ".." || level.contains([':', '\0'])) {
            return Err(format!("{} holds .. or :, which a script's path cannot", quote(written)));
        } else if access == Access::Write && !is_writable(run, grant) {
            run.may_act()?;
            let reason = if grant.write { "while simulating" } else { "by scripts" };
            return Err(format!("the folder {name} cannot be changed {reason}"));
        }
        let root_path = run.data.join(HOME).join(&grant.path);
        // One elsewhere may be a share that is not mounted.
        if !Path::new(&grant.path).has_root() {
            let _ = std::fs::create_dir_all(&root_path);
        }
        let root = Dir::open_ambient_dir(&root_path, cap_std::ambient_authority());
        let root =
            root.map_err(|cause| format!("the folder {name}, {}: {cause}", root_path.display()))?;
        Ok(Self { root: root.into(), root_path, levels })
    }

    /// From the granted folder.
    pub(super) fn path(&self) -> PathBuf {
        std::iter::once(".").chain(self.levels[1..].iter().map(String::as_str)).collect()
    }

    pub(super) fn name(&self) -> &str {
        self.levels.last().map_or("", String::as_str)
    }

    pub(super) fn join(&self, name: &str) -> Self {
        let mut inner = self.clone();
        inner.levels.push(name.to_owned());
        inner
    }

    pub(super) fn fault(&self) -> impl Fn(io::Error) -> String {
        move |cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => format!("{self} is there already"),
            io::ErrorKind::NotFound => format!("there is no {self}"),
            _ => format!("{self}: {cause}"),
        }
    }

    pub(super) fn facts(&self) -> Outcome<Metadata> {
        self.root.metadata(self.path()).map_err(self.fault())
    }

    /// A link is none, whatever it leads to.
    pub(super) fn is_real_folder(&self) -> bool {
        self.root.symlink_metadata(self.path()).is_ok_and(|facts| facts.is_dir())
    }

    pub(super) fn exists(&self) -> bool {
        self.root.symlink_metadata(self.path()).is_ok()
    }

    /// For what would remove or replace it.
    pub(super) fn must_be_inside(&self) -> Outcome<()> {
        (self.levels.len() > 1)
            .then_some(())
            .ok_or_else(|| format!("{self} is the granted folder itself"))
    }

    /// By name.
    fn entries(&self) -> Outcome<Vec<Self>> {
        let entries = self.root.read_dir(self.path()).map_err(self.fault())?.take(MOST_ENTRIES + 1);
        let names = entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
        let mut names = names.collect::<io::Result<Vec<_>>>().map_err(self.fault())?;
        names.sort();
        Ok(names.iter().map(|name| self.join(name)).collect())
    }

    /// A folder comes before what is in it. No link is followed.
    pub(super) fn list(&self, run: &Run<'_>, is_recursive: bool) -> Outcome<Vec<Self>> {
        let (mut found, mut waiting) = (Vec::new(), self.entries()?);
        waiting.reverse();
        while let Some(next) = waiting.pop() {
            run.go_on()?;
            if is_recursive && next.is_real_folder() {
                waiting.extend(next.entries()?.into_iter().rev());
            }
            found.push(next);
            if found.len() + waiting.len() > MOST_ENTRIES {
                return Err(format!("{self} holds more than {MOST_ENTRIES} files and folders"));
            }
        }
        Ok(found)
    }

    /// All that there is of it, where its levels are patterns.
    pub(super) fn matches(&self, run: &Run<'_>) -> Outcome<Vec<Self>> {
        let mut found = vec![Self { levels: self.levels[..1].to_vec(), ..self.clone() }];
        for level in &self.levels[1..] {
            let (fits, mut inner) = (glob(level), Vec::new());
            for folder in found.iter().filter(|it| it.facts().is_ok_and(|facts| facts.is_dir())) {
                match level.contains(['*', '?']) {
                    true => inner
                        .extend(folder.list(run, false)?.into_iter().filter(|it| fits(it.name()))),
                    false => inner.extend(Some(folder.join(level)).filter(Self::exists)),
                }
                if inner.len() > MOST_ENTRIES {
                    return Err(format!("more than {MOST_ENTRIES} fit {self}"));
                }
            }
            found = inner;
        }
        Ok(found)
    }

    pub(super) fn is_pattern(&self) -> bool {
        self.levels.iter().any(|level| level.contains(['*', '?']))
    }

    /// Opening a pipe or a device could wait for ever.
    pub(super) fn open(&self) -> Outcome<(cap_std::fs::File, u64)> {
        let facts = Some(self.facts()?)
            .filter(Metadata::is_file)
            .ok_or_else(|| format!("{self} is not a file"))?;
        Ok((self.root.open(self.path()).map_err(self.fault())?, facts.len()))
    }

    pub(super) fn read(&self) -> Outcome<Vec<u8>> {
        let ((file, size), mut bytes) = (self.open()?, Vec::new());
        if size > LARGEST_FILE {
            return Err(format!(
                "{self} is larger than the {} MiB that a script can read",
                LARGEST_FILE >> 20
            ));
        }
        file.take(LARGEST_FILE).read_to_end(&mut bytes).map_err(self.fault())?;
        Ok(bytes)
    }

    pub(super) fn make_folders_above(&self) -> Outcome<()> {
        self.must_be_inside()?;
        self.root
            .create_dir_all(self.path().parent().unwrap_or(Path::new(".")))
            .map_err(self.fault())
    }

    pub(super) fn may_replace(&self, overwrite: bool) -> Outcome<()> {
        match self.exists() {
            true if !overwrite => Err(format!("{self} is there already; see the option overwrite")),
            true if self.is_real_folder() => Err(format!("{self} is a folder")),
            _ => Ok(()),
        }
    }

    fn reserve(&self, run: &mut Run<'_>, size: u64) -> Outcome<()> {
        run.bytes_written += size;
        match run.bytes_written {
            ..=MOST_WRITTEN => self.make_folders_above(),
            _ => Err(format!("a run writes at most {} GiB", MOST_WRITTEN >> 30)),
        }
    }

    /// Whole or not at all, so that whoever watches the folder never finds half a file.
    pub(super) fn write(
        &self,
        run: &mut Run<'_>,
        (content, size): (impl Read, u64),
        overwrite: bool,
    ) -> Outcome<()> {
        self.may_replace(overwrite)?;
        self.reserve(run, size)?;
        let draft =
            self.path().with_file_name(format!(".{}.part", jiff::Timestamp::now().as_nanosecond()));
        let mut file = self
            .root
            .open_with(&draft, OpenOptions::new().write(true).create_new(true))
            .map_err(self.fault())?;
        let written = io::copy(&mut content.take(size), &mut file).and_then(|_| file.sync_all());
        drop(file);
        let placed = written.map_err(self.fault()).and_then(|()| self.may_replace(overwrite));
        let placed = placed
            .and_then(|()| self.root.rename(&draft, &self.root, self.path()).map_err(self.fault()));
        placed.inspect_err(|_| drop(self.root.remove_file(&draft)))
    }

    pub(super) fn append(&self, run: &mut Run<'_>, bytes: &[u8]) -> Outcome<()> {
        self.reserve(run, bytes.len() as u64)?;
        let size = if self.exists() { self.open()?.1 } else { 0 };
        // A byte-order mark belongs at the start alone.
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").filter(|_| size > 0).unwrap_or(bytes);
        let file = self.root.open_with(self.path(), OpenOptions::new().append(true).create(true));
        file.and_then(|mut file| file.write_all(bytes)).map_err(self.fault())
    }
}
