//! Lazy k-best derivations: algorithm 3 of Huang and Chiang (2005), "Better k-best parsing".

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::{SmallVec, smallvec};

use crate::{EdgeId, Forest, NodeId};

/// One derivation of a node: an edge, and a derivation of each of its tails.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivation {
    /// The sum of the scores of all its edges.
    pub score: f64,
    /// The topmost edge.
    pub edge: EdgeId,
    ranks: SmallVec<[u32; 4]>,
}

impl Derivation {
    /// For each tail of the edge, the rank of the derivation that is used there.
    pub fn ranks(&self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.ranks.iter().map(|&rank| rank as usize)
    }
}

/// A derivation in a heap. Ties go to the earlier edge, so the order is reproducible.
struct Queued(Derivation);

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        let (a, b) = (&self.0, &other.0);
        a.score.total_cmp(&b.score).then_with(|| (b.edge, &b.ranks).cmp(&(a.edge, &a.ranks)))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}

/// What is known of one node that has been asked for a derivation.
struct Frontier<Y> {
    found: Vec<Derivation>,
    candidates: BinaryHeap<Queued>,
    /// The last one popped. Its successors are queued only when one more is wanted.
    unexpanded: Option<Derivation>,
    yields: Vec<Y>,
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
        let scores: Vec<f64> =
            forest.nodes().flat_map(|node| forest.edges(node)).map(score).collect();
        let costs = crate::inside(forest, |edge| crate::semiring::Tropical(-scores[edge.index()]));
        Self {
            forest,
            scores,
            best: costs.into_iter().map(|cost| -cost.0).collect(),
            frontiers: forest.nodes().map(|_| None).collect(),
            yield_of,
            hasher: DefaultHashBuilder::default(),
        }
    }

    /// The derivation of `node` at `rank`, where 0 is the best, or `None` if it has too few.
    pub fn nth(&mut self, node: NodeId, rank: usize) -> Option<&Derivation> {
        if self.frontiers[node.index()].as_ref().is_none_or(|known| known.found.len() <= rank) {
            let mut frontier =
                self.frontiers[node.index()].take().unwrap_or_else(|| self.start(node));
            while frontier.found.len() <= rank && self.advance(&mut frontier) {}
            self.frontiers[node.index()] = Some(frontier);
        }
        self.frontier(node).found.get(rank)
    }

    /// The edges of that same derivation, in preorder.
    pub fn edges(&mut self, node: NodeId, rank: usize) -> Option<Vec<EdgeId>> {
        let forest = self.forest;
        let (mut edges, mut open) = (Vec::with_capacity(64), vec![(node, rank)]);
        while let Some((node, rank)) = open.pop() {
            let derivation = self.nth(node, rank)?;
            edges.push(derivation.edge);
            open.extend(
                forest.tails(derivation.edge).iter().copied().zip(derivation.ranks()).rev(),
            );
        }
        Some(edges)
    }

    fn frontier(&self, node: NodeId) -> &Frontier<Y> {
        self.frontiers[node.index()].as_ref().expect("a node that was visited")
    }

    fn start(&self, node: NodeId) -> Box<Frontier<Y>> {
        let corner = |edge: EdgeId| {
            let tails = self.forest.tails(edge);
            let score = tails
                .iter()
                .fold(self.scores[edge.index()], |sum, tail| sum + self.best[tail.index()]);
            (score > f64::NEG_INFINITY)
                .then(|| Queued(Derivation { score, edge, ranks: smallvec![0; tails.len()] }))
        };
        Box::new(Frontier {
            found: Vec::new(),
            candidates: self.forest.edges(node).filter_map(corner).collect(),
            unexpanded: None,
            yields: Vec::new(),
            seen: HashTable::new(),
        })
    }

    /// Pops one candidate, and says whether there was one.
    fn advance(&mut self, frontier: &mut Frontier<Y>) -> bool {
        if let Some(previous) = frontier.unexpanded.take() {
            self.queue_successors(&previous, &mut frontier.candidates);
        }
        let Some(Queued(derivation)) = frontier.candidates.pop() else { return false };
        if self.record_yield(&derivation, frontier) {
            frontier.found.push(derivation.clone());
        }
        frontier.unexpanded = Some(derivation);
        true
    }

    /// Stopping at the first tail that has moved gives each combination of ranks exactly one
    /// predecessor, so none is queued twice.
    fn queue_successors(&mut self, previous: &Derivation, candidates: &mut BinaryHeap<Queued>) {
        let tails = self.forest.tails(previous.edge);
        for (position, rank) in previous.ranks().enumerate() {
            if let Some(next) = self.nth(tails[position], rank + 1).map(|next| next.score) {
                let mut successor = previous.clone();
                successor.ranks[position] += 1;
                successor.score += next - self.frontier(tails[position]).found[rank].score;
                candidates.push(Queued(successor));
            }
            if rank > 0 {
                break;
            }
        }
    }

    /// Says whether the derivation's yield is new at this node. With no yields, all are.
    fn record_yield(&mut self, derivation: &Derivation, frontier: &mut Frontier<Y>) -> bool {
        if self.yield_of.is_none() {
            return true;
        }
        let children =
            || self.forest.tails(derivation.edge).iter().copied().zip(derivation.ranks());
        let children: SmallVec<[(NodeId, usize); 4]> = children().collect();
        for &(tail, rank) in &children {
            self.nth(tail, rank);
        }
        let below: Option<SmallVec<[&Y; 4]>> = children
            .iter()
            .map(|&(tail, rank)| self.frontiers[tail.index()].as_ref()?.yields.get(rank))
            .collect();
        let (Some(yield_of), Some(below)) = (&mut self.yield_of, below) else { return false };
        let made = yield_of(derivation.edge, &below);

        let Frontier { yields, seen, .. } = frontier;
        let hash = self.hasher.hash_one(&made);
        if seen.find(hash, |&known| yields[known as usize] == made).is_some() {
            return false;
        }
        yields.push(made);
        seen.insert_unique(hash, yields.len() as u32 - 1, |&known| {
            self.hasher.hash_one(&yields[known as usize])
        });
        true
    }
}
