//! Where the next word's link is likely to go, given where the last one went.
//!
//! Each frequent word has its own distribution (He 2007): what follows a Japanese particle is
//! nothing like what follows an adjective.

/// Jumps this long and longer share one probability for each direction.
const LONGEST: usize = 8;
pub(crate) const KINDS: usize = 2 * LONGEST + 1;
/// One distribution for the first link, one for the end, one for each frequent stem and one
/// for all other stems.
pub(crate) const CONTEXTS: usize = 3 + FREQUENT_STEMS;
const FREQUENT_STEMS: usize = 300;
/// How many jumps' worth of the overall distribution each stem starts with.
const PRIOR_JUMPS: f32 = 100.0;
/// The share of every distribution that is spread evenly.
const FLAT_SHARE: f32 = 0.1;
pub(crate) const START: usize = 0;
pub(crate) const END: usize = 1;

pub(crate) fn context(stem: u32) -> usize {
    2 + (stem as usize).min(FREQUENT_STEMS)
}

/// Positions count from 1, so that 0 is before the sentence.
#[inline]
pub(crate) fn kind(from: usize, to: usize) -> usize {
    (to + LONGEST).saturating_sub(from).min(2 * LONGEST)
}

/// For each context, a weight for each kind of jump.
#[derive(Clone, Debug)]
pub(crate) struct Jumps(pub(crate) Vec<[f32; KINDS]>);

impl Jumps {
    pub(crate) fn uniform() -> Self {
        Self(vec![[1.0; KINDS]; CONTEXTS])
    }

    /// With no corpus to learn from, a jump is the less likely the further it is from one step on.
    pub(crate) fn mostly_forward() -> Self {
        let weight = |own: usize| 1.0 / (1.0 + 2.0 * own.abs_diff(kind(0, 1)) as f32);
        Self(vec![std::array::from_fn(weight); CONTEXTS])
    }

    /// Each stem's counts are drawn towards those of all stems together.
    pub(crate) fn from_counts(counts: &[f32]) -> Self {
        let rows = counts.as_chunks::<KINDS>().0;
        let overall: [f32; KINDS] =
            std::array::from_fn(|kind| rows[2..].iter().map(|row| row[kind]).sum::<f32>() + 1.0);
        let prior = PRIOR_JUMPS / overall.iter().sum::<f32>();

        let smooth = |(context, row): (usize, &[f32; KINDS])| {
            let row: [f32; KINDS] = std::array::from_fn(|kind| {
                row[kind] + if context <= END { 1.0 } else { prior * overall[kind] }
            });
            let total: f32 = row.iter().sum();
            row.map(|count| (1.0 - FLAT_SHARE) * count / total + FLAT_SHARE / KINDS as f32)
        };
        Self(rows.iter().enumerate().map(smooth).collect())
    }

    /// Fills `row` with the probability of going from `from` to each position of a sentence.
    #[inline]
    pub(crate) fn fill(&self, context: usize, from: usize, row: &mut [f32]) {
        let weights = &self.0[context];
        let (far_back, near_end) =
            (from.saturating_sub(LONGEST), row.len().min(from + LONGEST - 1));
        let far_on = row.len() - near_end;
        row[..far_back].fill(weights[0] / far_back as f32);
        row[far_back..near_end]
            .copy_from_slice(&weights[far_back + 1 + LONGEST - from..][..near_end - far_back]);
        row[near_end..].fill(weights[KINDS - 1] / far_on as f32);
        let scale = 1.0 / row.iter().sum::<f32>();
        row.iter_mut().for_each(|probability| *probability *= scale);
    }

    /// The weight of ending a sentence of `len` words from `from`.
    pub(crate) fn ending(&self, from: usize, len: usize) -> f32 {
        let kind = kind(from, len + 1);
        self.0[END][kind] / if kind == KINDS - 1 { (len + 2 - LONGEST) as f32 } else { 1.0 }
    }
}
