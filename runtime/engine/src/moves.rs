//! Has what the data folder keeps follow the tags that were renamed.
//!
//! The history and the operations each note the moves that they have made, in the same write that
//! makes them. So a crash repeats none and skips none.

use std::collections::BTreeMap;

use mimic_history::{History, HistoryError, Renaming};
use mimic_model::rename::{self, Move, Step};
use mimic_model::{Project, TagPath};

use crate::alarms::STATE_PREFIX;
use crate::audit::Entry;
use crate::operations::Operations;

const MADE: &str = "moves";

/// `None` when no step changes the name.
fn through(steps: &[Step], name: &str, new: fn(&Step, &str) -> Option<String>) -> Option<String> {
    steps.iter().fold(None, |now, step| new(step, now.as_deref().unwrap_or(name)).or(now))
}

fn event_names(steps: &[Step], [tag, alarm, area]: [&str; 3]) -> Option<[String; 3]> {
    let old: TagPath = tag.parse().ok()?;
    let new = Some(Step::follow(steps, &old)).filter(|new| *new != old)?;
    let area_of = |path: &TagPath| path.folder().as_str()[1..].to_owned();
    Some([
        new.to_string(),
        alarm.strip_prefix(tag).map_or(alarm.to_owned(), |label| format!("{new}{label}")),
        if area == area_of(&old) { area_of(&new) } else { area.to_owned() },
    ])
}

fn failed(cause: serde_json::Error) -> HistoryError {
    HistoryError::Other(format!("its list of renamed tags is damaged: {cause}"))
}

fn made(state: &BTreeMap<String, String>) -> Result<Vec<Move>, HistoryError> {
    state.get(MADE).map_or(Ok(Vec::new()), |text| serde_json::from_str(text)).map_err(failed)
}

pub(crate) fn has_followed(history: &dyn History, project: &Project) -> Result<bool, HistoryError> {
    Ok(made(&history.state()?)? == project.settings.moves)
}

/// Samples, events and the states of alarms.
pub(crate) fn follow_in_history(
    history: &dyn History,
    project: &Project,
) -> Result<(), HistoryError> {
    let stored = history.state()?;
    let made = made(&stored)?;
    if made == project.settings.moves {
        return Ok(());
    }
    let steps = rename::steps(&made, project);
    let (mut state, mut arrivals) = (Vec::new(), Vec::new());
    for (key, status) in stored {
        if let Some(id) =
            key.strip_prefix(STATE_PREFIX).and_then(|id| through(&steps, id, Step::stored))
        {
            arrivals.push((format!("{STATE_PREFIX}{id}"), Some(status)));
            state.push((key, None));
        }
    }
    state.append(&mut arrivals);
    let made = serde_json::to_string(&project.settings.moves).map_err(failed)?;
    state.push((MADE.to_owned(), Some(made)));
    history.rename(&Renaming {
        series: &|name| through(&steps, name, Step::series),
        event: &|names| event_names(&steps, names),
        state,
    })
}

pub(crate) fn leaving<T>(map: &mut BTreeMap<TagPath, T>, step: &Step) -> Vec<(TagPath, T)> {
    let taken = map.extract_if(.., |path, _| path.is_within(&step.from));
    taken.map(|(path, each)| (step.moved(&path).unwrap_or(path), each)).collect()
}

impl Operations {
    /// Forces, blocks, notes and the maneuvers of stations. Gives the steps that it took.
    pub(crate) fn follow_moves(&mut self, project: &Project) -> Vec<Step> {
        let steps = rename::steps(&self.moves, project);
        for step in &steps {
            let forces = leaving(&mut self.forces, step);
            // What a deleted tag left must not force the one that takes its name.
            self.forces.retain(|path, _| !path.is_within(&step.to));
            self.forces.extend(forces);
            // In doubt, both ends are blocked.
            let is_kept = |path: &TagPath| {
                step.is_doubtful && path.is_within(&step.from) && project.tags.contains_key(path)
            };
            let mut kept = self.blocks.clone();
            kept.retain(|path, _| is_kept(path));
            for remarks in [&mut self.blocks, &mut self.notes] {
                for (path, mut own) in leaving(remarks, step) {
                    remarks.entry(path).or_default().append(&mut own);
                }
            }
            self.blocks.extend(kept);
            let of_runs = self.runs.values_mut().map(|run| &mut run.maneuver);
            self.maneuvers.values_mut().chain(of_runs).for_each(|each| step.mend_maneuver(each));
        }
        self.moves.clone_from(&project.settings.moves);
        steps
    }
}

/// The audit log keeps the old names, so it says what became of them.
pub(crate) fn audit_entries(steps: &[Step]) -> impl Iterator<Item = Entry> {
    steps.iter().map(|step| {
        Entry::new("rename", "", &format!("now {}", step.to)).with("path", step.from.as_str())
    })
}
