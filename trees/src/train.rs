//! Expectation maximisation: Graehl, Knight and May (2008), "Training tree transducers".
//!
//! The derivations of each example are found once. Each iteration then counts how often a rule
//! is expected in them, and sets its weight to its share of its group's counts.

use std::hash::Hash;

use rayon::prelude::*;

use crate::error::{Budget, Result, refuse};
use crate::numbering::Numbering;
use crate::parse::{Chart, Parser, Step};
use crate::transducer::{Outputs, Rewrite};
use crate::weights::ZERO;
use crate::{Grammar, Semiring, Term, Transducer};

/// Examples are counted in parallel, this many at a time, and their counts added in order.
const BATCH: usize = 256;

/// The rules of a transducer whose weights sum to one. Those of a grammar are each state's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grouping {
    /// Those with the same state and root label. The rest of the left side is modelled jointly
    /// with the output, as in Tiburon.
    #[default]
    Joint,
    /// Those with the same state and left side: the output given the input.
    Conditional,
    /// Those with the same state: one distribution over whole pairs.
    State,
}

/// What training found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// The positions of the examples that have no derivation, and so were left out.
    pub underivable: Vec<usize>,
    /// The natural logarithm of the other examples' probability, before each iteration.
    pub log_likelihoods: Vec<f64>,
}

/// The derivations of an example, and how much it counts.
struct Example {
    chart: Chart,
    /// The model's rule for each rule number of the chart, where they differ.
    origins: Option<Vec<usize>>,
    count: f64,
}

impl Example {
    fn rule(&self, own: usize) -> usize {
        self.origins.as_ref().map_or(own, |origins| origins[own])
    }

    /// The logarithm of its probability, and how often each edge is expected.
    fn expect(&self, scores: &[f64]) -> Result<(f64, Vec<f64>)> {
        let score = |edge| self.chart.label(edge).score(|rule| scores[self.rule(rule)]);
        let sums = self.chart.sums(score)?;
        Ok((sums[self.chart.root().index()], self.chart.posteriors(&sums, score)?))
    }
}

/// A machine's rules, as far as training knows them.
struct Model {
    scores: Vec<f64>,
    groups: Vec<usize>,
    /// The rules that have a tie, with its number.
    ties: Vec<(usize, usize)>,
}

impl Model {
    /// From each rule's score, group and tie. The weights are scaled to sum to one in each group.
    fn new<G: Hash + Eq + Clone>(rules: impl Iterator<Item = (f64, G, Option<u32>)>) -> Self {
        let (mut groups, mut ties) = (Numbering::default(), Numbering::default());
        let mut model = Self { scores: Vec::new(), groups: Vec::new(), ties: Vec::new() };
        for (index, (score, group, tie)) in rules.enumerate() {
            model.scores.push(score);
            model.groups.push(groups.number(group));
            model.ties.extend(tie.map(|tie| (index, ties.number(tie))));
        }
        let mut sums = vec![ZERO; groups.len()];
        for (&score, &group) in model.scores.iter().zip(&model.groups) {
            sums[group] = Semiring::Log.plus(sums[group], score);
        }
        for (score, &group) in
            model.scores.iter_mut().zip(&model.groups).filter(|(score, _)| **score != ZERO)
        {
            *score -= sums[group];
        }
        model
    }

    fn train(&mut self, examples: Vec<Option<Example>>, iterations: usize) -> Result<Training> {
        let mut is_derived = vec![false; examples.len()];
        let mut log_likelihoods = Vec::new();
        for _ in 0..iterations {
            let (mut counts, mut log_likelihood) = (vec![0.0; self.scores.len()], 0.0);
            for (batch, is_derived) in examples.chunks(BATCH).zip(is_derived.chunks_mut(BATCH)) {
                let expect = |example: &Option<Example>| {
                    example.as_ref().map(|own| own.expect(&self.scores)).transpose()
                };
                let expected: Vec<_> = batch.par_iter().map(expect).collect();
                for ((example, expected), is_derived) in batch.iter().zip(expected).zip(is_derived)
                {
                    let Some((example, (total, posteriors))) = example.as_ref().zip(expected?)
                    else {
                        continue;
                    };
                    if total == ZERO {
                        continue;
                    }
                    *is_derived = true;
                    log_likelihood += example.count * total;
                    for (step, posterior) in example.chart.labels().zip(posteriors) {
                        if let Step::Rule(rule) = *step {
                            counts[example.rule(rule)] += example.count * posterior;
                        }
                    }
                }
            }
            if !is_derived.contains(&true) {
                return refuse("the model derives none of the examples");
            }
            log_likelihoods.push(log_likelihood);
            self.maximize(counts);
        }
        let is_left_out = |&index: &usize| {
            if iterations == 0 { examples[index].is_none() } else { !is_derived[index] }
        };
        Ok(Training {
            underivable: (0..examples.len()).filter(is_left_out).collect(),
            log_likelihoods,
        })
    }

