//! The three passes in order, in one process or in shards and a merge.

use std::path::Path;

use mori_grammar::{Names, Rules, TextFormat};
use mori_text::{Error, Output, Result};
use rayon::prelude::*;

use crate::alphabet::Alphabet;
use crate::by_target::{self, CountedRules};
use crate::lexicon::Lexicon;
use crate::occurrences::Task;
use crate::partitions::Partitions;
use crate::records::{Counted, sort_key};
use crate::scoring::{Frequencies, Scorer};
use crate::source_totals::{SourceTotals, side_hash};
use crate::{AlignedCorpus, Options, Resources, shards};

/// The counted rules of a corpus, waiting to be scored.
pub struct Extraction {
    options: Options,
    alphabet: Alphabet,
    lexicon: Lexicon,
    frequencies: Frequencies,
    by_source: Partitions,
    source_totals: SourceTotals,
}

impl Extraction {
    /// Extracts and counts every rule. `progress` hears the fraction done.
    pub fn count(
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let count =
            |task: Task| by_target::count(task, (0, 1), resources, &|done| progress(0.7 * done));
        Self::new(corpus, options, resources, count, &|done| progress(0.7 + 0.3 * done))
    }

    /// Counts the rules of shard `number` of `count`, which are numbered from 1, and writes them to
    /// a file for [`merge`](Self::merge). Each shard needs the whole corpus and nothing from the
    /// others. The file appears only when it is complete, so a shard can simply be run again.
    pub fn count_shard(
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        (number, count): (usize, usize),
        path: &Path,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<()> {
        if !(1..=count).contains(&number) {
            return Err(Error::in_file(path, format!("there is no shard {number} of {count}")));
        }
        let task = Task { corpus, alphabet: &Alphabet::new(corpus, options), options };
        let shard = (number - 1, count);
        shards::save(task, shard, path, || by_target::count(task, shard, resources, progress))
    }

    /// Gives what [`count`](Self::count) would, from the files of all the shards in any order.
    /// They must have been made from the same corpus with the same options.
    pub fn merge(
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        paths: &[impl AsRef<Path>],
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        Self::new(
            corpus,
            options,
            resources,
            |task| shards::open(task, &paths, resources),
            progress,
        )
    }

    fn new(
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        count: impl FnOnce(Task) -> Result<CountedRules>,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let mut alphabet = Alphabet::new(corpus, options);
        let task = Task { corpus, alphabet: &alphabet, options };
        let CountedRules { by_source, frequencies } = count(task)?;
        let source_totals =
            SourceTotals::count(task, &by_source, frequencies.rule_count(), resources, progress)?;

        let (mut options, names) = (options.clone(), &mut alphabet.names);
        options.features.retain(|feature| {
            names.features.len() == names.features.intern(feature.name()).index()
        });
        let lexicon = Lexicon::new(corpus);
        Ok(Self { options, alphabet, lexicon, frequencies, by_source, source_totals })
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

    /// Scores the rules and writes them as text. Returns their number.
    pub fn write_text(
        self,
        format: &TextFormat,
        output: &mut Output,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<usize> {
        let (names, mut total) = (self.names().clone(), 0);
        let add = |(text, count): &mut (String, usize), rules: &Rules| {
            rules.iter().for_each(|rule| format.write(rule, &names, text));
            *count += rules.len();
        };
        let deliver = |(text, count)| {
            total += count;
            output.write(text)
        };
        self.score(Default::default, add, deliver, progress).map(|()| total)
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
        let totals = self.source_totals.take(partition)?;
        for records in sides() {
            side.clear();
            side.extend(records.iter().filter_map(|record| Counted::take(&mut &bytes[record.3..])));
            let kept = side.iter().fold(0, |sum: u32, one| sum.wrapping_add(one.rule.items));
            let all = totals.get(&side_hash(records[0].2));
            let rules = scorer.score(&mut side, all.map_or(0, |all| all.saturating_sub(kept)));
            if !rules.is_empty() {
                visit(rules);
            }
        }
        Ok(())
    }
}
