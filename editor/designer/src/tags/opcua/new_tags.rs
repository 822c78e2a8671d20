//! A server's nodes become tags.

use std::collections::{HashSet, VecDeque};

use mimic_model::{Tag, TagPath, TagType, system_tags};
use mimic_opcua::Fault;
use mimic_opcua::client::{Class, Client, Entry};

use crate::document::Document;
use crate::names::unused;

/// The most nodes that one drop looks at.
const MOST_NODES: usize = 20_000;

#[derive(Default)]
pub(super) struct Gathered {
    /// Each with its folder.
    nodes: Vec<(TagPath, Entry)>,
    /// Arrays, structures, and what would have too long a path.
    unfit: usize,
    is_cut: bool,
}

fn level(name: &str) -> String {
    let level = name.trim().replace(['/', '{', '}'], "_");
    if TagPath::check_level(&level).is_ok() && level != system_tags::FOLDER {
        level
    } else {
        "_".to_owned()
    }
}

/// Objects and structures bring their variables; methods and properties come only when they are chosen themselves.
pub(super) async fn gather(
    client: &Client,
    chosen: Vec<Entry>,
    folder: TagPath,
) -> Result<Gathered, Fault> {
    let (mut gathered, mut seen) = (Gathered::default(), HashSet::new());
    let mut waiting: VecDeque<_> =
        chosen.into_iter().map(|entry| (folder.clone(), entry)).collect();
    while let Some((folder, entry)) = waiting.pop_front() {
        if seen.len() >= MOST_NODES {
            return Ok(Gathered { is_cut: true, ..gathered });
        }
        match folder.join(&level(&entry.name)) {
            _ if !seen.insert(entry.node.clone()) => {}
            Ok(_) if entry.kind.is_some() || entry.class == Class::Method => {
                gathered.nodes.push((folder, entry))
            }
            Ok(inside) => {
                let mut children = client.browse(Some(&entry.node)).await?;
                children.retain(|child| {
                    !child.is_property && matches!(child.class, Class::Object | Class::Variable)
                });
                gathered.unfit +=
                    usize::from(children.is_empty() && entry.class == Class::Variable);
                let room = (MOST_NODES + 1).saturating_sub(waiting.len());
                gathered.is_cut |= children.len() > room;
                waiting
                    .extend(children.into_iter().take(room).map(|child| (inside.clone(), child)));
            }
            Err(_) => gathered.unfit += 1,
        }
    }
    Ok(gathered)
}

fn tag_for(entry: &Entry, device: &str, with_commands: bool) -> Tag {
    let address = entry.lasting.to_string();
    Tag::new(entry.kind.unwrap_or(TagType::Bool)).with(|tag| {
        (tag.device, tag.description) = (device.to_owned(), entry.description.clone());
        if tag.description == entry.name {
            tag.description.clear();
        }
        (tag.read, tag.write) = match entry.class {
            Class::Method => (String::new(), format!("call {address}")),
            _ if entry.is_writable && with_commands => (address.clone(), address),
            _ => (address, String::new()),
        };
    })
}

impl Gathered {
    /// No tag is replaced. Gives what happened, in words.
    pub(super) fn add_to(
        self,
        document: &mut Document,
        device: &str,
        with_commands: bool,
    ) -> String {
        let (mut added, mut there) = (0, 0);
        for (folder, entry) in &self.nodes {
            let (tag, project) = (tag_for(entry, device, with_commands), document.project());
            let is_same = |old: &Tag| {
                (&old.device, &old.read) == (&tag.device, &tag.read)
                    && (!tag.read.is_empty() || old.write == tag.write)
            };
            let held = |name: &str| project.tags.get(&folder.join(name).ok()?);
            let name =
                unused(&level(&entry.name), |name| held(name).is_some_and(|old| !is_same(old)));
            match folder.join(&name).ok().filter(|_| held(&name).is_none()) {
                Some(path) => {
                    document.edit("Add tags from a server").tags.insert(path, tag);
                    added += 1;
                }
                None => there += 1,
            }
        }
        let mut words = format!("Tags added: {added}.");
        for (count, what) in
            [(there, "Already there"), (self.unfit, "Left out, as no tag can hold them")]
        {
            words.extend((count > 0).then(|| format!(" {what}: {count}.")));
        }
        words.extend(self.is_cut.then_some(" There are more; add them folder by folder."));
        words
    }
}
