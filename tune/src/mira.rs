//! k-best batch MIRA (Cherry and Foster 2012).
//!
//! For one sentence at a time, the weights move towards a *hope* (a good candidate that scores
//! high) and away from a *fear* (a bad one that does). A sentence is judged by what it does to
//! the metric of a background corpus of recent choices.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use crate::pool::{Pool, add_scaled, first_best};

const EPOCHS: usize = 15;
const BACKGROUND_DECAY: f64 = 0.999;
/// Runs in different orders, whose results are averaged.
const RUNS: u64 = 2;

fn run(pool: &Pool, start: &[f64], is_free: &[bool], step: f64, seed: u64) -> Vec<f64> {
    let (mut weights, mut summed, mut visits) = (start.to_vec(), vec![0.0; start.len()], 0.0);
    let (mut background, mut together) = (pool.chosen(start), pool.no_statistics());
    let (mut order, mut random): (Vec<_>, _) =
        (pool.lists.iter().collect(), Random::seed_from_u64(seed));
    let (mut rated, mut direction) = (Vec::new(), vec![0.0; start.len()]);
    let mut best = (start.to_vec(), f64::NEG_INFINITY);
    for _ in 0..EPOCHS {
        order.shuffle(&mut random);
        for list in &order {
            let words = pool.metric.reference_words(&background).max(1.0);
            rated.clear();
            rated.extend(list.scores(&weights).enumerate().map(|(index, score)| {
                together.copy_from_slice(&background);
                add_scaled(&mut together, list.statistics(index), 1.0);
                (score, words * pool.metric.merit(&together) / 100.0)
            }));
            let [hope, fear, chosen] = [1.0, -1.0, 0.0]
                .map(|sign| first_best(rated.iter().map(|(score, gain)| score + sign * gain)));
            let loss = (rated[hope].1 - rated[fear].1) - (rated[hope].0 - rated[fear].0);

            direction.fill(0.0);
            for (candidate, sign) in [(hope, 1.0), (fear, -1.0)] {
                let free = list
                    .features(candidate)
                    .iter()
                    .filter(|(feature, _)| is_free[*feature as usize]);
                free.for_each(|&(feature, value)| {
                    direction[feature as usize] += sign * f64::from(value)
                });
            }
            let norm: f64 = direction.iter().map(|value| value * value).sum();
            if loss > 0.0 && norm > 0.0 {
                add_scaled(&mut weights, &direction, (loss / norm).min(step));
            }
            background.iter_mut().for_each(|value| *value *= BACKGROUND_DECAY);
            add_scaled(&mut background, list.statistics(chosen), 1.0);
            add_scaled(&mut summed, &weights, 1.0);
            visits += 1.0;
        }
        let averaged: Vec<f64> = summed.iter().map(|sum| sum / visits).collect();
        let merit = pool.merit(&averaged);
        if merit > best.1 {
            best = (averaged, merit);
        }
    }
    best.0
}

pub(crate) fn optimize(
    pool: &Pool,
    start: &[f64],
    free: &[usize],
    step: f64,
    seed: u64,
) -> Vec<f64> {
    let mut is_free = vec![false; start.len()];
    free.iter().for_each(|&feature| is_free[feature] = true);
    let runs: Vec<_> = (0..RUNS)
        .into_par_iter()
        .map(|index| run(pool, start, &is_free, step, seed.rotate_left(16) ^ index))
        .collect();
    let mut weights = start.to_vec();
    free.iter().for_each(|&feature| {
        weights[feature] = runs.iter().map(|run| run[feature]).sum::<f64>() / RUNS as f64
    });
    weights
}
