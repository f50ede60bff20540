//! The k best paths: Eppstein (1994), "Finding the k shortest paths".
//!
//! If no edge has two tails, a derivation is a path from the root. The best edge of each node
//! makes a tree of best paths, and any other path is a list of *sidetracks*: the edges at which it
//! leaves that tree. Each node has a heap of the sidetracks on its own best path. These heaps share
//! their parts, and each next path then takes a constant number of steps in them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::knuth::{rank, slack};
use super::search::Searched;
use super::{CyclicForest, Groups, Unbounded};
use crate::EdgeId;

/// A node of a leftist heap. It is never changed, so heaps can share it.
#[derive(Clone, Copy)]
struct Sidetrack {
    edge: EdgeId,
    /// What a path loses by it.
    loss: f64,
    children: [Heap; 2],
    /// The length of the way down to the right.
    spine: u32,
}

type Heap = Option<usize>;

#[derive(Default)]
struct Heaps(Vec<Sidetrack>);

impl Heaps {
    fn add(&mut self, sidetrack: Sidetrack) -> Heap {
        self.0.push(sidetrack);
        Some(self.0.len() - 1)
    }

    fn merge(&mut self, one: Heap, other: Heap) -> Heap {
        let (Some(a), Some(b)) = (one, other) else { return one.or(other) };
        let (top, rest) =
            if self.0[b].loss < self.0[a].loss { (self.0[b], one) } else { (self.0[a], other) };
        let mut children = [top.children[0], self.merge(top.children[1], rest)];
        let spine = |heap: &Heap| heap.map_or(0, |own| self.0[own].spine);
        children.sort_by_key(|heap| Reverse(spine(heap)));
        self.add(Sidetrack { children, spine: spine(&children[1]) + 1, ..top })
    }
}

/// A path, as its last sidetrack and the path that has the earlier ones.
#[derive(Clone, Copy)]
struct Path {
    loss: f64,
    last: Option<(usize, usize)>,
}

impl<L> CyclicForest<L> {
    pub(super) fn search_paths(
        &self,
        count: usize,
        mut limit: usize,
        scores: &[f64],
    ) -> Result<Searched, Unbounded> {
        if (0..scores.len()).any(|edge| self.tails(EdgeId::new(edge)).len() > 1) {
            return Err(Unbounded::Branching);
        }
        let best = self.best(|edge| scores[edge.index()])?;
        let (tree, heaps, of_node) = self.sidetracks(scores, &best);
        let (root, mut searched) =
            (self.root(), Searched { items: best.len(), ..Searched::default() });
        let mut paths = vec![Path { loss: 0.0, last: None }];
        let mut open = BinaryHeap::from_iter(tree[root.index()].map(|_| Reverse((rank(0.0), 0))));
        while searched.derivations.len() < count
            && let Some(Reverse((_, index))) = open.pop()
        {
            let earlier =
                std::iter::successors(paths[index].last, |&(_, before)| paths[before].last);
            let mut sidetracks = Vec::from_iter(earlier.map(|(own, _)| heaps.0[own].edge));
            let end = sidetracks.first().map_or(Some(&root), |&edge| self.tails(edge).first());
            let (mut edges, mut at) = (Vec::new(), Some(root));
            while let Some(node) = at {
                let own = sidetracks.pop_if(|edge| self.forest.head(*edge) == node);
                let edge = own.or(tree[node.index()]).expect("a node that has a path");
                limit = limit.checked_sub(1).ok_or(Unbounded::Size)?;
                edges.push(edge);
                at = self.tails(edge).first().copied();
            }
            searched.derivations.push((best[root.index()] - paths[index].loss, edges));
            searched.items += 1;

            // The last sidetrack gives way to one of its children in the heap, or is followed by one more.
            let replaced = paths[index]
                .last
                .map(|(own, before)| heaps.0[own].children.map(|heap| (heap, before)));
            let added = end.map(|node| (of_node[node.index()], index));
            for (heap, before) in replaced.into_iter().flatten().chain(added) {
                let Some(own) = heap else { continue };
                let loss = paths[before].loss + heaps.0[own].loss;
                open.push(Reverse((rank(loss), paths.len())));
                paths.push(Path { loss, last: Some((own, before)) });
            }
        }
        Ok(searched)
    }

    /// The best edge of each node, and its heap. The tree grows from the ends of the paths, so that
    /// a cycle that costs nothing cannot become part of it.
    fn sidetracks(&self, scores: &[f64], best: &[f64]) -> (Vec<Option<EdgeId>>, Heaps, Vec<Heap>) {
        let edges = || (0..scores.len()).map(EdgeId::new);
        let loss = |edge| {
            best[self.forest.head(edge).index()] - self.through(edge, scores[edge.index()], best)
        };
        let uses =
            || edges().filter_map(|edge| Some((self.tails(edge).first()?.index(), edge.index())));
        let users = Groups::new(best.len(), uses);
        let (mut tree, mut heaps, mut of_node) =
            (vec![None; best.len()], Heaps::default(), vec![None; best.len()]);
        let mut open = VecDeque::from_iter(edges().filter(|&edge| self.tails(edge).is_empty()));
        while let Some(edge) = open.pop_front() {
            let node = self.forest.head(edge);
            if tree[node.index()].is_none() && loss(edge) <= slack(best[node.index()]) {
                tree[node.index()] = Some(edge);
                let mut heap = self.tails(edge).first().and_then(|tail| of_node[tail.index()]);
                for other in
                    self.edges(node).filter(|&other| other != edge && loss(other).is_finite())
                {
                    let own = heaps.add(Sidetrack {
                        edge: other,
                        loss: loss(other).max(0.0),
                        children: [None; 2],
                        spine: 1,
                    });
                    heap = heaps.merge(heap, own);
                }
                of_node[node.index()] = heap;
                open.extend(users.of(node.index()));
            }
        }
        (tree, heaps, of_node)
    }
}
