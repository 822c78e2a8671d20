//! Follows what displays name through each use of a symbol, and each link that has arguments.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use super::mentions::{Mention, Mentions, TagMention};
use super::{CrossReferences, DisplayUse, TagUse, Usage, Way};
use crate::check::{Place, Problem};
use crate::display::{Argument, DEEPEST_NESTING, Display, MOST_OBJECTS};
use crate::expr::{Compiler, Resolved, Scope, Target};
use crate::{Project, Severity, TagPath, Value};

type Name = Arc<str>;
type Tags = Vec<(TagPath, Usage, bool)>;

/// What one mention leads to. The flags say whether it exists.
#[derive(Default)]
struct Reached {
    tags: Tags,
    links: Vec<(Name, Way)>,
    computed: Vec<&'static str>,
}

struct Known {
    name: Name,
    display: Arc<Display>,
    mentions: Mentions,
}

/// The display that is being followed from its top.
struct Visit<'a> {
    top: &'a Scope<()>,
    /// The displays that hold the one being read, and itself.
    trail: Vec<Name>,
    objects: usize,
    /// On its own, a symbol has no folder to find its tags by.
    is_loose: bool,
}

struct Walk<'a> {
    project: &'a Project,
    compiler: Compiler,
    known: HashMap<String, Option<Rc<Known>>>,
    /// The tags of a display with certain arguments; none while they are being worked out.
    opened: HashMap<(Name, String), Rc<Tags>>,
    depth: usize,
}

pub(super) fn gather(project: &Project, into: &mut CrossReferences) {
    let (known, opened) = Default::default();
    let mut walk = Walk { project, compiler: Compiler::default(), known, opened, depth: 0 };
    for name in project.displays.keys() {
        let Some(known) = walk.know(name) else { continue };
        // A symbol's test values are for looking at it, and use nothing.
        let shown = Scope::opened(&known.display, &BTreeMap::new()).ok();
        let scope = shown.filter(|_| !known.display.is_symbol);
        let scope = scope.unwrap_or_else(|| enter(&Scope::outermost(), &known, &BTreeMap::new()));
        let mut visit = Visit::of(&known, &scope);
        walk.record(&known.mentions.own, Place::Display(name.clone()), &mut visit, into);
        for (at, mentions) in known.mentions.of_objects.iter().enumerate() {
            if !mentions.is_empty() {
                walk.record(mentions, Place::Object(name.clone(), at), &mut visit, into);
            }
        }
    }
}

/// An argument that is wrong is left out, so that the others still count.
fn enter(outer: &Scope<()>, known: &Known, arguments: &BTreeMap<String, Argument>) -> Scope<()> {
    let given = |arguments: &_| outer.enter(&known.display, arguments, |_, _| Ok(()));
    let without_faults = |_| {
        let mut sound = arguments.clone();
        sound.retain(|name, argument| given(&[(name.clone(), argument.clone())].into()).is_ok());
        given(&sound)
    };
    given(arguments).or_else(without_faults).unwrap_or_else(|_| Scope::outermost())
}

impl<'a> Visit<'a> {
    fn of(known: &Known, top: &'a Scope<()>) -> Self {
        let is_loose = known.display.is_symbol && known.display.folder.is_none();
        Self { top, trail: vec![known.name.clone()], objects: 0, is_loose }
    }
}

