//! The three passes, on all cores.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use hashbrown::{DefaultHashBuilder, HashMap};
use mori_grammar::{Names, Rules};
use mori_text::Result;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::alphabet::Alphabet;
use crate::counting::Batches;
use crate::lexicon::Lexicon;
use crate::occurrences::RuleFinder;
use crate::partitions::{Partitions, share_of};
use crate::records::{Counted, sort_key};
use crate::scoring::{Frequencies, Scorer};
use crate::{AlignedCorpus, Options, Resources};

/// Partitions of this many occurrences are sorted mostly within the cache.
const OCCURRENCES_PER_PARTITION: usize = 50_000;
const MAX_PARTITIONS: usize = 2048;
const LARGEST_TARGET_PARTITION: usize = 32 << 20;
const LARGEST_CHUNK: usize = 128 << 10;
const SAMPLED_PAIRS: usize = 1000;

/// The counted rules of a corpus, waiting to be scored.
pub struct Extraction {
    options: Options,
    alphabet: Alphabet,
    lexicon: Lexicon,
    frequencies: Frequencies,
    by_source: Partitions,
    /// Most rules of a large corpus are singletons that will be dropped. They count only towards
    /// the totals of their source sides, so they travel as a hash of that.
    dropped: Partitions,
}

/// Runs `work` once on each thread, handing out the numbers below `count` as they are asked for.
fn share<T: Send>(
    count: usize,
    progress: impl Fn(f64) + Sync,
    work: impl Fn(&mut dyn Iterator<Item = usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let take = || {
        Some(next.fetch_add(1, Relaxed))
            .filter(|&job| job < count)
            .inspect(|&job| progress(job as f64 / count as f64))
    };
    let run = |_| work(&mut std::iter::from_fn(take)).inspect_err(|_| next.store(count, Relaxed));
    (0..rayon::current_num_threads()).into_par_iter().map(run).collect()
}

impl Extraction {
    /// Extracts and counts every rule. `progress` hears the fraction done.
    pub fn count(
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let mut alphabet = Alphabet::new(corpus, options);
        let sample = Sample::new(RuleFinder::new(corpus, &alphabet, options), corpus.links.len());
        // Half of the memory holds records, an eighth the threads' open chunks, and the
        // partitions being worked on get the rest.
        let (room, threads) =
            (Arc::new(AtomicUsize::new(resources.memory / 2)), rayon::current_num_threads());
        let partitions = |count: usize| {
            let open_chunk = resources.memory / 16 / (count * threads);
            let chunk_bytes = 1 << open_chunk.clamp(1 << 10, LARGEST_CHUNK).ilog2();
            Partitions::new(
                count,
                chunk_bytes,
                Arc::clone(&room),
                resources.temporary_folder.clone(),
            )
        };

        let partition_bytes = (resources.memory / 16 / threads).clamp(1, LARGEST_TARGET_PARTITION);
        let by_target = partitions(
            (sample.corpus_bytes / partition_bytes)
                .clamp(16 * threads, MAX_PARTITIONS.max(16 * threads)),
        );
        let hasher = DefaultHashBuilder::default();
        share(
            corpus.links.len(),
            |done| progress(done / 2.0),
            |pairs| {
                let mut finder = RuleFinder::new(corpus, &alphabet, options);
                let mut writer = by_target.writer();
                for pair in pairs {
                    finder.for_each(pair, |occurrence| {
                        let partition =
                            share_of(hasher.hash_one(occurrence.sides.target), by_target.len());
                        writer.push(partition, |out| occurrence.write(out));
                    });
                    writer.check()?;
                }
                writer.finish()
            },
        )?;

        let splitters = sample.splitters();
        let [by_source, dropped] = [splitters.len() + 1; 2].map(partitions);
        let rules_so_far = AtomicU64::new(0);
        let frequencies = share(
            by_target.len(),
            |done| progress(0.5 + done / 2.0),
            |partitions| {
                let (mut batches, mut frequencies) = (Batches::default(), Frequencies::default());
                let (mut kept, mut dropped) = (by_source.writer(), dropped.writer());
                for partition in partitions {
                    let (known, mut own) = (rules_so_far.load(Relaxed), 0);
                    batches.count(&by_target, partition, |counted| {
                        let (source, rule) = (counted.sides.source, counted.rule);
                        let key = sort_key(source);
                        let partition = splitters.partition_point(|&splitter| splitter <= key);
                        let is_single = rule.items == 1 && rule.count == 1.0;
                        if is_single
                            && options.drops_singleton(alphabet.words_and_gaps(source), known + own)
                        {
                            dropped
                                .push(partition, |out| out.extend(xxh3_64(source).to_le_bytes()));
                        } else {
                            kept.push(partition, |out| counted.write(out));
                        }
                        frequencies.add(rule.items);
                        own += 1;
                    })?;
                    rules_so_far.fetch_add(own, Relaxed);
                    kept.check().and(dropped.check())?;
                }
                kept.finish().and(dropped.finish()).map(|()| frequencies)
            },
        )?;
        let frequencies = frequencies.into_iter().fold(Frequencies::default(), Frequencies::merge);

        let mut options = options.clone();
        let names = &mut alphabet.names;
        options.features.retain(|feature| {
            names.features.len() == names.features.intern(feature.name()).index()
        });
        Ok(Self {
            options,
            alphabet,
            lexicon: Lexicon::new(corpus),
            frequencies,
            by_source,
            dropped,
        })
    }

    /// The names behind the numbers in the rules.
    pub fn names(&self) -> &Names {
        &self.alphabet.names
    }

    /// The step to which each feature can be rounded, in the order of their numbers.
    pub fn steps(&self) -> Vec<f32> {
        self.options.features.iter().map(|feature| feature.step()).collect()
    }

    /// Scores the rules and hands them over, sorted by source side.
    ///
    /// Threads each `start` a batch and `add` source sides to it, such as by formatting them.
    /// `deliver` then receives the batches in order.
    pub fn score<Batch: Send>(
        self,
        start: impl Fn() -> Batch + Sync,
        add: impl Fn(&mut Batch, &Rules) + Sync,
        mut deliver: impl FnMut(Batch) -> Result<()> + Send,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<()> {
        let batch_of = |&partition: &usize| {
            let mut batch = start();
            self.score_partition(partition, |side| add(&mut batch, side)).map(|()| batch)
        };
        let partitions: Vec<usize> = (0..self.by_source.len()).collect();
        let mut ready = Vec::new();
        for wave in partitions.chunks(2 * rayon::current_num_threads()) {
            progress(wave[0] as f64 / partitions.len() as f64);
            let (delivered, next) = rayon::join(
                || ready.drain(..).try_for_each(&mut deliver),
                || wave.par_iter().map(batch_of).collect::<Result<Vec<_>>>(),
            );
            ready = delivered.and(next)?;
        }
        ready.into_iter().try_for_each(deliver)
    }

    fn score_partition(&self, partition: usize, mut visit: impl FnMut(&Rules)) -> Result<()> {
        let mut bytes = Vec::new();
        self.by_source.drain(partition, |chunk| bytes.extend_from_slice(chunk))?;
        let (mut rest, mut order) = (&bytes[..], Vec::new());
        while let (start, Some(counted)) = (bytes.len() - rest.len(), Counted::take(&mut rest)) {
            let source = counted.sides.source;
            order.push((
                sort_key(source),
                sort_key(source.get(8..).unwrap_or_default()),
                source,
                start,
            ));
        }
        // Two keys and the length tell nearly all sides apart without a look at their bytes.
        order.sort_unstable_by(|a, b| {
            (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| {
                if a.2.len().max(b.2.len()) <= 16 {
                    a.2.len().cmp(&b.2.len())
                } else {
                    a.2.cmp(b.2)
                }
            })
        });

        let (mut scorer, mut side) = (
            Scorer::new(&self.options, &self.alphabet, &self.lexicon, &self.frequencies),
            Vec::new(),
        );
        let sides = || order.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1) && a.2 == b.2);
        let mut dropped: HashMap<u64, u32> = HashMap::new();
        if self.dropped.bytes(partition) > 0 {
            dropped.extend(sides().map(|records| (xxh3_64(records[0].2), 0)));
            self.dropped.drain(partition, |chunk| {
                for &hash in chunk.as_chunks().0 {
                    dropped
                        .get_mut(&u64::from_le_bytes(hash))
                        .into_iter()
                        .for_each(|count| *count += 1);
                }
            })?;
        }
        for records in sides() {
            side.clear();
            side.extend(records.iter().filter_map(|record| Counted::take(&mut &bytes[record.3..])));
            let rules = scorer
                .score(&mut side, dropped.get(&xxh3_64(records[0].2)).map_or(0, |&count| count));
            if !rules.is_empty() {
                visit(rules);
            }
        }
        Ok(())
    }
}

