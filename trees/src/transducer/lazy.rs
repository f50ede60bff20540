//! Grammars whose rules are made when they are asked for, and the matching of patterns in them.
//!
//! Applying a transducer gives such a grammar and reads from one. A cascade on the fly is a chain
//! of them; stage by stage, each is drained before the next begins.

use std::rc::Rc;
use std::sync::Arc;

use super::{Rewrite, Transducer, equal_range};
use crate::automaton::{States, Transition, closure, split};
use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::term::{Item, Ranked, map_holes};
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, State};

pub(super) trait Lazy {
    /// The start states, each with a score.
    fn starts(&mut self) -> Vec<(State, f64)>;
    /// The number of states met so far.
    fn state_count(&self) -> usize;
    /// The rules of a state. It is asked once.
    fn rules(&mut self, state: State, budget: &mut Budget) -> Result<Vec<Rule>>;
}

/// All the rules, in the order in which they are made.
pub(super) fn drain(
    lazy: &mut dyn Lazy,
    shape: Shape,
    semiring: Semiring,
    budget: &mut Budget,
) -> Result<Grammar> {
    let (starts, mut rules, mut next) = (lazy.starts(), Vec::new(), 0);
    while next < lazy.state_count() {
        rules.extend(lazy.rules(State::new(next), budget)?);
        next += 1;
    }
    Ok(Grammar::unnamed(shape, semiring, next, rules).with_starts(&starts))
}

/// A grammar whose rules all exist already.
struct Stored {
    starts: Vec<(State, f64)>,
    rules: Vec<Vec<Rule>>,
}

impl Lazy for Stored {
    fn starts(&mut self) -> Vec<(State, f64)> {
        self.starts.clone()
    }

    fn state_count(&self) -> usize {
        self.rules.len()
    }

    fn rules(&mut self, state: State, _: &mut Budget) -> Result<Vec<Rule>> {
        Ok(std::mem::take(&mut self.rules[state.index()]))
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    State(State),
    /// A node within a right side: one symbol over states of the automaton.
    Subterm(Vec<Item<State>>),
}

/// The rules of a state, in normal form.
#[derive(Default)]
struct Expansion {
    epsilons: Vec<(State, f64)>,
    transitions: Vec<Transition>,
}

/// A lazy tree grammar as a top-down automaton with no epsilon transitions.
pub(super) struct Input<'a> {
    source: Box<dyn Lazy + 'a>,
    pub(super) semiring: Semiring,
    origins: Numbering<Origin>,
    expansions: Vec<Option<Expansion>>,
    transitions: Vec<Option<Rc<[Transition]>>>,
}

/// One way in which a pattern fits.
#[derive(Clone)]
pub(super) struct Match {
    /// The state at each position of the pattern.
    pub(super) states: States,
    pub(super) score: f64,
}

impl<'a> Input<'a> {
    pub(super) fn new(source: Box<dyn Lazy + 'a>, semiring: Semiring) -> Self {
        Self {
            source,
            semiring,
            origins: Numbering::default(),
            expansions: Vec::new(),
            transitions: Vec::new(),
        }
    }

    /// The grammar's states keep their numbers.
    pub(super) fn stored(grammar: Grammar, starts: Vec<(State, f64)>) -> Self {
        let mut rules = vec![Vec::new(); grammar.state_count()];
        grammar.rules.into_iter().for_each(|rule| rules[rule.state.index()].push(rule));
        let mut input = Self::new(Box::new(Stored { starts, rules }), grammar.semiring);
        (0..grammar.names.len())
            .for_each(|state| _ = input.number(Origin::State(State::new(state))));
        input
    }

    pub(super) fn starts(&mut self) -> Vec<(State, f64)> {
        let starts = self.source.starts().into_iter();
        starts.map(|(state, score)| (self.number(Origin::State(state)), score)).collect()
    }

    /// The transitions of a state, sorted by symbol.
    pub(super) fn transitions(
        &mut self,
        state: State,
        budget: &mut Budget,
    ) -> Result<Rc<[Transition]>> {
        if let Some(known) = &self.transitions[state.index()] {
            return Ok(known.clone());
        }
        let mut all = Vec::new();
        let reached = closure(state, self.semiring, |state| {
            Ok(self.expand(state, budget)?.epsilons.clone())
        })?;
        for (target, score) in reached {
            let own = &self.expand(target, budget)?.transitions;
            all.extend(
                own.iter().map(|own| Transition { score: score + own.score, ..own.clone() }),
            );
            budget.spend(1 + own.len())?;
        }
        all.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        Ok(self.transitions[state.index()].insert(all.into()).clone())
    }

