//! Forward application: May, Knight and Vogler (2010), without composing.
//!
//! A state of the result is a state of the transducer at a state of the input. Its rules come
//! from matching left sides there, so they may be of any depth.

use super::lazy::{Input, Lazy, Match, RuleIndex, drain};
use super::{Rewrite, Transducer, equal_range};
use crate::error::{Budget, Error, Result, refuse};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::parse::{Chart, Parser};
use crate::symbol::Symbol;
use crate::term::map_holes;
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Semiring, Shape, State, Term, Weight};

const COPIES: &str = "the transducer copies (it is not linear), so what it makes of infinitely many trees need not be regular";

/// A state of the transducer, a state of the input, and the label that the input must have.
type Place = (State, State, Option<Symbol>);

pub(super) struct Forward<'a> {
    transducer: &'a Transducer,
    index: RuleIndex<'a>,
    input: Input<'a>,
    /// For each state of the input, the score of deleting what it derives. If these are absent,
    /// deleting costs nothing.
    totals: Option<Vec<f64>>,
    places: Numbering<Place>,
    /// For each rule made, the transducer's rule.
    origins: Vec<usize>,
}

impl<'a> Forward<'a> {
    /// This is right for any input if the transducer is linear and non-deleting.
    pub(super) fn new(transducer: &'a Transducer, input: Input<'a>) -> Self {
        Self::indexed(transducer, transducer.index_by_left(), input)
    }

    fn indexed(transducer: &'a Transducer, index: RuleIndex<'a>, input: Input<'a>) -> Self {
        Self {
            transducer,
            index,
            input,
            totals: None,
            places: Numbering::default(),
            origins: Vec::new(),
        }
    }

    /// This is right for any transducer.
    pub(super) fn of_grammar(
        transducer: &'a Transducer,
        grammar: Grammar,
        budget: &mut Budget,
    ) -> Result<Self> {
        if !transducer.is_linear() {
            let trees = grammar.terms(COPIES, budget)?;
            let scored = trees.iter().map(|(tree, weight)| (tree, weight.score()));
            return Ok(Self::new(transducer, separate_trees(grammar.semiring, scored)));
        }
        let grammar = grammar.trimmed().normal_form();
        let totals = match (!transducer.is_non_deleting()).then(|| grammar.sums()) {
            // Without weights it is enough that there is something to delete.
            Some(Err(Error::Unbounded(_))) if !grammar.is_weighted() => None,
            totals => totals.transpose()?,
        };
        let starts = Vec::from_iter((!grammar.rules.is_empty()).then_some((grammar.start, ONE)));
        Ok(Self { totals, ..Self::new(transducer, Input::stored(grammar, starts)) })
    }

    /// The rule that a match gives, unless a variable's label cannot be had.
    fn rule(
        &mut self,
        state: State,
        rule: &Rewrite,
        found: Match,
        budget: &mut Budget,
    ) -> Result<Option<Rule>> {
        let (mut score, mut labels) = (rule.score + found.score, vec![None; rule.left.len()]);
        let inherited = self.places.keys()[state.index()].2.clone();
        for (position, variable, calls) in rule.variables() {
            let label = variable.label.as_ref().or(inherited.as_ref().filter(|_| position == 0));
            if label.is_none() && calls > 0 {
                continue;
            }
            let all = self.input.transitions(found.states[position], budget)?;
            let fitting = label
                .map_or(&all[..], |label| equal_range(&all, |own| own.symbol.symbol.cmp(label)));
            if fitting.is_empty() {
                return Ok(None);
            }
            labels[position] = label.filter(|_| fitting.len() < all.len()).cloned();
            if let Some(totals) = self.totals.as_ref().filter(|_| calls == 0) {
                let sums = fitting.iter().map(|own| {
                    own.children.iter().fold(own.score, |sum, child| sum + totals[child.index()])
                });
                score += self.input.semiring.sum(sums);
            }
        }
        budget.spend(1 + rule.right.len())?;
        let right = map_holes(&rule.right, |call| {
            State::new(self.places.number((
                call.state,
                found.states[call.position],
                labels[call.position].clone(),
            )))
        });
        Ok(Some(Rule::new(state, right, score)))
    }
}

