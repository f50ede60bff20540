//! CKY over two sentences. The searches differ only in the cells that they add to this chart.

use std::ops::Range;

use hashbrown::HashMap;
use mori_forest::{Forest, NodeId};

use super::grammar::{ORDERS, Order, Rule, Weights};

/// A position between words in the source, and one in the target.
pub(super) type Point = [u8; 2];

/// A node that has one end at some point, after its other end.
type Neighbour = (Point, NodeId);

/// A source span with a target span: a rectangle in the grid of links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Cell {
    low: Point,
    high: Point,
}

impl Cell {
    pub(super) fn new(source: Range<usize>, target: Range<usize>) -> Self {
        Self {
            low: [source.start as u8, target.start as u8],
            high: [source.end as u8, target.end as u8],
        }
    }

    /// The cell as one number, which is quicker to hash and to compare.
    #[inline]
    pub(super) fn key(self) -> u32 {
        bytemuck::cast(self)
    }

    /// The cell with these opposite corners.
    #[inline]
    pub(super) fn between(one: Point, other: Point) -> Self {
        Self {
            low: [one[0].min(other[0]), one[1].min(other[1])],
            high: [one[0].max(other[0]), one[1].max(other[1])],
        }
    }

    #[inline]
    pub(super) fn span(self, side: usize) -> Range<usize> {
        self.low[side].into()..self.high[side].into()
    }

    /// The number of words on both sides.
    #[inline]
    pub(super) fn size(self) -> usize {
        self.span(0).len() + self.span(1).len()
    }

    /// The corners where a bracket's diagonal starts and ends. Its two parts lie along that
    /// diagonal, and the first ends where the second starts.
    #[inline]
    pub(super) fn ends(self, order: Order) -> [Point; 2] {
        match order {
            Order::Straight => [self.low, self.high],
            Order::Inverted => [[self.low[0], self.high[1]], [self.high[0], self.low[1]]],
        }
    }

    #[inline]
    fn holds(self, point: Point) -> bool {
        let within = |side: usize| (self.low[side]..=self.high[side]).contains(&point[side]);
        within(0) && within(1)
    }
}

/// The forest of one sentence pair, with a node for each cell that was added and can be derived.
#[derive(Default)]
pub(super) struct Chart {
    pub(super) forest: Forest<Rule>,
    /// The log probability of each node's best derivation.
    best: Vec<f64>,
    lengths: [usize; 2],
    nodes: HashMap<u32, NodeId>,
    /// For each point, order and end: the nodes with that end there.
    corners: Vec<[[Vec<Neighbour>; 2]; 2]>,
}

impl Chart {
    /// Starts a pair. The first nodes are its words unlinked, which are the same wherever they
    /// stand on the other side.
    pub(super) fn reset(&mut self, weights: &Weights) {
        self.lengths = weights.lengths();
        self.forest.clear();
        self.best.clear();
        self.nodes.clear();
        self.corners.resize_with((self.lengths[0] + 1) * (self.lengths[1] + 1), Default::default);
        self.corners.as_flattened_mut().as_flattened_mut().iter_mut().for_each(Vec::clear);
        for side in 0..2 {
            for word in 0..self.lengths[usize::from(side)] as u8 {
                let rule = Rule::Unlinked { side, word };
                self.forest.add_edge(rule, []);
                self.forest.finish_node();
                self.best.push(weights.of(rule));
            }
        }
    }

    /// The node of the whole pair.
    pub(super) fn root(&self) -> Option<NodeId> {
        self.node(Cell::new(0..self.lengths[0], 0..self.lengths[1]))
    }

    #[inline]
    pub(super) fn node(&self, cell: Cell) -> Option<NodeId> {
        match [cell.span(0).len(), cell.span(1).len()] {
            [1, 0] => Some(NodeId::new(cell.span(0).start)),
            [0, 1] => Some(NodeId::new(self.lengths[0] + cell.span(1).start)),
            [0, _] | [_, 0] => None,
            _ => self.nodes.get(&cell.key()).copied(),
        }
    }

    #[inline]
    pub(super) fn best(&self, node: NodeId) -> f64 {
        self.best[node.index()]
    }

    #[inline]
    fn place(&self, point: Point) -> usize {
        usize::from(point[0]) * (self.lengths[1] + 1) + usize::from(point[1])
    }

    /// The unlinked word of one side that starts (`end` 0) or ends (1) at a point.
    #[inline]
    fn word_at(&self, side: usize, point: Point, order: Order, end: usize) -> Option<Neighbour> {
        let forwards = (end == 0) != (side == 1 && order == Order::Inverted);
        let word = if forwards { point[side] } else { point[side].checked_sub(1)? };
        let mut other = point;
        other[side] = word + u8::from(forwards);
        let node = NodeId::new(side * self.lengths[0] + usize::from(word));
        (usize::from(word) < self.lengths[side]).then_some((other, node))
    }

    /// Every node that starts (`end` 0) or ends (1) at a point.
    #[inline]
    pub(super) fn nodes_at(
        &self,
        point: Point,
        order: Order,
        end: usize,
    ) -> impl Iterator<Item = Neighbour> {
        let cells = &self.corners[self.place(point)][order as usize][end];
        let word = |side| self.word_at(side, point, order, end);
        word(0).into_iter().chain(word(1)).chain(cells.iter().copied())
    }

    /// Makes a node of all the ways to derive a cell from those added before, if there are any.
    pub(super) fn add(&mut self, cell: Cell, weights: &Weights) -> Option<NodeId> {
        let (mut forest, mut best) = (std::mem::take(&mut self.forest), f64::NEG_INFINITY);
        let link = Rule::Link { source: cell.low[0], target: cell.low[1] };
        if cell.size() == 2 && weights.of(link) > best {
            forest.add_edge(link, []);
            best = weights.of(link);
        }
        for order in ORDERS {
            let ([start, end], rule) = (cell.ends(order), Rule::Bracket(order));
            self.nodes_at(start, order, 0).for_each(|(middle, first)| {
                if cell.holds(middle)
                    && let Some(second) = self.node(Cell::between(middle, end))
                {
                    forest.add_edge(rule, [first, second]);
                    best = best.max(weights.of(rule) + self.best(first) + self.best(second));
                }
            });
        }
        self.forest = forest;
        if best == f64::NEG_INFINITY {
            return None;
        }

        let node = self.forest.finish_node();
        self.best.push(best);
        self.nodes.insert(cell.key(), node);
        for order in ORDERS {
            let ends = cell.ends(order);
            for end in 0..2 {
                let place = self.place(ends[end]);
                self.corners[place][order as usize][end].push((ends[1 - end], node));
            }
        }
        Some(node)
    }

    /// Parses with just these cells, and returns the root if they lead to it.
    pub(super) fn fill(&mut self, mut cells: Vec<Cell>, weights: &Weights) -> Option<NodeId> {
        self.reset(weights);
        cells.sort_by_key(|cell| cell.size());
        cells.into_iter().for_each(|cell| _ = self.add(cell, weights));
        self.root()
    }
}
