//! Copying and moving files and folders.

use super::Arguments;
use super::folders::{Access, Place};
use crate::{Data, Outcome, Run};

/// Where a place really is, as far as it exists.
fn real(place: &Place) -> std::path::PathBuf {
    place.root_path.canonicalize().unwrap_or_else(|_| place.root_path.clone()).join(place.path())
}

/// Each file and folder, with where it goes. A folder comes before what is in it.
fn plan(
    run: &Run<'_>,
    source: &Place,
    destination: &Place,
    is_into: bool,
) -> Outcome<Vec<(Place, Place)>> {
    let (mut pairs, matches) = (Vec::new(), source.matches(run)?);
    if !source.is_pattern() && matches.is_empty() {
        source.facts()?;
    }
    for from in matches {
        let to = if is_into { destination.join(from.name()) } else { destination.clone() };
        if real(&to).starts_with(real(&from)) {
            return Err(format!("{from} cannot go into itself"));
        }
        let inside = if from.is_real_folder() { from.list(run, true)? } else { Vec::new() };
        let mirrored = |inner: Place| {
            let target = inner.levels[from.levels.len()..]
                .iter()
                .fold(to.clone(), |it, level| it.join(level));
            (inner, target)
        };
        pairs.extend([from.clone()].into_iter().chain(inside).map(mirrored));
    }
    Ok(pairs)
}

/// Gives how many files.
pub(super) fn transfer(
    run: &mut Run<'_>,
    given: &mut Arguments,
    of_source: Access,
) -> Outcome<Data> {
    let (source, written): (String, String) = (given.take()?, given.take()?);
    let (source, destination) =
        (Place::of(run, &source, of_source)?, Place::of(run, &written, Access::Write)?);
    let (overwrite, is_move) =
        (given.options(&["overwrite"])?.or_default("overwrite")?, of_source == Access::Write);
    is_move.then(|| source.must_be_inside()).transpose()?;
    let is_into = source.is_pattern()
        || written.ends_with(['/', '\\'])
        || destination.facts().is_ok_and(|it| it.is_dir());
    let (folders, files): (Vec<_>, Vec<_>) = plan(run, &source, &destination, is_into)?
        .into_iter()
        .partition(|(from, _)| from.is_real_folder());
    // First, so that a refusal changes nothing.
    let mut targets = std::collections::BTreeSet::new();
    for (from, to) in &files {
        from.open().and_then(|_| to.may_replace(overwrite))?;
        if !targets.insert(&to.levels) {
            return Err(format!("two files would become {to}"));
        }
    }
    folders.iter().try_for_each(|(_, to)| to.root.create_dir_all(to.path()).map_err(to.fault()))?;
    for (from, to) in &files {
        run.go_on().and_then(|()| to.make_folders_above())?;
        if !(is_move && from.root.rename(from.path(), &to.root, to.path()).is_ok()) {
            to.write(run, from.open()?, overwrite)?;
            is_move
                .then(|| from.root.remove_file(from.path()).map_err(from.fault()))
                .transpose()?;
        }
    }
    for (from, _) in folders.iter().rev().filter(|_| is_move) {
        from.root.remove_dir(from.path()).map_err(from.fault())?;
    }
    Ok(files.len().into())
}
