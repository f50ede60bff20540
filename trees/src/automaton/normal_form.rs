//! Normal form and the removal of epsilon rules.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};

use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::numbering::{Numbering, for_each_tuple};
use crate::term::{Item, holes};
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Semiring, Shape, State};

/// Cuts a tree into one symbol over states. `state_of` gives a state that derives just the
/// subterm that it is handed, which is again one symbol over states.
pub(crate) fn split(
    tree: &[Item<State>],
    mut state_of: impl FnMut(Vec<Item<State>>) -> State,
) -> Vec<Item<State>> {
    let mut done: Vec<State> = Vec::new();
    let subterm = |item: &Item<State>, done: &mut Vec<State>| {
        let children = done.drain(done.len() - item.rank()..).rev().map(Item::Hole);
        [item.clone()].into_iter().chain(children).collect()
    };
    for item in tree[1..].iter().rev() {
        let state = item.hole().copied().unwrap_or_else(|| state_of(subterm(item, &mut done)));
        done.push(state);
    }
    subterm(&tree[0], &mut done)
}

/// The same for a string, which is cut into pairs from the left.
fn binarize(
    string: &[Item<State>],
    mut state_of: impl FnMut(Vec<Item<State>>) -> State,
) -> Vec<Item<State>> {
    let mut as_state = |items: Vec<Item<State>>| match items[..] {
        [Item::Hole(state)] => Item::Hole(state),
        _ => Item::Hole(state_of(items)),
    };
    let parts = string.iter().map(|item| vec![item.clone()]);
    parts.reduce(|left, right| vec![as_state(left), as_state(right)]).unwrap_or_default()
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
    /// For strings, a right side is at most one word or two states.
    pub fn normal_form(&self) -> Self {
        let mut normal = Self { rules: Vec::new(), names: self.names.clone(), ..*self };
        let (mut known, mut pieces) = (HashMap::new(), Vec::new());
        for rule in &self.rules {
            let state_of = |subterm: Vec<Item<State>>| {
                *known.entry(subterm).or_insert_with_key(|subterm| {
                    let state = normal.fresh_state();
                    pieces.push(Rule::new(state, subterm.clone(), ONE));
                    state
                })
            };
            let right = match self.shape {
                Shape::Trees => split(&rule.right, state_of),
                Shape::Strings => binarize(&rule.right, state_of),
            };
            normal.rules.push(Rule { right, ..*rule });
        }
        normal.rules.append(&mut pieces);
        normal
    }

    /// The same weights, trimmed, with no rule whose right side is just a state. Of a
    /// grammar of strings, only the start may still derive the empty string.
    pub fn without_epsilons(self, budget: &mut Budget) -> Result<Self> {
        let grammar = self.trimmed().without_empty_rules(budget)?;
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
                    holes(&rule.right).for_each(|&below| _ = needed.number(below));
                    rules.push(Rule::new(state, rule.right.clone(), score + rule.score));
                }
            }
            next += 1;
        }
        Ok(Self { rules, ..grammar }.trimmed())
    }

    fn without_empty_rules(mut self, budget: &mut Budget) -> Result<Self> {
        if self.rules.iter().all(|rule| !rule.right.is_empty()) {
            return Ok(self);
        }
        let mut wordless = self.clone();
        wordless.rules.retain(|rule| rule.right.iter().all(|item| item.hole().is_some()));
        let all: Vec<_> = (0..self.state_count()).map(|state| (State::new(state), ONE)).collect();
        let empty = wordless.with_starts(&all).sums()?;
        let empty = |item: &Item<State>| item.hole().map_or(ZERO, |state| empty[state.index()]);

        for rule in std::mem::take(&mut self.rules) {
            let ways: Vec<_> =
                rule.right.iter().map(|item| 1 + usize::from(empty(item) != ZERO)).collect();
            for_each_tuple(&ways, |is_dropped| {
                let mut shorter = Rule::new(rule.state, Vec::new(), rule.score);
                for (item, &is_dropped) in rule.right.iter().zip(is_dropped) {
                    match is_dropped {
                        0 => shorter.right.push(item.clone()),
                        _ => shorter.score += empty(item),
                    }
                }
                self.rules.extend((!shorter.right.is_empty()).then_some(shorter));
                budget.spend(ways.len())
            })?;
        }
        let (whole, start) = (Item::Hole(self.start), self.fresh_state());
        self.rules.push(Rule::new(start, Vec::new(), empty(&whole)));
        self.rules.push(Rule::new(start, vec![whole], ONE));
        Ok(Self { start, ..self }.trimmed())
    }
}
