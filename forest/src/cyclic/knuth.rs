//! Best scores: Knuth (1977), "A generalization of Dijkstra's algorithm".

use std::collections::BinaryHeap;
use std::ops::Range;

use super::{Component, CyclicForest, Groups, Unbounded};
use crate::EdgeId;

/// A gain this small is rounding.
pub(super) fn slack(score: f64) -> f64 {
    1e-11 * (1.0 + score.abs())
}

/// An integer that sorts as the score does.
pub(super) fn rank(score: f64) -> i64 {
    let bits = score.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl<L> CyclicForest<L> {
    /// For each node, the score of its best derivation.
    pub fn best(&self, score: impl Fn(EdgeId) -> f64) -> Result<Vec<f64>, Unbounded> {
        let mut best = vec![f64::NEG_INFINITY; self.forest.node_count()];
        for component in self.components() {
            match component {
                Component::Plain(node) => {
                    let all = self.edges(node).map(|edge| self.through(edge, score(edge), &best));
                    best[node.index()] = all.fold(f64::NEG_INFINITY, f64::max);
                }
                Component::Cycle(nodes) => {
                    self.settle_best_first(&nodes, &score, &mut best);
                    self.relax(&nodes, &score, &mut best)?;
                }
            }
        }
        Ok(best)
    }

    /// Exact when no edge makes a derivation better than its parts.
    fn settle_best_first(
        &self,
        nodes: &Range<usize>,
        score: impl Fn(EdgeId) -> f64,
        best: &mut [f64],
    ) {
        let inner =
            |edge| self.tails(edge).iter().filter_map(|tail| tail.index().checked_sub(nodes.start));
        let edges: Vec<_> = self.edges_of(nodes).collect();
        let users = Groups::new(nodes.len(), || {
            edges.iter().flat_map(|&(_, edge)| inner(edge).map(move |tail| (tail, edge.index())))
        });
        let mut waiting: Vec<_> = edges.iter().map(|&(_, edge)| inner(edge).count()).collect();
        let entry = |index: usize, best: &[f64]| {
            let edge = edges[index].1;
            (rank(self.through(edge, score(edge), best)), index)
        };
        let ready = (0..edges.len()).filter(|&index| waiting[index] == 0);
        let mut agenda: BinaryHeap<_> = ready.map(|index| entry(index, best)).collect();
        let mut settled = vec![false; nodes.len()];
        while let Some((_, index)) = agenda.pop() {
            let (head, edge) = edges[index];
            if std::mem::replace(&mut settled[head - nodes.start], true) {
                continue;
            }
            best[head] = self.through(edge, score(edge), best);
            for user in users.of(head - nodes.start) {
                let index = user.index() - edges[0].1.index();
                waiting[index] -= 1;
                agenda.extend((waiting[index] == 0).then(|| entry(index, best)));
            }
        }
    }

    /// Bellman and Ford's rounds, for edges that do. One round confirms the usual case.
    fn relax(
        &self,
        nodes: &Range<usize>,
        score: impl Fn(EdgeId) -> f64,
        best: &mut [f64],
    ) -> Result<(), Unbounded> {
        for _ in 0..=nodes.len() {
            let mut improved = false;
            for (head, edge) in self.edges_of(nodes) {
                let found = self.through(edge, score(edge), best);
                if found == f64::INFINITY {
                    return Err(Unbounded::Best);
                }
                if found - slack(found) > best[head] {
                    (best[head], improved) = (found, true);
                }
            }
            if !improved {
                return Ok(());
            }
        }
        Err(Unbounded::Best)
    }
}
