//! From a treebank to a model.

use mori_trees::Tree;

use super::chart::Coarse;
use super::derivation::Labels;
use super::grammar::{Grammar, Memory};
use super::heads::HeadTable;
use super::lexicon::Lexicon;
use super::parser::{Fine, Model, Parser};
use super::read::{Node, Treebank};

/// The chart's rule index grows with the square of this.
const MOST_LABELS: usize = 2000;

/// A family of models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The treebank's rules, with their relative frequencies.
    Pcfg,
    /// Rules made one child at a time, from a few siblings and ancestors.
    Markov,
}

/// How to train.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which model.
    pub kind: Kind,
    /// How many siblings a child of a Markov grammar depends on, besides the head.
    pub horizontal: usize,
    /// How many labels a rule of a Markov grammar depends on: 1 is the phrase's own, and 2 adds
    /// its parent's.
    pub vertical: usize,
    /// Which child is each phrase's head.
    pub heads: HeadTable,
    /// Whether the tagger ignores capitals, as is best for text that has lost them. Words are
    /// always looked up without regard to case.
    pub lowercase: bool,
}

impl Options {
    /// The usual options for a kind of model, and for English.
    pub fn new(kind: Kind) -> Self {
        Self { kind, horizontal: 1, vertical: 2, heads: HeadTable::english(), lowercase: false }
    }
}

/// Why a parser could not be trained.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TrainError {
    /// The treebank is empty.
    #[error("there are no trees to learn from")]
    NoTrees,
    /// The treebank has this many labels, which is too many.
    #[error("there are {0} different tags and phrase labels, and the limit is {MOST_LABELS}")]
    TooManyLabels(usize),
}

/// Empty elements leave phrases such as `(NP (NP …))` behind, which say nothing.
fn merge_repeats(tree: &mut Tree<Node>) {
    tree.children.iter_mut().for_each(merge_repeats);
    if let [only] = &mut tree.children[..]
        && only.label.name == tree.label.name
        && !only.is_leaf()
        && !only.is_preterminal()
    {
        only.label.is_adverbial = tree.label.is_adverbial;
        *tree = std::mem::take(only);
    }
}

impl Parser {
    /// Learns a model.
    pub fn train(treebank: &Treebank, options: &Options) -> Result<Self, TrainError> {
        if treebank.is_empty() {
            return Err(TrainError::NoTrees);
        }
        let prepare = |tree: &Tree<Node>| {
            let mut tree = tree.clone();
            merge_repeats(&mut tree);
            options.heads.mark(&mut tree);
            Tree::new(Node::default(), [tree])
        };
        let trees: Vec<_> = treebank.trees.iter().map(prepare).collect();
        let labels = Labels::of(&trees);
        if labels.len() > MOST_LABELS {
            return Err(TrainError::TooManyLabels(labels.len()));
        }
        let memory = match options.kind {
            Kind::Pcfg => Memory { siblings: usize::MAX, ancestors: 0 },
            Kind::Markov => Memory {
                siblings: options.horizontal,
                ancestors: options.vertical.saturating_sub(1),
            },
        };
        let fine = Fine::Pcfg(Grammar::learn(&trees, &labels, memory, |_, _, _| {}));
        let lexicon = Lexicon::learn(&trees, &labels, options.lowercase);
        Ok(Self(Model { coarse: Coarse::learn(&trees, &labels), labels, lexicon, fine }))
    }
}
