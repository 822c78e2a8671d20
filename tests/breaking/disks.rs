//! Folders that cannot be written, or that another engine has.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use crate::support::Folder;
use crate::support::api::GOOD;
use crate::support::folder::{Ran, repository};

fn through(folder: &Folder, wrapper: &[&str], arguments: &[&str]) -> Ran {
    let mut command = Command::new(wrapper[0]);
    command.args(&wrapper[1..]).arg(env!("CARGO_BIN_EXE_mimicboard")).args(arguments);
    command.current_dir(folder.path("")).output().unwrap().into()
}

fn project_files(folder: &Folder) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    folder.snapshot("p").into_iter().filter(|(path, _)| !path.ends_with(".lock")).collect()
}

#[test]
fn a_save_with_no_room_changes_nothing_and_works_once_there_is() {
    let (folder, windows) =
        (Folder::with_project(&[("tags.toml", "'/a' = {}")]), repository().join("samples/intouch"));
    let (before, import) =
        (project_files(&folder), ["import", windows.to_str().unwrap(), "--into", "p"]);
    // A limit on the size of files fails a write part of the way, as a full disk does.
    let ran =
        through(&folder, &["sh", "-c", "trap '' XFSZ; ulimit -f 2; exec \"$0\" \"$@\""], &import)
            .exits(1);
    assert!(ran.stderr.contains("File too large") && ran.stderr.contains("p/"), "{}", ran.stderr);
    assert_eq!(project_files(&folder), before);
    folder.run(&import).exits(0);
}

#[test]
fn a_read_only_project_is_read_and_a_save_says_why_it_cannot() {
    let folder = Folder::with_project(&[("tags.toml", "'/a' = {}"), ("displays/d.toml", "")]);
    let permit =
        |mode| std::fs::set_permissions(folder.path("p"), PermissionsExt::from_mode(mode)).unwrap();
    permit(0o555);
    // Root may write anywhere, unless it gives that up.
    let is_root = folder.path("p").metadata().unwrap().uid() == 0;
    let wrapper: &[_] =
        if is_root { &["setpriv", "--bounding-set=-dac_override"] } else { &["env"] };
    let before = folder.snapshot("p");
    through(&folder, wrapper, &["check", "p"]).exits(0);
    through(&folder, wrapper, &["render", "p", "d", "-o", "d.png"]).exits(0);
    let ran = through(&folder, wrapper, &["rename", "p", "/a", "/b"]).exits(1);
    assert!(
        ran.stderr.contains("Permission denied") && ran.stderr.contains("p/"),
        "{}",
        ran.stderr
    );
    assert_eq!(folder.snapshot("p"), before);
    permit(0o755);
}

#[test]
fn a_second_engine_on_one_data_folder_is_refused_and_the_first_goes_on() {
    let folder = Folder::with_project(&[("tags.toml", "'/a' = { log = true }")]);
    let api = folder.serve();
    let said = folder.run(&["serve", "p"]).exits(1).stderr;
    assert!(said.contains("p.data") && said.contains("another"), "{said}");
    assert_eq!(api.set("/a", "4"), "OK");
    api.shows("/a", "4", GOOD);
}
