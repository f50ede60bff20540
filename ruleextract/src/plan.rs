//! How the work is cut up: source sides into partitions, and target words into shards and rounds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mori_text::Sentences;

use crate::occurrences::{RuleFinder, Task};
use crate::records::{Sides, sort_key};

/// Partitions of this many occurrences are sorted mostly within the cache.
const OCCURRENCES_PER_PARTITION: usize = 50_000;
pub(crate) const MAX_PARTITIONS: usize = 2048;
const SAMPLED_PAIRS: usize = 300;

/// What the rules of a few pairs say of the whole corpus. Every shard finds the same.
pub(crate) struct Sample {
    /// Sort keys that cut the source sides into partitions of about equal size.
    splitters: Vec<u64>,
    /// About how many bytes all the occurrences take.
    pub(crate) bytes: usize,
}

impl Sample {
    pub(crate) fn new(task: Task) -> Self {
        let (pairs, mut finder) = (task.corpus.links.len(), RuleFinder::new(task));
        let stride = pairs.div_ceil(SAMPLED_PAIRS).max(1);
        let (mut keys, mut bytes) = (Vec::new(), 0);
        for pair in (0..pairs).step_by(stride) {
            finder.for_each(
                pair,
                |_| true,
                |mut record, _| {
                    bytes += record.len();
                    keys.extend(Sides::take(&mut record).map(|sides| sort_key(sides.source)));
                },
            );
        }
        let count = (keys.len() * stride / OCCURRENCES_PER_PARTITION).clamp(8, MAX_PARTITIONS);
        keys.sort_unstable();
        keys.dedup();
        let step = keys.len().div_ceil(count).max(1);
        Self { splitters: keys.into_iter().step_by(step).skip(1).collect(), bytes: bytes * stride }
    }

    pub(crate) fn partition_count(&self) -> usize {
        self.splitters.len() + 1
    }

    #[inline]
    pub(crate) fn partition_of(&self, source: &[u8]) -> usize {
        let key = sort_key(source);
        self.splitters.partition_point(|&splitter| splitter <= key)
    }
}

/// The rules whose target sides start with one of some words. They are counted together.
#[derive(Default)]
pub(crate) struct Round {
    /// The sentences that have one of those words.
    pub(crate) sentences: Vec<u32>,
    /// The part of all the target text that those words make up.
    pub(crate) share: f64,
}

/// The rounds of one shard, those of the most frequent words first.
pub(crate) struct Rounds {
    pub(crate) all: Vec<Round>,
    /// For each target word, its round. It is out of range for the words of other shards.
    pub(crate) of_word: Vec<u32>,
}

impl Rounds {
    /// `shard` counts from 0. A round has at most `largest` of the text, unless it is one word.
    pub(crate) fn new(target: &Sentences, (shard, shards): (usize, usize), largest: f64) -> Self {
        let mut counts = vec![0usize; target.vocabulary().len()];
        target.iter().flatten().for_each(|word| counts[word.index()] += 1);
        let mut words: Vec<usize> = (0..counts.len()).collect();
        words.sort_by_key(|&word| Reverse(counts[word]));

        let (mut all, mut of_word) = (Vec::<Round>::new(), vec![u32::MAX; counts.len()]);
        let mut loads: BinaryHeap<_> =
            (0..shards.min(words.len())).map(|shard| Reverse((0, shard))).collect();
        for word in words {
            let Some(Reverse((load, lightest))) = loads.pop() else { break };
            loads.push(Reverse((load + counts[word], lightest)));
            if lightest == shard {
                let share = counts[word] as f64 / target.word_count().max(1) as f64;
                match all.last_mut().filter(|round| round.share + share <= largest) {
                    Some(round) => round.share += share,
                    None => all.push(Round { share, ..Round::default() }),
                }
                of_word[word] = all.len() as u32 - 1;
            }
        }
        for (index, sentence) in (0..).zip(target.iter()) {
            for word in sentence {
                if let Some(round) = all.get_mut(of_word[word.index()] as usize)
                    && round.sentences.last() != Some(&index)
                {
                    round.sentences.push(index);
                }
            }
        }
        Self { all, of_word }
    }
}
