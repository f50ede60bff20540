//! A trained model: its file, and the way from words to trees.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Instant;

use mori_forest::Forest;
use mori_text::Result;
use mori_text::packed::{Format, Section};
use mori_trees::Tree;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::annotated::{Annotated, SplitTags};
use super::coarse::Coarse;
use super::collins::Collins;
use super::derivation::{Edge, Label, Labels};
use super::grammar::Grammar;
use super::lexicon::{Lexicon, Token};
use super::refine::{has_passed, refine};
use super::reranking::{CANDIDATES, Reranker};
use super::trees::TreeBuilder;

/// The file's one section is [`Model`] in postcard's encoding, so a change to any type
/// within it is a new version.
const FORMAT: Format = Format::new(*b"moriPARS", 1, "parser model");
/// Version 2 has a second section, with the [`Extras`]. Only a model that has some is written so.
const FORMAT_WITH_EXTRAS: Format = Format::new(*b"moriPARS", 2, "parser model");

/// A longer sentence is parsed in pieces of at most [`PIECE`] words.
pub(super) const LONGEST: usize = 120;
const PIECE: usize = 30;

/// How much of the search is kept.
#[derive(Clone, Copy)]
pub(super) struct Beams {
    /// A word keeps the tags with this share of its best one's probability.
    pub(super) tags: f32,
    /// The chart skips a split point whose weight is below this.
    pub(super) splits: f32,
    /// A span keeps the edges with this share of its best one's merit,
    pub(super) span: f64,
    /// and at most this many items at each height.
    pub(super) width: usize,
    /// The fine pass tries what has this posterior probability.
    pub(super) posterior: f64,
}

/// A narrow search, and a wider one for sentences where that finds too few trees.
pub(super) const BEAMS: [Beams; 2] = [
    Beams { tags: 1e-2, splits: 2e-3, span: 1e-4, width: 30, posterior: 3e-5 },
    Beams { tags: 1e-4, splits: 0.0, span: 1e-6, width: 60, posterior: 1e-7 },
];

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Fine {
    Pcfg(Grammar),
    Collins(Collins),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Model {
    pub(super) labels: Labels,
    pub(super) lexicon: Lexicon,
    pub(super) coarse: Coarse,
    pub(super) fine: Fine,
    #[serde(skip)]
    pub(super) extras: Extras,
}

/// What only some kinds of model have.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Extras {
    /// For each label of Charniak's model, those that it may stand under.
    pub(super) parents: Vec<Vec<Label>>,
    pub(super) split_tags: Option<SplitTags>,
    pub(super) reranker: Option<Reranker>,
}

fn decode<T: DeserializeOwned>(section: &Section, path: &Path) -> Result<T> {
    let decoded = section.verify().then(|| postcard::from_bytes(section).ok());
    decoded.flatten().ok_or_else(|| FORMAT.damaged(path))
}

/// A treebank parser. Any number of threads may use one at once.
#[derive(Clone)]
pub struct Parser(pub(super) Model);

/// One analysis of a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The tree. Model 3 puts traces and their indexes in it.
    pub tree: Tree,
    /// The natural logarithm of the model's probability of the tree and the words, times the
    /// tagger's of the tags. It is minus infinity for a tree that the model did not derive. A
    /// reranked parser gives its probability of the tree among the candidates.
    pub log_probability: f64,
}

impl fmt::Debug for Parser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parser").field("labels", &self.0.labels.len()).finish_non_exhaustive()
    }
}

impl Parser {
    /// Opens a file that [`save`](Self::save) wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (model, extras): (Model, _) = if FORMAT.is_version_of(path) {
            let [model] = FORMAT.open(path)?;
            (decode(&model, path)?, Extras::default())
        } else {
            let [model, extras] = FORMAT_WITH_EXTRAS.open(path)?;
            (decode(&model, path)?, decode(&extras, path)?)
        };
        Ok(Self(Model { coarse: model.coarse.indexed(), extras, ..model }))
    }

    /// Writes the model as one file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let model = postcard::to_stdvec(&self.0).expect("plain data");
        match &self.0.extras {
            Extras { parents, split_tags: None, reranker: None } if parents.is_empty() => {
                FORMAT.save(path.as_ref(), &[&model])
            }
            extras => {
                let extras = postcard::to_stdvec(extras).expect("plain data");
                FORMAT_WITH_EXTRAS.save(path.as_ref(), &[&model, &extras])
            }
        }
    }

    /// The best tree. Its leaves are `words`, each under a tag of its own, and it has no outer
    /// bracket. No words give `Tree::default()`.
    ///
    /// A sentence of over 120 words is parsed in pieces, in time linear in its length.
    pub fn parse(&self, words: &[impl AsRef<str>]) -> Tree {
        self.analyse(words, 1, false, None).swap_remove(0).tree
    }

    /// The same, but it stops and gives `None` if a deadline passes first.
    pub fn parse_until(
        &self,
        words: &[impl AsRef<str>],
        deadline: Option<Instant>,
    ) -> Option<Tree> {
        let best = self.analyse(words, 1, false, deadline).swap_remove(0);
        (!has_passed(deadline)).then_some(best.tree)
    }

    /// Up to `count` different trees, best first, and always at least one.
    pub fn k_best(&self, words: &[impl AsRef<str>], count: usize) -> Vec<Parse> {
        self.analyse(words, count.max(1), true, None)
    }

    fn analyse(
        &self,
        words: &[impl AsRef<str>],
        count: usize,
        shows_traces: bool,
        deadline: Option<Instant>,
    ) -> Vec<Parse> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        match words.len() {
            0 => vec![underived(Tree::default())],
            1..=LONGEST => self.0.parse(&words, count, shows_traces, deadline),
            _ => {
                let pieces = pieces(&words)
                    .take_while(|_| !has_passed(deadline))
                    .map(|piece| self.0.parse(piece, 1, false, deadline).swap_remove(0).tree);
                vec![underived(self.0.glue(pieces))]
            }
        }
    }
}

