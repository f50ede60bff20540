//! Trees and strings as flat lists, in preorder.
//!
//! A tree is its labels, each with its number of children; a string is a row of leaves. Filling
//! a hole is then the same splice for both, and no algorithm has to recurse.

use crate::symbol::Symbol;
use crate::{MAX_DEPTH, Shape, Tree};

/// A symbol with its number of children.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Ranked {
    pub(crate) symbol: Symbol,
    pub(crate) rank: usize,
}

/// A node of one side of a rule: a symbol, or a hole that another rule fills.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Item<H> {
    Symbol(Ranked),
    Hole(H),
}

impl<H> Item<H> {
    pub(crate) fn new(symbol: Symbol, rank: usize) -> Self {
        Self::Symbol(Ranked { symbol, rank })
    }

    pub(crate) fn rank(&self) -> usize {
        self.symbol().map_or(0, |ranked| ranked.rank)
    }

    pub(crate) fn symbol(&self) -> Option<&Ranked> {
        match self {
            Self::Symbol(ranked) => Some(ranked),
            Self::Hole(_) => None,
        }
    }

    pub(crate) fn hole(&self) -> Option<&H> {
        match self {
            Self::Symbol(_) => None,
            Self::Hole(hole) => Some(hole),
        }
    }
}

pub(crate) fn holes<H>(items: &[Item<H>]) -> impl DoubleEndedIterator<Item = &H> + Clone {
    items.iter().filter_map(Item::hole)
}

pub(crate) fn holes_mut<H>(items: &mut [Item<H>]) -> impl Iterator<Item = &mut H> {
    items.iter_mut().filter_map(|item| if let Item::Hole(hole) = item { Some(hole) } else { None })
}

/// Whether some items are a tree or a string, unless they are one leaf and so both.
pub(crate) fn shape_of<H>(items: &[Item<H>]) -> Option<Shape> {
    match items {
        [_] => None,
        [root, ..] if root.rank() > 0 => Some(Shape::Trees),
        _ => Some(Shape::Strings),
    }
}

/// The same symbols with other holes, which are made from left to right.
pub(crate) fn map_holes<H, G>(items: &[Item<H>], mut change: impl FnMut(&H) -> G) -> Vec<Item<G>> {
    let map = |item: &Item<H>| match item {
        Item::Symbol(ranked) => Item::Symbol(ranked.clone()),
        Item::Hole(hole) => Item::Hole(change(hole)),
    };
    items.iter().map(map).collect()
}

/// Where each subtree ends, which is where its next sibling starts.
#[derive(Clone, Debug)]
pub(crate) struct Ends(Vec<usize>);

impl Ends {
    pub(crate) fn new<H>(items: &[Item<H>]) -> Self {
        let mut ends = vec![0; items.len()];
        for (position, item) in items.iter().enumerate().rev() {
            ends[position] = (0..item.rank()).fold(position + 1, |child, _| ends[child]);
        }
        Self(ends)
    }

    pub(crate) fn after(&self, position: usize) -> usize {
        self.0[position]
    }

    pub(crate) fn children(&self, position: usize) -> impl Iterator<Item = usize> {
        let within = move |child: usize| (child < self.0[position]).then_some(child);
        std::iter::successors(within(position + 1), move |&child| within(self.0[child]))
    }
}

/// The hole that a finished tree or string cannot have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Never {}

/// A tree or a string, of any size. It is shown as in Tiburon's files: `S(NP(it) works)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term(pub(crate) Vec<Item<Never>>);

impl Term {
    /// A string of these words.
    pub fn from_words<W: AsRef<str>>(words: impl IntoIterator<Item = W>) -> Self {
        Self(words.into_iter().map(|word| Item::new(Symbol::new(word.as_ref()), 0)).collect())
    }

    /// The tree, unless this is a string of other than one word, or deeper than [`MAX_DEPTH`].
    pub fn to_tree(&self) -> Option<Tree> {
        let mut done: Vec<(Tree, usize)> = Vec::new();
        for Ranked { symbol, rank } in self.symbols().rev() {
            let below = done.len() - rank;
            let depth = done[below..].iter().map(|(_, depth)| depth + 1).max().unwrap_or(0);
            (depth <= MAX_DEPTH).then_some(())?;
            let tree = Tree::new(symbol.text(), done.drain(below..).rev().map(|(tree, _)| tree));
            done.push((tree, depth));
        }
        <[_; 1]>::try_from(done).ok().map(|[(tree, _)]| tree)
    }

    /// The number of nodes or words.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// Which of the two this is, unless it is one leaf and so both.
    pub(crate) fn shape(&self) -> Option<Shape> {
        shape_of(&self.0)
    }

    pub(crate) fn symbols(&self) -> impl DoubleEndedIterator<Item = &Ranked> {
        self.0.iter().filter_map(Item::symbol)
    }
}

impl From<&Tree> for Term {
    fn from(tree: &Tree) -> Self {
        let item = |node: &Tree| Item::new(Symbol::new(&node.label), node.children.len());
        Self(tree.subtrees().map(item).collect())
    }
}

/// The different symbols among some items, in order.
pub(crate) fn alphabet<'a, H: 'a>(items: impl Iterator<Item = &'a Item<H>>) -> Vec<Ranked> {
    let (mut seen, mut symbols) = (hashbrown::HashSet::new(), Vec::new());
    symbols.extend(items.filter_map(Item::symbol).filter(|&ranked| seen.insert(ranked)).cloned());
    symbols.sort_unstable();
    symbols
}
