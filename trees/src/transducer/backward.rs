//! The domain, and backward application as the domain of a transducer whose output is fixed.
//!
//! A subtree of the input may have to meet several *constraints*: a rule that copies sends several
//! states into it, and a deep left side may not have been matched there yet. A state of the result
//! is a list of constraints.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::Transducer;
use super::lazy::{Input, Lazy, RuleIndex, drain};
use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::parse::{self, Chart, Instance, Lattice, StringParser};
use crate::symbol::Symbol;
use crate::term::{Ends, Item, Ranked, holes};
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, State};

/// What the transducer must write. A *task* is one of its states with a part of that.
pub(super) enum Goal<'a> {
    /// The tasks are just the states.
    Anything(RuleIndex<'a>),
    /// A task is a state with a state of the automaton.
    Trees(RuleIndex<'a>, Box<Input<'a>>, Numbering<(State, State)>),
    /// A task is a node of the chart.
    Strings(Option<Chart>),
}

impl<'a> Goal<'a> {
    pub(super) fn trees(transducer: &'a Transducer, trees: Input<'a>) -> Self {
        let index = RuleIndex::new(transducer, |rule| rule.right[0].symbol());
        Self::Trees(index, Box::new(trees), Numbering::default())
    }

    pub(super) fn strings(
        transducer: &Transducer,
        strings: &Grammar,
        budget: &mut Budget,
    ) -> Result<Self> {
        let lattice = Lattice::of_grammar(strings, budget)?;
        Ok(Self::Strings(
            StringParser::new(&transducer.projection().yields()).parse(&lattice, budget)?,
        ))
    }

    fn starts(&mut self, start: State) -> Vec<(State, f64)> {
        match self {
            Self::Anything(_) => vec![(start, ONE)],
            Self::Trees(_, trees, tasks) => {
                let task = |(tree, score)| (State::new(tasks.number((start, tree))), score);
                trees.starts().into_iter().map(task).collect()
            }
            Self::Strings(chart) => chart.as_ref().map_or(Vec::new(), parse::starts),
        }
    }

