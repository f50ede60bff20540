//! Lazy k-best derivations: algorithm 3 of Huang and Chiang (2005), "Better k-best parsing".
//!
//! It is lazier than theirs in one way. A successor is queued with only a bound on its score,
//! and its tail is searched no further than the comparison at hand needs. With distinct yields
//! that matters: proving that a node has no second string can mean trying all that is below it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use crate::semiring::Tropical;
use crate::{EdgeId, Forest, NodeId, inside};

const NEVER: f64 = f64::NEG_INFINITY;
const SETTLED: u32 = u32::MAX;

/// A candidate in a heap. Ties go to the one queued first, so the order is reproducible.
#[derive(Clone, Copy)]
struct Derivation {
    score: f64,
    edge: EdgeId,
    /// Where the ranks of its tails' derivations start in [`KBest::ranks`]. 0 is all zeros.
    ranks: u32,
    /// The tail whose derivation is not found yet, and which makes the score only a bound.
    open_tail: u32,
    /// The score without that tail's.
    rest: f64,
}

impl Ord for Derivation {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.score
            .total_cmp(&other.score)
            .then((other.ranks, other.edge).cmp(&(self.ranks, self.edge)))
    }
}

impl PartialOrd for Derivation {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Derivation {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Derivation {}

/// What is known of one node that has been asked for a derivation.
struct Frontier<Y> {
    found: Vec<(Derivation, Option<Y>)>,
    candidates: BinaryHeap<Derivation>,
    /// The ranks in `found`, by yield, once there are too many to compare one by one.
    seen: HashTable<u32>,
}

type YieldOf<'a, Y> = Box<dyn FnMut(EdgeId, &[&Y]) -> Y + 'a>;

/// The derivations of a forest's nodes, best first, each found only when asked for.
///
/// Scores add up over edges, and higher is better. Recursion is as deep as the derivations.
pub struct KBest<'a, L, Y = ()> {
    forest: &'a Forest<L>,
    scores: Vec<f64>,
    best: Vec<f64>,
    frontiers: Vec<Option<Box<Frontier<Y>>>>,
    ranks: Vec<u32>,
    yield_of: Option<YieldOf<'a, Y>>,
    hasher: DefaultHashBuilder,
}

impl<'a, L> KBest<'a, L> {
    /// Lists every derivation.
    pub fn new(forest: &'a Forest<L>, score: impl Fn(EdgeId) -> f64) -> Self {
        Self::build(forest, score, None)
    }
}

impl<'a, L, Y: Hash + Eq> KBest<'a, L, Y> {
    /// Lists only the best derivation of each distinct yield. `yield_of` makes an edge's
    /// yield, such as a string, from those of its tails.
    ///
    /// Repeats are dropped at every node, so exponentially many derivations of one string
    /// cost no more than a few.
    pub fn distinct(
        forest: &'a Forest<L>,
        score: impl Fn(EdgeId) -> f64,
        yield_of: impl FnMut(EdgeId, &[&Y]) -> Y + 'a,
    ) -> Self {
        Self::build(forest, score, Some(Box::new(yield_of)))
    }

    fn build(
        forest: &'a Forest<L>,
        score: impl Fn(EdgeId) -> f64,
        yield_of: Option<YieldOf<'a, Y>>,
    ) -> Self {
        let (mut scores, mut widest) = (Vec::with_capacity(forest.edge_count()), 1);
        for edge in forest.nodes().flat_map(|node| forest.edges(node)) {
            scores.push(score(edge));
            widest = widest.max(forest.tails(edge).len());
        }
        let best = inside(forest, |edge| Tropical(-scores[edge.index()]))
            .into_iter()
            .map(|cost| -cost.0)
            .collect();
        let frontiers = forest.nodes().map(|_| None).collect();
        Self {
            forest,
            scores,
            best,
            frontiers,
            ranks: vec![0; widest],
            yield_of,
            hasher: DefaultHashBuilder::default(),
        }
    }

    /// The score of the derivation of `node` at `rank`, where 0 is the best, or `None` if it
    /// has too few.
    pub fn score(&mut self, node: NodeId, rank: usize) -> Option<f64> {
        self.reach(node, rank, NEVER).ok().map(|derivation| derivation.score)
    }

    /// The edges of that same derivation, in preorder.
    pub fn edges(&mut self, node: NodeId, rank: usize) -> Option<Vec<EdgeId>> {
        self.first_edges(node, rank, usize::MAX)
    }

    /// The inside scores that it began with, and the derivations of any node that it has found since.
    pub(crate) fn items(&self) -> usize {
        self.best.len() + self.frontiers.iter().flatten().map(|own| own.found.len()).sum::<usize>()
    }

    /// No more than `limit` of those edges: a derivation can be exponential in its forest.
    #[inline]
    pub(crate) fn first_edges(
        &mut self,
        node: NodeId,
        rank: usize,
        limit: usize,
    ) -> Option<Vec<EdgeId>> {
        let (mut edges, mut open) =
            (Vec::with_capacity(64), SmallVec::<[_; 32]>::from_elem((node, rank), 1));
        while let Some((node, rank)) = open.pop().filter(|_| edges.len() < limit) {
            let Derivation { edge, ranks, .. } = self.reach(node, rank, NEVER).ok()?;
            edges.push(edge);
            for (position, &tail) in self.forest.tails(edge).iter().enumerate().rev() {
                open.push((tail, self.ranks[ranks as usize + position] as usize));
            }
        }
        Some(edges)
    }

