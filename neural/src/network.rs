//! Which layers the network has, and what it computes with them.

use mori_text::split_words;

use crate::batch::{Batch, Prefixes, Sources, Target};
use crate::layers::{
    Embedding, Guide, Linear, Recurrent, add_with_dropout, attend, concatenate, normalize, rectify,
};
use crate::matrix::Matrix;
use crate::pieces::Pieces;
use crate::tape::{Layout, Tape, Value};
use crate::vector::{softmax, vectorized};

const DEPTH: usize = 2;
/// The share of each prediction's weight that is spread over all tokens in training.
const LABEL_SMOOTHING: f32 = 0.1;
/// Longer lists are scored in parts of about this many tokens, which bounds the memory.
const TOKENS_AT_ONCE: usize = 8000;

/// One layer of a decoder: it recalls what has been written, and then looks at the source.
#[derive(Clone, Debug)]
struct DecoderLayer {
    recurrent: Recurrent,
    query: Linear,
    context: Linear,
}

#[derive(Clone, Debug)]
struct Decoder {
    layers: [DecoderLayer; DEPTH],
    feed_forward: [Linear; 2],
    output: Linear,
}

/// The places of all weights. Each layer reads a normalised copy of a running sum, and adds to it.
#[derive(Clone, Debug)]
pub(crate) struct Layers {
    pub(crate) layout: Layout,
    pub(crate) width: usize,
    source: Embedding,
    target: Embedding,
    encoder: [[Recurrent; 2]; DEPTH],
    keys: Linear,
    decoders: [Decoder; 2],
}

impl Layers {
    pub(crate) fn new([sources, targets]: [usize; 2], width: usize) -> Self {
        use std::array::from_fn;
        let mut layout = Layout::default();
        let all = &mut layout;
        let source = Embedding::new(all, sources, width);
        let target = Embedding::new(all, targets, width);
        let encoder = from_fn(|_| from_fn(|_| Recurrent::new(all, width, width / 2)));
        let keys = Linear::new(all, width, width);
        let decoders = from_fn(|_| Decoder {
            layers: from_fn(|_| DecoderLayer {
                recurrent: Recurrent::new(all, width, width),
                query: Linear::new(all, width, width),
                context: Linear::new(all, width, width),
            }),
            feed_forward: [Linear::new(all, width, 2 * width), Linear::new(all, 2 * width, width)],
            output: Linear::tied_to(all, target),
        });
        Self { layout, width, source, target, encoder, keys, decoders }
    }