/// The rules of a few pairs, from which the partitions are planned.
struct Sample {
    source_keys: Vec<u64>,
    /// Estimates for the whole corpus.
    corpus_occurrences: usize,
    corpus_bytes: usize,
}

impl Sample {
    fn new(mut finder: RuleFinder, pairs: usize) -> Self {
        let stride = pairs.div_ceil(SAMPLED_PAIRS).max(1);
        let (mut source_keys, mut bytes, mut record) = (Vec::new(), 0, Vec::new());
        for pair in (0..pairs).step_by(stride) {
            finder.for_each(pair, |occurrence| {
                source_keys.push(sort_key(occurrence.sides.source));
                record.clear();
                occurrence.write(&mut record);
                bytes += record.len();
            });
        }
        Self {
            corpus_occurrences: source_keys.len() * stride,
            corpus_bytes: bytes * stride,
            source_keys,
        }
    }

    /// Sort keys that cut the source sides into partitions of about equal size.
    fn splitters(self) -> Vec<u64> {
        let count = (self.corpus_occurrences / OCCURRENCES_PER_PARTITION).clamp(8, MAX_PARTITIONS);
        let mut keys = self.source_keys;
        keys.sort_unstable();
        keys.dedup();
        keys.iter().copied().step_by(keys.len().div_ceil(count).max(1)).skip(1).collect()
    }
}
