//! From the derivations of a forest to trees.

use mori_forest::{Forest, KBest};
use mori_trees::Tree;

use super::derivation::{Edge, Label, Labels, Side, Step, TracePlace};
use super::read::{EMPTY, MOVED, TRACED};

/// A tree is a sequence of these, so that a partial phrase is just its children so far.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark<'a> {
    Open(&'a str),
    Close { has_gap: bool },
    Word(Label),
    Trace,
}

/// Builds the trees of one sentence from its derivations.
#[derive(Clone, Copy)]
pub(super) struct TreeBuilder<'a> {
    pub(super) labels: &'a Labels,
    pub(super) words: &'a [&'a str],
    pub(super) shows_traces: bool,
}

impl<'a> TreeBuilder<'a> {
    /// The `count` best distinct trees of the last node, with the logarithms of their weights.
    pub(super) fn best(self, forest: &Forest<Edge>, count: usize) -> Vec<(Tree, f64)> {
        let Some(root) = forest.nodes().next_back() else { return Vec::new() };
        let mut best = KBest::distinct(
            forest,
            |edge| f64::from(forest.label(edge).weight).ln(),
            |edge, tails| self.marks(forest.label(edge), tails),
        );
        let tree = |rank| {
            let mut done = Vec::new();
            for edge in best.edges(root, rank)?.into_iter().rev() {
                let tails = done.split_off(done.len() - forest.tails(edge).len());
                done.push(self.marks(forest.label(edge), &Vec::from_iter(tails.iter().rev())));
            }
            Some((self.build(&done[0]), best.score(root, rank)?))
        };
        (0..count).map_while(tree).collect()
    }

    /// The marks of a derivation, from those of its tails.
    fn marks(self, edge: &Edge, tails: &[&Vec<Mark<'a>>]) -> Vec<Mark<'a>> {
        let open = |phrase| Mark::Open(self.labels.shown(phrase));
        let (phrase, left, right) = match edge.step {
            Step::Tag(tag) => return vec![Mark::Word(tag)],
            Step::Same | Step::Unary(Label::ROOT) => return tails[0].clone(),
            // This is how a base noun phrase merges with the full one over it.
            Step::Unary(phrase) if tails[0][0] == open(phrase) && edge.trace.is_none() => {
                return tails[0].clone();
            }
            Step::Unary(phrase) => (Some(phrase), &tails[0][..], &[][..]),
            Step::Attach { phrase, side, completes } => {
                let (left, right) = if side == Side::Left { (1, 0) } else { (0, 1) };
                (completes.then_some(phrase), &tails[left][..], &tails[right][..])
            }
        };
        let mut marks = [left, right].concat();
        match edge.trace.filter(|_| self.shows_traces) {
            Some(TracePlace::End(Side::Left)) => marks.insert(0, Mark::Trace),
            Some(TracePlace::Between) => marks.insert(left.len(), Mark::Trace),
            Some(TracePlace::End(Side::Right)) => marks.push(Mark::Trace),
            None => {}
        }
        if let Some(phrase) = phrase {
            marks.insert(0, open(phrase));
            marks.push(Mark::Close { has_gap: edge.has_gap });
        }
        marks
    }

    fn build(self, marks: &[Mark]) -> Tree {
        // Each open bracket, with the index of the unbound trace in it.
        let mut open = vec![(Tree::default(), None)];
        let (mut words, mut indexes) = (self.words.iter().copied(), 1..);
        for &mark in marks {
            let (finished, unbound) = match mark {
                Mark::Open(name) => {
                    open.push((Tree::leaf(name), None));
                    continue;
                }
                Mark::Word(tag) => {
                    (Tree::new(self.labels.shown(tag), words.next().map(Tree::leaf)), None)
                }
                Mark::Trace => {
                    let index = indexes.next().expect("an endless range");
                    (empty(TRACED, &format!("*T*-{index}")), Some(index))
                }
                Mark::Close { has_gap } => match open.pop().expect("an open bracket") {
                    (phrase, Some(index)) if !has_gap => (bind(phrase, index), None),
                    closed => closed,
                },
            };
            let (parent, gap) = open.last_mut().expect("the outer bracket");
            parent.children.push(finished);
            *gap = gap.or(unbound);
        }
        open.swap_remove(0).0.children.swap_remove(0)
    }
}

fn empty(phrase: &str, word: &str) -> Tree {
    Tree::new(phrase, [Tree::new(EMPTY, [Tree::leaf(word)])])
}

/// Gives the index to the clause's wh-phrase, which is an empty one if it has no other.
fn bind(mut clause: Tree, index: u32) -> Tree {
    let label = format!("{MOVED}-{index}");
    match clause.children.iter_mut().find(|child| child.label == MOVED) {
        Some(moved) => moved.label = label,
        None => clause.children.insert(0, empty(&label, "0")),
    }
    clause
}
