//! From the forest of a sentence to its trees.

use std::fmt::Write;

use hashbrown::HashMap;
use mori_forest::{EdgeId, Forest, KBest, NodeId};
use mori_text::WordId;

use super::lexicon::{Inflection, Lexicon};
use super::tree::LeftRightTree;
use super::types::{Side, Sides, TypeId};

/// What a word is to its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Root,
    Argument,
    Modifier,
}

/// The label of an edge. Its first tail, if it has any, is the head.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Word {
        position: u16,
        stem: WordId,
        kind: TypeId,
        score: f32,
    },
    /// The second tail becomes the head's outermost child on one side.
    Attach {
        side: Side,
        relation: Relation,
    },
    /// So does a morpheme of the head's own word.
    Inflect {
        side: Side,
        morpheme: WordId,
        kind: TypeId,
        score: f32,
    },
    Goal,
}

impl Lexicon {
    /// The types that a head may have once a child has joined it on one side.
    pub(super) fn attachments(
        &self,
        head: TypeId,
        side: Side,
        child: TypeId,
    ) -> impl Iterator<Item = (TypeId, Step)> {
        let outcomes = [
            (Relation::Argument, self.types.reduce(head, side, child)),
            (Relation::Modifier, self.types.modify(head, side, child)),
        ];
        outcomes
            .into_iter()
            .filter_map(move |(relation, kind)| Some((kind?, Step::Attach { side, relation })))
    }
}

impl Inflection<'_> {
    pub(super) fn step(&self) -> Step {
        let Self { side, morpheme, entry, .. } = *self;
        Step::Inflect { side, morpheme, kind: entry.kind, score: entry.score }
    }
}

/// Every analysis of one sentence, packed.
#[derive(Debug)]
pub struct Parse<'a> {
    pub(super) lexicon: &'a Lexicon,
    pub(super) words: Vec<WordId>,
    pub(super) forest: Forest<Step>,
    pub(super) root: NodeId,
}

/// A stem or a morpheme in a tree.
#[derive(Clone, Copy, Debug)]
struct Token {
    /// That of its word in the sentence.
    position: usize,
    word: WordId,
    kind: TypeId,
    relation: Relation,
}

/// One tree of a sentence, with the best types that give it.
#[derive(Clone, Debug)]
pub struct Analysis<'a> {
    parse: &'a Parse<'a>,
    tokens: LeftRightTree<Token>,
    score: f64,
}

/// A tree in constant space: its word, and the numbers of its two lists of children.
type Shape = (WordId, Sides<usize>);

impl Parse<'_> {
    /// The trees, best first, each found only when it is asked for.
    pub fn analyses(&self) -> impl Iterator<Item = Analysis<'_>> {
        let score = |edge| match *self.forest.label(edge) {
            Step::Word { score, .. } | Step::Inflect { score, .. } => f64::from(score),
            Step::Attach { .. } | Step::Goal => 0.0,
        };
        // A head may take its left and right children in any order, and under several types.
        // All those derivations have one shape, and so are listed once.
        let mut lists: HashMap<(usize, Shape), usize> = HashMap::new();
        let shape = move |edge, tails: &[&Shape]| {
            let (side, child) = match *self.forest.label(edge) {
                Step::Word { stem, .. } => return (stem, Sides::default()),
                Step::Goal => return *tails[0],
                Step::Attach { side, .. } => (side, *tails[1]),
                Step::Inflect { side, morpheme, .. } => (side, (morpheme, Sides::default())),
            };
            let ((word, mut children), next) = (*tails[0], lists.len() + 1);
            children[side] = *lists.entry((children[side], child)).or_insert(next);
            (word, children)
        };
        let mut best = KBest::distinct(&self.forest, score, shape);
        (0..).map_while(move |rank| {
            let tokens = self.build(&mut best.edges(self.root, rank)?.into_iter());
            Some(Analysis { parse: self, tokens, score: best.score(self.root, rank)? })
        })
    }

    fn build(&self, preorder: &mut impl Iterator<Item = EdgeId>) -> LeftRightTree<Token> {
        let leaf = |position, word, kind, relation| {
            LeftRightTree::leaf(Token { position, word, kind, relation })
        };
        // The way down to the head word, from which the tree then grows outwards.
        let mut spine = Vec::new();
        let mut tree = loop {
            match *self.forest.label(preorder.next().expect("a whole derivation")) {
                Step::Word { position, stem, kind, .. } => {
                    break leaf(position.into(), stem, kind, Relation::Root);
                }
                step => spine.push(step),
            }
        };
        for step in spine.into_iter().rev() {
            let (side, child) = match step {
                Step::Attach { side, relation } => {
                    let mut child = self.build(preorder);
                    child.word.relation = relation;
                    (side, child)
                }
                Step::Inflect { side, morpheme, kind, .. } => {
                    (side, leaf(tree.word.position, morpheme, kind, Relation::Modifier))
                }
                Step::Word { .. } | Step::Goal => continue,
            };
            (if side == Side::Left { &mut tree.left } else { &mut tree.right }).push(child);
        }
        tree
    }
}

impl Analysis<'_> {
    /// The tree, whose words are stems and morphemes.
    pub fn tree(&self) -> LeftRightTree {
        self.tokens.map(&|token| self.parse.lexicon.words.word(token.word).to_owned())
    }

    /// The sum of the natural logarithms of its entries' weights.
    pub fn score(&self) -> f64 {
        self.score
    }

    /// The word lines of CoNLL-U. An inflected form is a multiword token, and types are the XPOS.
    pub fn to_conllu(&self) -> String {
        let Lexicon { words, types, .. } = self.parse.lexicon;
        let mut rows = Vec::new();
        number(&self.tokens, &mut rows);
        let (mut text, mut id) = (String::new(), 0);
        for pieces in rows.chunk_by(|a, b| a.0.position == b.0.position) {
            let surface = words.word(self.parse.words[pieces[0].0.position]);
            if pieces.len() > 1 {
                let blanks = "\t_".repeat(8);
                let _ = writeln!(text, "{}-{}\t{surface}{blanks}", id + 1, id + pieces.len());
            }
            for (token, head) in pieces {
                let (lemma, kind) = (words.word(token.word), types.name(token.kind));
                let form = if pieces.len() > 1 { lemma } else { surface };
                let relation = match token.relation {
                    Relation::Root => "root",
                    Relation::Argument => "arg",
                    Relation::Modifier => "mod",
                };
                id += 1;
                let _ =
                    writeln!(text, "{id}\t{form}\t{lemma}\t_\t{kind}\t_\t{head}\t{relation}\t_\t_");
            }
        }
        text
    }
}

/// Appends the tokens in order, each with the number of its parent, and returns the root's index.
fn number(tree: &LeftRightTree<Token>, rows: &mut Vec<(Token, usize)>) -> usize {
    let mut children: Vec<usize> =
        tree.left.iter().rev().map(|child| number(child, rows)).collect();
    let own = rows.len();
    rows.push((tree.word, 0));
    children.extend(tree.right.iter().map(|child| number(child, rows)));
    children.into_iter().for_each(|child| rows[child].1 = own + 1);
    own
}
