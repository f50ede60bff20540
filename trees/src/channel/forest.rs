//! All the ways in which one tree can become one string.
//!
//! An item is a node of the tree with the span of the string that it becomes, which may be empty.
//! Children are joined one at a time, and the orders that start alike share their items.

use hashbrown::HashMap;
use mori_forest::{Forest, NodeId};

use crate::numbering::Numbering;

/// A tree and a string, as the numbers of the parameters that they may use.
pub(super) struct Example {
    /// For each word of the string, its insertion.
    pub(super) inserted: Vec<u32>,
    pub(super) root: Node,
}

pub(super) struct Node {
    /// No insertion, one on the left and one on the right.
    pub(super) insertion: Vec<u32>,
    pub(super) below: Below,
}

pub(super) enum Below {
    /// Its translation as each word of the string, and last as none.
    Word(Vec<u32>),
    /// With each of their orders.
    Children(Vec<Node>, Vec<(Vec<usize>, u32)>),
}

/// The parameters of an edge, by their places in the example's own list.
pub(super) type Uses = [Option<u16>; 2];

/// For each start and end, an item if there is one.
type Items = Vec<Vec<Option<NodeId>>>;

struct Builder {
    forest: Forest<Uses>,
    parameters: Numbering<u32>,
    inserted: Vec<Option<u16>>,
}

impl Example {
    /// The forest, its root and its list of parameters, unless there is no derivation.
    pub(super) fn forest(&self) -> Option<(Forest<Uses>, NodeId, Vec<u32>)> {
        let (forest, parameters, inserted) = Default::default();
        let mut builder = Builder { forest, parameters, inserted };
        builder.inserted = builder.places(self.inserted.iter().copied());
        let root = builder.node(&self.root)[0][self.inserted.len()]?;
        Some((builder.forest, root, builder.parameters.keys().to_vec()))
    }
}

/// Adds an edge for each place where a span can be cut into one of `left` and one of `right`.
fn join(
    forest: &mut Forest<Uses>,
    uses: Uses,
    [left, right]: [&Items; 2],
    (start, end): (usize, usize),
) {
    for (left, right) in left[start].iter().zip(right).take(end + 1).skip(start) {
        if let (Some(left), Some(right)) = (*left, right[end]) {
            forest.add_edge(uses, [left, right]);
        }
    }
}

impl Builder {
    fn places(&mut self, parameters: impl Iterator<Item = u32>) -> Vec<Option<u16>> {
        let place = |own| {
            u16::try_from(self.parameters.number(own)).expect("few parameters in one example")
        };
        parameters.map(place).map(Some).collect()
    }

    /// Makes an item of each span for which `add_edges` adds any.
    fn items(&mut self, mut add_edges: impl FnMut(&mut Forest<Uses>, usize, usize)) -> Items {
        let positions = self.inserted.len() + 1;
        let mut items = vec![vec![None; positions]; positions];
        for (start, end) in
            (0..positions).flat_map(|start| (start..positions).map(move |end| (start, end)))
        {
            let before = self.forest.edge_count();
            add_edges(&mut self.forest, start, end);
            items[start][end] =
                (self.forest.edge_count() > before).then(|| self.forest.finish_node());
        }
        items
    }

    fn node(&mut self, node: &Node) -> Items {
        let bare = match &node.below {
            Below::Word(translations) => {
                let places = self.places(translations.iter().copied());
                self.items(|forest, start, end| match end - start {
                    0 => _ = forest.add_edge([places[places.len() - 1], None], []),
                    1 => _ = forest.add_edge([places[start], None], []),
                    _ => {}
                })
            }
            Below::Children(children, orders) => self.reordered(children, orders),
        };
        let (insertion, inserted) =
            (self.places(node.insertion.iter().copied()), self.inserted.clone());
        self.items(|forest, start, end| {
            let mut add =
                |uses, tail: Option<NodeId>| _ = tail.map(|tail| forest.add_edge(uses, [tail]));
            add([insertion[0], None], bare[start][end]);
            if start < end {
                add([insertion[1], inserted[start]], bare[start + 1][end]);
                add([insertion[2], inserted[end - 1]], bare[start][end - 1]);
            }
        })
    }

    fn reordered(&mut self, children: &[Node], orders: &[(Vec<usize>, u32)]) -> Items {
        let mut children = Vec::from_iter(children.iter().map(|child| self.node(child)));
        if children.len() == 1 {
            return children.remove(0);
        }
        let mut prefixes = HashMap::<&[usize], Items>::new();
        for (order, _) in orders {
            prefixes.entry(&order[..1]).or_insert_with(|| children[order[0]].clone());
            for length in 2..order.len() {
                if !prefixes.contains_key(&order[..length]) {
                    let parts = [&prefixes[&order[..length - 1]], &children[order[length - 1]]];
                    let items = self
                        .items(|forest, start, end| join(forest, [None; 2], parts, (start, end)));
                    prefixes.insert(&order[..length], items);
                }
            }
        }
        let (places, last) = (self.places(orders.iter().map(|own| own.1)), children.len() - 1);
        let parts = Vec::from_iter(
            orders.iter().map(|(order, _)| [&prefixes[&order[..last]], &children[order[last]]]),
        );
        self.items(|forest, start, end| {
            parts
                .iter()
                .zip(&places)
                .for_each(|(&parts, &place)| join(forest, [place, None], parts, (start, end)))
        })
    }
}
