//! The channel model of Yamada and Knight (2001), "A syntax-based statistical translation model".
//!
//! A tree becomes a string in three steps. The children of each node are put in a new order, each
//! node may have a word inserted on its left or on its right, and each word is translated or
//! dropped. Each step has a table of probabilities, and EM learns all three from trees and strings.

mod forest;
mod transducers;

use mori_forest::edge_marginals;
use mori_forest::semiring::Real;
use mori_text::{Vocabulary, WordId};
use rayon::prelude::*;

use crate::Tree;
use crate::error::{Result, refuse};
use crate::numbering::Numbering;
use forest::{Below, Example, Node};

/// A node with more children keeps their order or reverses it, since it would have too many others.
const MOST_PERMUTED: usize = 4;
/// Examples are counted in parallel, this many at a time, and their counts added in order.
const BATCH: usize = 64;

/// What a choice depends on. The choices with the same condition sum to one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Condition {
    /// The r-table, by the labels of the children.
    Order(Vec<WordId>),
    /// The n-table, by the label of the parent, if there is one, and that of the node.
    Insertion(Option<WordId>, WordId),
    /// Which word is inserted.
    Inserted,
    /// The t-table, by the word.
    Translation(WordId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Choice {
    /// For each place, the child that goes there.
    Order(Vec<usize>),
    Nothing,
    Left,
    Right,
    Word(WordId),
}

/// The three tables, with the examples that they learn from.
#[derive(Default)]
pub struct ChannelModel {
    /// Labels, and the words of both languages.
    names: Vocabulary,
    conditions: Numbering<Condition>,
    parameters: Numbering<(usize, Choice)>,
    probabilities: Vec<f64>,
    /// The nodes of the examples by their labels and those of their children, and their tags and words.
    phrases: Numbering<(WordId, Vec<WordId>)>,
    tagged: Numbering<(WordId, WordId)>,
    examples: Vec<Example>,
    /// How often each condition was expected in the latest iteration.
    totals: Vec<f64>,
}

/// Every order of so many children, the unchanged one first.
fn orders(count: usize) -> Vec<Vec<usize>> {
    if count > MOST_PERMUTED {
        return vec![(0..count).collect(), (0..count).rev().collect()];
    }
    (0..count).fold(vec![Vec::new()], |shorter, child| {
        let places = |order: Vec<usize>| {
            (0..=child).rev().map(move |at| [&order[..at], &[child], &order[at..]].concat())
        };
        shorter.into_iter().flat_map(places).collect()
    })
}

impl ChannelModel {
    /// The most words that either side of an example may have.
    pub const MAX_WORDS: usize = 40;

    /// Adds an example, and makes all the tables uniform. Each word of the tree needs a tag of its own.
    pub fn add(&mut self, tree: &Tree, words: &[impl AsRef<str>]) -> Result<()> {
        let has_bare_word =
            |node: &Tree| !node.is_preterminal() && node.children.iter().any(Tree::is_leaf);
        if tree.leaves().count().max(words.len()) > Self::MAX_WORDS {
            return refuse(format!("a side has more than {} words", Self::MAX_WORDS));
        } else if tree.is_leaf() || tree.subtrees().any(has_bare_word) {
            return refuse("a word has no tag of its own");
        }
        let words =
            Vec::from_iter(words.iter().map(|word| Choice::Word(self.names.intern(word.as_ref()))));
        let (inserted, root) =
            (self.numbers(Condition::Inserted, &words), self.node(tree, None, &words));
        self.examples.push(Example { inserted, root });
        self.probabilities.clear();
        Ok(())
    }

    fn numbers(&mut self, condition: Condition, choices: &[Choice]) -> Vec<u32> {
        let condition = self.conditions.number(condition);
        choices
            .iter()
            .map(|choice| self.parameters.number((condition, choice.clone())) as u32)
            .collect()
    }

    fn node(&mut self, tree: &Tree, parent: Option<WordId>, words: &[Choice]) -> Node {
        let label = self.names.intern(&tree.label);
        let below =
            Vec::from_iter(tree.children.iter().map(|child| self.names.intern(&child.label)));
        let insertion = self.numbers(
            Condition::Insertion(parent, label),
            &[Choice::Nothing, Choice::Left, Choice::Right],
        );
        if tree.is_preterminal() {
            self.tagged.number((label, below[0]));
            let choices = [words, &[Choice::Nothing]].concat();
            return Node {
                insertion,
                below: Below::Word(self.numbers(Condition::Translation(below[0]), &choices)),
            };
        }
        self.phrases.number((label, below.clone()));
        let orders = orders(below.len());
        let numbers = self.numbers(
            Condition::Order(below),
            &Vec::from_iter(orders.iter().cloned().map(Choice::Order)),
        );
        let children =
            tree.children.iter().map(|child| self.node(child, Some(label), words)).collect();
        Node {
            insertion,
            below: Below::Children(children, orders.into_iter().zip(numbers).collect()),
        }
    }

    /// Does one iteration of EM. Returns the natural logarithm of the examples' probability before it,
    /// and the positions of those that have no derivation and so are left out.
    pub fn iterate(&mut self) -> Result<(f64, Vec<usize>)> {
        if self.probabilities.is_empty() {
            self.maximize(vec![1.0; self.parameters.len()]);
        }
        let (mut counts, mut log_likelihood, mut underivable) =
            (vec![0.0; self.parameters.len()], 0.0, Vec::new());
        let mut positions = 0..;
        for batch in self.examples.chunks(BATCH) {
            let expected: Vec<_> = batch.par_iter().map(|example| self.expect(example)).collect();
            for (expected, position) in expected.into_iter().zip(&mut positions) {
                let Some((probability, own)) = expected else {
                    underivable.push(position);
                    continue;
                };
                log_likelihood += probability.ln();
                own.into_iter().for_each(|(parameter, count)| counts[parameter as usize] += count);
            }
        }
        if underivable.len() == self.examples.len() {
            return refuse("the model derives none of the examples");
        }
        self.maximize(counts);
        Ok((log_likelihood, underivable))
    }

    /// The probability of an example, and how often each of its parameters is expected.
    fn expect(&self, example: &Example) -> Option<(f64, Vec<(u32, f64)>)> {
        let (forest, root, parameters) = example.forest()?;
        let probabilities =
            Vec::from_iter(parameters.iter().map(|&own| self.probabilities[own as usize]));
        let weight = |edge| {
            Real(
                forest
                    .label(edge)
                    .iter()
                    .flatten()
                    .map(|&own| probabilities[own as usize])
                    .product(),
            )
        };
        let marginals = edge_marginals(&forest, root, weight);
        let total = Some(forest.edges(root).map(|edge| marginals[edge.index()].0).sum::<f64>())
            .filter(|own| own.is_normal())?;
        let mut counts = Vec::from_iter(parameters.into_iter().map(|own| (own, 0.0)));
        for (edge, marginal) in forest.nodes().flat_map(|node| forest.edges(node)).zip(marginals) {
            forest
                .label(edge)
                .iter()
                .flatten()
                .for_each(|&own| counts[own as usize].1 += marginal.0 / total);
        }
        Some((total, counts))
    }

    fn maximize(&mut self, mut counts: Vec<f64>) {
        self.totals = vec![0.0; self.conditions.len()];
        let conditions = || self.parameters.keys().iter().map(|(condition, _)| *condition);
        conditions().zip(&counts).for_each(|(condition, count)| self.totals[condition] += count);
        conditions()
            .zip(&mut counts)
            .for_each(|(condition, count)| *count /= self.totals[condition].max(f64::MIN_POSITIVE));
        self.probabilities = counts;
    }

    /// The probability of a choice, which is 0 before the first iteration.
    fn probability(&self, condition: &Condition, choice: Choice) -> f64 {
        let parameter =
            self.conditions.get(condition).and_then(|own| self.parameters.get(&(own, choice)));
        parameter.and_then(|own| self.probabilities.get(own)).copied().unwrap_or(0.0)
    }

    /// For each list of several children, the commonest first: its labels, the same in their
    /// likeliest order, and the probability of that order.
    pub fn likeliest_orders(&self) -> Vec<([Vec<&str>; 2], f64)> {
        let mut lists = Vec::from_iter(self.conditions.keys().iter().zip(&self.totals));
        lists.sort_by(|a, b| b.1.total_cmp(a.1));
        let likeliest = |(condition, _): (&Condition, _)| {
            let Condition::Order(labels) = condition else { return None };
            labels.get(1)?;
            let weighed = orders(labels.len())
                .into_iter()
                .map(|own| (self.probability(condition, Choice::Order(own.clone())), own));
            let (probability, order) = weighed.max_by(|a, b| a.0.total_cmp(&b.0))?;
            let names = |order: Vec<usize>| {
                order.into_iter().map(|child| self.names.word(labels[child])).collect()
            };
            Some(([(0..labels.len()).collect(), order].map(names), probability))
        };
        lists.into_iter().filter_map(likeliest).collect()
    }
}
