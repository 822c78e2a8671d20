//! Object and variable types, as templates.

use std::collections::BTreeMap;

use mimic_model::template::{Template, TemplateUse};
use mimic_model::{Severity, Tag, TagPath, quote};

use super::{DEFINITION, List, WHOLE, export, name_of, path_of};
use crate::read::table::Row;
use crate::read::text::trim;
use crate::report::Log;

pub const OBJECT_TYPES: &str = "ObjectTypes.PROJECT.";
pub const VARIABLE_TYPES: &str = "VariableTypes.PROJECT.";

/// The instances of each type, with their lines.
type Instances = BTreeMap<String, Vec<(TagPath, TemplateUse, usize)>>;

fn in_types(name: &str) -> Option<&str> {
    name.strip_prefix(OBJECT_TYPES).or(name.strip_prefix(VARIABLE_TYPES))
}

/// For a row that defines a type: its name, and the member's path in it.
pub fn member_of<'a>(row: &Row<'a>) -> Option<(&'a str, &'a str)> {
    let inside = in_types(name_of(row).ok()?)?;
    Some(inside.split_once('.').unwrap_or((inside, "")))
}

impl List<'_, '_> {
    pub(super) fn define_types(&mut self, log: &mut Log<'_>) {
        let mut changed: BTreeMap<&str, Template> = BTreeMap::new();
        for row in self.table.rows() {
            let Some((name, member)) = member_of(&row) else { continue };
            let old = || self.catalog.project.templates.get(name).cloned().unwrap_or_default();
            let template = changed.entry(name).or_insert_with(old);
            let defined =
                TagPath::from_levels(member.split('.').map(trim).filter(|_| !member.is_empty()))
                    .and_then(|inner| {
                        let tag =
                            self.node(&row, &TagPath::root(), template.tags.get(&inner).cloned())?;
                        Ok(tag.map(|tag| (inner, tag)))
                    });
            template.tags.extend(log.row_name(row.line, defined).flatten());
        }
        for (name, template) in changed {
            self.set_template(name, template, 0);
        }
    }

    fn set_template(&mut self, name: &str, template: Template, line: usize) {
        let members: Vec<_> = template.expand().into_keys().collect();
        for path in &members {
            if self.catalog.project.tags.get(path).is_some_and(crate::catalog::is_undeclared) {
                self.catalog.remove(path);
            }
        }
        self.catalog.project.set_template(name, template);
        for path in members {
            self.catalog
                .defined(&path)
                .cloned()
                .into_iter()
                .for_each(|tag| self.catalog.adopt(path.clone(), tag));
            self.resolve_member(&path, line);
        }
    }

    /// Gives those whose type is not known.
    pub(super) fn create_instances(&mut self) -> Instances {
        let mut all = Instances::new();
        for row in self.table.rows().filter(|row| member_of(row).is_none()) {
            let (Some(name), Ok(path)) = (row.peek_text(DEFINITION), path_of(&row)) else {
                continue;
            };
            let own = row
                .peek_text(WHOLE)
                .and_then(|cell| export::table_of(cell).ok()?.remove("use")?.try_into().ok());
            all.entry(in_types(name).unwrap_or(name).to_owned()).or_default().push((
                path,
                own.unwrap_or_default(),
                row.line,
            ));
        }
        all.retain(|name, instances| {
            let Some(mut template) = self.catalog.project.templates.get(name).cloned() else {
                return true;
            };
            for (path, own, _) in instances.iter() {
                if *own != TemplateUse::default() || !template.uses.contains_key(path) {
                    template.uses.insert(path.clone(), own.clone());
                }
            }
            self.set_template(name, template, instances[0].2);
            false
        });
        all
    }

    /// A list does not have to define its types, so each becomes what all its instances have in common.
    pub(super) fn derive_types(&mut self, unknown: Instances) {
        for (name, instances) in unknown {
            let project = &mut *self.catalog.project;
            let members = |folder: &TagPath| {
                let inner = |path: &TagPath| {
                    TagPath::root().join(&path.as_str()[folder.as_str().len()..]).ok()
                };
                let own = project.tags_in(folder).filter(|(_, tag)| !tag.placeholder);
                own.filter_map(|(path, tag)| Some((inner(path)?, tag.clone())))
                    .collect::<BTreeMap<_, _>>()
            };
            let listed =
                instances.iter().map(|(folder, ..)| members(folder)).filter(|own| !own.is_empty());
            let Some(tags) = listed.reduce(in_common).filter(|tags| !tags.is_empty()) else {
                let message = format!(
                    "the type {} is not known, and no member of it is listed; list them, or import the type first",
                    quote(&name)
                );
                self.summary.add(Severity::Warning, instances[0].2, message);
                continue;
            };
            let line = instances[0].2;
            let uses = instances.into_iter().map(|(path, own, _)| (path, own)).collect();
            let tags = tags.into_iter().map(|(inner, tag)| (inner, without_address(tag))).collect();
            self.set_template(&name, Template { tags, uses, ..Template::default() }, line);
        }
    }
}

fn in_common(
    mut first: BTreeMap<TagPath, Tag>,
    other: BTreeMap<TagPath, Tag>,
) -> BTreeMap<TagPath, Tag> {
    first.retain(|inner, own| {
        let Some(other) = other.get(inner).filter(|other| other.kind == own.kind) else {
            return false;
        };
        own.initial.take_if(|initial| Some(&*initial) != other.initial.as_ref());
        if own.description != other.description {
            own.description.clear();
        }
        true
    });
    first
}

/// An instance that is added later must not read, or command, the first one's equipment.
fn without_address(mut tag: Tag) -> Tag {
    if !tag.device.is_empty() {
        (tag.read, tag.write) = Default::default();
        tag.disabled = !super::mirror::has_relative(&tag);
        tag.unconverted.retain(|key, _| !crate::addresses::ITEMS.contains(&key.as_str()));
    }
    tag
}
