//! Weighted top-down tree transducers with extended left sides, to trees or to strings.

mod backward;
mod cascade;
mod compose;
mod forward;
mod lazy;
mod of_strings;
mod properties;

pub use cascade::{Cascade, Strategy};
pub(crate) use forward::Outputs;

use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::strings::{is_monadic, yield_of};
use crate::symbol::{END, Symbol};
use crate::term::{Item, Ranked, alphabet, holes, holes_mut, map_holes};
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, State};

/// A subtree that a rule does not read itself.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: Symbol,
    /// The label that the subtree's root must have, as in `x0:NP`.
    pub(crate) label: Option<Symbol>,
}

impl Item<Variable> {
    /// The label that the input must have here, if any.
    fn label(&self) -> Option<&Symbol> {
        match self {
            Self::Symbol(own) => Some(&own.symbol),
            Self::Hole(variable) => variable.label.as_ref(),
        }
    }
}

/// A state that goes on with the subtree of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub(crate) state: State,
    /// The variable's position in the left side.
    pub(crate) position: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Rewrite {
    pub(crate) state: State,
    pub(crate) left: Vec<Item<Variable>>,
    pub(crate) right: Vec<Item<Call>>,
    pub(crate) score: f64,
    pub(crate) tie: Option<u32>,
}

impl Rewrite {
    /// Each variable, with its position and how often it is called.
    fn variables(&self) -> impl Iterator<Item = (usize, &Variable, usize)> {
        let mut calls = smallvec::SmallVec::<[usize; 16]>::from_elem(0, self.left.len());
        holes(&self.right).for_each(|call| calls[call.position] += 1);
        let all = self.left.iter().zip(calls).enumerate();
        all.filter_map(|(position, (item, calls))| Some((position, item.hole()?, calls)))
    }

    /// The left side without the names of its variables.
    pub(crate) fn pattern(&self) -> Vec<Item<Option<Symbol>>> {
        map_holes(&self.left, |variable| variable.label.clone())
    }

    /// The label that the root of the input must have, if any.
    pub(crate) fn root_label(&self) -> Option<&Symbol> {
        self.left[0].label()
    }
}

/// A weighted top-down transducer from trees to trees or to strings. A left side may be a tree
/// of any depth, or just a variable. Read one with [`Machine::read`](crate::Machine::read).
#[derive(Clone, Debug)]
pub struct Transducer {
    pub(crate) shape: Shape,
    pub(crate) semiring: Semiring,
    pub(crate) start: State,
    pub(crate) names: Vec<Option<Symbol>>,
    pub(crate) rules: Vec<Rewrite>,
}

impl Transducer {
    /// Whether it writes trees or strings.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// What its weights mean.
    pub fn semiring(&self) -> Semiring {
        self.semiring
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.names.len()
    }

    /// The number of rules.
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// Whether some rule has a weight other than one.
    pub fn is_weighted(&self) -> bool {
        self.rules.iter().any(|rule| rule.score != ONE)
    }

    /// The same rules in another semiring, as in [`Grammar::with_semiring`].
    pub fn with_semiring(mut self, semiring: Semiring) -> Self {
        self.rules.iter_mut().for_each(|rule| rule.score = semiring.adopt(rule.score));
        Self { semiring, ..self }
    }

    /// Without the rules that lead to a state that never finishes, or that the start never reaches.
    pub fn trimmed(mut self) -> Self {
        let mut is_used = self.projection().useful_rules().into_iter();
        self.rules.retain(|_| is_used.next() == Some(true));
        let mut kept = Numbering::default();
        let mut rename = |state: &mut State| *state = State::new(kept.number(*state));
        rename(&mut self.start);
        for rule in &mut self.rules {
            rename(&mut rule.state);
            holes_mut(&mut rule.right).for_each(|call| rename(&mut call.state));
        }
        Self {
            names: kept.keys().iter().map(|state| self.names[state.index()].take()).collect(),
            ..self
        }
    }

    /// The transducer that writes the yields of this one's trees.
    pub fn yields(mut self) -> Self {
        let is_monadic = self.writes_monadic_trees();
        self.rules.iter_mut().for_each(|rule| rule.right = yield_of(&rule.right, is_monadic));
        Self { shape: Shape::Strings, ..self }
    }

