//! Minimisation of deterministic weighted automata, by pushing weights and then merging.
//!
//! Two states can merge if every context weighs them in the same proportion. So first find the
//! states that the same contexts accept, choose one context for each such class, and push weight
//! until it weighs one for every member. Proportional states are then equal, and are merged as
//! if the weights were part of the symbols.

use super::{Automaton, States};
use crate::error::{Budget, Result};
use crate::numbering::Numbering;
use crate::weights::{ONE, ZERO, key};
use crate::{Grammar, State};

/// For each state, the transitions above it as (context, transition), in order. A context is a
/// symbol with one child missing, so a deterministic automaton has each at most once in a list.
type Above = Vec<Vec<(usize, usize)>>;

impl Grammar {
    /// The deterministic bottom-up automaton with these weights that has the fewest states.
    /// As with [`determinized`](Self::determinized), there may be none.
    pub fn minimized(&self, budget: &mut Budget) -> Result<Self> {
        let mut automaton = Automaton::new(self, budget)?.determinized(budget)?;
        let above = automaton.contexts(budget)?;
        let mut classes = vec![0; automaton.states];
        automaton.finals.iter().for_each(|(state, _)| classes[state.index()] = 1);
        let classes = automaton.refine(classes, &above, |_| 0, budget)?;
        automaton.push(&classes, &above);
        let classes = automaton.refine(classes, &above, key, budget)?;
        Ok(automaton.merged(&classes).into_grammar())
    }
}

impl Automaton {
    fn contexts(&self, budget: &mut Budget) -> Result<Above> {
        let (mut contexts, mut above) = (Numbering::default(), vec![Vec::new(); self.states]);
        for (index, transition) in self.transitions.iter().enumerate() {
            for (position, child) in transition.children.iter().enumerate() {
                let (before, after) =
                    (&transition.children[..position], &transition.children[position + 1..]);
                budget.spend(transition.children.len())?;
                above[child.index()]
                    .push((contexts.number((&transition.symbol, before, after)), index));
            }
        }
        above.iter_mut().for_each(|own| own.sort_unstable());
        Ok(above)
    }

    /// Splits classes until their members lead to the same classes with the same weights.
    fn refine(
        &self,
        mut classes: Vec<usize>,
        above: &Above,
        weight: impl Fn(f64) -> u64,
        budget: &mut Budget,
    ) -> Result<Vec<usize>> {
        let mut count = 0;
        loop {
            budget.spend(self.states)?;
            let mut signatures = Numbering::default();
            let step = |&(context, index): &(usize, usize)| {
                let transition = &self.transitions[index];
                (context, classes[transition.state.index()], weight(transition.score))
            };
            let finer = classes.iter().zip(above);
            classes = finer
                .map(|(&class, own)| {
                    signatures.number((class, Vec::from_iter(own.iter().map(step))))
                })
                .collect();
            if std::mem::replace(&mut count, signatures.len()) == signatures.len() {
                return Ok(classes);
            }
        }
    }

    fn push(&mut self, classes: &[usize], above: &Above) {
        let (mut members, mut below) =
            (vec![Vec::new(); self.states], vec![Vec::new(); self.states]);
        for (state, own) in above.iter().enumerate() {
            members[classes[state]].push(state);
            for (place, &(_, index)) in own.iter().enumerate() {
                below[classes[self.transitions[index].state.index()]].push((classes[state], place));
            }
        }
        // For each state, its weight in the context chosen for its class. Final states use the
        // empty context.
        let (mut weights, mut chosen, mut next) =
            (vec![ZERO; self.states], Numbering::default(), 0);
        for (state, score) in &mut self.finals {
            weights[state.index()] = std::mem::replace(score, ONE);
            chosen.number(classes[state.index()]);
        }
        while let Some(&upper) = chosen.keys().get(next) {
            // The members of a class have the same contexts, so one index names a context for them
            // all.
            for &(class, place) in below[upper].iter().filter(|&&(class, _)| chosen.insert(class).1)
            {
                for &state in &members[class] {
                    let transition = &self.transitions[above[state][place].1];
                    weights[state] = transition.score + weights[transition.state.index()];
                }
            }
            next += 1;
        }
        for transition in &mut self.transitions {
            let taken: f64 = transition.children.iter().map(|child| weights[child.index()]).sum();
            transition.score += weights[transition.state.index()] - taken;
        }
    }

    /// Keeps the first state of each class.
    fn merged(mut self, classes: &[usize]) -> Self {
        let mut firsts = vec![None; self.states];
        let first =
            |(state, &class): (usize, &usize)| *firsts[class].get_or_insert(State::new(state));
        let firsts: States = classes.iter().enumerate().map(first).collect();
        let is_first = |state: &State| firsts[state.index()] == *state;
        self.transitions.retain(|transition| transition.children.iter().all(is_first));
        self.transitions
            .iter_mut()
            .for_each(|transition| transition.state = firsts[transition.state.index()]);
        self.finals.retain(|(state, _)| is_first(state));
        self
    }
}
