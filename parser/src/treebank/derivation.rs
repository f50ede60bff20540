//! The steps that build a tree, which label the edges of every forest here, and the trees that
//! they build.
//!
//! A phrase starts as its head child, takes its right modifiers from the inside out, and then
//! its left ones. Until the last of them it is *partial*.

use mori_forest::{Forest, KBest};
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
}

/// A tree is a sequence of these, so that a partial phrase is just its children so far.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark<'a> {
    Open(&'a str),
    Close,
    Word(Label),
}

/// The marks of a derivation, from those of its tails.
fn spell<'a>(edge: &Edge, tails: &[&Vec<Mark<'a>>], labels: &'a Labels) -> Vec<Mark<'a>> {
    let (phrase, mut marks) = match edge.step {
        Step::Tag(tag) => return vec![Mark::Word(tag)],
        Step::Same => return tails[0].clone(),
        Step::Unary(phrase) => {
            let repeats = tails[0][0] == Mark::Open(labels.shown(phrase));
            ((!repeats && phrase != Label::ROOT).then_some(phrase), tails[0].clone())
        }
        Step::Attach { phrase, side, completes } => {
            let (left, right) = if side == Side::Left { (1, 0) } else { (0, 1) };
            (completes.then_some(phrase), [&tails[left][..], &tails[right][..]].concat())
        }
    };
    if let Some(phrase) = phrase {
        marks.insert(0, Mark::Open(labels.shown(phrase)));
        marks.push(Mark::Close);
    }
    marks
}

fn build(marks: &[Mark], labels: &Labels, words: &[&str]) -> Tree {
    let (mut open, mut words) = (vec![Tree::default()], words.iter());
    for &mark in marks {
        let finished = match mark {
            Mark::Open(name) => {
                open.push(Tree::leaf(name));
                continue;
            }
            Mark::Close => open.pop().expect("an open bracket"),
            Mark::Word(tag) => Tree::new(labels.shown(tag), words.next().copied().map(Tree::leaf)),
        };
        open.last_mut().expect("the outer bracket").children.push(finished);
    }
    open.swap_remove(0).children.swap_remove(0)
}

/// The `count` best distinct trees of a forest's last node, with the logarithms of their weights.
pub(super) fn best_trees(
    forest: &Forest<Edge>,
    labels: &Labels,
    words: &[&str],
    count: usize,
) -> Vec<(Tree, f64)> {
    let Some(root) = forest.nodes().next_back() else { return Vec::new() };
    let mut best = KBest::distinct(
        forest,
        |edge| f64::from(forest.label(edge).weight).ln(),
        |edge, tails| spell(forest.label(edge), tails, labels),
    );
    let tree = |rank| {
        let mut done = Vec::new();
        for edge in best.edges(root, rank)?.into_iter().rev() {
            let tails = done.split_off(done.len() - forest.tails(edge).len());
            done.push(spell(forest.label(edge), &Vec::from_iter(tails.iter().rev()), labels));
        }
        Some((build(&done[0], labels, words), best.score(root, rank)?))
    };
    (0..count).map_while(tree).collect()
}
