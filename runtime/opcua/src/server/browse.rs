//! The references between the nodes, in pages.

use std::collections::{BTreeSet, VecDeque};

use mimic_model::TagPath;
use opcua_types::{
    BrowseDescription, BrowseDirection, BrowsePath, BrowsePathResult, BrowsePathTarget,
    BrowseResult, ByteString, NodeId, ObjectId, QualifiedName, ReferenceDescription,
    ReferenceTypeId, StatusCode,
};

use super::space::{NAMESPACE, Place, Property, Space};
use super::standard::NODES;

pub(super) const MOST_BOOKMARKS: usize = 16;
const LONGEST_PAGE: usize = 1000;
const LONGEST_PATH: usize = 512;

struct Reference {
    kind: ReferenceTypeId,
    is_forward: bool,
    target: Place,
}

impl Reference {
    /// A null `wanted` is any kind.
    fn is_a(&self, wanted: &NodeId, with_subtypes: bool) -> bool {
        let above = |kind: &u32| {
            NODES.get(kind)?.parent.map(|(parent, _)| parent).filter(|_| with_subtypes)
        };
        wanted.is_null()
            || std::iter::successors(Some(self.kind as u32), above)
                .any(|kind| *wanted == NodeId::new(0, kind))
    }

    fn description(&self) -> ReferenceDescription {
        ReferenceDescription {
            reference_type_id: self.kind.into(),
            is_forward: self.is_forward,
            node_id: self.target.id().into(),
            browse_name: self.target.name(),
            display_name: self.target.title(),
            node_class: self.target.class(),
            type_definition: NodeId::new(0, self.target.definition().unwrap_or(0)).into(),
        }
    }
}

impl Space {
    fn names_under(&self, folder: &TagPath) -> BTreeSet<&str> {
        let inside = if folder.is_root() { "/".to_owned() } else { format!("{folder}/") };
        let (mut names, mut from) = (BTreeSet::new(), inside.clone());
        while let Some(rest) =
            self.next_tag(&from).and_then(|path| path.as_str().strip_prefix(&inside))
        {
            // `0` follows `/`, so this leaps over what is further down.
            let (name, after) = rest.split_once('/').map_or((rest, '\0'), |(name, _)| (name, '0'));
            names.insert(name);
            from = format!("{inside}{name}{after}");
        }
        names
    }

    fn parent(&self, place: &Place) -> Option<(ReferenceTypeId, Place)> {
        Some(match place {
            Place::Standard(_, node) => {
                node.parent.and_then(|(id, kind)| Some((kind, Place::standard(id)?)))?
            }
            Place::Property(path, tag, _) => {
                (ReferenceTypeId::HasProperty, Place::Tag(path.clone(), tag.clone()))
            }
            Place::Folder(path) if path.is_root() => {
                (ReferenceTypeId::Organizes, Place::standard(ObjectId::ObjectsFolder as u32)?)
            }
            Place::Folder(path) | Place::Tag(path, _) => match self.at(path.folder())? {
                above @ Place::Tag(..) => (ReferenceTypeId::HasComponent, above),
                above => (ReferenceTypeId::Organizes, above),
            },
        })
    }

    /// With a `name`, other tags are not even looked at.
    fn children(&self, place: &Place, name: Option<&QualifiedName>) -> Vec<Place> {
        let mut children = Vec::new();
        if let Place::Standard(id, _) = place {
            let below = NODES
                .iter()
                .filter(|(_, node)| node.parent.is_some_and(|(parent, _)| parent == *id));
            children.extend(below.map(|(id, node)| Place::Standard(*id, node)));
            children.extend(
                (*id == ObjectId::ObjectsFolder as u32).then(|| Place::Folder(TagPath::root())),
            );
        }
        if let Place::Tag(path, tag) = place {
            let properties = Property::ALL.iter().filter(|property| property.of(tag).is_some());
            children.extend(
                properties.map(|&property| Place::Property(path.clone(), tag.clone(), property)),
            );
        }
        if let Place::Folder(path) | Place::Tag(path, _) = place {
            let names = match name {
                Some(name) => (name.namespace_index == NAMESPACE)
                    .then(|| name.name.as_ref())
                    .into_iter()
                    .collect(),
                None => self.names_under(path),
            };
            let below = |name| self.at(TagPath::from_levels(path.levels().chain([name])).ok()?);
            children.extend(names.into_iter().filter_map(below));
        }
        children
    }

