//! The first pass: counts the rules and their target sides, round by round.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use hashbrown::DefaultHashBuilder;
use mori_text::{Result, WordId};

use crate::counting::{BATCH_BYTES, Batches, Counts};
use crate::occurrences::{RuleFinder, Task};
use crate::partitions::{Partitions, share_of};
use crate::plan::{MAX_PARTITIONS, Round, Rounds, Sample};
use crate::scoring::Frequencies;
use crate::threads::share;
use crate::{Resources, warn_if_disk_is_short};

/// A round has this many bytes of occurrences for each thread, if the memory allows it.
const ROUND_BYTES: usize = 32 << 20;

/// Counted rules, waiting to be scored.
pub(crate) struct CountedRules {
    /// All but the singletons that were dropped.
    pub(crate) by_source: Partitions,
    /// These include the singletons.
    pub(crate) frequencies: Frequencies,
}

/// Counts the rules of one of several shards, which are numbered from 0.
pub(crate) fn count(
    task: Task,
    shard: (usize, usize),
    resources: &Resources,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<CountedRules> {
    let (sample, threads) = (Sample::new(task), rayon::current_num_threads());
    let round_bytes = (ROUND_BYTES * threads).min(resources.memory / 8).max(BATCH_BYTES);
    let largest = if task.is_anchored() { round_bytes as f64 / sample.bytes as f64 } else { 2.0 };
    let mut rounds = Rounds::new(&task.corpus.target, shard, largest);
    if !task.is_anchored() {
        // There may be rules without target words, so no sentence can be passed over.
        let every = || (0..task.corpus.target.len() as u32).collect();
        rounds.all.iter_mut().for_each(|round| round.sentences = every());
    }
    let total: f64 = rounds.all.iter().map(|round| round.share).sum();
    let bytes_of = |share: f64| (share * sample.bytes as f64) as usize;

    // Where singletons are dropped, the other rules take about a tenth of the occurrences' bytes.
    let room = resources.memory / 8 * 3;
    let drops = task.options.is_droppable((task.options.max_source_symbols.saturating_sub(1), 1));
    let kept = bytes_of(total * if drops { 0.1 } else { 0.8 });
    let first_round = rounds.all.first().map_or(0, |round| bytes_of(round.share));
    let spilled = kept.max(first_round).saturating_sub(room) as u64;
    warn_if_disk_is_short(&resources.temporary_folder, spilled, "extraction");

    let by_source = Partitions::new(sample.partition_count(), kept, room, resources);
    // The open chunks outlive the rounds, which would each leave a small one in every partition.
    let idle_writers = Mutex::new(Vec::new());
    let idle = || idle_writers.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut frequencies, rules_so_far, mut done) =
        (Frequencies::default(), AtomicU64::new(0), 0.0);
    for (number, round) in (0..).zip(&rounds.all) {
        let report = |part: f64| progress((done + part * round.share) / total);
        let bytes = bytes_of(round.share);
        let count = (bytes / BATCH_BYTES).clamp(4 * threads, MAX_PARTITIONS.max(4 * threads));
        let by_target = Partitions::new(count, bytes, room, resources);
        let is_wanted = |word: WordId| rounds.of_word[word.index()] == number;
        find_occurrences(task, round, is_wanted, &by_target, |part| report(part / 2.0))?;

        let count_partitions = |partitions: &mut dyn Iterator<Item = usize>| {
            let (mut batches, mut frequencies) = (Batches::default(), Frequencies::default());
            let mut writer = idle().pop().unwrap_or_else(|| by_source.writer());
            for partition in partitions {
                batches.drain(&by_target, partition, |batch| {
                    // Singletons that pass before the grammar is known to be large are dropped
                    // when they are scored.
                    let counts = Counts::new(batch);
                    let known = rules_so_far.fetch_add(counts.rule_count(), Relaxed);
                    counts.for_each(
                        known > task.options.min_rules_to_prune,
                        &mut frequencies,
                        |rule| {
                            writer
                                .push(sample.partition_of(rule.sides.source), |out| rule.write(out))
                        },
                    );
                })?;
                writer.check()?;
            }
            idle().push(writer);
            Ok(frequencies)
        };
        let parts = share(count, |part| report(0.5 + part / 2.0), count_partitions)?;
        frequencies = parts.into_iter().fold(frequencies, Frequencies::merge);
        done += round.share;
    }
    let writers = idle_writers.into_inner().unwrap_or_else(PoisonError::into_inner);
    writers.into_iter().try_for_each(|writer| writer.finish())?;
    Ok(CountedRules { by_source, frequencies })
}

/// Sends each occurrence of a round to the partition of its target side.
fn find_occurrences(
    task: Task,
    round: &Round,
    is_wanted: impl Fn(WordId) -> bool + Sync,
    by_target: &Partitions,
    progress: impl Fn(f64) + Sync,
) -> Result<()> {
    let (hasher, corpus) = (DefaultHashBuilder::default(), task.corpus);
    let find = |jobs: &mut dyn Iterator<Item = usize>| {
        let (mut finder, mut writer) = (RuleFinder::new(task), by_target.writer());
        for job in jobs {
            // The corpus has each sentence once for each way of linking it.
            let sentence = round.sentences[job] as usize;
            for pair in (sentence..corpus.links.len()).step_by(corpus.target.len()) {
                finder.for_each(pair, &is_wanted, |record, target| {
                    let partition = share_of(hasher.hash_one(target), by_target.len());
                    writer.push(partition, |out| out.extend_from_slice(record));
                });
            }
            writer.check()?;
        }
        writer.finish()
    };
    share(round.sentences.len(), progress, find).map(drop)
}
