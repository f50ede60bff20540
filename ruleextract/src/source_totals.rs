//! The second pass: counts the occurrences of the source sides that may have lost singletons.
//!
//! Most rules of a large corpus are singletons that the first pass drops, and yet they count
//! towards the probabilities of the other rules of their source sides. Finding them again costs
//! about as much time as carrying them along would, and no disk.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use hashbrown::HashMap;
use mori_text::Result;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::Resources;
use crate::occurrences::{RuleFinder, Task};
use crate::partitions::Partitions;
use crate::records::Counted;
use crate::threads::share;

/// Stands for a source side. It is never 0, which marks an empty slot.
#[inline]
pub(crate) fn side_hash(source: &[u8]) -> u64 {
    xxh3_64(source).max(1)
}

#[derive(Default)]
struct Slot {
    hash: u64,
    partition: u32,
    occurrences: AtomicU32,
}

/// A table with linear probing. It is far larger than any cache, and unlike a library's table it
/// lets the misses of many lookups overlap.
struct Table(Vec<Slot>);

impl Table {
    const BYTES_A_SIDE: usize = 3 * size_of::<Slot>() / 2;

    fn new(sides: Vec<(usize, Vec<u64>)>) -> Self {
        let count: usize = sides.iter().map(|(_, hashes)| hashes.len()).sum();
        let mut table = Self((0..count * 3 / 2 + 1).map(|_| Slot::default()).collect());
        for (partition, hashes) in sides {
            for run in hashes.chunks(256) {
                table.preload(run);
                for &hash in run {
                    let at = table.place_of(hash);
                    (table.0[at].hash, table.0[at].partition) = (hash, partition as u32);
                }
            }
        }
        table
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        ((u128::from(hash) * self.0.len() as u128) >> 64) as usize
    }

    /// The slot that has this hash, or the empty one that would get it.
    #[inline]
    fn place_of(&self, hash: u64) -> usize {
        let mut at = self.home(hash);
        while self.0[at].hash != hash && self.0[at].hash != 0 {
            at = if at + 1 == self.0.len() { 0 } else { at + 1 };
        }
        at
    }

    /// Brings slots into the cache, in a loop without branches that the processor can run ahead in.
    fn preload(&self, hashes: &[u64]) {
        std::hint::black_box(
            hashes.iter().fold(0, |all, &hash| all ^ self.0[self.home(hash)].hash),
        );
    }

    fn count(&self, hashes: &[u64]) {
        for run in hashes.chunks(256) {
            self.preload(run);
            for &hash in run {
                let slot = &self.0[self.place_of(hash)];
                if slot.hash != 0 {
                    slot.occurrences.fetch_add(1, Relaxed);
                }
            }
        }
    }
}

/// For each partition of source sides, the hashes of some of them with their occurrences.
pub(crate) struct SourceTotals(Partitions);

impl SourceTotals {
    /// Reads the corpus once for as many of the source sides as fit in memory.
    pub(crate) fn count(
        task: Task,
        by_source: &Partitions,
        rule_count: u64,
        resources: &Resources,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let (count, memory) = (by_source.len(), resources.memory);
        let totals = Self(Partitions::new(count, memory / 16, memory / 16, resources));
        if rule_count <= task.options.min_rules_to_prune {
            return Ok(totals);
        }
        let (most_sides, wave) =
            ((memory / 2 / (Table::BYTES_A_SIDE + 8)).max(1), 2 * rayon::current_num_threads());
        let mut next = 0;
        while next < count {
            let (first, mut sides, mut side_count) = (next, Vec::new(), 0);
            while next < count && side_count < most_sides {
                let partitions = next..count.min(next + wave);
                next = partitions.end;
                let find =
                    |partition| Ok((partition, droppable_sides(task, by_source, partition)?));
                for found in partitions.into_par_iter().map(find).collect::<Result<Vec<_>>>()? {
                    side_count += found.1.len();
                    sides.push(found);
                }
            }
            if side_count > 0 {
                let part = (next - first) as f64;
                let report = |done| progress((first as f64 + done * part) / count as f64);
                totals.fill(task, &Table::new(sides), report)?;
            }
        }
        Ok(totals)
    }

    fn fill(&self, task: Task, table: &Table, progress: impl Fn(f64) + Sync) -> Result<()> {
        share(task.corpus.links.len(), progress, |pairs| {
            let (mut finder, mut hashes) = (RuleFinder::new(task), Vec::new());
            for pair in pairs {
                hashes.clear();
                finder.for_each_droppable(pair, |source| hashes.push(side_hash(source)));
                table.count(&hashes);
            }
            Ok(())
        })?;
        let mut writer = self.0.writer();
        for slot in table.0.iter().filter(|slot| slot.hash != 0) {
            writer.push(slot.partition as usize, |out| {
                out.extend(slot.hash.to_le_bytes());
                out.extend(slot.occurrences.load(Relaxed).to_le_bytes());
            });
        }
        writer.finish()
    }

    /// Takes out the occurrences of the sides of one partition, by their [`side_hash`].
    pub(crate) fn take(&self, partition: usize) -> Result<HashMap<u64, u32>> {
        let mut totals = HashMap::with_capacity(self.0.bytes(partition) / 12);
        self.0.drain(partition, |chunk| {
            totals.extend(chunk.as_chunks::<12>().0.iter().map(|&[hash @ .., a, b, c, d]| {
                (u64::from_le_bytes(hash), u32::from_le_bytes([a, b, c, d]))
            }))
        })?;
        Ok(totals)
    }
}

/// The hashes of the source sides in a partition whose singletons are dropped.
fn droppable_sides(task: Task, by_source: &Partitions, partition: usize) -> Result<Vec<u64>> {
    let mut hashes = hashbrown::HashSet::new();
    by_source.read(partition, |mut chunk| {
        while let Some(Counted { sides, .. }) = Counted::take(&mut chunk) {
            if task.options.is_droppable(task.alphabet.words_and_gaps(sides.source)) {
                hashes.insert(side_hash(sides.source));
            }
        }
    })?;
    Ok(hashes.into_iter().collect())
}
