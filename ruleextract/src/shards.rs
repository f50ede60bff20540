//! The file of one shard: its counted rules, partition by partition.
//!
//! Its sections are the records, the end of each partition among them, the frequencies of the
//! counts, and a header. All numbers outside the records have 64 bits.

use std::hash::{Hash, Hasher};
use std::path::Path;

use mori_text::packed::{Format, Section};
use mori_text::{Error, Result};
use xxhash_rust::xxh3::Xxh3Default;

use crate::Resources;
use crate::by_target::CountedRules;
use crate::occurrences::Task;
use crate::partitions::Partitions;
use crate::scoring::Frequencies;

const FORMAT: Format = Format::new(*b"moriSHRD", 1, "shard of extracted rules");

/// A number that differs if the corpus, its links, its trees or the options do.
fn fingerprint(Task { corpus, options, .. }: Task) -> u64 {
    let mut hasher = Xxh3Default::new();
    format!("{options:?} {:?}", corpus.kind).hash(&mut hasher);
    for side in [&corpus.source, &corpus.target] {
        side.vocabulary().words().for_each(|word| word.hash(&mut hasher));
        side.iter().for_each(|sentence| sentence.hash(&mut hasher));
    }
    corpus.links.hash(&mut hasher);
    corpus.parses.hash(&mut hasher);
    hasher.finish()
}

/// Writes shard `index` of `count`, which are numbered from 0.
pub(crate) fn save(
    task: Task,
    (index, count): (usize, usize),
    path: &Path,
    find: impl FnOnce() -> Result<CountedRules>,
) -> Result<()> {
    // A path that cannot be written is reported before the work.
    let mut file = FORMAT.create(path)?;
    let CountedRules { by_source, frequencies } = find()?;
    let (mut ends, mut end) = (Vec::new(), 0);
    for partition in 0..by_source.len() {
        end += by_source.bytes(partition) as u64;
        ends.push(end);
        let mut written = Ok(());
        by_source.drain(partition, |chunk| {
            if written.is_ok() {
                written = file.write(chunk);
            }
        })?;
        written?;
    }
    file.end_section()?;
    for numbers in [&ends[..], &frequencies.0, &[fingerprint(task), index as u64, count as u64]] {
        numbers.iter().try_for_each(|number| file.write(&number.to_le_bytes()))?;
        file.end_section()?;
    }
    file.commit()
}

/// Maps the files of all the shards of one task.
pub(crate) fn open(task: Task, paths: &[&Path], resources: &Resources) -> Result<CountedRules> {
    let (expected, mut seen) = (fingerprint(task), vec![None; paths.len()]);
    let mut merged: Option<CountedRules> = None;
    for &path in paths {
        let sections = FORMAT.open::<4>(path)?;
        let [records, ends, frequencies, header] = &sections;
        let (true, &[fingerprint, index, count], Ok(frequencies)) = (
            sections.iter().all(Section::verify),
            header.items::<u64>(),
            frequencies.items::<u64>().try_into(),
        ) else {
            return Err(FORMAT.damaged(path));
        };
        if fingerprint != expected {
            let cause = "this shard was extracted from other text or links, or with other options";
            return Err(Error::in_file(path, cause));
        }
        let name = format!("shard {}/{count}", index.saturating_add(1));
        if count != paths.len() as u64 {
            let cause =
                format!("this is {name}, but the number of shards given is {}", paths.len());
            return Err(Error::in_file(path, cause));
        }
        let slot = seen.get_mut(index as usize).ok_or_else(|| FORMAT.damaged(path))?;
        if let Some(other) = slot.replace(path) {
            return Err(Error::in_file(
                path,
                format!("this is {name}, and so is {}", other.display()),
            ));
        }

        let ends: &[u64] = ends.items();
        let merged = merged.get_or_insert_with(|| CountedRules {
            by_source: Partitions::new(ends.len().max(1), 0, 0, resources),
            frequencies: Frequencies::default(),
        });
        if ends.len() != merged.by_source.len()
            || !ends.is_sorted()
            || ends.last() != Some(&(records.len() as u64))
        {
            return Err(FORMAT.damaged(path));
        }
        let mut start = 0;
        for (partition, &end) in ends.iter().enumerate() {
            let range = std::mem::replace(&mut start, end as usize)..end as usize;
            merged.by_source.attach(partition, records, range);
        }
        merged.frequencies = merged.frequencies.merge(Frequencies(frequencies));
    }
    merged.ok_or_else(|| Error::in_file("the merge", "no shard was given"))
}
