//! Derivations drawn at random.

use crate::semiring::Log;
use crate::{EdgeId, Forest, NodeId, inside};

/// Draws derivations with probability proportional to the exponential of their score.
pub struct Sampler<'a, L, S> {
    forest: &'a Forest<L>,
    score: S,
    inside: Vec<Log>,
}

impl<'a, L, S: Fn(EdgeId) -> f64> Sampler<'a, L, S> {
    /// Prepares to sample from a forest whose edges have the given scores.
    pub fn new(forest: &'a Forest<L>, score: S) -> Self {
        Self { forest, inside: inside(forest, |edge| Log(score(edge))), score }
    }

    /// The same for a forest with cycles, whose sums were found another way.
    pub(crate) fn with_sums(forest: &'a Forest<L>, score: S, sums: Vec<f64>) -> Self {
        Self { forest, score, inside: sums.into_iter().map(Log).collect() }
    }

    /// The edges of one derivation of `root` in preorder, or `None` if it has none.
    /// `uniform` returns random numbers from 0 up to 1.
    pub fn sample(&self, root: NodeId, uniform: impl FnMut() -> f64) -> Option<Vec<EdgeId>> {
        self.sample_within(root, usize::MAX, uniform)
    }

    /// The same, but also `None` if the derivation drawn has more than `limit` edges.
    pub fn sample_within(
        &self,
        root: NodeId,
        limit: usize,
        mut uniform: impl FnMut() -> f64,
    ) -> Option<Vec<EdgeId>> {
        let (mut edges, mut open) = (Vec::new(), vec![root]);
        while let Some(node) = open.pop() {
            let edge = self.choose(node, uniform()).filter(|_| edges.len() < limit)?;
            edges.push(edge);
            open.extend(self.forest.tails(edge).iter().rev());
        }
        Some(edges)
    }

    fn choose(&self, node: NodeId, mut left: f64) -> Option<EdgeId> {
        let mut chosen = None;
        for edge in self.forest.edges(node) {
            let below: f64 =
                self.forest.tails(edge).iter().map(|tail| self.inside[tail.index()].0).sum();
            let probability = ((self.score)(edge) + below - self.inside[node.index()].0).exp();
            if probability > 0.0 {
                chosen = Some(edge);
                left -= probability;
                if left < 0.0 {
                    break;
                }
            }
        }
        chosen
    }
}
