//! Tree automata: grammars in which every rule is one symbol over states.

mod determinize;
mod disambiguate;
mod equivalence;
mod minimize;
mod normal_form;
mod subsets;

use smallvec::SmallVec;

pub use determinize::{NumberedTransition, subset_construction};
pub(crate) use normal_form::{closure, split};

use crate::error::{Budget, Result, refuse};
use crate::grammar::Rule;
use crate::term::{Item, Ranked, holes};
use crate::{Grammar, Semiring, Shape, State};

pub(crate) type States = SmallVec<[State; 4]>;

/// `symbol(children) -> state`, or top-down the other way round.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub(crate) symbol: Ranked,
    pub(crate) children: States,
    pub(crate) state: State,
    pub(crate) score: f64,
}

impl Transition {
    /// The same as a rule in normal form, unless that is an epsilon rule.
    pub(crate) fn of(rule: &Rule) -> Option<Self> {
        let (symbol, children) =
            (rule.right[0].symbol()?.clone(), holes(&rule.right).copied().collect());
        Some(Self { symbol, children, state: rule.state, score: rule.score })
    }

    fn into_rule(self) -> Rule {
        let children = self.children.into_iter().map(Item::Hole);
        Rule::new(
            self.state,
            [Item::Symbol(self.symbol)].into_iter().chain(children).collect(),
            self.score,
        )
    }
}

/// An automaton without epsilon transitions.
#[derive(Clone, Debug)]
struct Automaton {
    semiring: Semiring,
    states: usize,
    transitions: Vec<Transition>,
    finals: Vec<(State, f64)>,
}

impl Automaton {
    /// Every state of the result is useful.
    fn new(grammar: &Grammar, budget: &mut Budget) -> Result<Self> {
        if grammar.shape == Shape::Strings {
            return refuse("this needs a grammar of trees, and was given one of strings");
        }
        let grammar = grammar.normal_form().without_epsilons(budget)?;
        Ok(Self {
            semiring: grammar.semiring,
            states: grammar.state_count(),
            transitions: grammar.rules.iter().filter_map(Transition::of).collect(),
            finals: vec![(grammar.start, crate::weights::ONE)],
        })
    }

    /// Every weight of the result, and every sum of them, is one.
    fn unweighted(grammar: &Grammar, budget: &mut Budget) -> Result<Self> {
        Self::new(&grammar.clone().with_semiring(Semiring::Boolean), budget)
    }

    fn into_grammar(self) -> Grammar {
        let rules = self.transitions.into_iter().map(Transition::into_rule).collect();
        Grammar::unnamed(Shape::Trees, self.semiring, self.states, rules)
            .with_starts(&self.finals)
            .trimmed()
    }
}
