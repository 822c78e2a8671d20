//! How many objects the blocks expand to, known before any is drawn.

use std::collections::HashMap;

use super::record::{File, Record};
use crate::drawing::context::too_much;
use crate::limits;
use crate::report::Fault;

pub fn check_expansion(entities: &[&Record<'_>], file: &File<'_>) -> Result<(), Fault> {
    let (mut known, mut total) = (HashMap::new(), 0usize);
    for entity in entities {
        total = total.saturating_add(count(entity, file, &mut known, 0));
        if total > limits::DRAWING_OBJECTS {
            return Err(too_much(entity.line));
        }
    }
    Ok(())
}

/// An insert's columns and rows.
pub fn grid(entity: &Record<'_>) -> [usize; 2] {
    let count = |code| entity.groups.integer(code, 1).unwrap_or(1).max(1) as usize;
    if entity.kind == "INSERT" { [count(70), count(71)] } else { [1, 1] }
}

fn count(
    entity: &Record<'_>,
    file: &File<'_>,
    known: &mut HashMap<String, usize>,
    depth: usize,
) -> usize {
    let key = entity.key();
    let is_expanded = entity.kind == "INSERT" && depth < limits::BLOCK_DEPTH;
    let Some(block) = file.blocks.get(&key).filter(|_| is_expanded) else { return 1 };
    let members = known.get(&key).copied().unwrap_or_else(|| {
        // A block that contains itself finds this.
        known.insert(key.clone(), 1);
        let counts = block.entities.iter().map(|each| count(each, file, known, depth + 1));
        let members = counts.fold(1, usize::saturating_add);
        known.insert(key, members);
        members
    });
    grid(entity).into_iter().fold(members, usize::saturating_mul)
}