    /// Every way in which a state derives the symbols of a pattern.
    pub(super) fn matches<H>(
        &mut self,
        pattern: &[Item<H>],
        state: State,
        budget: &mut Budget,
    ) -> Result<Vec<Match>> {
        let empty = Match { states: States::new(), score: ONE };
        let (mut found, mut open) = (Vec::new(), vec![(empty, States::from_elem(state, 1))]);
        while let Some((mut partial, mut pending)) = open.pop() {
            let Some(state) = pending.pop() else {
                found.push(partial);
                continue;
            };
            partial.states.push(state);
            let Item::Symbol(symbol) = &pattern[partial.states.len() - 1] else {
                open.push((partial, pending));
                continue;
            };
            let all = self.transitions(state, budget)?;
            for transition in equal_range(&all, |own| own.symbol.cmp(symbol)).iter().rev() {
                budget.spend(1)?;
                let below =
                    pending.iter().chain(transition.children.iter().rev()).copied().collect();
                open.push((
                    Match { score: partial.score + transition.score, ..partial.clone() },
                    below,
                ));
            }
        }
        Ok(found)
    }

    fn number(&mut self, origin: Origin) -> State {
        let state = State::new(self.origins.number(origin));
        self.expansions.resize_with(self.origins.len(), || None);
        self.transitions.resize(self.origins.len(), None);
        state
    }

    fn expand(&mut self, state: State, budget: &mut Budget) -> Result<&Expansion> {
        let mut expansion = Expansion::default();
        if self.expansions[state.index()].is_none() {
            let rules = match self.origins.keys()[state.index()].clone() {
                Origin::Subterm(right) => vec![Rule::new(state, right, ONE)],
                Origin::State(own) => {
                    let rules = self.source.rules(own, budget)?.into_iter();
                    let normal = rules.map(|rule| {
                        let right =
                            map_holes(&rule.right, |&below| self.number(Origin::State(below)));
                        Rule::new(
                            state,
                            split(&right, |subterm| self.number(Origin::Subterm(subterm))),
                            rule.score,
                        )
                    });
                    normal.collect()
                }
            };
            expansion
                .epsilons
                .extend(rules.iter().filter_map(|rule| Some((rule.epsilon()?, rule.score))));
            expansion.transitions.extend(rules.iter().filter_map(Transition::of));
        }
        Ok(self.expansions[state.index()].get_or_insert(expansion))
    }
}

type RootAndRule<'a> = (Option<&'a Ranked>, usize);

/// A transducer's rules by state, sorted by the root of the side that is to be matched.
#[derive(Clone)]
pub(super) struct RuleIndex<'a>(Arc<[Vec<RootAndRule<'a>>]>);

impl<'a> RuleIndex<'a> {
    pub(super) fn new(
        transducer: &'a Transducer,
        root: impl Fn(&'a Rewrite) -> Option<&'a Ranked>,
    ) -> Self {
        let mut by_state = vec![Vec::new(); transducer.state_count()];
        for (index, rule) in transducer.rules.iter().enumerate() {
            by_state[rule.state.index()].push((root(rule), index));
        }
        by_state.iter_mut().for_each(|own| own.sort_unstable());
        Self(by_state.into())
    }

    pub(super) fn all(&self, state: State) -> Vec<usize> {
        self.0[state.index()].iter().map(|&(_, rule)| rule).collect()
    }

    /// The rules of a state that may fit one of these transitions. It goes through the shorter list.
    pub(super) fn candidates(&self, state: State, transitions: &[Transition]) -> Vec<usize> {
        let own = &self.0[state.index()];
        if own.len() <= transitions.len() {
            return self.all(state);
        }
        let roots =
            transitions.chunk_by(|a, b| a.symbol == b.symbol).map(|same| Some(&same[0].symbol));
        let rules = [None]
            .into_iter()
            .chain(roots)
            .flat_map(|root| equal_range(own, |(own, _)| own.cmp(&root)));
        rules.map(|&(_, rule)| rule).collect()
    }
}
