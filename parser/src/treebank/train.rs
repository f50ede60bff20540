//! From a treebank to a model.

use mori_lm::interpolation::Interpolation;
use mori_trees::Tree;

use super::annotated::{self, SplitTags};
use super::coarse::Coarse;
use super::collins::{self, Collins};
use super::derivation::Labels;
use super::grammar::{Grammar, Markovization};
use super::heads::HeadTable;
use super::lexicon::Lexicon;
use super::parser::{Extras, Fine, LONGEST, Model, Parser};
use super::read::{Node, Treebank};
use super::reranking::Reranker;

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
    /// Collins's Model 1: modifiers depend on the head word and on their distance from it.
    Collins1,
    /// Model 2: also complements and subcategorisation frames.
    Collins2,
    /// Model 3: also the traces of wh-movement.
    Collins3,
    /// A Markov grammar with Klein and Manning's annotations.
    Annotated,
    /// Model 1 with Charniak's conditions: the label above a phrase, and three siblings.
    Charniak,
    /// The 50 best trees of Model 2, reranked by maximum entropy as by Charniak and Johnson.
    Reranked,
}

impl Kind {
    fn collins_model(self) -> Option<u8> {
        match self {
            Self::Pcfg | Self::Markov | Self::Annotated => None,
            Self::Collins1 | Self::Charniak => Some(1),
            Self::Collins2 | Self::Reranked => Some(2),
            Self::Collins3 => Some(3),
        }
    }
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
    /// How a Collins model's levels of back-off get their weights.
    pub smoothing: Interpolation,
}

impl Options {
    /// The usual options for a kind of model, and for English.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            horizontal: 1,
            vertical: 2,
            heads: HeadTable::english(),
            lowercase: false,
            smoothing: Interpolation::Deleted { parts: Interpolation::USUAL_PARTS },
        }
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
    /// Re-estimation was asked of a model that knows more of words than their tags.
    #[error(
        "only a PCFG or a Markov grammar can be re-estimated, and this is a Collins model or has annotations"
    )]
    Lexicalised,
    /// The text has nothing to re-estimate from.
    #[error("the grammar derives none of the sentences")]
    NoParses,
}

/// Empty elements leave phrases such as `(NP (NP …))` behind, which say nothing.
pub(super) fn merge_repeats(tree: &mut Tree<Node>) {
    tree.children.iter_mut().for_each(merge_repeats);
    if let [only] = &mut tree.children[..]
        && only.label.name == tree.label.name
        && tree.label.traces.is_empty()
        && !only.is_leaf()
        && !only.is_preterminal()
    {
        only.label.is_adverbial = tree.label.is_adverbial;
        *tree = std::mem::take(only);
    }
}

/// A tree as a model sees it: with heads, and in its root bracket.
pub(super) fn prepare(tree: &Tree<Node>, options: &Options) -> Tree<Node> {
    let mut tree = tree.clone();
    merge_repeats(&mut tree);
    options.heads.mark(&mut tree);
    let mut root = Tree::new(Node::default(), [tree]);
    if options.kind.collins_model().is_some() {
        collins::annotate(&mut root);
    } else if options.kind == Kind::Annotated {
        annotated::mark(&mut root, "");
    }
    root
}

impl Parser {
    /// Learns a model.
    pub fn train(treebank: &Treebank, options: &Options) -> Result<Self, TrainError> {
        let mut model = Model::train(treebank.trees.iter(), options)?;
        if options.kind == Kind::Reranked {
            model.extras.reranker = Some(Reranker::train(&treebank.trees, options)?);
        }
        Ok(Self(model))
    }
}

impl Model {
    /// Learns all but a reranker.
    pub(super) fn train<'a>(
        trees: impl Iterator<Item = &'a Tree<Node>>,
        options: &Options,
    ) -> Result<Self, TrainError> {
        let trees: Vec<_> = trees.map(|tree| prepare(tree, options)).collect();
        let labels = Labels::of(&trees);
        if trees.is_empty() {
            return Err(TrainError::NoTrees);
        } else if labels.len() > MOST_LABELS {
            return Err(TrainError::TooManyLabels(labels.len()));
        }
        let (lexicon, mut extras) =
            (Lexicon::learn(&trees, &labels, options.lowercase), Extras::default());
        let (siblings, ancestors) = match options.kind {
            Kind::Pcfg => (LONGEST, 0),
            _ => (options.horizontal, options.vertical.saturating_sub(1)),
        };
        let orders = Markovization { siblings, ancestors, marks: options.kind == Kind::Annotated };
        let fine = match options.kind.collins_model() {
            Some(model) => {
                let knows_parents = options.kind == Kind::Charniak;
                if knows_parents {
                    extras.parents = collins::parents(&trees, &labels);
                }
                let model = (model, knows_parents);
                Fine::Collins(Collins::learn(&trees, &labels, &lexicon, model, options.smoothing))
            }
            None if orders.marks => {
                let (grammar, split_tags) = SplitTags::learn(&trees, &labels, &lexicon, orders);
                extras.split_tags = Some(split_tags);
                Fine::Pcfg(grammar)
            }
            None => Fine::Pcfg(Grammar::learn(&trees, &labels, orders, |_, _, _| {})),
        };
        Ok(Self { coarse: Coarse::learn(&trees, &labels, &lexicon), labels, lexicon, fine, extras })
    }
}
