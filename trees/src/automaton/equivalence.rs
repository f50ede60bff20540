//! Whether two grammars agree, and if not, a tree on which they differ.

use hashbrown::HashSet;

use super::subsets::{Subset, Verdict};
use super::{Automaton, Transition};
use crate::error::{Budget, Result};
use crate::term::Item;
use crate::weights::ZERO;
use crate::{Grammar, State, Term};

/// Weights within this share of each other are the same.
const TOLERANCE: f64 = 1e-6;

impl Grammar {
    /// Whether two tree grammars derive the same trees, whatever their weights.
    pub fn is_equivalent(&self, other: &Self, budget: &mut Budget) -> Result<bool> {
        Ok(self.counterexample(other, budget)?.is_none())
    }

    /// A tree that just one of two tree grammars derives, if there is one.
    pub fn counterexample(&self, other: &Self, budget: &mut Budget) -> Result<Option<Term>> {
        let both =
            Automaton::unweighted(self, budget)?.beside(Automaton::unweighted(other, budget)?);
        let mut seen = HashSet::new();
        both.first_difference(budget, |subset| seen.insert(subset.key()))
    }

    /// A tree to which two tree grammars give different weights, if there is one.
    ///
    /// The weights of a tree in all the states form a vector, and transitions are linear in those
    /// vectors. So a tree need only be extended if its vector is linearly independent of the
    /// earlier ones, and the search always ends. With tropical weights the question is undecidable,
    /// and the search ends only where determinising does.
    pub fn weighted_counterexample(
        &self,
        other: &Self,
        budget: &mut Budget,
    ) -> Result<Option<Term>> {
        let semiring = self.shared_semiring(other)?;
        let mut automaton =
            |grammar: &Self| Automaton::new(&Self { semiring, ..grammar.clone() }, budget);
        let both = automaton(self)?.beside(automaton(other)?);
        let (mut seen, mut basis) = (HashSet::new(), Basis::default());
        both.first_difference(budget, |subset| {
            seen.insert(subset.key()) && (!semiring.adds() || basis.extend(subset))
        })
    }
}

impl Automaton {
    /// Both automata as one, with the final state of each.
    fn beside(mut self, other: Self) -> Self {
        let offset = self.states;
        let shift = |state: State| State::new(offset + state.index());
        self.transitions.extend(other.transitions.into_iter().map(|transition| Transition {
            children: transition.children.iter().copied().map(shift).collect(),
            state: shift(transition.state),
            ..transition
        }));
        self.finals.extend(other.finals.iter().map(|&(state, score)| (shift(state), score)));
        Self { states: offset + other.states, ..self }
    }

    /// The first tree found whose scores in the two final states differ.
    fn first_difference(
        &self,
        budget: &mut Budget,
        mut is_new: impl FnMut(&Subset) -> bool,
    ) -> Result<Option<Term>> {
        let (mut firsts, mut differs) = (Vec::new(), false);
        self.explore(budget, |transition, subset| {
            let [a, b] = [0, 1].map(|side| subset.score(self.finals[side].0));
            differs = (a, b) != (ZERO, ZERO) && (a - b).abs() > TOLERANCE;
            if !differs && !is_new(subset) {
                return Verdict::Pass;
            }
            firsts.push(transition);
            if differs { Verdict::Stop } else { Verdict::Explore }
        })?;
        let (mut items, mut open) = (Vec::new(), Vec::from_iter(firsts.last().filter(|_| differs)));
        while let Some(transition) = open.pop() {
            budget.spend(1)?;
            items.push(Item::Symbol(transition.symbol.clone()));
            open.extend(transition.children.iter().rev().map(|child| &firsts[child.index()]));
        }
        Ok(differs.then_some(Term(items)))
    }
}

/// Sparse vectors in row echelon form, keyed by their pivot. The pivot entry is always 1, and is
/// not stored.
#[derive(Default)]
struct Basis(hashbrown::HashMap<State, Vec<(State, f64)>>);

impl Basis {
    /// Adds a vector unless the others span it.
    fn extend(&mut self, subset: &Subset) -> bool {
        // Each entry also keeps the sum of its terms' magnitudes, to tell a rounding error from a
        // value.
        let entry = |&(state, score): &(State, f64)| (state, (score.exp(), score.exp()));
        let mut rest: std::collections::BTreeMap<_, _> = subset.0.iter().map(entry).collect();
        let is_left = |(value, size): (f64, f64)| value.abs() > size * TOLERANCE / 100.0;
        while let Some((state, (value, size))) = rest.pop_first() {
            if !is_left((value, size)) {
                continue;
            }
            let Some(row) = self.0.get(&state) else {
                let left = rest.into_iter().filter(|&(_, own)| is_left(own));
                self.0.insert(state, left.map(|(state, own)| (state, own.0 / value)).collect());
                return true;
            };
            for &(state, factor) in row {
                let (sum, size) = rest.entry(state).or_default();
                *sum -= value * factor;
                *size += (value * factor).abs();
            }
        }
        false
    }
}
