//! Learning a reranker by cross-validation.
//!
//! A parser is far too good on the trees that it was trained on. So each part of the treebank is
//! parsed by a model of the other parts, and the reranker learns from that model's mistakes.

use hashbrown::HashMap;
use mori_trees::Tree;
use rayon::prelude::*;

use super::features::Extractor;
use super::{CANDIDATES, Reranker};
use crate::treebank::heads::HeadTable;
use crate::treebank::parser::{Model, Parse};
use crate::treebank::parseval::bracket_errors;
use crate::treebank::read::{Node, tagged_words};
use crate::treebank::table::{Key, Numbers, Table};
use crate::treebank::train::{Options, TrainError};

const FOLDS: usize = 5;
/// Longer sentences cost more time than they teach.
const LONGEST: usize = 45;
/// A feature must tell apart the trees of so many sentences.
const LEAST_SENTENCES: u32 = 3;
const EPOCHS: usize = 3;
const LEARNING_RATE: f32 = 0.05;
/// The score that a tree is given for each error while learning, which makes the others win by a margin.
const MARGIN: f32 = 1.0;

/// The trees of one sentence.
struct List {
    /// The features that differ between them.
    features: Vec<u32>,
    candidates: Vec<Candidate>,
}

/// A tree, as it differs from the parser's best.
struct Candidate {
    log_probability: f32,
    /// Each feature by its place in [`List::features`], with the difference of its counts.
    counts: Vec<(u16, i8)>,
    /// Its wrong and missing brackets beyond the fewest in the list.
    errors: f32,
}

/// The candidates of a sentence and the features that they refer to, if some are better than others.
fn compare(
    parses: &[Parse],
    gold: &Tree<Node>,
    heads: &HeadTable,
) -> Option<(Vec<Key>, Vec<Candidate>)> {
    let errors = Vec::from_iter(parses.iter().map(|parse| bracket_errors(gold, &parse.tree)));
    let fewest = errors.iter().min().filter(|&fewest| Some(fewest) != errors.iter().max())?;
    let extractor = Extractor::new(&parses[0].tree, heads);
    let (best, mut numbers) = (extractor.features(&parses[0].tree), Numbers::default());
    let mut of_best = HashMap::<Key, i32>::new();
    best.into_iter().for_each(|key| *of_best.entry(key).or_default() -= 1);
    let candidate = |(parse, errors): (&Parse, &usize)| {
        let mut counts = of_best.clone();
        extractor
            .features(&parse.tree)
            .into_iter()
            .for_each(|key| *counts.entry(key).or_default() += 1);
        let mut counts = Vec::from_iter(counts.into_iter().filter(|&(_, count)| count != 0));
        counts.sort_unstable();
        let small = |(key, count): (Key, i32)| {
            Some((numbers.of(key).try_into().ok()?, count.try_into().ok()?))
        };
        Candidate {
            log_probability: (parse.log_probability - parses[0].log_probability) as f32,
            counts: counts.iter().copied().filter_map(small).collect(),
            errors: (errors - fewest) as f32,
        }
    };
    let candidates = parses.iter().zip(&errors).map(candidate).collect();
    Some((numbers.keys, candidates))
}

impl Reranker {
    pub(in crate::treebank) fn train(
        trees: &[Tree<Node>],
        options: &Options,
    ) -> Result<Self, TrainError> {
        let (mut lists, mut numbers) = (Vec::new(), Numbers::default());
        let size = trees.len().div_ceil(FOLDS);
        for (fold, held_out) in trees.chunks(size).enumerate().filter(|_| trees.len() > 1) {
            tracing::info!(
                "parsing part {} of {} with a model of the others",
                fold + 1,
                trees.len().div_ceil(size)
            );
            let others = trees[..fold * size].iter().chain(&trees[fold * size + held_out.len()..]);
            let model = Model::train(others, options)?;
            let parse = |gold: &Tree<Node>| {
                let words = Vec::from_iter(tagged_words(gold).map(|(_, word)| word));
                let parses = (words.len() <= LONGEST)
                    .then(|| model.search(&words, 1..=CANDIDATES, false, None))?;
                compare(&parses, gold, &options.heads)
            };
            for (keys, candidates) in held_out.par_iter().filter_map(parse).collect::<Vec<_>>() {
                lists.push(List {
                    features: keys.iter().map(|&key| numbers.of(key)).collect(),
                    candidates,
                });
            }
        }
        let (parser_weight, weights) = fit(&lists, numbers.keys.len());
        let entries = numbers.keys.into_iter().zip(weights).filter(|&(_, weight)| weight != 0.0);
        let entries = Vec::from_iter(entries.map(|(key, weight)| (key, weight.to_bits())));
        Ok(Self { heads: options.heads.clone(), parser_weight, weights: Table::new(&entries) })
    }
}

