//! Determinisation, and the complement that it gives.

use hashbrown::{HashMap, HashSet};

use super::subsets::{Subset, Verdict};
use super::{Automaton, States, Transition};
use crate::error::{Budget, Result};
use crate::numbering::{Numbering, for_each_tuple};
use crate::symbol::Symbol;
use crate::term::Ranked;
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Semiring, Shape, State};

/// `symbol(children) -> state`, for an automaton whose owner keeps the names of both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NumberedTransition {
    /// The symbol's number.
    pub symbol: usize,
    /// The states of the children, from the left.
    pub children: Vec<usize>,
    /// The state that the transition leads to.
    pub state: usize,
}

/// The subset construction for an unweighted bottom-up automaton that is not kept as a [`Grammar`].
/// Gives the deterministic transitions, and for each new state the old states in it.
///
/// ```
/// use mori_trees::{Budget, NumberedTransition, subset_construction};
///
/// let leaf = |state| NumberedTransition { symbol: 7, children: Vec::new(), state };
/// let (transitions, subsets) = subset_construction(&[leaf(0), leaf(1)], &mut Budget::default())?;
/// assert_eq!((transitions, subsets), (vec![leaf(0)], vec![vec![0, 1]]));
/// # Ok::<(), mori_trees::Error>(())
/// ```
pub fn subset_construction(
    transitions: &[NumberedTransition],
    budget: &mut Budget,
) -> Result<(Vec<NumberedTransition>, Vec<Vec<usize>>)> {
    let named = |own: &NumberedTransition| Transition {
        symbol: Ranked { symbol: Symbol::new(&own.symbol.to_string()), rank: own.children.len() },
        children: own.children.iter().copied().map(State::new).collect(),
        state: State::new(own.state),
        score: ONE,
    };
    let numbered = |own: Transition| NumberedTransition {
        symbol: own.symbol.symbol.text().parse().expect("a symbol that was named by its number"),
        children: own.children.iter().map(|child| child.index()).collect(),
        state: own.state.index(),
    };
    let states = transitions.iter().flat_map(|own| own.children.iter().chain([&own.state]));
    let automaton = Automaton {
        semiring: Semiring::Boolean,
        states: states.max().map_or(0, |last| last + 1),
        transitions: transitions.iter().map(named).collect(),
        finals: Vec::new(),
    };
    let (transitions, subsets) = automaton.subset_transitions(budget)?;
    let members = |subset: &Subset| subset.0.iter().map(|(state, _)| state.index()).collect();
    Ok((transitions.into_iter().map(numbered).collect(), subsets.iter().map(members).collect()))
}

impl Automaton {
    /// The transitions between all the subsets that trees reach, and those subsets.
    fn subset_transitions(&self, budget: &mut Budget) -> Result<(Vec<Transition>, Vec<Subset>)> {
        let (mut known, mut transitions) = (Numbering::default(), Vec::new());
        let subsets = self.explore(budget, |transition, subset| {
            let (state, is_new) = known.insert(subset.key());
            transitions.push(Transition { state: State::new(state), ..transition });
            if is_new { Verdict::Explore } else { Verdict::Pass }
        })?;
        Ok((transitions, subsets))
    }

    pub(super) fn determinized(&self, budget: &mut Budget) -> Result<Self> {
        let (transitions, subsets) = self.subset_transitions(budget)?;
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
