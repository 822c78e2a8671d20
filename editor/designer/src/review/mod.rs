//! Display tests and their recording, and what changed since the last commit.

mod changes;
mod recorder;
mod tests_page;

pub(crate) use changes::ChangesPage;
pub(crate) use recorder::Recorder;
pub(crate) use tests_page::TestsPage;

use crate::shell::Request;

/// Into the data folder, and from there into the browser.
fn show_page(root: &std::path::Path, name: &str, html: &str) -> Option<Request> {
    let folder = mimic_engine::DataFolder::beside(root).join("previews");
    let file = folder.join(name);
    match std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&file, html)) {
        Ok(()) => crate::automation::open_outside(&file),
        Err(cause) => {
            Some(Request::Complain(format!("{} cannot be written: {cause}", file.display())))
        }
    }
}
