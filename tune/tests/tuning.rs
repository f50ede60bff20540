//! Both optimisers on a task whose right weights are known.

use std::convert::Infallible;

use mori_metrics::{Metric, Scorer, Tokenize};
use mori_tune::{Candidate, Effort, Optimizer, Options, Round, tune, tune_coarse_to_fine};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const REFERENCE: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "h"];

/// The errors are feature 0 minus feature 1. Feature 2 is noise, 3 is constant and 4 is fixed.
/// The first sentence is blank.
fn run(metric: Metric, optimizer: Optimizer, is_coarse_first: bool) -> (Vec<Round>, Round) {
    let mut random = Random::seed_from_u64(1);
    let mut candidate = || {
        let errors = random.random_range(0..6);
        let (shift, noise) = (random.random_range(-3.0..3.0), random.random_range(-3.0..3.0));
        (
            [&["x"; 8][..errors], &REFERENCE[errors..]].concat().join(" "),
            [errors as f32 + shift, shift, noise, 7.0, noise / 100.0],
        )
    };
    let space: Vec<Vec<_>> =
        (0..60).map(|sentence| (0..sentence.min(1) * 40).map(|_| candidate()).collect()).collect();
    let scorer =
        Scorer::new(metric, (0..60).map(|sentence| [REFERENCE[..sentence.min(1) * 8].join(" ")]));
    let decode = |weights: &[f64], effort| {
        // A rough search misses half of the candidates.
        let (step, length) = match effort {
            Effort::Rough => (2, 10),
            Effort::Full => (1, 10),
            _ => (1, 1),
        };
        let score = |features: &[f32; 5]| {
            features
                .iter()
                .zip(weights)
                .map(|(&value, weight)| f64::from(value) * weight)
                .sum::<f64>()
        };
        let best = |all: &Vec<(String, [f32; 5])>| {
            let mut all = Vec::from_iter(all.iter().step_by(step).cloned());
            all.sort_by(|a, b| score(&b.1).total_cmp(&score(&a.1)));
            all.into_iter()
                .take(length)
                .map(|(text, features)| {
                    Candidate::new(text, features.into_iter().enumerate().collect())
                })
                .collect()
        };
        Ok::<_, Infallible>(space.iter().map(best).collect())
    };
    let (mut options, mut rounds) = (Options::default(), Vec::new());
    options.optimizer = optimizer;
    let start = (vec![0.1, 0.1, 0.3, 0.5, 0.25], &[4][..]);
    let report = |round: &Round| rounds.push(round.clone());
    let best = match is_coarse_first {
        true => tune_coarse_to_fine(&scorer, start, &options, decode, report),
        false => tune(&scorer, start, &options, |weights| decode(weights, Effort::Full), report),
    };
    (rounds, best.unwrap())
}

#[test]
fn tuning_finds_the_weights_and_leaves_the_rest_alone() {
    for metric in [Metric::Bleu(Tokenize::None), Metric::Chrf] {
        for optimizer in [Optimizer::Mira, Optimizer::Mert] {
            let (rounds, best) = run(metric, optimizer, false);
            assert!(rounds[0].score < 70.0 && best.score > 98.0, "{rounds:?}");
            assert!(
                rounds.len() <= Options::default().rounds
                    && rounds.iter().all(|round| round.score <= best.score)
            );
            assert_eq!(best.weights[3..], [0.5, 0.25]);
            assert_eq!(run(metric, optimizer, false).1, best);
        }
    }
}

#[test]
fn rough_rounds_come_first_and_are_never_the_result() {
    for optimizer in [Optimizer::Mira, Optimizer::Mert] {
        let (rounds, best) = run(Metric::Bleu(Tokenize::None), optimizer, true);
        let (rough, [full, last]) = rounds.split_last_chunk().unwrap();
        assert!(rough.len() > 1 && rough.iter().all(|round| round.effort == Effort::Rough));
        assert_eq!([full.effort, last.effort], [Effort::Full, Effort::BestOnly]);
        let carried = rough.iter().find(|round| round.weights == full.weights).unwrap();
        assert!(rough.iter().all(|round| round.score <= carried.score));
        assert!(best.score > 98.0 && best.score == full.score.max(last.score), "{rounds:?}");
        assert!(best.effort != Effort::Rough && last.number <= Options::default().rounds);
    }
}
