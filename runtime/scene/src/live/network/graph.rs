//! What is live, and what flows. A doubtful position can make a part unknown, but never dead or still.

use mimic_model::display::{Conduction, Part};

mimic_model::word_enum! {
    /// For what has several at once, the last one counts.
    NetworkState { Dead = "dead", Still = "still", Earthed = "earthed", Unknown = "unknown", Flowing = "flowing", Live = "live" }
}

/// The node whose `conducts` decides, and whether it decides the other way round.
pub(super) type Gate = (usize, bool);

#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    pub(super) gate: Option<Gate>,
    pub(super) is_one_way: bool,
    /// Earth does not pass a transformer.
    pub(super) is_coupled: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    /// For each vertex: its neighbours, and whether each lies ahead.
    links: Vec<Vec<(usize, Passage, bool)>>,
    /// Each a vertex, what it is, and its node.
    pub(super) parts: Vec<(usize, Part, usize)>,
}

/// How far something gets: by what is known to conduct, and by what may.
struct Reach {
    surely: Vec<bool>,
    perhaps: Vec<bool>,
}

pub(super) struct Solution {
    is_of_pipes: bool,
    supply: Reach,
    /// Earth, or the way to an outlet.
    exit: Reach,
    /// With no source anywhere in its network, nothing can be said of a vertex.
    is_complete: Vec<bool>,
}

fn supplies(part: Part) -> bool {
    matches!(part, Part::Source | Part::Inlet | Part::Tank)
}

fn is_exit(part: Part) -> bool {
    matches!(part, Part::Earth | Part::Outlet | Part::Tank)
}

impl Graph {
    pub(super) fn vertex(&mut self) -> usize {
        self.links.push(Vec::new());
        self.links.len() - 1
    }

    pub(super) fn link(&mut self, from: usize, to: usize, passage: Passage) {
        self.links[from].push((to, passage, true));
        self.links[to].push((from, passage, false));
    }

    pub(super) fn join(&mut self, one: usize, other: usize) {
        self.link(one, other, Passage::default());
    }

    fn spread(
        &self,
        starts: impl Fn(Part, usize) -> bool,
        passes: impl Fn(&Passage, bool) -> bool,
    ) -> Vec<bool> {
        let mut pending: Vec<_> =
            self.parts.iter().filter(|it| starts(it.1, it.2)).map(|it| it.0).collect();
        let mut is_reached = vec![false; self.links.len()];
        while let Some(vertex) = pending.pop() {
            if !std::mem::replace(&mut is_reached[vertex], true) {
                pending.extend(
                    self.links[vertex].iter().filter(|it| passes(&it.1, it.2)).map(|it| it.0),
                );
            }
        }
        is_reached
    }

    /// Whatever the positions are.
    pub(super) fn joined_to(&self, is_wanted: impl Fn(Part) -> bool) -> Vec<bool> {
        self.spread(|part, _| is_wanted(part), |_, _| true)
    }

    fn reach(
        &self,
        conducts: &dyn Fn(usize) -> Conduction,
        starts: fn(Part) -> bool,
        admits: fn(&Passage, bool) -> bool,
    ) -> Reach {
        let [surely, perhaps] = [false, true].map(|doubt| {
            let is_on = |(node, is_inverted): Gate| match conducts(node) {
                Conduction::Unknown => doubt,
                known => (known == Conduction::On) != is_inverted,
            };
            self.spread(
                |part, node| starts(part) && is_on((node, false)),
                |it, is_ahead| admits(it, is_ahead) && it.gate.is_none_or(is_on),
            )
        });
        Reach { surely, perhaps }
    }

    pub(super) fn solve(
        &self,
        is_of_pipes: bool,
        conducts: &dyn Fn(usize) -> Conduction,
    ) -> Solution {
        let mut is_complete = self.joined_to(supplies);
        if is_of_pipes {
            is_complete
                .iter_mut()
                .zip(self.joined_to(is_exit))
                .for_each(|(own, has_exit)| *own &= has_exit);
        }
        Solution {
            is_of_pipes,
            supply: self.reach(
                conducts,
                |it| supplies(it) || it == Part::Body,
                |it, is_ahead| is_ahead || !it.is_one_way,
            ),
            exit: self.reach(conducts, is_exit, |it, is_ahead| {
                !(it.is_coupled || it.is_one_way && is_ahead)
            }),
            is_complete,
        }
    }
}

impl Solution {
    pub(super) fn is_complete(&self, vertex: usize) -> bool {
        self.is_complete[vertex]
    }

    /// Of the stretch between two vertices.
    pub(super) fn state(&self, [from, to]: [usize; 2]) -> NetworkState {
        let (Self { supply, exit, .. }, is_complete) = (self, self.is_complete[from]);
        match self.is_of_pipes {
            true if supply.surely[from] && exit.surely[to] => NetworkState::Flowing,
            true if !is_complete || supply.perhaps[from] && exit.perhaps[to] => {
                NetworkState::Unknown
            }
            true => NetworkState::Still,
            false if supply.surely[from] => NetworkState::Live,
            false if !is_complete || supply.perhaps[from] => NetworkState::Unknown,
            false if exit.surely[from] => NetworkState::Earthed,
            false if exit.perhaps[from] => NetworkState::Unknown,
            false => NetworkState::Dead,
        }
    }
}