    /// The keys and the values that both decoders attend to.
    fn encode<'a>(&self, tape: &mut Tape<'a>, sources: &'a Sources) -> [Value; 2] {
        let embedded = self.source.apply(tape, &sources.tokens);
        let mut sum = add_with_dropout(tape, None, embedded);
        for layer in &self.encoder {
            let input = normalize(tape, &sum);
            let states = [0, 1].map(|way| layer[way].apply(tape, &input, &sources.orders[way]));
            let states = concatenate(tape, states);
            sum = add_with_dropout(tape, Some(&sum), states);
        }
        let values = normalize(tape, &sum);
        [self.keys.apply(tape, &values), values]
    }

    /// The scores of every token after each prefix, and the loss of the guided attention.
    fn decode<'a>(
        &self,
        tape: &mut Tape<'a>,
        (decoder, prefixes): (&Decoder, &'a Prefixes),
        source: &[Value; 2],
        guidance: f32,
    ) -> (Value, f32) {
        let embedded = self.target.apply(tape, &prefixes.tokens);
        let (mut sum, mut loss) = (add_with_dropout(tape, None, embedded), 0.0);
        for layer in &decoder.layers {
            let input = normalize(tape, &sum);
            let states = layer.recurrent.apply(tape, &input, &prefixes.order);
            sum = add_with_dropout(tape, Some(&sum), states);

            let input = normalize(tape, &sum);
            let queries = layer.query.apply(tape, &input);
            let guide = Guide { links: &prefixes.links, weight: guidance };
            let (seen, missed) = attend(tape, queries, source.clone(), &prefixes.spans, guide);
            let context = layer.context.apply(tape, &seen);
            (sum, loss) = (add_with_dropout(tape, Some(&sum), context), loss + missed);
        }
        let input = normalize(tape, &sum);
        let hidden = decoder.feed_forward[0].apply(tape, &input);
        let hidden = rectify(tape, &hidden);
        let change = decoder.feed_forward[1].apply(tape, &hidden);
        let sum = add_with_dropout(tape, Some(&sum), change);
        let input = normalize(tape, &sum);
        (decoder.output.apply(tape, &input), loss)
    }

    /// The log probability of each translation in each direction.
    pub(crate) fn score(&self, weights: &[f32], batch: &Batch) -> Vec<[f32; 2]> {
        let (mut tape, mut sums) = (Tape::for_scoring(weights), vec![[0.0; 2]; batch.target_count]);
        let source = self.encode(&mut tape, &batch.sources);
        for (way, side) in self.decoders.iter().zip(&batch.prefixes).enumerate() {
            let probabilities = probabilities(&self.decode(&mut tape, side, &source, 0.0).0);
            for next in &side.1.predictions {
                sums[next.target][way] += probabilities[next.row][next.token].ln();
            }
        }
        sums
    }

    /// Adds the gradient of the loss to `sum`. Each source must have one translation. Returns the
    /// cross-entropy plus the guide's loss, and the arithmetic that it took.
    pub(crate) fn differentiate<'a>(
        &self,
        mut tape: Tape<'a>,
        batch: &'a Batch,
        objective: Objective,
        sum: &mut [f32],
    ) -> (f64, u64) {
        let source = self.encode(&mut tape, &batch.sources);
        let (mut outputs, mut loss) = (Vec::new(), 0.0);
        for side in self.decoders.iter().zip(&batch.prefixes) {
            let (scores, missed) = self.decode(&mut tape, side, &source, objective.guidance);
            // The gradient of a cross-entropy is what was predicted less what should have been.
            let mut gradient = probabilities(&scores);
            loss += f64::from(missed);
            for next in &side.1.predictions {
                let row = &mut gradient[next.row];
                loss -= f64::from(row[next.token].ln());
                let spread = objective.smoothing / row.len() as f32;
                row.iter_mut().for_each(|own| *own -= spread);
                row[next.token] -= 1.0 - objective.smoothing;
            }
            outputs.push((scores, gradient));
        }
        (loss, tape.backward(outputs, sum))
    }
}

/// What training minimises beside the cross-entropy.
#[derive(Clone, Copy)]
pub(crate) struct Objective {
    smoothing: f32,
    /// The weight of the word links.
    guidance: f32,
}

impl Objective {
    pub(crate) fn with_guidance(guidance: f32) -> Self {
        Self { smoothing: LABEL_SMOOTHING, guidance }
    }
}

vectorized! {
    fn probabilities(scores: &Matrix) -> Matrix {
        let mut probabilities = scores.clone();
        for row in probabilities.rows_mut() {
            softmax(row);
        }
        probabilities
    }
}

/// A trained network.
#[derive(Clone, Debug)]
pub struct Network {
    pub(crate) pieces: [Pieces; 2],
    pub(crate) layers: Layers,
    pub(crate) weights: Vec<f32>,
}

