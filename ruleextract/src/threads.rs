//! Shares numbered jobs among the threads, each of which keeps its own buffers.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mori_text::Result;
use rayon::prelude::*;

/// Runs `work` once on each thread, handing out the numbers below `count` as they are asked for.
pub(crate) fn share<T: Send>(
    count: usize,
    progress: impl Fn(f64) + Sync,
    work: impl Fn(&mut dyn Iterator<Item = usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (next, threads) = (AtomicUsize::new(0), rayon::current_num_threads());
    // Small jobs go out in runs, so that the threads seldom meet at the counter.
    let step = (count / (256 * threads)).clamp(1, 64);
    let take = || {
        let first = Some(next.fetch_add(step, Relaxed)).filter(|&first| first < count)?;
        progress(first as f64 / count as f64);
        Some(first..count.min(first + step))
    };
    let run = |_| {
        work(&mut std::iter::from_fn(take).flatten()).inspect_err(|_| next.store(count, Relaxed))
    };
    (0..threads).into_par_iter().map(run).collect()
}
