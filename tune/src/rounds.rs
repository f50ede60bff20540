//! Decode, merge, fit, and again.

use mori_metrics::{Scorer, Statistics};

use crate::pool::Pool;
use crate::{mert, mira};

/// Tuning stops after this many rounds in a row that gain less than `LEAST_GAIN` on the best.
const PATIENCE: usize = 3;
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
    (mut weights, fixed): (Vec<f64>, &[usize]),
    options: &Options,
    mut decode: impl FnMut(&[f64]) -> Result<Vec<Vec<Candidate>>, E>,
    mut report: impl FnMut(&Round),
) -> Result<Round, E> {
    let (metric, mut pool) = (scorer.metric(), Pool::new(scorer));
    let mut best = (Round { number: 0, weights: weights.clone(), score: 0.0 }, f64::NEG_INFINITY);
    let mut last_gain = 0;
    for number in 0..=options.rounds {
        let mut lists = decode(&weights)?;
        assert_eq!(lists.len(), scorer.sentence_count(), "one list for each sentence");
        lists
            .iter_mut()
            .filter(|list| list.is_empty())
            .for_each(|list| list.push(Candidate::default()));
        let statistics: Vec<Statistics> = lists
            .iter()
            .enumerate()
            .map(|(sentence, list)| scorer.statistics(sentence, &list[0].text))
            .collect();
        let total: Statistics = statistics.iter().sum();
        let (round, merit) = (
            Round { number, weights: weights.clone(), score: metric.score(&total) },
            metric.merit(&total),
        );
        report(&round);
        if merit > best.1 + LEAST_GAIN {
            last_gain = number;
        }
        if merit > best.1 {
            best = (round, merit);
        }
        if number == options.rounds
            || number - last_gain >= PATIENCE
            || pool.merge(scorer, &lists) == 0
        {
            break;
        }

        let varies = pool.varying(weights.len());
        let free: Vec<usize> = (0..weights.len())
            .filter(|feature| varies[*feature] && !fixed.contains(feature))
            .collect();
        let seed = options.seed.rotate_left(16) ^ number as u64;
        weights = match options.optimizer {
            _ if free.is_empty() => break,
            Optimizer::Mira => mira::optimize(&pool, &weights, &free, options.step, seed),
            Optimizer::Mert => mert::optimize(&pool, &weights, &free, options.restarts, seed),
        };
    }
    Ok(best.0)
}