impl Network {
    /// The natural logarithm of each translation's probability, read from left to right and from
    /// right to left. All texts are words with spaces between them.
    pub fn score(&self, source: &str, translations: &[impl AsRef<str>]) -> Vec<[f32; 2]> {
        let source = self.pieces[0].encode([split_words(source)]).next().unwrap_or_default().tokens;
        let words = translations.iter().map(|text| split_words(text.as_ref()));
        let encoded: Vec<_> = self.pieces[1].encode(words).collect();
        let targets: Vec<_> = encoded
            .iter()
            .map(|own| Target { sentence: 0, tokens: &own.tokens, links: &[] })
            .collect();
        let longest = encoded.iter().map(|own| own.tokens.len() + 1).max().unwrap_or(1);
        let score =
            |part| self.layers.score(&self.weights, &Batch::new(Sources::new([&source[..]]), part));
        targets.chunks(TOKENS_AT_ONCE.div_ceil(longest)).flat_map(score).collect()
    }
}

#[cfg(test)]
mod tests {
    use mori_text::Link;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    use super::*;
    use crate::batch::Example;
    use crate::pieces::Encoded;
    use crate::tape::Dropout;

    const TOKENS: u32 = 7;

    fn sentence(random: &mut Random) -> Encoded {
        let length = random.random_range(0..6);
        let tokens = (0..length).map(|_| random.random_range(1..TOKENS)).collect();
        Encoded { tokens, words: (0..length).map(|at| at..at + 1).collect() }
    }

    fn network(random: &mut Random) -> (Layers, Vec<f32>) {
        let layers = Layers::new([TOKENS as usize; 2], 8);
        let weights = (0..layers.layout.len()).map(|_| random.random_range(-0.4..0.4)).collect();
        (layers, weights)
    }

    #[test]
    fn gradients_equal_finite_differences() {
        let random = &mut Random::seed_from_u64(1);
        let (layers, weights) = network(random);
        let links = [(0, 1), (1, 1), (2, 0)].map(|(source, target)| Link { source, target });
        let examples: Vec<_> =
            (0..4).map(|_| Example::new(sentence(random), sentence(random), &links)).collect();
        let batch = Batch::of(&Vec::from_iter(&examples));
        let differentiate = |weights: &[f32]| {
            let mut gradient = vec![0.0; weights.len()];
            let tape = Tape::for_training(weights, Dropout { rate: 0.2, seed: 5 }, 1);
            let objective = Objective { smoothing: 0.0, guidance: 0.5 };
            (layers.differentiate(tape, &batch, objective, &mut gradient).0, gradient)
        };
        let gradient = differentiate(&weights).1;
        let (mut checked, mut wrong) = (0, 0);
        for (parameter, _) in &layers.layout.0 {
            let misses = (0..6).filter(|_| {
                let at = random.random_range(parameter.range());
                let [above, below] = [1e-3, -1e-3].map(|step| {
                    let mut moved = weights.clone();
                    moved[at] += step;
                    differentiate(&moved).0
                });
                let slope = ((above - below) / 2e-3) as f32;
                (slope - gradient[at]).abs() > 0.01 + 0.01 * slope.abs()
            });
            let misses = misses.count();
            assert!(misses <= 1, "{parameter:?}");
            (checked, wrong) = (checked + 6, wrong + misses);
        }
        // A step may cross the bend of a rectifier.
        assert!(wrong * 100 <= checked, "{wrong} of {checked}");
    }

    #[test]
    fn a_trie_scores_as_its_entries_do_alone() {
        let random = &mut Random::seed_from_u64(2);
        let ((layers, weights), source) = (network(random), sentence(random).tokens);
        let list: Vec<_> = (0..60).map(|_| sentence(random).tokens).collect();
        let list: Vec<_> =
            list.iter().map(|tokens| Target { sentence: 0, tokens, links: &[] }).collect();
        let batch = |targets| Batch::new(Sources::new([&source[..]]), targets);
        let whole = batch(&list);
        assert!(whole.prefixes[0].tokens.len() < whole.prefixes[0].predictions.len());
        for (entry, shared) in list.chunks(1).zip(layers.score(&weights, &whole)) {
            let alone = layers.score(&weights, &batch(entry))[0];
            assert!((0..2).all(|way| (alone[way] - shared[way]).abs() < 1e-4));
        }
    }
}
