//! Tree categorial grammars in the strict sense, which are what the automata are built from.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

use hashbrown::HashSet;
use mori_forest::{CyclicBuilder, NodeId};
use mori_text::{LineReader, Vocabulary, WordId};

use super::escaped;
use super::lexicon::Lexicon;
use super::type_syntax::name_length;
use super::types::{Side, Sides, TypeId};

pub(super) const MAX_STEPS: usize = 20_000_000;

/// A conversion that can blow up did so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the conversion takes more than the limit of {MAX_STEPS} steps")]
#[non_exhaustive]
pub struct TooLarge;

/// Counts the steps of one conversion.
#[derive(Default)]
pub(super) struct Steps(usize);

impl Steps {
    pub(super) fn take(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.0 += steps;
        if self.0 > MAX_STEPS { Err(TooLarge) } else { Ok(()) }
    }
}

/// An atomic type, or a state of a tree automaton, by its number among their names.
pub(super) type Atom = WordId;

/// A word with the atoms of its children, nearest first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Node {
    pub(super) word: WordId,
    pub(super) children: Sides<Vec<Atom>>,
}

/// A grammar whose arguments are all atoms, with no arrows, forms, weights or translations.
/// It is shown as a lexicon file.
#[derive(Clone, Debug, Default)]
pub struct BasicGrammar {
    pub(super) words: Vocabulary,
    pub(super) atoms: Vocabulary,
    /// Each with the atom that its type reduces to.
    pub(super) entries: BTreeSet<(Node, Atom)>,
    pub(super) finals: BTreeSet<Atom>,
}

impl Lexicon {
    /// The basic grammar that has the same strings of stems and morphemes. It has the same trees
    /// too if there are no arrows, for here a modifier becomes the head of what it modifies.
    ///
    /// Each type that is used whole, such as `vp` in `inf/vp`, becomes an atom. A word has that
    /// atom over just those arguments that reduce it to the type.
    pub fn to_basic(&self) -> Result<BasicGrammar, TooLarge> {
        let (types, wanted, mut steps) = (&self.types, self.wanted_types(), Steps::default());
        let mut grammar = BasicGrammar { words: self.words.clone(), ..BasicGrammar::default() };
        let mut atom = |&kind: &TypeId| grammar.atoms.intern(types.name(kind));
        grammar.finals = self.finals.iter().map(&mut atom).collect();
        for word in (0..self.words.len() as u32).map(WordId) {
            let bare = Node { word, children: Sides::default() };
            let mut open: Vec<_> =
                self.entries(word).iter().map(|entry| (entry.kind, bare.clone())).collect();
            while let Some((kind, node)) = open.pop() {
                for (stage, taken) in types.stages(kind) {
                    let mut node = node.clone();
                    for side in Side::BOTH {
                        node.children[side].extend(taken[side].iter().map(&mut atom));
                        steps.take(node.children[side].len() + 1)?;
                    }
                    if wanted.contains(&stage) {
                        grammar.entries.insert((node.clone(), atom(&stage)));
                    }
                    if let Some(arrow) = types.modifier(stage) {
                        node.children[arrow.side].push(atom(&arrow.target));
                        open.push((arrow.result, node));
                    }
                }
            }
        }
        Ok(grammar.trimmed())
    }
}

impl BasicGrammar {
    /// Whether it has no sentence at all.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The grammar as a lexicon to parse with. It fails for an [empty](Self::is_empty) one.
    pub fn to_lexicon(&self) -> mori_text::Result<Lexicon> {
        Lexicon::read(&mut LineReader::from_text("the converted grammar", self.to_string())?)
    }

    /// Without the entries that take part in no sentence.
    pub(super) fn trimmed(mut self) -> Self {
        let (node, root) = (|atom: &Atom| NodeId::new(atom.index()), NodeId::new(self.atoms.len()));
        let mut builder = CyclicBuilder::default();
        self.finals.iter().for_each(|atom| builder.add_edge(root, None, [node(atom)]));
        for entry @ (Node { children, .. }, atom) in &self.entries {
            builder.add_edge(node(atom), Some(entry), children.0.iter().flatten().map(node));
        }
        let useful = builder.finish(root);
        let useful = useful.iter().flat_map(|forest| forest.labels().flatten());
        self.entries = useful.map(|&entry| entry.clone()).collect();
        let made: HashSet<Atom> = self.entries.iter().map(|(_, atom)| *atom).collect();
        self.finals.retain(|atom| made.contains(atom));
        self
    }

    /// For each atom, a name of its own that holds none of the signs of types.
    pub(super) fn atom_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let rename = |(index, name): (usize, &str)| {
            let is_plain = |&(at, _): &(usize, char)| name_length(&name[at..]) > 0;
            let letters = name.char_indices().map(|own| if is_plain(&own) { own.1 } else { '_' });
            let mut name: String = letters.collect();
            while !taken.insert(name.clone()) {
                name = format!("{name}'{index}");
            }
            name
        };
        self.atoms.words().enumerate().map(rename).collect()
    }
}

/// The spelling of the type that takes these children and is then `result`.
pub(super) fn type_name(children: Sides<&[Atom]>, result: Atom, names: &[String]) -> String {
    let places = Sides::from_fn(|side| children[side].iter().map(|atom| &names[atom.index()]));
    super::types::spell(places, &names[result.index()])
}

impl Display for BasicGrammar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.atom_names();
        for atom in &self.finals {
            writeln!(f, "%final {}", names[atom.index()])?;
        }
        for (Node { word, children }, atom) in &self.entries {
            let kind = type_name(children.as_slices(), *atom, &names);
            writeln!(f, "{} : {kind}", escaped(self.words.word(*word)))?;
        }
        Ok(())
    }
}
