//! Expected counts that all threads add to.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const ONE: f32 = (1 << 20) as f32;

/// Counts in fixed point, so that the order of the additions cannot change the sums.
pub(crate) struct Tally(Vec<AtomicU64>);

impl Tally {
    pub(crate) fn new(len: usize) -> Self {
        Self((0..len).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub(crate) fn add(&self, index: usize, count: f32) {
        // Most posteriors are next to nothing, and not worth a trip to memory.
        if count > 1e-4 {
            self.0[index].fetch_add((count * ONE) as u64, Relaxed);
        }
    }

    pub(crate) fn into_counts(self) -> Vec<f32> {
        self.0.into_iter().map(|count| count.into_inner() as f32 / ONE).collect()
    }
}