    /// The derivation at `rank`, or else a bound on its score that is below `floor`.
    #[inline]
    fn reach(&mut self, node: NodeId, rank: usize, floor: f64) -> Result<Derivation, f64> {
        match self.frontiers[node.index()].as_ref().and_then(|frontier| frontier.found.get(rank)) {
            Some((derivation, _)) => Ok(*derivation),
            None => self.search(node, rank, floor),
        }
    }

    fn search(&mut self, node: NodeId, rank: usize, floor: f64) -> Result<Derivation, f64> {
        let mut frontier = self.frontiers[node.index()].take().unwrap_or_else(|| self.start(node));
        let outcome = loop {
            match (frontier.found.get(rank), frontier.candidates.peek()) {
                (Some((derivation, _)), _) => break Ok(*derivation),
                (None, Some(top)) if top.score >= floor => self.advance(&mut frontier, floor),
                (None, top) => break Err(top.map_or(NEVER, |top| top.score)),
            }
        };
        self.frontiers[node.index()] = Some(frontier);
        outcome
    }

    fn start(&self, node: NodeId) -> Box<Frontier<Y>> {
        let mut corners = Vec::with_capacity(self.forest.edges(node).len() + 2);
        for edge in self.forest.edges(node) {
            let score = self
                .forest
                .tails(edge)
                .iter()
                .fold(self.scores[edge.index()], |sum, tail| sum + self.best[tail.index()]);
            if score > NEVER {
                corners.push(Derivation { score, edge, ranks: 0, open_tail: SETTLED, rest: 0.0 });
            }
        }
        Box::new(Frontier { found: Vec::new(), candidates: corners.into(), seen: HashTable::new() })
    }

    /// Takes the top candidate: tightens its bound if that is all it has, or else accepts it.
    fn advance(&mut self, frontier: &mut Frontier<Y>, floor: f64) {
        let Some(mut top) = frontier.candidates.pop() else { return };
        if top.open_tail != SETTLED {
            let rival = frontier.candidates.peek().map_or(floor, |next| next.score.max(floor));
            let (tail, rank) = (
                self.forest.tails(top.edge)[top.open_tail as usize],
                self.ranks[(top.ranks + top.open_tail) as usize],
            );
            // The margin is far above rounding errors, so the tighter bound does lose to the rival.
            let needed = rival - top.rest - 1e-9 * (1.0 + rival.abs() + top.rest.abs());
            let outcome = self.reach(tail, rank as usize, needed);
            top.score =
                top.rest + outcome.map_or_else(|bound| bound, |derivation| derivation.score);
            top.open_tail = if outcome.is_ok() { SETTLED } else { top.open_tail };
            if outcome.is_err() || top.score < rival {
                frontier.candidates.extend((top.score > NEVER).then_some(top));
                return;
            }
        }
        self.record(top, frontier);
        self.queue_successors(top, &mut frontier.candidates);
    }

    /// Stopping at the first tail that has moved gives each combination of ranks exactly one
    /// predecessor, so none is queued twice.
    fn queue_successors(&mut self, previous: Derivation, candidates: &mut BinaryHeap<Derivation>) {
        let (tails, own) = (self.forest.tails(previous.edge), previous.ranks as usize);
        for (position, tail) in tails.iter().enumerate() {
            let rank = self.ranks[own + position] as usize;
            let (current, next) = match &self.frontiers[tail.index()] {
                Some(below) => {
                    let next =
                        below.found.get(rank + 1).map(|(next, _)| next).or(below.candidates.peek());
                    (
                        below
                            .found
                            .get(rank)
                            .map_or(self.best[tail.index()], |(current, _)| current.score),
                        next.map_or(NEVER, |next| next.score),
                    )
                }
                None => (self.best[tail.index()], self.best[tail.index()]),
            };
            if next > NEVER {
                let (ranks, rest) = (self.ranks.len(), previous.score - current);
                for index in 0..tails.len() {
                    self.ranks.push(self.ranks[own + index] + u32::from(index == position));
                }
                candidates.push(Derivation {
                    score: rest + next,
                    edge: previous.edge,
                    ranks: ranks as u32,
                    open_tail: position as u32,
                    rest,
                });
            }
            if rank > 0 {
                break;
            }
        }
    }

    /// Adds a derivation to those found, unless an earlier one has its yield.
    fn record(&mut self, derivation: Derivation, frontier: &mut Frontier<Y>) {
        const FEW: usize = 8;
        let made = self.make_yield(derivation);
        let Frontier { found, seen, .. } = frontier;
        if made.is_some() && found.len() < FEW && found.iter().any(|(_, known)| *known == made) {
            return;
        }
        if made.is_some() && found.len() >= FEW {
            let hash_of = |&rank: &u32| self.hasher.hash_one(&found[rank as usize].1);
            (seen.len() as u32..found.len() as u32)
                .for_each(|rank| _ = seen.insert_unique(hash_of(&rank), rank, hash_of));
            if seen
                .find(self.hasher.hash_one(&made), |&rank| found[rank as usize].1 == made)
                .is_some()
            {
                return;
            }
        }
        found.push((derivation, made));
    }

    fn make_yield(&mut self, Derivation { edge, ranks, .. }: Derivation) -> Option<Y> {
        self.yield_of.as_ref()?;
        let tails = self.forest.tails(edge);
        for (position, &tail) in tails.iter().enumerate() {
            self.reach(tail, self.ranks[ranks as usize + position] as usize, NEVER).ok()?;
        }
        let mut below: SmallVec<[&Y; 4]> = SmallVec::new();
        for (tail, &rank) in tails.iter().zip(&self.ranks[ranks as usize..]) {
            below.push(self.frontiers[tail.index()].as_ref()?.found[rank as usize].1.as_ref()?);
        }
        Some(self.yield_of.as_mut()?(edge, &below))
    }
}
