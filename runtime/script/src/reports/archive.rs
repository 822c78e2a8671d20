//! The reports that were made: `reports/NAME/NAME TIME.pdf` in the data folder.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use mimic_engine::Archived;
use mimic_model::automation::ReportFormat;
use mimic_model::format;

use super::Order;
use crate::{Outcome, Run};

const FOLDER: &str = "reports";
/// With the offset, so that the hour which a clock change repeats has two names.
const STAMP: &str = "%Y-%m-%d %H.%M.%S%z";

/// Whole or not at all.
pub fn write_file(path: &Path, bytes: &[u8], overwrite: bool) -> Outcome<()> {
    let write = || {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut draft = builder.tempfile_in(std::path::absolute(path)?.parent().unwrap_or(path))?;
        draft.write_all(bytes).and_then(|()| draft.as_file().sync_all())?;
        if overwrite { draft.persist(path) } else { draft.persist_noclobber(path) }?;
        Ok(())
    };
    write().map_err(|cause: io::Error| match cause.kind() {
        io::ErrorKind::AlreadyExists => format!("{} is there already, and is kept", path.display()),
        kind => format!("{} cannot be written: {kind}", path.display()),
    })
}

/// Gives the names of the files.
pub(crate) fn add_to_archive(
    run: &mut Run<'_>,
    order: &Order,
    overwrite: bool,
) -> Outcome<Vec<String>> {
    let (settings, folder) =
        (run.project.report(&order.name)?.1, run.data.join(FOLDER).join(&order.name));
    let formats = settings.format.map_or(ReportFormat::ALL.to_vec(), |format| vec![format]);
    let name = |form| format!("{} {}.{form}", order.name, format::time(order.time, STAMP));
    let names: Vec<_> = formats.iter().map(name).collect();
    if let Some(name) = names.iter().find(|name| !overwrite && folder.join(name).exists()) {
        return Err(format!("the archive has {name} already, and keeps it"));
    }
    let files = super::make(run, order, &formats)?;
    fs::create_dir_all(&folder).map_err(|cause| format!("{}: {cause}", folder.display()))?;
    names
        .iter()
        .zip(files)
        .try_for_each(|(name, bytes)| write_file(&folder.join(name), &bytes, overwrite))?;
    if let Some(days) = settings.keep_days.filter(|days| *days > 0) {
        // By when it was made, so that an old day which was made again is kept as long.
        let is_old = |file: &Path| {
            let made = fs::metadata(file)
                .and_then(|it| it.modified())
                .ok()
                .and_then(|it| Timestamp::try_from(it).ok());
            made.is_some_and(|made| {
                Timestamp::now().duration_since(made)
                    > SignedDuration::from_hours(24 * i64::from(days))
            })
        };
        let old = archived(&run.data)?
            .into_iter()
            .filter(|it| it.report == order.name && is_old(&it.file));
        old.for_each(|it| drop(fs::remove_file(it.file)));
    }
    Ok(names)
}

/// The latest first.
pub(crate) fn archived(data: &Path) -> Outcome<Vec<Archived>> {
    let folders = match fs::read_dir(data.join(FOLDER)) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        read => read.map_err(|cause| format!("the archive cannot be read: {cause}"))?,
    };
    let mut all = Vec::new();
    for folder in folders.flatten() {
        let report = folder.file_name().to_string_lossy().into_owned();
        let entry = |file: fs::DirEntry| {
            let name = file
                .file_name()
                .into_string()
                .ok()
                .filter(|name| super::format_of(name).is_ok())?;
            let stamp = name.strip_prefix(&report)?.strip_prefix(' ')?.rsplit_once('.')?.0;
            let time = Timestamp::strptime(STAMP, stamp).ok()?;
            Some(Archived {
                report: report.clone(),
                time,
                file: file.path(),
                bytes: file.metadata().ok()?.len(),
            })
        };
        all.extend(fs::read_dir(folder.path()).into_iter().flatten().flatten().filter_map(entry));
    }
    all.sort_by(|a, b| b.time.cmp(&a.time).then_with(|| a.file.cmp(&b.file)));
    Ok(all)
}
