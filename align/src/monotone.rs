//! Many-to-many alignment of short strings that keep their order, such as spellings and their
//! sounds (Jiampojamarn, Kondrak and Sherif 2007).
//!
//! A pair is a sequence of *units*, each with up to two symbols of one side and one of the other.
//! EM finds the probability of each unit, and the likeliest sequence gives the links.
//!
//! ```
//! let letters = ["p h a t", "p a t", "t a x", "a p h", "x a p", "t a p"].into_iter().collect();
//! let sounds = ["F A T", "P A T", "T A K S", "A F", "K S A P", "T A P"].into_iter().collect();
//! let links = mori_align::monotone::align(&letters, &sounds);
//! // However `p h` is shared out, `a t` is linked to `A T`.
//! assert!(links[0].links.ends_with(&mori_text::parse_links("2-1 3-2", 4, 3).unwrap()));
//! ```

use hashbrown::HashMap;
use mori_text::{Link, Sentences, WordId};

/// The source and target symbols that a unit may have.
const SHAPES: [[usize; 2]; 5] = [[1, 1], [2, 1], [1, 2], [1, 0], [0, 1]];
const ITERATIONS: usize = 8;
/// EM learns from at most about this many pairs.
const MOST_PAIRS: usize = 30_000;
/// The weight of a unit that EM has not seen.
const UNSEEN: f64 = 1e-12;

/// The likeliest way to read a pair.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The links, sorted. Those of one unit link all its symbols.
    pub links: Vec<Link>,
    /// The natural logarithm of its weight.
    pub score: f64,
}

type Unit = [[Option<WordId>; 2]; 2];

/// A unit at one place in a pair. Places number the cells of the table of both sides' prefixes.
#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    to: u32,
    unit: u32,
}

/// Every unit of a pair, in an order in which each comes after those that lead to it.
fn edges(source: &[WordId], target: &[WordId], mut number: impl FnMut(Unit) -> u32) -> Vec<Edge> {
    let place = |i: usize, j: usize| (i * (target.len() + 1) + j) as u32;
    let mut edges = Vec::new();
    for (i, j) in (0..=source.len()).flat_map(|i| (0..=target.len()).map(move |j| (i, j))) {
        for [width, height] in SHAPES {
            if let (Some(a), Some(b)) = (source.get(i..i + width), target.get(j..j + height)) {
                let unit = [a, b].map(|side| [side.first().copied(), side.get(1).copied()]);
                edges.push(Edge {
                    from: place(i, j),
                    to: place(i + width, j + height),
                    unit: number(unit),
                });
            }
        }
    }
    edges
}

/// Adds how often each unit is expected in a pair.
fn expect(edges: &[Edge], weights: &[f64], counts: &mut [f64]) {
    let Some(last) = edges.last().map(|edge| edge.to as usize) else { return };
    let (mut forward, mut backward) = (vec![0.0; last + 1], vec![0.0; last + 1]);
    (forward[0], backward[last]) = (1.0, 1.0);
    for edge in edges {
        forward[edge.to as usize] += forward[edge.from as usize] * weights[edge.unit as usize];
    }
    // A pair whose weight underflows is too long to teach anything.
    let Some(total) = Some(forward[last]).filter(|total| total.is_normal()) else { return };
    for edge in edges.iter().rev() {
        let onward = weights[edge.unit as usize] * backward[edge.to as usize];
        backward[edge.from as usize] += onward;
        counts[edge.unit as usize] += forward[edge.from as usize] * onward / total;
    }
}

