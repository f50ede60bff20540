//! Decode, merge, fit, and again.

use mori_metrics::{Scorer, Statistics};

use crate::pool::Pool;
use crate::{expectation, mert, mira};

/// Tuning stops after this many rounds in a row that gain less than `LEAST_GAIN` on the best.
const PATIENCE: usize = 3;
/// Rough rounds stop sooner, since a full one follows them.
const ROUGH_PATIENCE: usize = 2;
/// So few rounds gain nothing from being rough, since two full ones would follow them.
const FEW_ROUNDS: usize = 3;
const LEAST_GAIN: f64 = 0.05;

/// One translation in a k-best list.
#[derive(Clone, Debug, Default)]
pub struct Candidate {
    pub(crate) text: String,
    pub(crate) features: Vec<(usize, f32)>,
}

impl Candidate {
    /// The text as the metric should see it, and its features by the indexes of their weights.
    pub fn new(text: String, features: Vec<(usize, f32)>) -> Self {
        Self { text, features }
    }
}

/// How weights are fitted to the lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimizer {
    /// k-best batch MIRA, which is steady and takes any number of features.
    Mira,
    /// Och's line search with random restarts, for up to a few dozen features.
    Mert,
    /// Gradient ascent on the expected score, for up to a few dozen features. It also suits a
    /// metric that is all or nothing.
    Expectation,
}

/// How to tune.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How weights are fitted.
    pub optimizer: Optimizer,
    /// The most times that they are.
    pub rounds: usize,
    /// MERT's random starting points in each round.
    pub restarts: usize,
    /// The longest step that MIRA takes for one sentence.
    pub step: f64,
    /// The seed of all random choices.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { optimizer: Optimizer::Mira, rounds: 8, restarts: 7, step: 0.01, seed: 1 }
    }
}

/// How much work a round asks of the decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Lists from a narrow search, which only have to lead the weights in the right direction.
    Rough,
    /// Lists from the search that the model will be used with.
    Full,
    /// That same search, of which only the best translations are needed.
    BestOnly,
}

/// The outcome of decoding with one set of weights.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// How many fittings came before it: 0 is the starting weights.
    pub number: usize,
    /// The weights.
    pub weights: Vec<f64>,
    /// The metric's score for the best translations.
    pub score: f64,
    /// How they were searched for. Rough scores cannot be compared with the others.
    pub effort: Effort,
}

/// Tunes from `weights`, and returns the round that scored best.
///
/// `decode` returns a list for each of the scorer's sentences, best first; an empty one counts
/// as an empty translation. `report` hears of each round. The weights at the indexes in `fixed`
/// are left alone, and so are those of features that never vary within a list.
///
/// # Panics
/// If `decode` returns too few or too many lists, or a feature that has no weight.
pub fn tune<E>(
    scorer: &Scorer,
    (weights, fixed): (Vec<f64>, &[usize]),
    options: &Options,
    mut decode: impl FnMut(&[f64]) -> Result<Vec<Vec<Candidate>>, E>,
    mut report: impl FnMut(&Round),
) -> Result<Round, E> {
    let decode = &mut |weights: &[f64], _| decode(weights);
    let mut tuner = Tuner::new(scorer, fixed, options, decode, &mut report);
    tuner.settle(weights, Effort::Full, options.rounds, PATIENCE)
}

/// Does what [`tune`] does in a part of the time, given a decoder that can trade quality for speed.
///
/// All the fittings but the last use [rough](Effort::Rough) lists. The best weights of those rounds
/// are then decoded in full and fitted once more, and the better of these two is returned.
/// With three rounds or fewer, all of them are full.
///
/// # Panics
/// As [`tune`] does.
pub fn tune_coarse_to_fine<E>(
    scorer: &Scorer,
    (weights, fixed): (Vec<f64>, &[usize]),
    options: &Options,
    mut decode: impl FnMut(&[f64], Effort) -> Result<Vec<Vec<Candidate>>, E>,
    mut report: impl FnMut(&Round),
) -> Result<Round, E> {
    let mut tuner = Tuner::new(scorer, fixed, options, &mut decode, &mut report);
    if options.rounds <= FEW_ROUNDS {
        return tuner.settle(weights, Effort::Full, options.rounds, PATIENCE);
    }
    let rough = tuner.settle(weights, Effort::Rough, options.rounds - 1, ROUGH_PATIENCE)?;
    let full = tuner.decode(rough.weights, Effort::Full)?;
    let Some(weights) = tuner.fit(&full.round.weights) else { return Ok(full.round) };
    let last = tuner.decode(weights, Effort::BestOnly)?;
    Ok(if last.merit > full.merit { last.round } else { full.round })
}

