//! From edges in any order to useful nodes in sorted components.

use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{CyclicForest, Groups};
use crate::{EdgeId, Forest, NodeId};

/// Collects the edges of a [`CyclicForest`], in any order.
#[derive(Clone, Debug)]
pub struct CyclicBuilder<L> {
    /// A store of edges, with no nodes.
    store: Forest<L>,
    heads: Vec<NodeId>,
}

impl<L> Default for CyclicBuilder<L> {
    fn default() -> Self {
        Self { store: Forest::default(), heads: Vec::new() }
    }
}

impl<L: Clone> CyclicBuilder<L> {
    /// Adds an edge. The caller numbers the nodes, from 0 and without large gaps.
    #[inline]
    pub fn add_edge(&mut self, head: NodeId, label: L, tails: impl IntoIterator<Item = NodeId>) {
        self.heads.push(head);
        self.store.add_any_edge(label, tails);
    }

    /// Keeps what takes part in a derivation of `root`, or `None` if it has no derivation.
    pub fn finish(&self, root: NodeId) -> Option<CyclicForest<L>> {
        let all = self.heads.iter().copied().chain(self.uses().map(|(tail, _)| NodeId::new(tail)));
        let count = all.fold(root, NodeId::max).index() + 1;
        let missing = self.underivable_tails(count);
        let usable = Groups::new(count, || {
            let edges = self.heads.iter().enumerate().filter(|&(edge, _)| missing[edge] == 0);
            edges.map(|(edge, head)| (head.index(), edge))
        });
        usable.of(root.index()).next()?;

        let below = |node: NodeId| usable.of(node.index()).flat_map(|edge| self.store.tails(edge));
        let (origins, cycles) = components(count, root, |node| below(node).copied());
        let mut renamed = vec![NodeId::default(); count];
        origins.iter().enumerate().for_each(|(new, old)| renamed[old.index()] = NodeId::new(new));
        let mut forest = Forest::default();
        for node in &origins {
            for edge in usable.of(node.index()) {
                let tails = self.store.tails(edge).iter().map(|tail| renamed[tail.index()]);
                forest.add_any_edge(self.store.label(edge).clone(), tails);
            }
            forest.finish_node();
        }
        Some(CyclicForest { forest, cycles, origins })
    }

    /// Each tail with its edge.
    fn uses(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.heads.len()).flat_map(|edge| {
            self.store.tails(EdgeId::new(edge)).iter().map(move |tail| (tail.index(), edge))
        })
    }

    /// For each edge, how many of its tails have no derivation.
    fn underivable_tails(&self, count: usize) -> Vec<u32> {
        let users = Groups::new(count, || self.uses());
        let edges = 0..self.heads.len();
        let mut missing: Vec<_> =
            edges.clone().map(|edge| self.store.tails(EdgeId::new(edge)).len() as u32).collect();
        let mut ready: Vec<_> = edges.filter(|&edge| missing[edge] == 0).collect();
        let mut derivable = vec![false; count];
        while let Some(edge) = ready.pop() {
            let head = self.heads[edge].index();
            if !std::mem::replace(&mut derivable[head], true) {
                for user in users.of(head).map(EdgeId::index) {
                    missing[user] -= 1;
                    ready.extend((missing[user] == 0).then_some(user));
                }
            }
        }
        missing
    }
}

/// The nodes below `root` from the bottom up, and the stretches of that order that are cycles.
fn components<I: Iterator<Item = NodeId>>(
    count: usize,
    root: NodeId,
    below: impl Fn(NodeId) -> I,
) -> (Vec<NodeId>, Vec<Range<usize>>) {
    // Kosaraju's algorithm needs no recursion. It starts at node 0 and walks against the arcs, so
    // the root trades numbers with node 0 and the arcs point upwards.
    let trade = |index: usize| match index {
        0 => root.index(),
        _ if index == root.index() => 0,
        _ => index,
    };
    let mut graph = DiGraph::<(), ()>::with_capacity(count, count);
    (0..count).for_each(|_| _ = graph.add_node(()));
    for head in 0..count {
        for tail in below(NodeId::new(trade(head))) {
            graph.add_edge(NodeIndex::new(trade(tail.index())), NodeIndex::new(head), ());
        }
    }
    let (mut order, mut cycles) = (Vec::new(), Vec::new());
    for component in kosaraju_scc(&graph).into_iter().rev() {
        let start = order.len();
        order.extend(component.iter().map(|node| NodeId::new(trade(node.index()))));
        // The first is where the walk entered the component, and the others lie below it.
        order[start..].rotate_left(1);
        let entry = order[order.len() - 1];
        if component.len() > 1 || below(entry).any(|tail| tail == entry) {
            cycles.push(start..order.len());
        }
        if entry == root {
            break;
        }
    }
    (order, cycles)
}
