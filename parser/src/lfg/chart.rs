//! Earley's parser for the underlying grammar. It takes any rules, ε-rules and cycles included.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, CyclicForest, NodeId};
use mori_text::WordId;

use super::grammar::{Grammar, Nonterminal, Symbol};
use super::parse::Rejection;

/// About half a gigabyte.
const MAX_EDGES: usize = 8_000_000;

/// The label of an edge.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// Passes one symbol of a rule. The tails are the symbols before it, if there are any, and
    /// then its own constituent, if it is a nonterminal.
    Pass { rule: u32, position: u32 },
    /// Makes a constituent of all the symbols of a rule.
    Complete { rule: u32 },
}

/// A rule that is matched from `start` up to its symbol `dot`.
#[derive(Clone, Copy)]
struct Item {
    rule: u32,
    dot: u32,
    start: usize,
    /// There is none before the first symbol.
    node: Option<NodeId>,
}

/// What ends at one position.
#[derive(Default)]
struct Column {
    agenda: Vec<Item>,
    items: HashMap<(u32, u32, usize), NodeId>,
    constituents: HashMap<(Nonterminal, usize), NodeId>,
    /// The items whose next symbol is this nonterminal.
    waiting: HashMap<Nonterminal, Vec<Item>>,
}

struct Chart<'a> {
    grammar: &'a Grammar,
    words: &'a [WordId],
    rules_of: Vec<Vec<u32>>,
    columns: Vec<Column>,
    forest: CyclicBuilder<Step>,
    nodes: usize,
    edges: usize,
}

/// The forest of all c-trees.
pub(super) fn c_trees(
    grammar: &Grammar,
    words: &[WordId],
) -> Result<CyclicForest<Step>, Rejection> {
    let mut rules_of = vec![Vec::new(); grammar.nonterminals.len()];
    (0..).zip(&grammar.rules).for_each(|(index, rule)| rules_of[rule.left.index()].push(index));
    let columns = (0..=words.len()).map(|_| Column::default()).collect();
    let forest = CyclicBuilder::default();
    let mut chart = Chart { grammar, words, rules_of, columns, forest, nodes: 0, edges: 0 };
    chart.predict(grammar.start, 0);
    for end in 0..=words.len() {
        if end > 0 && chart.columns[end].agenda.is_empty() {
            let word = grammar.names.word(words[end - 1]).to_owned();
            return Err(Rejection::Unexpected { position: end, word });
        }
        while let Some(item) = chart.columns[end].agenda.pop() {
            chart.take(item, end);
            if chart.edges > MAX_EDGES {
                return Err(Rejection::TooLarge);
            }
        }
    }
    let root = chart.columns[words.len()].constituents.get(&(grammar.start, 0));
    root.and_then(|&root| chart.forest.finish(root)).ok_or(Rejection::Unfinished)
}

impl Chart<'_> {
    fn predict(&mut self, nonterminal: Nonterminal, start: usize) {
        let Column { waiting, agenda, .. } = &mut self.columns[start];
        waiting.entry(nonterminal).or_insert_with(|| {
            let rules = self.rules_of[nonterminal.index()].iter().rev();
            agenda.extend(rules.map(|&rule| Item { rule, dot: 0, start, node: None }));
            Vec::new()
        });
    }

    fn take(&mut self, item: Item, end: usize) {
        let rule = &self.grammar.rules[item.rule as usize];
        match rule.right.get(item.dot as usize) {
            Some(Symbol::Empty) => self.pass(item, None, end),
            Some(Symbol::Word(word)) if self.words.get(end) == Some(word) => {
                self.pass(item, None, end + 1)
            }
            Some(Symbol::Word(_)) => {}
            Some(&Symbol::Nonterminal(wanted)) => {
                self.predict(wanted, end);
                self.columns[end].waiting.entry(wanted).or_default().push(item);
                // An empty constituent may have been completed before this item came to wait.
                if let Some(&empty) = self.columns[end].constituents.get(&(wanted, end)) {
                    self.pass(item, Some(empty), end);
                }
            }
            None => {
                let new = NodeId::new(self.nodes);
                let node =
                    *self.columns[end].constituents.entry((rule.left, item.start)).or_insert(new);
                self.forest.add_edge(node, Step::Complete { rule: item.rule }, item.node);
                if node == new {
                    self.nodes += 1;
                    for waiting in self.columns[item.start].waiting[&rule.left].clone() {
                        self.pass(waiting, Some(node), end);
                    }
                }
            }
        }
    }

    /// Moves the dot over a symbol that ends at `end`.
    fn pass(&mut self, item: Item, constituent: Option<NodeId>, end: usize) {
        let (Item { rule, dot, start, node: before }, column) = (item, &mut self.columns[end]);
        let node = *column.items.entry((rule, dot + 1, start)).or_insert_with(|| {
            let node = NodeId::new(self.nodes);
            self.nodes += 1;
            column.agenda.push(Item { dot: dot + 1, node: Some(node), ..item });
            node
        });
        self.forest.add_edge(
            node,
            Step::Pass { rule, position: dot },
            before.into_iter().chain(constituent),
        );
        self.edges += 1;
    }
}
