//! Ordered trees with labelled nodes.

/// The deepest tree that a reader accepts, so that algorithms may recurse.
pub const MAX_DEPTH: usize = 1000;

/// A label over an ordered list of subtrees. In a parse tree the leaves are the words.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tree<L = String> {
    /// The label of the root.
    pub label: L,
    /// The subtrees, from left to right.
    pub children: Vec<Tree<L>>,
}

impl<L> Tree<L> {
    /// A label over subtrees.
    pub fn new(label: impl Into<L>, children: impl IntoIterator<Item = Self>) -> Self {
        Self { label: label.into(), children: children.into_iter().collect() }
    }

    /// A tree of one node.
    pub fn leaf(label: impl Into<L>) -> Self {
        Self::new(label, [])
    }

    /// Whether the root has no children.
    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }

    /// Whether this is a tag over one word.
    pub fn is_preterminal(&self) -> bool {
        matches!(&self.children[..], [only] if only.is_leaf())
    }

    /// Every subtree, each before its children.
    pub fn subtrees(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(next.children.iter().rev());
            Some(next)
        })
    }

    /// The labels of the leaves, from left to right.
    pub fn leaves(&self) -> impl Iterator<Item = &L> {
        self.subtrees().filter(|tree| tree.is_leaf()).map(|tree| &tree.label)
    }
}
