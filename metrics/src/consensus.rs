//! Minimum-Bayes-risk selection in linear time (DeNero, Chiang and Knight 2009): each
//! candidate is scored by BLEU against the expected n-gram counts of them all.

use mori_text::{Vocabulary, split_words};

use crate::bleu::ORDER;
use crate::ngrams::{Ngrams, total};

/// The index of the candidate that agrees best with the others, or `None` if there are none.
/// Each is tokenised text with a log probability, which need not be normalised.
pub fn minimum_risk<'a>(candidates: impl IntoIterator<Item = (&'a str, f64)>) -> Option<usize> {
    let gains = consensus(candidates).into_iter().enumerate();
    gains.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|best| best.0)
}

/// How well each of such candidates agrees with the others: the logarithm of its expected BLEU.
pub fn consensus<'a>(candidates: impl IntoIterator<Item = (&'a str, f64)>) -> Vec<f64> {
    let (mut vocabulary, mut ngrams) = (Vocabulary::default(), Ngrams::default());
    let mut prepare = |(text, score)| {
        let (words, mut own): (Vec<_>, _) =
            (split_words(text).map(|word| vocabulary.intern(word)).collect(), Vec::new());
        ngrams.intern(&words, ORDER, |index, id| own.push((id, index)));
        own.sort_unstable();
        (words.len(), own, score)
    };
    let candidates: Vec<(usize, Vec<_>, f64)> = candidates.into_iter().map(&mut prepare).collect();
    let best = candidates.iter().map(|candidate| candidate.2).fold(f64::MIN, f64::max);
    let partition: f64 = candidates.iter().map(|candidate| (candidate.2 - best).exp()).sum();

    let (mut expected, mut expected_length) = (Vec::new(), 0.0);
    for (length, own, score) in &candidates {
        let probability = (score - best).exp() / partition;
        expected_length += probability * *length as f64;
        expected.resize(expected.len().max(own.last().map_or(0, |last| last.0 + 1)), 0.0);
        own.iter().for_each(|&(id, _)| expected[id] += probability);
    }
    let gain = |(length, own, _): &(usize, Vec<(usize, usize)>, f64)| {
        let mut matches = [0.0; ORDER];
        own.chunk_by(|a, b| a == b)
            .for_each(|same| matches[same[0].1] += expected[same[0].0].min(same.len() as f64));
        let precisions: f64 = (0..ORDER)
            .map(|index| ((matches[index] + 0.1) / (total(*length, index) + 0.1)).ln())
            .sum();
        precisions / ORDER as f64 + (1.0 - expected_length / (*length as f64).max(0.1)).min(0.0)
    };
    candidates.iter().map(gain).collect()
}
