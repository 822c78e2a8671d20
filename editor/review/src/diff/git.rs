//! A project as a commit has it. The working tree and the index are left alone.

use std::io::{Seek, Write};
use std::path::{Component, Path};
use std::process::{Command, Stdio};

use mimic_model::store::{self, StoreError};
use mimic_model::{Project, quote};

fn git(folder: &Path, arguments: &[&str], input: Stdio) -> Result<Vec<u8>, String> {
    let output = Command::new("git").arg("-C").arg(folder).args(arguments).stdin(input).output();
    let output = output.map_err(|cause| format!("git cannot be run: {cause}"))?;
    match output.status.success() {
        true => Ok(output.stdout),
        false => Err(String::from_utf8_lossy(&output.stderr)
            .trim()
            .trim_start_matches("fatal: ")
            .to_owned()),
    }
}

/// The id and the path in a line of `ls-tree`, if a project could have that file.
fn entry(line: &str) -> Option<(&str, &Path)> {
    let (facts, path) = line.split_once('\t')?;
    let (id, path) = (facts.split_once(" blob ")?.1, Path::new(path));
    let is_own = match path.components().collect::<Vec<_>>()[..] {
        [Component::Normal(_)] => path.extension().is_some_and(|it| it == "toml"),
        [Component::Normal(folder), Component::Normal(_)] => {
            store::FOLDERS.iter().any(|it| folder == *it)
        }
        _ => false,
    };
    is_own.then_some((id, path))
}

/// `blobs` is what `cat-file --batch` gave for `files`.
fn unpack(files: &[(&str, &Path)], mut blobs: &[u8], into: &Path) -> std::io::Result<()> {
    for (_, path) in files {
        let mut next = || {
            let (head, rest) = blobs.split_at(blobs.iter().position(|it| *it == b'\n')? + 1);
            let size = std::str::from_utf8(head).ok()?.split_whitespace().nth(2)?.parse().ok()?;
            let (bytes, rest) = rest.split_at_checked(size)?;
            blobs = rest.get(1..)?;
            Some(bytes)
        };
        let bytes = next().ok_or_else(|| {
            std::io::Error::other(format!("git does not have {}", path.display()))
        })?;
        std::fs::create_dir_all(into.join(path.parent().unwrap_or(Path::new(""))))?;
        std::fs::write(into.join(path), bytes)?;
    }
    Ok(())
}

/// `folder` is the project's, anywhere in a repository.
pub fn project_at(folder: &Path, revision: &str) -> Result<Project, String> {
    let shown = folder.display();
    git(folder, &["rev-parse", "--git-dir"], Stdio::null())
        .map_err(|cause| format!("{shown}: {cause}"))?;
    let id = git(folder, &["rev-parse", "--verify", "--end-of-options", revision], Stdio::null());
    let id =
        id.map_err(|_| format!("the repository of {shown} has no revision {}", quote(revision)))?;
    let listing =
        git(folder, &["ls-tree", "-r", "-z", String::from_utf8_lossy(&id).trim()], Stdio::null())?;
    let listing = String::from_utf8_lossy(&listing);
    let files: Vec<_> = listing.split('\0').filter_map(entry).collect();
    let copy = || {
        let (mut ids, copy) = (tempfile::tempfile()?, tempfile::tempdir()?);
        files.iter().try_for_each(|(id, _)| writeln!(ids, "{id}"))?;
        ids.rewind()?;
        let blobs =
            git(folder, &["cat-file", "--batch"], ids.into()).map_err(std::io::Error::other)?;
        unpack(&files, &blobs, copy.path()).map(|()| copy)
    };
    match store::load(copy().map_err(|cause| format!("{revision}: {cause}"))?.path()) {
        Ok((project, _)) => Ok(project),
        Err(StoreError::NotAProject(_)) => Err(format!("{revision} has no project in {shown}")),
        Err(fault) => Err(format!("{revision}: {fault}")),
    }
}
