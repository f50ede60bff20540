//! The small grammar of the coarse pass, whose symbols know a phrase and its head child alone.

use std::ops::Range;

use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::derivation::{Label, Labels, Side, Step};
use super::grammar::{Grammar, Markovization, Symbol};
use super::lexicon::{Lexicon, Token};
use super::read::{Node, tagged_words};
use super::splits::{Join, SplitClassifier};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Coarse {
    pub(super) grammar: Grammar,
    pub(super) labels: usize,
    pub(super) splits: SplitClassifier,
    /// For each side and each tag, how much likelier each symbol is beside that tag than
    /// anywhere. The root label stands for the ends of the sentence.
    affinities: [Vec<Vec<f32>>; 2],
    #[serde(skip)]
    index: RuleIndex,
}

#[derive(Clone, Copy)]
pub(super) struct IndexedRule {
    pub(super) parent: Symbol,
    pub(super) step: Step,
    pub(super) probability: f32,
}

/// The rules by their children: for each head, a row for left modifiers, one for right
/// modifiers, and one slot for none.
#[derive(Clone, Default)]
struct RuleIndex {
    starts: Vec<u32>,
    rules: Vec<IndexedRule>,
}

impl Coarse {
    pub(super) fn learn(trees: &[Tree<Node>], labels: &Labels, lexicon: &Lexicon) -> Self {
        let padded = |tree| {
            let tags = tagged_words(tree).map(|(tag, _)| labels.id(tag));
            Vec::from_iter([Label::ROOT].into_iter().chain(tags).chain([Label::ROOT]))
        };
        let tags: Vec<Vec<Label>> = trees.iter().map(padded).collect();
        let mut affinities = [(); 2].map(|()| vec![Vec::new(); labels.len()]);
        let orders = Markovization { siblings: 0, ancestors: 0, marks: false };
        let mut joins = vec![Vec::new(); trees.len()];
        let grammar = Grammar::learn(trees, labels, orders, |tree, rule, bounds| {
            let (symbol, [start, middle, end]) = (rule.parent, bounds);
            if let Step::Attach { phrase, .. } = rule.step {
                joins[tree].push((middle, Join::new(phrase, bounds)));
            }
            for (counts, neighbour) in affinities.iter_mut().zip([start, end + 1]) {
                let counts = &mut counts[tags[tree][neighbour].index()];
                counts.resize(counts.len().max(symbol.index() + 1), 0.0);
                counts[symbol.index()] += 1.0;
            }
        });
        let uses: f32 = grammar.totals.iter().sum();
        for counts in affinities.iter_mut().flatten().filter(|counts| !counts.is_empty()) {
            let share = counts.iter().sum::<f32>() / uses;
            counts.resize(grammar.totals.len(), 0.0);
            for (count, total) in counts.iter_mut().zip(&grammar.totals) {
                *count = (*count / share + 2.0) / (total + 2.0);
            }
        }
        let splits = SplitClassifier::learn(trees.iter().zip(&tags).zip(joins).map(
            |((tree, tags), mut joins)| {
                let words = lexicon.ids(&Vec::from_iter(tagged_words(tree).map(|(_, word)| word)));
                let spellings = words.into_iter().map(|word| lexicon.spelling(word));
                joins.sort_unstable();
                (
                    spellings.zip(tags[1..].iter().copied()).collect(),
                    joins.into_iter().map(|(_, join)| join).collect(),
                )
            },
        ));
        Self { grammar, labels: labels.len(), splits, affinities, index: RuleIndex::default() }
            .indexed()
    }

    pub(super) fn indexed(mut self) -> Self {
        let mut slotted = Vec::new();
        for (number, (rule, _)) in self.grammar.rules.iter().enumerate() {
            let slot = match (rule.step, rule.children) {
                (Step::Attach { side, .. }, [head, other]) => self.row(head, side) + other.index(),
                (Step::Unary(_), [only, _]) => self.unary_slot(only),
                _ => continue,
            };
            let probability = self.grammar.probability(number);
            slotted.push((slot, IndexedRule { parent: rule.parent, step: rule.step, probability }));
        }
        slotted.sort_by_key(|&(slot, _)| slot);
        for (slot, rule) in slotted {
            self.index.starts.resize(slot + 1, self.index.rules.len() as u32);
            self.index.rules.push(rule);
        }
        let slots = self.row(Symbol::new(self.grammar.totals.len()), Side::Left);
        self.index.starts.resize(slots + 1, self.index.rules.len() as u32);
        self
    }

    pub(super) fn row(&self, head: Symbol, side: Side) -> usize {
        head.index() * (2 * self.labels + 1) + side as usize * self.labels
    }

    pub(super) fn unary_slot(&self, child: Symbol) -> usize {
        self.row(child, Side::Right) + self.labels
    }

    #[inline]
    pub(super) fn rules(&self, slots: Range<usize>) -> &[IndexedRule] {
        let starts = &self.index.starts;
        &self.index.rules[starts[slots.start] as usize..starts[slots.end] as usize]
    }

    /// The commonest label of a whole sentence.
    pub(super) fn usual_root(&self) -> Label {
        let roots = self.grammar.rules.iter().filter(|(rule, _)| rule.parent == Symbol::new(0));
        let usual = roots.max_by(|a, b| a.1.total_cmp(&b.1));
        Label::new(usual.map_or(0, |(rule, _)| rule.children[0].index()))
    }

    /// The affinity of each symbol for a neighbour, over the tags that it may have.
    pub(super) fn beside(&self, side: Side, neighbour: Option<&Token>) -> Vec<f32> {
        let rows = &self.affinities[side as usize];
        let Some(token) = neighbour else { return rows[Label::ROOT.index()].clone() };
        let mut mixture = vec![1e-4; self.grammar.totals.len()];
        for reading in &token.readings {
            let row = &rows[reading.tag.index()];
            mixture.iter_mut().zip(row).for_each(|(sum, own)| *sum += reading.belief * own);
        }
        mixture
    }
}
