//! What is known of a pair before it is parsed, to prune by.
//!
//! Every derivation uses each word once, so dividing a word's rules by one number changes no
//! ranking of whole derivations. It does make parts that cover different words comparable, if
//! the number is what that word will cost anyway. Sinkhorn's balancing finds such numbers: after
//! it, the rules of each word sum to one, like the posteriors of a matching that ignores order.

use super::chart::Cell;
use super::grammar::Weights;

const ROUNDS: usize = 10;

/// The balanced rules of one pair.
pub(super) struct Estimates {
    lengths: [usize; 2],
    /// A row for each source word.
    links: Vec<f64>,
    pub(super) unlinked: [Vec<f64>; 2],
    /// The log probability that the words before each position are expected to have.
    before: [Vec<f64>; 2],
}

impl Estimates {
    pub(super) fn new(weights: &Weights) -> Self {
        // Each leaf but one brings a bracket with it.
        let bracket = weights.brackets[0].max(weights.brackets[1]);
        let probabilities = |weights: &Vec<f64>| -> Vec<f64> {
            weights.iter().map(|weight| (weight + bracket).exp()).collect()
        };
        let mut links = probabilities(&weights.links);
        let mut unlinked = weights.unlinked.each_ref().map(probabilities);
        let lengths = weights.lengths();

        // Dividing by the square roots, on both sides at once, favours neither language.
        let mut divisors = lengths.map(|length| vec![1.0; length]);
        let mut sums = unlinked.clone();
        for _ in 0..ROUNDS {
            sums.clone_from(&unlinked);
            let [by_source, by_target] = &mut sums;
            for (row, source) in links.chunks_exact(lengths[1]).zip(by_source.iter_mut()) {
                *source += row.iter().sum::<f64>();
                by_target.iter_mut().zip(row).for_each(|(target, link)| *target += link);
            }
            by_source.iter_mut().chain(&mut *by_target).for_each(|sum| *sum = sum.sqrt().recip());
            for (row, source) in links.chunks_exact_mut(lengths[1]).zip(&*by_source) {
                row.iter_mut().zip(&*by_target).for_each(|(link, target)| *link *= source * target);
            }
            let words = unlinked.iter_mut().flatten().zip(divisors.iter_mut().flatten());
            for ((unlinked, divisor), scale) in words.zip(sums.iter().flatten()) {
                *unlinked *= scale;
                *divisor /= scale;
            }
        }
        let before = divisors.map(|divisors| running_sums(divisors.into_iter().map(f64::ln)));
        Self { lengths, links, unlinked, before }
    }

    /// The balanced weight of linking a word of `side` with one of the other side.
    #[inline]
    pub(super) fn link(&self, side: usize, word: usize, other: usize) -> f64 {
        let [source, target] = if side == 0 { [word, other] } else { [other, word] };
        self.links[source * self.lengths[1] + target]
    }

    /// The log probability that the words of a cell are expected to have.
    #[inline]
    pub(super) fn of(&self, cell: Cell) -> f64 {
        let of_side = |side: usize| {
            self.before[side][cell.span(side).end] - self.before[side][cell.span(side).start]
        };
        of_side(0) + of_side(1)
    }
}

/// The sum of the first 0, 1, 2 … terms.
pub(super) fn running_sums(terms: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let sums = std::iter::once(0.0).chain(terms).map(|term| {
        sum += term;
        sum
    });
    sums.collect()
}
