//! The fine pass: splits the nodes of a coarse forest by the states of a finer model.
//!
//! The coarse posteriors decide what is pruned. The posterior of a fine item is estimated as that
//! of its coarse node times the item's share of the figures of merit in that node. Items whose
//! estimate is below a threshold are dropped.

use std::hash::Hash;
use std::ops::Range;
use std::time::Instant;

use hashbrown::HashMap;
use mori_forest::semiring::Real;
use mori_forest::{Forest, NodeId, edge_marginals};

use super::derivation::{Edge, Step};

/// A model whose derivations take the same steps as the coarse grammar's.
pub(super) trait Refinement {
    /// All that later steps need to know of a phrase.
    type State: Copy + Eq + Hash;

    /// Adds each way to take the step of `coarse` from the states of its tails. All ways to
    /// reach the root must give one state.
    fn extend(&mut self, coarse: &Edge, tails: &[Self::State], ways: &mut Vec<(Self::State, Edge)>);

    /// A guess at the outside probability, for comparing the states of one coarse node.
    fn prior(&self, state: &Self::State) -> f32;
}

/// For each edge, its share of the weight of the last node.
pub(super) fn posteriors(forest: &Forest<Edge>) -> (Vec<f64>, f64) {
    let Some(root) = forest.nodes().next_back() else { return (Vec::new(), 0.0) };
    let marginals = edge_marginals(forest, root, |edge| Real(forest.label(edge).weight.into()));
    let total: f64 = forest.edges(root).map(|edge| marginals[edge.index()].0).sum();
    (marginals.into_iter().map(|marginal| marginal.0 / total).collect(), total)
}

struct Item<S> {
    state: S,
    node: NodeId,
    /// The weight of the best derivation.
    inside: f64,
    /// Its merit over that of the best item of the same coarse node.
    share: f64,
}

struct Proposal {
    /// The position of its state in [`Refiner::states`].
    state: usize,
    edge: Edge,
    tails: [NodeId; 2],
}

struct Refiner<R: Refinement> {
    model: R,
    floor: f64,
    forest: Forest<Edge>,
    items: Vec<Item<R::State>>,
    /// For each coarse node so far, its items, best first.
    owned: Vec<Range<usize>>,
    /// The states proposed for the current node, each with the weight of its best derivation.
    states: Vec<(R::State, f64)>,
    positions: HashMap<R::State, usize>,
    proposals: Vec<Proposal>,
    ways: Vec<(R::State, Edge)>,
}

pub(super) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// The forest under `model`. Its last node is the root; it has none if there is no derivation, or
/// if the deadline passes.
pub(super) fn refine<R: Refinement>(
    coarse: &Forest<Edge>,
    model: R,
    floor: f64,
    deadline: Option<Instant>,
) -> Forest<Edge> {
    let (forest, items, owned, states, positions, proposals, ways) = Default::default();
    let mut refiner =
        Refiner { model, floor, forest, items, owned, states, positions, proposals, ways };
    let (posteriors, _) = posteriors(coarse);
    for node in coarse.nodes() {
        if has_passed(deadline) {
            return Forest::default();
        }
        let mut total = 0.0;
        for edge in coarse.edges(node) {
            let posterior = posteriors[edge.index()];
            if posterior > floor {
                refiner.expand(coarse.label(edge), coarse.tails(edge), posterior);
                total += posterior;
            }
        }
        refiner.settle(total);
    }
    let has_root = refiner.owned.last().is_some_and(|root| !root.is_empty());
    if has_root { refiner.forest } else { Forest::default() }
}

impl<R: Refinement> Refiner<R> {
    fn expand(&mut self, edge: &Edge, tails: &[NodeId], posterior: f64) {
        let floor = self.floor / posterior;
        match *tails {
            [] => self.propose(edge, []),
            [only] => {
                for item in self.owned[only.index()].clone() {
                    if self.items[item].share < floor {
                        break;
                    }
                    self.propose(edge, [item]);
                }
            }
            [head, modifier, ..] => {
                for head in self.owned[head.index()].clone() {
                    for modifier in self.owned[modifier.index()].clone() {
                        if self.items[head].share * self.items[modifier].share < floor {
                            break;
                        }
                        self.propose(edge, [head, modifier]);
                    }
                }
            }
        }
    }

    fn propose<const N: usize>(&mut self, coarse: &Edge, tails: [usize; N]) {
        let items = tails.map(|item| &self.items[item]);
        match coarse.step {
            Step::Same => self.ways.extend(items.map(|item| (item.state, *coarse))),
            _ => self.model.extend(coarse, &items.map(|item| item.state), &mut self.ways),
        }
        let below: f64 = items.iter().map(|item| item.inside).product();
        let tails = [0, 1].map(|tail| items.get(tail).map_or(NodeId::default(), |item| item.node));
        for (state, edge) in self.ways.drain(..) {
            let state = *self.positions.entry(state).or_insert_with(|| {
                self.states.push((state, 0.0));
                self.states.len() - 1
            });
            let best = &mut self.states[state].1;
            *best = best.max(below * f64::from(edge.weight));
            self.proposals.push(Proposal { state, edge, tails });
        }
    }

    /// Turns the proposals for a coarse node into its items.
    fn settle(&mut self, posterior: f64) {
        let first = self.items.len();
        if !self.proposals.is_empty() {
            let merit = |(state, inside): &(_, f64)| inside * f64::from(self.model.prior(state));
            let merits: Vec<f64> = self.states.iter().map(merit).collect();
            let best = merits.iter().copied().fold(0.0, f64::max);
            self.proposals.retain(|way| merits[way.state] * posterior > best * self.floor);
            self.proposals.sort_by_key(|proposal| proposal.state);
            for group in self.proposals.chunk_by(|a, b| a.state == b.state) {
                for Proposal { edge, tails, .. } in group {
                    self.forest.add_edge(*edge, tails.iter().copied().take(edge.step.arity()));
                }
                let ((state, inside), merit) =
                    (self.states[group[0].state], merits[group[0].state]);
                let node = self.forest.finish_node();
                self.items.push(Item { state, node, inside, share: merit / best });
            }
            self.items[first..].sort_by(|a, b| b.share.total_cmp(&a.share));
            self.proposals.clear();
            self.states.clear();
            self.positions.clear();
        }
        self.owned.push(first..self.items.len());
    }
}
