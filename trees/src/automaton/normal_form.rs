//! Normal form and the removal of epsilon rules.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};

use crate::error::{Budget, Result, refuse};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::term::Item;
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, State};

/// Cuts a tree into one symbol over states. `state_of` gives a state that derives just the
/// piece that it is handed, which is again one symbol over states.
pub(crate) fn split(
    tree: &[Item<State>],
    mut state_of: impl FnMut(Vec<Item<State>>) -> State,
) -> Vec<Item<State>> {
    let mut done: Vec<State> = Vec::new();
    let piece = |item: &Item<State>, done: &mut Vec<State>| {
        let children = done.drain(done.len() - item.rank()..).rev().map(Item::Hole);
        [item.clone()].into_iter().chain(children).collect()
    };
    for item in tree[1..].iter().rev() {
        let state = item.hole().copied().unwrap_or_else(|| state_of(piece(item, &mut done)));
        done.push(state);
    }
    piece(&tree[0], &mut done)
}

/// The states that epsilon rules lead to from `state`, itself first, each with the sum over the
/// ways there. `epsilons` gives the targets and scores of one state's epsilon rules.
pub(crate) fn closure(
    state: State,
    semiring: Semiring,
    mut epsilons: impl FnMut(State) -> Result<Vec<(State, f64)>>,
) -> Result<Vec<(State, f64)>> {
    let mut next = epsilons(state)?;
    if next.is_empty() {
        return Ok(vec![(state, ONE)]);
    }
    let (mut reached, mut paths) = (Numbering::default(), CyclicBuilder::default());
    paths.add_edge(NodeId::new(reached.number(state)), ONE, []);
    for from in 0.. {
        for (to, score) in next {
            paths.add_edge(NodeId::new(reached.number(to)), score, [NodeId::new(from)]);
        }
        let Some(&state) = reached.keys().get(from + 1) else { break };
        next = epsilons(state)?;
    }
    let top = NodeId::new(reached.len());
    paths.add_edge(top, ONE, (0..reached.len()).map(NodeId::new));
    let paths = paths.finish(top).expect("every state was reached");
    let mut found: Vec<_> = reached.keys().iter().map(|&state| (state, ONE)).collect();
    for (node, sum) in paths.nodes().zip(semiring.sums(&paths, |edge| *paths.label(edge))?) {
        if let Some((_, score)) = found.get_mut(paths.origin(node).index()) {
            *score = sum;
        }
    }
    Ok(found)
}

impl Grammar {
    /// The same derivations with rules that are each one symbol over states, or one state.
    pub fn normal_form(&self) -> Result<Self> {
        if self.shape == Shape::Strings {
            return refuse("this needs a grammar of trees, and was given one of strings");
        }
        let mut normal = Self { rules: Vec::new(), names: self.names.clone(), ..*self };
        let (mut known, mut pieces) = (HashMap::new(), Vec::new());
        for rule in &self.rules {
            let right = split(&rule.right, |piece| {
                *known.entry(piece).or_insert_with_key(|piece| {
                    let state = normal.fresh_state();
                    pieces.push(Rule::new(state, piece.clone(), ONE));
                    state
                })
            });
            normal.rules.push(Rule { right, ..*rule });
        }
        normal.rules.append(&mut pieces);
        Ok(normal)
    }

    /// The same weights, trimmed, with no rule whose right side is just a state.
    pub fn without_epsilons(self, budget: &mut Budget) -> Result<Self> {
        let grammar = self.trimmed();
        if grammar.rules.iter().all(|rule| rule.epsilon().is_none()) {
            return Ok(grammar);
        }
        let mut own = vec![(Vec::new(), Vec::new()); grammar.state_count()];
        for rule in &grammar.rules {
            let (epsilons, others) = &mut own[rule.state.index()];
            match rule.epsilon() {
                Some(target) => epsilons.push((target, rule.score)),
                None => others.push(rule),
            }
        }
        // Only the start and the states below symbols are still needed.
        let (mut needed, mut rules, mut next) = (Numbering::default(), Vec::new(), 0);
        needed.number(grammar.start);
        while let Some(&state) = needed.keys().get(next) {
            let epsilons = |state: State| budget.spend(1).map(|()| own[state.index()].0.clone());
            for (target, score) in closure(state, grammar.semiring, epsilons)? {
                for rule in &own[target.index()].1 {
                    budget.spend(rule.right.len())?;
                    crate::term::holes(&rule.right).for_each(|&below| _ = needed.number(below));
                    rules.push(Rule::new(state, rule.right.clone(), score + rule.score));
                }
            }
            next += 1;
        }
        Ok(Self { rules, ..grammar }.trimmed())
    }
}
