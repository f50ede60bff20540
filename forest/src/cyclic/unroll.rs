//! The k best derivations, from [`KBest`] on a forest in which each cycle is unrolled.
//!
//! The best scores tell how good a derivation could be that goes round more often than the
//! unrolled forest allows. While one could beat the k-th found, the depth is doubled.

use std::hash::Hash;

use smallvec::SmallVec;

use super::knuth::slack;
use super::search::Searched;
use super::{Component, CyclicForest, Unbounded};
use crate::{EdgeId, Forest, KBest, NodeId};

/// [`KBest`] recurses, so a higher forest is searched on a thread with a stack to match.
const SAFE_HEIGHT: usize = 200;
const STACK_BYTES_A_LEVEL: usize = 4096;

/// Derivations, best first: the score and the edges in preorder.
type Ranking = Vec<(f64, Vec<EdgeId>)>;

/// An edge copies one of the original, or has no label and passes its one tail on.
type Copies = Forest<Option<EdgeId>>;

struct Unrolled {
    forest: Copies,
    /// The best score of the derivations that it lacks.
    rival: f64,
}

impl<L> CyclicForest<L> {
    /// The `count` best derivations of the root, best first, each as its score and its edges in
    /// preorder. `limit` bounds the edges that unrolling adds, and those of the answer.
    pub fn k_best(
        &self,
        count: usize,
        limit: usize,
        score: impl Fn(EdgeId) -> f64,
    ) -> Result<Ranking, Unbounded> {
        Ok(self.search_lazily(count, limit, score)?.derivations)
    }

    pub(super) fn search_lazily(
        &self,
        count: usize,
        limit: usize,
        score: impl Fn(EdgeId) -> f64,
    ) -> Result<Searched, Unbounded> {
        self.deepen(count, limit, usize::MAX, score, |forest, scores| {
            let all = KBest::new(forest, |edge| score_of(forest, scores, edge));
            first(all, forest, count, limit)
        })
    }

    /// The same, with only the best derivation of each yield, as in [`KBest::distinct`].
    /// `adds` tells whether an edge makes a yield longer than its tails' together.
    pub fn k_best_distinct<Y: Hash + Eq + Clone>(
        &self,
        count: usize,
        limit: usize,
        score: impl Fn(EdgeId) -> f64,
        adds: impl Fn(EdgeId) -> bool,
        yield_of: impl Fn(EdgeId, &[&Y]) -> Y + Sync,
    ) -> Result<Ranking, Unbounded> {
        // Cutting out a turn of a cycle never worsens a derivation, and gives the same yield or
        // a shorter one. So more than `count` turns are never needed, or any if none adds.
        let turns = if self.has_growing_cycle(adds) { count.saturating_add(1) } else { 1 };
        let longest = self.cycles.iter().map(|cycle| cycle.len()).max().unwrap_or(0);
        self.deepen(count, limit, turns.saturating_mul(longest), score, |forest, scores| {
            let own = |edge, below: &[&Y]| match *forest.label(edge) {
                Some(edge) => yield_of(edge, below),
                None => below[0].clone(),
            };
            let all = KBest::distinct(forest, |edge| score_of(forest, scores, edge), own);
            first(all, forest, count, limit)
        })
        .map(|searched| searched.derivations)
    }

    fn has_growing_cycle(&self, adds: impl Fn(EdgeId) -> bool) -> bool {
        let mut filled = vec![false; self.forest.node_count()];
        for component in self.components() {
            let (nodes, is_cycle) = match component {
                Component::Plain(node) => (node.index()..node.index() + 1, false),
                Component::Cycle(nodes) => (nodes, true),
            };
            let fills = |tail: &NodeId| filled[tail.index()];
            let any = self
                .edges_of(&nodes)
                .any(|(_, edge)| adds(edge) || self.tails(edge).iter().any(fills));
            filled[nodes.clone()].fill(any);
            let grows = |(_, edge)| {
                let tails = self.tails(edge);
                tails.iter().any(|tail| nodes.contains(&tail.index()))
                    && (adds(edge) || tails.iter().filter(|tail| filled[tail.index()]).count() > 1)
            };
            if is_cycle && self.edges_of(&nodes).any(grows) {
                return true;
            }
        }
        false
    }

