//! Confidence intervals and paired significance by resampling the sentences (Koehn 2004).

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::{Metric, Statistics};

/// What resampling says of one system.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean score over the samples.
    pub mean: f64,
    /// Half the width of the 95% interval.
    pub margin: f64,
    /// How often chance alone gives a difference from the first system as large as the real
    /// one. The first system has none.
    pub p_value: Option<f64>,
}

/// Scores every system, given as its sentences' statistics, on the same random samples.
///
/// # Panics
/// If the systems differ in length, or `samples` is 0.
pub fn bootstrap(
    metric: Metric,
    systems: &[Vec<Statistics>],
    samples: usize,
    seed: u64,
) -> Vec<Estimate> {
    let Some(first) = systems.first() else { return Vec::new() };
    assert!(samples > 0 && systems.iter().all(|system| system.len() == first.len()));
    let sampled = |system: &[Statistics]| -> Vec<f64> {
        let score = |sample: usize| {
            let mut random =
                Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ sample as u64);
            metric.score(
                &system
                    .iter()
                    .map(|_| &system[random.random_range(0..system.len())])
                    .sum::<Statistics>(),
            )
        };
        (0..samples).into_par_iter().map(score).collect()
    };
    let whole = |system: &[Statistics]| metric.score(&system.iter().sum::<Statistics>());
    let mean = |values: &[f64]| values.iter().sum::<f64>() / samples as f64;

    let baseline = sampled(first);
    let estimate = |(index, system): (usize, &Vec<Statistics>)| {
        let mut scores = sampled(system);
        let gaps: Vec<f64> = scores
            .iter()
            .zip(&baseline)
            .map(|(score, baseline)| (score - baseline).abs())
            .collect();
        let threshold = mean(&gaps) + (whole(system) - whole(first)).abs();
        let as_large = gaps.iter().filter(|&&gap| gap >= threshold).count();
        scores.sort_unstable_by(f64::total_cmp);
        let margin = (scores[samples - 1 - samples / 40] - scores[samples / 40]) / 2.0;
        Estimate {
            mean: mean(&scores),
            margin,
            p_value: (index > 0).then_some((as_large + 1) as f64 / (samples + 1) as f64),
        }
    };
    systems.iter().enumerate().map(estimate).collect()
}
