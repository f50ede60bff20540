//! Runs a grammar bottom-up over one tree.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};
use smallvec::SmallVec;

use super::{Chart, Step};
use crate::error::{Budget, Result};
use crate::numbering::Numbering;
use crate::term::{Ends, Item, Ranked};
use crate::{Grammar, State, Term};

pub(crate) struct TreeParser {
    grammar: Grammar,
    /// The rules by their root symbols.
    by_root: HashMap<Ranked, Vec<usize>>,
    /// The epsilon rules by the states that they lead to.
    by_target: Vec<Vec<usize>>,
}

impl TreeParser {
    pub(super) fn new(grammar: Grammar) -> Self {
        let mut by_root = HashMap::<_, Vec<_>>::new();
        let mut by_target = vec![Vec::new(); grammar.state_count()];
        for (index, rule) in grammar.rules.iter().enumerate() {
            match &rule.right[0] {
                Item::Symbol(root) => by_root.entry(root.clone()).or_default().push(index),
                Item::Hole(target) => by_target[target.index()].push(index),
            }
        }
        Self { grammar, by_root, by_target }
    }

    pub(super) fn parse(&self, tree: &Term, budget: &mut Budget) -> Result<Option<Chart>> {
        let (ends, symbols) = (Ends::new(&tree.0), Vec::from_iter(tree.symbols()));
        // A node of the chart is a state that derives the subtree at a position.
        let (mut nodes, mut chart) =
            (Numbering::<(State, u32)>::default(), CyclicBuilder::default());
        let mut tails = SmallVec::<[_; 8]>::new();
        for (position, &symbol) in symbols.iter().enumerate().rev() {
            let mut next = nodes.len();
            for &index in self.by_root.get(symbol).into_iter().flatten() {
                let (rule, mut at) = (&self.grammar.rules[index], position + 1);
                tails.clear();
                let fits = rule.right[1..].iter().all(|item| match item {
                    Item::Symbol(own) => {
                        at += 1;
                        symbols[at - 1] == own
                    }
                    Item::Hole(state) => {
                        let child = nodes.get(&(*state, at as u32));
                        tails.extend(child.map(NodeId::new));
                        at = ends.after(at);
                        child.is_some()
                    }
                });
                if fits {
                    budget.spend(1)?;
                    let head = NodeId::new(nodes.number((rule.state, position as u32)));
                    chart.add_edge(head, Step::Rule(index), tails.iter().copied());
                }
            }
            while let Some(&(state, at)) = nodes.keys().get(next) {
                for &index in &self.by_target[state.index()] {
                    budget.spend(1)?;
                    let head = NodeId::new(nodes.number((self.grammar.rules[index].state, at)));
                    chart.add_edge(head, Step::Rule(index), [NodeId::new(next)]);
                }
                next += 1;
            }
        }
        Ok(nodes.get(&(self.grammar.start, 0)).and_then(|root| chart.finish(NodeId::new(root))))
    }
}