type Decode<'a, E> = &'a mut dyn FnMut(&[f64], Effort) -> Result<Vec<Vec<Candidate>>, E>;

struct Tuner<'a, E> {
    scorer: &'a Scorer,
    fixed: &'a [usize],
    options: &'a Options,
    decode: Decode<'a, E>,
    report: &'a mut dyn FnMut(&Round),
    pool: Pool,
    fittings: usize,
}

struct Decoded {
    round: Round,
    /// The score, with a sign that makes higher better.
    merit: f64,
    new_candidates: usize,
}

impl<'a, E> Tuner<'a, E> {
    fn new(
        scorer: &'a Scorer,
        fixed: &'a [usize],
        options: &'a Options,
        decode: Decode<'a, E>,
        report: &'a mut dyn FnMut(&Round),
    ) -> Self {
        Self { scorer, fixed, options, decode, report, pool: Pool::new(scorer), fittings: 0 }
    }

    /// Decodes and fits by turns, until `patience` rounds in a row gain nothing or there have been
    /// `most` fittings. Returns the best round.
    fn settle(
        &mut self,
        weights: Vec<f64>,
        effort: Effort,
        most: usize,
        patience: usize,
    ) -> Result<Round, E> {
        let mut latest = self.decode(weights, effort)?;
        let (mut best, mut last_gain) = ((latest.round.clone(), latest.merit), 0);
        while self.fittings < most
            && self.fittings - last_gain < patience
            && latest.new_candidates > 0
            && let Some(weights) = self.fit(&latest.round.weights)
        {
            latest = self.decode(weights, effort)?;
            if latest.merit > best.1 + LEAST_GAIN {
                last_gain = self.fittings;
            }
            if latest.merit > best.1 {
                best = (latest.round.clone(), latest.merit);
            }
        }
        Ok(best.0)
    }

    /// Decodes the development set, reports its score, and adds the lists to the pool.
    fn decode(&mut self, weights: Vec<f64>, effort: Effort) -> Result<Decoded, E> {
        let (scorer, metric) = (self.scorer, self.scorer.metric());
        let mut lists = (self.decode)(&weights, effort)?;
        assert_eq!(lists.len(), scorer.sentence_count(), "one list for each sentence");
        for list in lists.iter_mut().filter(|list| list.is_empty()) {
            list.push(Candidate::default());
        }
        let best =
            |(sentence, list): (usize, &Vec<Candidate>)| scorer.statistics(sentence, &list[0].text);
        let statistics: Vec<Statistics> = lists.iter().enumerate().map(best).collect();
        let total: Statistics = statistics.iter().sum();
        let round = Round { number: self.fittings, weights, score: metric.score(&total), effort };
        (self.report)(&round);
        Ok(Decoded {
            round,
            merit: metric.merit(&total),
            new_candidates: self.pool.merge(scorer, &lists),
        })
    }

    /// The weights that suit the pool, or `None` if none of them is free to change.
    fn fit(&mut self, weights: &[f64]) -> Option<Vec<f64>> {
        let (pool, options, varies) = (&self.pool, self.options, self.pool.varying(weights.len()));
        let free: Vec<usize> = (0..weights.len())
            .filter(|feature| varies[*feature] && !self.fixed.contains(feature))
            .collect();
        let seed = options.seed.rotate_left(16) ^ self.fittings as u64;
        let fitted = match options.optimizer {
            _ if free.is_empty() => return None,
            Optimizer::Mira => mira::optimize(pool, weights, &free, options.step, seed),
            Optimizer::Expectation => expectation::optimize(pool, weights, &free),
            Optimizer::Mert => mert::optimize(pool, weights, &free, options.restarts, seed),
        };
        self.fittings += 1;
        Some(fitted)
    }
}