fn underived(tree: Tree) -> Parse {
    Parse { tree, log_probability: f64::NEG_INFINITY }
}

/// Cuts after the last full stop, or failing that the last pause, that keeps a piece short.
fn pieces<'a>(mut words: &'a [&'a str]) -> impl Iterator<Item = &'a [&'a str]> {
    std::iter::from_fn(move || {
        let window = &words[..words.len().min(PIECE)];
        let after = |marks: &[&str]| window.iter().rposition(|word| marks.contains(word));
        let last = after(&[".", "?", "!", "。"]).or_else(|| after(&[";", ":", ",", "、"]));
        let length = last.filter(|_| words.len() > PIECE).map_or(window.len(), |last| last + 1);
        words.split_off(..length).filter(|piece| !piece.is_empty())
    })
}

/// The logarithm of what the weights of a sentence's derivations were divided by.
pub(super) fn log_scale(tokens: &[Token]) -> f64 {
    tokens.iter().map(|token| f64::from(token.scale).ln()).sum()
}

impl Model {
    fn parse(
        &self,
        words: &[&str],
        count: usize,
        shows_traces: bool,
        deadline: Option<Instant>,
    ) -> Vec<Parse> {
        let Some(reranker) = &self.extras.reranker else {
            return self.search(words, count..=count, shows_traces, deadline);
        };
        let mut parses = self.search(words, 1..=count.max(CANDIDATES), false, deadline);
        reranker.rerank(&mut parses);
        parses.truncate(count);
        parses
    }

    /// As many of the best trees as `wanted` allows. The beams are widened if there are too few.
    pub(super) fn search(
        &self,
        words: &[&str],
        wanted: RangeInclusive<usize>,
        shows_traces: bool,
        deadline: Option<Instant>,
    ) -> Vec<Parse> {
        let builder = TreeBuilder { labels: &self.labels, words, shows_traces };
        let (mut tokens, mut coarse, mut found) = (Vec::new(), Forest::default(), Vec::new());
        for beams in &BEAMS {
            tokens = self.lexicon.tag(words, beams.tags);
            coarse = self.coarse.parse(&tokens, beams, deadline);
            let trees = builder
                .best(&self.refine(&coarse, &tokens, beams.posterior, deadline), *wanted.end());
            if trees.len() > found.len() {
                let scale = log_scale(&tokens);
                let parse = |(tree, score)| Parse { tree, log_probability: score + scale };
                found = trees.into_iter().map(parse).collect();
            }
            if wanted.contains(&found.len()) || has_passed(deadline) {
                break;
            }
        }
        if !found.is_empty() {
            return found;
        }
        let tagged = tokens.iter().zip(words).map(|(token, &word)| {
            Tree::new(self.labels.shown(token.readings[0].tag), [Tree::leaf(word)])
        });
        let rough = builder.best(&coarse, 1).pop();
        vec![underived(rough.map_or_else(|| self.glue(tagged), |(tree, _)| tree))]
    }

    pub(super) fn refine(
        &self,
        coarse: &Forest<Edge>,
        tokens: &[Token],
        floor: f64,
        deadline: Option<Instant>,
    ) -> Forest<Edge> {
        let Extras { parents, split_tags, .. } = &self.extras;
        match (&self.fine, split_tags) {
            (Fine::Pcfg(grammar), None) => refine(coarse, grammar, floor, deadline),
            (Fine::Pcfg(grammar), Some(split_tags)) => {
                refine(coarse, Annotated { grammar, split_tags, tokens }, floor, deadline)
            }
            (Fine::Collins(model), _) => {
                refine(coarse, model.search(parents, &self.lexicon, tokens), floor, deadline)
            }
        }
    }

    fn glue(&self, parts: impl Iterator<Item = Tree>) -> Tree {
        Tree::new(self.labels.shown(self.coarse.usual_root()), parts)
    }
}

/// Stores a vocabulary as the list of its words.
pub(super) mod vocabulary {
    use mori_text::Vocabulary;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(words: &Vocabulary, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(words.words())
    }

    pub(crate) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vocabulary, D::Error> {
        let mut words = Vocabulary::default();
        Vec::<&str>::deserialize(from)?.into_iter().for_each(|word| _ = words.intern(word));
        Ok(words)
    }
}
