//! Baker's composition (1979): run the second transducer over the right sides of the first.

use hashbrown::{HashMap, HashSet};

use super::{Call, Rewrite, Transducer};
use crate::error::{Budget, Result, refuse};
use crate::numbering::Numbering;
use crate::strings::chain;
use crate::term::{Ends, Item};
use crate::{Semiring, Shape, State};

/// A run of the second transducer over one right side of the first: the output so far, and a stack
/// of what is still to be written. A call on that stack is a state of the second transducer with a
/// position in that right side.
#[derive(Clone)]
struct Run {
    written: Vec<Item<Call>>,
    pending: Vec<Item<Call>>,
    score: f64,
}

impl Transducer {
    /// One transducer that does what this one and then `second` do.
    ///
    /// The second must not be extended. With weights it must be linear and non-deleting. Where
    /// neither has any, it may copy if the first is deterministic, and delete if the first is
    /// total. Anything else is refused, as the construction would be wrong.
    pub fn compose(&self, second: &Self, budget: &mut Budget) -> Result<Self> {
        if self.shape == Shape::Strings && self.is_of_strings() {
            let mut monadic = Self { shape: Shape::Trees, ..self.clone() };
            monadic.rules.iter_mut().for_each(|rule| rule.right = chain(&rule.right));
            return monadic.compose(second, budget);
        }
        let semiring = self.semiring_of_composition(second)?;
        let (mut own, mut theirs) =
            (vec![Vec::new(); self.names.len()], HashMap::<_, Vec<_>>::new());
        self.rules.iter().for_each(|rule| own[rule.state.index()].push(rule));
        for rule in &second.rules {
            theirs.entry((rule.state, rule.left[0].symbol())).or_default().push(rule);
        }

        let (mut pairs, mut rules, mut next) = (Numbering::default(), Vec::new(), 0);
        pairs.number((self.start, second.start));
        while let Some(&(first_state, second_state)) = pairs.keys().get(next) {
            let mut seen = HashSet::new();
            for rule in &own[first_state.index()] {
                let (ends, pending) = (
                    Ends::new(&rule.right),
                    vec![Item::Hole(Call { state: second_state, position: 0 })],
                );
                let mut runs = vec![Run { written: Vec::new(), pending, score: rule.score }];
                while let Some(mut run) = runs.pop() {
                    budget.spend(1)?;
                    match run.pending.pop() {
                        None if semiring == Semiring::Boolean
                            && !seen.insert((rule.pattern(), run.written.clone())) =>
                        {
                            continue;
                        }
                        None => {
                            budget.spend(rule.left.len())?;
                            let (state, left) = (State::new(next), rule.left.clone());
                            rules.push(Rewrite {
                                state,
                                left,
                                right: run.written,
                                score: run.score,
                                tie: None,
                            });
                            continue;
                        }
                        Some(Item::Hole(Call { state, position })) => match &rule.right[position] {
                            Item::Hole(call) => {
                                let state = State::new(pairs.number((call.state, state)));
                                run.written.push(Item::Hole(Call { state, ..*call }));
                            }
                            Item::Symbol(symbol) => {
                                let children: Vec<_> = ends.children(position).collect();
                                let choices = theirs
                                    .get(&(state, Some(symbol)))
                                    .map_or(&[][..], Vec::as_slice);
                                if let Some((first, others)) = choices.split_first() {
                                    budget.spend(
                                        others.len() * (run.written.len() + run.pending.len()),
                                    )?;
                                    runs.extend(
                                        others
                                            .iter()
                                            .rev()
                                            .map(|other| run.clone().apply(other, &children)),
                                    );
                                    runs.push(run.apply(first, &children));
                                }
                                continue;
                            }
                        },
                        Some(symbol) => run.written.push(symbol),
                    }
                    runs.push(run);
                }
            }
            next += 1;
        }
        Ok(Self {
            shape: second.shape,
            semiring,
            start: State::new(0),
            names: vec![None; next],
            rules,
        }
        .trimmed())
    }

    /// Checks the conditions. Where the result is right only as a relation, it is Boolean.
    fn semiring_of_composition(&self, second: &Self) -> Result<Semiring> {
        let (copies, deletes) = (!second.is_linear(), !second.is_non_deleting());
        let weighs = self.is_weighted() || second.is_weighted();
        let reason = if self.shape == Shape::Strings {
            "the first transducer writes strings, and the second reads trees"
        } else if second.is_extended() {
            "the second transducer is extended: a left side is not one symbol over plain variables"
        } else if !copies && !deletes {
            return Semiring::shared(
                (self.semiring, self.is_weighted()),
                (second.semiring, second.is_weighted()),
            );
        } else if weighs && copies && deletes {
            "with weights the second transducer must be linear and non-deleting, but it copies and deletes"
        } else if weighs && copies {
            "with weights the second transducer must be linear, but it copies"
        } else if weighs {
            "with weights the second transducer must be non-deleting, but it deletes"
        } else if copies && !self.is_deterministic() {
            "the second transducer copies (it is not linear), and the first is not deterministic"
        } else if deletes && !self.is_total() {
            "the second transducer deletes (it is not non-deleting), and the first is not total"
        } else {
            return Ok(Semiring::Boolean);
        };
        refuse(format!("cannot compose: {reason}"))
    }
}

impl Run {
    /// Uses a rule of the second transducer on a node whose children are at these positions.
    fn apply(mut self, rule: &Rewrite, children: &[usize]) -> Self {
        self.pending.extend(rule.right.iter().rev().map(|item| match *item {
            Item::Hole(call) => Item::Hole(Call { position: children[call.position - 1], ..call }),
            _ => item.clone(),
        }));
        self.score += rule.score;
        self
    }
}
