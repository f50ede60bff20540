//! Earley's parser, over a lattice, with the right sides of each state in a trie.
//!
//! Items are taken in any order, so empty rules, unary cycles and cycles in the lattice need no
//! care here: they become cycles of the chart.

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, NodeId};
use mori_text::{Vocabulary, WordId};

use super::{Chart, Lattice, Step};
use crate::error::{Budget, Result};
use crate::numbering::Numbering;
use crate::term::Item;
use crate::weights::ZERO;
use crate::{Grammar, State};

/// A node of the trie: a prefix shared by some right sides of one state. The empty prefix of a
/// state has that state's number.
#[derive(Clone)]
struct Prefix {
    state: State,
    /// The rules that end here.
    rules: Vec<usize>,
    /// The states that can come next, and the longer prefixes.
    states: Vec<(State, u32)>,
}

pub(crate) struct StringParser {
    start: State,
    state_count: usize,
    prefixes: Vec<Prefix>,
    words: Vocabulary,
    after_word: HashMap<(u32, WordId), u32>,
}

/// What has been found between two positions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Found {
    Whole,
    Prefix(u32, u32, u32),
    State(State, u32, u32),
}

/// What Earley's completer joins, for one state and position: the items that wait for that state
/// there, and its constituents that start there.
#[derive(Default)]
struct Completer {
    /// A prefix's node unless it is empty, where it starts, and the longer prefix.
    needing: Vec<(Option<NodeId>, u32, u32)>,
    /// A state's node, and where it ends.
    found: Vec<(NodeId, u32)>,
}

impl StringParser {
    pub(crate) fn new(grammar: &Grammar) -> Self {
        let empty = |state| Prefix { state, rules: Vec::new(), states: Vec::new() };
        let mut prefixes: Vec<_> = (0..grammar.state_count()).map(State::new).map(empty).collect();
        let (mut words, mut after_word, mut after_state) =
            (Vocabulary::default(), HashMap::new(), HashMap::new());
        for (index, rule) in grammar.rules.iter().enumerate() {
            let mut at = rule.state.index() as u32;
            for item in &rule.right {
                let new = prefixes.len() as u32;
                at = match item {
                    Item::Symbol(word) => {
                        *after_word.entry((at, words.intern(word.symbol.text()))).or_insert(new)
                    }
                    Item::Hole(state) => *after_state.entry((at, *state)).or_insert_with(|| {
                        prefixes[at as usize].states.push((*state, new));
                        new
                    }),
                };
                prefixes.extend((at == new).then(|| empty(rule.state)));
            }
            prefixes[at as usize].rules.push(index);
        }
        Self {
            start: grammar.start,
            state_count: grammar.state_count(),
            prefixes,
            words,
            after_word,
        }
    }

    /// Each edge of the root leads to the start state over one stretch of the lattice.
    pub(crate) fn parse(&self, lattice: &Lattice, budget: &mut Budget) -> Result<Option<Chart>> {
        let known = |(word, to, score): &(crate::symbol::Symbol, usize, f64)| {
            Some((self.words.get(word.text())?, *to as u32, *score))
        };
        let arcs: Vec<Vec<_>> =
            lattice.arcs.iter().map(|own| own.iter().filter_map(known).collect()).collect();
        let (mut items, mut chart) = (Numbering::default(), CyclicBuilder::default());
        let mut completers = HashMap::<(State, u32), Completer>::new();
        let (root, first) = (NodeId::new(items.number(Found::Whole)), lattice.start as u32);
        items.number(Found::Prefix(self.start.index() as u32, first, first));

        let mut next = 0;
        while let Some(&item) = items.keys().get(next) {
            let (node, mut steps) = (NodeId::new(next), 1);
            let mut add = |items: &mut Numbering<Found>, head, step, tails: [Option<NodeId>; 2]| {
                steps += 1;
                chart.add_edge(NodeId::new(items.number(head)), step, tails.into_iter().flatten());
            };
            match item {
                Found::Whole => {}
                Found::Prefix(at, from, to) => {
                    let prefix = &self.prefixes[at as usize];
                    let own = (at as usize >= self.state_count).then_some(node);
                    for &rule in &prefix.rules {
                        add(
                            &mut items,
                            Found::State(prefix.state, from, to),
                            Step::Rule(rule),
                            [own, None],
                        );
                    }
                    for &(word, end, score) in &arcs[to as usize] {
                        if let Some(&longer) = self.after_word.get(&(at, word)) {
                            add(
                                &mut items,
                                Found::Prefix(longer, from, end),
                                Step::Input(score),
                                [own, None],
                            );
                        }
                    }
                    for &(state, longer) in &prefix.states {
                        let completer = completers.entry((state, to)).or_default();
                        if completer.needing.is_empty() {
                            items.number(Found::Prefix(state.index() as u32, to, to));
                        }
                        completer.needing.push((own, from, longer));
                        for &(child, end) in &completer.found {
                            add(
                                &mut items,
                                Found::Prefix(longer, from, end),
                                Step::State,
                                [own, Some(child)],
                            );
                        }
                    }
                }
                Found::State(state, from, to) => {
                    let completer = completers.entry((state, from)).or_default();
                    completer.found.push((node, to));
                    for &(prefix, start, longer) in &completer.needing {
                        add(
                            &mut items,
                            Found::Prefix(longer, start, to),
                            Step::State,
                            [prefix, Some(node)],
                        );
                    }
                    let end = lattice.ends[to as usize];
                    if (state, from) == (self.start, first) && end != ZERO {
                        add(&mut items, Found::Whole, Step::Input(end), [Some(node), None]);
                    }
                }
            }
            budget.spend(steps)?;
            next += 1;
        }
        Ok(chart.finish(root))
    }
}
