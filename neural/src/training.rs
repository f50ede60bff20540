//! Fitting a network to a corpus.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use mori_text::{Error, Link, Result, Sentences, split_words, unescape};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use rayon::prelude::*;

use crate::batch::{Batch, Example};
use crate::checkpoint::Checkpoint;
use crate::network::{Layers, Network, Objective};
use crate::pieces::Pieces;
use crate::storage::WIDEST;
use crate::tape::{Dropout, Tape};

/// Scoring every target token is a third of the work, so that side has fewer of them.
const MERGES: [usize; 2] = [4000, 2000];
/// Unless told otherwise, training reads about this many tokens, in 2 to 24 passes.
const TOKENS_TO_READ: usize = 13_000_000;
/// A step learns from about this many target tokens.
const TOKENS_A_STEP: usize = 1100;
/// The sentences of this many steps are sorted by length together, so that those of a step end
/// at about the same depth.
const STEPS_SORTED_TOGETHER: usize = 8;
const HIGHEST_RATE: f32 = 3e-3;
/// The learning rate rises for this share of the steps, and then falls to nothing.
const WARM_UP: f32 = 0.04;
/// The weight of the word links at the start. It falls to nothing too.
const GUIDANCE: f32 = 0.3;
/// The development set is scored, and the state saved, after each pass or this many steps.
const STEPS_BETWEEN_CHECKS: usize = 1000;
/// Training stops once this many passes have not lowered the development set's cross-entropy.
const PATIENCE: usize = 4;

/// What a network learns from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Corpus<'a> {
    /// The source sentences, and their translations.
    pub sides: [&'a Sentences; 2],
    /// The word links of each pair, or of none.
    pub links: &'a [Vec<Link>],
    /// Pairs that are not learned from, and that decide when to stop. Each text is words with
    /// spaces between them.
    pub development: &'a [(String, String)],
}

impl<'a> Corpus<'a> {
    /// A corpus with no links and no development set.
    pub fn new(source: &'a Sentences, target: &'a Sentences) -> Self {
        Self { sides: [source, target], links: &[], development: &[] }
    }
}

/// How to train. The same settings give the same network on one machine, with any number of threads.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// The most passes over the corpus. If it is not set, a small corpus gets more than a large one.
    pub epochs: Option<usize>,
    /// The size of each token's vector, a multiple of 8.
    pub width: usize,
    /// The seed of all random choices.
    pub seed: u64,
    /// A file in which the run keeps its state. If it holds the state of the same run, training
    /// goes on from there.
    pub checkpoint: Option<PathBuf>,
}

impl Default for Training {
    fn default() -> Self {
        Self { epochs: None, width: 192, seed: 1, checkpoint: None }
    }
}

/// How far training has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The share of all steps that is done.
    pub done: f64,
    /// The most passes that there will be.
    pub epochs: usize,
    /// An estimate of the time until the last of them ends.
    pub time_left: Duration,
    /// The arithmetic operations a second in matrix products, over the whole time of all threads.
    pub rate: f64,
    /// The cross-entropy of the development set in nats a token, if it has just been measured.
    pub loss: Option<f64>,
}

impl Training {
    /// Trains a network. `report` hears of each step, and may end the run with an error.
    pub fn run(&self, corpus: Corpus, report: impl FnMut(Status) -> Result<()>) -> Result<Network> {
        let refuse = |cause: &str| Err(Error::in_file("the neural network", cause));
        if corpus.sides[0].is_empty() || corpus.sides[0].len() != corpus.sides[1].len() {
            return refuse("it needs sentences to learn from, each with one translation");
        } else if self.epochs == Some(0) {
            return refuse("it needs at least one pass over the corpus");
        } else if !(8..=WIDEST).contains(&self.width) || !self.width.is_multiple_of(8) {
            return refuse("its width must be a multiple of 8, from 8 to 4096");
        }
        let pieces = [0, 1].map(|side| Pieces::learn(corpus.sides[side], MERGES[side]));
        let layers = Layers::new(pieces.each_ref().map(Pieces::len), self.width);
        let weights = Run::new(self, &layers, &pieces, corpus).finish(report)?;
        Ok(Network { pieces, layers, weights })
    }
}

struct Run<'a> {
    settings: &'a Training,
    layers: &'a Layers,
    examples: Vec<Example>,
    development: Vec<Example>,
    epochs: usize,
    sentences_a_step: usize,
}

impl<'a> Run<'a> {
    fn new(
        settings: &'a Training,
        layers: &'a Layers,
        pieces: &[Pieces; 2],
        corpus: Corpus,
    ) -> Self {
        let [sources, targets] = [0, 1].map(|side| {
            let text = corpus.sides[side];
            let word = move |&word| unescape(text.vocabulary().word(word));
            pieces[side].encode(text.iter().map(move |words| words.iter().map(word)))
        });
        let links = corpus.links.iter().map(Vec::as_slice).chain(std::iter::repeat(&[][..]));
        let examples: Vec<_> = sources
            .zip(targets)
            .zip(links)
            .map(|((a, b), links)| Example::new(a, b, links))
            .collect();
        let sources = pieces[0].encode(corpus.development.iter().map(|own| split_words(&own.0)));
        let targets = pieces[1].encode(corpus.development.iter().map(|own| split_words(&own.1)));
        let development = sources.zip(targets).map(|(a, b)| Example::new(a, b, &[])).collect();

        let targets: usize = examples.iter().map(|own| own.target.len() + 1).sum();
        let sources: usize = examples.iter().map(|own| own.source.len() + 1).sum();
        let epochs = settings.epochs.unwrap_or((TOKENS_TO_READ / (sources + targets)).clamp(2, 24));
        // A tiny corpus still needs many steps.
        let sentences_a_step =
            (TOKENS_A_STEP * examples.len() / targets).max(24).min(examples.len().div_ceil(20));
        Self { settings, layers, examples, development, epochs, sentences_a_step }
    }

