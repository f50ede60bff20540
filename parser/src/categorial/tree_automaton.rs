//! Deterministic bottom-up automata over left-right trees.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use hashbrown::HashMap;
use mori_text::{Vocabulary, WordId};

use super::basic::{Atom, BasicGrammar, Node, Steps, TooLarge};
use super::tree::LeftRightTree;
use super::types::{Side, Sides};
use super::{escaped, unescaped};

pub(super) const HEADER: &str = "%tree-automaton";

/// A function from a word and the states of its children to a state. Where it is not defined,
/// the tree is rejected. It is shown as its file.
#[derive(Clone, Debug, Default)]
pub struct TreeAutomaton {
    words: Vocabulary,
    states: Vocabulary,
    transitions: BTreeMap<Node, Atom>,
    finals: BTreeSet<Atom>,
}

/// The subset construction: a tree's state is the set of all the atoms that it can have.
#[derive(Default)]
struct Subsets {
    states: HashMap<BTreeSet<Atom>, Atom>,
    /// For each atom, the states that hold it.
    holders: HashMap<Atom, Vec<Atom>>,
    transitions: BTreeMap<Node, Atom>,
    steps: Steps,
}

impl Subsets {
    /// Chooses the states of the remaining children of `node` in every way that some of the
    /// `fitting` entries allow. Those all have one word and one valence.
    fn choose(&mut self, node: &mut Node, fitting: &[&(Node, Atom)]) -> Result<(), TooLarge> {
        self.steps.take(fitting.len() + 8)?;
        let has_room = |&side: &Side| node.children[side].len() < fitting[0].0.children[side].len();
        let Some(side) = Side::BOTH.into_iter().find(has_room) else {
            let state = self.state(fitting.iter().map(|(_, atom)| *atom).collect());
            self.transitions.insert(node.clone(), state);
            return Ok(());
        };
        let mut choices: BTreeMap<Atom, Vec<_>> = BTreeMap::new();
        for &entry in fitting {
            let holders = self.holders.get(&entry.0.children[side][node.children[side].len()]);
            for &state in holders.into_iter().flatten() {
                choices.entry(state).or_default().push(entry);
            }
        }
        for (state, fitting) in choices {
            node.children[side].push(state);
            self.choose(node, &fitting)?;
            node.children[side].pop();
        }
        Ok(())
    }

    fn state(&mut self, atoms: BTreeSet<Atom>) -> Atom {
        let next = WordId(self.states.len() as u32);
        *self.states.entry(atoms).or_insert_with_key(|atoms| {
            atoms.iter().for_each(|&atom| self.holders.entry(atom).or_default().push(next));
            next
        })
    }
}

impl TreeAutomaton {
    /// The automaton that accepts the trees of a grammar.
    pub fn from_grammar(grammar: &BasicGrammar) -> Result<Self, TooLarge> {
        let symbol =
            |(node, _): &&(Node, Atom)| (node.word, node.children.0.each_ref().map(Vec::len));
        let mut entries: Vec<&(Node, Atom)> = grammar.entries.iter().collect();
        entries.sort_by_key(symbol);
        let (mut subsets, mut known) = (Subsets::default(), None);
        while known.replace(subsets.states.len()) != Some(subsets.states.len()) {
            for same in entries.chunk_by(|a, b| symbol(a) == symbol(b)) {
                subsets
                    .choose(&mut Node { word: same[0].0.word, children: Sides::default() }, same)?;
            }
        }
        let mut states = Vocabulary::default();
        (0..subsets.states.len()).for_each(|state| _ = states.intern(&format!("q{state}")));
        let finals = grammar.finals.iter().filter_map(|atom| subsets.holders.get(atom));
        let finals = finals.flatten().copied().collect();
        Ok(Self { words: grammar.words.clone(), states, transitions: subsets.transitions, finals })
    }

    /// The grammar of the same trees: each state is an atom, and each transition an entry.
    pub fn to_grammar(&self) -> BasicGrammar {
        let Self { words, states, transitions, finals } = self.clone();
        let entries = transitions.into_iter().collect();
        BasicGrammar { words, atoms: states, entries, finals }.trimmed()
    }

    /// Whether the tree leads to a final state.
    pub fn accepts(&self, tree: &LeftRightTree) -> bool {
        self.response(tree).is_some_and(|state| self.finals.contains(&state))
    }

    fn response(&self, tree: &LeftRightTree) -> Option<Atom> {
        let states = |trees: &[LeftRightTree]| -> Option<Vec<Atom>> {
            trees.iter().map(|child| self.response(child)).collect()
        };
        let children = Sides([states(&tree.left)?, states(&tree.right)?]);
        self.transitions.get(&Node { word: self.words.get(&tree.word)?, children }).copied()
    }

    /// Reads `%final STATES` or `STATES *word STATES -> STATE`.
    pub(super) fn read_line(&mut self, tokens: &[&str]) -> Result<(), String> {
        const USAGE: &str = "expected `%final STATES` or a transition, as in `q1 *word q2 -> q3`";
        let mut state = |name: &&str| self.states.intern(name);
        let (node, result) = match tokens {
            ["%final", names @ ..] => {
                self.finals.extend(names.iter().map(state));
                return Ok(());
            }
            [node @ .., "->", result] => (node, result),
            _ => return Err(USAGE.into()),
        };
        let mut heads = node.iter().enumerate().filter(|(_, token)| token.starts_with('*'));
        let (Some((head, word)), None) = (heads.find(|(_, word)| word.len() > 1), heads.next())
        else {
            return Err(USAGE.into());
        };
        let left = node[..head].iter().rev().map(&mut state).collect();
        let children = Sides([left, node[head + 1..].iter().map(&mut state).collect()]);
        let node = Node { word: self.words.intern(unescaped(&word[1..])), children };
        let result = state(result);
        match self.transitions.insert(node, result).filter(|&other| other != result) {
            Some(other) => Err(format!(
                "an earlier transition leads from here to `{}`, and there can be only one",
                self.states.word(other)
            )),
            None => Ok(()),
        }
    }
}

impl Display for TreeAutomaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{HEADER}")?;
        let name = |&state: &Atom| self.states.word(state);
        self.finals.iter().try_for_each(|state| writeln!(f, "%final {}", name(state)))?;
        for (Node { word, children: Sides([left, right]) }, state) in &self.transitions {
            left.iter().rev().try_for_each(|child| write!(f, "{} ", name(child)))?;
            write!(f, "*{}", escaped(self.words.word(*word)))?;
            right.iter().try_for_each(|child| write!(f, " {}", name(child)))?;
            writeln!(f, " -> {}", name(state))?;
        }
        Ok(())
    }
}