    fn references(
        &self,
        place: &Place,
        direction: BrowseDirection,
        name: Option<&QualifiedName>,
    ) -> Vec<Reference> {
        let mut all = Vec::new();
        if direction != BrowseDirection::Forward {
            all.extend(self.parent(place).map(|(kind, target)| Reference {
                kind,
                is_forward: false,
                target,
            }));
        }
        if direction != BrowseDirection::Inverse {
            let definition = place.definition().and_then(Place::standard);
            all.extend(definition.map(|target| Reference {
                kind: ReferenceTypeId::HasTypeDefinition,
                is_forward: true,
                target,
            }));
            let down = |target| {
                Some(Reference { kind: self.parent(&target)?.0, is_forward: true, target })
            };
            all.extend(self.children(place, name).into_iter().filter_map(down));
        }
        all
    }

    pub(super) fn follow(&self, path: &BrowsePath) -> BrowsePathResult {
        let steps = path.relative_path.elements.as_deref().unwrap_or_default();
        let start = match steps.len() {
            0 => Err(StatusCode::BadNothingToDo),
            LONGEST_PATH.. => Err(StatusCode::BadQueryTooComplex),
            _ => self.find(&path.starting_node).ok_or(StatusCode::BadNodeIdUnknown),
        };
        let end = start.and_then(|start| {
            steps.iter().try_fold(start, |place, step| {
                let direction = if step.is_inverse {
                    BrowseDirection::Inverse
                } else {
                    BrowseDirection::Forward
                };
                let mut ways =
                    self.references(&place, direction, Some(&step.target_name)).into_iter();
                let way = ways.find(|way| {
                    way.target.name() == step.target_name
                        && way.is_a(&step.reference_type_id, step.include_subtypes)
                });
                way.map(|way| way.target).ok_or(StatusCode::BadNoMatch)
            })
        });
        let target = |place: &Place| {
            vec![BrowsePathTarget { target_id: place.id().into(), remaining_path_index: u32::MAX }]
        };
        BrowsePathResult {
            targets: end.as_ref().ok().map(target),
            status_code: end.err().unwrap_or(StatusCode::Good),
        }
    }
}

struct Bookmark {
    point: ByteString,
    page: usize,
    rest: std::vec::IntoIter<Reference>,
}

/// A session's continuation points, the oldest first.
#[derive(Default)]
pub(super) struct Bookmarks(VecDeque<Bookmark>);

fn refused(status_code: StatusCode) -> BrowseResult {
    BrowseResult { status_code, ..Default::default() }
}

impl Bookmarks {
    pub(super) fn browse(
        &mut self,
        space: &Space,
        wanted: &[BrowseDescription],
        most: u32,
    ) -> Vec<BrowseResult> {
        let page = if most == 0 { LONGEST_PAGE } else { LONGEST_PAGE.min(most as usize) };
        let mut made = 0;
        let browse = |wanted: &BrowseDescription| {
            let Some(place) = space.find(&wanted.node_id) else {
                return refused(StatusCode::BadNodeIdUnknown);
            };
            if wanted.browse_direction == BrowseDirection::Invalid {
                return refused(StatusCode::BadBrowseDirectionInvalid);
            }
            let mut all = space.references(&place, wanted.browse_direction, None);
            all.retain(|each| {
                each.is_a(&wanted.reference_type_id, wanted.include_subtypes)
                    && (wanted.node_class_mask == 0
                        || wanted.node_class_mask & each.target.class() as u32 != 0)
            });
            // Those of earlier requests give way, but not those of this one.
            made += usize::from(all.len() > page);
            match all.len() > page && made > MOST_BOOKMARKS {
                true => refused(StatusCode::BadNoContinuationPoints),
                false => self.page(page, all.into_iter()),
            }
        };
        wanted.iter().map(browse).collect()
    }

    pub(super) fn go_on(&mut self, point: &ByteString, only_release: bool) -> BrowseResult {
        let at = self.0.iter().position(|bookmark| bookmark.point == *point);
        match at.and_then(|at| self.0.remove(at)) {
            None => refused(StatusCode::BadContinuationPointInvalid),
            Some(_) if only_release => BrowseResult::default(),
            Some(Bookmark { page, rest, .. }) => self.page(page, rest),
        }
    }

    fn page(&mut self, page: usize, mut rest: std::vec::IntoIter<Reference>) -> BrowseResult {
        let references = Some(rest.by_ref().take(page).map(|each| each.description()).collect());
        let mut continuation_point = ByteString::null();
        if rest.len() > 0 {
            continuation_point = opcua_crypto::random::byte_string(8);
            self.0.drain(..self.0.len().saturating_sub(MOST_BOOKMARKS - 1));
            self.0.push_back(Bookmark { point: continuation_point.clone(), page, rest });
        }
        BrowseResult { status_code: StatusCode::Good, continuation_point, references }
    }
}
