//! Disambiguation: one derivation for each tree, without determinising.
//!
//! Two states are *rivals* if some context accepts both. Only rivals can give one tree two
//! derivations, so each state is paired with the weighted subset of just its rivals that the
//! tree reaches. Of the transitions that bring a tree to a state, the first is kept, and it
//! carries the weight of them all. An unambiguous automaton comes out as it went in.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};

use super::subsets::Subset;
use super::{Automaton, States, Transition};
use crate::error::{Budget, Result};
use crate::numbering::{Numbering, for_each_tuple};
use crate::weights::ZERO;
use crate::{Grammar, State};

impl Grammar {
    /// The same weights with one derivation for each tree. It is often far smaller than the
    /// deterministic automaton, and can exist where that does not.
    pub fn disambiguated(&self, budget: &mut Budget) -> Result<Self> {
        let automaton = Automaton::new(self, budget)?;
        let rivals = automaton.rival_transitions(budget)?;
        let mut uses = vec![Vec::new(); automaton.states];
        let mut built = Construction {
            automaton: &automaton,
            rivals: &rivals,
            known: Numbering::default(),
            subsets: Vec::new(),
            transitions: Vec::new(),
        };
        for (index, Transition { children, .. }) in automaton.transitions.iter().enumerate() {
            children
                .iter()
                .enumerate()
                .for_each(|(at, child)| uses[child.index()].push((at, index)));
            if children.is_empty() {
                built.add(index, States::new(), budget)?;
            }
        }
        // For each old state, the new ones taken up so far.
        let (mut variants, mut next) = (vec![Vec::new(); automaton.states], 0);
        while let Some(&(old, _)) = built.known.keys().get(next) {
            variants[old.index()].push(State::new(next));
            for &(position, index) in &uses[old.index()] {
                // The newest state is used at `position` and at no earlier one, so that each list
                // of children is made only once.
                let choices =
                    automaton.transitions[index].children.iter().enumerate().map(|(at, &child)| {
                        let all = &variants[child.index()][..];
                        let (older, newest) = all.split_at(all.len() - usize::from(child == old));
                        [older, newest, all]
                            [usize::from(at >= position) + usize::from(at > position)]
                    });
                let choices: Vec<_> = choices.collect();
                for_each_tuple(&Vec::from_iter(choices.iter().map(|own| own.len())), |tuple| {
                    built.add(
                        index,
                        choices.iter().zip(tuple).map(|(own, &at)| own[at]).collect(),
                        budget,
                    )
                })?;
            }
            next += 1;
        }
        let start = automaton.finals[0].0;
        let states = built.known.keys().iter().zip(&built.subsets).enumerate();
        let finals = states.filter(|(_, ((old, _), _))| *old == start);
        let finals =
            finals.map(|(new, (_, subset))| (State::new(new), subset.score(start))).collect();
        let (semiring, transitions) = (automaton.semiring, built.transitions);
        Ok(Automaton { semiring, states: next, transitions, finals }.into_grammar())
    }
}

struct Construction<'a> {
    automaton: &'a Automaton,
    rivals: &'a [Vec<usize>],
    known: Numbering<(State, Vec<(State, u64)>)>,
    subsets: Vec<Subset>,
    transitions: Vec<Transition>,
}

impl Construction<'_> {
    /// Copies a transition over new states, unless an earlier one does its work.
    fn add(&mut self, index: usize, children: States, budget: &mut Budget) -> Result<()> {
        let (own, mut reached) = (&self.automaton.transitions[index], Vec::new());
        budget.spend(self.rivals[index].len() * (1 + children.len()))?;
        for &other in &self.rivals[index] {
            let rival = &self.automaton.transitions[other];
            let below = rival.children.iter().zip(&children);
            let score = below
                .fold(rival.score, |sum, (&old, new)| sum + self.subsets[new.index()].score(old));
            if score != ZERO && other < index && rival.state == own.state {
                return Ok(());
            }
            reached.extend((score != ZERO).then_some((rival.state, score)));
        }
        let (subset, score) = Subset::new(reached, self.automaton.semiring);
        let (state, is_new) = self.known.insert((own.state, subset.key()));
        self.subsets.extend(is_new.then_some(subset));
        self.transitions.push(Transition {
            symbol: own.symbol.clone(),
            children,
            state: State::new(state),
            score,
        });
        Ok(())
    }
}

impl Automaton {
    /// For each transition, those that another derivation of some tree has in the same place.
    /// They are the useful transitions of the automaton's product with itself.
    fn rival_transitions(&self, budget: &mut Budget) -> Result<Vec<Vec<usize>>> {
        let (mut of_state, mut of_symbol) =
            (vec![Vec::new(); self.states], HashMap::<_, Vec<_>>::new());
        for (index, transition) in self.transitions.iter().enumerate() {
            of_state[transition.state.index()].push(index);
            of_symbol.entry((transition.state, &transition.symbol)).or_default().push(index);
        }
        let (mut pairs, mut product, mut next) =
            (Numbering::default(), CyclicBuilder::default(), 0);
        pairs.number((self.finals[0].0, self.finals[0].0));
        while let Some(&(left, right)) = pairs.keys().get(next) {
            for &index in &of_state[left.index()] {
                let own = &self.transitions[index];
                for &other in of_symbol.get(&(right, &own.symbol)).into_iter().flatten() {
                    budget.spend(1 + own.children.len())?;
                    let below = own.children.iter().zip(&self.transitions[other].children);
                    let tails =
                        below.map(|(&left, &right)| NodeId::new(pairs.number((left, right))));
                    product.add_edge(NodeId::new(next), (index, other), tails);
                }
            }
            next += 1;
        }
        let mut rivals = vec![Vec::new(); self.transitions.len()];
        for &(index, other) in
            product.finish(NodeId::new(0)).iter().flat_map(|forest| forest.labels())
        {
            rivals[index].push(other);
        }
        Ok(rivals)
    }
}
