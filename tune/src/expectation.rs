//! Fitting weights by climbing the expected score (Smith and Eisner 2006).
//!
//! Each list is a probability distribution, so the objective is smooth. That matters for a second
//! pass, whose gains are no larger than the noise in the score of the best translations alone.

use mori_metrics::{Metric, Scorer};
use rayon::prelude::*;

use crate::Candidate;
use crate::pool::{List, Pool, add_scaled, first_best};

const STEPS: usize = 50;
/// The first step, in standard deviations of each feature.
const FIRST_STEP: f64 = 0.2;
/// The points of the metric that it costs to move a weight by one such deviation, times the number
/// of sentences. So the fewer there are, the closer the weights stay to their start.
const STIFFNESS: f64 = 25.0;
const FOLDS: usize = 4;
/// Weights have no scale of their own. They are given the one at which [`typical_lead`] is this.
const LEAD: f64 = 3.0;

/// The k-best lists of a development set.
pub struct FixedLists(Pool);

impl FixedLists {
    /// Takes one list for each of the scorer's sentences. An empty one is an empty translation.
    pub fn new(scorer: &Scorer, lists: &[Vec<Candidate>]) -> Self {
        let mut pool = Pool::new(scorer);
        let filled =
            |list: &Vec<_>| if list.is_empty() { vec![Candidate::default()] } else { list.clone() };
        pool.merge(scorer, &Vec::from_iter(lists.iter().map(filled)));
        Self(pool)
    }

    /// The metric's score for the translations that these weights prefer.
    pub fn score(&self, weights: &[f64]) -> f64 {
        self.0.metric.score(&self.0.chosen(weights))
    }

    /// The same, negated if lower is better.
    pub fn merit(&self, weights: &[f64]) -> f64 {
        self.0.merit(weights)
    }

    /// Fits the weights at the indexes in `free`. At `start`, scores should be about log probabilities.
    pub fn fit(&self, start: &[f64], free: &[usize]) -> Vec<f64> {
        climb(self.0.metric, &Vec::from_iter(&self.0.lists), start, free)
    }

    /// The merit that [`fit`](Self::fit) reaches on sentences that it was not fitted to.
    pub fn cross_validate(&self, start: &[f64], free: &[usize]) -> f64 {
        let lists = &self.0.lists;
        let fit_without = |fold| {
            let others = lists.iter().enumerate().filter(|(at, _)| at % FOLDS != fold);
            climb(self.0.metric, &Vec::from_iter(others.map(|(_, list)| list)), start, free)
        };
        let fitted: Vec<_> = (0..FOLDS).into_par_iter().map(fit_without).collect();
        let mut sum = self.0.no_statistics();
        for (list, weights) in lists.iter().zip(fitted.iter().cycle()) {
            add_scaled(&mut sum, list.statistics(first_best(list.scores(weights))), 1.0);
        }
        self.0.metric.merit(&sum)
    }
}

/// One round's fit. The weights keep their scale, so those that are fixed keep their say.
pub(crate) fn optimize(pool: &Pool, start: &[f64], free: &[usize]) -> Vec<f64> {
    let lists = Vec::from_iter(&pool.lists);
    let scale = |weights: &[f64]| typical_lead(&lists, weights).max(1e-9);
    let before = scale(start);
    let tempered = Vec::from_iter(start.iter().map(|weight| weight * LEAD / before));
    let fitted = climb(pool.metric, &lists, &tempered, free);
    let (after, mut weights) = (scale(&fitted), start.to_vec());
    free.iter().for_each(|&feature| weights[feature] = fitted[feature] * before / after);
    weights
}

/// The mean distance from the best score of a list down to its tenth.
fn typical_lead(lists: &[&List], weights: &[f64]) -> f64 {
    let lead = |list: &&List| {
        let mut scores = Vec::from_iter(list.scores(weights));
        scores.sort_unstable_by(|a, b| b.total_cmp(a));
        scores[0] - scores[scores.len().min(10) - 1]
    };
    lists.iter().map(lead).sum::<f64>() / lists.len() as f64
}

fn posterior(list: &List, weights: &[f64]) -> Vec<f64> {
    let mut shares: Vec<f64> = list.scores(weights).collect();
    let best = shares.iter().copied().fold(f64::MIN, f64::max);
    shares.iter_mut().for_each(|share| *share = (*share - best).exp());
    let sum: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= sum);
    shares
}

/// How much each feature varies within a list.
fn deviations(lists: &[&List], count: usize) -> Vec<f64> {
    let mut variances = vec![0.0; count];
    for list in lists {
        let (mut moments, size) = (vec![[0.0; 2]; count], list.len() as f64);
        for &(feature, value) in (0..list.len()).flat_map(|index| list.features(index)) {
            let value = f64::from(value);
            add_scaled(&mut moments[feature as usize], &[value, value * value], 1.0 / size);
        }
        let own = moments.iter().map(|[mean, square]| (square - mean * mean).max(0.0));
        add_scaled(&mut variances, &Vec::from_iter(own), 1.0 / lists.len() as f64);
    }
    variances.into_iter().map(f64::sqrt).collect()
}

