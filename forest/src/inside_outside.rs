//! Sums over all derivations, in any semiring, in time linear in the forest.

use crate::semiring::{Log, Semiring};
use crate::{EdgeId, Forest, NodeId};

#[inline]
fn times_tails<W: Semiring>(weight: W, tails: &[NodeId], inside: &[W]) -> W {
    tails.iter().fold(weight, |product, tail| product.times(&inside[tail.index()]))
}

/// For each node, the sum over the derivations of that node.
pub fn inside<L, W: Semiring>(forest: &Forest<L>, weight: impl Fn(EdgeId) -> W) -> Vec<W> {
    let mut inside = Vec::with_capacity(forest.node_count());
    for node in forest.nodes() {
        let through = |edge| times_tails(weight(edge), forest.tails(edge), &inside);
        let sum = forest.edges(node).fold(W::zero(), |sum, edge| sum.plus(&through(edge)));
        inside.push(sum);
    }
    inside
}

/// For each node, the sum over the derivations of `root` with a hole where that node goes.
pub fn outside<L, W: Semiring>(
    forest: &Forest<L>,
    root: NodeId,
    inside: &[W],
    weight: impl Fn(EdgeId) -> W,
) -> Vec<W> {
    let mut outside = vec![W::zero(); forest.node_count()];
    outside[root.index()] = W::one();
    for node in forest.nodes().rev() {
        let above = outside[node.index()].clone();
        for edge in forest.edges(node) {
            let tails = forest.tails(edge);
            let mut before = above.times(&weight(edge));
            // Siblings are told apart by position: in f(q, q) each q is the other's context.
            for (position, tail) in tails.iter().enumerate() {
                let context = times_tails(before.clone(), &tails[position + 1..], inside);
                outside[tail.index()] = outside[tail.index()].plus(&context);
                before = before.times(&inside[tail.index()]);
            }
        }
    }
    outside
}

/// For each edge, the sum over the derivations of `root` that use it, once for each use.
pub fn edge_marginals<L, W: Semiring>(
    forest: &Forest<L>,
    root: NodeId,
    weight: impl Fn(EdgeId) -> W,
) -> Vec<W> {
    let inside = inside(forest, &weight);
    let outside = outside(forest, root, &inside, &weight);
    let mut marginals = Vec::with_capacity(forest.edge_count());
    for node in forest.nodes() {
        let marginal = |edge| {
            times_tails(outside[node.index()].times(&weight(edge)), forest.tails(edge), &inside)
        };
        marginals.extend(forest.edges(node).map(marginal));
    }
    marginals
}

/// For each edge, how often it is expected in a derivation of `root`, when a derivation's
/// probability is proportional to the exponential of its score.
pub fn edge_posteriors<L>(
    forest: &Forest<L>,
    root: NodeId,
    score: impl Fn(EdgeId) -> f64,
) -> Vec<f64> {
    let marginals = edge_marginals(forest, root, |edge| Log(score(edge)));
    let total =
        forest.edges(root).fold(Log::zero(), |sum, edge| sum.plus(&marginals[edge.index()]));
    let posterior =
        |marginal: &Log| if total == Log::zero() { 0.0 } else { (marginal.0 - total.0).exp() };
    marginals.iter().map(posterior).collect()
}
