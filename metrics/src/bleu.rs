//! BLEU (Papineni et al. 2002). Its statistics are the two lengths, then the matches and the
//! totals of each order.

use mori_text::WordId;

use crate::ngrams::{Ngrams, total};

pub(crate) const ORDER: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct References {
    ngrams: Ngrams<Option<WordId>>,
    lengths: Vec<usize>,
}

impl References {
    pub(crate) fn add(&mut self, words: &[Option<WordId>]) {
        self.ngrams.add(words, ORDER);
        self.lengths.push(words.len());
    }

    pub(crate) fn statistics(&self, words: &[Option<WordId>]) -> Vec<f64> {
        let nearest =
            self.lengths.iter().min_by_key(|&&length| (length.abs_diff(words.len()), length));
        let lengths = [words.len() as f64, nearest.map_or(0.0, |&length| length as f64)];
        lengths
            .into_iter()
            .chain(self.ngrams.matches::<ORDER>(words))
            .chain((0..ORDER).map(|index| total(words.len(), index)))
            .collect()
    }
}

#[inline]
fn brevity_penalty(statistics: &[f64]) -> f64 {
    if statistics[0] < statistics[1] { (1.0 - statistics[1] / statistics[0]).exp() } else { 1.0 }
}

/// The precision of each order that occurs. One with no match gets half a match, and the next
/// such a quarter.
#[inline]
fn precisions(statistics: &[f64]) -> impl Iterator<Item = f64> {
    let orders = statistics[2..2 + ORDER]
        .iter()
        .zip(&statistics[2 + ORDER..])
        .take_while(|(_, total)| **total > 0.0);
    orders.scan(1.0, |share, (&matches, total)| {
        *share /= if matches > 0.0 { 1.0 } else { 2.0 };
        Some(if matches > 0.0 { matches } else { *share } / total)
    })
}

/// For a lone sentence, the orders that it is too short for are left out.
#[inline]
pub(crate) fn score(statistics: &[f64], is_sentence: bool) -> f64 {
    let mean = match precisions(statistics)
        .fold((0, 1.0), |(orders, product), precision| (orders + 1, product * precision))
    {
        _ if statistics[2] <= 0.0 => return 0.0,
        (ORDER, product) => product.sqrt().sqrt(),
        (orders, product) if is_sentence => product.powf(1.0 / orders as f64),
        _ => return 0.0,
    };
    100.0 * brevity_penalty(statistics) * mean
}

pub(crate) fn details(statistics: &[f64]) -> String {
    let shown =
        precisions(statistics).filter(|_| statistics[2] > 0.0).chain([0.0; ORDER]).take(ORDER);
    let shown: Vec<String> = shown.map(|precision| format!("{:.1}", 100.0 * precision)).collect();
    let (hypothesis, reference) = (statistics[0], statistics[1]);
    let (penalty, ratio) =
        (brevity_penalty(statistics), if reference > 0.0 { hypothesis / reference } else { 0.0 });
    format!(
        "{} (BP = {penalty:.3} ratio = {ratio:.3} hyp_len = {hypothesis} ref_len = {reference})",
        shown.join("/")
    )
}
