//! Fitting weights by climbing the expected score (Smith and Eisner 2006).
//!
//! Each list is a probability distribution, so the objective is smooth. That matters for a second
//! pass, whose gains are no larger than the noise in the score of the best translations alone.

use mori_metrics::{Metric, Scorer};
use rayon::prelude::*;

use crate::Candidate;
use crate::pool::{List, Pool, add_scaled, first_best};

const STEPS: usize = 30;
/// The first step, as the standard deviation of what it adds to the scores.
const FIRST_STEP: f64 = 0.3;
const RIDGE: f64 = 0.05;
/// The points of the metric that it costs to move by one such deviation, times the number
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

/// How the features at the indexes in `free` vary together among the likelier candidates of a list.
fn covariance(lists: &[&List], weights: &[f64], free: &[usize]) -> Vec<Vec<f64>> {
    let (mut matrix, mut dense) =
        (vec![vec![0.0; free.len()]; free.len()], vec![0.0; weights.len()]);
    let flatter = Vec::from_iter(weights.iter().map(|weight| 0.5 * weight));
    for list in lists {
        let (shares, mut mean) = (posterior(list, &flatter), vec![0.0; free.len()]);
        let row = |index| {
            dense.fill(0.0);
            list.features(index).iter().for_each(|&(at, value)| dense[at as usize] = value.into());
            Vec::from_iter(free.iter().map(|&feature| dense[feature]))
        };
        let rows = Vec::from_iter((0..list.len()).map(row));
        rows.iter().zip(&shares).for_each(|(row, &share)| add_scaled(&mut mean, row, share));
        for (mut row, share) in rows.into_iter().zip(shares) {
            add_scaled(&mut row, &mean, -1.0);
            let weight = share / lists.len() as f64;
            matrix.iter_mut().zip(&row).for_each(|(sum, own)| add_scaled(sum, &row, weight * own));
        }
    }
    // This keeps it invertible, and stops nearly equal features from getting huge opposite weights.
    matrix.iter_mut().enumerate().for_each(|(at, row)| row[at] = (1.0 + RIDGE) * row[at] + 1e-3);
    matrix
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Solves `matrix x = target` by the method of Gauss and Seidel.
fn solve(matrix: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    let mut x = vec![0.0; target.len()];
    for at in (0..target.len()).cycle().take(200 * target.len()) {
        x[at] += (target[at] - dot(&matrix[at], &x)) / matrix[at][at];
    }
    x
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
        let gain = |index| dot(list.statistics(index), &slopes);
        let gains: Vec<f64> = (0..list.len()).map(gain).collect();
        let mean: f64 = dot(&gains, shares);
        for (index, (gain, share)) in gains.iter().zip(shares).enumerate() {
            for &(feature, value) in list.features(index) {
                sum[feature as usize] += share * (gain - mean) * f64::from(value);
            }
        }
    }
    sum
}

/// Gradient ascent with momentum, whose steps shrink to nothing. Distances are measured by how much
/// the scores change, so features that repeat each other gain nothing by their number.
fn climb(metric: Metric, lists: &[&List], start: &[f64], free: &[usize]) -> Vec<f64> {
    let (matrix, stiffness) = (covariance(lists, start, free), STIFFNESS / lists.len() as f64);
    let (mut weights, mut momentum) = (start.to_vec(), vec![0.0; free.len()]);
    for step in 0..STEPS {
        let gradient = gradient(metric, lists, &weights);
        let uphill = solve(&matrix, &Vec::from_iter(free.iter().map(|&feature| gradient[feature])));
        for ((mean, &feature), uphill) in momentum.iter_mut().zip(free).zip(uphill) {
            *mean = 0.5 * *mean + uphill - 2.0 * stiffness * (weights[feature] - start[feature]);
        }
        let square: f64 =
            matrix.iter().zip(&momentum).map(|(row, own)| own * dot(row, &momentum)).sum();
        let length = FIRST_STEP * (1.0 - step as f64 / STEPS as f64) / square.sqrt().max(1e-12);
        momentum.iter().zip(free).for_each(|(mean, &feature)| weights[feature] += length * mean);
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
