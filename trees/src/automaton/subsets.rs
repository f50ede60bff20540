//! The weighted subset construction: May and Knight (2006), "A better n-best list".
//!
//! A tree takes the automaton to a set of states, each with a weight. Scaled to sum to one, that
//! set is a state of the deterministic automaton, and the scale is the weight of the transition.

use super::{Automaton, States, Transition};
use crate::error::{Budget, Result};
use crate::weights::{ZERO, key};
use crate::{Semiring, State};

/// States in order, each with a score.
#[derive(Clone, Debug)]
pub(super) struct Subset(pub(super) Vec<(State, f64)>);

impl Subset {
    /// Sums the scores of each state and scales them to sum to one. Gives the scale too.
    pub(super) fn new(mut members: Vec<(State, f64)>, semiring: Semiring) -> (Self, f64) {
        members.sort_by_key(|&(state, _)| state);
        members.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            if is_same {
                first.1 = semiring.plus(first.1, later.1);
            }
            is_same
        });
        let scale = semiring.sum(members.iter().map(|&(_, score)| score));
        members.iter_mut().for_each(|(_, score)| *score -= scale);
        (Self(members), scale)
    }

    pub(super) fn score(&self, state: State) -> f64 {
        self.0.binary_search_by_key(&state, |&(state, _)| state).map_or(ZERO, |at| self.0[at].1)
    }

    /// A hash key that is equal for subsets that differ only by rounding.
    pub(super) fn key(&self) -> Vec<(State, u64)> {
        self.0.iter().map(|&(state, score)| (state, key(score))).collect()
    }
}

/// What to do with the subset that a symbol over known subsets leads to.
pub(super) enum Verdict {
    /// Put symbols over it too. It takes the next number.
    Explore,
    Pass,
    Stop,
}

/// One symbol over some of its children, and the transitions that still fit, with their scores.
struct Partial {
    children: States,
    fitting: Vec<(usize, f64)>,
}

impl Automaton {
    /// Calls `judge` once for each transition of the deterministic automaton whose children are
    /// explored subsets, with the subset that it reaches. The transition's state is the number that
    /// this subset would get if it were new.
    pub(super) fn explore(
        &self,
        budget: &mut Budget,
        mut judge: impl FnMut(Transition, &Subset) -> Verdict,
    ) -> Result<Vec<Subset>> {
        let mut search =
            Search { automaton: self, subsets: Vec::new(), holders: vec![Vec::new(); self.states] };
        // For each state, the transitions above it and its position there. Last come the leaves.
        let mut uses = vec![Vec::new(); self.states + 1];
        for (index, Transition { children, .. }) in self.transitions.iter().enumerate() {
            children
                .iter()
                .enumerate()
                .for_each(|(at, child)| uses[child.index()].push((at, index)));
            uses[self.states].extend(children.is_empty().then_some((0, index)));
        }
        let (mut above, mut newest) = (uses[self.states].clone(), None);
        loop {
            let group =
                |&(position, index): &(usize, usize)| (position, &self.transitions[index].symbol);
            above.sort_by_key(group);
            for same in above.chunk_by(|a, b| group(a) == group(b)) {
                let fitting = same.iter().map(|&(_, index)| (index, self.transitions[index].score));
                let mut open =
                    vec![Partial { children: States::new(), fitting: fitting.collect() }];
                let (position, symbol) = group(&same[0]);
                while let Some(partial) = open.pop() {
                    budget.spend(partial.fitting.len() + partial.children.len())?;
                    if let Some(newest) = newest.filter(|_| partial.children.len() < symbol.rank) {
                        search.extend(&partial, newest, position, &mut open);
                        continue;
                    }
                    let reached = partial
                        .fitting
                        .iter()
                        .map(|&(index, score)| (self.transitions[index].state, score));
                    let (subset, score) = Subset::new(reached.collect(), self.semiring);
                    let state = State::new(search.subsets.len());
                    let found = Transition {
                        symbol: symbol.clone(),
                        children: partial.children,
                        state,
                        score,
                    };
                    match judge(found, &subset) {
                        Verdict::Explore => search.add(subset),
                        Verdict::Pass => {}
                        Verdict::Stop => return Ok(search.subsets),
                    }
                }
            }
            let next = newest.map_or(0, |newest: State| newest.index() + 1);
            let Some(subset) = search.subsets.get(next) else { return Ok(search.subsets) };
            above = subset.0.iter().flat_map(|(state, _)| &uses[state.index()]).copied().collect();
            newest = Some(State::new(next));
        }
    }
}

struct Search<'a> {
    automaton: &'a Automaton,
    subsets: Vec<Subset>,
    /// For each state, the subsets that hold it, in order, with its score there.
    holders: Vec<Vec<(State, f64)>>,
}

impl Search<'_> {
    fn add(&mut self, subset: Subset) {
        for &(state, score) in &subset.0 {
            self.holders[state.index()].push((State::new(self.subsets.len()), score));
        }
        self.subsets.push(subset);
    }

    /// Chooses the next child in every way. The `newest` subset stands first at `position`, and
    /// no later subset stands anywhere, so that each list of children comes up once.
    fn extend(&self, partial: &Partial, newest: State, position: usize, open: &mut Vec<Partial>) {
        let (at, mut choices) = (partial.children.len(), Vec::new());
        for &(index, score) in &partial.fitting {
            let holders = &self.holders[self.automaton.transitions[index].children[at].index()];
            let older = holders.partition_point(|&(subset, _)| subset < newest);
            let end = older
                + usize::from(
                    at >= position && holders.get(older).is_some_and(|own| own.0 == newest),
                );
            let allowed = &holders[if at == position { older } else { 0 }..end];
            choices.extend(allowed.iter().map(|&(subset, own)| (subset, (index, score + own))));
        }
        choices.sort_by_key(|&(subset, _)| subset);
        for same in choices.chunk_by(|a, b| a.0 == b.0).rev() {
            let children = partial.children.iter().copied().chain([same[0].0]).collect();
            open.push(Partial { children, fitting: same.iter().map(|&(_, fit)| fit).collect() });
        }
    }
}
