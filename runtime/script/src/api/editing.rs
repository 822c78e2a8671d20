//! Tags as the project has them: finding, making, changing and linking them.

use std::collections::BTreeSet;

use mimic_model::automation::glob;
use mimic_model::xref::CrossReferences;
use mimic_model::{Tag, TagPath, TagType, quote, system_tags};

use super::{Arguments, Body, Function, Group};
use crate::data::map;
use crate::{Data, Map, Outcome, Run};

const LINKS: [&str; 5] = ["feedback", "result", "follows", "display", "help"];

pub(super) const GROUP: Group = Group {
    heading: "The tags of the project",
    about: "A *pattern* is a tag, a folder, or a path with `*` for any text and `?` for one character. Changes need an engineer, and [are saved](scripts.md#changing-the-project).",
    functions: &[
        Function {
            signature: "tags::find(pattern)",
            about: "The paths that fit, in order.",
            example: (r#"tags::find("/pump/*")"#, r#"["/pump/running","/pump/speed"]"#),
            body: Body::Run(|run, given| {
                Ok(run.project.tags_matching(&given.take::<String>()?).iter().collect())
            }),
        },
        Function {
            signature: "tags::exists(path)",
            about: "Whether there is such a tag.",
            example: (r#"tags::exists("/tank")"#, "false"),
            body: Body::Run(|run, given| Ok(run.project.tag(&given.take()?).is_some().into())),
        },
        Function {
            signature: "tags::get(path)",
            about: "A tag's settings, under the keys of `tags.toml`. Those that are not set are left out.",
            example: (r#"tags::get("/tank/level").unit"#, r#""%""#),
            body: Body::Run(|run, given| {
                Ok(settings_of(&*run.project.existing_tag(&given.take()?)?)?.into())
            }),
        },
        Function {
            signature: "tags::browse(folder, options?)",
            about: "What is in a folder, each with `path`, `name`, `folder`, `kind` and, for a tag, `type` and `description`. Options: `recursive`, `kind` (`tag` or `folder`), `name` (a pattern), `type`, `device`, `logged`, `exclude` (folders) and `limit`.",
            example: (
                r#"tags::browse("/", #{ recursive: true, type: "bool", exclude: "/valve" }).map(|it| it.path)"#,
                r#"["/pump/running"]"#,
            ),
            body: Body::Run(browse),
        },
        Function {
            signature: "tags::create(path, settings?)",
            about: "Makes a tag, with its folders. It fails if there is one.",
            example: (
                "tags::create(\"/new/count\", #{ type: \"int\", initial: 3 });\ntags::value(\"/new/count\")",
                "3",
            ),
            body: Body::Run(|run, given| {
                let path: TagPath = given.take()?;
                if path.is_root() || system_tags::is_system(&path) {
                    return Err(format!("the path {path} is reserved"));
                } else if run.project.tags.contains_key(&path) {
                    return Err(format!("there is a tag {path} already"));
                }
                put(run, path, given.take::<Option<Map>>()?.unwrap_or_default())
            }),
        },
        Function {
            signature: "tags::update(path, settings)",
            about: "Changes these settings and keeps the others. `()` takes one away.",
            example: (
                "tags::update(\"/lab/ph\", #{ description: \"Acidity\", format: () });\ntags::get(\"/lab/ph\").description",
                r#""Acidity""#,
            ),
            body: Body::Run(|run, given| {
                let path = given.take()?;
                let mut settings = settings_of(&own_tag(run, &path)?)?;
                settings.extend(given.take::<Map>()?);
                put(run, path, settings)
            }),
        },
        Function {
            signature: "tags::remove(path)",
            about: "Removes a tag, or a folder with all in it, and gives how many tags that were.",
            example: (
                "tags::create(\"/scrap/a\");\ntags::create(\"/scrap/b\");\ntags::remove(\"/scrap\")",
                "2",
            ),
            body: Body::Run(|run, given| {
                let folder: TagPath = given.take()?;
                let gone: Vec<_> =
                    run.project.tags_in(&folder).map(|(path, _)| path.clone()).collect();
                if gone.is_empty() || folder.is_root() {
                    return Err(run.project.no_such_tag(&folder));
                }
                let tags = &mut run.edit()?.tags;
                Ok(gone.iter().filter_map(|path| tags.remove(path)).count().into())
            }),
        },
        Function {
            signature: "tags::link(path, kind, target)",
            about: "Gives a tag a reference: to its `feedback`, its `result` or the tag that it `follows`; to its `display` or its `help`.",
            example: (
                "tags::link(\"/lab/iron\", \"display\", \"Overview\");\ntags::get(\"/lab/iron\").display",
                r#""Overview""#,
            ),
            body: Body::Run(link),
        },
        Function {
            signature: "tags::unlink(path, kind)",
            about: "Takes such a reference away.",
            example: (
                "tags::unlink(\"/tank/level\", \"help\");\n\"help\" in tags::get(\"/tank/level\")",
                "false",
            ),
            body: Body::Run(link),
        },
        Function {
            signature: "tags::references(path)",
            about: "Its own references, which are `forward`, and all that uses it. Each has a `kind`, and the `part` and `name` of the other end.",
            example: (
                r#"tags::references("/tank/level").filter(|it| it.part == "tag")"#,
                r#"[{"forward":false,"kind":"calculation","name":"/tank/volume","part":"tag"}]"#,
            ),
            body: Body::Run(references),
        },
    ],
};

fn own_tag(run: &Run<'_>, path: &TagPath) -> Outcome<Tag> {
    run.project.tags.get(path).cloned().ok_or_else(|| run.project.no_such_tag(path))
}

fn drop_unset(data: &mut Data) {
    match data {
        Data::List(list) => list.iter_mut().for_each(drop_unset),
        Data::Map(map) => {
            map.retain(|_, it| *it != Data::Nothing);
            map.values_mut().for_each(drop_unset);
        }
        _ => {}
    }
}

fn settings_of(tag: &Tag) -> Outcome<Map> {
    let mut settings = serde_json::to_value(tag).map_err(|cause| cause.to_string())?.into();
    drop_unset(&mut settings);
    Ok(if let Data::Map(settings) = settings { settings } else { Map::new() })
}

fn put(run: &mut Run<'_>, path: TagPath, settings: Map) -> Outcome<Data> {
    let mut settings = settings.into();
    drop_unset(&mut settings);
    let tag: Tag =
        serde_json::from_value(settings.to_json()).map_err(|cause| format!("{path}: {cause}"))?;
    let was_there = |key: &&String| {
        run.project.tags.get(&path).is_some_and(|old| old.unknown.contains_key(*key))
    };
    if let Some(key) = tag.unknown.keys().find(|key| !was_there(key)) {
        return Err(format!("{path}: a tag has no setting {}", quote(key)));
    }
    run.edit()?.tags.insert(path, tag);
    Ok(Data::Nothing)
}

fn browse(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let top: TagPath = given.take()?;
    let mut options = given.options(&[
        "recursive",
        "kind",
        "name",
        "type",
        "device",
        "logged",
        "exclude",
        "limit",
    ])?;
    let (kind, name): (Option<String>, Option<String>) =
        (options.get("kind")?, options.get("name")?);
    let (of_type, device, logged): (Option<TagType>, Option<String>, Option<bool>) =
        (options.get("type")?, options.get("device")?, options.get("logged")?);
    let (is_recursive, excluded): (bool, Vec<TagPath>) =
        (options.or_default("recursive")?, options.or_default("exclude")?);
    if kind.as_ref().is_some_and(|kind| kind != "tag" && kind != "folder") {
        return Err("kind: it must be tag or folder".to_owned());
    } else if !top.is_root() && !run.project.has_tags_in(&top) {
        return Err(format!("there is no tag in {top}"));
    }
    let mut all = BTreeSet::new();
    for (path, _) in
        run.project.tags_in(&top).filter(|(path, _)| !excluded.iter().any(|it| path.is_within(it)))
    {
        let upwards = std::iter::successors(Some(path.clone()), |it| Some(it.folder()))
            .take_while(|it| *it != top);
        all.extend(upwards.filter(|it| is_recursive || it.folder() == top));
    }
    let fits = glob(name.as_deref().unwrap_or("*"));
    let entry = |path: &TagPath| {
        let tag = run.project.tags.get(path);
        let own_kind = if tag.is_some() { "tag" } else { "folder" };
        let is_wanted = fits(path.name())
            && kind.as_ref().is_none_or(|kind| kind == own_kind)
            && of_type.is_none_or(|wanted| tag.is_some_and(|tag| tag.kind == wanted))
            && device.as_ref().is_none_or(|wanted| tag.is_some_and(|tag| tag.device == *wanted))
            && logged.is_none_or(|wanted| tag.is_some_and(|tag| tag.log == wanted));
        is_wanted.then(|| map! {
            path: path, name: path.name(), folder: &path.folder(), kind: own_kind,
            r#type: tag.map(|tag| tag.kind.word()), description: tag.map(|tag| tag.description.as_str()),
        })
    };
    Ok(all.iter().filter_map(entry).take(options.get("limit")?.unwrap_or(usize::MAX)).collect())
}

fn link_of<'a>(tag: &'a mut Tag, kind: &str) -> Outcome<&'a mut String> {
    Ok(match kind {
        "feedback" => &mut tag.control.get_or_insert_default().feedback,
        "result" => &mut tag.control.get_or_insert_default().result,
        "follows" => &mut tag.control.get_or_insert_default().follows,
        "display" => &mut tag.display,
        "help" => &mut tag.help,
        other => return Err(format!("{} is not one of {}", quote(other), LINKS.join(", "))),
    })
}

fn link(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let (path, kind, target): (_, String, Option<String>) =
        (given.take()?, given.take()?, given.take()?);
    let mut tag = own_tag(run, &path)?;
    *link_of(&mut tag, &kind)? = target.unwrap_or_default();
    tag.control.take_if(|control| mimic_model::is_default(control));
    run.edit()?.tags.insert(path, tag);
    Ok(Data::Nothing)
}

fn references(run: &mut Run<'_>, given: &mut Arguments) -> Outcome<Data> {
    let path = given.take()?;
    let (mut tag, mut found) = (own_tag(run, &path)?, Vec::new());
    for kind in LINKS {
        let (part, name) = match link_of(&mut tag, kind)?.as_str() {
            "" => continue,
            name if matches!(kind, "display" | "help") => ("display", name.to_owned()),
            written => ("tag", path.folder().follow(written)?.to_string()),
        };
        found.push(map! { forward: true, kind: kind, part: part, name: name });
    }
    let uses = CrossReferences::of(&run.project).tags;
    for each in uses.iter().filter(|it| it.tag == path && it.place.name() != path.as_str()) {
        let entry = map! { forward: false, kind: each.usage.word(), part: each.place.noun(), name: each.place.name() };
        found.extend((!found.contains(&entry)).then_some(entry));
    }
    Ok(found.into_iter().collect())
}
