//! A binarised PCFG, read off a treebank.

use hashbrown::HashMap;
use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::derivation::{Label, Labels, Side, Step};
use super::read::Node;

/// The number of a nonterminal. The first are the plain labels, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Symbol(u32);

impl Symbol {
    /// Stands for a child that a rule lacks.
    pub(super) const NONE: Self = Self(u32::MAX);

    pub(super) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Rule {
    /// The head and the modifier.
    pub(super) children: [Symbol; 2],
    pub(super) step: Step,
    pub(super) parent: Symbol,
}

/// The orders of horizontal and vertical Markovisation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Markovization {
    pub(super) siblings: usize,
    pub(super) ancestors: usize,
    /// Whether symbols also know the marks of their nodes.
    pub(super) marks: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Grammar {
    /// Sorted, each with its count.
    pub(super) rules: Vec<(Rule, f32)>,
    /// For each symbol, the sum of the counts of its rules.
    pub(super) totals: Vec<f32>,
}

impl Grammar {
    /// Counts the rules of `trees`, and shows `observe` each use of one: the number of
    /// the tree, and where the rule starts, joins its children and ends.
    pub(super) fn learn(
        trees: &[Tree<Node>],
        labels: &Labels,
        orders: Markovization,
        mut observe: impl FnMut(usize, &Rule, [usize; 3]),
    ) -> Self {
        let mut binariser = Binariser { labels, orders, symbols: HashMap::new(), used: Vec::new() };
        for label in labels.all() {
            binariser.symbol(Annotation::plain(label));
        }
        let mut counts = HashMap::new();
        for (number, tree) in trees.iter().enumerate() {
            binariser.walk(tree, &mut Vec::new(), 0);
            for (rule, bounds) in binariser.used.drain(..) {
                *counts.entry(rule).or_insert(0u32) += 1;
                observe(number, &rule, bounds);
            }
        }
        let mut rules = Vec::from_iter(counts.into_iter().map(|(rule, n)| (rule, n as f32)));
        rules.sort_unstable_by_key(|&(rule, _)| rule);
        Self::new(rules, binariser.symbols.len())
    }

    pub(super) fn new(rules: Vec<(Rule, f32)>, symbols: usize) -> Self {
        let mut totals = vec![0.0; symbols];
        rules.iter().for_each(|(rule, count)| totals[rule.parent.index()] += count);
        Self { rules, totals }
    }

    /// The relative frequency of a rule.
    #[inline]
    pub(super) fn probability(&self, rule: usize) -> f32 {
        let (rule, count) = self.rules[rule];
        count / self.totals[rule.parent.index()].max(f32::MIN_POSITIVE)
    }
}

/// What a symbol stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Annotation {
    label: Label,
    ancestors: Vec<Label>,
    mark: String,
    partial: Option<Partial>,
}

impl Annotation {
    fn plain(label: Label) -> Self {
        Self { label, ancestors: Vec::new(), mark: String::new(), partial: None }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Partial {
    head: Label,
    /// Where the latest modifier went.
    side: Side,
    /// The latest modifiers. With all of them, the grammar is that of the whole rules.
    siblings: Vec<(Label, Side)>,
}

struct Binariser<'a> {
    labels: &'a Labels,
    orders: Markovization,
    symbols: HashMap<Annotation, Symbol>,
    used: Vec<(Rule, [usize; 3])>,
}

fn last<T: Clone>(items: &[T], count: usize) -> Vec<T> {
    items[items.len().saturating_sub(count)..].to_vec()
}

impl Binariser<'_> {
    fn symbol(&mut self, meaning: Annotation) -> Symbol {
        let fresh = Symbol::new(self.symbols.len());
        *self.symbols.entry(meaning).or_insert(fresh)
    }

    /// Records the rules of a tree that begins at `start`. Returns its symbol and its end.
    fn walk(&mut self, tree: &Tree<Node>, above: &mut Vec<Label>, start: usize) -> (Symbol, usize) {
        let label = self.labels.id(&tree.label.name);
        let mark = if self.orders.marks { tree.label.mark.clone() } else { String::new() };
        if tree.is_preterminal() {
            let parent = match mark.is_empty() {
                true => Symbol::new(label.index()),
                false => self.symbol(Annotation { mark, ..Annotation::plain(label) }),
            };
            let rule = Rule { children: [Symbol::NONE; 2], step: Step::Tag(label), parent };
            self.used.push((rule, [start, start, start + 1]));
            return (parent, start + 1);
        }
        let whole = Annotation {
            label,
            ancestors: last(above, self.orders.ancestors),
            mark,
            partial: None,
        };
        let (mut symbols, mut bounds) = (Vec::new(), vec![start]);
        above.push(label);
        for child in &tree.children {
            let (symbol, end) = self.walk(child, above, bounds[symbols.len()]);
            symbols.push(symbol);
            bounds.push(end);
        }
        above.pop();

        let (labels, head) = (self.labels, tree.label.head);
        let label_of = |child: usize| labels.id(&tree.children[child].label.name);
        let (mut parent, mut span) = (symbols[head], [bounds[head], bounds[head + 1]]);
        let mut siblings = Vec::new();
        for child in (head + 1..symbols.len()).chain((0..head).rev()) {
            let side = if child < head { Side::Left } else { Side::Right };
            siblings.push((label_of(child), side));
            let completes = siblings.len() + 1 == symbols.len();
            let partial = (!completes).then(|| {
                let siblings = last(&siblings, self.orders.siblings);
                Partial { head: label_of(head), side, siblings }
            });
            let children = [parent, symbols[child]];
            parent = self.symbol(Annotation { partial, ..whole.clone() });
            span = [span[0].min(bounds[child]), span[1].max(bounds[child + 1])];
            let step = Step::Attach { phrase: label, side, completes };
            let middle = bounds[child + usize::from(side == Side::Left)];
            self.used.push((Rule { children, step, parent }, [span[0], middle, span[1]]));
        }
        if let [only] = symbols[..] {
            parent = self.symbol(whole);
            let rule = Rule { children: [only, Symbol::NONE], step: Step::Unary(label), parent };
            self.used.push((rule, [start, start, span[1]]));
        }
        (parent, span[1])
    }
}
