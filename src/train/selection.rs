//! Which pairs are learned from, which are held out for tuning, and which are dropped.

use hashbrown::HashMap;
use mori_text::Pair;
use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::TrainOptions;

/// Fewer sentences than this tune worse than the default weights do.
const LEAST_HELD_OUT: usize = 100;
const MOST_HELD_OUT: usize = 1000;
/// Pairs are held out in runs of this many. Like a new document, a run repeats itself more than
/// it repeats the rest of the corpus.
const RUN: usize = 25;
/// The model that is tuned on held-out pairs learns from at most about this many others.
const MOST_IN_TRIAL: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    HeldOut,
    /// Left out of the model that is only for tuning, to save time.
    Skipped,
    Empty,
    OnlyCodes,
    TooLong,
    Unequal,
}

pub(super) fn fate((source, target): (usize, usize), options: &TrainOptions) -> Fate {
    let most = options.max_words.saturating_mul(if options.has_characters() { 4 } else { 1 });
    match (source.min(target), source.max(target)) {
        (0, _) => Fate::Empty,
        (_, longer) if longer > most.min(mori_align::MAX_WORDS) => Fate::TooLong,
        (shorter, longer) if longer as f64 > options.max_ratio * shorter as f64 => Fate::Unequal,
        _ => Fate::Kept,
    }
}

pub(super) fn keep<T>(
    items: impl IntoIterator<Item = T>,
    fates: &[Fate],
) -> impl Iterator<Item = T> {
    items.into_iter().zip(fates).filter(|(_, fate)| **fate == Fate::Kept).map(|(item, _)| item)
}

pub(super) fn report_dropped(fates: &[Fate], options: &TrainOptions) -> usize {
    let reasons = [
        (Fate::Empty, "a side is empty".to_owned()),
        (Fate::OnlyCodes, "a side has only codes, numbers and signs".to_owned()),
        (Fate::TooLong, format!("a side is longer than --max-words {}", options.max_words)),
        (
            Fate::Unequal,
            format!("one side is over {} times as long as the other", options.max_ratio),
        ),
    ];
    let report = |(fate, reason): (Fate, String)| {
        let count = fates.iter().filter(|&&own| own == fate).count();
        if let Some(first) = fates.iter().position(|&own| own == fate) {
            tracing::warn!(
                "dropped {count} of {} pairs because {reason}; the first is pair {}",
                fates.len(),
                first + 1
            );
        }
        count
    };
    reasons.into_iter().map(report).sum()
}

/// Sets aside a twentieth of the pairs. A source that is repeated stays, or tuning would learn
/// to trust rules that cover whole sentences.
pub(super) fn hold_out(pairs: &[Pair], fates: &mut [Fate], seed: u64) -> Vec<usize> {
    let mut repeats = HashMap::<&str, usize>::new();
    pairs.iter().for_each(|(source, _)| *repeats.entry(source).or_default() += 1);
    let candidates: Vec<usize> =
        keep(0..pairs.len(), fates).filter(|&index| repeats[&*pairs[index].0] == 1).collect();
    if candidates.len() < 10 * LEAST_HELD_OUT {
        tracing::info!(
            "the corpus is too small to hold out a development set, so the model keeps the default weights"
        );
        return Vec::new();
    }
    let mut runs = Vec::from_iter(candidates.chunks(RUN));
    runs.shuffle(&mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed));
    let count = (candidates.len() / 20).clamp(LEAST_HELD_OUT, MOST_HELD_OUT);
    let mut held_out: Vec<usize> = runs.into_iter().flatten().copied().take(count).collect();
    held_out.sort_unstable();
    tracing::info!("held out {count} pairs as the development set");
    held_out.iter().for_each(|&index| fates[index] = Fate::HeldOut);
    let step = pairs.len().div_ceil(MOST_IN_TRIAL);
    for (_, fate) in
        fates.iter_mut().enumerate().filter(|(at, fate)| at % step > 0 && **fate == Fate::Kept)
    {
        *fate = Fate::Skipped;
    }
    held_out
}
