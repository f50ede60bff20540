//! The k best derivations by a choice of algorithms, with the work that each did.

use super::agenda::{Agenda, Guide};
use super::{CyclicForest, Unbounded};
use crate::EdgeId;

/// A way to find the best derivations. All give the same scores, and so the same lists but for
/// the order of ties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The best score of every node, and then a lazy search from the root (Huang and Chiang 2005).
    #[default]
    Viterbi,
    /// Derivations of all nodes in the order of their scores (Knuth 1977; Huang 2006). No score may
    /// be above 0.
    BestFirst,
    /// The same, with an estimate of the rest of the derivation: A* for one (Klein and Manning 2003),
    /// and KA* for several (Pauls and Klein 2009).
    AStar,
    /// Paths as detours from the best one (Eppstein 1994). No edge may have two tails.
    Eppstein,
}

/// What a search found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Searched {
    /// Best first, each as its score and its edges in preorder.
    pub derivations: Vec<(f64, Vec<EdgeId>)>,
    /// How many items it settled: inside scores, outside scores, and derivations of any node.
    pub items: usize,
}

impl<L> CyclicForest<L> {
    /// The `count` best derivations of the root. `limit` bounds the work and the edges of the answer.
    pub fn search(
        &self,
        algorithm: Algorithm,
        count: usize,
        limit: usize,
        score: impl Fn(EdgeId) -> f64,
    ) -> Result<Searched, Unbounded> {
        let scores = Vec::from_iter((0..self.forest.edge_count()).map(EdgeId::new).map(&score));
        let guide = match algorithm {
            Algorithm::Viterbi => return self.search_lazily(count, limit, score),
            Algorithm::Eppstein => return self.search_paths(count, limit, &scores),
            _ if scores.iter().any(|&score| score > 0.0) => return Err(Unbounded::Gain),
            Algorithm::BestFirst => Guide::Fixed(vec![0.0; self.forest.node_count()]),
            Algorithm::AStar if count == 1 => Guide::Fixed(self.optimistic_outside(&scores)),
            Algorithm::AStar => Guide::Exact(self.optimistic_outside(&scores)),
        };
        Agenda::new(self, &scores, guide, count).run(limit)
    }

    /// For each node, a bound on the rest of a derivation. It takes each sibling on the way up to
    /// cost no more than its best edge, so it needs no inside score.
    fn optimistic_outside(&self, scores: &[f64]) -> Vec<f64> {
        let best_edge =
            |node| self.edges(node).map(|edge| scores[edge.index()]).fold(f64::MIN, f64::max);
        let least = Vec::from_iter(self.nodes().map(best_edge));
        let mut outside = vec![f64::NEG_INFINITY; least.len()];
        let mut open = std::collections::BinaryHeap::from([(super::knuth::rank(0.0), self.root())]);
        outside[self.root().index()] = 0.0;
        while let Some((rank, node)) = open.pop() {
            let own = outside[node.index()];
            for edge in self.edges(node).filter(|_| rank == super::knuth::rank(own)) {
                let whole = self.through(edge, own + scores[edge.index()], &least);
                for &tail in self.tails(edge) {
                    let bound = (whole - least[tail.index()]).min(own);
                    if bound > outside[tail.index()] {
                        outside[tail.index()] = bound;
                        open.push((super::knuth::rank(bound), tail));
                    }
                }
            }
        }
        outside
    }
}
