//! Forests with cycles, such as the rules of a recursive grammar.
//!
//! The nodes are sorted into strongly connected components, bottom-up. Between components all is
//! as in a [`Forest`]. Within one, the best scores come from Knuth's search, sums from a fixed
//! point, and the k best from unrolling it.

mod agenda;
mod build;
mod eppstein;
mod knuth;
mod search;
mod sums;
mod unroll;

use std::fmt;
use std::ops::Range;

pub use build::CyclicBuilder;
pub use search::{Algorithm, Searched};

use crate::{EdgeId, Forest, NodeId};

/// Why a question about a forest with cycles has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unbounded {
    /// Going round some cycle improves a derivation, so none is the best.
    Best,
    /// The sum over the derivations is infinite.
    Sum,
    /// The answer needs more edges than the limit allows.
    Size,
    /// An edge improves a derivation, which best-first search cannot allow for.
    Gain,
    /// An edge has several tails, so derivations are not paths.
    Branching,
}

impl fmt::Display for Unbounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Best => "going round a cycle improves the weight, so no derivation is the best",
            Self::Sum => "the sum of the weights round a cycle does not converge",
            Self::Size => "the derivations are too large",
            Self::Gain => "a rule improves the weight of a derivation, and a best-first search needs that none does",
            Self::Branching => "a rule leads to several states, and Eppstein's search is only for paths",
        })
    }
}

impl std::error::Error for Unbounded {}

/// A hypergraph that may have cycles. Every node and edge takes part in a derivation of the
/// root, which is the last node. Scores add up over edges, and higher is better.
#[derive(Clone, Debug)]
pub struct CyclicForest<L> {
    forest: Forest<L>,
    /// The nodes of each component that has a cycle, bottom-up.
    cycles: Vec<Range<usize>>,
    origins: Vec<NodeId>,
}

/// Consecutive nodes that are solved together.
enum Component {
    /// Its tails all come before it.
    Plain(NodeId),
    Cycle(Range<usize>),
}

impl<L> CyclicForest<L> {
    /// The node that all others lie below.
    pub fn root(&self) -> NodeId {
        NodeId::new(self.forest.node_count() - 1)
    }

    /// Every node. Tails come before their heads, except within a cycle.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + use<L> {
        self.forest.nodes()
    }

    /// The number that the builder knew this node by.
    pub fn origin(&self, node: NodeId) -> NodeId {
        self.origins[node.index()]
    }

    /// The edges that derive `node`, in the order in which they were added.
    pub fn edges(&self, node: NodeId) -> impl ExactSizeIterator<Item = EdgeId> + Clone + use<L> {
        self.forest.edges(node)
    }

    /// The label of every edge, in the order of their numbers.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &L> {
        (0..self.forest.edge_count()).map(|edge| self.label(EdgeId::new(edge)))
    }

    /// The label of an edge.
    #[inline]
    pub fn label(&self, edge: EdgeId) -> &L {
        self.forest.label(edge)
    }

    /// The children of an edge, in order.
    #[inline]
    pub fn tails(&self, edge: EdgeId) -> &[NodeId] {
        self.forest.tails(edge)
    }

    /// The same nodes and edges as a plain forest, if there is no cycle after all.
    pub fn acyclic(&self) -> Option<&Forest<L>> {
        self.cycles.is_empty().then_some(&self.forest)
    }

    fn components(&self) -> impl Iterator<Item = Component> {
        let (mut cycles, mut next) = (self.cycles.iter().peekable(), 0);
        std::iter::from_fn(move || {
            if let Some(cycle) = cycles.next_if(|cycle| cycle.start == next) {
                next = cycle.end;
                return Some(Component::Cycle(cycle.clone()));
            }
            next += 1;
            (next <= self.forest.node_count()).then(|| Component::Plain(NodeId::new(next - 1)))
        })
    }

    /// Each edge of some nodes, with the number of its head.
    fn edges_of(&self, nodes: &Range<usize>) -> impl Iterator<Item = (usize, EdgeId)> {
        nodes.clone().flat_map(|node| self.edges(NodeId::new(node)).map(move |edge| (node, edge)))
    }

    /// The score of an edge together with what its tails are worth.
    #[inline]
    fn through(&self, edge: EdgeId, score: f64, values: &[f64]) -> f64 {
        self.tails(edge).iter().fold(score, |sum, tail| sum + values[tail.index()])
    }
}

/// Numbers grouped by a key, in one array.
struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    /// `pairs` gives each key and member, the same each time.
    fn new<I: Iterator<Item = (usize, usize)>>(keys: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0; keys + 2];
        pairs().for_each(|(key, _)| starts[key + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut members = vec![0; starts[keys + 1] as usize];
        pairs().for_each(|(key, member)| {
            members[starts[key + 1] as usize] = member as u32;
            starts[key + 1] += 1;
        });
        Self { starts, members }
    }

    fn of(&self, key: usize) -> impl Iterator<Item = EdgeId> {
        let members = &self.members[self.starts[key] as usize..self.starts[key + 1] as usize];
        members.iter().map(|&edge| EdgeId::new(edge as usize))
    }
}
