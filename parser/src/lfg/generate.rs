//! Examples from a grammar.

use std::collections::VecDeque;

use hashbrown::HashSet;
use mori_forest::{CyclicBuilder, CyclicForest, EdgeId, NodeId};
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::example::Example;
use super::grammar::{Derivation, Grammar, Nonterminal};
use super::structure::Structures;

/// The most rules in an example. Its f-tree is then shallow enough to be read again.
pub const MAX_EXAMPLE_RULES: usize = 300;
const MAX_ATTEMPTS: usize = 100_000;

/// Why there is no example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GenerationError {
    /// The start symbol derives nothing.
    #[error("the grammar has no complete c-tree")]
    Empty,
    /// An example would have more rules than this.
    #[error("an example needs more than the limit of {0} rules")]
    TooLarge(usize),
    /// None of many c-trees had a well-formed f-tree.
    #[error("none of {MAX_ATTEMPTS} random c-trees has a well-formed f-tree")]
    NoneWellFormed,
}

/// Writes examples of one grammar.
pub struct Generator<'a> {
    grammar: &'a Grammar,
    /// The useful nonterminals as nodes, and their rules as edges.
    forest: CyclicForest<usize>,
    /// For each node, the fewest rules that derive it, or a number past the limit.
    sizes: Vec<usize>,
}

impl<'a> Generator<'a> {
    /// Prepares to generate.
    pub fn new(grammar: &'a Grammar) -> Result<Self, GenerationError> {
        let (mut builder, node) =
            (CyclicBuilder::default(), |own: Nonterminal| NodeId::new(own.index()));
        for (index, rule) in grammar.rules.iter().enumerate() {
            builder.add_edge(node(rule.left), index, rule.children().map(node));
        }
        let forest = builder.finish(node(grammar.start)).ok_or(GenerationError::Empty)?;
        let best =
            forest.best(|_| -1.0).map_err(|_| GenerationError::TooLarge(MAX_EXAMPLE_RULES))?;
        let sizes = best.iter().map(|score| (-score as usize).min(MAX_EXAMPLE_RULES + 1)).collect();
        Ok(Self { grammar, forest, sizes })
    }

    /// A few examples from which a [`Learner`](super::Learner) is sure to find the grammar, if it
    /// is one that can be learned. They show each rule with the smallest constituents below it,
    /// in one fixed context for each nonterminal. Their f-trees need not be well-formed.
    pub fn covering(&self) -> Result<Vec<Example>, GenerationError> {
        // The start is shown inside a larger tree too: a one-word sentence teaches no merging.
        let mut queue = VecDeque::from([(self.forest.root(), Vec::new(), Vec::new())]);
        let (mut reached, mut seen, mut examples) = (HashSet::new(), HashSet::new(), Vec::new());
        while let Some((node, before, after)) = queue.pop_front() {
            for edge in self.forest.edges(node) {
                if before.len() + self.size(edge) + after.len() > MAX_EXAMPLE_RULES {
                    return Err(GenerationError::TooLarge(MAX_EXAMPLE_RULES));
                }
                let derivation = [&before[..], &self.smallest(edge), &after].concat();
                let mut start = before.len() + 1;
                for &tail in self.forest.tails(edge) {
                    let end = start + self.sizes[tail.index()];
                    if reached.insert(tail) {
                        queue.push_back((
                            tail,
                            derivation[..start].to_vec(),
                            derivation[end..].to_vec(),
                        ));
                    }
                    start = end;
                }
                if seen.insert(derivation.clone()) {
                    examples.push(self.example(&derivation));
                }
            }
        }
        Ok(examples)
    }

    /// Endless random examples of at most `max_rules` rules each, all with well-formed f-trees if
    /// asked. Each rule is drawn evenly from those that leave room to finish.
    pub fn random(
        &self,
        max_rules: usize,
        only_well_formed: bool,
        mut random: impl Rng,
    ) -> impl Iterator<Item = Result<Example, GenerationError>> {
        let (max_rules, root) = (max_rules.min(MAX_EXAMPLE_RULES), self.forest.root());
        std::iter::repeat_with(move || {
            let spare = max_rules.checked_sub(self.sizes[root.index()]);
            let spare = spare.ok_or(GenerationError::TooLarge(max_rules))?;
            let mut structures = only_well_formed.then(|| Structures::new(self.grammar));
            let attempts = (0..MAX_ATTEMPTS)
                .map(|_| self.draw(root, &mut random.random_range(0..=spare), &mut random));
            let mut good =
                attempts.filter(|own| structures.as_mut().is_none_or(|all| all.of(own).is_ok()));
            Ok(self.example(&good.next().ok_or(GenerationError::NoneWellFormed)?))
        })
    }

    /// A derivation that uses at most `spare` rules more than it must.
    fn draw(&self, node: NodeId, spare: &mut usize, random: &mut impl Rng) -> Derivation {
        let extra = |edge| self.size(edge) - self.sizes[node.index()];
        let edges: Vec<EdgeId> =
            self.forest.edges(node).filter(|&edge| extra(edge) <= *spare).collect();
        let &edge = edges.choose(random).expect("the smallest rule always fits");
        *spare -= extra(edge);
        // Without this, the first child would tend to use up the spare rules.
        let mut children: Vec<_> = self.forest.tails(edge).iter().copied().enumerate().collect();
        children.shuffle(random);
        let mut parts = vec![vec![*self.forest.label(edge)]; children.len() + 1];
        children
            .into_iter()
            .for_each(|(at, child)| parts[at + 1] = self.draw(child, spare, random));
        parts.concat()
    }

    /// The number of rules in the smallest derivation that starts with this edge.
    fn size(&self, edge: EdgeId) -> usize {
        1 + self.forest.tails(edge).iter().map(|tail| self.sizes[tail.index()]).sum::<usize>()
    }

    fn smallest(&self, edge: EdgeId) -> Derivation {
        let below = self.forest.tails(edge).iter().flat_map(|&tail| {
            let best =
                self.forest.edges(tail).find(|&edge| self.size(edge) == self.sizes[tail.index()]);
            self.smallest(best.expect("the edge that gave the size"))
        });
        [*self.forest.label(edge)].into_iter().chain(below).collect()
    }

    fn example(&self, derivation: &[usize]) -> Example {
        let f_tree = Some(self.grammar.f_tree(derivation));
        Example { skeleton: self.grammar.c_tree(derivation, false), f_tree }
    }
}
