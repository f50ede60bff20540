//! The derivations that give a certain tree or string.

mod lattice;
mod string;
mod tree;

use mori_forest::{CyclicForest, NodeId};

pub(crate) use lattice::Lattice;
pub(crate) use string::StringParser;
use tree::TreeParser;

use crate::automaton::States;
use crate::error::{Budget, Result};
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Semiring, Shape, State, Term, Weight};

/// What an edge of a [`Chart`] does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// Applies the rule with this number.
    Rule(usize),
    /// Puts a word after the start of a rule, or ends the input, with the input's score for that.
    Input(f64),
    /// Puts a state, the last tail, after the start of a rule.
    State,
}

impl Step {
    pub(crate) fn score(self, of_rule: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Rule(rule) => of_rule(rule),
            Self::Input(score) => score,
            Self::State => ONE,
        }
    }
}

/// The derivations of one input.
pub(crate) type Chart = CyclicForest<Step>;

/// The sum over a chart's derivations, given the score of each rule.
pub(crate) fn total(
    chart: &Chart,
    semiring: Semiring,
    score: impl Fn(usize) -> f64,
) -> Result<Weight> {
    let sums = semiring.sums(chart, |edge| chart.label(edge).score(&score))?;
    Ok(semiring.weight(sums[chart.root().index()]))
}

/// One way to use a rule.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub(crate) rule: usize,
    /// What the input adds to the rule's own score.
    pub(crate) score: f64,
    /// What fills each hole of the right side.
    pub(crate) callees: States,
}

/// The nodes of a string's chart that stand for the start state, as states, with their scores.
pub(crate) fn starts(chart: &Chart) -> Vec<(State, f64)> {
    let start = |edge| (State::new(chart.tails(edge)[0].index()), chart.label(edge).score(|_| ONE));
    chart.edges(chart.root()).map(start).collect()
}

/// The whole rules at such a node: one for each way to share out its words.
pub(crate) fn instances(chart: &Chart, state: State, budget: &mut Budget) -> Result<Vec<Instance>> {
    let (mut found, mut open) = (Vec::new(), Vec::<(Option<NodeId>, Instance)>::new());
    for edge in chart.edges(state.node()) {
        let Step::Rule(rule) = *chart.label(edge) else { continue };
        open.push((
            chart.tails(edge).first().copied(),
            Instance { rule, score: ONE, callees: States::new() },
        ));
        while let Some((prefix, mut instance)) = open.pop() {
            budget.spend(1)?;
            let Some(prefix) = prefix else {
                instance.callees.reverse();
                found.push(instance);
                continue;
            };
            for edge in chart.edges(prefix) {
                let (mut longer, mut tails) = (instance.clone(), chart.tails(edge).iter().copied());
                match *chart.label(edge) {
                    Step::State => longer
                        .callees
                        .extend(tails.next_back().map(|last| State::new(last.index()))),
                    step => longer.score += step.score(|_| ONE),
                }
                open.push((tails.next(), longer));
            }
        }
    }
    Ok(found)
}

/// Parses trees or strings with a grammar of either kind. Charts have the grammar's rule numbers.
pub(crate) enum Parser {
    Trees(TreeParser),
    Strings(StringParser),
}

impl Parser {
    /// `inputs` is `None` if they could be either.
    pub(crate) fn new(grammar: &Grammar, inputs: Option<Shape>) -> Self {
        match inputs
            .unwrap_or_else(|| if grammar.is_monadic() { Shape::Strings } else { grammar.shape })
        {
            Shape::Trees => Self::Trees(TreeParser::new(grammar.parse_trees())),
            Shape::Strings => Self::Strings(StringParser::new(&grammar.yields())),
        }
    }

    pub(crate) fn parse(&self, input: &Term, budget: &mut Budget) -> Result<Option<Chart>> {
        match (self, input.shape()) {
            (Self::Trees(_), Some(Shape::Strings)) | (Self::Strings(_), Some(Shape::Trees)) => {
                Ok(None)
            }
            (Self::Trees(parser), _) => parser.parse(input, budget),
            (Self::Strings(parser), _) => parser.parse(&Lattice::of_string(input), budget),
        }
    }
}

impl Grammar {
    /// The weight of a tree or a string: the sum over its derivations, which may be none.
    /// A tree grammar weighs a string as a yield, and a grammar of strings a tree as a parse.
    pub fn weight_of(&self, term: &Term, budget: &Budget) -> Result<Weight> {
        Ok(self.weights_of(std::slice::from_ref(term), budget)?[0])
    }

    /// The same for many trees or many strings, each with the whole budget. A single leaf is
    /// taken to be what the others are.
    pub fn weights_of(&self, terms: &[Term], budget: &Budget) -> Result<Vec<Weight>> {
        let parser = Parser::new(self, terms.iter().find_map(Term::shape));
        let weigh = |term| match parser.parse(term, &mut budget.clone())? {
            Some(chart) => total(&chart, self.semiring, |rule| self.rules[rule].score),
            None => Ok(self.semiring.weight(ZERO)),
        };
        terms.iter().map(weigh).collect()
    }
}