impl Walk<'_> {
    fn know(&mut self, name: &str) -> Option<Rc<Known>> {
        if let Some(known) = self.known.get(name) {
            return known.clone();
        }
        let known = self.project.display(name).map(|display| {
            let mentions = Mentions::of(&display, self.project, &mut self.compiler);
            Rc::new(Known { name: name.into(), display, mentions })
        });
        self.known.insert(name.to_owned(), known.clone());
        known
    }

    fn record(
        &mut self,
        mentions: &[Mention],
        place: Place,
        visit: &mut Visit<'_>,
        into: &mut CrossReferences,
    ) {
        let (place, mut tags, mut links) = (Arc::new(place), Vec::new(), Vec::new());
        let mut computed = Vec::new();
        for mention in mentions {
            let mut reached = Reached::default();
            let through = self.follow(mention, visit.top, visit, &mut reached);
            if let Mention::Symbol(name, _) = mention {
                links.push((name.as_str().into(), Way::Placed, None));
            }
            let of_link = through.clone().filter(|_| matches!(mention, Mention::Symbol(..)));
            links.extend(reached.links.into_iter().map(|(name, way)| (name, way, of_link.clone())));
            tags.extend(reached.tags.into_iter().map(|tag| (tag, through.clone())));
            computed.append(&mut reached.computed);
        }
        for ((tag, usage, exists), through) in distinct(tags) {
            into.tags.push(TagUse { tag, exists, place: place.clone(), usage, through });
        }
        for (display, way, through) in distinct(links) {
            let exists = self.project.display(&display).is_some();
            into.displays.push(DisplayUse { display, exists, place: place.clone(), way, through });
        }
        into.findings.extend(distinct(computed).into_iter().map(|what| Problem {
            severity: Severity::Note,
            place: Place::clone(&place),
            message: format!("cross references cannot see {what}"),
        }));
    }

    /// Gives the display that it went into.
    fn follow(
        &mut self,
        mention: &Mention,
        scope: &Scope<()>,
        visit: &mut Visit<'_>,
        reached: &mut Reached,
    ) -> Option<Name> {
        match mention {
            Mention::Tag(tag) => reached.tags.extend(self.tag(tag, scope, visit)),
            Mention::Computed(what) => reached.computed.push(what),
            Mention::Maneuver(name) => {
                let maneuver = self.project.settings.maneuvers.get(&scope.expand(name).ok()?)?;
                let tags = maneuver.tags().filter(|path| self.project.tags.contains_key(path));
                reached.tags.extend(tags.map(|path| (path, Usage::Maneuver, true)));
            }
            Mention::Link(name, way, arguments) => {
                let name = scope.text(name).ok().flatten().filter(|name| !name.is_empty())?;
                reached.links.push((name.as_str().into(), *way));
                let known = self.know(&name).filter(|_| !arguments.is_empty())?;
                reached.tags.extend(self.given_by_link(&known, arguments, scope));
                return Some(known.name.clone());
            }
            Mention::Symbol(name, arguments) => {
                let known = self.know(name).filter(|known| !visit.trail.contains(&known.name))?;
                visit.objects += known.display.objects.len() + 1;
                if visit.trail.len() >= DEEPEST_NESTING || visit.objects > MOST_OBJECTS {
                    reached.computed.push("the symbols that lie beyond a display's limits");
                    return None;
                }
                let inner = enter(scope, &known, arguments);
                visit.trail.push(known.name.clone());
                for mention in &known.mentions.together {
                    self.follow(mention, &inner, visit, reached);
                }
                return visit.trail.pop();
            }
        }
        None
    }

    fn tag(
        &self,
        mention: &TagMention,
        scope: &Scope<()>,
        visit: &Visit<'_>,
    ) -> Option<(TagPath, Usage, bool)> {
        let scope = if mention.in_top { visit.top } else { scope };
        let Ok(Resolved::Path(path)) = scope.resolve(&mention.target) else { return None };
        let is_absolute = matches!(mention.target, Target::Absolute(_));
        let is_excused = mention.is_optional || (visit.is_loose && !is_absolute);
        let exists = self.project.tag(&path).is_some();
        (exists || !is_excused).then_some((path, mention.usage, exists))
    }

    /// The tags that `known` has only because of these arguments.
    fn given_by_link(
        &mut self,
        known: &Known,
        arguments: &BTreeMap<String, Value>,
        scope: &Scope<()>,
    ) -> Tags {
        let Ok(arguments) = scope.link_arguments(&known.display, arguments) else {
            return Tags::new();
        };
        // A display may open itself on ever deeper folders; that ends where the tags do.
        let leads_somewhere = |value: &Value| {
            value.to_string().parse().is_ok_and(|folder| self.project.has_tags_in(&folder))
        };
        if self.depth > 0 && !arguments.values().any(leads_somewhere) {
            return Tags::new();
        }
        let (with, without) = (self.open(known, arguments), self.open(known, BTreeMap::new()));
        let anyway: HashSet<_> = without.iter().collect();
        with.iter().filter(|tag| !anyway.contains(tag)).cloned().collect()
    }

    fn open(&mut self, known: &Known, arguments: BTreeMap<String, Value>) -> Rc<Tags> {
        let key = (known.name.clone(), format!("{arguments:?}"));
        if let Some(tags) = self.opened.get(&key) {
            return tags.clone();
        } else if self.depth >= DEEPEST_NESTING / 4 {
            return Rc::default();
        }
        self.opened.insert(key.clone(), Rc::default());
        let fixed = arguments.into_iter().map(|(name, value)| (name, Argument::Fixed(value)));
        let scope = enter(&Scope::outermost(), known, &fixed.collect());
        let mut visit = Visit { is_loose: false, ..Visit::of(known, &scope) };
        let mut reached = Reached::default();
        self.depth += 1;
        for mention in &known.mentions.together {
            self.follow(mention, &scope, &mut visit, &mut reached);
        }
        self.depth -= 1;
        let tags = Rc::new(distinct(reached.tags));
        self.opened.insert(key, tags.clone());
        tags
    }
}

pub(super) fn distinct<T: Ord>(mut all: Vec<T>) -> Vec<T> {
    all.sort_unstable();
    all.dedup();
    all
}
