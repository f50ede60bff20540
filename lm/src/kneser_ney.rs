//! Interpolated modified Kneser-Ney estimation, with the conventions of KenLM's `lmplz`.

use hashbrown::HashMap;
use mori_text::{Sentences, Vocabulary};

use crate::MAX_ORDER;
use crate::interpolation::Level;
use crate::ngrams::{END_ID, NEVER, Ngram, Ngrams, START_ID, reserved_words};

/// Why a model could not be estimated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// The order is 0 or above [`MAX_ORDER`].
    #[error("the order must be from 1 to {MAX_ORDER}, not {0}")]
    Order(usize),
    /// There was no text.
    #[error("there are no sentences to learn a language model from")]
    NoSentences,
}

/// What counts of 0, 1, 2 and more give up, where the text is too small to tell.
const FALLBACK_DISCOUNTS: [f64; 4] = [0.0, 0.5, 1.0, 1.5];
/// Marks a position where no n-gram of the current order ends.
const NONE: u32 = Level::ABSENT;

/// The n-grams of one order, before they have probabilities.
#[derive(Default)]
pub(crate) struct Counted {
    pub(crate) ngrams: Vec<Ngram>,
    counts: Vec<u32>,
}

impl Ngrams {
    /// Estimates an interpolated modified Kneser-Ney model of the given order.
    pub fn estimate(text: &Sentences, order: usize) -> Result<Self, EstimateError> {
        let (vocabulary, mut levels) = count_text(text, order, |_| {})?;
        adjust_counts(&mut levels);
        Ok(Self { vocabulary, levels: interpolate(levels) })
    }
}

/// The words and n-grams of a text. For each order, `observe` is shown the n-gram that ends at
/// each place.
pub(crate) fn count_text(
    text: &Sentences,
    order: usize,
    observe: impl FnMut(&[u32]),
) -> Result<(Vocabulary, Vec<Counted>), EstimateError> {
    if !(1..=MAX_ORDER).contains(&order) {
        return Err(EstimateError::Order(order));
    }
    if text.is_empty() {
        return Err(EstimateError::NoSentences);
    }
    let mut vocabulary = reserved_words();
    let ids: Vec<u32> = text.vocabulary().words().map(|word| vocabulary.intern(word).0).collect();
    let mut positions = Vec::with_capacity(text.word_count() + 2 * text.len());
    for sentence in text.iter() {
        positions.push(START_ID.0);
        positions.extend(sentence.iter().map(|word| ids[word.index()]));
        positions.push(END_ID.0);
    }
    let levels = count(positions, vocabulary.len(), order, observe);
    Ok((vocabulary, levels))
}

/// Counts order by order. `positions` holds the n-gram that ends at each place in the text,
/// and two neighbours name the (n+1)-gram that they make together.
fn count(
    mut positions: Vec<u32>,
    words: usize,
    order: usize,
    mut observe: impl FnMut(&[u32]),
) -> Vec<Counted> {
    let mut unigrams = Counted { ngrams: vec![Ngram::default(); words], counts: vec![0; words] };
    for word in &mut positions {
        unigrams.counts[*word as usize] += 1;
    }
    observe(&positions);
    let mut levels = vec![unigrams];
    for length in 2..=order {
        let lower = &levels[length - 2].counts;
        let mut level = Counted::default();
        let mut known = HashMap::new();
        let mut before = NONE;
        for position in &mut positions {
            let (prefix, suffix) = (before, *position);
            before = suffix;
            if prefix == NONE || suffix == NONE || (length == 2 && suffix == START_ID.0) {
                *position = NONE;
                continue;
            }
            let fresh = level.ngrams.len() as u32;
            // Most long n-grams have a part that occurs once, and so need no hashing.
            let is_unique = lower[prefix as usize] == 1 || lower[suffix as usize] == 1;
            *position =
                if is_unique { fresh } else { *known.entry((prefix, suffix)).or_insert(fresh) };
            if *position == fresh {
                level.ngrams.push(Ngram { prefix, suffix, ..Ngram::default() });
                level.counts.push(0);
            }
            level.counts[*position as usize] += 1;
        }
        observe(&positions);
        levels.push(level);
    }
    levels
}

/// Below the highest order, counts the distinct words that come before each n-gram. Those
/// that start a sentence have none, and keep their plain counts.
fn adjust_counts(levels: &mut [Counted]) {
    for length in 1..levels.len() {
        let mut continuations = vec![0; levels[length - 1].counts.len()];
        for longer in &levels[length].ngrams {
            continuations[longer.suffix as usize] += 1;
        }
        for (count, continuations) in levels[length - 1].counts.iter_mut().zip(continuations) {
            if continuations > 0 {
                *count = continuations;
            }
        }
    }
    levels[0].counts[START_ID.index()] = 0;
}

/// What a count of 0, 1, 2, and 3 or more gives up, from how many n-grams have each count.
fn discounts(counts: &[u32]) -> Option<[f64; 4]> {
    let mut with_count = [0.0; 6];
    for &count in counts {
        with_count[count.min(5) as usize] += 1.0;
    }
    let y = with_count[1] / (with_count[1] + 2.0 * with_count[2]);
    let discount = |k: usize| {
        let discount = k as f64 - (k + 1) as f64 * y * with_count[k + 1] / with_count[k];
        (discount > 0.0 && discount <= k as f64).then_some(discount)
    };
    Some([0.0, discount(1)?, discount(2)?, discount(3)?])
}

fn interpolate(counted: Vec<Counted>) -> Vec<Vec<Ngram>> {
    let mut levels: Vec<Vec<Ngram>> = Vec::new();
    let mut fallen_back = Vec::new();
    // Unigrams share the empty context, and back off to every word but `<s>` alike.
    let mut lower = vec![1.0 / (counted[0].ngrams.len() - 1) as f64];
    for Counted { mut ngrams, counts } in counted {
        let discounts = discounts(&counts).unwrap_or_else(|| {
            fallen_back.push((levels.len() + 1).to_string());
            FALLBACK_DISCOUNTS
        });
        let discount = |count: u32| discounts[count.min(3) as usize];
        let mut contexts = vec![(0.0, 0.0); lower.len()];
        for (ngram, &count) in ngrams.iter().zip(&counts) {
            let (total, given_up) = &mut contexts[ngram.prefix as usize];
            *total += f64::from(count);
            *given_up += discount(count);
        }
        let probability = |(ngram, &count): (&mut Ngram, &u32)| {
            let (total, given_up) = contexts[ngram.prefix as usize];
            let probability = (f64::from(count) - discount(count)
                + given_up * lower[ngram.suffix as usize])
                / total;
            ngram.probability = (probability.log10() as f32).min(0.0);
            probability
        };
        lower = ngrams.iter_mut().zip(&counts).map(probability).collect();
        for (context, (total, given_up)) in levels.last_mut().into_iter().flatten().zip(contexts) {
            if total > 0.0 {
                context.backoff = (given_up / total).log10() as f32;
            }
        }
        levels.push(ngrams);
    }
    levels[0][START_ID.index()].probability = NEVER;
    if !fallen_back.is_empty() {
        tracing::warn!(
            "the text is too small or too regular to estimate Kneser-Ney discounts for order {}; \
             using the fallback discounts 0.5, 1 and 1.5",
            fallen_back.join(", ")
        );
    }
    levels
}
