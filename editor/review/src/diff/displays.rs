//! Displays and symbols, object by object. An object is known by its id.

use std::collections::{BTreeSet, HashMap, HashSet};

use mimic_model::check::Place;
use mimic_model::display::{Action, Display, Effect, Object, ObjectId, Prop, PropValue};
use mimic_model::xref::{CrossReferences, Usage, Way};
use mimic_model::{TagPath, quote};
use similar::{Algorithm, DiffTag};

use super::fields::{self, Field, written};
use super::parts::changed_lines;
use super::{Change, Comparison, How, unlike};

/// By display and position, and by whether it is commanded.
type Tags<'a> = HashMap<(&'a Place, bool), BTreeSet<&'a TagPath>>;

pub(crate) fn action_words(action: &Action) -> String {
    let effect = match &action.effect {
        Effect::Write { tag, value } => format!("write {value} to {tag}"),
        Effect::Open { display, .. } => format!("open {}", quote(display)),
        _ => {
            let form = serde_json::to_value(action).unwrap_or_default();
            let named =
                ["do", "tag", "page", "name", "command", "program"].map(|key| form[key].as_str());
            named.into_iter().flatten().collect::<Vec<_>>().join(" ")
        }
    };
    format!("on {}: {effect}", action.on)
}

/// A button is known by its words.
pub(crate) fn label(object: &Object) -> String {
    match object.get(Prop::Text).text() {
        words if object.name.is_empty() && !words.is_empty() => {
            format!("{} {}", object.label(), quote(words))
        }
        _ => object.label(),
    }
}

fn tags_by_object(uses: &CrossReferences) -> Tags<'_> {
    let mut tags = Tags::new();
    for it in uses.tags.iter().filter(|it| matches!(it.usage, Usage::Binding | Usage::Command)) {
        tags.entry((&it.place, it.usage == Usage::Command)).or_default().insert(&it.tag);
    }
    tags
}

fn tag_words(verb: &str, old: &BTreeSet<&TagPath>, new: &BTreeSet<&TagPath>) -> Option<String> {
    let [came, went] = [new - old, old - new]
        .map(|all| all.iter().map(|it| it.as_str()).collect::<Vec<_>>().join(", "));
    match (came.is_empty(), went.is_empty()) {
        (true, true) => None,
        (false, true) => Some(format!("now {verb} {came}")),
        (true, false) => Some(format!("no longer {verb} {went}")),
        (false, false) => Some(format!("now {verb} {came}, not {went}")),
    }
}

fn property_words(old: &Object, new: &Object) -> Vec<String> {
    let pair = |it: &Object, [one, other]: [Prop; 2], between| {
        format!("{}{between}{}", it.get(one).number(), it.get(other).number())
    };
    let mut words = Vec::new();
    for (props, verb, between) in
        [([Prop::X, Prop::Y], "moved", ", "), ([Prop::Width, Prop::Height], "was resized", " x ")]
    {
        let [from, to] = [old, new].map(|it| pair(it, props, between));
        words.extend((from != to).then(|| format!("{verb} from {from} to {to}")));
    }
    let stored: BTreeSet<_> =
        old.properties().iter().chain(new.properties()).map(|it| it.0).collect();
    for prop in stored.into_iter().filter(|it| old.get(*it) != new.get(*it)) {
        words.push(match (prop, new.get(prop)) {
            (Prop::X | Prop::Y | Prop::Width | Prop::Height, _) => continue,
            (_, PropValue::Points(_) | PropValue::Path(_)) => "has another shape".to_owned(),
            _ => {
                let [old, new] =
                    [old, new].map(|it| Some(written(&prop.info().kind.write(it.get(prop)))));
                Field { key: prop.name().to_owned(), old, new }.words()
            }
        });
    }
    words
}

fn behaviour_words(old: &Object, new: &Object) -> Vec<String> {
    let form = |it: &Object| {
        let bindings: serde_json::Map<_, _> = it
            .bindings
            .iter()
            .map(|(prop, own)| (format!("{} binding", prop.name()), serde_json::json!(own)))
            .collect();
        let others = serde_json::json!({
            "name": it.name, "layer": it.layer, "locked": it.locked, "group": it.parent.map(|id| id.0),
            "argument": it.arguments, "unconverted": it.unconverted, "key": it.unknown,
        });
        [bindings.into(), others]
    };
    let pairs = form(old).into_iter().zip(form(new));
    let mut words: Vec<_> =
        pairs.flat_map(|(old, new)| fields::between(&old, &new)).map(|it| it.words()).collect();
    let [gone, came] = [[old, new], [new, old]].map(|[one, other]| {
        one.actions.iter().filter(|it| !other.actions.contains(it)).collect::<Vec<_>>()
    });
    for at in 0..gone.len().max(came.len()) {
        match (gone.get(at), came.get(at)) {
            (Some(old), Some(new))
                if std::mem::discriminant(&old.effect) == std::mem::discriminant(&new.effect) =>
            {
                words.extend(fields::between(old, new).iter().map(|it| match it.key.as_str() {
                    "confirm" if old.confirm => {
                        format!("no longer asks for confirmation {}", action_words(new))
                    }
                    "confirm" => format!("now asks for confirmation {}", action_words(new)),
                    _ => format!("{} in its action on {}", it.words(), new.on),
                }));
            }
            (old, new) => {
                words.extend(old.map(|it| format!("no longer acts {}", action_words(it))));
                words.extend(new.map(|it| format!("now acts {}", action_words(it))));
            }
        }
    }
    if gone.is_empty() && came.is_empty() && old.actions != new.actions {
        words.push(match old.actions.len() == new.actions.len() {
            true => "has its actions in another order".to_owned(),
            false => format!("now has {} actions, not {}", new.actions.len(), old.actions.len()),
        });
    }
    words
}

