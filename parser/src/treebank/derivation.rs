//! The steps that build a tree, which label the edges of every forest here.
//!
//! A phrase starts as its head child, takes its right modifiers from the inside out, and then
//! its left ones. Until the last of them it is *partial*.

use mori_text::{Vocabulary, WordId};
use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::read::Node;

/// The number of a tag or of a phrase's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Label(u16);

impl Label {
    /// The bracket around a whole sentence, whose name is empty.
    pub(super) const ROOT: Self = Self(0);

    pub(super) fn new(index: usize) -> Self {
        Self(index as u16)
    }

    pub(super) fn index(self) -> usize {
        self.0.into()
    }
}

impl From<Label> for u64 {
    fn from(label: Label) -> Self {
        label.0.into()
    }
}

/// The names of the labels.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Labels(#[serde(with = "super::parser::vocabulary")] Vocabulary);

impl Labels {
    /// Those of trees that stand in their root brackets.
    pub(super) fn of(trees: &[Tree<Node>]) -> Self {
        let mut names = Vocabulary::default();
        for tree in trees.iter().flat_map(Tree::subtrees).filter(|tree| !tree.is_leaf()) {
            names.intern(&tree.label.name);
        }
        Self(names)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Label> + use<> {
        (0..self.len() as u16).map(Label)
    }

    pub(super) fn id(&self, name: &str) -> Label {
        Label(self.0.get(name).expect("a label of the treebank").0 as u16)
    }

    pub(super) fn name(&self, label: Label) -> &str {
        self.0.word(WordId(label.0.into()))
    }

    /// The name without the mark that a model added to it.
    pub(super) fn shown(&self, label: Label) -> &str {
        unmarked(self.name(label))
    }
}

/// A model's mark follows a space, which no label of a treebank holds.
pub(super) fn unmarked(name: &str) -> &str {
    name.split_once(' ').map_or(name, |(name, _)| name)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Side {
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Step {
    /// A tag over a word. No tails.
    Tag(Label),
    /// A phrase over its only child.
    Unary(Label),
    /// A head child or partial phrase, the first tail, takes the second as a modifier.
    Attach { phrase: Label, side: Side, completes: bool },
    /// The one tail, unchanged.
    Same,
}

impl Step {
    pub(super) fn arity(self) -> usize {
        match self {
            Self::Tag(_) => 0,
            Self::Unary(_) | Self::Same => 1,
            Self::Attach { .. } => 2,
        }
    }
}

/// The label of an edge.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) step: Step,
    /// The position of the first word.
    pub(super) start: u16,
    /// The number of the rule, in a model that has rules.
    pub(super) rule: u32,
    pub(super) weight: f32,
    /// Where this step puts a trace, if it does.
    pub(super) trace: Option<TracePlace>,
    /// Whether the phrase has a trace in it that it does not bind.
    pub(super) has_gap: bool,
}

impl Edge {
    pub(super) fn new(step: Step, start: u16, weight: f32) -> Self {
        Self { step, start, rule: 0, weight, trace: None, has_gap: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum TracePlace {
    /// Just inside the new modifier.
    Between,
    End(Side),
}