    fn reads_monadic_trees(&self) -> bool {
        is_monadic(self.rules.iter().flat_map(|rule| &rule.left))
    }

    fn writes_monadic_trees(&self) -> bool {
        is_monadic(self.rules.iter().flat_map(|rule| &rule.right))
    }

    /// Whether it is a string transducer: each rule reads and writes some words, and then either
    /// hands on the rest of the input or has read its end.
    pub(crate) fn is_of_strings(&self) -> bool {
        let goes_on = |rule: &Rewrite| {
            let rest = rule.left.last().and_then(Item::hole);
            rest.is_none_or(|variable| variable.label.is_none())
                && holes(&rule.right).count() == usize::from(rest.is_some())
                && rule.right.last().and_then(Item::hole).is_some() == rest.is_some()
        };
        self.reads_monadic_trees()
            && (self.shape == Shape::Strings || self.writes_monadic_trees())
            && self.rules.iter().all(goes_on)
    }

    /// The right sides as a grammar, rule for rule, whatever the input would have to be.
    fn projection(&self) -> Grammar {
        let rule = |rule: &Rewrite| {
            Rule::new(rule.state, map_holes(&rule.right, |call| call.state), rule.score)
        };
        let rules = self.rules.iter().map(rule).collect();
        Grammar {
            start: self.start,
            ..Grammar::unnamed(self.shape, self.semiring, self.names.len(), rules)
        }
    }

    /// The symbols that it reads. A label that only variables ask for is taken to be a leaf's.
    fn input_alphabet(&self) -> Vec<Ranked> {
        let items = || self.rules.iter().flat_map(|rule| &rule.left);
        let read = alphabet(items());
        let asked = items().filter_map(|item| item.hole()?.label.as_ref());
        let unread =
            asked.filter(|label| read.binary_search_by_key(label, |own| &own.symbol).is_err());
        let mut all: Vec<_> =
            unread.map(|label| Ranked { symbol: label.clone(), rank: 0 }).collect();
        all.extend(read);
        all.sort();
        all.dedup();
        all
    }

    /// The symbols that the next transducer of a cascade is given.
    fn output_alphabet(&self) -> Vec<Ranked> {
        let mut written = alphabet(self.rules.iter().flat_map(|rule| &rule.right));
        if self.shape == Shape::Strings {
            written.iter_mut().for_each(|word| word.rank = 1);
            written.push(Ranked { symbol: Symbol::spelled(END, false), rank: 0 });
        }
        written
    }
}

impl Grammar {
    /// The transducer that maps each tree to itself, with its weight. For a grammar of strings,
    /// it maps each parse tree to its string.
    pub fn embedded(&self) -> Transducer {
        let trees = self.parse_trees();
        let widest = trees.rules.iter().map(|rule| holes(&rule.right).count()).max().unwrap_or(0);
        let variables: Vec<_> =
            (0..widest).map(|index| Symbol::new(&format!("x{index}"))).collect();
        let rewrite = |rule: &Rule| {
            let mut names = variables.iter().cloned();
            let left = map_holes(&rule.right, |_| Variable {
                name: names.next().expect("enough names"),
                label: None,
            });
            let call = |(position, item): (usize, &Item<State>)| match item {
                Item::Symbol(symbol) => Item::Symbol(symbol.clone()),
                Item::Hole(state) => Item::Hole(Call { state: *state, position }),
            };
            let right = rule.right.iter().enumerate().map(call).collect();
            Rewrite { state: rule.state, left, right, score: rule.score, tie: rule.tie }
        };
        let rules = trees.rules.iter().map(rewrite).collect();
        let Self { semiring, start, names, .. } = trees;
        let identity = Transducer { shape: Shape::Trees, semiring, start, names, rules };
        if self.shape == Shape::Strings { identity.yields() } else { identity }
    }
}

/// The members of a sorted list that compare as equal.
fn equal_range<T>(sorted: &[T], compare: impl Fn(&T) -> std::cmp::Ordering) -> &[T] {
    let rest = &sorted[sorted.partition_point(|own| compare(own).is_lt())..];
    &rest[..rest.partition_point(|own| compare(own).is_eq())]
}
