//! The derivations of one tree under a context-free tree grammar.
//!
//! All that matters of an argument is which subtree of that tree it is, or that it is none, since a
//! rule may yet drop it. So a state is *called* with finitely many lists of arguments, and has
//! finitely many results for each. Calls are made as rules ask for them, until none gains a result.

use std::collections::BTreeSet;

use mori_forest::{CyclicBuilder, NodeId};

use super::{ContextFreeTreeGrammar, Node, Rule};
use crate::error::{Budget, Result};
use crate::numbering::Numbering;
use crate::term::Ranked;
use crate::weights::ZERO;
use crate::{State, Term, Weight};

/// A subtree by its number, or `None` for any other tree.
type Value = Option<usize>;

/// One way through a right side, from its end.
#[derive(Clone, Default)]
struct Run {
    values: Vec<Value>,
    tails: Vec<NodeId>,
}

#[derive(Default)]
struct Call {
    results: Vec<(Value, NodeId)>,
    callers: BTreeSet<usize>,
    /// Each with its head and its rule's score.
    edges: Vec<(NodeId, f64, Vec<NodeId>)>,
}

#[derive(Default)]
struct Chart {
    /// Each by its root and its children, from the last.
    subtrees: Numbering<(Ranked, Vec<Value>)>,
    numbers: Numbering<(State, Vec<Value>)>,
    calls: Vec<Call>,
    nodes: Numbering<(usize, Value)>,
    open: BTreeSet<usize>,
}

impl ContextFreeTreeGrammar {
    /// The weight of a tree: the sum over its derivations, which is zero if it has none.
    pub fn weight_of(&self, tree: &Term, budget: &mut Budget) -> Result<Weight> {
        let (mut chart, mut roots) = (Chart::default(), Vec::new());
        for symbol in tree.symbols().rev() {
            let children = roots.split_off(roots.len() - symbol.rank);
            roots.push(Some(chart.subtrees.number((symbol.clone(), children))));
        }
        let start = chart.call(State::new(0), Vec::new());
        while let Some(call) = chart.open.pop_last() {
            let state = chart.numbers.keys()[call].0;
            chart.calls[call].edges.clear();
            for rule in self.rules.iter().filter(|rule| rule.state == state && rule.score != ZERO) {
                chart.apply(rule, call, budget)?;
            }
        }

        let mut builder = CyclicBuilder::default();
        for (head, score, tails) in chart.calls.iter().flat_map(|call| &call.edges) {
            builder.add_edge(*head, *score, tails.iter().copied());
        }
        let goal = chart.calls[start].results.iter().find(|&&(value, _)| roots == [value]);
        let Some(forest) = goal.and_then(|&(_, node)| builder.finish(node)) else {
            return Ok(self.semiring.weight(ZERO));
        };
        let sums = self.semiring.sums(&forest, |edge| *forest.label(edge))?;
        Ok(self.semiring.weight(sums[forest.root().index()]))
    }
}

impl Chart {
    /// The arguments are listed from the last.
    fn call(&mut self, state: State, arguments: Vec<Value>) -> usize {
        let (call, is_new) = self.numbers.insert((state, arguments));
        if is_new {
            self.calls.push(Call::default());
            self.open.insert(call);
        }
        call
    }

    fn apply(&mut self, rule: &Rule, call: usize, budget: &mut Budget) -> Result<()> {
        let (arguments, mut runs) = (self.numbers.keys()[call].1.clone(), vec![Run::default()]);
        for node in rule.right.iter().rev() {
            for mut run in std::mem::take(&mut runs) {
                budget.spend(1)?;
                let value = match *node {
                    Node::Variable(place) => arguments[arguments.len() - 1 - place],
                    Node::Symbol(ref own) => {
                        let children = run.values.split_off(run.values.len() - own.rank);
                        self.subtrees.get(&(own.clone(), children))
                    }
                    Node::State(state, rank) => {
                        let inner = self.call(state, run.values.split_off(run.values.len() - rank));
                        self.calls[inner].callers.insert(call);
                        budget.spend(self.calls[inner].results.len())?;
                        runs.extend(self.calls[inner].results.iter().map(|&(value, node)| Run {
                            values: [&run.values[..], &[value]].concat(),
                            tails: [&run.tails[..], &[node]].concat(),
                        }));
                        continue;
                    }
                };
                run.values.push(value);
                runs.push(run);
            }
        }
        for Run { values, tails } in runs {
            let ((head, is_new), own) =
                (self.nodes.insert((call, values[0])), &mut self.calls[call]);
            own.edges.push((NodeId::new(head), rule.score, tails));
            if is_new {
                own.results.push((values[0], NodeId::new(head)));
                self.open.extend(&own.callers);
            }
        }
        Ok(())
    }
}