    /// The rules that can do a task, each with the tasks that it leaves.
    fn instances(
        &mut self,
        transducer: &Transducer,
        task: State,
        budget: &mut Budget,
    ) -> Result<Vec<Instance>> {
        let right = |rule: usize| &transducer.rules[rule].right;
        match self {
            Self::Anything(index) => {
                let callees = |rule| holes(right(rule)).map(|call| call.state).collect();
                Ok(index
                    .all(task)
                    .into_iter()
                    .map(|rule| Instance { rule, score: ONE, callees: callees(rule) })
                    .collect())
            }
            Self::Trees(index, trees, tasks) => {
                let ((state, tree), mut instances) = (tasks.keys()[task.index()], Vec::new());
                for rule in index.candidates(state, &trees.transitions(tree, budget)?) {
                    for found in trees.matches(right(rule), tree, budget)? {
                        let calls = right(rule)
                            .iter()
                            .zip(found.states)
                            .filter_map(|(item, below)| Some((item.hole()?.state, below)));
                        let callees = calls.map(|task| State::new(tasks.number(task))).collect();
                        instances.push(Instance { rule, score: found.score, callees });
                    }
                }
                Ok(instances)
            }
            Self::Strings(chart) => {
                chart.as_ref().map_or(Ok(Vec::new()), |chart| parse::instances(chart, task, budget))
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Constraint {
    /// The subtree must be a valid input for this task.
    Task(State),
    /// The subtree must match the left side of a rule instance, from a position that has a symbol.
    Fit { instance: u32, position: u32 },
}

/// All that is asked of one subtree. Tasks come first.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Demand {
    constraints: SmallVec<[Constraint; 2]>,
    label: Option<Symbol>,
}

pub(super) struct Backward<'a> {
    transducer: &'a Transducer,
    goal: Goal<'a>,
    /// Symbols besides the transducer's own that a deleted subtree may have.
    other_symbols: Vec<Ranked>,
    /// Whether a constraint that comes twice counts once. That is what keeps the number of states
    /// finite under copying, and it is right only without weights.
    is_boolean: bool,
    instances: Vec<Instance>,
    of_task: hashbrown::HashMap<State, std::ops::Range<usize>>,
    /// For each rule that has been used, the subtrees of its left side.
    ends: Vec<Option<Ends>>,
    demands: Numbering<Demand>,
}

impl<'a> Backward<'a> {
    pub(super) fn new(
        transducer: &'a Transducer,
        goal: Goal<'a>,
        semiring: Semiring,
        other_symbols: Vec<Ranked>,
    ) -> Self {
        Self {
            transducer,
            goal,
            other_symbols,
            is_boolean: semiring == Semiring::Boolean,
            instances: Vec::new(),
            of_task: hashbrown::HashMap::new(),
            ends: vec![None; transducer.rules.len()],
            demands: Numbering::default(),
        }
    }

    fn instances_of(&mut self, task: State, budget: &mut Budget) -> Result<std::ops::Range<usize>> {
        if let Some(known) = self.of_task.get(&task) {
            return Ok(known.clone());
        }
        let first = self.instances.len();
        self.instances.extend(self.goal.instances(self.transducer, task, budget)?);
        self.of_task.insert(task, first..self.instances.len());
        Ok(first..self.instances.len())
    }

    /// Adds what an instance asks of the subtree at a position, unless two labels clash.
    fn ask(&self, demand: &mut Demand, instance: usize, position: usize) -> Option<()> {
        let Instance { rule, callees, .. } = &self.instances[instance];
        let rule = &self.transducer.rules[*rule];
        let Item::Hole(variable) = &rule.left[position] else {
            demand
                .constraints
                .push(Constraint::Fit { instance: instance as u32, position: position as u32 });
            return Some(());
        };
        let calls = holes(&rule.right).zip(callees).filter(|(call, _)| call.position == position);
        demand.constraints.extend(calls.map(|(_, &task)| Constraint::Task(task)));
        variable
            .label
            .as_ref()
            .is_none_or(|label| demand.label.get_or_insert_with(|| label.clone()) == label)
            .then_some(())
    }

    /// A right side for a demand: symbols as far as left sides fix them, and states below.
    fn spell_out(&mut self, demand: Demand) -> Option<Vec<Item<State>>> {
        let (mut right, mut open) = (Vec::new(), SmallVec::<[_; 8]>::from_iter([demand]));
        while let Some(mut demand) = open.pop() {
            demand.constraints.sort_unstable();
            if self.is_boolean {
                demand.constraints.dedup();
            }
            if !matches!(demand.constraints.first(), Some(Constraint::Fit { .. })) {
                right.push(Item::Hole(State::new(self.demands.number(demand))));
                continue;
            }
            let (mut symbol, first_child) = (None, open.len());
            for constraint in demand.constraints {
                let Constraint::Fit { instance, position } = constraint else { continue };
                let (rule, position) = (self.instances[instance as usize].rule, position as usize);
                let left = &self.transducer.rules[rule].left;
                let own = left[position].symbol()?;
                (*symbol.get_or_insert(own) == own
                    && demand.label.as_ref().is_none_or(|label| *label == own.symbol))
                .then_some(())?;
                self.ends[rule].get_or_insert_with(|| Ends::new(left));
                open.resize(first_child + own.rank, Demand::default());
                for (below, child) in
                    open.iter_mut().rev().zip(self.ends[rule].as_ref()?.children(position))
                {
                    self.ask(below, instance as usize, child)?;
                }
            }
            right.push(Item::Symbol(symbol?.clone()));
        }
        Some(right)
    }

    /// The rules for a subtree that nothing reads.
    fn any_tree(&mut self, state: State, label: Option<&Symbol>) -> Vec<Rule> {
        let mut symbols = [self.transducer.input_alphabet(), self.other_symbols.clone()].concat();
        symbols.retain(|own| label.is_none_or(|label| own.symbol == *label));
        symbols.sort();
        symbols.dedup();
        let any = State::new(self.demands.number(Demand::default()));
        symbols.into_iter().map(|symbol| Rule::over_any(state, symbol, any)).collect()
    }
}

impl Lazy for Backward<'_> {
    fn starts(&mut self) -> Vec<(State, f64)> {
        let demand = |task| Demand {
            constraints: SmallVec::from_elem(Constraint::Task(task), 1),
            label: None,
        };
        let starts = self.goal.starts(self.transducer.start).into_iter();
        starts.map(|(task, score)| (State::new(self.demands.number(demand(task))), score)).collect()
    }

    fn state_count(&self) -> usize {
        self.demands.len()
    }

    /// Chooses a rule for the first task, in every way.
    fn rules(&mut self, state: State, budget: &mut Budget) -> Result<Vec<Rule>> {
        let mut rest = self.demands.keys()[state.index()].clone();
        let Some(&Constraint::Task(task)) = rest.constraints.first() else {
            let rules = self.any_tree(state, rest.label.as_ref());
            return budget.spend(rules.len()).map(|()| rules);
        };
        rest.constraints.remove(0);
        let (mut made, mut seen) = (Vec::new(), HashSet::new());
        for instance in self.instances_of(task, budget)? {
            let (mut demand, Instance { rule, score, .. }) =
                (rest.clone(), &self.instances[instance]);
            let rule = &self.transducer.rules[*rule];
            let score = rule.score + score;
            budget.spend((1 + rest.constraints.len()) * rule.left.len())?;
            if score == crate::weights::ZERO
                || rest
                    .label
                    .as_ref()
                    .zip(rule.root_label())
                    .is_some_and(|(wanted, own)| wanted != own)
            {
                continue;
            }
            let right = self.ask(&mut demand, instance, 0).and_then(|()| self.spell_out(demand));
            let right = right.filter(|right| !self.is_boolean || seen.insert(right.clone()));
            made.extend(right.map(|right| Rule::new(state, right, score)));
        }
        Ok(made)
    }
}

impl Transducer {
    /// The grammar of the trees that have some output, each with the sum of its outputs' weights.
    ///
    /// In [`Semiring::Boolean`] there always is one. With weights, a transducer that copies may
    /// have none, and use up any budget.
    pub fn domain(&self, budget: &mut Budget) -> Result<Grammar> {
        let goal = Goal::Anything(RuleIndex::new(self, |_| None));
        let mut backward = Backward::new(self, goal, self.semiring, Vec::new());
        Ok(drain(&mut backward, Shape::Trees, self.semiring, budget)?.trimmed())
    }
}
