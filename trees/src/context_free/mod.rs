//! Context-free tree grammars: states with arguments, which a rule may copy or drop.
//!
//! Derivation is inside-out: an argument is derived first, and then all its copies are the same
//! tree. So the derivations themselves are those of a regular grammar, and they are searched as any
//! other. `member` has the way back, from a tree to its derivations.

mod member;

use mori_forest::{CyclicBuilder, CyclicForest, EdgeId};

use crate::error::{Budget, Result};
use crate::symbol::Symbol;
use crate::term::{Item, Ranked, map_holes};
use crate::weights::ZERO;
use crate::{Semiring, State, Term, Weight};

/// A node of a right side.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Symbol(Ranked),
    /// With the number of its arguments.
    State(State, usize),
    /// By its place among the rule's own.
    Variable(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) state: State,
    pub(crate) variables: Vec<Symbol>,
    /// In preorder.
    pub(crate) right: Vec<Node>,
    pub(crate) score: f64,
}

impl Rule {
    fn calls(&self) -> impl Iterator<Item = State> {
        self.right
            .iter()
            .filter_map(|node| if let Node::State(state, _) = *node { Some(state) } else { None })
    }
}

/// A weighted context-free tree grammar. Read one with [`Machine::read`](crate::Machine::read).
///
/// ```
/// use mori_text::LineReader;
/// use mori_trees::{Budget, Machine, Semiring};
///
/// let text = "q0 \n q0 -> b # 0.5 \n q0 -> q1(q0) # 0.5 \n q1(x) -> a(x x)";
/// let machine = Machine::read(&mut LineReader::from_text("example", text)?, Semiring::Probability)?;
/// let Machine::ContextFreeTrees(grammar) = machine else { unreachable!() };
/// let (tree, weight) = &grammar.best(3, &mut Budget::default())?[2];
/// assert_eq!(format!("{tree} # {weight}"), "a(a(b b) a(b b)) # 0.125");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ContextFreeTreeGrammar {
    pub(crate) semiring: Semiring,
    /// The first is the start.
    pub(crate) names: Vec<Symbol>,
    pub(crate) rules: Vec<Rule>,
}

impl ContextFreeTreeGrammar {
    /// The `count` best derivations, best first.
    pub fn best(&self, count: usize, budget: &mut Budget) -> Result<Vec<(Term, Weight)>> {
        let Some(forest) = self.forest() else { return Ok(Vec::new()) };
        let rule = |edge| &self.rules[*forest.label(edge)];
        let found = forest.k_best(count, budget.left(), |edge| {
            crate::search::rank(rule(edge).score, rule(edge).right.len())
        });
        let found = found.map_err(|why| budget.explain(why))?;
        found.iter().map(|(_, edges)| self.spell(&forest, edges, budget)).collect()
    }

    /// Draws derivations, as [`Grammar::sample`](crate::Grammar::sample) does.
    pub fn sample(
        &self,
        count: usize,
        mut uniform: impl FnMut() -> f64,
        budget: &mut Budget,
    ) -> Result<Vec<(Term, Weight)>> {
        let Some(forest) = self.forest() else { return Ok(Vec::new()) };
        let sampler = forest.sampler(|edge| self.rules[*forest.label(edge)].score)?;
        let draw = |_| match sampler.sample_within(forest.root(), budget.left(), &mut uniform) {
            Some(edges) => self.spell(&forest, &edges, budget),
            None => Err(budget.exhausted()),
        };
        (0..count).map(draw).collect()
    }

    /// The same rules in another semiring, as in [`Grammar::with_semiring`](crate::Grammar::with_semiring).
    pub fn with_semiring(mut self, semiring: Semiring) -> Self {
        self.rules.iter_mut().for_each(|rule| rule.score = semiring.adopt(rule.score));
        Self { semiring, ..self }
    }

    fn forest(&self) -> Option<CyclicForest<usize>> {
        let mut builder = CyclicBuilder::default();
        for (index, rule) in self.rules.iter().enumerate().filter(|(_, rule)| rule.score != ZERO) {
            builder.add_edge(rule.state.node(), index, rule.calls().map(State::node));
        }
        builder.finish(State::new(0).node())
    }

    /// The tree of a derivation. Each part of it is a tree with holes for its state's arguments.
    fn spell(
        &self,
        forest: &CyclicForest<usize>,
        edges: &[EdgeId],
        budget: &mut Budget,
    ) -> Result<(Term, Weight)> {
        let (mut parts, mut score) = (Vec::<Vec<Item<usize>>>::new(), 0.0);
        for rule in edges.iter().rev().map(|&edge| &self.rules[*forest.label(edge)]) {
            // Both the parts and the right side are read from the end.
            let mut called = parts.split_off(parts.len() - rule.calls().count()).into_iter();
            let mut below: Vec<Vec<Item<usize>>> = Vec::new();
            for node in rule.right.iter().rev() {
                let (part, rank) = match node {
                    Node::Variable(place) => {
                        below.push(vec![Item::Hole(*place)]);
                        continue;
                    }
                    Node::State(_, rank) => (called.next().expect("a part for each state"), *rank),
                    Node::Symbol(own) => {
                        let holes = (0..own.rank).map(Item::Hole);
                        ([Item::Symbol(own.clone())].into_iter().chain(holes).collect(), own.rank)
                    }
                };
                let (arguments, mut filled) = (below.split_off(below.len() - rank), Vec::new());
                for item in &part {
                    let own = item
                        .hole()
                        .map_or(std::slice::from_ref(item), |place| &arguments[rank - 1 - place]);
                    budget.spend(own.len())?;
                    filled.extend_from_slice(own);
                }
                below.push(filled);
            }
            parts.extend(below);
            score += rule.score;
        }
        let tree = map_holes(&parts[0], |_| unreachable!("the start has no arguments"));
        Ok((Term(tree), self.semiring.weight(score)))
    }
}
