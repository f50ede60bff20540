//! Annotated rules, and the trees that a derivation gives.

use std::fmt::{self, Display};

use mori_text::{Vocabulary, WordId};
use mori_trees::Tree;
use smallvec::SmallVec;

use super::grammar_file::{quoted, spelled};

/// The label of the f-tree of a constituent.
pub(super) const DOLLAR: &str = "$";
/// The most symbols on the right of a rule.
pub(super) const MAX_WIDTH: usize = 255;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Nonterminal(pub(super) u32);

impl Nonterminal {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    Nonterminal(Nonterminal),
    Word(WordId),
    /// ε, which is always alone in its rule.
    Empty,
}

impl Symbol {
    pub(super) fn nonterminal(self) -> Option<Nonterminal> {
        if let Self::Nonterminal(own) = self { Some(own) } else { None }
    }
}

/// `((↑ F1) F2) := V` and its five relatives. The default is `↑ := ↓`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Assignment {
    /// At most two functions, outermost first.
    pub(super) path: SmallVec<[WordId; 2]>,
    /// `None` is `↓`.
    pub(super) value: Option<WordId>,
}

/// The assignments of one symbol. A nonterminal has one, of `↓`. A word has at most one, unless it
/// is alone in its rule.
pub(super) type Assignments = SmallVec<[Assignment; 1]>;

/// What a symbol has if nothing is said: a nonterminal passes its f-tree up.
pub(super) fn default_assignments(symbol: Symbol) -> Assignments {
    symbol.nonterminal().map(|_| Assignment::default()).into_iter().collect()
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) left: Nonterminal,
    pub(super) right: Vec<Symbol>,
    /// For each symbol on the right.
    pub(super) assignments: Vec<Assignments>,
}

impl Rule {
    pub(super) fn children(&self) -> impl Iterator<Item = Nonterminal> {
        self.right.iter().filter_map(|symbol| symbol.nonterminal())
    }

    /// The rule with other nonterminals on its right.
    pub(super) fn renamed(mut self, mut rename: impl FnMut(Nonterminal) -> Nonterminal) -> Self {
        for symbol in &mut self.right {
            if let Symbol::Nonterminal(child) = symbol {
                *child = rename(*child);
            }
        }
        self
    }

    /// Whether it rewrites to one word, or to ε.
    pub(super) fn is_lexical(&self) -> bool {
        matches!(self.right[..], [Symbol::Word(_) | Symbol::Empty])
    }

    /// Whether it has only the default assignments.
    fn is_plain(&self) -> bool {
        self.right.iter().map(|&symbol| default_assignments(symbol)).eq(self.assignments.clone())
    }

    /// The assignments as sets, in which order makes no difference.
    pub(super) fn assignment_sets(&self) -> Vec<Assignments> {
        let mut sets = self.assignments.clone();
        sets.iter_mut().for_each(|set| set.sort_unstable());
        sets
    }
}

/// A frontier-to-root lexical-functional grammar. With no assignments it is a plain context-free
/// grammar. It is shown as its file.
#[derive(Clone, Debug, Default)]
pub struct Grammar {
    pub(super) nonterminals: Vocabulary,
    /// Words, functions and values.
    pub(super) names: Vocabulary,
    pub(super) start: Nonterminal,
    pub(super) rules: Vec<Rule>,
    /// The functions that are governable though no semantic form need name them.
    pub(super) governable: Vec<WordId>,
}

/// The rules of a c-tree, by their indexes, each before those below it.
pub(super) type Derivation = Vec<usize>;

impl Grammar {
    /// The number of rules.
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    pub(super) fn nonterminal_name(&self, nonterminal: Nonterminal) -> &str {
        self.nonterminals.word(WordId(nonterminal.0))
    }

    /// Computes a value from the frontier to the root. `combine` is given a rule, and the values
    /// of its nonterminals.
    pub(super) fn fold<T>(
        &self,
        derivation: &[usize],
        mut combine: impl FnMut(&Rule, &mut dyn Iterator<Item = T>) -> T,
    ) -> T {
        let mut done = Vec::new();
        for rule in derivation.iter().rev().map(|&rule| &self.rules[rule]) {
            let first = done.len() - rule.children().count();
            let value = combine(rule, &mut done.drain(first..).rev());
            done.push(value);
        }
        done.pop().expect("a whole derivation")
    }

    /// The c-tree, or else its skeleton, in which constituents have the empty label.
    pub(super) fn c_tree(&self, derivation: &[usize], is_labelled: bool) -> Tree {
        self.fold(derivation, |rule, below| {
            let children = rule.right.iter().filter_map(|symbol| match *symbol {
                Symbol::Nonterminal(_) => below.next(),
                Symbol::Word(word) => Some(Tree::leaf(self.names.word(word))),
                Symbol::Empty => is_labelled.then(|| Tree::leaf("ε")),
            });
            Tree::new(if is_labelled { self.nonterminal_name(rule.left) } else { "" }, children)
        })
    }

    /// A `$` for each constituent, with a branch for each assignment of its rule. A word without
    /// one, beside other symbols, has a bare `$`, so that branches and symbols stay in step.
    pub(super) fn f_tree(&self, derivation: &[usize]) -> Tree {
        self.fold(derivation, |rule, below| {
            let mut tree = Tree::leaf(DOLLAR);
            for assignments in &rule.assignments {
                if assignments.is_empty() && !rule.is_lexical() {
                    tree.children.push(Tree::leaf(DOLLAR));
                }
                for Assignment { path, value } in assignments {
                    let value = value.map(|value| Tree::leaf(self.names.word(value)));
                    let end = value.or_else(|| below.next()).expect("a tree for each nonterminal");
                    let wrap = |inner, &function| Tree::new(self.names.word(function), [inner]);
                    tree.children.push(path.iter().rev().fold(end, wrap));
                }
            }
            tree
        })
    }

    pub(super) fn assignment_text(&self, Assignment { path, value }: &Assignment) -> String {
        let name = |id| spelled(self.names.word(id));
        let target = path.iter().fold("↑".into(), |inner, &id| format!("({inner} {})", name(id)));
        format!("{target} := {}", value.map_or("↓".into(), name))
    }

    /// The right side of a rule, with its nonterminals called what `name` calls them.
    pub(super) fn right_text<'a>(
        &self,
        rule: &Rule,
        shows_assignments: bool,
        name: impl Fn(Nonterminal) -> &'a str,
    ) -> String {
        let show = |(symbol, assignments): (&Symbol, &Assignments)| {
            let symbol = match *symbol {
                Symbol::Nonterminal(nonterminal) => name(nonterminal).to_owned(),
                Symbol::Word(word) => quoted(self.names.word(word)),
                Symbol::Empty => "ε".into(),
            };
            if assignments.is_empty() || !shows_assignments {
                return symbol;
            }
            let texts: Vec<String> =
                assignments.iter().map(|own| self.assignment_text(own)).collect();
            format!("{symbol} {{{}}}", texts.join(", "))
        };
        rule.right.iter().zip(&rule.assignments).map(show).collect::<Vec<_>>().join(" ")
    }
}

impl Display for Grammar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |nonterminal| self.nonterminal_name(nonterminal);
        writeln!(f, "%start {}", name(self.start))?;
        for &function in &self.governable {
            writeln!(f, "%governable {}", spelled(self.names.word(function)))?;
        }
        let is_annotated = !self.rules.iter().all(Rule::is_plain);
        self.rules.iter().try_for_each(|rule| {
            writeln!(f, "{} -> {}", name(rule.left), self.right_text(rule, is_annotated, name))
        })
    }
}
