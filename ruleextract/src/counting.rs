//! From the occurrences in one partition to distinct rules with their totals.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use mori_text::Result;

use crate::partitions::{Partitions, share_of};
use crate::records::{Counted, Occurrence, Sides, Tally};
use crate::scoring::Frequencies;

/// Counts are summed in fixed point, so that the order of the threads cannot change them.
const ONE: u64 = 1 << 30;
const LAST: u32 = u32::MAX;
/// This many bytes of occurrences are counted within a second-level cache.
pub(crate) const BATCH_BYTES: usize = 128 << 10;

fn to_count(fixed: u64) -> f32 {
    (fixed as f64 / ONE as f64) as f32
}

/// Cuts a partition into batches that each hold all the occurrences of some target sides.
/// Dealing the records out once more costs less than the cache misses of one large table.
#[derive(Default)]
pub(crate) struct Batches {
    hasher: DefaultHashBuilder,
    batches: Vec<Vec<u8>>,
}

impl Batches {
    /// Empties a partition, and shows `visit` each of its batches.
    pub(crate) fn drain(
        &mut self,
        partitions: &Partitions,
        partition: usize,
        mut visit: impl FnMut(&[u8]),
    ) -> Result<()> {
        let bytes = partitions.bytes(partition);
        let count = if bytes < 4 * BATCH_BYTES { 1 } else { bytes / BATCH_BYTES };
        self.batches.resize_with(count.max(self.batches.len()), Vec::new);
        partitions.drain(partition, |mut chunk| {
            if count == 1 {
                return self.batches[0].extend_from_slice(chunk);
            }
            while let (record, Some(occurrence)) = (chunk, Occurrence::take(&mut chunk)) {
                let batch = share_of(self.hasher.hash_one(occurrence.sides.target), count);
                self.batches[batch].extend_from_slice(&record[..record.len() - chunk.len()]);
            }
        })?;
        for batch in &mut self.batches[..count] {
            visit(batch);
            batch.clear();
            // A frequent target side makes one batch large, and another one in the next partition.
            batch.shrink_to(if count == 1 { 4 } else { 2 } * BATCH_BYTES);
        }
        Ok(())
    }
}

/// One pattern of links of one rule. A rule's patterns form a list.
#[derive(Clone, Copy)]
struct Pattern<'a> {
    links: &'a [u8],
    count: u64,
    next: u32,
}

struct Rule<'a> {
    key: &'a [u8],
    first: Pattern<'a>,
    occurrences: u32,
    target: u32,
    is_droppable: bool,
}

struct Target<'a> {
    side: &'a [u8],
    count: u64,
    rules: u32,
}

/// The distinct rules of a batch.
pub(crate) struct Counts<'a> {
    rules: Vec<Rule<'a>>,
    /// The patterns that are not their rule's first.
    patterns: Vec<Pattern<'a>>,
    targets: Vec<Target<'a>>,
}

impl<'a> Counts<'a> {
    pub(crate) fn new(mut batch: &'a [u8]) -> Self {
        // A record has about 25 bytes, and a batch of more than the usual size is mostly repeats.
        let expected = batch.len().min(4 * BATCH_BYTES) / 20;
        let (mut rules, mut targets): (Vec<Rule>, Vec<Target>) =
            (Vec::with_capacity(expected), Vec::with_capacity(expected));
        let (mut patterns, hasher) = (Vec::<Pattern>::new(), DefaultHashBuilder::default());
        let [mut by_key, mut by_target] = [expected; 2].map(HashTable::<u32>::with_capacity);

        while let Some(occurrence) = Occurrence::take(&mut batch) {
            let Occurrence { sides, key, links, shared_by, is_droppable } = occurrence;
            let count = if shared_by == 1 { ONE } else { ONE / u64::from(shared_by) };
            let own = Pattern { links, count, next: LAST };
            let key_of = |&index: &u32| rules[index as usize].key;
            let rehash = |index: &u32| hasher.hash_one(key_of(index));
            match by_key.entry(hasher.hash_one(key), |index| key_of(index) == key, rehash) {
                Entry::Occupied(known) => {
                    let rule = &mut rules[*known.get() as usize];
                    rule.occurrences = rule.occurrences.saturating_add(1);
                    targets[rule.target as usize].count += count;
                    add_pattern(&mut rule.first, &mut patterns, own);
                }
                Entry::Vacant(vacant) => {
                    vacant.insert(rules.len() as u32);
                    let side_of = |&index: &u32| targets[index as usize].side;
                    let entry = by_target.entry(
                        hasher.hash_one(sides.target),
                        |index| side_of(index) == sides.target,
                        |index| hasher.hash_one(side_of(index)),
                    );
                    let target = *entry.or_insert(targets.len() as u32).get();
                    match targets.get_mut(target as usize) {
                        Some(known) => {
                            (known.count, known.rules) = (known.count + count, known.rules + 1)
                        }
                        None => targets.push(Target { side: sides.target, count, rules: 1 }),
                    }
                    rules.push(Rule { key, first: own, occurrences: 1, target, is_droppable });
                }
            }
        }
        Self { rules, patterns, targets }
    }

    pub(crate) fn rule_count(&self) -> u64 {
        self.rules.len() as u64
    }

    /// Adds every rule to `frequencies`, and shows `visit` each with its commonest links. If
    /// `drops`, it passes over the singletons that a large grammar drops.
    pub(crate) fn for_each(
        &self,
        drops: bool,
        frequencies: &mut Frequencies,
        mut visit: impl FnMut(&Counted),
    ) {
        for &Rule { mut key, first, occurrences, target, is_droppable } in &self.rules {
            frequencies.add(occurrences);
            if drops && is_droppable && occurrences == 1 && first.count == ONE {
                continue;
            }
            let (mut pattern, mut best, mut count) =
                (first, (first.count, first.links), first.count);
            while let Some(&next) = self.patterns.get(pattern.next as usize) {
                (pattern, best, count) =
                    (next, best.max((next.count, next.links)), count + next.count);
            }
            let target = &self.targets[target as usize];
            visit(&Counted {
                sides: Sides::take(&mut key).expect("a key that was read before"),
                links: best.1,
                rule: Tally { count: to_count(count), items: occurrences },
                target: Tally { count: to_count(target.count), items: target.rules },
            });
        }
    }
}

/// Adds the count of `own` to the equal pattern in the list that starts with `first`.
#[inline]
fn add_pattern<'a>(first: &mut Pattern<'a>, others: &mut Vec<Pattern<'a>>, own: Pattern<'a>) {
    if first.links == own.links {
        first.count += own.count;
        return;
    }
    let mut next = first.next;
    while let Some(pattern) = others.get_mut(next as usize) {
        if pattern.links == own.links {
            pattern.count += own.count;
            return;
        }
        next = pattern.next;
    }
    let next = std::mem::replace(&mut first.next, others.len() as u32);
    others.push(Pattern { next, ..own });
}
