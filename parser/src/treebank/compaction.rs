//! Compacting a treebank grammar (Krotov, Hepple, Gaizauskas and Wilks 1998).
//!
//! A rule is redundant if the others can parse its right side. Removing it loses no sentence. Here
//! each use of it in the treebank is replaced by that parse, so its count goes to those other rules.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};
use mori_text::{Vocabulary, WordId};
use mori_trees::Tree;

use super::read::{Node, Treebank};
use super::train::merge_repeats;

/// Rules with more children are few and slow to parse, so they stay.
const LONGEST_RULE: usize = 16;

/// Which redundant rules are removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compaction {
    /// All of them, which loses much of the treebank's structure.
    Full,
    /// Those whose parse by other rules is more probable than they are.
    Probable,
}

/// The number of different rules over phrases and tags, before compaction and after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compacted {
    /// Those of the treebank.
    pub before: usize,
    /// Those that are left.
    pub after: usize,
}

/// A phrase's label, and those of its children.
type Sides = (WordId, Vec<WordId>);

struct Rule {
    sides: Sides,
    log_probability: f64,
    /// The rules that have replaced it, in preorder. `None` is one of its own children.
    replacement: Option<Vec<Option<usize>>>,
}

/// The rules, in a trie over their right sides. Prefix 0 is the empty one.
#[derive(Default)]
struct Rules {
    labels: Vocabulary,
    all: Vec<Rule>,
    numbers: HashMap<Sides, usize>,
    steps: HashMap<(usize, WordId), usize>,
    /// For each prefix, the rules whose right side it is.
    ending: Vec<Vec<usize>>,
}

impl Treebank {
    /// Rewrites the trees so that they do without their redundant rules. The rarest go first.
    pub fn compact(&mut self, compaction: Compaction) -> Compacted {
        self.trees.iter_mut().for_each(merge_repeats);
        let mut rules = Rules::of(&self.trees);
        for rule in 0..rules.all.len() {
            let Rule { sides, log_probability, .. } = &rules.all[rule];
            let least =
                if compaction == Compaction::Full { f64::NEG_INFINITY } else { *log_probability };
            if (2..=LONGEST_RULE).contains(&sides.1.len()) {
                rules.all[rule].replacement =
                    rules.parse(rule).filter(|own| own.0 > least).map(|own| own.1);
            }
        }
        self.trees.iter_mut().for_each(|tree| rules.rewrite(tree));
        let after = rules.all.iter().filter(|rule| rule.replacement.is_none()).count();
        Compacted { before: rules.all.len(), after }
    }
}

fn is_phrase(tree: &Tree<Node>) -> bool {
    !tree.is_leaf() && !tree.is_preterminal()
}

/// The items over one span of a right side: whole phrases by label, and the starts of rules by prefix.
#[derive(Clone, Default)]
struct Cell {
    phrases: BTreeMap<WordId, NodeId>,
    prefixes: BTreeMap<usize, NodeId>,
}

/// What an edge does.
#[derive(Clone, Copy)]
enum Step {
    Child,
    Extend,
    Complete(usize),
}

impl Rules {
    fn of(trees: &[Tree<Node>]) -> Self {
        let mut rules = Self { ending: vec![Vec::new()], ..Self::default() };
        let (mut counts, mut totals) =
            (BTreeMap::<Sides, u32>::new(), HashMap::<WordId, u32>::new());
        for tree in trees.iter().flat_map(Tree::subtrees).filter(|tree| is_phrase(tree)) {
            let sides = rules.sides(tree);
            *totals.entry(sides.0).or_default() += 1;
            *counts.entry(sides).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|(sides, count)| (*count, std::cmp::Reverse(sides.1.len())));
        for (number, (sides, count)) in counts.into_iter().enumerate() {
            let prefix = sides.1.iter().fold(0, |prefix, &label| {
                let next = rules.steps.len() + 1;
                *rules.steps.entry((prefix, label)).or_insert(next)
            });
            rules.ending.resize(rules.steps.len() + 1, Vec::new());
            rules.ending[prefix].push(number);
            rules.numbers.insert(sides.clone(), number);
            let log_probability = (f64::from(count) / f64::from(totals[&sides.0])).ln();
            rules.all.push(Rule { sides, log_probability, replacement: None });
        }
        rules
    }

    fn sides(&mut self, tree: &Tree<Node>) -> Sides {
        let mut label = |tree: &Tree<Node>| self.labels.intern(&tree.label.name);
        (label(tree), tree.children.iter().map(label).collect())
    }

