//! Expected counts that all threads add to.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const ONE: f32 = (1 << 20) as f32;
/// Most posteriors are next to nothing, and not worth a trip to memory.
pub(crate) const NEGLIGIBLE: f32 = 1e-4;

/// Counts in fixed point, so that the order of the additions cannot change the sums.
pub(crate) struct Tally(Vec<AtomicU64>);

impl Tally {
    pub(crate) fn new(len: usize) -> Self {
        Self((0..len).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub(crate) fn add(&self, index: usize, count: f32) {
        if count > NEGLIGIBLE {
            self.0[index].fetch_add((count * ONE) as u64, Relaxed);
        }
    }

    /// Atomic additions wait for each other, so their cache lines are all fetched first.
    pub(crate) fn add_all(&self, counts: &[(u32, f32)]) {
        let fetch = |all, &(index, _): &(u32, f32)| all ^ self.0[index as usize].load(Relaxed);
        std::hint::black_box(counts.iter().fold(0, fetch));
        counts.iter().for_each(|&(index, count)| self.add(index as usize, count));
    }

    pub(crate) fn into_counts(self) -> Vec<f32> {
        self.0.into_iter().map(|count| count.into_inner() as f32 / ONE).collect()
    }
}