/// The gradient of the merit of the expected statistics.
fn gradient(metric: Metric, lists: &[&List], weights: &[f64]) -> Vec<f64> {
    let posteriors: Vec<_> = lists.iter().map(|list| posterior(list, weights)).collect();
    let mut expected = vec![0.0; lists.first().map_or(0, |list| list.statistics(0).len())];
    for (list, shares) in lists.iter().zip(&posteriors) {
        let shares = shares.iter().enumerate();
        shares.for_each(|(index, &share)| add_scaled(&mut expected, list.statistics(index), share));
    }
    // Over a whole corpus, the metric is nearly linear in each statistic.
    let slope = |at: usize| {
        let step = 1e-3 * expected[at].max(1.0);
        let [above, below] = [step, -step].map(|step| {
            let mut moved = expected.clone();
            moved[at] = (moved[at] + step).max(0.0);
            metric.merit(&moved)
        });
        (above - below) / (2.0 * step)
    };
    let (slopes, mut sum) =
        (Vec::from_iter((0..expected.len()).map(slope)), vec![0.0; weights.len()]);
    for (list, shares) in lists.iter().zip(&posteriors) {
        let gain = |index| list.statistics(index).iter().zip(&slopes).map(|(a, b)| a * b).sum();
        let gains: Vec<f64> = (0..list.len()).map(gain).collect();
        let mean: f64 = gains.iter().zip(shares).map(|(gain, share)| gain * share).sum();
        for (index, (gain, share)) in gains.iter().zip(shares).enumerate() {
            for &(feature, value) in list.features(index) {
                sum[feature as usize] += share * (gain - mean) * f64::from(value);
            }
        }
    }
    sum
}

/// Gradient ascent with momentum, whose steps shrink to nothing.
fn climb(metric: Metric, lists: &[&List], start: &[f64], free: &[usize]) -> Vec<f64> {
    let (scales, stiffness) = (deviations(lists, start.len()), STIFFNESS / lists.len() as f64);
    let free = Vec::from_iter(free.iter().copied().filter(|&feature| scales[feature] > 1e-3));
    let (mut weights, mut momentum) = (start.to_vec(), vec![0.0; free.len()]);
    for step in 0..STEPS {
        let gradient = gradient(metric, lists, &weights);
        for (mean, &feature) in momentum.iter_mut().zip(&free) {
            let moved = (weights[feature] - start[feature]) * scales[feature];
            *mean = 0.7 * *mean + gradient[feature] / scales[feature] - 2.0 * stiffness * moved;
        }
        let norm = momentum.iter().map(|own| own * own).sum::<f64>().sqrt().max(1e-12);
        let length = FIRST_STEP * (1.0 - step as f64 / STEPS as f64);
        for (mean, &feature) in momentum.iter().zip(&free) {
            weights[feature] += length * mean / norm / scales[feature];
        }
    }
    weights
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Feature 0 is noise, and feature 1 tells the right candidate through some.
    fn lists() -> FixedLists {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut candidate = |text: &str| {
            let hint = f32::from(text == "right") + random.random_range(-0.6..0.6);
            Candidate::new(text.into(), vec![(0, random.random_range(-1.0..1.0)), (1, hint)])
        };
        let lists: Vec<_> =
            (0..200).map(|_| ["one", "two", "right"].map(&mut candidate).to_vec()).collect();
        FixedLists::new(&Scorer::new(Metric::Wer, vec![["right"]; 200]), &lists)
    }

    #[test]
    fn the_gradient_equals_finite_differences() {
        let fixed = lists();
        let lists = Vec::from_iter(&fixed.0.lists);
        let merit = |weight: f64| {
            let right = lists.iter().map(|list| posterior(list, &[0.5, weight])[2]).sum::<f64>();
            100.0 * (right / 200.0 - 1.0)
        };
        let slope = (merit(0.301) - merit(0.299)) / 0.002;
        assert!((gradient(Metric::Wer, &lists, &[0.5, 0.3])[1] / slope - 1.0).abs() < 1e-3);
    }

    #[test]
    fn only_a_useful_feature_gains_on_sentences_that_were_held_out() {
        let (lists, start) = (lists(), [1.0, 0.0]);
        assert!(lists.cross_validate(&start, &[0]) < -55.0);
        assert!(lists.cross_validate(&start, &[0, 1]) > -10.0);
        assert!(lists.score(&lists.fit(&start, &[0, 1])) < 10.0);
    }
}
