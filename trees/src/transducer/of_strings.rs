//! A string transducer applied to a context-free grammar (Bar-Hillel, Perles and Shamir 1961).
//!
//! A state of the result is a part of the grammar between two states of the transducer. They are
//! found as in Earley's parser, so only those are made that the start can reach.

use super::Transducer;
use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::strings::yield_of;
use crate::symbol::Symbol;
use crate::term::{Item, map_holes};
use crate::weights::ONE;
use crate::{Grammar, Shape, State};

/// Something that the transducer has to read.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Part {
    /// A string of the grammar's, and its end.
    Whole,
    State(State),
    Word(Symbol),
    End,
}

/// A rule of the transducer that reads at most one word, or the end.
struct Arc {
    reads: Option<Part>,
    writes: Vec<Item<State>>,
    to: usize,
    score: f64,
}

/// A part, from a state of the transducer.
type Call = (Part, usize);

/// A state of the result: what is left of one way to read a call, and where the transducer is by then.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Progress {
    call: usize,
    /// From the last.
    rest: Vec<Part>,
    at: usize,
}

#[derive(Default)]
struct Builder {
    calls: Numbering<Call>,
    /// For each call, the states that wait for it and those that have finished it.
    links: Vec<[Vec<usize>; 2]>,
    states: Numbering<Progress>,
    rules: Vec<Rule>,
}

impl Transducer {
    /// The arcs that leave each state. A rule that reads several words gets states between them.
    fn arcs(&self) -> Vec<Vec<Arc>> {
        let mut arcs = Vec::from_iter(self.names.iter().map(|_| Vec::new()));
        for rule in &self.rules {
            let next = rule.right.last().and_then(Item::hole).map(|call| call.state.index());
            let words = yield_of(&rule.left, true)
                .into_iter()
                .filter_map(|item| Some(Part::Word(item.symbol()?.symbol.clone())));
            let mut parts = Vec::from_iter(words.chain(next.is_none().then_some(Part::End)));
            let (reads, mut from) = (parts.pop(), rule.state.index());
            for part in parts {
                let to = arcs.len();
                arcs[from].push(Arc { reads: Some(part), writes: Vec::new(), to, score: ONE });
                arcs.push(Vec::new());
                from = to;
            }
            let mut writes =
                map_holes(&yield_of(&rule.right, self.shape == Shape::Trees), |call| call.state);
            writes.retain(|item| item.hole().is_none());
            // Every path ends in the start, so that the whole has one result.
            arcs[from].push(Arc {
                reads,
                writes,
                to: next.unwrap_or(self.start.index()),
                score: rule.score,
            });
        }
        arcs
    }

    /// What a [string transducer](Self::is_of_strings) makes of the strings of any grammar.
    pub(super) fn apply_to_strings(&self, input: &Grammar, budget: &mut Budget) -> Result<Grammar> {
        let (arcs, mut rules_of) = (self.arcs(), vec![Vec::new(); input.names.len()]);
        input.rules.iter().for_each(|rule| rules_of[rule.state.index()].push(rule));
        let mut builder = Builder::default();
        let (mut calls_done, mut states_done, start) = (0, 0, self.start.index());
        builder.call((Part::Whole, start));
        while calls_done < builder.calls.len() || states_done < builder.states.len() {
            let before = builder.rules.len();
            if let Some((part, at)) = builder.calls.keys().get(calls_done).cloned() {
                let mut begin = |rest, at, right, score| {
                    builder.add(Progress { call: calls_done, rest, at }, right, score)
                };
                let to_read = |item: &Item<State>| match item {
                    Item::Symbol(own) => Part::Word(own.symbol.clone()),
                    Item::Hole(state) => Part::State(*state),
                };
                match &part {
                    Part::Whole => {
                        begin(vec![Part::End, Part::State(input.start)], at, Vec::new(), ONE)
                    }
                    Part::State(state) => rules_of[state.index()].iter().for_each(|rule| {
                        begin(
                            rule.right.iter().rev().map(to_read).collect(),
                            at,
                            Vec::new(),
                            rule.score,
                        )
                    }),
                    _ => arcs[at]
                        .iter()
                        .filter(|arc| arc.reads.as_ref().is_none_or(|own| *own == part))
                        .for_each(|arc| {
                            begin(
                                Vec::from_iter(arc.reads.is_none().then(|| part.clone())),
                                arc.to,
                                arc.writes.clone(),
                                arc.score,
                            )
                        }),
                }
                calls_done += 1;
            } else {
                builder.go_on(states_done);
                states_done += 1;
            }
            budget.spend(1 + builder.rules.len() - before)?;
        }
        let whole =
            State::new(builder.states.number(Progress { call: 0, rest: Vec::new(), at: start }));
        let grammar =
            Grammar::unnamed(Shape::Strings, input.semiring, builder.states.len(), builder.rules);
        Ok(Grammar { start: whole, ..grammar }.trimmed())
    }
}

impl Builder {
    fn call(&mut self, call: Call) -> usize {
        let number = self.calls.number(call);
        self.links.resize_with(self.calls.len(), Default::default);
        number
    }

    fn add(&mut self, progress: Progress, right: Vec<Item<State>>, score: f64) {
        self.rules.push(Rule::new(State::new(self.states.number(progress)), right, score));
    }

    /// Pairs a state with those so far that it waits for, or that wait for it.
    fn go_on(&mut self, state: usize) {
        let Progress { call, rest, at } = self.states.keys()[state].clone();
        let (call, role) = rest.last().map_or((call, 1), |next| (self.call((next.clone(), at)), 0));
        self.links[call][role].push(state);
        for other in self.links[call][1 - role].clone() {
            let pair @ [waiting, finished] =
                if role == 0 { [state, other] } else { [other, state] };
            let mut further = Progress {
                at: self.states.keys()[finished].at,
                ..self.states.keys()[waiting].clone()
            };
            further.rest.pop();
            self.add(further, pair.map(|own| Item::Hole(State::new(own))).into(), ONE);
        }
    }
}
