//! Deterministic bottom-up automata over left-right trees.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use mori_text::{Vocabulary, WordId};
use mori_trees::{Budget, NumberedTransition, subset_construction};

use super::basic::{Atom, BasicGrammar, MAX_STEPS, Node, TooLarge};
use super::tree::LeftRightTree;
use super::types::Sides;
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

impl TreeAutomaton {
    /// The automaton that accepts the trees of a grammar. A tree's state stands for the set of
    /// all the atoms that the grammar can give it.
    pub fn from_grammar(grammar: &BasicGrammar) -> Result<Self, TooLarge> {
        // A ranked symbol here is a word with the number of its children on the left.
        let symbols = grammar.entries.iter().map(|(node, _)| (node.word, node.children.0[0].len()));
        let symbols = Vec::from_iter(BTreeSet::from_iter(symbols));
        let numbered = |(node, atom): &(Node, Atom)| NumberedTransition {
            symbol: symbols.partition_point(|&own| own < (node.word, node.children.0[0].len())),
            children: node.children.0.iter().flatten().map(|atom| atom.index()).collect(),
            state: atom.index(),
        };
        let entries: Vec<_> = grammar.entries.iter().map(numbered).collect();
        let (found, subsets) =
            subset_construction(&entries, &mut Budget::new(MAX_STEPS)).map_err(|_| TooLarge)?;

        let mut states = Vocabulary::default();
        let ids =
            Vec::from_iter((0..subsets.len()).map(|state| states.intern(&format!("q{state}"))));
        let transition = |own: NumberedTransition| {
            let (word, on_left) = symbols[own.symbol];
            let sides: [&[usize]; 2] = own.children.split_at(on_left).into();
            let children = Sides(sides.map(|side| side.iter().map(|&child| ids[child]).collect()));
            (Node { word, children }, ids[own.state])
        };
        let transitions = found.into_iter().map(transition).collect();
        let is_final = |&atom: &usize| grammar.finals.contains(&WordId(atom as u32));
        let finals = ids.iter().zip(&subsets).filter(|(_, atoms)| atoms.iter().any(is_final));
        let finals = finals.map(|(&state, _)| state).collect();
        Ok(Self { words: grammar.words.clone(), states, transitions, finals })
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