    /// The best parse of a rule's right side by the other rules that are left, by CKY over the trie.
    fn parse(&self, own: usize) -> Option<(f64, Vec<Option<usize>>)> {
        let (parent, children) = &self.all[own].sides;
        let mut cells = vec![vec![Cell::default(); children.len() + 1]; children.len()];
        let (mut builder, mut numbers) = (CyclicBuilder::default(), 0..);
        let mut fresh = || NodeId::new(numbers.next().expect("an endless range"));
        for (end, start) in
            (1..=children.len()).flat_map(|end| (0..end).rev().map(move |start| (end, start)))
        {
            let mut cell = Cell::default();
            for (first, second) in (start + 1..end).map(|at| (&cells[start][at], &cells[at][end])) {
                for (&prefix, &left) in &first.prefixes {
                    for (&label, &right) in &second.phrases {
                        if let Some(&longer) = self.steps.get(&(prefix, label)) {
                            let head = *cell.prefixes.entry(longer).or_insert_with(&mut fresh);
                            builder.add_edge(head, Step::Extend, [left, right]);
                        }
                    }
                }
            }
            // Each new phrase starts a prefix, which unary rules may complete to another phrase.
            let (mut open, mut made) = (Vec::from_iter(cell.prefixes.clone()), Vec::new());
            made.extend((end == start + 1).then(|| (children[start], Step::Child, None)));
            while !(made.is_empty() && open.is_empty()) {
                for (prefix, node) in open.drain(..) {
                    let usable = self.ending[prefix]
                        .iter()
                        .filter(|&&rule| rule != own && self.all[rule].replacement.is_none());
                    made.extend(
                        usable.map(|&rule| {
                            (self.all[rule].sides.0, Step::Complete(rule), Some(node))
                        }),
                    );
                }
                for (label, step, tail) in made.drain(..) {
                    let head = *cell.phrases.entry(label).or_insert_with(|| {
                        let node = fresh();
                        open.extend(self.steps.get(&(0, label)).map(|&prefix| (prefix, node)));
                        node
                    });
                    builder.add_edge(head, step, tail);
                }
                cell.prefixes.extend(open.iter().copied());
            }
            cells[start][end] = cell;
        }
        let forest = builder.finish(*cells[0][children.len()].phrases.get(parent)?)?;
        let score = |edge| match *forest.label(edge) {
            Step::Complete(rule) => self.all[rule].log_probability,
            _ => 0.0,
        };
        let (score, edges) = forest
            .search(mori_forest::Algorithm::BestFirst, 1, usize::MAX, score)
            .ok()?
            .derivations
            .pop()?;
        let steps = edges.into_iter().filter_map(|edge| match *forest.label(edge) {
            Step::Child => Some(None),
            Step::Extend => None,
            Step::Complete(rule) => Some(Some(rule)),
        });
        Some((score, steps.collect()))
    }

    fn rewrite(&mut self, tree: &mut Tree<Node>) {
        if is_phrase(tree) {
            tree.children.iter_mut().for_each(|child| self.rewrite(child));
            let sides = self.sides(tree);
            tree.children =
                self.apply(self.numbers[&sides], std::mem::take(&mut tree.children)).children;
            tree.label.traces.retain(|&place| place <= tree.children.len());
        }
    }

    /// The phrase that a rule makes of these children, by rules that are left.
    fn apply(&self, rule: usize, children: Vec<Tree<Node>>) -> Tree<Node> {
        let Some(steps) = &self.all[rule].replacement else {
            return Tree::new(Node::named(self.labels.word(self.all[rule].sides.0)), children);
        };
        let (mut children, mut done) = (children, Vec::new());
        for step in steps.iter().rev() {
            let tree = match *step {
                None => children.pop().expect("a child for each place"),
                Some(rule) => {
                    let first = done.len() - self.all[rule].sides.1.len();
                    self.apply(rule, done.drain(first..).rev().collect())
                }
            };
            done.push(tree);
        }
        done.pop().expect("a whole parse")
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::treebank::read::tagged_words;
    use crate::treebank::tests::treebank;

    /// The score of the best way in which some labels derive a row of them, at most `depth` rules deep.
    fn best(rules: &[&Rule], labels: &[WordId], row: &[WordId], depth: usize) -> f64 {
        let all = match labels {
            [_] if row == labels => return 0.0,
            [label] if depth > 0 => {
                let own = rules
                    .iter()
                    .filter(|rule| rule.sides.0 == *label && rule.sides.1.len() <= row.len());
                Vec::from_iter(
                    own.map(|rule| {
                        rule.log_probability + best(rules, &rule.sides.1, row, depth - 1)
                    }),
                )
            }
            [first, rest @ ..] if !rest.is_empty() => Vec::from_iter((1..row.len()).map(|cut| {
                best(rules, &[*first], &row[..cut], depth) + best(rules, rest, &row[cut..], depth)
            })),
            _ => Vec::new(),
        };
        all.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    fn random_tree(depth: usize, random: &mut impl Rng) -> String {
        if depth == 0 || random.random_bool(0.4) {
            return "(t w)".to_owned();
        }
        let children = String::from_iter(
            (0..random.random_range(1..4)).map(|_| random_tree(depth - 1, random)),
        );
        format!("({} {children})", ["A", "B"][random.random_range(0..2)])
    }

    #[test]
    fn a_rules_parse_is_the_best_and_the_trees_keep_to_the_rules_that_are_left() {
        let (mut random, mut removed) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), 0);
        for round in 0..20 {
            let mut trees =
                treebank(&String::from_iter((0..8).map(|_| random_tree(2, &mut random))));
            let rules = Rules::of(&trees.trees);
            for (own, Rule { sides, .. }) in
                rules.all.iter().enumerate().filter(|own| own.1.sides.1.len() > 1)
            {
                let others = Vec::from_iter(rules.all.iter().filter(|rule| rule.sides != *sides));
                let (found, expected) =
                    (rules.parse(own).map(|own| own.0), best(&others, &[sides.0], &sides.1, 6));
                assert!(
                    found.map_or(expected.is_infinite(), |found| (found - expected).abs() < 1e-9)
                );
            }
            let words = |trees: &Treebank| trees.trees.iter().flat_map(tagged_words).count();
            let (before, compacted) =
                (words(&trees), trees.compact([Compaction::Full, Compaction::Probable][round % 2]));
            assert_eq!(
                (words(&trees), Rules::of(&trees.trees).all.len()),
                (before, compacted.after)
            );
            removed += compacted.before - compacted.after;
        }
        assert!(removed > 20, "{removed}");
    }
}
