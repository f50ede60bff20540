//! Best-first search and A*, for the best derivation and for the k best.
//!
//! One agenda holds items by the best score that a whole derivation with them could have. The
//! algorithms differ only in what they know of the rest of that derivation. Best-first search knows
//! nothing, and A* has a bound. KA* uses that bound to find exact inside and outside scores as far
//! as it needs them, and those then guide it so well that it builds few derivations in vain.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::knuth::rank;
use super::search::Searched;
use super::{CyclicForest, Groups, Unbounded};
use crate::{EdgeId, NodeId};

/// Both have, for each node, a bound on its outside score.
pub(super) enum Guide {
    /// It guides derivations.
    Fixed(Vec<f64>),
    /// It guides inside scores, and exact outside scores guide derivations.
    Exact(Vec<f64>),
}

/// An edge, over a derivation of each tail by its rank.
#[derive(Clone)]
struct Derivation {
    edge: EdgeId,
    ranks: SmallVec<[u32; 4]>,
}

#[derive(Clone)]
enum Item {
    Inside(NodeId),
    Outside(NodeId),
    Derivation(Derivation),
}

#[derive(Clone, Default)]
struct Known {
    inside: Option<f64>,
    outside: Option<f64>,
    derivations: Vec<(f64, Derivation)>,
    /// Those that need the node's next derivation.
    waiting: Vec<Derivation>,
}

pub(super) struct Agenda<'a, L> {
    forest: &'a CyclicForest<L>,
    scores: &'a [f64],
    bounds: Vec<f64>,
    count: usize,
    known: Vec<Known>,
    /// For each node, the edges that have it as a tail.
    users: Groups,
    /// For each edge, how many of its tails have no inside score yet.
    missing: Vec<usize>,
    /// Each item with its own score. Of equal priorities, the one queued first wins.
    queued: Vec<(f64, Item)>,
    heap: BinaryHeap<(i64, Reverse<usize>)>,
}

impl<'a, L> Agenda<'a, L> {
    pub(super) fn new(
        forest: &'a CyclicForest<L>,
        scores: &'a [f64],
        guide: Guide,
        count: usize,
    ) -> Self {
        let edges = || (0..scores.len()).map(EdgeId::new);
        let is_exact = matches!(guide, Guide::Exact(_));
        let (Guide::Fixed(bounds) | Guide::Exact(bounds)) = guide;
        let uses = || {
            edges().flat_map(|edge| {
                forest.tails(edge).iter().map(move |tail| (tail.index(), edge.index()))
            })
        };
        let mut agenda = Self {
            forest,
            scores,
            count,
            known: bounds
                .iter()
                .map(|&bound| Known { outside: (!is_exact).then_some(bound), ..Known::default() })
                .collect(),
            users: Groups::new(bounds.len(), uses),
            missing: edges().map(|edge| forest.tails(edge).len()).collect(),
            bounds,
            queued: Vec::new(),
            heap: BinaryHeap::new(),
        };
        for edge in edges() {
            if !is_exact {
                agenda.offer_corner(edge);
            } else if forest.tails(edge).is_empty() {
                agenda.offer_inside(edge);
            }
        }
        agenda
    }

    pub(super) fn run(mut self, mut limit: usize) -> Result<Searched, Unbounded> {
        let (root, mut searched) = (self.forest.root(), Searched::default());
        while self.known[root.index()].derivations.len() < self.count
            && let Some((_, Reverse(index))) = self.heap.pop()
        {
            let is_new = match self.queued[index].clone() {
                (score, Item::Inside(node)) => self.settle_inside(node, score),
                (score, Item::Outside(node)) => self.settle_outside(node, score),
                (score, Item::Derivation(derivation)) => self.settle_derivation(derivation, score),
            };
            searched.items += usize::from(is_new);
            if self.queued.len().saturating_sub(self.scores.len()) > limit {
                return Err(Unbounded::Size);
            }
        }
        for (score, derivation) in &self.known[root.index()].derivations {
            let (mut edges, mut open) = (Vec::new(), vec![derivation]);
            while let Some(Derivation { edge, ranks }) = open.pop() {
                limit = limit.checked_sub(1).ok_or(Unbounded::Size)?;
                edges.push(*edge);
                let below = self.forest.tails(*edge).iter().zip(ranks).rev();
                open.extend(
                    below.map(|(tail, &rank)| {
                        &self.known[tail.index()].derivations[rank as usize].1
                    }),
                );
            }
            searched.derivations.push((*score, edges));
        }
        Ok(searched)
    }

