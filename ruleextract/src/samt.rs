//! Labels for phrases that are not constituents, in the manner of categorial grammar.

use hashbrown::HashMap;
use mori_text::{Vocabulary, WordId};

use crate::phrases::Span;
use crate::syntax::Constituent;

/// How a span relates to one or two constituents, by the numbers of their labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// `NP`
    Whole(u32),
    /// `VBD+NP`
    Pair(u32, u32),
    /// `S/NP`: an `S` that lacks an `NP` on its right.
    LacksRight(u32, u32),
    /// `NP\S`: an `S` that lacks an `NP` on its left.
    LacksLeft(u32, u32),
    /// `X`
    Other,
}

impl Shape {
    pub(crate) fn name(self, labels: &Vocabulary) -> String {
        let name = |label| labels.word(WordId(label));
        match self {
            Self::Whole(label) => name(label).to_owned(),
            Self::Pair(left, right) => format!("{}+{}", name(left), name(right)),
            Self::LacksRight(whole, missing) => format!("{}/{}", name(whole), name(missing)),
            Self::LacksLeft(whole, missing) => format!("{}\\{}", name(missing), name(whole)),
            Self::Other => "X".to_owned(),
        }
    }
}

/// The constituents of the current sentence, by span.
#[derive(Default)]
pub(crate) struct Shapes {
    labels: HashMap<(usize, usize), u32>,
    length: usize,
}

impl Shapes {
    pub(crate) fn set(&mut self, tree: &[Constituent]) {
        self.length = tree.first().map_or(0, |root| root.words().end);
        self.labels.clear();
        // Of a unary chain, the highest label is kept.
        let spans =
            tree.iter().rev().map(|node| ((node.words().start, node.words().end), node.label));
        self.labels.extend(spans);
    }

    /// The first shape that fits, and of those that lack something the one that lacks least.
    pub(crate) fn of(&self, Span { start, end }: Span) -> Shape {
        let label = |start, end| self.labels.get(&(start, end)).copied();
        let pair = |middle| Some(Shape::Pair(label(start, middle)?, label(middle, end)?));
        let right = |far| Some(Shape::LacksRight(label(start, far)?, label(end, far)?));
        let left = |far| Some(Shape::LacksLeft(label(far, end)?, label(far, start)?));
        label(start, end)
            .map(Shape::Whole)
            .or_else(|| (start + 1..end).find_map(pair))
            .or_else(|| (end + 1..=self.length).find_map(right))
            .or_else(|| (0..start).rev().find_map(left))
            .unwrap_or(Shape::Other)
    }
}
