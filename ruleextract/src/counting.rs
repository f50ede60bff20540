//! From the occurrences in one partition to distinct rules with their totals.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use mori_text::Result;
use mori_text::packed::varint;

use crate::partitions::{Partitions, share_of};
use crate::records::{Counted, Occurrence, Sides, Tally};

/// Counts are summed in fixed point, so that the order of the threads cannot change them.
const ONE: u64 = 1 << 30;
const LAST: u32 = u32::MAX;
/// This many bytes of occurrences are counted within a second-level cache.
const BATCH_BYTES: usize = 128 << 10;

fn to_count(fixed: u64) -> f32 {
    (fixed as f64 / ONE as f64) as f32
}

/// One pattern of links of one rule. A rule's patterns form a list, headed by its first.
struct Pattern {
    count: u64,
    /// Where its links are in the arena, after the rule's sides if it is the head.
    start: usize,
    occurrences: u32,
    next: u32,
}

/// Counts a partition, in batches that each hold all the occurrences of some target sides.
/// Dealing the records out once more costs less than the cache misses of one large table.
#[derive(Default)]
pub(crate) struct Batches {
    hasher: DefaultHashBuilder,
    batches: Vec<Vec<u8>>,
    counter: Counter,
}

impl Batches {
    /// Shows `visit` each distinct rule of a partition.
    pub(crate) fn count(
        &mut self,
        partitions: &Partitions,
        partition: usize,
        mut visit: impl FnMut(&Counted),
    ) -> Result<()> {
        let count = partitions.bytes(partition) / BATCH_BYTES + 1;
        self.batches.resize_with(count.max(self.batches.len()), Vec::new);
        partitions.drain(partition, |mut chunk| {
            while let (record, Some(occurrence)) = (chunk, Occurrence::take(&mut chunk)) {
                let batch = &mut self.batches
                    [share_of(self.hasher.hash_one(occurrence.sides.target), count)];
                batch.extend_from_slice(&record[..record.len() - chunk.len()]);
            }
        })?;
        for batch in &mut self.batches[..count] {
            self.counter.add(batch);
            self.counter.drain(&mut visit);
            batch.clear();
            // A frequent target side makes one batch large, and another one in the next partition.
            batch.shrink_to(2 * BATCH_BYTES);
        }
        Ok(())
    }
}

/// Merges occurrences. Its buffers serve one batch after another.
#[derive(Default)]
struct Counter {
    hasher: DefaultHashBuilder,
    arena: Vec<u8>,
    patterns: Vec<Pattern>,
    /// The hash of each rule's sides, and its first pattern.
    rules: HashTable<(u32, u32)>,
    heads: Vec<u32>,
}

/// Hash tables use both ends of a hash, and only 32 bits are kept.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Counter {
    fn add(&mut self, mut chunk: &[u8]) {
        while self.add_one(&mut chunk).is_some() {}
    }

    #[inline]
    fn add_one(&mut self, chunk: &mut &[u8]) -> Option<()> {
        let record = *chunk;
        Sides::take(chunk)?;
        let sides = &record[..record.len() - chunk.len()];
        varint::take_run(chunk)?;
        let links = &record[sides.len()..record.len() - chunk.len()];
        let count = ONE / u64::from(varint::take(chunk)?);

        let Self { hasher, arena, patterns, rules, heads } = self;
        let hash = hasher.hash_one(sides) as u32;
        let is_rule = |&(known, head): &(u32, u32)| {
            known == hash && arena[patterns[head as usize].start..].starts_with(sides)
        };
        let fresh = patterns.len() as u32;
        let start = arena.len();
        if let Some(&(_, head)) = rules.find(widen(hash), is_rule) {
            let (mut pattern, mut skip) = (&mut patterns[head as usize], sides.len());
            while !arena[pattern.start + skip..].starts_with(links) {
                let next = pattern.next;
                if next == LAST {
                    pattern.next = fresh;
                    arena.extend_from_slice(links);
                    patterns.push(Pattern { count, start, occurrences: 1, next });
                    return Some(());
                }
                (pattern, skip) = (&mut patterns[next as usize], 0);
            }
            pattern.count += count;
            pattern.occurrences = pattern.occurrences.saturating_add(1);
        } else {
            rules.insert_unique(widen(hash), (hash, fresh), |&(hash, _)| widen(hash));
            heads.push(fresh);
            arena.extend_from_slice(&record[..sides.len() + links.len()]);
            patterns.push(Pattern { count, start, occurrences: 1, next: LAST });
        }
        Some(())
    }

    /// Shows `visit` each distinct rule, and starts afresh.
    fn drain(&mut self, mut visit: impl FnMut(&Counted)) {
        let mut targets: Vec<(&[u8], u64, u32)> = Vec::new();
        let mut known = HashTable::with_capacity(self.heads.len() / 2);
        let mut target_of = Vec::with_capacity(self.heads.len());
        for (sides, _, count, _) in self.merged() {
            let hash = self.hasher.hash_one(sides.target) as u32;
            let is_target = |&(other, index): &(u32, u32)| {
                other == hash && targets[index as usize].0 == sides.target
            };
            let entry = known.entry(widen(hash), is_target, |&(hash, _)| widen(hash));
            let index = entry.or_insert((hash, targets.len() as u32)).get().1;
            match targets.get_mut(index as usize) {
                Some((_, total, rules)) => (*total, *rules) = (*total + count, *rules + 1),
                None => targets.push((sides.target, count, 1)),
            }
            target_of.push(index);
        }
        for ((sides, links, count, occurrences), index) in self.merged().zip(target_of) {
            let (_, total, rules) = targets[index as usize];
            let rule = Tally { count: to_count(count), items: occurrences };
            visit(&Counted {
                sides,
                links,
                rule,
                target: Tally { count: to_count(total), items: rules },
            });
        }
        self.arena.clear();
        self.patterns.clear();
        self.rules.clear();
        self.rules.shrink_to(BATCH_BYTES / 16, |&(hash, _)| widen(hash));
        self.heads.clear();
    }

    /// Each rule with its commonest links, its count and its number of occurrences.
    fn merged(&self) -> impl Iterator<Item = (Sides<'_>, &[u8], u64, u32)> {
        self.heads.iter().filter_map(|&head| {
            let mut pattern = &self.patterns[head as usize];
            let mut bytes = &self.arena[pattern.start..];
            let sides = Sides::take(&mut bytes)?;
            let mut best = (pattern.count, varint::take_run(&mut bytes)?);
            let (mut count, mut occurrences) = (pattern.count, pattern.occurrences);
            while let Some(next) = self.patterns.get(pattern.next as usize) {
                pattern = next;
                best =
                    best.max((pattern.count, varint::take_run(&mut &self.arena[pattern.start..])?));
                count += pattern.count;
                occurrences = occurrences.saturating_add(pattern.occurrences);
            }
            Some((sides, best.1, count, occurrences))
        })
    }
}