/// The fewest objects whose moving explains the new order.
fn restacked(old: &Display, new: &Display) -> HashSet<ObjectId> {
    let [old, new] = [old, new].map(|it| it.objects.iter().map(|it| it.id).collect::<Vec<_>>());
    let steps = similar::capture_diff_slices(Algorithm::Patience, &old, &new);
    steps
        .iter()
        .filter(|it| it.tag() != DiffTag::Equal)
        .flat_map(|it| &new[it.new_range()])
        .copied()
        .collect()
}

impl Comparison<'_> {
    pub(super) fn displays(&mut self) {
        let (before, after) = (self.old, self.new);
        let tags = [before, after].map(tags_by_object);
        for (name, old, new) in unlike(&before.project.displays, &after.project.displays) {
            let part =
                if new.or(old).is_some_and(|it| it.is_symbol) { "symbol" } else { "display" };
            let own = |how, words: &str| {
                Change::new(how, part, name, words).at(Some(Place::Display(name.clone())))
            };
            self.outlines.entry(name.clone()).or_default();
            match old.zip(new) {
                Some((old, new)) => {
                    let scripts = |it: &Display| {
                        it.scripts()
                            .map(|(moment, source)| format!("{moment}:\n{source}\n"))
                            .collect::<String>()
                    };
                    let lines = changed_lines(&scripts(old), &scripts(new));
                    self.changes.extend(
                        (!lines.is_empty())
                            .then(|| Change { lines, ..own(How::Changed, "has other scripts") }),
                    );
                    let head = |it: &Display| Display {
                        on_show: String::new(),
                        while_showing: String::new(),
                        on_hide: String::new(),
                        ..it.head()
                    };
                    self.changes.extend(
                        fields::between(&head(old), &head(new))
                            .iter()
                            .map(|it| own(How::Changed, &it.words())),
                    );
                    self.objects(part, name, [old, new], &tags);
                }
                None if new.is_some() => self.changes.push(own(How::Added, "is new")),
                None => self.changes.push(own(How::Removed, "is gone")),
            }
            let affects = self.affect(self.placings(name));
            if let Some(last) = self.changes.last_mut().filter(|it| it.is_of(name)) {
                last.affects = affects;
            }
        }
    }

    fn objects(
        &mut self,
        part: &'static str,
        name: &str,
        [old, new]: [&Display; 2],
        tags: &[Tags<'_>; 2],
    ) {
        let mut olds: HashMap<_, _> =
            old.objects.iter().enumerate().map(|(at, it)| ((it.id, it.kind), (at, it))).collect();
        let (restacked, mut found) = (restacked(old, new), Vec::new());
        for (at, object) in new.objects.iter().enumerate() {
            let place = Place::Object(name.to_owned(), at);
            let Some((was_at, was)) = olds.remove(&(object.id, object.kind)) else {
                found.push((object, How::Added, vec!["is new".to_owned()], Some(place)));
                continue;
            };
            let (was_place, none, mut words) =
                (Place::Object(name.to_owned(), was_at), BTreeSet::new(), Vec::new());
            for (verb, is_command) in [("commands", true), ("shows", false)] {
                let (old, new) =
                    (tags[0].get(&(&was_place, is_command)), tags[1].get(&(&place, is_command)));
                words.extend(tag_words(verb, old.unwrap_or(&none), new.unwrap_or(&none)));
            }
            if was != object {
                words.extend(
                    property_words(was, object).into_iter().chain(behaviour_words(was, object)),
                );
            }
            words.extend(restacked.contains(&object.id).then(|| {
                format!("now lies further {}", if at > was_at { "in front" } else { "back" })
            }));
            found.extend((!words.is_empty()).then_some((object, How::Changed, words, Some(place))));
        }
        let gone = old.objects.iter().filter(|it| olds.contains_key(&(it.id, it.kind)));
        found.extend(gone.map(|object| (object, How::Removed, vec!["is gone".to_owned()], None)));
        let whole: HashSet<_> =
            found.iter().filter(|it| it.1 != How::Changed).map(|it| (it.0.id, it.1)).collect();
        for (object, how, words, place) in found {
            // A group that came or went speaks for its members.
            if object.parent.is_none_or(|group| !whole.contains(&(group, how))) {
                self.outlines.entry(name.to_owned()).or_default().insert(object.id, how);
                let change = |words| {
                    Change { object: Some(label(object)), ..Change::new(how, part, name, words) }
                        .at(place.clone())
                };
                self.changes.extend(words.into_iter().map(change));
            }
        }
    }
}

impl<'a> Comparison<'a> {
    /// Where it is placed, and where those displays are, and so on.
    fn placings(&self, name: &str) -> Vec<&'a Place> {
        let (mut places, mut seen, mut open) = (Vec::new(), HashSet::from([name]), vec![name]);
        while let Some(name) = open.pop() {
            for it in
                self.new.displays.iter().filter(|it| it.way == Way::Placed && *it.display == *name)
            {
                places.push(&*it.place);
                open.extend(it.place.display().filter(|holder| seen.insert(holder)));
            }
        }
        places
    }
}
