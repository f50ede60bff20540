//! Minimum error rate training (Och 2003).
//!
//! Along a line through the weights each candidate's score is linear, so a sentence's best
//! candidate changes only at the corners of an upper envelope. Sweeping over all the corners
//! finds the exact best point of the line.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use crate::pool::{List, Pool, add_scaled, first_best};

const MOST_SWEEPS: usize = 10;
/// A model with more features than this gets random directions only.
const MOST_AXES: usize = 50;
const LEAST_GAIN: f64 = 1e-3;

#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    height: f64,
    candidate: usize,
    /// Where it becomes the highest.
    from: f64,
}

/// The lines that are the highest somewhere, from left to right.
fn envelope(list: &List, heights: &[f64], direction: &[f64]) -> Vec<Line> {
    // Adding zero turns -0 into 0, so that parallel lines sort together.
    let line = |(candidate, (slope, &height))| Line {
        slope: slope + 0.0,
        height,
        candidate,
        from: f64::NEG_INFINITY,
    };
    let mut lines: Vec<Line> = list.scores(direction).zip(heights).enumerate().map(line).collect();
    lines.sort_unstable_by(|a, b| {
        a.slope
            .total_cmp(&b.slope)
            .then(b.height.total_cmp(&a.height))
            .then(a.candidate.cmp(&b.candidate))
    });
    lines.dedup_by(|later, earlier| later.slope == earlier.slope);
    let mut kept: Vec<Line> = Vec::new();
    for mut line in lines {
        while let Some(top) = kept.last() {
            line.from = (top.height - line.height) / (line.slope - top.slope);
            if line.from > top.from {
                break;
            }
            kept.pop();
            line.from = f64::NEG_INFINITY;
        }
        kept.push(line);
    }
    kept
}

/// The best step along `direction`, no longer than `reach`, and the merit there.
fn line_search(pool: &Pool, heights: &[Vec<f64>], direction: &[f64], reach: f64) -> (f64, f64) {
    let (mut sum, mut corners) = (pool.no_statistics(), Vec::new());
    for (list, heights) in pool.lists.iter().zip(heights) {
        let lines = envelope(list, heights, direction);
        add_scaled(&mut sum, list.statistics(lines[0].candidate), 1.0);
        corners.extend(lines.array_windows().map(|[old, new]| {
            (new.from, list.statistics(old.candidate), list.statistics(new.candidate))
        }));
    }
    corners.sort_by(|a, b| a.0.total_cmp(&b.0));

    let (mut best, mut left) = ((0.0f64, f64::NEG_INFINITY), -reach);
    for (corner, old, new) in corners.into_iter().chain([(reach, &[][..], &[][..])]) {
        let right = corner.clamp(-reach, reach);
        // A sliver between two corners is rounding noise, and no decoder would find it again.
        if right - left > 1e-6 * reach {
            let (step, merit) = (
                if left < 0.0 && 0.0 < right { 0.0 } else { (left + right) / 2.0 },
                pool.metric.merit(&sum),
            );
            if (merit, -step.abs()) > (best.1, -best.0.abs()) {
                best = (step, merit);
            }
        }
        add_scaled(&mut sum, old, -1.0);
        add_scaled(&mut sum, new, 1.0);
        left = right;
    }
    best
}

fn size(weights: &[f64], free: &[usize]) -> f64 {
    Some(free.iter().map(|&feature| weights[feature].abs()).sum())
        .filter(|&size| size > 0.0)
        .unwrap_or(1.0)
}

fn climb(
    pool: &Pool,
    mut weights: Vec<f64>,
    free: &[usize],
    random: &mut Random,
) -> (Vec<f64>, f64) {
    let (mut merit, reach) = (pool.merit(&weights), size(&weights, free));
    let axes = if free.len() <= MOST_AXES { free } else { &[] };
    let scores = |weights: &[f64]| {
        pool.lists.iter().map(|list| list.scores(weights).collect()).collect::<Vec<Vec<f64>>>()
    };
    let mut heights = scores(&weights);
    for _ in 0..MOST_SWEEPS {
        let before = merit;
        for axis in axes
            .iter()
            .map(Some)
            .chain(std::iter::repeat_n(None, 5 + (free.len() - axes.len()).min(MOST_AXES)))
        {
            let mut direction = vec![0.0; weights.len()];
            match axis {
                Some(&feature) => direction[feature] = 1.0,
                None => free.iter().for_each(|&feature| {
                    direction[feature] = random.random_range(-2.0..2.0) / free.len() as f64
                }),
            }
            let (step, reached) = line_search(pool, &heights, &direction, reach);
            if reached > merit + LEAST_GAIN {
                add_scaled(&mut weights, &direction, step);
                (merit, heights) = (reached, scores(&weights));
            }
        }
        if merit < before + 20.0 * LEAST_GAIN {
            break;
        }
    }
    (weights, merit)
}

/// Climbs from `start` and from random points around it, and keeps the highest.
pub(crate) fn optimize(
    pool: &Pool,
    start: &[f64],
    free: &[usize],
    restarts: usize,
    seed: u64,
) -> Vec<f64> {
    let run = |restart: usize| {
        let (mut weights, mut random) =
            (start.to_vec(), Random::seed_from_u64(seed.rotate_left(16) ^ restart as u64));
        let spread = if restart == 0 { 0.0 } else { size(start, free) / free.len() as f64 };
        free.iter()
            .for_each(|&feature| weights[feature] += spread * random.random_range(-1.0..1.0));
        climb(pool, weights, free, &mut random)
    };
    let mut results: Vec<_> = (0..=restarts).into_par_iter().map(run).collect();
    let mut best = results.swap_remove(first_best(results.iter().map(|result| result.1))).0;
    // The metric does not see the weights' scale, so it would drift against the fixed ones.
    let scale = size(start, free) / size(&best, free);
    free.iter().for_each(|&feature| best[feature] *= scale);
    best
}

#[cfg(test)]
mod tests {
    use mori_metrics::{Metric, Scorer, Tokenize};

    use super::*;
    use crate::Candidate;

    #[test]
    fn no_point_of_a_line_beats_the_line_search() {
        let mut random = Random::seed_from_u64(1);
        let scorer = Scorer::new(Metric::Bleu(Tokenize::None), vec![["0 1 2 0 1"]; 6]);
        for _ in 0..50 {
            let mut candidate = || {
                let text: Vec<String> = (0..random.random_range(4..8))
                    .map(|_| random.random_range(0..3).to_string())
                    .collect();
                Candidate::new(
                    text.join(" "),
                    vec![
                        (0, random.random_range(-1.0..1.0)),
                        (1, random.random_range(-3..3) as f32),
                    ],
                )
            };
            let mut pool = Pool::new(&scorer);
            pool.merge(&scorer, &[(); 6].map(|()| (0..8).map(|_| candidate()).collect()));
            let heights: Vec<Vec<f64>> =
                pool.lists.iter().map(|list| list.scores(&[1.0, 0.0]).collect()).collect();
            let (step, merit) = line_search(&pool, &heights, &[0.0, 1.0], 2.0);
            assert!((pool.merit(&[1.0, step]) - merit).abs() < 1e-9);
            assert!(
                (-400..400).all(|tick| pool.merit(&[1.0, f64::from(tick) / 200.0]) <= merit + 1e-9)
            );
        }
    }
}
