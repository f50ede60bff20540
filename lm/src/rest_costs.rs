//! Better guesses for words whose left context is not known yet.
//!
//! A smoothed model's short n-grams are what is left after backing off, so they misjudge the
//! first words of a fragment: "Francisco" is rare as a Kneser-Ney unigram and common in text.
//! The guess used here is the word's probability averaged over the histories that the model
//! itself would generate. It steers pruning only; a sentence's score does not depend on it.

use crate::ngrams::{END_ID, Ngram, START_ID};

/// Corrections are stored as `i8` multiples of this.
pub(crate) const STEP: f32 = 1.0 / 32.0;

/// A search chooses its joins, so a first word does better than its average. Without this
/// allowance, estimates favour long rules, whose inner words already have their contexts.
const OPTIMISM: f32 = 0.4;

/// For each n-gram below the highest order, its guess minus its probability, in steps.
pub(crate) fn corrections(levels: &[Vec<Ngram>]) -> Vec<Vec<i8>> {
    let frequencies = frequencies(levels);
    let total: f32 = frequencies[0].iter().sum();
    let correct = |level: usize| {
        let correction = |(ngram, frequency): (&Ngram, &f32)| {
            let context =
                if level == 0 { total } else { frequencies[level - 1][ngram.prefix as usize] };
            let difference = (frequency / context).log10().min(0.0) - ngram.probability
                + if level == 0 { OPTIMISM } else { 0.0 };
            if *frequency > 0.0 && difference.is_finite() {
                (difference / STEP).round() as i8
            } else {
                0
            }
        };
        levels[level].iter().zip(&frequencies[level]).map(correction).collect()
    };
    (0..levels.len() - 1).map(correct).collect()
}

/// How often each n-gram ends at a word of text drawn from the model, by power iteration.
fn frequencies(levels: &[Vec<Ngram>]) -> Vec<Vec<f32>> {
    let linear = |value: fn(&Ngram) -> f32| -> Vec<Vec<f32>> {
        let power = |ngram| (value(ngram) * std::f32::consts::LN_10).exp();
        levels.iter().map(|level| level.iter().map(power).collect()).collect()
    };
    let (probabilities, backoffs) =
        (linear(|ngram| ngram.probability), linear(|ngram| ngram.backoff));
    // How often each n-gram is the longest that matches.
    let mut longest: Vec<Vec<f32>> = levels.iter().map(|level| vec![0.0; level.len()]).collect();
    longest[0].clone_from(&probabilities[0]);
    let mut consulted = longest.clone();

    for _ in 0..levels.len().min(6) + 2 {
        // How often each context is consulted: as the longest, or by backing off to it.
        std::mem::swap(&mut consulted, &mut longest);
        let ended = take_sentence_ends(levels, &mut consulted);
        consulted[0][START_ID.index()] = ended;
        add_to_suffixes(levels, &mut consulted, |level, index| backoffs[level][index]);
        let everywhere: f32 =
            consulted[0].iter().zip(&backoffs[0]).map(|(mass, backoff)| mass * backoff).sum();

        // An n-gram is used when its context is consulted and no longer one had the word.
        longest[0].fill(everywhere);
        for level in 1..levels.len() {
            let (lower, upper) = longest.split_at_mut(level);
            for (ngram, mass) in levels[level].iter().zip(&mut upper[0]) {
                *mass = consulted[level - 1][ngram.prefix as usize];
                lower[level - 1][ngram.suffix as usize] -=
                    *mass * backoffs[level - 1][ngram.prefix as usize];
            }
        }
        for (mass, probability) in longest.iter_mut().flatten().zip(probabilities.iter().flatten())
        {
            *mass = mass.max(0.0) * probability;
        }
    }
    add_to_suffixes(levels, &mut longest, |_, _| 1.0);
    longest[0][START_ID.index()] = 0.0;
    longest
}

fn add_to_suffixes(
    levels: &[Vec<Ngram>],
    masses: &mut [Vec<f32>],
    factor: impl Fn(usize, usize) -> f32,
) {
    for level in (1..levels.len()).rev() {
        let (lower, upper) = masses.split_at_mut(level);
        for (index, (ngram, mass)) in levels[level].iter().zip(&upper[0]).enumerate() {
            lower[level - 1][ngram.suffix as usize] += mass * factor(level, index);
        }
    }
}

/// Removes and returns the mass of the n-grams that end in `</s>`, which `<s>` follows.
fn take_sentence_ends(levels: &[Vec<Ngram>], masses: &mut [Vec<f32>]) -> f32 {
    let mut ends: Vec<bool> = (0..levels[0].len()).map(|word| word == END_ID.index()).collect();
    let mut ended = std::mem::take(&mut masses[0][END_ID.index()]);
    for (level, masses) in levels.iter().zip(masses).skip(1) {
        ends = level.iter().map(|ngram| ends[ngram.suffix as usize]).collect();
        ended += masses
            .iter_mut()
            .zip(&ends)
            .filter(|(_, ends)| **ends)
            .map(|(mass, _)| std::mem::take(mass))
            .sum::<f32>();
    }
    ended
}