impl Lazy for Forward<'_> {
    fn starts(&mut self) -> Vec<(State, f64)> {
        let place = |(input, score)| {
            (State::new(self.places.number((self.transducer.start, input, None))), score)
        };
        self.input.starts().into_iter().map(place).collect()
    }

    fn state_count(&self) -> usize {
        self.places.len()
    }

    fn rules(&mut self, state: State, budget: &mut Budget) -> Result<Vec<Rule>> {
        let ((own, input, label), mut made) =
            (self.places.keys()[state.index()].clone(), Vec::new());
        for index in self.index.candidates(own, &self.input.transitions(input, budget)?) {
            let rule = &self.transducer.rules[index];
            if label.as_ref().zip(rule.root_label()).is_some_and(|(wanted, own)| wanted != own) {
                continue;
            }
            for found in self.input.matches(&rule.left, input, budget)? {
                made.extend(
                    self.rule(state, rule, found, budget)?.inspect(|_| self.origins.push(index)),
                );
            }
        }
        Ok(made)
    }
}

/// An input in which every state derives one tree with a weight of one, so that copies of a
/// subtree agree and its weight counts once.
fn separate_trees<'t>(
    semiring: Semiring,
    trees: impl Iterator<Item = (&'t Term, f64)>,
) -> Input<'static> {
    let (mut grammar, mut starts) = (Grammar::listing(Shape::Trees, semiring, trees), Vec::new());
    grammar.names.resize(grammar.rules.len(), None);
    for (index, rule) in grammar.rules.iter_mut().enumerate() {
        rule.state = State::new(index);
        starts.push((rule.state, std::mem::replace(&mut rule.score, ONE)));
    }
    Input::stored(grammar, starts)
}

/// Finds the derivations that turn one tree into a given output.
pub(crate) struct Outputs<'a> {
    transducer: &'a Transducer,
    index: RuleIndex<'a>,
    /// What the inputs and the outputs are, where that can be told.
    shapes: [Option<Shape>; 2],
}

impl<'a> Outputs<'a> {
    pub(crate) fn new<'t>(
        transducer: &'a Transducer,
        pairs: impl Iterator<Item = (&'t Term, &'t Term)>,
    ) -> Self {
        let shapes = pairs
            .fold([None; 2], |[a, b], (input, output)| [a.or(input.shape()), b.or(output.shape())]);
        let inputs =
            shapes[0].or_else(|| transducer.reads_monadic_trees().then_some(Shape::Strings));
        Self { transducer, index: transducer.index_by_left(), shapes: [inputs, shapes[1]] }
    }

    /// The chart, and the transducer's rule for each of the chart's rule numbers.
    pub(crate) fn parse(
        &self,
        input: &Term,
        output: &Term,
        budget: &mut Budget,
    ) -> Result<Option<(Chart, Vec<usize>)>> {
        let Transducer { shape, semiring, .. } = *self.transducer;
        let tree = match input.shape().or(self.shapes[0]) {
            Some(Shape::Strings) => &input.monadic(),
            _ => input,
        };
        let input = separate_trees(semiring, [(tree, ONE)].into_iter());
        let mut forward = Forward::indexed(self.transducer, self.index.clone(), input);
        let outputs = drain(&mut forward, shape, semiring, budget)?;
        let chart = Parser::new(&outputs, self.shapes[1]).parse(output, budget)?;
        Ok(chart.map(|chart| (chart, forward.origins)))
    }
}

impl Transducer {
    /// The weights of pairs of an input and an output, each the sum over the derivations.
    /// Each pair has the whole budget.
    pub fn weights_of(&self, pairs: &[(Term, Term)], budget: &Budget) -> Result<Vec<Weight>> {
        let outputs = Outputs::new(self, pairs.iter().map(|(input, output)| (input, output)));
        let weigh = |(input, output): &(Term, Term)| match outputs.parse(
            input,
            output,
            &mut budget.clone(),
        )? {
            Some((chart, origins)) => {
                crate::parse::total(&chart, self.semiring, |rule| self.rules[origins[rule]].score)
            }
            None => Ok(self.semiring.weight(ZERO)),
        };
        pairs.iter().map(weigh).collect()
    }

    /// The grammar of all outputs, each with the sum of its weights over the inputs. A subtree
    /// that is deleted counts once, whatever it is. The transducer must be linear.
    pub fn range(&self, budget: &mut Budget) -> Result<Grammar> {
        if !self.is_linear() {
            return refuse(COPIES);
        }
        let all = State::new(0);
        let rule = |symbol| Rule::over_any(all, symbol, all);
        let trees = Grammar::unnamed(
            Shape::Trees,
            self.semiring,
            1,
            self.input_alphabet().into_iter().map(rule).collect(),
        );
        let mut forward = Forward::new(self, Input::stored(trees, vec![(all, ONE)]));
        Ok(drain(&mut forward, self.shape, self.semiring, budget)?.trimmed())
    }

    fn index_by_left(&self) -> RuleIndex<'_> {
        RuleIndex::new(self, |rule| rule.left[0].symbol())
    }
}