fn best_reading(edges: &[Edge], columns: usize, scores: &[f64]) -> Reading {
    let last = edges.last().map_or(0, |edge| edge.to as usize);
    let mut best = vec![(f64::NEG_INFINITY, 0); last + 1];
    best[0].0 = 0.0;
    for edge in edges {
        let score = best[edge.from as usize].0 + scores[edge.unit as usize];
        if score > best[edge.to as usize].0 {
            best[edge.to as usize] = (score, edge.from as usize);
        }
    }
    let (mut links, mut to) = (Vec::new(), last);
    while to > 0 {
        let from = best[to].1;
        for source in from / columns..to / columns {
            let link = |target| Link { source: source as u16, target: target as u16 };
            links.extend((from % columns..to % columns).map(link));
        }
        to = from;
    }
    links.sort_unstable();
    Reading { links, score: best[last].0 }
}

/// Learns the units of a corpus, and reads each of its pairs. The work for a pair grows with the
/// product of its lengths.
pub fn align(source: &Sentences, target: &Sentences) -> Vec<Reading> {
    let pairs = || source.iter().zip(target.iter());
    let mut units = HashMap::<Unit, u32>::new();
    let mut number = |unit| {
        let next = units.len() as u32;
        *units.entry(unit).or_insert(next)
    };
    let sample = pairs().step_by(source.len().div_ceil(MOST_PAIRS).max(1));
    let sample: Vec<_> = sample.map(|(a, b)| edges(a, b, &mut number)).collect();

    // Fewer units make a likelier pair, so EM would use the largest that it can. A unit's
    // probability therefore counts once for each symbol of its longer side.
    let mut lengths = vec![1; units.len()];
    for (unit, &at) in &units {
        lengths[at as usize] += i32::from(unit.iter().any(|side| side[1].is_some()));
    }
    let mut weights: Vec<f64> = lengths.iter().map(|&length| 0.1_f64.powi(length)).collect();
    for _ in 0..ITERATIONS {
        let mut counts = vec![0.0; weights.len()];
        sample.iter().for_each(|edges| expect(edges, &weights, &mut counts));
        let total = counts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let weight = |(count, &length): (&f64, _)| (count / total).powi(length).max(UNSEEN);
        weights = counts.iter().zip(&lengths).map(weight).collect();
    }

    let scores: Vec<f64> = weights.iter().chain([&UNSEEN]).map(|weight| weight.ln()).collect();
    let number = |unit| units.get(&unit).copied().unwrap_or(weights.len() as u32);
    pairs().map(|(a, b)| best_reading(&edges(a, b, number), b.len() + 1, &scores)).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Every sequence of edges from a place to the last one.
    fn paths(edges: &[Edge], from: u32) -> Vec<Vec<usize>> {
        if from == edges[edges.len() - 1].to {
            return vec![Vec::new()];
        }
        let onward = |edge: &Edge| {
            let unit = edge.unit as usize;
            paths(edges, edge.to).into_iter().map(move |rest| [vec![unit], rest].concat())
        };
        edges.iter().filter(|edge| edge.from == from).flat_map(onward).collect()
    }

    #[test]
    fn expectations_and_the_best_reading_equal_enumeration() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..20 {
            let [a, b] = [(); 2].map(|()| vec![WordId(0); random.random_range(1..5)]);
            let edges = edges(&a, &b, |_| random.random_range(0..6));
            let weights: Vec<f64> = (0..6).map(|_| random.random_range(0.01..1.0)).collect();
            let weight =
                |path: &Vec<usize>| path.iter().map(|&unit| weights[unit]).product::<f64>();
            let (paths, mut counts) = (paths(&edges, 0), vec![0.0; 6]);
            let total: f64 = paths.iter().map(weight).sum();
            expect(&edges, &weights, &mut counts);
            for path in &paths {
                path.iter().for_each(|&unit| counts[unit] -= weight(path) / total);
            }
            assert!(counts.iter().all(|rest| rest.abs() < 1e-9));
            let scores: Vec<f64> = weights.iter().map(|weight| weight.ln()).collect();
            let best = paths.iter().map(weight).fold(0.0, f64::max);
            assert!((best_reading(&edges, b.len() + 1, &scores).score - best.ln()).abs() < 1e-9);
        }
    }
}
