//! The search without its beams, against enumeration with the treebank's whole rules.

use std::collections::BTreeMap;

use mori_forest::Forest;
use mori_text::LineReader;
use mori_trees::Tree;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::derivation::Edge;
use super::lexicon::Token;
use super::parser::{Beams, Model};
use super::trees::TreeBuilder;
use super::{Kind, Options, Parser, Treebank};

pub(super) fn treebank(text: &str) -> Treebank {
    let mut treebank = Treebank::default();
    treebank.read(LineReader::from_text("trees", text).unwrap()).unwrap();
    treebank
}

/// Every derivation that uses the tags within `tags` of the best.
pub(super) fn whole_forest(model: &Model, words: &[&str], tags: f32) -> (Vec<Token>, Forest<Edge>) {
    let beams = Beams { tags, splits: 0.0, span: 0.0, width: usize::MAX, posterior: 0.0 };
    let tokens = model.lexicon.tag(words, tags);
    let forest = model.refine(&model.coarse.parse(&tokens, &beams, None), &tokens, 0.0, None);
    (tokens, forest)
}

/// A phrase is the only child of none but an earlier one, so that a sentence has few trees.
fn random_tree(random: &mut Random, label: &str, depth: usize) -> Tree {
    if label.starts_with('t') {
        return Tree::new(label, [Tree::leaf(*["x", "y"].choose(random).unwrap())]);
    }
    let width = random.random_range(1..=3);
    let labels = &["t1", "t2", "A", "B", "C"][..if depth == 0 { 2 } else { 5 }];
    let labels = Vec::from_iter(labels.iter().filter(|&&child| width > 1 || child > label));
    let child = |_| {
        let label = labels.choose(random).unwrap();
        random_tree(random, label, depth.saturating_sub(1))
    };
    Tree::new(label, (0..width).map(child))
}

/// Whole rules, for a label with the label above it or without.
struct Slow<'a> {
    rules: BTreeMap<[&'a str; 2], BTreeMap<Vec<&'a str>, f64>>,
    knows_parent: bool,
}

impl<'a> Slow<'a> {
    fn count(&mut self, tree: &'a Tree, above: &'a str) {
        if !tree.is_preterminal() {
            let rules = self.rules.entry([if self.knows_parent { above } else { "" }, &tree.label]);
            let children = tree.children.iter().map(|child| &*child.label).collect();
            *rules.or_default().entry(children).or_default() += 1.0;
            tree.children.iter().for_each(|child| self.count(child, &tree.label));
        }
    }

    fn trees(&self, label: &str, above: &str, words: &[Vec<(Tree, f64)>]) -> Vec<(Tree, f64)> {
        let Some(rules) = self.rules.get(&[if self.knows_parent { above } else { "" }, label])
        else {
            let tagged = words[0].iter().filter(|(tag, _)| words.len() == 1 && tag.label == label);
            return tagged.cloned().collect();
        };
        let total: f64 = rules.values().sum();
        let expand = |(children, count): (&Vec<&str>, &f64)| {
            let rows = self.rows(children, label, words).into_iter();
            Vec::from_iter(
                rows.map(|(row, weight)| (Tree::new(label, row), weight * count / total)),
            )
        };
        rules.iter().flat_map(expand).collect()
    }

    fn rows(
        &self,
        labels: &[&str],
        above: &str,
        words: &[Vec<(Tree, f64)>],
    ) -> Vec<(Vec<Tree>, f64)> {
        let Some((first, others)) = labels.split_first() else {
            return Vec::from_iter(words.is_empty().then_some((Vec::new(), 1.0)));
        };
        let mut rows = Vec::new();
        for split in 1..=words.len().saturating_sub(others.len()) {
            for (rest, weight) in self.rows(others, above, &words[split..]) {
                let trees = self.trees(first, above, &words[..split]).into_iter();
                rows.extend(trees.map(|(tree, own)| ([&[tree], &rest[..]].concat(), own * weight)));
            }
        }
        rows
    }
}

#[test]
fn every_tree_is_found_once_with_the_product_of_its_rules() {
    let (mut random, mut compared) = (Random::seed_from_u64(1), 0);
    for round in 0..40 {
        let roots =
            Vec::from_iter((0..6).map(|_| Tree::new("", [random_tree(&mut random, "A", 2)])));
        let mut slow = Slow { rules: BTreeMap::new(), knows_parent: round % 2 == 1 };
        roots.iter().for_each(|root| slow.count(root, ""));
        let mut options = Options::new(if slow.knows_parent { Kind::Markov } else { Kind::Pcfg });
        options.horizontal = 3;
        let text: String = roots.iter().map(Tree::to_penn).collect();
        let Parser(model) = Parser::train(&treebank(&text), &options).unwrap();

        let words = &["x", "y", "new", "x"][..random.random_range(1..=4)];
        let (tokens, forest) = whole_forest(&model, words, 0.0);
        let tagged = Vec::from_iter(tokens.iter().zip(words).map(|(token, &word)| {
            let tree = |tag| Tree::new(model.labels.name(tag), [Tree::leaf(word)]);
            Vec::from_iter(token.readings.iter().map(|it| (tree(it.tag), f64::from(it.weight))))
        }));
        let mut expected = BTreeMap::from_iter(slow.trees("", "", &tagged));
        let builder = TreeBuilder { labels: &model.labels, words, shows_traces: true };
        let found = builder.best(&forest, usize::MAX);
        assert!(found.is_sorted_by(|a, b| a.1 >= b.1 - 1e-9));
        for (tree, score) in found {
            let weight = expected.remove(&Tree::new("", [tree])).expect("a tree of the grammar");
            assert!((score - weight.ln()).abs() < 1e-4);
            compared += 1;
        }
        assert!(expected.is_empty(), "{expected:?}");
    }
    assert!(compared > 500, "{compared}");
}