    /// Tied rules pool their counts and their groups' counts. The other rules of a group share
    /// what the tied ones leave.
    fn maximize(&mut self, mut counts: Vec<f64>) {
        let sum_groups = |counts: &[f64]| {
            let mut sums = vec![0.0; self.groups.len()];
            counts.iter().zip(&self.groups).for_each(|(count, &group)| sums[group] += count);
            sums
        };
        let share = |count: f64, total: f64| if count > 0.0 { count / total } else { 0.0 };
        let (totals, mut pools) = (sum_groups(&counts), vec![(0.0, 0.0); self.ties.len()]);
        for &(rule, tie) in &self.ties {
            pools[tie].0 += std::mem::take(&mut counts[rule]);
            pools[tie].1 += totals[self.groups[rule]];
        }
        let tied =
            || self.ties.iter().map(|&(rule, tie)| (rule, share(pools[tie].0, pools[tie].1)));
        let (untied, mut left) = (sum_groups(&counts), vec![1.0; self.groups.len()]);
        tied().for_each(|(rule, weight)| left[self.groups[rule]] -= weight);
        for ((score, count), &group) in self.scores.iter_mut().zip(counts).zip(&self.groups) {
            *score = (share(count, untied[group]) * f64::max(left[group], 0.0)).ln();
        }
        tied().for_each(|(rule, weight)| self.scores[rule] = weight.ln());
    }
}

/// Training gives probabilities, which a Boolean machine cannot hold.
fn trained(semiring: Semiring) -> Semiring {
    if semiring == Semiring::Boolean { Semiring::Probability } else { semiring }
}

/// Finds derivations in parallel. The first error in order is the one reported.
fn derive<E: Sync>(
    examples: &[E],
    find: impl Fn(&E) -> Result<Option<Example>> + Sync + Send,
) -> Result<Vec<Option<Example>>> {
    examples.par_iter().map(find).collect::<Vec<_>>().into_iter().collect()
}

impl Grammar {
    /// Trains the weights on trees or on strings, each with how often it was seen, and drops the
    /// rules that are left with none. Each example has the whole budget.
    pub fn train(
        &mut self,
        examples: &[(Term, f64)],
        iterations: usize,
        budget: &Budget,
    ) -> Result<Training> {
        let parser = Parser::new(self, examples.iter().find_map(|(term, _)| term.shape()));
        let examples = derive(examples, |&(ref term, count)| {
            Ok(parser.parse(term, &mut budget.clone())?.map(|chart| Example {
                chart,
                origins: None,
                count,
            }))
        })?;
        let mut model =
            Model::new(self.rules.iter().map(|rule| (rule.score, rule.state, rule.tie)));
        let training = model.train(examples, iterations)?;
        self.rules.iter_mut().zip(model.scores).for_each(|(rule, score)| rule.score = score);
        self.rules.retain(|rule| rule.score != ZERO);
        self.semiring = trained(self.semiring);
        Ok(training)
    }
}

impl Transducer {
    /// Trains the weights on inputs with their outputs and how often each pair was seen, as in
    /// [`Grammar::train`].
    pub fn train(
        &mut self,
        examples: &[(Term, Term, f64)],
        grouping: Grouping,
        iterations: usize,
        budget: &Budget,
    ) -> Result<Training> {
        let outputs = Outputs::new(self, examples.iter().map(|(input, output, _)| (input, output)));
        let examples = derive(examples, |&(ref input, ref output, count)| {
            let found = outputs.parse(input, output, &mut budget.clone())?;
            Ok(found.map(|(chart, origins)| Example { chart, origins: Some(origins), count }))
        })?;
        let mut model = self.model(grouping);
        let training = model.train(examples, iterations)?;
        self.adopt(model);
        Ok(training)
    }

    /// With the weights in each group scaled to sum to one.
    pub fn normalized(mut self, grouping: Grouping) -> Self {
        self.adopt(self.model(grouping));
        self
    }

    fn model(&self, grouping: Grouping) -> Model {
        let group = |rule: &Rewrite| match grouping {
            Grouping::Joint => (rule.state, rule.root_label().cloned(), Vec::new()),
            Grouping::Conditional => (rule.state, None, rule.pattern()),
            Grouping::State => (rule.state, None, Vec::new()),
        };
        Model::new(self.rules.iter().map(|rule| (rule.score, group(rule), rule.tie)))
    }

    fn adopt(&mut self, model: Model) {
        self.rules.iter_mut().zip(model.scores).for_each(|(rule, score)| rule.score = score);
        self.rules.retain(|rule| rule.score != ZERO);
        self.semiring = trained(self.semiring);
    }
}
