//! The hypergraph: three flat arrays, in topological order by construction.

use std::ops::Range;

/// A node of one [`Forest`]. Nodes are numbered from 0, each after those below it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

/// An edge of one [`Forest`]. Edges are numbered from 0, in the order of their heads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeId(u32);

impl NodeId {
    /// The node with this number.
    #[inline]
    pub fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("fewer than 2^32 nodes"))
    }

    /// The number, for indexing.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl EdgeId {
    pub(crate) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("fewer than 2^32 edges"))
    }

    /// The number, for indexing.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
struct Edge<L> {
    label: L,
    tails: Range<u32>,
}

/// An acyclic hypergraph whose edges carry labels of type `L`.
///
/// It is built bottom-up: add the edges of a node, then finish the node.
#[derive(Clone, Debug)]
pub struct Forest<L> {
    /// Node `n` owns the edges from `first_edges[n]` up to `first_edges[n + 1]`.
    first_edges: Vec<u32>,
    edges: Vec<Edge<L>>,
    tails: Vec<NodeId>,
}

impl<L> Default for Forest<L> {
    fn default() -> Self {
        Self { first_edges: vec![0], edges: Vec::new(), tails: Vec::new() }
    }
}

impl<L> Forest<L> {
    /// Adds an edge to the node that will be finished next.
    ///
    /// # Panics
    /// If a tail is not a finished node.
    #[inline]
    pub fn add_edge(&mut self, label: L, tails: impl IntoIterator<Item = NodeId>) -> EdgeId {
        let start = self.tails.len() as u32;
        for tail in tails {
            assert!(tail.index() < self.node_count(), "a tail must be finished before its head");
            self.tails.push(tail);
        }
        let end = u32::try_from(self.tails.len()).expect("fewer than 2^32 tails");
        let id = EdgeId(u32::try_from(self.edges.len()).expect("fewer than 2^32 edges"));
        self.edges.push(Edge { label, tails: start..end });
        id
    }

    /// Adds an edge whose tails may come later. Only a [`crate::CyclicForest`] holds such edges.
    pub(crate) fn add_any_edge(&mut self, label: L, tails: impl IntoIterator<Item = NodeId>) {
        let start = self.tails.len() as u32;
        self.tails.extend(tails);
        let end = u32::try_from(self.tails.len()).expect("fewer than 2^32 tails");
        self.edges.push(Edge { label, tails: start..end });
    }

    /// Makes a node of the edges added since the last one.
    #[inline]
    pub fn finish_node(&mut self) -> NodeId {
        self.first_edges.push(self.edges.len() as u32);
        NodeId::new(self.node_count() - 1)
    }

    /// Empties the forest and keeps its memory.
    pub fn clear(&mut self) {
        self.first_edges.truncate(1);
        self.edges.clear();
        self.tails.clear();
    }

    /// The number of finished nodes.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.first_edges.len() - 1
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Every node, bottom-up.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + use<L> {
        (0..self.node_count() as u32).map(NodeId)
    }

    /// The edges that derive `node`.
    #[inline]
    pub fn edges(
        &self,
        node: NodeId,
    ) -> impl DoubleEndedIterator<Item = EdgeId> + ExactSizeIterator + Clone + use<L> {
        (self.first_edges[node.index()]..self.first_edges[node.index() + 1]).map(EdgeId)
    }

    /// The node that an edge derives, found by bisection.
    pub fn head(&self, edge: EdgeId) -> NodeId {
        NodeId::new(self.first_edges.partition_point(|&first| first <= edge.0) - 1)
    }

    /// The label of an edge.
    #[inline]
    pub fn label(&self, edge: EdgeId) -> &L {
        &self.edges[edge.index()].label
    }

    /// The label of an edge, to be changed.
    #[inline]
    pub fn label_mut(&mut self, edge: EdgeId) -> &mut L {
        &mut self.edges[edge.index()].label
    }

    /// The children of an edge, in order. A node may occur more than once.
    #[inline]
    pub fn tails(&self, edge: EdgeId) -> &[NodeId] {
        let tails = &self.edges[edge.index()].tails;
        &self.tails[tails.start as usize..tails.end as usize]
    }

    /// The forest of those derivations of `root` that use only edges that `keep` accepts.
    /// Every node of it takes part in one, and the last is the root; it has no nodes if no
    /// derivation is left.
    pub fn prune(&self, root: NodeId, keep: impl Fn(EdgeId) -> bool) -> Self
    where
        L: Clone,
    {
        let mut derivable = vec![false; self.node_count()];
        let mut usable = vec![false; self.edge_count()];
        for node in self.nodes() {
            for edge in self.edges(node) {
                usable[edge.index()] =
                    keep(edge) && self.tails(edge).iter().all(|tail| derivable[tail.index()]);
                derivable[node.index()] |= usable[edge.index()];
            }
        }
        let usable_edges = |node| self.edges(node).filter(|edge| usable[edge.index()]);

        let mut reached = vec![false; self.node_count()];
        reached[root.index()] = derivable[root.index()];
        for node in self.nodes().rev() {
            if reached[node.index()] {
                usable_edges(node)
                    .flat_map(|edge| self.tails(edge))
                    .for_each(|tail| reached[tail.index()] = true);
            }
        }

        let mut pruned = Self::default();
        let mut renamed = vec![NodeId::default(); self.node_count()];
        for node in self.nodes().filter(|node| reached[node.index()]) {
            for edge in usable_edges(node) {
                let tails = self.tails(edge).iter().map(|tail| renamed[tail.index()]);
                pruned.add_edge(self.label(edge).clone(), tails);
            }
            renamed[node.index()] = pruned.finish_node();
        }
        pruned
    }
}