    fn head(&self, edge: EdgeId) -> NodeId {
        self.forest.forest.head(edge)
    }

    fn push(&mut self, item: Item, score: f64, rest: f64) {
        if score + rest > f64::NEG_INFINITY {
            self.heap.push((rank(score + rest), Reverse(self.queued.len())));
            self.queued.push((score, item));
        }
    }

    fn inside(&self, node: NodeId) -> f64 {
        self.known[node.index()].inside.expect("an edge is used once its tails are settled")
    }

    fn through(&self, edge: EdgeId) -> f64 {
        self.forest
            .tails(edge)
            .iter()
            .fold(self.scores[edge.index()], |sum, &tail| sum + self.inside(tail))
    }

    fn offer_inside(&mut self, edge: EdgeId) {
        let head = self.head(edge);
        if self.known[head.index()].inside.is_none() {
            self.push(Item::Inside(head), self.through(edge), self.bounds[head.index()]);
        }
    }

    fn settle_inside(&mut self, node: NodeId, score: f64) -> bool {
        if self.known[node.index()].inside.is_some() {
            return false;
        }
        self.known[node.index()].inside = Some(score);
        if node == self.forest.root() {
            self.push(Item::Outside(node), 0.0, score);
        }
        for edge in Vec::from_iter(self.users.of(node.index())) {
            self.missing[edge.index()] -= 1;
            if self.missing[edge.index()] == 0 {
                self.offer_inside(edge);
                self.descend(edge);
            }
        }
        true
    }

    fn settle_outside(&mut self, node: NodeId, score: f64) -> bool {
        if self.known[node.index()].outside.is_some() {
            return false;
        }
        self.known[node.index()].outside = Some(score);
        self.forest.edges(node).for_each(|edge| self.descend(edge));
        true
    }

    /// Opens an edge, once its head has an outside score and its tails have inside scores.
    fn descend(&mut self, edge: EdgeId) {
        let outside = self.known[self.head(edge).index()].outside;
        let Some(outside) = outside.filter(|_| self.missing[edge.index()] == 0) else { return };
        let whole = outside + self.through(edge);
        for &tail in self.forest.tails(edge) {
            if self.known[tail.index()].outside.is_none() {
                self.push(Item::Outside(tail), whole - self.inside(tail), self.inside(tail));
            }
        }
        self.offer_corner(edge);
    }

    fn offer_corner(&mut self, edge: EdgeId) {
        self.offer(Derivation {
            edge,
            ranks: SmallVec::from_elem(0, self.forest.tails(edge).len()),
        });
    }

    /// Queues a derivation, or leaves it waiting for the first of its parts that is not found yet.
    fn offer(&mut self, derivation: Derivation) {
        let mut score = self.scores[derivation.edge.index()];
        for (tail, &rank) in self.forest.tails(derivation.edge).iter().zip(&derivation.ranks) {
            let below = &mut self.known[tail.index()];
            match below.derivations.get(rank as usize) {
                Some((own, _)) => score += own,
                None => return below.waiting.push(derivation),
            }
        }
        let head = &self.known[self.head(derivation.edge).index()];
        if let Some(outside) = head.outside.filter(|_| head.derivations.len() < self.count) {
            self.push(Item::Derivation(derivation), score, outside);
        }
    }

    fn settle_derivation(&mut self, derivation: Derivation, score: f64) -> bool {
        let head = self.head(derivation.edge).index();
        if self.known[head].derivations.len() == self.count {
            return false;
        }
        self.known[head].derivations.push((score, derivation.clone()));
        std::mem::take(&mut self.known[head].waiting).into_iter().for_each(|own| self.offer(own));
        // Stopping at the first tail that has moved gives each derivation exactly one predecessor.
        for (position, &rank) in derivation.ranks.iter().enumerate() {
            let mut next = derivation.clone();
            next.ranks[position] += 1;
            self.offer(next);
            if rank > 0 {
                break;
            }
        }
        true
    }
}
