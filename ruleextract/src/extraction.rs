//! The three passes, on all cores.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hashbrown::DefaultHashBuilder;
use mori_grammar::{Names, Rules};
use mori_text::Result;
use rayon::prelude::*;

use crate::counting::Counter;
use crate::lexicon::Lexicon;
use crate::occurrences::Speller;
use crate::partitions::Partitions;
use crate::records::{Counted, sort_key};
use crate::scoring::{Frequencies, Scorer};
use crate::{AlignedCorpus, Options, Resources};

/// Partitions of this many occurrences are counted mostly within the cache.
const OCCURRENCES_PER_PARTITION: usize = 50_000;
const MAX_PARTITIONS: usize = 2048;
const SAMPLED_PAIRS: usize = 1000;

/// The counted rules of a corpus, waiting to be scored.
pub struct Extraction {
    options: Options,
    names: Names,
    lexicon: Lexicon,
    frequencies: Frequencies,
    by_source: Partitions,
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
        let splitters = splitters(corpus, options);
        let count = splitters.len() + 1;
        // Half of the memory holds records, an eighth the threads' open chunks, and the
        // partitions being worked on get the rest.
        let room = Arc::new(AtomicUsize::new(resources.memory / 2));
        let open_chunk = resources.memory / 8 / (count * rayon::current_num_threads());
        let chunk_bytes = 1 << open_chunk.clamp(1 << 10, 1 << 15).ilog2();
        let partitions = || {
            Partitions::new(
                count,
                chunk_bytes,
                Arc::clone(&room),
                resources.temporary_folder.clone(),
            )
        };

        let (by_target, hasher) = (partitions(), DefaultHashBuilder::default());
        share(
            corpus.links.len(),
            |done| progress(done / 2.0),
            |pairs| {
                let (mut speller, mut writer) = (Speller::default(), by_target.writer());
                for pair in pairs {
                    speller.for_each(corpus, pair, options, |occurrence| {
                        let pile =
                            ((hasher.hash_one(occurrence.sides.target) >> 32) * count as u64) >> 32;
                        writer.push(pile as usize, |out| occurrence.write(out));
                    });
                    writer.check()?;
                }
                writer.finish()
            },
        )?;

        let by_source = partitions();
        let frequencies = share(
            count,
            |done| progress(0.5 + done / 2.0),
            |piles| {
                let (mut counter, mut writer, mut frequencies) =
                    (Counter::default(), by_source.writer(), Frequencies::default());
                for pile in piles {
                    by_target.drain(pile, |chunk| counter.add(chunk))?;
                    counter.drain(|counted| {
                        let key = sort_key(counted.sides.source);
                        writer
                            .push(splitters.partition_point(|&splitter| splitter <= key), |out| {
                                counted.write(out)
                            });
                        frequencies.add(counted.rule.items);
                    });
                    writer.check()?;
                }
                writer.finish().map(|()| frequencies)
            },
        )?;
        let frequencies = frequencies.into_iter().fold(Frequencies::default(), Frequencies::merge);

        let mut options = options.clone();
        let mut names = Names::default();
        names.source_words = corpus.source.vocabulary().clone();
        names.target_words = corpus.target.vocabulary().clone();
        names.intern_label("X");
        options.features.retain(|feature| {
            names.features.len() == names.features.intern(feature.name()).index()
        });
        Ok(Self { options, names, lexicon: Lexicon::new(corpus), frequencies, by_source })
    }

    /// The names behind the numbers in the rules.
    pub fn names(&self) -> &Names {
        &self.names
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
        let batch_of = |&pile: &usize| {
            let mut batch = start();
            self.score_partition(pile, |side| add(&mut batch, side)).map(|()| batch)
        };
        let piles: Vec<usize> = (0..self.by_source.len()).collect();
        let mut ready = Vec::new();
        for wave in piles.chunks(2 * rayon::current_num_threads()) {
            progress(wave[0] as f64 / piles.len() as f64);
            let (delivered, next) = rayon::join(
                || ready.drain(..).try_for_each(&mut deliver),
                || wave.par_iter().map(batch_of).collect::<Result<Vec<_>>>(),
            );
            ready = delivered.and(next)?;
        }
        ready.into_iter().try_for_each(deliver)
    }

    fn score_partition(&self, pile: usize, mut visit: impl FnMut(&Rules)) -> Result<()> {
        let mut bytes = Vec::new();
        self.by_source.drain(pile, |chunk| bytes.extend_from_slice(chunk))?;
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

        let (mut scorer, mut side) =
            (Scorer::new(&self.options, &self.lexicon, &self.frequencies), Vec::new());
        for records in order.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1) && a.2 == b.2) {
            side.clear();
            side.extend(records.iter().filter_map(|record| Counted::take(&mut &bytes[record.3..])));
            let rules = scorer.score(&mut side);
            if !rules.is_empty() {
                visit(rules);
            }
        }
        Ok(())
    }
}

/// Sort keys that cut the source sides into partitions of about equal size, from a sample.
fn splitters(corpus: &AlignedCorpus, options: &Options) -> Vec<u64> {
    let stride = corpus.links.len().div_ceil(SAMPLED_PAIRS).max(1);
    let (mut speller, mut keys) = (Speller::default(), Vec::new());
    for pair in (0..corpus.links.len()).step_by(stride) {
        speller.for_each(corpus, pair, options, |occurrence| {
            keys.push(sort_key(occurrence.sides.source))
        });
    }
    let count = (keys.len() * stride / OCCURRENCES_PER_PARTITION).clamp(8, MAX_PARTITIONS);
    keys.sort_unstable();
    keys.dedup();
    keys.iter().copied().step_by(keys.len().div_ceil(count).max(1)).skip(1).collect()
}