    fn deepen(
        &self,
        count: usize,
        limit: usize,
        deep_enough: usize,
        score: impl Fn(EdgeId) -> f64,
        search: impl Fn(&Copies, &[f64]) -> Result<Searched, Unbounded> + Sync,
    ) -> Result<Searched, Unbounded> {
        let scores: Vec<_> = (0..self.forest.edge_count()).map(EdgeId::new).map(score).collect();
        let best = self.best(|edge| scores[edge.index()])?;
        let (mut depth, mut items) = (2, 0);
        loop {
            let Unrolled { forest, rival } = self.unroll(depth, limit, &scores, &best)?;
            let searched = with_stack(height(&forest), || search(&forest, &scores))?;
            let found = searched.derivations;
            items += searched.items;
            let is_safe = |&(last, _): &(f64, _)| last + slack(last) >= rival;
            let is_exact = found.len() == count && found.last().is_none_or(is_safe);
            if is_exact || rival == f64::NEG_INFINITY || depth >= deep_enough {
                return Ok(Searched { derivations: found, items });
            }
            depth *= 2;
        }
    }

    /// The derivations that take at most `depth` steps in a row within one component.
    ///
    /// The lowest copy of a node has the edges that leave the component. Each copy above has the
    /// edges that stay, which lead to the copies below, and one that hands over to the lowest.
    fn unroll(
        &self,
        depth: usize,
        limit: usize,
        scores: &[f64],
        best: &[f64],
    ) -> Result<Unrolled, Unbounded> {
        let mut forest = Copies::default();
        // For each node: its latest copy, and the least that a derivation which that copy lacks
        // falls short of the best.
        let mut copies = vec![(NodeId::default(), f64::INFINITY); self.forest.node_count()];
        for component in self.components() {
            let (nodes, levels) = match component {
                Component::Plain(node) => (node.index()..node.index() + 1, 0),
                Component::Cycle(nodes) => (nodes, depth),
            };
            let stays = |edge| self.tails(edge).iter().any(|tail| tail.index() >= nodes.start);
            let lowest = forest.node_count();
            for level in 0..=levels {
                let mut layer = SmallVec::<[_; 4]>::new();
                for (index, node) in nodes.clone().enumerate() {
                    if level > 0 {
                        forest.add_edge(None, [NodeId::new(lowest + index)]);
                    }
                    let mut shortfall = f64::INFINITY;
                    for edge in self.edges(NodeId::new(node)) {
                        let tails = self.tails(edge).iter().map(|tail| copies[tail.index()]);
                        if stays(edge) == (level > 0) {
                            forest.add_edge(Some(edge), tails.clone().map(|(copy, _)| copy));
                        }
                        let below = match level == 0 && stays(edge) {
                            true => 0.0,
                            false => tails.fold(f64::INFINITY, |least, (_, own)| own.min(least)),
                        };
                        // A node with no score gives NaN here, which `min` passes over.
                        let loss = best[node] - self.through(edge, scores[edge.index()], best);
                        shortfall = shortfall.min(loss + below);
                    }

                    layer.push((forest.finish_node(), shortfall));
                }
                copies[nodes.clone()].copy_from_slice(&layer);
                if forest.edge_count().saturating_sub(scores.len()) > limit {
                    return Err(Unbounded::Size);
                }
            }
        }
        let root = self.root().index();
        Ok(Unrolled { forest, rival: best[root] - copies[root].1 })
    }
}

fn height(forest: &Copies) -> usize {
    let mut heights = Vec::with_capacity(forest.node_count());
    for node in forest.nodes() {
        let tails = forest.edges(node).flat_map(|edge| forest.tails(edge));
        heights.push(tails.map(|tail| heights[tail.index()] + 1).max().unwrap_or(0));
    }
    heights.pop().unwrap_or(0)
}

fn score_of(forest: &Copies, scores: &[f64], edge: EdgeId) -> f64 {
    forest.label(edge).map_or(0.0, |edge| scores[edge.index()])
}

fn first<Y: Hash + Eq>(
    mut all: KBest<Option<EdgeId>, Y>,
    forest: &Copies,
    count: usize,
    mut limit: usize,
) -> Result<Searched, Unbounded> {
    let (root, mut found) = (NodeId::new(forest.node_count() - 1), Vec::new());
    for rank in 0..count {
        let Some(score) = all.score(root, rank) else { break };
        let edges = all.first_edges(root, rank, limit.saturating_add(1)).unwrap_or_default();
        limit = limit.checked_sub(edges.len()).ok_or(Unbounded::Size)?;
        found.push((score, edges.iter().filter_map(|&edge| *forest.label(edge)).collect()));
    }
    Ok(Searched { derivations: found, items: all.items() })
}

fn with_stack(
    height: usize,
    search: impl FnOnce() -> Result<Searched, Unbounded> + Send,
) -> Result<Searched, Unbounded> {
    if height <= SAFE_HEIGHT {
        return search();
    }
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(height * STACK_BYTES_A_LEVEL);
        let thread = builder.spawn_scoped(scope, search).map_err(|_| Unbounded::Size)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
