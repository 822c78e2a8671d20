//! The order in which calculated tags are worked out.

use std::collections::{BTreeMap, BTreeSet};

use super::{Context, Formula};
use crate::expr::Compiler;
use crate::{Project, TagPath};

const LONGEST_CYCLE_NAMED: usize = 12;

#[derive(Default)]
pub struct Calculations {
    /// Each after those that it reads.
    pub sound: Vec<(TagPath, Formula)>,
    pub faults: Vec<(TagPath, String)>,
}

impl Calculations {
    pub fn of(project: &Project) -> Self {
        let (mut found, mut compiler, mut waiting) =
            (Self::default(), Compiler::default(), BTreeMap::new());
        for (owner, tag) in
            project.tags.iter().filter(|(_, tag)| !tag.calc.is_empty() && !tag.disabled)
        {
            match (Context { project, owner, compiler: &mut compiler }).formula(&tag.calc) {
                Ok(_) if !tag.device.is_empty() => found
                    .faults
                    .push((owner.clone(), "a calculated tag cannot have a device".to_owned())),
                Ok(formula) => drop(waiting.insert(owner, formula)),
                Err(cause) => found.faults.push((owner.clone(), cause)),
            }
        }
        let (mut needs, mut readers) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for (&path, formula) in &waiting {
            let inputs: BTreeSet<&TagPath> = formula
                .tags()
                .into_iter()
                .filter_map(|input| Some(*waiting.get_key_value(input)?.0))
                .collect();
            inputs.iter().for_each(|&input| readers.entry(input).or_default().push(path));
            needs.insert(path, inputs);
        }
        let mut ready: Vec<_> =
            needs.iter().filter(|(_, inputs)| inputs.is_empty()).map(|(path, _)| *path).collect();
        while let Some(path) = ready.pop() {
            found.sound.extend(waiting.remove(path).map(|formula| (path.clone(), formula)));
            let is_freed = |reader: &&TagPath| {
                needs
                    .get_mut(*reader)
                    .is_some_and(|inputs| inputs.remove(path) && inputs.is_empty())
            };
            ready.extend(readers.remove(path).into_iter().flatten().filter(is_freed));
        }
        for path in waiting.into_keys() {
            let mut seen = BTreeSet::new();
            let steps = std::iter::successors(Some(path), |&last| {
                needs.get(last).filter(|_| seen.insert(last))?.first().copied()
            });
            let trail: Vec<_> = steps.take(LONGEST_CYCLE_NAMED).map(TagPath::as_str).collect();
            found
                .faults
                .push((path.clone(), format!("it depends on a cycle: {}", trail.join(" > "))));
        }
        found
    }
}