    fn first_state(&self) -> Checkpoint {
        let (mut random, mut weights) = (Random::seed_from_u64(self.settings.seed), Vec::new());
        for &(parameter, deviation) in &self.layers.layout.0 {
            let limit = deviation * 3.0_f32.sqrt();
            weights.extend(parameter.range().map(|_| limit * random.random_range(-1.0..1.0)));
        }
        let mut recipe = DefaultHasher::new();
        (&self.examples, &self.development, self.epochs, self.settings.seed).hash(&mut recipe);
        let state = Checkpoint::new(recipe.finish(), weights);
        self.settings.checkpoint.as_ref().and_then(|path| state.resumed(path)).unwrap_or(state)
    }

    /// The examples of each step of one pass.
    fn shuffled(&self, epoch: usize) -> Vec<Vec<&Example>> {
        let mut random = Random::seed_from_u64(self.settings.seed ^ (epoch as u64 + 1) << 32);
        let mut all: Vec<_> = self.examples.iter().collect();
        all.shuffle(&mut random);
        for near in all.chunks_mut(self.sentences_a_step * STEPS_SORTED_TOGETHER) {
            near.sort_by_key(|own| own.source.len() + own.target.len());
        }
        let mut steps: Vec<_> = all.chunks(self.sentences_a_step).map(<[_]>::to_vec).collect();
        steps.shuffle(&mut random);
        steps
    }

    /// Takes the steps that are left, and returns the best weights.
    fn finish(&self, mut report: impl FnMut(Status) -> Result<()>) -> Result<Vec<f32>> {
        let (mut state, started) = (self.first_state(), Instant::now());
        let steps_a_pass = self.examples.len().div_ceil(self.sentences_a_step);
        let (first, last) =
            (state.counters.step as usize, steps_a_pass.saturating_mul(self.epochs));
        let mut gradients = [(); 2].map(|()| vec![0.0; state.weights.len()]);
        let (mut pass, mut operations) = (self.shuffled(first / steps_a_pass), 0);
        for step in first..last {
            if step - state.counters.best_step as usize >= PATIENCE * steps_a_pass {
                break;
            } else if step % steps_a_pass == 0 {
                pass = self.shuffled(step / steps_a_pass);
            }
            let done = (step + 1) as f32 / (last + 1) as f32;
            operations += self.step(&mut state, &pass[step % steps_a_pass], done, &mut gradients);
            let in_pass = (step + 1) % steps_a_pass;
            let loss = if in_pass.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                self.check(&mut state)?
            } else {
                None
            };
            let seconds = started.elapsed().as_secs_f64();
            let left = seconds * (last - step - 1) as f64 / (step + 1 - first) as f64;
            report(Status {
                done: (step + 1) as f64 / last as f64,
                epochs: self.epochs,
                time_left: Duration::try_from_secs_f64(left).unwrap_or(Duration::MAX),
                rate: operations as f64 / seconds,
                loss,
            })?;
        }
        Ok(state.best_weights)
    }

    /// Learns from some examples. They are always summed in two halves, since floating-point sums
    /// depend on their order. Further threads share the matrix products of each half.
    fn step(
        &self,
        state: &mut Checkpoint,
        examples: &[&Example],
        done: f32,
        gradients: &mut [Vec<f32>; 2],
    ) -> u64 {
        state.counters.step += 1;
        let (step, threads) = (state.counters.step, rayon::current_num_threads().div_ceil(2));
        // The more often a sentence is read, the sooner it is learned by heart.
        let rate = (0.08 + 0.012 * self.epochs as f32).min(0.35);
        let objective = Objective::with_guidance(GUIDANCE * (1.0 - done));
        let differentiate = |(half, sum): (usize, &mut Vec<f32>)| {
            let batch = Batch::of(&Vec::from_iter(examples.iter().skip(half).step_by(2).copied()));
            let seed =
                Random::seed_from_u64(self.settings.seed << 32 ^ (2 * step + half as u64)).random();
            let tape = Tape::for_training(&state.weights, Dropout { rate, seed }, threads);
            self.layers.differentiate(tape, &batch, objective, sum).1
        };
        let operations = gradients.par_iter_mut().enumerate().map(differentiate).sum();
        let rate = HIGHEST_RATE * (done / WARM_UP).min((1.0 - done) / (1.0 - WARM_UP));
        state.adam.update(&mut state.weights, gradients, step as usize, rate);
        operations
    }

    /// Keeps the weights if they are the best so far, and saves the state. Returns the
    /// cross-entropy of the development set, if there is one.
    fn check(&self, state: &mut Checkpoint) -> Result<Option<f64>> {
        let score =
            |part: &[Example]| self.layers.score(&state.weights, &Batch::of(&Vec::from_iter(part)));
        let scores: Vec<_> = self.development.par_chunks(64).flat_map_iter(score).collect();
        let tokens: usize = self.development.iter().map(|own| 2 * (own.target.len() + 1)).sum();
        let sum: f64 = scores.as_flattened().iter().copied().map(f64::from).sum();
        let (loss, counters) = ((tokens > 0).then(|| -sum / tokens as f64), &mut state.counters);
        if loss.is_none_or(|loss| loss < counters.best_loss) {
            (counters.best_step, counters.best_loss) = (counters.step, loss.unwrap_or_default());
            state.best_weights.copy_from_slice(&state.weights);
        }
        self.settings.checkpoint.iter().try_for_each(|path| state.save(path))?;
        Ok(loss)
    }
}
