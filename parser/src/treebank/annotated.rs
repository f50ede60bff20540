//! The annotations of Klein and Manning (2003), "Accurate unlexicalized parsing".
//!
//! They split the symbols of a Markov grammar by what is around a phrase or in it, and by a few
//! function words. The names in capitals are the paper's.

use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::derivation::{Edge, Labels, Step};
use super::grammar::{Grammar, Markovization, Symbol};
use super::lexicon::{Lexicon, Token};
use super::read::{Node, tagged_words};
use super::refine::Refinement;

/// How many occurrences' worth of its tag's habits each word starts with.
const PRIOR_COUNT: f32 = 2.0;

fn name(tree: &Tree<Node>) -> &str {
    &tree.label.name
}

/// Marks every node below `tree`, whose heads must have been found.
pub(super) fn mark(tree: &mut Tree<Node>, parent: &str) {
    let (own, is_alone) = (tree.label.name.clone(), tree.children.len() == 1);
    for child in &mut tree.children {
        if child.is_preterminal() {
            child.label.mark = mark_of_tag(child, [&own, parent], is_alone);
        } else {
            mark(child, &own);
            child.label.mark = mark_of_phrase(child);
        }
    }
}

fn mark_of_tag(tree: &Tree<Node>, [parent, grandparent]: [&str; 2], is_alone: bool) -> String {
    let word = name(&tree.children[0]).to_lowercase();
    let detail = match (name(tree), &*word) {
        // SPLIT-IN
        ("IN", _) => grandparent,
        // UNARY-DT and UNARY-RB
        ("DT" | "RB", _) if is_alone => "alone",
        // SPLIT-AUX
        (_, "am" | "is" | "are" | "was" | "were" | "be" | "been" | "being") => "be",
        (_, "has" | "have" | "had" | "having") => "have",
        // SPLIT-CC and SPLIT-%
        ("CC", "but" | "&") | (_, "%") => &word,
        _ => "",
    };
    // TAG-PA
    format!("{parent} {detail}")
}

fn mark_of_phrase(tree: &Tree<Node>) -> String {
    let is_np = |tree: &Tree<Node>| name(tree) == "NP" && !tree.is_preterminal();
    let last = tree.children.last().expect("a phrase has children");
    let is_verb = |(tag, _): (&str, &str)| tag.starts_with("VB") || tag == "MD";
    let marks = [
        ("UNARY-INTERNAL", tree.children.len() == 1 && !last.is_preterminal()),
        ("TMP-NP", is_np(tree) && tree.label.is_adverbial),
        ("GAPPED-S", name(tree) == "S" && tree.label.lost_subject),
        ("POSS-NP", is_np(tree) && name(last) == "POS"),
        ("BASE-NP", is_np(tree) && tree.children.iter().all(Tree::is_preterminal)),
        ("DOMINATES-V", tagged_words(tree).any(is_verb)),
        ("RIGHT-REC-NP", is_np(tree) && is_np(last)),
    ];
    let mut marks = Vec::from_iter(marks.iter().filter(|own| own.1).map(|own| own.0));
    // SPLIT-VP
    if name(tree) == "VP" {
        let mut head = tree;
        while !head.is_preterminal() {
            head = &head.children[head.label.head];
        }
        let is_finite = matches!(name(head), "VBZ" | "VBP" | "VBD" | "MD");
        marks.push(if is_finite { "finite" } else { name(head) });
    }
    marks.join(" ")
}

/// For each word, how often it had each of the symbols that its tags are split into.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SplitTags(Vec<Vec<(Symbol, f32)>>);

impl SplitTags {
    /// Learns them together with the grammar, from marked trees.
    pub(super) fn learn(
        trees: &[Tree<Node>],
        labels: &Labels,
        lexicon: &Lexicon,
        orders: Markovization,
    ) -> (Grammar, Self) {
        let ids = |tree| lexicon.ids(&Vec::from_iter(tagged_words(tree).map(|(_, word)| word)));
        let (words, mut counts) = (Vec::from_iter(trees.iter().map(ids)), Vec::new());
        let grammar = Grammar::learn(trees, labels, orders, |tree, rule, [start, ..]| {
            let (Step::Tag(_), Some(word)) = (rule.step, words[tree][start]) else { return };
            counts.resize(counts.len().max(word.index() + 1), Vec::<(Symbol, f32)>::new());
            let own = &mut counts[word.index()];
            match own.iter_mut().find(|(symbol, _)| *symbol == rule.parent) {
                Some((_, count)) => *count += 1.0,
                None => own.push((rule.parent, 1.0)),
            }
        });
        (grammar, Self(counts))
    }
}

/// An annotated grammar at work on one sentence.
pub(super) struct Annotated<'a> {
    pub(super) grammar: &'a Grammar,
    pub(super) split_tags: &'a SplitTags,
    pub(super) tokens: &'a [Token],
}

impl Refinement for Annotated<'_> {
    type State = Symbol;

    /// The lexicon gives P(word | tag), and Bayes's rule turns that into P(word | symbol).
    fn extend(&mut self, coarse: &Edge, tails: &[Symbol], ways: &mut Vec<(Symbol, Edge)>) {
        let first = ways.len();
        self.grammar.extend(coarse, tails, ways);
        let Step::Tag(_) = coarse.step else { return };
        let word = self.tokens[usize::from(coarse.start)].word;
        let seen = word.and_then(|word| self.split_tags.0.get(word.index()));
        let count = |symbol| {
            seen.into_iter().flatten().find(|own| own.0 == symbol).map_or(0.0, |own| own.1)
        };
        let of_word: f32 = ways[first..].iter().map(|way| count(way.0)).sum();
        let of_tag: f32 = ways[first..].iter().map(|way| self.prior(&way.0)).sum();
        for (symbol, edge) in &mut ways[first..] {
            let given_tag = self.prior(symbol) / of_tag;
            let given_word = (count(*symbol) + PRIOR_COUNT * given_tag) / (of_word + PRIOR_COUNT);
            edge.weight *= given_word / given_tag;
        }
    }

    fn prior(&self, symbol: &Symbol) -> f32 {
        self.grammar.prior(symbol)
    }
}
