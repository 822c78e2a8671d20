//! Takes in what changed on disk, without losing an edit on either side.

use std::collections::BTreeMap;
use std::sync::Arc;

use mimic_model::rename::Move;
use mimic_model::{Project, Settings};

use super::patch::{apply, changes, is_same};

/// Gives the entries that both sides changed, with what the other side made of each. Those stay ours.
fn take<K: Ord + Clone, V: Clone>(
    base: &BTreeMap<K, V>,
    theirs: &BTreeMap<K, V>,
    ours: &mut BTreeMap<K, V>,
    is_same: fn(&V, &V) -> bool,
) -> Vec<(K, Option<V>)> {
    let agree = |a: Option<&V>, b: Option<&V>| {
        a.zip(b).map_or(a.is_none() && b.is_none(), |(a, b)| is_same(a, b))
    };
    let news = changes(base, theirs, is_same)
        .into_iter()
        .filter(|(key, new)| !agree(ours.get(key), new.as_ref()));
    let (clean, contested) = news.partition(|(key, _)| agree(ours.get(key), base.get(key)));
    apply(clean, ours);
    contested
}

/// For the parts that hold hours of work: where both sides changed one, theirs comes in as a copy.
fn keep_both<T: PartialEq + ?Sized>(
    noun: &str,
    base: &BTreeMap<String, Arc<T>>,
    theirs: &BTreeMap<String, Arc<T>>,
    ours: &mut BTreeMap<String, Arc<T>>,
) -> Vec<String> {
    let contested = take(base, theirs, ours, is_same);
    let note = |(name, other): (String, Option<_>)| {
        let Some(other) = other else {
            return format!("The {noun} {name} was deleted on disk. Your edited one is kept.");
        };
        let copy =
            crate::names::unused(&format!("{name} (from disk)"), |name| ours.contains_key(name));
        ours.insert(copy.clone(), other);
        format!(
            "The {noun} {name} also changed on disk. Yours is kept, and the other is now \"{copy}\"."
        )
    };
    contested.into_iter().map(note).collect()
}

/// `base` is what both started from. Gives a line for each thing that both changed.
pub(crate) fn merge(base: &Project, theirs: &Project, ours: &mut Project) -> Vec<String> {
    let mut notes = Vec::new();
    let mut kept = |noun: &str, name: String| {
        notes.push(format!("The {noun} {name} also changed on disk. Yours is kept, and saving will replace the other."))
    };
    if ours.settings == base.settings {
        ours.settings = theirs.settings.clone();
    } else if theirs.settings != base.settings && theirs.settings != ours.settings {
        // Their renamed tags come in below, and the history and blocks of those go by this list.
        let is_news =
            |each: &&Move| ![base, ours].iter().any(|it| it.settings.moves.contains(each));
        let news: Vec<_> = theirs.settings.moves.iter().filter(is_news).cloned().collect();
        let at =
            ours.settings.moves.iter().take_while(|it| base.settings.moves.contains(it)).count();
        ours.settings.moves.splice(at..at, news);
        if (Settings { moves: base.settings.moves.clone(), ..theirs.settings.clone() })
            != base.settings
        {
            kept("file", "project.toml".to_owned());
        }
    }
    if ours.tags == base.tags {
        ours.tags = theirs.tags.clone();
    } else {
        take(&base.tags, &theirs.tags, &mut ours.tags, PartialEq::eq)
            .into_iter()
            .for_each(|(path, _)| kept("tag", path.to_string()));
    }
    take(&base.templates, &theirs.templates, &mut ours.templates, PartialEq::eq)
        .into_iter()
        .for_each(|(name, _)| kept("template", name));
    take(&base.devices, &theirs.devices, &mut ours.devices, PartialEq::eq)
        .into_iter()
        .for_each(|(name, _)| kept("device", name));
    take(&base.users, &theirs.users, &mut ours.users, PartialEq::eq)
        .into_iter()
        .for_each(|(name, _)| kept("user", name));
    take(&base.images, &theirs.images, &mut ours.images, is_same)
        .into_iter()
        .for_each(|(name, _)| kept("image", name));
    notes.extend(keep_both("display", &base.displays, &theirs.displays, &mut ours.displays));
    notes.extend(keep_both("script", &base.scripts, &theirs.scripts, &mut ours.scripts));
    notes.extend(keep_both("report", &base.reports, &theirs.reports, &mut ours.reports));
    notes.extend(keep_both("test", &base.tests, &theirs.tests, &mut ours.tests));
    notes.extend(keep_both(
        "picture",
        &base.test_pictures,
        &theirs.test_pictures,
        &mut ours.test_pictures,
    ));
    notes
}

#[cfg(test)]
mod tests {
    use mimic_model::rename::Rename;

    use super::*;

    #[test]
    fn a_rename_on_disk_keeps_its_line_beside_our_own_settings() {
        let mut base = Project::default();
        base.tags.extend(["/a", "/b"].map(|path| (path.parse().unwrap(), Default::default())));
        let renamed = |old: &str, new: &str| {
            let mut project = base.clone();
            Rename::Tags(old.parse().unwrap(), new.parse().unwrap()).apply(&mut project).unwrap();
            project
        };
        let (theirs, mut ours) = (renamed("/a", "/x"), renamed("/b", "/y"));
        assert_eq!(merge(&base, &theirs, &mut ours), [""; 0]);
        let moved: Vec<_> = ours.settings.moves.iter().map(|each| &each.to).collect();
        assert_eq!(moved, ours.tags.keys().collect::<Vec<_>>());
    }
}
