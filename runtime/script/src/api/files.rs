//! Files in the granted folders.

use std::io;

use cap_std::fs::Metadata;
use cap_std::time::SystemTime;
use jiff::Timestamp;

use super::arguments::Content;
use super::folders::{Access, Place, is_writable};
use super::transfer::transfer;
use super::{Arguments, Body, Function, Group};
use crate::data::map;
use crate::{Data, Outcome, Run};

pub(super) const GROUP: Group = Group {
    heading: "Files",
    about: "A path starts with the name of a [granted folder](scripts.md#files). In a pattern, `*` and `?` stay within one level, and letter case counts. Sizes are in bytes. Folders are made as they are needed, and nothing is replaced without the option `overwrite`.",
    functions: &[
        Function {
            signature: "files::roots()",
            about: "The granted folders, each with `name` and `writable`.",
            example: (
                "files::roots()",
                r#"[{"name":"in","writable":false},{"name":"out","writable":true}]"#,
            ),
            body: Body::Run(|run, _| {
                let grants = run.project.settings.script_folders.iter();
                Ok(grants
                    .map(|(name, it)| map! { name: name.as_str(), writable: is_writable(run, it) })
                    .collect())
            }),
        },
        Function {
            signature: "files::read(path)",
            about: "A file as text: UTF-8, UTF-16 with its mark, or else Windows-1252.",
            example: (r#"files::read("in/lab.csv")"#, r#""tag;value\n/lab/ph;7.4\n""#),
            body: Body::Run(|run, given| {
                Ok(mimic_model::store::any_text(&to_read(run, given)?.read()?).into())
            }),
        },
        Function {
            signature: "files::read_bytes(path)",
            about: "A file as a Rhai blob.",
            example: (r#"files::read_bytes("in/lab.csv")[0]"#, "116"),
            body: Body::Run(|run, given| Ok(Data::Bytes(to_read(run, given)?.read()?))),
        },
        Function {
            signature: "files::write(path, content, options?)",
            about: "Writes a text or a blob, whole or not at all.",
            example: (
                "files::write(\"out/a/one.txt\", \"first\");\nfiles::write(\"out/a/one.txt\", \"second\", #{ overwrite: true });\nfiles::read(\"out/a/one.txt\")",
                r#""second""#,
            ),
            body: Body::Run(|run, given| {
                let (place, Content(bytes)) = (to_change(run, given)?, given.take()?);
                write(run, &place, &bytes, given)
            }),
        },
        Function {
            signature: "files::append(path, content)",
            about: "Adds to the end of a file, which it makes if need be.",
            example: (
                "for word in [\"a\", \"b\"] { files::append(\"out/log.txt\", word) }\nfiles::read(\"out/log.txt\")",
                r#""ab""#,
            ),
            body: Body::Run(|run, given| {
                to_change(run, given)?.append(run, &given.take::<Content>()?.0).map(Data::from)
            }),
        },
        Function {
            signature: "files::create(path, options?)",
            about: "Makes an empty file.",
            example: ("files::create(\"out/ready\");\nfiles::size(\"out/ready\")", "0"),
            body: Body::Run(|run, given| write(run, &to_change(run, given)?, &[], given)),
        },
        Function {
            signature: "files::copy(pattern, destination, options?)",
            about: "Copies files and folders, and gives how many files. They go into `destination` if that is a folder or ends in `/`, or if there is a pattern; otherwise it is the new name.",
            example: (r#"files::copy("in/*.csv", "out/copies")"#, "1"),
            body: Body::Run(|run, given| transfer(run, given, Access::Read)),
        },
        Function {
            signature: "files::move(pattern, destination, options?)",
            about: "As `files::copy`, and the originals go. It also renames.",
            example: (
                "files::create(\"out/b/new.txt\");\nfiles::move(\"out/b\", \"out/done/\");\nfiles::find(\"out/*/b/*\")",
                r#"["out/done/b/new.txt"]"#,
            ),
            body: Body::Run(|run, given| transfer(run, given, Access::Write)),
        },
        Function {
            signature: "files::delete(pattern)",
            about: "Deletes files, and gives how many. It fails for a plain path that is no file.",
            example: (
                "files::create(\"out/c/1.tmp\");\nfiles::create(\"out/c/2.tmp\");\nfiles::delete(\"out/c/?.tmp\")",
                "2",
            ),
            body: Body::Run(|run, given| delete(run, given, false)),
        },
        Function {
            signature: "files::create_folder(path)",
            about: "Makes a folder. It gives false if there was one.",
            example: (
                r#"[files::create_folder("out/d/e"), files::create_folder("out/d")]"#,
                "[true,false]",
            ),
            body: Body::Run(|run, given| {
                let place = to_change(run, given)?;
                let is_new = !place.exists();
                place
                    .root
                    .create_dir_all(place.path())
                    .map(|()| is_new.into())
                    .map_err(place.fault())
            }),
        },
        Function {
            signature: "files::delete_folder(pattern)",
            about: "Deletes folders with all in them, and gives how many.",
            example: (
                "files::create(\"out/2025-12/old.txt\");\nfiles::delete_folder(\"out/2025-*\")",
                "1",
            ),
            body: Body::Run(|run, given| delete(run, given, true)),
        },
        Function {
            signature: "files::find(pattern)",
            about: "The paths that fit, in order.",
            example: (r#"files::find("in/*.xml")"#, r#"["in/recipe.xml"]"#),
            body: Body::Run(|run, given| {
                Ok(to_read(run, given)?.matches(run)?.iter().map(Place::to_string).collect())
            }),
        },
        Function {
            signature: "files::list(folder, options?)",
            about: "What is in a folder, each with `name`, `path`, `is_file`, `accessible`, `size` and `modified`. Option: `recursive`.",
            example: (
                r#"files::list("in", #{ recursive: true }).map(|it| it.path)"#,
                r#"["in/lab.csv","in/old","in/old/note.txt","in/recipe.xml"]"#,
            ),
            body: Body::Run(|run, given| {
                let entry = |place: &Place| {
                    let facts = place.facts().ok();
                    let file = facts.as_ref().filter(|facts| facts.is_file());
                    map! {
                        name: place.name(), path: place.to_string(), is_file: file.is_some(), size: file.map(Metadata::len),
                        accessible: facts.is_some() && (file.is_none() || place.open().is_ok()),
                        modified: facts.as_ref().and_then(|facts| time(facts.modified())),
                    }
                };
                let folder = to_read(run, given)?;
                Ok(folder
                    .list(run, given.options(&["recursive"])?.or_default("recursive")?)?
                    .iter()
                    .map(entry)
                    .collect())
            }),
        },
        Function {
            signature: "files::is_file(path)",
            about: "Whether there is such a file.",
            example: (r#"files::is_file("in/old")"#, "false"),
            body: Body::Run(|run, given| {
                Ok(to_read(run, given)?.facts().is_ok_and(|it| it.is_file()).into())
            }),
        },
        Function {
            signature: "files::is_folder(path)",
            about: "Whether there is such a folder.",
            example: (r#"files::is_folder("in/old")"#, "true"),
            body: Body::Run(|run, given| {
                Ok(to_read(run, given)?.facts().is_ok_and(|it| it.is_dir()).into())
            }),
        },
        Function {
            signature: "files::size(path)",
            about: "The size of a file.",
            example: (r#"files::size("in/lab.csv")"#, "22"),
            body: Body::Run(|run, given| Ok(to_read(run, given)?.open()?.1.into())),
        },
        Function {
            signature: "files::folder_sizes(folder, options?)",
            about: "A list with the folder's `name`, `path` and `size`, all in it included. With `recursive`, each folder in it follows.",
            example: (
                r#"files::folder_sizes("in/old")"#,
                r#"[{"name":"old","path":"in/old","size":5}]"#,
            ),
            body: Body::Run(folder_sizes),
        },
        Function {
            signature: "files::created(path)",
            about: "When it was made; `()` where the file system does not say.",
            example: (
                "let made = files::created(\"in/lab.csv\");\nmade == () || made <= now()",
                "true",
            ),
            body: Body::Run(|run, given| Ok(time(to_read(run, given)?.facts()?.created()).into())),
        },
        Function {
            signature: "files::modified(path)",
            about: "When it last changed.",
            example: (r#"files::modified("in/lab.csv") > time("now-1d")"#, "true"),
            body: Body::Run(|run, given| Ok(time(to_read(run, given)?.facts()?.modified()).into())),
        },
        Function {
            signature: "files::capacity(path)",
            about: "The size of the disk that holds a granted folder. One with a relative path is on the history's disk.",
            example: (r#"files::capacity("out") > 0"#, "true"),
            body: Body::Run(|run, given| Ok(disk(run, given)?.total_space().into())),
        },
        Function {
            signature: "files::free_space(path)",
            about: "How much of it is free.",
            example: (r#"files::free_space("out") < files::capacity("out")"#, "true"),
            body: Body::Run(|run, given| Ok(disk(run, given)?.available_space().into())),
        },
    ],
};

pub(super) fn to_read(run: &Run<'_>, given: &mut Arguments) -> Outcome<Place> {
    Place::of(run, &given.take::<String>()?, Access::Read)
}

pub(super) fn to_change(run: &Run<'_>, given: &mut Arguments) -> Outcome<Place> {
    Place::of(run, &given.take::<String>()?, Access::Write)
}

fn time(time: io::Result<SystemTime>) -> Option<Timestamp> {
    time.ok()?.into_std().try_into().ok()
}

fn disk(run: &Run<'_>, given: &mut Arguments) -> Outcome<fs4::FsStats> {
    let place = to_read(run, given)?;
    fs4::statvfs(&place.root_path).map_err(place.fault())
}

fn write(run: &mut Run<'_>, place: &Place, bytes: &[u8], given: &mut Arguments) -> Outcome<Data> {
    let overwrite = given.options(&["overwrite"])?.or_default("overwrite")?;
    place.write(run, (bytes, bytes.len() as u64), overwrite).map(Data::from)
}

fn delete(run: &mut Run<'_>, given: &mut Arguments, wants_folders: bool) -> Outcome<Data> {
    let pattern = to_change(run, given)?;
    pattern.must_be_inside()?;
    let mut found = pattern.matches(run)?;
    found.retain(|place| place.is_real_folder() == wants_folders);
    if found.is_empty() && !pattern.is_pattern() {
        return Err(format!(
            "there is no {} {pattern}",
            if wants_folders { "folder" } else { "file" }
        ));
    }
    for place in &found {
        let remove = if wants_folders {
            cap_std::fs::Dir::remove_dir_all
        } else {
            cap_std::fs::Dir::remove_file
        };
        run.go_on().and_then(|()| remove(&place.root, place.path()).map_err(place.fault()))?;
    }
    Ok(found.len().into())
}

fn folder_sizes(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (top, is_recursive) =
        (to_read(run, given)?, given.options(&["recursive"])?.or_default("recursive")?);
    let mut sizes = std::collections::BTreeMap::from([(top.levels.clone(), 0)]);
    for place in top.list(run, true)? {
        let Ok(facts) = place.root.symlink_metadata(place.path()) else { continue };
        sizes.extend((is_recursive && facts.is_dir()).then(|| (place.levels.clone(), 0)));
        for above in (1..place.levels.len()).filter(|_| facts.is_file()) {
            sizes.get_mut(&place.levels[..above]).into_iter().for_each(|size| *size += facts.len());
        }
    }
    Ok(sizes.into_iter().map(|(levels, size)| map! { name: levels.last().cloned(), path: levels.join("/"), size: size }).collect())
}
