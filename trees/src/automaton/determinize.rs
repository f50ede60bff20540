//! Determinisation, and the complement that it gives.

use hashbrown::{HashMap, HashSet};

use super::subsets::Verdict;
use super::{Automaton, States, Transition};
use crate::error::{Budget, Result};
use crate::numbering::{Numbering, for_each_tuple};
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Shape, State};

impl Automaton {
    pub(super) fn determinized(&self, budget: &mut Budget) -> Result<Self> {
        let (mut known, mut transitions) = (Numbering::default(), Vec::new());
        let subsets = self.explore(budget, |transition, subset| {
            let (state, is_new) = known.insert(subset.key());
            transitions.push(Transition { state: State::new(state), ..transition });
            if is_new { Verdict::Explore } else { Verdict::Pass }
        })?;
        let scores = subsets.iter().map(|subset| subset.score(self.finals[0].0));
        let finals =
            (0..).map(State::new).zip(scores).filter(|&(_, score)| score != ZERO).collect();
        Ok(Self { semiring: self.semiring, states: subsets.len(), transitions, finals })
    }
}

impl Grammar {
    /// The same weights from a deterministic bottom-up automaton, so that each tree has one
    /// derivation. Some weighted grammars with cycles have none, and use up any budget.
    pub fn determinized(&self, budget: &mut Budget) -> Result<Self> {
        Ok(Automaton::new(self, budget)?.determinized(budget)?.into_grammar())
    }

    /// The trees that this grammar does not derive, without weights. They are made of its own
    /// symbols and those of `others`, each with the ranks that it has there.
    pub fn complement(&self, others: &[Self], budget: &mut Budget) -> Result<Self> {
        let known = Automaton::unweighted(self, budget)?.determinized(budget)?;
        let targets: HashMap<_, _> = known
            .transitions
            .iter()
            .map(|own| ((&own.symbol, &own.children[..]), own.state))
            .collect();
        let mut alphabet: Vec<_> = others.iter().chain([self]).flat_map(Self::alphabet).collect();
        alphabet.sort();
        alphabet.dedup();

        let (sink, states, mut transitions) =
            (State::new(known.states), known.states + 1, Vec::new());
        for symbol in &alphabet {
            for_each_tuple(&vec![states; symbol.rank], |tuple| {
                let children: States = tuple.iter().copied().map(State::new).collect();
                let state = targets.get(&(symbol, &children[..])).copied().unwrap_or(sink);
                transitions.push(Transition {
                    symbol: symbol.clone(),
                    children,
                    state,
                    score: ONE,
                });
                budget.spend(1 + symbol.rank)
            })?;
        }
        let accepting: HashSet<_> = known.finals.iter().map(|&(state, _)| state).collect();
        let rejecting = (0..states).map(State::new).filter(|state| !accepting.contains(state));
        let finals = rejecting.map(|state| (state, ONE)).collect();
        Ok(Automaton { semiring: known.semiring, states, transitions, finals }.into_grammar())
    }

    /// Whether, in normal form, a symbol over states leads to at most one state. Epsilon rules
    /// are allowed only where they name the final states.
    pub fn is_deterministic_bottom_up(&self) -> bool {
        let (normal, mut seen) = (self.normal_form(), HashSet::new());
        let names_finals = !self.is_called(self.start);
        self.shape == Shape::Trees
            && normal.rules.iter().all(|rule| {
                seen.insert(&rule.right)
                    && (rule.epsilon().is_none() || names_finals && rule.state == self.start)
            })
    }

    /// Whether a state has at most one rule for a symbol, and no epsilon rule.
    pub fn is_deterministic_top_down(&self) -> bool {
        let mut seen = HashSet::new();
        self.shape == Shape::Trees
            && self.rules.iter().all(|rule| {
                rule.right[0].symbol().is_some_and(|root| seen.insert((rule.state, root)))
            })
    }
}
