//! Every candidate seen so far, in flat arrays.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashSet;
use mori_metrics::{Metric, Scorer};
use rayon::prelude::*;

use crate::Candidate;

/// The candidates of one sentence.
#[derive(Default)]
pub(crate) struct List {
    ends: Vec<usize>,
    features: Vec<(u32, f32)>,
    statistics: Vec<f64>,
    width: usize,
    seen: HashSet<u64>,
}

impl List {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn features(&self, index: usize) -> &[(u32, f32)] {
        &self.features
            [index.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[index]]
    }

    #[inline]
    pub(crate) fn statistics(&self, index: usize) -> &[f64] {
        &self.statistics[index * self.width..][..self.width]
    }

    pub(crate) fn scores<'a>(&'a self, weights: &'a [f64]) -> impl Iterator<Item = f64> {
        let dot = |index| {
            self.features(index)
                .iter()
                .map(|&(feature, value)| weights[feature as usize] * f64::from(value))
                .sum()
        };
        (0..self.len()).map(dot)
    }

    /// Returns whether the candidate was new.
    fn add(
        &mut self,
        candidate: &Candidate,
        statistics: impl FnOnce() -> mori_metrics::Statistics,
    ) -> bool {
        // Rounding keeps a sum in another order from passing for another derivation.
        let mut hasher = DefaultHasher::new();
        candidate.text.hash(&mut hasher);
        candidate.features.iter().for_each(|&(feature, value)| {
            (feature, (value * 16.0).round() as i32).hash(&mut hasher)
        });
        if !self.seen.insert(hasher.finish()) {
            return false;
        }
        let statistics = statistics();
        self.width = statistics.len();
        self.statistics.extend(statistics.iter());
        self.features.extend(
            candidate
                .features
                .iter()
                .filter(|(_, value)| *value != 0.0)
                .map(|&(feature, value)| (feature as u32, value)),
        );
        self.ends.push(self.features.len());
        true
    }

    /// Marks the features that tell some two candidates apart.
    fn mark_varying(&self, varies: &mut [bool]) {
        let value = |index, wanted| {
            self.features(index)
                .iter()
                .find(|(feature, _)| *feature == wanted)
                .map_or(0.0, |&(_, value)| value)
        };
        for (one, other) in (1..self.len()).flat_map(|index| [(0, index), (index, 0)]) {
            for &(feature, own) in self.features(one) {
                varies[feature as usize] = varies[feature as usize]
                    || (own - value(other, feature)).abs() > 1e-4 * own.abs();
            }
        }
    }
}

pub(crate) struct Pool {
    pub(crate) metric: Metric,
    /// None is empty once a round has been merged.
    pub(crate) lists: Vec<List>,
}

/// The index of the first of the highest values.
#[inline]
pub(crate) fn first_best(values: impl Iterator<Item = f64>) -> usize {
    values
        .enumerate()
        .fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
        .0
}

#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], values: &[f64], scale: f64) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

impl Pool {
    pub(crate) fn new(scorer: &Scorer) -> Self {
        Self {
            metric: scorer.metric(),
            lists: (0..scorer.sentence_count()).map(|_| List::default()).collect(),
        }
    }

    /// Returns the number of new candidates.
    pub(crate) fn merge(&mut self, scorer: &Scorer, decoded: &[Vec<Candidate>]) -> usize {
        let merge = |(sentence, (list, candidates)): (usize, (&mut List, &Vec<Candidate>))| {
            candidates
                .iter()
                .filter(|candidate| {
                    list.add(candidate, || scorer.statistics(sentence, &candidate.text))
                })
                .count()
        };
        self.lists.par_iter_mut().zip(decoded).enumerate().map(merge).sum()
    }

    pub(crate) fn varying(&self, features: usize) -> Vec<bool> {
        let mut varies = vec![false; features];
        self.lists.iter().for_each(|list| list.mark_varying(&mut varies));
        varies
    }

    pub(crate) fn no_statistics(&self) -> Vec<f64> {
        vec![0.0; self.lists.first().map_or(0, |list| list.width)]
    }

    /// The summed statistics of the candidates that the weights prefer.
    pub(crate) fn chosen(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = self.no_statistics();
        self.lists.iter().for_each(|list| {
            add_scaled(&mut sum, list.statistics(first_best(list.scores(weights))), 1.0)
        });
        sum
    }

    pub(crate) fn merit(&self, weights: &[f64]) -> f64 {
        self.metric.merit(&self.chosen(weights))
    }
}