fn softmax(scores: impl Iterator<Item = f32> + Clone) -> Vec<f32> {
    let highest = scores.clone().fold(f32::MIN, f32::max);
    let total: f32 = scores.clone().map(|score| (score - highest).exp()).sum();
    scores.map(|score| (score - highest).exp() / total).collect()
}

impl List {
    fn scores(&self, parser_weight: f32, weights: &[f32]) -> Vec<f32> {
        let score = |candidate: &Candidate| {
            let term = |&(own, count): &(u16, i8)| weights[usize::from(own)] * f32::from(count);
            parser_weight * candidate.log_probability
                + candidate.counts.iter().map(term).sum::<f32>()
        };
        self.candidates.iter().map(score).collect()
    }

    /// The gradient of the log probability of the trees with the fewest errors: for the parser's
    /// weight, and for those of the list's own features.
    fn gradient(&self, parser_weight: f32, weights: &[f32]) -> (f32, Vec<f32>) {
        let scores = self.scores(parser_weight, weights);
        let scored = scores.iter().zip(&self.candidates);
        let all = softmax(scored.clone().map(|(score, own)| score + MARGIN * own.errors));
        let best =
            softmax(scored.map(|(&score, own)| if own.errors == 0.0 { score } else { f32::MIN }));
        let (mut of_parser, mut gradient) = (0.0, vec![0.0; weights.len()]);
        for ((candidate, wanted), expected) in self.candidates.iter().zip(best).zip(all) {
            of_parser += (wanted - expected) * candidate.log_probability;
            for &(own, count) in &candidate.counts {
                gradient[usize::from(own)] += (wanted - expected) * f32::from(count);
            }
        }
        (of_parser, gradient)
    }
}

/// AdaGrad. Stopping after a few epochs takes the place of a prior.
fn fit(lists: &[List], features: usize) -> (f32, Vec<f32>) {
    let mut sentences = vec![0u32; features];
    lists
        .iter()
        .flat_map(|list| &list.features)
        .for_each(|&feature| sentences[feature as usize] += 1);
    // Each weight, with the sum of the squares of its gradients.
    let (mut parser, mut weights) = ((1.0, 1.0), vec![(0.0, 1.0); features]);
    let climb = |(weight, squares): &mut (f32, f32), gradient: f32| {
        *squares += gradient * gradient;
        *weight += LEARNING_RATE * gradient / squares.sqrt();
    };
    for step in 0..EPOCHS * lists.len() {
        // A prime stride visits every list once an epoch, far from the one before.
        let list = &lists[(step as u64 * 2_654_435_761 % lists.len() as u64) as usize];
        let own = Vec::from_iter(list.features.iter().map(|&feature| weights[feature as usize].0));
        let (of_parser, gradient) = list.gradient(parser.0, &own);
        climb(&mut parser, of_parser);
        for (&feature, gradient) in list.features.iter().zip(gradient) {
            if sentences[feature as usize] >= LEAST_SENTENCES {
                climb(&mut weights[feature as usize], gradient);
            }
        }
    }
    (parser.0, weights.into_iter().map(|(weight, _)| weight).collect())
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_gradient_is_the_slope_of_the_likelihood() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..30 {
            let candidate = |index| Candidate {
                log_probability: random.random_range(-3.0..0.0),
                counts: (0..4).map(|own| (own, random.random_range(-2..3))).collect(),
                errors: if index == 0 { 0.0 } else { random.random_range(0..3) as f32 },
            };
            let list = List { features: Vec::new(), candidates: (0..6).map(candidate).collect() };
            // The parser's weight comes first.
            let likelihood = |weights: &[f32]| {
                let (mut best, mut all) = (0.0, 0.0);
                for (score, own) in
                    list.scores(weights[0], &weights[1..]).into_iter().zip(&list.candidates)
                {
                    best += if own.errors == 0.0 { f64::from(score).exp() } else { 0.0 };
                    all += f64::from(score + MARGIN * own.errors).exp();
                }
                (best / all).ln()
            };
            let weights: Vec<f32> = (0..5).map(|_| random.random_range(-1.0..1.0)).collect();
            let (of_parser, others) = list.gradient(weights[0], &weights[1..]);
            for (index, found) in [of_parser].into_iter().chain(others).enumerate() {
                let [lower, higher] = [-0.01, 0.01].map(|step| {
                    let mut moved = weights.clone();
                    moved[index] += step;
                    likelihood(&moved)
                });
                assert!((f64::from(found) - (higher - lower) / 0.02).abs() < 1e-2);
            }
        }
    }
}
