//! Linearly interpolated n-gram models, written in the backoff form that ARPA holds.

use mori_text::Sentences;

use crate::EstimateError;
use crate::interpolation::{Interpolation, Level};
use crate::kneser_ney::count_text;
use crate::ngrams::{NEVER, Ngram, Ngrams, START_ID};

impl Ngrams {
    /// Estimates a model that mixes the relative frequencies of every order up to `order`.
    pub fn interpolate(
        text: &Sentences,
        order: usize,
        method: Interpolation,
    ) -> Result<Self, EstimateError> {
        let mut events = Vec::new();
        let (vocabulary, counted) = count_text(text, order, |ngrams| events.push(ngrams.to_vec()))?;
        for start in events[0].iter_mut().filter(|word| **word == START_ID.0) {
            *start = Level::ABSENT;
        }
        let mut levels: Vec<Vec<Ngram>> = counted.into_iter().map(|level| level.ngrams).collect();
        let chain = events.into_iter().zip(&levels).map(|(events, ngrams)| {
            Level::new(events, ngrams.iter().map(|ngram| ngram.prefix).collect())
        });
        let uniform = 1.0 / (vocabulary.len() - 1) as f64;
        let mixtures = method.smooth(&Vec::from_iter(chain), uniform);

        let mut lower = vec![uniform];
        for (level, mixture) in mixtures.into_iter().enumerate() {
            let probability = |(ngram, own): (&mut Ngram, f32)| {
                let rest = f64::from(mixture.rest[ngram.prefix as usize]);
                let probability = f64::from(own) + rest * lower[ngram.suffix as usize];
                ngram.probability = (probability.log10() as f32).min(0.0);
                probability
            };
            lower = levels[level].iter_mut().zip(mixture.own).map(probability).collect();
            let contexts = levels[..level].last_mut().into_iter().flatten();
            contexts.zip(mixture.rest).for_each(|(context, rest)| context.backoff = rest.log10());
        }
        levels[0][START_ID.index()].probability = NEVER;
        Ok(Self { vocabulary, levels })
    }
}
